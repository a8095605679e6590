"""Gathers a job's inputs from a workbook, files, pandas tables and settings given by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from ratescape import catalogue
from ratescape.base import limits, shell
from ratescape.base.errors import RatescapeError, at
from ratescape.base.grid import Book, Grid
from ratescape.base.settings import Entries, Settings
from ratescape.base.types import Progress, silent
from ratescape.curves import linear_par
from ratescape.curves.curve import Curve
from ratescape.files import opening, pointing, swaption_list
from ratescape.files.cures import tried
from ratescape.files.curves.reader import Quotes, read_quotes
from ratescape.files.scenarios import academy, academy_funds, beside, matrices
from ratescape.files.scenarios.any_layout import ScenarioFile, from_frame, from_grids
from ratescape.files.text import Lines
from ratescape.files.workbook import FileBook
from ratescape.generators.calibration import Calibration
from ratescape.history import fitting
from ratescape.history.history import History
from ratescape.scenarios import Kind, ScenarioSet, about
from ratescape.sheets import reading, record, setup, tables

Source = Any
"""A path, a pandas table or series, a mapping of maturities to rates, a `Grid` or a `Curve`."""
ABOUT = "ratescape"
"""The key in a pandas table's `attrs` under which a set's start and origin travel."""


@dataclass(frozen=True)
class Inputs:
    curve: Curve
    settings: Settings
    calibration: Calibration | None = None
    notes: tuple[str, ...] = ()
    given: Entries = field(default_factory=dict)
    """The settings that must take effect or be named in a note."""


def is_path(source: Source) -> bool:
    return isinstance(source, str | PathLike)


def paths_in(given: Entries, *sources: Source) -> list[Path]:
    """Every file that a job reads."""
    table_files = [entry.raw for name, entry in given.items() if catalogue.DECLARED[name].is_table]
    paths = [Path(source) for source in (*sources, *table_files) if is_path(source)]
    folders = [path if path.is_dir() else path.parent for path in paths if academy.is_layout(path)]
    return [
        *paths,
        *(file for path in paths if path.is_dir() for file in matrices.files_by_date(path)),
        *folders,
        *(
            file
            for folder in folders
            for file in (*academy.files_in(folder), *academy_funds.files_in(folder).values())
        ),
    ]


def _grid(source: Source, name: str) -> Grid:
    if isinstance(source, Grid):
        return source
    if is_path(source):
        return next(opening.grids(Path(source), limits.CURVE_FILE_BYTES))
    if isinstance(source, Mapping):
        return Grid.of(name, [["maturity", "rate"], *source.items()])
    if hasattr(source, "iloc"):
        return opening.frame_grid(source, name)
    if isinstance(source, list | tuple) and all(isinstance(row, list | tuple) for row in source):
        return Grid.of(name, source)
    raise RatescapeError(f"{name} is a {type(source).__name__}. Give a file name or a pandas table.")


def settings_from(given: Entries, book: Book | None = None) -> Settings:
    """Those given by name override the workbook's."""
    tables_read = {
        name: replace(entry, raw=_grid(entry.raw, name))
        for name, entry in given.items()
        if catalogue.DECLARED[name].is_table
    }
    entries = {**(reading.entries(book) if book else {}), **given, **tables_read}
    if "swaptions" in entries:
        others = catalogue.DEFAULTS.updated({name: entries[name] for name in entries.keys() & {"columns"}})
        quotes = swaption_list.without_spare_columns(
            entries["swaptions"].raw, pointing.named_columns(others, True)
        )
        entries["swaptions"] = replace(entries["swaptions"], raw=quotes)
    return catalogue.DEFAULTS.updated(entries)


def our_book(source: Source) -> FileBook | None:
    """The workbook at `source`, if it is one with Ratescape's inputs."""
    if (
        not is_path(source)
        or Path(source).suffix.lower() not in (".xlsx", ".xlsm")
        or opening.kind_of(Path(source), limits.SCENARIO_FILE_BYTES) != "workbook"
    ):
        return None
    book = FileBook(Path(source))
    return book if reading.is_ours(book) else None


def require_book(source: Source) -> FileBook:
    opening.kind_of(Path(source), limits.SCENARIO_FILE_BYTES)
    if (book := our_book(source)) is None:
        raise RatescapeError(
            f"{source}: this is not a Ratescape workbook. Make one with the command {shell.command('new')}, "
            "or give a curve file with --curve."
        )
    return book


def _reader_of_quotes(source: Source, name: str) -> Callable[[Settings], Quotes]:
    """Returns what reads the source under some settings. The file is read once, however often that is
    tried."""
    if not is_path(source):
        grid = _grid(source, name)
        return partial(read_quotes, [grid], grid.name)
    grids = [
        replace(grid, rows=list(grid.rows)) if isinstance(grid.rows, Lines) else grid
        for grid in opening.grids(Path(source), limits.CURVE_FILE_BYTES)
    ]
    return partial(read_quotes, grids, Path(source).name)


def quotes_in(source: Source, settings: Settings, name: str) -> Quotes:
    read = _reader_of_quotes(source, name)
    return tried(lambda chosen, _: read(chosen), settings)


def read_curve(source: Source, settings: Settings) -> Curve:
    if isinstance(source, Curve):  # its spot rates follow these settings
        return Curve.from_quotes(
            source.maturities,
            source.quotes,
            source.basis,
            coupons=int(settings["coupons"]),
            carry=settings["no_solution"] == "last",
            interpolation=settings["interpolation"],
            date=source.date,
            source=source.source,
        )
    if not settings["sheet"] and not pointing.is_pointed_at(settings) and (book := our_book(source)):
        return reading.start_curve(book, settings)
    read = _reader_of_quotes(source, "The curve")
    return tried(lambda chosen, _: read(chosen).curve(chosen), settings)


def read_history(source: Source, settings: Settings) -> History:
    return quotes_in(source, settings, "The history").history(settings)


def read_scenarios(
    source: Source,
    settings: Settings,
    sheet: str = tables.SCENARIOS,
    progress: Progress = silent,
    book: Book | None = None,
) -> ScenarioSet:
    """`sheet` is the table to take from a workbook of ours, and `book` is that workbook if it is open."""
    book = book or our_book(source)
    known = record.series_in(book) if book else about.series_in(_stored_about(source))
    read: Callable[[Settings, Progress], ScenarioSet]
    if is_path(source):
        read = ScenarioFile(Path(source), sheet, known).read
    elif hasattr(source, "iloc"):
        read = partial(from_frame, source, "The scenario table", known)
    else:
        grid = _grid(source, "The scenario table")
        read = partial(from_grids, [grid], grid.name, known)
    scenarios = tried(read, settings, progress)
    if is_path(source):
        scenarios = replace(scenarios, origin=replace(scenarios.origin, file=Path(source).name))
    if book and not settings["sheet"]:
        scenarios = record.restored(book, scenarios, sheet)
    elif stored := _stored_about(source):
        scenarios = about.restored(scenarios, stored) or scenarios
    # A file of ours keeps its own convention.
    is_settled = scenarios.interpolation != "forward" or (scenarios.start and scenarios.start.is_given)
    if not is_settled and settings["interpolation"] == "linear_par":
        with at(settings.place("interpolation")):
            linear_par.knots(scenarios.uncut().maturities, 2)
        scenarios = replace(scenarios, interpolation="linear_par")
    settings.asks("interpolation", scenarios.interpolation)
    scenarios = about.with_a_start(scenarios)
    return _as_deterministic(scenarios, settings) if settings.on("deterministic") else scenarios


def _stored_about(source: Source) -> str | None:
    if is_path(source):
        return beside.stored_text(Path(source)) if Path(source).name else None
    return source.attrs.get(ABOUT) if hasattr(source, "iloc") else None


def _as_deterministic(scenarios: ScenarioSet, settings: Settings) -> ScenarioSet:
    if len(scenarios) > limits.DETERMINISTIC:
        raise settings.error(
            "deterministic",
            f"a prescribed set has at most {limits.DETERMINISTIC} scenarios, and this has "
            f"{len(scenarios):,}. Set deterministic to no.",
        )
    given = scenarios.labels or [""] * len(scenarios)
    was = scenarios.of_kind(Kind.PRESCRIBED)
    labels = tuple(
        label if is_prescribed else f"Prescribed {number} {label}".strip()
        for label, number, is_prescribed in zip(given, scenarios.numbers, was)
    )
    kinds = int(Kind.PRESCRIBED) + int(Kind.BASE) * (was & scenarios.of_kind(Kind.BASE))
    return replace(scenarios, labels=labels, kinds=kinds, probabilities=None)


def _refuse_file_settings(given: Entries, settings: Settings) -> None:
    for setting in catalogue.SECTIONS["Reading files"]:
        is_for_swaptions = setting.name == "columns" and pointing.named_columns(settings, True)
        if (name := setting.name) in given and not is_for_swaptions:
            raise settings.error(
                name,
                f"{name} describes a file of curves, and none was given. Add --curve FILE, or leave {name} "
                "out.",
            )


def gather(given: Entries, book: Book | None = None, curve: Source = None, history: Source = None) -> Inputs:
    """The start is `curve`, or else the history's latest curve, the workbook's, or the example."""
    settings = settings_from(given, book)
    notes = []
    read = None if history is None else _reader_of_quotes(history, "The history")
    quotes = tried(lambda chosen, _: read(chosen), settings) if read else None
    if curve is not None:
        start = read_curve(curve, settings)
    elif read and quotes:
        start = tried(
            lambda chosen, _: (quotes if chosen is settings else read(chosen)).curve(chosen),
            settings,
        )
    else:
        _refuse_file_settings(given, settings)
        start = (
            reading.start_curve(book, settings) if book else setup.example_curve(settings["interpolation"])
        )
        if not book:
            notes.append(
                f"No curve was given, so the start is the example: the {start.source} par curve of "
                f"{start.date}."
            )
    calibration = reading.stored_calibration(book) if book else None
    inputs = Inputs(
        start, settings, calibration, (*start.notes, *notes), {**catalogue.changed(settings), **given}
    )
    return inputs if quotes is None else _with_history(inputs, quotes.history(settings))


def _with_history(inputs: Inputs, history: History) -> Inputs:
    settings, notes = fitting.preferring_fitted(inputs.settings), list(inputs.notes)
    if settings is not inputs.settings:
        notes.append("With a history and no generator named, the generator is fitted.")
    history, name = history.as_asked(settings), settings["generator"]
    if name in fitting.FITTERS:
        filled = history.filled(settings)
        calibration = fitting.fit(filled, settings)
        notes += filled.notes
    else:
        calibration = inputs.calibration or Calibration(history.source, {})
        if not (
            catalogue.applies(catalogue.DECLARED["reversion_point"], settings)
            and settings.peek("reversion_point") == "naic"
        ):
            notes.append(f"{name} is not fitted to a history. These are: {', '.join(fitting.FITTERS)}.")
    return replace(
        inputs, settings=settings, calibration=fitting.with_findings(calibration, history), notes=tuple(notes)
    )

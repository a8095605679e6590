"""The last step of a job that ends in a file."""

from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from ratescape import catalogue
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Book
from ratescape.base.our_sheets import is_our_sheet
from ratescape.base.settings import Settings
from ratescape.base.types import Progress, silent
from ratescape.files import safe
from ratescape.files.scenarios import academy, beside, source
from ratescape.files.scenarios import writer as scenario_writer
from ratescape.files.workbook import FileBook
from ratescape.generators.assets import as_table, spread_in
from ratescape.generators.calibration import Calibration
from ratescape.jobs.run import Run, starting_sheets
from ratescape.jobs.scenarios import Plan
from ratescape.measures import exclusion_ratio, outcomes
from ratescape.scenarios import ScenarioSet, Spread
from ratescape.sheets import setup, tables
from ratescape.sheets.calibration import calibration_sheet
from ratescape.sheets.model import Sheet, Unsaved

TABLE_SUFFIXES = (".xlsx", ".csv", ".parquet")


def check_output(path: Path, inputs: Iterable[Path] = (), suffixes: Sequence[str] = TABLE_SUFFIXES) -> None:
    """Everything that can be known to be wrong with an output before the work is done."""
    safe.refuse_input_as_output(path, inputs)
    if path.suffix.lower() not in suffixes:
        raise RatescapeError(
            f"{path}: Ratescape cannot tell what to write. End the name with {' or '.join(suffixes)}."
        )
    safe.check_writable(path)
    names = _sheets_in(path)
    if any(map(is_our_sheet, names)):
        refuse_to_lose(path)


def _sheets_in(path: Path) -> list[str]:
    if path.suffix.lower() in (".xlsx", ".xlsm") and path.exists():
        with suppress(RatescapeError):
            return FileBook(path).sheet_names
    return []


def refuse_to_lose(path: Path, besides: Container[str] = ()) -> None:
    """Refuses to write over a workbook that has sheets of the user's, other than those of `besides`."""
    if own := [name for name in _sheets_in(path) if not is_our_sheet(name) and name not in besides]:
        raise RatescapeError(
            f"{path}: this workbook has your own sheet '{own[0]}', which writing over it would lose. Choose "
            "another name."
        )


def check_source_layout(scenarios: Path, path: Path, settings: Settings) -> None:
    source.check(scenarios)
    check_output(path, suffixes=[".csv"])
    for name in ("output", "arbitrage_free"):
        if name in settings.entries and settings[name] != "no":
            raise settings.error(name, "--layout source copies rows unchanged. Leave one of the two out.")


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def save_sheets(sheets: Sequence[Sheet], path: Path, progress: Progress = silent) -> None:
    from ratescape.files import xlsx  # most buttons write no file

    with safe.replacing(path) as temporary:
        xlsx.write_workbook(sheets, temporary, progress)


def save_new(sheets: Sequence[Sheet], path: Path) -> None:
    if path.is_file():
        raise RatescapeError(
            f"{path}: there is a file of that name already. Choose another name, or delete it first."
        )
    check_output(path, suffixes=[".xlsx"])
    save_sheets(sheets, path)


def scenario_template() -> list[Sheet]:
    return starting_sheets(setup.example_curve(), catalogue.DEFAULTS)


def save_table(chunks: Iterable[ScenarioSet], path: Path) -> list[str]:
    """The scenario table alone. For a workbook there must be one chunk. Returns notes."""
    with _table_written(chunks, path) as notes:
        return notes


@contextmanager
def _table_written(chunks: Iterable[ScenarioSet], path: Path) -> Iterator[list[str]]:
    """The file takes its place only if the block ends well."""
    from ratescape.files import xlsx

    rest = iter(chunks)
    first = next(rest)
    with beside.describing(first, path) as notes, safe.replacing(path) as temporary:
        if is_workbook(path):
            xlsx.write_workbook([tables.table_sheet(tables.SCENARIOS, first)], temporary)
        elif path.suffix.lower() == ".csv":
            scenario_writer.write_csv(chain([first], rest), temporary)
        else:
            scenario_writer.write_parquet(chain([first], rest), temporary)
        yield notes


@contextmanager
def overflowing(run: Run, book: Path | None) -> Iterator[Run]:
    """The run as a workbook can hold it. A set too long for a sheet goes to a new CSV file, kept only
    if the block ends well."""
    if tables.fits(run.scenarios.table_rows):
        yield run
        return
    if book is None:
        raise no_folder(run.scenarios.table_rows)
    path, copy = book.with_name(f"{book.stem}-scenarios.csv"), 1
    while path.exists():
        copy += 1
        path = book.with_name(f"{book.stem}-scenarios-{copy}.csv")
    with _table_written([run.scenarios], path):
        yield replace(run, stored_in=path.name)


def no_folder(rows: int) -> RatescapeError:
    return RatescapeError(
        f"The full set has {rows:,} rows, more than a worksheet holds, so it would go to a file beside this "
        "workbook. Save the workbook in a folder on this computer first, or use fewer scenarios or a "
        "longer step."
    )


def _as_pairs(spread: Spread | None) -> list[list[float]]:
    return [] if spread is None else np.round(spread, 12).tolist()


def workbook_sheets(run: Run, calibration: Calibration | None = None) -> list[Sheet]:
    """A whole workbook, from which Generate makes the same run again."""
    for kept in (*outcomes.SETTINGS, *exclusion_ratio.SETTINGS):  # RS Setup keeps them for Run model
        run.settings[kept.name]
    start, settings = run.scenarios.start, run.settings.for_show()
    if start is None:
        raise RatescapeError(
            f"{run.scenarios.origin.file}: its first curve cannot be the start curve of a workbook. Check "
            "its units, or write a .csv file."
        )
    curve = start.curve
    if run.scenarios.origin.file:
        if _as_pairs(spread_in(settings)) != _as_pairs(start.spread):
            settings = settings.with_values("", spreads=as_table(start.spread))
        own = {"output": run.scenarios.basis, "interpolation": curve.interpolation, "coupons": curve.coupons}
        settings = settings.with_values("", **own)
    if run.subset and not run.scenarios.fixed.all():
        settings = settings.with_values("", subset=len(run.subset.stochastic()))
    inputs, own_tables = setup.input_sheets(curve, settings)
    fitted = [calibration_sheet(calibration)] if calibration else []
    *made, workings, record = run.sheets(Unsaved([inputs, own_tables, *fitted]))
    return [inputs, *made, record, own_tables, *fitted, workings]


def save_run(
    run: Run, path: Path, calibration: Calibration | None = None, progress: Progress = silent
) -> Run:
    if start := run.scenarios.start:
        run = replace(run, scenarios=run.scenarios.noting(*start.note))
    with overflowing(run, path) as held:
        save_sheets(workbook_sheets(held, calibration), path, progress)
    return held


def run_to_file(
    plan: Plan, path: Path, book: Book | None = None, progress: Progress = silent
) -> tuple[str, list[str]]:
    """A workbook, or the full scenario table. Returns what was written, in words, and the notes."""
    inputs = plan.inputs
    if is_workbook(path):
        plan.check_for_sheets()
        run = Run.of(plan.generate(progress), inputs.settings, inputs.given, book)
        if inputs.calibration:
            run = replace(run, history=inputs.calibration.figures)
        run = save_run(run, path, inputs.calibration, progress)
        return run.describe(), [*run.notes, *run.feed_notes(), *filter(None, [run.warning()])]
    notes: list[str] = []

    def chunks() -> Iterator[ScenarioSet]:
        for chunk in plan.stream(progress):
            notes.extend(note for note in chunk.notes if note not in notes)
            yield chunk

    notes += save_table(chunks(), path)
    notes += plan.unused_notes()
    return (
        f"{plan.size:,} scenarios of {inputs.settings['years']} years and {plan.model.asked.size} maturities",
        notes,
    )


def export(scenarios: ScenarioSet, path: Path, as_academy: bool, inputs: Sequence[Path] = ()) -> list[str]:
    """The scenario table, or a folder in the Academy's layout. Returns the notes."""
    if as_academy:
        safe.refuse_input_as_output(path, inputs)
        return [*scenarios.notes, *academy.write(scenarios, path)]
    check_output(path, inputs)
    return [*scenarios.notes, *save_table([scenarios], path)]

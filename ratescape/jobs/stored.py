"""Jobs on scenarios that exist already, in a workbook or a file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ratescape import catalogue
from ratescape.base import cells, shell
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Book
from ratescape.base.settings import Entries, Settings
from ratescape.base.types import Progress, silent
from ratescape.files.scenarios import reader as scenario_reader
from ratescape.jobs import inputs
from ratescape.jobs.inputs import Source
from ratescape.jobs.run import Run
from ratescape.jobs.scenarios import as_asked
from ratescape.scenarios import Origin, ScenarioSet, about
from ratescape.sheets import reading, record, tables

_AS_WRITTEN = catalogue.DEFAULTS.with_values("", units="decimal")


def table(book: Book, sheet: str) -> ScenarioSet | None:
    grid = book.named(tables.RANGE_NAMES[sheet])
    if grid is None or len(next(iter(grid.rows))) == 1:
        return None
    read = scenario_reader.read([grid], sheet, _AS_WRITTEN, known=record.series_in(book))
    read = replace(read, notes=(), origin=Origin(file=sheet))
    return about.with_a_start(record.restored(book, read, sheet))


def require_table(book: Book, sheet: str) -> ScenarioSet:
    if (found := table(book, sheet)) is None:
        cure = "Click Generate or Import first."
        if sheet == tables.SCENARIOS and reading.value_of(book, record.CHECKSUM):  # so the set is in a file
            says = cells.text(reading.value_of(book, tables.RANGE_NAMES[sheet]))
            cure = f"{says} Use Generate, which does this too, or the command line on that file."
        raise RatescapeError(f"{sheet} holds no scenarios. {cure}")
    return found


def as_recorded(book: Book, scenarios: ScenarioSet) -> ScenarioSet:
    """The set with its floor and cap from RS Run, or with a note that it is no longer the set recorded
    there."""
    if not record.verifies(book, scenarios):
        return scenarios.noting(
            f"{tables.SCENARIOS} has been changed since it was made: it does not match the checksum on "
            f"{record.NAME}."
        )
    return record.with_bounds(book, scenarios)


def origin(scenarios: ScenarioSet) -> str:
    return " ".join([f"{tables.SCENARIOS}; {record.NAME} says how it was made.", *scenarios.notes])


def run_in(book: Book, settings: Settings) -> Run:
    scenarios = as_recorded(book, require_table(book, tables.SCENARIOS))
    return Run(
        scenarios,
        table(book, tables.SUBSET),
        settings,
        lead=origin(scenarios),
        history=reading.history_figures(book),
    )


def _read(
    source: Source, book: Book | None, settings: Settings, sheet: str, progress: Progress
) -> ScenarioSet:
    return as_asked(inputs.read_scenarios(source, settings, sheet, progress, book), settings)


def read(source: Source, given: Entries, subset: bool = False, progress: Progress = silent) -> ScenarioSet:
    """A file's full set, or a workbook's subset, converted only if `given` says so."""
    book = inputs.our_book(source)
    if subset and book is None:
        raise RatescapeError(
            f"{source}: only a Ratescape workbook holds a subset beside its set. The command "
            f"{shell.command('select')} chooses one."
        )
    return _read(
        source, book, inputs.settings_from(given), tables.SUBSET if subset else tables.SCENARIOS, progress
    )


def select_from(source: Source, given: Entries, progress: Progress = silent) -> Run:
    """A file's set with a new subset. Our own workbook brings its settings."""
    book = inputs.our_book(source)
    settings = inputs.settings_from(given, book)
    scenarios = _read(source, book, settings.only(given), tables.SCENARIOS, progress)
    return Run.of(scenarios, settings, given, book)


def _is_adjusted_from(own: ScenarioSet, chosen: ScenarioSet) -> bool:
    """An adjustment leaves year 0, and adds to every scenario the same force of interest."""
    before, after = (each.stochastic().to_basis("spot").rates for each in (own, chosen))
    added = np.log1p(after) - np.log1p(before)
    return len(added) > 1 and abs(added[:, 0]).max() < 1e-8 and np.ptp(added, axis=0).max() < 1e-8


def _check_chosen_from(scenarios: ScenarioSet, chosen: ScenarioSet, name: str) -> None:
    is_alike = (
        chosen.basis == scenarios.basis
        and np.array_equal(chosen.times, scenarios.times)
        and np.array_equal(chosen.maturities, scenarios.maturities)
    )
    problem = "has other scenarios, dates, maturities or rates than"
    if is_alike and np.isin(chosen.numbers, scenarios.numbers).all():
        order = np.argsort(scenarios.numbers)
        own = scenarios.take(order[np.searchsorted(scenarios.numbers, chosen.numbers, sorter=order)])
        differing = own.numbers[abs(own.rates - chosen.rates).max(axis=(1, 2)) > 1e-8]
        is_vouched_for = chosen.origin.is_adjusted and chosen.origin.subset_of == scenarios.checksum()
        if not differing.size or is_vouched_for or _is_adjusted_from(own, chosen):
            return
        problem = f"has other rates in scenario {differing[0]}, as another seed would give, than"
    raise RatescapeError(f"The subset {problem} {name}. Give one that was chosen from it.")


def _subset_in(source: Source, book: Book | None, settings: Settings) -> ScenarioSet | None:
    """A workbook's own, if it has one."""
    if book and (head := book.named(tables.RANGE_NAMES[tables.SUBSET])) and len(next(iter(head.rows))) > 1:
        return _read(source, book, settings, tables.SUBSET, silent)
    return None


def report_on(source: Source, subset: Source, given: Entries, progress: Progress = silent) -> Run:
    book = inputs.our_book(source)
    settings = inputs.settings_from(given, book)
    name, typed = Path(source).name if inputs.is_path(source) else "a table", settings.only(given)
    scenarios = _read(source, book, typed, tables.SCENARIOS, progress)
    chosen = _subset_in(source, book, typed) if subset is None else None
    if subset is not None:
        other = inputs.our_book(subset)
        chosen = _subset_in(subset, other, typed) or _read(subset, other, typed, tables.SCENARIOS, silent)
    if chosen is not None:
        _check_chosen_from(scenarios, chosen, name)
        if not (chosen.start and chosen.start.is_given):  # its file does not say, and its set's does
            chosen = replace(chosen, start=scenarios.start, interpolation=scenarios.interpolation)
    if book is None:
        return Run(scenarios, chosen, settings, given, name)
    return Run(
        as_recorded(book, scenarios), chosen, settings, given, name, history=reading.history_figures(book)
    )

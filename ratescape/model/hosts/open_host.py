"""A model that is open in Excel. It holds its own scenarios, and Excel calculates it in place."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress

import numpy as np

from ratescape.base import shell
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.base.settings import Settings
from ratescape.base.types import Progress, silent
from ratescape.files.package import Package
from ratescape.jobs import inputs, stored
from ratescape.measures import exclusion_ratio
from ratescape.model import feeding
from ratescape.model.book.contents import Contents
from ratescape.model.book.edits import Edited
from ratescape.model.book.model_file import ModelFile
from ratescape.model.book.workbook import Entry, Workbook, content_of, entries_in
from ratescape.model.calc.engine import Engine
from ratescape.model.chosen_outputs import Outputs
from ratescape.model.evaluators.base import Evaluator, Inputs, Row, Variations, Varied, Witness
from ratescape.model.evaluators.in_workbook import InWorkbook
from ratescape.model.evaluators.journal import Journal
from ratescape.model.hosts.base import Loaded, Remarks
from ratescape.model.job import Job
from ratescape.model.link import kept, unlinking
from ratescape.model.link.asking import Asker, Cancelled
from ratescape.model.recipes import OF_RESULTS, only
from ratescape.model.running import duration
from ratescape.model.working_copy import WorkingCopy
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import feed, tables

_LONG_RUN = 120  # seconds


class OpenHost(ExitStack):
    """On leaving it, RS Feed and Excel's calculation are as they were."""

    spreadsheet_title, client = "Excel", None

    def __init__(self, book: Workbook, asker: Asker, asks_for_exclusion_outputs: bool = True) -> None:
        super().__init__()
        self.book, self._asker, self._asks_for_exclusion_outputs = book, asker, asks_for_exclusion_outputs
        self.journal = Journal(None)
        self._engine: Engine | None = None
        self._feed_cells: list[Cell] = []

    @property
    def doubt(self) -> float:
        return self.book.doubt

    def contents(self) -> Contents:
        return self.engine().contents

    def load(self, job: Job, outputs: Outputs) -> Loaded:
        self._which = "subset" if job.is_subset else "full"
        self._scenarios = stored.require_table(
            self.book, tables.SUBSET if job.is_subset else tables.SCENARIOS
        )
        settings = inputs.settings_from(only(job.recipe.all_settings, OF_RESULTS), self.book)
        self._macro = settings["macro"] or ""
        if self._asks_for_exclusion_outputs:
            settings = _with_exclusion_outputs(self._asker, self._scenarios, outputs.names, settings)
        self._settings = settings
        return Loaded(self._scenarios, settings, [])

    def begin(
        self, outputs: Outputs, links: Sequence[Ref], by_spreadsheet: bool, cells: Sequence[Cell]
    ) -> Remarks:
        """The workbook's values are Excel's own, so there is nothing to tie out."""
        outputs.mark_in(self.book)
        self._is_by_spreadsheet = by_spreadsheet
        return Remarks()

    def _take_the_feed(self) -> list[Cell]:
        """Puts the feed on the set to be run. Returns its cells for the scenario's place and its number."""
        if not self._feed_cells:
            places = [self.book.area_of(name) for name in ("RS_Scenario", "RS_Feed_Number", "RS_Feed_Set")]
            if not all(places):
                raise RatescapeError("RS Feed is missing. Click Generate or Select subset to make it again.")
            selector, number, chosen = (place.first for place in places if place)
            self.book.check_open([selector.sheet])
            back = {cell: self.book.entries(cell.sheet, cell.area)[0] for cell in (selector, chosen)}
            is_on_it = feed.Choice.read(self.book).set == self._which
            self.enter_context(self.book.calculating())
            self.callback(self.book.calculated, ())
            self.enter_context(self.book.undoing(back))
            self.book.enter({} if is_on_it else {chosen: f"'{self._which}"})
            self._feed_cells, self._users_feed = [selector, number], back
        return self._feed_cells

    def engine(self) -> Engine:
        if self._engine is None:
            self._take_the_feed()
            self.book.calculated(())
            self._engine = Engine(Edited(self.book.contents()))
        return self._engine

    def spreadsheet(self, outputs: Outputs) -> Evaluator:
        return self._reading(outputs.cells)

    def unlinked(self) -> Edited:
        contents = self.engine().contents
        edited = Edited(contents)
        for cell, entry in unlinking.originals(self.book).items():
            edited.enter(cell, content_of(entry, cell, is_array=True))
        return edited

    def enter_for_the_run(self, entries: Mapping[Cell, Entry]) -> None:
        self._take_the_feed()
        self.enter_context(self.book.undoing(entries_in(self.book, entries)))
        self.book.enter(entries)
        self.forget()

    @contextmanager
    def trying(self, entries: Mapping[Cell, Entry]) -> Iterator[None]:
        """If the built-in engine is to calculate, only its copy of the model is changed."""
        if self._is_by_spreadsheet:
            with self.book.undoing(entries_in(self.book, entries)):
                self.book.enter(entries)
                yield
            return
        own = self.engine()
        self._engine = Engine(Edited(own.contents))
        self._engine.take_checks_of(own)
        for cell, entry in entries.items():
            self._engine.edited.enter(cell, content_of(entry, cell, is_array=True))
        try:
            yield
        finally:
            self._engine = own

    def for_case(self, scenarios: ScenarioSet | None, is_afresh: bool, by_spreadsheet: bool) -> "OpenHost":
        """The workbook's own links and scenarios are never changed for a case."""
        if by_spreadsheet and (is_afresh or scenarios):
            raise RatescapeError(
                "it needs other scenarios or another link, and Excel itself has to calculate this model. "
                f"Save the workbook, and give it to the command {shell.command('run-model')}, which works "
                "on a copy."
            )
        if not is_afresh:
            return self
        return _CopyInMemory(
            self, feeding.Sets(scenarios or self._scenarios, None, False, self._settings, [])
        )

    def forget(self) -> None:
        self._engine = None

    def digest(self) -> str:
        """No run by the button is resumed, so this need not change."""
        return ""

    @contextmanager
    def spreadsheet_on(self, cells: Sequence[Cell], variations: Variations) -> Iterator[Evaluator]:
        self._take_the_feed()
        first = {**unlinking.originals(self.book), **self._users_feed} if variations.is_on_own_rates else {}
        with self.book.undoing(entries_in(self.book, [*variations.cells, *first])):
            self.book.enter(first)
            yield self._reading(cells, variations)

    def witness(self, is_needed: bool = False, variations: Variations | None = None) -> Witness | str:
        return _ExcelAsWitness(
            lambda cells: (
                self.spreadsheet_on(cells, variations) if variations else nullcontext(self._reading(cells))
            )
        )

    def _reading(self, cells: Sequence[Cell], variations: Variations | None = None) -> Evaluator:
        selector, number = self._take_the_feed()
        places = np.arange(1.0, len(self._scenarios) + 1).reshape(-1, 1, 1)
        moving = Inputs({Ref(selector.sheet, selector.area): places})
        excel = InWorkbook(
            self.book, Varied(moving, variations) if variations else moving, [number, *cells], self._macro
        )
        return _OnTheFeed(excel, self._scenarios, variations.scenario_of if variations else int)

    def warn_of_long_run(self, seconds: float) -> None:
        if seconds > _LONG_RUN:
            self._asker.confirm(
                f"Running {len(self._scenarios):,} scenarios will take about {duration(seconds)}, and Excel "
                "cannot be used meanwhile. Go on?"
            )

    def fall_back_to_spreadsheet(self, reason: RatescapeError) -> None:
        """Excel is always at hand."""

    def load_tables(self) -> None:
        """They are on their sheets already."""

    def tie_out_spreadsheet(self) -> None:
        """The workbook's values are Excel's own."""


class _CopyInMemory(OpenHost):
    """A copy of the open workbook for a case that must be linked again. The built-in engine calculates it."""

    def __init__(self, host: OpenHost, sets: feeding.Sets) -> None:
        contents = host.contents().copy()
        contents.values |= kept.values(host.book)
        self._copy, self._sets = WorkingCopy(ModelFile(Package("The workbook", b""), contents)), sets
        self._copy.engine.take_checks_of(host.engine())
        super().__init__(self._copy, host._asker)

    def begin(
        self, outputs: Outputs, links: Sequence[Ref], by_spreadsheet: bool, cells: Sequence[Cell]
    ) -> Remarks:
        feeding.feed(self._copy, self._sets)
        return Remarks()

    def engine(self) -> Engine:
        return self._copy.engine

    @contextmanager
    def trying(self, entries: Mapping[Cell, Entry]) -> Iterator[None]:
        """The copy serves one case only, so nothing need be put back."""
        self._copy.enter(entries)
        yield


class _OnTheFeed:
    """Makes sure that the feed moves to each scenario. The first output of `excel` is the feed's number."""

    def __init__(
        self, excel: InWorkbook, scenarios: ScenarioSet, scenario_of: Callable[[int], int | None]
    ) -> None:
        self._excel, self._numbers, self._scenario_of = excel, scenarios.numbers, scenario_of
        self.engine, self.title, self.notes = excel.engine, excel.title, excel.notes

    def evaluate(self, runs: Sequence[int], progress: Progress = silent) -> Iterator[tuple[int, Row]]:
        for run, (number, *row) in self._excel.evaluate(runs, progress):
            place = self._scenario_of(run)
            if place is not None and number != self._numbers[place]:
                raise RatescapeError(
                    f"RS Feed did not move to scenario {self._numbers[place]}, so it or its table has been "
                    "changed. Click Generate to make them again."
                )
            yield run, row


class _ExcelAsWitness:
    engine = "excel"

    def __init__(self, reading: Callable[[Sequence[Cell]], AbstractContextManager[Evaluator]]) -> None:
        self._reading = reading

    def values(self, run: int, cells: Sequence[Cell]) -> Row:
        with self._reading(cells) as excel:
            return dict(excel.evaluate([run]))[run] or []


def _with_exclusion_outputs(
    asker: Asker, scenarios: ScenarioSet, names: Sequence[str], settings: Settings
) -> Settings:
    """Returns the settings with the two outputs of the exclusion ratio, asking for them if need be."""
    if exclusion_ratio.outputs(scenarios, names, settings) or len(names) < 2:
        return settings
    if not (exclusion_ratio.is_the_sixteen(scenarios) and scenarios.origin.generator):
        return settings
    chosen = {}
    with suppress(Cancelled):
        for setting, what in zip(exclusion_ratio.SETTINGS, ("reserve", "present value of benefits")):
            likely = next((at for at, name in enumerate(names) if what.split()[-1][:7] in name.lower()), None)
            question = (
                f"For the exclusion ratio, which output is the {what}? Cancel to run without the ratio."
            )
            chosen[setting.name] = names[asker.choose(question, names, likely)]
        return settings.with_values("Your choice", **chosen)
    return settings

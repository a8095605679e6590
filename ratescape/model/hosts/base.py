"""What the pipeline in `run.py` needs of a model. A host only reads, writes and calculates."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.base.settings import Settings
from ratescape.model.book.contents import Contents
from ratescape.model.book.edits import Edited
from ratescape.model.book.workbook import Entry, Workbook
from ratescape.model.calc.engine import Engine
from ratescape.model.chosen_outputs import Outputs
from ratescape.model.evaluators.base import Evaluator, Variations, Witness
from ratescape.model.evaluators.journal import Journal
from ratescape.model.job import Job
from ratescape.scenarios import ScenarioSet


class Loaded(NamedTuple):
    """The scenarios to run, the settings in force, and notes on both."""

    scenarios: ScenarioSet
    settings: Settings
    notes: list[str]
    is_newly_generated: bool = False


@dataclass
class Remarks:
    """What to tell the user of some steps of a run."""

    notes: list[str] = field(default_factory=list)
    """For the terminal or the button's message."""
    checks: list[str] = field(default_factory=list)
    """For RS Results."""

    def add(self, *lines: str) -> None:
        """Adds lines that belong in both places."""
        self.notes += lines
        self.checks += lines

    def extend(self, other: "Remarks") -> None:
        self.notes += other.notes
        self.checks += other.checks


class Host(Protocol):
    book: Workbook
    spreadsheet_title: str
    """The name of the spreadsheet program that is at hand, or "" if there is none."""

    journal: Journal
    client: Any
    """Dask's, or None."""

    @property
    def doubt(self) -> float:
        """How far two calculations of one scenario may differ, in a model that is solved by iteration."""

    def load(self, job: Job, outputs: Outputs) -> Loaded: ...

    def begin(
        self, outputs: Outputs, links: Sequence[Ref], by_spreadsheet: bool, cells: Sequence[Cell]
    ) -> Remarks:
        """Makes `book` a model that has tied out and that has the scenarios on RS Feed, ready to be linked.
        `cells` are all that the results rest on. Raises `NotTied`, or `Declined` where the built-in engine
        cannot tell."""

    def fall_back_to_spreadsheet(self, reason: RatescapeError) -> None:
        """Raises, with that reason, unless a spreadsheet program may take over from the built-in engine."""

    def engine(self) -> Engine:
        """Returns the built-in engine, on the model as it now stands."""

    def enter_for_the_run(self, entries: Mapping[Cell, Entry]) -> None:
        """Enters those in `book`. The model has its own back when the run ends."""

    def trying(self, entries: Mapping[Cell, Entry]) -> AbstractContextManager[None]:
        """Enters those in `book`, and puts back what was there when the block ends."""

    def for_case(self, scenarios: ScenarioSet | None, is_afresh: bool, by_spreadsheet: bool) -> "Host":
        """Returns a host for a case, on other scenarios if they are given. With `is_afresh`, `begin` will be
        called on it, which must leave this one as it is. Raises if that cannot be."""

    def forget(self) -> None:
        """Is told that `book` has been changed since `engine` was last called."""

    def contents(self) -> Contents:
        """Returns the model's formulas and values as they now stand."""

    def load_tables(self) -> None:
        """Puts every scenario on its sheet, for a model that reads the table itself."""

    def spreadsheet(self, outputs: Outputs) -> Evaluator:
        """Returns the spreadsheet program, with a run for each scenario."""

    def unlinked(self) -> Edited:
        """Returns the model on its own rates, with every link undone."""

    def digest(self) -> str:
        """Changes with anything in the linked model."""

    def spreadsheet_on(
        self, cells: Sequence[Cell], variations: Variations
    ) -> AbstractContextManager[Evaluator]:
        """Gives the spreadsheet program, with those runs and those cells as its outputs."""

    def witness(self, is_needed: bool = False, variations: Variations | None = None) -> Witness | str:
        """Returns the spreadsheet program that is to check the built-in engine, or the reason for none."""

    def tie_out_spreadsheet(self) -> None:
        """Raises `NotTied` if the spreadsheet program does not give the model's stored values."""

    def warn_of_long_run(self, seconds: float) -> None:
        """Raises `Cancelled` if the user would have to wait that long, and will not."""

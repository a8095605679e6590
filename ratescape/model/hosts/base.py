"""What the pipeline in `run.py` needs of a model. A host only reads, writes and calculates."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Ref
from ratescape.base.settings import Settings
from ratescape.model.book.contents import Contents
from ratescape.model.book.workbook import Workbook
from ratescape.model.calc.engine import Engine
from ratescape.model.chosen_outputs import Outputs
from ratescape.model.evaluators.base import Evaluator, Witness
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


class Host(Protocol):
    book: Workbook
    spreadsheet_title: str
    """The name of the spreadsheet program that is at hand, or "" if there is none."""

    @property
    def doubt(self) -> float:
        """How far two calculations of one scenario may differ, in a model that is solved by iteration."""

    def load(self, job: Job, outputs: Outputs) -> Loaded: ...

    def begin(self, outputs: Outputs, links: Sequence[Ref], by_spreadsheet: bool) -> Remarks:
        """Makes `book` a model that has tied out and that has the scenarios on RS Feed, ready to be linked.
        Raises `NotTied`, or `Declined` where the built-in engine cannot tell."""

    def fall_back_to_spreadsheet(self, reason: RatescapeError) -> None:
        """Raises, with that reason, unless a spreadsheet program may take over from the built-in engine."""

    def engine(self) -> Engine:
        """Returns the built-in engine, on the model as it now stands."""

    def contents(self) -> Contents:
        """Returns the model's formulas and values as they now stand."""

    def load_tables(self) -> None:
        """Puts every scenario on its sheet, for a model that reads the table itself."""

    def spreadsheet(self, outputs: Outputs) -> Evaluator:
        """Returns the spreadsheet program, with a run for each scenario."""

    def witness(self, is_needed: bool = False) -> Witness | str:
        """Returns the spreadsheet program that is to check the built-in engine, or the reason for none."""

    def tie_out_spreadsheet(self) -> None:
        """Raises `NotTied` if the spreadsheet program does not give the model's stored values."""

    def warn_of_long_run(self, seconds: float) -> None:
        """Raises `Cancelled` if the user would have to wait that long, and will not."""

"""Runs the user's model on scenarios, and makes sure that it stayed one model."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Settings
from ratescape.base.types import Progress, silent
from ratescape.model.book.values import agree, shown
from ratescape.model.book.workbook import MacroFailed
from ratescape.model.evaluators.base import Evaluator, Row
from ratescape.scenarios import ScenarioSet

_MOST_LOST = 3  # scenarios in a row
_TRIAL_SECONDS = 30


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 2):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


class MacroStopped(RatescapeError):
    """The model's macro failed in some scenario. `summary` does not say what became of the results."""

    def __init__(self, settings: Settings, failure: MacroFailed, scenario: int) -> None:
        name = settings["macro"]
        what = f"{settings.place('macro')}: {name} failed with RS Feed on scenario {scenario}{failure}"
        cure = "Check that it is in this workbook, takes no arguments and runs by itself."
        super().__init__(f"{what}, so no results were written. {cure}")
        self.summary = f"{what}. {cure}"


class Changed(RatescapeError):
    """The model is not the one that the run began with."""


@dataclass
class Runner:
    """Runs scenarios on an evaluator, and says in the user's terms what went wrong with any."""

    evaluator: Evaluator
    scenarios: ScenarioSet
    names: list[str]
    """Of the outputs."""
    settings: Settings
    doubt: float = 0.0
    """How far two calculations of one scenario may differ."""
    seconds: list[float] = field(default_factory=list)
    """That each run took."""
    lost: list[int] = field(default_factory=list)
    """The runs on which the program died or hung, twice."""

    def rows(self, positions: Sequence[int], progress: Progress = silent) -> Iterator[tuple[int, Row]]:
        started, lost_in_a_row = time.monotonic(), 0
        try:
            for position, row in self.evaluator.evaluate(positions, progress):
                self.seconds.append(time.monotonic() - started)
                lost_in_a_row = lost_in_a_row + 1 if row is None else 0
                if row is None:
                    self.lost.append(position)
                if lost_in_a_row == _MOST_LOST:
                    raise RatescapeError(
                        f"{self.evaluator.title} stopped or hung on each of scenarios {self._lost_numbers}, "
                        "and again when it was restarted. Check the computer's free memory, and run the "
                        "same command again."
                    )
                yield position, ["#N/A"] * len(self.names) if row is None else row
                started = time.monotonic()
        except MacroFailed as failure:
            raise MacroStopped(self.settings, failure, self.scenarios.numbers[failure.run]) from None

    @property
    def _lost_numbers(self) -> str:
        return cells.listed(self.scenarios.numbers[sorted(set(self.lost))])

    @property
    def notes(self) -> list[str]:
        notes = list(self.evaluator.notes)
        if self.lost:
            notes.append(
                f"{self.evaluator.title} stopped or hung on scenario {self._lost_numbers}, and again when it "
                "was restarted. The outputs there are #N/A."
            )
        return notes

    def run(self, position: int) -> Row:
        """Returns the outputs of the scenario at that place in the set, counted from 0."""
        return dict(self.rows([position]))[position]

    def run_all(self, progress: Progress, on_estimate: Callable[[float], None]) -> list[Row]:
        """`on_estimate` is told how many seconds the whole will take, once the first runs show that."""
        rows, count, is_estimated = dict[int, Row](), len(self.scenarios), False
        for position, row in self.rows(range(count), progress):
            rows[position] = row
            if not is_estimated and len(rows) < count and self.is_timed:
                is_estimated = True
                on_estimate(min(self.seconds) * count)
        return [rows[position] for position in range(count)]

    def check_one_model(self, rows: Sequence[Row]) -> list[str]:
        """Runs the first scenario again, to see that the model did not change meanwhile. Returns notes."""
        first = next((position for position in range(len(rows)) if position not in self.lost), None)
        return [] if first is None else random_note(self.unsteady(first, rows[first]))

    @property
    def is_timed(self) -> bool:
        """The first run also pays for whatever awaited calculation, so it is never the only guide."""
        return len(self.seconds) >= (2 if sum(self.seconds[1:]) > _TRIAL_SECONDS else 3)

    def unsteady(self, position: int, earlier: Sequence[Any], only_numbers: bool = False) -> list[str]:
        """Runs that scenario again. Returns the outputs that differ at every calculation, and raises
        `Changed` if any other is not what it was."""
        again = self.run(position)
        moved = [at for at, cell in enumerate(again) if not agree(cell, earlier[at], max(self.doubt, 1e-9))]
        moved = [at for at in moved if isinstance(earlier[at], float) or not only_numbers]
        repeats = [self.run(position) for _ in range(2 if moved else 0)]
        for at in moved:
            if all(agree(again[at], row[at], max(self.doubt, 1e-9)) for row in repeats):
                was, now = (shown(row[at]) for row in (earlier, again))
                raise Changed(
                    f"The model was changed during the run: in scenario {self.scenarios.numbers[position]}, "
                    f"{self.names[at]} was {was} and is now {now}. No results were written, since they "
                    "would mix two models. Leave its inputs alone, and click again."
                )
        return [self.names[at] for at in moved]


def random_note(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    return [
        f"{cells.listed(names)}: the model gives a different answer at every calculation, as one that uses "
        "RAND does. These results cannot be repeated, and a change to the model during the run would not "
        "show."
    ]

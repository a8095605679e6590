"""Runs the user's model on scenarios of the feed, and makes sure that it stayed one model."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell
from ratescape.base.settings import Settings
from ratescape.base.types import Progress
from ratescape.model import outputs
from ratescape.model.book.values import agree, shown
from ratescape.model.book.workbook import MacroFailed, Workbook, as_read
from ratescape.model.link.asking import Asker
from ratescape.scenarios import ScenarioSet

_LONG_RUN = 120  # seconds
_TRIAL_SECONDS = 30


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 2):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


def as_row(values: Sequence[Any]) -> list[Any]:
    """A logical counts as 1 or 0, and an error is its text."""
    return [float(each) if isinstance(each, bool) else as_read(each) for each in values]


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
    scenarios: ScenarioSet
    names: list[str]
    calculate: Callable[[int], Sequence[Any]]
    """The outputs, for that place in the set, counted from 0."""
    doubt: float = 0.0
    seconds: list[float] = field(default_factory=list)
    """That each run took."""

    def run(self, position: int) -> list[Any]:
        started, row = time.monotonic(), self.calculate(position)
        self.seconds.append(time.monotonic() - started)
        return as_row(row)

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
        repeats = [self.run(position) for _ in range(2 * bool(moved))]
        for at in moved:
            if all(agree(again[at], row[at], max(self.doubt, 1e-9)) for row in repeats):
                was, now = (shown(row[at]) for row in (earlier, again))
                raise Changed(
                    f"The model was changed during the run: in scenario {self.scenarios.numbers[position]}, "
                    f"{self.names[at]} was {was} and is now {now}. No results were written, since they "
                    "would mix two models. Leave its inputs alone, and click again."
                )
        return [self.names[at] for at in moved]


@contextmanager
def on_the_feed(
    book: Workbook, scenarios: ScenarioSet, settings: Settings, which: str = ""
) -> Iterator[Runner]:
    """Runs a scenario by moving RS Feed to it. `which` is the set to put the feed on, if not its own.
    The feed goes back afterwards."""
    wanted = [cell for place in outputs.places_of_outputs(book) for cell in place.cells()]
    places = [book.area_of(name) for name in ("RS_Scenario", "RS_Feed_Number", "RS_Feed_Set")]
    if not all(places):
        raise RatescapeError("RS Feed is missing. Click Generate or Select subset to make it again.")
    selector, number, chosen = (Cell(place[0], *place[1][:2]) for place in places if place)
    book.check_open([selector.sheet])

    def calculate(position: int) -> list[Any]:
        try:
            found = book.calculated(
                [number, *wanted], {selector: f"n{position + 1}"}, settings["macro"] or ""
            )
        except MacroFailed as error:
            raise MacroStopped(settings, error, position + 1) from None
        if found[number] != scenarios.numbers[position]:
            raise RatescapeError(
                f"RS Feed did not move to scenario {scenarios.numbers[position]}, so it or its table has "
                "been changed. Click Generate to make them again."
            )
        return [found[cell] for cell in wanted]

    back = {cell: book.entries(cell.sheet, cell.area)[0] for cell in (selector, chosen)}
    with book.calculating():
        try:
            with book.undoing(back):
                book.enter({chosen: f"'{which}"} if which else {})
                yield Runner(scenarios, outputs.names_of_outputs(book), calculate, book.doubt)
        finally:
            book.calculated(())


def random_note(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    return [
        f"{cells.listed(names)}: the model gives a different answer at every calculation, as one that uses "
        "RAND does. These results cannot be repeated, and a change to the model during the run would not "
        "show."
    ]


def one_by_one(runner: Runner, asker: Asker, progress: Progress) -> tuple[list[list[Any]], list[str]]:
    """Each scenario's outputs, and notes."""
    rows, count, has_asked = [], len(runner.scenarios), False
    for position in range(count):
        if runner.is_timed and not has_asked:
            has_asked, seconds = True, min(runner.seconds) * count
            if seconds > _LONG_RUN:
                asker.confirm(
                    f"Running {count:,} scenarios will take about {duration(seconds)}, and Excel cannot be "
                    "used meanwhile. Go on?"
                )
        progress("running the model", position, count)
        rows.append(runner.run(position))
    return rows, random_note(runner.unsteady(0, rows[0]))

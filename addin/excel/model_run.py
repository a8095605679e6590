"""Runs the user's model on scenarios of the feed, and makes sure that it stayed one model."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from addin.excel import outputs
from addin.excel.live import LiveBook, rows_in
from addin.excel.live_checks import check_open
from addin.excel.outputs import Place
from addin.excel.steps import Refused
from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Settings
from ratescape.measures.outcomes import Outcomes
from ratescape.scenarios import ScenarioSet

_LONG_RUN = 120  # seconds
_TRIAL_SECONDS = 30


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 2):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


def is_same(first: Any, second: Any) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-9)
    return bool(first == second)


def _shown(cell: Any) -> str:
    return f"{cell:.12g}" if isinstance(cell, float) else cells.text(cell) or "a blank"


class Changed(RatescapeError):
    """The model is not the one that the run began with."""


@dataclass
class Runner:
    live: LiveBook
    scenarios: ScenarioSet
    settings: Settings
    selector: Place
    wanted: Sequence[Place]
    """The feed's number, and then the outputs."""
    names: list[str]
    seconds: list[float] = field(default_factory=list)
    """That each run took."""

    def run(self, position: int) -> list[Any]:
        """The outputs, with the feed on that place of its set, counted from 0."""
        started = time.monotonic()
        shown, *values = self._cells(position + 1)
        if shown != self.scenarios.numbers[position]:
            raise RatescapeError(
                f"RS Feed did not move to scenario {self.scenarios.numbers[position]}, so it or its table "
                "has "
                "been changed. Click Generate to make them again."
            )
        self.seconds.append(time.monotonic() - started)
        return values

    @property
    def is_timed(self) -> bool:
        """The first run also pays for whatever awaited calculation, so it is never the only guide."""
        return len(self.seconds) >= (2 if sum(self.seconds[1:]) > _TRIAL_SECONDS else 3)

    def _cells(self, place: int) -> list[Any]:
        reads = [["read", sheet, area.address(), False] for sheet, area in self.wanted]
        moving = [["write", self.selector[0], self.selector[1].address(), f"n{place}"], ["calculate"]]
        macro = self.settings["macro"]
        try:
            answers = self.live.do(*moving, *([["macro", macro]] if macro else []), *reads)
        except Exception as error:  # a macro that ends VBA leaves no answer at all
            if not macro:
                raise
            reason = f" ({error})" if isinstance(error, Refused) else ""
            raise self.settings.error(
                "macro",
                f"{macro} failed with RS Feed on scenario {place}{reason}, so no results were written. Check "
                "that it is in this workbook, takes no arguments and runs by itself.",
            ) from None
        blocks = (rows_in(answer, area) for answer, (_, area) in zip(answers[-len(reads) :], self.wanted))
        return [
            float(cell) if isinstance(cell, bool) else cell for rows in blocks for row in rows for cell in row
        ]

    def unsteady(self, position: int, earlier: Sequence[Any], only_numbers: bool = False) -> list[str]:
        """Runs that scenario again. Returns the outputs that differ at every calculation, and raises
        `Changed` if any other is not what it was."""
        again = self.run(position)
        moved = [at for at, cell in enumerate(again) if not is_same(cell, earlier[at])]
        moved = [at for at in moved if isinstance(earlier[at], float) or not only_numbers]
        repeats = [self.run(position) for _ in range(2 * bool(moved))]
        for at in moved:
            if all(is_same(again[at], row[at]) for row in repeats):
                was, now = (_shown(row[at]) for row in (earlier, again))
                raise Changed(
                    f"The model was changed during the run: in scenario {self.scenarios.numbers[position]}, "
                    f"{self.names[at]} was {was} and is now {now}. No results were written, since they would "
                    "mix "
                    "two models. Leave its inputs alone, and click again."
                )
        return [self.names[at] for at in moved]


@contextmanager
def running(live: LiveBook, scenarios: ScenarioSet, settings: Settings, which: str = "") -> Iterator[Runner]:
    """`which` is the set to put the feed on, if not its own. The feed goes back afterwards."""
    wanted, names = outputs.places_of_outputs(live), outputs.names_of_outputs(live)
    selector, number = live.area_of("RS_Scenario"), live.area_of("RS_Feed_Number")
    if selector is None or number is None:
        raise RatescapeError("RS Feed is missing. Click Generate or Select subset to make it again.")
    check_open(live.page(selector[0]))
    cell = [selector[0], selector[1].address()]
    (was,) = live.do(["formula", *cell])
    back, moving = [["write", *cell, *was]], []
    if which and (place := live.area_of("RS_Feed_Set")):
        cell = [place[0], place[1].address()]
        back.append(["write", *cell, *live.do(["formula", *cell])[0]])
        moving.append(["write", *cell, f"'{which}"])
    with live.calculating(), live.undoing([*back, ["calculate"]]):
        live.do(*moving)
        yield Runner(live, scenarios, settings, selector, [number, *wanted], names)


def random_note(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    return [
        f"{cells.listed(names)}: the model gives a different answer at every calculation, as one that uses "
        "RAND "
        "does. These results cannot be repeated, and a change to the model during the run would not show."
    ]


def run_model(live: LiveBook, scenarios: ScenarioSet, settings: Settings) -> tuple[Outcomes, list[str]]:
    """And notes."""
    rows, count, has_asked = [], len(scenarios), False
    with running(live, scenarios, settings) as runner:
        for position in range(count):
            if runner.is_timed and not has_asked:
                has_asked, seconds = True, min(runner.seconds) * count
                if seconds > _LONG_RUN:
                    live.dialogs.confirm(
                        f"Running {count:,} scenarios will take about {duration(seconds)}, and Excel cannot "
                        "be "
                        "used meanwhile. Go on?"
                    )
            live.progress("running the model", position, count)
            rows.append(runner.run(position))
        unsteady = runner.unsteady(0, rows[0])
    return Outcomes(scenarios, runner.names, rows), [*random_note(unsteady), *outputs.copies_note(live)]

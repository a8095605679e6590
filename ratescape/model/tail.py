"""Find the tail."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ratescape.base import kinds
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Settings
from ratescape.base.types import Progress
from ratescape.model import at_once, outputs, running
from ratescape.model.book.workbook import Workbook
from ratescape.model.link import watching
from ratescape.model.link.asking import Asker, Cancelled
from ratescape.model.running import Changed, Runner, duration
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import results, tail_results
from ratescape.sheets.model import Sheet, placeholder
from ratescape.sheets.tail_results import Kept
from ratescape.tail.search import FEWEST_RUNS, Search

_SAVE_EVERY = 120  # seconds


class Sitting:
    """A search, and every output of each scenario that it has run."""

    def __init__(self, runner: Runner, search: Search, output: int, progress: Progress) -> None:
        self.runner, self.search, self.output, self.progress = runner, search, output, progress
        self.given: dict[int, list[Any]] = {}
        self.places = np.flatnonzero(~runner.scenarios.fixed).tolist()
        self.goal, self.unsteady = 0, list[str]()

    def value(self, position: int) -> float:
        self.progress("finding the tail", len(self.search.trials), max(self.goal, 1))
        if position not in self.given:
            self.given[position] = self.runner.run(self.places[position])
        cell = self.given[position][self.output]
        return cell if isinstance(cell, float) else math.nan

    def check_unchanged(self) -> None:
        """On the worst of the first runs, which a change is the likeliest to show in."""
        sign, first = (
            self.search.findings.sign,
            [each for each in self.search.findings.known if each.round == 1],
        )
        if first:
            at = max(first, key=lambda each: sign * each.value).position
            earlier = [cell if isinstance(cell, float) else None for cell in self.given[at]]
            self.unsteady = self.runner.unsteady(self.places[at], earlier, only_numbers=True)

    def spend(self, runs: int, after_each: Callable[[], None] = lambda: None) -> None:
        self.goal = len(self.search.trials) + runs
        self.search.spend(runs, self.value, after_each)
        self.check_unchanged()

    def sheet(self, checks: results.Checks) -> Sheet:
        found, runner = self.search.findings, self.runner
        given = {each.position: self.given[each.position] for each in found.trials}
        return tail_results.tail_sheet(
            found, runner.scenarios.checksum(), runner.names, self.output, given, checks
        )

    def verdict(self) -> list[str]:
        found = self.search.findings
        return [found.verdict(), tail_results.bound_words(found), *running.random_note(self.unsteady)]


def _runs_wanted(sitting: Sitting, asker: Asker, quicker: str) -> int:
    """The first few are run now, to time the model."""
    search, runner, count = sitting.search, sitting.runner, len(sitting.search.scenarios)
    if not search.trials:
        for position in search.first_picks(3):
            if not runner.is_timed:
                sitting.value(position)
    left = count - len(search.trials)
    usual, seconds = min(max(100, count // 25) // (2 if search.trials else 1), left), min(runner.seconds)
    lead = (
        f"{search.findings.verdict()}\n\nTo go on, how many more runs" if search.trials else "How many runs"
    )
    answer = asker.text(
        f"{lead} of the model may the search use? A run takes about {seconds:.2g} seconds, so {usual:,} will "
        f"take about {duration(seconds * usual)}. The search stops sooner if the tail is settled.{quicker}",
        str(usual),
    )
    least = 1 if search.trials else min(FEWEST_RUNS, left)
    return min(int(kinds.whole(least, 10**6).parse(answer, "the number of runs")), left)


def which_output(asker: Asker, names: list[str], likely: int = 0) -> int:
    return asker.choose("Which output's tail is wanted?", names, likely) if names[1:] else 0


def _begin(
    runner: Runner, asker: Asker, tail: str, kept: Kept | None, progress: Progress
) -> tuple[Sitting, list[str]]:
    names, notes = runner.names, list[str]()
    output = which_output(asker, names, names.index(kept.output) if kept else 0)
    if kept and kept.output == names[output]:
        sitting = Sitting(runner, Search(runner.scenarios, tail, kept.trials), output, progress)
        sitting.given = kept.cells
        with suppress(Changed):
            sitting.check_unchanged()
            if runner.seconds:
                return sitting, notes
        notes.append("The model has changed since the last search, so this one began afresh.")
    return Sitting(runner, Search(runner.scenarios, tail), output, progress), notes


def find_tail(
    book: Workbook, asker: Asker, scenarios: ScenarioSet, settings: Settings, progress: Progress
) -> list[str]:
    """Asks how many runs to use, and keeps what has been run on RS Results."""
    tail, saved_at, began = settings["bad_tail"], list[float](), time.monotonic()

    def save() -> list[str]:
        saved_at.append(time.monotonic())
        return book.write([sitting.sheet(checks)], show=results.NAME)

    def save_now_and_then() -> None:
        if time.monotonic() - max([began, *saved_at]) > _SAVE_EVERY:
            save()

    with running.on_the_feed(book, scenarios, settings, "full") as runner:
        kept = tail_results.kept_in(book, scenarios, tail, runner.names)
        sitting, notes = _begin(runner, asker, tail, kept, progress)
        search, before = sitting.search, len(sitting.search.trials)
        contents = book.contents()
        checks = results.Checks(warnings=watching.warnings(book, contents, runner.names))
        quicker = "" if settings["macro"] else at_once.quicker_words(book, contents, scenarios)
        try:
            while not (search.trials and (search.findings.is_settled or search.findings.ran.all())):
                sitting.spend(_runs_wanted(sitting, asker, quicker), save_now_and_then)
                if not search.findings.is_settled:
                    save()  # so that it can be read before the next question is answered
        except Cancelled:
            if not search.trials:
                raise
        except Changed:
            if saved_at:
                book.write(
                    [placeholder(results.NAME, "The model was changed during Find the tail. Click it again.")]
                )
            raise
        except Exception as error:
            if not search.findings.known or len(search.trials) == before:
                raise
            save()
            reason = error.summary if isinstance(error, running.MacroStopped) else str(error)
            raise RatescapeError(
                f"{reason}\n\nThe {len(search.trials):,} runs so far are kept on RS Results. Click Find the "
                "tail to go on."
            ) from None
    return [*sitting.verdict(), *notes, *checks.warnings, *outputs.copies_note(book), *save()]

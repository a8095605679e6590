"""The Find the tail button."""

import math
import time
from contextlib import suppress
from typing import Any

import numpy as np

from addin.excel import model_run, outputs
from addin.excel.dialogs import Cancelled
from addin.excel.live import LiveBook
from addin.excel.live_writer import write
from addin.excel.model_run import Changed, Runner, duration
from ratescape.base import kinds
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Settings
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import results, tail_results
from ratescape.sheets.model import placeholder
from ratescape.sheets.tail_results import Kept
from ratescape.tail.search import FEWEST_RUNS, Search

_SAVE_EVERY = 120  # seconds


class _Sitting:
    def __init__(self, runner: Runner, search: Search, output: int, given: dict[int, list[Any]]) -> None:
        self.live, self.runner, self.search, self.output, self.given = (
            runner.live,
            runner,
            search,
            output,
            given,
        )
        self.places = np.flatnonzero(~runner.scenarios.fixed).tolist()
        self.goal, self.saved_at, self.unsteady = 0, time.monotonic(), list[str]()
        self.has_saved = False

    def value(self, position: int) -> float:
        self.live.progress("finding the tail", len(self.search.trials), max(self.goal, 1))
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

    def save(self) -> list[str]:
        self.saved_at, self.has_saved, runner = time.monotonic(), True, self.runner
        found = self.search.findings
        given = {each.position: self.given[each.position] for each in found.trials}
        sheet = tail_results.tail_sheet(found, runner.scenarios.checksum(), runner.names, self.output, given)
        return write(self.live, [sheet], show=results.NAME)

    def save_now_and_then(self) -> None:
        if time.monotonic() - self.saved_at > _SAVE_EVERY:
            self.save()

    def ask_for_runs(self) -> int:
        """The first few are run now, to time the model."""
        search, count = self.search, len(self.search.scenarios)
        if not search.trials:
            for position in search.first_picks(3):
                if not self.runner.is_timed:
                    self.value(position)
        left = count - len(search.trials)
        usual = min(max(100, count // 25) // (2 if search.trials else 1), left)
        seconds = min(self.runner.seconds)
        lead = (
            f"{search.findings.verdict()}\n\nTo go on, how many more runs"
            if search.trials
            else "How many runs"
        )
        answer = self.live.dialogs.text(
            f"{lead} of the model may it spend? A run takes about {seconds:.2g} seconds, so {usual:,} will "
            "take "
            f"about {duration(seconds * usual)}. It stops sooner if the tail is settled.",
            str(usual),
        )
        least = 1 if search.trials else min(FEWEST_RUNS, left)
        return min(int(kinds.whole(least, 10**6).parse(answer, "the number of runs")), left)

    def spend(self) -> None:
        runs = self.ask_for_runs()
        self.goal = len(self.search.trials) + runs
        self.search.spend(runs, self.value, self.save_now_and_then)
        self.check_unchanged()


def _begin(runner: Runner, tail: str, kept: Kept | None) -> tuple[_Sitting, list[str]]:
    names, notes = runner.names, list[str]()
    output = names.index(kept.output) if kept else 0
    if names[1:]:
        output = runner.live.dialogs.choose("Which output's tail is wanted?", names, output)
    if kept and kept.output == names[output]:
        sitting = _Sitting(runner, Search(runner.scenarios, tail, kept.trials), output, kept.cells)
        with suppress(Changed):
            sitting.check_unchanged()
            if runner.seconds:
                return sitting, notes
        notes.append("The model has changed since the last search, so this one began afresh.")
    return _Sitting(runner, Search(runner.scenarios, tail), output, {}), notes


def find_tail(live: LiveBook, scenarios: ScenarioSet, settings: Settings) -> list[str]:
    tail = settings["bad_tail"]
    with model_run.running(live, scenarios, settings, "full") as runner:
        sitting, notes = _begin(runner, tail, tail_results.kept_in(live, scenarios, tail, runner.names))
        search, before = sitting.search, len(sitting.search.trials)
        try:
            while not (search.trials and (search.findings.is_settled or search.findings.ran.all())):
                sitting.spend()
                if not search.findings.is_settled:
                    sitting.save()  # so that it can be read before the next question is answered
        except Cancelled:
            if not search.trials:
                raise
        except Changed:
            if sitting.has_saved:
                write(
                    live,
                    [
                        placeholder(
                            results.NAME, "The model was changed during Find the tail. Click it again."
                        )
                    ],
                )
            raise
        except Exception as error:
            if not search.findings.known or len(search.trials) == before:
                raise
            sitting.save()
            reason = str(error).replace(", so no results were written", "")
            raise RatescapeError(
                f"{reason}\n\nThe {len(search.trials):,} runs so far are kept on RS Results. Click Find the "
                "tail to go on."
            ) from None
    found = search.findings
    return [
        found.verdict(),
        tail_results.bound_words(found),
        *notes,
        *model_run.random_note(sitting.unsteady),
        *outputs.copies_note(live),
        *sitting.save(),
    ]

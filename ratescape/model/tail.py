"""Find the tail, on any evaluator."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ratescape.base.types import Progress
from ratescape.model import running
from ratescape.model.link.asking import Asker
from ratescape.model.running import Runner
from ratescape.sheets import results, tail_results
from ratescape.sheets.model import Sheet
from ratescape.tail.search import Search


class TailSearch:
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

    def sheet(self, checks: results.Checks, styles: Sequence[str]) -> Sheet:
        """Returns RS Results. `styles` are the number formats of the outputs' cells."""
        found, runner = self.search.findings, self.runner
        given = {each.position: self.given[each.position] for each in found.trials}
        return tail_results.tail_sheet(
            found, runner.scenarios, runner.names, self.output, given, checks, styles
        )

    def verdict(self) -> list[str]:
        found = self.search.findings
        return [found.verdict(), tail_results.bound_words(found), *running.random_note(self.unsteady)]


def which_output(asker: Asker, names: list[str], likely: int = 0) -> int:
    return asker.choose("Which output's tail is wanted?", names, likely) if names[1:] else 0

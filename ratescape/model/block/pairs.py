"""Sums some policies over every scenario with the built-in engine: by the compiled loop where it can, and
otherwise by the general engine."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field

import numpy as np

from ratescape.base.grid import Cell
from ratescape.base.types import Flags, Floats, Ints
from ratescape.model.block.sums import Grouped, Sums
from ratescape.model.book.edits import Edited
from ratescape.model.book.values import Declined
from ratescape.model.calc.crossing import Calculated, Crossing
from ratescape.model.calc.frame import TooWide
from ratescape.model.calc.plan import Plan
from ratescape.model.calc.tuned import program
from ratescape.model.calc.tuned.flattening import flattened
from ratescape.model.calc.tuned.operations import WIDTH
from ratescape.model.calc.tuned.program import Program, is_close, spread_over
from ratescape.model.calc.tuned.terms import Unsupported

NO_LOOP = "Numba, which compiles its fastest loop, could not be loaded on this computer"
_SAMPLE = 12
"""So many policies on so many scenarios are calculated both ways, in each share of the work."""
_PAIRS_AT_ONCE = 50_000

Tick = Callable[[int], None]
"""Is told of each number of pairs that has been done."""


class _Share:
    """Some policies on some scenarios. With an executor, the loop starts on them at once."""

    def __init__(self, crossing: Crossing, block: Grouped, is_tuned: bool, executor: Executor | None) -> None:
        self.crossing, self.block, self.count = crossing, block, crossing.scenario_count
        self.sums = Sums(np.zeros((block.group_count, len(crossing.plan.outputs), self.count)))
        self._program: Program | None = None
        self._starts = range(0, self.count, WIDTH)
        self._futures: list[Future[tuple[Floats, Flags]]] = []
        if is_tuned and not program.compiled_loop():
            self.sums.slower_because.append(NO_LOOP)
        elif is_tuned:
            try:
                self._program = flattened(crossing)
            except Unsupported as obstacle:
                self.sums.slower_because.append(f"{obstacle}, which its fastest loop cannot do")
        if self._program and executor:
            self._futures = [executor.submit(self._row_of_scenarios, start) for start in self._starts]

    def _given(self, scenarios: slice | Ints) -> Floats:
        assert self._program
        width = np.arange(self.count)[scenarios].size
        return np.reshape([source[scenarios] for source in self._program.sources], (-1, width))

    def _row_of_scenarios(self, start: int) -> tuple[Floats, Flags]:
        assert self._program
        given = self._given(slice(start, start + WIDTH))
        return self._program.run(program.compiled_loop(), given, self.block.groups, self.block.group_count)

    def _agrees_on_a_sample(self) -> bool:
        assert self._program
        policies, scenarios = (
            spread_over(self.block.policies.number, _SAMPLE),
            spread_over(self.count, _SAMPLE),
        )
        alone = self._program.for_policies(policies)
        found, is_left_out = alone.run(
            program.compiled_loop(), self._given(scenarios), np.arange(policies.size), policies.size
        )
        rows, columns = np.nonzero(~is_left_out)
        self.sums.compared_pairs = rows.size
        return is_close(found[rows, :, columns].T, self.crossing.amounts(policies[rows], scenarios[columns]))

    def finished(self, tick: Tick) -> Sums:
        sums, number = self.sums, self.block.policies.number
        is_due = np.ones((number, self.count), bool)
        if self._program and not self._agrees_on_a_sample():
            self._program, sums.compared_pairs = None, 0
            sums.slower_because.append(
                "its fastest loop differed from the general engine on a sample, and was not used"
            )
        for at, start in enumerate(self._starts if self._program else ()):
            totals, is_left_out = (
                self._futures[at].result() if self._futures else self._row_of_scenarios(start)
            )
            sums.totals[..., start : start + WIDTH], is_due[:, start : start + WIDTH] = totals, is_left_out
            done = is_left_out.size - int(is_left_out.sum())
            sums.tuned_pairs += done
            tick(done)
        due = np.flatnonzero(is_due)
        for start in range(0, due.size, _PAIRS_AT_ONCE):
            policies, scenarios = np.divmod(due[start : start + _PAIRS_AT_ONCE], self.count)
            sums.add_pairs(
                self.crossing.amounts(policies, scenarios), self.block.groups[policies], policies, scenarios
            )
            tick(policies.size)
        return sums


@dataclass
class Summing:
    """What is the same for all the policies. It can be sent to another computer."""

    edited: Edited
    summed: Sequence[Cell]
    scenarios: Mapping[Cell, Floats]
    scenarios_at_once: int
    is_tuned: bool
    _known: Calculated = field(default_factory=dict)
    """Of the first scenarios, which are all of them in most runs."""

    def started(self, block: Grouped, executor: Executor | None = None) -> Callable[[Tick], Sums]:
        """Begins on those policies, and returns what finishes them."""
        count = len(next(iter(self.scenarios.values())))
        try:
            plan = Plan(self.edited, self.summed, self.scenarios, policies=block.policies)
        except TooWide:
            return lambda tick: self._in_halves(block, executor, tick)

        def share(start: int) -> _Share:
            some = {
                cell: values[start : start + self.scenarios_at_once]
                for cell, values in self.scenarios.items()
            }
            try:
                return _Share(
                    Crossing(plan, some, None if start else self._known), block, self.is_tuned, executor
                )
            except TooWide:
                raise Declined(
                    "The built-in engine cannot run this block, because an array in it is too large."
                ) from None

        first = share(0)

        def finished(tick: Tick) -> Sums:
            sums = Sums(np.zeros((block.group_count, len(self.summed), count)))
            for start in range(0, count, self.scenarios_at_once):
                sums.add((share(start) if start else first).finished(tick), 0, start)
            return sums

        return finished

    def _in_halves(self, block: Grouped, executor: Executor | None, tick: Tick) -> Sums:
        halves = np.array_split(np.arange(block.policies.number), 2)
        first, second = (self.started(part_of(block, half), executor)(tick) for half in halves)
        first.add(second, halves[0].size)
        return first


def part_of(block: Grouped, picked: Ints) -> Grouped:
    return Grouped(block.policies.taken(picked), block.groups[picked], block.group_count)


def sums_of(summing: Summing, block: Grouped) -> Sums:
    """For a worker of a cluster."""
    return summing.started(block)(lambda pairs: None)

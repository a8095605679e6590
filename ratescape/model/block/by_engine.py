"""The built-in engine as the calculator of a block."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratescape.base.grid import Cell, Ref
from ratescape.base.types import Floats, Ints, Progress
from ratescape.model.block import pairs
from ratescape.model.block.pairs import Summing, Tick
from ratescape.model.block.sums import Grouped, Piece, Sums
from ratescape.model.book.edits import Edited
from ratescape.model.book.values import Declined
from ratescape.model.calc.crossing import Crossing
from ratescape.model.calc.engine import Engine
from ratescape.model.calc.frame import TooWide
from ratescape.model.calc.plan import Plan, Policies
from ratescape.model.calc.tuned.operations import WIDTH
from ratescape.model.calc.tuned.program import spread_over
from ratescape.model.calc.values import Value, listed
from ratescape.model.evaluators import cluster
from ratescape.model.evaluators.base import Inputs, Row, as_row
from ratescape.model.evaluators.built_in import BuiltIn, check_readable

FEWEST_TUNED_PAIRS = 5_000
"""With fewer, the general engine is done before the steps could be made."""
_HELD_NUMBERS = 12_000_000
"""In the cells of one axis, for the policies or scenarios in hand."""
_MOST_POLICIES_AT_ONCE = 10_000
_FEWEST_SCENARIOS_AT_ONCE = 1024


def _in_chunks(count: int, cells: int) -> list[Ints]:
    """Returns the places of the policies to take together, when each has that many cells."""
    size = min(max(_HELD_NUMBERS // max(cells, 1), 50), _MOST_POLICIES_AT_ONCE)
    return np.array_split(np.arange(count), -(-count // size))


@dataclass
class ByEngine:
    linked: Engine
    unlinked: Edited
    scenarios: Inputs
    summed: Sequence[Cell]
    workers: int
    client: Any
    """Dask's, if a cluster is to share the work."""

    engine, title = BuiltIn.engine, BuiltIn.title

    def on_own_rates(
        self, policies: Policies, cells: Sequence[Cell], progress: Progress
    ) -> Iterator[tuple[Ints, list[Value]]]:
        check_readable(self.linked.contents)
        few = Plan(self.unlinked, cells, policies=policies.taken(np.zeros(2, int)))
        waiting = _in_chunks(policies.number, len(few.by_policy) // 2)
        while waiting:
            picked = waiting.pop(0)
            progress("running the policies on the model's own rates", int(picked[0]), policies.number)
            try:
                values = Plan(self.unlinked, cells, policies=policies.taken(picked)).frame.values
            except TooWide:
                waiting[:0] = np.array_split(picked, 2)
                continue
            found = [values.get(cell) for cell in cells]
            del values  # before the next plan takes as much memory again
            yield picked, found

    def plan(self, policies: Policies) -> Plan:
        """Returns a plan for a few policies, once its formulas have reproduced their stored values."""
        plan = self.linked.plan(self.summed, self.scenarios.cells, policies)
        if sheet := plan.unread_sheet():
            raise Declined(
                f"The built-in engine cannot calculate the model, because it reads {sheet} directly."
            )
        return plan

    def pieces(self, block: Grouped, done: int, progress: Progress) -> Iterator[Piece]:
        few, count = (
            self.plan(block.policies.taken(spread_over(block.policies.number, 8))),
            len(self.scenarios),
        )
        chunks = _in_chunks(block.policies.number, len(few.by_policy.difference(few.precedents)))
        at_once = _HELD_NUMBERS // max(len(few.precedents.keys() - few.by_policy), 1)
        summing = Summing(
            self.linked.edited,
            self.summed,
            self.scenarios.cells,
            min(max(at_once // WIDTH * WIDTH, _FEWEST_SCENARIOS_AT_ONCE), 8 * _FEWEST_SCENARIOS_AT_ONCE),
            block.policies.number * count >= FEWEST_TUNED_PAIRS,
        )
        pairs_done = first = sum(chunk.size for chunk in chunks[:done]) * count

        def tick(more: int) -> None:
            nonlocal pairs_done
            pairs_done += more
            progress("running the policies", pairs_done - first, block.policies.number * count - first)

        tick(0)
        parts = [pairs.part_of(block, chunk) for chunk in chunks[done:]]
        every = self._on_cluster(summing, parts, tick) if self.client else self._here(summing, parts, tick)
        for chunk, sums in zip(chunks[done:], every):
            yield Piece(sums, int(chunk[0]))

    def _here(self, summing: Summing, parts: Sequence[Grouped], tick: Tick) -> Iterator[Sums]:
        """The loop needs no lock of Python's, so threads run it while the next policies are made ready."""
        if self.workers < 2:
            yield from (summing.started(part)(tick) for part in parts)
            return
        executor, begun = ThreadPoolExecutor(self.workers), list[Callable[[Tick], Sums]]()
        try:
            for part in parts:
                begun.append(summing.started(part, executor))
                if begun[1:]:
                    yield begun.pop(0)(tick)
            yield from (finish(tick) for finish in begun)
        finally:
            executor.shutdown(cancel_futures=True)

    def _on_cluster(self, summing: Summing, parts: Sequence[Grouped], tick: Tick) -> Iterator[Sums]:
        for part, sums in zip(parts, cluster.in_order(self.client, pairs.sums_of, summing, parts)):
            tick(part.policies.number * len(self.scenarios))
            yield sums

    def from_totals(
        self, totals: Mapping[Cell, Floats], cells: Sequence[Cell], on_own_rates: bool
    ) -> list[Row]:
        count = len(next(iter(totals.values())))
        if on_own_rates:
            values = Plan(self.unlinked, cells, policies=Policies(totals, count)).frame.values
            return list(map(as_row, zip(*(listed(values.get(cell), count) for cell in cells))))
        rows, size = list[Row](), len(self.scenarios)
        for start in range(0, count, size):
            engine = self.after_totals(
                {cell: values[start : start + size] for cell, values in totals.items()}, cells
            )
            rows += (row for _, row in engine.evaluate(range(size)))
            for reason in engine.batch.declined.values():
                raise reason
        return rows

    def after_totals(self, totals: Mapping[Cell, Floats], cells: Sequence[Cell]) -> BuiltIn:
        """Returns the engine for one group, whose totals have a value for each scenario."""
        blocks = {Ref(cell.sheet, cell.area): values.reshape(-1, 1, 1) for cell, values in totals.items()}
        return BuiltIn(self.linked, Inputs({**self.scenarios.blocks, **blocks}), cells)

    def crossing(self, policies: Policies, scenarios: Ints) -> Crossing:
        return Crossing(
            self.plan(policies), {cell: values[scenarios] for cell, values in self.scenarios.cells.items()}
        )

    def every_value(self, policy: Policies, scenario: int) -> Mapping[Cell, Any]:
        return self.crossing(policy, np.array([scenario])).every_value(0, 0)

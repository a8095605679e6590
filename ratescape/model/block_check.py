"""Has a spreadsheet program calculate a few of a block's policies, on a few scenarios."""

import numpy as np

from ratescape.base import cells
from ratescape.base.grid import Cell
from ratescape.model.block import combining, timing
from ratescape.model.block.by_engine import ByEngine
from ratescape.model.block_run import BlockRun
from ratescape.model.book.values import Plain
from ratescape.model.calc.tuned.program import spread_over
from ratescape.model.calc.values import listed
from ratescape.model.cross_check import Comparison, Verdict
from ratescape.model.evaluators.base import Variations, Witness, as_row

_MOST_POLICIES = 8


class BlockCheck:
    """The runs are pairs of a policy and a scenario, and then the block's totals in a few scenarios. Those
    come last, since the totals take the place of formulas."""

    def __init__(self, run: BlockRun, engine: ByEngine, whole: np.ndarray) -> None:
        """`whole` has the block's outputs as (scenario, output)."""
        self._run, self._engine = run, engine
        ends = [end(np.nan_to_num(column)) for column in whole.T[:2] for end in (np.argmin, np.argmax)]
        self._scenarios = np.unique(ends)
        sizes, policies = np.nan_to_num(run.own.sizes), run.own.block.policies
        others = timing.extremes(run.policies, 3)
        self._places = np.unique(
            [sizes.argmin(), sizes.argmax(), *others[spread_over(others.size, _MOST_POLICIES - 2)]]
        )
        self._policies = policies.taken(self._places)
        self._pairs = list(np.ndindex(self._places.size, self._scenarios.size))
        self._totals = (
            combining.totals_by_cell(run.layout, run.sums.totals.sum(axis=0))
            if run.layout.later_outputs
            else {}
        )

    def variations(self) -> Variations:
        columns = {cell: listed(value, self._places.size) for cell, value in self._policies.values.items()}
        count = len(self._pairs)

        def scenario_of(run: int) -> int:
            return int(self._scenarios[self._pairs[run][1] if run < count else run - count])

        def values_of(run: int) -> dict[Cell, Plain]:
            if run < count:
                return {cell: column[self._pairs[run][0]] for cell, column in columns.items()}
            return {cell: float(values[scenario_of(run)]) for cell, values in self._totals.items()}

        return Variations(count + self._scenarios.size, [*columns, *self._totals], scenario_of, values_of)

    def verdict(self, witness: Witness, title: str) -> Verdict:
        """Raises as `Comparison` does."""
        numbers, name_of = self._run.scenarios.numbers[self._scenarios], self._run.listing.name_of
        crossing, comparison = (
            self._engine.crossing(self._policies, self._scenarios),
            Comparison(witness, title),
        )
        ours = dict(enumerate(map(as_row, crossing.outputs(*np.array(self._pairs).T))))
        comparison.compare(
            crossing.plan,
            ours,
            lambda run: crossing.every_value(*self._pairs[run]),
            lambda run: (
                f"scenario {numbers[self._pairs[run][1]]}, for "
                f"{name_of(int(self._places[self._pairs[run][0]]))}"
            ),
        )
        words = (
            f"{title} also calculated {self._places.size} of the policies, with the largest and the "
            f"smallest, on the scenarios with the highest and lowest results ({cells.listed(numbers)})"
        )
        if self._totals:
            later = self._engine.after_totals(self._totals, self._run.layout.later_outputs)
            scenarios = dict(enumerate(self._scenarios.tolist(), len(self._pairs)))
            rows = dict(later.evaluate(list(scenarios.values())))
            comparison.compare(
                later.batch.plan,
                {run: rows[scenario] for run, scenario in scenarios.items()},
                lambda run: later.batch.every_value(scenarios[run]),
                lambda run: f"scenario {numbers[run - len(self._pairs)]}, with the block's totals",
            )
            words += ", and the formulas after the totals"
        return comparison.verdict(words)

"""A plan on some policies and some scenarios.

A formula that varies with the policy alone, or with the scenario alone, is calculated once on its own axis.
Only those that vary with both are calculated for each pair.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ratescape.base.grid import Cell
from ratescape.base.types import Floats, Ints
from ratescape.model.book.values import Declined, Plain
from ratescape.model.calc.batch import HELD_NUMBERS, MOST_AT_ONCE, lifetimes
from ratescape.model.calc.formulas import DeclinedAt, raising
from ratescape.model.calc.frame import Frame, TooWide
from ratescape.model.calc.plan import Plan
from ratescape.model.calc.values import Mixed, Value, is_logical, is_number, listed, take

Calculated = dict[Cell, list[tuple[Cell, Value]]]
"""The values that each formula has given to the cells that it fills."""


class _OnPairs(dict[Any, Value]):
    """The values of both axes, each picked out for the pairs only when it is read."""

    def __init__(self, crossing: "Crossing", policies: Ints, scenarios: Ints) -> None:
        super().__init__()
        self._by_policy, self._by_scenario = crossing.plan.frame.values, crossing.by_scenario
        self._policies, self._scenarios = policies, scenarios

    def get(self, cell: Any, otherwise: Any = None) -> Value:
        if cell in self:
            return self[cell]
        if cell in self._by_scenario:
            return take(self._by_scenario[cell], self._scenarios)
        return take(self._by_policy.get(cell, otherwise), self._policies)


class Crossing:
    def __init__(
        self,
        plan: Plan,
        scenarios: Mapping[Cell, Floats],
        known: Calculated | None = None,
        joint: Collection[Cell] | None = None,
    ) -> None:
        """`scenarios` has the plan's inputs. `known` keeps the formulas of the scenario's axis, for a later
        plan on the same scenarios. `joint` are the formulas to calculate for each pair, if not just those
        that depend on the policy."""
        self.plan, self.scenario_count = plan, len(next(iter(scenarios.values())))
        self.joint = [cell for cell in plan.order if cell in (plan.by_policy if joint is None else joint)]
        self.by_scenario: dict[Cell, Value] = {cell: scenarios[cell] for cell in plan.used_inputs}
        self.scenario_frame = plan.formulas.frame(plan.frame.values | self.by_scenario, plan.frame.extent)
        self.scenario_frame.count = self.scenario_count
        self.scenario_frame.keeps = lambda ref: (
            ref in plan.state and not (plan.varies(ref) and ref in plan.by_policy)
        )
        known, is_joint = {} if known is None else known, set(self.joint)
        with raising():
            for cell in (cell for cell in plan.order if cell not in is_joint):
                if cell not in known:
                    known[cell] = self._results(self.scenario_frame, cell)
                self.by_scenario.update(known[cell])
                self.scenario_frame.values.update(known[cell])

    def _results(self, frame: Frame, cell: Cell) -> list[tuple[Cell, Value]]:
        try:
            return self.plan.formulas.results(frame, cell, self.plan.formulas.step(cell))
        except Declined as reason:
            raise DeclinedAt(cell, reason) from None

    @cached_property
    def _lifetimes(self) -> tuple[dict[Cell, list[Any]], int]:
        frees, peak = lifetimes(self.plan)
        return dict(zip(self.plan.order, frees)), peak

    def calculated(self, policies: Ints, scenarios: Ints, frees_cells: bool = True) -> _OnPairs:
        """Returns the cells' values for those pairs. With `frees_cells`, only the outputs' are sure to be
        kept."""
        values = _OnPairs(self, policies, scenarios)
        frame = self.plan.formulas.frame(values, self.plan.frame.extent)
        frame.count, frees = policies.size, self._lifetimes[0]
        frame.keeps = lambda ref: (
            self.plan.varies(ref) or (ref in self.plan.state and not self.plan.is_vector(ref))
        )
        with raising():
            for cell in self.joint:
                values.update(self._results(frame, cell))
                for place in frees[cell] if frees_cells else ():
                    (frame.blocks if len(place) == 2 else values).pop(place, None)
        return values

    def amounts(self, policies: Ints, scenarios: Ints) -> Floats:
        """Returns (output, pair) by the general engine, as `amounts_of` gives them. Each pair has the policy
        and the scenario at those places."""
        found = np.empty((len(self.plan.outputs), policies.size))
        done, at_once = 0, max(1, min(MOST_AT_ONCE, HELD_NUMBERS // 2 // max(self._lifetimes[1], 1)))
        while done < policies.size:
            some = slice(done, done + at_once)
            try:
                values = self.calculated(policies[some], scenarios[some])
            except TooWide:
                at_once = max(1, policies[some].size // 3)
                continue
            for row, cell in zip(found, self.plan.outputs):
                row[some] = amounts_of(values.get(cell))
            done += at_once
        return found

    def outputs(self, policies: Ints, scenarios: Ints) -> list[tuple[Plain, ...]]:
        """Returns each of a few pairs' outputs, whatever their kinds."""
        values = self.calculated(policies, scenarios)
        return list(zip(*(listed(values.get(cell), policies.size) for cell in self.plan.outputs)))

    def every_value(self, policy: int, scenario: int) -> dict[Cell, Plain]:
        """Returns the value of every cell for one pair, as the code for many pairs gives it."""
        values = self.calculated(np.full(2, policy), np.full(2, scenario), frees_cells=False)
        cells: Sequence[Cell] = [*self.plan.frame.values, *self.by_scenario, *values]
        return {cell: listed(values.get(cell), 2)[0] for cell in cells}


def amount_of(value: object) -> float:
    """Returns what a value adds to a total. An empty cell or text adds nothing, as past a policy's term, and
    a logical value counts as 1 or 0. An error or any other text is NaN, and so is never taken for 0."""
    if isinstance(value, float | bool):
        return float(value)
    return 0.0 if value is None or value == "" else np.nan


def amounts_of(value: Value) -> Any:
    """The same, for a value that may differ by pair."""
    if type(value) is Mixed:
        return value.numbers + np.array([0.0, *map(amount_of, value.others)])[value.codes]
    return value * 1.0 if is_number(value) or is_logical(value) else amount_of(value)

"""The tuned path for a model of one policy. Making its steps takes as long as some thousands of scenarios, so
it pays only for a large set."""

from collections.abc import Iterator, Mapping

import numpy as np

from ratescape.base.grid import Cell
from ratescape.base.types import Flags, Floats
from ratescape.model.book.values import Declined
from ratescape.model.calc.crossing import Crossing
from ratescape.model.calc.frame import TooWide
from ratescape.model.calc.plan import Place, Plan
from ratescape.model.calc.tuned import program
from ratescape.model.calc.tuned.flattening import flattened
from ratescape.model.calc.tuned.operations import WIDTH
from ratescape.model.calc.tuned.terms import Unsupported
from ratescape.model.calc.values import Mixed, Value, is_number

_AT_ONCE = 8192


def _users_formulas(plan: Plan) -> set[Place]:
    """Returns those on the user's sheets, and all that depend on them."""
    found: set[Place] = set()
    for place, before in plan.precedents.items():
        is_users = len(place) == 3 and place not in plan.inputs and not plan.contents.is_ours(place.sheet)
        if is_users or not found.isdisjoint(before):
            found.add(place)
    return found


def _numbers(value: Value, count: int) -> Floats:
    if type(value) is Mixed:
        return np.where(value.codes == 0, value.numbers, np.nan)
    return np.broadcast_to(value if is_number(value) else np.nan, count)


class OnePolicy:
    def __init__(self, plan: Plan, inputs: Mapping[Cell, Floats]) -> None:
        """Raises `Unsupported`. If the loop cannot do a formula of the links' workings, the general engine
        does all of those."""
        if not program.compiled_loop():
            raise Unsupported("Numba could not be loaded")
        self._plan, self._inputs, self._joint = plan, inputs, set(plan.order)
        try:
            self._program = flattened(self._crossing(slice(2)))
        except Unsupported:
            self._joint = _users_formulas(plan)
            self._program = flattened(self._crossing(slice(2)))

    def _crossing(self, scenarios: slice) -> Crossing:
        try:
            return Crossing(
                self._plan,
                {cell: values[scenarios] for cell, values in self._inputs.items()},
                joint=self._joint,
            )
        except (Declined, TooWide):
            raise Unsupported("the general engine must take the scenarios in groups") from None

    def outputs(self) -> Iterator[tuple[Floats, Flags]]:
        """Yields (output, scenario) for some scenarios at a time, with those that the general engine must do.
        Raises `Unsupported`."""
        for start in range(0, len(next(iter(self._inputs.values()))), _AT_ONCE):
            crossing = self._crossing(slice(start, start + _AT_ONCE))
            count = crossing.scenario_count
            given = np.reshape(
                [_numbers(crossing.by_scenario[cell], count) for cell in self._program.sources], (-1, count)
            )
            for first in range(0, count, WIDTH):
                totals, is_left_out = self._program.run(
                    program.compiled_loop(), given[:, first : first + WIDTH], np.zeros(1, int), 1
                )
                yield totals[0], is_left_out[0]

"""The flat list of steps, as it is built. A step that has been made before is shared."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ratescape.base.types import Floats, Ints
from ratescape.model.calc.tuned import operations as op

SCALAR, ROW = -1, -2
"""In place of an operation, for a number of the policy's and a row of the scenarios'. Neither is
calculated."""

_WITH_SCALAR = {
    op.ADD: op.ADD_SCALAR,
    op.MULTIPLY: op.MULTIPLY_BY_SCALAR,
    op.DIVIDE: op.DIVIDE_BY_SCALAR,
    op.POWER: op.POWER_OF_SCALAR,
    op.LARGER: op.LARGER_THAN_SCALAR,
    op.SMALLER: op.SMALLER_THAN_SCALAR,
    op.ADD_PRODUCT: op.ADD_PRODUCT_WITH_SCALAR,
}
_IN_EITHER_ORDER = (op.ADD, op.MULTIPLY, op.LARGER, op.SMALLER, op.ADD_PRODUCT)


_FUSED = {
    (op.ADD, op.MULTIPLY): op.ADD_PRODUCT,
    (op.ADD, op.MULTIPLY_BY_SCALAR): op.ADD_PRODUCT_WITH_SCALAR,
    (op.MULTIPLY, op.MULTIPLY): op.PRODUCT_OF_THREE,
    (op.MULTIPLY, op.SUBTRACT): op.DIFFERENCE_TIMES,
    (op.MULTIPLY_BY_SCALAR, op.MULTIPLY): op.PRODUCT_TIMES_SCALAR,
    (op.ADD_SCALAR, op.MULTIPLY_BY_SCALAR): op.SCALE_AND_SHIFT,
    (op.ADD_SCALAR, op.DIVIDE_BY_SCALAR): op.DIVIDE_AND_SHIFT,
}
"""By an operation and that of one of its operands. Each rounds as the two would."""


class Step(NamedTuple):
    operation: int
    operands: tuple[int, ...] = ()
    """Earlier steps, by their places in the list. For PICK, the scalar that chooses and then the choices."""
    table: tuple[int, int] = (0, 0)
    """For SEARCH and GATHER: its start and its length."""


class Steps:
    def __init__(self) -> None:
        self.made: list[Step] = []
        self.scalars: dict[int, float | Floats] = {}
        """By step: the same for every policy, or a number for each."""
        self.rows: dict[int, object] = {}
        """By step: what it stands for in each scenario."""
        self.tables: list[float] = []
        self._known: dict[Hashable, int] = {}
        self._table_starts: dict[bytes, int] = {}
        self.unknown, self.zero, self.one = map(self.scalar, (math.nan, 0.0, 1.0))

    def _once(self, key: Hashable, step: Step) -> int:
        found = self._known.get(key)
        if found is None:
            found = self._known[key] = len(self.made)
            self.made.append(step)
        return found

    def _step(self, operation: int, *operands: int) -> int:
        step = Step(operation, operands)
        for inner, other in (operands, operands[::-1]) if len(operands) == 2 else ():
            if fused := _FUSED.get((operation, self.made[inner].operation)):
                first, second = self.made[inner].operands
                step = Step(
                    fused,
                    (first, other, second) if fused == op.PRODUCT_TIMES_SCALAR else (first, second, other),
                )
                break
        return self._once(step, step)

    def scalar(self, value: float | Floats) -> int:
        key = (SCALAR, hash(value.tobytes())) if isinstance(value, np.ndarray) else repr(value)
        found = self._once(key, Step(SCALAR))
        earlier = self.scalars.setdefault(found, value)
        if (
            isinstance(value, np.ndarray)
            and earlier is not value
            and np.asarray(earlier).tobytes() != value.tobytes()
        ):
            found = self._once(len(self.made), Step(SCALAR))  # two hashes have clashed
            self.scalars[found] = value
        return found

    def row(self, key: Hashable, source: object) -> int:
        found = self._once((ROW, key), Step(ROW))
        self.rows.setdefault(found, source)
        return found

    def as_row(self, step: int) -> int:
        return self._step(op.SPREAD, step) if step in self.scalars else step

    def add(self, operation: int, *operands: int) -> int:
        """Returns a step of any operation on rows. Scalars may be given for its operands."""
        scalars = self.scalars
        if operation == op.SUBTRACT and operands[1] in scalars:
            return self.add(op.ADD, operands[0], self.scalar(-scalars[operands[1]]))
        if operation == op.SUBTRACT and operands[0] in scalars:
            return self._step(op.SUBTRACT_FROM_SCALAR, operands[1], operands[0])
        if (
            operation == op.SUBTRACT
            and (product := self.made[operands[1]]).operation == op.MULTIPLY_BY_SCALAR
        ):
            row, scalar = product.operands
            return self._step(op.ADD_PRODUCT_WITH_SCALAR, row, self.scalar(-scalars[scalar]), operands[0])
        if operation in _WITH_SCALAR:
            first, second, *rest = operands
            if first in scalars and operation in _IN_EITHER_ORDER:
                first, second = second, first
            if second == self.one and operation in (op.MULTIPLY, op.DIVIDE, op.POWER):
                return first
            if second in scalars:
                return self._step(
                    _WITH_SCALAR[operation], self.as_row(first), second, *map(self.as_row, rest)
                )
        return self._step(operation, *map(self.as_row, operands))

    def pick(self, which: Ints, choices: Sequence[int]) -> int:
        """Returns a step that is, for each policy, the choice at that place."""
        if len(set(choices)) == 1:
            return choices[0]
        if all(each in self.scalars for each in choices):
            table = np.array([np.broadcast_to(self.scalars[each], which.size) for each in choices])
            return self.scalar(table[which, np.arange(which.size)])
        return self._step(op.PICK, self.scalar(which.astype(float)), *choices)

    def look_up(self, operation: int, key: int, table: Floats) -> int:
        start = self._table_starts.setdefault(table.tobytes(), len(self.tables))
        if start == len(self.tables):
            self.tables += table.tolist()
        step = Step(operation, (self.as_row(key),), (start, table.size))
        return self._once(step, step)

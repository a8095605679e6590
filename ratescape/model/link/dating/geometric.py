"""Finds a finite geometric sum in closed form, and the dates of its payments."""

import math
from collections.abc import Mapping, Sequence

from ratescape.base.grid import Cell
from ratescape.model.book.tree import Call, Constant, Node
from ratescape.model.link.dating.arithmetic import Arithmetic, flattened
from ratescape.model.link.dating.convention import snapped
from ratescape.model.link.dating.terms import Dated, Geometric, UndatedTerm

_MOST_PAYMENTS = 2000


def _power_beside_one(node: Node) -> Call | None:
    """Returns X^n, if the part is 1-X^n or X^n-1."""
    terms = list(flattened(node, "+-"))
    ones = [each for each, _ in terms if isinstance(each, Constant) and each.value == 1]
    powers = [each for each, _ in terms if isinstance(each, Call) and each.name in ("^", "POWER")]
    return powers[0] if len(terms) == 2 and ones and powers and terms[0][1] != terms[1][1] else None


def may_be_one(factors: Sequence[tuple[Node, int]]) -> bool:
    return any(sign < 0 for _, sign in factors) and any(
        sign > 0 and _power_beside_one(each) for each, sign in factors
    )


def read(
    reading: Arithmetic,
    node: Node,
    factors: Sequence[tuple[Node, int]],
    leaves: Mapping[Node, Cell],
    source: Cell,
) -> Dated | None:
    """Returns what the product is, if it is such a sum. It depends on the rate in `source` only by way of
    `leaves`, which restate it. A plain annuity-certain is left to `Arithmetic`, whose formula is shorter."""
    whole = reading.numbers(node)
    forces = [reading.convention.force(each) for each in reading.model.rates[source]]
    for power in filter(None, (_power_beside_one(each) for each, sign in factors if sign > 0)):
        ratio, count = power.args
        ratios, counts = reading.numbers(ratio), reading.numbers(count)
        if not (whole and ratios and counts) or len(set(counts[1:])) > 1 or counts[1] % 1:
            continue
        if not (step := reading.power_in(ratios, source)) or not 1 <= abs(counts[1]) <= _MOST_PAYMENTS:
            continue
        is_plain = math.isclose(ratios[1], math.exp(-step * forces[1]))
        if is_plain and not any(
            reading.model.skeleton(cell) and cell.row == reading.cell.row for cell in leaves.values()
        ):
            continue
        sign, payments = math.copysign(1, counts[1]), int(abs(counts[1]))
        firsts = [
            value / sum(each ** (sign * k) for k in range(payments))
            for value, each in zip(whole[1:], ratios[1:])
        ]
        is_constant = all(math.isclose(each, firsts[0], rel_tol=1e-8) for each in firsts)
        first = 0.0 if is_constant else reading.power_in([math.nan, *firsts], source)
        if first is None or not firsts[0]:
            continue
        near, far = sorted((first, snapped(first + sign * step * (payments - 1))))
        if near < 0 < far:
            continue
        if sign < 0:  # X^-n is (1/X)^n
            ratio, count = Call("/", (Constant(1.0), Call("()", (ratio,)))), Call("ABS", (count,), "ABS")
        loose = UndatedTerm("power", far or near, tuple((reading.cell, leaf) for leaf in leaves), source)
        found = Geometric(node, ratio, count, first, sign * step)
        use = reading.use(loose, far if far > 0 else near, step=abs(step), geometric=found)
        return Dated(use.at, near, far, reading.cell)
    return None

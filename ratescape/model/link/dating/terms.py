"""What a part of a formula is, as far as time goes. A part that does not depend on the rate is None.

Time is counted in the periods for which the rate is quoted. `n` is how far a cash flow lies after the date at
which it is valued: above 0 for discounting, and below 0 for growth.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ratescape.base.grid import Cell
from ratescape.model.book.tree import Call, Node

Leaf = tuple[Cell, Node]
"""A reference to the rate, or to a cell that restates it, and the cell whose formula it is in."""


class Point(NamedTuple):
    """A date, as a distance from one that is not yet known."""

    unknown: int
    offset: float = 0.0

    def plus(self, periods: float) -> "Point":
        return Point(self.unknown, self.offset + periods)


class Exponents(NamedTuple):
    """For one item of an array of powers."""

    node: Node
    times: float
    """What turns an exponent into periods."""
    own: float


class Stepwise(NamedTuple):
    """A power that must be taken period by period, as one of a rate with a spread or a floor must."""

    node: Node
    base: Node
    exponent: float


@dataclass(frozen=True, slots=True)
class UndatedTerm:
    """A function of the rate that belongs to no date yet, such as i/12, 1+i or v^10."""

    kind: str
    """rate, for one period's interest; power; or test, for a comparison."""
    n: float
    leaves: tuple[Leaf, ...]
    source: Cell
    is_pure: bool = True
    """A power that is exactly a constant times v^n, or a rate that is a multiple of the model's own."""
    has_floor_cap_or_rounding: bool = False
    """The trial rates may not show these."""
    has_if: bool = False
    has_exponent_cell: bool = False
    exponents: Exponents | None = None
    stepwise: Stepwise | None = None


class Ratio(NamedTuple):
    """What is known of a value that has lost its date."""

    at: Point
    first_flow: Point


@dataclass(frozen=True, slots=True)
class Dated:
    """A value that depends on the rate."""

    at: Point | None
    """The date at which it is valued. None for a level amount, such as a premium."""
    near: float = 0.0
    far: float = 0.0
    """The least n of its cash flows, and the greatest."""
    made_in: Cell | None = None
    """The cell of its latest use of the rate."""
    is_power: bool = False
    is_interest: bool = False
    is_exact: bool = False
    """It is a constant times the path's factor between its two dates."""
    is_mixed: bool = False
    """It adds values at several dates, as a change in a reserve does."""
    rests_on: frozenset[Ratio] = frozenset()

    @property
    def point(self) -> Point:
        assert self.at
        return self.at

    @property
    def start(self) -> Point:
        """Of a power."""
        return self.point.plus(min(self.near, 0))

    @property
    def looks_ahead(self) -> bool:
        return self.near >= 0 and self.far > 0


class Many(NamedTuple):
    """An array, row by row."""

    shape: tuple[int, int]
    items: Sequence[Any]


class Annuity(NamedTuple):
    """A closed form such as (1-v^n)/i. It is `scale` times the sum of the factors for some payments, of which
    the first has that n and the rest are a step apart."""

    gap: Node
    divisor: Node
    first: float
    payments: int
    scale: float


class Geometric(NamedTuple):
    """A closed form such as P*(1-X^n)/(1-X), where X holds growth or survival as well as the rate. It is the
    sum of n payments that are a step apart, and are worth 1, X, X^2 and so on times the first."""

    whole: Node
    ratio: Node
    payments: Node
    first: float
    """The n of the first payment."""
    step: float


@dataclass(eq=False)
class Use:
    """One use of the rate, from `at` to n periods after it."""

    cell: Cell
    at: Point
    n: float
    loose: UndatedTerm
    is_idle: bool
    """It is in a branch that the model does not take as it stands."""
    is_in_own_array: bool = False
    """It is one item of an array in its own cell."""
    call: Call | None = None
    """NPV, PV or the like, whose first argument is the rate."""
    step: float = 1.0
    """Between the cash flows of a call or an annuity."""
    places: list[Any] = field(default_factory=list)
    """For NPV: each argument's shape, and the period of each of its items."""
    whole_lines: Collection[int] = ()
    """Which of those arguments are whole columns or rows."""
    annuity: Annuity | None = None
    geometric: Geometric | None = None

    @property
    def start(self) -> Point:
        return self.at.plus(min(self.n, 0))

    @property
    def is_interest(self) -> bool:
        return self.loose.kind == "rate" and not (self.call or self.annuity or self.geometric)


class Tie(NamedTuple):
    """Two dates that are one."""

    first: Point
    second: Point
    cell: Cell
    slack: tuple[float, float] = (0.0, 0.0)
    """If the tie would start the first's projection this near to the second's, the two start together."""
    must_hold: bool = False


OWN, FLOWS, ACROSS, WEAK, IDLE = range(5)
"""The order in which ties are believed: within one formula; through a shared cash flow; between columns;
within a column; and in a branch that is not taken."""

"""Reads sums, products and powers of the rate."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ratescape.base.grid import Cell
from ratescape.model.book.tree import Call, Constant, Node
from ratescape.model.book.values import Declined
from ratescape.model.calc.values import Block, Value
from ratescape.model.link.dating.algebra import ONE, Algebra, inverse
from ratescape.model.link.dating.convention import CONVENTIONS, Convention, snapped
from ratescape.model.link.dating.dependents import Dependents, at_trials
from ratescape.model.link.dating.terms import OWN, Annuity, Dated, Exponents, Many, Stepwise, UndatedTerm

Term = Any
"""None, a `UndatedTerm`, a `Dated`, or `Many` of those."""

_SHARES = {4: 4, 12: 12, 400: 4, 1200: 12}


def flattened(node: Node, signs: str, sign: int = 1) -> Iterator[tuple[Node, int]]:
    """The terms of a sum or the factors of a product. -1 marks what is taken away, or divides."""
    if isinstance(node, Call) and node.name in ("()", "u+"):
        yield from flattened(node.args[0], signs, sign)
    elif isinstance(node, Call) and node.name in (signs[0], signs[1]) and not node.spelling:
        yield from flattened(node.args[0], signs, sign)
        yield from flattened(node.args[1], signs, sign if node.name == signs[0] else -sign)
    else:
        yield node, sign


class Arithmetic(Algebra):
    def __init__(
        self, model: Dependents, convention: Convention, step_of: Callable[[Cell], float | None]
    ) -> None:
        """`step_of` gives the years from one row to the next, by the labels beside a cell."""
        super().__init__(model)
        self.convention, self.step_of = convention, step_of
        self.votes: Counter[Convention] = Counter()
        self.is_array = False
        self.item: int | None = None
        """The place in hand, inside an array."""
        self._values: dict[Node, Value] = {}

    def begin(self, cell: Cell) -> None:
        self.cell, self.is_idle, self.is_in_array, self.item = cell, False, False, None
        self.is_array = self.model.contents.formulas[cell].is_array
        self._values.clear()

    def whole_value(self, node: Node) -> Value:
        if node not in self._values:
            self._values[node] = self.model.part(node, self.cell, self.is_array)
        return self._values[node]

    def numbers(self, node: Node) -> list[float] | None:
        """At each trial rate, of the item in hand."""
        try:
            value = self.whole_value(node)
        except Declined:
            return None
        if type(value) is Block:
            value = value.items[(self.item or 0) % len(value.items)]
        return at_trials(float(value or 0) if value is None or type(value) is bool else value)

    def number(self, node: Node) -> float:
        """NaN if it is none."""
        found = self.numbers(node)
        return math.nan if found is None else found[0] if type(found[0]) is float else found[1]

    def each(
        self, terms: Sequence[Term], rule: Callable[[Sequence[Term]], Term], nodes: Sequence[Node] = ()
    ) -> Term:
        """The rule, on each item if any term is an array, or any of those nodes gives one."""
        shapes = [term.shape for term in terms if type(term) is Many]
        shapes += [value.shape for node in nodes if type(value := self.whole_value(node)) is Block]
        if not shapes:
            return rule(terms)
        if len(set(shapes)) > 1:
            return self.unread(terms, "it works on arrays of different shapes")
        items, self.is_in_array = [], True
        for self.item in range(math.prod(shapes[0])):
            own = [term.items[self.item] if type(term) is Many else term for term in terms]
            items.append(rule(own) if any(own) else None)
        self.item = None
        return Many(shapes[0], items)

    def unread(self, terms: Sequence[Term], why: str) -> Term:
        """A calculation that is not followed. It does no harm to values that have their dates already."""
        items = [each for term in terms for each in (term.items if type(term) is Many else [term]) if each]
        if any(type(each) is UndatedTerm and each.kind != "power" for each in items):
            return self.no_path(why)
        return self.level(list(map(self.dated, items))) if items else None

    def dated(self, term: UndatedTerm | Dated) -> Dated:
        if type(term) is UndatedTerm and term.kind == "rate" and term.is_pure and not self.is_idle:
            self.votes[self.convention._replace(periods=round(-1 / term.n) if term.n < 0 else 1)] += 1
        return super().dated(term)

    def power_in(self, values: Sequence[float] | None, source: Cell, may_vote: bool = False) -> float | None:
        if values is None:
            return None
        rates, own = self.model.rates[source][1:], values[1:]
        found = self.convention.power(rates, own)
        if may_vote:
            others = [self.convention] if found else [each for each in CONVENTIONS if each.power(rates, own)]
            self.votes.update(others[:1])
        return found

    def small(self, values: Sequence[float], source: Cell) -> bool:
        """Whether it could be a rate, be that still in percent."""
        rates = self.model.rates[source]
        is_divided = 0 < abs((values[3] - values[1]) / (rates[3] - rates[1])) < 0.03
        return abs(values[1]) < (0.5 if is_divided else max(0.5, 3 * abs(rates[0])))

    def sum_of(self, node: Node, terms: Sequence[Term]) -> Term:
        own = [each for each in terms if each]
        is_loose = all(type(each) is UndatedTerm for each in own) and len({each.source for each in own}) == 1
        if is_loose and (loose := self._loose_sum(node, own, len(own) < len(terms))):
            return loose
        made = self.added(own)
        if len(own) < len(terms) and made.at and not made.is_interest:
            return replace(made, near=min(made.near, 0), far=max(made.far, 0))
        return made

    def _loose_sum(self, node: Node, own: Sequence[UndatedTerm], has_constant: bool) -> UndatedTerm | None:
        first, values, value = own[0], self.numbers(node), self.number(node)
        joined = replace(first, leaves=tuple(leaf for each in own for leaf in each.leaves), is_pure=False)
        joined = replace(
            joined, has_floor_cap_or_rounding=any(each.has_floor_cap_or_rounding for each in own)
        )
        if values is None or any(abs(each.n) > ONE or each.kind != first.kind for each in own):
            return None
        if first.kind == "power":  # (1+i)^(1/12)-1, or 1-v
            is_one_less = has_constant and len(own) == 1 and abs(value) < 0.5
            ones = (
                self.power_in([1 + sign * each for each in values[1:2] + values[1:]], first.source)
                for sign in (1, -1)
            )
            return replace(joined, kind="rate") if is_one_less and (any(ones) or not first.is_pure) else None
        if (
            (n := self.power_in(values, first.source, may_vote=True))
            and abs(n) <= ONE
            and not self.small(values, first.source)
        ):
            return replace(joined, kind="power", n=n, is_pure=not joined.has_floor_cap_or_rounding)
        if self.small(values, first.source):
            return joined
        if not 0.5 < value < 1.7:
            return None
        rates = self.model.rates[first.source]
        slope = (values[2] - values[1]) / (rates[2] - rates[1]) * self.convention.scale
        if abs(slope) > 1.5:
            self.no_path("it takes simple interest over several periods")
        return replace(joined, kind="power", n=abs(first.n) * (1 if slope < 0 else -1))

    def product_of(self, factors: Sequence[tuple[Node, int]], terms: Sequence[Term]) -> Term:
        own = [(node, sign, term) for (node, sign), term in zip(factors, terms) if term]
        own = self._with_annuity(self._with_loose_joined(own, factors))
        if any(type(term) is UndatedTerm and term.kind == "rate" and sign < 0 for _, sign, term in own):
            return self.no_path("it divides by the rate, as a perpetuity does")
        if sum(type(term) is UndatedTerm and term.kind == "rate" for *_, term in own) > 1:
            return self.no_path("it multiplies the rate by itself")
        if len(own) == 1 and type(own[0][2]) is UndatedTerm:
            return own[0][2]
        # Interest is earned on an amount before that is discounted.
        own.sort(
            key=lambda each: (
                each[1] < 0,
                getattr(each[2], "is_power", getattr(each[2], "kind", "") == "power"),
            )
        )
        node, sign, term = own[0]
        made, is_unit = self.dated(term), self._is_unit(node, term)
        if sign < 0:
            made = inverse(made) if made.is_power else self.level([made])
        for node, sign, term in own[1:]:
            made, is_unit = (
                self.times(made, self.dated(term), sign < 0, (is_unit, self._is_unit(node, term))),
                False,
            )
        return made

    def _is_unit(self, node: Node, term: Term) -> bool:
        if type(term) is UndatedTerm or not term.is_power or (values := self.numbers(node)) is None:
            return type(term) is UndatedTerm
        force = self.convention.force(next(iter(self.model.rates.values()))[1])
        return math.isclose(values[1], math.exp(-term.near * force), rel_tol=1e-3)

    def _with_loose_joined(self, own: list[Any], factors: Sequence[tuple[Node, int]]) -> list[Any]:
        """Pure powers make one power, and i*v is d."""
        powers, rest = list[Any](), []
        for node, sign, term in own:
            if type(term) is UndatedTerm and term.kind == "power":
                exponents = term.exponents and term.exponents._replace(times=sign * term.exponents.times)
                term = replace(term, n=sign * term.n, exponents=exponents)
                last = powers[-1][2] if powers else None
                if (
                    last
                    and last.is_pure
                    and term.is_pure
                    and last.source == term.source
                    and not (last.exponents and exponents)
                ):
                    n, leaves = snapped(last.n + term.n), last.leaves + term.leaves
                    powers[-1] = (
                        node,
                        1,
                        replace(last, n=n, leaves=leaves, exponents=last.exponents or exponents),
                    )
                else:
                    powers.append((node, 1, term))
            elif type(term) is UndatedTerm and term.kind == "rate" and sign > 0:
                rest.append((node, sign, self._for_a_period(term, factors)))
            else:
                rest.append((node, sign, term))
        if len(powers) == len(rest) == 1 and type(rate := rest[0][2]) is UndatedTerm and rest[0][1] > 0:
            power = powers[0][2]
            if rate.kind == "rate" and abs(power.n + rate.n) < 1e-9 and not power.has_exponent_cell:
                return [
                    (*rest[0][:2], replace(rate, n=-rate.n, leaves=rate.leaves + power.leaves, is_pure=False))
                ]
        return rest + powers

    def _for_a_period(self, rate: UndatedTerm, factors: Sequence[tuple[Node, int]]) -> UndatedTerm:
        """i/12 is a month's rate. i/2 is half of the year's interest, unless the rows are half-years."""
        if rate.n != -1:
            return rate
        for node, sign in factors:
            if (
                sign < 0
                and (not isinstance(node, Call))
                and (divisor := self.number(node)) in (*_SHARES, 2, 200)
            ):
                is_half = self.convention.periods == 2 or self.step_of(self.cell) == 0.5
                return replace(rate, n=-1 / _SHARES.get(int(divisor), 2 if is_half else 1))
        is_yearly = abs(self.model.rates[rate.source][0]) / self.convention.scale >= 0.02
        step = self.step_of(self.cell) if is_yearly and len(factors) > 2 else None
        return replace(rate, n=-step) if step and step < 1 else rate

    def _with_annuity(self, own: list[Any]) -> list[Any]:
        """(1-v^n)/i, or i over that, is a sum of factors."""
        for divisor in (each for each in own if type(each[2]) is UndatedTerm and each[2].kind == "rate"):
            for gap in (each for each in own if each[1] == -divisor[1] and each is not divisor):
                if made := self._annuity(gap[0], gap[2], divisor[0], divisor[2]):
                    return [
                        (gap[0], gap[1], made),
                        *(each for each in own if each is not gap and each is not divisor),
                    ]
        return own

    def _annuity(self, node: Node, gap: Term, divisor: Node, rate: UndatedTerm) -> Dated | None:
        tops, bottoms = self.numbers(node), self.numbers(divisor)
        near, far = (min(gap.n, 0), max(gap.n, 0)) if type(gap) is UndatedTerm else (gap.near, gap.far)
        if not (tops and bottoms and all(bottoms[1:])) or self.item is not None:
            return None
        forces = [self.convention.force(each) for each in self.model.rates[rate.source][1:]]
        for step in (abs(rate.n), 1, 1 / 2, 1 / 4, 1 / 12):
            count = round((far - near) / step)
            for first in (near + step, near) if count > 0 and abs(count * step - far + near) < 1e-9 else ():
                sums = [sum(math.exp(-force * (first + k * step)) for k in range(count)) for force in forces]
                scales = [top / bottom / total for top, bottom, total in zip(tops[1:], bottoms[1:], sums)]
                if scale := next(
                    (s for s in (1, -1, step, -step) if all(math.isclose(s, each) for each in scales)), 0
                ):
                    use = self.use(
                        rate,
                        far if far > 0 else near,
                        step=step,
                        annuity=Annuity(node, divisor, first, count, scale),
                    )
                    if type(gap) is Dated and gap.at:
                        self.tie(OWN, gap.at, use.at)
                    return Dated(use.at, first, first + (count - 1) * step, self.cell)
        return None

    def power_of(self, node: Node, base_node: Node, base: Term, exponent_node: Node) -> Term:
        exponent = self.number(exponent_node)
        if math.isnan(exponent):
            return self.no_path("the exponent is not a number")
        if type(base) is Dated:
            if base.is_power and abs(exponent) == 1:
                return base if exponent > 0 else inverse(base)
            is_factor = base.is_power and abs(exponent) > 1
            return (
                self.no_path("it takes a power of another date's factor") if is_factor else self.level([base])
            )
        if base.kind != "power":
            return self.no_path("it takes a power of the rate itself")
        n, is_array = snapped(base.n * exponent), type(self.whole_value(exponent_node)) is Block
        made = replace(base, n=n, has_exponent_cell=base.has_exponent_cell or not _is_typed(exponent_node))
        if is_array and base.leaves[0][0] == self.cell:
            made = replace(made, exponents=Exponents(exponent_node, base.n, exponent))
        if base.is_pure or abs(n) <= ONE:
            return made
        if self.item is not None or base.has_if or base.stepwise:
            return self.no_path("it compounds a changed rate over several periods, inside an array or an IF")
        return replace(made, stepwise=Stepwise(node, base_node, exponent))

    def exponential(self, node: Call, inner: Term) -> Term:
        if type(inner) is not UndatedTerm:
            return self.level([inner])
        values = self.numbers(node)
        if (
            n := self.power_in(values, inner.source, may_vote=True)
        ) is not None and not inner.has_floor_cap_or_rounding:
            arrays = [each for each, _ in flattened(node.args[0], "*/") if self._is_constant_array(each)]
            exponents = (
                Exponents(arrays[0], n / self.number(arrays[0]), self.number(arrays[0]))
                if len(arrays) == 1
                else None
            )
            return replace(
                inner, kind="power", n=n, is_pure=True, has_exponent_cell=abs(n) != 1, exponents=exponents
            )
        if values is None or inner.kind != "rate":
            return self.no_path("it takes EXP of something that is not a force of interest")
        rates = self.model.rates[inner.source]
        n = (
            math.log(values[1] / values[2]) / (rates[2] - rates[1]) * self.convention.scale
            if min(values[1:]) > 0
            else math.inf
        )
        if abs(n) > 1.1:
            return self.no_path("it compounds the rate continuously, and other cells do not")
        return replace(inner, kind="power", n=math.copysign(inner.n, n) if n else 0.0, is_pure=not n)

    def _is_constant_array(self, node: Node) -> bool:
        value = self.whole_value(node)
        return type(value) is Block and not value.varies


def _is_typed(node: Node) -> bool:
    return isinstance(node, Constant) or (isinstance(node, Call) and all(map(_is_typed, node.args)))

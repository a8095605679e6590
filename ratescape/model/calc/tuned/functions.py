"""The worksheet functions that the tuned path knows, made from its few kinds of step.

Any function will do for arguments that vary with one axis only, since the general engine calculates those.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from ratescape.model.calc.tuned import operations as op
from ratescape.model.calc.tuned.terms import (
    BLANK,
    EMPTY_TEXT,
    ERROR,
    FIXED,
    LOGICAL,
    NUMBER,
    TEXT,
    Known,
    Single,
    Terms,
    Traced,
    Unsupported,
    where,
)

_HUGE = 1e308


class Counted(NamedTuple):
    """One of the values that a function such as SUM takes."""

    term: Traced
    is_skipped: Any = False
    """For all policies, or for each."""


def _without_skipped(terms: Terms, items: Iterable[Counted], neutral: float) -> list[Traced]:
    instead = terms.steps.scalar(neutral)
    return [
        term
        if is_skipped is False
        else Traced(terms.unless(is_skipped, term.step, instead), where(is_skipped, NUMBER, term.kinds))
        for term, is_skipped in items
    ]


def _count(items: Sequence[Counted]) -> Any:
    return sum(1.0 - item.is_skipped for item in items)


def total(terms: Terms, items: Sequence[Counted]) -> Single:
    *most, last = _without_skipped(terms, items, 0.0) or [terms.zero]
    if not most:
        return terms.apply(op.MULTIPLY, last, Known(1.0))
    return terms.apply(op.ADD_LAST, reduce(partial(terms.apply, op.ADD), most), last)


def _folded(operation: int, neutral: float, terms: Terms, items: Sequence[Counted]) -> Single:
    """With no number at all, the result is 0."""
    first, *rest = _without_skipped(terms, items, neutral) or [terms.zero]
    step, kinds = reduce(partial(terms.apply, operation), rest, terms.apply(op.MULTIPLY, first, Known(1.0)))
    return Traced(terms.unless(_count(items) == 0, step, terms.steps.zero), kinds)


def _average(terms: Terms, items: Sequence[Counted]) -> Single:
    count = _count(items)
    return terms.apply(
        op.DIVIDE,
        total(terms, items),
        Traced(terms.steps.scalar(np.where(count, count, np.nan) if np.ndim(count) else count or np.nan)),
    )


def net_present(terms: Terms, rate: Single, items: Sequence[Counted]) -> Single:
    growth, grown, value = (
        terms.binary("+", Known(1.0), rate),
        Known(1.0),
        terms.apply(op.MULTIPLY, rate, Known(0.0)),
    )
    factor: Single = grown
    for item, flow in zip(items, _without_skipped(terms, items, 0.0)):
        factor = terms.binary("*", factor, terms.either(item.is_skipped, lambda: grown, lambda: growth))
        value = terms.apply(op.ADD, value, terms.apply(op.DIVIDE, flow, factor))
    return terms.apply(op.ADD, value, terms.apply(op.DIVIDE, terms.zero, growth))  # a rate of -1 is an error


def sum_product(terms: Terms, arrays: Sequence[Sequence[Single]]) -> Single:
    """What is not a number counts as 0."""
    result = terms.zero
    for items in zip(*arrays):
        traced = map(terms.traced, items)
        counted = [
            Counted(each, False if each.kinds is NUMBER else (each.kinds != NUMBER) & (each.kinds != ERROR))
            for each in traced
        ]
        *most, last = _without_skipped(terms, counted, 0.0)
        product = reduce(partial(terms.apply, op.MULTIPLY), most) if most else Known(1.0)
        result = terms.apply(op.ADD_PRODUCT, product, last, result)
    return result


def _truth(terms: Terms, term: Single) -> Traced:
    """Returns 1 or 0. A text is left to the general engine, since TRUE may be written as one."""
    traced = terms.traced(term)
    if not np.all(traced.kinds == LOGICAL):
        traced = traced._replace(
            step=terms.steps.add(op.SELECT, traced.step, terms.steps.one, terms.steps.zero)
        )
    return Traced(traced.step, where(traced.kinds == ERROR, ERROR, LOGICAL))


def _all_or_any(operation: int, terms: Terms, items: Sequence[Counted]) -> Single:
    """AND or OR. A blank or a text among the values is left to the general engine."""
    truths = []
    for term, _ in items:
        step, kinds = _truth(terms, term)
        truths.append(Traced(terms.unless(term.kinds == BLANK, step, terms.steps.unknown), kinds))
    step, kinds = reduce(partial(terms.apply, operation), truths)
    return Traced(step, where(kinds == ERROR, ERROR, LOGICAL))


def _not(terms: Terms, term: Single) -> Single:
    step, kinds = _truth(terms, term)
    return Traced(terms.steps.add(op.SUBTRACT, terms.steps.one, step), kinds)


def _sign(terms: Terms, number: Single) -> Traced:
    above, below = (terms.apply(op.BELOW, *pair) for pair in ((terms.zero, number), (number, terms.zero)))
    return terms.apply(op.SUBTRACT, above, below)


def _rounded(way: str, terms: Terms, number: Single, digits: Single = Known(0.0)) -> Single:  # noqa: B008
    if not (
        isinstance(digits, Known)
        and digits.axis == FIXED
        and type(digits.value) is float
        and abs(digits.value) < 16
    ):
        raise Unsupported("rounds to a number of digits that varies")
    scale = Known(10.0 ** abs(int(digits.value)))
    scaling, unscaling = (op.DIVIDE, op.MULTIPLY) if int(digits.value) < 0 else (op.MULTIPLY, op.DIVIDE)
    size = terms.apply(scaling, terms.apply(op.ABSOLUTE, number), scale)
    if way == "up":
        whole = terms.apply(
            op.ABSOLUTE, terms.apply(op.WHOLE_PART, terms.apply(op.SUBTRACT, terms.zero, size))
        )
    else:
        whole = terms.apply(
            op.WHOLE_PART, terms.apply(op.ADD, size, Known(0.5)) if way == "nearest" else size
        )
    return terms.apply(op.MULTIPLY, terms.apply(unscaling, whole, scale), _sign(terms, number))


def _of_one(operation: int) -> Callable[[Terms, Single], Single]:
    return lambda terms, number: terms.apply(operation, number)


def _asking(*kinds: int) -> Callable[[Terms, Single], Single]:
    return lambda terms, term: terms.by_kind(term, kinds.__contains__)


def _number_or_zero(terms: Terms, term: Single) -> Single:
    step, kinds = terms.traced(term)
    is_text = (kinds == TEXT) | (kinds == EMPTY_TEXT)
    return Traced(terms.unless(is_text, step, terms.steps.zero), where(kinds == ERROR, ERROR, NUMBER))


OF_SINGLE_VALUES: dict[str, Callable[..., Single]] = {
    "ABS": _of_one(op.ABSOLUTE),
    "EXP": _of_one(op.EXPONENTIAL),
    "LN": _of_one(op.LOGARITHM),
    "INT": _of_one(op.WHOLE_PART),
    "SQRT": lambda terms, number: terms.apply(op.POWER, number, Known(0.5)),
    "POWER": lambda terms, base, exponent: terms.apply(op.POWER, base, exponent),
    "SIGN": _sign,
    "ROUND": partial(_rounded, "nearest"),
    "ROUNDUP": partial(_rounded, "up"),
    "ROUNDDOWN": partial(_rounded, "down"),
    "TRUNC": partial(_rounded, "down"),
    "NOT": _not,
    "N": _number_or_zero,
    "ISNUMBER": _asking(NUMBER),
    "ISTEXT": _asking(TEXT, EMPTY_TEXT),
    "ISBLANK": _asking(BLANK),
    "ISERROR": _asking(ERROR),
}
OF_MANY_VALUES: dict[str, Callable[[Terms, Sequence[Counted]], Single]] = {
    "SUM": total,
    "MAX": partial(_folded, op.LARGER, -_HUGE),
    "MIN": partial(_folded, op.SMALLER, _HUGE),
    "PRODUCT": partial(_folded, op.MULTIPLY, 1.0),
    "AVERAGE": _average,
}
OF_TRUTHS: dict[str, Callable[[Terms, Sequence[Counted]], Single]] = {
    "AND": partial(_all_or_any, op.SMALLER),
    "OR": partial(_all_or_any, op.LARGER),
}

"""Rates of return. Excel finds most of them by trial, from a guess, so a root is taken only where Excel's
search is sure to find the same one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.functions.finance import dated_flows, future_value
from ratescape.model.calc.functions.gathering import numbers_in_line
from ratescape.model.calc.kinds import ARRAY, NUMBER
from ratescape.model.calc.values import (
    Block,
    Value,
    choose,
    decline_where,
    split_by,
    split_by_kind,
    unstacked,
)

function = Group("Annuities, present values and yields")

BY_TRIAL = 2e-7  # Microsoft gives 0.00001 percent as the accuracy of IRR
_TRIAL_RATES = np.expm1(np.sinh(np.linspace(-2.2, 1.7, 80)))  # from -99% to 1,300%
_NEWTON_STEPS = 60

ValueAt = Callable[[Any], np.ndarray]
"""Gives each scenario's value at a rate. The rate that is sought makes it 0."""


def bisected(value_at: ValueAt, low: Any, high: Any) -> np.ndarray:
    """Returns the root between two rates at which the value has opposite signs."""
    below = np.sign(value_at(low))
    for _ in range(52):
        middle = (low + high) / 2
        is_below = np.sign(value_at(middle)) == below
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return np.asarray(low)


def _by_newton(value_at: ValueAt, guess: Any) -> np.ndarray:
    """Returns where Newton's method ends up. In the workbooks that Excel saved, RATE gives #NUM! wherever
    this goes astray or crawls, though there is a root."""
    rate, step = guess + np.zeros_like(value_at(guess)), 1e-7
    for _ in range(_NEWTON_STEPS):
        value = value_at(rate)
        rate = rate - value * step / (value_at(rate + step) - value)
        rate = np.where(rate > -1, rate, np.nan)
    return np.asarray(rate)


def _only_root(value_at: ValueAt, guess: Any, amounts: np.ndarray, name: str) -> Value:
    has_none: Any = (amounts >= 0).all(0) | (amounts <= 0).all(0)
    signs = np.array([np.sign(value_at(rate)) for rate in _TRIAL_RATES])
    changes = signs[:-1] * signs[1:] < 0
    root = bisected(value_at, _TRIAL_RATES[changes.argmax(0)], _TRIAL_RATES[changes.argmax(0) + 1])
    is_sure = (changes.sum(0) == 1) & (guess - 0.4 <= root) & (root <= guess + 2)
    if name != "IRR":
        is_sure &= abs(_by_newton(value_at, guess) - root) < 1e-6
    decline_where(
        ~(is_sure | has_none),
        f"its {name} has several answers, or none that Excel is sure to find from its guess",
    )
    return choose(has_none if has_none.size > 1 else bool(has_none[0]), Error.NUM, unstacked(root))


@function("IRR", [ARRAY], optional=[NUMBER], tolerance=BY_TRIAL)
def _internal_rate(flows: Block, guess: Any = 0.1) -> Value:
    amounts = numbers_in_line(flows, "IRR")
    if np.any(guess <= -1):
        raise Declined("it gives IRR a guess of -100% or less")

    def value_at(rate: Any) -> np.ndarray:
        value, factor = np.zeros(amounts.shape[1]), 1 / (1 + rate)
        for amount in amounts[::-1]:
            value = value * factor + amount
        return value

    return _only_root(value_at, guess, amounts, "IRR")


@function("XIRR", [ARRAY, ARRAY], optional=[NUMBER], tolerance=BY_TRIAL, is_toolpak=True)
def _dated_rate(flows: Block, dates: Block, guess: Any = 0.1) -> Value:
    if isinstance(found := dated_flows(flows, dates, "XIRR"), Error):
        return found
    amounts, years = found
    decline_where(
        (amounts[0] == 0) | (years < 0).any(0),
        "the flows of its XIRR begin with 0, or its dates are out of order",
    )
    rate = _only_root(lambda rate: (amounts / (1 + rate) ** years).sum(0), guess, amounts, "XIRR")
    split_by_kind(rate)
    decline_where(
        type(rate) is Error or rate < 0, "its XIRR is not above 0, where Excel's search often fails"
    )
    return rate


@function("RATE", [NUMBER, NUMBER, NUMBER], optional=[NUMBER, NUMBER, NUMBER], tolerance=BY_TRIAL)
def _rate(
    periods: Any, payment: Any, present: Any, future: Any = 0.0, is_due: Any = 0.0, guess: Any = 0.1
) -> Value:
    def value_at(rate: Any) -> np.ndarray:
        return np.atleast_1d(future - future_value(rate, periods, payment, present, is_due))

    amounts = np.array(np.broadcast_arrays(np.atleast_1d(payment), present, future, periods)[:3])
    return _only_root(value_at, guess, amounts, "RATE")


@function("MIRR", [ARRAY, NUMBER, NUMBER])
def _modified_rate(flows: Block, paid: Any, earned: Any) -> Value:
    amounts = numbers_in_line(flows, "MIRR")
    if np.any(paid <= -1) or np.any(earned <= -1) or len(amounts) < 2:
        raise Declined("it gives MIRR a rate of -100% or less, or only one flow")
    last = len(amounts) - 1
    cost = sum(-np.minimum(amount, 0) / (1 + paid) ** at for at, amount in enumerate(amounts))
    proceeds = sum(np.maximum(amount, 0) * (1 + earned) ** (last - at) for at, amount in enumerate(amounts))
    split_by(cost == 0)
    return Error.DIV0 if np.all(cost == 0) else unstacked((proceeds / cost) ** (1 / last) - 1)

"""Annuities, present values and yields."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.functions.gathering import gathered, only_numbers, table_of
from ratescape.model.calc.kinds import (
    ARRAY,
    GATHERED,
    NUMBER,
)
from ratescape.model.calc.values import Block, Value, choose, failing, settled, unstacked

function = Group("Annuities, present values and yields")

_BY_TRIAL = 2e-7  # Microsoft gives 0.00001 percent as the accuracy of IRR
_TRIAL_RATES = np.expm1(np.sinh(np.linspace(-2.2, 1.7, 80)))  # from -99% to 1,300%


def _growth(rate: Any, periods: Any, is_due: Any) -> tuple[Any, Any]:
    """What 1 grows to, and what 1 a period does."""
    grown = np.power(1.0 + rate, periods)
    return grown, np.where(rate == 0, periods, (1 + rate * (is_due != 0)) * (grown - 1) / rate)


@function("FV", [NUMBER, NUMBER, NUMBER], optional=[NUMBER, NUMBER])
def _future(rate: Any, periods: Any, payment: Any, present: Any = 0.0, is_due: Any = 0.0) -> Any:
    grown, annuity = _growth(rate, periods, is_due)
    return -(present * grown + payment * annuity)


@function("PV", [NUMBER, NUMBER, NUMBER], optional=[NUMBER, NUMBER])
def _present(rate: Any, periods: Any, payment: Any, future: Any = 0.0, is_due: Any = 0.0) -> Value:
    grown, annuity = _growth(rate, periods, is_due)
    return failing(grown == 0, Error.DIV0, settled(-(future + payment * annuity) / grown))


@function("PMT", [NUMBER, NUMBER, NUMBER], optional=[NUMBER, NUMBER])
def _payment(rate: Any, periods: Any, present: Any, future: Any = 0.0, is_due: Any = 0.0) -> Any:
    grown, annuity = _growth(rate, periods, is_due)
    return np.where(rate > -1, -(future + present * grown) / annuity, np.nan)


@function("IPMT", [NUMBER, NUMBER, NUMBER, NUMBER], optional=[NUMBER, NUMBER])
def _interest(
    rate: Any, period: Any, periods: Any, present: Any, future: Any = 0.0, is_due: Any = 0.0
) -> Any:
    owed = _future(rate, period - 1, _payment(rate, periods, present, future, is_due), present, is_due)
    interest = np.where(is_due == 0, owed * rate, np.where(period == 1, 0.0, owed * rate / (1 + rate)))
    return np.where((period < 1) | (period >= periods + 1), np.nan, interest)


function("PPMT", [NUMBER, NUMBER, NUMBER, NUMBER], optional=[NUMBER, NUMBER])(
    lambda rate, period, *rest: _payment(rate, *rest) - _interest(rate, period, *rest)
)


@function("NPER", [NUMBER, NUMBER, NUMBER], optional=[NUMBER, NUMBER])
def _periods(rate: Any, payment: Any, present: Any, future: Any = 0.0, is_due: Any = 0.0) -> Value:
    paid = payment * (1 + rate * (is_due != 0))
    count = np.log(np.divide(paid - future * rate, paid + present * rate)) / np.log(1.0 + rate)
    result = settled(np.where(rate == 0, np.divide(-(present + future), payment), count))
    return failing((rate == 0) & (payment == 0), Error.DIV0, result)


@function("EFFECT", [NUMBER, NUMBER])
def _effective(rate: Any, times: Any) -> Any:
    times = np.trunc(times)
    return np.where((rate > 0) & (times >= 1), (1 + rate / times) ** times - 1, np.nan)


@function("NOMINAL", [NUMBER, NUMBER])
def _nominal(rate: Any, times: Any) -> Any:
    times = np.trunc(times)
    return np.where((rate > 0) & (times >= 1), times * (np.power(1 + rate, 1 / times) - 1), np.nan)


@function("NPV", [NUMBER, GATHERED], repeat=[GATHERED])
def _net_present(rate: Any, *flows: Any) -> Value:
    """A blank or a text among the flows takes no period."""
    numbers = gathered(flows)
    value: Any = np.float64(0)
    grown: Any = np.float64(1)
    for at, flow in enumerate(numbers.items):
        grown = grown * (np.where(numbers.counted[at], 1 + rate, 1) if at in numbers.counted else 1 + rate)
        value = value + flow / grown
    return numbers.unless_error(failing(rate == -1, Error.DIV0, settled(value)))


def _dated(flows: Block, dates: Block, name: str) -> tuple[np.ndarray, np.ndarray] | Error:
    amounts, days = only_numbers(flows, name), only_numbers(dates, name)
    if isinstance(amounts, Error) or isinstance(days, Error):
        raise Declined(f"it gives {name} cells that do not all hold numbers")
    years = (np.trunc(days) - np.trunc(days[0])) / 365
    return (amounts, years) if len(amounts) == len(days) else Error.NUM


@function("XNPV", [NUMBER, ARRAY, ARRAY])
def _dated_present(rate: Any, flows: Block, dates: Block) -> Value:
    if isinstance(found := _dated(flows, dates, "XNPV"), Error):
        return found
    if np.any(rate <= 0):
        raise Declined("it gives XNPV a rate that is not above 0, which some versions of Excel refuse")
    value = sum(amount / (1 + rate) ** time for amount, time in zip(*found))
    return unstacked(np.where((found[1] < 0).any(0), np.nan, value))


def _only_root(value_at: Callable[[Any], np.ndarray], guess: Any, has_none: np.ndarray, name: str) -> Value:
    """Excel searches from a guess, so only a root that is alone, and near enough to be found, is certain."""
    signs = np.array([np.sign(value_at(rate)) for rate in _TRIAL_RATES])
    changes = signs[:-1] * signs[1:] < 0
    low, high = _TRIAL_RATES[changes.argmax(0)], _TRIAL_RATES[changes.argmax(0) + 1]
    below = np.sign(value_at(low))
    for _ in range(52):
        middle = (low + high) / 2
        is_below = np.sign(value_at(middle)) == below
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    if (((changes.sum(0) != 1) | (low < guess - 0.4) | (low > guess + 2)) & ~has_none).any():
        raise Declined(f"its {name} has several answers, or none near its guess")
    return choose(has_none if has_none.size > 1 else bool(has_none[0]), Error.NUM, unstacked(low))


def _has_one_sign(amounts: np.ndarray) -> Any:
    return (amounts >= 0).all(0) | (amounts <= 0).all(0)


@function("IRR", [ARRAY], optional=[NUMBER], tolerance=_BY_TRIAL)
def _internal_rate(flows: Block, guess: Any = 0.1) -> Value:
    numbers = gathered([flows])
    if numbers.counted or numbers.errors or not numbers.items:
        raise Declined("it gives IRR cells that do not hold numbers in every scenario")
    amounts = table_of(numbers.items)

    def value_at(rate: Any) -> np.ndarray:
        value, factor = np.zeros(amounts.shape[1]), 1 / (1 + rate)
        for amount in amounts[::-1]:
            value = value * factor + amount
        return value

    return _only_root(value_at, guess, _has_one_sign(amounts), "IRR")


@function("XIRR", [ARRAY, ARRAY], optional=[NUMBER], tolerance=_BY_TRIAL)
def _dated_rate(flows: Block, dates: Block, guess: Any = 0.1) -> Value:
    if isinstance(found := _dated(flows, dates, "XIRR"), Error):
        return found
    amounts, years = found
    if not amounts[0].all() or (years < 0).any():
        raise Declined("the flows of its XIRR begin with 0, or its dates are out of order")
    rate = _only_root(
        lambda rate: (amounts / (1 + rate) ** years).sum(0), guess, _has_one_sign(amounts), "XIRR"
    )
    if type(rate) not in (float, np.ndarray) or np.any(rate < 0):
        raise Declined("its XIRR is not above 0, where Excel's search often fails")
    return rate


@function("RATE", [NUMBER, NUMBER, NUMBER], optional=[NUMBER, NUMBER, NUMBER], tolerance=_BY_TRIAL)
def _rate(
    periods: Any, payment: Any, present: Any, future: Any = 0.0, is_due: Any = 0.0, guess: Any = 0.1
) -> Value:
    def value_at(rate: Any) -> np.ndarray:
        return np.atleast_1d(future - _future(rate, periods, payment, present, is_due))

    amounts = np.array(np.broadcast_arrays(np.atleast_1d(payment), present, future, periods)[:3])
    return _only_root(value_at, guess, _has_one_sign(amounts), "RATE")

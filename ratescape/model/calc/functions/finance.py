"""Annuities and present values."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.frame import WORKING_NUMBERS
from ratescape.model.calc.functions.gathering import gathered, only_numbers
from ratescape.model.calc.kinds import (
    ARRAY,
    EACH_NUMBER,
    GATHERED,
    NUMBER,
)
from ratescape.model.calc.values import (
    Block,
    Value,
    decline_where,
    failing,
    filled,
    settled,
    split_by,
    summed,
    unstacked,
)

function = Group("Annuities, present values and yields")


def _growth(rate: Any, periods: Any, is_due: Any) -> tuple[Any, Any]:
    """What 1 grows to, and what 1 a period does."""
    grown = np.power(1.0 + rate, periods)
    return grown, np.where(rate == 0, periods, (1 + rate * (is_due != 0)) * (grown - 1) / rate)


def future_value(rate: Any, periods: Any, payment: Any, present: Any, is_due: Any) -> Any:
    grown, annuity = _growth(rate, periods, is_due)
    return -(present * grown + payment * annuity)


@function("FV", [NUMBER, NUMBER, NUMBER], optional=[NUMBER, NUMBER])
def _future(rate: Any, periods: Any, payment: Any, present: Any = 0.0, is_due: Any = 0.0) -> Value:
    result = settled(future_value(rate, periods, payment, present, is_due))
    return failing((rate == -1) & (periods < 0), Error.DIV0, result)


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
    owed = future_value(rate, period - 1, _payment(rate, periods, present, future, is_due), present, is_due)
    interest = np.where(is_due == 0, owed * rate, np.where(period == 1, 0.0, owed * rate / (1 + rate)))
    return np.where((period < 1) | (period >= periods + 1), np.nan, interest)


@function("PPMT", [NUMBER, NUMBER, NUMBER, NUMBER], optional=[NUMBER, NUMBER])
def _principal(rate: Any, period: Any, *loan: Any) -> Any:
    return _payment(rate, *loan) - _interest(rate, period, *loan)


def _paid_between(part: Callable[..., Any]) -> Callable[..., Value]:
    """Adds up the interest or the principal of a loan's payments, from the first to the last."""

    def total(rate: Any, periods: Any, loan: Any, first: float, last: float, is_due: float) -> Value:
        if is_due not in (0, 1) or not 1 <= first <= last:
            return Error.NUM
        if first % 1 or last > 12_000:
            raise Declined("it adds up a loan's payments from a fraction of a period, or too many of them")
        if np.any((rate > 0) & (periods * np.log1p(rate) > 12)):
            raise Declined("its loan grows so much that Excel's own answer is mostly rounding")
        found = sum(
            part(rate, float(at), periods, loan, 0.0, is_due) for at in range(int(first), int(last) + 1)
        )
        return settled(np.where((rate > 0) & (loan > 0) & (last <= periods), found, np.nan))

    return total


_LOAN = [NUMBER, NUMBER, NUMBER, EACH_NUMBER, EACH_NUMBER, EACH_NUMBER]
function("CUMIPMT", _LOAN, is_toolpak=True)(_paid_between(_interest))
function("CUMPRINC", _LOAN, is_toolpak=True)(_paid_between(_principal))


@function("FVSCHEDULE", [NUMBER, ARRAY], is_toolpak=True)
def _accumulated(amount: Any, rates: Block) -> Value:
    """A blank cell earns nothing."""
    found = only_numbers(Block(*rates.shape, list(map(filled, rates.items))))
    if isinstance(found, Error):
        return found
    for rate in found:
        amount = amount * (1 + rate)
    return unstacked(amount)


@function("NPER", [NUMBER, NUMBER, NUMBER], optional=[NUMBER, NUMBER])
def _periods(rate: Any, payment: Any, present: Any, future: Any = 0.0, is_due: Any = 0.0) -> Value:
    paid = payment * (1 + rate * (is_due != 0))
    count = np.log(np.divide(paid - future * rate, paid + present * rate)) / np.log(1.0 + rate)
    result = settled(np.where(rate == 0, np.divide(-(present + future), payment), count))
    return failing((rate == 0) & (payment == 0), Error.DIV0, result)


@function("EFFECT", [NUMBER, NUMBER], is_toolpak=True)
def _effective(rate: Any, times: Any) -> Any:
    times = np.trunc(times)
    return np.where((rate > 0) & (times >= 1), (1 + rate / times) ** times - 1, np.nan)


@function("NOMINAL", [NUMBER, NUMBER], is_toolpak=True)
def _nominal(rate: Any, times: Any) -> Any:
    times = np.trunc(times)
    return np.where((rate > 0) & (times >= 1), times * (np.power(1 + rate, 1 / times) - 1), np.nan)


@function("NPV", [NUMBER, GATHERED], repeat=[GATHERED])
def _net_present(rate: Any, *flows: Any) -> Value:
    """A blank or a text among the flows takes no period."""
    table = flows[0].table if len(flows) == 1 and type(flows[0]) is Block and not flows[0].is_cut else None
    if table is not None and np.size(rate) * len(table) < WORKING_NUMBERS:
        growth = np.cumprod(np.tile(1 + rate, (len(table), 1)), axis=0)
        return failing(rate == -1, Error.DIV0, summed(table / growth))
    numbers = gathered(flows)
    value: Any = np.float64(0)
    grown: Any = np.float64(1)
    for at, flow in enumerate(numbers.items):
        grown = grown * (np.where(numbers.counted[at], 1 + rate, 1) if at in numbers.counted else 1 + rate)
        value = value + flow / grown
    return numbers.unless_error(failing(rate == -1, Error.DIV0, settled(value)))


def dated_flows(flows: Block, dates: Block, name: str) -> tuple[np.ndarray, np.ndarray] | Error:
    """Returns the amounts and the years from the first date, each as (flow, scenario)."""
    amounts, days = only_numbers(flows), only_numbers(dates)
    if isinstance(amounts, Error) or isinstance(days, Error):
        raise Declined(f"it gives {name} cells that do not all hold numbers")
    split_by((days < 0).any(0))
    if (days < 0).any():
        return Error.NUM
    years = (np.trunc(days) - np.trunc(days[0])) / 365
    return (amounts, years) if len(amounts) == len(days) else Error.NUM


@function("XNPV", [NUMBER, ARRAY, ARRAY], is_toolpak=True)
def _dated_present(rate: Any, flows: Block, dates: Block) -> Value:
    if isinstance(found := dated_flows(flows, dates, "XNPV"), Error):
        return found
    decline_where(rate <= 0, "it gives XNPV a rate that is not above 0, which some versions of Excel refuse")
    value = sum(amount / (1 + rate) ** time for amount, time in zip(*found))
    return unstacked(np.where((found[1] < 0).any(0), np.nan, value))

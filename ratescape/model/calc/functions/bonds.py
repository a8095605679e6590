"""The price, yield and duration of a bond that pays regular coupons."""

import calendar
import datetime as dt
from typing import Any, NamedTuple

import numpy as np

from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.frame import Frame
from ratescape.model.calc.functions.dates import date_of, days_of_360, is_february_end, months_between
from ratescape.model.calc.functions.yields import BY_TRIAL, bisected
from ratescape.model.calc.kinds import EACH_NUMBER, NUMBER
from ratescape.model.calc.values import Value, decline_where, split_by, unstacked

function = Group("Bonds")

_DAYS_A_YEAR = {0: 360, 2: 360, 3: 365, 4: 360}
"""By Excel's number for the day count. With 1, each coupon period has its actual days."""
_HIGHEST_YIELD = 1.0


class _Coupons(NamedTuple):
    """Those that are still to be paid."""

    left: int
    a_year: int
    accrued: float
    """The share of the current period that has passed."""

    @property
    def times(self) -> list[float]:
        """In periods from settlement."""
        return [at + 1 - self.accrued for at in range(self.left)]


def _months_before(maturity: dt.date, months: int) -> dt.date:
    """A bond that matures at the end of a month pays at the end of a month."""
    year, month = divmod(maturity.year * 12 + maturity.month - 1 - months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    is_month_end = maturity.day == calendar.monthrange(maturity.year, maturity.month)[1]
    return dt.date(year, month + 1, last if is_month_end else min(maturity.day, last))


def _coupons(frame: Frame, settles: float, matures: float, frequency: float, basis: float) -> _Coupons | None:
    """Returns None where Excel gives #NUM!."""
    settlement, maturity = date_of(frame, settles // 1), date_of(frame, matures // 1)
    if settlement >= maturity or int(frequency) not in (1, 2, 4) or not 0 <= basis < 5:
        return None
    a_year, basis = int(frequency), int(basis)
    months = 12 // a_year
    left = months_between(settlement, maturity) // months
    while (previous := _months_before(maturity, left * months)) > settlement:
        left += 1
    if settlement == previous:
        return _Coupons(left, a_year, 0.0)
    passed = (settlement - previous).days
    if basis == 1:
        return _Coupons(
            left, a_year, passed / (_months_before(maturity, (left - 1) * months) - previous).days
        )
    if basis == 0 and is_february_end(previous) and (settlement.day == 31 or is_february_end(settlement)):
        raise Declined("it counts 30-day months from the end of February to the end of another month")
    if basis in (0, 4):
        passed = days_of_360(previous, settlement, is_european=basis == 4)
    return _Coupons(left, a_year, passed * a_year / _DAYS_A_YEAR[basis])


def _check_yield(rate: Any) -> None:
    decline_where(rate < 0, "its bond has a yield below 0, which some versions of Excel refuse")


def _clean_price(coupons: _Coupons, rate: Any, bond_yield: Any, redemption: Any) -> Any:
    coupon, interest, times = 100 * rate / coupons.a_year, bond_yield / coupons.a_year, coupons.times
    if coupons.left == 1:  # the last period is discounted at simple interest
        dirty = (redemption + coupon) / (1 + times[0] * interest)
    else:
        dirty = redemption / (1 + interest) ** times[-1] + coupon * sum((1 + interest) ** -at for at in times)
    return dirty - coupon * coupons.accrued


_BOND = [EACH_NUMBER, EACH_NUMBER, NUMBER, NUMBER, NUMBER, EACH_NUMBER]
_WITHOUT_REDEMPTION = [EACH_NUMBER, EACH_NUMBER, NUMBER, NUMBER, EACH_NUMBER]


@function("PRICE", _BOND, optional=[EACH_NUMBER], uses_frame=True, is_toolpak=True)
def _price(
    frame: Frame,
    settles: float,
    matures: float,
    rate: Any,
    bond_yield: Any,
    redemption: Any,
    frequency: float,
    basis: float = 0,
) -> Any:
    if not (coupons := _coupons(frame, settles, matures, frequency, basis)):
        return Error.NUM
    _check_yield(bond_yield)
    return np.where(
        (rate < 0) | (redemption <= 0), np.nan, _clean_price(coupons, rate, bond_yield, redemption)
    )


@function("YIELD", _BOND, optional=[EACH_NUMBER], uses_frame=True, is_toolpak=True, tolerance=BY_TRIAL)
def _yield(
    frame: Frame,
    settles: float,
    matures: float,
    rate: Any,
    price: Any,
    redemption: Any,
    frequency: float,
    basis: float = 0,
) -> Value:
    coupons = _coupons(frame, settles, matures, frequency, basis)
    split_by(is_refused := (rate < 0) | (price <= 0) | (redemption <= 0))
    if not coupons or np.any(is_refused):
        return Error.NUM
    if coupons.left == 1 and int(basis) in (2, 3):
        raise Declined("it asks YIELD about a last coupon period, with actual days in a year of fixed length")

    def excess(bond_yield: Any) -> np.ndarray:
        return np.atleast_1d(_clean_price(coupons, rate, bond_yield, redemption) - price)

    is_between = (excess(0.0) > 0) & (excess(_HIGHEST_YIELD) < 0)
    decline_where(~is_between, "its YIELD is not between 0 and 100%, where Excel's search may fail")
    return unstacked(bisected(excess, 0.0, _HIGHEST_YIELD))


@function("DURATION", _WITHOUT_REDEMPTION, optional=[EACH_NUMBER], uses_frame=True, is_toolpak=True)
def _duration(
    frame: Frame,
    settles: float,
    matures: float,
    rate: Any,
    bond_yield: Any,
    frequency: float,
    basis: float = 0,
) -> Any:
    if not (coupons := _coupons(frame, settles, matures, frequency, basis)):
        return Error.NUM
    _check_yield(bond_yield)
    value = timed = 0.0
    for number, time in enumerate(coupons.times, 1):
        flow = rate / coupons.a_year + (number == coupons.left)
        present = flow / (1 + bond_yield / coupons.a_year) ** time
        value, timed = value + present, timed + time * present
    return np.where(rate < 0, np.nan, np.divide(timed, value) / coupons.a_year)


@function("MDURATION", _WITHOUT_REDEMPTION, optional=[EACH_NUMBER], uses_frame=True, is_toolpak=True)
def _modified_duration(
    frame: Frame,
    settles: float,
    matures: float,
    rate: Any,
    bond_yield: Any,
    frequency: float,
    basis: float = 0,
) -> Any:
    duration = _duration(frame, settles, matures, rate, bond_yield, frequency, basis)
    return duration if type(duration) is Error else duration / (1 + bond_yield / int(frequency))

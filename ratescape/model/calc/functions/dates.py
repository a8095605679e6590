"""Dates. Excel takes 1900 for a leap year, so any date before March of that year is declined."""

import calendar
import datetime as dt
from typing import Any

import numpy as np

from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.frame import Frame
from ratescape.model.calc.kinds import (
    EACH_NUMBER,
    EACH_TEXT,
    LOGICAL,
    NUMBER,
)

function = Group("Dates")

_EARLY = "it works on a date before March 1900 or after 9999"


def _epoch(frame: Frame) -> dt.date:
    return dt.date(1904, 1, 1) if frame.contents.dates_from_1904 else dt.date(1899, 12, 30)


def date_of(frame: Frame, serial: float) -> dt.date:
    if not (0 if frame.contents.dates_from_1904 else 61) <= serial < 2_950_000:
        raise Declined(_EARLY)
    return _epoch(frame) + dt.timedelta(int(serial + 0.5 / 86_400))


def _serial(frame: Frame, year: int, month: int, day: int) -> float:
    """A month or a day past its end runs on into the next."""
    year, month = divmod(year * 12 + month - 1, 12)
    if not 1900 <= year <= 9999 or (year, month) < (1900, 2):
        raise Declined(_EARLY)
    serial = float((dt.date(year, month + 1, 1) - _epoch(frame)).days + day - 1)
    date_of(frame, serial)
    return serial


@function("DATE", [EACH_NUMBER, EACH_NUMBER, EACH_NUMBER], uses_frame=True)
def _from_parts(frame: Frame, year: float, month: float, day: float) -> Any:
    if any(each < 0 and each % 1 for each in (month, day)):
        raise Declined("it gives DATE a negative fraction")
    return (
        _serial(frame, int(year) + 1900 * (year < 1900), int(month), int(day))
        if 0 <= year < 10_000
        else Error.NUM
    )


def _part(frame: Frame, serial: float, which: int) -> Any:
    if serial < 0:
        return Error.NUM
    if serial < 1 and not frame.contents.dates_from_1904:  # a blank cell is 0 January 1900
        return (1900, 1, 0)[which]
    return date_of(frame, serial).timetuple()[which]


function("YEAR", [EACH_NUMBER], uses_frame=True)(lambda frame, serial: _part(frame, serial, 0))
function("MONTH", [EACH_NUMBER], uses_frame=True)(lambda frame, serial: _part(frame, serial, 1))
function("DAY", [EACH_NUMBER], uses_frame=True)(lambda frame, serial: _part(frame, serial, 2))
function("DAYS", [NUMBER, NUMBER])(
    lambda end, start: np.where((end < 0) | (start < 0), np.nan, end // 1 - start // 1)
)


@function("EOMONTH", [EACH_NUMBER, EACH_NUMBER], uses_frame=True, is_toolpak=True)
def _month_end(frame: Frame, serial: float, months: float) -> float:
    start = date_of(frame, serial)
    return _serial(frame, start.year, start.month + int(months) + 1, 0)


@function("EDATE", [EACH_NUMBER, EACH_NUMBER], uses_frame=True, is_toolpak=True)
def _months_on(frame: Frame, serial: float, months: float) -> float:
    start = date_of(frame, serial)
    return min(
        _serial(frame, start.year, start.month + int(months), start.day), _month_end(frame, serial, months)
    )


@function("DATEDIF", [EACH_NUMBER, EACH_NUMBER, EACH_TEXT], uses_frame=True)
def _between(frame: Frame, first: float, last: float, unit: str) -> Any:
    start, end = date_of(frame, first), date_of(frame, last)
    months = months_between(start, end) - (end.day < start.day)
    found = {"d": (end - start).days, "m": months, "y": months // 12, "ym": months % 12}
    if unit.lower() not in found:
        raise Declined(f'it asks DATEDIF for "{unit}"')
    return found[unit.lower()] if start <= end else Error.NUM


def is_february_end(day: dt.date) -> bool:
    return day.month == 2 and day.day == calendar.monthrange(day.year, 2)[1]


def _actual_year(start: dt.date, end: dt.date) -> float:
    years = range(start.year, end.year + 1)
    if start.year != end.year and (end.year - 1, end.month, end.day) <= (start.year, start.month, start.day):
        return 365 + any(calendar.isleap(year) and start <= dt.date(year, 2, 29) <= end for year in years)
    return 365 + sum(map(calendar.isleap, years)) / len(years)


@function("YEARFRAC", [EACH_NUMBER, EACH_NUMBER], optional=[EACH_NUMBER], uses_frame=True, is_toolpak=True)
def _year_fraction(frame: Frame, one: float, other: float, basis: float = 0) -> Any:
    """By the rules that Wheeler (2008) found Excel to follow."""
    start, end = sorted((date_of(frame, one), date_of(frame, other)))
    if not 0 <= basis < 5:
        return Error.NUM
    if 1 <= basis < 4:
        return (end - start).days / (_actual_year(start, end), 360, 365)[int(basis) - 1]
    first, last = min(start.day, 30), min(end.day, 30) if basis >= 4 or start.day >= 30 else end.day
    if basis < 1 and is_february_end(start):
        first, last = 30, 30 if is_february_end(end) else last
    return (30 * months_between(start, end) + last - first) / 360


def months_between(start: dt.date, end: dt.date) -> int:
    """Counts from one month to the other, whatever the days."""
    return (end.year - start.year) * 12 + end.month - start.month


def days_of_360(start: dt.date, end: dt.date, is_european: bool) -> int:
    first = 30 if is_february_end(start) and not is_european else min(start.day, 30)
    last = min(end.day, 30) if is_european or first == 30 else end.day
    return 30 * months_between(start, end) + last - first


@function("DAYS360", [EACH_NUMBER, EACH_NUMBER], optional=[LOGICAL], uses_frame=True)
def _days_of_360(frame: Frame, first: float, last: float, is_european: Any = False) -> Any:
    start, end = date_of(frame, first), date_of(frame, last)
    if start > end and (max(start.day, end.day) == 31 or is_february_end(start) or is_february_end(end)):
        raise Declined("its DAYS360 counts backwards from or to the end of a month")
    return np.where(is_european, days_of_360(start, end, True), days_of_360(start, end, False))

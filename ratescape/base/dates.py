"""Dates as people write them. The order of day and month is settled by a whole column, never by one cell."""

import calendar
import datetime as dt
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from ratescape.base import cells
from ratescape.base.errors import RatescapeError

_MONTH_NAMES = (
    "jan january januar janvier janv ene enero gen gennaio",
    "feb february februar février févr fevr febrero febbraio",
    "mar march märz mär mrz mars marzo mrt",
    "apr april avril avr abr abril aprile",
    "may mai mayo mag maggio mei maj",
    "jun june juni juin junio giu giugno",
    "jul july juli juillet juil julio lug luglio",
    "aug august août aout ago agosto",
    "sep sept september septembre septiembre set settembre",
    "oct october okt oktober octobre octubre ott ottobre",
    "nov november novembre noviembre",
    "dec december dez dezember décembre déc dic diciembre dicembre",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_CLOCK = re.compile(r"[t ]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_YEAR_FIRST = re.compile(r"(\d{4})[-/. 年] ?(\d{1,2})[-/. 月] ?(\d{1,2})[.日]?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_MONTH_ONLY = re.compile(r"(\d{4})(?:-?m|[-/])(\d{1,2})|(\d{1,2})[-/](\d{4})")
_QUARTER = re.compile(r"(\d{4})[ :./-]?q([1-4])|q([1-4])[ /-]?(\d{4})")
_JAPANESE = re.compile(r"([shr])(\d{1,2})\.(\d{1,2})\.(\d{1,2})")
_ERAS = {"s": 1925, "h": 1988, "r": 2018}  # the year before each began
EXCEL_EPOCH = dt.date(1899, 12, 30)


def month_end(year: int, month: int) -> dt.date:
    return dt.date(year, month, calendar.monthrange(year, month)[1])


def month_named(cell: object) -> int | None:
    return _MONTHS.get(cells.text(cell).lower().rstrip("."))


def _year(digits: str) -> int:
    """A two-digit year is the latest one that is not past next year."""
    if len(digits) > 2:
        return int(digits)
    return int(digits) + (2000 if 2000 + int(digits) <= dt.date.today().year + 1 else 1900)


def _with_month_name(words: str) -> dt.date | None:
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b| de\b", "", words))
    names = [part for part in parts if not part.isdecimal()]
    digits = [part for part in parts if part.isdecimal()]
    if len(names) != 1 or names[0] not in _MONTHS or any(len(part) > 4 for part in digits):
        return None
    month = _MONTHS[names[0]]
    if len(digits) == 1 and (len(digits[0]) == 4 or (len(digits[0]) == 2 and parts[0] in names)):
        return month_end(_year(digits[0]), month)
    if len(digits) == 2:
        day, year = reversed(digits) if len(digits[0]) == 4 else digits
        return dt.date(_year(year), month, int(day))
    return None


def parse(cell: object, day_first: bool) -> dt.date | None:
    """The date in a cell, if it holds one. A month or a quarter alone stands for its last day."""
    if isinstance(cell, dt.date):
        return None if cell != cell else dt.date(cell.year, cell.month, cell.day)  # NaT differs from itself
    words = f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else cells.text(cell).lower()
    words = _WEEKDAY.sub("", _CLOCK.sub("", words))
    with suppress(ValueError):
        if found := _YEAR_FIRST.fullmatch(words):
            date = dt.date(*(int(part) for part in found.groups() if part))
            return date if 1600 < date.year < 2300 else None
        if found := _YEAR_LAST.fullmatch(words):
            day, month = (found[1], found[3]) if day_first else (found[3], found[1])
            return dt.date(_year(found[4]), int(month), int(day))
        if found := _JAPANESE.fullmatch(words):
            return dt.date(_ERAS[found[1]] + int(found[2]), int(found[3]), int(found[4]))
        if found := _MONTH_ONLY.fullmatch(words):
            return month_end(int(found[1] or found[4]), int(found[2] or found[3]))
        if found := _QUARTER.fullmatch(words):
            return month_end(int(found[1] or found[4]), 3 * int(found[2] or found[3]))
        if found := re.fullmatch(r"((?:19|20|21)\d\d)(\d\d)", words):
            return month_end(int(found[1]), int(found[2]))
        if re.fullmatch(r"\d{5}", words) and 10_000 < int(words) < 80_000:
            return EXCEL_EPOCH + dt.timedelta(int(words) + 1462 * isinstance(cell, cells.Serial1904))
        return _with_month_name(words)
    return None


def is_date(cell: object) -> bool:
    return parse(cell, False) is not None or parse(cell, True) is not None


def is_year(cell: object) -> bool:
    """Whether it is a calendar year, and nothing more."""
    return 1900 <= (cells.whole_number(cell) or 0) < 2200


class EitherOrder(RatescapeError):
    """Nothing shows whether the day or the month comes first."""


def parse_column(column: Sequence[object], order: str, place: Callable[[int], str]) -> list[dt.date]:
    """Every cell's date. `order` is dmy, mdy, or auto to let days past the 12th decide."""
    by_day = [parse(cell, True) for cell in column]
    by_month = [parse(cell, False) for cell in column]
    if order == "auto":
        misses = by_day.count(None) - by_month.count(None)
        doubtful = [row for row, pair in enumerate(zip(by_day, by_month)) if pair[0] != pair[1]]
        # Nobody writes 01.02.2024 month first.
        if not misses and doubtful and "." not in cells.text(column[doubtful[0]])[:3]:
            raise EitherOrder(
                f"{place(doubtful[0])}: {cells.shown(column[doubtful[0]])} could be day/month or month/day, "
                "and no other date settles it."
            )
        order = "mdy" if misses > 0 else "dmy"
    dates = by_day if order == "dmy" else by_month
    if None in dates:
        row = dates.index(None)
        problem = (
            "has day and month in another order than the rest" if is_date(column[row]) else "is not a date"
        )
        raise RatescapeError(f"{place(row)}: {cells.shown(column[row])} {problem}. Write it as 2024-12-31.")
    return [date for date in dates if date]

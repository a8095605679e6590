"""The one place where a cell, as people type it, becomes a number."""

import math
import re
import unicodedata
from collections.abc import Iterable
from numbers import Real
from typing import Any

from ratescape.base.errors import RatescapeError

EXCEL_ERRORS = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2045: "#SPILL!",
    2050: "#CALC!",
}
COM_ERROR_BASE = -2146828288

MISSING_MARKS = frozenset(
    {"", ".", "..", "...", "-", "--", "---", ":", "*", "nd", "n.d.", "n/d", "na", "n/a", "n.a.", "n.a"}
    | {"#n/a", "#n/a n/a", "#na", "#nv", "<na>", "nan", "null", "none", "nil", "nc", "missing", "no data"}
    | {"holiday", "bank holiday", "k.a.", "\\n"}
)
_SENTINELS = frozenset({-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0})
_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("\ufeff\u200b\u200e\u200f", ""))
_NUMBER = re.compile(r"([+-]?) ?((?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)(-?) ?(%|pct|percent|bps?)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[, '_]\d{3})+")


class Percent(float):
    """A number that came with a percent sign or format, and so is known to be a decimal now."""


class Serial1904(float):
    """A number that may be a date, in a workbook that counts its dates from 1904."""


UNCALCULATED = "a formula that was never calculated"
CALCULATE = "Open the workbook in Excel and save it, and then read it again."


def from_1904(cell: Any) -> Any:
    return Serial1904(cell) if type(cell) in (int, float) and 10_000 < cell < 80_000 else cell


def com_error(cell: object) -> int | None:
    """Excel's error number, if `cell` is an error value as COM delivers one."""
    if type(cell) is int and 2000 <= cell - COM_ERROR_BASE < 2100:
        return cell - COM_ERROR_BASE
    return None


def text(cell: object) -> str:
    """The cell as text, with ordinary spaces and minus signs and nothing around it."""
    if cell is None:
        return ""
    words = str(cell)
    if not words.isascii():
        words = unicodedata.normalize("NFKC", words.translate(_DASHES))
    return " ".join(words.split()).removeprefix("'")


def as_text(cell: object) -> str:
    """As `text`, with a whole number as a sheet shows it."""
    return f"{cell:.15g}" if isinstance(cell, float) else text(cell)


def last_words(row: Iterable[object]) -> str:
    """The last text among these cells that is not an error, or "" if there is none."""
    texts = [text(cell) for cell in row if isinstance(cell, str) and cell.strip() and cell[0] != "#"]
    return texts[-1] if texts else ""


def shown(cell: object) -> str:
    """The cell as a message quotes it."""
    words = f"{cell:g}" if isinstance(cell, float) else text(cell)
    return f"'{words[:40]}...'" if len(words) > 43 else f"'{words}'"


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not text(cell))


def from_percent(value: Any) -> Any:
    """A number or array over 100, such that 4.58% and 0.0458 are the same float."""
    return (value * 1e13 + 0.5) // 1 / 1e15


def number(cell: object) -> float | None:
    """The cell's number: NaN for a mark that means "missing", None for anything else."""
    if isinstance(cell, float):
        return None if math.isinf(cell) else cell
    if isinstance(cell, bool):
        return None
    if isinstance(cell, Real):
        return float(cell)
    words = text(cell).lower()
    if words in MISSING_MARKS:
        return math.nan
    if words.startswith("(") and words.endswith(")"):
        words = "-" + words[1:-1]
    found = _NUMBER.fullmatch(words)
    if not found:
        return None
    sign, digits, trailing, unit = found.groups()
    value = float(digits.replace(",", ".")) * (-1 if "-" in sign + trailing else 1)
    if abs(value) > 1e290:
        return None
    if unit:
        return Percent(from_percent(value / 100 if unit.startswith("b") else value))
    return value


def reads_two_ways(cell: object) -> bool:
    """Whether its comma could mark thousands or decimals, as in 1,500."""
    return isinstance(cell, str) and bool(re.fullmatch(r"[-+(]? ?[1-9]\d{0,2},\d{3}[-)]?", text(cell)))


def is_number(cell: object) -> bool:
    value = number(cell)
    return value is not None and not math.isnan(value)


def quote(cell: object) -> float | None:
    """As `number`, for a rate in a data file, where -999 and its like also mean "missing"."""
    value = number(cell)
    return math.nan if value in _SENTINELS else value


def require_number(cell: object) -> float:
    value = number(cell)
    if value is None and cell == UNCALCULATED:
        raise RatescapeError(f"this is {UNCALCULATED}. {CALCULATE}")
    if value is None or math.isnan(value):
        raise RatescapeError(f"{shown(cell)} is not a number. Type one, such as 0.035 or 3.5%.")
    return value


def whole_number(cell: object) -> int | None:
    """The cell's whole number, which may be written 10,000."""
    if isinstance(cell, str) and _GROUPED.fullmatch(text(cell)):
        return int(re.sub(r"\D", "", cell))
    value = number(cell)
    if value is None or not float(value).is_integer() or abs(value) >= 2**53:
        return None
    return int(value)


def split_list(cell: object) -> list[Any]:
    """The items of a list typed in one cell. Semicolons leave commas free to be decimal marks."""
    if isinstance(cell, str):
        words = text(cell).strip("[]")
        return [item.strip() for item in words.split(";" if ";" in words else ",") if item.strip()]
    return list(cell) if hasattr(cell, "__iter__") else [cell]


def counted(count: int, noun: str) -> str:
    """1 scenario, 1,000 scenarios."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Any, most: int = 8) -> str:
    """Items for a sentence, cut short when there are many."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more

"""Reads one column of the policies as the values that the model's cell is to take."""

import datetime as dt
import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ratescape.base import cells, dates
from ratescape.base.errors import RatescapeError
from ratescape.model.book.values import ERRORS, Plain

Place = Callable[[int], str]
"""Where the policy at that place in the column is, for the user."""

_GROUPED = {
    mark: re.compile(rf"[-+(]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{point}\d*)?[-)]?")
    for mark, point in (",.", ".,")
}
_DRESSING = re.compile(r"[$€£¥\s'’]")
_TRUTHS = {"true": True, "false": False}


class Target(NamedTuple):
    """The model's cell."""

    name: str
    held: Plain
    is_date: bool
    epoch: dt.date


def _is_missing(cell: Any) -> bool:
    return cells.is_blank(cell) or (isinstance(cell, float) and math.isnan(cell))


def _thousands_mark(texts: Sequence[str], held: Plain, place: Place) -> str:
    """Returns a comma or a point, whichever is not the column's decimal mark."""
    for text in texts:
        if "," in text and not _GROUPED[","].fullmatch(text):
            return "."
        if "." in text and not _GROUPED["."].fullmatch(text):
            return ","
        if text.count(",") > 1 or text.count(".") > 1:
            return "," if text.count(",") > 1 else "."
    doubtful = next((at for at, text in enumerate(texts) if "," in text), None)
    if doubtful is not None and not (type(held) is float and abs(held) >= 1000):
        raise RatescapeError(
            f"{place(doubtful)}: the comma in {texts[doubtful]} could mark thousands or decimals, and no "
            "other number settles it. Save the column with no thousands separator."
        )
    if type(held) is float and abs(held) >= 1000 and doubtful is None and any("." in text for text in texts):
        at = next(at for at, text in enumerate(texts) if "." in text)
        raise RatescapeError(
            f"{place(at)}: the point in {texts[at]} could mark thousands or decimals, and no other number "
            "settles it. Save the column with no thousands separator, or with two decimals."
        )
    return ","


def _numbers(column: Sequence[Any], target: Target, place: Place) -> list[Plain]:
    texts = [_DRESSING.sub("", cell) if isinstance(cell, str) else "" for cell in column]
    mark, numbers = _thousands_mark(texts, target.held, place), list[Plain]()
    for at, (cell, text) in enumerate(zip(column, texts)):
        number = cells.number((text.replace(mark, "") if _GROUPED[mark].fullmatch(text) else text) or cell)
        if number is None or math.isnan(number):
            what = "is blank" if _is_missing(cell) else f"holds {cells.shown(cell)}"
            raise RatescapeError(
                f"{place(at)} {what}, and {target.name} needs a number. Type one there, or delete that "
                "policy."
            )
        numbers.append(float(number))
    return numbers


def _serials(column: Sequence[Any], target: Target, place: Place) -> list[Plain]:
    try:
        days = dates.parse_column(column, "auto", place)
    except dates.EitherOrder as doubt:
        raise RatescapeError(f"{doubt} Write the dates as 2024-12-31.") from None
    return [float(day.toordinal() - target.epoch.toordinal()) for day in days]


def _truths(column: Sequence[Any], target: Target, place: Place) -> list[Plain]:
    truths = [_TRUTHS.get(str(cell).strip().lower()) for cell in column]
    if None in truths:
        raise RatescapeError(
            f"{place(truths.index(None))} is neither TRUE nor FALSE, as {target.name} needs. Type one of "
            "those."
        )
    return list(truths)


def _texts(column: Sequence[Any], place: Place) -> list[Plain]:
    texts: list[Plain] = [None if _is_missing(cell) else cells.as_text(cell).strip() for cell in column]
    for at, text in enumerate(texts):
        if text in ERRORS:
            raise RatescapeError(f"{place(at)} holds the error {text}. Correct it, or delete that policy.")
    return texts


def values_for(column: Sequence[Any], target: Target, place: Place) -> list[Plain]:
    """What the model's cell holds now decides the kind. If it is blank, the column's first values do."""
    sample = [cell for cell in column[:200] if not _is_missing(cell)]
    numbers = sum(map(cells.is_number, sample))
    if type(target.held) is str:
        return _texts(column, place)
    if type(target.held) is bool:
        return _truths(column, target, place)
    are_dates = sum(dates.is_date(cell) and not cells.is_number(cell) for cell in sample)
    are_compact_dates = target.is_date and all(
        re.fullmatch(r"(19|20)\d{6}", cells.as_text(cell)) for cell in sample
    )
    if are_compact_dates and sample:
        column = [re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", cells.as_text(cell)) for cell in column]
    if 2 * are_dates > len(sample) or (are_compact_dates and sample):
        return _serials(column, target, place)
    if target.held is None and 2 * numbers < len(sample):
        return _texts(column, place)
    return _numbers(column, target, place)

"""Turns the cells of one column of a scenario table into an array."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ratescape.base import cells, dates
from ratescape.base.errors import RatescapeError
from ratescape.base.types import Flags, Floats
from ratescape.files import rates

Place = Callable[[int], str]


def complete(column: np.ndarray, place: Place, what: str) -> tuple[Floats, Flags]:
    values, signed = rates.numbers(
        column.tolist() if column.dtype == object else column, place, may_be_empty=False
    )
    for row in np.flatnonzero(np.isnan(values)).tolist():
        raise RatescapeError(
            f"{place(row)}: {what} is missing. Ratescape never fills one in: put it back in the file."
        )
    return values, signed


def scenario_number(cell: Any) -> int | None:
    number = cells.whole_number(cell)
    named = re.fullmatch(r"[^\W\d]\D*?(\d{1,15})", cells.text(cell))  # S17, path_17
    return int(named[1]) if number is None and named else number


def scenario_numbers(column: np.ndarray, place: Place, names: dict[Any, int]) -> np.ndarray:
    """A name is given as minus its place in `names`, counted from 1."""
    if column.dtype.kind in "fiu" and ((column >= 0) & (column < 2**53) & (column == np.round(column))).all():
        return column.astype(np.int64)
    known: dict[Any, int] = {}
    for row, cell in enumerate(column.tolist()):
        if cell in known:
            continue
        if (number := cells.whole_number(cell)) is not None and number >= 0:
            known[cell] = number
        elif isinstance(cell, str) and cells.number(cell) is None:
            known[cell] = -1 - names.setdefault(cells.text(cell), len(names))
        else:
            raise RatescapeError(
                f"{place(row)}: {cells.shown(cell)} is not a scenario number. Number the scenarios 1, 2, 3 "
                "..."
            )
    return np.array([known[cell] for cell in column.tolist()], dtype=np.int64)


def text_codes(
    column: np.ndarray, known: dict[Any, int], text: Callable[[Any], str] = cells.text
) -> np.ndarray:
    """Text as numbers, so that millions of rows do not hold millions of strings."""
    texts = column.tolist()
    own = {cell: known.setdefault(text(cell), len(known)) for cell in dict.fromkeys(texts) if cell == cell}
    blank = known.setdefault("", len(known))
    return np.array([own.get(cell, blank) for cell in texts], dtype=np.int32)


def date_text(cell: Any) -> str:
    return str(dates.parse(cell, False)) if isinstance(cell, cells.Serial1904) else cells.as_text(cell)

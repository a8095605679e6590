"""Finds the formulas of a workbook that was never calculated. A program that writes one stores nothing for
each formula, or a dummy 0, which would pass for a rate of 0%."""

import re
from collections.abc import Iterable

from ratescape.base.cells import CALCULATE, UNCALCULATED
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid, Row, column_number
from ratescape.base.our_sheets import is_our_sheet
from ratescape.files.package import Package

_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>([^<]*)</[\w:]+>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_ADDRESS = re.compile(rb'\br="([A-Z]+)(\d+)"')


def cells_in(package: Package, sheet: str) -> list[tuple[int, int]]:
    """Each one's row and column."""
    text = package.archive.read(package.sheets[sheet]) if package.sheets.get(sheet) else b""
    if b"<f" not in text and b":f" not in text[text.find(b"sheetData") :]:
        return []
    found = [each for each in _FORMULA.findall(text) if each[1] != b"NA()"]
    is_asked = re.search(rb'fullCalcOnLoad="(1|true)"', package.archive.read(package.workbook))
    has_dummies = is_asked and all(value in (b"", b"0") for _, _, value in found)
    own = (head for head, _, value in found if (has_dummies and value) or not (value or b't="str"' in head))
    places = filter(None, map(_ADDRESS.search, own))
    return [(int(place[2]) - 1, column_number(place[1].decode())) for place in places]


def marked(rows: Iterable[Row], places: list[tuple[int, int]]) -> list[Row]:
    made = [list(row) for row in rows]
    for row, column in places:
        made += [[] for _ in range(row + 1 - len(made))]
        made[row] += [None] * (column + 1 - len(made[row]))
        made[row][column] = UNCALCULATED
    return list(made)


def fault_in(grid: Grid) -> RatescapeError | None:
    """Our own sheets have formulas that no reading needs."""
    for line, row in enumerate(grid.rows if grid.is_uncalculated and not is_our_sheet(grid.sheet) else ()):
        if UNCALCULATED in row:
            return RatescapeError(
                f"{grid.place(line, row.index(UNCALCULATED))}: this formula was never calculated, so the "
                f"file does not hold its value. {CALCULATE}"
            )
    return None

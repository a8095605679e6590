"""Reads a workbook's inputs by their defined names, from a file or from live Excel."""

import math
from dataclasses import replace
from typing import Any

from ratescape import catalogue
from ratescape.base import cells, kinds, maturities
from ratescape.base.errors import RatescapeError, at
from ratescape.base.grid import Book, Grid
from ratescape.base.settings import Entries, Entry, Settings
from ratescape.curves.curve import BASES, Curve
from ratescape.curves.plausibility import check_scale
from ratescape.curves.reversion import ReversionPoint
from ratescape.generators import GENERATORS
from ratescape.generators.calibration import Calibration
from ratescape.measures.realism import MEASURES, Figures
from ratescape.sheets import calibration, setup
from ratescape.sheets.values import name_of


def is_ours(book: Book) -> bool:
    """Whether the workbook has Ratescape's inputs, in a format that this version reads."""
    grid = book.named("RS_Format")
    if grid is None:
        return False
    version = cells.whole_number(grid.first())
    if version is None or version < 1:
        raise RatescapeError(
            f"{grid.place(0, 0)}: this cell holds the workbook's format. Put {setup.FORMAT} back in it."
        )
    if version > setup.FORMAT:
        raise RatescapeError(
            f"{grid.place(0, 0)}: a newer Ratescape made this workbook (format {version}). Upgrade "
            "Ratescape to use it."
        )
    return True


def value_of(book: Book, name: str) -> Any:
    grid = book.named(name)
    return None if grid is None or cells.is_blank(grid.first()) else grid.first()


def whole_range(book: Book, name: str, open_right: bool = True) -> Grid | None:
    """A name's cells. Anything typed just past them would be left out in silence, so it is refused."""
    grid = book.named(name, margin=1)
    if grid is None:
        return None
    rows = list(grid.rows)
    height, width = len(rows) - 1, len(rows[0]) - 1
    outside = [(height, column) for column in range(width)]
    if open_right:
        outside += [(row, width) for row in range(height)]
    for row, column in outside:
        if not cells.is_blank(rows[row][column]):
            raise RatescapeError(
                f"{grid.place(row, column)}: this lies just outside the cells named {name}, and would be "
                "left out. Insert rows or columns inside them to make room, or clear this cell."
            )
    return replace(grid, rows=[row[:width] for row in rows[:height]])


def _entry(book: Book, name: str, is_table: bool) -> Entry | None:
    grid = whole_range(book, name) if is_table else book.named(name)
    rows = list(grid.rows) if grid else []
    if grid is None or all(cells.is_blank(cell) for row in rows for cell in row):
        return None
    if is_table:
        return Entry(grid, grid.place(0, 0))
    if len(rows) == 2 and len(rows[0]) > 1:  # maturities over their values
        return Entry(list(zip(*rows)), grid.place(1, 0))
    values = [cell for row in rows for cell in row if not cells.is_blank(cell)]
    return Entry(values[0] if len(values) == 1 else values, grid.place(0, 0))


def entries(book: Book) -> Entries:
    """The settings that are filled in."""
    found = {
        name: _entry(book, name_of(name), setting.is_table) for name, setting in catalogue.DECLARED.items()
    }
    return {name: entry for name, entry in found.items() if entry}


def stored_calibration(book: Book) -> Calibration | None:
    parameters = {}
    for generator, model in GENERATORS.items():
        own = {
            each.name: _entry(book, calibration.name_of(generator, each.name), each.is_table)
            for each in model.uses
        }
        if any(own.values()):
            parameters[generator] = {name: entry for name, entry in own.items() if entry}
    source = cells.text(value_of(book, calibration.SOURCE)) or "a history"
    found = Calibration(source, parameters, history_figures(book), _reversion_points(book))
    return found if parameters or found.figures or found.reversion_points else None


def _reversion_points(book: Book) -> dict[int, ReversionPoint]:
    if (grid := book.named(calibration.REVERSION_POINTS)) is None:
        return {}
    points = {}
    for line, row in enumerate(list(grid.rows)[1:], 1):
        with at(grid.place(line, 0)):
            year, median, long_mean, short_mean = map(cells.require_number, row[:4])
        points[int(year)] = ReversionPoint(int(year), median, long_mean, short_mean, cells.text(row[-1]))
    return points


def history_figures(book: Book) -> Figures | None:
    """Those of the history that the workbook was calibrated to."""
    grid = book.named(calibration.HISTORY)
    column = [row[0] for row in grid.rows] if grid else []
    if len(column) != 2 + len(MEASURES) or not (changes := cells.whole_number(column[1])):
        return None
    values = [math.nan if (value := cells.number(cell)) is None else value for cell in column[2:]]
    return Figures(cells.text(column[0]), changes, values)


def start_curve(book: Book, settings: Settings, name: str = "RS_Curve") -> Curve:
    """`name` is that of its maturities and rates, and begins the names of its date, basis and source."""
    grid = whole_range(book, name, open_right=False)
    if grid is None:
        raise RatescapeError(
            "The name RS_Curve is missing. Give that name to the start curve's maturities and rates on RS "
            "Setup."
        )
    years, rates, places, unquoted = [], [], [], []
    for row, (term, *rest) in enumerate(grid.rows):
        cell = rest[0] if rest else None
        if cells.is_blank(term) and cells.is_blank(cell):
            continue
        with at(grid.place(row, 0)):
            years.append(maturities.snap(maturities.parse(term)))
        with at(grid.place(row, 1)):
            rates.append(math.nan if cells.is_blank(cell) else cells.require_number(cell))
        places.append(grid.place(row, 1))
        if cells.is_blank(cell):
            unquoted.append(maturities.label(years[-1]))
    check_scale(years, [rates], lambda _, column: places[column])
    source = cells.text(value_of(book, f"{name}_Source")) or setup.NAME
    if all(map(math.isnan, rates)):  # so that the refusal names the first cell
        source = grid.place(0, 1)
    return Curve.from_quotes(
        years,
        rates,
        _parsed(book, f"{name}_Basis", kinds.choice(*BASES), "the basis") or "par",
        coupons=int(settings["coupons"]),
        carry=settings["no_solution"] == "last",
        interpolation=settings["interpolation"],
        date=_parsed(book, f"{name}_Date", kinds.DATE, "the date"),
        source=source,
        places=places,
        notes=[f"The start curve has no rate at {cells.listed(unquoted)}."] if unquoted else [],
    )


def _parsed(book: Book, name: str, kind: kinds.Kind, what: str) -> Any:
    entry = _entry(book, name, is_table=False)
    if entry is None:
        return None
    with at(entry.place):
        return kind.parse(entry.raw, what)

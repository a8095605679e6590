"""Reads back from RS Run how a workbook's scenarios were made."""

from itertools import takewhile
from typing import Any

from ratescape import catalogue
from ratescape.base import cells
from ratescape.base.grid import Book
from ratescape.base.our_sheets import area_name
from ratescape.base.settings import Entries, Entry
from ratescape.curves.curve import Curve
from ratescape.scenarios import about
from ratescape.sheets import record
from ratescape.sheets.reading import value_of


def _rows(book: Book) -> list[list[Any]]:
    grid = book.named(area_name(record.NAME))
    return [[*row, None] for row in grid.rows] if grid else []


def _under(rows: list[list[Any]], heading: str) -> list[list[Any]]:
    """Returns the rows from that heading to the next blank one."""
    start = next((at + 1 for at, row in enumerate(rows) if row[0] == heading), len(rows))
    return list(takewhile(lambda row: not all(map(cells.is_blank, row)), rows[start:]))


def entries(book: Book) -> Entries:
    """Returns the settings that were not at their defaults."""
    rows, found = _rows(book), {}
    for name, value, *_ in (*_under(rows, "Subset"), *_under(rows, "Settings")):
        setting = catalogue.DECLARED.get(name)
        if setting is None or value in (record.BLANK, record.NOT_USED):
            continue
        if raw := (_under(rows, f"Table: {name}") if setting.is_table else None):
            found[name] = Entry(raw, f"{record.NAME}, {name}")
        elif not setting.is_table:
            found[name] = Entry(value, f"{record.NAME}, {name}")
    return catalogue.changed(catalogue.DEFAULTS.updated(found), *catalogue.SECTIONS)


def imported_from(book: Book) -> str:
    """Returns the name of the file that the scenarios were read from, or "" if they were generated."""
    return next((cells.text(row[1]) for row in _rows(book) if row[0] == "Imported from"), "")


def start_curve(book: Book) -> Curve | None:
    """None up to version 0.2, which kept the start only on RS Setup."""
    start = about.start_in(value_of(book, record.ABOUT))
    return start.curve if start else None

"""Rows of cells that know where they came from, whether a text file, a workbook file or live Excel."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple, Protocol

from ratescape.base.errors import RatescapeError

Row = Sequence[Any]


def column_letters(column: int) -> str:
    """A for column 0, AA for column 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


class Area(NamedTuple):
    """A rectangle of cells, counted from 0."""

    top: int
    left: int
    height: int = 1
    width: int = 1

    @property
    def bottom(self) -> int:
        return self.top + self.height

    @property
    def right(self) -> int:
        return self.left + self.width

    def address(self, sheet: str = "") -> str:
        first = f"${column_letters(self.left)}${self.top + 1}"
        last = f"${column_letters(self.right - 1)}${self.bottom}"
        cells = first if first == last else f"{first}:{last}"
        return "'" + sheet.replace("'", "''") + f"'!{cells}" if sheet else cells

    def place(self, sheet: str) -> str:
        """As a message names it."""
        return f"{sheet}!{self.address().replace('$', '')}"

    def within(self, other: "Area") -> "Area | None":
        """The part that lies inside `other`."""
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        return Area(top, left, bottom - top, right - left) if bottom > top and right > left else None

    @classmethod
    def around(cls, areas: Sequence["Area"]) -> "Area":
        top, left = min(each.top for each in areas), min(each.left for each in areas)
        return cls(
            top, left, max(each.bottom for each in areas) - top, max(each.right for each in areas) - left
        )

    def bands(self, cells: int) -> Iterator["Area"]:
        """Whole rows, about `cells` cells at a time."""
        rows = max(1, cells // self.width)
        for top in range(self.top, self.bottom, rows):
            yield self._replace(top=top, height=min(rows, self.bottom - top))


class Cell(NamedTuple):
    sheet: str
    row: int
    column: int

    @property
    def area(self) -> Area:
        return Area(self.row, self.column)

    def __str__(self) -> str:
        return self.area.place(self.sheet)


class Ref(NamedTuple):
    """A range: a rectangle of cells on one sheet."""

    sheet: str
    area: Area

    def __str__(self) -> str:
        return self.area.place(self.sheet)

    def holds(self, cell: Cell) -> bool:
        top, left, height, width = self.area
        return cell[0] == self.sheet and top <= cell[1] < top + height and left <= cell[2] < left + width

    def cells(self) -> list[Cell]:
        columns = range(self.area.left, self.area.right)
        return [Cell(self.sheet, row, at) for row in range(self.area.top, self.area.bottom) for at in columns]

    @property
    def first(self) -> Cell:
        return Cell(self.sheet, self.area.top, self.area.left)

    @property
    def size(self) -> int:
        return self.area.height * self.area.width

    @property
    def address(self) -> str:
        """As the user would type it, with quotes round a sheet's name that needs them."""
        sheet = (
            self.sheet
            if re.fullmatch(r"[A-Za-z_]\w*", self.sheet)
            else "'" + self.sheet.replace("'", "''") + "'"
        )
        return self.area.place(sheet)

    @property
    def formula(self) -> str:
        """What a defined name holds if it refers to this range."""
        return "=" + self.area.address(self.sheet)

    @property
    def cell(self) -> Cell | None:
        """The range's only cell, or None if it has several."""
        return self.first if self.area[2:] == (1, 1) else None


_REFERENCE = re.compile(
    r"(?:'((?:[^']|'')+)'|([^'!,;()=#\s\[]+))!\$?([A-Z]+)\$?(\d+)(?::\$?([A-Z]+)\$?(\d+))?"
)


def areas_of(name: str, formula: str) -> list[Ref]:
    """The sheets and cells that a defined name's formula refers to."""
    found = _REFERENCE.findall(formula)
    if not found or _REFERENCE.sub("", formula).strip("=,;() "):
        raise RatescapeError(
            f"The name {name} refers to {formula}, which is not a plain range of cells. Point it at its "
            "cells again, or delete it, under Formulas > Name Manager."
        )
    areas = []
    for quoted, plain, first_column, first_row, last_column, last_row in found:
        left, right = (column_number(letters) for letters in (first_column, last_column or first_column))
        top, bottom = int(first_row), int(last_row or first_row)
        areas.append(
            Ref(plain or quoted.replace("''", "'"), Area(top - 1, left, bottom - top + 1, right - left + 1))
        )
    return areas


def area_named(name: str, formula: str | None) -> Ref | None:
    """Where one of our names is; None if the workbook lacks it, or its sheet has been deleted.

    A setting that has lost its cells is an error instead, since its default must not slip in unseen.
    """
    if formula is None or (formula.lstrip("=").startswith("#REF!") and not name.startswith("RS_Set_")):
        return None
    return areas_of(name, formula)[0]


def column_number(letters: str) -> int:
    """The reverse of `column_letters`."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


@dataclass(frozen=True)
class Grid:
    name: str
    rows: Iterable[Row]
    """Can be gone through more than once. A large file is read again each time, not held."""
    place: Callable[[int, int], str]
    """Where the cell at a row and column, counted from 0, is for the user."""
    about: int = 0
    """Roughly how many rows there are, where reading them is slow enough to show progress."""
    sheet: str = ""
    """Its name among the sheets of a workbook, or the files of a zip."""
    is_hidden: bool = False
    left: int = 0
    """The sheet's own column that its first one is."""
    top: int = 0
    may_be_uncalculated: bool = False
    """It has formulas, which may never have been calculated."""

    @classmethod
    def on_sheet(cls, sheet: str, rows: Iterable[Row], top: int = 0, left: int = 0) -> "Grid":
        return cls(
            sheet,
            rows,
            lambda row, column: f"{sheet}!{column_letters(left + column)}{top + row + 1}",
            left=left,
            top=top,
        )

    @classmethod
    def of(cls, name: str, rows: Iterable[Row], unit: str = "row") -> "Grid":
        return cls(name, rows, lambda row, column: f"{name}, {unit} {row + 1}, column {column + 1}")

    def transposed(self) -> "Grid":
        rows = list(self.rows)
        width = max(map(len, rows), default=0)
        columns = [[row[index] if index < len(row) else None for row in rows] for index in range(width)]
        return replace(self, rows=columns, place=lambda row, column: self.place(column, row))

    def part(self, top: int, bottom: int | None, left: int = 0, right: int | None = None) -> "Grid":
        rows = [row[left:right] for row in islice(self.rows, top, bottom)]
        return replace(self, rows=rows, place=lambda row, column: self.place(top + row, left + column))

    def first(self) -> Any:
        return next(iter(self.rows))[0]


class Book(Protocol):
    """A workbook to read from, by defined name."""

    def named(self, name: str, margin: int = 0) -> Grid | None:
        """The cells of a name and a margin below and right of them, or None if the workbook lacks the
        name."""

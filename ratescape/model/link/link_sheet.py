"""RS Link 1, RS Link 2 and so on: one link's workings, under headings, so that the model's own cells need
only look their values up. The sheet reads RS Links by name, so a new set of scenarios leaves it as it is."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ratescape.base.grid import Area, Ref, column_letters
from ratescape.base.our_sheets import area_name, link_sheet
from ratescape.model.book.workbook import Workbook
from ratescape.sheets.model import Sheet, placeholder

_FIRST_TABLE = 4
_ROWS_BEFORE_A_TABLE = 2  # a blank one, and its title


class Column(NamedTuple):
    heading: str
    style: str
    """A key of NUMBER_FORMATS."""


class Place(NamedTuple):
    """Where a table stands. One that runs across has its columns as the sheet's rows, and its lines as the
    sheet's columns."""

    sheet: str
    top: int = _FIRST_TABLE
    """The row of its headings, or of its first one."""
    is_down: bool = True

    def cell(self, line: int, column: int) -> str:
        """Returns a relative address, for a formula on the same sheet."""
        area = self.lines(line, line, column).area
        return f"{column_letters(area.left)}{area.top + 1}"

    def lines(self, first: int, last: int, column: int) -> Ref:
        count = last - first + 1
        if self.is_down:
            return Ref(self.sheet, Area(self.top + 1 + first, column, count, 1))
        return Ref(self.sheet, Area(self.top + column, 1 + first, 1, count))

    def address(self, first: int, last: int, column: int) -> str:
        """Returns an absolute address with its sheet, for a formula of the model's."""
        return self.lines(first, last, column).area.address(self.sheet)

    def next_top(self, lines: int, columns: int) -> int:
        """Returns the top of the table that follows one of that size."""
        return self.top + (1 + lines if self.is_down else columns) + _ROWS_BEFORE_A_TABLE


class Table(NamedTuple):
    title: str
    place: Place
    columns: Sequence[Column]
    lines: Sequence[Sequence[Any]]


def sheet_of(link: int, tables: Sequence[Table]) -> Sheet | None:
    """Returns None for a link that has no workings."""
    if not tables:
        return None
    sheet = Sheet(link_sheet(link), (14 if all(table.place.is_down for table in tables) else 22, 13))
    sheet.add([[f"Workings of link {link}"]], look="title")
    sheet.say("The linked cells read these, on the scenario that RS Feed shows. Change nothing here.")
    for title, place, columns, lines in tables:
        sheet.put(place.top - 1, 0, [[title]], look="heading")
        if place.is_down:
            sheet.header([column.heading for column in columns], place.top, text_columns=())
            sheet.put(place.top + 1, 0, lines, [column.style for column in columns])
            continue
        for row, (column, values) in enumerate(zip(columns, zip(*lines)), place.top):
            sheet.header([column.heading], row)
            sheet.put(row, 1, [values], [column.style])
    return sheet


def emptied(book: Workbook, link: int) -> list[Sheet]:
    """Returns what is to take the place of an undone link's workings, if it has any."""
    name = link_sheet(link)
    if book.area_of(area_name(name)) is None:
        return []
    return [placeholder(name, f"Link {link} has been undone. You may delete this sheet.")]

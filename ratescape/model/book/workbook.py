"""The one protocol that Link, Unlink, Run model and Find the tail know."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from types import MappingProxyType
from typing import Any, Protocol

from ratescape.base.cells import EXCEL_ERRORS
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Book, Cell, Ref
from ratescape.model.book.contents import Contents, Written, blocks
from ratescape.model.book.values import ERRORS, Error, Plain
from ratescape.sheets.model import Formula, Sheet

Entry = str
"""What is typed in a cell, after a letter for its kind: n0.04, 'text, =A1, b1, e2007, or nothing."""
Names = Mapping[str, str | None]
"""What each is to refer to. None takes the name away."""
NONE: Mapping[Any, Any] = MappingProxyType({})


class Refused(Exception):
    """The spreadsheet program would not do what it was asked."""


class MacroFailed(RatescapeError):
    """Its text is the reason in brackets, if there is one."""

    run = 0
    """The run in which it failed."""


class Workbook(Book, Protocol):
    @property
    def names(self) -> Mapping[str, str]:
        """What each of ours refers to, by its name in lower case. A sheet's own names have a ! in theirs."""

    def area_of(self, name: str) -> Ref | None: ...

    def has_sheet(self, name: str) -> bool: ...

    def contents(self) -> Contents:
        """Formulas and values as they stand, of the user's sheets, the feed and the links."""

    def outline(self) -> Contents:
        """The sheets, defined names and Tables alone, which are quick to read."""

    def read(self, sheet: str, area: Area) -> list[list[Any]]:
        """A date is a date, and an error is its text."""

    def entries(self, sheet: str, area: Area) -> list[Entry]:
        """Row by row."""

    def shows_percent(self, sheet: str, cell: Area) -> bool: ...

    def number_formats(self, cells: Sequence[Cell]) -> list[str]:
        """Returns each cell's number format, in US English."""

    def check_open(self, sheets: Iterable[str]) -> None:
        """Raises unless they can be written to."""

    def check_free(self, places: Sequence[Ref]) -> None:
        """Raises unless each cell can take a formula, and be put back."""

    def enter(self, cells: Mapping[Cell, Entry], names: Names = NONE) -> None:
        """Adds any sheet of ours that the cells need."""

    def write(self, sheets: Sequence[Sheet], show: str = "") -> list[str]:
        """Each takes the place of what is ours on the sheet of that name. Returns notes."""

    def calculated(
        self, cells: Iterable[Cell], entering: Mapping[Cell, Entry] = NONE, macro: str = ""
    ) -> dict[Cell, Any]:
        """Their values, once `entering` is entered and the workbook has calculated. A date is a number."""

    def undoing(
        self, cells: Mapping[Cell, Entry], names: Names = NONE, always: bool = True
    ) -> AbstractContextManager[None]:
        """Enters these when the block ends, or only if it fails."""

    def calculating(self, only: str = "") -> AbstractContextManager[None]:
        """With calculation on for every sheet, or for that one."""

    @property
    def doubt(self) -> float:
        """How far two calculations of one model may differ: 0, unless it is solved by iteration."""


def entry_of(value: Any) -> Entry:
    if isinstance(value, Formula):
        return value.text
    if isinstance(value, str) or value is None:
        return "'" + value if value else ""
    return f"b{value:d}" if isinstance(value, bool) else f"n{float(value)!r}"


def entries_of(sheet: str, area: Area, rows: Iterable[Sequence[Any]]) -> dict[Cell, Entry]:
    return dict(zip(Ref(sheet, area).cells(), (entry_of(value) for row in rows for value in row)))


def entries_in(book: "Workbook", cells: Iterable[Cell]) -> dict[Cell, Entry]:
    """Returns what those cells hold now. Cells that lie together are read in one call."""
    return {
        cell: entry for place in blocks(cells) for cell, entry in zip(place.cells(), book.entries(*place))
    }


def as_read(value: Any) -> Any:
    """As a `Workbook` gives a value of the engine's."""
    return value.value if isinstance(value, Error) else value


def content_of(entry: Entry, cell: Cell, is_array: bool) -> Plain | Written:
    """Returns what the cell holds once that is entered. `is_array` is for a formula."""
    kind, rest = entry[:1], entry[1:]
    if kind == "=":
        return Written(entry, cell.row, cell.column, is_array)
    if kind == "e":
        return ERRORS[EXCEL_ERRORS.get(int(rest), "#VALUE!")]
    return float(rest) if kind == "n" else rest == "1" if kind == "b" else rest if kind else None

"""Reads the tables in workbook files. Nothing here ever saves one that it loaded.

Calamine reads the older kinds of file, and a large xlsx sheet that has no formulas. It is much faster, but
sees no percent formats, and takes an error or an uncalculated formula for a blank.
"""

import hashlib
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from ratescape.base import limits
from ratescape.base.cells import CALCULATE, UNCALCULATED, Percent, from_1904
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid, Ref, area_named
from ratescape.base.number_formats import is_percent
from ratescape.base.our_sheets import is_our_sheet
from ratescape.files.package import Package
from ratescape.files.worksheets import FORMULA, ROW, ErrorText, Worksheets

Rows = list[list[Any]]

_LARGE_FILE, _LARGE_SHEET = 4 * 2**20, 2**20  # bytes: packed, and unpacked
_A_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except (RatescapeError, MemoryError):
        raise
    except Exception:  # a damaged file can make the XML and zip libraries raise almost anything
        raise RatescapeError(
            f"{path.name}: this workbook is damaged or has a password. Open it in Excel and save it again "
            "as xlsx."
        ) from None


class _SheetRead(NamedTuple):
    rows: Rows
    dummies: list[tuple[int, int]]
    """The row and column of each formula whose stored 0 is no result, and would pass for a rate of 0%."""


@lru_cache(maxsize=1)
def _sheets_read(digest: bytes) -> dict[str, _SheetRead]:
    """The last workbook's sheets, so that a question to the user does not have it read again."""
    return {}


def _padded(rows: Rows, width: int = 0) -> Rows:
    width = width or max(map(len, rows), default=0)
    return [row + [None] * (width - len(row)) for row in rows]


def _as_date(number: float, is_from_1904: bool) -> Any:
    from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900, from_excel

    try:
        return from_excel(number, CALENDAR_MAC_1904 if is_from_1904 else CALENDAR_WINDOWS_1900)
    except (OverflowError, ValueError):
        return "#VALUE!"


class FileBook:
    """An xlsx or xlsm file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _readable(path), zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise RatescapeError(
                    f"{path.name}: unpacked, it is over {limits.WORKBOOK_BYTES >> 30} GB. Save the table "
                    "alone as CSV."
                )
            self.package = Package(path.name, path.read_bytes())
        self._sheets = _sheets_read(hashlib.sha256(self.package.content).digest())
        self._has_formulas: dict[str, bool] = {}

    @cached_property
    def worksheets(self) -> Worksheets:
        with _readable(self.path):
            return Worksheets(self.package)

    @property
    def sheet_names(self) -> list[str]:
        with _readable(self.path):
            return [sheet for sheet, part in self.package.sheets.items() if part]

    @cached_property
    def _readings(self) -> dict[str | None, Callable[[float], Any]]:
        """What a number becomes in each style that is a percentage or a date."""
        from openpyxl.styles.numbers import is_date_format

        as_date = partial(_as_date, is_from_1904=self.worksheets.dates_from_1904)
        return {
            style: Percent if is_percent(pattern) else as_date
            for style, pattern in self.worksheets.formats.items()
            if is_percent(pattern) or is_date_format(pattern)
        }

    def _parsed(self, sheet: str) -> _SheetRead:
        worksheets, readings = self.worksheets, self._readings
        rows: Rows = []
        results: dict[tuple[int, int], Any] = {}
        for row, element in worksheets.elements(sheet):
            if element.tag != ROW or not len(rows) <= row < limits.SHEET_ROWS:
                continue
            rows += [[] for _ in range(row + 1 - len(rows))]
            for column, cell in worksheets.cells_in(element):
                value: Any = worksheets.value(cell)
                formula = cell.find(FORMULA)
                if formula is not None and formula.text == "NA()":  # some programs store 0 as its value
                    value = "#N/A"
                elif formula is not None:
                    results[row, column] = value
                    value = UNCALCULATED if value is None else value
                if type(value) is float and (reading := readings.get(cell.get("s"))):
                    value = reading(value)
                rows[row] += [None] * (column + 1 - len(rows[row]))
                rows[row][column] = str(value) if type(value) is ErrorText else value
        has_dummies = worksheets.asks_for_calculation and not any(results.values())
        zeros = [place for place, value in results.items() if value == 0]
        return _SheetRead(_padded(rows), zeros if has_dummies else [])

    def _read(self, sheet: str) -> _SheetRead:
        if sheet not in self._sheets:
            with _readable(self.path):
                self._sheets[sheet] = self._parsed(sheet)
        return self._sheets[sheet]

    def rows(self, sheet: str) -> Rows:
        return self._read(sheet).rows

    def area_of(self, name: str) -> Ref | None:
        with _readable(self.path):
            formula = self.worksheets.names.get(name.lower())
        return area_named(name, formula and formula.removeprefix("="))

    def named(self, name: str, margin: int = 0) -> Grid | None:
        if (found := self.area_of(name)) is None:
            return None
        sheet, area = found
        height, width = area.height + margin, area.width + margin
        rows = [row[area.left : area.left + width] for row in self.rows(sheet)[area.top : area.top + height]]
        return Grid.on_sheet(sheet, _padded(rows + [[]] * (height - len(rows)), width), area.top, area.left)

    def has_formulas(self, sheet: str) -> bool:
        if sheet not in self._has_formulas:
            with _readable(self.path):
                xml = self.package.archive.read(self.package.sheets[sheet])
            self._has_formulas[sheet] = bool(_A_FORMULA.search(xml))
        return self._has_formulas[sheet]

    def table_on(self, sheet: str, is_plain: bool) -> Rows:
        """Returns the sheet's rows, with any formula that was never calculated marked as that."""
        with _readable(self.path):
            size = self.package.archive.getinfo(self.package.sheets[sheet]).file_size
        is_large = size > _LARGE_SHEET and (is_plain or len(self.package.content) > _LARGE_FILE)
        if is_large and not self.has_formulas(sheet):
            rows = _by_calamine(self.path, self.package.content, sheet)
        else:
            read = self._read(sheet)
            rows = [
                [float(cell) if is_plain and type(cell) is Percent else cell for cell in row]
                for row in read.rows
            ]
            for row, column in read.dummies:
                rows[row][column] = UNCALCULATED
        return [list(map(from_1904, row)) for row in rows] if self.worksheets.dates_from_1904 else rows


def _by_calamine(path: Path, content: bytes, sheet: str) -> Rows:
    from python_calamine import CalamineWorkbook

    with _readable(path):
        book = CalamineWorkbook.from_filelike(BytesIO(content))
        return list(book.get_sheet_by_name(sheet).to_python(skip_empty_area=False))


class _WhenNeeded:
    """A sheet's rows, which are read once, and only if they are asked for."""

    def __init__(self, read: Callable[[], Rows]) -> None:
        self._read = cache(read)

    def __iter__(self) -> Iterator[list[Any]]:
        return iter(self._read())


def _grid(path: Path, sheet: str, read: Callable[[], Rows], is_hidden: bool) -> Grid:
    return replace(
        Grid.on_sheet(f"[{path.name}]{sheet}", _WhenNeeded(read)), sheet=sheet, is_hidden=is_hidden
    )


def _sheets_of_another_kind(path: Path) -> Iterator[Grid]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with _readable(path):
        content = path.read_bytes()
        listed = CalamineWorkbook.from_filelike(BytesIO(content)).sheets_metadata
    for sheet in listed:
        read = partial(_by_calamine, path, content, sheet.name)
        yield _grid(path, sheet.name, read, sheet.visible != SheetVisibleEnum.Visible)


def sheets(path: Path, is_plain: bool = False) -> Iterator[Grid]:
    """Yields each worksheet. With `is_plain`, a number in a percent format is an ordinary number."""
    book = FileBook(path) if zipfile.is_zipfile(path) else None
    if book is None or "xl/workbook.xml" not in book.package.archive.namelist():  # xls, xlsb or ods
        yield from _sheets_of_another_kind(path)
        return
    for sheet in book.sheet_names:
        grid = _grid(path, sheet, partial(book.table_on, sheet, is_plain), sheet in book.worksheets.hidden)
        # Our own sheets have formulas that no reading needs.
        yield replace(grid, may_be_uncalculated=not is_our_sheet(sheet) and book.has_formulas(sheet))


def uncalculated_in(grid: Grid) -> RatescapeError | None:
    """Returns the error for the first formula that was never calculated, if there is one."""
    for line, row in enumerate(grid.rows if grid.may_be_uncalculated else ()):
        if UNCALCULATED in row:
            return RatescapeError(
                f"{grid.place(line, row.index(UNCALCULATED))}: this formula was never calculated, so the "
                f"file does not hold its value. {CALCULATE}"
            )
    return None

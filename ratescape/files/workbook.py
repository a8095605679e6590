"""Reads workbook files. Nothing here ever saves one that it loaded."""

import hashlib
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any

from ratescape.base import limits
from ratescape.base.cells import UNCALCULATED, Percent, from_1904
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid, Ref, area_named
from ratescape.files import uncalculated
from ratescape.files.package import Package

_LARGE = (
    4 * 2**20
)  # bytes; a larger workbook's sheets are read by calamine, which is faster but sees no formats


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of features that only saving would lose
            yield
    except (RatescapeError, MemoryError):
        raise
    except Exception:  # a damaged file can make the XML and zip libraries raise almost anything
        raise RatescapeError(
            f"{path.name}: this workbook is damaged or has a password. Open it in Excel and save it again "
            "as xlsx."
        ) from None


def _value(cell: Any, written: Any) -> Any:
    if written.value == "=NA()":  # some programs store 0 as its value
        return "#N/A"
    if cell.value is None and written.data_type == "f" and cell.data_type not in ("s", "str"):
        return UNCALCULATED
    if type(cell.value) in (int, float):
        return (
            Percent(cell.value)
            if "%" in cell.number_format.replace('"%"', "").replace("\\%", "")
            else float(cell.value)
        )
    return cell.value


@lru_cache(maxsize=1)
def _sheets_read(digest: bytes) -> dict[str, list[list[Any]]]:
    """The last workbook's sheets, so that asking which to take does not read it again."""
    return {}


class FileBook:
    def __init__(self, path: Path) -> None:
        self.path = path
        with _readable(path), zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise RatescapeError(
                    f"{path.name}: unpacked, it is over {limits.WORKBOOK_BYTES >> 30} GB. Save the table "
                    "alone as CSV."
                )
        self._sheets = _sheets_read(hashlib.sha256(self._content).digest())

    @cached_property
    def _content(self) -> bytes:
        with _readable(self.path):
            return self.path.read_bytes()

    @cached_property
    def _books(self) -> tuple[Any, Any]:
        """Loaded twice: for its values, and to tell a blank from a formula with no stored value."""
        from openpyxl import load_workbook

        with _readable(self.path):
            values, formulas = (
                load_workbook(BytesIO(self._content), read_only=True, data_only=only)
                for only in (True, False)
            )
        return values, formulas

    @property
    def sheet_names(self) -> list[str]:
        return [sheet.title for sheet in self._books[0].worksheets]

    def rows(self, sheet: str) -> list[list[Any]]:
        if sheet not in self._sheets:
            with _readable(self.path):
                values, formulas = (book[sheet] for book in self._books)
                values.reset_dimensions()  # other programs often record them wrongly
                formulas.reset_dimensions()
                with zipfile.ZipFile(BytesIO(self._content)) as archive:
                    has_formulas = re.search(rb"<(\w+:)?f[ >/]", archive.read(formulas._worksheet_path))
                if has_formulas:
                    pairs: Any = zip(values.iter_rows(), formulas.iter_rows())
                else:
                    pairs = ((row, row) for row in values.iter_rows())
                self._sheets[sheet] = _padded([list(map(_value, *pair)) for pair in pairs])
        return self._sheets[sheet]

    def area_of(self, name: str) -> Ref | None:
        formulas = {key.lower(): each.attr_text for key, each in self._books[0].defined_names.items()}
        return area_named(name, formulas.get(name.lower()))

    def named(self, name: str, margin: int = 0) -> Grid | None:
        if (found := self.area_of(name)) is None:
            return None
        sheet, area = found
        height, width = area.height + margin, area.width + margin
        rows = [row[area.left : area.left + width] for row in self.rows(sheet)[area.top : area.top + height]]
        return Grid.on_sheet(sheet, _padded(rows + [[]] * (height - len(rows)), width), area.top, area.left)


def _padded(rows: list[list[Any]], width: int = 0) -> list[list[Any]]:
    width = width or max(map(len, rows), default=0)
    return [row + [None] * (width - len(row)) for row in rows]


@dataclass(frozen=True)
class _FastRows:
    path: Path
    sheet: str

    @cached_property
    def _cells(self) -> Any:
        from python_calamine import CalamineWorkbook

        with _readable(self.path), self.path.open("rb") as file:
            return (
                CalamineWorkbook.from_filelike(file)
                .get_sheet_by_name(self.sheet)
                .to_python(skip_empty_area=False)
            )

    def __iter__(self) -> Iterator[list[Any]]:
        return iter(self._cells)


def sheets(path: Path, fast: bool = False) -> Iterator[Grid]:
    """Each worksheet in turn.

    `fast` reads an error cell as a blank, so it is for tables in which a blank is refused too.
    """
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = FileBook(path) if zipfile.is_zipfile(path) else None
    with _readable(path), path.open("rb") as file:
        listed = CalamineWorkbook.from_filelike(file).sheets_metadata
    names = [each.name for each in listed]
    hidden = {each.name for each in listed if each.visible != SheetVisibleEnum.Visible}
    package = Package(path.name, book._content) if book else None
    if package and "xl/workbook.xml" not in package.archive.namelist():  # xlsb and ods have other parts
        package = None
    with _readable(path):
        is_from_1904 = package and re.search(rb'date1904="(1|true)"', package.archive.read(package.workbook))
    careful = (
        book is not None
        and not fast
        and path.suffix.lower() not in (".xlsb", ".ods")
        and path.stat().st_size < _LARGE
    )
    for name in book.sheet_names if book and careful else names:
        rows: Any = book.rows(name) if book and careful else _FastRows(path, name)
        with _readable(path):
            places = uncalculated.cells_in(package, name) if package else []
            if is_from_1904:
                rows = [list(map(from_1904, row)) for row in rows]
        grid = Grid.on_sheet(f"[{path.name}]{name}", uncalculated.marked(rows, places) if places else rows)
        yield replace(grid, sheet=name, is_hidden=name in hidden, is_uncalculated=bool(places))

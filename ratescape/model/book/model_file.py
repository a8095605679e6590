"""Reads a user's model: every formula, and the values that were stored with them."""

import hashlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from ratescape.base import limits
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Cell, Ref, areas_of
from ratescape.files import opening
from ratescape.files.package import MAIN, Package
from ratescape.files.worksheets import FORMULA, ROW, ErrorText, Worksheets, is_on, unescaped
from ratescape.model.book.contents import Contents, ExcelTable, Written
from ratescape.model.book.values import ERRORS, Error

LARGE_SHEET_BYTES = 2_000_000


@dataclass
class ModelFile:
    package: Package
    contents: Contents
    number_formats: dict[Cell, str] = field(default_factory=dict)
    """Of each cell that holds something, and whose format is not General."""
    merged: list[Ref] = field(default_factory=list)
    original: bytes = b""
    """The user's file, if `package` was converted from it."""

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.original or self.package.content).hexdigest()


def package_at(path: Path) -> Package:
    if opening.kind_of(path, limits.WORKBOOK_BYTES) != "workbook":
        raise RatescapeError(f"{path.name}: this is not a workbook. Name your model's Excel file.")
    package = Package(path.name, path.read_bytes())
    if "EncryptedPackage".encode("utf-16-le") in package.content:
        raise RatescapeError(
            f"{path.name}: it has a password. Save a copy without one (File > Info > Protect Workbook > "
            "Encrypt with Password), and name that copy."
        )
    return package


def read_model(path: Path, unread: Collection[str] = ()) -> ModelFile:
    return model_in(package_at(path), unread)


def model_in(package: Package, unread: Collection[str] = ()) -> ModelFile:
    try:
        return _Reader(package, unread).read()
    except (RatescapeError, MemoryError):
        raise
    except Exception:  # a damaged file can make the XML and zip libraries raise almost anything
        raise package.damaged() from None


def large_sheets(package: Package) -> set[str]:
    """Returns those that are worth leaving unread if nothing needs them."""
    try:
        return {
            sheet
            for sheet, part in package.sheets.items()
            if part and package.archive.getinfo(part).file_size > LARGE_SHEET_BYTES
        }
    except RatescapeError:
        raise
    except Exception:
        raise package.damaged() from None


def sheet_names(path: Path) -> list[str]:
    """Empty for a file that cannot be read, which `read_model` explains."""
    with suppress(Exception):
        return list(package_at(path).sheets)
    return []


def is_untouched_copy(path: Path) -> bool:
    """Whether it is a linked copy that no spreadsheet program has saved since Ratescape wrote it. Such a copy
    asks to be calculated when it is opened, and does not record how RS Feed is laid out."""
    with suppress(Exception):
        package = package_at(path)
        book = package.tree(package.workbook)
        names = {
            each.attrib["name"]: each.text for each in book.iterfind(f"{MAIN}definedNames/{MAIN}definedName")
        }
        return is_on(book.find(MAIN + "calcPr"), "fullCalcOnLoad") and names.get("RS_Layout_Feed") == '""'
    return False


def _area(address: str) -> Area:
    return areas_of("", f"=Sheet!{address}")[0].area


class _Reader:
    def __init__(self, package: Package, unread: Collection[str]) -> None:
        self.package, self.contents = package, Contents(list(package.sheets), hidden_rows={})
        self.contents.unread = [each for each in unread if each in package.sheets]
        self.model = ModelFile(package, self.contents)
        self.worksheets = Worksheets(package)

    def read(self) -> ModelFile:
        contents, book = self.contents, self.worksheets.workbook
        calculation = book.find(MAIN + "calcPr")
        contents.has_macros = bool(self.package.related(self.package.workbook, "vbaProject"))
        contents.dates_from_1904 = self.worksheets.dates_from_1904
        contents.is_calculated = not self.worksheets.asks_for_calculation
        contents.is_on_manual = calculation is not None and calculation.get("calcMode") == "manual"
        contents.rounds = not is_on(calculation, "fullPrecision", "1")
        if calculation is not None and is_on(calculation, "iterate"):
            contents.most_change = float(calculation.get("iterateDelta", 0.001))
        contents.names = self.worksheets.names
        for sheet, part in self.package.sheets.items():
            if part and sheet not in contents.unread:
                self._read_sheet(sheet)
            if part:
                found = self.package.related(part, "table")
                contents.tables = [
                    *contents.tables,
                    *(_table(sheet, self.package.tree(each)) for each in found),
                ]
        stored = [contents.values.get(cell) for cell in contents.formulas]
        contents.is_calculated &= any(stored)
        return self.model

    def _read_sheet(self, sheet: str) -> None:
        contents, shared = self.contents, dict[str, Written]()
        assert contents.hidden_rows is not None
        for row, element in self.worksheets.elements(sheet):
            if element.tag != ROW:
                self.model.merged.append(Ref(sheet, _area(element.attrib["ref"])))
                continue
            if is_on(element, "hidden"):
                contents.hidden_rows.setdefault(sheet, set()).add(row)
            self._read_row(sheet, row, element, shared)
            if max(len(contents.values), len(contents.formulas)) > limits.MODEL_CELLS:
                raise RatescapeError(
                    f"{self.package.name}: it has more than {limits.MODEL_CELLS:,} cells. Take out "
                    "the sheets that your outputs do not need, or use the Run model button."
                )

    def _read_row(self, sheet: str, row: int, element: Element, shared: dict[str, Written]) -> None:
        values, worksheets = self.contents.values, self.worksheets
        for column, cell in worksheets.cells_in(element):
            key, value, formula = Cell(sheet, row, column), worksheets.value(cell), cell.find(FORMULA)
            if value is not None:
                values[key] = ERRORS.get(value, Error.VALUE) if type(value) is ErrorText else value
            if pattern := worksheets.formats.get(cell.get("s")):
                self.model.number_formats[key] = pattern
            if formula is not None:
                self._read_formula(key, formula, shared, "cm" in cell.attrib)
                self.contents.is_calculated &= value is not None

    def _read_formula(self, key: Cell, formula: Element, shared: dict[str, Written], spills: bool) -> None:
        kind, text, contents = formula.get("t"), formula.text, self.contents
        if kind == "dataTable":
            text = f"TABLE({formula.get('r1', '')},{formula.get('r2', '')})"
        if text:
            contents.formulas[key] = made = Written("=" + text, key.row, key.column, kind == "array")
            if kind == "shared":
                shared[formula.attrib["si"]] = made
        elif kind == "shared":
            contents.formulas[key] = shared[formula.attrib["si"]]
        if text and kind in ("array", "dataTable"):
            contents.arrays[key] = area = _area(formula.attrib["ref"])
            if area.height * area.width > limits.MODEL_CELLS:
                raise self.package.damaged()
            contents.spills.update([key] * spills)


def _table(sheet: str, table: Element) -> ExcelTable:
    whole, header, totals = (
        _area(table.attrib["ref"]),
        is_on(table, "headerRowCount", "1"),
        is_on(table, "totalsRowCount"),
    )
    columns = table.iterfind(f"{MAIN}tableColumns/{MAIN}tableColumn")
    body = whole._replace(top=whole.top + header, height=whole.height - header - totals)
    headings = [unescaped(each.attrib["name"]) for each in columns]
    return ExcelTable(table.attrib["displayName"], sheet, body, headings, header, totals)

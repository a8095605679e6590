"""Reads a user's model: every formula, and the values that were stored with them."""

import datetime as dt
import hashlib
import math
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from openpyxl.styles.numbers import BUILTIN_FORMATS

from ratescape.base import limits
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Cell, Ref, areas_of, column_number
from ratescape.files import opening
from ratescape.files.package import MAIN, Package
from ratescape.model.book.contents import Contents, ExcelTable, Written
from ratescape.model.book.values import ERRORS, Error, Plain

_ROW, _CELL, _VALUE, _FORMULA = (MAIN + tag for tag in ("row", "c", "v", "f"))
_column = cache(column_number)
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
        return _is_on(book.find(MAIN + "calcPr"), "fullCalcOnLoad") and names.get("RS_Layout_Feed") == '""'
    return False


def _area(address: str) -> Area:
    return areas_of("", f"=Sheet!{address}")[0].area


def _is_on(element: Element | None, name: str, otherwise: str = "0") -> bool:
    return (otherwise if element is None else element.get(name, otherwise)) in ("1", "true")


def _unescaped(text: str) -> str:
    return (
        re.sub(r"_x([0-9A-Fa-f]{4})_", lambda found: chr(int(found[1], 16)), text) if "_x" in text else text
    )


def _text(item: Element) -> str:
    """Without any guide to its pronunciation."""
    runs = [*item.iterfind(f"{MAIN}t"), *item.iterfind(f"{MAIN}r/{MAIN}t")]
    return _unescaped("".join(each.text or "" for each in runs))


class _Strings:
    """The workbook's shared texts. They are parsed only as far as the last that is asked for, since most may
    belong to a sheet that is not read."""

    def __init__(self, package: Package) -> None:
        self._texts: list[str] = []
        self._rest = (
            text
            for part in package.related(package.workbook, "sharedStrings")
            for text in self._of(package, part)
        )

    @staticmethod
    def _of(package: Package, part: str) -> Iterator[str]:
        with package.archive.open(part) as file:
            for _, element in ElementTree.iterparse(file):
                if element.tag == MAIN + "si":
                    yield _text(element)
                    element.clear()

    def __getitem__(self, place: int) -> str:
        if place >= len(self._texts):
            self._texts += islice(self._rest, place + 1 - len(self._texts))
        return self._texts[place]


class _Reader:
    def __init__(self, package: Package, unread: Collection[str]) -> None:
        self.package, self.contents = package, Contents(list(package.sheets), hidden_rows={})
        self.contents.unread = [each for each in unread if each in package.sheets]
        self.model = ModelFile(package, self.contents)
        self.strings = _Strings(package)
        self.format_of_style: dict[str | None, str] = {}
        for part in package.related(package.workbook, "styles"):
            self._read_styles(package.tree(part))

    def _read_styles(self, styles: Element) -> None:
        own = styles.iterfind(f"{MAIN}numFmts/{MAIN}numFmt")
        patterns = {
            **BUILTIN_FORMATS,
            **{int(each.attrib["numFmtId"]): each.attrib["formatCode"] for each in own},
        }
        for at, style in enumerate(styles.iterfind(f"{MAIN}cellXfs/{MAIN}xf")):
            pattern = patterns.get(int(style.get("numFmtId", 0)), "")
            if pattern != "General":
                self.format_of_style[str(at)] = pattern

    def read(self) -> ModelFile:
        contents, book = self.contents, self.package.tree(self.package.workbook)
        calculation = book.find(MAIN + "calcPr")
        contents.has_macros = bool(self.package.related(self.package.workbook, "vbaProject"))
        contents.dates_from_1904 = _is_on(book.find(MAIN + "workbookPr"), "date1904")
        # A program that writes a workbook asks for this, and stores zeros or values of its own making.
        contents.is_calculated = not _is_on(calculation, "fullCalcOnLoad")
        contents.is_on_manual = calculation is not None and calculation.get("calcMode") == "manual"
        contents.rounds = not _is_on(calculation, "fullPrecision", "1")
        if calculation is not None and _is_on(calculation, "iterate"):
            contents.most_change = float(calculation.get("iterateDelta", 0.001))
        for name in book.iterfind(f"{MAIN}definedNames/{MAIN}definedName"):
            owner = name.get("localSheetId")
            prefix = f"{contents.sheets[int(owner)]}!" if owner else ""
            contents.names[(prefix + name.attrib["name"]).lower()] = "=" + (name.text or "#REF!")
        for sheet, part in self.package.sheets.items():
            if part and sheet not in contents.unread:
                self._read_sheet(sheet, part)
            if part:
                found = self.package.related(part, "table")
                contents.tables = [
                    *contents.tables,
                    *(_table(sheet, self.package.tree(each)) for each in found),
                ]
        stored = [contents.values.get(cell) for cell in contents.formulas]
        contents.is_calculated &= any(stored)
        return self.model

    def _read_sheet(self, sheet: str, part: str) -> None:
        contents, shared, row = self.contents, dict[str, Written](), -1
        assert contents.hidden_rows is not None
        with self.package.archive.open(part) as file:
            for _, element in ElementTree.iterparse(file):
                if element.tag == _ROW:
                    row = int(element.get("r", row + 2)) - 1
                    if _is_on(element, "hidden"):
                        contents.hidden_rows.setdefault(sheet, set()).add(row)
                    self._read_row(sheet, row, element, shared)
                    element.clear()
                    if max(len(contents.values), len(contents.formulas)) > limits.MODEL_CELLS:
                        raise RatescapeError(
                            f"{self.package.name}: it has more than {limits.MODEL_CELLS:,} cells. Take out "
                            "the sheets that your outputs do not need, or use the Run model button."
                        )
                elif element.tag == MAIN + "mergeCell":
                    self.model.merged.append(Ref(sheet, _area(element.attrib["ref"])))

    def _read_row(self, sheet: str, row: int, element: Element, shared: dict[str, Written]) -> None:
        column, values = -1, self.contents.values
        for cell in element.iterfind(_CELL):
            address = cell.get("r")
            column = _column(address.rstrip("0123456789")) if address else column + 1
            if not len(cell):
                continue
            key, value, formula = Cell(sheet, row, column), self._value(cell), cell.find(_FORMULA)
            if value is not None:
                values[key] = value
            if pattern := self.format_of_style.get(cell.get("s")):
                self.model.number_formats[key] = pattern
            if formula is not None:
                self._read_formula(key, formula, shared, "cm" in cell.attrib)
                self.contents.is_calculated &= value is not None

    def _value(self, cell: Element) -> Plain:
        kind, text = cell.get("t", "n"), cell.findtext(_VALUE)
        if kind == "n":
            number = float(text) if text else None
            return number if number is None or math.isfinite(number) else Error.NUM
        if kind == "inlineStr":
            inside = cell.find(MAIN + "is")
            return "" if inside is None else _text(inside)
        if kind == "str" or not text:
            return _unescaped(text or "") if kind == "str" else None
        if kind == "d":
            epoch = dt.datetime(1904, 1, 1) if self.contents.dates_from_1904 else dt.datetime(1899, 12, 30)
            return (dt.datetime.fromisoformat(text).replace(tzinfo=None) - epoch) / dt.timedelta(1)
        return (
            self.strings[int(text)]
            if kind == "s"
            else text == "1"
            if kind == "b"
            else ERRORS.get(text, Error.VALUE)
        )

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
        _is_on(table, "headerRowCount", "1"),
        _is_on(table, "totalsRowCount"),
    )
    columns = table.iterfind(f"{MAIN}tableColumns/{MAIN}tableColumn")
    body = whole._replace(top=whole.top + header, height=whole.height - header - totals)
    headings = [_unescaped(each.attrib["name"]) for each in columns]
    return ExcelTable(table.attrib["displayName"], sheet, body, headings, header, totals)

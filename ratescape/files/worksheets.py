"""The cells that an xlsx file stores. Models and tables are both read through this."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import islice
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ratescape.base.grid import column_number
from ratescape.files.package import MAIN, Package

ROW, FORMULA = MAIN + "row", MAIN + "f"
_CELL, _VALUE = MAIN + "c", MAIN + "v"
_column = cache(column_number)


class ErrorText(str):
    """An error value such as #N/A, as opposed to a text that spells one."""


def is_on(element: Element | None, name: str, otherwise: str = "0") -> bool:
    return (otherwise if element is None else element.get(name, otherwise)) in ("1", "true")


def unescaped(text: str) -> str:
    return (
        re.sub(r"_x([0-9A-Fa-f]{4})_", lambda found: chr(int(found[1], 16)), text) if "_x" in text else text
    )


def _text(item: Element) -> str:
    """Without any guide to its pronunciation."""
    runs = [*item.iterfind(f"{MAIN}t"), *item.iterfind(f"{MAIN}r/{MAIN}t")]
    return unescaped("".join(each.text or "" for each in runs))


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


class Worksheets:
    def __init__(self, package: Package) -> None:
        self.package, self._strings = package, _Strings(package)
        self.workbook = package.tree(package.workbook)
        self.dates_from_1904 = is_on(self.workbook.find(MAIN + "workbookPr"), "date1904")
        self.asks_for_calculation = is_on(self.workbook.find(MAIN + "calcPr"), "fullCalcOnLoad")
        """A program that writes a workbook asks for this, and stores zeros or values of its own making."""

    @cached_property
    def names(self) -> dict[str, str]:
        """What each defined name refers to, by the name in lower case. A sheet's own have the sheet in
        front."""
        sheets, names = list(self.package.sheets), {}
        for name in self.workbook.iterfind(f"{MAIN}definedNames/{MAIN}definedName"):
            owner = name.get("localSheetId")
            prefix = f"{sheets[int(owner)]}!" if owner else ""
            names[(prefix + name.attrib["name"]).lower()] = "=" + (name.text or "#REF!")
        return names

    @cached_property
    def hidden(self) -> set[str]:
        sheets = self.workbook.iterfind(f"{MAIN}sheets/{MAIN}sheet")
        return {sheet.attrib["name"] for sheet in sheets if sheet.get("state", "visible") != "visible"}

    @cached_property
    def formats(self) -> dict[str | None, str]:
        """Each number format but General, by a cell's s attribute."""
        from openpyxl.styles.numbers import BUILTIN_FORMATS  # slow to load, and most buttons read no file

        formats: dict[str | None, str] = {}
        for styles in map(self.package.tree, self.package.related(self.package.workbook, "styles")):
            custom = styles.iterfind(f"{MAIN}numFmts/{MAIN}numFmt")
            patterns = BUILTIN_FORMATS | {
                int(each.attrib["numFmtId"]): each.attrib["formatCode"] for each in custom
            }
            for place, style in enumerate(styles.iterfind(f"{MAIN}cellXfs/{MAIN}xf")):
                pattern = patterns.get(int(style.get("numFmtId", 0)), "")
                if pattern != "General":
                    formats[str(place)] = pattern
        return formats

    def elements(self, sheet: str) -> Iterator[tuple[int, Element]]:
        """Yields each row with its number from 0, and then each range of merged cells."""
        row = -1
        with self.package.archive.open(self.package.sheets[sheet]) as file:
            for _, element in ElementTree.iterparse(file):
                if element.tag == ROW:
                    row = int(element.get("r", row + 2)) - 1
                    yield row, element
                    element.clear()
                elif element.tag == MAIN + "mergeCell":
                    yield row, element

    @staticmethod
    def cells_in(row: Element) -> Iterator[tuple[int, Element]]:
        """Yields each cell that holds something, with its column from 0."""
        column = -1
        for cell in row.iterfind(_CELL):
            address = cell.get("r")
            column = _column(address.rstrip("0123456789")) if address else column + 1
            if len(cell):
                yield column, cell

    def value(self, cell: Element) -> float | str | bool | None:
        """Returns what is stored for the cell. A date is its number."""
        kind, text = cell.get("t", "n"), cell.findtext(_VALUE)
        if kind == "n":
            number = float(text) if text else None
            return number if number is None or math.isfinite(number) else ErrorText("#NUM!")
        if kind == "inlineStr":
            inside = cell.find(MAIN + "is")
            return "" if inside is None else _text(inside)
        if kind == "str":
            return unescaped(text or "")
        if not text:
            return None
        if kind == "d":
            epoch = dt.datetime(1904, 1, 1) if self.dates_from_1904 else dt.datetime(1899, 12, 30)
            return (dt.datetime.fromisoformat(text).replace(tzinfo=None) - epoch) / dt.timedelta(1)
        if kind == "s":
            return self._strings[int(text)]
        return text == "1" if kind == "b" else ErrorText(text)

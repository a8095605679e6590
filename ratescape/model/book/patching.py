"""Writes a copy of a user's workbook with our changes in it.

Only the XML of the changed cells, sheets and names is rewritten, so that macros, charts and all else stay as
they are. Formulas lose their stored values, unless new ones are given, and whatever opens the copy is asked
to calculate it.
"""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from io import BytesIO
from types import MappingProxyType
from xml.sax.saxutils import escape, quoteattr

from ratescape.base.grid import Area, Cell, column_letters, column_number
from ratescape.files.package import LINKED, MAIN, relations_of
from ratescape.model.book.edits import Edited
from ratescape.model.book.model_file import ModelFile
from ratescape.model.book.styles import Styles
from ratescape.model.book.values import Error, Plain
from ratescape.sheets.model import Sheet

_DATA = re.compile(r"<sheetData\s*/>|<sheetData\b[^>]*>(.*)</sheetData>", re.S)
_ROW, _CELL = (re.compile(rf"<{tag}\b([^>]*?)(?:/>|>(.*?)</{tag}>)", re.S) for tag in ("row", "c"))
_STORED = re.compile(
    r"(<c\b[^>]*?)(?: t=\"\w+\")?((?: \w+=\"[^\"]*\")*>\s*<f\b(?:[^>]*/>|[^<]*</f>))"
    r"\s*<v\b(?:[^>]*/>|[^<]*</v>)"
)
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_WORKSHEET = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
_EMPTY = f'<?xml version="1.0" encoding="UTF-8"?><worksheet xmlns="{MAIN[1:-1]}"><sheetData/></worksheet>'

Rows = dict[int, dict[int, str]]
"""Each cell's XML, by row and column."""


def _attribute(name: str, attributes: str) -> str:
    found = re.search(rf"""(?<![\w:]){name}=(["'])(.*?)\1""", attributes)
    return found[2] if found else ""


def _unprefixed(text: str) -> str:
    """Some programs write <x:row> for <row>."""
    found = re.search(rf"<(\w+):\w+[^>]* xmlns:\1=.{re.escape(MAIN[1:-1])}", text[:2000])
    if not found:
        return text
    return re.sub(rf"(</?){found[1]}:", r"\1", text).replace(f"xmlns:{found[1]}=", "xmlns=", 1)


def _constant(place: str, value: Plain) -> str:
    if isinstance(value, str):
        text = escape(_NOT_IN_XML.sub("", value))
        return f'<c{place} t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
    if isinstance(value, bool | Error):
        kind, shown = ("b", int(value)) if isinstance(value, bool) else ("e", value.value)
        return f'<c{place} t="{kind}"><v>{shown}</v></c>'
    return f"<c{place}/>" if value is None else f"<c{place}><v>{value!r}</v></c>"


def _stored(value: Plain) -> tuple[str, str]:
    """Returns the attribute for the type of a formula's value, and the value's element."""
    if isinstance(value, str):
        return ' t="str"', f"<v>{escape(_NOT_IN_XML.sub('', value))}</v>"
    if isinstance(value, bool):
        return ' t="b"', f"<v>{value:d}</v>"
    if isinstance(value, Error):
        return ' t="e"', f"<v>{value.value}</v>"
    return "", "" if value is None else f"<v>{float(value)!r}</v>"


class _Patch:
    def __init__(
        self, model: ModelFile, edited: Edited, ours: Mapping[str, Sheet], values: Mapping[Cell, Plain]
    ) -> None:
        self.values = values
        self.package, self.unread, self.edited, self.ours = model.package, model.contents.unread, edited, ours
        self.parts: dict[str, str] = {}
        self.changed: dict[str, list[Cell]] = defaultdict(list)
        for cell in edited.cells:
            self.changed[cell.sheet].append(cell)
        self.styles_part = next(iter(self.package.related(self.package.workbook, "styles")), "")
        self.styles = Styles(self.text(self.styles_part) if self.styles_part else "")

    def text(self, part: str) -> str:
        return self.parts.get(part) or _unprefixed(self.package.archive.read(part).decode("utf-8-sig"))

    def _before(self, part: str, closing: str, added: str) -> None:
        self.parts[part] = re.sub(rf"(?=</(?:\w+:)?{closing}>)", lambda _: added, self.text(part), count=1)

    def _cell(self, cell: Cell, attributes: str) -> str:
        """As it now is, in the style that the attributes give."""
        now, style, spills = self.edited.now, _attribute("s", attributes), _attribute("cm", attributes)
        place = f' r="{column_letters(cell.column)}{cell.row + 1}"' + f' s="{style}"' * bool(style)
        if cell not in now.formulas:
            return _constant(place, now.values.get(cell))
        array = ""
        if now.formulas[cell].is_array:
            area = now.arrays.get(cell) or Area(cell.row, cell.column)
            array = f' t="array" ref="{area.address().replace("$", "")}"'
            place += f' cm="{spills}"' * bool(spills)
        return f"<c{place}><f{array}>{escape(now.text(cell)[1:])}</f></c>"

    def _rows(self, sheet: str, data: str) -> tuple[Rows, dict[int, str]]:
        """And each row's own attributes."""
        rows: Rows = defaultdict(dict)
        row, heads, edited = -1, {}, self.edited
        # A filled formula is written in its first cell only, so the rest need their own once that changes.
        sources = {edited.stored.formulas.get(cell) for cell in self.changed[sheet]} - {None}
        for found in _ROW.finditer(data):
            row, column = int(_attribute("r", found[1]) or row + 2) - 1, -1
            heads[row] = re.sub(r"""\s(?:r|spans)=(["']).*?\1""", "", found[1])
            for each in _CELL.finditer(found[2] or ""):
                letters = _attribute("r", each[1]).rstrip("0123456789")
                column = column_number(letters) if letters else column + 1
                cell = Cell(sheet, row, column)
                is_new = cell in edited.cells or edited.stored.formulas.get(cell) in sources
                own = each[0] if letters else f'<c r="{column_letters(column)}{row + 1}"{each[0][2:]}'
                rows[row][column] = self._cell(cell, each[1]) if is_new else own
        return rows, heads

    def _our_rows(self, sheet: Sheet, rows: Rows) -> None:
        for block in sheet.blocks:
            for column in range(block.area.left, block.area.right):
                style = self.styles.number(block.look, block.number_format(column - block.area.left))
                for row in range(block.area.top, block.area.bottom):
                    rows[row][column] = self._cell(Cell(sheet.name, row, column), f's="{style}"')
        for column, values in enumerate(sheet.table):
            kept, letters = _attribute("s", rows[1][column]) or "0", column_letters(column)
            for row, value in enumerate(values.tolist(), 1):
                rows[row][column] = _constant(f' r="{letters}{row + 1}" s="{kept}"', value)

    def _sheet(self, name: str, text: str) -> str:
        found = _DATA.search(text)
        if found is None:
            raise self.package.damaged()
        rows, heads = self._rows(name, "" if name in self.unread else found[1] or "")
        before = re.sub(r"<dimension\b[^>]*/>", "", text[: found.start()])
        for cell in self.changed[name]:
            if cell.column not in rows[cell.row]:
                rows[cell.row][cell.column] = self._cell(cell, "")
        if sheet := self.ours.get(name):
            self._our_rows(sheet, rows)
            widths = (
                f'<col min="{at + 1}" max="{at + 1}" width="{sheet.width(at) + 0.7}" customWidth="1"/>'
                for at in range(sheet.used.width)
            )
            before += "" if "<cols" in before else f"<cols>{''.join(widths)}</cols>"
        lines = (
            f'<row r="{row + 1}"{heads.get(row, "")}>{"".join(own[at] for at in sorted(own))}</row>'
            for row in sorted({*rows, *heads})
            for own in [rows[row]]
        )
        return f"{before}<sheetData>{''.join(lines)}</sheetData>{text[found.end() :]}"

    def _with_value(self, sheet: str, found: re.Match[str]) -> str:
        """Returns a cell's XML with its new value, if it has a formula or is filled by another cell's."""
        address = _attribute("r", found[1])
        letters = address.rstrip("0123456789")
        cell = Cell(sheet, int(address.removeprefix(letters)) - 1, column_number(letters))
        if cell not in self.edited.now.formulas and cell not in self.edited.stored.members:
            return found[0]
        attributes = re.sub(r"""\s(?:t|vm)=(["']).*?\1""", "", found[1])
        formula = re.search(r"<f\b(?:[^>]*/>|.*?</f>)", found[2] or "", re.S)
        kind, value = _stored(self.values.get(cell))
        return f"<c{attributes}{kind}>{formula[0] if formula else ''}{value}</c>"

    def _add_sheet(self, name: str) -> str:
        book = self.package.workbook
        number = 1 + max(map(int, re.findall(r"""sheetId=["'](\d+)""", self.text(book))))
        part, key = f"xl/worksheets/ratescape{number}.xml", f"rIdRatescape{number}"
        while part in self.package.archive.namelist():
            part, key = part.replace(".xml", "a.xml"), key + "a"
        link = f'xmlns:r="{LINKED[1:-1]}" r:id="{key}"'
        self._before(book, "sheets", f'<sheet name={quoteattr(name)} sheetId="{number}" {link}/>')
        relation = f'<Relationship Id="{key}" Type="{LINKED[1:-1]}/worksheet" Target="/{part}"/>'
        self._before(relations_of(book), "Relationships", relation)
        self._before(
            "[Content_Types].xml", "Types", f'<Override PartName="/{part}" ContentType="{_WORKSHEET}"/>'
        )
        return part

    def _names_and_calculation(self) -> None:
        text, edited, sheets = self.text(self.package.workbook), self.edited, self.edited.now.sheets
        kept = []
        for found in re.finditer(r"<definedName\b([^>]*?)(?:/>|>.*?</definedName>)", text, re.S):
            owner = _attribute("localSheetId", found[1])
            key = (f"{sheets[int(owner)]}!" if owner else "") + _attribute("name", found[1])
            kept += [found[0]] * (key.lower() not in edited.names)
        kept += [
            f"<definedName name={quoteattr(name)}>{escape(edited.now.names[key][1:])}</definedName>"
            for key, name in edited.names.items()
            if key in edited.now.names
        ]
        old = re.search(r"<calcPr\b([^>]*?)/?>", text)
        settings = re.findall(r"""\s(?:iterate\w*|fullPrecision)=["'][^"']*["']""", old[1] if old else "")
        text = re.sub(r"<(definedNames|calcPr)\b(?:[^>]*/>|.*?</\1>)", "", text, flags=re.S)
        # With a password to modify, a hidden Excel would wait for ever for someone to type it.
        text = re.sub(r"<fileSharing\b(?:[^>]*/>|.*?</fileSharing>)", "", text, flags=re.S)
        added = f"<definedNames>{''.join(kept)}</definedNames>" if kept else ""
        added += f'<calcPr{"".join(settings)} fullCalcOnLoad="1"/>'
        *_, last = re.finditer(
            r"</(?:sheets|functionGroups|externalReferences)>|<functionGroups[^>]*/>", text
        )
        self.parts[self.package.workbook] = text[: last.end()] + added + text[last.end() :]

    def members(self) -> Iterator[tuple[str, bytes]]:
        package = self.package
        for name in self.edited.now.sheets:
            if name in package.sheets and not package.sheets[name]:
                continue
            is_old = name in package.sheets
            part = package.sheets[name] if is_old else self._add_sheet(name)
            text = self.text(part) if is_old else _EMPTY
            if self.changed[name] or name in self.ours or name in self.unread or self.values:
                text = self._sheet(name, text)
            if name in self.ours:  # a program must be able to set the feed's cells
                text = re.sub(r"<sheetProtection\b[^>]*/>", "", text)
            text = _STORED.sub(r"\1\2", text)
            self.parts[part] = _CELL.sub(partial(self._with_value, name), text) if self.values else text
        self._names_and_calculation()
        if self.styles_part:
            self.parts[self.styles_part] = self.styles.text()
        # Excel repairs a workbook whose chain of calculation names a cell that no longer has a formula.
        chains = package.related(package.workbook, "calcChain")
        for part in ("[Content_Types].xml", relations_of(package.workbook)):
            self.parts[part] = re.sub(r"<[^<>]*calcChain[^<>]*/>", "", self.text(part))
        for part in dict.fromkeys([*package.archive.namelist(), *self.parts]):
            if part not in chains:
                yield part, self.parts[part].encode() if part in self.parts else package.archive.read(part)


def patched(
    model: ModelFile,
    edited: Edited,
    ours: Mapping[str, Sheet],
    values: Mapping[Cell, Plain] = MappingProxyType({}),
) -> bytes:
    """`ours` give the formats of our sheets, and the rows of their long tables. `values` are stored with
    the formulas."""
    made = BytesIO()
    with zipfile.ZipFile(made, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        try:
            for part, content in _Patch(model, edited, ours, values).members():
                archive.writestr(part, content)
        except (KeyError, ValueError, zipfile.BadZipFile):
            raise model.package.damaged() from None
    return made.getvalue()

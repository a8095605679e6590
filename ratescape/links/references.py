"""Which cells a model's formulas refer to. What a formula reaches by INDIRECT or OFFSET is not seen here, so
whatever rests on this is proved by its values afterwards."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from ratescape.base import limits
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, areas_of

_TOKEN = re.compile(
    r"""
    "(?:[^"]|"")*"
    | (?<![\w.$\]])(?P<sheet>(?:'(?:[^']|'')+'|[\w.]+)!)?
      (?: (?P<cells>\$?[A-Z]{1,3}\$?\d+(?::\$?[A-Z]{1,3}\$?\d+)?)(?![\w(])
        | (?P<columns>\$?[A-Z]{1,3}:\$?[A-Z]{1,3})(?![\w(])
        | (?P<rows>\$?\d+:\$?\d+)
        | (?P<table>[^\W\d][\w.]*)?(?P<part>\[(?:[^\[\]]|\[[^\]]*\])*\])
        | (?P<name>[^\W\d][\w.]*)(?![\w.(]) )
    """,
    re.VERBOSE,
)


class Cell(NamedTuple):
    sheet: str
    row: int
    column: int

    @property
    def area(self) -> Area:
        return Area(self.row, self.column)

    def __str__(self) -> str:
        return self.area.place(self.sheet)


class Reference(NamedTuple):
    start: int
    end: int
    """Its place in the formula."""
    sheet: str
    area: Area

    @property
    def cell(self) -> Cell | None:
        """If it is to one."""
        return Cell(self.sheet, self.area.top, self.area.left) if self.area[2:] == (1, 1) else None

    def holds(self, cell: Cell) -> bool:
        return cell.sheet == self.sheet and self.area.within(cell.area) is not None


class ExcelTable(NamedTuple):
    name: str
    sheet: str
    body: Area
    headings: Sequence[str]


@dataclass(frozen=True)
class Formulas:
    texts: Mapping[Cell, str]
    names: Mapping[str, str]
    """What each refers to, by its name in lower case, with its sheet's in front if it is that sheet's own."""
    tables: Sequence[ExcelTable] = ()

    def references(self, cell: Cell) -> Iterator[Reference]:
        for found in _TOKEN.finditer(self.texts.get(cell, "")):
            with suppress(RatescapeError):  # another workbook's cells, or a name that is no range
                for sheet, area in self._places(found, cell):
                    yield Reference(*found.span(), sheet, area)

    def _places(self, found: re.Match[str], cell: Cell) -> list[tuple[str, Area]]:
        prefix = found["sheet"] or Area(0, 0).address(cell.sheet).removesuffix("$A$1")
        if found["name"]:
            own = f"{prefix.replace(chr(39), '')}{found['name']}".lower()
            return areas_of("", self.names.get(own) or self.names.get(found["name"].lower(), ""))
        if found["part"]:
            return self._in_table(found["table"], found["part"], cell)
        if found["columns"]:
            return areas_of("", f"={prefix}{found['columns'].replace(':', '1:')}{limits.SHEET_ROWS}")
        if found["rows"]:
            return areas_of("", f"={prefix}A{found['rows'].replace(':', ':XFD')}")
        return areas_of("", f"={prefix}{found['cells']}") if found["cells"] else []

    def _in_table(self, name: str | None, part: str, cell: Cell) -> list[tuple[str, Area]]:
        said = {re.sub(r"'(.)", r"\1", each).strip("@").lower() for each in re.findall(r"[^\[\]]+", part)}
        for table in self.tables:
            is_inside = table.sheet == cell.sheet and table.body.within(cell.area)
            if table.name.lower() == name.lower() if name else is_inside:
                named = [at for at, each in enumerate(table.headings) if each.lower() in said]
                area = table.body
                if named:
                    area = area._replace(left=area.left + named[0], width=named[-1] - named[0] + 1)
                is_this_row = part.startswith("[@") or "#this row" in said
                return [(table.sheet, area._replace(top=cell.row, height=1) if is_this_row else area)]
        return []

    def readers(self, cell: Cell) -> Iterator[tuple[Cell, str]]:
        """Each formula that refers to that cell alone, with § in the reference's place and no spaces."""
        address = re.compile(cell.area.address().replace("$", r"\$?") + r"(?!\d)|\[")
        for reader, text in self.texts.items():
            for each in self.references(reader) if address.search(text) else ():
                if each.cell == cell:
                    yield reader, f"{text[: each.start]}§{text[each.end :]}".replace(" ", "")

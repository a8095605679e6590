"""A worksheet as plain data, for `files.xlsx` to write to a file or the add-in to an open workbook."""

import hashlib
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ratescape.base import limits
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Grid
from ratescape.base.named_function import NamedFunction
from ratescape.base.number_formats import pattern_of
from ratescape.base.our_sheets import area_name, is_our_sheet
from ratescape.sheets.charts import NAVY, Chart

BORDER = "#BFBFBF"


class Look(NamedTuple):
    bold: bool = False
    size: int = 11
    color: str | None = None
    fill: str | None = None
    wrap: bool = False
    boxed: bool = False
    align: str | None = None


LOOKS = {
    "plain": Look(),
    "left": Look(align="left"),
    "right": Look(align="right"),
    "wrapped": Look(wrap=True, align="left"),
    "title": Look(bold=True, size=16, color=NAVY),
    "heading": Look(bold=True, size=12, color=NAVY),
    "header": Look(bold=True, color="#FFFFFF", fill=NAVY, wrap=True, align="right"),
    "first header": Look(bold=True, color="#FFFFFF", fill=NAVY, wrap=True, align="left"),
    "note": Look(size=10, color="#595959"),
    "help": Look(size=10, color="#595959", wrap=True),
    "warning": Look(bold=True, color="#C00000"),
    "input": Look(color="#0000FF", fill="#FFF9E5", boxed=True, align="right"),
    "left input": Look(color="#0000FF", fill="#FFF9E5", boxed=True, align="left"),
    "wrapped input": Look(color="#0000FF", fill="#FFF9E5", boxed=True, align="left", wrap=True),
    "link": Look(color="#0563C1"),
    "faint": Look(size=10, color="#8C8C8C"),
    "result": Look(bold=True, fill="#DDEBF7", boxed=True, align="right"),
}


@dataclass(frozen=True)
class Formula:
    """The only way to put a formula on a sheet: every string is written as text."""

    text: str
    value: Any = ""
    """What it shows where Excel does not calculate, as in Protected View. Rows of values if it spills."""

    @property
    def spills(self) -> bool:
        return isinstance(self.value, list)


NOT_AVAILABLE = Formula("=NA()", "#N/A")


@dataclass(frozen=True)
class Block:
    area: Area
    rows: Sequence[Sequence[Any]]
    styles: Sequence[str]
    """Keys of NUMBER_FORMATS, or number formats, by column; the last serves the columns after it too."""
    look: str

    def number_format(self, column: int) -> str:
        return pattern_of(self.styles[min(column, len(self.styles) - 1)])

    def format_runs(self) -> Iterator[tuple[Area, str]]:
        """Neighbouring columns that share a number format."""
        for pattern, run in groupby(range(self.area.width), self.number_format):
            columns = list(run)
            yield self.area._replace(left=self.area.left + columns[0], width=len(columns)), pattern


@dataclass
class Sheet:
    name: str
    widths: Sequence[float] = (18, 11)
    """In characters; the last serves the columns after it too."""
    landscape: bool = False
    freeze: tuple[int, int] = (0, 0)
    blocks: list[Block] = field(default_factory=list)
    names: dict[str, Area] = field(default_factory=dict)
    dropdowns: list[tuple[Area, str]] = field(default_factory=list)
    """Cells, and the name of their choices. A list typed into the rule would depend on the locale."""
    dimmed: list[tuple[Area, str]] = field(default_factory=list)
    """Cells that turn grey while a formula is true."""
    charts: list[Chart] = field(default_factory=list)
    folds: list[Area] = field(default_factory=list)
    """Rows that are hidden under a + in the margin, beside the row above them."""
    functions: Sequence[NamedFunction] = ()
    """Those that its formulas call. They are written to a file, and not to an open workbook."""
    page_breaks: list[int] = field(default_factory=list)
    table: Sequence[np.ndarray] = ()
    """The columns of a long table at A2, in the formats of the block that holds its first row."""
    next_row: int = 0
    printed_columns: int = 0
    """How many columns to print, if not all."""
    report: Area | None = None
    """The part that is laid out for paper. The sheet opens on it, and nothing else is printed."""
    page_rows: int = 72
    """How many rows fit on a page, whether A4 or Letter."""

    def put(
        self,
        top: int,
        left: int,
        rows: Sequence[Sequence[Any]],
        styles: Sequence[str] = ("general",),
        look: str = "plain",
        name: str = "",
    ) -> Area:
        area = Area(top, left, len(rows), max(map(len, rows)))
        self.blocks.append(Block(area, rows, styles, look))
        self.next_row = max(self.next_row, area.bottom)
        if name:
            self.names[name] = area
        return area

    def add(
        self,
        rows: Sequence[Sequence[Any]],
        styles: Sequence[str] = ("general",),
        look: str = "plain",
        name: str = "",
        gap: int = 0,
    ) -> Area:
        """Put rows under everything so far."""
        return self.put(self.next_row + gap, 0, rows, styles, look, name)

    def say(self, text: str, look: str = "note", gap: int = 0, width: int = 140) -> None:
        """Add prose, broken into rows, since a wrapped or merged cell does not size itself everywhere."""
        if text:
            self.add([[line] for line in textwrap.wrap(text, width)], look=look, gap=gap)

    def header(
        self, cells: Sequence[Any], top: int | None = None, left: int = 0, text_columns: Sequence[int] = (0,)
    ) -> Area:
        """Headings sit over their columns: text to the left, numbers to the right."""
        top = self.next_row if top is None else top
        for is_text, run in groupby(range(len(cells)), text_columns.__contains__):
            columns = list(run)
            self.put(
                top,
                left + columns[0],
                [[cells[at] for at in columns]],
                look="first header" if is_text else "header",
            )
        return Area(top, left, 1, len(cells))

    def embed(self, other: "Sheet", top: int, left: int) -> None:
        """Put another sheet's cells, names and charts beside this one's, leaving `next_row` as it is."""

        def moved(area: Area) -> Area:
            return area._replace(top=area.top + top, left=area.left + left)

        self.blocks += [replace(block, area=moved(block.area)) for block in other.blocks]
        self.names |= {name: moved(area) for name, area in other.names.items()}
        self.charts += [
            replace(chart, data=moved(chart.data), top=chart.top + top, left=chart.left + left)
            for chart in other.charts
        ]

    def cells(self, area: Area) -> list[list[Any]]:
        """What the blocks put there."""
        grid: list[list[Any]] = [[None] * area.width for _ in range(area.height)]
        for block in self.blocks:
            part = block.area.within(area)
            for row in range(part.top, part.bottom) if part else ():
                left = max(block.area.left, area.left)
                values = block.rows[row - block.area.top][
                    left - block.area.left : area.right - block.area.left
                ]
                grid[row - area.top][left - area.left : left - area.left + len(values)] = values
        return grid

    def filled(self, rows: int) -> Iterator[Area]:
        """Bands of that many rows, each cut down to the columns that have blocks in it."""
        for top in range(0, self.used.height, rows):
            band = Area(top, 0, rows, 2**14)
            if parts := [part for block in self.blocks if (part := block.area.within(band))]:
                left, right = min(part.left for part in parts), max(part.right for part in parts)
                yield Area(top, left, max(part.bottom for part in parts) - top, right - left)

    def pixels(self, columns: range) -> int:
        """Returns the width of those columns, as Excel draws them in 11-point Calibri."""
        return sum(int(self.width(column) * 7 + 5) for column in columns)

    def width(self, column: int) -> float:
        return self.widths[min(column, len(self.widths) - 1)]

    def heights(self) -> dict[int, float]:
        """In points, for each row whose text wraps. A file must say so: only Excel would work it out."""
        lines: dict[int, int] = {}
        for block in (each for each in self.blocks if LOOKS[each.look].wrap):
            for row, values in enumerate(block.rows, block.area.top):
                for column, value in enumerate(values, block.area.left):
                    room = int(self.width(column) * (1.2 if block.look == "help" else 1.05))
                    needed = len(textwrap.wrap(value, room)) if isinstance(value, str) else 1
                    lines[row] = max(lines.get(row, 1), needed)
        return {row: 15.0 * count for row, count in lines.items() if count > 1}

    @property
    def used(self) -> Area:
        """All that the sheet's contents cover, which is what Ratescape owns of it."""
        bottom = max(block.area.bottom for block in self.blocks)
        height = max(bottom, 1 + len(self.table[0]) if self.table else 0)
        return Area(0, 0, height, max(block.area.right for block in self.blocks))

    def all_names(self) -> dict[str, Area]:
        """With the name that marks one of our sheets as ours, and says how much of it is."""
        return self.names | ({area_name(self.name): self.used} if is_our_sheet(self.name) else {})

    def layout(self) -> str:
        """A formula that differs whenever the formats, drop-downs or charts do."""
        blocks = [(block.area, block.look, list(block.format_runs())) for block in self.blocks]
        charts = [replace(chart, plot=replace(chart.plot, figures=(), strokes=())) for chart in self.charts]
        described = repr((self.used, blocks, self.dropdowns, self.dimmed, charts))
        return f'="{hashlib.sha256(described.encode()).hexdigest()[:16]}"'

    def add_choices(self, label: str, choices: Sequence[Any]) -> str:
        """A row that holds a drop-down's choices. Returns the name given to them."""
        row, name = self.add([[label]], look="note").top, f"RS_Choices_{label}"
        self.put(row, 1, [list(choices)], look="note", name=name)
        return name

    def check_fits(self) -> None:
        if self.used.height > limits.SHEET_ROWS or self.used.width > 2**14:
            raise too_long(self.name, self.used.height)


def layout_name(sheet: str) -> str:
    return "RS_Layout_" + sheet.removeprefix("RS ").replace(" ", "_")


def too_long(what: str, rows: int) -> RatescapeError:
    return RatescapeError(
        f"{what} would need {rows:,} rows, and a worksheet has {limits.SHEET_ROWS:,}. Use fewer scenarios, "
        "fewer years or a longer step."
    )


def placeholder(name: str, text: str, range_name: str = "") -> Sheet:
    sheet = Sheet(name)
    sheet.add([[text]], look="note", name=range_name)
    return sheet


@dataclass(frozen=True)
class Unsaved:
    """Sheets that can be read by defined name, as a workbook can."""

    sheets: Sequence[Sheet]

    def named(self, name: str, margin: int = 0) -> Grid | None:
        sheet = next((each for each in self.sheets if name in each.names), None)
        if sheet is None:
            return None
        area = sheet.names[name]
        wider = area._replace(height=area.height + margin, width=area.width + margin)
        return Grid.on_sheet(sheet.name, sheet.cells(wider), area.top, area.left)

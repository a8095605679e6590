"""What a workbook holds, as plain data: values, formulas, names and Tables."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from ratescape.base.grid import Area, Cell, Ref
from ratescape.base.our_sheets import area_name, is_our_sheet
from ratescape.model.book import parsing
from ratescape.model.book.tree import WORKBOOK, Call, Name, Node, Range, TablePart, in_use, rebuilt
from ratescape.model.book.values import Declined, Plain


class Written(NamedTuple):
    """A formula, and the cell whose text that is. A file writes a filled formula in its first cell only."""

    text: str
    row: int
    column: int
    is_array: bool = False
    """It works on whole ranges. Any other formula takes the one cell of a range in its own row or column."""


class ExcelTable(NamedTuple):
    name: str
    sheet: str
    body: Area
    headings: Sequence[str]
    has_header: bool = True
    has_totals: bool = False


def blocks(wanted: Iterable[Cell]) -> list[Ref]:
    """Runs down a column, and then those side by side joined."""
    runs: list[Ref] = []
    for sheet, column, row in sorted((sheet, column, row) for sheet, row, column in wanted):
        if runs and (runs[-1].sheet, runs[-1].area.left, runs[-1].area.bottom) == (sheet, column, row):
            runs[-1] = Ref(sheet, runs[-1].area._replace(height=runs[-1].area.height + 1))
        else:
            runs.append(Ref(sheet, Area(row, column)))
    by_edge: dict[tuple[str, int, int, int], Area] = {}
    for sheet, run in runs:
        before = by_edge.pop((sheet, run.top, run.height, run.left), None)
        by_edge[sheet, run.top, run.height, run.right] = (
            before._replace(width=before.width + 1) if before else run
        )
    return [Ref(key[0], area) for key, area in by_edge.items()]


def bounds(wanted: Iterable[Cell]) -> list[Ref]:
    """Few ranges that hold them all: their blocks, or one range for each sheet if those are many."""
    found = blocks(set(wanted))
    if len(found) <= 20:
        return found
    areas: dict[str, list[Area]] = {}
    for sheet, area in found:
        areas.setdefault(sheet, []).append(area)
    return [Ref(sheet, Area.around(own)) for sheet, own in areas.items()]


@dataclass
class Contents:
    sheets: list[str] = field(default_factory=list)
    values: dict[Cell, Plain] = field(default_factory=dict)
    """Of every cell that is not blank. A formula's is the one that was stored with it."""
    formulas: dict[Cell, Written] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    """What each refers to, by its name in lower case, with its sheet's in front if it is that sheet's own."""
    tables: Sequence[ExcelTable] = ()
    arrays: dict[Cell, Area] = field(default_factory=dict)
    """The cells that each array formula, spill or data table fills, by its first cell."""
    spills: set[Cell] = field(default_factory=set)
    """Those of `arrays` whose size is the formula's to choose."""
    unfolded: set[Cell] = field(default_factory=set)
    """The cells of `arrays` that have been given a formula each."""
    hidden_rows: dict[str, set[int]] | None = None
    """None if that is not known."""
    unread: Sequence[str] = ()
    """Sheets of ours that were left out, and seem empty."""
    is_too_large: bool = False
    """To be read at all."""
    sheets_with_hidden_formulas: Sequence[str] = ()
    """Those whose formulas could not be read, since they are protected."""
    is_calculated: bool = True
    """A file that a program wrote has no values for its formulas, or zeros."""
    has_macros: bool = False
    """It is known only of a file."""
    is_on_manual: bool = False
    """So its stored values may be stale."""
    rounds: bool = False
    """Excel is set to round each cell to the digits that it shows."""
    most_change: float = 0.0
    """Excel's Maximum Change, if it is set to solve circular references by iteration."""
    dates_from_1904: bool = False
    trees: dict[Written | str, Node] = field(default_factory=dict)
    compiled: dict[Any, Any] = field(default_factory=dict)
    """What the engine has made of each tree. Like `trees`, it is shared with every copy."""

    def __getstate__(self) -> dict[str, Any]:
        """What has been compiled cannot be sent to another computer."""
        return vars(self) | {"trees": {}, "compiled": {}}

    def copy(self) -> "Contents":
        return replace(
            self,
            sheets=list(self.sheets),
            values=dict(self.values),
            formulas=dict(self.formulas),
            names=dict(self.names),
        )

    def sheet(self, name: str) -> str | None:
        """As the workbook spells it."""
        return (
            name if name in self.sheets else next((s for s in self.sheets if s.lower() == name.lower()), None)
        )

    def is_ours(self, sheet: str) -> bool:
        """Whether Ratescape wrote that sheet. The user may have one of their own with such a name."""
        return is_our_sheet(sheet) and area_name(sheet).lower() in self.names

    def text(self, cell: Cell) -> str:
        """Its formula, or "" if it has none."""
        found = self.formulas.get(cell)
        return parsing.moved(found.text, cell.row - found.row, cell.column - found.column) if found else ""

    def tree(self, formula: Written) -> Node:
        tree = self.trees.get(formula)
        if tree is None:
            shape = parsing.shape(*formula[:3])
            if shape not in self.trees:
                self.trees[shape] = in_use(parsing.parse(*formula[:3]))
            tree = self.trees[formula] = self.trees[shape]
        return tree

    def array_filled_by(self, cell: Cell) -> Area | None:
        """Returns the cells that the formula fills, if it is an array formula that has not been unfolded."""
        return None if cell in self.unfolded else self.arrays.get(cell)

    def users_formulas(self) -> list[Cell]:
        """Returns the cells that have a formula, on the sheets that are not Ratescape's."""
        return [cell for cell in self.formulas if not self.is_ours(cell.sheet)]

    def name_key(self, name: Name, sheet: str) -> str | None:
        """Which defined name a formula on that sheet means."""
        keys = (f"{name.sheet or sheet}!{name.name}".lower(), name.name.lower())
        return next((key for key in keys if key in self.names), None)

    def meaning(self, name: Name, sheet: str) -> Node | None:
        """Returns what a name stands for on that sheet. Its relative references are stored as they are seen
        from A1, and the names in it are those of its own sheet, or the workbook's, wherever it is used."""
        if key := self.name_key(name, sheet):
            owner, bound = key.rpartition("!")[0] or WORKBOOK, f"{key}\0{self.names[key]}"
            if bound not in self.trees:
                self.trees[bound] = rebuilt(
                    self.tree(Written(self.names[key], 0, 0)),
                    lambda node: (
                        Name(owner, node.name) if isinstance(node, Name) and not node.sheet else None
                    ),
                )
            return self.trees[bound]
        is_table = any(table.name.lower() == name.name.lower() for table in self.tables)
        return TablePart(name.name, "[]") if is_table else None

    def sheets_of(self, node: Range, own: str) -> list[str]:
        ends = [self.sheet(name) for name in (node.sheet or own, node.last_sheet or node.sheet or own)]
        if ends[0] is None or ends[1] is None:
            raise Declined(f"it reads a sheet that the workbook lacks, {node.last_sheet or node.sheet}")
        first, last = sorted(self.sheets.index(name) for name in ends if name)
        return self.sheets[first : last + 1]

    def table_part(self, node: TablePart, cell: Cell) -> Ref:
        inside = node.part[1:-1].strip()
        items = re.findall(r"\[((?:'.|[^\[\]'])*)\]", inside) if inside.lstrip("@")[:1] == "[" else [inside]
        special = {each.lower() for each in items if each.startswith("#")} | {inside[:1]} & {"@"}
        said = [each.removeprefix("@") for each in items if not each.startswith("#")]
        named = [re.sub("'(.)", r"\1", each).lower() for each in said if each]
        for table in self.tables:
            top, left, height, width = table.body
            whole = Ref(table.sheet, Area(top - 1, left, height + 1 + table.has_totals, width))
            if not (table.name.lower() == node.table.lower() if node.table else whole.holds(cell)):
                continue
            headings = [each.lower() for each in table.headings]
            columns = [left + headings.index(each) for each in named if each in headings]
            spans = {"#data": (top, top + height), "#all": (top - table.has_header, whole.area.bottom)}
            spans |= {"#headers": (top - 1, top)} if table.has_header else {}
            spans |= {"#totals": (top + height, top + height + 1)} if table.has_totals else {}
            if top <= cell.row < top + height:
                spans |= dict.fromkeys(("@", "#this row"), (cell.row, cell.row + 1))
            if len(columns) == len(named) and special <= spans.keys():
                rows = [line for each in special or ["#data"] for line in spans[each]]
                first, last = (min(columns), max(columns)) if columns else (left, left + width - 1)
                return Ref(table.sheet, Area(min(rows), first, max(rows) - min(rows), last - first + 1))
        raise Declined(f"it reads {node.table}{node.part}, which was not found")

    def places(self, node: Node, cell: Cell, depth: int = 0) -> list[Ref] | None:
        """The cells that a range, a part of a Table or a name for these stands for. Otherwise None."""
        if isinstance(node, Range):
            return [
                Ref(sheet, node.area(cell.row, cell.column)) for sheet in self.sheets_of(node, cell.sheet)
            ]
        if isinstance(node, TablePart):
            return [self.table_part(node, cell)]
        if isinstance(node, Name) and depth < 20 and (meaning := self.meaning(node, cell.sheet)):
            return self.places(meaning, cell, depth + 1)
        if isinstance(node, Call) and node.name in (",", "()"):
            parts = [self.places(each, cell, depth) for each in node.args]
            return [ref for part in parts for ref in part or ()] if all(parts) else None
        return None

    @cached_property
    def members(self) -> dict[Cell, Cell]:
        """The first cell of the array that each of its other cells is in."""
        return {
            cell: first
            for first, area in self.arrays.items()
            for cell in Ref(first[0], area).cells()
            if cell != first
        }

"""A formula as a tree. A relative reference is held as a distance, so a filled formula is one tree."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ratescape.base import limits
from ratescape.base.grid import Area, Cell, column_letters
from ratescape.model.book.values import Error, Plain

ROWS, COLUMNS = limits.SHEET_ROWS, 2**14
WORKBOOK = "[0]"
"""In place of a name's sheet: the workbook's own name is meant, though the sheet may have one like it."""


@dataclass(frozen=True, slots=True, eq=False)
class Constant:
    value: Plain
    """None is an argument that was left out."""


@dataclass(frozen=True, slots=True, eq=False)
class ArrayConstant:
    rows: tuple[tuple[Plain, ...], ...]


Edge = tuple[int, bool]
"""A row or column, and whether it is fixed by a $. If not, it is the distance from the formula's cell."""


@dataclass(frozen=True, slots=True, eq=False)
class Range:
    sheet: str
    """Blank for the formula's own."""
    rows: tuple[Edge, Edge] | None
    """None for whole columns."""
    columns: tuple[Edge, Edge] | None
    last_sheet: str = ""
    """Of a reference through several sheets."""

    @property
    def is_cell(self) -> bool:
        return all(edges and edges[0] == edges[1] for edges in (self.rows, self.columns))

    def area(self, row: int, column: int) -> Area:
        """As the formula in that cell means it."""
        (top, bottom), (left, right) = _lines(self.rows, row, ROWS), _lines(self.columns, column, COLUMNS)
        return Area(min(top, bottom), min(left, right), abs(bottom - top) + 1, abs(right - left) + 1)

    @property
    def is_fixed(self) -> bool:
        """Whether it means the same cells wherever the formula is."""
        return all(edge[1] for edges in (self.rows, self.columns) for edge in edges or ())


def _lines(edges: tuple[Edge, Edge] | None, own: int, most: int) -> tuple[int, int]:
    if edges is None:
        return 0, most - 1
    (first, is_fixed), (last, is_last_fixed) = edges
    return first if is_fixed else (first + own) % most, last if is_last_fixed else (last + own) % most


@dataclass(frozen=True, slots=True, eq=False)
class Name:
    sheet: str
    name: str


@dataclass(frozen=True, slots=True, eq=False)
class TablePart:
    table: str
    """Blank for the Table that the formula is in."""
    part: str
    """With its brackets."""


@dataclass(frozen=True, slots=True, eq=False)
class Foreign:
    """A reference into another workbook."""

    text: str


@dataclass(frozen=True, slots=True, eq=False)
class Call:
    name: str
    """A function's, in capitals and without the prefix that a file gives it; or an operator. Brackets are
    "()", the signs "u-" and "u+", a union "," and an intersection " "."""
    args: tuple["Node", ...]
    spelling: str = ""
    """A function's name as it was written."""


Node = Constant | ArrayConstant | Range | Name | TablePart | Foreign | Call

BINDING = {
    **dict.fromkeys(("=", "<>", "<", ">", "<=", ">="), 1),
    "&": 2,
    "+": 3,
    "-": 3,
    "*": 4,
    "/": 4,
    "^": 5,
    "%": 6,
    "u-": 7,
    "u+": 7,
    "@": 8,
    ",": 9,
    " ": 10,
    ":": 11,
    "#": 12,
}


def walk(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        yield (each := waiting.pop())
        if isinstance(each, Call):
            waiting += reversed(each.args)


def rebuilt(node: Node, instead: Callable[[Node], Node | None]) -> Node:
    """Returns the tree with each part replaced by what `instead` gives for it, from the leaves up."""
    if isinstance(node, Call):
        args = tuple(rebuilt(each, instead) for each in node.args)
        if any(new is not old for new, old in zip(args, node.args)):
            node = replace(node, args=args)
    return instead(node) or node


def in_use(node: Node) -> Node:
    """Without the arguments of CHOOSE(1, ...) that are never reached, where Link keeps an old formula."""
    if not isinstance(node, Call):
        return node
    first = node.args[0] if node.args[1:] else None
    if node.name == "CHOOSE" and isinstance(first, Constant) and type(first.value) is float:
        return in_use(node.args[1]) if first.value == 1 else node
    args = tuple(map(in_use, node.args))
    return node if all(new is old for new, old in zip(args, node.args)) else replace(node, args=args)


def sheet_prefix(sheet: str, last: str = "") -> str:
    name = f"{sheet}:{last}" if last else sheet
    is_plain = re.fullmatch(r"[A-Za-z_]{2}[A-Za-z_]*|Sheet\d+", name) and name.upper() not in ("RC", "TRUE")
    return name and (name if is_plain else "'" + name.replace("'", "''") + "'") + "!"


def _literal(value: Plain) -> str:
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    if isinstance(value, Error):
        return value.value
    return "" if value is None else repr(value).upper().removesuffix(".0")


def _address(node: Range, cell: Cell) -> str:
    rows, columns = _lines(node.rows, cell.row, ROWS), _lines(node.columns, cell.column, COLUMNS)
    corners = [
        ("$" * node.columns[end][1] + column_letters(columns[end]) if node.columns else "")
        + (f"{'$' * node.rows[end][1]}{rows[end] + 1}" if node.rows else "")
        for end in (0, 1)
    ]
    return sheet_prefix(node.sheet, node.last_sheet) + ":".join(corners[: 2 - node.is_cell])


def written(node: Node, cell: Cell, instead: Callable[[Node], str | None] = lambda node: None) -> str:
    """Its text in that cell. Where `instead` gives text for a part, that is written in the part's place."""
    if (other := instead(node)) is not None:
        return other
    match node:
        case Constant():
            return _literal(node.value)
        case ArrayConstant():
            return "{" + ";".join(",".join(map(_literal, row)) for row in node.rows) + "}"
        case Range():
            return _address(node, cell)
        case Name():
            return (f"{WORKBOOK}!" if node.sheet == WORKBOOK else sheet_prefix(node.sheet)) + node.name
        case TablePart():
            return node.table + node.part
        case Foreign():
            return node.text
    args = [written(each, cell, instead) for each in node.args]
    if node.spelling or node.name == "()":
        return f"{node.spelling}({','.join(args)})"
    if node.name in ("%", "#"):
        return args[0] + node.name
    return node.name.join(args) if args[1:] else node.name[-1] + args[0]

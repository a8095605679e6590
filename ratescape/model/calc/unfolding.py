"""Writes an array formula as one formula for each of its cells, where that means the same. Two arrays that
feed each other row by row are then no circle."""

from collections.abc import Iterable
from dataclasses import replace

from ratescape.base.grid import Area, Cell, Ref
from ratescape.model.book.contents import Contents, Written
from ratescape.model.book.tree import Call, Constant, Node, written
from ratescape.model.book.values import Declined
from ratescape.model.calc import operators
from ratescape.model.calc.functions import FUNCTIONS
from ratescape.model.calc.kinds import GATHERED, SINGLE

_BY_ITEM = ("()", "IF", "IFERROR", "IFNA", *operators.BINARY, *operators.UNARY)
_NO_SINGLE_VALUE = ("SEQUENCE", "INDIRECT")


def _item(contents: Contents, node: Node, first: Cell, area: Area, down: int, across: int) -> str:
    """Returns the text of one item of that part. Raises `Declined` if the part does not go item by item."""
    if isinstance(node, Constant):
        return written(node, first)
    is_spill = isinstance(node, Call) and node.name == "#"
    if places := contents.places(node.args[0] if isinstance(node, Call) and is_spill else node, first):
        sheet, own = places[0]
        own = contents.arrays.get(places[0].first, own) if is_spill else own
        if places[1:] or own.height not in (1, area.height) or own.width not in (1, area.width):
            raise Declined("its ranges differ in size")
        return Area(own.top + down % own.height, own.left + across % own.width).address(sheet)
    if not isinstance(node, Call):
        raise Declined("it is no range, value or call")
    kinds = FUNCTIONS[node.name].kinds(len(node.args)) if node.name in FUNCTIONS else None
    if kinds and GATHERED in kinds and all(kind is GATHERED for kind in kinds):  # one number for every item
        return written(node, first)
    if node.name not in _BY_ITEM and (
        kinds is None or node.name in _NO_SINGLE_VALUE or not set(kinds) <= set(SINGLE)
    ):
        raise Declined("it works on whole arrays")
    return written(
        node, first, lambda part: None if part is node else _item(contents, part, first, area, down, across)
    )


def unfolded(contents: Contents, arrays: Iterable[Cell]) -> Contents | None:
    """Returns the contents with those array formulas unfolded, or None if none of them can be."""
    formulas: dict[Cell, Written] = {}
    for first in arrays:
        area, tree = contents.arrays[first], contents.tree(contents.formulas[first])
        try:
            texts = {
                cell: _item(contents, tree, first, area, cell.row - first.row, cell.column - first.column)
                for cell in Ref(first.sheet, area).cells()
            }
        except Declined:
            continue
        formulas |= {cell: Written(f"={text}", cell.row, cell.column, True) for cell, text in texts.items()}
    if not formulas:
        return None
    return replace(contents, formulas=contents.formulas | formulas, unfolded={*contents.unfolded, *formulas})

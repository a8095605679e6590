"""Which cells a formula can read. A cell that is wrongly left out would be taken for a constant, which no
comparison with stored values could show. So whatever reads cells without naming them is listed apart."""

from dataclasses import dataclass, field

from openpyxl.utils import FORMULAE

from ratescape.base.grid import Cell, Ref
from ratescape.model.book.contents import Contents
from ratescape.model.book.tree import BINDING, Call, Constant, Name, Node, Range, TablePart
from ratescape.model.book.values import Declined
from ratescape.model.calc.branching import CHOICES
from ratescape.model.calc.functions import FUNCTIONS

VOLATILE_FUNCTIONS = ("RAND", "RANDBETWEEN", "RANDARRAY", "TODAY", "NOW")
"""Their stored value is one draw, or one day."""

_EXCELS_OWN = frozenset({*FORMULAE, *FUNCTIONS, *CHOICES, *BINDING, *VOLATILE_FUNCTIONS, "()", "LET"})
_WORKED_OUT = ("OFFSET", "INDIRECT", ":", "#")
PICKING = {"INDEX": 0, "OFFSET": 0, "XLOOKUP": 2}
"""Functions that give a reference, with the place of the argument that it is picked from."""
_ADDRESS_ONLY = ("ROW", "COLUMN", "ROWS", "COLUMNS")
_STRETCHED = {"SUMIF": 0, "AVERAGEIF": 0, "LOOKUP": 1}
"""Their third argument is stretched to the size of this one."""


@dataclass
class Unnamed:
    """Cells that are known only once a part of the formula has been calculated."""

    node: Node
    deciding: "Reads"
    """What that part's address depends on."""
    sized_as: Node | None = None


@dataclass
class Reads:
    cells: list[tuple[str, int, int, int, int]] = field(default_factory=list)
    """The sheet; the row and 1 if the formula's own is added to it; and the column likewise."""
    ranges: list[tuple[str, Range]] = field(default_factory=list)
    fixed: list[Cell | Ref] = field(default_factory=list)
    """The ranges that are the same for every cell that has the formula."""
    parts: list[TablePart] = field(default_factory=list)
    unnamed: list[Unnamed] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    """In lower case."""
    functions: set[str] = field(default_factory=set)
    foreign: set[str] = field(default_factory=set)
    """Functions that are not Excel's own, and so may read anything."""


def is_excels_own(call: Call) -> bool:
    spelling = call.spelling.lower()
    return call.name != "TABLE" and (call.name in _EXCELS_OWN or spelling.startswith(("_xlfn.", "_xlpm.")))


def is_a_place(node: Node) -> bool:
    return isinstance(node, Range | Name | TablePart) or (
        isinstance(node, Call) and node.name in (*_WORKED_OUT, "INDEX", "XLOOKUP", "IF", "CHOOSE", "()")
    )


def as_index(node: Call) -> Call:
    """Returns a lookup as the INDEX and MATCH that read the same cells. Any other call is returned as it
    is."""

    def call(name: str, *args: Node) -> Call:
        return Call(name, args, name)

    name, args, whole, first = node.name, node.args, Constant(0.0), Constant(1.0)
    if name in ("VLOOKUP", "HLOOKUP") and len(args) in (3, 4) and is_a_place(args[1]):
        key, table, line = args[:3]
        way = call("IF", args[3], first, whole) if args[3:] else first
        if name == "VLOOKUP":
            return call("INDEX", table, call("MATCH", key, call("INDEX", table, whole, first), way), line)
        return call("INDEX", table, line, call("MATCH", key, call("INDEX", table, first, whole), way))
    if name == "LOOKUP" and len(args) == 3 and is_a_place(args[2]):
        return call("INDEX", args[2], call("MATCH", *args[:2]))
    return node


@dataclass
class _Reader:
    contents: Contents
    sheet: str
    is_narrow: bool
    whole: Reads = field(default_factory=Reads)
    """Of the whole formula."""

    def add(self, found: Reads, node: Node, for_address: bool = False, depth: int = 0) -> Reads:
        """With `for_address`, only what decides where the node points."""
        if isinstance(node, Name):
            found.names.add(node.name.lower())
            if depth > 20:
                raise Declined(f"the name {node.name} is defined by way of itself")
            if meaning := self.contents.meaning(node, self.sheet):
                self.add(found, meaning, for_address, depth + 1)
        elif isinstance(node, Call):
            found.functions.add(node.name)
            self._add_call(found, as_index(node) if self.is_narrow else node, for_address, depth)
        elif isinstance(node, TablePart) and not for_address:
            found.parts.append(node)
        elif isinstance(node, Range) and not for_address:
            for sheet in self.contents.sheets_of(node, self.sheet):
                if node.rows and node.columns and node.is_cell and not depth:
                    (row, is_row_fixed), (column, is_column_fixed) = node.rows[0], node.columns[0]
                    found.cells.append((sheet, row, int(not is_row_fixed), column, int(not is_column_fixed)))
                elif node.is_fixed:
                    ref = Ref(sheet, node.area(0, 0))
                    found.fixed.append(ref.cell or ref)
                else:
                    found.ranges.append((sheet, node))
        return found

    def _fixed_size(self, node: Node) -> tuple[int, int] | None:
        """Of a range that is the same from every cell."""
        found = self.contents.meaning(node, self.sheet) if isinstance(node, Name) else node
        if not isinstance(found, Range):
            return None
        return found.area(0, 0)[2:] if found.is_fixed else None

    def _add_call(self, found: Reads, node: Call, for_address: bool, depth: int) -> None:
        name, args = node.name, node.args
        if not is_excels_own(node):
            found.foreign.add(name)
        picks_from_cells = name in PICKING and any(map(is_a_place, args[PICKING[name] : PICKING[name] + 1]))
        is_worked_out = name in _WORKED_OUT or (self.is_narrow and picks_from_cells)
        for at, each in enumerate(args):
            is_source = at == PICKING.get(name)
            passes_on = name in ("()", "@") or is_source or (name in ("IF", "CHOOSE") and at > 0)
            is_address = name in (*_ADDRESS_ONLY, ":", "#") or (is_source and is_worked_out)
            self.add(found, each, is_address or (for_address and passes_on), depth)
        if name == "#":  # a spill's size is decided by the formula in its first cell
            self.add(self.whole, args[0], False, depth)
        if is_worked_out and not for_address:
            found.unnamed.append(Unnamed(node, self.add(Reads(), node, True, depth)))
        if name in _STRETCHED and len(args) == 3 and is_a_place(sized := args[_STRETCHED[name]]):
            if (size := self._fixed_size(sized)) and size == self._fixed_size(args[2]):
                return
            deciding = self.add(self.add(Reads(), args[2], True, depth), sized, True, depth)
            if is_a_place(args[2]):
                found.unnamed.append(Unnamed(args[2], deciding, sized))


def reads_of(
    tree: Node, contents: Contents, sheet: str, is_narrow: bool = False, for_address: bool = False
) -> Reads:
    """With `is_narrow`, a lookup reads only the cells that it looks at. With `for_address`, only what decides
    where the formula points counts."""
    reader = _Reader(contents, sheet, is_narrow)
    return reader.add(Reads() if for_address else reader.whole, tree, for_address)

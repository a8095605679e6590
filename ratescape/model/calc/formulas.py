"""A workbook's formulas, each compiled once however far it was filled."""

import gc
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ratescape.base.grid import Cell, Ref
from ratescape.model.book.contents import Contents
from ratescape.model.book.tree import Node
from ratescape.model.book.values import Declined
from ratescape.model.calc.compiling import Compiler, Step
from ratescape.model.calc.frame import Frame, spread
from ratescape.model.calc.reads import Reads, reads_of
from ratescape.model.calc.values import Block, Split, Value, block_of, filled, merged


def raising() -> np.errstate:
    """The operators count on this."""
    return np.errstate(all="raise", under="ignore")


class DeclinedAt(Declined):
    def __init__(self, cell: Cell, reason: object) -> None:
        super().__init__(f"{cell} cannot be calculated by the built-in engine, because {reason}.")
        self.cell, self.reason = cell, str(reason)


class _Compiled(NamedTuple):
    tree: Node
    reads: Reads
    definitions: object
    steps: dict[bool, Step]
    """By whether it is an array formula."""


class Formulas:
    def __init__(self, contents: Contents, is_narrow: bool = False) -> None:
        """With `is_narrow`, a lookup counts as reading only the cells that it looks at."""
        self.contents, self.is_narrow = contents, is_narrow
        self._compiled: dict[tuple[object, str], _Compiled] = {}
        self._definitions: dict[frozenset[str], object] = {}

    def _defining(self, names: set[str]) -> object:
        """Returns something that changes with what any of those names refers to."""
        if not names:
            return None
        key = frozenset(names)
        if key not in self._definitions:
            every = self.contents.names.items()
            self._definitions[key] = {name: text for name, text in every if name.rpartition("!")[2] in key}
        return self._definitions[key]

    def _of(self, cell: Cell) -> _Compiled:
        """An earlier plan's work is used again, unless a name in the formula has changed since."""
        tree, shared = self.contents.tree(self.contents.formulas[cell]), self.contents.compiled
        found = self._compiled.get((tree, cell.sheet))
        if found is None:
            found = shared.get(key := (tree, cell.sheet, self.is_narrow))
            if found is None or found.definitions != self._defining(found.reads.names):
                reads = reads_of(tree, self.contents, cell.sheet, self.is_narrow)
                found = shared[key] = _Compiled(tree, reads, self._defining(reads.names), {})
            self._compiled[tree, cell.sheet] = found
        return found

    def reads(self, cell: Cell) -> Reads:
        return self._of(cell).reads

    def named_by(self, reads: Reads, cell: Cell) -> list[Cell | Ref]:
        _, row, column = cell
        found: list[Cell | Ref] = [
            Cell(sheet, top + down * row, left + across * column)
            for sheet, top, down, left, across in reads.cells
        ]
        if reads.ranges or reads.parts:
            refs = [Ref(sheet, node.area(row, column)) for sheet, node in reads.ranges]
            refs += [self.contents.table_part(node, cell) for node in reads.parts]
            found += [ref.cell or ref for ref in refs]
        return found + reads.fixed

    def step(self, cell: Cell) -> Step:
        compiled, is_array = self._of(cell), self.contents.formulas[cell].is_array
        if is_array not in compiled.steps:
            compiled.steps[is_array] = Compiler(self.contents, cell.sheet, is_array).formula(compiled.tree)
        return compiled.steps[is_array]

    def results(self, frame: Frame, cell: Cell, step: Step) -> list[tuple[Cell, Value]]:
        """Returns the value of each cell that the formula fills."""
        try:
            return self.together(frame, cell, step)
        except Split as split:
            return joined([(picked, self.results(frame.part(picked), cell, step)) for picked in split.groups])

    def together(self, frame: Frame, cell: Cell, step: Step) -> list[tuple[Cell, Value]]:
        """The same, in one pass over the scenarios. Raises `Split` where that cannot be."""
        frame.sheet, frame.row, frame.column = cell
        value = step(frame)
        area = self.contents.array_filled_by(cell)
        if area is None and type(value) is not Block:
            return [(cell, filled(value))]
        block, area = block_of(value), area or cell.area
        is_free = cell in self.contents.spills or (
            cell not in self.contents.arrays and self.contents.formulas[cell].is_array
        )
        if is_free and block.shape != area[2:]:
            raise Declined("it spills over other cells than those that were stored for it")
        return list(zip(Ref(cell.sheet, area).cells(), map(filled, spread(block, *area[2:]))))

    def frame(self, values: dict[Cell, Value], extent: tuple[int, int]) -> Frame:
        return Frame(self.contents, values, extent)


def joined(parts: Sequence[tuple[np.ndarray, list[tuple[Cell, Value]]]]) -> list[tuple[Cell, Value]]:
    """Returns one formula's results, from those of each group of scenarios."""
    count, cells = sum(picked.size for picked, _ in parts), [cell for cell, _ in parts[0][1]]
    return [
        (cell, merged([(picked, own[at][1]) for picked, own in parts], count))
        for at, cell in enumerate(cells)
    ]


class Index:
    """Finds which of some cells lie in a range."""

    def __init__(self, cells: Iterable[Cell]) -> None:
        self._columns: dict[str, dict[int, list[Cell]]] = defaultdict(lambda: defaultdict(list))
        for cell in cells:
            self._columns[cell.sheet][cell.column].append(cell)
        for columns in self._columns.values():
            for column in columns.values():
                column.sort()

    def within(self, ref: Ref) -> list[Cell]:
        sheet, (top, left, height, width) = ref
        columns, found = self._columns[sheet], []
        for at in range(left, left + width) if width < len(columns) else sorted(columns):
            if left <= at < left + width and (column := columns.get(at)):
                found += column[
                    bisect_left(column, (sheet, top)) : bisect_left(column, (sheet, top + height))
                ]
        return found


def extent_of(cells: Iterable[Cell]) -> tuple[int, int]:
    """The rows and columns that hold them all."""
    _, rows, columns = zip(("", 0, 0), *cells)
    return max(rows) + 1, max(columns) + 1


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """A model is millions of small objects that all stay in use. Looking through them again and again for
    garbage would take a third of the time."""
    before = gc.get_threshold()
    gc.set_threshold(1_000_000, 50, 100)
    try:
        yield
    finally:
        gc.set_threshold(*before)

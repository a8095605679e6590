"""Which cells a formula reads without naming them, as through OFFSET or a range that ends in INDEX."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from ratescape.base.grid import Area, Cell, Ref
from ratescape.model.book.contents import Contents
from ratescape.model.book.tree import COLUMNS, ROWS, Call, Constant, Name, Node
from ratescape.model.book.values import Declined
from ratescape.model.calc.compiling import Compiler, Step
from ratescape.model.calc.frame import Choice, Frame, Union
from ratescape.model.calc.reads import Unnamed
from ratescape.model.calc.values import Split

_DEPENDS = "which cells it reads depends on the scenario"


@dataclass(frozen=True)
class Reach:
    """For one formula. `frame` has the values of all that no scenario moves."""

    contents: Contents
    frame: Frame
    cell: Cell
    varies: Callable[[Node, bool], bool]
    """Whether a part's value may differ by scenario, or with True, where it points."""

    def _values(self, node: Node) -> Iterator[Any]:
        """A part may be calculated on whole ranges, as inside SUMPRODUCT or a name, or else on the formula's
        own row. Both are tried, so that no cell is missed."""
        is_array = self.contents.formulas[self.cell].is_array
        yield from self._each(self._step(node, is_array), self.frame)
        if not is_array:
            with suppress(Declined):  # then it is declined in a run too
                yield from self._each(self._step(node, True), self.frame)

    def _step(self, node: Node, is_array: bool) -> Step:
        return Compiler(self.contents, self.cell.sheet, is_array, choices=count()).raw(node)

    def _each(self, step: Step, frame: Frame) -> Iterator[Any]:
        """Yields what the part is for each group of policies."""
        frame.sheet, frame.row, frame.column = self.cell
        try:
            found = step(frame)
        except Split as split:
            for picked in split.groups:
                yield from self._each(step, frame.part(picked))
        else:
            yield from (part for _, part in found) if type(found) is Choice else [found]

    def _fixed(self, node: Node) -> list[Ref]:
        found = (ref for value in self._values(node) for ref in (value if type(value) is Union else [value]))
        return list(dict.fromkeys(ref for ref in found if type(ref) is Ref))

    def of(self, unnamed: Unnamed, is_fixed: bool) -> list[Ref]:
        """Returns ranges that hold every cell that it reads in any scenario."""
        refs = self._fixed(unnamed.node) if is_fixed else self._possible(unnamed.node)
        if unnamed.sized_as is None:
            return refs
        if not is_fixed:  # two ranges of unlike size are declined when they are read
            return refs
        sizes = [
            each.area[2:] if type(each) is Ref else self.frame.as_block(each).shape
            for each in self._values(unnamed.sized_as)
        ]
        return [
            Ref(ref.sheet, Area(ref.area.top, ref.area.left, *size))
            for ref in refs
            for size in dict.fromkeys(sizes)
        ]

    def _possible(self, node: Node) -> list[Ref]:
        if not self.varies(node, True):
            return self._fixed(node)
        if isinstance(node, Name) and (meaning := self.contents.meaning(node, self.cell.sheet)):
            return self._possible(meaning)
        name, args = (node.name, node.args) if isinstance(node, Call) else ("", ())
        if name in ("()", "IF", "CHOOSE"):
            return [ref for each in args[name != "()" :] for ref in self._possible_if_any(each)]
        if name == ":":
            ends = [ref for each in args for ref in self._possible(each)]
            return [
                Ref(sheet, Area.around([ref.area for ref in ends if ref.sheet == sheet]))
                for sheet in {ref.sheet for ref in ends}
            ]
        if name == "XLOOKUP" and args[2:]:
            return self._possible(args[2])
        if name == "INDEX" and isinstance(node, Call):
            if self.varies(args[0], True):
                return self._possible(args[0])
            whole_lines = (Constant(0.0) if self.varies(each, False) else each for each in args[1:])
            return self._fixed(replace(node, args=(args[0], *whole_lines)))
        if name == "OFFSET" and isinstance(node, Call) and not self.varies(args[0], True):
            return self._offset(node)
        raise Declined(_DEPENDS)

    def _possible_if_any(self, node: Node) -> list[Ref]:
        """A branch may give a value and no reference."""
        gives_value = (
            isinstance(node, Call) and not node.spelling and node.name not in ("()", ":", "#", "@", ",", " ")
        )
        return [] if gives_value else self._possible(node)

    def _offset(self, node: Call) -> list[Ref]:
        """A size that varies reaches to the sheet's edge, or else to the formula's own cell, since a range
        with that in it would be circular. A distance that varies may lead anywhere in its direction."""
        moves = [self.varies(each, False) for each in node.args[1:]]
        down, across, tall, wide = [*moves, False, False][:4]
        least = (Constant(0.0), Constant(0.0), Constant(1.0), Constant(1.0))
        args = (own if is_moving else each for each, is_moving, own in zip(node.args[1:], moves, least))
        refs = self._fixed(replace(node, args=(node.args[0], *args)))
        if not refs:
            raise Declined(_DEPENDS)
        found = []
        for sheet, (top, left, height, width) in refs:
            top, height = (0, ROWS) if down else (top, ROWS - top if tall else height)
            left, width = (0, COLUMNS) if across else (left, COLUMNS - left if wide else width)
            if (
                Ref(sheet, Area(top, left, height, width)).holds(self.cell)
                and not (down or across)
                and tall != wide
            ):
                height, width = (self.cell.row - top, width) if tall else (height, self.cell.column - left)
            found.append(Ref(sheet, Area(top, left, height, width)))
        return found

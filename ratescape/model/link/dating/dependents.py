"""The cells that depend on some rates, and their values at a few trial rates."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ratescape.base.grid import Area, Cell, Ref
from ratescape.model.book.contents import Contents, Written
from ratescape.model.book.edits import Edited
from ratescape.model.book.tree import Node
from ratescape.model.book.values import Declined
from ratescape.model.calc.compiling import Compiler, Step
from ratescape.model.calc.formulas import Index, raising
from ratescape.model.calc.frame import Choice, Frame
from ratescape.model.calc.plan import Plan
from ratescape.model.calc.values import Block, Value, listed
from ratescape.model.link.dating.convention import trial_rates

TRIALS = 4
_MARK = 1e200


class Run(NamedTuple):
    """Neighbouring cells with like formulas, in a column or a row."""

    first: Cell
    length: int
    is_down: bool

    @property
    def place(self) -> Ref:
        size = (self.length, 1) if self.is_down else (1, self.length)
        return Ref(self.first[0], Area(self.first[1], self.first[2], *size))


def moved(cell: Cell, by: int, is_down: bool) -> Cell:
    return Cell(cell.sheet, cell.row + by * is_down, cell.column + by * (not is_down))


class Dependents:
    def __init__(self, contents: Contents, rates: Mapping[Cell, float]) -> None:
        self.contents, self.rates = contents, {cell: trial_rates(rate) for cell, rate in rates.items()}
        self.survey = survey = Plan(Edited(contents), contents.users_formulas(), self.rates, is_survey=True)
        self.order, self.frame = survey.order, survey.frame
        self.cells = {place for place in survey.precedents if len(place) == 3}
        self.index, self.unknown = Index(self.cells), set(survey.unknown)
        self.frame.values.update({cell: np.array(each) for cell, each in self.rates.items()})
        self.frame.blocks.clear()
        self.frame.recent.clear()
        self._steps: dict[tuple[Node, str, bool, bool], Step] = {}
        self._calculated: set[Cell] = set()
        self._runs: dict[tuple[Cell, bool], Run] = {}
        self._skeletons: dict[Written, str] = {}

    def calculate(self, cell: Cell) -> None:
        """In the order of `order`. A cell that the engine cannot calculate keeps its stored value."""
        if cell in self._calculated:
            return
        self._calculated.add(cell)
        survey, frame = self.survey, self.frame
        try:
            if cell in self.unknown or (self.unknown and not self.unknown.isdisjoint(self.before(cell))):
                raise Declined("")
            with raising():
                frame.values.update(survey.formulas.results(frame, cell, survey.formulas.step(cell)))
        except Declined:
            self.unknown.add(cell)

    def before(self, cell: Cell) -> list[Cell]:
        """The cells that it reads and that depend on the rates."""
        return self.survey.varying_cells_read_by(cell)

    def after(self, cells: set[Cell]) -> set[Cell]:
        """They, and all that depend on them."""
        found: set[Any] = set(cells)
        for place, before in self.survey.precedents.items():
            if not found.isdisjoint(before):
                found.add(place)
        return {place for place in found if len(place) == 3}

    def behind(self, cells: Sequence[Cell]) -> set[Cell]:
        """They, and all that they depend on."""
        found: set[Any] = set(cells)
        for place, before in reversed(self.survey.precedents.items()):
            if place in found:
                found.update(before)
        return {place for place in found if len(place) == 3}

    def part(
        self, node: Node, cell: Cell, is_array: bool, is_raw: bool = False, frame: Frame | None = None
    ) -> Any:
        """The value of a part of that cell's formula. With `is_raw`, it may be a reference."""
        key = (node, cell.sheet, is_array, is_raw)
        if key not in self._steps:
            compiler = Compiler(self.contents, cell.sheet, is_array, choices=count())
            self._steps[key] = (compiler.raw if is_raw else compiler.value)(node)
        frame = frame or self.frame
        frame.sheet, frame.row, frame.column = cell
        with raising():
            found = self._steps[key](frame)
        return frame.as_block(found) if type(found) is Choice else found

    @cached_property
    def _marked(self) -> tuple[Frame, dict[float, Cell]]:
        """A frame in which each dependent cell holds a number that says which it is."""
        marks = {_MARK * number: cell for number, cell in enumerate(self.cells, 1)}
        values = {**self.contents.values, **{cell: mark for mark, cell in marks.items()}}
        frame = self.survey.formulas.frame(values, self.frame.extent)
        frame.keeps = lambda ref: True
        return frame, marks

    def looked_up(self, node: Node, cell: Cell, is_array: bool) -> tuple[tuple[int, int], list[Cell | None]]:
        """The shape of a lookup's result, and each dependent cell that it picks."""
        frame, marks = self._marked
        found = self.part(node, cell, is_array, frame=frame)
        block = found if type(found) is Block else Block(1, 1, [found])
        return block.shape, [marks.get(each) for each in block.items]

    def skeleton(self, cell: Cell) -> str | None:
        """What a formula has in common with those filled from it, or typed after its pattern."""
        if cell not in self.cells or cell in self.rates:
            return None
        if (written := self.contents.formulas.get(cell)) is None:
            return None
        if written not in self._skeletons:
            self._skeletons[written] = re.sub(r"\$?\b[A-Z]{1,3}\$?\d+\b|[\d.]+", "#", written.text)
        return self._skeletons[written]

    def run(self, cell: Cell, is_down: bool) -> Run:
        if (cell, is_down) not in self._runs:
            like, first, length = self.skeleton(cell), cell, 1
            while like and self.skeleton(moved(first, -1, is_down)) == like:
                first = moved(first, -1, is_down)
            while like and self.skeleton(moved(first, length, is_down)) == like:
                length += 1
            for at in range(length):
                self._runs[moved(first, at, is_down), is_down] = Run(first, length, is_down)
        return self._runs[cell, is_down]

    def longest_run(self, cell: Cell) -> Run | None:
        """If it has three cells or more."""
        down, across = self.run(cell, True), self.run(cell, False)
        longest = down if down.length >= across.length else across
        return longest if longest.length > 2 else None


def at_trials(value: Value) -> list[float] | None:
    """None unless it is a number at each of the other trial rates. The model's own may give 0/0."""
    found = listed(value, TRIALS)
    return found if all(type(each) is float for each in found[1:]) else None  # type: ignore[return-value]


def along(cell: Cell, is_down: bool) -> int:
    return cell.row if is_down else cell.column

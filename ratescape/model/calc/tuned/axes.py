"""What each cell, and each part of a formula, varies with. The general engine calculates any part that does
not vary with both the policy and the scenario."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from ratescape.base.grid import Area, Cell, Ref
from ratescape.base.types import Ints
from ratescape.model.book.tree import Node
from ratescape.model.book.values import Declined
from ratescape.model.calc.compiling import Compiler, Step
from ratescape.model.calc.crossing import Crossing
from ratescape.model.calc.formulas import Index
from ratescape.model.calc.frame import Choice, Frame
from ratescape.model.calc.reaching import Reach
from ratescape.model.calc.reads import Reads, reads_of
from ratescape.model.calc.tuned.terms import (
    BOTH,
    FIXED,
    POLICY,
    SCENARIO,
    Known,
    Single,
    Terms,
    Traced,
    Unsupported,
    known,
)
from ratescape.model.calc.values import Split, merged, varies


class Axes:
    def __init__(self, crossing: Crossing) -> None:
        """With no policies, the scenario is the only axis, and all that varies with it is traced."""
        self.plan = plan = crossing.plan
        self._by_scenario, self._has_policies = crossing.by_scenario, bool(plan.policies.values)
        self.terms = Terms(
            plan.policies.number, (FIXED, POLICY, SCENARIO) if self._has_policies else (FIXED,)
        )
        self.cell = Cell("", 0, 0)
        """The one whose formula is in hand."""
        level = {cell: value for cell, value in crossing.by_scenario.items() if not varies(value)}
        self._policy_frame = plan.formulas.frame(plan.frame.values | level, plan.frame.extent)
        self._policy_frame.count = plan.policies.number
        self._policy_frame.keeps = lambda ref: ref in plan.state and not plan.varies(ref)
        self._scenario_frame = crossing.scenario_frame
        self._cells: dict[Any, Single] = {}
        self._ranges: dict[Ref, int] = {}
        self._moving = Index(place for place in plan.state if len(place) == 3 and plan.is_vector(place))
        self._reads: dict[tuple[Node, str, bool, bool], Reads] = {}
        self._steps: dict[tuple[Node, str, bool, bool, bool], Step] = {}

    def keep(self, cell: Cell, term: Single) -> None:
        self._cells[cell] = term
        if isinstance(term, Known):  # as where a formula only asks whether another cell is empty
            frames = {FIXED: (self._policy_frame, self._scenario_frame), POLICY: [self._policy_frame]}
            for frame in frames.get(term.axis, [self._scenario_frame]):
                frame.values[cell] = term.value

    def of_cell(self, cell: Any) -> Single:
        """Returns the value of a cell that has been calculated or kept."""
        if (found := self._cells.get(cell)) is None:
            if cell not in self._by_scenario:
                found = known(self._policy_frame.values.get(cell), POLICY)
            elif self._has_policies:
                found = known(self._by_scenario[cell], SCENARIO)
            else:  # so that the same steps serve other scenarios
                found = Traced(self.terms.steps.row(cell, Cell(*cell)))
            self._cells[cell] = found
        return found

    def axis_at(self, place: Any) -> int:
        if len(place) == 3:
            term = self.of_cell(place)
            return term.axis if isinstance(term, Known) else BOTH
        if place not in self._ranges:
            axis = FIXED
            for cell in self._moving.within(place):
                is_waiting = (
                    cell not in self._cells and self.plan.varies(cell) and cell not in self._by_scenario
                )
                axis |= BOTH if is_waiting else self.axis_at(cell)
                if axis == BOTH:
                    break
            self._ranges[place] = axis
        return self._ranges[place]

    def _reads_of(self, node: Node, is_narrow: bool, for_address: bool) -> Reads:
        key = (node, self.cell.sheet, is_narrow, for_address)
        if key not in self._reads:
            self._reads[key] = reads_of(node, self.plan.contents, self.cell.sheet, is_narrow, for_address)
        return self._reads[key]

    def _axis_read(self, reads: Reads) -> int:
        axis = FIXED
        for place in self.plan.formulas.named_by(reads, self.cell):
            if (axis := axis | self.axis_at(place)) == BOTH:
                return BOTH
        for unnamed in reads.unnamed:
            if self._axis_read(unnamed.deciding) & SCENARIO:
                return BOTH
            reach = Reach(self.plan.contents, self._policy_frame, self.cell, lambda *_: False)
            for ref in reach.of(unnamed, is_fixed=True):
                axis |= self.axis_at(ref.cell or ref)
        return axis

    def axis_of(self, node: Node, for_address: bool = False) -> int:
        """Returns what a part of the formula varies with, or else what the cells that it points to do."""
        wide, narrow = (self._reads_of(node, is_narrow, for_address) for is_narrow in (False, True))
        try:
            axis = self._axis_read(wide)
            return (
                self._axis_read(narrow) if axis == BOTH and len(narrow.unnamed) > len(wide.unnamed) else axis
            )
        except Declined:
            return BOTH

    def frame(self, axis: int) -> Frame:
        frame = self._scenario_frame if axis == SCENARIO else self._policy_frame
        frame.sheet, frame.row, frame.column = self.cell
        return frame

    def _step(self, node: Node, how: Compiler, is_raw: bool) -> Step:
        key = (node, how.sheet, how.is_array, how.is_forced, is_raw)
        if key not in self._steps:
            compiler = replace(how, choices=count())
            self._steps[key] = compiler.raw(node) if is_raw else compiler.value(node)
        return self._steps[key]

    def calculated(self, node: Node, how: Compiler, axis: int) -> Any:
        """Returns a value or a `Block`. Raises `Declined`."""
        return self._in_groups(self._step(node, how, False), self.frame(axis))

    def _in_groups(self, step: Callable[[Frame], Any], frame: Frame) -> Any:
        frame.sheet, frame.row, frame.column = self.cell
        try:
            return step(frame)
        except Split as split:
            parts = [(picked, self._in_groups(step, frame.part(picked))) for picked in split.groups]
        try:
            return merged(parts, sum(picked.size for picked, _ in parts))
        except Split:
            raise Unsupported("makes an array whose size varies") from None

    def pointed_to(self, node: Node, how: Compiler) -> list[tuple[Ints, Any]]:
        """Returns groups of policies, each with its `Ref` or value. No scenario may decide which."""
        try:
            return self._pointed_to(
                self._step(node, how, True), self._policy_frame, np.arange(self.terms.policies)
            )
        except Declined as reason:
            raise Unsupported(f"has a reference that cannot be followed, because {reason}") from None

    def _pointed_to(self, step: Step, frame: Frame, policies: Ints) -> list[tuple[Ints, Any]]:
        frame.sheet, frame.row, frame.column = self.cell
        try:
            found = step(frame)
        except Split as split:
            groups = (self._pointed_to(step, frame.part(picked), policies[picked]) for picked in split.groups)
            return [each for group in groups for each in group]
        return (
            [(policies[picked], part) for picked, part in found]
            if type(found) is Choice
            else [(policies, found)]
        )

    def in_use(self, ref: Ref) -> Ref:
        """Returns the range, with whole columns or rows cut short past the last cell in use."""
        if max(ref.area[2:]) < 8000:
            return ref
        return Ref(ref.sheet, Area(*ref.area[:2], *self._policy_frame.block(ref).shape))

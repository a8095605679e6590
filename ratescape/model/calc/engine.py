"""Makes plans, and checks that each of their formulas reproduces what Excel stored."""

from collections.abc import Collection, Sequence
from itertools import chain

import numpy as np

from ratescape.base.grid import Cell
from ratescape.model.book.contents import Contents
from ratescape.model.book.edits import Edited
from ratescape.model.book.values import Declined, Plain, agree, shown
from ratescape.model.calc.formulas import DeclinedAt, Formulas, extent_of, raising
from ratescape.model.calc.frame import Branch
from ratescape.model.calc.functions import FUNCTIONS
from ratescape.model.calc.plan import NO_POLICIES, Plan, Policies
from ratescape.model.calc.values import Value, listed


class Differs(DeclinedAt):
    """From the value that was stored."""

    def __init__(self, cell: Cell, found: Plain, stored: Plain) -> None:
        super().__init__(cell, f"it gives {shown(found)} where the workbook has {shown(stored)}")
        self.found, self.stored = found, stored


class Engine:
    def __init__(self, edited: Edited) -> None:
        self.edited = edited
        self.checked: set[Cell] = set()
        """The formulas that have reproduced their stored values."""
        self.checked_on_vectors: set[Cell] = set()
        """Those of them that did so by the code for many scenarios at once."""
        self.taken: set[Branch] = set()
        """The branches that they took in doing so."""
        self.rewritten_sheets: set[str] = set()
        """Ratescape's sheets that have been written again. Their stored values rest on tables of scenarios
        that were not read, so they prove nothing."""

    @property
    def contents(self) -> Contents:
        return self.edited.now

    def take_checks_of(self, other: "Engine") -> None:
        """`other` has checked formulas of the same file, which need not be checked again."""
        self.checked, self.taken = set(other.checked), set(other.taken)
        self.checked_on_vectors = set(other.checked_on_vectors)

    def survey(self, outputs: Sequence[Cell], inputs: Collection[Cell] = ()) -> Plan:
        """Returns what lies behind the outputs, with whatever the engine would have to decline."""
        return Plan(self.edited, outputs, inputs, is_survey=True)

    def plan(
        self, outputs: Sequence[Cell], inputs: Collection[Cell] = (), policies: Policies = NO_POLICIES
    ) -> Plan:
        made = Plan(self.edited, outputs, inputs, policies=policies)
        self.check(made, [*made.stale, *made.order])
        return made

    def values(self, cells: Sequence[Cell]) -> list[Plain]:
        """As the workbook now stands."""
        found = self.plan(cells).frame.values
        return [found.get(cell) for cell in cells]

    def check(self, plan: Plan, cells: Sequence[Cell], skips_declined: bool = False) -> None:
        """Each formula on the stored values of the cells that it reads, by the code that a run will use."""
        stored, changed = self.edited.stored, self.edited.cells
        due = [
            cell
            for cell in cells
            if cell not in (self.checked_on_vectors if plan.is_vector(cell) else self.checked)
            and cell not in changed
            and cell.sheet not in self.rewritten_sheets
            and cell in stored.formulas
        ]
        if not due or not stored.is_calculated:
            return
        values: dict[Cell, Value] = dict(stored.values)
        for cell in plan.state:
            if plan.is_vector(cell) and type(value := values.get(cell)) in (float, bool):
                values[cell] = np.array([value, value])
        formulas = Formulas(stored)
        frame = formulas.frame(values, extent_of(chain(stored.values, stored.formulas)))
        frame.keeps, frame.took = lambda ref: True, lambda branch, _: self.taken.add(branch)
        with raising():
            for cell in due:
                try:
                    results = formulas.results(frame, cell, formulas.step(cell))
                except Declined as error:
                    if skips_declined:
                        continue
                    raise DeclinedAt(cell, error) from None
                for at, result in results:
                    found, was = listed(result, 2)[0], stored.values.get(at, "")
                    if not agree(found, was) and not agree(found, was, tolerance_of(formulas, cell)):
                        raise Differs(at, found, was)
                self.checked.add(cell)
                if plan.is_vector(cell):
                    self.checked_on_vectors.add(cell)
                if len(frame.blocks) > 2000:
                    frame.blocks.clear()


def tolerance_of(formulas: Formulas, cell: Cell) -> float:
    """How far the formula's value may be from Excel's, which finds a few functions only by trial."""
    used = formulas.reads(cell).functions & FUNCTIONS.keys()
    return max([1e-9, *(FUNCTIONS[name].tolerance for name in used)])

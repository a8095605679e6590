"""Calculates a plan on many scenarios, once each of its formulas has reproduced what Excel stored."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ratescape.base.grid import Cell
from ratescape.base.types import Progress, silent
from ratescape.model.book.contents import Contents
from ratescape.model.book.edits import Edited
from ratescape.model.book.values import Declined, Plain, agree, shown
from ratescape.model.calc.formulas import DeclinedAt, Formulas, extent_of, raising
from ratescape.model.calc.frame import Branch, TooWide
from ratescape.model.calc.functions import FUNCTIONS
from ratescape.model.calc.plan import VARYING, Place, Plan
from ratescape.model.calc.values import Value, listed

MOST_AT_ONCE = 10_000
_HELD_NUMBERS = 40_000_000  # in all the cells that are still needed
_CANDIDATES = 200

Feed = Callable[[np.ndarray], Mapping[Cell, Value]]
"""The inputs' values in the scenarios at those places."""


class Differs(DeclinedAt):
    """From the value that was stored."""

    def __init__(self, cell: Cell, found: Plain, stored: Plain) -> None:
        super().__init__(cell, f"it gives {shown(found)} where the workbook has {shown(stored)}")
        self.found, self.stored = found, stored


class _Freed:
    def __bool__(self) -> bool:
        raise Declined("it reads a cell that its formula does not name")


class Engine:
    def __init__(self, edited: Edited) -> None:
        self.edited = edited
        self.checked: set[Cell] = set()
        """The formulas that have reproduced their stored values."""
        self.checked_on_vectors: set[Cell] = set()
        """Those of them that did so by the code for many scenarios at once."""
        self.taken: set[Branch] = set()
        """The branches that they took in doing so."""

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

    def plan(self, outputs: Sequence[Cell], inputs: Collection[Cell] = ()) -> Plan:
        made = Plan(self.edited, outputs, inputs)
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
            if cell not in (self.checked_on_vectors if plan.varies(cell) else self.checked)
            and cell not in changed
            and cell in stored.formulas
        ]
        if not due or not stored.is_calculated:
            return
        values: dict[Cell, Value] = dict(stored.values)
        for cell, state in plan.state.items():
            if state == VARYING and type(value := values.get(cell)) in (float, bool):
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
                if plan.varies(cell):
                    self.checked_on_vectors.add(cell)
                if len(frame.blocks) > 2000:
                    frame.blocks.clear()


def tolerance_of(formulas: Formulas, cell: Cell) -> float:
    """How far the formula's value may be from Excel's, which finds a few functions only by trial."""
    used = formulas.reads(cell).functions & FUNCTIONS.keys()
    return max([1e-9, *(FUNCTIONS[name].tolerance for name in used)])


class Witnesses(NamedTuple):
    """The scenarios on which a spreadsheet program should check the engine."""

    places: list[int]
    unreached: int
    """Branches that some scenario takes, and that neither these nor the stored values do."""


class Run:
    """One plan on one set of scenarios."""

    def __init__(self, plan: Plan, feed: Feed, taken: Collection[Branch] = ()) -> None:
        self.plan, self.feed, self.taken = plan, feed, taken
        self.first_to_take: dict[Branch, int] = {}
        self._frees, peak = _lifetimes(plan)
        self._at_once = max(1, min(MOST_AT_ONCE, _HELD_NUMBERS // max(peak, 1)))
        self._steps = [plan.formulas.step(cell) for cell in plan.order]

    def columns(self, places: np.ndarray, progress: Progress = silent) -> list[list[Plain]]:
        """Each output's value in the scenarios at those places."""
        found: list[list[Plain]] = [[] for _ in self.plan.outputs]
        done = 0
        while done < places.size:
            progress("running the model", done, places.size)
            chunk = places[done : done + self._at_once]

            def took(branch: Branch, scenarios: np.ndarray, chunk: np.ndarray = chunk) -> None:
                if branch not in self.taken and branch not in self.first_to_take and scenarios.any():
                    self.first_to_take[branch] = int(chunk[scenarios.argmax()])

            try:
                for column, value in zip(found, self._chunk(chunk, took)):
                    column += listed(value, chunk.size)
                done += chunk.size
            except TooWide:
                self._at_once = max(1, chunk.size // 3)
        return found

    def _chunk(self, places: np.ndarray, took: Callable[[Branch, np.ndarray], None]) -> list[Value]:
        plan, frame, freed = self.plan, self.plan.frame, _Freed()
        values, blocks, results = frame.values, frame.blocks, plan.formulas.results
        for ref in [ref for ref in blocks if plan.state[ref] == VARYING]:
            del blocks[ref]
        values.update(self.feed(places))
        frame.count, frame.took, frame.reaching = places.size, took, None
        with raising():
            for cell, step, frees in zip(plan.order, self._steps, self._frees):
                try:
                    values.update(results(frame, cell, step))
                except Declined as error:
                    raise DeclinedAt(cell, error) from None
                for place in frees:
                    if len(place) == 2:
                        blocks.pop(place, None)
                    else:
                        values[place] = freed
        return [values.get(cell) for cell in plan.outputs]

    def witnesses(self, columns: Sequence[Sequence[Plain]], most: int = 10) -> Witnesses:
        """`columns` are those of every scenario. Up to half the places are kept for branches."""
        extremes = Counter(place for column in columns for place in _extremes(column))
        firsts = Counter(self.first_to_take.values())
        wanted = [place for place, _ in (*extremes.most_common(most), *firsts.most_common(_CANDIDATES))]
        candidates = list(dict.fromkeys(wanted)) or [0]
        takes: dict[int, set[Branch]] = defaultdict(set)
        for start in range(0, len(candidates) if firsts else 0, self._at_once):
            chunk = np.array(candidates[start : start + self._at_once])

            def took(branch: Branch, scenarios: np.ndarray, chunk: np.ndarray = chunk) -> None:
                for place in chunk[scenarios].tolist() if branch in self.first_to_take else ():
                    takes[place].add(branch)

            self._chunk(chunk, took)
        left = set(self.first_to_take)
        chosen = [place for place, _ in extremes.most_common(most // 2)]
        left -= {branch for place in chosen for branch in takes[place]}
        while len(chosen) < most and (rest := [place for place in candidates if place not in chosen]):
            best = max(rest, key=lambda place: (len(takes[place] & left), extremes[place]))
            chosen.append(best)
            left -= takes[best]
        return Witnesses(sorted(chosen), len(left))


def _extremes(column: Sequence[Plain]) -> set[int]:
    """Where an output is least and greatest, and the first place where it is no number."""
    numbers = np.array([each if type(each) is float else np.nan for each in column])
    found = {int(np.isnan(numbers).argmax())} if np.isnan(numbers).any() else set()
    return (
        found if np.isnan(numbers).all() else found | {int(np.nanargmin(numbers)), int(np.nanargmax(numbers))}
    )


def _lifetimes(plan: Plan) -> tuple[list[list[Place]], int]:
    """What can be freed after each formula, and the most cells that are held at once."""
    last: dict[Place, int] = {}
    for at, cell in enumerate(plan.order):
        for place in plan.precedents[cell]:
            last[place] = at
    for place, at in [(place, at) for place, at in last.items() if len(place) == 2]:
        for cell in plan.precedents[place]:
            last[cell] = max(last.get(cell, 0), at)
    frees: list[list[Place]] = [[] for _ in plan.order]
    for cell in plan.outputs:
        last.pop(cell, None)
    for place, at in last.items():
        frees[at].append(place)
    held = peak = len(plan.used_inputs)
    for cell, freed in zip(plan.order, frees):
        area = plan.contents.arrays.get(cell, cell.area) if cell not in plan.contents.unfolded else cell.area
        held += area.height * area.width
        peak = max(peak, held)
        held -= sum(len(place) == 3 for place in freed)
    return frees, peak

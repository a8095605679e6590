"""Calculates a plan on many scenarios at once."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ratescape.base.grid import Cell
from ratescape.base.types import Progress, silent
from ratescape.model.book.values import Declined, Plain
from ratescape.model.calc.formulas import DeclinedAt, raising
from ratescape.model.calc.frame import Branch, TooWide
from ratescape.model.calc.plan import VARYING, Place, Plan
from ratescape.model.calc.sifting import sifted
from ratescape.model.calc.values import Value, listed

MOST_AT_ONCE = 10_000
HELD_NUMBERS = 40_000_000  # in all the cells that are still needed
_CANDIDATES = 200

Feed = Callable[[np.ndarray], Mapping[Cell, Value]]
"""The inputs' values in the scenarios at those places."""


class _Freed:
    def __bool__(self) -> bool:
        raise Declined("it reads a cell that its formula does not name")


class Witnesses(NamedTuple):
    """The scenarios on which a spreadsheet program should check the engine."""

    places: list[int]
    unreached: int
    """Branches that some scenario takes, and that neither these nor the stored values do."""


class Batch:
    """One plan on one set of scenarios."""

    def __init__(self, plan: Plan, feed: Feed, taken: Collection[Branch] = ()) -> None:
        self.plan, self.feed, self.taken = plan, feed, taken
        self.first_to_take: dict[Branch, int] = {}
        self.declined: dict[int, DeclinedAt] = {}
        """The scenarios that cannot be calculated, by their places, with the reason."""
        self._frees, peak = lifetimes(plan)
        self._at_once = max(1, min(MOST_AT_ONCE, HELD_NUMBERS // max(peak, 1)))
        self._steps = [plan.formulas.step(cell) for cell in plan.order]

    def columns(self, places: np.ndarray, progress: Progress = silent) -> list[list[Plain]]:
        """Returns each output's value in the scenarios at those places, with None for those in `declined`.
        Raises `DeclinedAt` if they are more than half."""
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
            if 2 * len(self.declined) > places.size:
                raise next(iter(self.declined.values()))
        for at in np.flatnonzero(np.isin(places, list(self.declined))):
            for column in found:
                column[at] = None
        return found

    def every_value(self, place: int) -> dict[Cell, Plain]:
        """Returns the value of every cell in that scenario, as the code for many scenarios gives it."""
        self._chunk(np.array([place, place]), lambda branch, scenarios: None, frees_cells=False)
        values = self.plan.frame.values
        return {cell: listed(value, 2)[0] for cell, value in values.items()}

    def _chunk(
        self, places: np.ndarray, took: Callable[[Branch, np.ndarray], None], frees_cells: bool = True
    ) -> list[Value]:
        plan, frame, freed = self.plan, self.plan.frame, _Freed()
        values, blocks, results = frame.values, frame.blocks, plan.formulas.results
        for ref in [ref for ref in blocks if plan.state[ref] == VARYING]:
            del blocks[ref]
        frame.recent.clear()
        values.update(self.feed(places))
        frame.count, frame.took, frame.reaching = places.size, took, None
        is_going = np.ones(places.size, bool)
        with raising():
            for cell, step, frees in zip(plan.order, self._steps, self._frees):
                try:
                    values.update(results(frame, cell, step))
                except Declined:
                    found = sifted(plan.formulas, frame, cell, step, np.flatnonzero(is_going))
                    for group, reason in found.declined:
                        is_going[group] = False
                        self.declined |= dict.fromkeys(places[group].tolist(), DeclinedAt(cell, reason))
                    if not is_going.any():
                        return [None] * len(plan.outputs)
                    values.update(found.results)
                    frame.took = lambda branch, scenarios: took(branch, scenarios & is_going)
                for place in frees if frees_cells else ():
                    if len(place) == 2:
                        blocks.pop(place, None)
                    else:
                        values[place] = freed
        return [values.get(cell) for cell in plan.outputs]

    def witnesses(self, columns: Sequence[Sequence[Plain]], most: int = 10) -> Witnesses:
        """`columns` are those of every scenario. Up to half the places are kept for branches."""
        extremes = Counter(place for column in columns for place in _extremes(column, self.declined))
        firsts = Counter(place for place in self.first_to_take.values() if place not in self.declined)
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


def _extremes(column: Sequence[Plain], leaving_out: Collection[int]) -> set[int]:
    """Where an output is least and greatest, and the first place where it is no number."""
    numbers = np.array([each if type(each) is float else np.nan for each in column])
    others = [place for place in np.flatnonzero(np.isnan(numbers)).tolist() if place not in leaving_out]
    found = set(others[:1])
    return (
        found if np.isnan(numbers).all() else found | {int(np.nanargmin(numbers)), int(np.nanargmax(numbers))}
    )


def lifetimes(plan: Plan) -> tuple[list[list[Place]], int]:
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
        area = plan.contents.array_filled_by(cell) or cell.area
        held += area.height * area.width
        peak = max(peak, held)
        held -= sum(len(place) == 3 for place in freed)
    return frees, peak

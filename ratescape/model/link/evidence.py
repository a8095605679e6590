"""Checks of a link that make no use of the dates that Link inferred. They compare the linked model, on a few
paths, with what the model's own formulas give at level rates."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ratescape.base.grid import Cell
from ratescape.base.types import Floats
from ratescape.model.book.tree import Call, Constant, Node, walk
from ratescape.model.book.values import Declined
from ratescape.model.calc.formulas import raising
from ratescape.model.calc.operators import TESTS
from ratescape.model.calc.plan import Place, Plan
from ratescape.model.calc.reads import Reads, reads_of
from ratescape.model.calc.values import Value, is_number
from ratescape.model.link.scenario import Scenario

Values = Mapping[Cell, Floats]
"""Each cell's value on every path or rate that was tried, for the cells that are a number on them all."""

_SWING = 0.02
"""How far the two made-up paths move from today's force of interest."""
_RISE = 0.01
_BENDING = ("MAX", "MIN", "MEDIAN", "ABS", *TESTS)
_GRID = 7
MOST_FORMULAS = 10_000
"""Of a larger model only so many are tried, in the order of their calculation, or linking would be slow."""
_BEYOND_ROUNDING = 1e-3


def calculated(survey: Plan, inputs: Mapping[Cell, Floats]) -> Values:
    """Returns the values of the cells that depend on the inputs, as far as the built-in engine knows them."""
    values: dict[Cell, Value] = {**survey.frame.values, **inputs}
    frame, count = survey.formulas.frame(values, survey.frame.extent), len(next(iter(inputs.values())))
    frame.keeps, unknown, found = survey.state.__contains__, set(survey.unknown), dict[Cell, Floats]()
    with raising():
        for cell in survey.order[:MOST_FORMULAS]:
            if cell in unknown or (unknown and not unknown.isdisjoint(survey.varying_cells_read_by(cell))):
                unknown.add(cell)
                continue
            try:
                results = survey.formulas.results(frame, cell, survey.formulas.step(cell))
            except Declined:
                unknown.add(cell)
                continue
            values.update(results)
            found |= {at: np.broadcast_to(value, count) for at, value in results if is_number(value)}
    return found


def bent(survey: Plan) -> set[Place]:
    """Returns what depends on a floor, a cap or a comparison of anything that varies. Such a value can look
    like a present value at level rates, and yet need not keep within a present value's bounds."""
    found: set[Place] = set()
    parts: dict[tuple[Node, str], list[Reads]] = {}
    for place, before in islice(survey.precedents.items(), 2 * MOST_FORMULAS):
        if not found.isdisjoint(before):
            found.add(place)
        elif (
            place in survey.contents.formulas and place not in survey.declined and place not in survey.inputs
        ):
            tree = survey.contents.tree(survey.contents.formulas[place])
            if (tree, place.sheet) not in parts:
                bends = (node for node in walk(tree) if isinstance(node, Call) and node.name in _BENDING)
                parts[tree, place.sheet] = [
                    reads_of(node, survey.contents, place.sheet) for node in bends if not _asks_if_empty(node)
                ]
            if any(
                survey.varies(each)
                for reads in parts[tree, place.sheet]
                for each in survey.formulas.named_by(reads, place)
            ):
                found.add(place)
    return found


def _asks_if_empty(node: Call) -> bool:
    return any(isinstance(each, Constant) and each.value == "" for each in node.args)


def paths_like(real: Sequence[Scenario], times: Floats) -> list[Scenario]:
    """Returns the real scenarios' paths at those times, and then one that rises and one that falls. As real
    scenarios do, those two earn today's rate for the first step."""
    forces = [each.forces[np.searchsorted(each.times, times, "right") - 1] for each in real]
    ramp = _SWING * np.minimum(times / 5, 1) * (times >= real[0].times[1])
    return [Scenario.earning(times, each) for each in (*forces, forces[0][0] + ramp, forces[0][0] - ramp)]


def _is_a_sum_of_one_sign(values: Floats) -> bool:
    """Whether values at evenly spaced forces of interest are those of payments of one sign, all discounted or
    all accumulated. Then every order of their differences keeps its sign, and their logarithm is convex."""
    values = values * np.sign(values[0])
    values = values if values[-1] > values[0] else values[::-1]
    if values.min() <= 0 or (np.diff(np.log(values), 2) < -1e-11).any():
        return False
    return all((np.diff(values, order) > 0).all() for order in range(1, 5))


@dataclass
class Evidence:
    paths: Sequence[Scenario]
    on_paths: Values
    """Of the linked model."""
    forces: Floats
    at_levels: Values
    """Of the model's own formulas, at each of `forces`: an even grid, and then each path's least and most."""
    bent: Collection[Place]

    @classmethod
    def gathered(
        cls,
        paths: Sequence[Scenario],
        on_paths: Values,
        at_levels: Callable[[Floats], Values],
        leaving_out: Collection[Cell],
        survey: Plan,
    ) -> "Evidence":
        ends = [end(path.forces) for path in paths for end in (np.min, np.max)]
        forces = np.append(np.linspace(min(ends), max(ends), _GRID), ends)
        forces = np.where(forces == 0, 1e-6, forces)  # where a closed form would divide by 0
        levels = {
            cell: each
            for cell, each in at_levels(forces).items()
            if cell in on_paths and cell not in leaving_out
        }
        return cls(paths, on_paths, forces, levels, bent(survey))

    def present_values(self) -> list[Cell]:
        """Returns the present values and accumulations of payments of one sign."""
        return [
            cell
            for cell, values in self.at_levels.items()
            if cell not in self.bent and _is_a_sum_of_one_sign(values[:_GRID])
        ]

    def out_of_bounds(self, cells: Sequence[Cell]) -> Iterator[str]:
        """Yields a doubt about the first of those cells that lies outside its values at a path's lowest and
        highest rates."""
        for cell in cells:
            for found, ends in zip(self.on_paths[cell], self.at_levels[cell][_GRID:].reshape(-1, 2)):
                if max(ends.min() - found, found - ends.max()) > _BEYOND_ROUNDING * abs(found):
                    yield (
                        f"On one path {cell} would be {found:.6g}. At that path's lowest and highest rates "
                        f"the model itself gives {ends[0]:.6g} and {ends[1]:.6g}, and it should lie between "
                        "them."
                    )
                    return

    def unmoved(self, outputs: Sequence[Cell]) -> tuple[list[Cell], list[Cell]]:
        """Returns the outputs that move with a level rate, and those of them that are the same on every
        path."""
        moved = [cell for cell in outputs if cell in self.at_levels and _differs(self.at_levels[cell])]
        return moved, [cell for cell in moved if not _differs(self.on_paths[cell])]

    def factors(self) -> dict[Cell, float]:
        """Returns the model's own discount factors that count from its first date, each with its years."""
        lines: dict[tuple[str, bool, int], dict[Cell, float]] = defaultdict(dict)
        for cell in sorted(self.at_levels):
            values = self.at_levels[cell][:_GRID]
            if not 0 < values[-1] < min(values[0], 1.5):
                continue
            years = np.log(values[0] / values[-1]) / np.ptp(self.forces[:_GRID])
            if np.allclose(values, np.exp(-years * self.forces[:_GRID]), rtol=1e-9, atol=0):
                lines[cell.sheet, True, cell.column][cell] = lines[cell.sheet, False, cell.row][cell] = years
        found: dict[Cell, float] = {}
        for line in lines.values():
            steps, first = np.diff(list(line.values())), next(iter(line.values()))
            if steps.size > 1 and steps.min() > 1e-6 and first < steps[0] * 1.001:
                found |= line
        return found

    def wrong_factors(self, factors: Mapping[Cell, float]) -> Iterator[str]:
        """Yields a doubt about the first of those factors that is not the path's own for its time."""
        for cell, years in factors.items():
            right = np.array([np.exp(-path.grown(np.array([years])))[0] for path in self.paths])
            if not np.allclose(self.on_paths[cell], right, rtol=1e-7, atol=0):
                worst = int(abs(self.on_paths[cell] - right).argmax())
                yield (
                    f"{cell} is the model's discount factor for year {years:.4g}. On one path it would be "
                    f"{self.on_paths[cell][worst]:.6g}, where the path's own is {right[worst]:.6g}."
                )
                return


def paths_by_period(force: float, years: float, count: int) -> list[Scenario]:
    """Returns a level path, a higher one, and the first with each period in turn raised. A period is that
    many years."""
    times = years * np.arange(count)
    rises = [np.zeros(count), np.ones(count), *np.eye(count)]
    return [Scenario.earning(times, force + _RISE / years * rise) for rise in rises]


def _overlap(shares: Floats, at_higher_level: float) -> int | None:
    """Returns a period that is discounted twice. `shares` are the parts of a present value that are paid
    after the start of each period. Where they rise, either a payment is negative or periods overlap, and only
    in the first case do the payments that they imply give the value at a higher level rate."""
    rises = np.flatnonzero(np.diff(shares) > 1e-7) + 1
    payments = -np.diff(shares, prepend=1.0, append=0.0)
    implied = payments @ np.exp(-_RISE * np.arange(payments.size))
    return int(rises[0]) if rises.size and abs(implied - at_higher_level) > 1e-8 else None


def gaps_and_overlaps(values: Values, years: float, has_whole_periods: bool) -> Iterator[str]:
    """Yields a doubt about the first present value or accumulation that skips a period's interest, or takes
    it twice. Each has its values on `paths_by_period`."""
    for cell, (level, higher, *raised) in values.items():
        shares = (np.array(raised) / level - 1) / np.expm1(-_RISE)
        moved, period, fault = np.flatnonzero(abs(shares) > 1e-9), None, "interest twice"
        if moved.size and (skipped := np.setdiff1d(np.arange(moved[0], moved[-1]), moved)).size:
            period, fault = skipped[0], "no interest"
        elif moved.size and has_whole_periods and higher / level < 1 and abs(shares[-1]) < 1e-9:
            found = _overlap(shares[moved], higher / level)
            period = None if found is None else moved[found]
        if period is not None:
            start = period * years
            yield f"{cell} would take {fault} between years {start:.4g} and {start + years:.4g}."
            return


def _differs(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-9 * max(abs(values).max(), 1e-3))


@dataclass
class Findings:
    held: list[str]
    """What each check that passed has shown."""
    doubts: list[str]
    """Reasons to suggest that the user say no."""
    reservations: list[str]
    """For RS Results."""


def findings(evidence: Evidence, outputs: Sequence[Cell], factors: Mapping[Cell, float]) -> Findings:
    """Returns what the checks find. `factors` are those of `Evidence.factors` that should count from
    today."""
    found, bounded = Findings([], [], []), evidence.present_values()
    found.doubts += evidence.wrong_factors(factors)
    if factors and not found.doubts:
        found.held.append(
            f"The model's {len(factors):,} discount factors are each path's own, which would catch a wrong "
            "date in them."
        )
    found.doubts += (beyond := list(evidence.out_of_bounds(bounded)))
    if bounded and not beyond:
        found.held.append(
            f"On {len(evidence.paths)} paths, {len(bounded):,} values lie between the model's own at the "
            "path's lowest and highest rates, which would catch a gross error but not a date that is one "
            "period out."
        )
    moved, unmoved = evidence.unmoved(outputs)
    if unmoved:
        words = f"{unmoved[0]} moves with the model's own rate, yet it would be the same in every scenario."
        if unmoved == moved:
            found.doubts.append(words)
        else:
            found.reservations.append(words)
    return found

"""Finds the discounting that hangs on one flat rate, from how each cell moves when that rate is changed.

A cell that moves as a power of (1 + rate) is a factor or a present value, and the power is its time. Its link
multiplies its own formula by the path's factor over the flat one. References say only which of those cells
take the discounting from another, and so must not be discounted twice.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ratescape.base.grid import Area
from ratescape.links import formulas
from ratescape.links.references import Cell, Formulas

Reading = Mapping[Cell, Any]


class Convention(NamedTuple):
    """How the model turns its rate into a force of interest."""

    periods: float
    scale: float
    """100 if it is typed in percent."""

    def force(self, rate: float) -> float:
        rate /= self.scale
        if math.isinf(self.periods):
            return rate
        return self.periods * math.log1p(rate / self.periods) if rate > -1 else math.nan

    def force_formula(self, rate: str) -> str:
        rate = rate if self.scale == 1 else f"{rate}/100"
        if math.isinf(self.periods):
            return rate
        return f"LN(1+{rate})" if self.periods == 1 else f"{self.periods:g}*LN(1+{rate}/{self.periods:g})"

    def rate(self, force: float) -> float:
        return self.scale * (
            force if math.isinf(self.periods) else self.periods * math.expm1(force / self.periods)
        )


_CONVENTIONS = [Convention(periods, scale) for scale in (1, 100) for periods in (1, 12, 4, 2, math.inf)]


def trial_rates(rate: float) -> list[float]:
    step = max(abs(rate) / 4, 0.005)
    return [rate, round(rate + step, 6), round(rate + 2.5 * step, 6)]


def _is_number(value: Any) -> bool:
    return isinstance(value, float)


def has_moved(first: Any, second: Any) -> bool:
    if _is_number(first) and _is_number(second):
        return abs(first - second) > 1e-11 * max(abs(first), abs(second))
    return _is_number(first) != _is_number(second)


def _powers(
    convention: Convention, rates: Sequence[float], paths: Mapping[Cell, list[Any]]
) -> dict[Cell, float]:
    """For each cell that is a constant times exp(-power * force)."""
    forces, found = [convention.force(rate) for rate in rates], {}
    for cell, (first, *others) in paths.items():
        if all(map(_is_number, (first, *others))) and all(first * each > 0 for each in others):
            near, far = (
                math.log(first / each) / (force - forces[0]) for each, force in zip(others, forces[1:])
            )
            if abs(near - far) < 1e-8 * max(abs(far), 1) and abs(far) > 1e-4:
                found[cell] = (
                    round(far * 24) / 24 if abs(far * 24 - round(far * 24)) < 1e-6 else round(far, 10)
                )
    return found


@dataclass(frozen=True)
class Discounting:
    convention: Convention | None
    linked: dict[Cell, float]
    """The cells to link, with their powers: negative for a factor that accumulates."""
    following: dict[Cell, float]
    """Those that take the same power from another, and need no link."""
    others: list[Cell]
    """Those that use the rate in any other way."""
    steps: set[Cell]
    """Those that only restate the rate, such as a copy of it, or v."""
    is_used: bool


def find(
    rate: Cell,
    rates: Sequence[float],
    readings: Sequence[Reading],
    unsteady: Collection[Cell],
    model: Formulas,
) -> Discounting:
    """`readings` hold each formula's value at each of `rates`. The `unsteady` ones change by themselves."""
    paths: dict[Cell, list[Any]] = {
        cell: path
        for cell in model.texts
        if cell != rate and cell not in unsteady
        for path in [[reading.get(cell) for reading in readings]]
        if any(has_moved(path[0], each) for each in path[1:])
    }
    free = {cell: path for cell, path in paths.items() if not formulas.tag_of(model.texts[cell])}
    convention, powers = max(
        ((each, _powers(each, rates, free)) for each in _CONVENTIONS), key=lambda pair: len(pair[1])
    )
    sources = _sources(model, [rate, *paths])
    force = convention.force(rates[0])
    factors = {
        cell
        for cell, power in powers.items()
        if math.isclose(paths[cell][0], math.exp(-power * force), rel_tol=1e-9)
    }
    steps = _restatements(rate, rates[0], paths, powers, factors, sources)
    timed = {
        cell: power for cell, power in powers.items() if cell not in steps and (power > 0 or cell in factors)
    }
    direct = {cell for cell, own in sources.items() if own & steps and cell not in steps}
    direct |= {cell for cell in paths if not sources.get(cell) and cell not in steps}
    # The last step of a backward recursion looks like a present value, and is not at today's date.
    for cell in (direct & paths.keys()) - timed.keys():
        for source in sources.get(cell, set()) - factors:
            if source in direct and _shape(model, source) == _shape(model, cell):
                timed.pop(source, None)
    linked, following = {}, {}
    for cell, power in timed.items():
        given = [timed[source] for source in sources.get(cell, ()) if source in timed]
        if cell in direct:
            linked[cell] = power
        elif any(math.isclose(power, each) for each in given) and all(
            each in timed for each in sources[cell]
        ):
            following[cell] = power
        elif given and not any(
            math.isclose(power, a - b) or math.isclose(power, -a) for a in given for b in given
        ):
            linked[cell] = power
    waiting = direct - paths.keys() - set(unsteady)
    idle = _idle(model, waiting, linked)
    others = (
        direct - linked.keys() - idle.keys() - {cell for cell in waiting if _is_label(readings[0].get(cell))}
    )
    linked |= {
        cell: power
        for cell, power in idle.items()
        if power and not (_is_number(readings[0].get(cell)) and readings[0][cell])
    }
    return Discounting(
        convention if powers else None, linked, following, sorted(others), steps, bool(sources or paths)
    )


def _is_label(value: Any) -> bool:
    return isinstance(value, str) and bool(value) and not value.startswith("#")


def _sources(model: Formulas, moved: Sequence[Cell]) -> dict[Cell, set[Cell]]:
    """Which of `moved` each formula refers to."""
    known, by_sheet = set(moved), defaultdict(list)
    for cell in moved:
        by_sheet[cell.sheet].append(cell)
    places = {sheet: np.array([cell[1:] for cell in own]).T for sheet, own in by_sheet.items()}

    @cache
    def inside(sheet: str, area: Area) -> list[Cell]:
        rows, columns = places.get(sheet, np.empty((2, 0)))
        within = (rows >= area.top) & (rows < area.bottom) & (columns >= area.left) & (columns < area.right)
        return [by_sheet[sheet][at] for at in np.flatnonzero(within)]

    found = {}
    for cell, text in model.texts.items():
        if cell == moved[0] or (cell not in known and formulas.tag_of(text)):
            continue
        own: set[Cell] = set()
        for each in model.references(cell):
            own.update(known & {each.cell} if each.cell else inside(each.sheet, each.area))
        if own:
            found[cell] = own
    return found


def _restatements(
    rate: Cell,
    value: float,
    paths: Mapping[Cell, list[Any]],
    powers: Mapping[Cell, float],
    factors: Collection[Cell],
    sources: Mapping[Cell, set[Cell]],
) -> set[Cell]:
    """The rate, and cells such as =B1, =B1/12 or v, which belong to no date."""
    readers = defaultdict(list)
    for cell, own in sources.items():
        for source in own:
            readers[source].append(cell)

    def restates(cell: Cell) -> bool:
        if cell in powers:
            beside = (
                cell._replace(row=cell.row + down, column=cell.column + across) for down, across in _BESIDE
            )
            is_in_a_run = any(each in factors and _is_next(powers[cell], powers[each]) for each in beside)
            return cell in factors and abs(powers[cell]) <= 1 and not is_in_a_run
        now = paths[cell][0]
        return _is_number(now) and (now == value or (abs(now) <= max(0.5, 2 * value) and bool(readers[cell])))

    found, waiting = {rate}, list(readers[rate])
    while waiting:
        cell = waiting.pop()
        if cell not in found and cell in paths and sources[cell] <= found and restates(cell):
            found.add(cell)
            waiting += readers[cell]
    return found


_BESIDE = ((1, 0), (-1, 0), (0, 1), (0, -1))


def _is_next(power: float, other: float) -> bool:
    return (
        power * other > 0
        and (abs(other) > 1 or abs(other) >= 1.9 * abs(power))
        and abs(other) <= 3.1 * abs(power) + 1
    )


def _shape(model: Formulas, cell: Cell) -> str:
    """What a formula has in common with those filled from it."""
    return re.sub(r"\$?[A-Z]{1,3}\$?\d+|\d+", "", model.texts[cell])


def _idle(model: Formulas, waiting: Iterable[Cell], linked: Mapping[Cell, float]) -> dict[Cell, float]:
    """The powers of cells that did not move, as one with no cash flow does not, from the like cells in their
    row or column."""
    lines = defaultdict(list)
    for cell, power in linked.items():
        lines[cell.sheet, None, cell.column, _shape(model, cell)].append((cell.row, power))
        lines[cell.sheet, cell.row, None, _shape(model, cell)].append((cell.column, power))  # type: ignore[index]
    found = {}
    for cell in waiting:
        shape = _shape(model, cell)
        for key, place in (
            ((cell.sheet, None, cell.column, shape), cell.row),
            ((cell.sheet, cell.row, None, shape), cell.column),
        ):
            if len(line := lines.get(key, ())) > 1:  # type: ignore[arg-type]
                places, powers = np.transpose(line)
                slope, first = np.polyfit(places, powers, 1)
                power = round(float(first + slope * place), 9)
                if (
                    abs(slope) > 1e-6
                    and abs(first + slope * places - powers).max() < 1e-7
                    and power * powers[0] >= 0
                ):
                    found[cell] = power
    return found


def link_formulas(
    found: Discounting, model: Formulas, rate: str, period: float, link: int
) -> dict[Cell, str]:
    """Without the equals sign. `rate` names the rate's cell, and `period` is the years in one power."""
    timed = found.linked | found.following

    def over_flat(power: float) -> str:
        assert found.convention
        grown = formulas.growth(f"{abs(power) * period:.15g}", link)
        return f"EXP({power:.15g}*{found.convention.force_formula(rate)}{'-' if power > 0 else '+'}{grown})"

    made = {}
    for cell, power in found.linked.items():
        own, taken = model.texts[cell], set()
        for each in reversed(list(model.references(cell))):
            if each.cell in timed:
                flat_again = f"({own[each.start : each.end]}/{over_flat(timed[each.cell])})"
                own = own[: each.start] + flat_again + own[each.end :]
            elif not each.cell:
                taken |= {timed[other] for other in timed if each.holds(other)}
        scaled = f"({own[1:]})*{over_flat(power)}" + (f"/{over_flat(taken.pop())}" if len(taken) == 1 else "")
        made[cell] = f"IF(ISNUMBER({own[1:]}),{scaled},{own[1:]})" if '"' in own else scaled
    return made


def level_formula(convention: Convention, term: float, period: float, link: int) -> str:
    """The level rate that grows as the scenario does over `term` years."""
    force = f"{formulas.growth(f'{term:.15g}', link)}*{period / term!r}"
    rate = formulas.floored(formulas.compounded(force, convention.periods), link)
    return rate if convention.scale == 1 else f"100*{rate}"

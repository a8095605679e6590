"""A link's values worked out in Python: what its cells will show, and the scenario on which they would show
what they hold now."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ratescape.base.types import Floats
from ratescape.curves import par, spot
from ratescape.curves.compounding import FREQUENCIES, convert
from ratescape.model.link.meaning import FACTORS, Meaning, Point
from ratescape.scenarios import ScenarioSet

_TINY = 1e-6


@dataclass(frozen=True)
class Scenario:
    """As RS Links holds one. The last row holds for ever."""

    times: Floats
    """From 0."""
    forces: Floats
    """Earned from each time to the next."""
    knots: Floats
    rates: Floats
    """(time, knot)"""

    @classmethod
    def of(cls, shown: ScenarioSet) -> "Scenario":
        knots, rates = par.filled(shown.maturities, shown.rates[0], shown.interpolation)
        rows = [0] * bool(shown.times[0]) + list(range(shown.times.size))
        return cls(np.union1d(0.0, shown.times), shown.step_forces()[0, rows], knots, rates[rows])

    @classmethod
    def earning(cls, times: Floats, forces: Floats) -> "Scenario":
        """With a level curve at each time."""
        return cls(times, forces, np.ones(1), np.expm1(forces)[:, None])

    @classmethod
    def level(cls, force: float) -> "Scenario":
        return cls.earning(np.arange(2.0), np.full(2, force))

    def grown(self, times: Floats) -> Floats:
        """The logarithm of what 1 today grows to."""
        reached = np.append(0, np.cumsum(self.forces[:-1] * np.diff(self.times)))
        return np.interp(times, self.times, reached) + self.forces[-1] * np.maximum(times - self.times[-1], 0)

    def curves(self, times: Floats) -> Floats:
        return np.column_stack([np.interp(times, self.times, column) for column in self.rates.T])


def _years(points: Sequence[Point]) -> Floats:
    return np.array([point.years for point in points], dtype=float)


def _quoted(meaning: Meaning, scenario: Scenario) -> Floats:
    """(time, term): rates a year, in the meaning's compounding."""
    times, periods = _years(meaning.times), FREQUENCIES[meaning.compounding]
    if not meaning.terms:
        starts = _years(meaning.starts) if meaning.starts else 0 * times
        ends = np.maximum(times, _TINY)
        forces = (scenario.grown(ends) - scenario.grown(starts)) / (ends - starts)
        return convert(forces, math.inf, periods)[:, None]
    terms, curves = np.maximum(_years(meaning.terms), _TINY), scenario.curves(times)
    if meaning.kind == "par":
        return par.par_at(scenario.knots, curves, terms, int(periods))
    grown = -spot.log_discount(scenario.knots, curves, terms)
    if meaning.kind == "forward":
        grown, terms = np.diff(grown, prepend=0.0), np.diff(terms, prepend=0.0)
    return convert(grown / terms, math.inf, periods)


def values(meaning: Meaning, scenario: Scenario) -> Floats:
    """By the block's rows and columns."""
    if meaning.layout in FACTORS:
        sign = -1 if meaning.layout == "factors" else 1
        found = np.exp(sign * scenario.grown(_years(meaning.times)))[:, None]
    else:
        found = _quoted(meaning, scenario) + meaning.margin
        found = ((1 + found) ** meaning.period - 1 if meaning.period else found) * (
            100 if meaning.is_percent else 1
        )
    return found if meaning.times_run_down else found.T


def yearly_rates(meaning: Meaning, cells: Floats) -> Floats:
    """(time, term): the rate a year that each cell stands for, less the margin. Infinite for a factor at
    time 0 that is not 1."""
    held = cells if meaning.times_run_down else cells.T
    with np.errstate(all="ignore"):
        if meaning.layout in FACTORS:
            times = np.maximum(_years(meaning.times), _TINY)[:, None]
            return held ** ((-1 if meaning.layout == "factors" else 1) / times) - 1
        held = held / (100 if meaning.is_percent else 1)
        return ((1 + held) ** (1 / meaning.period) - 1 if meaning.period else held) - meaning.margin


def as_it_was(meaning: Meaning, cells: Floats) -> Scenario | str:
    """The scenario on which the link should give `cells`, or why there is none."""
    if not np.isfinite(cells).all():
        return "the cells did not all hold numbers"
    times, rates = _years(meaning.times), yearly_rates(meaning, cells)
    with np.errstate(all="ignore"):
        forces = convert(
            rates, 1 if meaning.layout in FACTORS else FREQUENCIES[meaning.compounding], math.inf
        )
        made = (
            _with_curves(meaning, times, rates, forces)
            if meaning.terms
            else _with_path(meaning, times, forces[:, 0])
        )
    if not (np.isfinite(made.forces).all() and np.isfinite(made.rates).all()):
        return "no curve gives the numbers that the cells held"
    return made


def _with_path(meaning: Meaning, times: Floats, forces: Floats) -> Scenario:
    if meaning.starts:
        starts = np.append(0.0, _years(meaning.starts)[1:])
        return Scenario.earning(np.append(starts, times[-1]), np.append(forces, forces[-1]))
    knots, grown = np.append(0.0, times[times > 0]), np.append(0.0, (forces * times)[times > 0])
    if not times[0] and meaning.layout == "zero":  # the rate at 0 is that of the first instant
        knots, grown = np.insert(knots, 1, 2 * _TINY), np.insert(grown, 1, 2 * _TINY * forces[0])
    steps = np.diff(grown) / np.diff(knots)
    return Scenario.earning(knots, np.append(steps, steps[-1]))


def _with_curves(meaning: Meaning, times: Floats, rates: Floats, forces: Floats) -> Scenario:
    terms = np.maximum(_years(meaning.terms), _TINY)
    if meaning.kind == "par":
        curves = par.bootstrap(terms, rates, int(FREQUENCIES[meaning.compounding]))[0]
    elif meaning.kind == "forward":
        curves = spot.forwards_to_spot(terms, np.expm1(forces))
    else:
        curves = np.expm1(forces)
    rows = [0] * bool(times[0]) + list(range(times.size)) + [-1]
    return Scenario(
        np.append(np.union1d(0.0, times), times[-1] + 1), np.log1p(curves[rows, 0]), terms, curves[rows]
    )


def is_far_off(meaning: Meaning, was: Floats, will_be: Floats, are_units_known: bool = False) -> bool:
    """Whether they differ by more than a change of rates could explain. A scenario begins near today's
    rates, so its first cells must be closer than the rest."""
    old, new = (yearly_rates(meaning, each) for each in (was, will_be))
    with np.errstate(all="ignore"):
        gaps, first = (
            abs(old - new),
            np.flatnonzero(_years(meaning.times) > 0)[:1] if meaning.layout in FACTORS else [0],
        )
        is_other_size = (gaps[first] > 0.02) & ((abs(old) > 5 * abs(new)) | (abs(new) > 5 * abs(old)))[first]
    return bool(
        (gaps > 0.25).any() or (gaps[first] > 0.05).any() or (is_other_size.any() and not are_units_known)
    )

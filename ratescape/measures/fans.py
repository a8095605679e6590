"""A rate's percentiles by year, as a table and as shaded bands with paths through them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ratescape.base import maturities as maturity
from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.types import Floats
from ratescape.measures.statistics import percentiles
from ratescape.scenarios import ScenarioSet

LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_BANDS = ("1%", "1% to 99%", "5% to 95%", "25% to 75%", "75% to 95%", "95% to 99%")
_FEW_PATHS, _MOST_PATHS, _MOST_LINES = 3, 50, 20


def _percentiles(ends: ScenarioSet, years: float) -> Floats:
    """(time, level)"""
    return np.array([percentiles(rates, ends.weights, LEVELS) for rates in ends.rate(years).T])


def _by_year(ends: ScenarioSet, values: Floats) -> list[list[float]]:
    return [[round(time, 4), *row] for time, row in zip(ends.times.tolist(), values.tolist())]


def fan_figures(
    heading: str, times: Sequence[Any], levels: Floats, paths: Mapping[str, Floats]
) -> list[list[Any]]:
    """Returns the headings and rows that a fan chart is drawn from. `levels` is (time, one of LEVELS)."""
    depths = np.diff(np.delete(levels, 3, axis=1), prepend=0.0)
    rows = np.column_stack([depths, levels[:, 3], *paths.values()]).tolist()
    return [[heading, *_BANDS, "Median", *paths], *([time, *row] for time, row in zip(times, rows))]


def _plot(title: str, levels: Floats, paths: ScenarioSet, years: float, legend: str) -> Plot:
    names = [legend, *(f"No. {number}" for number in paths.numbers[1:])]
    times = [round(time, 4) for time in paths.times.tolist()]
    figures = fan_figures("Year", times, levels, dict(zip(names, paths.rate(years))))
    return Plot(title, len(figures[0]) - 1, "Year", "Rate", "fan", figures)


def fan(full: ScenarioSet, years: float) -> Exhibit:
    ends = full.year_ends()
    levels = _percentiles(ends, years)
    title = f"Percentiles of the {maturity.label(years)} {full.basis} rate"
    plot = _plot(title, levels, ends.take(slice(_FEW_PATHS)), years, "First scenarios")
    header = ["Year", *(f"{level:.0%}" for level in LEVELS)]
    return Exhibit(f"{title} by year", header, _by_year(ends, levels), ["general", "percent"], plot=plot)


def subset_in_bands(full: ScenarioSet, subset: ScenarioSet, years: float) -> Plot:
    shown = subset.take(slice(None, None, -(-len(subset) // _MOST_PATHS))).year_ends()
    legend = "Subset" if len(shown) == len(subset) else f"{len(shown)} of the subset"
    title = f"The subset's {maturity.label(years)} paths in the full set's bands"
    levels = _percentiles(full.year_ends(), years)
    lines = {legend: shown.rate(years)}
    lines |= {f"{LEVELS[at]:.0%} and {LEVELS[-1 - at]:.0%}": levels.T[[at, -1 - at]] for at in range(3)}
    lines["Median"] = levels.T[[3]]
    strokes = [(name, _with_gaps(shown.times, paths)) for name, paths in lines.items()]
    plot = _plot(title, levels, shown, years, legend)
    return replace(plot, kind="strokes", series=len(strokes), strokes=strokes)


def _with_gaps(times: Floats, paths: Floats) -> list[list[float | None]]:
    """As one series, since Excel cannot reach the entries of a legend that has too many."""
    gap: list[list[float | None]] = [[None, None]]
    return [point for path in paths for point in (*np.column_stack([times, path]).tolist(), *gap)][:-1]


def paths(fixed: ScenarioSet, years: float) -> Exhibit:
    """For deterministic scenarios, which have no percentiles."""
    ends = fixed.year_ends()
    title = f"The {maturity.label(years)} {fixed.basis} rate in each scenario"
    plot = Plot(title, min(len(fixed), _MOST_LINES), "Year", "Rate")
    header = ["Year", *map(str, fixed.numbers)]
    return Exhibit(title, header, _by_year(ends, ends.rate(years).T), ["general", "percent"], plot=plot)

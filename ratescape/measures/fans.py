"""A rate's percentiles by year, as a table and as shaded bands with paths through them."""

from dataclasses import replace

import numpy as np

from ratescape.base import maturities as maturity
from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.types import Floats
from ratescape.measures.statistics import percentiles
from ratescape.scenarios import ScenarioSet

_LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_BANDS = ("1%", "1% to 99%", "5% to 95%", "25% to 75%", "75% to 95%", "95% to 99%")
_FEW_PATHS, _MOST_PATHS, _MOST_LINES = 3, 50, 20


def _percentiles(ends: ScenarioSet, years: float) -> Floats:
    """(time, level)"""
    return np.array([percentiles(rates, ends.weights, _LEVELS) for rates in ends.rate(years).T])


def _by_year(ends: ScenarioSet, values: Floats) -> list[list[float]]:
    return [[round(time, 4), *row] for time, row in zip(ends.times.tolist(), values.tolist())]


def _plot(title: str, levels: Floats, paths: ScenarioSet, years: float, legend: str) -> Plot:
    depths = np.diff(np.delete(levels, 3, axis=1), prepend=0.0)
    header = ["Year", *_BANDS, "Median", legend, *(f"No. {number}" for number in paths.numbers[1:])]
    rows = _by_year(paths, np.hstack([depths, levels[:, 3:4], paths.rate(years).T]))
    return Plot(title, len(header) - 1, "Year", "Rate", "fan", [header, *rows])


def fan(full: ScenarioSet, years: float) -> Exhibit:
    ends = full.year_ends()
    levels = _percentiles(ends, years)
    title = f"Percentiles of the {maturity.label(years)} {full.basis} rate"
    plot = _plot(title, levels, ends.take(slice(_FEW_PATHS)), years, "First scenarios")
    header = ["Year", *(f"{level:.0%}" for level in _LEVELS)]
    return Exhibit(f"{title} by year", header, _by_year(ends, levels), ["general", "percent"], plot=plot)


def subset_in_bands(full: ScenarioSet, subset: ScenarioSet, years: float) -> Plot:
    shown = subset.take(slice(None, None, -(-len(subset) // _MOST_PATHS))).year_ends()
    legend = "Subset" if len(shown) == len(subset) else f"{len(shown)} of the subset"
    title = f"The subset's {maturity.label(years)} paths in the full set's bands"
    levels = _percentiles(full.year_ends(), years)
    lines = {legend: shown.rate(years)}
    lines |= {f"{_LEVELS[at]:.0%} and {_LEVELS[-1 - at]:.0%}": levels.T[[at, -1 - at]] for at in range(3)}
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

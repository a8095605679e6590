"""Discount factors that stand beside a table's rates show how the rates are compounded, and the unit of its
maturities."""

import numpy as np

from ratescape.base import cells
from ratescape.base.types import Floats
from ratescape.curves.compounding import FREQUENCIES, convert
from ratescape.files import evidence, headings
from ratescape.files.curves.series import Series

_CLOSE = 0.00015  # as a rate: what rounding and day counts leave


def _factors_beside(series: Series) -> Floats | None:
    table, first = series.table, series.lines[0]
    found = [
        line
        for line in table.data_lines
        if line != first
        and evidence.other_kind(table.row_name(line)) == "discount factors"
        and (table.when is None or table.cell(line, table.when) == table.cell(first, table.when))
    ]
    if not found:
        return None
    return np.array([cells.number(table.cell(found[0], at)) or np.nan for at in series.columns])


def _gaps(factors: Floats, years: Floats, rates: Floats) -> dict[str, float]:
    """Returns how far the rates are from the factors' own, for each way of compounding. Empty if no maturity
    can tell."""
    known = (years >= 1) & (factors > 0) & ~np.isnan(rates)
    if not known.any():
        return {}
    annual = (factors[known] / (100 if np.nanmax(factors) > 3 else 1)) ** (-1 / years[known]) - 1
    return {
        name: float(abs(convert(rates[known], each, 1.0) - annual).mean())
        for name, each in FREQUENCIES.items()
    }


def maturity_unit(series: Series, quotes: Floats) -> str:
    """Returns the one unit of bare maturities in which the first curve's rates give the factors beside them,
    or "" if there is none. The rates may be decimals or percentages."""
    if not all(map(cells.is_number, series.headings)):
        return ""
    factors = _factors_beside(series)
    if factors is None:
        return ""
    terms = np.array([cells.number(cell) for cell in series.headings])
    fitting = {
        unit
        for unit, per_year in headings.PER_YEAR.items()
        for scale in (1, 100)
        for gap in _gaps(factors, terms / per_year, quotes / scale).values()
        if gap < min(_CLOSE, np.nanmean(abs(quotes)) / scale / 50)
    }
    return fitting.pop() if len(fitting) == 1 else ""


def compounding(series: Series, years: Floats, rates: Floats) -> list[str] | None:
    """The ways of compounding by which the first curve's `rates` give the factors beside them, closest first
    and as far as they can be told apart. None if there are no factors."""
    factors = _factors_beside(series)
    if factors is None or not (gaps := _gaps(factors, years, rates)):
        return None
    least = min(gaps.values())
    return [
        name for name in sorted(gaps, key=gaps.__getitem__) if gaps[name] < min(_CLOSE, 1.5 * least + 1e-7)
    ]

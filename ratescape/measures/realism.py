"""A set beside history: how often rates are low, high or inverted, and how far they move in a year."""

import json
import math
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ratescape.base.exhibit import Exhibit
from ratescape.base.limits import TIE
from ratescape.base.types import Floats
from ratescape.curves import par
from ratescape.measures.statistics import mean_and_deviation
from ratescape.scenarios import ScenarioSet

SHIPPED_FILE = Path(__file__).with_name("us_history.json")
TERMS = np.array([1.0, 20.0])
MEASURES = (
    "1Y below 1%",
    "1Y below 0",
    "1Y above 10%",
    "1Y above 20Y",
    "1Y change in a year",
    "20Y change in a year",
)
_LOW, _NEGATIVE, _HIGH, _INVERTED, _SHORT_MOVE, _LONG_MOVE = range(6)

_FACTOR = 1.5  # three standard errors of a standard deviation from 35 years
_FEWEST_CHANGES = 100  # a set with fewer is too small to judge
_SHORTEST_HORIZON = 20  # years; before that a set's levels mostly repeat its start


class Figures(NamedTuple):
    name: str
    changes: int
    """How many yearly changes they rest on."""
    values: Sequence[float]
    """One for each of MEASURES; NaN where it cannot be shown."""


def figures(name: str, yields: Floats, years: Floats, weights: Floats, skip: int = 0) -> Figures:
    """`yields` are par, as (path, year end, one of TERMS), and NaN where not known. The first `skip` year
    ends count only as the start of a change."""

    def share(flags: np.ndarray, known: Floats) -> float:
        dates = ~np.isnan(known[0])
        return float(weights @ flags[:, dates].mean(axis=1)) if dates.any() else math.nan

    def deviation(moves: Floats) -> float:
        known = moves[:, ~np.isnan(moves[0])]
        return mean_and_deviation(known, weights)[1] if known.size > 1 else math.nan

    short, long = yields[:, skip:, 0], yields[:, skip:, 1]
    changes = np.diff(yields, axis=1)[:, abs(np.diff(years) - 1) < 1e-6]
    shares = [share(flags, short) for flags in (short < 0.01 - TIE, short < -TIE, short > 0.1 + TIE)]
    moves = [deviation(changes[..., column]) for column in range(TERMS.size)]
    return Figures(name, changes[..., 0].size, [*shares, share(short > long + TIE, short + long), *moves])


def of_set(scenarios: ScenarioSet) -> Figures:
    whole = scenarios.whole_years
    parts = []
    for chunk in scenarios.chunks():
        ends = chunk.at_steps(whole)
        if ends.interpolation == "linear_par":
            ends = ends.to_basis("par")
        parts.append(yields_at_terms(ends.maturities, ends.rates, ends.basis))
    years = scenarios.times[whole]
    return figures("This set", np.concatenate(parts), years, scenarios.weights, int(0 in years))


def yields_at_terms(years: Floats, rates: Floats, basis: str) -> Floats:
    """Par yields at TERMS, and NaN for one that lies outside the curves' own maturities."""
    spot = par.bootstrap(years, rates, carry=True)[0] if basis == "par" else rates
    yields = par.interpolate(years, spot, TERMS)
    for column, term in enumerate(TERMS):
        if basis == "par" and term in years:
            quoted = rates[..., years.tolist().index(term)]
            yields[..., column] = np.where(np.isnan(quoted), yields[..., column], quoted)
        known = ~np.isnan(rates)
        is_inside = (known & (years <= term)).any(axis=-1) & (known & (years >= term)).any(axis=-1)
        yields[..., column] = np.where(is_inside, yields[..., column], np.nan)
    return yields


@cache
def us_history() -> list[Figures]:
    return [Figures(*each) for each in json.loads(SHIPPED_FILE.read_text(encoding="utf-8"))]


def exhibit(own: Figures, histories: Sequence[Figures]) -> Exhibit:
    columns = [own, *histories]
    rows = [
        [name, *(each.values[at] for each in columns)]
        for at, name in enumerate(MEASURES)
        if not any(math.isnan(each.values[at]) for each in columns)
    ]
    note = "Par yields at year ends: shares of those after the start, then standard deviations."
    if len(rows) < len(MEASURES):
        note += " Left out: what needs a 1Y or 20Y rate, or a yearly step, that the set or the history lacks."
    return Exhibit(
        "Against history", ["Measure", *(each.name for each in columns)], rows, ["general", "percent"], note
    )


def _contrasts(own: Figures, histories: Sequence[Figures], horizon: float) -> Iterator[tuple[str, str]]:
    """Each way in which the set is tamer or wilder than every one of the histories."""
    ours, theirs = np.array(own.values), np.array([each.values for each in histories])
    least, most, first = theirs.min(axis=0), theirs.max(axis=0), theirs[0]
    fewest = max(min(each.changes for each in histories), 1)
    factor = max(_FACTOR, math.exp(3 / math.sqrt(2 * fewest)))
    for at, term in ((_LONG_MOVE, 20), (_SHORT_MOVE, 1)):
        if ours[at] < least[at] / factor or ours[at] > most[at] * factor:
            words = f"its {term}-year rate moves {ours[at] * 1e4:.0f} bp a year against {first[at] * 1e4:.0f}"
            yield "tamer" if ours[at] < least[at] else "wilder", words
    if horizon < _SHORTEST_HORIZON:
        return
    for at, state in ((_LOW, "below 1%"), (_NEGATIVE, "below 0"), (_HIGH, "above 10%")):
        words = f"its 1-year rate is {state} at {ours[at]:.0%} of year ends against {first[at]:.0%}"
        if least[at] >= 0.1 and ours[at] < least[at] / 10:
            yield "tamer", words
        elif ours[at] > most[at] + 0.25:
            yield "wilder", words


def warning(own: Figures, histories: Sequence[Figures], horizon: float) -> str:
    """One sentence, or none."""
    found = list(_contrasts(own, histories, horizon)) if own.changes >= _FEWEST_CHANGES else []
    if not found:
        return ""
    way = found[0][0]
    how = " and ".join([words for each, words in found if each == way][:2])
    cure = (
        "try the generator fitted with its own settings"
        if way == "tamer"
        else "try less volatility, or a floor and a cap"
    )
    history = f"history ({histories[0].name})"
    return f"This set is far {way} than {history}: {how}; if that matters to your results, {cure}."

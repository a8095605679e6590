"""Hundreds of generic results along each path, which stand in for the user's model in `tails`."""

import numpy as np

from ratescape.base.types import Floats
from ratescape.scenarios import ScenarioSet
from ratescape.selection.features import blends, discount_along, present_values, standard
from ratescape.selection.fund_values import fund_values
from ratescape.selection.request import Request

_DATES = 30
_USUAL_KURTOSIS = 6
# As shares of the horizon.
_WINDOWS = np.array([(0, 1), (0, 2), (0, 3), (0, 4), (0, 6), (1, 3), (2, 4), (2, 6), (4, 6)]) / 6
# The maturity paid, the maturity earned, and the years for which that is locked in.
_MISMATCHES = (
    (0.25, 5, 3),
    (0.25, 5, 5),
    (1, 10, 10),
    (1, 10, 1),
    (5, 25, 1),
    (0.25, 10, 7),
    (10, 10, 10),
    (5, 5, 5),
)


def stand_ins(request: Request) -> Floats:
    """(scenario, result). The number beside each group is its standard deviation as a whole."""
    annuities, options, books = (
        standard(np.hstack(group)) for group in zip(*present_values(request.scenarios))
    )
    every = -(-(request.scenarios.times.size - 1) // _DATES)
    scenarios = request.scenarios.at_steps(slice(None, None, every))
    groups = (
        (0.5, annuities),
        (0.6, options),
        (0.6, blends(np.hstack([annuities, annuities, annuities, options]), 200)),
        (0.6, books),
        (0.6, blends(books, 100)),
        (0.7, mismatches(scenarios)),
        (1.2, _single_dates(scenarios)),
        (1.0, _favoured(scenarios, request.weights)),
        *((3.5 * size, values) for size, values in fund_values(request.scenarios)),
    )
    parts = [size * _tempered(standard(group)) / np.sqrt(group.shape[1] or 1) for size, group in groups]
    own = 8 * standard(request.columns) / np.sqrt(request.columns.shape[1] or 1)
    return np.hstack([*parts, own])


def _tempered(results: Floats) -> Floats:
    """A result that is all in a few scenarios counts for less, or those would take every place."""
    kurtosis = ((results * results) ** 2).mean(axis=0)
    return results * np.sqrt(_USUAL_KURTOSIS / np.maximum(kurtosis, _USUAL_KURTOSIS))


def _single_dates(scenarios: ScenarioSet) -> Floats:
    spans = np.diff(scenarios.times)
    rates = [scenarios.rate(years)[:, 1 + turn % 2 :: 2] for turn, years in enumerate((1, 5, 10, 25))]
    factors = [
        discount_along(scenarios.rate(years), spans)[:, 2 + turn :: 3] for turn, years in enumerate((1, 10))
    ]
    return np.hstack([*rates, *factors])


def _favoured(scenarios: ScenarioSet, weights: Floats) -> Floats:
    """The rates, and their running means, of the maturities that the user weights above the usual."""
    rates = scenarios.rates[:, 1:, weights > np.median(weights)]
    return np.concatenate([rates, np.cumsum(rates, axis=1)], axis=1).reshape(len(rates), -1)


def mismatches(scenarios: ScenarioSet) -> Floats:
    """The cost of paying one rate while earning another that was locked in earlier."""
    times = scenarios.times - scenarios.times[0]
    discount = discount_along(scenarios.rate(1), np.diff(times))
    discount = np.hstack([np.ones((len(scenarios), 1)), discount])
    shares = times[:, None] / times[-1] + 1e-9
    windows = ((shares >= _WINDOWS[:, 0]) & (shares < _WINDOWS[:, 1])).astype(float)
    costs = []
    for paid, earned, term in _MISMATCHES:
        bought = np.searchsorted(times, (times + 1e-9) // term * term - 1e-9)
        costs.append((discount * (scenarios.rate(paid) - scenarios.rate(earned)[:, bought])) @ windows)
    return np.hstack(costs)

"""Scenarios to run for what they may teach, whatever the model has given so far."""

from collections.abc import Sequence

import numpy as np

from ratescape.base.settings import Settings
from ratescape.generators.draws import Draws
from ratescape.scenarios import ScenarioSet
from ratescape.selection import tails
from ratescape.selection.request import Request
from ratescape.tail.views import Views

_EXTREME = 0.006


def at_the_extremes(views: Views, ran: Sequence[int], most: int) -> list[int]:
    """So that, of the highest and the lowest 0.6% of each rate and series at each date, one has been run."""
    figures = np.hstack([views.extremes, -views.extremes])
    is_extreme = figures >= np.quantile(figures, 1 - _EXTREME, axis=0)
    left, chosen = is_extreme[:, ~is_extreme[list(ran)].any(axis=0)], list[int]()
    while len(chosen) < most and left.size:
        chosen.append(int(left.sum(axis=1).argmax()))
        left = left[:, ~left[chosen[-1]]]
    return chosen


def representative(scenarios: ScenarioSet, ran: Sequence[int], count: int) -> list[int]:
    """Those that the method tails would add."""
    if count <= 0 or len(ran) + count >= len(scenarios):
        return np.setdiff1d(np.arange(len(scenarios)), ran)[:count].tolist()
    equal, none = np.ones(scenarios.maturities.size), np.empty((len(scenarios), 0))
    request = Request(scenarios, len(ran) + count, equal, np.sort(np.array(ran, int)), none, Settings({}))
    return np.setdiff1d(tails.choose(request)[0], ran).tolist()


def spread_out(views: Views, ran: Sequence[int], count: int) -> list[int]:
    """Each is drawn in proportion to how unlike it is to those before: a randomly pivoted Cholesky factor."""
    points = np.hstack([view.points for view in views.all])
    lengths = np.einsum("ij,ij->i", points, points).astype(float)
    unlike, factor = np.ones(len(points)), np.zeros((len(ran) + count, len(points)))
    chosen, draws = list(ran), Draws(0, 0, len(factor)).uniform("spread", 0)[0]
    for step, draw in enumerate(draws):
        if step >= len(ran):
            chances = np.cumsum(np.where(np.isin(np.arange(len(points)), chosen), 0, unlike))
            chosen.append(int(np.searchsorted(chances, draw * chances[-1])))
        if unlike[at := chosen[step]] > 1e-4:
            alike = np.exp((2 * points @ points[at] - lengths - lengths[at]) / (4 * lengths.mean() + 1e-12))
            factor[step] = (alike - factor[:step, at] @ factor[:step]) / np.sqrt(unlike[at])
            unlike = np.maximum(unlike - factor[step] ** 2, 1e-9)
    return chosen[len(ran) :]


def at_random(weights: np.ndarray, ran: Sequence[int], count: int) -> list[int]:
    """By their probabilities, in an order that is fixed beforehand."""
    order = np.argsort(-np.log(Draws(0, 0, weights.size).uniform("check", 0)[0]) / weights)
    return order[~np.isin(order, ran)][:count].tolist()

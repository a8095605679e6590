"""What `matched` makes a subset and its set agree on: general features of the paths, and no one liability.

A model's mean is matched when the subset matches the means of the things its cash flows are made
of. Its CTE is the mean of an excess over a quantile, so excesses of many blends are features too.
"""

from collections.abc import Iterator

import numpy as np

from ratescape.base.types import Floats
from ratescape.generators.draws import Draws
from ratescape.scenarios import ScenarioSet
from ratescape.selection.fund_values import fund_values
from ratescape.selection.request import Request

_MATURITIES = (1, 5, 10, 25)
_TAIL_LEVELS = (0.7, 0.6, 0.7, 0.8, 0.9)
_MOST_DATES = 61


def features(request: Request) -> Floats:
    """(scenario, feature). The number beside each group is its standard deviation as a whole."""
    whole, through_time = moments(request)
    annuities, options, books = (
        standard(np.hstack(group)) for group in zip(*present_values(request.scenarios))
    )
    values = np.hstack([annuities, options])
    own = standard(request.columns)
    funds = [(size, standard(each)) for size, each in fund_values(request.scenarios)]
    groups = (
        (2.5, [whole]),
        (0.5, [through_time]),
        (3.0, [annuities, _excess(annuities, (0.7,)), _excess(-annuities, (0.7,))]),
        (2.0, [values]),
        (2.0, [_excess(blends(values, 500), _TAIL_LEVELS)]),
        (2.0, [books, _excess(blends(books, 150), _TAIL_LEVELS)]),
        (6.0, [own, own, *(_excess(side * own, (level,)) for side in (1, -1) for level in (0.7, 0.9))]),
        *((5.0 * size, [each, _excess(each, (0.7,)), _excess(each, (0.9,))]) for size, each in funds),
    )
    return np.hstack(
        [
            part * (size / np.sqrt(sum(each.shape[1] for each in parts) or 1))
            for size, parts in groups
            for part in parts
        ],
        dtype=np.float32,
    )


def standard(columns: Floats) -> Floats:
    """Columns with mean 0 and deviation 1; one that does not vary becomes 0."""
    centred = columns - columns.mean(axis=0)
    deviation = centred.std(axis=0)
    varies = deviation > 1e-11 * np.maximum(abs(columns).max(axis=0), 1e-3)
    return centred * (varies / np.where(varies, deviation, 1))


def _excess(columns: Floats, levels: tuple[float, ...]) -> Floats:
    """Each column's excess over one of its quantiles, the levels taken in turn."""
    count, width = columns.shape
    ranks = (np.resize(levels, width) * count).astype(int)
    return standard(np.maximum(columns - np.sort(columns.T, axis=1)[np.arange(width), ranks], 0))


def blends(values: Floats, count: int) -> Floats:
    """Stand-ins for unknown liabilities: fixed mixes of one, two or three values, long or short."""
    draws = Draws(0, 0, count)
    members = (draws.uniform("member", 0, 3) * values.shape[1]).astype(int)
    sizes = 2 * draws.uniform("size", 0, 3) - 1
    mixes = np.zeros((values.shape[1], count))
    for term in range(3):
        mixes[members[term], np.arange(count)] += (sizes[term] + 0.2 * np.sign(sizes[term])) * (
            np.arange(count) % 3 >= term
        )
    return values @ mixes


def moments(request: Request) -> tuple[Floats, Floats]:
    """Each maturity's mean and variance over the whole horizon, and some over each sixth of it."""
    scenarios = request.scenarios
    weights = np.sqrt(request.weights)
    weights /= np.median(weights[weights > 0])
    blocks = np.array_split(np.arange(1, scenarios.times.size), min(6, scenarios.times.size - 1))
    spaced = np.linspace(0, weights.size - 1, 4).round()
    whole, parts = [], []
    for column, (years, weight) in enumerate(zip(scenarios.maturities, weights)):
        rates = scenarios.rate(years)
        whole.append(weight * _mean_and_variance(rates))
        if column in spaced or weight > 1:
            parts += [weight * _mean_and_variance(rates[:, block]) for block in blocks]
    return np.hstack(whole), np.hstack(parts)


def _mean_and_variance(rates: Floats) -> Floats:
    centred = rates - rates.mean()
    return standard(np.column_stack([centred.mean(axis=1), (centred * centred).mean(axis=1)]))


def present_values(scenarios: ScenarioSet) -> Iterator[tuple[Floats, Floats, Floats]]:
    """For each of a few maturities, present values along each path: of annuities, of options, and of
    books."""
    every = -(-scenarios.times.size // _MOST_DATES)
    times = scenarios.times[::every] - scenarios.times[0]
    spans, begins = np.diff(times), times[:-1, None]
    # When the cash flows fall: running off fast or slowly, level for a third, two thirds or all of the time,
    # or late.
    terms = begins < times[-1] * np.array([1 / 3, 2 / 3, 1])
    timings = spans[:, None] * np.hstack([terms, np.exp(-begins / np.array([7, 20])), begins])
    paths = [scenarios.rate(years)[:, ::every] for years in _MATURITIES]
    short_discount = discount_along(paths[0], spans)
    for rates in paths:
        discount = discount_along(rates, spans)
        options = [(discount * payoff[:, 1:]) @ timings for payoff in _payoffs(rates, paths[0], spans)]
        books = [
            (short_discount * flow) @ timings[:, :3]
            for memory in (3, 8)
            for flow in _book(rates, spans, memory)
        ]
        yield discount @ timings, np.hstack(options), np.hstack(books)


def discount_along(rates: Floats, spans: Floats) -> Floats:
    return np.exp(-np.cumsum(np.log1p(rates[:, :-1]) * spans, axis=1))


def _trailing(rates: Floats, spans: Floats, memory: float) -> Floats:
    """The yield of a portfolio that turns over in about `memory` years."""
    average = rates.copy()
    for step, span in enumerate(spans, 1):
        average[:, step] += np.exp(-span / memory) * (average[:, step - 1] - rates[:, step])
    return average


def _shortfall(rates: Floats, level: float) -> Floats:
    return np.maximum(np.quantile(rates, level) - rates, 0)


def _payoffs(rates: Floats, short: Floats, spans: Floats) -> Iterator[Floats]:
    """Floors, caps, a portfolio's lag either way, a floor on the portfolio, and the slope."""
    portfolio = _trailing(rates, spans, 5)
    yield from (_shortfall(side * rates, level) for side in (1, -1) for level in (0.2, 0.5))
    yield from (np.maximum(side * (rates - portfolio), 0) for side in (1, -1))
    yield _shortfall(portfolio, 0.35)
    yield rates - short


def _book(rates: Floats, spans: Floats, memory: float) -> Iterator[Floats]:
    """Flows on a fund that grows at its portfolio's yield and leaves faster when the market outruns it."""
    portfolio = _trailing(rates, spans, memory)[:, :-1]
    behind = np.clip(rates[:, 1:] - portfolio, 0, 1)
    fund = np.exp(np.cumsum((np.log1p(portfolio) - 0.06 - 5 * behind) * spans, axis=1) + 5 * behind * spans)
    yield from (fund, fund * behind, fund * behind * behind, fund * _shortfall(portfolio, 0.35))

"""Statistics of values that may have unequal probabilities."""

import numpy as np
from numpy.typing import ArrayLike

from ratescape.base.types import Floats

TAILS = ("high", "low")


def mean_and_deviation(values: Floats, weights: Floats) -> tuple[float, float]:
    """Of all the values, whose first axis is the scenario. The deviation is the population's, as STDEV.P."""
    rows = values.reshape(len(values), -1)
    mean = float(weights @ rows.mean(axis=1))
    return mean, float(np.sqrt(weights @ ((rows - mean) ** 2).mean(axis=1)))


def percentiles(values: Floats, weights: Floats, levels: ArrayLike) -> Floats:
    """Of all the values: Excel's PERCENTILE.INC, each value counting as often as the least likely goes into
    its probability. So it is the mean of the quantiles over a window as wide as that least probability."""
    wanted = np.asarray(levels, dtype=float)
    if np.ptp(weights) == 0:
        return np.quantile(values, wanted)
    shares = np.repeat(weights, values.size // len(values))
    order = np.argsort(values, axis=None)
    order = order[shares[order] > 0]
    shares, least = shares[order], shares[order].min()
    ends = np.cumsum(shares)
    level_from_and_to = np.column_stack([ends - shares, ends - least]).ravel()
    places = np.maximum.accumulate(level_from_and_to)
    return np.interp(wanted * places[-1], places, np.repeat(values.ravel()[order], 2))


def _tail(values: Floats, level: float, tail: str, weights: Floats | None) -> tuple[Floats, Floats]:
    """The values from the worst, and how much of each one's probability is in the tail."""
    order = np.argsort(-values if tail == "high" else values)
    shares = np.full(values.size, 1 / values.size) if weights is None else weights[order] / weights.sum()
    return values[order], np.diff(np.minimum(np.cumsum(shares), 1 - level), prepend=0.0)


def cte(values: Floats, level: float, tail: str = "high", weights: Floats | None = None) -> float:
    """The mean of the worst 1 - `level` of the probability. The value on the boundary counts in part."""
    ordered, inside = _tail(values, level, tail, weights)
    return float(inside @ ordered / inside.sum())


def scenarios_in_tail(values: Floats, level: float, tail: str, weights: Floats | None = None) -> int:
    return int((_tail(values, level, tail, weights)[1] > 1e-12).sum())


def cte_standard_error(values: Floats, level: float, tail: str = "high") -> float:
    """From independent, equally likely values (Manistre and Hancock, 2005). At level 0 it is the mean's."""
    ordered, inside = _tail(values, level, tail, None)
    mean, deviation = mean_and_deviation(ordered, inside / inside.sum())
    var = ordered[inside > 1e-12][-1]
    return float(np.sqrt((deviation**2 + level * (mean - var) ** 2) / (values.size * (1 - level))))


def crps(sample: Floats, outcome: float) -> float:
    """The continuous ranked probability score of a sample: E|X - outcome| - E|X - X'| / 2."""
    ranks = 2 * np.arange(sample.size) - sample.size + 1
    return float(abs(sample - outcome).mean() - ranks @ np.sort(sample) / sample.size**2)


def cte_influences(values: Floats, level: float, tail: str) -> Floats:
    """Returns what each of some equally likely values adds to their CTE, up to a constant. The standard error
    of the difference between two CTEs on the same scenarios is that of the mean difference between these."""
    ordered, inside = _tail(values, level, tail, None)
    beyond = values - ordered[inside > 1e-12][-1]
    return (np.maximum(beyond, 0) if tail == "high" else np.minimum(beyond, 0)) / (1 - level)

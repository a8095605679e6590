"""The histogram of one output, with its mean and CTEs marked."""

import math

import numpy as np

from ratescape.base.exhibit import Plot
from ratescape.base.types import Floats
from ratescape.measures.outcomes import CTES, STATISTICS, Outcomes

_FEWEST_BARS, _MOST_BARS = 5, 30


def _edges(values: Floats) -> Floats:
    """Returns the bars' edges, which are round numbers."""
    least_width = np.ptp(values) / np.clip(math.sqrt(values.size), _FEWEST_BARS, _MOST_BARS)
    unit = 10 ** math.floor(math.log10(least_width))
    width = next(unit * multiple for multiple in (1, 2, 5, 10) if unit * multiple >= least_width)
    return width * np.arange(math.floor(values.min() / width), math.floor(values.max() / width) + 2)


def histogram(outcomes: Outcomes, output: int) -> Plot | None:
    """Returns None for an output that failed somewhere, or that is the same in every scenario.

    The bars are drawn as one line through their corners, so that a mark can stand at its exact value.
    """
    sample = outcomes.sample
    values = sample.values[:, output]
    if not sample.is_whole[output] or np.ptp(values) <= 1e-10 * abs(values).max():
        return None
    edges = _edges(values)
    bars = np.clip(np.searchsorted(edges, values, side="right") - 1, 0, edges.size - 2)
    chances = np.bincount(bars, sample.weights, edges.size - 1).tolist()
    outline = [
        corner
        for left, right, chance in zip(edges.tolist(), edges[1:].tolist(), chances)
        for corner in ([left, 0.0], [left, chance], [right, chance], [right, 0.0])
    ]
    figures = dict(zip(STATISTICS, sample.statistics(outcomes.tails)[:, output].tolist()))
    marks = [(name, [[figures[name], 0.0], [figures[name], max(chances)]]) for name in ("Mean", *CTES)]
    strokes = [("Scenarios", outline), *marks]
    return Plot(
        outcomes.names[output],
        len(strokes),
        "",
        "Probability",
        "histogram",
        strokes=strokes,
        x_range=(float(edges[0]), float(edges[-1])),
    )

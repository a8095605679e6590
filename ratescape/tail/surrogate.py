"""A Gaussian process whose kernel is a weighted sum of views. The weights maximise the likelihood."""

from typing import NamedTuple

import numpy as np

from ratescape.base.types import Floats, Ints
from ratescape.tail.views import View, Views

_ROWS_AT_ONCE = 2000
_TELLING, _UPDATES = 5, 25
_NOISE, _CONSTANT = 1e-5, 10  # variances, where that of the values is 1
_MOST_RUNS = 600  # to learn from, which bounds the time and the memory


class Forecast(NamedTuple):
    """For every scenario."""

    mean: Floats
    doubt: Floats
    """A standard deviation."""
    left_out: Floats
    """For each run that it learnt from: how many standard deviations it lies above the forecast from all the
    others."""


def _telling(singles: np.ndarray, values: Floats) -> list[int]:
    """A few figures that explain the values together, chosen one at a time."""
    rest, columns, chosen = values - values.mean(), singles - singles.mean(axis=0, dtype=float), []
    for _ in range(min(_TELLING, values.size // 8)):
        sizes = (columns**2).sum(axis=0) + 1e-4 * values.size
        chosen.append(int(np.argmax((rest @ columns) ** 2 / sizes)))
        unit = columns[:, chosen[-1]] / np.sqrt(sizes[chosen[-1]])
        rest, columns = rest - unit * (unit @ rest), columns - np.outer(unit, unit @ columns)
    return chosen


def _inverse(kernels: np.ndarray, weights: Floats) -> Floats:
    matrix = np.tensordot(weights, kernels, 1) + _CONSTANT
    matrix[np.diag_indices(len(matrix))] += _NOISE
    return np.linalg.inv(matrix)


def _weights(kernels: np.ndarray, values: Floats) -> Floats:
    """By MacKay's updates, dropping each kernel as its weight vanishes."""
    weights, alive = np.full(len(kernels), 1 / len(kernels)), np.arange(len(kernels))
    for step in range(_UPDATES):
        inverse = _inverse(kernels, weights)
        solved, flat = inverse @ values, kernels.reshape(len(kernels), -1)
        gains = flat @ np.outer(solved, solved).ravel() / np.maximum(flat @ inverse.ravel(), 1e-12)
        weights = weights * np.clip(gains, 0.1, 10) ** (1 if step % 3 else 0.5)
        if step % 5 == 4:
            kept = (weights > 1e-6 * weights.max()) | (alive == alive[-1])
            kernels, weights, alive = kernels[kept], weights[kept], alive[kept]
    found = np.zeros(alive[-1] + 1)
    found[alive] = weights
    return found


def forecast(views: Views, ran: Ints, values: Floats) -> Forecast:
    if ran.size > _MOST_RUNS:
        kept = np.argsort(values)[np.linspace(0, ran.size - 1, _MOST_RUNS).astype(int)]
        ran, values = ran[kept], values[kept]
    count, centre, scale = len(views.singles), values.mean(), values.std()
    if scale <= 1e-12 * abs(centre) or not scale:
        return Forecast(np.full(count, centre), np.zeros(count), np.zeros(ran.size))
    scaled = (values - centre) / scale
    telling = views.singles[:, _telling(views.singles[ran], scaled)]
    own = [
        View.of(telling[:, :size], reach=reach)
        for size in range(1, telling.shape[1] + 1, 2)
        for reach in (0, 2.0, 0.8)
    ]
    every = [*views.all, *own]
    kernels = np.array([*(view.between(ran, ran) for view in every), np.eye(ran.size)])
    weights = _weights(kernels, scaled)
    inverse = _inverse(kernels, weights)
    solved, used = inverse @ scaled, [(weight, view) for weight, view in zip(weights, every) if weight]
    mean, variance = (
        np.empty(count),
        sum(weight * view.own() for weight, view in used) + _CONSTANT + weights[-1] + _NOISE,
    )
    for first in range(0, count, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        cross = sum(weight * view.between(rows, ran) for weight, view in used) + _CONSTANT
        mean[rows] = cross @ solved
        variance[rows] -= ((cross @ inverse) * cross).sum(axis=1)
    doubt = np.sqrt(np.maximum(variance, weights[-1] + _NOISE))
    return Forecast(centre + scale * mean, scale * doubt, solved / np.sqrt(inverse.diagonal()))

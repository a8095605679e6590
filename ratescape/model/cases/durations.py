"""Effective duration, convexity and key-rate durations, by generating again from a moved start curve."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ratescape.base.exhibit import Exhibit
from ratescape.base.types import Floats
from ratescape.curves.curve import Curve
from ratescape.measures.outcomes import Outcomes
from ratescape.model.cases.remaking import Move, with_spot

NAME = "RS_Result_Durations"
KEYS = (1, 2, 3, 5, 7, 10, 20, 30)
STEP = 0.001
_LONGEST = 100  # years
_MARKET_CONSISTENT = ("forward", "hull_white")
_UNMOVED, _PARALLEL = "the curve as it is", "the whole curve"


def _moved(sizes: Floats, curve: Curve) -> Curve:
    """`sizes` are the moves at the keys. The curve is given every year, so that a move falls in a straight
    line between them."""
    years = np.union1d(curve.maturities, np.arange(1.0, _LONGEST + 1))
    return with_spot(curve, years, curve.spot_at(years) + np.interp(years, KEYS, sizes))


def moves() -> dict[str, Move]:
    """By a name for each. The unmoved curve is run too, since it has more maturities than the user's."""
    shapes = {
        _PARALLEL: np.ones(len(KEYS)),
        **{f"{key}Y": shape for key, shape in zip(KEYS, np.eye(len(KEYS)))},
    }
    found: dict[str, Move] = {_UNMOVED: partial(_moved, np.zeros(len(KEYS)))}
    for name, shape in shapes.items():
        found |= {f"{name} up": partial(_moved, STEP * shape), f"{name} down": partial(_moved, -STEP * shape)}
    return found


def exhibit(results: Mapping[str, Outcomes], is_adjusted: bool) -> Exhibit:
    """`results` are by the names of `moves`. `is_adjusted` says that the set was made to reprice its
    curve."""
    means = {
        name: each.sample.weights @ each.sample.values / each.sample.weights.sum()
        for name, each in results.items()
    }
    base, names = np.where(means[_UNMOVED] == 0, np.nan, means[_UNMOVED]), results[_UNMOVED].names

    def row(label: str, name: str) -> list[object]:
        slope = (means[f"{name} up"] - means[f"{name} down"]) / (2 * STEP)
        return [label, *(-slope / base).tolist(), *(slope / 10_000).tolist()]

    bend = (means[f"{_PARALLEL} up"] + means[f"{_PARALLEL} down"] - 2 * base) / (STEP**2 * base)
    rows = [row("Effective duration", _PARALLEL), ["Convexity", *bend.tolist(), *[np.nan] * len(names)]]
    note = "Of each output's mean, with the start curve's spot rates moved by 10 basis points each way."
    generator = results[_UNMOVED].scenarios.origin.generator
    if not (is_adjusted or generator in _MARKET_CONSISTENT):
        note += (
            f" The scenarios of {generator} do not reprice their start curve, so these are not market "
            "durations."
        )
    return Exhibit(
        "Durations",
        ["Measure", *names, *(f"{name}: change for 1 bp" for name in names)],
        [*rows, *(row(f"{key}Y", f"{key}Y") for key in KEYS)],
        ["text", *["decimal"] * len(names), "decimal"],
        note,
    )

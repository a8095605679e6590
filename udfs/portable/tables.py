"""What each <<PLACEHOLDER>> in the source of the portable functions stands for, from the Python's own."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ratescape.base import cells, limits, maturities
from ratescape.curves import compounding, curve, par, shapes, spot
from ratescape.measures import statistics

_UNITS = {word: count for word, count in maturities.PER_YEAR.items() if word.isascii()}
_COMPOUNDINGS = {
    spelling: 0 if periods == math.inf else periods
    for word, periods in (compounding.FREQUENCIES | compounding.OTHER_WORDS).items()
    for spelling in (word, word.removesuffix("ly"), word.removesuffix("ly") + "ly")
}

_VALUES: Mapping[str, Any] = {
    # The first of a list of choices is the default.
    "BASES": sorted(curve.BASES, key=lambda basis: basis != "spot"),
    "COUPONS": [str(count) for count in sorted(par.COUPONS, key=lambda count: count != 2)],
    "INTERPOLATIONS": par.INTERPOLATIONS,
    "SHAPE_METHODS": shapes.METHODS,
    "TAILS": statistics.TAILS,
    "UNITS": list(_UNITS),
    "UNITS_IN_A_YEAR": list(_UNITS.values()),
    "COMPOUNDINGS": list(_COMPOUNDINGS),
    "PERIODS_IN_A_YEAR": list(_COMPOUNDINGS.values()),
    "MISSING_MARKS": sorted(cells.MISSING_MARKS - {""}),
    "LONGEST_MATURITY": limits.LONGEST_MATURITY,
    "LOWEST_RATE": curve.LOWEST_RATE,
    "HIGHEST_RATE": curve.HIGHEST_RATE,
    "INVERSION_RATIO": spot.INVERSION_RATIO,
    "ROUNDING": spot.ROUNDING,
    "TIE": limits.TIE,
    "SHAPE_NAMES": shapes.NAMES,
    "SHAPE_MATURITIES": shapes.MATURITIES[:, None].tolist(),
    "SHAPE_FACTORS": shapes.FACTORS.tolist(),
    "SHAPE_BANDS": shapes.BANDS.tolist(),
    "SHAPE_WEIGHTS": shapes.WEIGHTS.tolist(),
    "CONVINCING_SCORE": shapes.CONVINCING,
}


def _constant(value: str | float) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    return np.format_float_positional(float(f"{value:.15g}"), trim="-")


def as_formula(placeholder: str) -> str:
    """Returns the placeholder's number, row or table, as a formula writes it."""
    value = _VALUES[placeholder]
    if not isinstance(value, Sequence):
        return _constant(value)
    rows = value if isinstance(value[0], list) else [value]
    return "{" + ";".join(",".join(map(_constant, row)) for row in rows) + "}"

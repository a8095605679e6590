"""Changes of compounding. A frequency is a number of periods a year, or infinity for continuous."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.types import Floats

FREQUENCIES = {"annual": 1.0, "semiannual": 2.0, "quarterly": 4.0, "monthly": 12.0, "continuous": math.inf}
OTHER_WORDS = {"effective": 1.0, "bondequivalent": 2.0, "bey": 2.0, "daily": 365.0}


def frequency(cell: object) -> float:
    word = cells.text(cell).lower().replace("-", "").replace(" ", "").removesuffix("ly")
    for name, count in (FREQUENCIES | OTHER_WORDS).items():
        if word == name.removesuffix("ly"):
            return count
    periods = cells.whole_number(cell)
    if periods is None or not 1 <= periods <= 366:
        raise RatescapeError(
            f"{cells.shown(cell)} is not a compounding. Use a number of periods a year, or "
            f"{', '.join(FREQUENCIES)}."
        )
    return float(periods)


def convert(rates: ArrayLike, source: float, target: float) -> Floats:
    """The rates compounded `target` times a year that equal `rates` compounded `source` times."""
    values = np.asarray(rates, dtype=float)
    if source == target:
        return values
    with np.errstate(all="ignore"):
        force = values if source == math.inf else source * np.log1p(values / source)
        return force if target == math.inf else target * np.expm1(force / target)

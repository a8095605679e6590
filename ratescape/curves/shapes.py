"""The eleven curve shapes and the shape code (Christiansen 1994, Table A1 and Appendix B)."""

import numpy as np
from numpy.typing import ArrayLike

from ratescape.base.limits import TIE
from ratescape.base.types import Floats
from ratescape.curves.spot import interpolate

METHODS = ("auto", "paper", "nearest")
MATURITIES = np.array([0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30])
NAMES = (
    "very steep normal",
    "another very steep normal",
    "steep normal",
    "normal",
    "early peak",
    "oscillating starting up",
    "level",
    "oscillating starting down",
    "early valley",
    "inverted",
    "steeply inverted",
)
FACTORS = np.array(
    [
        [0.40, 0.42, 0.51, 0.57, 0.64, 0.71, 0.76, 0.80, 0.83, 0.93, 1.00],
        [0.48, 0.53, 0.61, 0.68, 0.73, 0.77, 0.82, 0.85, 0.88, 0.94, 1.00],
        [0.59, 0.64, 0.73, 0.80, 0.82, 0.84, 0.87, 0.88, 0.92, 0.96, 1.00],
        [0.74, 0.78, 0.83, 0.85, 0.89, 0.91, 0.93, 0.95, 0.96, 0.98, 1.00],
        [0.78, 0.94, 1.09, 1.17, 1.14, 1.11, 1.09, 1.07, 1.06, 1.04, 1.00],
        [0.96, 1.02, 1.07, 1.02, 0.99, 0.98, 1.00, 1.02, 1.04, 1.02, 1.00],
        [1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00],
        [1.04, 0.98, 0.93, 0.98, 1.00, 1.02, 1.00, 0.98, 0.96, 0.98, 1.00],
        [1.20, 1.06, 0.91, 0.85, 0.88, 0.89, 0.91, 0.93, 0.94, 0.96, 1.00],
        [1.28, 1.22, 1.17, 1.15, 1.13, 1.09, 1.07, 1.05, 1.04, 1.02, 1.00],
        [1.51, 1.47, 1.39, 1.34, 1.30, 1.28, 1.25, 1.23, 1.16, 1.09, 1.00],
    ]
)
NO_MEANING = "a shape is a set of ratios to the 30-year rate, which is not above zero on this curve"

BANDS = np.array([0.1, 0.075, 0.05, 0.04, 0.035, 0.03, 0.02, 0.01, 0.005, 0.0025, 0.0]) + 1e-9
WEIGHTS = np.arange(11.0, 0.0, -1.0) ** 3
CONVINCING = 216  # the weight of the 5-year point


def shape_code(maturities: ArrayLike, spot: ArrayLike, method: str = "auto") -> tuple[Floats, Floats]:
    """Each curve's code, and the root mean square gap between its ratios and that shape's factors.

    Both are NaN where the 30-year rate is not positive.
    """
    rates = interpolate(maturities, spot, MATURITIES)
    with np.errstate(all="ignore"):
        ratios = rates / np.where(rates[..., -1:] > 0, rates[..., -1:], np.nan)
        gaps = np.empty_like(ratios)
        scores = np.empty_like(ratios)
        for shape, factors in enumerate(FACTORS):
            apart = abs(ratios - factors)
            gaps[..., shape] = np.sqrt((apart * apart).sum(axis=-1) / factors.size)
            scores[..., shape] = (apart <= BANDS) @ WEIGHTS
    nearest = np.argmin(np.round(gaps, 10), axis=-1)
    past_steepest = (ratios[..., :-1] > FACTORS[-1, :-1] + TIE).all(axis=-1)
    paper = np.where(past_steepest, 10, 10 - np.argmax(scores[..., ::-1], axis=-1))  # a tie goes to the last
    auto = np.where(scores.max(axis=-1) >= CONVINCING, paper, nearest)
    chosen = np.asarray({"auto": auto, "paper": paper, "nearest": nearest}[method])
    fit = np.take_along_axis(gaps, chosen[..., None], axis=-1)[..., 0]
    return np.where(np.isnan(fit), np.nan, chosen + 1.0), fit


def factors_at(years: Floats, factors: Floats, wanted: Floats) -> Floats:
    """A table of factors (shape, maturity) at other maturities: linear between, flat beyond.

    A table that starts at six months gains a 3-month factor, the 6-month one less a quarter of
    the gap to the 1-year one, which matches the 3-month mean in Christiansen (1995).
    """
    if years[:2].tolist() == [0.5, 1.0]:
        three_months = factors[:, 0] - (factors[:, 1] - factors[:, 0]) / 4
        years, factors = np.append(0.25, years), np.column_stack([three_months, factors])
    return np.array([np.interp(wanted, years, row) for row in factors])


def shape_curve(code: int, key_rate: float, wanted: Floats, key: float = 30.0) -> Floats:
    """The spot curve of a shape that has `key_rate` at the maturity `key`."""
    factors = factors_at(MATURITIES, FACTORS[code - 1 : code], np.append(wanted, key))[0]
    return key_rate * factors[:-1] / factors[-1]

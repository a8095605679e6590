"""Zero-coupon prices in place of rates: noticing them, and turning them into spot rates."""

from collections.abc import Callable

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.base.types import Floats
from ratescape.files.cures import Cure

CURE = Cure({"basis": "price"}, "if they are zero-coupon prices or discount factors")
ARE_RATES = [
    Cure({"units": each}, f"if they are rates {words}")
    for each, words in (("percent", "in percent"), ("decimal", "as decimals"))
]


def _face(values: Floats) -> float:
    return 100.0 if np.nanmedian(values) > 3 else 1.0


def fall_from_par(years: Floats, curves: Floats) -> bool:
    """Unlabelled, they would pass for rates just under 1%."""
    order = np.argsort(years)
    whole = curves[~np.isnan(curves).any(axis=1)][:, order]
    if years.size < 2 or not whole.size or whole.min() <= 0:
        return False
    typical = np.median(whole, axis=0) / _face(whole)
    implied = -np.log(typical) / years[order]
    is_steady = implied.max() < 4 * implied.min() or (years.size > 3 and np.ptp(implied) < 0.03)
    return bool(
        typical[-1] < 1 and (np.diff(typical[typical < 1]) < 0).all() and is_steady and implied[0] < 0.17
    )


def to_spot(years: Floats, values: Floats, place: Callable[..., str]) -> Floats:
    """Of 1 or of 100. The last axis is the maturity."""
    with np.errstate(all="ignore"):
        spot = (values / _face(values)) ** (-1 / years) - 1
    for where in np.argwhere(~np.isnan(values) & ~((spot > -0.2) & (spot < 1))):
        raise RatescapeError(
            f"{place(*where)}: {values[tuple(where)]:g} is not a likely price for that maturity. Correct it, "
            "or if these are rates, set basis to spot or par."
        )
    return spot


def among_rates(years: Floats, values: Floats) -> list[tuple[int, int]]:
    """Futures are quoted as 1 or 100 less the rate. Returns the first curve's that has any among its
    rates."""
    for face in (1, 100):
        is_near_par = (values > 0.85 * face) & (values < 1.02 * face)
        is_small = abs(values) < 0.17 * face
        is_mixed = (is_near_par | is_small | np.isnan(values)).all(axis=1)
        # On a low curve in percent, only the longest rates are that large.
        is_mixed &= np.where(is_near_par, years, np.inf).min(axis=1) < np.where(is_small, years, 0).max(
            axis=1
        )
        for row in np.flatnonzero(is_mixed):
            return [(int(row), int(column)) for column in np.flatnonzero(is_near_par[row])]
    return []

"""Discount factors, forwards and interpolation. Forwards are constant between quoted maturities."""

import numpy as np
from numpy.typing import ArrayLike

from ratescape.base.types import Flags, Floats
from ratescape.curves.batch import over_curves

INVERSION_RATIO = 1.05
ROUNDING = 1e-12


def log_discount(years: Floats, spot: Floats, times: Floats) -> Floats:
    """ln of the discount factor at `times` on tidy curves. Past the last quote its forward continues."""
    knots = np.concatenate(([0.0], years))
    logs = np.zeros((*spot.shape[:-1], knots.size))
    logs[..., 1:] = -years * np.log1p(spot)
    right = np.minimum(np.searchsorted(years, times), years.size - 1) + 1
    share = (times - knots[right - 1]) / (knots[right] - knots[right - 1])
    return logs[..., right - 1] * (1 - share) + logs[..., right] * share


def spot_at(years: Floats, spot: Floats, times: Floats) -> Floats:
    """Spot rates at `times` on tidy curves; a quoted rate comes back to the last bit."""
    inside = np.maximum(times, years[0])  # the curve is flat before its first quote
    nearest = np.minimum(np.searchsorted(years, inside), years.size - 1)
    between = np.expm1(-log_discount(years, spot, inside) / inside)
    return np.where(years[nearest] == inside, spot[..., nearest], between)


def interpolate(maturities: ArrayLike, spot: ArrayLike, times: ArrayLike) -> Floats:
    wanted = np.atleast_1d(np.asarray(times, dtype=float))
    return over_curves(lambda years, rates: spot_at(years, rates, wanted), maturities, spot, wanted.size)


def discount_factors(maturities: ArrayLike, spot: ArrayLike, times: ArrayLike | None = None) -> Floats:
    """At the quoted maturities, or at `times`."""
    if times is None:
        return over_curves(lambda years, rates: (1 + rates) ** -years, maturities, spot)
    wanted = np.atleast_1d(np.asarray(times, dtype=float))
    return over_curves(
        lambda years, rates: np.exp(log_discount(years, rates, wanted)), maturities, spot, wanted.size
    )


def _forwards(years: Floats, spot: Floats) -> Floats:
    return np.expm1(np.diff(years * np.log1p(spot), prepend=0.0) / np.diff(years, prepend=0.0))


def forwards(maturities: ArrayLike, spot: ArrayLike) -> Floats:
    """The annual forward to each maturity from the quoted one before it (Christiansen 1994, eq. 10)."""
    return over_curves(_forwards, maturities, spot)


def forwards_to_spot(maturities: ArrayLike, forward: ArrayLike) -> Floats:
    def work(years: Floats, rates: Floats) -> Floats:
        return np.expm1(np.cumsum(np.diff(years, prepend=0.0) * np.log1p(rates), axis=-1) / years)

    return over_curves(work, maturities, forward)


def forward_rate(maturities: ArrayLike, spot: ArrayLike, start: ArrayLike, end: ArrayLike) -> Floats:
    """The annual forward between each pair of times."""
    first, last = np.broadcast_arrays(np.atleast_1d(start).astype(float), np.atleast_1d(end).astype(float))

    def work(years: Floats, rates: Floats) -> Floats:
        return np.expm1(
            (log_discount(years, rates, first) - log_discount(years, rates, last)) / (last - first)
        )

    return over_curves(work, maturities, spot, first.size)


def negative_forwards(maturities: ArrayLike, spot: ArrayLike) -> Flags:
    """True at each maturity whose forward is below zero by more than rounding."""
    return forwards(maturities, spot) < -ROUNDING


def negative_spans(years: Floats, spot: Floats, quoted: Floats) -> list[tuple[float, float]]:
    """From and to maturities of each negative forward on one tidy curve. Those that meet are joined, unless
    they meet at one of the `quoted` maturities."""
    starts = np.concatenate(([0.0], years))
    spans: list[tuple[float, float]] = []
    for at in np.flatnonzero(negative_forwards(years, spot)):
        joins = spans and spans[-1][1] == starts[at] and starts[at] not in quoted
        spans.append((spans.pop()[0] if joins else float(starts[at]), float(years[at])))
    return spans


def inverted(maturities: ArrayLike, spot: ArrayLike, ratio: float = INVERSION_RATIO) -> Floats:
    """Becker's test: 1 where the shortest rate is at least `ratio` times the 10-year rate, else 0.

    NaN where the 10-year rate is not positive, since the ratio then means nothing.
    """

    def work(years: Floats, rates: Floats) -> Floats:
        ten = spot_at(years, rates, np.array([10.0]))
        return np.where(ten > 0, rates[:, :1] / ten >= ratio - ROUNDING, np.nan)

    return over_curves(work, maturities, spot, 1)[..., 0]

"""Par yields (yields to maturity) to spot rates and back (Christiansen 1994, section 5).

Each bond prices at par and forwards are constant between maturities. Coupon dates count back
from maturity, and a short first period earns its share of a coupon. A maturity of one coupon
period or less is a zero-coupon quote in the coupons' compounding. `linear_par` is the other convention.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ratescape.base import maturities as maturity
from ratescape.base.errors import Explained, NoSolution
from ratescape.base.types import Flags, Floats
from ratescape.curves import linear_par
from ratescape.curves.batch import over_curves
from ratescape.curves.compounding import convert
from ratescape.curves.spot import log_discount

COUPONS = (1, 2, 4, 12)
INTERPOLATIONS = ("forward", "linear_par")


def coupon_schedule(years: float, coupons: int) -> tuple[Floats, Floats]:
    """A bond's coupon dates, and the fraction of a year that each coupon pays for."""
    dates = years - np.arange(max(math.ceil(years * coupons - 1e-9), 1))[::-1] / coupons
    return dates, np.diff(dates, prepend=0.0)


def is_zero_coupon(years: Any, coupons: int) -> Any:
    return years * coupons <= 1 + 1e-9


class _Coupons(NamedTuple):
    """Those of a bond's coupons that fall between two neighbouring quotes."""

    span: int
    wait: float
    """Periods from the start of the span to the first of them."""
    first: float
    """The size of the first, in full coupons."""
    later: int
    """How many follow it."""


@lru_cache(maxsize=256)
def _plan(years: tuple[float, ...], coupons: int) -> list[list[_Coupons]]:
    starts = (0.0, *years)
    plan = []
    for term in years:
        dates, accruals = coupon_schedule(term, coupons)
        spans, firsts, counts = np.unique(
            np.searchsorted(years, dates - 1e-9), return_index=True, return_counts=True
        )
        plan.append(
            [
                _Coupons(
                    span,
                    round((dates[at] - starts[span]) * coupons, 12),
                    round(accruals[at] * coupons, 12),
                    count - 1,
                )
                for span, at, count in zip(spans.tolist(), firsts.tolist(), counts.tolist())
            ]
        )
    return plan


def _solve(coupon: Any, piece: _Coupons, price: Any) -> Any:
    """The one-period discount factor at which a bond's last coupons and principal are worth `price`.

    Newton's method on its logarithm, in which the price is convex. Each curve stops by itself, so
    that its answer does not depend on the curves beside it. NaN where there is no solution.
    """
    factor = np.where(price > 0, 1 / (1 + coupon), np.nan)[()]
    moving: Any = True
    for _ in range(100):
        value: Any = 1 + coupon * (1 if piece.later else piece.first)
        slope: Any = 0.0
        for remaining in range(piece.later - 1, -1, -1):
            slope = slope * factor + value
            value = value * factor + (coupon if remaining else coupon * piece.first)
        lead = factor if piece.wait == 1 else factor**piece.wait
        step = (value - price / lead) / (piece.wait * value + factor * slope)
        factor = factor * np.exp(-step * moving / (1 + abs(step)))
        moving = moving & (abs(step) > 1e-9)
        if not moving.any():
            return factor
    return np.where(moving, np.nan, factor)[()]


def _annuity(factor: Any, piece: _Coupons) -> Any:
    total: Any = 0.0
    for _ in range(piece.later):
        total = (total + 1) * factor
    return (total + piece.first) * factor**piece.wait


def _bootstrap(years: Floats, par: Floats, coupons: int, carry: bool) -> Floats:
    # One curve is worked as scalars, which is ten times as fast as arrays of length one.
    quotes = par[0] if len(par) == 1 else np.ascontiguousarray(par.T)
    terms = years.tolist()
    discounts: list[Any] = [1.0]
    factors: list[Any] = []
    annuities: dict[_Coupons, Any] = {}
    spots: list[Any] = []
    for index, (*earlier, last) in enumerate(_plan(tuple(terms), coupons)):
        coupon = quotes[index] / coupons
        periods = (terms[index] - (terms[index - 1] if index else 0)) * coupons
        if is_zero_coupon(terms[index], coupons):
            discount = (1 + coupon) ** (-terms[index] * coupons)
        else:
            for piece in earlier:
                if piece not in annuities:
                    annuities[piece] = discounts[piece.span] * _annuity(factors[piece.span], piece)
            left = 1 - coupon * sum(annuities[piece] for piece in earlier)
            discount = discounts[-1] * _solve(coupon, last, left / discounts[-1]) ** periods
        if carry and index:
            discount = np.where(np.isnan(discount), (1 + spots[-1]) ** -terms[index], discount)[()]
        factors.append((discount / discounts[-1]) ** (1 / periods))
        discounts.append(discount)
        spots.append(np.expm1(-np.log(discount) / terms[index]))
    return np.array(spots).T.reshape(par.shape)


def bootstrap(
    maturities: ArrayLike,
    par: ArrayLike,
    coupons: int = 2,
    carry: bool = False,
    interpolation: str = "forward",
) -> tuple[Floats, Flags]:
    """Spot rates, and where a bond could not price at par.

    From such a maturity on the rates are NaN, unless `carry` asks for the paper's way out: the
    last rate that solves.
    """
    quotes = np.asarray(par, dtype=float)
    work = linear_par.par_to_spot if interpolation == "linear_par" else _bootstrap
    spot = over_curves(lambda years, rates: work(years, rates, coupons, False), maturities, quotes)
    failed = ~np.isfinite(spot) & ~np.isnan(quotes)
    if carry and failed.any():
        rows = failed.any(axis=-1)
        spot[rows] = over_curves(
            lambda years, rates: work(years, rates, coupons, True), maturities, quotes[rows]
        )
    return spot, failed


class NoParPrice(Explained, NoSolution):
    """A bond cannot price at par with a positive discount factor."""


def no_solution(years: float, cure: str) -> NoParPrice:
    return NoParPrice(
        f"no spot rate makes the {maturity.label(years)} bond price at par: its coupons up to the maturity "
        "before are already worth more than par.",
        f"Check that yield and those before it, or {cure}.",
    )


def par_to_spot(maturities: ArrayLike, par: ArrayLike, coupons: int = 2) -> Floats:
    spot, failed = bootstrap(maturities, par, coupons)
    if failed.any():
        years = np.broadcast_to(np.asarray(maturities, dtype=float), failed.shape)
        raise no_solution(float(years[failed].min()), "leave it out")
    return spot


def par_at(years: Floats, spot: Floats, terms: Floats, coupons: int = 2) -> Floats:
    """Par yields at `terms` on tidy spot curves (eq. 12)."""
    dates, accruals, lasts = _schedules(tuple(terms.tolist()), coupons)
    logs = log_discount(years, spot, np.concatenate(dates))
    discounts = np.exp(logs)
    annuities = np.empty((*spot.shape[:-1], terms.size))
    start = 0
    for accrual in accruals:  # a running sum adds in one order, whatever the number of curves
        part = slice(start, start + accrual.size)
        here = (lasts >= part.start) & (lasts < part.stop)
        annuities[..., here] = np.cumsum(discounts[..., part] * accrual, axis=-1)[..., lasts[here] - start]
        start = part.stop
    zero_coupon = convert(-logs[..., lasts] / terms, math.inf, coupons)
    return np.where(is_zero_coupon(terms, coupons), zero_coupon, -np.expm1(logs[..., lasts]) / annuities)


@lru_cache(maxsize=256)
def _schedules(terms: tuple[float, ...], coupons: int) -> tuple[list[Floats], list[Floats], np.ndarray]:
    """The longest schedule of each family of bonds that share coupon dates, and where each bond ends."""
    own = [coupon_schedule(term, coupons) for term in terms]
    families = [round(float(dates[0]), 9) for dates, _ in own]
    longest = {families[at]: own[at] for at in np.argsort(terms)}
    starts = dict(zip(longest, np.cumsum([0, *(dates.size for dates, _ in longest.values())])))
    lasts = np.array([starts[family] + dates.size - 1 for family, (dates, _) in zip(families, own)])
    return [dates for dates, _ in longest.values()], [accruals for _, accruals in longest.values()], lasts


def spot_to_par(
    maturities: ArrayLike, spot: ArrayLike, coupons: int = 2, interpolation: str = "forward"
) -> Floats:
    if interpolation == "linear_par":
        return over_curves(
            lambda years, rates: linear_par.spot_to_par(years, rates, coupons), maturities, spot
        )
    return over_curves(lambda years, rates: par_at(years, rates, years, coupons), maturities, spot)


def interpolate(maturities: ArrayLike, spot: ArrayLike, terms: Floats) -> Floats:
    """Bond-equivalent par yields at other maturities than the spot curves' own."""
    return over_curves(lambda years, rates: par_at(years, rates, terms), maturities, spot, terms.size)


def filled(maturities: Floats, spot: Floats, interpolation: str, coupons: int = 2) -> tuple[Floats, Floats]:
    """The same spot curves at the maturities between which their forwards are constant."""
    if interpolation == "forward":
        return maturities, spot
    quoted = np.unique(~np.isnan(spot.reshape(-1, maturities.size)), axis=0) if np.isnan(spot).any() else None
    patterns = [maturities] if quoted is None else [maturities[row] for row in quoted if row.any()]
    knots = [linear_par.knots(np.sort(own), coupons) for own in patterns]
    years = np.unique(np.concatenate(knots)) if knots else maturities

    def fill(own_years: Floats, rates: Floats) -> Floats:
        own, dense = linear_par.filled(own_years, rates, coupons)
        found = np.full((len(rates), years.size), np.nan)
        found[:, np.searchsorted(years, own)] = dense
        return found

    return years, over_curves(fill, maturities, spot, years.size)

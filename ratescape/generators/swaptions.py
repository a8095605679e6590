"""At-the-money swaptions with yearly payments: the user's quotes, their Hull-White prices, and the fit."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ratescape.base import cells, kinds, maturities
from ratescape.base.errors import RatescapeError, at
from ratescape.base.settings import Setting, Settings
from ratescape.base.table import Table
from ratescape.base.types import Floats
from ratescape.curves import spot
from ratescape.curves.curve import Curve

SETTING = Setting(
    "swaptions",
    kinds.TABLE,
    [
        ["expiry", "1Y", "2Y", "5Y", "10Y", "20Y"],
        *([f"{years}Y", *[None] * 5] for years in (1, 2, 5, 10, 20)),
    ],
    "Normal volatilities of at-the-money swaptions in basis points, such as 90: expiries down, and the "
    "swaps' terms across. Leave blank any that you lack.",
)
MOST_REVERSION = 3.0


class Swaption(NamedTuple):
    expiry: float
    term: int
    volatility: float = math.nan
    """Normal, as a decimal."""

    @property
    def dates(self) -> Floats:
        """Its expiry, and then each payment."""
        return self.expiry + np.arange(self.term + 1.0)

    def terms(self, curve: Curve) -> tuple[Floats, float, float]:
        """The discount factors of `dates`, the annuity, and the strike."""
        discounts = np.exp(spot.log_discount(*curve.knots, self.dates))
        annuity = float(discounts[1:].sum())
        return discounts, annuity, float(discounts[0] - discounts[-1]) / annuity

    def per_volatility(self, curve: Curve) -> float:
        """Its price over its normal volatility."""
        return self.terms(curve)[1] * math.sqrt(self.expiry / (2 * math.pi))


def _entries(table: Table) -> Iterator[tuple[int, int, Any]]:
    """The row, the column and the term of each quote: of a grid, or of a list of expiry, term and
    volatility."""
    is_list = len(table.header) == 3 and re.search(r"(?i)term|tenor", cells.text(table.header[1]))
    for row, column in np.argwhere(~np.isnan(table.values)).tolist():
        if not is_list:
            yield row, column, table.header[column + 1]
        elif column:
            yield row, column, float(table.values[row, 0])


def quotes_in(settings: Settings) -> list[Swaption]:
    table: Table = settings["swaptions"]
    found: dict[tuple[float, int], float] = {}
    entries = list(_entries(table))
    is_in_points = bool(entries) and np.median([table.values[row, column] for row, column, _ in entries]) > 5
    for row, column, term in entries:
        with at(table.place(row, column)):
            expiry, years = maturities.snap(maturities.parse(table.labels[row])), maturities.parse(term)
            volatility = float(table.values[row, column]) / (1e4 if is_in_points else 1)
            if years % 1 or (expiry, int(years)) in found:
                raise RatescapeError(
                    "a swap's term is whole years, and each swaption has one quote. Correct that."
                )
            if not 0.0002 < volatility < 0.05:
                raise RatescapeError(
                    f"{table.values[row, column]:g} is not a normal volatility. Write 90 basis points as 90 "
                    "or 0.90%, all the same way. A lognormal volatility, such as 25%, cannot be used."
                )
        found[expiry, int(years)] = volatility
    return [Swaption(*key, volatility) for key, volatility in sorted(found.items())]


def doubts(settings: Settings) -> list[str]:
    """Lognormal volatilities, as bare percentages, pass for small normal ones."""
    table: Table = settings["swaptions"]
    quotes = [table.values[row, column] for row, column, _ in _entries(table)]
    is_said = re.search(r"(?i)\bbps?\b|basis point|\bnormal", " ".join(map(cells.text, table.header)))
    if not quotes or is_said or not 5 < (size := np.median(quotes)) <= 50:
        return []
    return [
        f"The swaption volatilities, about {size:g}, were read as normal volatilities in basis points, but "
        "they look like lognormal percentages. If they are, multiply each by its forward swap rate: "
        f"{size:g}% at a rate of 4% is about {size * 4:g} basis points."
    ]


def decay(reversion: float, years: Any) -> Any:
    """(1 - exp(-a u)) / a, which is u with no reversion."""
    return -np.expm1(-reversion * years) / reversion if reversion else years


def price(swaption: Swaption, curve: Curve, reversion: float, volatility: float) -> float:
    """Of the payer, on 1 (Jamshidian, 1989). One shock prices every bond, so it is exercised past one
    point."""
    from scipy.optimize import brentq
    from scipy.special import ndtr

    discounts, _, strike = swaption.terms(curve)
    worth = strike * discounts[1:]
    worth[-1] += discounts[-1]
    spreads = volatility * math.sqrt(decay(2 * reversion, swaption.expiry))
    spreads *= decay(reversion, swaption.dates[1:] - swaption.expiry)

    def gain(shock: float) -> float:
        return float(discounts[0] - worth @ np.exp(-spreads * (shock + spreads / 2)))

    edge = brentq(gain, -12, 12, xtol=1e-13) if gain(-12) < 0 < gain(12) else -12
    return float(discounts[0] * ndtr(-edge) - worth @ ndtr(-edge - spreads))


def volatilities(quotes: Sequence[Swaption], curve: Curve, reversion: float, volatility: float) -> Floats:
    return np.array(
        [price(each, curve, reversion, volatility) / each.per_volatility(curve) for each in quotes]
    )


def fit(
    quotes: Sequence[Swaption], curve: Curve, reversion: float | None, volatility: float | None
) -> tuple[float, float]:
    """Whichever of the two is None, by least squares on the normal volatilities. They are rounded, so that
    another machine makes the same scenarios."""
    from scipy.optimize import least_squares

    wanted, is_free = (
        np.array([each.volatility for each in quotes]),
        np.array([reversion is None, volatility is None]),
    )
    first = np.array([0.05 if reversion is None else reversion, volatility or wanted.mean()])

    def both(free: Floats) -> Floats:
        values = first.copy()
        values[is_free] = free
        return values

    found = least_squares(
        lambda free: 1e4 * (volatilities(quotes, curve, *both(free)) - wanted),
        first[is_free],
        bounds=np.array([[0, 1e-5], [MOST_REVERSION, 0.1]])[:, is_free],
        x_scale=np.array([0.01, 0.001])[is_free],
        xtol=1e-12,
        ftol=1e-12,
    )
    rounded = np.where(is_free, both(found.x).round(7), first)
    return float(rounded[0]), float(rounded[1])

"""One dated yield curve: the start of a run."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ratescape.base import maturities as maturity
from ratescape.base.errors import RatescapeError, at
from ratescape.base.types import Floats
from ratescape.curves import linear_par, par
from ratescape.curves.spot import spot_at

BASES = ("par", "spot")
HIGHEST_RATE = 1.0
LOWEST_RATE = -0.5


def implausible(years: float, rate: float) -> RatescapeError:
    return RatescapeError(
        f"the {maturity.label(years)} rate is {rate:g}, which would be {rate:.0%}. Type {rate:g}% or "
        f"{rate / 100:g}."
    )


@dataclass(frozen=True, eq=False)
class Curve:
    maturities: Floats
    """Ascending, with no gaps."""
    quotes: Floats
    """As the user gave them: par yields or annual effective spot rates, as `basis` says."""
    basis: str
    spot: Floats
    date: dt.date | None = None
    source: str = ""
    notes: tuple[str, ...] = ()
    reading: str = ""
    """What was read from its file, in one line."""
    interpolation: str = "forward"
    coupons: int = 2

    @property
    def caption(self) -> str:
        """Its source and date, as far as they are known."""
        return ", ".join(str(part) for part in (self.source, self.date) if part)

    @classmethod
    def from_quotes(
        cls,
        maturities: ArrayLike,
        rates: ArrayLike,
        basis: str = "par",
        *,
        coupons: int = 2,
        carry: bool = False,
        interpolation: str = "forward",
        date: dt.date | None = None,
        source: str = "The curve",
        places: Sequence[str] | None = None,
        notes: Sequence[str] = (),
    ) -> "Curve":
        """Check a curve and find its spot rates. `places` says where each rate is, for messages."""
        years, quotes = np.asarray(maturities, dtype=float), np.asarray(rates, dtype=float)
        if years.shape != quotes.shape:
            raise RatescapeError(
                f"{source}: there are {years.size} maturities but {quotes.size} rates. Give one rate for "
                "each."
            )
        where = np.array(places or [source] * years.size)
        maturity.check_distinct(years, where)
        order = [index for index in np.argsort(years) if not np.isnan(quotes[index])]
        if not order:
            raise RatescapeError(f"{source}: the curve has no rates. Type a rate beside each maturity.")
        for index in order:
            if not LOWEST_RATE < quotes[index] < HIGHEST_RATE:
                with at(where[index]):
                    raise implausible(years[index], quotes[index])
        # A workbook keeps 15 decimals, so a run from the saved workbook starts from the same bits.
        years, quotes, where = years[order], np.round(quotes[order], 15), where[order]
        spot, remarks = quotes, list(notes)
        if interpolation == "linear_par":
            with at(source):
                linear_par.knots(years, coupons)
        if basis == "par":
            spot, failed = par.bootstrap(years, quotes, coupons, carry, interpolation)
            if failed.any():
                first = int(np.argmax(failed))
                if not carry:
                    with at(where[first]):
                        raise par.no_solution(
                            years[first], "set no_solution to last to use the last rate that solves"
                        )
                remarks.append(
                    f"The {maturity.label(years[first])} bond cannot price at par, so the last spot rate "
                    "that solves was used in its place."
                )
        return cls(years, quotes, basis, spot, date, source, tuple(remarks), "", interpolation, coupons)

    @cached_property
    def knots(self) -> tuple[Floats, Floats]:
        """Maturities and spot rates between which forwards are constant."""
        if self.interpolation == "forward":
            return self.maturities, self.spot
        with np.errstate(all="ignore"):
            if self.basis == "par":
                rates = linear_par.strip(self.maturities, self.quotes[None], self.coupons, carry=True)
                return linear_par.knots(self.maturities, self.coupons), rates[0]
            years, rates = linear_par.filled(self.maturities, self.spot[None], self.coupons)
        return years, rates[0]

    @property
    def pillars(self) -> Floats:
        """Its maturities that a set with its convention can have too."""
        periods = 2 * self.maturities
        fits = (periods <= 1) | (abs(periods - np.round(periods)) < 1e-6)
        return self.maturities if self.interpolation == "forward" else self.maturities[fits]

    def spot_at(self, years: ArrayLike) -> Floats:
        return spot_at(*self.knots, np.atleast_1d(np.asarray(years, dtype=float)))

    def par_at(self, years: ArrayLike, coupons: int = 2) -> Floats:
        return par.par_at(*self.knots, np.atleast_1d(np.asarray(years, dtype=float)), coupons)

    def extension_note(self, longest: float) -> list[str]:
        """Says so if `longest` lies past the last quote."""
        if longest <= self.maturities[-1]:
            return []
        last, needed = maturity.labels([self.maturities[-1], longest])
        return [
            f"The curve ends at {last}, and was extended to {needed} by continuing its last forward rate."
        ]

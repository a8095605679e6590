"""What a set starts from: the user's whole curve, whatever maturities the set keeps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratescape.base import maturities as maturity
from ratescape.base.types import Floats
from ratescape.curves import par, spot
from ratescape.curves.curve import Curve


class Spread(NamedTuple):
    """Added to spot rates: straight between its maturities, and level beyond them."""

    maturities: Floats
    values: Floats

    def at(self, years: Floats) -> Floats:
        return np.interp(years, self.maturities, self.values)


@dataclass(frozen=True, eq=False)
class Start:
    curve: Curve
    spread: Spread | None = None
    is_given: bool = True
    """False where a file gave none, and this is year 0 of its base scenario."""

    def spot_at(self, years: Floats) -> Floats:
        return self.curve.spot_at(years) + (self.spread.at(years) if self.spread else 0)

    def rates_at(self, years: Floats, basis: str) -> Floats:
        """Year 0 as a table holds it."""
        curve = self.curve
        if basis == "spot":
            return self.spot_at(years)
        if self.spread:
            knots = np.union1d(np.union1d(curve.pillars, maturity.DEFAULT), years)
            yields = par.spot_to_par(knots, self.spot_at(knots), 2, curve.interpolation)
            return yields[np.searchsorted(knots, years)]
        yields = curve.par_at(years)
        quoted = np.interp(years, curve.maturities, curve.quotes)
        return np.where(abs(yields - quoted) < 1e-13, quoted, yields)  # a quote comes back to the last bit

    def log_discount(self, times: Floats, years: Floats) -> Floats:
        """ln of today's prices, for a set of the maturities `years`. The spot rate is level past the last
        quote, the last of `years` or 30 years, whichever is latest."""
        knots = np.union1d(np.union1d(self.curve.knots[0], maturity.DEFAULT), years)
        inside = np.clip(times, 1e-9, knots[-1])
        return spot.log_discount(knots, self.spot_at(knots), inside) * times / inside

    @property
    def note(self) -> list[str]:
        if self.is_given:
            return []
        return ["The file gives no start curve, so the first curve of its base scenario is used instead."]

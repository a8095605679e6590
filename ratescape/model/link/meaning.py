"""What a block of a model's cells holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ratescape.base import maturities

LAYOUTS = {
    "zero": "Path zero rates: from today to each time, along the scenario",
    "factors": "Path discount factors: the value today of 1 paid at each time",
    "maturity": "One maturity through time",
    "curve": "A curve at one date",
    "earned": "The rate earned over each period",
    "accumulation": "Accumulation: what 1 today has grown to, along the scenario",
}
"""Of one row or column. A block of several is a grid."""
FACTORS = ("factors", "accumulation")
KINDS = {
    "spot": "spot rates",
    "par": "par yields",
    "forward": "forward rates from the maturity before",
}


class Point(NamedTuple):
    years: float
    formula: str
    """The same for a formula. It refers to the model's own label where that is a number."""

    @classmethod
    def fixed(cls, years: float) -> "Point":
        return cls(years, repr(float(years)).removesuffix(".0"))

    def moved(self, years: float) -> "Point":
        if abs(years) < 1e-12:
            return self
        if abs(self.years + years) < 1e-9:  # where a rounding below 0 would find no row
            return Point(0.0, f"MAX({self.formula}{years:+.15g},0)")
        return Point(self.years + years, f"({self.formula}{years:+.15g})")


@dataclass(frozen=True)
class Meaning:
    layout: str
    """One of LAYOUTS, or grid."""
    times: Sequence[Point]
    terms: Sequence[Point]
    """Maturities; none along a path."""
    times_run_down: bool
    kind: str = "spot"
    compounding: str = "annual"
    is_percent: bool = False
    starts: Sequence[Point] = ()
    """For what is earned over a period, which ends at each of `times`."""
    period: float = 0.0
    """The years in a period, if each rate is that period's own and not a year's."""
    margin: float = 0.0

    @property
    def reach(self) -> tuple[float, float]:
        """The latest time and the longest maturity."""
        return max(each.years for each in self.times), max((each.years for each in self.terms), default=0.0)

    def __str__(self) -> str:
        first, last = (self.times[at].years for at in (0, -1))
        when = f"at year {first:.4g}" if len(self.times) == 1 else f"from year {first:.4g} to {last:.4g}"
        if self.layout in FACTORS:
            return f"{'path discount' if self.layout == 'factors' else 'accumulation'} factors {when}"
        what = "path zero rates"
        if self.starts:
            what, when = (
                "the rate earned over each period",
                f"from year {self.starts[0].years:.4g} to {last:.4g}",
            )
        if self.terms:
            ends = dict.fromkeys(
                maturities.label(each.years) if each.years else "0"
                for each in (self.terms[0], self.terms[-1])
            )
            what = f"{' to '.join(ends)} {KINDS[self.kind]}"
        units = "percent (4.5 means 4.5%)" if self.is_percent else "decimals (0.045 means 4.5%)"
        how = f"with {self.compounding} compounding"
        if self.period:
            how = f"each for {maturities.label(self.period)} and not annualised"
        return f"{what} {when}, {how}, as {units}"


def beyond(reach: tuple[float, float], horizon: float, longest: float) -> list[str]:
    """What happens where a model reaches past the set."""
    time, term = reach
    notes = []
    if time > horizon + 1e-9:
        notes.append(
            f"It reaches year {time:.4g}, and the set ends at year {horizon:.4g}: the last curve is held."
        )
    if term > longest + 1e-9:
        wanted, last = maturities.labels([term, longest])
        notes.append(f"It reaches {wanted}, and the curves end at {last}: the last forward rate continues.")
    return notes

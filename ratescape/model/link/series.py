"""A link to one of a set's other series, such as a fund: its meaning, its formulas and its values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ratescape.base.types import Floats
from ratescape.model.link.formulas import margin_name
from ratescape.model.link.meaning import Point
from ratescape.sheets.series_names import YEARS

FORMS = {
    "return": "Its return over each period",
    "index": "An index, scaled to the model's own first value",
    "level": "Its own value at each time, as for a rate of inflation",
}


@dataclass(frozen=True)
class SeriesMeaning:
    name: str
    defined: str
    form: str
    times: Sequence[Point]
    starts: Sequence[Point] = ()
    """Of a return's periods, which end at `times`."""
    scale: float = 1.0
    """An index's value today, or 100 for percent."""
    is_yearly: bool = False
    """A return is given as a year's, whatever its period."""

    def __str__(self) -> str:
        span = f"from year {(self.starts or self.times)[0].years:.4g} to {self.times[-1].years:.4g}"
        how = f"an index that is {self.scale:.6g} today"
        if self.form != "index":
            how = "its return over each period" if self.starts else "it stands"
            how += ", a rate a year" * self.is_yearly + ", times 100" * (self.scale != 1)
        return f"the series '{self.name}', as {how}, {span}"

    def _grown(self, time: str, link: int) -> str:
        """At a constant force between steps. Past the last there is nothing to go by."""
        row = f"MIN(MATCH({time},{YEARS}),ROWS({YEARS})-1)"
        (early, late), (first, second) = (
            [f"INDEX({name},{row}{more})" for more in ("", "+1")] for name in (YEARS, self.defined)
        )
        between = f"{first}*({second}/{first})^(({time}-{early})/({late}-{early}))/INDEX({self.defined},1)"
        return f"IF({time}>MAX({YEARS})+0.000001,NA(),{between}*(1+{margin_name(link)})^{time})"

    def formulas(self, link: int, first_cell: str, first_held: str) -> list[str]:
        """Without the equals sign. An index that begins today goes on following its first cell."""
        made = []
        for place, time in enumerate(each.formula for each in self.times):
            if self.form == "level":
                found = f"LOOKUP({time}+0.000001,{YEARS},{self.defined})"
                own = f"IF({time}>MAX({YEARS})+0.000001,NA(),{found})+{margin_name(link)}"
            elif self.form == "return":
                start = self.starts[place].formula
                power = f"^(1/({time}-{start}))" * self.is_yearly
                own = f"({self._grown(time, link)}/{self._grown(start, link)}){power}-1"
            else:
                base = repr(self.scale) if self.times[0].years else first_cell
                made.append(
                    f"{base}*{self._grown(time, link)}" if place or self.times[0].years else first_held
                )
                continue
            made.append(own if self.scale == 1 else f"100*({own})")
        return made

    def values(self, years: Floats, series: Floats) -> Floats:
        times = np.array([each.years for each in self.times])
        if self.form == "level":
            return self.scale * series[np.searchsorted(years, times + 1e-6) - 1]
        logs = np.log(series / series[0])
        if self.form == "index":
            return self.scale * np.exp(np.interp(times, years, logs))
        starts = np.array([each.years for each in self.starts])
        grown = np.interp(times, years, logs) - np.interp(starts, years, logs)
        return self.scale * np.expm1(grown / (times - starts) if self.is_yearly else grown)

    def as_it_was(self, held: Floats) -> tuple[Floats, Floats]:
        """The years and the series on which the link should give what the cells hold."""
        times, own = np.array([each.years for each in self.times]), held / self.scale
        if self.form == "return":
            starts = np.array([each.years for each in self.starts])
            factors = (1 + own) ** (times - starts if self.is_yearly else 1)
            return np.append(starts[0], times), np.append(1, np.cumprod(factors))
        if times[0] and self.form == "index":
            return np.append(0, times), np.append(1, own)
        return times, own

"""A series of outputs over the scenarios: its percentiles by year, and its chance of falling below a
level."""

import numpy as np

from ratescape.base import cells
from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.types import Floats
from ratescape.measures import fans
from ratescape.measures.outcomes import Outcomes
from ratescape.measures.output_series import OutputSeries
from ratescape.measures.statistics import percentiles


class SeriesResults:
    def __init__(self, outcomes: Outcomes, series: OutputSeries) -> None:
        self.outcomes, self.series, self.sample = outcomes, series, outcomes.sample
        self.tail = outcomes.tails[series.positions[0]]
        self.style = outcomes.headline.styles[
            outcomes.headline.names.index(f"{series.name} at its {self.tail}est")
        ]
        self._values = self.sample.values[:, series.positions]
        self._is_filled = np.isin(series.positions, outcomes.filled(series))
        self.is_whole = bool(np.isfinite(self._values[:, self._is_filled]).all())
        """Whether every scenario gave a number at every time."""
        last = int(np.flatnonzero(self._is_filled)[-1])
        years = {place: year for place, year in series.year_ends.items() if self._is_filled[place]}
        self._years = years | {last: years.get(last, series.times[last])}
        self.level_words = f"{series.level:,.15g}"

    def _has_fallen(self) -> Floats:
        """Returns 1 where the series has been below its level at that time or before: (scenario, time)."""
        return np.logical_or.accumulate(self._values < self.series.level, axis=1).astype(float)

    @property
    def chance(self) -> float:
        """Of ever falling below the level, at any of its times and not only at year ends."""
        return float(self.sample.weights @ self._has_fallen()[:, -1]) if self.is_whole else np.nan

    def verdict(self) -> str:
        name, level = self.series.name, self.level_words
        if not self.is_whole:
            return (
                f"The chance that {name} falls below {level} is unknown, since it failed in some scenarios."
            )
        count = f"{int(self._has_fallen()[:, -1].sum()):,} of {cells.counted(len(self._values), 'scenario')}"
        if self.outcomes.scenarios.fixed.all():
            return f"{name} falls below {level} at some time in {count}."
        return f"The chance that {name} ever falls below {level} is {self.chance:.1%} ({count})."

    def _percentiles(self) -> Floats:
        """(year, one of fans.LEVELS)"""
        return np.array(
            [percentiles(self._values[:, at], self.sample.weights, fans.LEVELS) for at in self._years]
        )

    def by_year(self) -> Exhibit:
        chances = self.sample.weights @ self._has_fallen()
        rows = [
            [year, *levels, float(chances[at])]
            for (at, year), levels in zip(self._years.items(), self._percentiles().tolist())
        ]
        return Exhibit(
            f"{self.series.name}: percentiles by {self.series.unit.lower()}",
            [
                self.series.unit,
                *(f"{level:.0%}" for level in fans.LEVELS),
                f"Below {self.level_words} by then",
            ],
            rows,
            ["general", *[self.style] * len(fans.LEVELS), "share"],
            f"Its times are in {self.series.source}.",
        )

    def fan(self) -> Exhibit:
        """Returns the figures of a fan chart, with the path of the scenario that reaches the worst value."""
        badness = self._values[:, self._is_filled] * (1 if self.tail == "high" else -1)
        worst = int(np.argmax(badness.max(axis=1)))
        path = {f"Worst scenario, {self.sample.numbers[worst]}": self._values[worst, list(self._years)]}
        header, *rows = fans.fan_figures(
            self.series.unit, list(self._years.values()), self._percentiles(), path
        )
        plot = Plot(self.series.name, len(header) - 1, self.series.unit, "", "fan")
        note = "Each band's figure is its depth."
        return Exhibit(
            f"{self.series.name}: the fan chart", header, rows, ["general", self.style], note, plot
        )

    def paths(self, most: int) -> Exhibit:
        """Returns the series in the first few scenarios, for deterministic ones, which have no
        percentiles."""
        names = self.outcomes.scenarios.labels or list(map(str, self.sample.numbers))
        rows = [[year, *self._values[:most, at].tolist()] for at, year in self._years.items()]
        plot = Plot(self.series.name, len(rows[0]) - 1, self.series.unit, "")
        title, header = f"{self.series.name} in each scenario", [self.series.unit, *names[:most]]
        return Exhibit(
            title, header, rows, ["general", self.style], f"Its times are in {self.series.source}.", plot
        )

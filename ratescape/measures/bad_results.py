"""What a bad result looks like: the worst scenarios, their rates, and the years whose rates go with it."""

import numpy as np

from ratescape.base import maturities
from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.types import Floats
from ratescape.measures.outcomes import Outcomes

_WORST = 10
_SHORT_AND_LONG = (1, 20)  # years
_FEWEST_TO_CORRELATE = 20  # scenarios


class BadResults:
    """Of the first output, which must be a number in every scenario."""

    def __init__(self, outcomes: Outcomes) -> None:
        self.outcomes, self.sample, self.name = outcomes, outcomes.sample, outcomes.names[0]
        self._badness = self.sample.values[:, 0] * (1 if outcomes.tails[0] == "high" else -1)
        self._worst = np.argsort(-self._badness, kind="stable")[:_WORST]
        self._scenarios = scenarios = outcomes.scenarios.stochastic().year_ends()
        nearest = {int(np.argmin(abs(scenarios.maturities - years))) for years in _SHORT_AND_LONG}
        self._rates = {
            f"{maturities.label(scenarios.maturities[at])} {scenarios.basis} rate": scenarios.rates[:, :, at]
            for at in sorted(nearest)
        }
        """The short rate and the long rate, by name: (scenario, year)."""
        self._years = np.round(scenarios.times, 4).tolist()

    def worst(self) -> Exhibit:
        numbers, values = self.sample.numbers[self._worst].tolist(), self.sample.values[self._worst].tolist()
        return Exhibit(
            f"The {len(numbers)} worst scenarios for {self.name}",
            ["Scenario", *self.outcomes.names],
            [[number, *row] for number, row in zip(numbers, values)],
            ["id", *self.outcomes.styles],
            f"To give a reviewer the model on the worst, add --open {numbers[0]} --keep-copy FILE to "
            "run-model.",
        )

    def paths(self) -> list[Exhibit]:
        """Returns the worst scenarios' short rates by year, and then their long rates."""
        header, tables = ["Year", *map(str, self.sample.numbers[self._worst])], []
        for name, rates in self._rates.items():
            title = f"The {name} in the worst scenarios"
            rows = [[year, *row] for year, row in zip(self._years, rates[self._worst].T.tolist())]
            plot = Plot(title, len(self._worst), "Year", "")
            tables.append(Exhibit(title, header, rows, ["general", "percent"], plot=plot))
        return tables

    def _correlations(self, rates: Floats) -> Floats:
        """Returns one for each year, and NaN where every scenario has the same rate."""
        weights = self.sample.weights
        gaps, bad_gaps = rates - weights @ rates, self._badness - weights @ self._badness
        spread = np.where(np.ptp(rates, axis=0) > 1e-12, np.sqrt(weights @ gaps**2), np.nan)
        return np.asarray((weights * bad_gaps) @ gaps / spread / np.sqrt(weights @ bad_gaps**2))

    def telling_years(self) -> Exhibit | None:
        """Returns the correlation of each year's rates with a bad result, if there are scenarios enough."""
        if self.outcomes.scenarios.fixed.all() or self._badness.size < _FEWEST_TO_CORRELATE:
            return None
        table = np.column_stack([self._correlations(rates) for rates in self._rates.values()])
        varying = np.flatnonzero(np.isfinite(table).all(axis=1))
        if not varying.size:
            return None
        years, table, names = [self._years[at] for at in varying], table[varying], list(self._rates)
        year, rate = np.unravel_index(np.argmax(abs(table)), table.shape)
        note = (
            f"A {self.outcomes.tails[0]} {self.name} goes most closely with a "
            f"{'high' if table[year, rate] > 0 else 'low'} {names[rate]} in year {years[year]:g} "
            f"(correlation {table[year, rate]:.2f}). Above 0, a high rate goes with a bad result, and below "
            "0 a low rate does. Rates in nearby years move together, so this may be a year that the model "
            "does not use. A result that is bad at both high and low rates will show little correlation."
        )
        return Exhibit(
            "Which years' rates go with a bad result",
            ["Year", *names],
            [[each, *row] for each, row in zip(years, table.tolist())],
            ["general", "0.00"],
            note,
            Plot("Correlation with a bad result", len(names), "Year", ""),
        )

"""The many ways in which two scenarios can be alike. The surrogate learns which of them matter."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ratescape.base.types import Floats
from ratescape.scenarios import ScenarioSet
from ratescape.scenarios.series import wealth_in
from ratescape.selection.features import discount_along, present_values, standard
from ratescape.selection.fund_values import fund_values
from ratescape.selection.stand_ins import mismatches

_DATES = 30
_MATURITIES = (1, 5, 10, 25)
_OTHER_MATURITIES = (0.25, 2, 3, 7, 15)
_HORIZONS = (1 / 6, 1 / 3, 1 / 2, 3 / 4, 1)
_MOST_SERIES = 12


class View(NamedTuple):
    points: np.ndarray
    """(scenario, feature), scaled so that the mean squared length is 1."""
    reach: float = 0.0
    """Of a Gaussian kernel on those; 0 for a linear one."""

    @classmethod
    def of(cls, *columns: Floats, reach: float = 0.0) -> "View":
        points = standard(np.column_stack(columns))
        return cls((points / np.sqrt(points.shape[1])).astype(np.float32), reach)

    def between(self, rows: np.ndarray | slice, columns: np.ndarray) -> np.ndarray:
        first, second = self.points[rows].astype(float), self.points[columns].astype(float)
        products = first @ second.T
        if not self.reach:
            return products
        products -= (first**2).sum(axis=1)[:, None] / 2
        products -= (second**2).sum(axis=1) / 2
        return self.reach**2 * np.exp(products / self.reach**2, out=products)

    def own(self) -> np.ndarray:
        return np.full(len(self.points), self.reach**2) if self.reach else (self.points**2).sum(axis=1)


class Views:
    def __init__(self, scenarios: ScenarioSet) -> None:
        fewer = scenarios.at_steps(slice(None, None, -(-(scenarios.times.size - 1) // _DATES)))
        spans = np.diff(fewer.times)
        rates = [fewer.rate(years) for years in _MATURITIES]
        self.ends = sorted({max(round(share * spans.size), 1) for share in _HORIZONS})
        self.rates = [each[:, 1:] for each in rates]
        self.discounts = [discount_along(each, spans) for each in rates]
        wealth = wealth_in(fewer.series)
        paths = [np.log(wealth[name]) if name in wealth else each for name, each in fewer.series.items()]
        self.series = [each[:, 1:] for each in paths[:_MOST_SERIES]]
        self.records = [
            extreme.accumulate(each, axis=1)[:, 2::2]
            for each in self.rates[:3]
            for extreme in (np.minimum, np.maximum)
        ]
        """The lowest and the highest so far, on which a trigger hangs."""
        self.between = [fewer.rate(years) for years in _OTHER_MATURITIES]
        self.discounts += [discount_along(each, spans) for each in self.between]
        annuities, options, books = zip(*present_values(scenarios))
        payoffs = [np.hstack(own) for own in zip(*(np.split(each, 8, axis=1) for each in options))]
        funds = [values for _, values in fund_values(scenarios)[:_MOST_SERIES]]
        values = [*annuities, *payoffs, *books, mismatches(fewer), *funds]
        self.all = [*map(View.of, values), *self._of_paths()]
        self.singles = standard(
            np.hstack([*values, *self.rates, *self.discounts, *self.series, *self.records])
        ).astype(np.float32)
        """Figures of which a few may nearly give the model's result."""
        short, _, ten, long = self.rates
        self.extremes = np.hstack([short, ten, *self.series[:4], (long - short)[:, ::3]])
        """Those at whose ends a cliff is likely to lie."""

    def _of_paths(self) -> Iterator[View]:
        short, five, ten, long = self.rates
        yield from map(View.of, self.discounts)
        for record in self.records if self.records[0].size else ():
            yield View.of(record[:, : record.shape[1] * 2 // 3 + 1], reach=1.0)
        for path in (short, five, ten, *(each[:, 1:] for each in self.between[:3]), long - short):
            lows, highs = np.quantile(path, [[0.1, 0.3], [0.7, 0.9]])
            parts = (
                path,
                *(np.maximum(low - path, 0) for low in lows),
                *(np.maximum(path - high, 0) for high in highs),
            )
            yield View.of(
                *(np.cumsum(self.discounts[0] * part, axis=1)[:, np.array(self.ends) - 1] for part in parts)
            )
        for end in self.ends:
            for path in (short, five, long):
                yield View.of(path[:, :end])
            yield View.of(five[:, :end], reach=2.0)
            yield View.of(np.cumsum(five[:, :end], axis=1), reach=2.0)
            yield View.of(
                np.cumsum((ten - short)[:, :end], axis=1), np.cumsum(short[:, :end], axis=1), reach=2.0
            )
            for path in self.series:
                yield View.of(path[:, :end], reach=2.0)
        for date in range(short.shape[1]):
            yield View.of(
                ten[:, date], long[:, date], five[:, date], np.log(self.discounts[0][:, date]), reach=2.0
            )

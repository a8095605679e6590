"""Simulation from Kohonen maps of curves and shocks (Cottrell, de Bodt, Henrion and Grégoire, section
5.3)."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ratescape.base import kinds
from ratescape.base.settings import Setting
from ratescape.base.types import Floats
from ratescape.curves.spot import spot_at
from ratescape.generators.base import Generator, Step
from ratescape.generators.draws import Draws, pick


def nearest(units: Floats, points: Floats) -> np.ndarray:
    """The winning unit of each point: the one at the least Euclidean distance."""
    return np.argmax(points @ units.T - (units * units).sum(axis=1) / 2, axis=1)


class Kohonen(Generator):
    name = "kohonen"
    summary = "Shocks drawn as history drew them from curves of the same class (Cottrell and others)."
    uses = (
        Setting("curve_map", kinds.TABLE, None, "The mean spot curve of each class of curves."),
        Setting("shock_map", kinds.TABLE, None, "The mean change in spot rates of each class of shocks."),
        Setting(
            "shock_frequencies",
            kinds.TABLE,
            None,
            "How often a curve of the row's class met a shock of the column's.",
        ),
        Setting(
            "reach",
            kinds.TABLE,
            None,
            "The furthest that history's curves lay below and above their class's mean.",
        ),
        Setting(
            "shocks_a_year",
            kinds.whole(1, 366),
            None,
            "How many shocks make a year. Blank: as calibrated.",
            label="Shocks a year",
        ),
        Setting(
            "bounded",
            kinds.YES_NO,
            "yes",
            "Keep each curve as near its class's mean as history's were. no: the paper's method, which "
            "drifts.",
            label="Keep curves near history's",
        ),
    )

    def prepare(self) -> None:
        settings = self.settings
        self.years, self.curves = settings["curve_map"].by_maturity()
        self.shocks = self._on_same_maturities("shock_map", None)
        self.cumulative = settings["shock_frequencies"].probabilities(len(self.curves), len(self.shocks))
        self.pace = settings["shocks_a_year"]
        self.first = self.start_at(self.years)
        below, above = self._on_same_maturities("reach", 2)
        apart = self.first - self.curves[nearest(self.curves, self.first[None])[0]]
        self.below, self.above = np.minimum(below, apart), np.maximum(above, apart)
        if ((apart < below) | (apart > above)).any():
            self.notes.append("The start curve is unlike any in the history that the maps were made from.")
        if settings.on("bounded"):
            self.notes.append(
                "kohonen keeps each curve as near its class's mean as history's curves, or the start "
                "curve, were."
            )
        if self.asked[0] < self.years[0] or self.asked[-1] > self.years[-1]:
            self.notes.append("Maturities outside the history's move in parallel with the nearest one in it.")
        self.inside = np.clip(self.maturities, self.years[0], self.years[-1])
        self.offset = self.start - spot_at(self.years, self.first, self.inside)

    def _on_same_maturities(self, name: str, rows: int | None) -> Floats:
        years, values = self.settings[name].by_maturity(rows)
        if not np.array_equal(years, self.years):
            raise self.settings.error(name, f"{name} has other maturities than curve_map. Calibrate again.")
        return values

    def steps(self, draws: Draws) -> Iterator[Step]:
        curve = np.tile(self.first, (draws.count, 1))
        unit = nearest(self.curves, curve)
        for step in count(1):
            curve = curve + self.shocks[pick(self.cumulative, unit, draws.uniform("shock", step)[0])]
            unit = nearest(self.curves, curve)
            if self.settings.on("bounded"):
                curve = np.clip(curve, (self.curves + self.below)[unit], (self.curves + self.above)[unit])
            yield Step(spot_at(self.years, curve, self.inside) + self.offset)

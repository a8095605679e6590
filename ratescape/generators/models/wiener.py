"""The Wiener process at every maturity (McDermid 1999)."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ratescape.base import kinds
from ratescape.base.settings import Setting
from ratescape.generators.base import Generator, Step
from ratescape.generators.correlation import CORRELATION, CORRELATIONS, correlated, loadings
from ratescape.generators.draws import Draws
from ratescape.generators.models.lognormal import DRIFT


class Wiener(Generator):
    name = "wiener"
    summary = (
        "A random walk in each rate, correlated between maturities; rates can go negative (McDermid 1999)."
    )
    uses = (
        Setting(
            "normal_volatility",
            kinds.by_maturity(0, 0.2),
            None,
            "Yearly standard deviation of the rate itself, such as 0.8% or 1Y=1%, 30Y=0.7%. Blank: as "
            "calibrated, or 0.8%.",
            label="Volatility of the rate itself",
        ),
        DRIFT,
        CORRELATION,
        CORRELATIONS,
    )
    draws_by_maturity = True

    def prepare(self) -> None:
        self.drift = self.settings.by_maturity("drift", self.maturities) * self.dt
        self.volatility = self.settings.by_maturity("normal_volatility", self.maturities, 0.008) * np.sqrt(
            self.dt
        )
        self.root = loadings(self.settings, self.maturities)

    def steps(self, draws: Draws) -> Iterator[Step]:
        rate = self.start
        for step in count(1):
            rate = rate + self.drift + self.volatility * correlated(self.root, draws, step)
            yield Step(rate)

"""The lognormal process at every maturity (McDermid 1999)."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ratescape.base import kinds
from ratescape.base.settings import Setting
from ratescape.base.types import Floats
from ratescape.generators.base import SHIFT, VOLATILITY, Generator, Step
from ratescape.generators.correlation import CORRELATION, CORRELATIONS, correlated, loadings
from ratescape.generators.draws import Draws
from ratescape.generators.shape_chain import LIMITS, limits_at

DRIFT = Setting(
    "drift",
    kinds.by_maturity(-0.5, 0.5),
    0,
    "The yearly trend: of ln(rate) for lognormal, where 0 keeps the median level, and of the rate for "
    "wiener.",
    label="Yearly trend",
)


def volatilities(model: Generator) -> Floats:
    """The volatility of one step of ln(rate), by maturity."""
    published = limits_at(LIMITS.default_value, model.maturities)[1]
    return model.settings.by_maturity("volatility", model.maturities, published) * np.sqrt(model.dt)


class Lognormal(Generator):
    name = "lognormal"
    summary = "A random walk in the logarithm of each rate, correlated between maturities (McDermid 1999)."
    uses = (VOLATILITY, DRIFT, CORRELATION, CORRELATIONS, SHIFT)
    draws_by_maturity = True

    def prepare(self) -> None:
        self.first = np.log(self.positive(self.maturities))
        self.drift = self.settings.by_maturity("drift", self.maturities) * self.dt
        self.volatility = volatilities(self)
        self.root = loadings(self.settings, self.maturities)

    def steps(self, draws: Draws) -> Iterator[Step]:
        log_rate = self.first
        for step in count(1):
            log_rate = log_rate + self.drift + self.volatility * correlated(self.root, draws, step)
            yield Step(np.exp(log_rate) - self.shift)

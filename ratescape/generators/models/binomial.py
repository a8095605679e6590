"""The binomial process at every maturity (McDermid 1999)."""

from collections.abc import Iterator
from itertools import count
from statistics import NormalDist

import numpy as np

from ratescape.base import kinds
from ratescape.base import maturities as maturity
from ratescape.base.settings import Setting
from ratescape.generators.base import SHIFT, VOLATILITY, Generator, Step
from ratescape.generators.correlation import CORRELATION, CORRELATIONS, correlated, loadings
from ratescape.generators.draws import Draws
from ratescape.generators.models.lognormal import volatilities


class Binomial(Generator):
    name = "binomial"
    summary = (
        "Each rate moves up or down by set ratios, with the probability that gives its volatility "
        "(McDermid 1999)."
    )
    uses = (
        VOLATILITY,
        Setting(
            "up",
            kinds.by_maturity(1, 10),
            None,
            "The ratio of one step up. Blank: 1 / down, or from the volatility.",
            label="Step up",
        ),
        Setting(
            "down",
            kinds.by_maturity(0.1, 1),
            None,
            "The ratio of one step down. Blank: 1 / up.",
            label="Step down",
        ),
        CORRELATION,
        CORRELATIONS,
        SHIFT,
    )
    draws_by_maturity = True

    def prepare(self) -> None:
        settings, years = self.settings, self.maturities
        self.first = np.log(self.positive(years))
        volatility = volatilities(self)
        up = settings.by_maturity("up", years, 1 / settings.by_maturity("down", years, np.exp(-volatility)))
        self.up, self.down = np.log(up), np.log(settings.by_maturity("down", years, 1 / up))
        # A step's standard deviation is width * sqrt(p (1 - p)), which is greatest at p = 1/2.
        width = self.up - self.down
        for at in np.flatnonzero(volatility > width / 2 + 1e-12):
            raise settings.error(
                "down" if settings["up"] is None else "up",
                f"no probability gives the {maturity.label(years[at])} rate a volatility of "
                f"{volatility[at] / np.sqrt(self.dt):.1%}: these ratios give at most "
                f"{width[at] / 2 / np.sqrt(self.dt):.1%}. Move up and down further apart, or lower the "
                "volatility.",
            )
        used = np.divide(2 * volatility, width, out=np.ones_like(width), where=width > 0) ** 2
        offset = np.sqrt(np.where(used < 1 - 1e-12, 1 - used, 0)) / 2
        # Two probabilities fit. Take the one with less trend in ln(rate), and the lower if they tie.
        self.probability = np.where(self.up + self.down > -1e-12, 0.5 - offset, 0.5 + offset)
        self.threshold = np.array(
            [NormalDist().inv_cdf(1 - p) for p in np.clip(self.probability, 1e-16, 1 - 1e-16)]
        )
        self.root = loadings(settings, years)
        low, high = self.probability.min(), self.probability.max()
        span = f"{low:.4f} to {high:.4f}" if high > low else f"{low:.4f}"
        self.notes.append(f"The probability of a step up is {span}.")

    def steps(self, draws: Draws) -> Iterator[Step]:
        ups = np.zeros_like(self.first)
        for step in count(1):
            ups = ups + (correlated(self.root, draws, step) > self.threshold)
            yield Step(np.exp(self.first + ups * self.up + (step - ups) * self.down) - self.shift)

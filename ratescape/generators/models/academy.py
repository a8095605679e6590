"""The American Academy of Actuaries' stochastic log volatility model, with its monthly parameters.

It moves the 20-year yield, its spread over the 1-year yield and its volatility, and draws a
two-term Nelson-Siegel curve through those two yields. Its rates are bond-equivalent par yields.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ratescape.base import kinds
from ratescape.base.settings import Setting, Settings
from ratescape.base.types import Floats
from ratescape.curves.curve import Curve
from ratescape.curves.reversion import ReversionPoint
from ratescape.generators.base import Generator, Step, spread_over
from ratescape.generators.calibration import Calibration
from ratescape.generators.draws import Draws

BETA_1, BETA_2, BETA_3 = 0.00509, 0.02685, 0.04001  # reversion of the long rate, spread and volatility
TAU_2, TAU_3 = 0.01, 0.0287  # the spread and volatility that they revert to
SIGMA_2, SIGMA_3 = 0.04148, 0.11489
PHI, PSI = 0.0002, 0.25164  # the pull of the long rate on the spread, and of the spread on the long rate
RHO = -0.19197  # between the shocks to the long rate and the spread
SOFT_BOUNDS = np.log([0.0115, 0.18])  # on the long rate before its shock
DECAY = 0.4


def _slope_loading(years: Floats | float) -> Floats:
    return -np.expm1(-DECAY * np.asarray(years)) / (DECAY * years)


def naic_point(curve: Curve, settings: Settings, calibration: Calibration | None) -> ReversionPoint:
    if curve.date is None:
        raise settings.error(
            "reversion_point",
            "the NAIC's mean reversion point depends on the year of the start. Give the start curve a date.",
        )
    year = curve.date.year
    if calibration is None or year not in calibration.reversion_points:
        raise settings.error(
            "reversion_point",
            "the NAIC's mean reversion point needs a history of Treasury yields of ten years or more, up "
            f"to December {year - 1}. Click Calibrate and choose one, or give it with --history.",
        )
    return calibration.reversion_points[year]


class Academy(Generator):
    name = "academy"
    summary = "The American Academy of Actuaries' stochastic log volatility model."
    uses = (
        Setting(
            "reversion_point",
            kinds.rate(0.001, 0.3, "naic"),
            0.035,
            "The mean reversion point of the 20-year par yield. naic: the prescribed one, worked out from "
            "your history.",
            label="Mean reversion point",
        ),
        Setting(
            "start_volatility",
            kinds.real(0.0001, 0.5),
            TAU_3,
            "The monthly volatility of ln(20-year yield) at the start.",
            label="Starting volatility",
        ),
    )
    own_floor = 0.0001
    basis = "par"
    pace = 12

    def prepare(self) -> None:
        self.start_at(20.0)
        short, self.long = self.curve.par_at([1.0, 20.0])
        if self.long <= 0:
            raise self.settings.error(
                "generator",
                f"the starting 20Y yield is {self.long:.2%}, and academy needs it above zero. Use the "
                "generator fitted.",
            )
        self.spread = self.long - short
        self.tilt = (_slope_loading(self.maturities) - _slope_loading(20)) / (
            _slope_loading(20) - _slope_loading(1)
        )
        self.misfit = self.curve.par_at(self.maturities) - (self.long + self.spread * self.tilt)

    def steps(self, draws: Draws) -> Iterator[Step]:
        log_goal = np.log(self.settings["reversion_point"])
        long, log_long, spread = self.long, np.log(self.long), self.spread
        log_volatility = np.log(self.settings["start_volatility"])
        for month in count(1):
            first, second, third = draws.normal("academy", month, 3)
            gap, flatness = log_goal - log_long, TAU_2 - spread
            expected = np.clip(log_long + BETA_1 * gap + PSI * flatness, *SOFT_BOUNDS)
            log_long = expected + np.exp(log_volatility) * first
            shock = SIGMA_2 * RHO * first + SIGMA_2 * (1 - RHO**2) ** 0.5 * second
            spread = spread + BETA_2 * flatness - PHI * gap + long * shock
            log_volatility = (1 - BETA_3) * log_volatility + BETA_3 * np.log(TAU_3) + SIGMA_3 * third
            long = np.exp(log_long)
            curve = spread_over(spread, self.tilt)
            curve += long[:, None]
            if month < 12:  # the start curve's own shape fades over the first year
                curve += self.misfit * (1 - month / 12)
            yield Step(curve)

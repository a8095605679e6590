"""How a model turns its rate into a force of interest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ratescape.model.link import formulas


class Convention(NamedTuple):
    periods: float
    scale: float
    """100 if it is typed in percent."""

    def force(self, rate: float) -> float:
        rate /= self.scale
        if math.isinf(self.periods):
            return rate
        return self.periods * math.log1p(rate / self.periods) if rate > -1 else math.nan

    def force_formula(self, rate: str) -> str:
        rate = rate if self.scale == 1 else f"{rate}/100"
        if math.isinf(self.periods):
            return rate
        return f"LN(1+{rate})" if self.periods == 1 else f"{self.periods:g}*LN(1+{rate}/{self.periods:g})"

    def rate(self, force: float) -> float:
        return self.scale * (
            force if math.isinf(self.periods) else self.periods * math.expm1(force / self.periods)
        )

    def rate_formula(self, force: str) -> str:
        rate = f"({formulas.compounded(force, self.periods)})"
        return rate if self.scale == 1 else f"(100*{rate})"

    def power(self, rates: Sequence[float], values: Sequence[float]) -> float | None:
        """n, if at those three rates the values are a constant times exp(-n * force)."""
        if min(values[0] * each for each in values) <= 0:
            return None
        first = self.force(rates[0])
        near, far = (math.log(values[0] / values[at]) / (self.force(rates[at]) - first) for at in (1, 2))
        return snapped(far) if abs(far) > 1e-5 and abs(near - far) < 1e-8 * abs(far) else None


CONVENTIONS = [Convention(periods, scale) for scale in (1, 100) for periods in (1, 12, 4, 2, math.inf)]


def snapped(periods: float) -> float:
    halves = round(periods * 24)
    return halves / 24 if abs(periods * 24 - halves) < 1e-5 else round(periods, 11)


def trial_rates(rate: float) -> list[float]:
    """The model's own, and three others."""
    step = max(abs(rate) / 4, 0.005)
    return [rate, *(round(rate + times * step, 6) for times in (1, 2.3, 4.1))]

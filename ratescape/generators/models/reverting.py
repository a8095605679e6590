"""The mean-reverting lognormal rate with drift compensation (Bridgeman 2006, sections 2.1 to 2.3)."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any, ClassVar

import numpy as np

from ratescape.base import kinds
from ratescape.base.maturities import label
from ratescape.base.settings import Setting
from ratescape.base.types import Floats
from ratescape.generators.base import KEY, SHIFT, TARGET, VOLATILITY, Generator, Step
from ratescape.generators.draws import Draws
from ratescape.generators.moments import COMPENSATIONS, OneRate, Switching
from ratescape.generators.shape_chain import CHAIN_SETTINGS, ShapeChain, limit_change, limits_at


class Reverting(Generator):
    name = "reverting"
    summary = (
        "A mean-reverting lognormal key rate whose mean is exact; curves come from the shape chain "
        "(Bridgeman 2006)."
    )
    uses: ClassVar[tuple[Setting, ...]] = (
        KEY,
        TARGET,
        VOLATILITY,
        Setting(
            "speed",
            kinds.real(0, 0.999),
            None,
            "F: the share of the gap to the target that closes in a year. Blank: as calibrated, or 0.3.",
            label="Speed of reversion",
        ),
        Setting(
            "observed",
            kinds.choice("no", "yes", "yearly"),
            None,
            "yes: volatility is the one seen in a step, after reversion (eq. 2.1.4). yearly: the one seen in "
            "a year, at any step, as Calibrate gives it. Blank: as calibrated, or no.",
            label="Volatility is as observed",
        ),
        Setting(
            "compensation",
            kinds.choice(*COMPENSATIONS),
            "paper",
            "Drift compensation. paper: eq. 2.2.8. exact: for regime, it also offsets the random targets.",
            label="Drift compensation",
        ),
        SHIFT,
        *CHAIN_SETTINGS,
    )
    defaults: ClassVar[dict[str, Any]] = {"key": "10Y", "volatility": 0.2, "speed": 0.3}

    def prepare(self) -> None:
        settings, key = self.settings, self.settings["key"]
        first = float(self.positive(key)[0])
        self.ratios = self.positive(self.maturities) / first
        target = self.shifted_target("target", first)
        volatility = float(settings.by_maturity("volatility", np.array([key]))[0])
        memory = (1 - settings["speed"]) ** self.dt
        left_after_a_year = float(np.sqrt(np.mean(memory ** (2.0 * np.arange(1, self.pace + 1)))))
        volatility /= {"yes": memory, "yearly": left_after_a_year}.get(settings["observed"], 1)
        self.rate = OneRate(
            first,
            target,
            settings["speed"],
            volatility,
            self.dt,
            settings["compensation"],
            self.switching(target),
        )
        self.notes.append(
            f"After reversion, and at this step, ln({label(key)} rate) has a yearly volatility of "
            f"{volatility * left_after_a_year:.1%}. The first year's standard deviation is "
            f"{1e4 * self.rate.moments(self.pace)[1][-1]:.0f} bp."
        )
        self.drift = self.rate.drift(settings["years"] * self.pace)
        self.chain = ShapeChain.of(self, key, settings["factors"], settings["transitions"])
        self.limit = limits_at(settings["limits"], self.maturities)[0]

    def switching(self, first_target: float) -> Switching | None:
        return None

    def log_targets(self, draws: Draws) -> Iterator[Floats]:
        """ln of the target in force at the end of each step."""
        return repeat(np.log(np.full(draws.count, self.rate.target)))

    def steps(self, draws: Draws) -> Iterator[Step]:
        memory, spread = self.rate.memory, self.rate.volatility * np.sqrt(self.dt)
        log_rate = np.log(self.rate.start)
        each_step = zip(self.drift, self.log_targets(draws), self._ratios(draws))
        for step, (drift, log_target, (codes, ratios)) in enumerate(each_step, 1):
            shocked = log_rate + spread * draws.normal("key", step)[0] + drift * self.dt
            log_rate = memory * shocked + (1 - memory) * log_target
            yield Step(np.exp(log_rate)[:, None] * ratios - self.shift, codes)

    def _ratios(self, draws: Draws) -> Iterator[tuple[np.ndarray, Floats]]:
        """Each rate over the key rate: toward each year's shape within its limit, in a line between
        year ends."""
        codes, ratios = np.full(draws.count, self.chain.first + 1), self.ratios
        for next_codes, factors in self.chain.years(draws):
            reached = limit_change(factors, ratios, self.limit)
            for part in range(1, self.pace):
                yield codes, ratios + (reached - ratios) * (part / self.pace)
            codes, ratios = next_codes, reached
            yield codes, ratios

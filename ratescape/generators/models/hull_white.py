"""Hull and White's (1990) one-factor model, on the user's whole curve.

A model discounts by rolling over each step's rate. So each step is drawn under that step's own forward
measure, and rolled-over prices are then unbiased whatever the step.
"""

from collections.abc import Iterator
from itertools import count
from typing import ClassVar

import numpy as np

from ratescape.base import kinds, maturities
from ratescape.base.settings import Setting
from ratescape.base.types import Floats
from ratescape.curves import spot
from ratescape.generators import swaptions
from ratescape.generators.base import Generator, Step, spread_over
from ratescape.generators.draws import Draws
from ratescape.generators.swaptions import decay
from ratescape.scenarios.series import INDEX

_USUAL = (0.05, 0.01)
_POOR_FIT = 0.0005


class HullWhite(Generator):
    name = "hull_white"
    summary = "Market-consistent scenarios: one factor, which reprices the start curve and fits swaptions."
    uses = (
        Setting(
            "hw_reversion",
            kinds.real(0, swaptions.MOST_REVERSION),
            None,
            "The yearly speed of mean reversion. Blank: fitted to the swaptions, or 0.05 if there are none.",
            label="Speed of reversion",
        ),
        Setting(
            "hw_volatility",
            kinds.rate(0.00001, 0.1),
            None,
            "The short rate's yearly volatility, such as 1%. Blank: fitted to the swaptions, or 1% if "
            "there are none.",
            label="Short rate's volatility",
        ),
        Setting(
            "hw_equity_volatility",
            kinds.rate(0, 1),
            None,
            f"Adds the index {INDEX}, which earns each step's rate, with this yearly volatility. Blank: no "
            "index.",
            label="Equity's volatility",
        ),
        Setting(
            "hw_equity_correlation",
            kinds.real(-1, 1),
            0,
            "Between the index's shocks and the short rate's.",
            label="Equity's correlation with rates",
        ),
        swaptions.SETTING,
    )
    refuses: ClassVar = {
        "floor": "raising low rates would make its bonds too cheap. Set floor to auto.",
        "cap": "cutting high rates would make its bonds too dear. Set cap to auto.",
        "spreads": "its bonds would no longer have the start curve's prices. Put the spread in the start "
        "curve.",
        "funds": "they earn a real-world premium, so they would misprice a guarantee. Set "
        "hw_equity_volatility.",
    }

    def whole_curve(self) -> Floats:
        return np.union1d(super().whole_curve(), self.dt)

    def prepare(self) -> None:
        settings = self.settings
        self.start_at(settings["years"] + self.asked[-1])
        self.reversion, self.volatility = self._parameters()
        self.settings = settings.with_values("", hw_reversion=self.reversion, hw_volatility=self.volatility)
        for name in ("hw_reversion", "hw_volatility"):  # so that the set's origin records them
            self.settings[name]
        if settings["hw_equity_volatility"] is not None:
            self.own_series, self.correlation = (INDEX,), settings["hw_equity_correlation"]
            if settings.peek("arbitrage_free") != "no":
                raise settings.error(
                    "arbitrage_free", "the index would not earn the adjusted rates. Set it to no."
                )

    def _parameters(self) -> tuple[float, float]:
        reversion, volatility = self.settings["hw_reversion"], self.settings["hw_volatility"]
        if not (quotes := swaptions.quotes_in(self.settings)):
            used = (_USUAL[0] if reversion is None else reversion, volatility or _USUAL[1])
            if None in (reversion, volatility):
                self.notes.append(
                    f"No swaptions were given, so hull_white has a reversion of {used[0]:g} and a "
                    f"volatility of {used[1]:.2%}, which are not fitted to any option's price. Type your "
                    "quotes on RS Tables, or give swaptions."
                )
            return used
        self.notes += swaptions.doubts(self.settings)
        if reversion is None and volatility is None and len(quotes) == 1:
            reversion = _USUAL[0]
            self.notes.append(
                f"Two parameters cannot be fitted to one swaption, so the reversion is {reversion:g}."
            )
        if reversion is None or volatility is None:
            reversion, volatility = swaptions.fit(quotes, self.curve, reversion, volatility)
        gaps = swaptions.volatilities(quotes, self.curve, reversion, volatility) - [
            each.volatility for each in quotes
        ]
        worst = quotes[int(abs(gaps).argmax())]
        poor = " One factor cannot fit these quotes: keep those most like your guarantee." * bool(
            abs(gaps).max() > _POOR_FIT
        )
        if all(self.settings[name] is not None for name in ("hw_reversion", "hw_volatility")) and poor:
            poor = " Your parameters do not fit these quotes: leave them blank to have them fitted."
        self.notes.append(
            f"With a reversion of {reversion:g} and a volatility of {volatility:.4%}, the {len(quotes)} "
            f"swaptions are typically {1e4 * np.sqrt(np.mean(gaps**2)):.1f} bp out, and at most "
            f"{1e4 * abs(gaps).max():.1f} bp ({maturities.label(worst.expiry)} into {worst.term}Y). The "
            f"report shows each.{poor}"
        )
        return reversion, volatility

    def steps(self, draws: Draws) -> Iterator[Step]:
        speed, sigma, dt, years = self.reversion, self.volatility, self.dt, self.maturities
        loadings, own = decay(speed, years), int(np.searchsorted(years, dt))
        factor, index = np.zeros(draws.count), np.zeros(draws.count)
        earned = np.log1p(self.start[own])
        for step in count(1):
            shock, time = draws.normal("hull_white", step)[0], step * dt
            factor = factor * np.exp(-speed * dt) - (sigma * decay(speed, dt)) ** 2 / 2
            factor += sigma * np.sqrt(decay(2 * speed, dt)) * shock
            logs = spot.log_discount(*self.curve.knots, np.append(time, time + years))
            convexity = (
                sigma**2 * loadings * (loadings * decay(2 * speed, time) + decay(speed, time) ** 2) / 2
            )
            forces = spread_over(factor, loadings / years)
            forces += (logs[0] - logs[1:] + convexity) / years
            if self.own_series:
                size = self.settings["hw_equity_volatility"] * dt**0.5
                mixed = (
                    self.correlation * shock
                    + (1 - self.correlation**2) ** 0.5 * draws.normal("equity", step)[0]
                )
                index, earned = index + earned * dt + size * (mixed - size / 2), forces[:, own].copy()
            yield Step(np.expm1(forces, out=forces), series=np.exp(index)[None] if self.own_series else None)

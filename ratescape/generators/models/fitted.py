"""The Markov chain generator with its parameters estimated from a history (`history.markov_fit`).

It moves x = sqrt(rate - lower bound), so it works at and below zero, and volatility grows with
the level of rates, though less than in proportion. It always steps monthly.
"""

from collections.abc import Iterator

import numpy as np

from ratescape.base import kinds
from ratescape.base import maturities as maturity
from ratescape.base.settings import Setting
from ratescape.base.types import Flags, Floats
from ratescape.generators.base import TARGET, Generator, Step, spread_over
from ratescape.generators.draws import Draws
from ratescape.generators.shape_chain import walk

_FADE = 0.9  # the share of the start curve's gap from its shape that is left after a month
_CALIBRATED = " Blank: as calibrated."


class Fitted(Generator):
    name = "fitted"
    summary = "The Markov chain generator estimated from a history, US Treasury yields unless you give one."
    uses = (
        TARGET,
        Setting(
            "lower_bound",
            kinds.rate(-0.6, 0.5),
            None,
            "No rate goes below this. The model moves x = sqrt(rate - this)." + _CALIBRATED,
            label="Lower bound",
        ),
        Setting(
            "level_key",
            kinds.MATURITY,
            None,
            "The maturity whose x is the level of the curve." + _CALIBRATED,
            label="Maturity of the level",
        ),
        Setting(
            "level_volatility",
            kinds.real(0, 0.5),
            None,
            "The standard deviation of a year's change in the level." + _CALIBRATED,
            label="Volatility of the level",
        ),
        Setting(
            "level_reversion",
            kinds.real(0, 0.999),
            None,
            "The share of the gap to the target that closes in a year." + _CALIBRATED,
            label="Reversion of the level",
        ),
        Setting(
            "target_error",
            kinds.real(0, 0.5),
            None,
            "The standard error of the target's x. Each scenario draws its own target." + _CALIBRATED,
            label="Uncertainty of the target",
        ),
        Setting(
            "shape_curves",
            kinds.TABLE,
            None,
            "Each shape's spot curve when the level is at its historical mean.",
        ),
        Setting(
            "shape_transitions",
            kinds.TABLE,
            None,
            "The monthly probability of going from the row's shape to the column's.",
        ),
        Setting(
            "moves",
            kinds.TABLE,
            None,
            "How far x moves for a move of 1 in the level, and the most it may move in a month.",
        ),
    )
    pace = 12

    def can_start(self, years: Floats) -> Flags:
        return self.curve.spot_at(years) > self.settings["lower_bound"]

    def prepare(self) -> None:
        settings, key = self.settings, self.settings["level_key"]
        self.bound = settings["lower_bound"]
        wanted = np.append(self.maturities, key)
        start = self.start_at(wanted)
        if start.min() <= self.bound:
            raise settings.error(
                "lower_bound",
                f"the starting {maturity.label(wanted[start.argmin()])} rate is {start.min():.2%}, not "
                f"above the lower bound of {self.bound:.2%}. Calibrate to this market's history, or reduce "
                "lower_bound.",
            )
        if settings["target"] <= self.bound:
            raise settings.error(
                "target", f"the target must be above the lower bound of {self.bound:.2%}. Raise it."
            )
        years, curves = settings["shape_curves"].by_maturity()
        settings["shape_curves"].require(
            settings["shape_curves"].values >= self.bound, "It is below lower_bound."
        )
        self.cumulative = settings["shape_transitions"].probabilities(len(curves), len(curves))
        move_years, moves = settings["moves"].by_maturity(rows=2)
        settings["moves"].require(
            np.array([[True], [False]]) | (settings["moves"].values > 0), "A limit is above zero."
        )
        self.response, self.limit = (np.interp(self.maturities, move_years, row) for row in moves)

        shapes = self._root(np.array([np.interp(wanted, years, curve) for curve in curves]))
        self.first, self.level = self._root(start[:-1]), float(self._root(start[-1]))
        self.shapes = shapes[:, :-1] - self.response * shapes[:, -1].mean()
        # The first shape is found on the history's maturities, so it does not depend on those asked for.
        own = self._root(np.maximum(self.curve.spot_at(years), self.bound))
        own -= np.interp(years, move_years, moves[0]) * (self.level - shapes[:, -1].mean())
        self.first_shape = int(np.argmin(((self._root(curves) - own) ** 2).sum(axis=1))) + 1
        self.misfit = self.first - self.response * self.level - self.shapes[self.first_shape - 1]

    def _root(self, rates: Floats) -> Floats:
        return np.sqrt(rates - self.bound)

    def steps(self, draws: Draws) -> Iterator[Step]:
        settings = self.settings
        memory = (1 - settings["level_reversion"]) ** self.dt
        volatility = settings["level_volatility"] * np.sqrt(self.dt)
        goal = self._root(settings["target"]) + settings["target_error"] * draws.normal("target", 0)[0]
        level, root = self.level, self.first
        for month, shape in enumerate(walk(self.cumulative, (self.first_shape or 1) - 1, draws), 1):
            level = goal + memory * (level - goal) + volatility * draws.normal("key", month)[0]
            proposed = (
                spread_over(level, self.response) + (self.shapes + self.misfit * _FADE**month).T[:, shape].T
            )
            root = np.maximum(np.clip(proposed, root - self.limit, root + self.limit), 0)
            yield Step(root * root + self.bound, shape + 1)

"""The search: which scenarios to run next, and whether the evidence shows that the tail has been found."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.types import Flags, Floats
from ratescape.measures.statistics import cte, mean_and_deviation
from ratescape.scenarios import ScenarioSet
from ratescape.tail import design
from ratescape.tail.surrogate import Forecast, forecast
from ratescape.tail.views import Views

LEVEL = 0.98
FIRST_PICKS = 3
"""The fewest runs from which anything can be estimated."""
FEWEST_RUNS, MOST_SCENARIOS = 20, 100_000
SPREAD, EXTREME, LIKELY, RANDOM = WAYS = ("to learn from", "an extreme", "likely to be bad", "at random")

_OPTIMISM = 1.5  # standard deviations added to a forecast, in choosing what to run
_CAUTION = 1.25  # what the errors seen so far are multiplied by, in judging what may have been missed
_MOST_MISSED = 0.0005  # of a standard deviation, in the CTE
_QUANTILES = np.array([NormalDist().inv_cdf((at + 0.5) / 16) for at in range(16)])
_CLIFF = 1.5  # standard deviations
_CHECKS, _CHECK_ERROR = 4, 0.5  # runs at random, and their largest typical error in standard deviations


class Trial(NamedTuple):
    """One run of the model."""

    position: int
    round: int
    way: str
    value: float = math.nan
    """NaN if the model gave no number."""
    forecast: float = math.nan
    """Made before it was run."""
    doubt: float = math.nan


def value_at_risk(badness: Floats, weights: Floats, level: float = LEVEL) -> float:
    """The least bad value that is in the tail."""
    order = np.argsort(-badness)
    last = int(np.searchsorted(np.cumsum(weights[order]), 1 - level - 1e-12))
    return float(badness[order[min(last, order.size - 1)]])


@dataclass(frozen=True)
class Findings:
    scenarios: ScenarioSet
    tail: str
    trials: Sequence[Trial]
    views: Views

    @property
    def sign(self) -> int:
        return 1 if self.tail == "high" else -1

    @cached_property
    def ran(self) -> Flags:
        return np.isin(np.arange(len(self.scenarios)), [each.position for each in self.trials])

    @cached_property
    def known(self) -> list[Trial]:
        return [each for each in self.trials if math.isfinite(each.value)]

    @cached_property
    def failed(self) -> list[int]:
        return [
            int(self.scenarios.numbers[each.position])
            for each in self.trials
            if not math.isfinite(each.value)
        ]

    @cached_property
    def forecast(self) -> Forecast:
        if len(self.known) < 3:
            return Forecast(np.full(self.ran.size, np.nan), np.full(self.ran.size, np.nan), np.empty(0))
        positions, values = zip(*((each.position, each.value) for each in self.known))
        return forecast(self.views, np.array(positions), np.array(values))

    @cached_property
    def values(self) -> Floats:
        """The model's own where it was run, and else the estimate."""
        values = self.forecast[0].copy()
        if len(self.known) > 2 and not self.ran.all():
            values[~self.ran] = self.sign * self._estimates()
        values[[each.position for each in self.trials]] = [each.value for each in self.trials]
        return values

    def _estimates(self) -> Floats:
        """As badness. Forecasts huddle nearer their mean than results do, which would understate every CTE.
        So they keep their order and are spread as their doubts say, but none is moved into the tail
        itself."""
        mean, doubt, weights = self.sign * self.forecast.mean, self.forecast.doubt, self.scenarios.weights
        known = self.sign * np.array([each.value for each in self.known])
        mean[[each.position for each in self.known]] = known
        threshold, mean, doubt = value_at_risk(mean, weights), mean[~self.ran], doubt[~self.ran]
        likely = (
            np.sort(mean[:, None] + doubt[:, None] * _QUANTILES, axis=None)
            .reshape(mean.size, -1)
            .mean(axis=1)
        )
        spread = np.minimum(
            likely[np.argsort(np.argsort(mean))], np.maximum(mean, threshold - 1e-6 * known.std())
        )
        if (known == known.min()).sum() < 3:
            return spread
        held = np.maximum(spread, known.min())  # a floor, such as an option's zero
        is_low = spread < np.quantile(spread, 0.7)
        for _ in range(20):  # which must not lift the mean
            spread = spread - max(held.mean() - max(mean.mean(), known.min()), 0) * is_low
            held = np.maximum(spread, known.min())
        return held

    @cached_property
    def deviation(self) -> float:
        return mean_and_deviation(
            np.where(np.isnan(self.values), self.forecast[0], self.values), self.scenarios.weights
        )[1]

    @property
    def bound(self) -> float:
        """The CTE is at least as bad as this, whatever the other scenarios give. NaN with too few runs."""
        weights = self.scenarios.weights[[each.position for each in self.known]]
        if weights.sum() < 1 - LEVEL - 1e-12:
            return math.nan
        level = max(1 - (1 - LEVEL) / weights.sum(), 0)
        return cte(np.array([each.value for each in self.known]), level, self.tail, weights)

    def estimates_in(self, level: float) -> int:
        """How many scenarios of that tail are estimates."""
        badness = self.sign * self.values
        return int((~self.ran & (badness >= value_at_risk(badness, self.scenarios.weights, level))).sum())

    def _missed(self, threshold: float) -> float:
        """What the scenarios not run would add to the CTE, if their errors are like those seen."""
        mean, doubt, left_out = self.forecast
        errors = [
            (each.value - each.forecast) / each.doubt
            for each in self.known
            if each.round > 2 and each.doubt > 0
        ]
        sizes = _CAUTION * abs(np.concatenate([left_out, errors]))
        gaps, spread = (threshold - self.sign * mean)[~self.ran], doubt[~self.ran]
        excess = sum(np.maximum(spread * size - gaps, 0) for size in sizes) / (2 * sizes.size)
        return float(self.scenarios.weights[~self.ran] @ excess) / (1 - LEVEL)

    def _has_a_cliff(self) -> bool:
        """Whether some result is far worse than the rest foretell. Each quarter of the runs is left out of
        all the learning in turn, which would otherwise explain it away."""
        ran = np.array([each.position for each in self.known])
        for fold in range(4):
            hidden, rest = ran[fold::4], np.delete(ran, np.s_[fold::4])
            mean, doubt, _ = forecast(self.views, rest, self.values[rest])
            gaps = self.sign * (self.values - mean)[hidden]
            if ((gaps > _CLIFF * self.deviation) & (gaps > 3 * doubt[hidden])).any():
                return True
        return False

    @cached_property
    def doubts(self) -> list[str]:
        """Why the tail is not settled, the weightiest first."""
        if self.failed:
            return [
                f"the model gave no number in scenario {cells.listed(self.failed)}, which may be the worst"
            ]
        if self.ran.all():
            return []
        checks = [each.value - each.forecast for each in self.trials if each.way == RANDOM]
        if len(checks) < _CHECKS or np.isnan(checks).any():
            return ["too few scenarios have been run to check the estimates"]
        badness = self.sign * self.values
        threshold, last = value_at_risk(badness, self.scenarios.weights), self.trials[-1].round
        commonest = np.unique(badness[self.ran], return_counts=True)[1].max()
        newest = [badness[each.position] for each in self.trials if each.round >= last and each.way == LIKELY]
        may_miss_some = self._missed(threshold) > _MOST_MISSED * self.deviation
        found = {
            "most runs gave the same result, so the rest cannot be predicted": commonest
            > 0.6 * self.ran.sum(),
            "the scenarios drawn at random were predicted poorly": np.sqrt(np.mean(np.square(checks)))
            > _CHECK_ERROR * self.deviation,
            "some scenarios that seem to be in the tail have not been run": self.estimates_in(LEVEL) > 0,
            "the last round still found scenarios of the tail": len(newest) < 3 or max(newest) >= threshold,
            "the predictions are not yet accurate enough to rule out other bad scenarios": may_miss_some,
            "some extremes of rates or funds, where the result may jump, have not been run": bool(
                self.untried_extremes
            ),
        }
        doubts = [words for words, holds in found.items() if holds]
        return doubts or ["one result was far worse than those of similar scenarios"] * self._has_a_cliff()

    @cached_property
    def untried_extremes(self) -> list[int]:
        return design.at_the_extremes(self.views, np.flatnonzero(self.ran).tolist(), 100)

    @property
    def is_settled(self) -> bool:
        return not self.doubts

    def verdict(self) -> str:
        spent = f"after {len(self.trials):,} runs of {len(self.scenarios):,} scenarios"
        if self.is_settled:
            return f"The tail is settled {spent}."
        return f"The tail is NOT settled {spent}: {'; '.join(self.doubts)}."


class Search:
    """Of the stochastic scenarios. `trials` holds every run, even if the model raises."""

    def __init__(self, scenarios: ScenarioSet, tail: str, trials: Sequence[Trial] = ()) -> None:
        if scenarios.fixed.all():
            raise RatescapeError(
                "These scenarios are deterministic, so they have no tail. Run them all, with Run model."
            )
        self.scenarios, self.tail, self.trials = scenarios.stochastic(), tail, list(trials)
        if len(self.scenarios) > MOST_SCENARIOS:
            raise RatescapeError(
                f"The tail can be found among at most {MOST_SCENARIOS:,} scenarios. Use fewer."
            )
        self._views = Views(self.scenarios)
        self._found = Findings(self.scenarios, tail, list(trials), self._views)

    @property
    def findings(self) -> Findings:
        if len(self._found.trials) != len(self.trials):
            self._found = Findings(self.scenarios, self.tail, list(self.trials), self._views)
        return self._found

    def first_picks(self, count: int) -> list[int]:
        """Those that a search of any length begins with."""
        return design.at_the_extremes(self._views, [], count)

    def _next_round(self, left: int) -> list[Trial]:
        found, count = self.findings, len(self.scenarios)
        ran = [each.position for each in self.trials]
        first = min(max(40, count // 100), max((len(ran) + left) * 2 // 5, 8), count)
        ways: dict[int, str] = {}
        if len(ran) < first or len(found.known) < FIRST_PICKS:
            size = min(max(first - len(ran), FIRST_PICKS), left, count - len(ran))
            ways = dict.fromkeys(
                design.at_the_extremes(self._views, ran, min(max(size // 4, FIRST_PICKS), size)), EXTREME
            )
            ways |= dict.fromkeys(
                design.representative(self.scenarios, [*ran, *ways], size - len(ways)), SPREAD
            )
            return [Trial(position, 1, way) for position, way in ways.items()]
        size = min(max(10, count // 300), left, count - len(ran))
        ways = dict.fromkeys(design.at_random(self.scenarios.weights, ran, max(size // 10, size > 3)), RANDOM)
        extremes = found.untried_extremes[: size // 2 if not found.estimates_in(LEVEL) else size // 10]
        ways = dict.fromkeys(extremes, EXTREME) | ways
        mean, doubt, _ = found.forecast
        order = np.argsort(-found.sign * mean - _OPTIMISM * doubt, kind="stable")
        likely = order[~np.isin(order, [*ran, *ways])][: size - len(ways)].tolist()
        if not doubt.any():  # every run gave the same, so no scenario is likelier than another
            ways |= dict.fromkeys(design.spread_out(self._views, [*ran[-200:], *ways], len(likely)), SPREAD)
            ways = {position: way for position, way in ways.items() if not found.ran[position]}
        ways = dict.fromkeys(likely[: size - len(ways)], LIKELY) | ways
        number = self.trials[-1].round + 1
        return [
            Trial(at, number, way, math.nan, float(mean[at]), float(doubt[at])) for at, way in ways.items()
        ]

    def spend(
        self, runs: int, model: Callable[[int], float], after_round: Callable[[], None] = lambda: None
    ) -> Findings:
        """At most `runs` more. `model` takes a position in the set."""
        last = min(len(self.trials) + runs, len(self.scenarios))
        while len(self.trials) < last and not (self.trials and self.findings.is_settled):
            for trial in self._next_round(last - len(self.trials)):
                self.trials.append(trial._replace(value=model(trial.position)))
                if len(self.trials) == 8 and not any(math.isfinite(each.value) for each in self.trials):
                    raise RatescapeError(
                        "The model gave no number in any of its first 8 runs. Correct it, and try again."
                    )
            after_round()
        return self.findings

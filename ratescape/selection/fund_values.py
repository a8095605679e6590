"""Generic values that hang on a set's other series, which stand in for a guarantee or a fee on a fund."""

from collections.abc import Iterator

import numpy as np

from ratescape.base.types import Floats
from ratescape.scenarios import ScenarioSet
from ratescape.scenarios.series import wealth_in

_DATES = 30


def _on_wealth(wealth: Floats, times: Floats, discount: Floats) -> Iterator[Floats]:
    """(scenario, time): fees, shortfalls under low and middling strikes, a ratchet, a year's fall, and
    withdrawals and deposits."""
    logs, spans = np.log(wealth), np.diff(times, prepend=0.0)
    net = wealth * np.exp(-0.02 * times)
    yield np.minimum(wealth / np.median(wealth, axis=0), 4)
    yield logs / np.sqrt(np.maximum(times, 1))
    for level in (0.12, 0.35):
        strikes = np.quantile(wealth, level, axis=0)
        yield discount * np.maximum(1 - wealth / strikes, 0)
    yield discount * np.maximum(1 - net, 0)
    yield discount * np.maximum(np.exp(0.03 * times) - net, 0)
    yield discount * (np.maximum.accumulate(net, axis=1) - net)
    yield discount * np.maximum(-np.diff(logs, prepend=0.0), 0)
    paid = np.cumsum(spans / net, axis=1)
    yield discount * np.clip(0.06 * paid - 0.8, 0, 0.4)
    yield discount * np.maximum(times - net * paid, 0)


def fund_values(scenarios: ScenarioSet) -> list[tuple[float, Floats]]:
    """For each series, how much it matters and its values as (scenario, value). A fund matters as much as it
    moves."""
    if not scenarios.series:
        return []
    fewer = scenarios.at_steps(slice(None, None, -(-(scenarios.times.size - 1) // _DATES)))
    times, discount, wealth = fewer.times - fewer.times[0], np.exp(fewer.path_logs()), wealth_in(fewer.series)
    shares = times[:, None] / times[-1]
    ends = np.array([1 / 6, 1 / 3, 1 / 2, 2 / 3, 1])
    nearest = abs(shares - ends) == abs(shares - ends).min(axis=0)
    timings = np.hstack([nearest, shares <= ends[[1, 3, 4]] + 1e-9, np.exp(-times[:, None] / 10)])
    found = []
    for name, values in fewer.series.items():
        if name in wealth:
            size = min(float(np.diff(np.log(wealth[name])).std() / np.sqrt(np.diff(times).mean())) / 0.15, 1)
            paths = list(_on_wealth(wealth[name], times, discount))
        else:
            size, centred = 0.7, values - np.median(values, axis=0)
            paths = [
                values,
                discount * np.cumsum(values, axis=1),
                np.maximum(centred, 0),
                np.maximum(-centred, 0),
            ]
        found.append((size, np.hstack([path @ timings for path in paths])))
    total = np.sqrt(sum(size**2 for size, _ in found)) or 1.0
    return [(size / total * len(found) ** 0.15, values) for size, values in found]

"""How each output responds to each year's rate alone. An actuary can see a wrong date in it at a glance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ratescape.base.exhibit import Exhibit, Plot
from ratescape.model.evaluators.base import Row
from ratescape.scenarios import ScenarioSet

_BASIS_POINT = 1e-4
_MOST_DRAWN = 4


def _years_of_steps(scenarios: ScenarioSet) -> np.ndarray:
    """The rates at year 0 are those of year 1."""
    return np.floor(scenarios.times + 1e-9).astype(int) + 1


def raised_year_by_year(scenarios: ScenarioSet) -> ScenarioSet:
    """Returns the first scenario, and then the same with every rate of each year in turn a basis point
    higher."""
    years = _years_of_steps(scenarios)
    rises = _BASIS_POINT * (np.append(0, np.unique(years))[:, None] == years)
    first = scenarios.take(np.zeros(len(rises), dtype=np.int64))
    step_rates = None if first.step_rates is None else first.step_rates + rises
    return replace(first, rates=first.rates + rises[..., None], step_rates=step_rates)


def exhibit(scenarios: ScenarioSet, names: Sequence[str], rows: Sequence[Row]) -> Exhibit:
    """`rows` are the outputs on `raised_year_by_year`."""
    values = np.array([[each if isinstance(each, float) else np.nan for each in row] for row in rows])
    changes, years = values[1:] - values[0], np.unique(_years_of_steps(scenarios)).tolist()
    moved = np.flatnonzero((abs(changes) > 1e-13 * abs(values[0])).any(axis=1))
    shown = min(moved[-1] + 2 if moved.size else 1, len(years))
    labels = [*map(str, years[:-1]), f"{years[-1]} on"]
    is_small = bool(np.nan_to_num(abs(changes)).max() < 1)
    return Exhibit(
        "Each output's change for one basis point in one year's rates",
        ["Year", *names],
        [[label, *row] for label, row in zip(labels[:shown], changes.tolist())],
        ["text", "factor" if is_small else "number"],
        f"On scenario {scenarios.numbers[0]}, at the last run. Check the first year and the last that have "
        "an effect against the dates of your cash flows.",
        Plot("Change for one basis point", min(len(names), _MOST_DRAWN), "Year", "Change", "bars"),
    )

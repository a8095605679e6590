"""The report on a set and its subset."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ratescape.base import maturities as maturity
from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.settings import Settings
from ratescape.curves import spot
from ratescape.generators import arbitrage
from ratescape.measures import behaviour, comparison, fans, fund_report
from ratescape.scenarios import ScenarioSet


def report(
    scenarios: ScenarioSet,
    chosen: ScenarioSet | None,
    settings: Settings,
    against_history: Sequence[Exhibit] = (),
) -> list[Exhibit]:
    full = scenarios.stochastic()
    subset = None if chosen is None or full.fixed.all() else chosen.stochastic()
    named = {"Full set": full} | ({} if subset is None else {"Subset": subset})
    as_spot = {name: each.to_basis("spot") for name, each in named.items()}
    charted = list(
        dict.fromkeys(full.maturities[np.argmin(abs(full.maturities - years))] for years in (10, 1))
    )
    start = _start_curve(as_spot["Full set"], is_minor=subset is not None)
    if full.is_prescribed:
        return [*start, *(fans.paths(full, years) for years in charted)]
    bounded = {name: behaviour.in_bounded_basis(each) for name, each in named.items()}
    first, *others = comparison.exhibits(full, subset, settings)
    if subset is not None:
        first = replace(first, plot=fans.subset_in_bands(full, subset, charted[0]))
    return [
        first,
        *others,
        *start,
        *(fans.fan(full, years) for years in charted),
        behaviour.curve_exhibit(as_spot, bounded),
        behaviour.rate_exhibit(full, bounded["Full set"], settings),
        *behaviour.shape_exhibits({name: each.year_ends() for name, each in as_spot.items()}),
        _repricing(as_spot),
        *against_history,
        *fund_report.exhibits(full, subset),
    ]


def _start_curve(full: ScenarioSet, is_minor: bool) -> list[Exhibit]:
    years, start = full.maturities, full.rates[0, 0]
    if not full.shares_start():
        return []
    columns = (
        maturity.labels(years),
        full.take([0]).to_basis("par").rates[0, 0].tolist(),
        start.tolist(),
        spot.forwards(years, start).tolist(),
    )
    note = "Par yields are bond-equivalent; spot and forward rates are annual effective."
    plot = Plot("Start curve", 3, "Maturity", "Rate", is_minor=is_minor)
    return [
        Exhibit(
            "Start curve",
            ["Maturity", "Par", "Spot", "Forward"],
            list(zip(*columns)),
            ["general", "rate"],
            note,
            plot,
        )
    ]


def _repricing(sets: dict[str, ScenarioSet]) -> Exhibit:
    full = sets["Full set"]
    header: list[str] = []
    columns: list[list[Any]] = []
    for name, each in sets.items():
        terms, start, average = arbitrage.repricing(replace(each, start=full.start))
        if each is full:
            header, columns = ["Maturity", "Start curve"], [maturity.labels(terms), start.tolist()]
        header += [name, f"Error, {name.lower()}"]
        columns += [average.tolist(), np.round(average - start, 12).tolist()]
    note = (
        "The price of 1 due at each maturity, and its average when each scenario discounts at its own "
        "one-step rate. Real-world scenarios are not meant to agree; arbitrage-free ones are."
    )
    return Exhibit("Repricing the start curve", header, list(zip(*columns)), ["general", "factor"], note)

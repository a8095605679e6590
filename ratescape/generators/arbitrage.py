"""The arbitrage-free variant (Christiansen 1995, section 12).

A scenario discounts by rolling over its own rate for one step. Each (time, maturity) gains one
constant force of interest, the same in every scenario, so that the average discounted price of
every bond is the one on the user's whole curve.
"""

from dataclasses import replace

import numpy as np

from ratescape.base import kinds
from ratescape.base.settings import Setting
from ratescape.base.types import Floats
from ratescape.curves.spot import log_discount
from ratescape.scenarios import ScenarioSet

SETTINGS = (
    Setting(
        "arbitrage_free",
        kinds.choice("no", "set", "subset", "both"),
        "no",
        "Adjust the full set, the subset after selection, or both, so that average discount factors "
        "reprice the start curve.",
        label="Make arbitrage-free",
    ),
)


def adjust(scenarios: ScenarioSet) -> ScenarioSet:
    """`scenarios` are spot rates that all begin at their start."""
    years, times, weights, start = scenarios.maturities, scenarios.times, scenarios.weights, scenarios.start
    assert start is not None
    rates, earned, spans = scenarios.rates.copy(), scenarios.step_rates, scenarios.spans
    forces = None if earned is None else np.log1p(earned)
    discount = np.exp(scenarios.at_steps(slice(2)).path_logs()[:, 1])
    for step in range(1, times.size):
        now, value = times[step], weights * discount
        logs = -years * np.log1p(rates[:, step])
        logs += start.log_discount(now + years, years) - np.log(value @ np.exp(logs))
        span = spans[step : step + 1]
        if forces is None:
            rollover = np.exp(log_discount(years, np.expm1(-logs / years), span))[:, 0]
        else:
            rollover = np.exp(-forces[:, step] * span)
        gap = start.log_discount(now + span, years)[0] - np.log(value @ rollover)
        discount = discount * rollover * np.exp(gap)
        if forces is None:
            # Where the step is not itself a maturity, the next longer one makes rolling over exact.
            carrier = min(int(np.searchsorted(years, span[0] - 1e-9)), years.size - 1)
            before = years[carrier - 1] if carrier else 0.0
            logs[:, carrier] += gap * (years[carrier] - before) / (span[0] - before)
        else:
            forces[:, step] -= gap / span
        rates[:, step] = np.expm1(-logs / years)
    return replace(
        scenarios,
        rates=rates,
        step_rates=None if forces is None else np.expm1(forces),
        shapes=None,
        floor=None,
        cap=None,
        origin=replace(scenarios.origin, is_adjusted=True),
    )


def repricing(scenarios: ScenarioSet) -> tuple[Floats, Floats, Floats]:
    """Terms, the start's price of a zero-coupon bond of each, and the scenarios' average price.

    The terms are the set's maturities, then any longer quotes that it reaches. A scenario rolls over for as
    long as it can, and prices the rest of the term on its curve then: up to the term itself, or else to the
    last date that leaves one of the set's maturities.
    """
    years, times, weights = scenarios.maturities, scenarios.times - scenarios.times[0], scenarios.weights
    start, logs = scenarios.start, scenarios.path_logs()
    quoted = start.curve.maturities if start else years
    terms, averages = [], []
    for term in np.append(years, quoted[quoted > years[-1]]):
        fits = np.isclose((term - times)[:, None], np.append(0, years), rtol=0, atol=1e-9).any(axis=1)
        for step in np.flatnonzero(fits)[-1:]:
            rest = log_discount(years, scenarios.rates[:, step], np.array([max(term - times[step], 0)]))[:, 0]
            terms.append(term)
            averages.append(weights @ np.exp(logs[:, step] - logs[:, 0] + rest))
    if start and scenarios.shares_start():
        prices = np.exp(start.log_discount(np.array(terms), years))
    else:
        prices = weights @ np.exp(log_discount(years, scenarios.rates[:, 0], np.array(terms)))
    return np.array(terms), prices, np.array(averages)

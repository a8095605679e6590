"""`hull_white`'s speed beside QuantLib's, and how often the report's verdict is wrong."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.measure import best_times, print_table
from benchmarks.peers import quantlib_curves
from benchmarks.tails import made
from ratescape.base.maturities import DEFAULT
from ratescape.generators.swaptions import decay
from ratescape.measures.validation import Validation
from ratescape.sheets.setup import example_curve

SEEDS = range(1, 201)


def without_drift(scenarios, whole=True):
    """A yearly set of the default parameters as a careless generator would make it: with no drift beyond the
    forward rates, or without only the term for rolling over."""
    times, years = scenarios.times[:, None], scenarios.maturities
    loadings, rolling = decay(0.05, years), decay(0.05, 1.0) * decay(0.05, times)
    convexity = loadings * decay(0.1, times) + decay(0.05, times) ** 2
    change = 0.01**2 / 2 * loadings / years * (rolling - whole * convexity)
    return replace(scenarios, rates=np.expm1(np.log1p(scenarios.rates) + change))


def verdicts():
    for antithetic in ("no", "yes"):
        failures = np.zeros(3)
        for seed in SEEDS:
            sound = made(
                generator="hull_white",
                seed=seed,
                antithetic=antithetic,
                hw_equity_volatility=0.2,
                maturities="1Y, 10Y",
            )
            rates = replace(sound, series={})
            failures += [
                bool(Validation(each).failed)
                for each in (sound, without_drift(rates), without_drift(rates, False))
            ]
        yield [antithetic, *(f"{count / len(SEEDS):.1%}" for count in failures)]


def speed():
    (ours,) = best_times(lambda: made(generator="hull_white", scenarios=10_000, step="monthly"), rounds=2)
    start = time.perf_counter()
    quantlib_curves(example_curve(), 500, 360, DEFAULT)
    theirs = 20 * (time.perf_counter() - start)
    return [[f"{ours:.2f}", f"{theirs:.0f}", f"{theirs / ours:.0f}", 20]]


if __name__ == "__main__":
    print_table(["Seconds", "QuantLib, from 500 scenarios times 20", "Times as fast", "Target"], speed())
    print_table(
        ["Antithetic", "Sound sets failed", "No drift: failed", "No term for rolling over: failed"],
        verdicts(),
    )

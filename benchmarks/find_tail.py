"""Find the tail: its errors on results that played no part in its design, attempts to fool it, and its
cost."""

from multiprocessing import Pool

import numpy as np

from benchmarks.awkward import AWKWARD, FOOLERS, one_month
from benchmarks.held_out import HELD_OUT
from benchmarks.measure import best_times, in_new_process, print_table
from benchmarks.tails import LEVELS, made
from ratescape.catalogue import DEFAULTS
from ratescape.measures.statistics import cte
from ratescape.selection import select
from ratescape.tail.search import Search

GENERATORS = ("markov", "academy", "fitted")


def searched(scenarios, truth, runs):
    """The errors in percent of a standard deviation, whether it is settled, and the runs spent."""
    found = Search(scenarios, "high").spend(runs, lambda position: float(truth[position]))
    known = np.where(
        np.isnan(truth), np.nanmax(truth) + 50 * np.nanstd(truth), truth
    )  # the error hides the worst
    errors = [
        100 * abs(cte(found.values, level) - cte(known, level)) / (known.std() or 1) for level in LEVELS
    ]
    return [*errors, found.is_settled, len(found.trials)]


def accurate(generator, seed, count, runs, liabilities=HELD_OUT):
    scenarios = made(generator=generator, seed=seed, scenarios=count)
    return [searched(scenarios, liability(scenarios), runs) for liability in liabilities]


def fooled(generator, seed):
    annual, random = made(generator=generator, seed=seed), np.random.default_rng([seed, len(generator)])
    monthly = made(generator=generator, seed=seed, step="monthly", years=15, maturities="1Y, 5Y, 10Y")
    sets = [monthly if fooler is one_month else annual for fooler in FOOLERS]
    return [searched(own, fooler(own, random), 100) for own, fooler in zip(sets, FOOLERS)]


def settled(rows):
    is_settled = rows[:, 4] > 0
    return [len(rows), int(is_settled.sum()), int((is_settled & ~(rows[:, 3] <= 1)).sum())]


def row(name, rows):
    errors = (f"{each:.2f}" for each in rows[:, :4].mean(axis=0))
    return [name, *errors, f"{rows[:, 5].mean():.0f}", *settled(rows)]


def accuracy(pool):
    for count, runs, seeds in ((1000, 100, (101, 102)), (10_000, 400, (101,))):
        jobs = [(generator, seed, count, runs) for generator in GENERATORS for seed in seeds]
        found = np.reshape(pool.starmap(accurate, jobs, 1), (len(GENERATORS), -1, len(HELD_OUT), 6))
        for generator, rows in zip(GENERATORS, found):
            yield row(f"{runs} of {count:,}, `{generator}`", rows.reshape(-1, 6))
        yield row("The same three, without the range note", found[:, :, :-1].reshape(-1, 6))
    jobs = [(generator, 101, 1000, 100, AWKWARD) for generator in GENERATORS]
    yield row("100 of 1,000, awkward results from the design", np.vstack(pool.starmap(accurate, jobs, 1)))


def fooling(pool, seeds):
    found = np.array(
        pool.starmap(fooled, [(generator, seed) for generator in GENERATORS for seed in seeds], 1)
    )
    return [[fooler.__name__.replace("_", " "), *settled(found[:, at])] for at, fooler in enumerate(FOOLERS)]


def cost():
    scenarios = made()
    truth, by_tails = (
        FOOLERS[0](scenarios, np.random.default_rng(1)),
        DEFAULTS.with_values("", method="tails"),
    )
    ours, theirs = best_times(
        lambda: searched(scenarios, truth, 100), lambda: select(scenarios, by_tails), rounds=2
    )
    yield ["Time for all 100 runs of 1,000, over one `tails` selection's (target 3)", f"{ours / theirs:.1f}"]
    for count in (5000, 20_000):
        job = f"from benchmarks.find_tail import *; accurate('markov', 1, {count}, 200, HELD_OUT[:1])"
        yield [f"Peak GB for 200 runs of {count:,}", f"{in_new_process(job)[1]:.2f}"]


if __name__ == "__main__":
    counts = ["Cases", "Called settled", "Settled, and over 1% out"]
    with Pool(2) as workers:
        print_table(["Runs", "Mean", "CTE 70", "CTE 90", "CTE 98", "Runs spent", *counts], accuracy(workers))
        print_table(
            ["Attempt to fool it", *counts],
            fooling(workers, range(101, 107)),
        )
    print_table(["Cost", "Figure"], cost())

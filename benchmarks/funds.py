"""Subsets of sets with funds, and the speed and memory of `airg`. An argument gives another first seed."""

import sys
import tempfile

import numpy as np

from benchmarks.guarantees import GUARANTEES
from benchmarks.measure import best_times, in_new_process, print_table
from benchmarks.speed import LARGE, simulation
from benchmarks.tails import LEVELS, made
from ratescape.catalogue import DEFAULTS
from ratescape.measures.statistics import cte
from ratescape.selection import select

METHODS = ("matched", "tails", "airg")


def accuracy(first_seed):
    for funds, held in (("US", ["US"]), ("all", ["US", "INT", "AGGR", "BALANCED"])):
        errors = {method: [] for method in METHODS}
        for seed in range(first_seed, first_seed + 8):
            scenarios = made(generator="academy", funds=funds, seed=seed)
            losses = [guarantee(scenarios, fund) for guarantee in GUARANTEES for fund in held]
            for method, own in errors.items():
                subset = select(scenarios, DEFAULTS.with_values("", method=method))
                rows = subset.numbers - 1
                own += [
                    [
                        100 * abs(cte(loss[rows], at, "high", subset.weights) - cte(loss, at)) / loss.std()
                        for at in LEVELS
                    ]
                    for loss in losses
                ]
        mean = {method: np.mean(own, axis=0) for method, own in errors.items()}
        for method, own in mean.items():
            shares = [f" ({share:.2f})" * (method != "airg") for share in own / mean["airg"]]
            yield [funds, f"`{method}`", *(f"{error:.1f}{share}" for error, share in zip(own, shares))]


def speed():
    runs = {"`academy`": {"generator": "academy"}, "`airg`": {"generator": "airg"}}
    runs["`airg` with nine funds"] = {"generator": "airg", "funds": "all"}
    times = best_times(*(simulation(output="par", **LARGE, **run) for run in runs.values()), rounds=2)
    return [
        [name, f"{each:.2f}", f"{each / times[0]:.1f}", target]
        for name, each, target in zip(runs, times, ("", 3, 12))
    ]


def memory():
    with tempfile.TemporaryDirectory() as folder:
        for count in (2500, 10_000):
            settings = f"generator='airg', funds='all', step='monthly', scenarios={count}"
            job = f"ratescape.run('{folder}/set.parquet', {settings})"
            yield [f"{count:,}", f"{in_new_process(f'import ratescape; {job}')[1]:.2f}"]


if __name__ == "__main__":
    header = ["Funds", "Method", "Mean", "CTE 70", "CTE 90", "CTE 98"]
    print_table(header, accuracy(int(sys.argv[1]) if sys.argv[1:] else 101))
    if not sys.argv[1:]:
        print_table(["10,000 x 360 x 10 par yields", "Seconds", "Times `academy`", "Target"], speed())
        print_table(["Monthly scenarios with nine funds, to Parquet", "Peak GB"], memory())

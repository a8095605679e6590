"""Does selecting and then adjusting give what adjusting and then selecting gives? (Christiansen 1995,
section 12)"""

import numpy as np

from benchmarks.liabilities import LIABILITIES
from benchmarks.measure import print_table
from ratescape.catalogue import DEFAULTS
from ratescape.generators import arbitrage, build, engine
from ratescape.measures.statistics import cte
from ratescape.selection import METHODS, select
from ratescape.sheets.setup import example_curve


def compare(method, seed):
    settings = DEFAULTS.with_values("", method=method, seed=seed)
    raw = engine.simulate(build(example_curve(), settings))
    adjusted = arbitrage.adjust(raw)
    subsets = arbitrage.adjust(select(raw, settings)), select(adjusted, settings)
    figures = [np.intersect1d(*(each.numbers for each in subsets)).size]
    losses = {liability: liability(adjusted) for liability in LIABILITIES}
    for subset in subsets:
        figures.append(1e4 * abs(np.subtract(*arbitrage.repricing(subset)[1:])).max())
        errors = [
            100 * abs(cte(each(subset), 0.7, "high", subset.weights) - cte(loss, 0.7)) / loss.std()
            for each, loss in losses.items()
        ]
        figures.append(np.mean(errors))
    return figures


if __name__ == "__main__":
    orders = ("Select, adjust", "Adjust, select")
    header = [
        "Method",
        "Scenarios in common",
        *(f"{order}: {what}" for order in orders for what in ("price error, bp", "CTE 70 error")),
    ]
    means = {method: np.mean([compare(method, seed) for seed in range(1, 21)], axis=0) for method in METHODS}
    print_table(header, [[method, *(f"{each:.1f}" for each in figures)] for method, figures in means.items()])

"""The backtest on US Treasury month ends, and on nine other countries' beside a random walk."""

import numpy as np

from benchmarks.data import DATA, treasury_month_ends
from benchmarks.measure import print_table
from ratescape.catalogue import DEFAULTS
from ratescape.history.backtest import backtest
from ratescape.jobs.inputs import read_history

RIVALS = {
    "fitted": {"generator": "fitted"},
    "academy, the NAIC's point": {"generator": "academy", "reversion_point": "naic"},
    "academy, 3.5%": {"generator": "academy"},
}
OTHERS = ("markov", "kohonen", "lognormal", "wiener", "reverting", "regime")


def scores(history, **values):
    result = backtest(history, DEFAULTS.with_values("", scenarios=4000, **values))
    cases, inside, *_, crps = result.scores()
    return cases, f"{inside:.0%}", f"{result.scores(1)[1]:.0%}", f"{crps:.0f}"


def world():
    """The random walk is `wiener`, with each start's own volatilities."""
    every = {"fitted": [], "wiener": []}

    def row(name, results):
        figures = [
            (
                f"{np.mean([case.inside for case in own]):.0%}",
                f"{1e4 * np.mean([case.crps for case in own]):.0f}",
            )
            for own in results
        ]
        return [name, f"{len(results[0]):,}", *figures[0], *figures[1]]

    for path in sorted((DATA / "world").glob("*.csv")):
        history = read_history(path, DEFAULTS.with_values("", basis="spot"))
        is_quoted = (history.maturities[0] == 1) and np.isfinite(history.quotes[:, 0]).mean() > 0.9
        settings = DEFAULTS.with_values("", scenarios=2000, backtest_maturities=[1 if is_quoted else 2, 10])
        results = [backtest(history, settings.with_values("", generator=name)).cases for name in every]
        for cases, own in zip(every.values(), results):
            cases += own
        yield row(path.stem.replace("-", " ").title(), results)
    yield row("All", list(every.values()))


def main():
    history = treasury_month_ends()
    everyone = RIVALS | {name: {"generator": name} for name in OTHERS}
    rows = [[name, *scores(history, backtest_from=1975, **values)] for name, values in everyone.items()]
    print_table(["Generator", "Cases", "Inside the 90% band", "1-year rate alone", "CRPS, bp"], rows)
    print_table(
        ["Country", "Cases", "`fitted`: inside", "CRPS, bp", "Random walk: inside", "CRPS, bp"], world()
    )


if __name__ == "__main__":
    main()

"""Speed, each job beside its peer in one run: warm, best of several."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from pyesg import AcademyRateModel

from benchmarks.data import DATA
from benchmarks.measure import best_times, in_new_process, print_table
from benchmarks.peers import quantlib_spot
from ratescape.catalogue import DEFAULTS
from ratescape.curves import par
from ratescape.generators import GENERATORS, build, engine
from ratescape.generators.draws import Draws
from ratescape.jobs import inputs, saving
from ratescape.jobs.run import Run
from ratescape.jobs.scenarios import Plan
from ratescape.selection import select
from ratescape.sheets.setup import example_curve
from udfs import FUNCTIONS

CURVE = example_curve()
LARGE = {"scenarios": 10_000, "step": "monthly", "maturities": CURVE.maturities.tolist()}


def simulation(threads=None, **values):
    return lambda: engine.simulate(build(CURVE, DEFAULTS.with_values("", **values)), threads=threads)


def draw_and_fill():
    rates = np.empty((361, 10, 10_000))
    for month in range(361):
        rates[month] = Draws(1, 0, 10_000).normal("academy", month, 3)[0]


def versus(job, peer, target, ours, theirs, rounds=5):
    mine, other = best_times(ours, theirs, rounds=rounds)
    return [job, f"{mine:.3f}", peer, f"{other:.2f}", f"{other / mine:.1f}", target]


def against_peers(folder):
    history = inputs.read_history(DATA / "fed-h15-1962-2024.csv", DEFAULTS)
    each_curve = [(history.maturities[~np.isnan(row)], row[~np.isnan(row)]) for row in history.quotes]
    scenarios = simulation()()
    table, sheets = (
        pd.DataFrame(scenarios.columns()),
        saving.workbook_sheets(Run.of(scenarios, DEFAULTS)),
    )
    yield versus(
        "`academy`, 10,000 x 360 x 10, par yields",
        "pyesg",
        4,
        simulation(generator="academy", output="par", **LARGE),
        lambda: AcademyRateModel().scenarios(1 / 12, 10_000, 360, random_state=1),
    )
    yields = simulation(generator="academy", output="par", **LARGE | {"maturities": DEFAULTS["maturities"]})()
    yield versus(
        "`academy`'s 3.6 million curves of 12 maturities, from par to spot",
        "pyesg's whole run",
        1,
        lambda: yields.to_basis("spot"),
        lambda: AcademyRateModel().scenarios(1 / 12, 10_000, 360, random_state=1),
    )
    yield versus(
        f"Par to spot, {len(each_curve):,} H.15 curves",
        "QuantLib",
        50,
        lambda: par.par_to_spot(history.maturities, history.quotes),
        lambda: [quantlib_spot(*each) for each in each_curve],
        2,
    )
    yield versus(
        "The whole default run to a workbook",
        "`to_excel`, the table alone",
        3,
        lambda: saving.run_to_file(Plan(inputs.gather({})), folder / "ours.xlsx"),
        lambda: table.to_excel(folder / "theirs.xlsx", index=False, engine="openpyxl"),
        3,
    )
    yield versus(
        "`matched`, 50 of 1,000",
        "Writing that workbook",
        1,
        lambda: select(scenarios, DEFAULTS),
        lambda: saving.save_sheets(sheets, folder / "ours.xlsx"),
    )


def generators():
    jobs = {"Drawing three normals a step and filling the array, one thread": draw_and_fill}
    jobs["`academy`, par yields, one thread"] = simulation(1, generator="academy", output="par", **LARGE)
    jobs["`academy`, par yields"] = simulation(generator="academy", output="par", **LARGE)
    jobs |= {
        f"`{name}`": simulation(generator=name, **LARGE) for name in GENERATORS if not GENERATORS[name].kind
    }
    times = best_times(*jobs.values(), rounds=2)
    return [[name, f"{seconds:.2f}", f"{seconds / times[0]:.1f}"] for name, seconds in zip(jobs, times)]


def cell_functions():
    curve, flows = ([CURVE.maturities.tolist()], [CURVE.spot.tolist()]), [[1.5, 4.0, 12.0]]
    given = {
        "RS_FORWARD_RATE": (*curve, 2.0, 9.0),
        "RS_INTERPOLATE": (*curve, flows),
        "RS_PV": (*curve, flows, flows),
        "RS_CONVERT_RATE": (curve[1], 1.0, 2.0),
        "RS_SHAPE_CURVE": (curve[0], 4.0, 0.05),
        "RS_BOND_YTM": (98.0, 0.05, 10.0),
        "RS_REVERSION_POINT": ([[36_526.0 + 30 * month for month in range(600)]], [[0.04] * 600]),
        "RS_CTE": (curve[1], 0.7),
        "RS_SCENARIO": (*curve, 1.0, 17.0),
        "RS_RATE_MOMENTS": (0.045, 0.05, 0.3, 0.2, 30.0),
    }
    calls = {
        name: partial(FUNCTIONS[name], *given.get(name, curve))
        for name in FUNCTIONS
        if name != "RS_SCENARIO_RATES"
    }
    calls["RS_SHAPE_CODE from par yields"] = partial(FUNCTIONS["RS_SHAPE_CODE"], *curve, "auto", "par")
    times = {name: min(timeit.repeat(call, number=50, repeat=7)) * 20 for name, call in calls.items()}
    return [[name, f"{times[name]:.2f}"] for name in sorted(times, key=times.get, reverse=True)[:5]]


def button_imports():
    """What a button imports, in a new process, with xlwings loaded as we load it and as it loads itself."""
    button = "import addin.press, addin.excel.macros"
    ours, plain = best_times(
        lambda: in_new_process(f"{button}; from addin.excel import native; native.import_xlwings()"),
        lambda: in_new_process(f"{button}, xlwings"),
    )
    return [[f"{ours:.2f}", f"{plain:.2f}", f"{ours / plain:.2f}"]]


def main():
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["Job", "Seconds", "Peer", "Seconds", "Times as fast", "Target"], against_peers(Path(folder))
        )
    print_table(["10,000 x 360 x 10, spot rates unless said", "Seconds", "Times the first row"], generators())
    print_table(["Slowest cell functions, one curve", "Milliseconds"], cell_functions())
    print_table(["A button's imports, seconds", "With a plain import of xlwings", "Ratio"], button_imports())


if __name__ == "__main__":
    main()

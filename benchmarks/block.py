"""A block of policies beside its rivals, on the block template's monthly deferred annuity.

    python -m benchmarks.block [rivals] [cores] [scaling] [lifelib] [one_policy] [unread]

The cost of a further policy or scenario is the difference between two runs, over the difference in their
size.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import lifelib as lifelib_package
import numba
import numpy as np
import pandas as pd

import ratescape
from benchmarks import run_model
from benchmarks.measure import in_new_process
from ratescape.jobs import saving
from ratescape.sheets.model import Sheet
from tests.model.block.by_hand import block_by_hand, monthly
from workbook_templates import block
from workbook_templates import block_values as basis

SCENARIOS = 1000
COLUMNS = ("Age", "Term", "Fund", "Guarantee", "Credited")
JOB = {
    "link": "Earned",
    "outputs": ["Reserve", "Payments"],
    "total": ["Deficiencies", "Starting_assets"],
    "input": [f"Annuity!B{row}={column}" for row, column in enumerate(COLUMNS, 6)],
    "cross_check": False,
}


def files(folder: Path, count: int, *more: Sheet) -> tuple[str, str]:
    """The model, and a CSV of that many policies."""
    saving.save_sheets([*block.sheets(1), *more], folder / "model.xlsx")
    pd.DataFrame([each[2:] for each in basis.invented(count)], columns=COLUMNS).to_csv(
        folder / f"{count}.csv", index=False
    )
    return str(folder / "model.xlsx"), str(folder / f"{count}.csv")


def timed(clock, work, rounds=2):
    """The least time of some rounds, and the result."""
    times = []
    for _ in range(rounds):
        began, found = clock(), work()
        times.append(clock() - began)
    return min(times), found


def further(folder: Path, clock, sizes: tuple[int, int], **more) -> tuple[float, np.ndarray]:
    """The seconds for a further policy, and the reserves of the smaller block."""
    spent = []
    for model, policies in (files(folder, count) for count in sizes):
        spent.append(
            timed(
                clock,
                lambda model=model, policies=policies: ratescape.run_model(
                    model, policies=policies, **JOB, **more
                ),
            )
        )
    return (spent[1][0] - spent[0][0]) / (sizes[1] - sizes[0]), spent[0][1].Reserve.to_numpy()


@numba.njit(error_model="numpy")
def compiled_by_hand(policies, earned, mortality):
    """One loop, with the scenarios innermost so that it is vectorised. Returns as `block_by_hand` does."""
    months, count = earned.shape
    growth, factors = (1 + earned) ** (1 / 12), np.empty((months, count))
    for at in range(months):
        factors[at] = (factors[at - 1] if at else np.ones(count)) / growth[at]
    deficiencies, payments = np.zeros((months + 1, count)), np.zeros(count)
    for age, term, start, guarantee, first in policies:
        credited, alive, fund, assets = (
            np.full(count, first),
            np.ones(count),
            np.full(count, start),
            np.full(count, start),
        )
        deficiencies[0] -= start * basis.CHARGE
        for at in range(int(12 * term)):
            dying, stays = mortality[int(age) + at // 12 - 40] / 12, 1.0 * (at < 12 * term - 1)
            charge = basis.CHARGE * max(0.0, 1 - (at + 1) // 12 / basis.CHARGE_YEARS)
            for each in range(count):
                target, before = earned[at, each] - basis.SPREAD, alive[each]
                rate = max(guarantee, credited[each] + basis.SPEED * (target - credited[each]))
                lapsing = (
                    min(basis.MOST_LAPSE, basis.BASE_LAPSE + basis.SENSITIVITY * max(0.0, target - rate)) / 12
                )
                held, after = fund[each] * (1 + rate / 12), before * (1 - dying - lapsing) * stays
                paid = held * (before - after - before * lapsing * charge) + before * (basis.EXPENSE / 12)
                left = assets[each] * growth[at, each] - paid
                credited[each], alive[each], fund[each], assets[each] = rate, after, held, left
                payments[each] += paid * factors[at, each]
                deficiencies[at + 1, each] += (after * held * (1 - charge) - left) * factors[at, each]
        left_over = assets * factors[int(12 * term) - 1]
        for at in range(int(12 * term) + 1, months + 1):
            deficiencies[at] -= left_over
    return policies[:, 2].sum() + np.array([deficiencies[:, each].max() for each in range(count)]), payments


def rivals(folder: Path) -> None:
    ours, reserves = further(folder, time.process_time, (1000, 21_000))
    earned = monthly(
        ratescape.generate().pivot(index="scenario", columns="year", values="1Y").to_numpy(), 360
    )
    policies = basis.invented(1000)
    table = np.array([each[2:] for each in policies], float)
    for name, work in (
        ("NumPy", lambda: block_by_hand(policies, earned)),
        ("one compiled loop", lambda: compiled_by_hand(table, earned, basis.MORTALITY)),
    ):
        seconds, (right, _) = timed(time.process_time, work)
        assert np.allclose(reserves, right, rtol=1e-10)
        print(
            f"A further policy: {ours * 1000:.2f} ms, which is {ours / seconds * 1000:.2f} times {name} by "
            "hand."
        )


def cores(folder: Path) -> None:
    """Whole runs, with their reading and linking. The two take turns, since the machine's speed drifts."""
    model, policies = files(folder, 40_000)
    seconds = {1: [], 2: []}
    for workers in (1, 2, 1, 2):
        began = time.perf_counter()
        ratescape.run_model(model, policies=policies, workers=workers, **JOB)
        seconds[workers].append(time.perf_counter() - began)
    one, two = min(seconds[1]), min(seconds[2])
    print(f"40,000 policies: {one:.1f} s on one core. Two are {one / two:.2f} times as fast.")


def _alone(model: str, **job) -> tuple[float, float]:
    return in_new_process(f"import ratescape\nratescape.run_model({model!r}, **{job!r})")


def scaling(folder: Path) -> None:
    (small, memory), (large, most) = (
        _alone(model, policies=policies, **JOB)
        for model, policies in (files(folder, count) for count in (10_000, 100_000))
    )
    print(
        f"10,000 policies: {small:.1f} s and {memory:.2f} GB. 100,000: {large / small:.1f} times as long, "
        f"and {most:.2f} GB."
    )


def lifelib(folder: Path) -> None:
    library = Path(lifelib_package.__file__).parent / "libraries" / "basiclife"
    job = {
        "link": "discount_curve!C8:C157",
        "outputs": "prot_model!B11",
        "hold": "prot_model!L5",
        "cross_check": False,
    }
    job["policies"] = str(library / "BasicTerm_M" / "model_point_table.xlsx")
    (one, _), (many, memory) = (
        _alone(str(library / "basic_term_sample.xlsx"), scenarios=count, **job) for count in (1, SCENARIOS)
    )
    print(
        f"lifelib: {one:.1f} s on one scenario. 1,000 take {many / one:.2f} times as long, and {memory:.2f} "
        "GB."
    )


def one_policy(folder: Path) -> None:
    model = run_model.write_model(folder / "one.xlsx", 36_000)
    theirs = run_model.bare_on(model, 200)["each"]
    few, many = (run_model.command(model, count, "--no-cross-check")[0] for count in (20_000, 100_000))
    ours = (many - few) / 80_000
    print(
        f"A further scenario of 36,000 formulas: {ours * 1e6:.0f} microseconds, {theirs / ours:.0f} times "
        "as fast as LibreOffice."
    )


def unread(folder: Path) -> None:
    data = Sheet("Data")
    data.add([[f"Line {row}", *range(row, row + 9)] for row in range(200_000)])
    (without, memory), (both, more) = (
        _alone(model, policies=policies, **JOB)
        for model, policies in (files(folder, 100, *sheets) for sheets in ((), [data]))
    )
    print(f"200,000 rows that nothing reads add {both - without:.1f} s and {1000 * (more - memory):.0f} MB.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as temporary:
        for part in sys.argv[1:] or ("rivals", "cores", "scaling", "lifelib", "one_policy", "unread"):
            globals()[part](Path(temporary))

"""Time and memory as sets grow. It needs 10 GB of free disk for a few minutes."""

import hashlib
import tempfile
from pathlib import Path

from benchmarks.measure import best_times, in_new_process, print_table
from ratescape.catalogue import DEFAULTS
from ratescape.files.scenarios import writer as scenario_writer
from ratescape.generators import build, engine
from ratescape.jobs import inputs, saving
from ratescape.jobs.scenarios import Plan
from ratescape.selection import select
from ratescape.sheets.setup import example_curve


def plan(scenarios, **values):
    return Plan(inputs.Inputs(example_curve(), DEFAULTS.with_values("", scenarios=scenarios, **values)))


def growth(folder):
    sets = {count: plan(count).generate() for count in (1000, 10_000)}
    jobs = {
        "Generate": (10_000, lambda count: plan(count).generate()),
        "Generate, stratified": (10_000, lambda count: plan(count, stratified="yes").generate()),
        "Generate to CSV": (10_000, lambda count: saving.run_to_file(plan(count), folder / "set.csv")),
        "Select 50": (1000, lambda count: select(sets[count], DEFAULTS)),
        "Whole run to a workbook": (1000, lambda count: saving.run_to_file(plan(count), folder / "set.xlsx")),
    }
    for name, (count, job) in jobs.items():
        few, many = best_times(
            lambda job=job, count=count: job(count), lambda job=job, count=count: job(10 * count), rounds=3
        )
        yield [name, f"{count:,}", f"{few:.2f}", f"{many:.2f}", f"{many / few:.1f}"]


def command(arguments):
    seconds, gigabytes = in_new_process(f"from addin.cli.commands import main; main({arguments!r})")
    return f"{seconds:.0f}", f"{gigabytes:.2f}"


def digest(path):
    with path.open("rb") as file:
        found = hashlib.file_digest(file, "sha256").digest()
    path.unlink()
    return found


def memory(folder):
    table, monthly = str(folder / "set.csv"), ["--set", "scenarios=10000", "--set", "step=monthly"]
    yield [
        "200 of 10,000 monthly scenarios, generated, to a workbook",
        *command(["run", *monthly, "--set", "subset=200", "-o", str(folder / "monthly.xlsx")]),
    ]
    stored = str(folder / "monthly-scenarios.csv")
    yield [
        "200 of 10,000 monthly scenarios, read from CSV",
        *command(["select", stored, "--size", "200", "-o", table]),
    ]
    streamed = command(["run", "--set", "scenarios=1000000", "-o", table])
    expected = digest(Path(table))
    # The same million from arrays of 400,000, the most that is held at once.
    model = build(example_curve(), DEFAULTS.with_values("", scenarios=1_000_000))
    parts = (
        engine.simulate(model, first, min(400_000, 1_000_000 - first))
        for first in range(0, 1_000_000, 400_000)
    )
    scenario_writer.write_csv(parts, Path(table))
    same = "the same bytes as" if digest(Path(table)) == expected else "NOT THE SAME AS"
    yield [f"A million annual scenarios streamed to CSV ({same} when made in memory)", *streamed]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print_table(
            ["Job", "Scenarios", "Seconds", "Seconds for ten times as many", "Ratio"], growth(Path(temporary))
        )
        print_table(["Command", "Seconds", "Peak GB"], memory(Path(temporary)))

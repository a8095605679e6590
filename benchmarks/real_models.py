"""The cost of each further scenario on published models: the built-in engine, LibreOffice and two peers.

    python -m benchmarks.real_models LIST.json [PYTHON]

The list has a workbook, its flat rate and an output for each model: [["a.xlsx", "Inputs!B2", "Sums!F24"]].
PYTHON is one that has pycel and formulas. LibreOffice and the peers only set the one flat rate of the
unlinked model, which is less work than the engine does along each path.
"""

import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

import ratescape
from benchmarks.run_model import SET, bare_loop
from ratescape.model.calc.batch import Batch

COUNT = 10_000
_PEERS = """
import logging, os, sys, time
logging.disable()
path, rate, output, name = sys.argv[1:]
if name == "pycel":
    from pycel import ExcelCompiler
    model = ExcelCompiler(path)
    model.evaluate(output)
    def run(value):
        model.set_value(rate, value)
        return model.evaluate(output)
else:
    import formulas
    def named(place):
        sheet, cell = place.split("!")
        return f"'[{os.path.basename(path)}]{sheet.upper()}'!{cell}"
    run = formulas.ExcelModel().loads(path).finish().compile([named(rate)], [named(output)])
began = time.perf_counter()
for step in range(10):
    run(0.03 + step / 1000)
print((time.perf_counter() - began) / 10)
"""


def engine_seconds(path: str, rate: str, output: str) -> float:
    spent, columns = [], Batch.columns

    def timed(*given: object) -> object:
        began, found = time.perf_counter(), columns(*given)
        spent.append(time.perf_counter() - began)
        return found

    Batch.columns = timed
    try:
        ratescape.run_model(path, COUNT, link=rate, outputs=output, engine="builtin", **SET)
    finally:
        Batch.columns = columns
    return max(spent) / COUNT


def peer_seconds(python: str, *model: str) -> float:
    """Of the faster. One that fails, or takes over a minute, does not count."""
    found = []
    for name in ("pycel", "formulas"):
        try:
            done = subprocess.run(
                [python, "-c", _PEERS, *model, name], capture_output=True, timeout=60, check=True
            )
            found.append(float(done.stdout.split()[-1]))
        except subprocess.SubprocessError:
            continue
    return min(found, default=float("nan"))


if __name__ == "__main__":
    ratios = []
    models = json.loads(Path(sys.argv[1]).read_text())
    for path, rate, output in models:
        ours, rates = engine_seconds(path, rate, output), [[[0.03 + step / 1e4]] for step in range(300)]
        ratios.append(bare_loop(path, rate.split("!"), rates, output.split("!"))["each"] / ours)
        peer = (
            f"; the faster peer {peer_seconds(sys.argv[2], path, rate, output) / ours:.0f} times"
            if sys.argv[2:]
            else ""
        )
        print(
            f"{path}: {ours * 1e6:.1f} microseconds; LibreOffice {ratios[-1]:.0f} times as long{peer}.",
            flush=True,
        )
    print(f"The median is {statistics.median(ratios):.0f} times as fast as LibreOffice.")

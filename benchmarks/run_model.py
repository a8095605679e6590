"""run-model beside a bare LibreOffice loop, on a monthly model whose formulas all depend on the rates.

    python -m benchmarks.run_model [hosts] [engine] [scaling]

LibreOffice's time for 10,000 scenarios is its opening, plus 10,000 times the mean of 100.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

import ratescape
from benchmarks.measure import in_new_process
from ratescape.model.evaluators import installed
from ratescape.model.evaluators.journal import Journal
from tests.model.models import edited_xml

MONTHS = 360
SET = {"generator": "fitted", "maturities": "1Y,10Y"}
FLAGS = ["--link", "Model!B3:B362", "--output", "Value=Model!A1", "--yes", "--set", "generator=fitted"]
FLAGS += ["--set", "maturities=1Y,10Y"]


def write_model(path: Path, formulas: int) -> Path:
    """Blocks of deferred annuities, each with a credited rate, a lapse rate, a fund and a profit. It is
    stored with its values, as Excel would save it."""
    rate, blocks, total = 0.04, round(formulas / MONTHS / 4), 0.0
    factors = (1 + rate) ** (-np.arange(1, MONTHS + 1) / 12)
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Model")
        sheet.write_row(1, 0, ["Month", "Earned rate, a year", 1])
        for month, row in enumerate(range(3, MONTHS + 3)):
            sheet.write_row(row - 1, 0, [month + 1, rate])
            sheet.write_formula(row - 1, 2, f"=C{row - 1}/(1+B{row})^(1/12)", None, factors[month])
        for block in range(blocks):
            left, floor, fund, value = 3 + 4 * block, 0.01 + block / 5000, 1000.0, 0.0
            credit, lapse, held, profit = (xl_col_to_name(left + at) for at in range(4))
            sheet.write_row(0, left, [floor])
            sheet.write_number(1, left + 2, fund)
            for month, row in enumerate(range(3, MONTHS + 3)):
                credited = max(floor, rate - 0.01)
                lapsed = 0.004 + 0.1 * (rate - credited) if rate > credited else 0.004
                gain, fund = (
                    fund * (rate - credited) / 12 * factors[month],
                    fund * (1 + credited / 12) * (1 - lapsed),
                )
                value += gain
                cells = {
                    f"=MAX({credit}$1,$B{row}-0.01)": credited,
                    f"=IF($B{row}>{credit}{row},0.004+0.1*($B{row}-{credit}{row}),0.004)": lapsed,
                    f"={held}{row - 1}*(1+{credit}{row}/12)*(1-{lapse}{row})": fund,
                    f"={held}{row - 1}*($B{row}-{credit}{row})/12*$C{row}": gain,
                }
                for at, (formula, stored) in enumerate(cells.items()):
                    sheet.write_formula(row - 1, left + at, formula, None, stored)
            sheet.write_formula(MONTHS + 2, left + 3, f"=SUM({profit}3:{profit}{MONTHS + 2})", None, value)
            total += value
        sheet.write_formula("A1", f"=SUM({MONTHS + 3}:{MONTHS + 3})", None, total)
    return edited_xml(path, lambda name, text: text.replace('fullCalcOnLoad="1"', ""))


def bare_loop(path: Path, rates: tuple[str, str], scenarios: list, output: tuple[str, str]) -> dict:
    python, _, soffice = installed.find("libreoffice").command
    words = [python, str(Path(__file__).with_name("bare_loop.py")), soffice]
    asked = json.dumps([str(path), rates, scenarios, output])
    return json.loads(subprocess.run(words, input=asked, capture_output=True, text=True, check=True).stdout)


def bare_on(model: Path, count: int) -> dict:
    short = ratescape.generate(scenarios=count, **SET)["1Y"].to_numpy().reshape(count, -1)[:, :30]
    return bare_loop(
        model, ("Model", "B3:B362"), np.repeat(short, 12, 1)[..., None].tolist(), ("Model", "A1")
    )


def command(
    model: Path, count: int, *flags: str, hides_programs: bool = False
) -> tuple[float, float, np.ndarray]:
    """Its seconds, its most memory in GB, and its results."""
    out = model.with_name("out.csv")
    words = ["run-model", str(model), *FLAGS, "--set", f"scenarios={count}", *flags, "-o", str(out)]
    hiding = "import os; os.environ['PATH'] = ''\n" * hides_programs
    seconds, memory = in_new_process(f"{hiding}from addin.cli.commands import main\nmain({words!r})")
    return seconds, memory, pd.read_csv(out).Value.to_numpy()


def seconds_a_scenario(model: Path, workers: int) -> float:
    """Once the programs have opened the model."""
    times, add = [], Journal.add
    Journal.add = lambda *given: times.append(time.perf_counter()) or add(*given)
    ratescape.run_model(
        model, 300, link=FLAGS[1], outputs=FLAGS[3], engine="libreoffice", workers=workers, **SET
    )
    Journal.add = add
    return (times[-1] - times[-201]) / 200


def hosts(folder: Path) -> None:
    model = write_model(folder / "hosts.xlsx", 50_000)
    bare, (one, two) = bare_on(model, 200)["each"], (seconds_a_scenario(model, each) for each in (1, 2))
    print(
        f"A scenario takes {bare * 1000:.0f} ms in the bare loop, and {one / bare:.2f} times that in "
        "run-model."
    )
    print(f"Two workers are {one / two:.2f} times as fast as one.")


def engine(folder: Path) -> None:
    model = write_model(folder / "large.xlsx", 100_000)
    bare = bare_on(model, 100)
    theirs = bare["opening"] + 10_000 * bare["each"]
    for words, hides in (("with LibreOffice's check", False), ("with no program installed", True)):
        seconds, memory, values = command(model, 10_000, hides_programs=hides)
        assert np.allclose(values[:100], bare["values"], rtol=1e-9)
        print(
            f"100,000 formulas and 10,000 scenarios, {words}: {seconds:.1f} s, which is "
            f"1/{theirs / seconds:.0f} of LibreOffice's {theirs:,.0f} s; {memory:.2f} GB."
        )


def scaling(folder: Path) -> None:
    small, large = (write_model(folder / f"{size}.xlsx", size) for size in (10_000, 100_000))
    base, more, larger = (
        command(*each, hides_programs=True) for each in ((small, 10_000), (small, 100_000), (large, 10_000))
    )
    held = 90_000 * 31 * 2 * 8 / 1e9
    print(
        f"Ten times the scenarios take {more[0] / base[0]:.1f} times as long, and {more[1] - base[1]:.2f} "
        f"GB more; their rates are {held:.2f} GB."
    )
    print(f"Ten times the formulas take {larger[0] / base[0]:.1f} times as long.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for part in sys.argv[1:] or ("hosts", "engine", "scaling"):
            globals()[part](Path(temporary))

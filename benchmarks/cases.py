"""Ten cases beside one run, on one policy of the block template and 1,000 scenarios.

python -m benchmarks.cases
"""

import time
import warnings

import pandas as pd

import ratescape
from benchmarks.block import timed
from tools.rebuild import ROOT

MODEL = ROOT / "workbook_templates" / "block.xlsx"
JOB = {"link": "Earned", "outputs": "Reserve", "cross_check": False}
CASES = pd.DataFrame(
    [
        (f"E{row} times {factor}", f"Annuity!E{row}", "times", factor)
        for row in range(4, 9)
        for factor in (0.9, 1.1)
    ],
    columns=["case", "input", "how", "value"],
)


def main() -> None:
    warnings.simplefilter("ignore", ratescape.RatescapeNote)
    one, _ = timed(time.perf_counter, lambda: ratescape.run_model(MODEL, **JOB))
    with_cases, _ = timed(time.perf_counter, lambda: ratescape.run_model(MODEL, cases=CASES, **JOB))
    print(f"One run: {one:.1f} s. With ten cases: {with_cases / one:.1f} times as long.")


if __name__ == "__main__":
    main()

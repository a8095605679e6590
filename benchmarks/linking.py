"""The time that Link takes for each use of a flat rate.

    python -m benchmarks.linking [ROWS ...]

Each model is monthly, with a row for each month: present values that are added up, or NPV filled down.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import openpyxl

import ratescape

FORMULAS = {
    "present values": "=B{row}/(1+$B$1)^(A{row}/12)",
    "NPV filled down": "=NPV((1+$B$1)^(1/12)-1,B{row}:B${last})",
}


def seconds(formula: str, rows: int, folder: Path) -> float:
    """Of a whole run on three scenarios, which is nearly all Link's."""
    book, last = openpyxl.Workbook(), rows + 2
    book.active.title = "Model"
    book.active.append(["Interest", 0.04, "=C3" if "NPV" in formula else f"=SUM(C3:C{last})"])
    book.active.append(["Month", "Paid", "Value"])
    for row in range(3, last + 1):
        book.active.append([row - 2, 100, formula.format(row=row, last=last)])
    book.save(folder / "model.xlsx")
    began = time.process_time()
    ratescape.run_model(
        folder / "model.xlsx", link="Model!B1", outputs="Model!C1", scenarios=3, cross_check=False
    )
    return time.process_time() - began


def main(sizes: list[int]) -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for name, formula in FORMULAS.items():
            seconds(formula, 30, Path(folder))  # the first run pays for imports
            times = [seconds(formula, rows, Path(folder)) for rows in sizes]
            for rows, spent in zip(sizes, times):
                print(
                    f"{name}, {rows:,} rows: {1000 * spent / rows:.1f} ms a use, {spent / times[0]:.1f} "
                    "times the first"
                )


if __name__ == "__main__":
    main(list(map(int, sys.argv[1:])) or [300, 1200])

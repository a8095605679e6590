"""The bare UNO loop that run-model is measured against. It runs in LibreOffice's own Python.

It reads one line of JSON: a workbook, the range to set, each scenario's rows for it, and the cell to read.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "ratescape" / "model" / "evaluators"))
from bridge import Office


def main() -> None:
    path, (sheet, address), scenarios, (its_sheet, output) = json.loads(sys.stdin.readline())
    began, office = time.perf_counter(), Office(sys.argv[1], Path(tempfile.mkdtemp()))
    try:
        office.open(path, False)
        rates = office.document.Sheets.getByName(sheet).getCellRangeByName(address)
        result = office.document.Sheets.getByName(its_sheet).getCellRangeByName(output)
        opened, values = time.perf_counter(), []
        for rows in scenarios:
            rates.setDataArray(tuple(map(tuple, rows)))
            values.append(result.getDataArray()[0][0])
        each = (time.perf_counter() - opened) / len(scenarios)
        print(json.dumps({"opening": opened - began, "each": each, "values": values}))
    finally:
        office.end(True)


if __name__ == "__main__":
    main()

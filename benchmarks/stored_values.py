"""Tries the built-in engine on the values that Excel stored in a folder of workbooks.

    python -m benchmarks.stored_values FOLDER

Every formula is calculated from the stored values of the cells that it reads: once on plain numbers, and once
with each number as a vector of scenarios. A workbook that Excel did not save is left out.
"""

import re
import sys
from collections import Counter
from itertools import chain
from pathlib import Path

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.files.package import Package
from ratescape.model.book.model_file import read_model
from ratescape.model.book.values import Declined, agree, shown
from ratescape.model.calc.engine import tolerance_of
from ratescape.model.calc.formulas import Formulas, extent_of, raising
from ratescape.model.calc.values import listed


def is_saved_by_excel(path: Path) -> bool:
    package = Package(path.name, path.read_bytes())
    parts = package.related("", "extended-properties")
    said = b"".join(map(package.archive.read, parts))
    is_excels = re.search(rb"<Application>Microsoft( Macintosh)? Excel", said)
    return bool(is_excels and b"rupBuild" in package.archive.read(package.workbook))


def tried(contents, as_vectors: bool) -> tuple[dict, dict]:
    """The formulas that were declined, and those that differ."""
    values, declined, differing = dict(contents.values), {}, {}
    for cell in contents.formulas if as_vectors else ():
        if type(values.get(cell)) in (float, bool):
            values[cell] = np.array([values[cell]] * 2)
    formulas = Formulas(contents)
    frame = formulas.frame(values, extent_of(chain(contents.values, contents.formulas)))
    frame.keeps = lambda ref: True
    with raising():
        for cell in contents.formulas:
            try:
                results = formulas.results(frame, cell, formulas.step(cell))
            except Declined as reason:
                declined[cell] = str(reason)
                continue
            for at, result in results:
                found, stored = listed(result, 2)[1], contents.values.get(at, "")
                if not agree(found, stored, tolerance_of(formulas, cell)):
                    differing[at] = f"{contents.text(cell)} gives {shown(found)}, not {shown(stored)}"
    return declined, differing


def main(folder: Path) -> None:
    totals = Counter()
    for path in sorted(folder.glob("*.xls[xm]")):
        try:
            model = read_model(path)
        except RatescapeError as error:
            print(error)
            continue
        contents = model.contents
        if not (contents.formulas and contents.is_calculated and is_saved_by_excel(path)):
            continue
        declined, differing = tried(contents, False)
        differing |= tried(contents, True)[1]
        print(f"{path.name}: {len(contents.formulas):,} formulas, {len(differing)} differ")
        for reason, count in Counter(declined.values()).most_common(4):
            print(f"    {count:,} declined: {reason}")
        for cell, words in list(differing.items())[:3]:
            print(f"    {cell}: {words[-250:]}")
        totals.update(workbooks=1, whole=not declined, formulas=len(contents.formulas))
        totals.update(declined=len(declined), differing=len(differing))
    print(dict(totals))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Seeded random formulas, each on several sets of inputs at once, against LibreOffice on one set at a time.

The formulas keep away from these, where LibreOffice is known to differ from Excel:
- it has no logical type, so TRUE counts as 1 in a range, and equals 1 in a comparison;
- it gives other error codes, so any error is taken to equal any other;
- 0^0 is 1 there, and a negative number has odd roots;
- it makes any sum that nearly cancels 0, where Excel does so only to a formula's last;
- it refuses a rate of -100% or less in other ways, so rates are kept small.
"""

import math
import random

import openpyxl
import pytest

from ratescape.model.book.values import Declined, Error
from tests.model.calc.books import book, run

TABLE = {"E1:E5": [-3, -1, 0, 2, 4], "F1:F5": [5, "text", None, 1.5, -2], "G1:G5": [1, 2.5, -4, 0, 7]}
FORMS = [
    *(f"(@{sign}@)" for sign in "+-*/"),
    *(f"{name}(@)" for name in ("ABS", "INT", "SIGN", "SQRT", "LN", "NORMSDIST", "-", "TRUNC")),
    *(f"{name}(@,@,F1:G5)" for name in ("SUM", "MIN", "MAX", "AVERAGE", "MEDIAN", "STDEV", "SUMSQ")),
    *(f"{name}(@,1)" for name in ("ROUND", "ROUNDUP", "ROUNDDOWN")),
    *(f"IF(@{sign}@,@,@)" for sign in ("<", ">=", "=", "<>")),
    *(f"{name}(#/50,7,@,@,1)" for name in ("PV", "FV", "PMT")),
    "@%",
    "(1+ABS(@))^#",
    "MOD(#,#)",
    "EXP(#/3)",
    "IFERROR(@,@)",
    "IF(AND(#>0,OR(#<1,NOT(#=2))),@,@)",
    "CHOOSE(ABS(#)+1,@,@,@)",
    "NPV(#/50,A1:C1,G1:G5)",
    "VLOOKUP(#,E1:G5,3)",
    "VLOOKUP(#,E1:G5,3,FALSE)",
    "MATCH(#,E1:E5)",
    "MATCH(#,A1:C1,0)",
    "LOOKUP(#,E1:E5,G1:G5)",
    "INDEX(G1:G5,ABS(#)+1)",
    'SUMIF(E1:E5,">"&#,G1:G5)',
    'COUNTIFS(E1:E5,"<="&#,G1:G5,"<>0")',
    'AVERAGEIF(A1:C1,">0")',
    "SUMPRODUCT((E1:E5>#)*G1:G5*#)",
    "SUMPRODUCT(MMULT(A1:C1,G1:G3))",
    "PERCENTILE(A1:C1,0.3)",
    "LARGE(A1:C1,2)",
    "MONTH(EDATE(DATE(2024,1,31),INT(#)))",
    "YEARFRAC(DATE(2023,2,15),DATE(2024,5,9)+INT(#)*40,1)",
]


def formula(chance, depth):
    leaf = chance.choice(["A1", "B1", "C1", "A1", "B1", "2", "0.5", "G2"])
    if not depth:
        return leaf
    pieces = {"@": lambda: formula(chance, chance.randrange(depth)), "#": lambda: formula(chance, 0)}
    return "".join(pieces[each]() if each in pieces else each for each in chance.choice(FORMS))


@pytest.mark.thorough
@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.thorough)])
def test_random_formulas_give_what_libreoffice_does(seed, recalculate, tmp_path):
    chance = random.Random(seed)
    formulas = ["=" + formula(chance, 3) for _ in range(500 * seed**2)]
    cases = [[chance.choice([-2.25, -1, 0, 0.5, 1, 2, 3.75]) for _ in range(3)] for _ in range(6)]
    theirs = openpyxl.Workbook()
    for number, inputs in enumerate(cases):
        sheet = theirs.create_sheet(f"Case{number}")
        for (_, row, column), held in book(TABLE | {"A1:C1": inputs}).values.items():
            sheet.cell(row + 1, column + 1, held)
        for row, text in enumerate(formulas, 1):
            sheet.cell(row, 10, text)
    theirs.save(tmp_path / "random.xlsx")
    sheets = openpyxl.load_workbook(recalculate(tmp_path / "random.xlsx")[0], data_only=True).worksheets[1:]
    declined = 0
    for row, text in enumerate(formulas, 1):
        try:
            ours = run(book(TABLE | {"J1": text}), "J1", **dict(zip(("A1", "B1", "C1"), zip(*cases))))
        except Declined:
            declined += 1
            continue
        for found, sheet, inputs in zip(ours, sheets, cases):
            right = sheet.cell(row, 10).value
            if isinstance(found, Error):
                assert str(right).startswith("#"), (text, inputs)
            else:
                assert not isinstance(right, str), (text, inputs)
                assert math.isclose(found, right, rel_tol=1e-9, abs_tol=1e-9), (text, inputs)
    assert declined < len(formulas) / 50

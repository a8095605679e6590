"""Whatever varies by scenario, and however its kind varies, each scenario must get what it gets alone."""

import random
import zlib

import numpy as np
import pytest

from ratescape.base.grid import Area
from ratescape.model.book import parsing
from ratescape.model.book.tree import ArrayConstant, Call, Range, walk, written
from ratescape.model.book.values import Declined, agree
from ratescape.model.calc import operators
from ratescape.model.calc.branching import CHOICES
from ratescape.model.calc.functions import FUNCTIONS
from tests.helpers import some_quick
from tests.model.calc.books import book, cell, run, value
from tests.model.calc.examples import EXAMPLES, SHEET

SCENARIOS = [1, 2, 3, 4, 1]
"""The values of K1, by which each argument is chosen."""
SINGLE = [
    "0",
    "-1",
    "2",
    "0.5",
    "TRUE",
    "FALSE",
    '"x"',
    '""',
    '"3"',
    "#N/A",
    "1/0",
    "D2",
    "D3",
    "D4",
    "A2",
    "K1",
    "K1>2",
]
RANGES = ["A1:A4", "C1:C4", "D1:D4", "B1:B4", "A2:A3", "M1:M4", "N1:N4", "A1:C4", "A2", "D2", "7"]
VARYING = {"M1:M4": "=A1*$K$1-5", "N1:N4": '=CHOOSE(MOD($K$1+ROW(),4)+1,A1,"x",$D$2,$K$1>1)'}
OPERATORS = [f"A2{sign}C1" for sign in operators.BINARY] + [
    "-A2",
    "A2%",
    "SUM(A1:A4*C1:C4)",
    "SUM(A1:INDEX(A1:A4,3))",
]
FORMULAS = [*EXAMPLES, *OPERATORS]


def variations(formula, chance):
    """Yields sheets on which one argument, and sometimes a second, differs by scenario."""
    tree, home = parsing.parse("=" + formula, 98, 25), cell("Z99")
    arguments = [each for call in walk(tree) if isinstance(call, Call) for each in call.args]
    for argument in arguments:
        for _ in range(4):
            cells, texts = dict(SHEET | VARYING), {}
            for number, each in enumerate([argument, *chance.sample(arguments, chance.random() < 0.3)]):
                texts[id(each)] = varied(each, written(each, home), number, cells, chance)
            yield cells, "=" + written(tree, home, lambda node, texts=texts: texts.get(id(node)))


def varied(node, own, number, cells, chance):
    def chosen(own, others):
        ways = [own, *chance.sample(others, 3)]
        chance.shuffle(ways)
        return f"CHOOSE(K1,{','.join(ways)})"

    if isinstance(node, ArrayConstant):  # put in cells, of which one varies
        area, items = (
            Area(20 + 10 * number, 0, len(node.rows), len(node.rows[0])),
            [each for row in node.rows for each in row],
        )
        at = chance.randrange(len(items))
        cells[area.address("Model")] = [None if place == at else each for place, each in enumerate(items)]
        moved = Area(area.top + at // area.width, at % area.width).address("Model")
        cells[moved] = "=" + chance.choice([chosen(repr(items[at]), SINGLE), f"{items[at]!r}*(1+K1/50)"])
        return area.address("Model")
    if isinstance(node, Range) and not node.is_cell:
        return chance.choice([chosen(own, RANGES), chosen(own, RANGES), "M1:M4", "N1:N4"])
    text = chance.choice([chosen(own or "0", SINGLE), chosen(own or "0", SINGLE), f"({own or 0})*(1+K1/50)"])
    if chance.random() < 0.5:
        return text
    cells[f"P{number + 1}"] = "=" + text
    return f"P{number + 1}"


def alone(formula, cells, scenario):
    try:
        return [value(formula, cells | {"K1": scenario})]
    except Declined:
        return []


@pytest.mark.parametrize("formula", some_quick(FORMULAS, every=3))
def test_a_vector_gives_what_each_scenario_gives_alone(formula):
    compared = tried = 0
    for cells, varying in variations(formula, random.Random(zlib.crc32(formula.encode()))):
        right = [(each, found) for each in SCENARIOS for found in alone(varying, cells, each)]
        tried += 1
        try:
            together = run(
                book(cells | {"K1": 1, "Z99": varying}), "Z99", K1=[each for each, _ in right] or [1]
            )
        except Declined:
            continue
        compared += 1
        for (scenario, own), found in zip(right, together):
            assert type(found) is type(own) and agree(found, own), (varying, cells, scenario)
    assert compared or not tried or "INDIRECT" in formula  # which is declined once its text varies


def test_every_function_is_among_those_formulas():
    called = {
        node.name
        for each in FORMULAS
        for node in walk(parsing.parse("=" + each, 98, 25))
        if isinstance(node, Call)
    }
    assert {*FUNCTIONS, *CHOICES} <= called


FUND = {
    "A1": 0,
    "B1:B3": [5, 6, 7],
    "C1:C3": [50, 60, 70],
    "F3": "=IF(A1>0,H1,50)",
    "F4": "=VLOOKUP(A1,J1:K2,2)",
    "J1:K2": [0, 50, 1, None],
}


@pytest.mark.parametrize(
    ("formula", "right"),
    [
        ("=MIN(F3,9)", [9, 0]),
        ("=AVERAGE(F3:F4,20)", [40, 20 / 3]),
        ("=NPV(1,F3,8)", [27, 2]),
        ("=MATCH(0,E1:E3,-1)", [2, 3]),
        ("=SUBTOTAL(9,IF(A1>0,B1:B3,C1:C3))", [180, 18]),
        ("=SUBTOTAL(9,chosen)", [180, 18]),
        ("=ROW(INDEX(B1:B3,A1+2))", [2, 3]),
        ("=SUM(B1:XLOOKUP(A1+6,B1:B3,B1:B3))", [11, 18]),
        ("=SUM(B1:INDEX(B1:B3,A1+1))", [5, 11]),
        ("=SUM(OFFSET(E1,0,0,A1+1))", [1, 3]),
        ("=SUM(IF(A1>0,TRUE,MMULT({1,2},{3;4})))", [11, 1]),
        ("=doubled", [10, 12]),
        ("=SUM(G3:G4)+0*A1", [5 * 2 + 6 * 3] * 2),
        ("=SUM(I3:I4)+0*A1", [1400, 1400]),
    ],
)
def test_what_one_stored_scenario_cannot_show(formula, right):
    """The answers are by hand, for A1 = 0 and 1."""
    cells = FUND | {"E1:E3": "=MAX(0,$A$1+2-ROW())", "Z9": formula}
    cells |= {"G3": "=B1*YLD1", "G4": "=B2*YLD2", "I3": "=b3*100", "I4": "=b3*100"}
    names = {"chosen": "=IF(Model!$A$1>0,Model!$B$1:$B$3,Model!$C$1:$C$3)", "YLD1": "=2", "YLD2": "=3"}
    names |= {"doubled": "=Total*2", "Total": "=Model!$A$1+5", "Model!Total": "=1000"}
    assert run(book(cells, names), "Z9", A1=[0, 1]) == pytest.approx(right)


def test_an_offset_by_a_named_column_reads_its_own_row():
    cells = {
        "A1": 1,
        "B2:B4": [1, 2, 3],
        "C2:C4": "=$A$1*B2",
        "D2:D4": "=OFFSET($C$1,MAX(1,Yr),0)+OFFSET($C$1,Yr-0,0)",
    }
    assert run(book(cells, {"Yr": "=Model!$B$2:$B$4"}), "D2", A1=[1, 10]) == [4, 40]


def test_the_size_of_a_spill_is_never_taken_for_a_constant():
    made = book({"A1": 2, "F3:F4": "{=SEQUENCE(A1)}", "G1": "=ROWS(F3#)"}, stored={"F3": 1, "F4": 2, "G1": 2})
    made.spills.add(cell("F3"))
    assert run(made, "G1", A1=[2, 2]) == [2, 2]
    with pytest.raises(Declined, match=r"Model!F3 .* spills over other cells"):
        run(made, "G1", A1=[2, 3])


@pytest.mark.parametrize(
    "cells",
    [
        {"B2:B4": "{=C1:C3*(1+A1)}", "C2:C4": "{=B2:B4+10}"},
        {"B1:B4": [0, 1, 2, 3], "C2:C4": "=VLOOKUP(B2-1,$B$1:$C$4,2,FALSE)*(1+$A$1)+10"},
    ],
)
def test_a_fund_that_reads_its_own_last_row_is_no_circle(cells):
    found = run(book({"A1": 0, "C1": 100} | cells), "C4", A1=[0, 0.1])
    assert np.allclose(found, [130, ((100 * 1.1 + 10) * 1.1 + 10) * 1.1 + 10])

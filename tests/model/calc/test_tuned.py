"""The tuned path against the general engine, and both against each pair calculated alone."""

import hashlib
import random
import re
from pathlib import Path

import numpy as np
import pytest

from ratescape.model.book.edits import Edited
from ratescape.model.book.values import Declined
from ratescape.model.calc.crossing import Crossing, amount_of
from ratescape.model.calc.plan import Plan, Policies
from ratescape.model.calc.tuned import kernel, operations
from ratescape.model.calc.tuned.flattening import flattened
from ratescape.model.calc.tuned.program import compiled_loop
from ratescape.model.calc.tuned.terms import Unsupported
from ratescape.model.calc.values import value_of
from tests.model.calc.books import book, cell

POLICIES = {
    "A1": [1.0, 2.0, 3.0, 5.0, 4.0],
    "A2": [100.0, 0.0, -2.5, 1234.565, 0.3],
    "A3": ["M", "F", "M", "", "F"],
}
SCENARIOS = {"B1": [0.04, 0.0, -0.01, 0.1 + 0.2, 2.0, 1.0], "B2": [1.0, 2.0, 0.5, 3.0, -1.0, 0.0]}
MODEL = {
    "C1:C5": [1, 2, 3, 4, 5],
    "D1:D5": "=(1+$B$1)^-C1",
    "E1:E5": '=IF(C1>$A$1,"",$A$2*D1+$B$2)',
    "F1:F5": "=IF(C1<=$A$1,$A$2-$B$1*C1)",
    "G1:G5": [-0.5, 0, 0.3, 10, 200],
    "H1:H5": "=VLOOKUP($A$1+C1,$C$1:$G$5,5,FALSE)*$B$2",
    "I1": "=A2*B2",
    "Table!A1:A5": [10, 20, 30, 40, 50],
}
QUICK = [
    "=SUM(E1:E5)+MAX(E1:E5)-MIN(F1:F5)+AVERAGE(E1:F5)",
    "=SUMPRODUCT(E1:E5,D1:D5)+SUMPRODUCT((C1:C5<=A1)*D1:D5*A2)+NPV(B1,E1:E5)+PRODUCT(E1:E5)",
    '=IF(E3="",0,E3*2)+IFERROR(H2,7)+N(E4)+ISNUMBER(E2)+IFERROR(E5*2,1)',
    "=INDEX(D1:D5,A1)*INDEX(E1:E5,A1)+VLOOKUP(A1,C1:E5,3,FALSE)+HLOOKUP(1,C1:C5,A1)*B1",
    "=SUM(OFFSET(D1,0,0,A1))+SUMPRODUCT(OFFSET(E1,0,0,A1),OFFSET(D1,5-A1,0,A1))+SUM(E1:INDEX(E1:E5,A1))",
    '=INDIRECT("D"&A1)*INDIRECT("Table!A"&A1)+OFFSET(E1,A1-1,0)',
    "=ROUND(I1,2)+ROUNDUP(I1,0)+ROUNDDOWN(-I1,-1)+INT(I1)+SIGN(I1)+ABS(I1)%",
    "=IF(AND(I1>1,OR(B2<A1,NOT(I1=2))),EXP(B1*A1),LN(1+ABS(I1)))+SQRT(ABS(I1))",
    '=CHOOSE(A1,I1,B1,3,A2,-I1)+IF(A3="M",I1,B2)+SUMIF(C1:C5,"<="&A1,D1:D5)+SUMIFS(E1:E5,C1:C5,">1")',
    "=VLOOKUP(ABS(I1),G1:G5,1)+LOOKUP(ABS(I1),G1:G5,C1:C5)+MATCH(ABS(I1),G1:G5)",
    "=(1+B1*A1/10)^(1/12)+(1+ABS(I1))^0.3+1.05^(A1*B2)+IF(I1=0,0,1/I1)",
    "{=SUM(IF(C1:C5<=A1,D1:D5*A2,0))}",
]
"""The loop gives nearly every pair of these itself."""


def alone(cells):
    """Each pair, with its values typed in: (policy, scenario)."""
    found = np.empty((5, 6))
    for policy, scenario in np.ndindex(found.shape):
        typed = {at: own[policy] for at, own in POLICIES.items()} | {
            at: own[scenario] for at, own in SCENARIOS.items()
        }
        found[policy, scenario] = amount_of(
            Plan(Edited(book(cells | typed)), [cell("Z1")]).frame.values[cell("Z1")]
        )
    return found


def crossed(cells):
    policies = Policies({cell(at): value_of(own) for at, own in POLICIES.items()}, 5)
    inputs = {cell(at): np.array(own) for at, own in SCENARIOS.items()}
    return Crossing(Plan(Edited(book(cells)), [cell("Z1")], inputs, policies=policies), inputs)


def by_general_engine(crossing):
    return crossing.amounts(*np.indices((5, 6)).reshape(2, -1)).reshape(5, 6)


def by_loop(crossing):
    program = flattened(crossing)
    totals, is_left_out = program.run(compiled_loop(), np.reshape(program.sources, (-1, 6)), np.arange(5), 5)
    assert not totals[:, 0][is_left_out].any()
    return totals[:, 0], ~is_left_out


@pytest.mark.parametrize("formula", QUICK)
def test_the_loop_and_the_general_engine_give_what_each_pair_gives_alone(formula):
    cells = MODEL | {"Z1": formula}
    right, (found, is_given) = alone(cells), by_loop(crossed(cells))
    np.testing.assert_allclose(by_general_engine(crossed(cells)), right, rtol=1e-13)
    np.testing.assert_allclose(found[is_given], right[is_given], rtol=1e-13, equal_nan=False)
    assert is_given.sum() >= 24


@pytest.mark.parametrize(
    "formula",
    ["=MAX(1/I1,5)", "=1/(1/I1)", "=(1/I1>0)*1", "=IF(ISNUMBER(1/I1),1,2)", "=MIN(B1,1/A2)", "=I1^0"],
)
def test_an_error_is_never_lost_in_the_loop(formula):
    assert not by_loop(crossed(MODEL | {"Z1": formula}))[1][1].any()


def test_a_function_that_the_loop_lacks_is_named_with_its_cell():
    with pytest.raises(Unsupported, match="Model!Z1 uses STDEV"):
        flattened(crossed(MODEL | {"Z1": "=STDEV(E1:E5)"}))


LEAVES = [
    "A1",
    "A2",
    "A3",
    "B1",
    "B2",
    "I1",
    "I1",
    "E2",
    "E4",
    "F3",
    "H2",
    "J1",
    "K9",
    "0",
    "1",
    "0.3",
    '""',
    '"a"',
    '"5"',
    "TRUE",
]
RANGES = [
    "E1:E5",
    "F1:F5",
    "D1:D5",
    "H1:H5",
    "G1:G5",
    "OFFSET(E1,0,0,A1)",
    "A1:A5",
    "E1:E5*2",
    "F1:F5>B1",
    "IF(A1>2,E1:E5,D1:D5)",
]
PATTERNS = [
    *(f"(x{sign}x)" for sign in [*"+-*/^=<>", "<>", "<=", ">="]),
    *(
        f"{name}(x)"
        for name in (
            "ABS",
            "INT",
            "NOT",
            "N",
            "ISNUMBER",
            "ISERROR",
            "ISTEXT",
            "ISBLANK",
            "SIGN",
            "LN",
            "SQRT",
            "-",
        )
    ),
    *(f"{name}(x,x)" for name in ("IF", "IFERROR", "AND", "OR", "MAX", "SUM", "CHOOSE", "PRODUCT")),
    *(f"{name}(x,1)" for name in ("ROUND", "ROUNDUP", "TRUNC")),
    *(f"{name}(x,r)" for name in ("SUM", "MIN", "AVERAGE", "NPV", "MATCH")),
    *("IF(x,x,x)", "IF(A1>2,x,x)", "SUMPRODUCT(r,r)", "INDEX(r,x)", "IFS(x,x,x,x)", "SUMIF(C1:C5,x,r)"),
    *("VLOOKUP(x,C1:H5,3,FALSE)", "VLOOKUP(x,C1:H5,A1)", "VLOOKUP(x,C1:H5,0)", "VLOOKUP(x,C1:H5,5)"),
]


def random_part(chance, depth):
    if not depth or chance.random() < 0.2:
        return chance.choice(LEAVES)
    return re.sub(
        "[xr]",
        lambda found: chance.choice(RANGES) if found[0] == "r" else random_part(chance, depth - 1),
        chance.choice(PATTERNS),
    )


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(1, 12))]
)
def test_whatever_the_loop_gives_is_what_the_general_engine_gives(seed):
    chance, compared = random.Random(seed), 0
    for _ in range(400):
        first, second = (f"={random_part(chance, chance.randint(1, 3))}" for _ in range(2))
        cells = MODEL | {
            "J1": first.replace("J1", "I1"),
            "Z1": second + chance.choice(["", "-I1", "+ISERROR(J1)"]),
        }
        try:
            crossing = crossed(cells)
            right = by_general_engine(crossing)
            found, is_given = by_loop(crossing)
        except (Declined, Unsupported):
            continue
        assert np.allclose(found[is_given], right[is_given], rtol=1e-12, atol=1e-12), (
            cells["J1"],
            cells["Z1"],
        )
        compared += is_given.sum()
    assert compared > 3000


def test_the_loop_is_compiled_again_when_its_operations_change():
    text = Path(operations.__file__).read_text("utf-8")
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == kernel.OPERATIONS_DIGEST

"""The expected values are those of `examples.py`, and the rules on Microsoft's pages
"Calculation operators and precedence" and "Floating-point arithmetic may give inaccurate results"."""

from dataclasses import replace

import pytest

from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.functions import FUNCTIONS
from tests.model.calc.books import book, plain, run, value
from tests.model.calc.examples import EXAMPLES, SHEET


def gives(formula, right):
    found = value("=" + formula, SHEET)
    if type(found) is float and isinstance(right, str):
        return f"{found:.{len(right.partition('.')[2])}f}" == right
    return (type(found), found) == (type(plain(right)), right)


@pytest.mark.parametrize(("formula", "right"), EXAMPLES.items())
def test_each_example(formula, right):
    assert gives(formula, right), value("=" + formula, SHEET)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_that_always_gave_42_would_fail_an_example(name, monkeypatch):
    monkeypatch.setitem(FUNCTIONS, name, replace(FUNCTIONS[name], code=lambda *args: 42.0))
    own = {formula: right for formula, right in EXAMPLES.items() if formula.startswith(f"{name}(")}
    own = own or {formula: right for formula, right in EXAMPLES.items() if f"({name}(" in formula}
    assert not all(gives(formula, right) for formula, right in own.items())


@pytest.mark.parametrize("frequency", [1, 2, 4])
@pytest.mark.parametrize("settled", [(15, 3, 2025), (2, 11, 2026)])
def test_a_bond_against_quantlib(settled, frequency):
    import QuantLib as ql

    day, end, tenor = ql.Date(*settled), ql.Date(15, 3, 2034), ql.Period(12 // frequency, ql.Months)
    rules = (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
    dates = ql.Schedule(ql.Date(15, 3, 2024), end, tenor, *rules)
    counting = ql.ActualActual(ql.ActualActual.ISMA, dates)
    bond = ql.FixedRateBond(0, 100, dates, [0.045], counting)
    rate = ql.InterestRate(0.052, counting, ql.Compounded, frequency)
    price = ql.BondFunctions.cleanPrice(bond, rate, day)
    terms = f"{day.serialNumber()},{end.serialNumber()},0.045"
    assert value(f"=PRICE({terms},0.052,100,{frequency},1)") == pytest.approx(price, rel=1e-12)
    assert value(f"=YIELD({terms},{price},100,{frequency},1)") == pytest.approx(0.052, rel=1e-10)
    for name, kind in (("DURATION", ql.Duration.Macaulay), ("MDURATION", ql.Duration.Modified)):
        right = ql.BondFunctions.duration(bond, rate, kind, day)
        assert value(f"={name}({terms},0.052,{frequency},1)") == pytest.approx(right, rel=1e-12)


CELLS = {"A1:A5": [2, "text", None, True, 3], "B1": "4"}
RULES = {
    "-2^2": 4.0,
    "2^3^2": 64.0,
    "1+2&3": "33",
    "0^0": Error.NUM,
    "(-8)^0.5": Error.NUM,
    "1E308*10": Error.NUM,
    "1/0": Error.DIV0,
    "MATCH(1,#REF!,0)": Error.REF,
    "1.333+1.225-1.333-1.225": 0.0,
    "0.1+0.2=0.3": True,
    "SUM(A1:A5)": 5.0,
    "MIN(A1:A5)": 2.0,
    "NPV(1,A1:A5)": 1.75,
    "A4+B1+A3": 5.0,
    "A2+1": Error.VALUE,
    'A2="TEXT"': True,
    "A2>1E9": True,
    "IF(TRUE,1,1/0)": 1.0,
    "LET(x,2,y,x+1,x*y)": 6.0,
    'COUNTIF(A1:A5,"t*")': 1.0,
    "SUM(A:A)": 5.0,
}


@pytest.mark.parametrize(("formula", "right"), RULES.items())
def test_where_excel_differs_from_numpy(formula, right):
    found = value("=" + formula, CELLS)
    assert (type(found), found) == (type(right), right)


@pytest.mark.parametrize(
    ("formula", "right"),
    [
        ("=1/A1", [-1.0, Error.DIV0, 0.5]),
        ('=IFERROR(SQRT(A1),"none")', ["none", 0.0, 2**0.5]),
        ('=SUM(B1:B2)&"!"', ["7!", "7!", "9!"]),
        ("=VLOOKUP(A1,{0,10;1,20},2)", [Error.NA, 10.0, 20.0]),
        ("=INDEX(C1:C3,A1+2)", [5.0, "six", Error.REF]),
        ('=SUMIF(B1:B2,">"&A1)', [7.0, 7.0, 7.0]),
        ("=AND(A1>=0,B1<>2)", [False, True, False]),
    ],
)
def test_each_scenario_has_its_own_kind_of_value(formula, right):
    cells = {"B1": '=IF(A1>0,A1,"")', "B2": 7, "C1:C3": [5, "six", 8], "D1": formula}
    assert run(book(cells), "D1", A1=[-1, 0, 2]) == right


@pytest.mark.parametrize(
    "formula",
    [
        '="1/2/2020"+0',
        "=IRR({-100,230,-132})",
        '=TEXT(1,"[h]:mm")',
        "=DATE(1900,2,28)",
        "=RATE(10,-1200,2000)",
        "=MINVERSE({1,2;2,4})",
    ],
)
def test_what_is_not_certain_is_declined(formula):
    with pytest.raises(Declined, match="Model!Z99 cannot be calculated"):
        value(formula)

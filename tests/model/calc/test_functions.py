"""The expected values are the examples on Microsoft's page for each function, and the rules on its pages
"Calculation operators and precedence" and "Floating-point arithmetic may give inaccurate results"."""

import pytest

from ratescape.model.book.values import Declined, Error
from tests.model.calc.books import book, run, value

DATED = "{-10000,2750,4250,3250,2750},{39448,39508,39751,39859,39904}"
EXAMPLES = {
    "NPV(0.1,-10000,3000,4200,6800)": "1188.44",
    f"XNPV(0.09,{DATED})": "2086.65",
    f"XIRR({DATED},0.1)": "0.3734",
    "IRR({-70000,12000,15000,18000,21000,26000})": "0.087",
    "IRR({-70000,12000,15000,18000,21000})": "-0.021",
    "PV(0.08/12,12*20,500,,0)": "-59777.15",
    "FV(0.06/12,10,-200,-500,1)": "2581.40",
    "PMT(0.08/12,10,10000)": "-1037.03",
    "PMT(0.08/12,10,10000,,1)": "-1030.16",
    "IPMT(0.1,3,3,8000)": "-292.45",
    "PPMT(0.1/12,1,24,2000)": "-75.62",
    "NPER(0.12/12,-100,-1000,10000,1)": "59.6738657",
    "RATE(48,-200,8000)*12": "0.0924",
    "EFFECT(0.0525,4)": "0.0535427",
    "NOMINAL(0.053543,4)": "0.05250032",
    "ROUND(2.15,1)": "2.2",
    "ROUND(-1.475,2)": "-1.48",
    "ROUND(626.3,-3)": "1000.0",
    "ROUNDUP(-3.14159,1)": "-3.2",
    "ROUNDDOWN(31415.92654,-2)": "31400.0",
    "INT(-8.9)": "-9.0",
    "MOD(-3,2)": "1.0",
    "MOD(3,-2)": "-1.0",
    "MROUND(-10,-3)": "-9.0",
    "CEILING(-2.5,2)": "-2.0",
    "FLOOR(-2.5,-2)": "-2.0",
    "NORM.DIST(42,40,1.5,TRUE)": "0.9087888",
    "NORM.S.INV(0.908789)": "1.3333347",
    "PERCENTILE.INC({1,3,2,4},0.3)": "1.9",
    "STDEV.S(1345,1301,1368,1322,1310,1370,1318,1350,1303,1299)": "27.46391572",
    "SUMPRODUCT({3,4;8,6;1,9},{2,7;6,7;5,3})": "156.0",
    "YEARFRAC(DATE(2012,1,1),DATE(2012,7,30))": "0.58055556",
    "YEARFRAC(DATE(2012,1,1),DATE(2012,7,30),1)": "0.57650273",
    "EOMONTH(DATE(2011,1,1),1)-DATE(2011,2,28)": "0.0",
    'DATEDIF(DATE(2001,6,1),DATE(2002,8,15),"D")': "440.0",
    "DATE(2008,1,1)": "39448.0",
    "MATCH(39,{25,38,40,41},1)": "2.0",
    "FORECAST(30,{6,7,9,15,21},{20,28,31,38,40})": "10.607253",
}


@pytest.mark.parametrize(("formula", "shown"), EXAMPLES.items())
def test_microsofts_examples(formula, shown):
    assert f"{value('=' + formula):.{len(shown.partition('.')[2])}f}" == shown


CELLS = {"A1:A5": [2, "text", None, True, 3], "B1": "4"}
RULES = {
    "-2^2": 4.0,
    "2^3^2": 64.0,
    "1+2&3": "33",
    "0^0": Error.NUM,
    "(-8)^0.5": Error.NUM,
    "1E308*10": Error.NUM,
    "1/0": Error.DIV0,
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
    "formula", ['="1/2/2020"+0', "=IRR({-100,230,-132})", '=TEXT(1,"0%")', "=DATE(1900,2,28)"]
)
def test_what_is_not_certain_is_declined(formula):
    with pytest.raises(Declined, match="Model!Z99 cannot be calculated"):
        value(formula)

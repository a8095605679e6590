"""The portable functions in IronCalc, against the Python."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils import FORMULAE

from ratescape.curves import shapes
from ratescape.files.xlsx import write_workbook
from ratescape.sheets.model import Sheet
from tests.portable.calculating import NOT_AVAILABLE, OMITTED, column, disagreements, in_ironcalc, in_python
from udfs import FUNCTIONS, portable

TERMS = [["3M", "6 Mo", "1Y", 2.0, "5 Yr", "10-Year", 30.0]]
RATES = [[0.0437, 0.0424, 0.0416, 0.0425, 0.0438, 0.0458, 0.0478]]
TIMES, FLOWS = [[0.0, 0.1, "18M", 7.3, 45.0]], [[10.0, None, -20.0, 30.0, 400.0]]


def every_call(terms, rates, basis="spot", interpolation="forward", coupons=2.0):
    ways = basis, interpolation
    return [
        ("YTM_TO_SPOT", terms, rates, coupons, "stop", interpolation),
        ("SPOT_TO_YTM", terms, rates, coupons, interpolation),
        ("FORWARDS", terms, rates, *ways),
        ("FORWARDS_TO_SPOT", terms, rates),
        ("FORWARD_CHECK", terms, rates, *ways),
        ("FORWARD_RATE", terms, rates, TIMES, 50.0, *ways),
        ("DISCOUNT_FACTORS", terms, rates, OMITTED, *ways),
        ("DISCOUNT_FACTORS", terms, rates, TIMES, *ways),
        ("INTERPOLATE", terms, rates, TIMES, *ways),
        ("IS_INVERTED", terms, rates, basis, 1.02, interpolation),
        ("CONVERT_RATE", rates, coupons, "continuous"),
        *(("SHAPE_CODE", terms, rates, method, *ways) for method in shapes.METHODS),
        ("SHAPE_NAME", terms, rates, "auto", *ways),
        ("PV", terms, rates, TIMES, FLOWS, *ways),
        ("CTE", rates, 0.7),
    ]


def test_the_fourteen_have_their_twins_arguments():
    assert {f"RS_{name}" for name, *_ in every_call(TERMS, RATES)} == portable.twins().keys()
    assert len(portable.twins()) == 14
    formulas = {each.name: each.formula for each in portable.named_functions()}
    for name, twin in portable.twins().items():
        arguments = (f"[{each.name}]" if each.optional else each.name for each in FUNCTIONS[name].arguments)
        assert re.match(re.escape(f"=LAMBDA({','.join(arguments)},") + "[A-Z]", formulas[twin])


@pytest.mark.parametrize("function", portable.named_functions(), ids=lambda function: function.name)
def test_each_name_is_within_excels_rules(function):
    bare = re.sub(r'"[^"]*"', "", function.formula)
    assert len(function.formula) <= 2084  # beyond which the Name Manager cannot edit it; a formula has 8,192
    assert len(function.stored) <= 8192 and 0 < len(function.comment) <= 255
    assert max(np.cumsum([{"(": 1, ")": -1}.get(letter, 0) for letter in bare])) <= 64
    assert not {"r", "c"} & set(re.findall("[a-z_]+", bare))  # which are a row and a column
    earlier = [each.name for each in portable.named_functions()]
    known = {*FORMULAE, *earlier[: earlier.index(function.name)]}
    assert set(re.findall(r"(?<![\w.])([A-Z][\w.]*)\(", re.sub(r'"[^"]*"', "", function.stored))) <= known


def test_a_file_stores_each_name_with_its_help(tmp_path):
    sheet = Sheet("Mine", functions=portable.named_functions())
    sheet.add([["text"]])
    write_workbook([sheet], tmp_path / "book.xlsx")
    name = openpyxl.load_workbook(tmp_path / "book.xlsx").defined_names["RS.FORWARDS"]
    assert name.comment == FUNCTIONS["RS_FORWARDS"].description
    assert name.attr_text.startswith(
        "_xlfn.LAMBDA(_xlpm.maturities,_xlpm.rates,_xlop.basis,_xlop.interpolation,"
    )


def test_the_defaults_are_the_pythons(tmp_path):
    def required(name, *arguments):
        return (
            name,
            *arguments[: max(2, sum(not each.optional for each in FUNCTIONS[f"RS_{name}"].arguments))],
        )

    inverted = [[0.052, 0.05, 0.05, 0.05, 0.049, 0.0495, 0.04]]
    calls = [required(*call) for rates in (RATES, inverted) for call in every_call(TERMS, rates)]
    blanks = [
        (*call, *[None] * (len(FUNCTIONS[f"RS_{call[0]}"].arguments) + 1 - len(call))) for call in calls
    ]
    assert not disagreements(calls + blanks, tmp_path)


@pytest.mark.parametrize("interpolation", ["forward", "linear_par"])
@pytest.mark.parametrize("basis", ["spot", "par"])
def test_a_curve_in_any_order_with_blanks_as_a_row_or_a_column(tmp_path, basis, interpolation):
    terms, rates = (
        [10.0, "1M", 0.0, "2y", 30.0, "6M", 5.0, None],
        [0.046, 0.05, 0.09, None, 0.048, 0.045, "n/a", None],
    )
    calls = every_call([terms], [rates], basis, interpolation)[:-1]
    calls += every_call(column(terms), column(rates), basis, interpolation, 4.0)[:-1]
    calls += every_call([terms], column(rates), basis, interpolation)[:3]
    calls += every_call([[7.0]], [[0.03]], basis, interpolation, 1.0)
    assert not disagreements(calls, tmp_path)


def random_calls(seed):
    random = np.random.default_rng(seed)
    interpolation = ("forward", "linear_par")[seed % 3 == 0]
    offered = [1 / 12, 0.25, 1, 2, 3, 5, 7, 10, 20, 30, 50] + [0.7, 4.3, 12.25] * (interpolation == "forward")
    years = random.choice(offered, random.integers(2, 9), replace=False)
    rates = random.uniform(-0.02, 0.05) + random.uniform(-0.02, 0.03) * np.log1p(years) / 3
    rates += random.normal(0, 0.002, years.size)
    basis, coupons = ("spot", "par")[seed % 2], float(random.choice([1, 2, 4, 12]))
    return every_call([years.tolist()], [rates.tolist()], basis, interpolation, coupons)


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 120), marks=pytest.mark.thorough)])
def test_random_curves_with_negative_rates(tmp_path, seeds):
    calls = [call for seed in seeds for call in random_calls(seed)]
    assert any(min(call[2][0]) < 0 for call in calls if call[0] == "FORWARDS")
    assert not disagreements(calls, tmp_path)


@pytest.mark.thorough
@pytest.mark.parametrize("first_year", range(1990, 2025, 7))
def test_every_month_end_of_the_treasurys_file(tmp_path, data, first_year):
    table = pd.read_csv(data / "treasury-par-1990-2024.csv", index_col=0)
    table = table.set_axis(pd.to_datetime(table.index, format="%m/%d/%y")).sort_index()
    table = table.dropna(how="all").loc[str(first_year) : str(first_year + 6)]
    calls = []
    for quotes in table.groupby(table.index.to_period("M")).tail(1).to_numpy():
        rates = [[None if np.isnan(each) else float(each) / 100 for each in quotes]]
        calls += every_call([list(table.columns)], rates, "par")
    assert len(calls) == 7 * 12 * 17 and not disagreements(calls, tmp_path)


def test_each_shape_has_its_own_code_and_name(tmp_path):
    years = [shapes.MATURITIES.tolist()]
    calls = [("SHAPE_CODE", years, [(0.05 * row).tolist()]) for row in shapes.FACTORS]
    assert in_ironcalc(calls, tmp_path) == [[[code]] for code in range(1, 12)]
    assert in_ironcalc([("SHAPE_NAME", [[3.0, 11.0, 12.0]])], tmp_path) == [
        [["steep normal", "steeply inverted", "#NUM!"]]
    ]


def test_a_cte_by_hand_and_with_weights(tmp_path):
    values = [[5.0, 1.0], [None, 4.0], [2.0, 3.0]]
    assert in_ironcalc([("CTE", values, 0.7)], tmp_path) == [[[pytest.approx((5 + 0.5 * 4) / 1.5)]]]
    weights = [[1.0, 2.0], [None, 0.0], [3.0, 4.0]]
    assert not disagreements(
        [("CTE", values, [[0.0, 0.5, 0.98]], tail, weights) for tail in ("high", "LOW")], tmp_path
    )


def test_compoundings_times_and_the_papers_way_out(tmp_path):
    steep = [[1.0, 10.0, 20.0, 30.0]], [[0.01, 0.02, 0.09, 0.3]]
    calls = [
        *(
            ("CONVERT_RATE", [[0.05, None], [-0.01, 2.0]], source, "Semi-annually")
            for source in ("bey", "monthly", 365.0, "continuous")
        ),
        ("FORWARD_RATE", TERMS, RATES, column([0.0, None, "6M"]), column([1.0, 2.0, 40.0])),
        ("INTERPOLATE", TERMS, RATES, column([".5Y", None, "13W", "2.5"])),
        ("YTM_TO_SPOT", *steep, 2.0, "last"),
    ]
    assert in_python("YTM_TO_SPOT", *steep)[0][0] == "#NUM!" and not disagreements(calls, tmp_path)
    assert in_python("INTERPOLATE", TERMS, RATES, ".5Y") == [[0.0424]]


BAD_CURVES = {
    "percentages": (TERMS, [[4.37, *RATES[0][1:]]]),
    "a word for a rate": (TERMS, [[*RATES[0][:-1], "high"]]),
    "a logical value": (TERMS, [[*RATES[0][:-1], True]]),
    "an error": (TERMS, [[*RATES[0][:-1], NOT_AVAILABLE]]),
    "no rates": (TERMS, [[None] * 7]),
    "other lengths": (TERMS, [RATES[0][1:]]),
    "a repeated maturity": ([["12M", "1Y", 2.0]], [[0.01, None, 0.02]]),
    "a word for a maturity": ([[1.0, "long"]], [[0.01, 0.02]]),
    "a unit alone": ([[1.0, "Y"]], [[0.01, 0.02]]),
    "a blank maturity": ([[1.0, None]], [[0.01, 0.02]]),
    "a negative maturity": ([[1.0, -2.0]], [[0.01, 0.02]]),
    "a date for a maturity": ([[1.0, 46000.0]], [[0.01, 0.02]]),
}


@pytest.mark.parametrize("curve", BAD_CURVES.values(), ids=BAD_CURVES)
def test_a_bad_curve_gives_the_pythons_error(tmp_path, curve):
    calls = [call for call in every_call(*curve, "par") if call[0] not in ("CTE", "CONVERT_RATE")]
    assert all(str(in_python(*call)[0][0]).startswith("#") for call in calls)
    assert not disagreements(calls, tmp_path)


def test_other_bad_arguments_give_the_pythons_error(tmp_path):
    calls = [
        *every_call(TERMS, RATES, "zero")[4:10],
        *every_call(TERMS, RATES, "spot", "cubic")[:3],
        *every_call(TERMS, RATES, coupons=3.0)[:2],
        *every_call([[1.0, 2.3]], [[0.01, 0.02]], "par", "linear_par")[:3],
        ("YTM_TO_SPOT", [[1.0, 10.0, 30.0]], [[0.01, 0.02, 0.3]]),
        ("YTM_TO_SPOT", TERMS, RATES, 2.0, "next"),
        ("SHAPE_CODE", TERMS, RATES, "best"),
        ("SHAPE_CODE", [[1.0, 30.0]], [[0.01, -0.01]]),
        ("IS_INVERTED", [[1.0, 30.0]], [[-0.01, -0.01]]),
        ("IS_INVERTED", TERMS, RATES, "spot", -1.0),
        ("FORWARD_RATE", TERMS, RATES, [[1.0, 5.0]], 5.0),
        ("FORWARD_RATE", TERMS, RATES, [[1.0, 2.0]], [[5.0, 6.0, 7.0]]),
        ("INTERPOLATE", TERMS, RATES, [[1.0, "soon"]]),
        ("DISCOUNT_FACTORS", TERMS, RATES, [[1.0, -1.0]]),
        ("PV", TERMS, RATES, [[1.0, None]], [[1.0, 2.0]]),
        ("PV", TERMS, RATES, [[1.0, 2.0]], [[1.0, "two"]]),
        ("PV", TERMS, RATES, [[1.0, 2.0]], [[1.0, 2.0, 3.0]]),
        ("CONVERT_RATE", 0.05, "weekly", 1.0),
        ("CONVERT_RATE", 5.0, 2.0, 1.0),
        ("CTE", [[1.0, "two"]], 0.7),
        ("CTE", [[1.0, NOT_AVAILABLE]], 0.7),
        ("CTE", [[1.0, 2.0]], 70.0),
        ("CTE", [[None, None]], 0.7),
        ("CTE", [[1.0, 2.0]], 0.7, "left"),
        ("CTE", [[1.0, 2.0]], 0.7, "high", [[1.0, -1.0]]),
        ("CTE", [[1.0, 2.0]], 0.7, "high", [[1.0, 1.0, 1.0]]),
    ]
    assert all(str(in_python(*call)[0][0]).startswith("#") for call in calls)
    assert not disagreements(calls, tmp_path)


LESS = [
    ("FORWARDS", TERMS, RATES * 2),
    ("FORWARDS", [["DGS1", "DGS10"]], [[0.01, 0.02]]),
    ("FORWARDS", [["1,5Y", "2Y"]], [[0.01, 0.02]]),
    ("FORWARDS", [[1.0, 2.0]], [["1%", "2%"]]),
    ("CTE", [["1", 2.0]], 0.5),
    ("YTM_TO_SPOT", [[1.0, 10.0, 30.0]], [[0.01, 0.02, 0.3]], 2.0, "last", "linear_par"),
]


def test_where_a_twin_does_less_it_gives_an_error(tmp_path):
    for call, twin in zip(LESS, in_ironcalc(LESS, tmp_path)):
        assert type(in_python(*call)[0][0]) is float and twin in ([["#VALUE!"]], [["#NUM!"]]), call

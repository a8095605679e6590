"""Models that use Ratescape's cell functions, or their portable twins."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ratescape.curves import shapes
from ratescape.model.book.values import Declined, Error
from tests.helpers import make
from tests.model.calc.books import book, run, value
from tests.model.models import calculated, written
from udfs import portable

TERMS = [1, 2, 3, 10, 30]
SET = {"generator": "fitted", "scenarios": 40, "years": 5, "maturities": "1Y,2Y,3Y,10Y,30Y"}
FLAGS = " ".join(f"--set {name}={value}" for name, value in SET.items())
CURVE_IN_YEAR_5 = "RS_Maturities,INDEX(RS_Rates,6,0)"
NAMES = {function.name: f"={function.stored}" for function in portable.named_functions()}
ON_THE_FEED = {
    "A1:A3": [1, 2, 3],
    "B1:B3": [5, 5, 105],
    "D1": f"=[1]!RS_PV({CURVE_IN_YEAR_5},A1:A3,B1:B3)",
    "D2": f"=RS.SHAPE_CODE({CURVE_IN_YEAR_5})",
    "D3": "=IF(D2>4,0.9,1)*D1",
}


def bond_by_hand():
    """The bond loses a tenth if the curve is flatter than normal."""
    curves = make(**SET).rates[:, 5]
    prices = 5 / (1 + curves[:, 0]) + 5 / (1 + curves[:, 1]) ** 2 + 105 / (1 + curves[:, 2]) ** 3
    is_flatter = np.array([shapes.shape_code(TERMS, curve)[0] > 4 for curve in curves])
    assert 5 < is_flatter.sum() < 35
    return np.where(is_flatter, 0.9, 1) * prices


def test_a_model_prices_a_bond_on_the_feed_and_branches_on_its_shape(command):
    written(Path("model.xlsx"), ON_THE_FEED, NAMES)
    command("run-model model.xlsx --output Value=Model!D3 -o out.csv", FLAGS)
    assert_allclose(pd.read_csv("out.csv").Value, bond_by_hand(), rtol=1e-12)


@pytest.mark.thorough
def test_libreoffice_is_skipped_as_a_check_and_refused_as_the_engine(command, libreoffice):
    written(Path("model.xlsx"), ON_THE_FEED, NAMES)
    usual = f"run-model model.xlsx --output Value=Model!D3 -o out.csv {FLAGS}"
    assert "cannot calculate RS.SHAPE_CODE, RS_PV here" in command(usual).err
    Path("out.csv").unlink()
    said = command(usual, "--engine libreoffice", status=2).err
    assert "which LibreOffice cannot calculate" in said and "macros" not in said


@pytest.mark.parametrize(
    ("conversion", "factor"),
    [
        ('=RS_CONVERT_RATE(A1,"annual","continuous")', "EXP(-$A$2*B1)"),
        ("=RS.CONVERT_RATE(A1,1,12)", "(1+$A$2/12)^(-12*B1)"),
        ("=RS_CONVERT_RATE(A1,1,2)/2", "(1+$A$2)^(-2*B1)"),
    ],
)
def test_a_flat_rate_is_linked_through_a_conversion(command, conversion, factor):
    cells = {"A1": 0.04, "A2": conversion, "B1:B3": [1, 2, 3]}
    calculated(Path("model.xlsx"), cells | {"C1:C3": f"=100*{factor}", "D1": "=SUM(C1:C3)"})
    command("run-model model.xlsx --link Model!A1 --output Value=Model!D1 --yes -o out.csv", FLAGS)
    wanted = 100 * np.cumprod(1 / (1 + make(**SET).rate(1)[:, :3]), axis=1).sum(axis=1)
    assert_allclose(pd.read_csv("out.csv").Value, wanted, rtol=1e-10)


@pytest.mark.parametrize("prefix", ["[2]!", "'C:\\Zoë''s\\Ratescape.xlam'!", "Ratescape.xlam!", "_xludf."])
def test_a_function_is_known_under_the_add_ins_path(prefix):
    assert value(f"={prefix}RS_CONVERT_RATE(0.06,2,1)") == pytest.approx(0.0609)


def test_one_bad_curve_spoils_no_other_scenario():
    cells = {"A1:A3": [1, 2, None], "B1": 0.1, "B2": "=K1", "B3": '=IF(K1=0.05,0.05,"")', "K1": 0}
    cells["Z1"] = "=RS_FORWARD_RATE(A1:A3,B1:B3,1,2)"
    assert run(book(cells), "Z1", K1=[0.1, 4, 0.05, 0.21]) == pytest.approx(
        [0.1, Error.VALUE, Error.VALUE, 0.331]
    )


def test_cash_flows_that_follow_the_scenario_and_end_early_in_some():
    cells = {"A1:A2": [1, 2], "B1:B2": "=$K$1", "C1": "=100*K1", "C2": '=IF(K1>0.15,"",121)', "K1": 0}
    assert run(
        book(cells | {"Z1": "=RS.PV(A1:A2,B1:B2,A1:A2,C1:C2)"}), "Z1", K1=[0.1, 0.25]
    ) == pytest.approx([10 / 1.1 + 100, 20])


@pytest.mark.parametrize(
    "call",
    [
        "FORWARD_RATE({1,2},{0.1,0.2;0.1,0.2},1,2)",
        'FORWARDS({"DGS1","DGS2"},{0.1,0.2})',
        'FORWARDS({1,2},{"10%",0.2})',
        'YTM_TO_SPOT({1,2},{0.1,0.1},1,"last","linear_par")',
    ],
)
def test_no_number_is_given_where_a_twin_does_less(call):
    assert type(value(f"=RS_{call}")) is float
    with pytest.raises(Declined, match="only its RS_ twin"):
        value(f"=RS.{call}")


def test_a_block_whose_policies_each_have_their_own_term(command):
    command("run -o feed.xlsx --set subset=0", FLAGS)
    model = openpyxl.load_workbook("feed.xlsx")
    sheet = model.create_sheet("Model")
    for entry in (1, "=INDEX({1,3,2,3},A1)", f"=100*A1*RS_DISCOUNT_FACTORS({CURVE_IN_YEAR_5},A2)", "=A3"):
        sheet.append([entry])
    model.save("model.xlsx")
    command("run-model model.xlsx --each Model!A1=1..4 --total Model!A3 --output Value=Model!A4 -o out.csv")
    factors = (1 + make(**SET).rates[:, 5, :3]) ** -np.arange(1, 4)
    assert_allclose(pd.read_csv("out.csv").Value, factors @ [100, 300, 600], rtol=1e-12)

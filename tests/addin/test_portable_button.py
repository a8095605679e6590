"""The Portable functions button."""

import pytest
from pyopenvba.exceptions import VBARuntimeError

from addin.excel.portable_button import switched
from tests.excel.app import NO
from tests.helpers import always_on_both, on_both
from udfs import FUNCTIONS, portable

FORWARD = 1.04**2 / 1.1 - 1


@pytest.fixture
def sheet(excel):
    excel.app.add_workbook()
    sheet = excel.book.sheets[0]
    sheet["A1"].value = [[1, 2], [0.1, 0.04], [0.03, 0.05]]
    return sheet


@pytest.mark.parametrize(
    ("formula", "wanted"),
    [
        ("=1+rs_pv(A,B,C,RS_CTE(D,0.7))", "=1+RS.PV(A,B,C,RS.CTE(D,0.7))"),
        ("='C:\\Zoë''s\\Ratescape.xlam'!RS_PV(A)+Ratescape.xlam!RS_CTE(B)", "=RS.PV(A)+RS.CTE(B)"),
        ("=\"RS_PV(\"&'RS_PV(1)'!A1&MY_RS_PV(1)&RS_VERSION()&RS_Rates&Other.xlsm!RS_PV(1)", None),
    ],
)
def test_only_calls_that_have_twins_are_switched(formula, wanted):
    assert switched(formula) == (wanted or formula)


@on_both
def test_it_stores_the_functions_with_their_help_and_updates_them(excel, sheet):
    assert excel.click("portable_functions").startswith("Stored the 14 portable functions")
    assert excel.api.ActiveWorkbook.Names("RS.PV").Comment == FUNCTIONS["RS_PV"].description
    excel.book.names["RS.FORWARD_RATE"].refers_to = "=LAMBDA(a,b,d,e,0)"
    sheet["D1"].formula2 = "=RS.FORWARD_RATE(A1:B1,A2:B2,1,2)"
    assert excel.click("portable_functions").startswith("Updated the 14")
    assert sheet["D1"].value == pytest.approx(FORWARD)
    assert len(excel.book.names) == len(portable.named_functions())


@always_on_both
def test_it_switches_formulas_only_if_the_user_agrees(excel, sheet):
    sheet["D1"].formula2 = "=RS_FORWARD_RATE(A1:B1,A2:B2,1,2)"
    sheet["D2"].value = "'=RS_PV(1)"
    excel.answer, yes = NO, excel.answer
    assert "1 cell with RS_ functions" in excel.click("portable_functions")
    assert sheet["D1"].formula2.startswith("=RS_")
    excel.answer = yes
    assert excel.click("portable_functions").endswith("Switched 1 cell.")
    assert (sheet["D1"].formula2, sheet["D2"].value) == ("=RS.FORWARD_RATE(A1:B1,A2:B2,1,2)", "=RS_PV(1)")
    assert sheet["D1"].value == pytest.approx(FORWARD)


def test_a_formula_that_a_twin_cannot_serve_is_left_and_named(excel, sheet):
    sheet["D1"].formula2 = "=RS_FORWARD_RATE(A1:B1,A2:B3,1,2)"  # a block of two curves
    sheet["E1"].formula2 = '=RS_CONVERT_RATE(D1,"annual","annual")'
    sheet["F1"].formula2 = "=RS_VERSION()"
    excel.book.names.add("Price", "=RS_PV(1,0.1,1,1)")
    said = excel.click("portable_functions")
    assert "Switched 1 cell." in said and "block of curves: Sheet1!D1." in said
    assert "need the add-in: RS_VERSION." in said and "still call the add-in: PRICE." in said
    assert [sheet[place].formula2[:4] for place in ("D1", "E1")] == ["=RS_", "=RS."]
    assert sheet["D1:E1"].value == pytest.approx([FORWARD] * 2)


@always_on_both
def test_a_block_of_curves_is_left_even_where_the_add_in_cannot_calculate_it(excel, sheet):
    sheet["D1"].formula2 = "=RS_FORWARD_RATE(A1:B1,A2:B3,1,2)"
    assert "block of curves: Sheet1!D1." in excel.click("portable_functions")
    assert sheet["D1"].formula2.startswith("=RS_")


def test_an_array_formula_keeps_its_range(excel, sheet):
    sheet["G1:H1"].formula_array = "=RS_FORWARDS(A1:B1,A2:B2)"
    assert "Switched" in excel.click("portable_functions")
    assert sheet["G1:H1"].formula_array == "=RS.FORWARDS(A1:B1,A2:B2)"
    assert sheet["G1:H1"].value == pytest.approx([0.1, FORWARD])


def test_a_protected_sheet_is_named(excel, sheet):
    sheet["D1"].formula2 = "=RS_FORWARD_RATE(A1:B1,A2:B2,1,2)"
    sheet.api.Protect()
    assert "could not be changed: Sheet1!D1. Unprotect" in excel.click("portable_functions")


@pytest.mark.parametrize("obstacle", ["has no LAMBDA", "name of its own called RS.PV", "would not store"])
def test_a_refusal_changes_nothing(excel, sheet, obstacle):
    def refuse_the_last(event, name):
        if (event, name) == ("Names.Add", "RS.CTE"):
            raise VBARuntimeError(1004, "There is a problem with this formula.")

    sheet["D1"].formula2 = "=RS_FORWARD_RATE(A1:B1,A2:B2,1,2)"
    excel.has_lambda, excel.on_event = obstacle != "has no LAMBDA", refuse_the_last
    excel.book.names.add("RS.PV", "=Sheet1!$A$1" if "RS.PV" in obstacle else "=LAMBDA(old,old)")
    before = excel.snapshot()
    assert obstacle in excel.click("portable_functions")
    assert excel.snapshot() == before


@on_both
def test_new_workbook_opens_the_portable_workbench(excel):
    assert excel.click("new_portable") == ""
    sheet = excel.book.sheets[0]
    sheet["C6"].value = 0.06
    assert sheet["C9"].formula2 == "=RS.YTM_TO_SPOT($C$5:$L$5,$C$6:$L$6)"
    assert sheet["C9"].value == pytest.approx(1.03**2 - 1)

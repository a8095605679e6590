"""The wiring of the model's buttons. Their jobs are tested in tests/model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyopenvba.exceptions import VBARuntimeError

import ratescape
from ratescape.base.our_sheets import OUR_SHEETS
from ratescape.curves import par, spot
from tests.addin.test_buttons import add_model, frame
from tests.excel.app import NO
from tests.helpers import make, on_both
from tests.model.models import column

YEARS = np.array([1.0, 5, 10, 30])
PATH_ZERO, PATH_DISCOUNT, ONE_MATURITY, ONE_DATE = 1, 2, 3, 4
ANNUAL, SEMIANNUAL, CONTINUOUS = 1, 2, 5
SPOT, PAR, FORWARD = 1, 2, 3
ACCEPT = [None] * 9


def model(excel, rows, selected):
    excel["RS_Scenario"].value = 2
    sheet = excel.book.sheets.add("Mine")
    sheet["A1"].value = rows
    sheet[selected].api.Select()
    return sheet


def curves(**values):
    """The engine's second scenario."""
    return make(**{"scenarios": 2, "years": 3, "maturities": YEARS.tolist()} | values).rates[1]


@pytest.mark.thorough
def test_a_grid_takes_any_month_and_maturity_and_keeps_its_meaning(ready):
    months, terms = [0, 5, 12, 31], np.array([0.25, 8, 40])
    rows = [
        ["Spot rates", None, None, None],
        ["Month", "3M", "8Y", "40Y"],
        *([month, 4.0, 4.5, 5.0] for month in months),
    ]
    sheet = model(ready, rows, "B3:D6")
    said = ready.click("link", typed=[CONTINUOUS])
    assert "3M to 40Y spot rates from year 0 to 2.583, with continuous compounding, as percent" in said
    assert "the last forward rate continues" in said
    monthly = curves(step="monthly")[months]
    assert_allclose(sheet["B3:D6"].value, 100 * np.log1p(spot.spot_at(YEARS, monthly, terms)), rtol=1e-11)
    ready.set(step="quarterly", years=2, maturities="2Y to 9Y")
    assert "the last curve is held" in ready.click("generate")
    years = np.arange(2.0, 10)
    monthly = curves(step="monthly", years=2, maturities=years.tolist())[[0, 5, 12, 24]]
    assert_allclose(sheet["B3:D6"].value, 100 * np.log1p(spot.spot_at(years, monthly, terms)), rtol=1e-11)


@on_both
def test_unlink_puts_back_every_kind_of_cell_in_a_later_sitting(ready, tmp_path):
    held = [0.1 / 3, "=D1+B2", "=x", None, True, "=1/0"]
    sheet = model(ready, [["Year", "Zero"], *([year, cell] for year, cell in enumerate(held))], "B2:B7")
    sheet["B4"].value = "'=x"
    before = ready.snapshot()[0]["Mine"]
    ready.answer = NO
    ready.click("link", typed=[PATH_ZERO, ANNUAL])
    assert ready.snapshot()[0]["Mine"] == before and "RS Kept" not in ready.book.sheet_names
    ready.answer = 6
    assert "Linked" in ready.click("link", typed=[PATH_ZERO, ANNUAL])
    assert "is linked already" in ready.click("link")
    assert ready.book.sheets["RS Links"]["A5:B5"].value == ["RS_Link_1", "Mine!B2:B7"]
    for row in ("5:5", "1:2"):
        sheet.range(row).api.Insert()
    sheet["B7"].value = "my new row"
    ready.open(ready.app.save(tmp_path / "later.xlsx"))
    assert "Unlinked Mine!B4:B10" in ready.click("unlink")
    sheet = ready.book.sheets["Mine"]
    assert sheet["B4"].api.Value2 == 0.1 / 3
    assert [row[0] for row in sheet["B5:B10"].api.Formula] == [
        "=D3+B4",
        "=x",
        "my new row",
        "",
        "TRUE",
        "=1/0",
    ]
    assert sheet["B6"].value == "=x"
    assert "Nothing in this workbook was linked" in ready.click("unlink")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda sheet: sheet["A2:A4"].clear_contents(), "No rising times or maturities"),
        (lambda sheet: setattr(sheet["B3"], "number_format", "@"), "Mine!B3 is formatted as text"),
        (lambda sheet: sheet.api.Protect(), "Mine is protected"),
        (lambda sheet: sheet["B2,B4"].api.Select(), "Select the one block"),
    ],
)
def test_a_refusal_changes_nothing(ready, spoil, message):
    spoil(model(ready, [["Year", "Zero"], [0, 0.01], [1, 0.02], [2, 0.03]], "B2:B4"))
    before = ready.snapshot()
    assert message in ready.click("link")
    assert ready.snapshot() == before


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("typed", "right"),
    [
        ([1, None], lambda rates: np.cumprod(1 + rates) ** (1 / np.arange(1, 4)) - 1),
        ([6, None, None, CONTINUOUS], np.log1p),
    ],
)
def test_no_at_the_confirmation_offers_the_other_meanings(ready, typed, right):
    sheet = model(ready, column("Year", [1, 2, 3], "Forward rate", [0.04] * 3), "B2:B4")
    answers = [NO, 6]

    def answer(name, prompt):
        if name == "MsgBox" and "Link these cells?" in prompt:
            ready.answer = answers.pop(0)

    ready.on_event = answer
    assert "Linked" in ready.click("link", typed=[None, *typed])
    assert_allclose(sheet["B2:B4"].value, right(curves()[:3, 0]))


def test_a_feed_that_shows_errors_takes_no_link(ready):
    sheet = model(ready, [["Year", "Zero"], [0, 0.01], [1, 0.02], [2, 0.03]], "B2:B4")
    ready["RS_Scenario"].value = 99
    assert "RS Feed shows no rates" in ready.click("link", typed=[PATH_ZERO, ANNUAL])
    assert sheet["B2:B4"].value == [0.01, 0.02, 0.03]


def test_outputs_are_chosen_by_selecting_them(ready):
    sheet = model(ready, [["Reserve", "=RS_Feed_Number"], [None, None], ["Profit", "=2*B1"]], "B1")
    assert "The outputs are: Reserve." in ready.click("choose_outputs")
    sheet["B3"].api.Select()
    assert "Reserve, Profit" in ready.click("choose_outputs", typed=[2])
    ready.click("run_model")
    assert frame(ready, "RS_Result_Values")["Profit"].tolist() == list(range(2, 25, 2))


@pytest.mark.thorough
@on_both
def test_a_macro_runs_for_each_scenario_and_its_failure_stops_the_run(ready):
    sheet = add_model(ready, "=C1+1")
    ready.set(macro="Module1.Project")

    def project():
        if ready["RS_Feed_Number"].value == fails_at:
            raise VBARuntimeError(11, "Division by zero")
        sheet["C1"].value = 10 * ready["RS_Feed_Number"].value

    ready.macros[ready.book.name, "Module1.Project"], fails_at = project, None
    ready.click("run_model")
    assert frame(ready, "RS_Result_Values")["Result 1"].tolist() == list(range(11, 122, 10))
    fails_at, before = 5, ready["RS_Result_Values"].value
    assert "Module1.Project failed with RS Feed on scenario 5" in ready.click("run_model")
    assert (ready["RS_Result_Values"].value, ready["RS_Scenario"].value) == (before, 1)
    ready.set(macro="'Other.xlsm'!Project")
    assert "a macro's plain name" in ready.click("run_model")


@pytest.mark.thorough
@on_both
def test_run_model_waits_for_excel_and_wakes_a_sheet_whose_calculation_is_off(ready):
    sheet = add_model(ready, "=RS_Feed_Number")
    sheet.api.EnableCalculation = False
    ready.calculation_states, seen = [1] * 5, []

    def watch(name, _):
        if name == "Calculate":
            seen.append((sheet.api.EnableCalculation, len(ready.calculation_states)))

    ready.on_event = watch
    ready.click("run_model")
    assert seen[:12] == [(True, 5), *[(True, 0)] * 11]
    assert sheet.api.EnableCalculation is False


@pytest.mark.thorough
def test_a_reader_sees_when_the_inputs_have_changed(small):
    def shown():
        small.book.app.calculate()
        sheets = small.book.sheets
        (words,) = {
            sheets["RS Setup"]["D1"].value or "",
            *(sheets[f"RS {name}"]["C1"].value or "" for name in ("Summary", "Feed")),
        }
        return words

    small.click("generate")
    small.set(mean_tolerance=0.002)
    assert shown() == ""
    small.set(subset=5)
    assert "Click Select subset" in shown()
    small.click("select_subset")
    assert shown() == ""
    small["RS_Curve"][3, 1].value += 1e-6
    assert "Click Generate" in shown()


def test_maturities_takes_a_range():
    assert list(ratescape.generate(scenarios=1, years=1, maturities="6M, 1Yto3Y"))[2:6] == [
        "6M",
        "1Y",
        "2Y",
        "3Y",
    ]


@pytest.mark.thorough
def test_links_follow_straight_par_yields_as_the_set_was_made(small):
    small.set(interpolation="linear_par", maturities="1Y, 5Y, 10Y")
    small.click("generate")
    sheet = model(small, [["Term in years", 5, 7.5, 10], ["Par", 0.04, 0.04, 0.04]], "B2:D2")
    small.click("link", typed=[ONE_DATE, 2, SEMIANNUAL])
    small.set(interpolation="forward")
    small.click("select_subset")
    curve = frame(small, "RS_Scenario_Table").iloc[6, 2:5].to_numpy(float)
    five, ten = par.spot_to_par(YEARS[:3], curve, 2, "linear_par")[1:3]
    assert_allclose(sheet["B2:D2"].value, [five, (five + ten) / 2, ten], rtol=1e-10)


@pytest.mark.thorough
def test_several_links_are_listed_and_undone_one_by_one(ready):
    rows = [["Year", *["Discount factor"] * 3], *([year, *[1 - year / 30] * 3] for year in (1, 2, 3))]
    sheet = model(ready, rows, "B2:B4")
    for letter in "BCD":
        sheet[f"{letter}2:{letter}4"].api.Select()
        assert "Linked" in ready.click("link", typed=[None])
    assert ready.book.sheets["RS Links"]["B5:B7"].value == ["Mine!B2:B4", "Mine!C2:C4", "Mine!D2:D4"]
    sheet["A1"].api.Select()
    assert "Unlinked Mine!C2:C4" in ready.click("unlink", typed=[2])
    assert [sheet[f"{letter}2"].api.HasFormula for letter in "BCD"] == [True, False, True]


@pytest.mark.thorough
def test_a_margin_is_kept_where_the_user_can_change_it_and_outlasts_a_new_run(ready):
    rows = [["Year", "Gilt", "Earned"], *([year, 0.04, f"=B{year + 1}+0.015"] for year in (1, 2, 3))]
    sheet = model(ready, rows, "C2:C4")
    assert "Linked Mine!B2:B4" in ready.click("link", typed=ACCEPT)
    assert_allclose(sheet["C2:C4"].value, curves()[:3, 0] + 0.015)
    ready.click("unlink")
    sheet["C2:C4"].api.Select()
    assert "plus a margin of 1.500%" in ready.click("link", typed=[2, *ACCEPT])
    assert_allclose(sheet["C2:C4"].value, curves()[:3, 0] + 0.015)
    floor = float(np.median(curves()[:3, 0])) - 0.01
    ready["RS_Margin_1"].value, ready["RS_Floor_1"].value = "=-1%", floor
    ready.click("select_subset")
    assert_allclose(sheet["C2:C4"].value, np.maximum(curves()[:3, 0] - 0.01, floor))
    assert ready["RS_Margin_1"].formula == "=-1%" and "what they were" in ready["RS_Proof_1"].value


@pytest.mark.thorough
@pytest.mark.parametrize(("labels", "typed"), [("M", ["M2:M4", *ACCEPT])])
def test_labels_far_away_are_found_or_pointed_at(ready, labels, typed):
    sheet = model(ready, [[None]], "K2:K4")
    sheet[f"{labels}1"].value = [["Year"], [1], [2], [3]]
    sheet["K1"].value = [["Forward rate"], [0.04], [0.04], [0.04]]
    assert "Linked" in ready.click("link", typed=typed)
    assert_allclose(sheet["K2:K4"].value, curves()[:3, 0])


@pytest.mark.thorough
@pytest.mark.parametrize("can_stop_filling", [True, False])
def test_a_tables_other_rows_are_left_alone(ready, can_stop_filling):
    sheet = model(ready, column("Year", [1, 2, 3, 4], "Forward rate", [None] * 4), "B2:B3")
    sheet.api.ListObjects.Add(1, sheet["A1:B5"].api, None, 1)
    ready.has_auto_correct = can_stop_filling
    said = ready.click("link", typed=ACCEPT)
    assert ("Linked" if can_stop_filling else "other rows of the Table") in said
    assert sheet["B2:B5"].value == (
        [*map(pytest.approx, curves()[:2, 0]), None, None] if can_stop_filling else [None] * 4
    )
    assert ready.auto_correct["AutoFillFormulasInLists"] is True


def flat_model(excel, formula="=B{0}/(1+$B$1)^A{0}"):
    rows = [["Interest", 0.04, "=SUM(C3:C5)"], ["Year", "Flow", "Value"]]
    sheet = model(excel, [*rows, *([year, 100, formula.format(year + 2)] for year in (1, 2, 3))], "B1")
    excel.book.names.add("RS_Outputs", "=Mine!$C$1")
    return sheet


@on_both
@pytest.mark.parametrize("fault", ["declined", "refused", "killed"])
def test_the_rate_is_put_back_whatever_happens(ready, fault):
    sheet = flat_model(ready)
    before, ready.answer = ready.snapshot()[0]["Mine"], NO if fault == "declined" else 6

    def spoil(name, _):
        if name == "Calculate" and sheet["B1"].api.Value2 != 0.04:
            ready.on_event = None
            if fault == "killed":
                ready.kill_python()
            raise VBARuntimeError(1004, "Excel is busy")

    ready.on_event = None if fault == "declined" else spoil
    ready.click("link")
    assert ready.snapshot()[0]["Mine"] == before


def test_run_model_calculates_the_unsaved_model_here_and_excel_checks_a_few(generated):
    excel, calculations = generated(scenarios=60), []
    sheet = flat_model(excel)
    assert "are what typing it in gives" in excel.click("link")
    sheet["B4"].value = 250
    excel.on_event = lambda name, _: calculations.extend([name] * (name == "Calculate"))
    assert excel.click("run_model") == "Ran 60 scenarios."
    short = make(scenarios=60, years=3, maturities=YEARS.tolist()).rates[:, :3, 0]
    right = np.cumprod(1 / (1 + short), axis=1) @ [100, 250, 100]
    assert_allclose(frame(excel, "RS_Result_Values").iloc[:, 1], right, rtol=1e-10)
    assert len(calculations) < 15 and "Excel also calculated 2" in str(excel["RS_Area_Results"].value)
    assert "Run model is quicker here" in excel.click("find_tail")


@pytest.mark.thorough
def test_excel_runs_what_the_engine_declines_and_an_unlinked_row_is_noticed(generated):
    excel = generated(scenarios=21)
    sheet = flat_model(excel)
    excel.click("link")
    sheet["A6"].value = [4, 100, "=B6/(1+$B$1)^A6"]
    sheet["C1"].value = "=HARMEAN(C3:C6)"
    said = excel.click("run_model")
    assert "Mine!C1 cannot be calculated by the built-in engine" in said and "So Excel calculated" in said
    assert "are not linked: Mine!C6" in said and "are not linked" in str(excel["RS_Area_Results"].value)


@pytest.mark.thorough
def test_a_users_sheet_may_start_with_rs(ready):
    sheet = flat_model(ready)
    sheet.name = "RS Model"
    assert "Linked RS Model!B1" in ready.click("link")
    assert ready.book.sheets["RS Model"]["C1"].value == pytest.approx(
        100 * np.cumprod(1 / (1 + curves()[:3, 0])).sum()
    )
    assert [ready.call("IsOurSheet", name) for name in ("RS Model", *OUR_SHEETS)] == [
        False,
        *[True] * len(OUR_SHEETS),
    ]

"""Each button, through our built VBA and xlwings' code for Windows and for a Mac."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pyopenvba.exceptions import VBARuntimeError

import ratescape
from benchmarks import goes
from ratescape.base import limits
from ratescape.measures.statistics import cte
from tests.annuity_by_hand import present_value_of_surplus
from tests.excel.app import NO
from tests.helpers import always_on_both, on_both, some_quick, values
from udfs import FUNCTIONS

SMALL = {"scenarios": 12, "years": 3, "maturities": "1Y, 5Y, 10Y, 30Y"}
MANUAL, AUTOMATIC = -4135, -4105


def frame(excel, name):
    header, *rows = excel[name].value
    return pd.DataFrame(rows, columns=header)


def add_model(excel, *formulas):
    sheet = excel.book.sheets.add("My model")
    sheet["A1"].value = [[f"Result {row}", formula] for row, formula in enumerate(formulas, 1)]
    excel.book.names.add("RS_Outputs", f"='My model'!$B$1:$B${len(formulas)}")
    return sheet


@always_on_both
def test_generate_gives_the_commands_numbers(small, command):
    assert small.click("generate") == "Made 12 scenarios of 3 years and 4 maturities, and a subset of 4."
    command("run -o out.xlsx --set scenarios=12 --set subset=4 --set years=3 --set maturities=1Y,5Y,10Y,30Y")
    written = openpyxl.load_workbook("out.xlsx", data_only=True)
    for name in ("RS_Scenario_Table", "RS_Subset_Table", "RS_Checksum"):
        assert small[name].options(ndim=2).value == values(written, name)
    assert_allclose(small["RS_Rates"].value, values(written, "RS_Rates"), atol=1e-15)
    assert small.book.sheets["RS Scenarios"]["C49"].number_format == "0.000%"
    drawn = [(chart["ChartTitle"]["Text"], len(chart.series)) for chart in small.charts("RS Summary")]
    assert drawn[:2] == [
        ("The subset's 10Y paths in the full set's bands", 5),
        ("Subset against full set", 4),
    ]


@on_both
@pytest.mark.thorough
def test_a_second_run_keeps_links_and_leaves_no_old_rows(ready):
    model = add_model(
        ready,
        "='RS Scenarios'!C3",
        "=ROWS(RS_Scenario_Table)",
        "=INDEX(RS_Rates,2,MATCH(10,RS_Maturities,0))",
    )
    ready.book.sheets["RS Scenarios"]["K2"].value = "my note"
    ready["RS_Scenario"].value = 2
    ready.set(scenarios=5, years=2, maturities="2Y, 10Y")
    ready.click("generate")
    expected = ratescape.generate(scenarios=5, years=2, maturities="2Y, 10Y")
    assert model["B1:B3"].value == [expected["2Y"][1], 16, expected["10Y"][4]]
    cells = ready.book.sheets["RS Scenarios"]["A1:K49"].value
    assert sum(cell is not None for row in cells for cell in row) == 16 * 6 + 1
    assert cells[1][10] == "my note"
    assert len(ready.charts("RS Summary")) == 5


def test_inputs_are_found_after_rows_are_inserted(small):
    small.book.sheets["RS Setup"].range("10:11").api.Insert()
    assert small.click("generate").startswith("Made 12 scenarios")
    assert frame(small, "RS_Scenario_Table").equals(ratescape.generate(**SMALL).astype(float))


def put(sheet, address, value):
    return lambda excel: setattr(excel.book.sheets[sheet][address], "value", value)


def own_summary(excel):
    excel.book.names["RS_Area_Summary"].delete()  # the mark by which we know a sheet as ours
    excel.book.sheets["RS Summary"]["A1"].value = "mine"


def unsolvable(excel):
    excel["RS_Curve"].clear_contents()
    excel["RS_Curve"].value = [
        [1, 0.057],
        [3, 0.0755],
        [5, 0.0837],
        [10, 0.078],
        [15, 0.1084],
        [20, 0.0702],
        [25, 0.1167],
    ]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (put("RS Setup", "B12", "four"), "RS Setup!B12: 'four' is not a number"),
        (put("RS Setup", "B16", 4.58), "RS Setup!B16: the 10Y rate would be 458%"),
        (put("RS Setup", "B16", "=1/0"), "RS Setup!B16: '#DIV/0!' is not a number"),
        (put("RS Setup", "B19", 0.05), "RS Setup!A19: a maturity is blank"),
        (put("RS Setup", "A12", 1), "RS Setup!B12: the maturity 1Y appears twice"),
        (put("RS Setup", "A39", "40Y"), "RS Setup!A39: this lies just outside"),
        (unsolvable, "RS Setup!B15: no spot rate makes the 25Y bond"),
        (lambda excel: excel.set(subset=13), "RS Setup!E12: a subset of 13 is larger"),
        (lambda excel: excel.set(floor=0.3), "RS Setup!E83: the floor of 30.00% is above the cap"),
        (lambda excel: excel.set(scenarios=300_000), "more than a worksheet holds"),
        (lambda excel: excel.book.sheets["RS Feed"].api.Protect(), "RS Feed is protected"),
        (lambda excel: excel.book.api.Protect(None, True), "structure is protected"),
        (
            lambda excel: (
                excel.book.names.add("RS_Rates", "='RS Setup'!$Z$1")
                and excel.book.sheets.add("Mine")
                and excel.book.names.add("RS_Rates", "=Mine!$A$1")
            ),
            "uses the name RS_Rates",
        ),
        (own_summary, "sheet of its own called RS Summary"),
        (put("RS Subset", "C9", "keep"), "RS Subset!C9 holds something of yours"),
    ],
)
def test_a_refusal_is_one_sentence_and_changes_nothing(small, spoil, message):
    spoil(small)
    small.book.app.calculate()
    before = small.snapshot()
    assert message in small.click("generate")
    assert small.snapshot() == before


@pytest.mark.parametrize("mode", [MANUAL, AUTOMATIC])
@on_both
def test_excels_state_is_restored_when_writing_fails(ready, mode):
    ready.api.Calculation = mode
    ready.app.workbook.autosave = True
    seen = []

    def fail(name, value):
        if name == "Value":
            seen.append((ready.api.Calculation, ready.api.EnableEvents, ready.api.ScreenUpdating))
            raise VBARuntimeError(1004, "Excel is busy")

    ready.on_event = fail
    said = ready.click("generate")
    assert "must not be used" in said
    assert "AutoSave has been left off" in said
    assert seen == [(MANUAL, False, False)]
    assert (ready.api.Calculation, ready.api.EnableEvents, ready.api.ScreenUpdating) == (mode, True, True)
    assert (ready["RS_Checksum"].value, ready.book.api.AutoSaveOn) == (None, False)
    statuses = [value for name, value in ready.events if name == "StatusBar"]
    assert any("Generating" in str(status) for status in statuses)
    assert statuses[-1] is False


@on_both
def test_sentences_from_vba(excel):
    assert "No workbook is open" in excel.click("generate")
    excel.app.add_workbook()
    assert "no RS Setup" in excel.click("generate")
    assert excel.click("load_curve", file=None) == ""  # cancelled


@on_both
def test_an_addin_of_another_version_says_so(small, monkeypatch):
    monkeypatch.setattr("addin.press.__version__", "9.9")
    assert "its Python package is 9.9" in small.click("generate")


def test_add_to_this_workbook_leaves_the_users_sheet_alone(excel):
    excel.app.add_workbook()
    excel.book.sheets[0]["A1"].value = "mine"
    assert "Added" in excel.click("add_to_workbook")
    assert (excel.book.sheet_names[:2], excel.book.sheets[0].used_range.value) == (
        ["Sheet1", "RS Setup"],
        "mine",
    )
    assert "already" in excel.click("add_to_workbook")


@on_both
def test_load_curve_grows_the_range_and_keeps_a_name_as_text(small, tmp_path):
    path = tmp_path / "=é & 'x' 3-5.csv"
    path.write_text("Date," + ",".join(f"{years}Y" for years in range(1, 41)) + "\n2024-12-31" + ",4.5" * 40)
    assert "par curve of 2024-12-31" in small.click("load_curve", path)
    assert (
        small["RS_Curve"].value[-1],
        small["RS_Curve_Source"].value,
        small["RS_Curve_Date"].value.day,
    ) == (["40Y", 0.045], path.name, 31)
    path.write_text("1Y,10Y\n3,4")
    small.click("load_curve", path)
    assert small["RS_Curve"].value == [["1Y", 0.03], ["10Y", 0.04], *[[None, None]] * 38]


@on_both
def test_check_curves_gives_the_cell_functions_results_as_values(excel):
    excel.app.add_workbook()
    sheet = excel.book.sheets[0]
    assert "Select one block" in excel.click("check_curves")
    rates = [[0.03, 0.04, 0.05], [0.16, 0.04, 0.05]]
    sheet["B2"].value = [["Date", "1Y", "2Y", "30Y"], ["2024-01-31", *rates[0]], ["2024-02-29", *rates[1]]]
    sheet["C3:E4"].number_format = "0.0%"
    sheet.range("B:E").api.Select()
    assert "par was assumed" in excel.click("check_curves")
    rows = excel.book.sheets["RS Check"].used_range.value[-2:]
    assert [row[1:2] for row in rows] == FUNCTIONS["RS_SHAPE_CODE"]([[1.0, 2.0, 30.0]], rates, None, "par")
    assert [row[8:11] for row in rows] == FUNCTIONS["RS_YTM_TO_SPOT"]([[1.0, 2.0, 30.0]], rates)
    assert [row[4] for row in rows] == ["none", "2Y"]


@on_both
@pytest.mark.thorough
def test_select_subset_and_report_use_the_sheet_and_notice_an_edit(small):
    assert "holds no scenarios" in small.click("select_subset")
    small.click("generate")
    before = small["RS_Subset_Checksum"].value
    small.set(subset=6, method="significance")
    small.click("select_subset")
    assert frame(small, "RS_Subset_Table").equals(
        ratescape.select(ratescape.generate(**SMALL), 6, method="significance").astype(float)
    )
    assert small["RS_Subset_Checksum"].value != before
    assert ["method", "significance"] in small["RS_Run_Selection"].value
    small.set(mean_tolerance=0)
    assert small.click("report") == ""
    assert any("OUTSIDE tolerance on: mean" in str(row[0]) for row in small["RS_Area_Summary"].value)
    small.book.sheets["RS Scenarios"]["D5"].value = 0.09
    assert "has been changed since it was made" in small.click("report")


@pytest.mark.parametrize(
    ("button", "name", "count"),
    some_quick(
        [
            ("export_set", "a.csv", 12),
            ("export_subset", "a.xlsx", 4),
            ("export_set_academy", "a/UST_1y.csv", 12),
            ("export_subset_academy", "a/UST_5y.csv", 4),
        ],
        every=3,
    ),
)
def test_export_then_import(ready, tmp_path, button, name, count):
    before = frame(ready, "RS_Scenario_Table" if count == 12 else "RS_Subset_Table")
    assert f"Wrote {count} scenarios" in ready.click(button, tmp_path / name.partition("/")[0])
    ready.answer = NO
    assert "Replace it?" in ready.click(button, tmp_path / name.partition("/")[0])
    ready.set(subset=2)
    assert f"Imported {count} scenarios" in ready.click("import_scenarios", tmp_path / name)
    assert_allclose(frame(ready, "RS_Scenario_Table").iloc[:, :6], before.iloc[:, :6], atol=1e-14)


def test_a_set_too_long_for_a_sheet_goes_beside_a_saved_workbook(small, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SHEET_ROWS", 300)
    monkeypatch.setattr("addin.excel.live.LiveBook.path", tmp_path / "model.xlsx")
    small.set(scenarios=100)
    assert "model-scenarios.csv" in small.click("generate")
    assert (len(pd.read_csv(tmp_path / "model-scenarios.csv")), small["RS_Feed_Set"].value) == (400, "subset")


@pytest.mark.thorough
def test_run_model_on_the_annuity_template(excel):
    assert excel.click("new_annuity") == ""
    excel["RS_Feed_Set"].value, excel["RS_Scenario"].value = "subset", 3
    assert excel.click("run_model") == "Ran 20 scenarios."
    paths = frame(excel, "RS_Subset_Table").groupby("scenario")
    expected = np.array(
        [present_value_of_surplus(path["1Y"].tolist(), path["5Y"].tolist()) for _, path in paths]
    )
    results = frame(excel, "RS_Result_Values")
    assert results["Scenario"].tolist() == list(paths.groups)
    assert_allclose(results["Present value of surplus"], expected, rtol=1e-9)
    statistics = frame(excel, "RS_Result_Statistics").set_index("Statistic")["Present value of surplus"]
    assert_allclose(
        statistics[["Mean", "St. dev.", "CTE 70", "CTE 98"]],
        [expected.mean(), expected.std(), np.sort(expected)[:6].mean(), expected.min()],
    )
    assert excel["RS_Scenario"].value == 3
    assert excel.charts("RS Results")[0]["ChartTitle"]["Text"] == "Present value of surplus"


@on_both
def test_a_failed_scenario_is_listed_and_never_counted_as_zero(small):
    small.click("generate")
    assert "No outputs have been chosen" in small.click("run_model")
    add_model(small, "=1/(RS_Feed_Number-7)", '=IF(RS_Feed_Number=2,"",1)', "=RS_Feed_Number")
    said = small.click("run_model")
    assert "Result 1 is not a number in 1 of 12 scenarios: 7." in said
    assert "Result 2 is not a number in 1 of 12 scenarios: 2." in said
    errors = {"err_to_str": True}
    assert small["RS_Result_Values"].options(**errors).value[7][:2] == [7, "#DIV/0!"]
    assert small["RS_Result_Statistics"].options(**errors).value[1] == ["Mean", "#N/A", "#N/A", 6.5]


@pytest.mark.thorough
def test_results_feed_the_next_selection_carry_probabilities_and_go_stale(small):
    small.set(match_results="yes")
    assert "does not hold a run on this full set" in small.click("generate")
    small.set(match_results="no", front="ny7")
    small.click("generate")
    add_model(small, "=MOD(RS_Feed_Number*5,12)")
    small.click("run_model")
    assert small["RS_Result_Statistics"].value[1][1] == pytest.approx(5.5)  # without the New York 7
    small.set(match_results="yes", probabilities="unequal")
    small.click("select_subset")
    small["RS_Feed_Set"].value = "subset"
    small.click("run_model")
    chosen = frame(small, "RS_Subset_Table").drop_duplicates("scenario").iloc[7:]
    outputs, chances = (chosen.scenario * 5 % 12).to_numpy(), chosen.probability.to_numpy()
    statistics = dict(small["RS_Result_Statistics"].value)
    assert statistics["Mean"] == pytest.approx(chances @ outputs) == pytest.approx(5.5, abs=0.5)
    assert statistics["CTE 70"] == pytest.approx(cte(outputs, 0.7, "high", chances))
    small.set(match_results="no", seed=2)
    small.click("generate")
    assert "have changed since" in small.book.sheets["RS Results"]["A3"].value


@pytest.mark.thorough
def test_calibrate_from_a_selection_then_generate_and_backtest_from_a_file(small, data):
    path = data / "treasury-par-1990-2024.csv"
    history = ratescape.read_history(path).loc["2010":, ["1Y", "5Y", "10Y"]].resample("ME").last()
    sheet = small.book.sheets.add("History")
    for rows in (history, history.iloc[-70:]):  # the shorter is too short for kohonen, whose names must go
        sheet.clear()
        sheet["A1"].value = [
            ["Date", *rows],
            *([f"{day:%Y%m%d}", *row] for day, row in zip(rows.index, rows.to_numpy().tolist())),
        ]
        sheet.activate()
        sheet["A1"].expand().api.Select()
        said = small.click("calibrate")
        assert (
            ("RS_Fit_kohonen_curve_map" in small.book.names)
            == (rows is history)
            == ("kohonen was not fitted" not in said)
        )
    small.set(generator="fitted", backtest_from=2020, horizons=1)
    assert "fitted to History, 2019-03-31 to 2024-12-31" in small.click("generate")
    expected = ratescape.generate(calibration=ratescape.calibrate(rows)[0], generator="fitted", **SMALL)
    assert_allclose(frame(small, "RS_Scenario_Table"), expected)
    small.book.sheets["RS Setup"].activate()
    assert "December from 2020 to 2023" in small.click("backtest", path)
    assert len(small.charts("RS Backtest")) == 2


@on_both
def test_the_workbench_and_help_open_in_new_workbooks(excel):
    assert excel.click("new_workbench") == ""
    assert excel.book.sheet_names == ["Curves"]
    assert excel.book.sheets[0]["C9"].formula2 == "=RS_YTM_TO_SPOT($C$5:$L$5,$C$6:$L$6)"
    assert excel.click("show_help") == ""
    assert "RS_CTE(values, level, [tail], [weights])" in [
        row[0] for row in excel.book.sheets[0].used_range.value
    ]


@on_both
def test_a_workbook_cannot_change_what_the_addin_runs(excel, command):
    def what_runs(folder, hostile):
        Path(folder).mkdir()
        book = openpyxl.Workbook()
        for name in ("ratescape.conf", "xlwings.conf", "myaddin.conf") * hostile:
            settings = [
                ["INTERPRETER_WIN", "C:\\other.exe"],
                ["INTERPRETER_MAC", "/other"],
                ["PYTHONPATH", folder],
            ]
            for row in settings:
                (book[name] if name in book else book.create_sheet(name)).append(row)
            Path(folder, name).write_text("".join(f'"{key}","{value}"\n' for key, value in settings))
            book.create_sheet(f"{name[:5]}.py")
        book.save(Path(folder, "model.xlsx"))
        excel.open(Path(folder, "model.xlsx").resolve())
        assert "no RS Setup" in excel.click("generate")
        commands = excel.commands[-1], excel.call("XLPyCommand")
        excel.book.api.Close(False)
        return commands

    button, server = what_runs("plain", False)
    assert what_runs("mailed", True) == (button, server)
    assert "R&D tools" in button
    started = len(excel.commands)
    excel.call("StartPython", "generate", False)  # as a cell formula could
    assert len(excel.commands) == started


@on_both
def test_a_workbooks_name_never_reaches_the_shell(excel, tmp_path):
    name = "%PATH% = $(x) 'é'.xlsx"
    openpyxl.Workbook().save(tmp_path / name)
    excel.open(tmp_path / name)
    assert "Added" in excel.click("add_to_workbook")
    assert "PATH" not in excel.commands[-1]


def test_load_curve_lets_the_user_pick_a_series(small, tmp_path):
    (tmp_path / "two.csv").write_text("Term,Euro,Norway\n1,2.1,3.1\n10,2.8,3.6\n")
    before = small.snapshot()
    assert "2. series 'Norway'" in small.click("load_curve", tmp_path / "two.csv")
    assert small.snapshot() == before
    small.click("load_curve", tmp_path / "two.csv", typed=[2])
    assert [row[1] for row in small["RS_Curve"].value[:2]] == pytest.approx([0.031, 0.036])


@pytest.mark.thorough
def test_import_offers_the_cut_that_fits(small, tmp_path, monkeypatch):
    with (tmp_path / "goes.csv").open("wb") as file:
        goes.write(file, 6, 24)
    monkeypatch.setattr(limits, "RATES_IN_MEMORY", 1000)
    said = small.click("import_scenarios", tmp_path / "goes.csv")
    assert "--keep-step annual" in said and "Imported 6 scenarios of 2 years" in said
    assert len(frame(small, "RS_Scenario_Table")) == 6 * 3

"""run-model, on the built-in engine alone unless a test asks for LibreOffice."""

import hashlib
import shutil
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratescape
from ratescape import RatescapeError
from ratescape.measures.statistics import cte
from tests.annuity_by_hand import present_value_of_surplus
from tests.helpers import make, values
from tests.model.models import calculated, edited_xml, written
from tests.model.styles import BASE, FLOWS, ONE_LIABILITY
from tools.rebuild import ROOT

MODEL = BASE | ONE_LIABILITY["present values"]
SET = {"generator": "fitted", "scenarios": 30, "years": 15, "maturities": "1Y,10Y"}
FLAGS = " ".join(f"--set {name}={value}" for name, value in SET.items())
USUAL = f"run-model model.xlsx --link Model!B1 --output Reserve=Model!H1 {FLAGS}"


def by_hand(**settings):
    return np.cumprod(1 / (1 + make(**SET | settings).rate(1)[:, :15]), axis=1) @ FLOWS


def text_of(path, sheet):
    rows = openpyxl.load_workbook(path, data_only=True)[sheet].values
    return " ".join(str(cell) for row in rows for cell in row if cell is not None)


@pytest.fixture
def model(command):
    return calculated(Path("model.xlsx"), MODEL, {"Rate": "=Model!$B$1"})


def test_an_untouched_model_goes_to_its_ctes_and_stays_as_it_was(command, model):
    before = model.read_bytes()
    said = command(USUAL, "--yes -o out.xlsx")
    book = openpyxl.load_workbook("out.xlsx", data_only=True)
    assert_allclose([row[1] for row in values(book, "RS_Result_Values")[1:]], by_hand(), rtol=1e-10)
    assert f"{cte(by_hand(), 0.9):,.2f}" in said.out and "C5 discounts from year 1 to today" in said.err
    results = text_of("out.xlsx", "RS Results")
    for fact in (
        hashlib.sha256(before).hexdigest(),
        make(**SET).checksum(),
        "model.xlsx",
        "The model tied out",
    ):
        assert fact in results
    assert (
        "No spreadsheet program checked" in said.err
        and "No spreadsheet program checked" in results
        and "Model!C5:C19" in text_of("out.xlsx", "RS Links")
    )
    assert model.read_bytes() == before and {each.name for each in Path().iterdir()} == {
        "model.xlsx",
        "out.xlsx",
    }


def test_the_readmes_model_against_a_hand_calculation():
    found = ratescape.run_model(
        ROOT / "workbook_templates/pension.xlsx", 20, link="Interest", outputs={"R": "Reserve"}
    )
    alive = np.cumprod(1 - 0.00002 * 1.1 ** np.arange(75, 105))
    factors = np.cumprod(1 / (1 + make(scenarios=20).rate(1)[:, :30]), axis=1)
    assert list(found) == ["scenario", "R"] and found.attrs["engine"] == "builtin"
    assert_allclose(found.R, factors @ (1e6 * 1.02 ** np.arange(30) * alive), rtol=1e-10)


def test_a_csv_has_a_column_for_each_cell_and_errors_as_excel_shows_them(command):
    calculated(Path("model.xlsx"), MODEL | {"H2": "=1/(INT(H1)>1150)", "G3": "@risk", "H3": "=H1"})
    command(USUAL, "--output Model!H2:H3 --yes -o out.csv")
    found = pd.read_csv("out.csv", dtype=str)
    assert list(found) == ["scenario", "Reserve", "Model!H2", "'@risk"]
    assert found["Model!H2"].tolist() == ["1.0" if each >= 1151 else "#DIV/0!" for each in by_hand()]
    assert found["Model!H2"].nunique() == 2


def test_a_kept_copy_runs_again_on_its_own_set_or_on_another(command, model):
    command(USUAL, "--yes --keep-copy copy.xlsx -o first.csv")
    assert "stores no values" in command("run-model copy.xlsx -o own.csv").err
    assert_allclose(pd.read_csv("own.csv").iloc[:, 1], by_hand(), rtol=1e-10)
    other = {"step": "quarterly", "maturities": "3M,5Y", "seed": 5}
    found = ratescape.run_model("copy.xlsx", ratescape.generate(**SET | other))
    assert_allclose(found.iloc[:, 1], np.exp(make(**SET | other).path_logs()[:, 4::4]) @ FLOWS, rtol=1e-10)
    assert "is linked already" in command("run-model copy.xlsx --link Rate --yes -o no.csv", status=2).err


def test_a_subset_keeps_its_numbers_and_a_search_finds_the_tail(command, model):
    command(USUAL, "--yes --subset --set subset=6 -o subset.csv")
    found = pd.read_csv("subset.csv")
    assert len(found) == 6
    assert_allclose(found.Reserve, by_hand()[found.scenario - 1], rtol=1e-10)
    said = command(USUAL, "--set scenarios=200 --yes --tail 60 -o tail.csv")
    found, right = pd.read_csv("tail.csv"), by_hand(scenarios=200)
    assert (
        found.ran.sum() <= 60 and found.ran[np.argsort(right)[-4:]].all() and "Leave out --tail" in said.err
    )
    assert_allclose(found.Reserve[found.ran], right[found.ran], rtol=1e-10)


@pytest.mark.parametrize("book", ["workbook_templates/annuity.xlsx", "tests/released/annuity-0.1.0.xlsx"])
def test_a_workbook_that_reads_the_feed_runs_on_its_own_subset(command, book):
    command("run-model", ROOT / book, "--subset -o out.csv")
    table = pd.read_excel(ROOT / book, "RS Subset", engine="openpyxl").groupby("scenario", sort=False)
    right = [present_value_of_surplus(path["1Y"].tolist(), path["5Y"].tolist()) for _, path in table]
    assert_allclose(pd.read_csv("out.csv").iloc[:, 1], right, rtol=1e-9)


def test_a_fund_and_a_formula_that_reads_the_scenario_table(command):
    cells = {
        "A1": "Year",
        "A2:A4": [1, 2, 3],
        "B1": "Equity return",
        "B2:B4": 0.07,
        "H1": "=(1+B2)*(1+B3)*(1+B4)",
    }
    written(Path("model.xlsx"), cells | {"H2": "=INDEX(RS_Scenario_Table,2+16*(RS_Scenario-1)+3,4)"})
    found = ratescape.run_model("model.xlsx", link="Model!B2:B4", outputs=["Model!H1:H2"], funds="US", **SET)
    right = make(**SET, funds="US")
    assert_allclose(
        found.iloc[:, 1:], np.column_stack([right.series["US"][:, 3], right.rates[:, 3, 1]]), rtol=1e-10
    )


def test_without_yes_it_prints_the_question_and_answers_can_be_given(command, model):
    said = command(USUAL, "-o out.csv", status=2)
    assert "Link these cells?" in said.err
    assert "was not linked" in command(USUAL, "--answer no -o out.csv", status=2).err
    assert "'7' was not needed" in command(USUAL, "--yes --answer 7 -o out.csv", status=2).err
    assert not Path("out.csv").exists()
    command(USUAL, "--answer yes -o out.csv")


def test_at_a_terminal_it_asks(command, model, monkeypatch):
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("click.prompt", lambda text, default, err: default)
    assert "Link these cells?" in command(USUAL, "-o out.csv").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--link Nope!B1 --output Model!H1", "no sheet 'Nope'. Use one of these: Model"),
        ("--link Model!D1 --output Model!H1", "Model!D1 is blank"),
        ("--link Model!A1 --output Model!H1", "holds the text 'Interest'"),
        ("--link Rat --output Model!H1", "neither a range of cells nor a name"),
        ("--link Rate --output Model!B5", "The output Model!B5 does not depend on the scenarios"),
        ("--output Model!H1", "with --link"),
        ("--link Rate", "no outputs chosen"),
        ("--link Rate --output Model!H1 --engine libreoffice", "LibreOffice Calc was not found"),
        ("--link Rate --output Model!H1 --set output=par", "Links need spot rates"),
        ("--link Rate --output Model!H1 --set macro=Project", "add --macros"),
        ("--link Rate --output Model!H1 --keep-copy model.xlsx", "is also an input"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(command, model, flags, message):
    assert message in command("run-model model.xlsx --yes --set scenarios=2 -o out.csv", flags, status=2).err
    assert [each.name for each in Path().iterdir()] == ["model.xlsx"]


def test_a_password_and_a_damaged_file(command, model):
    edited_xml(model, lambda name, text: text[:200] if "sheet1" in name else text)
    assert "damaged" in command(USUAL, "--yes -o out.csv", status=2).err
    model.write_bytes(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600) + "EncryptedPackage".encode("utf-16-le"))
    assert "has a password" in command(USUAL, "--yes -o out.csv", status=2).err


def test_stale_values_stop_the_run_even_where_no_rate_reaches(command):
    calculated(Path("model.xlsx"), MODEL | {"D1": 5, "D2": "=D1*2", "H1": "=SUM(C5:C19)+D2"})
    edited_xml(Path("model.xlsx"), lambda name, text: text.replace('"D1" t="n"><v>5<', '"D1" t="n"><v>6<'))
    said = command(USUAL, "--yes -o out.csv", status=2).err
    assert "gives 12 for Model!D2, where the file has 10" in said and "stale values" in said


def test_a_random_cell_is_held_at_its_stored_value_and_that_is_said(command):
    calculated(
        Path("model.xlsx"),
        MODEL | {"D1": "=RAND()", "H1": "=SUM(C5:C19)+D1"},
        D1=0.25,
        H1=0.25 + float(FLOWS @ 1.045 ** -np.arange(1, 16)),
    )
    assert "Model!D1 uses RAND" in command(USUAL, "--yes -o out.csv").err
    assert_allclose(pd.read_csv("out.csv").Reserve, by_hand() + 0.25, rtol=1e-10)


UNKNOWN = MODEL | {"H1": "=SUM(C5:C19)+0*HARMEAN(C5:C19)"}


def test_what_the_engine_declines_is_bad_input_without_a_program(command):
    written(Path("model.xlsx"), UNKNOWN)
    said = command(USUAL, "--yes -o out.csv", status=2).err
    assert "Model!H1" in said and "HARMEAN" in said and "Install LibreOffice" in said
    with pytest.raises(RatescapeError, match="engine"):
        ratescape.run_model("model.xlsx", engine="abacus")


@pytest.mark.thorough
def test_libreoffice_is_the_engines_witness_and_takes_what_it_declines(command, model, libreoffice):
    command(USUAL, "--yes -o out.xlsx")
    assert "LibreOffice also calculated 2 of them" in text_of("out.xlsx", "RS Results")
    written(model, UNKNOWN)
    assert "So LibreOffice calculated the scenarios" in command(USUAL, "--yes --workers 2 -o out.csv").err
    assert_allclose(pd.read_csv("out.csv").Reserve, by_hand(), rtol=1e-9)


@pytest.mark.thorough
def test_a_vba_function_is_named_as_the_cause(command, libreoffice):
    calculated(Path("model.xlsx"), MODEL | {"D1": "=Loading(2)", "H1": "=SUM(C5:C19)*D1"}, D1=1.0, H1=1200.0)
    said = command(USUAL, "--yes -o out.csv", status=2).err
    assert "Model!D1" in said and "LOADING, a VBA or add-in function" in said and "--macros" in said


@pytest.mark.thorough
def test_libreoffice_calculates_the_kept_copy_as_we_do(command, model, libreoffice, recalculate):
    command(USUAL, "--yes --keep-copy copy.xlsx -o out.csv")
    book = openpyxl.load_workbook("copy.xlsx")
    book["RS Feed"]["B4"] = 7
    book.save("seventh.xlsx")
    shown = openpyxl.load_workbook(recalculate(Path("seventh.xlsx").resolve())[0], data_only=True)
    assert shown["Model"]["H1"].value == pytest.approx(by_hand()[6], rel=1e-10)


def test_a_users_sheet_may_start_with_rs(command):
    written(Path("model.xlsx"), {f"'RS Model'!{address}": content for address, content in MODEL.items()})
    found = ratescape.run_model("model.xlsx", link="'RS Model'!B1", outputs="'RS Model'!H1", **SET)
    assert_allclose(found.iloc[:, 1], by_hand(), rtol=1e-10)


def test_each_output_has_its_own_bad_tail(command):
    calculated(Path("model.xlsx"), MODEL | {"H2": "=2000-H1"})
    said = command(USUAL, "--output Surplus=Model!H2 --yes -o out.xlsx")
    assert "The CTEs of Surplus average the highest values" in said.err
    said = command(USUAL, ["--output", "Surplus=Model!H2 with bad=low"], "--yes -o out.xlsx")
    book, worst = openpyxl.load_workbook("out.xlsx", data_only=True), np.sort(by_hand())[-9:].mean()
    statistics = {name: figures for name, *figures in values(book, "RS_Result_Statistics")}
    assert_allclose(statistics["CTE 70"], [worst, 2000 - worst], rtol=1e-10)
    assert [cell.value for cell in book["RS Results"][6][:3]] == ["Bad tail", "high", "low"]
    assert ["Bad", "tail", "high", "low"] in map(
        str.split, said.out.splitlines()
    ) and "The CTEs" not in said.err
    found = ratescape.run_model("model.xlsx", link="Model!B1", outputs="Reserve with margin=Model!H1", **SET)
    assert list(found) == ["scenario", "Reserve with margin"]


def test_sets_that_differ_only_in_step_rates_show_other_checksums(command, model):
    shown = []
    for rate in (0.03, 0.05):
        ratescape.generate(**SET).assign(step_rate=rate).to_csv("set.csv", index=False)
        command("run-model model.xlsx --link Rate --output Model!H1 --scenarios set.csv --yes -o out.xlsx")
        shown.append(values(openpyxl.load_workbook("out.xlsx"), "RS_Full_Checksum")[0][0])
        assert shown[-1] in text_of("out.xlsx", "RS Results")
    assert shown[0] != shown[1] and all(each.startswith(make(**SET).checksum()) for each in shown)


def test_a_changed_step_rate_is_noticed_and_an_older_checksum_still_verifies(command):
    command("run --set scenarios=4 --set subset=0 --set years=3 --set maturities=5Y,10Y -o set.xlsx")
    book = openpyxl.load_workbook("set.xlsx")
    column = 1 + [cell.value for cell in book["RS Scenarios"][1]].index("step_rate")
    book["RS Scenarios"].cell(3, column).value += 0.01
    book.save("changed.xlsx")
    assert "has been changed since it was made" in command("report changed.xlsx").err
    book["RS Scenarios"].cell(3, column).value -= 0.01
    del book.defined_names["RS_Full_Checksum"]
    book.save("older.xlsx")
    assert "has been changed" not in command("report older.xlsx").err


def test_the_users_sheets_are_never_written_over(command, model):
    shutil.copy(ROOT / "workbook_templates/annuity.xlsx", "annuity.xlsx")
    for _ in range(2):  # an earlier copy that nobody has touched is ours to replace
        command(USUAL, "--yes --keep-copy copy.xlsx -o out.xlsx")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for flags in ("--keep-copy annuity.xlsx -o out.csv", "-o copy.xlsx", "-o annuity.xlsx"):
        assert "has your own sheet" in command(USUAL, "--yes", flags, status=2).err
    assert "has your own sheet 'Model'" in command("run --set scenarios=2 -o copy.xlsx", status=2).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    edited_xml(
        Path("copy.xlsx"), lambda name, text: text.replace('fullCalcOnLoad="1"', "")
    )  # as Excel saves it
    assert "has your own sheet" in command(USUAL, "--yes --keep-copy copy.xlsx -o out.csv", status=2).err


def test_the_rows_give_the_sheets_cte_where_scenarios_are_weighted_or_named(command, model):
    flags = "--yes --subset --set subset=8 --set method=tails --set front=ny7"
    command(USUAL, flags, "-o out.csv")
    command(USUAL, flags, "-o out.xlsx")
    found = pd.read_csv("out.csv")
    assert list(found) == ["scenario", "Reserve", "probability", "label"]
    assert found.label[0] == "NY1 level" and not found.probability[:7].any()
    shown = dict(values(openpyxl.load_workbook("out.xlsx", data_only=True), "RS_Result_Statistics"))
    assert found.Reserve @ found.probability == pytest.approx(shown["Mean"])
    named = ratescape.run_model("model.xlsx", link="Rate", outputs={"label": "Model!H1"}, generator="ny7")
    assert list(named) == ["scenario", "label (output)", "label"]


def test_a_search_makes_no_more_runs_than_it_is_given_and_counts_them(command, model):
    assert "needs at least 3 runs" in command(USUAL, "--yes --tail 2 -o out.csv", status=2).err
    assert "Wrote out.csv: 3 of 30 scenarios" in command(USUAL, "--yes --tail 3 -o out.csv").out
    assert pd.read_csv("out.csv").ran.sum() == 3
    assert ratescape.find_tail(ratescape.generate(**SET), float, runs=2).ran.sum() == 2


def test_an_output_with_no_label_is_charted_under_its_address(command, model):
    command("run-model model.xlsx --link Rate --output Model!H1 --yes", FLAGS, "-o out.xlsx")
    with zipfile.ZipFile("out.xlsx") as archive:
        chart = archive.read("xl/charts/chart1.xml").decode()
    assert "Model H1" in chart and "<c:f>Model!" not in chart


def test_the_terminal_names_the_worst_of_new_yorks_seven_and_warns_of_a_cte_over_shifts(command):
    written(Path("m.xlsx"), {"B1": 0.04, "C1": "=100*(1+B1)^10"})
    run = "run-model m.xlsx --link Model!B1 --output Fund=Model!C1 --yes -o out.csv --set"
    said = command(run, "generator=ny_dfs").err
    assert (
        "is NY DFS 11 pop up 5%. Among the seven that are filed, without the sensitivities, it is NY DFS 4"
        in said
    )
    assert "not a random sample" not in said and "not a random sample" in command(run, "generator=ny7").err


def test_outputs_keep_their_number_formats(command):
    book = openpyxl.load_workbook(
        written(Path("model.xlsx"), MODEL | {"H2": "=H1/10^4", "H3": "=(H1>1405)*1"})
    )
    for address, pattern in {"H1": '"£"#,##0', "H2": "0.0%", "H3": "0"}.items():
        book["Model"][address].number_format = pattern
    book.save("model.xlsx")
    said = command(USUAL, "--output Model!H2:H3 --yes -o out.xlsx")
    assert f"{by_hand().mean() / 10**4:.3%}" in said.out
    assert 0.01 < (by_hand() > 1405).mean() < 0.1  # which the cell's own format would show as 0
    results = openpyxl.load_workbook("out.xlsx")
    for name in ("RS_Result_Statistics", "RS_Result_Values"):
        ((sheet, cells),) = results.defined_names[name].destinations
        assert [cell.number_format for cell in results[sheet][cells][1][1:]] == ['"£"#,##0', "0.0%", "0.000"]


@pytest.mark.thorough
def test_a_workbook_with_its_own_feed_as_excel_saves_it_can_take_another_link(command):
    book = openpyxl.load_workbook(ROOT / "workbook_templates/annuity.xlsx")
    sheet = book.create_sheet("Mine")
    sheet["A1"], sheet["B1"], sheet["B2"] = "Interest", 0.04, "=100/(1+B1)^3"
    book.save("own.xlsx")
    ratescape.run_model("own.xlsx", outputs="RS_Outputs", open=1, keep_copy="saved.xlsx")
    edited_xml(Path("saved.xlsx"), lambda name, text: text.replace('fullCalcOnLoad="1"', ""))
    found = ratescape.run_model(
        "saved.xlsx", ratescape.generate(**SET), link="Mine!B1", outputs="Mine!B2", engine="builtin"
    )
    assert_allclose(found.iloc[:, 1], 100 / (1 + make(**SET).rate(1)[:, :3]).prod(axis=1))

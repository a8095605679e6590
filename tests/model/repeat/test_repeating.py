"""A run is written on RS Job, and --like, a kept copy or the model itself runs it again."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratescape
from ratescape.curves.curve import Curve
from tests.helpers import make, named, values
from tests.model.models import as_cells, calculated, column, written
from tests.model.styles import FLOWS
from tests.model.test_run_model import FLAGS, MODEL, SET, USUAL, by_hand, text_of
from tools.rebuild import ROOT
from workbook_templates import pension

LABELLED = MODEL | {"G1": "Reserve"}
NEW_CURVE = Curve.from_quotes([1, 10, 30], [0.02, 0.025, 0.03])


@pytest.fixture
def model(command):
    Path("new.csv").write_text("maturity,rate\n1Y,2%\n10Y,2.5%\n30Y,3%\n")
    return calculated(Path("model.xlsx"), LABELLED)


def results(path, output=1):
    if path.endswith(".csv"):
        return pd.read_csv(path).iloc[:, output].tolist()
    return [row[output] for row in values(openpyxl.load_workbook(path), "RS_Result_Values")[1:]]


def edit(path, **cells):
    """`cells` are by defined name: the row, the column and the new value."""
    book = openpyxl.load_workbook(path)
    for name, (row, at, value) in cells.items():
        named(book, f"RS_Job_{name}")[row][at].value = value
    book.save(path)


def pensions(scenarios):
    return np.exp(scenarios.path_logs()[:, 1:]) @ pension.projection()[2]


def test_the_readmes_run_is_repeated_from_its_results_alone_and_on_a_new_curve(command, model):
    command(
        "run-model",
        ROOT / "workbook_templates/pension.xlsx",
        "--link Interest --output Reserve --yes -o results.xlsx",
    )
    ((line,),) = values(openpyxl.load_workbook("results.xlsx"), "RS_Job_Command")
    assert "Nothing differs." in command(shlex.split(line)[1:]).out
    assert results("results-again.xlsx") == results("results.xlsx")
    said = command("run-model --like results.xlsx --curve new.csv -o new.xlsx").out
    assert_allclose(results("new.xlsx"), pensions(make(NEW_CURVE)), rtol=1e-10)
    for text in (said, text_of("new.xlsx", "RS Job")):
        assert "The start curve was US Treasury, 2026-08-21, and is now new.csv" in text


@pytest.mark.parametrize(
    "earlier", ["--like first.xlsx", "copy.xlsx", "--like copy.xlsx", "model.xlsx --like copy.xlsx"]
)
def test_only_what_is_given_changes(command, model, earlier):
    shutil.copy("new.csv", "old.csv")
    command(
        USUAL, "--curve old.csv --set seed=3 --set bad_tail=low --yes --keep-copy copy.xlsx -o first.xlsx"
    )
    Path("old.csv").unlink()
    said = command("run-model", earlier, "--set seed=2 -o seed.xlsx").out
    assert_allclose(results("seed.xlsx"), by_hand(curve=NEW_CURVE, seed=2), rtol=1e-10)
    assert "seed was 3, and is now 2." in said and "link" not in said and "curve" not in said
    assert values(openpyxl.load_workbook("seed.xlsx"), "RS_Result_Bad_Tails") == [["low"]]
    Path("new.csv").write_text("maturity,rate\n1Y,5%\n30Y,5%\n")
    command("run-model", earlier, "--curve new.csv -o curve.csv")
    assert list(pd.read_csv("curve.csv")) == ["scenario", "Reserve"]
    assert_allclose(
        results("curve.csv"), by_hand(curve=Curve.from_quotes([1, 30], [0.05] * 2), seed=3), rtol=1e-10
    )


def test_a_copy_that_version_0_3_kept_has_its_recipe_read_from_rs_run(command, model):
    said = command(
        "run-model", ROOT / "tests/released/pension-copy-0.3.0.xlsx", "--curve new.csv -o out.csv"
    ).out
    right = make(NEW_CURVE, generator="fitted", scenarios=12, maturities="1Y,10Y", seed=4)
    assert_allclose(results("out.csv"), pensions(right), rtol=1e-10)
    assert ["Bad", "tail", "low"] in map(str.split, said.splitlines())
    refusal = command(
        "run-model --like", ROOT / "tests/released/pension-copy-0.3.0.xlsx", "-o no.csv", status=2
    ).err
    assert "it has no RS Job sheet" in refusal


@pytest.mark.thorough
def test_a_subset_a_search_and_a_table_of_settings_are_repeated(command, model):
    Path("shifts.csv").write_text("scenario,year,1Y\nup,1,1%\ndown,1,-1%\n")
    for flags in (
        "--subset --set subset=6 --set method=tails",
        "--tail 12",
        "--set generator=shifts --set shifts=shifts.csv",
    ):
        command(
            USUAL, "--output Model!C9 --yes", flags, *["--answer 2"] * (flags == "--tail 12"), "-o first.xlsx"
        )
        if "shifts" in flags:
            Path("shifts.csv").unlink()
        assert "Nothing differs." in command("run-model --like first.xlsx -o again.xlsx").out
        assert results("again.xlsx", 2) == results("first.xlsx", 2)
    command(USUAL, "--yes --subset --set subset=6 -o first.xlsx")
    assert (
        "was on the subset, and is now on the full set"
        in command("run-model --like first.xlsx --full-set -o all.csv").out
    )
    assert_allclose(results("all.csv"), by_hand(), rtol=1e-10)


def test_a_date_is_not_carried_to_a_new_curve_file_but_how_to_read_it_is(command, model):
    Path("curves.csv").write_text("Date,1Y,30Y\n2025-12-31,0.05,0.05\n2026-03-31,0.02,0.02\n")
    command(USUAL, "--curve curves.csv --date 2025-12-31 --basis spot --yes -o first.xlsx")
    said = command("run-model --like first.xlsx --curve curves.csv -o latest.csv").err
    command("run-model --like first.xlsx --date 2026-03-31 -o dated.csv")
    assert "is read as last time's was, with basis=spot" in said
    for path in ("latest.csv", "dated.csv"):
        assert_allclose(
            results(path), by_hand(curve=Curve.from_quotes([1, 30], [0.02] * 2, "spot")), rtol=1e-10
        )


def test_scenarios_from_a_file_are_never_replaced_by_a_default_generator(command, model):
    command("run", FLAGS, "--set subset=0 -o set.xlsx")
    command("run", FLAGS, "-o set.csv")
    start = "run-model model.xlsx --link Model!B1 --output Model!H1 --yes --scenarios"
    command(start, "set.xlsx -o ours.xlsx")
    command("run-model --like ours.xlsx --curve new.csv -o out.csv")
    assert_allclose(results("out.csv"), by_hand(curve=NEW_CURVE), rtol=1e-10)
    command(start, "set.csv --keep-copy copy.xlsx -o theirs.xlsx")
    for earlier in ("--like theirs.xlsx", "copy.xlsx"):
        assert (
            "cannot make others like them"
            in command("run-model", earlier, "--curve new.csv -o no.csv", status=2).err
        )
        assert "seed has no effect" in command("run-model", earlier, "--set seed=2 -o out.csv").err
        assert_allclose(results("out.csv"), by_hand(), rtol=1e-10)


def test_the_files_can_be_moved_together(command, model):
    command("run", FLAGS, "-o set.csv")
    command("run-model model.xlsx --link Model!B1 --output Model!H1 --yes --scenarios set.csv -o first.xlsx")
    files = list(Path().iterdir())
    Path("audit").mkdir()
    for path in files:
        path.rename(Path("audit") / path.name)
    assert "Nothing differs." in command("run-model --like audit/first.xlsx -o again.csv").out
    Path("audit/model.xlsx").unlink()
    assert "which is not there" in command("run-model --like audit/first.xlsx -o no.csv", status=2).err


@pytest.mark.parametrize(
    ("sheet", "earlier"), [("first.xlsx", "--like first.xlsx"), ("copy.xlsx", "copy.xlsx")]
)
def test_edits_on_the_sheet_are_obeyed_and_listed(command, model, sheet, earlier):
    command(USUAL, "--yes --keep-copy copy.xlsx -o first.xlsx")
    edit(sheet, Links=(0, 1, "holds=flat, margin=1%"), Outputs=(0, 2, "low"), Settings=(1, 1, 10))
    said = command("run-model", earlier, "-o out.xlsx").out
    factors = np.cumprod(1 / (1 + make(**SET | {"scenarios": 10}).rate(1)[:, :15]) / 1.01, axis=1)
    assert_allclose(results("out.xlsx"), factors @ FLOWS, rtol=1e-10)
    for difference in ("scenarios was 30, and is now 10", "with a margin of 1%", "whose bad tail is low"):
        assert difference in said


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"Outputs": (0, 2, "worst")}, "RS Job!A11: the bad tail is 'worst'. Use high or low"),
        ({"Outputs": (1, 0, "Surplus")}, "RS Job!A12: this row names no cells"),
        ({"Links": (0, 1, "hold=zero")}, "no key 'hold'"),
        ({"Settings": (0, 0, "generater")}, "Did you mean generator"),
        ({"Settings": (1, 1, "many")}, "scenarios is 'many'"),
        ({"Curve": (0, 1, 3.88)}, "would be 388%"),
        ({"Record": (0, 0, "x")}, "own record of the run has been changed"),
    ],
)
def test_a_bad_edit_is_refused_by_its_cell(command, model, cells, message):
    command(USUAL, "--yes -o first.xlsx")
    edit("first.xlsx", **cells)
    said = command("run-model --like first.xlsx -o out.csv", status=2).err
    assert message in said and "RS Job!" in said and not Path("out.csv").exists()


def test_a_cell_that_has_moved_is_followed_or_else_named(command, model):
    command(USUAL, "--yes -o first.xlsx")
    calculated(model, LABELLED | {"G1": "Premium", "H1": "=C5", "G2": "Reserve", "H2": "=2*SUM(C5:C19)"})
    said = command("run-model --like first.xlsx -o out.csv")
    assert (
        "Model!H1 ('Reserve') has moved to Model!H2" in said.err and "model.xlsx has been changed" in said.out
    )
    assert_allclose(results("out.csv"), 2 * by_hand(), rtol=1e-10)
    calculated(model, LABELLED | {"G1": "Premium", "H1": "=C5", "G2": "Liability", "H2": "=SUM(C5:C19)"})
    assert "Model!H1 was labelled 'Reserve'" in command("run-model --like first.xlsx -o no.csv", status=2).err
    command("run-model --like first.xlsx --output Model!H2 -o out.csv")
    assert_allclose(results("out.csv"), by_hand(), rtol=1e-10)


def test_the_command_to_paste_holds_every_open_question_and_runs(command):
    rates = as_cells([[year, 0.04, 0.04] if year else ["Year", "Rate", "Treasury 10Y"] for year in range(4)])
    written(Path("my model.xlsx"), rates | {"E1": "=SUM(B2:C4)"})
    flags = f"--link Model!B2:B4 --link Model!C2:C4 --output Model!E1 {FLAGS} -o out.csv"
    said = command("run-model", ["my model.xlsx"], flags, status=2).err
    pasted = said.splitlines()[-1]
    assert "Model!B2:B4 with holds=earned, compounding=annual" in pasted and "maturity=10Y" in pasted
    assert "Answer:" not in command(shlex.split(pasted)[1:]).err
    by_pasting = results("out.csv")
    command("run-model", ["my model.xlsx"], flags, "--yes")
    assert results("out.csv") == by_pasting


def test_a_question_with_no_suggestion_is_left_for_the_user_to_fill_in(command):
    written(
        Path("model.xlsx"), as_cells(column("t", list(range(1, 13)), "Earned", [0.04] * 12)) | {"E1": "=B13"}
    )
    pasted = command(
        f"run-model model.xlsx --link Model!B2:B13 --output Model!E1 {FLAGS} --yes -o out.csv", status=2
    ).err.splitlines()[-1]
    assert "time_unit=?" in command(shlex.split(pasted)[1:], status=2).err
    command(shlex.split(pasted.replace("?", "years"))[1:])
    assert_allclose(results("out.csv"), make(**SET).rate(1)[:, 11], rtol=1e-10)


def test_leave_to_run_macros_is_not_taken_from_a_workbook(command, model):
    command(USUAL, "--yes --macros -o first.xlsx")
    edit("first.xlsx", Settings=(6, 0, "macro"))
    edit("first.xlsx", Settings=(6, 1, "Project"))
    assert "add --macros" in command("run-model --like first.xlsx -o no.csv", status=2).err


def test_python_repeats_a_run_and_has_the_commands_options(command, model):
    first = ratescape.run_model(
        model,
        link="Model!B1",
        outputs={"R": "Model!H1 with bad=low"},
        subset=True,
        size=5,
        out="first.xlsx",
        **SET,
    )
    again = ratescape.run_model(like="first.xlsx", curve={"1Y": 0.02, "10Y": 0.025, "30Y": 0.03})
    assert len(first) == len(again) == 5 and "The start curve was" in again.attrs["differences"][0]
    assert_allclose(again.R, by_hand(curve=NEW_CURVE)[again.scenario - 1], rtol=1e-10)


def test_a_stored_subset_is_kept_unless_the_set_is_cut(command, model):
    command("run", FLAGS, "--set subset=4 --set method=significance -o set.xlsx")
    stored = pd.read_excel("set.xlsx", "RS Subset", engine="openpyxl").scenario.unique().tolist()
    start = "run-model model.xlsx --link Model!B1 --output Model!H1 --yes --subset -o out.csv"
    start += " --scenarios set.xlsx"
    command(start, "--keep-years 15")
    assert results("out.csv", 0) == stored
    assert "a new subset was chosen" in command(start, "--keep-years 10").err

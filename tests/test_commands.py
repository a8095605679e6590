import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from openpyxl.workbook.defined_name import DefinedName

import ratescape
from ratescape.base import limits
from ratescape.catalogue import DECLARED
from ratescape.generators import GENERATORS
from tests.helpers import edited, values

SMALL = "--set scenarios=40 --set years=3"


def read_csv(name):
    return pd.read_csv(name, float_precision="round_trip")


def test_run_writes_the_scenario_table(command, data):
    said = command(
        "run --curve",
        data / "treasury-par-1990-2024.csv",
        "--date 2020-12-27 -o out.csv",
        SMALL,
        "--set shift=2%",
    )
    assert "the last one before it, of 2020-12-24" in said.err
    table = read_csv("out.csv")
    assert " ".join(table) == "scenario year 3M 6M 1Y 2Y 3Y 4Y 5Y 7Y 10Y 15Y 20Y 30Y shape"
    assert table[["scenario", "year"]].iloc[[0, -1]].to_numpy().tolist() == [[1, 0], [40, 3]]
    assert table["6M"][0] == pytest.approx((1 + 0.0009 / 2) ** 2 - 1)


def test_settings_lists_every_setting_and_generator(command):
    first_words = {line.split()[0] for line in command("settings").out.splitlines() if line}
    assert first_words >= {*DECLARED, *GENERATORS}


def test_curve_json(command):
    Path("curve.csv").write_text("Date,2Y,1Y\n2024-01-31,4%,10%\n")
    found = json.loads(command("curve curve.csv --basis spot --json").out)
    assert (found["date"], found["maturities"], found["spot"]) == ("2024-01-31", [1, 2], [0.1, 0.04])
    assert (found["shape"], found["negative_forwards"]) == (None, [[1, 2]])
    assert_allclose(found["forward"], [0.1, -0.01672727], atol=1e-8)
    assert found["par"][0] == pytest.approx(2 * (1.1**0.5 - 1))
    assert "1Y to 2Y" in command("curve curve.csv --basis spot").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --set senarios=5", "no setting 'senarios'. Did you mean scenarios?"),
        ("run --set scenarios=many", "--set scenarios: scenarios is 'many'. Use a whole number"),
        ("run --set scenarios", "NAME=VALUE"),
        ("run --set floor=3.5", "which would be 350%"),
        ("run --set floor=6% --set cap=5%", "above the cap"),
        ("run --set scenarios=20 --set subset=50", "larger than the set"),
        ("run --set scenarios=9000000", "rates that Ratescape holds at once"),
        ("run --set generator=vasicek", "Use fitted, airg"),
        ("run --date 2020-01-01", "none was given"),
        ("run --curve absent.csv", "no such file"),
        ("run --colour", "No such option"),
        ("select absent.csv", "no such file"),
    ],
)
def test_bad_input_gives_status_2_one_line_and_no_file(command, arguments, message):
    said = command(arguments, "-o out.xlsx", status=2)
    assert message in said.err
    assert said.err.count("\n") == 1
    assert not list(Path().iterdir())


def test_outputs_that_would_lose_something_are_refused(command):
    command("new model.xlsx --template annuity")
    command("run -o set.csv", SMALL)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert "also an input" in command("select set.csv -o ./set.csv", status=2).err
    assert "also an input" in command("run model.xlsx -o model.xlsx", status=2).err
    assert "your own sheet 'Annuity'" in command("run -o model.xlsx", status=2).err
    assert "already" in command("new model.xlsx", status=2).err
    assert "End the name with" in command("run -o set.txt", status=2).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_workbook_makes_its_own_scenarios_again(command, monthly_file):
    options = (
        "--set generator=lognormal --set volatility=1Y=0.2,30Y=0.1 --set seed=9 --set front=ny7 --set "
        "include=3,5 --set subset=8"
    )
    command(
        "run --curve", monthly_file, "--basis spot --compounding continuous", options, SMALL, "-o first.xlsx"
    )
    command("run first.xlsx -o second.xlsx")
    first, second = (openpyxl.load_workbook(f"{name}.xlsx") for name in ("first", "second"))
    for name in ("RS_Checksum", "RS_Subset_Checksum", "RS_Scenario_Table"):
        assert values(first, name) == values(second, name)


def test_a_workbooks_inputs_are_found_by_name_and_checked_by_cell(command):
    command("new book.xlsx")
    command("run", edited("book.xlsx", "few.xlsx", RS_Set_scenarios=60, RS_Set_years=2), "-o out.csv")
    assert len(read_csv("out.csv")) == 180
    assert (
        "RS Setup!E7: years is 'ten'"
        in command("run", edited("book.xlsx", "bad.xlsx", RS_Set_years="ten"), "-o out.csv", status=2).err
    )
    assert (
        "newer Ratescape"
        in command("run", edited("book.xlsx", "bad.xlsx", RS_Format=2), "-o out.csv", status=2).err
    )


def test_names_left_behind_by_a_deleted_sheet(command):
    command("new book.xlsx")
    book = openpyxl.load_workbook("book.xlsx")
    book.defined_names["RS_Fit_fitted_target"] = DefinedName("RS_Fit_fitted_target", attr_text="#REF!")
    book.save("book.xlsx")
    assert "1,000 scenarios" in command("run book.xlsx -o out.csv").out
    book.defined_names["RS_Set_seed"].attr_text = "#REF!"
    book.save("book.xlsx")
    assert "The name RS_Set_seed refers to #REF!" in command("run book.xlsx -o out.csv", status=2).err


def test_select_import_export_and_report(command):
    command("run --set scenarios=120 --set years=3 -o set.csv")
    assert "tolerance" in command("select set.csv --size 12 --method paper -o subset.csv").out
    whole, subset = read_csv("set.csv"), read_csv("subset.csv")
    assert subset.equals(whole[whole.scenario.isin(subset.scenario)].reset_index(drop=True))
    assert subset.scenario.nunique() == 12
    command("export set.csv --layout academy -o academy")
    command("import academy --to spot -o back.csv")
    assert_allclose(read_csv("back.csv"), whole.drop(columns="shape"), atol=1e-14)
    command("import academy --set subset=9 -o book.xlsx")
    command("export book.xlsx --subset -o nine.csv")
    assert (read_csv("nine.csv").scenario.nunique(), set(read_csv("nine.csv").basis)) == (9, {"par"})
    assert "The subset of 12 of 120" in command("report set.csv --subset subset.csv").out
    assert "The subset of 9 of 120" in command("report book.xlsx -o report.xlsx").out
    assert "chosen from it" in command("report set.csv --subset nine.csv", status=2).err


def test_a_set_too_long_for_a_sheet_goes_to_a_file_beside_the_workbook(command, monkeypatch):
    monkeypatch.setattr(limits, "SHEET_ROWS", 300)
    Path("big-scenarios.csv").write_text("mine")
    assert (
        "big-scenarios-2.csv"
        in command("run --set scenarios=100 --set years=3 --set subset=10 -o big.xlsx").err
    )
    book = openpyxl.load_workbook("big.xlsx")
    assert (
        len(read_csv("big-scenarios-2.csv")),
        len(values(book, "RS_Subset_Table")),
        values(book, "RS_Feed_Set"),
    ) == (400, 41, [["subset"]])
    assert Path("big-scenarios.csv").read_text() == "mine"
    assert (
        "subset would need"
        in command("run --set scenarios=100 --set years=3 --set subset=90 -o big.xlsx", status=2).err
    )


@pytest.mark.thorough
def test_a_calibrated_workbook_needs_no_history(command, monthly_file):
    history = monthly_file
    command("calibrate", history, "--set history_from=2005-01-01 -o fitted.xlsx")
    for generator in ("fitted", "kohonen", "lognormal", "regime"):
        options = f"--set scenarios=50 --set years=2 --set generator={generator}"
        command("run fitted.xlsx -o stored.csv", options)
        command("run --history", history, "--set history_from=2005-01-01 -o fresh.csv", options)
        assert read_csv("stored.csv").equals(read_csv("fresh.csv"))
    command(
        "run",
        edited("fitted.xlsx", "calm.xlsx", RS_Fit_fitted_level_volatility=0, RS_Fit_fitted_target_error=0),
        "-o calm.csv",
    )
    assert read_csv("calm.csv").groupby("year")["10Y"].std().max() < 1e-6


def test_backtest_prints_its_scores_and_writes_its_cases(command, data):
    said = command(
        "backtest",
        data / "treasury-par-1990-2024.csv",
        "--generator markov --set backtest_from=2018 --set horizons=1,3 -o cases.csv",
    )
    cases = read_csv("cases.csv")
    inside = ((cases.low <= cases.outcome) & (cases.outcome <= cases.high)).mean()
    assert said.out.splitlines()[-1].split()[:4] == ["All", "All", "20", f"{inside:.1%}"]
    assert cases.query("start == 2020 and horizon == 3 and maturity == 1").outcome.item() == pytest.approx(
        0.0479
    )


def test_the_python_api_gives_the_commands_numbers(command):
    Path("curve.csv").write_text("maturity,rate\n1,4\n10,4.5\n30,5\n")
    command("run --curve curve.csv -o set.csv", SMALL)
    command("select set.csv --size 7 -o subset.csv")
    for curve in (
        "curve.csv",
        {"1Y": 0.04, "10Y": 0.045, 30: 0.05},
        pd.Series([4, 4.5, 5], [1, 10, 30]),
        read_csv("curve.csv"),
    ):
        table = ratescape.generate(curve, scenarios=40, years=3)
        assert table.equals(read_csv("set.csv"))
    assert ratescape.select(table, 7).equals(read_csv("subset.csv"))
    with pytest.warns(ratescape.RatescapeNote, match="assumed to be in percent"):
        assert ratescape.curve("curve.csv").par.tolist() == [0.04, 0.045, 0.05]
    with pytest.raises(ratescape.RatescapeError, match="no setting 'yeras'"):
        ratescape.generate(yeras=3)


@pytest.mark.thorough
def test_the_python_api_on_a_history(data):
    history = ratescape.read_history(data / "fed-zero-curves-1961-2019.csv").loc[
        "2012":, ["spot 1Y", "spot 10Y"]
    ]
    calibration, findings = ratescape.calibrate(history)
    assert findings["Shape codes in the history"]["Months"].sum() == 94
    stored = ratescape.generate(history, calibration=calibration, generator="fitted", scenarios=5)
    assert stored.equals(ratescape.generate(history=history, scenarios=5))
    assert stored["10Y"][0] == pytest.approx(np.expm1(0.015367))
    assert len(ratescape.backtest(history, backtest_from=2017, horizons=1, scenarios=50)) == 2


def test_a_fault_of_ours_is_a_sentence_too(command, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("ratescape.jobs.inputs.gather", lambda *_: 1 / 0)
    assert "Traceback" not in command("run -o out.csv", status=1).err
    assert "ZeroDivisionError" in next(tmp_path.glob("ratescape-*.log")).read_text()


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "from addin.cli.commands import main; main(['--help'])",
            "numpy pandas scipy xlwings openpyxl pydantic tqdm",
        ),
        (
            "import addin.press, addin.excel.macros",
            "pandas scipy openpyxl xlsxwriter pyopenvba click python_calamine udfs "
            "ratescape.history.backtest",
        ),
        ("import udfs", "pandas scipy openpyxl pydantic"),
    ],
)
def test_start_up_imports_only_what_it_uses(code, unwanted):
    script = (
        f"import sys; {code}; print('loaded:', *(name for name in {unwanted.split()} if name in sys.modules))"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.splitlines()[-1]
        == "loaded:"
    )


@pytest.mark.parametrize("name", ["run", "run-model"])
def test_help_has_a_heading_for_every_option_and_groups_the_generators(command, name):
    page = " ".join(command(name, "--help").out.split())
    assert "Other options: -h, --help Show this message and exit. Generators" in page
    assert "For most jobs fitted, airg, ny_dfs, hull_white, markov Other" in page

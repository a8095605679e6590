"""Where desktop Excel, or xlwings on the way to it, differs from what one would assume."""

import datetime as dt
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from pyopenvba.exceptions import VBARuntimeError

from addin import press
from addin.excel import native
from addin.package import install
from addin.package.machine import import_failure, process_query
from ratescape import catalogue
from ratescape.base import shell
from ratescape.jobs import inputs
from ratescape.model import running
from ratescape.sheets import tables
from tests.addin.test_build import cures, machine_in
from tests.addin.test_buttons import add_model, frame
from tests.excel.app import NO, PYTHONS, Excel
from tests.helpers import on_both

RELEASED = Path(__file__).parents[1] / "released" / "annuity-0.1.0.xlsx"


def offered(excel, name):
    return excel[excel[name].api.Validation.Formula1.removeprefix("=")].value


@pytest.mark.parametrize("button", ["new_scenarios", "add_to_workbook"])
@pytest.mark.thorough
def test_dropdowns_point_at_ranges(excel, button):
    excel.app.add_workbook()
    excel.click(button)
    excel.set(scenarios=5, subset=2, years=2)
    excel.click("generate")
    assert offered(excel, "RS_Set_step") == ["annual", "quarterly", "monthly"]
    assert offered(excel, "RS_Set_coupons") == [1, 2, 4, 12]
    assert offered(excel, "RS_Feed_Set") == ["full", "subset"]


@pytest.mark.parametrize(("click", "looks_for_others"), [(False, True), (True, False)])
@pytest.mark.thorough
def test_no_other_excel_is_killed_when_a_button_ends(click, looks_for_others):
    script = f"""
from unittest import mock
from tests.excel.app import Excel
excel = Excel()
excel.backend.subprocess = mock.Mock(run=lambda words, **_: print(*words))
excel.app.add_workbook()
{click} and excel.click("generate")
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=RELEASED.parents[2], capture_output=True, check=True
    )
    assert (b"tasklist" in done.stdout) == looks_for_others


def test_the_workbench_opens_in_an_excel_without_dynamic_arrays():
    excel = Excel()
    excel.has_dynamic_arrays = False
    assert excel.click("new_workbench") == ""
    assert excel.book.sheets[0]["C9"].value == pytest.approx((1 + 0.0388 / 2) ** 2 - 1)


def test_no_call_waits_without_limit(monkeypatch):
    excel = Excel()
    excel.app.add_workbook()
    excel.turns_away = 2
    assert "no RS Setup" in excel.click("generate")
    monkeypatch.setattr(native, "BUSY_SECONDS", 0.2)
    excel.turns_away = 10**9
    assert "Excel did not answer" in excel.click("generate")
    excel.turns_away = 0
    with pytest.raises(AttributeError):  # xlwings by itself would try this for ever
        native.connect("Book1", 1).app.xl.NoSuchProperty = 1


def test_nothing_in_the_current_folder_runs_in_place_of_ours(tmp_path):
    for name in ("udfs", "addin", "ratescape", "xlwings"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong one')")
    excel = Excel()
    excel.click("new_workbench")
    arguments = re.search(r'python\.exe" (.*?) 2>', excel.commands[-1])[1].split()
    subprocess.run(
        [sys.executable, *arguments], cwd=tmp_path, check=True, env=os.environ | {"PYTHONPATH": "."}
    )
    assert openpyxl.load_workbook(excel.folder / "Ratescape.xlsx").sheetnames == ["Curves"]
    assert 'python.exe" -E -P -m addin.serve $(CLSID) 2>' in excel.call("XLPyCommand")


def test_a_server_that_cannot_start_fails_at_once_and_is_remembered_briefly():
    excel = Excel()
    excel.app.add_workbook()
    excel.python_fails_with = "Traceback\nModuleNotFoundError: No module named 'numpy'\n"
    excel.app.interpreter.freeze(dt.datetime(2030, 1, 1, 9))
    excel.book.sheets[0]["A1:A5"].formula = "=RS_VERSION()"
    assert "No module named 'numpy'" in excel.click("explain_error")
    assert (len(excel.commands), excel.clock) == (1, 0)
    excel.python_fails_with = ""
    assert excel.call("RS_VERSION") == ("#VALUE!",)
    excel.app.interpreter.freeze(dt.datetime(2030, 1, 1, 9, 1))
    assert excel.call("RS_VERSION") == press.__version__


def test_the_whole_sheet_can_be_selected(excel):
    excel.app.add_workbook()
    sheet = excel.book.sheets[0]
    sheet["B2"].value = [["1Y", "2Y", "30Y"], [0.03, 0.04, 0.05]]
    sheet.api.Cells.Select()
    excel.click("check_curves")
    assert excel.book.sheets["RS Check"].used_range.value[-1][5:8] == [0.03, 0.04, 0.05]


@on_both
def test_an_error_among_the_scenarios_is_named_and_shifts_nothing(ready):
    ready.book.sheets["RS Scenarios"]["D5"].value = "=1/0"
    ready.book.app.calculate()
    assert "RS Scenarios!D5: '#DIV/0!' is not a number" in ready.click("select_subset")


def test_a_mac_registers_no_wizard_help():
    excel = Excel("darwin")
    assert (excel.call("RegisterHelp"), excel.registered) == (True, [])
    assert excel.call("RS_VERSION") == ("#N/A",)


@pytest.mark.thorough
def test_old_charts_all_go_and_the_users_stay(excel):
    excel.open(RELEASED)
    charts = excel.book.sheets["RS Summary"].api.ChartObjects()
    before = list(charts._thing.items)
    mine = charts.Add(0, 0, 9, 9)._thing
    for years in (3, 4):
        excel.set(scenarios=12, subset=4, years=years)
        assert "Excel refused" not in excel.click("generate")
    assert not [each for each in charts._thing.items if each in before]
    names = [each["Name"] for each in charts._thing.items if each is not mine]
    assert names == [f"RS_Chart_{number}" for number in range(1, len(charts._thing.items))]


@on_both
def test_new_workbook_has_every_sheet_and_no_other(excel):
    assert excel.click("new_scenarios") == ""
    wanted = ["RS Setup", "RS Scenarios", "RS Subset", "RS Summary", "RS Feed", "RS Run", "RS Tables"]
    assert (excel.book.sheet_names, excel.book.api.Path) == (wanted, "")
    assert not list(excel.folder.glob("*.xlsx"))


@pytest.mark.parametrize("button", ["new_scenarios", "generate"])
@on_both
def test_a_python_that_cannot_start_says_why_and_keeps_its_log(excel, button):
    excel.app.add_workbook()
    excel.python_fails_with = "ImportError: DLL load failed"
    assert "DLL load failed" in excel.click(button)
    assert [log.read_text() for log in excel.folder.glob("*.log")] == [excel.python_fails_with]


@pytest.mark.posix
@pytest.mark.parametrize(("status", "state"), [(0, "are back as they were"), (1, "stale values")])
def test_a_macs_shell_puts_excel_back_and_shows_the_last_line_of_the_log(tmp_path, status, state):
    excel = Excel("darwin")
    excel.app.add_workbook()
    excel.click("generate")
    python = tmp_path / "Zoë's R&D tools/.venv/bin/python"
    python.parent.mkdir(parents=True)
    for program, body in (
        (python, "printf 'first\\n$(it) \"broke\"\\n' >&2; exit 1"),
        (tmp_path / "osascript", f'shift 6; [ $# = 1 ] && echo "$1" >ran && exit {status}; echo "$3" >said'),
    ):
        program.write_text(f"#!/bin/sh\n{body}\n")
        program.chmod(0o755)
    line = excel.commands[-1].replace(PYTHONS["darwin"].partition("/Zoë's")[0], str(tmp_path))
    subprocess.run(
        ["sh", "-c", f"{line} wait"], cwd=tmp_path, env={"PATH": f"{tmp_path}:/usr/bin:/bin"}, check=True
    )
    said = (tmp_path / "said").read_text()
    assert said.startswith('Ratescape\'s Python stopped. $(it) "broke" Calculation') and state in said
    assert (tmp_path / "ran").read_text() == "'Ratescape.xlam'!RatescapeStopped\n"


def test_a_mac_that_denies_automation_is_told_how_to_allow_it():
    excel = Excel("darwin")
    excel.app.add_workbook()
    excel.automation_allowed = False
    assert "Privacy & Security > Automation" in excel.click("generate")


def test_doctor_tries_the_imports_and_finds_a_corrupt_cache(tmp_path):
    machine = machine_in(tmp_path, "win32")
    install.install(machine)
    cached = tmp_path / "AppData/Local/Temp/gen_py/3.11/00020813-0000-0000-C000-000000000046x0x1x9"
    cached.mkdir(parents=True)
    assert "gen_py" in cures(machine)
    (cached / "__init__.py").write_text("CLSIDToClassMap = {}")
    assert cures(machine) == ""
    cure = "unzip Ratescape again" if shell.is_the_zip() else "Delete the .venv"
    assert cure in cures(replace(machine, import_failure=lambda _: import_failure("absent")))
    if sys.platform == "linux":
        assert "pywintypes" in import_failure(sys.executable)


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_only_this_users_excel_counts_as_running(monkeypatch, platform):
    monkeypatch.setenv("LOGNAME", "zoe")
    monkeypatch.setenv("USERDOMAIN", "FIRM")
    assert ("USERNAME eq FIRM\\zoe" if platform == "win32" else "zoe") in process_query(platform)


def test_dates_in_a_1904_workbook(small, tmp_path):
    small.app.workbook.from_1904 = True
    (tmp_path / "curve.csv").write_text("Date,1Y,10Y\n2024-12-31,4%,5%")
    small.click("load_curve", tmp_path / "curve.csv")
    assert small["RS_Curve_Date"].api.Value2 == (dt.date(2024, 12, 31) - dt.date(1904, 1, 1)).days
    small.click("generate")
    assert "curve.csv, 2024-12-31" in str(small["RS_Area_Summary"].value)


@on_both
def test_a_slow_calculation_and_an_unanswered_message_outlast_a_minute(small):
    def slow(name, value):
        small.clock += 600 * (name in ("Calculate except tables", "MsgBox"))

    small.on_event = slow
    assert small.click("generate").startswith("Made 12 scenarios")
    assert not any(log.read_text() for log in small.folder.glob("*.log"))


def test_sheets_are_added_after_the_last_that_shows(excel):
    excel.app.add_workbook()
    excel.book.sheets.add("Secret", after=excel.book.sheets[0]).api.Visible = 2  # xlSheetVeryHidden
    excel.click("add_to_workbook")
    names = excel.book.sheet_names
    assert (names[:2], names[-1], excel.book.sheets["Secret"].api.Visible) == (
        ["Sheet1", "RS Setup"],
        "Secret",
        2,
    )


@on_both
def test_autosave_is_off_while_a_run_is_written(small):
    small.app.workbook.autosave, seen = True, set()
    small.on_event = lambda name, value: name == "Value" and seen.add(small.app.workbook.autosave)
    small.click("generate")
    assert (seen, small.app.workbook.autosave) == ({False}, True)


@pytest.mark.parametrize("path", [r"'C:\Users\O''Neil\XLSTART\Ratescape.xlam'!", "Ratescape.xlam!"])
def test_a_colleagues_path_is_taken_out_of_a_formula(path):
    assert Excel().call("WithoutPaths", f"='My sheet'!A1+{path}RS_CTE(A:A,0.7)*{path}RS_VERSION()") == (
        "='My sheet'!A1+RS_CTE(A:A,0.7)*RS_VERSION()"
    )


@pytest.mark.thorough
def test_formats_that_excel_refuses_leave_the_numbers_and_are_tried_again(small):
    def refuse(name, value):
        if name == "NumberFormat":
            raise VBARuntimeError(1004, "Unable to set the NumberFormat property")

    small.on_event = refuse
    assert "Its numbers are complete" in small.click("generate")
    small.on_event = None
    small.click("generate")
    assert small["RS_Rates"][0, 0].number_format == "0.000%"


def test_an_addin_of_the_last_release_is_told_the_upgrade_step(monkeypatch):
    excel, said = Excel(), []
    excel.app.add_workbook()
    monkeypatch.setattr(excel.backend, "BOOK_CALLER", excel.api.ActiveWorkbook)
    monkeypatch.setattr(excel.backend.win32api, "MessageBox", lambda window, text, *_: said.append(text) or 1)
    press.press("generate", "0.1.0", "")
    assert "double-click the Install file" in said[0]


@pytest.mark.thorough
def test_the_first_five_minutes_give_the_commands_scenarios_in_few_calls(excel, data, command):
    curve = data / "treasury-par-2026.csv"
    command("run --curve", curve, "-o out.xlsx")
    counts = []
    for button, file in [
        ("new_scenarios", None),
        ("load_curve", curve),
        *[("generate", None)] * 2,
        ("select_subset", None),
    ]:
        assert "Excel" not in excel.click(button, file)
        counts.append(excel.calls.total())
    assert counts[0] <= 50
    assert counts[2] <= 1000
    assert counts[3] <= 400
    for sheet, count in ((tables.SCENARIOS, 1000), (tables.SUBSET, 50)):
        wanted = inputs.read_scenarios("out.xlsx", catalogue.DEFAULTS, sheet)
        found = frame(excel, tables.RANGE_NAMES[sheet])
        assert found.scenario.nunique() == count
        assert found.to_dict("list") == {name: column.tolist() for name, column in wanted.columns().items()}


@on_both
@pytest.mark.thorough
def test_run_model_makes_at_most_six_calls_a_scenario(small):
    add_model(small, "=RS_Feed_Number", "=2*RS_Feed_Number")
    counts = []
    for scenarios in (10, 30):
        small.set(scenarios=scenarios)
        small.click("generate")
        small.click("run_model")
        small.click("run_model")
        counts.append(small.calls.total() - 2 * small.calls["step status"])  # that goes by the clock
    assert counts[1] - counts[0] <= 6 * 20


@pytest.mark.thorough
def test_a_long_run_says_how_long_and_can_be_declined(ready, monkeypatch):
    add_model(ready, "=RS_Feed_Number")
    monkeypatch.setattr(running, "time", type("Clock", (), {"monotonic": lambda: ready.clock}))

    def calculating_takes(seconds):
        ready.on_event = lambda name, value: setattr(
            ready, "clock", ready.clock + seconds * (name == "Calculate")
        )

    calculating_takes(30)
    ready.answer, before = NO, ready.snapshot()
    assert ready.click("run_model").startswith("Running 12 scenarios will take about 6 minutes")
    assert ready.snapshot() == before
    calculating_takes(9)
    assert ready.click("run_model").startswith("Ran 12 scenarios.")

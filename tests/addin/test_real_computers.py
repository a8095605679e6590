"""What a firm's Windows, a recent macOS, and a user who does not sit still do to the add-in."""

import errno
import os
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import openpyxl
import pytest
from pyopenvba.exceptions import VBARuntimeError

import ratescape
from addin.excel import native
from addin.package import install
from ratescape.base.errors import RatescapeError
from ratescape.model import running
from tests.addin.test_build import cures, machine_in
from tests.addin.test_buttons import add_model, frame
from tests.excel import charts
from tests.helpers import on_both

DEFENDER = r"HKEY_LOCAL_MACHINE\SOFTWARE\Policies\Microsoft\Windows Defender"
RULES = rf"{DEFENDER}\Windows Defender Exploit Guard\ASR\Rules"
SECURITY = r"HKEY_CURRENT_USER\Software\Policies\Microsoft\Office\16.0\Excel\Security"
CHILDREN, WIN32 = "d4f940ab-401b-4efc-aadc-ad5f3c50688a", "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"


def test_the_subset_is_one_series_with_gaps(small):
    assert "refused" not in small.click("generate")
    points = small.charts("RS Summary")[0].series[0]["Values"].items
    drawn = [each if isinstance(each, float) else None for each in points]
    paths = frame(small, "RS_Subset_Table")["10Y"].to_numpy().reshape(4, 4).tolist()
    assert drawn == [point for path in paths for point in (*path, None)][:-1]


def test_no_fault_in_a_chart_stops_a_run(small):
    with mock.patch.object(charts.Thing, "vba_set", side_effect=VBARuntimeError(1004, "No.")):
        said = small.click("generate")
    assert said.startswith("Made 12") and "Its numbers are complete" in said


def after_runs(excel, count, act):
    left = [count]

    def counting(name, _):
        left[0] -= name == "Calculate"
        if not left[0]:
            excel.on_event = None
            act()

    excel.on_event = counting


def test_a_model_changed_during_the_run_gets_no_results(ready):
    sheet = add_model(ready, "=RS_Feed_Number*D1")
    sheet["D1"].value = 1
    after_runs(ready, 4, lambda: setattr(sheet["D1"], "value", 2))
    assert "changed during the run: in scenario 1, Result 1 was 1 and is now 2" in ready.click("run_model")
    assert "RS Results" not in ready.book.sheet_names and ready["RS_Scenario"].value == 1


@pytest.mark.thorough
def test_a_model_with_random_numbers_is_told_apart(ready):
    add_model(ready, "=RS_Feed_Number", "=RS_Feed_Number+RAND()")
    said = ready.click("run_model")
    assert said.startswith("Ran 12") and "Result 2: the model gives a different answer" in said


@pytest.mark.thorough
def test_one_slow_first_trial_makes_no_estimate(ready, monkeypatch):
    add_model(ready, "=RS_Feed_Number")
    monkeypatch.setattr(running, "time", SimpleNamespace(monotonic=lambda: ready.clock))
    after_runs(ready, 1, lambda: setattr(ready, "clock", 145))
    assert ready.click("run_model") == "Ran 12 scenarios."


@on_both
def test_a_python_that_dies_in_a_run_leaves_excel_as_it_was(ready):
    sheet = add_model(ready, "=RS_Feed_Number")
    after_runs(ready, 4, ready.kill_python)
    assert "Killed" in ready.click("run_model")
    assert (ready.api.Calculation, ready.api.EnableEvents, sheet["B1"].value) == (-4105, True, 1)


@pytest.mark.thorough
def test_a_copied_sheets_outputs_never_stand_in_unsaid(ready):
    add_model(ready, "=RS_Feed_Number")
    copy = ready.book.sheets.add("Copy")
    copy["A1"].value = ["Other", "=2*RS_Feed_Number"]
    ready.book.names.add("Copy!RS_Outputs", "=Copy!$B$1")
    assert "those on My model, not on a copy" in ready.click("run_model")
    copy.api.Activate()
    copy["B1"].api.Select()
    ready.click("choose_outputs", typed=[1])
    assert ready.click("run_model") == "Ran 12 scenarios."
    assert frame(ready, "RS_Result_Values").Other[2] == 6


def test_precision_as_displayed_is_refused(ready):
    ready.book.api.PrecisionAsDisplayed = True
    for button in ("generate", "link", "run_model"):
        assert "Set precision as displayed" in ready.click(button)


def test_a_workbooks_path_is_sought_only_when_it_is_needed(small):
    with mock.patch.object(native.Windows, "full_name") as sought:
        assert small.click("generate").startswith("Made")
    assert not sought.called


def test_a_row_of_errors_on_a_mac_comes_back_empty():
    """xlwings issue 1924."""
    with mock.patch.object(native.Mac, "_value", return_value=SimpleNamespace(get=lambda timeout: [])):
        assert native.Mac(None).values("Book", "Sheet", "A1:B1") == [[]]


def test_straight_par_workings_show_in_protected_view(tmp_path):
    curve = {0.25: 0.04, 1: 0.04, 2: 0.04}
    path = tmp_path / "run.xlsx"
    ratescape.run(
        path, curve=curve, interpolation="linear_par", scenarios=2, subset=0, years=1, maturities="3M, 1Y, 2Y"
    )
    last = [cell.value for cell in openpyxl.load_workbook(path, data_only=True)["RS Workings"][13]][-18:]
    assert last[5::6] == pytest.approx([0, (1 - 1.02**-2) / 0.02, (1 - 1.02**-4) / 0.02])


def test_defenders_rule_is_named_by_buttons_and_functions(excel):
    excel.app.add_workbook()
    excel.defender_blocks = True
    excel.book.sheets[0]["A1"].formula = "=RS_VERSION()"
    for button in ("generate", "new_scenarios", "explain_error"):
        said = excel.click(button)
        assert "child processes" in said and "for-it.md" in said and "Install file" not in said


@pytest.mark.parametrize(
    ("registry", "words"),
    [
        ({RULES: {CHILDREN: "1"}}, CHILDREN.upper()),
        ({RULES: {CHILDREN: "2"}}, ""),  # it only audits
        ({rf"{DEFENDER}\Policy Manager": {"asrrules": f"{CHILDREN}=0|{WIN32.upper()}=1"}}, WIN32.upper()),
        ({SECURITY: {"requireaddinsig": "1"}}, "unsigned"),
        ({SECURITY: {"vbawarnings": "3"}}, ""),
        (
            {SECURITY: {"vbawarnings": "3"}, rf"{SECURITY}\Trusted Locations": {"alllocationsdisabled": "1"}},
            "unsigned",
        ),
        ({r"HKEY_CLASSES_ROOT\Excel.Application\CLSID": {}}, "Excel in a browser"),
    ],
)
def test_doctor_reads_the_registry(tmp_path, registry, words):
    machine = machine_in(tmp_path, "win32", registry)
    install.install(machine)
    assert words in cures(machine) if words else not cures(machine)


@pytest.mark.parametrize("build", ["win32", "win-arm64"])
def test_a_python_that_cannot_have_our_packages_is_refused(tmp_path, build):
    with pytest.raises(RatescapeError, match="64-bit Python"):
        install.install(replace(machine_in(tmp_path, "win32"), build_of_python=build))


def test_a_mac_that_closes_offices_folder_gets_a_file_to_add(tmp_path, monkeypatch):
    machine = machine_in(tmp_path, "darwin")

    def guarded(call):
        def refusing(path, *given, **named):
            if "UBF8T346G9.Office" in str(path):
                raise PermissionError(errno.EPERM, os.strerror(errno.EPERM))
            return call(path, *given, **named)

        return refusing

    for name in ("mkdir", "stat", "iterdir", "unlink"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))
    assert "Full Disk Access" in cures(machine)
    with pytest.raises(RatescapeError, match="Full Disk Access"):
        install.uninstall(machine)
    path = install.install(machine)
    assert path.parent.parent == tmp_path and "Tools > Excel Add-ins" in install.next_step(machine)
    assert cures(machine) == ""
    assert install.uninstall(machine) == path and not path.parent.exists()


def test_doctor_on_a_mac_speaks_of_downloads_and_of_quitting(tmp_path):
    machine = replace(
        machine_in(tmp_path / "Downloads", "darwin"), home=tmp_path, excel_is_running=lambda: True
    )
    assert "It is in Downloads" in cures(machine) and "Cmd+Q" in cures(machine)

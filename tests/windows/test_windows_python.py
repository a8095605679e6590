"""In the zip for Windows, which .ci/windows has unzipped in a path with a space and an ampersand."""

import datetime as dt
import hashlib
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.interpreter._values import VBAErrorValue
from python_calamine import CalamineWorkbook

import ratescape
from addin.package.build import build
from ratescape.jobs import saving
from tests.addin.test_cell_functions import BY_HAND, SPOTS, YEARS
from tests.excel.app import compiled, modules_of
from tests.model.block.by_hand import block_by_hand, monthly
from tests.windows.server import NotStarted, Server
from tools.bundle import VISUAL_CPP
from udfs import FUNCTIONS
from workbook_templates import block, block_values

pytestmark = pytest.mark.wine
ROOT = Path(__file__).parents[2]


def start(*words, status=0, file="ratescape.cmd", **environment):
    done = subprocess.run(
        ["cmd", "/c", file, *words],
        cwd=ROOT,
        capture_output=True,
        stdin=subprocess.DEVNULL,
        env=os.environ | environment,
    )
    said = (done.stdout + done.stderr).decode("cp437")
    assert done.returncode == status and "Traceback" not in said, said
    return said


def test_a_block_runs_on_the_compiled_loop(tmp_path):
    saving.save_sheets(block.sheets(100, 3), model := tmp_path / "block.xlsx")
    job = {
        "link": "Earned",
        "each": "Policy=1..100",
        "total": ["Deficiencies", "Starting_assets"],
        "workers": 2,
    }
    with pytest.warns(ratescape.RatescapeNote):
        found = ratescape.run_model(model, 60, outputs="Reserve", cross_check=False, **job)
        earned = ratescape.generate(scenarios=60).pivot(index="scenario", columns="year", values="1Y")
    assert "A compiled loop did" in " ".join(found.attrs["checks"])
    assert_allclose(
        found.Reserve, block_by_hand(block_values.invented(100, 3), monthly(earned.to_numpy(), 36))[0]
    )


def test_the_main_job_gives_the_numbers_that_linux_gives(tmp_path):
    assert " " in str(ROOT) and "&" in str(ROOT) and Path(sys.prefix) == ROOT / "python"
    start("run", "-o", tmp_path / "windows.xlsx")
    ours, theirs = (
        CalamineWorkbook.from_path(path) for path in (tmp_path / "windows.xlsx", ROOT / "linux.xlsx")
    )
    for name in ("RS Scenarios", "RS Subset", "RS Summary", "RS Feed"):
        found, wanted = (
            np.array(book.get_sheet_by_name(name).to_python(), object) for book in (ours, theirs)
        )
        is_number = np.vectorize(lambda cell: isinstance(cell, float))(wanted)
        assert (found[~is_number] == wanted[~is_number]).all()
        assert_allclose(
            found[is_number].astype(float), wanted[is_number].astype(float), rtol=1e-9, atol=1e-12
        )


def test_the_readmes_example_runs_whatever_other_python_is_about(tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit('the wrong numpy')")
    line = re.search(
        r"python start.py (run-model .*?) -o ", (ROOT / "README.md").read_text(encoding="utf-8")
    )[1]
    others = {"PYTHONPATH": str(tmp_path), "PYTHONHOME": str(tmp_path)}
    assert "CTE" in start(*line.split(), "-o", tmp_path / "results.xlsx", **others)
    assert "RS Results" in CalamineWorkbook.from_path(tmp_path / "results.xlsx").sheet_names
    assert "no such file" in start("curve", "absent.csv", status=2)


def test_it_can_check_every_file_and_read_every_licence():
    for line in (ROOT / "SHA256SUMS.txt").read_text().splitlines()[::40]:
        assert hashlib.sha256((ROOT / line[66:]).read_bytes()).hexdigest() == line[:64]
    packages = [line.partition(",")[0] for line in (ROOT / "versions.csv").read_text().splitlines()[1:]]
    assert {"python", "numpy", "xlwings"} <= set(packages)
    assert all(any((ROOT / "licences" / name).iterdir()) for name in packages)


def shipped():
    return [line[66:] for line in (ROOT / "SHA256SUMS.txt").read_text().splitlines()]


def test_it_has_nothing_that_may_not_be_passed_on():
    assert "python/Lib/site-packages/xlwings/udfs.py" in shipped()
    assert not [
        name for name in shipped() if re.search("xlwings/pro|xlwingslib|ucrt|api-ms-win|adodbapi", name)
    ]


def test_it_has_just_those_files_of_visual_cpp_that_are_loaded():
    import pefile

    is_microsofts = re.compile(r"(vc|msvcp|concrt)[a-z]*140\w*\.dll").fullmatch
    loaded = set()
    for name in (name for name in shipped() if name.endswith((".dll", ".pyd", ".exe"))):
        with pefile.PE(ROOT / name, fast_load=True) as binary:
            binary.parse_data_directories(
                [pefile.DIRECTORY_ENTRY["IMAGE_DIRECTORY_ENTRY_IMPORT"]], import_dllnames_only=True
            )
            loaded |= {entry.dll.decode().lower() for entry in getattr(binary, "DIRECTORY_ENTRY_IMPORT", ())}
    beside_python = {name.removeprefix("python/") for name in shipped()}
    assert set(filter(is_microsofts, loaded)) == set(filter(is_microsofts, beside_python)) == set(VISUAL_CPP)
    assert all(name in (ROOT / "docs" / "for-it.md").read_text("utf-8") for name in VISUAL_CPP)


def test_messages_name_the_command_that_this_user_types(tmp_path):
    assert "The command ratescape.cmd settings lists" in start(
        "run", "--set", "sead=1", "-o", "a.csv", status=2
    )
    assert "See 'ratescape.cmd run --help'" in start("run", "--nothing", status=2)
    model = [
        "run-model",
        "workbook_templates/pension.xlsx",
        "--link",
        "Interest",
        "--output",
        "Reserve",
        "--yes",
    ]
    said = start(*model, "--scheduler", "localhost:1", "-o", tmp_path / "a.csv", status=2)
    assert "does not have it. Use --workers" in said and "pip" not in said


def test_install_doctor_and_uninstall(tmp_path):
    import winreg

    addin = tmp_path / "Microsoft/Excel/XLSTART/Ratescape.xlam"
    # It ends with the status of doctor, which finds no Excel.
    assert "Installed" in start(file="Install.cmd", status=1, APPDATA=str(tmp_path)) and addin.exists()
    assert re.findall(r"NO +(\w+ \w+)", start("doctor", status=1, APPDATA=str(tmp_path))) == ["Desktop Excel"]
    rules = r"SOFTWARE\Policies\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules"
    with winreg.CreateKey(winreg.HKEY_LOCAL_MACHINE, rules) as key:
        winreg.SetValueEx(key, rule := "D4F940AB-401B-4EFC-AADC-AD5F3C50688A", 0, winreg.REG_SZ, "1")
        said = start("doctor", status=1, APPDATA=str(tmp_path))
        winreg.DeleteValue(key, rule)
    assert rule in said
    assert "Removed" in start("uninstall", APPDATA=str(tmp_path)) and not addin.exists()


def test_a_file_that_another_program_holds_open_is_left_whole(tmp_path):
    import win32file

    path = tmp_path / "held.csv"
    path.write_text("earlier")
    sharing = (win32file.GENERIC_READ | win32file.GENERIC_WRITE, win32file.FILE_SHARE_READ)  # as Excel does
    held = win32file.CreateFile(str(path), *sharing, None, win32file.OPEN_EXISTING, 0, None)
    said = start("run", "--set", "scenarios=2", "-o", path, status=2)
    held.Close()
    assert "open in another program" in said
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_a_console_that_lacks_a_names_letters(tmp_path):
    path = tmp_path / "東京 é.csv"
    assert "?? é.csv" in start("run", "--set", "scenarios=2", "-o", path, PYTHONIOENCODING="cp437")
    assert path.exists()


def line_for(python, folder):
    """What XLPyCommand gives in an add-in that was built for that Python."""
    build(folder / "Ratescape.xlam", python)
    app, modules = ExcelApplication(), modules_of(folder / "Ratescape.xlam")
    for name in ("RatescapeSettings", "RatescapeSystemModule"):
        source = compiled(modules[name], "win32").replace(
            'Environ("SystemRoot")', f'"{os.environ["SYSTEMROOT"]}"'
        )
        app.add_module(source, name=name)
    return app.run("XLPyCommand")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    return Server(line_for(sys.executable, tmp_path_factory.mktemp("addin")))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_through_the_real_server(server, name):
    arguments, wanted = BY_HAND[name]
    found = server.call(name, *arguments)
    if isinstance(wanted, bool | str):
        assert (type(found), found) == (type(wanted), wanted)
    else:
        assert np.shape(found) == np.shape(wanted)
        assert_allclose(found, wanted, atol=1e-8, rtol=0)
    if arguments:
        spoilt = np.array(arguments[0], object, ndmin=2)
        spoilt[0, 0] = VBAErrorValue(2007)
        assert "#2007" in str(server.call(name, spoilt.tolist(), *arguments[1:]))


def test_columns_blanks_dates_text_and_errors(server):
    found = server.call("RS_FORWARDS", [["1Y"], ["18M"], [2.0]], [[0.10], [None], [0.04]])
    assert [found[0], found[1][0][:5], found[2]] == [
        [pytest.approx(0.1)],
        "#2042",
        [pytest.approx(-0.01672727)],
    ]
    dates = [[dt.date(2010 + at // 12, 1 + at % 12, 15)] for at in range(120)]
    assert server.call("RS_REVERSION_POINT", dates, BY_HAND["RS_REVERSION_POINT"][0][1]) == pytest.approx(
        0.045
    )
    assert "'élevé', which is not a number" in server.call("RS_SHAPE_CODE", YEARS, [[0.04, "élevé"]])
    assert server.call("RS_SHAPE_CODE", YEARS, SPOTS, VBAErrorValue(2029)).startswith("#2029")


def test_a_server_that_cannot_start_fails_quickly_with_its_reason(tmp_path):
    line = line_for(sys.executable, tmp_path).replace("addin.serve", "absent.serve")
    started = time.monotonic()
    with pytest.raises(NotStarted, match="exited before"):
        Server(line)
    assert time.monotonic() - started < 60  # the DLL's own limit is two minutes
    log = Path(os.environ["TEMP"], re.search(r"Ratescape-[\w-]+\.log", line)[0])
    assert "No module named 'absent'" in log.read_text()

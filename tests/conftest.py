import gc
import os
import shutil
import subprocess
import warnings
from functools import cache
from typing import NamedTuple

import pytest
from hypothesis import settings

import ratescape
from addin.cli.commands import main
from benchmarks.data import DATA, pyesg_yields
from ratescape import RatescapeNote

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
gc.set_threshold(200_000, 20, 100)  # the in-memory Excel makes millions of objects

SMALL = {"scenarios": 12, "subset": 4, "years": 3, "maturities": "1Y, 5Y, 10Y, 30Y"}


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skipped test fails CI: {report.longrepr}"
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"recalculate", "libreoffice"} & {*item.fixturenames}:  # LibreOffice is installed for Linux alone
            item.add_marker("posix")


@pytest.fixture(autouse=True)
def quiet_notes():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RatescapeNote)
        yield


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip(f"the real curves are not at {DATA}; RATESCAPE_DATA names their folder")
    return DATA


@pytest.fixture(scope="session")
def monthly_file(tmp_path_factory):
    """US Treasury yields from 1990 to 2019, which any machine has."""
    path = tmp_path_factory.mktemp("history") / "treasury.csv"
    table = (100 * pyesg_yields().loc["1990":]).round(4)
    table.to_csv(
        path, index_label="Date", header=["3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]
    )
    return path


@pytest.fixture(scope="session")
def samples():
    """Small files, each of which goes wrong as a publisher's does."""
    if not (folder := DATA.parent / "inputs").is_dir():
        pytest.skip(f"the sample files are not at {folder}")
    return folder


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a ratescape command in an empty folder, and expects it to end with `status`, unless that is
    None."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        words = []
        for each in arguments:  # a list holds words that have spaces in them
            words += (
                each.split() if isinstance(each, str) else each if isinstance(each, list) else [str(each)]
            )
        code = 0
        try:
            main(words)
        except SystemExit as stop:
            code = stop.code
        outcome = Outcome(code, *capsys.readouterr())
        assert status in (code, None), outcome.err or outcome.out
        return outcome

    return run


@pytest.fixture(scope="session")
def recalculate(tmp_path_factory):
    """Has LibreOffice calculate workbooks, and returns the copies that it saves."""
    program = shutil.which("soffice")
    if not program:
        pytest.skip("LibreOffice is not installed")
    profile = tmp_path_factory.mktemp("libreoffice").as_uri()

    def run(*paths):
        folder = paths[0].parent / "calculated"
        options = [
            f"-env:UserInstallation={profile}",
            "--headless",
            "--convert-to",
            "xlsx",
            "--outdir",
            folder,
        ]
        subprocess.run([program, *options, *paths], check=True, capture_output=True, timeout=300)
        return [folder / path.name for path in paths]

    return run


@pytest.fixture
def excel(request):
    """Windows, unless the test is marked `on_both`."""
    from tests.excel.app import Excel

    return Excel(getattr(request, "param", "win32"))


@pytest.fixture
def small(excel):
    """Excel with a new scenario workbook, set for a quick run."""
    assert excel.click("new_scenarios") == ""
    excel.set(**SMALL)
    return excel


@pytest.fixture(scope="session")
def workbooks(tmp_path_factory):
    """Writes the workbook of a run, once for each choice of settings."""

    @cache
    def written(**settings):
        path = tmp_path_factory.mktemp("generated") / "generated.xlsx"
        ratescape.run(path, **SMALL | settings)
        return path

    return written


@pytest.fixture
def generated(excel, workbooks):
    """Opens such a workbook, as if Generate had been clicked with those settings."""

    def opened(**settings):
        excel.open(workbooks(**settings))
        return excel

    return opened


@pytest.fixture
def ready(generated):
    return generated()

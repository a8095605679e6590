"""The NAIC's layout, as a practitioner's notes describe it. No real file has been seen."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks import goes
from ratescape.base import limits
from ratescape.base.errors import RatescapeError
from ratescape.files.scenarios import chunks
from ratescape.jobs.inputs import read_scenarios
from tests.helpers import settings_of

COUNT, MONTHS = 16, 36
ROWS = np.array([goes.scenario(number, MONTHS) for number in range(1, COUNT + 1)])
ANNUAL = np.expm1(ROWS[..., 2:35])


@pytest.fixture(scope="module")
def text():
    file = io.BytesIO()
    goes.write(file, COUNT, MONTHS)
    return file.getvalue()


def saved(path, text):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("scenarios.csv", text)
    else:
        path.write_bytes(gzip.compress(text) if path.suffix == ".gz" else text)
    return path


@pytest.mark.parametrize("name", ["goes.csv", "goes.zip", "goes.csv.gz"])
def test_coupon_yields_settle_the_compounding(tmp_path, text, name):
    made = read_scenarios(saved(tmp_path / name, text), settings_of())
    assert_allclose(made.rates, ANNUAL)
    assert_allclose(made.times, np.arange(MONTHS + 1) / 12)
    assert "continuous" in made.origin.reading and "as its coupon yields show" in made.origin.reading


def test_annual_spot_rates_are_not_taken_for_continuous(tmp_path, text):
    table = pd.read_csv(io.BytesIO(text))
    table.iloc[:, 2:35] = np.expm1(table.iloc[:, 2:35])
    table.to_csv(tmp_path / "goes.csv", index=False)
    assert_allclose(read_scenarios(tmp_path / "goes.csv", settings_of()).rates, ANNUAL)


def test_a_file_is_cut_as_it_streams(tmp_path, text, monkeypatch):
    monkeypatch.setattr(chunks, "BLOCK_BYTES", 20_000)
    monkeypatch.setattr(limits, "RATES_IN_MEMORY", 200)
    cut = settings_of(keep_years=2, keep_step="annual", keep_maturities="3M, 10Y")
    made = read_scenarios(saved(tmp_path / "goes.zip", text), cut)
    assert_allclose(made.rates, ANNUAL[:, [0, 12, 24]][..., [1, 12]])


def test_too_large_a_file_is_refused_with_a_cut_that_fits(command, tmp_path, text, monkeypatch):
    monkeypatch.setattr(limits, "RATES_IN_MEMORY", 3000)
    saved(tmp_path / "goes.zip", text)
    flags = command("import goes.zip -o out.csv", status=2).err.partition("fits with ")[2].partition(";")[0]
    command("import goes.zip -o out.csv", flags)
    assert len(pd.read_csv("out.csv")) == COUNT * 4


def test_a_bad_cell_is_named_by_its_line_in_any_block(tmp_path, text, monkeypatch):
    monkeypatch.setattr(chunks, "BLOCK_BYTES", 20_000)
    lines = text.split(b"\n")
    fields = lines[499].split(b",")
    lines[499] = b",".join([*fields[:4], b"oops", *fields[5:]])
    with pytest.raises(RatescapeError, match=r"line 500, column 5.*oops"):
        read_scenarios(saved(tmp_path / "goes.zip", b"\n".join(lines)), settings_of())


@pytest.mark.parametrize("name", ["goes.zip", "goes.gz"])
def test_an_archive_is_bounded_and_may_not_be_cut_short(tmp_path, text, monkeypatch, name):
    path = saved(tmp_path / name, text)
    with monkeypatch.context() as patch, pytest.raises(RatescapeError, match=r"unpacked.*past the limit"):
        patch.setattr(limits, "SCENARIO_FILE_BYTES", len(text) - 1000)
        read_scenarios(path, settings_of())
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(RatescapeError, match="damaged or cut short"):
        read_scenarios(path, settings_of())


@pytest.mark.parametrize("probabilities", ["equal", "unequal"])
def test_a_subset_in_the_source_layout_has_the_source_lines(command, tmp_path, text, probabilities):
    saved(tmp_path / "goes.zip", text.replace(b"\n", b"\r\n"))
    flags = f"--size 5 --keep-step annual --set probabilities={probabilities}"
    command("select goes.zip --layout source -o few.csv", flags)
    command("select goes.zip -o ours.csv", flags)
    ours, theirs = (read_scenarios(name, settings_of()) for name in ("ours.csv", "few.csv"))
    header, *lines = text.splitlines()
    wanted = [line for line in lines if int(line.partition(b",")[0]) in ours.numbers]
    assert (tmp_path / "few.csv").read_bytes() == b"\r\n".join([header, *wanted, b""])
    assert (tmp_path / "few-probabilities.csv").exists() == (probabilities == "unequal")
    assert_allclose(theirs.weights, ours.weights)


def test_a_prescribed_set_is_labelled_and_in_no_statistic(command, tmp_path, text):
    saved(tmp_path / "sert.csv", text)
    command("import sert.csv --deterministic --keep-step annual -o sert.xlsx")
    assert read_scenarios("sert.xlsx", settings_of()).labels[15] == "Prescribed 16"
    summary = openpyxl.load_workbook("sert.xlsx")["RS Summary"]
    words = " ".join(str(cell) for row in summary.values for cell in row)
    assert "all deterministic" in words and "St. dev" not in words

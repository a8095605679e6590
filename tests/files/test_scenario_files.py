import errno
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ratescape.base.errors import RatescapeError
from ratescape.curves import par
from ratescape.files import safe
from ratescape.files.scenarios import writer as scenario_writer
from ratescape.jobs import saving
from ratescape.jobs.inputs import read_scenarios
from ratescape.jobs.scenarios import choose
from tests.helpers import make, settings_of

ROWS = [(1, 0, 4.0, 5.0), (1, 1, 4.5, 5.25), (2, 0, 4.0, 5.0), (2, 1, -0.5, 3.75)]
RATES = np.array(ROWS)[:, 2:].reshape(2, 2, 2) / 100


def table(heading, line, rows=ROWS):
    return heading + "\n" + "".join(line(*row) + "\n" for row in rows)


CLEAN = table("scenario,year,1Y,10Y", "{},{},{},{}".format)


def read(tmp_path, content, **values):
    (tmp_path / "set.csv").write_text(content, encoding="utf-8")
    return read_scenarios(tmp_path / "set.csv", settings_of(**values))


@pytest.fixture(scope="module")
def awkward():
    """Par yields by quarter, with labels, probabilities and numbers that are not 1, 2, 3."""
    shifts = [["scenario", "year", "parallel"], ['=HYPERLINK("x", "a,b")', 1, 0.01]]
    made = make(scenarios=30, years=2, step="quarterly", output="par", front="shifts", shifts=shifts)
    return choose(made, settings_of(subset=6, probabilities="unequal"))


@pytest.mark.parametrize("name", ["set.csv", "set.xlsx", "set.parquet", "folder"])
def test_every_format_reads_back_whole(tmp_path, awkward, name):
    saving.export(awkward, tmp_path / name, as_academy=name == "folder")
    back = read_scenarios(tmp_path / name, settings_of())
    for field in ("rates", "times", "maturities", "numbers", "probabilities", "labels", "basis"):
        assert_array_equal(getattr(back, field), getattr(awkward, field), field)
    assert name == "folder" or (back.shapes == awkward.shapes).all()


def test_a_label_is_never_a_formula(tmp_path, awkward):
    for name in ("set.csv", "set.xlsx"):
        saving.export(awkward, tmp_path / name, as_academy=False)
    assert pd.read_csv(tmp_path / "set.csv")["label"][0].startswith("'=")
    cell = openpyxl.load_workbook(tmp_path / "set.xlsx").active["P2"]
    assert (cell.data_type, cell.value) == ("s", awkward.labels[0])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        table(
            "Trial;Month;UST 10 Yr;UST 12 Mo",
            lambda s, t, a, b: f"{s};{12 * t};{b};{a}".replace(".", ","),
            ROWS[::-1],
        ),
        "Run 7\n\n"
        + table("PATH,time,1,10", lambda s, t, a, b: f"S{s},{t},{a / 100},{b / 100}")
        + "\nEnd of file, made 2024\n",
        table(
            "sim_id,projection_year,1Y,10Y,equity", lambda s, t, a, b: f"{s - 1},{2024 + t},{a}%,{b}%,1.07"
        ),
        table("scenario,year,tenor,rate", lambda s, t, a, b: f"{s},{t},10Y,{b}\n{s},{t},1Y,{a}"),
    ],
)
def test_other_long_tables_are_read_by_their_headings(tmp_path, content):
    found = read(tmp_path, content)
    assert (found.numbers.tolist(), found.times.tolist(), found.maturities.tolist(), found.basis) == (
        [1, 2],
        [0, 1],
        [1, 10],
        "spot",
    )
    assert_array_equal(found.rates, RATES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1,1,4.5,5.25\n", ""), "line 3.*no row for scenario 1, year 1"),
        (CLEAN + "1,1,4.5,5.25\n", "line 6.*scenario 1, year 1 is repeated from .*line 3"),
        (CLEAN.replace("4.5", ""), "line 3, column 3: a rate is missing"),
        (CLEAN.replace("4.5", "x"), "line 3, column 3: 'x' is not a number"),
        (CLEAN.replace("4.5", "450"), "line 3, column 3: the rate would be 450%"),
        (CLEAN.replace(",3.75", ""), "line 5.*3 cells"),
        (CLEAN + "1,3,1,1\n1,4,1,1\n2,3,1,1\n2,4,1,1\n", "no scenario has a row between year 1 and 3"),
        (CLEAN.replace("year", "time").replace(",1,", ",12,"), "months or years.*file_step"),
        ("a,b\n1,2", "no scenario table"),
    ],
)
def test_bad_tables_name_the_row(tmp_path, content, message):
    with pytest.raises(RatescapeError, match=message):
        read(tmp_path, content)


def test_the_academys_layout_is_bond_equivalent_and_reads_without_our_key(tmp_path):
    made = make(scenarios=3, years=1, step="monthly")
    saving.export(made, tmp_path, as_academy=True)
    assert_allclose(np.loadtxt(tmp_path / "UST_6m.csv", delimiter=","), 2 * (np.sqrt(1 + made.rate(0.5)) - 1))
    assert_allclose(
        np.loadtxt(tmp_path / "UST_30y.csv", delimiter=","),
        par.spot_to_par(made.maturities, made.rates)[..., -1],
    )
    (tmp_path / "ratescape.json").unlink()
    back = read_scenarios(tmp_path / "UST_1y.csv", settings_of())
    assert (back.basis, back.times[-1]) == ("par", 1)
    assert "assumed to be monthly" in back.notes[-1]
    assert_allclose(back.to_basis("spot").rates, made.rates, atol=1e-14)
    (tmp_path / "UST_5y.csv").write_text("".join((tmp_path / "UST_5y.csv").read_text().splitlines(True)[:2]))
    with pytest.raises(RatescapeError, match=r"UST_5y\.csv: it has 2 rows"):
        read_scenarios(tmp_path, settings_of())


def test_an_academy_folder_never_mixes_two_sets(tmp_path):
    made = make(scenarios=2, years=1)
    saving.export(made, tmp_path, as_academy=True)
    with pytest.raises(RatescapeError, match="from another set"):
        saving.export(
            replace(made, rates=made.rates[..., 1:], maturities=made.maturities[1:]),
            tmp_path,
            as_academy=True,
        )
    (tmp_path / "UST_3m.csv").write_text("0.01,0.02\n0.01,0.03\n")
    with pytest.raises(RatescapeError, match="does not describe the files"):
        read_scenarios(tmp_path, settings_of())


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (OSError(errno.ENOSPC, "No space"), "disk is full"),
        (PermissionError(errno.EACCES, "Denied"), "open in another program"),
        (KeyboardInterrupt(), None),
    ],
)
def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, monkeypatch, fault, message):
    def half_write(chunks, path):
        path.write_text("half")
        raise fault

    (tmp_path / "set.csv").write_text("earlier")
    monkeypatch.setattr(scenario_writer, "write_csv", half_write)
    with pytest.raises(RatescapeError if message else KeyboardInterrupt, match=message):
        saving.save_table([make(scenarios=1)], tmp_path / "set.csv")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"set.csv": "earlier"}


def test_an_output_that_is_an_input_by_another_name_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text(CLEAN)
    (tmp_path / "b.csv").hardlink_to(tmp_path / "a.csv")
    with pytest.raises(RatescapeError, match="also an input"):
        safe.refuse_input_as_output(tmp_path / "b.csv", [tmp_path / "a.csv"])

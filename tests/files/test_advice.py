"""Advice invents nothing, and a reading must be plausible."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ratescape.base import shell
from ratescape.files import opening


def curve(command, *arguments):
    return json.loads(command("curve", *arguments, "--json").out)


@pytest.mark.parametrize(
    ("name", "flags", "years", "day"),
    [
        ("months_odd.csv", "--maturity-unit months", np.arange(2, 63, 6) / 12, "2025-03-03"),
        ("business_days.csv", "", [0.5, 1, 2, 5, 10], None),
        ("business_days.csv", "--columns maturity=A,rate=B", [0.5, 1, 2, 5, 10], None),
        ("maturity_inside_heading.csv", "", [2, 10], "2025-01-03"),
        ("years_across.csv", "", [1, 2, 5, 10], "2025-12-31"),
        ("undated_rows.csv", ["--series", "line 3,"], [1, 2, 3, 4, 5], None),
        ("bare_column.csv", ["--file-maturities", "1M to 35Y by 1M"], np.arange(1, 421) / 12, None),
        ("sections.csv", "--file-maturities 1,2,3 --series BBB", [1, 2, 3], None),
    ],
)
def test_each_curve_has_its_true_maturities(samples, command, name, flags, years, day):
    read = curve(command, samples / name, flags)
    assert (read["maturities"], read["date"]) == (pytest.approx(years), day)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("curve months_odd.csv", "could be months or years"),
        ("curve undated_rows.csv", r"in 8 ways: .*\(1 to 5\)"),
        ("curve bare_column.csv", "420 maturities and the step"),
        ("curve sections.csv", r"'Values0' names no maturity\. Give the 3 maturities"),
        ("curve hidden_lists.xlsx", "Give the 3 maturities"),
        ("import prices_beside_numeraire.csv", r'\(--columns "time=#Date"\)'),
        ("import long_two_maturity_columns.csv", "^(?!.*--columns)"),
        ("import paths_across.csv", "a column for each scenario, give that rate's maturity"),
        ("import short_range.csv", r"--columns rate=risk_free \(and then give its maturity\)\."),
        (
            "import short_range.csv --columns rate=risk_free",
            "'risk_free' names no maturity. Give the maturity",
        ),
        ("import error_cell.csv", r"'#DIV/0!' is not a number\. Type the number that belongs there\.$"),
    ],
)
def test_each_refusal_asks_for_what_it_lacks(samples, command, line, words):
    job, name, *flags = line.split()
    out = "-o out.csv" if job == "import" else ""
    assert re.search(words, command(job, samples / name, *flags, out, status=2).err)


def test_no_refusal_of_any_sample_makes_up_a_maturity_or_a_range(samples, command):
    refusals = 0
    for path in sorted(samples.glob("*.csv")):
        for job in (["curve"], ["import", "-o", "out.csv"]):
            said = command(job, path, status=None)
            refusals += said.status == 2
            assert not re.search(r'--file-maturities "?\d|such as --range', said.err), path.name
    assert refusals > 40


@pytest.mark.parametrize(
    ("text", "years"),
    [
        (f"term,zero,df\n6,4,{1.04**-0.5}\n12,4,{1.04**-1}\n24,5,{1.05**-2}", [0.5, 1, 2]),
        (f"term,zero,df\n6,4,{1.04**-6}\n12,4,{1.04**-12}\n24,5,{1.05**-24}", [6, 12, 24]),
        (f"days,zero,df\n252,4,{1.04**-1}\n756,5,{1.05**-3}", [1, 3]),
        ("Business days,zero\n252,4\n756,5", [1, 3]),
    ],
)
def test_bare_maturities_take_their_unit_from_evidence(command, text, years):
    Path("in.csv").write_text(text)
    assert curve(command, "in.csv")["maturities"] == pytest.approx(years)


def test_a_thousand_days_are_never_read_as_one(command):
    Path("in.csv").write_text('days,zero\n365,4\n"1,825",5\n')
    assert "'1,825' days seems to have a thousands separator" in command("curve in.csv", status=2).err


def test_calendar_years_are_never_maturities(command):
    Path("in.csv").write_text("Tymor,2023,2024,2025\nun,3.1,3.2,3.3\ndau,4.1,4.2,4.3\n")
    assert "'un' names no maturity. Give the 2 maturities" in command("curve in.csv", status=2).err
    read = curve(command, "in.csv --file-maturities 1Y,2Y --date 2024-12-31")
    assert read["par"] == pytest.approx([0.032, 0.042])


def test_an_error_stops_only_the_date_that_has_it(command):
    Path("in.csv").write_text("Date,1Y,10Y\n2024-01-02,#DIV/0!,4\n2024-01-03,3,4\n2024-01-04,#REF!,#REF!\n")
    assert curve(command, "in.csv --date 2024-01-03")["par"] == pytest.approx([0.03, 0.04])
    assert "line 4, column 2: '#REF!'" in command("curve in.csv", status=2).err
    assert "line 2, column 2: '#DIV/0!'" in command("curve in.csv --date 2024-01-02", status=2).err
    assert "'#DIV/0!'" in command("calibrate in.csv -o out.xlsx", status=2).err


PATHS = 0.03 + np.outer([1, 2, -1], [0, 0.001, 0.003, 0.004])


@pytest.mark.parametrize("is_across", [False, True])
@pytest.mark.parametrize("has_index", [False, True])
@pytest.mark.parametrize("has_header", [False, True])
def test_scenarios_of_one_rate_either_way_round(command, is_across, has_index, has_header):
    table = pd.DataFrame(PATHS, pd.Index([1, 2, 3], name="scenario"), pd.Index(range(4), name="year"))
    (table.T if is_across else table).to_csv("in.csv", index=has_index, header=has_header)
    assert "--file-maturities MATURITY" in command("import in.csv -o out.csv", status=2).err
    command("import in.csv --file-maturities 5Y -o out.csv")
    read = pd.read_csv("out.csv")
    assert_allclose(read["5Y"], PATHS.ravel())
    assert (read.scenario.unique().tolist(), read.year.unique().tolist()) == ([1, 2, 3], [0, 1, 2, 3])


@pytest.mark.parametrize(("heading", "stamps"), [("t", [0, 0.25, 0.5, 0.75]), ("month", [0, 3, 6, 9])])
def test_named_scenarios_across_keep_their_own_times(command, heading, stamps):
    pd.DataFrame(PATHS.T, pd.Index(stamps, name=heading), ["mid", "high", "low"]).to_csv("in.csv")
    command("import in.csv --file-maturities 5Y -o out.csv")
    assert pd.read_csv("out.csv").year.unique().tolist() == [0, 0.25, 0.5, 0.75]


def test_uneven_dates_are_never_taken_for_steps(command):
    table = pd.DataFrame(PATHS.T, pd.Index([0, 1, 5, 10], name="t"), ["path1", "path2", "path3"])
    table.to_csv("in.csv")
    assert "Type month or year" in command("import in.csv --file-maturities 1Y -o out.csv", status=2).err
    table.rename_axis("year").to_csv("in.csv")
    command("import in.csv --file-maturities 1Y -o out.csv")
    assert pd.read_csv("out.csv").year.unique().tolist() == [0, 1, 5, 10]


def test_the_sample_of_paths_across_and_a_range_that_stops_short(samples, command):
    for cells in ("", "--range B2:E7"):
        said = command("import", samples / "paths_across.csv", cells, "--file-maturities 1Y -o out.csv")
        assert "4 scenarios of 6 dates" in said.err and "goes on" not in said.err
    said = command("import", samples / "short_range.csv", "--range A1:C1169 --file-maturities 1Y -o out.csv")
    assert "goes on below the range, from row 1,170" in said.err
    assert "A1:D1601 " in command("curve", samples / "short_range.csv", status=2).err


def test_scenarios_that_start_apart_are_not_offered_as_a_cure(command):
    np.savetxt("in.csv", PATHS[:, 1:], delimiter=",")
    said = command("import in.csv -o out.csv", status=2).err
    assert "do not share their start" in said and "give that rate's maturity" not in said


def test_a_question_of_units_is_asked_however_the_scenarios_start(command):
    Path("in.csv").write_text("scenario,year,1Y\n1,0,0.4\n1,1,0.45\n2,0,0.42\n2,1,0.35\n")
    assert "--units percent, or --units decimal" in command("import in.csv -o out.csv", status=2).err


def test_a_long_table_with_counted_headings_is_not_taken_for_one_rate(command):
    Path("in.csv").write_text("V1,V2,V3\n1,0,3.1\n1,1,3.4\n2,0,3.1\n2,1,2.9\n")
    assert "--columns scenario=V1" in command("import in.csv --file-maturities 1Y -o out.csv", status=2).err


@pytest.mark.parametrize("job", ["curve bare_column.csv", "import scenarios_on_second_sheet.xlsx -o out.csv"])
def test_a_file_is_opened_once_for_all_its_trials(samples, command, monkeypatch, job):
    opened, grids = [], opening.grids
    monkeypatch.setattr(
        opening, "grids", lambda *given, **more: opened.append(given) or grids(*given, **more)
    )
    verb, name, *rest = job.split()
    assert "--file-maturities" in command(verb, samples / name, *rest, status=2).err
    assert len(opened) == 1


IN_BOTH = ["plain", "two words", "$USD curve", "$B$4", "R&D (50%)", "it's", "a;b|c>d*", "", "é ü"]
IN_ONE = ["Model!$B$4", 'say "so"', "`ls`", "$(ls)", "C:\\my files\\", "US$"]


def as_received(words):
    """By a program that this computer's own shell starts."""
    line = " ".join(
        map(shell.quoted, [sys.executable, "-c", "import sys; print(ascii(sys.argv[1:]))", *words])
    )
    return subprocess.run(line, shell=True, capture_output=True, text=True, check=True).stdout.strip()


def test_a_printed_argument_comes_through_this_computers_shell():
    assert as_received(IN_BOTH + IN_ONE) == ascii(IN_BOTH + IN_ONE)


@pytest.mark.parametrize("word", IN_BOTH)
def test_most_arguments_are_written_alike_for_every_shell(word, monkeypatch):
    forms = set()
    for platform in ("win32", "linux"):
        monkeypatch.setattr(sys, "platform", platform)
        forms.add(shell.quoted(word))
    assert [shlex.split(form) for form in forms] == [[word]]


def test_the_zips_user_is_told_its_command_with_a_folder_only_where_one_is_needed(tmp_path, monkeypatch):
    folder = tmp_path.resolve() / "R&D tools"
    folder.mkdir()
    (folder / "ratescape.cmd").touch()
    monkeypatch.setattr(shell, "_FOLDER", folder)
    assert shell.command("new") == shell.quoted(str(folder / "ratescape.cmd")) + " new"
    assert shell.command("new", is_for_a_sheet=True) == "ratescape.cmd new"
    monkeypatch.chdir(folder)
    assert shell.command("new") == "ratescape.cmd new" and "pip" not in shell.to_install("xlwings")

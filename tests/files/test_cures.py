"""Every cure that the reader offers works, and a file's own evidence is used."""

import json
import re
import shlex

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import ratescape
from ratescape import RatescapeError, catalogue
from ratescape.files.cures import Cure, Refusal, one_of, tried


@pytest.mark.parametrize(
    ("name", "flags", "basis", "years", "percent"),
    [
        ("tenor_date_discount_misread.csv", "--basis price", "spot", 30, 100 * (0.3776 ** (-1 / 30) - 1)),
        ("zero_semiannual_with_discount.csv", "--series Zero", "spot", 30, 6.09),
        ("stacked_blocks_far.csv", "", "spot", 10, 5.0),
        ("index_from_zero.csv", "--basis spot --file-maturities 1,2,3,4,5", "spot", 1, 3.1),
        ("tenor_in_days.csv", "", "par", 364 / 365, 6.9),
    ],
)
def test_curves_of_each_awkward_kind(samples, command, name, flags, basis, years, percent):
    found = json.loads(command("curve", samples / name, flags, "--json").out)
    at = found["maturities"].index(pytest.approx(years))
    assert found[basis][at] == pytest.approx(percent / 100)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            "import formulas_saved_as_zero.xlsx",
            r"C3: this formula was never calculated.*in Excel and save it",
        ),
        (
            "curve formulas_never_calculated.xlsx",
            r"B5: this formula was never calculated.*in Excel and save it",
        ),
        ("curve tenor_date_discount_misread.csv", r"discount factors.*--basis price"),
        ("import headerless_returns.csv --file-maturities 10Y", r"--units decimal"),
        ("import headerless_two_sheets.xlsx --file-maturities 10Y", r'--sheet Rate, or --sheet "Rate \(sh'),
        (
            "import scenarios_on_second_sheet.xlsx",
            r"--sheet Scenarios --file-maturities MATURITY.*'Policies', A1:D6",
        ),
    ],
)
def test_refusals_give_the_true_cause(samples, command, line, words):
    job, name, *flags = line.split()
    assert re.search(
        words, command(job, samples / name, *flags, "-o out.csv" * (job == "import"), status=2).err
    )


def test_warnings_and_dates_from_the_files_own_evidence(samples, command):
    assert "every rate is a year out" in "".join(command("curve", samples / "index_from_zero.csv")[1:])
    assert (
        json.loads(command("curve", samples / "dates_1904_unformatted.xlsx", "--json").out)["date"]
        == "2024-12-31"
    )


@pytest.mark.parametrize(
    ("name", "flags", "shape", "heading", "first"),
    [
        ("headerless_two_sheets.xlsx", "--sheet Rate --file-maturities 10Y", (3, 3), "10Y", 0.03),
        ("quarters_scenario.csv", "", (1, 4), "5Y", 0.025),
        *(
            (
                "prices_beside_numeraire.csv",
                f"--columns time=A{named} --file-maturities 1Y,10Y --basis price",
                (2, 2),
                "1Y",
                1 / 0.97 - 1,
            )
            for named in ("", ",rate=D:E", ",rate=DiscountCurve/EUR/0,E")
        ),
    ],
)
def test_scenarios_of_each_awkward_kind(samples, command, name, flags, shape, heading, first):
    import pandas as pd

    command("import", samples / name, flags, "-o out.csv")
    table = pd.read_csv("out.csv")
    assert (table.scenario.nunique(), table.year.nunique()) == shape
    assert table[heading][0] == pytest.approx(first)


def test_a_row_of_data_is_never_the_headings(command, tmp_path):
    (tmp_path / "in.csv").write_text("1,0,3,4\n1,1,3.5,4.5\n2,0,3,4\n2,1,2.5,3.5\n")
    assert (
        "--file-maturities" in command("import in.csv --columns scenario=A,time=B -o out.csv", status=2).err
    )
    command("import in.csv --columns scenario=A,time=B --file-maturities 1Y,10Y -o out.csv")
    assert_allclose(
        np.loadtxt("out.csv", delimiter=",", skiprows=1, usecols=(-2, -1))[:2], [[0.03, 0.04], [0.035, 0.045]]
    )


def test_swaption_lists_with_spare_columns_and_lognormal_quotes(samples, command, tmp_path):
    def said(file, *flags):
        run = "run --set generator=hull_white --set scenarios=4 --set years=2 -o out.csv"
        return "".join(command(run, f"--set swaptions={file}", *flags)[1:])

    (tmp_path / "plain.csv").write_text("expiry,term,vol\n1,5,95\n5,5,90\n10,10,82\n5,10,88\n")
    (tmp_path / "foreign.csv").write_text("ccy,v,e,n\nEUR,95,1,5\nEUR,90,5,5\nEUR,82,10,10\nEUR,88,5,10\n")
    fit = re.search("With a reversion.*4 swaptions", said("plain.csv"))[0]
    assert fit in said(samples / "swaptions_list_spare_columns.csv")
    assert fit in said("foreign.csv", "--columns expiry=e,term=n,volatility=B")
    assert "lognormal" in said(samples / "swaptions_lognormal_bare.csv")
    assert "lognormal" not in said("plain.csv")


def test_the_treasurys_own_file_gets_no_note_and_a_zero_curve_gets_one(command, tmp_path):
    heading = "Date,1 Mo,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr,30 Yr\n"
    (tmp_path / "rates.csv").write_text(heading + "12/31/2024" + ",4.5" * 10)
    assert "Note" not in "".join(command("curve rates.csv")[1:])
    (tmp_path / "zero_curve.csv").write_text("SW,1Y,30Y\n3,3,4")
    said = "".join(command("curve zero_curve.csv")[1:])
    assert "read as spot rates" in said and "--basis par" in said and "from 1W" in said


def test_named_curves_under_one_heading_and_quarters_beside_decimal_years(command, tmp_path):
    (tmp_path / "in.csv").write_text("Term,Rate,Name\n1,2,Swap\n5,3,Swap\n1,2.5,Gov\n5,3.5,Gov\n")
    assert "Gov" in command("curve in.csv", status=2).err
    assert json.loads(command("curve in.csv --series Gov --json").out)["par"] == pytest.approx([0.025, 0.035])
    rows = "".join(f"{year}Q1,{year},3,{4 + year % 2 * 2}\n" for year in range(2020, 2024))
    (tmp_path / "in.csv").write_text("label,time,2y,5y\n" + rows)
    found = json.loads(command("curve in.csv --json").out)
    assert (found["date"], found["par"]) == ("2023-03-31", pytest.approx([0.03, 0.06]))


def test_a_chart_export_with_its_maturities_in_a_spare_column(command, tmp_path):
    rows = [
        "x,y,a,b,c",
        "1-year,2024-01-02,1.1,2.3,3.1",
        "5-year,2024-01-03,1.1,2.3,3.1",
        "10-year,2024-01-04,1.1,2.3,3.1",
    ]
    (tmp_path / "in.csv").write_text("\n".join([*rows, ",2024-01-05,,3.1,4.1", ",2024-01-08,2,3,4"]))
    assert "--file-maturities LIST" in command("curve in.csv", status=2).err
    found = json.loads(command("curve in.csv --file-maturities 1Y,5Y,10Y --json").out)
    assert found["par"] == pytest.approx([0.02, 0.03, 0.04])


def test_a_cure_that_fails_is_not_offered():
    def read(settings, _):
        if settings["units"] == "auto":
            raise Refusal("Unclear.", [*one_of("units", "percent", "decimal", "auto"), Cure({"units": "no"})])
        if settings["units"] == "percent":
            raise RatescapeError("Too small.")

    with pytest.raises(Refusal) as refused:
        tried(read, catalogue.DEFAULTS)
    assert refused.value.cures == one_of("units", "decimal")


def layout(random, path):
    """A curve of 3.1%, 3.6% and 4.2% at 6 months, 1 year and 2 years, written in some awkward way."""

    def pick(*options):
        return options[random.integers(len(options))]

    terms = pick(["6M", "1Y", "2Y"], [6, 12, 24], ["short", "middle", "long"], [0.5, 1, 2])
    rates = pick([3.1, 3.6, 4.2], [0.031, 0.036, 0.042])
    if random.random() < 0.5:
        days = pick(["01/02/2024", "02/02/2024"], ["2024-02-01", "2024-02-02"])
        rows = [["Date", *terms], *([day, *rates] for day in days)]
    else:
        rows = [[pick("Maturity", "T"), pick("Rate", "r", "Forward")], *map(list, zip(terms, rates))]
    rows = [*pick([], [["Market data"], []]), *rows]
    book = openpyxl.Workbook()
    others = {"Policies": [["Policy", "Age"], ["a", 31], ["b", 45]], "Notes": [["Read me"]]}
    for name, own in [*list(others.items())[: random.integers(3)], ("Sheet 2", rows)]:
        sheet = book.create_sheet(name)
        for row in own:
            sheet.append(row)
    del book["Sheet"]
    book.save(path)


@pytest.mark.parametrize("seed", range(40))
def test_following_the_cures_ends_in_a_reading_and_never_loops(tmp_path, seed):
    random, given, met = np.random.default_rng(seed), {}, []
    layout(random, tmp_path / "in.xlsx")
    while True:
        try:
            curve = ratescape.curve(tmp_path / "in.xlsx", **given)
            break
        except Refusal as refusal:
            assert refusal.cures, str(refusal)
            assert str(refusal) not in met
            met.append(str(refusal))
            cure = refusal.cures[random.integers(len(refusal.cures))]
            assert shlex.split(cure.flags)[1::2] == [
                cure.placeholder if name == cure.asked else value for name, value in cure.options.items()
            ]
            given |= cure.options
    assert_allclose(curve[given.get("basis", "par")].iloc[-1], 0.042)

import datetime as dt

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ratescape.base import dates, limits, maturities
from ratescape.base.errors import RatescapeError
from ratescape.jobs.inputs import read_curve, read_history
from tests.helpers import settings_of, some_quick

CLEAN = "Date,6M,2Y,10Y\n2024-12-30,-0.25,2.10,3.5\n2024-12-31,-0.20,2.15,3.58\n"
RATES = [[-0.0025, 0.021, 0.035], [-0.002, 0.0215, 0.0358]]
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows code page": ("Rendements d'État €\n" + CLEAN.replace("-0.", "–0.")).encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "quoted decimal commas": (
        'Date,6M,2Y,10Y\n2024-12-30,"-0,25","2,10","3,5"\n2024-12-31,"-0,20","2,15","3,58"'
    ),
    "title and notes": "Yields up to 10 years\nAs of,2025-01-02\n\n"
    + CLEAN.replace("\n2024-12-31", "\n,,,\n2024-12-31")
    + "\nSource: page 12\n",
    "case and spaces": (
        " DATE , 6 m ,2 YR ,\xa010-Year\n 2024-12-30 , -0.25, 2.10 ,3.5\n2024-12-31,'-0.20,2.15,3.58"
    ),
    "percent signs": "Date,6M,2Y,10Y\n2024-12-30,-0.25%,2.10 %,3.5%\n2024-12-31,−0.20%,2.15%,3.58%",
    "decimals": "Date,6M,2Y,10Y\n2024-12-30,-0.0025,0.021,0.035\n2024-12-31,-2e-3,0.0215,0.0358",
    "basis points": "Yields in basis points\nDate,6M,2Y,10Y\n2024-12-30,(25),210,350\n2024-12-31,-20,215,358",
    "fred": CLEAN.replace("Date,6M,2Y,10Y", "observation_date,DGS6MO,DGS2,DGS10") + "2025-01-01,.,.,.\n",
    "newest first, any order": "10Y,Date,6M,2Y\n3.58,31/12/2024,-0.20,2.15\n3.5,30/12/2024,-0.25,2.10",
    "years as numbers": CLEAN.replace("6M,2Y,10Y", "0.5,2,10"),
    "months as numbers": CLEAN.replace("Date,6M,2Y,10Y", "Maturity (months),6,24,120"),
    "maturities down": "Tenor,30 Dec 2024,31 Dec 2024\n6M,-0.25,-0.20\n2Y,2.10,2.15\n10Y,3.5,3.58",
    "long": "KEY;TIME_PERIOD;TENOR;OBS_VALUE\n"
    + "".join(
        f"x;2024-12-{day};{term};{100 * rate:.2f}\n"
        for day, row in zip((30, 31), RATES)
        for term, rate in zip(("6M", "2Y", "10Y"), row)
    ),
    "german, with flags": (
        "Datum;6 Monate;6 Monate_FLAGS;2 Jahre;10 "
        "Jahre\nEinheit;Prozent;;Prozent;Prozent\n29.12.2024;.;Kein "
        "Wert;.;.\n30.12.2024;-0,25;;2,10;3,5\n31.12.2024;-0,20;;2,15;3,58"
    ),
    "a list of series above": "id,label\nBD.6MO.YLD,6 month\nBD.2YR.YLD,2 year\nBD.10YR.YLD,10 year\n\n"
    + CLEAN,
    "several rows of headings": "Title,6 month bill,2 year bond,10 year bond,10 year indexed\n"
    + CLEAN.replace("\n", ",real\n", 1).replace("3.58", "3.58,1"),
    "japanese": CLEAN.replace("Date,6M,2Y,10Y", "基準日,0.5年,2年,10年")
    .replace("2024-12-", "R6.12.")
    .encode("cp932"),
    "a repeated row": CLEAN + "2024-12-31,-0.20,2.15,3.58\n",
}


def written(tmp_path, content):
    path = tmp_path / "curves.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def assert_clean(history):
    assert history.dates.tolist() == [dt.date(2024, 12, 30), dt.date(2024, 12, 31)]
    assert (history.maturities.tolist(), history.basis) == ([0.5, 2, 10], "par")
    assert_array_equal(history.quotes, RATES)


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_have_it_reads_as_the_clean_one(tmp_path, form):
    assert_clean(read_history(written(tmp_path, SAME[form]), settings_of()))


def test_a_workbook_with_a_cover_sheet_real_dates_percent_formats_and_text_numbers(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "About these yields"
    sheet = book.create_sheet("Data")
    for row in (
        ["Yield, %"],
        [],
        [None, "Date", "6M", "2Y", "10Y"],
        [None, dt.date(2024, 12, 30), *RATES[0]],
        [None, 45657, "-0.2%", " 2.15%", "3.58 %"],
    ):
        sheet.append(row)
    for cell in sheet[4][2:]:
        cell.number_format = "0.00%"
    book.save(tmp_path / "curves.xlsx")
    assert_clean(read_history(tmp_path / "curves.xlsx", settings_of()))
    for bad, message in (("#REF!", "'#REF!' is not a number"), ("=1/50", "never calculated")):
        sheet["D4"] = bad
        book.save(tmp_path / "curves.xlsx")
        with pytest.raises(RatescapeError, match=rf"\[curves.xlsx\]Data!D4: .*{message}"):
            read_history(tmp_path / "curves.xlsx", settings_of())


@pytest.mark.parametrize(
    "content",
    [
        "maturity,rate\n10,3.58\n0.5,-0.2\n2,2.15",
        "6M,2Y,10Y\n-0.2,2.15,3.58",
        "0.5,-0.2\n2,2.15\n10,3.58",
        "Rate,Maturity\n-0.2,6M\n2.15,2Y\n3.58,10Y",
        "Tenor,Years,Yield\n6M,0.5,-0.2\n2Y,2,2.15\n10Y,10,3.58",
        "0.5,2,10\n-0.2%,2.15%,3.58%",
    ],
)
def test_one_curve_with_no_date(tmp_path, content):
    curve = read_curve(written(tmp_path, content), settings_of())
    assert (curve.maturities.tolist(), curve.quotes.tolist(), curve.date) == ([0.5, 2, 10], RATES[1], None)


@pytest.mark.parametrize(
    ("content", "message", "setting"),
    [
        (
            CLEAN.replace("2024-12-30", "01/02/2024").replace("2024-12-31", "02/02/2024"),
            "line 2, column 1.*day/month.*--dates",
            {"dates": "dmy"},
        ),
        (
            CLEAN.replace("6M,2Y,10Y", "6,24,60"),
            "months or years.*--maturity-unit",
            {"maturity_unit": "months"},
        ),
        (
            "Date,6M,2Y,10Y\n2024-12-31,0.1,0.35,0.5",
            "percentages .* or decimals.*--units",
            {"units": "percent"},
        ),
    ],
)
def test_an_ambiguous_file_names_the_setting_that_settles_it(tmp_path, content, message, setting):
    with pytest.raises(RatescapeError, match=message):
        read_curve(written(tmp_path, content), settings_of())
    assert read_curve(written(tmp_path, content), settings_of(**setting)).maturities[0] == 0.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2.15", "two"), "line 3, column 3: 'two' is not a number"),
        (CLEAN.replace("2Y", "120M"), "column 4: the maturity 10Y appears twice"),
        (CLEAN.replace("2.15,", ""), "line 3.*3 cells and the headings have 4"),
        (CLEAN.replace("2.15", "2,15"), "line 3, column 5: the row has more numbers"),
        (CLEAN.replace("2024-12-31", "2024-02-31"), "line 3, column 1: '2024-02-31' is not a date"),
        (CLEAN.replace("12-31", "12-30"), "line 3.*has other rates at .*line 2"),
        (CLEAN.replace("2024-12-30", '"2024-12-30'), "line 2: a quotation mark is not closed"),
        (CLEAN + "Date,1Y,2Y,30Y\n2025-01-02,1,2,3\n", "2 ways.*line 4.*1Y to 30Y"),
        ("1Y,5Y,10Y\n0.041,0.043,4.58", "line 2, column 3: the 10Y rate would be 458%"),
        ("1Y,5Y,10Y\n4.1,4.3,0.0458", "line 2, column 3: the 10Y rate would be 0.0458%"),
        ("maturity,rate\n1,4.1\nten,4.3\n30,4.5", "line 3, column 1: 'ten' is not a maturity"),
        (
            "1,3,5,10,15,20,25\n5.7,7.55,8.37,7.8,10.84,7.02,11.67",
            "line 2, column 7: no spot rate makes the 25Y bond",
        ),
        ("scenario,year,1Y,10Y\n1,0,4,5\n1,1,4,5", "a table of scenarios"),
        ("maturity,rate\n" + "1,4\n" * 900, "900 maturities"),
        ("just some words", "no maturities"),
        ("", "empty"),
        (b"PK\x03\x04 broken", "damaged"),
    ],
)
def test_bad_files_name_the_place(tmp_path, content, message):
    with pytest.raises(RatescapeError, match=message):
        read_curve(written(tmp_path, content), settings_of())


def test_what_is_left_out_or_assumed_is_said(tmp_path):
    content = "Date,6M,2Y,10Y,Volume\n2024-12-30,1,2,3,900\n2024-12-31,ND,ND,ND,0\nAverage,1,2,3,450"
    notes = " ".join(read_curve(written(tmp_path, content), settings_of(date="2025-01-05")).notes)
    for said in (
        "assumed to be in percent",
        "'Average' is not a date",
        "'Volume'",
        "as having no rates: 2024-12-31",
        "of 2024-12-30, was used",
    ):
        assert said in notes


def test_columns_of_year_and_month(tmp_path):
    content = "year,month,12_month,120_month\n" + "".join(
        f"2019,{month},1.5,2.{month}\n" for month in range(1, 7)
    )
    history = read_history(written(tmp_path, content), settings_of())
    assert (history.maturities.tolist(), str(history.dates[1]), history.quotes[1, 1]) == (
        [1, 10],
        "2019-02-28",
        0.022,
    )


def test_one_and_thirty_are_years(tmp_path):
    assert read_curve(written(tmp_path, "1,2,30\n4.1,4.2,4.8"), settings_of()).maturities.tolist() == [
        1,
        2,
        30,
    ]


def test_headings_settle_small_rates_and_say_so(tmp_path):
    curve = read_curve(written(tmp_path, "Date,1Y (%),10Y (%)\n2020-12-31,0.10,0.20"), settings_of())
    assert curve.quotes.tolist() == [0.001, 0.002]
    assert "as its headings say" in curve.notes[0]


@pytest.mark.parametrize(
    "mark", ["", "ND", "n/a", "#N/A", ".", "-", "—", "NaN", "null", ":", "-999.99", "Bank holiday"]
)
def test_marks_for_a_missing_rate(tmp_path, mark):
    assert read_curve(written(tmp_path, CLEAN.replace("2.15", mark)), settings_of()).maturities.tolist() == [
        0.5,
        10,
    ]


@pytest.mark.parametrize(
    ("label", "years"),
    {
        "1.5 Month": 0.125,
        "3_month": 0.25,
        "13 weeks": 0.25,
        "P6M": 0.5,
        "1Y6M": 1.5,
        "Y10": 10,
        "10 ans": 10,
        "10 años": 10,
        "2,5 Jahre": 2.5,
        "DGS3MO": 0.25,
        "GS10": 10,
        "BC_30YEAR": 30,
        "SVENY07": 7,
        "RIFLGFCM03_N.B": 0.25,
        "ZC025YR": 0.25,
        "BD.CDN.2YR.DQ.YLD": 2,
        "YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_10Y": 10,
        "BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.R10XX.R.A.A._Z._Z.A": 10,
        "Australian Government 10 year bond": 10,
        "10Y minus 2Y": None,
        "Volume": None,
    }.items(),
)
def test_spellings_of_a_maturity(label, years):
    assert maturities.from_label(label) == years


@pytest.mark.parametrize("years", [1 / 365, 1 / 52, 1 / 12, 0.125, 1.5, 2.345678, 30])
def test_our_labels_read_back(years):
    assert maturities.parse(maturities.label(years)) == pytest.approx(years, abs=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "2024-12-31",
        "2024/12/31",
        "20241231",
        "12/31/24",
        "31.12.2024",
        "31-Dec-24",
        "December 31, 2024",
        "Tue, 31 Dec 2024",
        "31st Dec 2024",
        "31. Dezember 2024",
        "2024-12-31T00:00:00Z",
        "12/31/2024 12:00:00 AM",
        "2024-12",
        "2024M12",
        "Dec 2024",
        "45657",
    ],
)
def test_spellings_of_a_date(text):
    assert dates.parse_column([text], "auto", str) == [dt.date(2024, 12, 31)]


@pytest.mark.parametrize(
    ("name", "count", "last", "basis", "ten_year"),
    some_quick(
        [
            ("treasury-par-2026.csv", 161, "2026-08-21", "par", 0.0474),
            ("treasury-par-2024-h1.csv", 121, "2024-06-25", "par", 0.0423),
            ("treasury-par-1990-2024.csv", 8756, "2024-12-31", "par", 0.0458),
            ("fed-h15-1962-2024.csv", 15505, "2024-01-30", "par", 0.0406),
            ("fed-zero-curves-1961-2019.csv", None, "2019-10-04", "spot", np.expm1(0.015367)),
        ],
        every=3,
    ),
)
def test_the_real_files(data, name, count, last, basis, ten_year):
    history = read_history(data / name, settings_of())
    assert (str(history.dates[-1]), history.basis) == (last, basis)
    assert len(history.dates) == (count or len((data / name).read_text().splitlines()) - 1)
    assert_allclose(history.quotes[-1, history.maturities == 10], ten_year)


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CURVE_FILE_BYTES", 10)
    with pytest.raises(RatescapeError, match="past the limit"):
        read_curve(written(tmp_path, CLEAN), settings_of())


def test_a_heading_that_spans_a_long_tables_own_is_not_taken_for_them(tmp_path):
    rows = "".join(f"2031-03-28,{term}y,{term},{rate}\n" for term, rate in ((1, 2.01), (5, 2.5), (10, 3.01)))
    (tmp_path / "long.csv").write_text("Details,,Values,\nday,name,span,rate\n" + rows)
    assert_allclose(read_curve(tmp_path / "long.csv", settings_of()).quotes, [0.0201, 0.025, 0.0301])


def test_a_history_by_year_and_month_name_may_start_in_the_1800s(tmp_path):
    path = written(tmp_path, "Jahr,Monat,1Y,10Y\n1871,January,4.5,5.3\n1871,February,4.6,5.4\n")
    curve = read_curve(path, settings_of(date="1871-01-31"))
    assert_allclose(curve.quotes, [0.045, 0.053])

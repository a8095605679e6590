"""A reading accounts for its table, each refusal's cure works, and the user can always point."""

import json
import re
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratescape
from ratescape import RatescapeError
from tests.addin.test_buttons import frame
from tests.excel.app import NO
from udfs import FUNCTIONS

END_DATES = ("spot", [0.5, 1, 2, 5, 10, 30], [3.1, 3.2, 3.35, 3.6, 3.9, 4.2])
CURVES = {
    "end_dates.csv": ("", *END_DATES),
    "end_dates_and_footer.csv": ("", *END_DATES),
    "stacked_blocks.csv": ("", "spot", [0.5, 1, 2, 10, 30], [4.9, 4.8, 4.6, 5.0, 5.2]),
    "forward_in_title.csv": ("", "par", [1, 2, 5, 10], [3.2, 3.3, 3.6, 3.9]),
    "setting_under_curve.csv": ("", "par", [0.25, 1, 5, 10, 30], [2.1, 2.3, 2.7, 3.0, 3.4]),
    "feed.xml": ("", "par", [1, 10], [4.1, 4.3]),
    "futures_among_rates.csv": ("--range B6:C9", "par", [2, 5, 10, 30], [3.4, 3.6, 3.8, 4.0]),
    "foreign_headings.csv": ("--file-maturities 1Y,5Y,10Y", "par", [1, 5, 10], [7.1, 7.4, 7.6]),
    "hidden_lists.xlsx": ("--range D1:F2 --file-maturities 1,2,3", "par", [1, 2, 3], [2, 2.5, 3]),
    "wrong_sheet_named.xlsx": ("--sheet Data --file-maturities 5Y,1Y", "par", [1, 5], [3, 2]),
    "long_spot_unlabelled.csv": (
        "--basis spot",
        "spot",
        [1, 10, 20, 30, 50, 75, 100, 150],
        [2, 2.2, 2.3, 2.6, 3, 3.3, 3.5, 3.7],
    ),
}
REFUSALS = {
    "futures_among_rates.csv": r"line 4.* and line 5.*futures prices",
    "foreign_headings.csv": r"'Срок 1 лет' names no maturity.*--file-maturities",
    "hidden_lists.xlsx": r"\]Curve: .*'Values0' names no maturity.*hidden sheet.*lists",
    "wrong_sheet_named.xlsx": r"\]Data: .*--file-maturities",
    "long_spot_unlabelled.csv": r"^(?!.*no_solution).*Par was assumed.*--basis spot.*as decimals",
}


@pytest.mark.parametrize("name", CURVES)
def test_each_kind_of_curve_is_read_or_its_cure_works(samples, command, name):
    flags, basis, years, percents = CURVES[name]
    if flags:  # under another name, so that only the cells are evidence
        copy = shutil.copy(samples / name, name.replace("_spot", ""))
        assert re.search(REFUSALS[name], command("curve", copy, status=2).err)
    found = json.loads(command("curve", samples / name, flags, "--json").out)
    assert (found["maturities"], found[basis]) == (years, pytest.approx(np.array(percents) / 100))
    assert ("end_dates" in name) <= (found["date"] is None)


@pytest.mark.parametrize(
    ("text", "words", "cure", "ten"),
    [
        ("Date,1Y,10Y\n2024-06-28,3,4\n2076-06-28,3,5", "far in the future", "--date 2076-06-28", 5),
        ("Date,1Y,5Y,10Y\n2024-06-27,3,3,4\n2024-06-28,,,5", "one point", "--date 2024-06-28", 5),
        ("Date,10Y,G1,G2\n2024-06-27,4,2,3\n2024-06-28,5,2,3", "2 of the 3 series", "--range A1:B3", 5),
        ("Forward rates\n1Y,10Y\n3,4", "holds forward rates", "--basis par", 4),
        (
            f"1Y,5Y,10Y\n{1.03**-1},{1.03**-5},{1.03**-10}",
            "--basis price",
            "--basis price",
            200 * (1.03**0.5 - 1),
        ),
    ],
)
def test_a_reading_that_does_not_account_for_its_table(command, tmp_path, text, words, cure, ten):
    (tmp_path / "in.csv").write_text(text)
    assert words in command("curve in.csv", status=2).err
    assert json.loads(command("curve in.csv --json", cure).out)["par"][-1] == pytest.approx(ten / 100)


def test_a_list_is_short_and_each_line_can_be_typed_back(command, tmp_path):
    stem = "A very long description that every one of these series has in common, "
    names = [f"{stem}{at}, and then a good deal more that they have in common as well" for at in range(40)]
    pd.DataFrame(
        {name: [3, 4 + at / 100] for at, name in enumerate(names)}, pd.Index(["1Y", "10Y"], name="Term")
    ).to_csv("in.csv")
    said = command("curve in.csv", status=2).err
    listed = re.findall(r"series '(.*?)'", said)
    assert len(said) < 1000 and len(set(listed)) == len(listed) == 8 and "32 more" in said
    assert ratescape.curve("in.csv", series=listed[5]).par[10] == pytest.approx(0.0405)


@pytest.fixture(scope="module")
def table():
    return ratescape.generate(scenarios=3, years=2, maturities="1Y, 10Y").drop(columns="shape")


def same(found, wanted, columns=("scenario", "year", "1Y", "10Y")):
    assert_allclose(found[list(columns)], wanted[list(columns)], atol=1e-12)


def test_the_sample_scenarios(samples):
    assert_allclose(
        ratescape.read_scenarios(samples / "bond_prices.csv").loc[0, ["1Y", "10Y"]], [0.03, 0.04], atol=1e-6
    )
    assert ratescape.read_scenarios(samples / "long_scenarios.csv")["10Y"].tolist() == [
        0.035,
        0.036,
        0.035,
        0.033,
    ]


def test_foreign_columns_and_named_scenarios(table, command, tmp_path):
    long = table.melt(["scenario", "year"], var_name="Laufzeit", value_name="Satz").assign(
        Waehrung="EUR", Spread=0.2
    )
    long.scenario = long.scenario.map({1: "RATES_UP", 2: "CENTRAL", 3: "DOWN_100"})
    long.rename(columns={"scenario": "Fall", "year": "Proj"}).to_csv("in.csv", index=False)
    assert "--columns scenario=Fall" in command("import in.csv -o out.csv", status=2).err
    command("import in.csv --columns scenario=Fall,time=B,maturity=Laufzeit,rate=satz -o out.csv")
    same(read := pd.read_csv("out.csv"), table)
    assert read.set_index("label").kind["CENTRAL"].iloc[0] == "deterministic base"


@pytest.mark.parametrize("order", ["%Y-%m-%d", "%d/%m/%Y"])
def test_calendar_dates_and_foreign_maturities(table, tmp_path, order):
    dated = table.assign(year=[pd.Timestamp(2025 + year, 12, 31) for year in table.year]).rename(
        columns={"year": "Date"}
    )
    same(ratescape.read_scenarios(dated), table)
    dated.set_axis(["Path", "Date", "kurz", "lang"], axis=1).to_csv(
        path := tmp_path / "in.csv", index=False, date_format=order
    )
    with pytest.raises(RatescapeError, match="--file-maturities"):
        ratescape.read_scenarios(path)
    same(ratescape.read_scenarios(path, file_maturities="1Y, 10Y"), table)


@pytest.mark.parametrize("face", [1, 100])
def test_unlabelled_prices_are_refused_until_the_user_says(table, face):
    priced = table.assign(**{f"{term}Y": face * (1 + table[f"{term}Y"]) ** -term for term in (1, 10)})
    priced.attrs.clear()
    with pytest.raises(RatescapeError, match="--basis price"):
        ratescape.read_scenarios(priced)
    same(ratescape.read_scenarios(priced, basis="price"), table)


@pytest.mark.parametrize("numbered", [False, True])
def test_a_bare_block_of_one_rate(table, command, numbered):
    table.pivot(index="scenario", columns="year", values="10Y").to_csv("in.csv", header=False, index=numbered)
    assert "--file-maturities MATURITY" in command("import in.csv -o out.csv", status=2).err
    command("import in.csv --file-maturities 10Y -o out.csv")
    same(pd.read_csv("out.csv"), table, ["scenario", "year", "10Y"])


@pytest.mark.parametrize(("headed", "first"), [(True, 0), (False, 2025)])
def test_a_file_for_each_year(table, tmp_path, headed, first):
    for year, own in table.groupby("year"):
        own.drop(columns="year").to_csv(
            path := tmp_path / f"year_{first + year}.csv", index=False, header=headed
        )
    given = {} if headed else {"file_maturities": "1Y, 10Y"}
    same(ratescape.read_scenarios(tmp_path, **given), table)
    same(ratescape.read_scenarios(path, **given), table)
    path.write_text("\n".join(path.read_text().splitlines()[:-1]))
    with pytest.raises(RatescapeError, match="are not those of"):
        ratescape.read_scenarios(tmp_path, **given)


def test_load_curve_takes_the_selection_and_shows_it_first(small):
    sheet = small.book.sheets.add("Mine")
    sheet["A1"].value = [["kurz", "lang"], [0.03, 0.04]]
    sheet["A1:B2"].api.Select()
    before, small.answer = small["RS_Curve"].value, NO
    assert "1Y 3.000%,  10Y 4.000%" in small.click("load_curve", typed=["1Y, 10Y"])
    assert small["RS_Curve"].value == before
    small.answer = 6
    small.click("load_curve", typed=["1Y, 10Y"])
    assert small["RS_Curve"].value[:3] == [["1Y", 0.03], ["10Y", 0.04], [None, None]]


def test_import_asks_which_column_is_which(small, table):
    sheet = small.book.sheets.add("Mine")
    sheet["A1"].value = [["Fall", "Zeit", "1Y", "10Y"], *table.to_numpy().tolist()]
    sheet["A1:D10"].api.Select()
    small.set(subset=2)
    assert "Imported 3" in small.click("import_scenarios", typed=[1, 1])
    same(frame(small, "RS_Scenario_Table"), table)


@pytest.mark.filterwarnings("ignore")
def test_a_refused_file_is_opened_without_macros_to_point_in(small, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Term", "Rate"], ["3M", 0.9672], ["1Y", 0.03], ["5Y", 0.035], ["10Y", 0.04]):
        book.active.append(row)
    book.save(tmp_path / "mixed.xlsx")
    seen = []
    small.on_event = lambda name, value: name == "Open" and seen.append(int(value))
    assert "futures prices" in small.click("load_curve", tmp_path / "mixed.xlsx", typed=["A3:B5"])
    assert small["RS_Curve"].value[2] == ["10Y", 0.04]
    assert (seen, small.api.AutomationSecurity, small.api.Workbooks.Count) == ([3], 1, 1)


def test_cell_functions_pass_over_time_0_and_a_blank_and_know_a_date():
    curve = [[0.0, 1.0, 2.0]], [[0.09, 0.10, 0.04]]
    assert_allclose(FUNCTIONS["RS_DISCOUNT_FACTORS"](*curve), [[1, 1 / 1.1, 1.04**-2]])
    for name, wanted in (("RS_DISCOUNT_FACTORS", 1 / 1.1), ("RS_INTERPOLATE", 0.1)):
        assert FUNCTIONS[name](*curve, [[1.0, None]]) == [
            [pytest.approx(wanted), "#2042 That time is blank."]
        ]
    assert "looks like a date" in FUNCTIONS["RS_DISCOUNT_FACTORS"](*curve, 46022.0)[0][0]

"""Cases and durations, against hand calculations along the paths."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

import ratescape
from ratescape.base.errors import RatescapeError
from ratescape.measures.statistics import cte, cte_influences
from tests.conftest import SMALL
from tests.helpers import make, values
from tests.model.models import written

pytestmark = pytest.mark.filterwarnings("ignore::ratescape.RatescapeNote")
CURVE = {"1Y": 0.04, "30Y": 0.04}
SET = {"generator": "wiener", "scenarios": 8, "years": 12, "maturities": "1Y,10Y", "basis": "spot"}
MODEL = {
    "A1:A3": ["Interest", "Amount", "Delay"],
    "B1:B3": [0.04, 100, 0],
    "A5": "Year",
    "A6:A15": list(range(1, 11)),
}
MODEL |= {"B6:B15": "=$B$2", "C6:C15": "=B6/(1+$B$1)^(A6+$B$3)", "E1": "=SUM(C6:C15)"}
HEADINGS = ["case", "input", "how", "value"]


def factors(level=0.04, **more):
    table = ratescape.generate(curve=dict.fromkeys(CURVE, level), **SET | more)
    return np.cumprod(1 / (1 + table.pivot(index="scenario", columns="year", values="1Y").to_numpy()), axis=1)


@pytest.fixture
def run(tmp_path):
    def on(*rows, cells=(), **more):
        given = {"link": "Model!B1", "outputs": {"Value": "Model!E1"}, "curve": CURVE} | SET | more
        cases = pd.DataFrame(rows, columns=HEADINGS) if rows else None
        return ratescape.run_model(written(tmp_path / "m.xlsx", MODEL | dict(cells)), cases=cases, **given)

    return on


CASES = {
    "More": (
        [("Model!B2", "times", 1.1), ("Model!B2", "plus", 5)],
        lambda: 115 * factors()[:, :10].sum(axis=1),
    ),
    "Formulas": ([("Model!B6:B7", "times", "50%")], lambda: factors()[:, :10] @ [50, 50, *[100] * 8]),
    "Rates up": ([("curve", "plus", "1%")], lambda: 100 * factors(0.05)[:, :10].sum(axis=1)),
    "Seed": ([("seed", "plus", 1)], lambda: 100 * factors(seed=2)[:, :10].sum(axis=1)),
    "Shorter": ([("years", "set", 11)], lambda: 100 * factors()[:, :10].sum(axis=1)),
    "Later": ([("Model!B3", "set", 2)], lambda: 100 * factors()[:, 2:12].sum(axis=1)),
}
ROWS = [(name, *row) for name, (rows, _) in CASES.items() for row in rows]


def check(found):
    assert found.case.tolist()[:8] == ["base", *CASES, "base"]
    assert_allclose(found.Value[found.case == "base"], 100 * factors()[:, :10].sum(axis=1), rtol=1e-11)
    for name, (_, right) in CASES.items():
        assert_allclose(found.Value[found.case == name], right(), rtol=1e-11, err_msg=name)


def test_each_kind_of_case(run):
    check(found := run(*ROWS))
    said = " ".join(found.attrs["checks"])
    assert "linked again for each: Later." in said and "moved no output: Shorter." in said


@pytest.mark.thorough
def test_each_kind_of_case_in_libreoffice(run, libreoffice):
    check(run(*ROWS, engine="libreoffice"))


def test_cases_of_a_block_change_every_policy_and_leave_a_held_premium(run):
    cells = {"G1": "=SUM(C6:C15)/10", "E1": "=SUM(C6:C15)-G1", "G2": "=IF(B2>150,1,2)"}
    rows = [("Double", "Model!B2", "times", 2), ("Later", "Model!B3", "plus", 1)]
    found = run(
        *rows, cells=cells, policies=pd.DataFrame({"Amount": [100, 200]}), hold="Model!G1", by="Model!G2"
    )
    premium, by_path = (1.04 ** -np.arange(1, 11)).sum() / 10, factors()
    assert list(found.columns) == ["scenario", "Value", "group", "case"]
    assert_allclose(
        found.query("case == 'Double' and group == '1'").Value,
        400 * by_path[:, :10].sum(axis=1) - 200 * premium,
    )
    assert_allclose(
        found.query("case == 'Later' and group == 'all'").Value,
        300 * (by_path[:, 1:11].sum(axis=1) - premium),
    )


def test_a_subset_keeps_its_scenarios_in_every_case(run):
    found = run(("Up", "curve", "plus", 0.01), subset=True, size=3).query("case == 'Up'")
    assert_allclose(found.Value, 100 * factors(0.05)[found.scenario - 1, :10].sum(axis=1), rtol=1e-11)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("A", "Modle!B2", "set", 1), "row 2, column 1.*no sheet 'Modle'"),
        (("A", "Model!B2", "double", 1), "row 2.*set, times or plus"),
        (("A", "Model!B2", "times", "twice"), "row 2.*Type a number"),
        (("A", "Model!B2", "set", "much"), "row 2.*needs a number"),
        (("A", "Model!A1", "plus", 1), "holds no number"),
        (("A", "Model!B1", "plus", 0.01), "give curve as the input"),
        (("A", "curve", "plus", 1), "would be 100%"),
        (("A", "scenarios", "set", 9), "could not be paired"),
        (("A", "seed", "set", "many"), "row 2"),
        (("Base", "Model!B2", "set", 1), "another name"),
    ],
)
def test_a_bad_case_is_refused_by_its_row(run, row, words):
    with pytest.raises(RatescapeError, match=words):
        run(row)


def test_rs_cases_has_the_differences_and_rs_job_repeats_them(command):
    written(Path("m.xlsx"), MODEL)
    Path("c.csv").write_text("Case,Input,How,Value\nMore,Model!B2,times,1.1\n")
    command(
        "run-model m.xlsx --link Model!B1 --output Value=Model!E1 --set scenarios=40 --cases c.csv --yes "
        "-o first.xlsx"
    )
    book = openpyxl.load_workbook("first.xlsx", data_only=True)
    base, row = np.array(values(book, "RS_Result_Values")[1:])[:, 1], values(book, "RS_Cases_1")[2]
    assert row[1:4] == pytest.approx([1.1 * base.mean(), 0.1 * base.mean(), 0.1 * base.std() / 40**0.5])
    assert row[5] == pytest.approx(0.1 * np.sort(base)[-12:].mean())
    command("run-model --like first.xlsx -o again.csv")
    assert_allclose(pd.read_csv("again.csv").query("case == 'More'").Value, 1.1 * base)


def test_the_paired_standard_error_is_that_of_repeated_samples():
    draws = np.random.default_rng(1).standard_normal((400, 2, 1000))
    pairs = [(first, 1.2 * first + 0.3 * second) for first, second in draws]
    gaps = [cte(second, 0.7, "low") - cte(first, 0.7, "low") for first, second in pairs]
    errors = [
        np.std(cte_influences(second, 0.7, "low") - cte_influences(first, 0.7, "low"))
        for first, second in pairs
    ]
    assert np.mean(errors) / 1000**0.5 == pytest.approx(np.std(gaps), rel=0.1)


def test_durations_agree_with_quantlib_and_the_key_rates_with_a_hand_calculation(run):
    found = {
        name: row["Value"]
        for name, row in run(generator="forward", durations=True).attrs["durations"].items()
    }
    today, years = ql.Date(15, 1, 2025), np.arange(1, 11)
    flows = [ql.SimpleCashFlow(100.0, today + ql.Period(int(year), ql.Years)) for year in years]
    rate = ql.InterestRate(0.04, ql.Thirty360(ql.Thirty360.BondBasis), ql.Compounded, ql.Annual)
    assert found["Effective duration"] == pytest.approx(
        ql.CashFlows.duration(flows, rate, ql.Duration.Modified, False, today), rel=1e-4
    )
    assert found["Convexity"] == pytest.approx(ql.CashFlows.convexity(flows, rate, False, today), rel=1e-4)
    shares = years * 1.04 ** -(years + 1) / (1.04**-years).sum()
    assert found["5Y"] == pytest.approx(shares[3:6] @ [0.5, 1, 0.5], rel=1e-4) and abs(found["20Y"]) < 1e-9


def test_durations_say_what_they_are_and_what_to_do_for_an_imported_set(run, command):
    written(Path("m.xlsx"), MODEL)
    model = "run-model m.xlsx --link Model!B1 --output Model!E1 --durations --yes -o out.xlsx"
    assert "not market durations" in " ".join(command(model, "--set scenarios=4").out.split())
    assert values(openpyxl.load_workbook("out.xlsx"), "RS_Result_Durations")[1][0] == "Effective duration"
    command("run --set scenarios=4 -o set.csv")
    assert "such as forward or hull_white" in command(model, "--scenarios set.csv", status=2).err


def linked_and_run(ready, rows):
    """Returns a new sheet of these rows, with its rate in B1 linked and its output in B3 run once."""
    sheet = ready.book.sheets.add("Mine")
    sheet["A1"].value = rows
    ready.book.names.add("RS_Outputs", "=Mine!$B$3")
    sheet["B1"].api.Select()
    ready.click("link")
    ready.click("run_model")
    return sheet


@pytest.mark.thorough
def test_the_button_takes_its_cases_from_rs_job(ready):
    sheet = linked_and_run(ready, [["Interest", 0.04], ["Amount", 100], ["Value", "=B2/(1+B1)^3"]])
    ready["RS_Job_Cases"][0, 0].value = [["More", "Mine!B2", "times", 2], ["Seed", "seed", "set", 77]]
    assert "Ran" in ready.click("run_model")
    rows = ready["RS_Cases_1"].value
    for row, amount, more in zip(rows[1:], (100, 200, 100), ({}, {}, {"seed": 77})):
        assert row[1] == pytest.approx(
            amount * np.prod(1 / (1 + make(**SMALL | more).rates[:, :3, 0]), axis=1).mean()
        )
    assert sheet["B2"].value == 100
    assert [chart["ChartTitle"]["Text"] for chart in ready.charts("RS Cases")] == [
        "Value: difference in CTE 70"
    ]


@pytest.mark.thorough
def test_the_button_links_a_copy_again_for_a_case_that_needs_it(ready):
    sheet = linked_and_run(ready, [["Interest", 0.04], ["Spread", 0], ["Value", "=100/(1+B1+B2)^3"]])
    linked = sheet["B3"].formula
    ready["RS_Job_Cases"][0, 0].value = [
        ["Spread", "Mine!B2", "set", 0.02],
        ["Quarters", "step", "set", "quarterly"],
    ]
    assert "Ran" in ready.click("run_model")
    _, _, spread, quarters = ready["RS_Cases_1"].value
    assert spread[1] == pytest.approx(
        100 * np.prod(1 / (1.02 + make(**SMALL).rates[:, :3, 0]), axis=1).mean()
    )
    assert quarters[1] == pytest.approx(
        100 * np.exp(make(**SMALL, step="quarterly").path_logs()[:, 12]).mean()
    )
    assert (sheet["B2"].value, sheet["B3"].formula) == (0, linked)


BY_AGE = {
    "A3": "Age",
    "B3": 60,
    "A5": "Age",
    "A6": "=B3+1",
    "A7:A15": "=A6+1",
    "D5": "Earned rate",
    "D6:D15": [0.04] * 10,
}
BY_AGE |= {"F6": "=1/(1+D6)", "F7:F15": "=F6/(1+D7)", "C6:C15": "=B6*F6*A6/60"}


def test_a_case_that_changes_the_age_today_still_begins_at_the_scenarios_first_year(run):
    older = ("Older", "Model!B3", "plus", 1)
    found = run(older, cells=BY_AGE, link="Model!D6:D15").query("case == 'Older'")
    assert_allclose(found.Value, factors()[:, :10] @ (100 * np.arange(62, 72) / 60))
    with pytest.raises(RatescapeError, match="linked with today=60"):
        run(older, cells=BY_AGE, link="Model!D6:D15 with today=60")


def test_rates_against_ages_serve_a_block_of_one_age_only(run):
    job = {"cells": BY_AGE, "link": "Model!D6:D15"}
    found = run(policies=pd.DataFrame({"Age": [60, 60], "Amount": [100, 200]}), **job)
    assert_allclose(found.Value, factors()[:, :10] @ (300 * np.arange(61, 71) / 60))
    with pytest.raises(RatescapeError, match="with today at age 60, and that cannot hold for every policy"):
        run(policies=pd.DataFrame({"Age": [60, 61]}), **job)
    by_table = BY_AGE | {"A6": 61, "E1": "=INDEX(F6:F15,B3-55)"}
    with pytest.raises(RatescapeError, match="with today at age 60"):
        run(policies=pd.DataFrame({"Age": [60, 61]}), **job | {"cells": by_table})


def test_a_file_of_headings_alone_is_refused(tmp_path):
    (tmp_path / "c.csv").write_text("case,input,how,value\n")
    with pytest.raises(RatescapeError, match="has only one line"):
        ratescape.run_model("m.xlsx", cases=tmp_path / "c.csv")


@pytest.mark.parametrize(
    ("cells", "changed"),
    [
        ({"G1": "=B1", "C6:C15": "=B6/(1+$G$1)^A6"}, "Model!G1"),
        ({"C6:C15": "=B6/(1+$B$1+$B$3)^A6"}, "Model!B3"),
    ],
)
def test_a_case_may_add_a_spread_that_the_link_did_not_see(run, cells, changed):
    found = run(("Spread", changed, "plus", 0.02), cells=cells).query("case == 'Spread'")
    by_year = factors()[:, :10]
    growth = np.column_stack([np.ones(len(by_year)), by_year[:, :-1]]) / by_year
    assert_allclose(found.Value, 100 * np.cumprod(1 / (growth + 0.02), axis=1).sum(axis=1), rtol=1e-10)

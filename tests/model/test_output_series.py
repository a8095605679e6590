"""Rows and columns of outputs against times."""

import datetime as dt
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ratescape import RatescapeError
from ratescape.base.grid import column_letters
from ratescape.model.book.model_file import read_model
from ratescape.model.chosen_outputs import Outputs
from ratescape.model.job import OutputRequest
from ratescape.model.working_copy import WorkingCopy
from tests.helpers import make
from tests.model.models import calculated, written
from tests.model.test_run_model import FLAGS, SET

YEARS = 12
FUND = {"A1": "Rate", "B1": 0.04, "A3": "Year", "A4": "Paid", "A5": "Fund", "B3": 0, "B4": 0, "B5": 1000}
for year in range(1, YEARS + 1):
    now, before = column_letters(year + 1), column_letters(year)
    FUND |= {f"{now}3": year, f"{now}4": 105, f"{now}5": f"={before}5*(1+$B$1)-{now}4"}
RUN = f"run-model fund.xlsx --link Model!B1 --yes {FLAGS}"


def fund_by_hand(**settings):
    """(scenario, year)"""
    rates = make(**SET | settings).rate(1)
    fund = [np.full(len(rates), 1000.0)]
    for year in range(YEARS):
        fund.append(fund[-1] * (1 + rates[:, year]) - 105)
    return np.transpose(fund)


@pytest.fixture
def fund(command):
    return calculated(Path("fund.xlsx"), FUND)


def outputs_of(tmp_path, cells, *requests):
    copy = WorkingCopy(read_model(written(tmp_path / "model.xlsx", cells)))
    return Outputs.find(copy, list(map(OutputRequest.parse, requests)))


def column_against(heading, times):
    cells = {"A1": heading, "B1": "Surplus"}
    for row, time in enumerate(times, 2):
        cells |= {f"A{row}": time, f"B{row}": 1}
    return cells


def test_a_row_against_years_is_headed_by_them(command, fund):
    said = command(RUN, ["--output", "Model!B5:N5 with bad=low"], "-o out.csv")
    found, right = pd.read_csv("out.csv"), fund_by_hand()
    assert list(found) == ["scenario", *(f"Fund, year {year}" for year in range(YEARS + 1))]
    assert_allclose(found.iloc[:, 1:], right, rtol=1e-9)
    ruined = (right < 0).any(axis=1)
    assert 0 < ruined.sum() < 30
    assert f"Fund ever falls below 0 is {ruined.mean():.1%} ({ruined.sum()} of 30 scenarios)" in said.err
    assert "Fund at its lowest" in said.out and f"{right.min(axis=1).mean():,.2f}" in said.out


def test_a_named_series_keeps_its_numbered_columns_and_its_level_is_repeated(command, fund):
    words = f"Assets ever falls below 150 is {(fund_by_hand() < 150).any(axis=1).mean():.1%}"
    assert words in command(RUN, ["--output", "Assets=Model!B5:N5 with level=150"], "-o out.xlsx").err
    assert words in command("run-model --like out.xlsx -o again.csv").err
    assert list(pd.read_csv("again.csv"))[1:3] == ["Assets 1", "Assets 2"]


def test_a_series_that_is_blank_past_its_term_has_not_failed(command):
    written(Path("fund.xlsx"), FUND | {"O3": 13, "O5": '=IF(N5<10^9,"",1)'})
    said = command(RUN, "--output Model!B5:O5 -o out.csv").err
    assert (
        f"({(fund_by_hand() < 0).any(axis=1).sum()} of 30 scenarios)" in said and "not a number" not in said
    )


def test_a_series_with_a_failed_cell_has_no_chance_to_report(command):
    written(Path("fund.xlsx"), FUND | {"O3": 13, "O5": "=SQRT(N5)"})
    said = command(RUN, "--output Model!B5:O5 -o out.csv").err
    assert "The chance that Fund falls below 0 is unknown" in said and said.count("is not a number") == 1


@pytest.mark.parametrize(
    ("heading", "times", "name", "year_ends"),
    [
        ("Month", range(26), "Surplus, month 1", {0: 0, 12: 1, 24: 2, 25: 2.08}),
        ("Quarter", range(1, 9), "Surplus, quarter 2", {0: 0.25, 3: 1, 7: 2}),
        ("Calendar", [2027, 2028, 2029], "Surplus, year 2028", {0: 2027, 1: 2028, 2: 2029}),
        ("t", [1, 2, 3], "Surplus, time 2", {0: 1, 1: 2, 2: 3}),
    ],
)
def test_times_are_read_in_their_own_unit(tmp_path, heading, times, name, year_ends):
    found = outputs_of(tmp_path, column_against(heading, times), f"Model!B2:B{len(times) + 1}")
    assert (found.names[1], found.series[0].year_ends) == (name, year_ends)


def test_dates_are_shown_at_the_last_of_each_year(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Surplus"])
    for day in ("2026-09-30", "2026-12-31", "2027-06-30", "2027-12-31"):
        book.active.append([dt.date.fromisoformat(day), 1])
    book.save(tmp_path / "model.xlsx")
    found = Outputs.find(WorkingCopy(read_model(tmp_path / "model.xlsx")), [OutputRequest("Sheet!B2:B5")])
    assert found.series[0].year_ends == {0: "2026-09-30", 1: "2026-12-31", 3: "2027-12-31"}


@pytest.mark.parametrize("heading", ["Age", "Term", "Issue year", "Policy"])
def test_a_column_against_anything_else_is_no_series(tmp_path, heading):
    cells = column_against(heading, [1, 2, 3])
    assert outputs_of(tmp_path, cells, "Model!B2:B4").names == ["Model!B2", "Model!B3", "Model!B4"]
    with pytest.raises(RatescapeError, match="has a level, which is only for a series"):
        outputs_of(tmp_path, cells, "Model!B2:B4 with level=1")


def test_each_row_of_a_range_is_a_series(tmp_path):
    paid, fund = outputs_of(tmp_path, FUND, "Model!B1", "Model!B4:N5").series
    assert (paid.name, paid.positions[0], fund.name, fund.positions[0]) == ("Paid", 1, "Fund", 14)


def test_a_monthly_series_of_a_century_counts_as_one_output(tmp_path):
    assert len(outputs_of(tmp_path, column_against("Month", range(1201)), "Model!B2:B1202").names) == 1201
    with pytest.raises(RatescapeError, match="at most 500 outputs"):
        outputs_of(tmp_path, column_against("Policy", range(1201)), "Model!B2:B1202")


@pytest.mark.parametrize("level", ["much", "1,500", "n/a"])
def test_a_level_must_be_a_plain_number(level):
    with pytest.raises(RatescapeError, match="Give a number"):
        OutputRequest.parse(f"Model!B2:B4 with level={level}")

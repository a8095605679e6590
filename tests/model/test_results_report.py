"""The pages of RS Results that are printed."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from ratescape.measures.histogram import histogram
from ratescape.measures.outcomes import Outcomes
from tests.helpers import make, values
from tests.model.models import calculated
from tests.model.test_output_series import FUND, RUN, YEARS, fund_by_hand
from tests.model.test_run_model import MODEL, SET, USUAL, by_hand
from tools.rebuild import ROOT

RELEASED = ROOT / "tests/released/pension-results-0.3.0.xlsx"


def printed(book, first_page_only=False):
    sheet = book["RS Results"]
    rows = sheet[sheet.print_area.rpartition("!")[2]]
    end = sheet.row_breaks.brk[0].id if first_page_only and sheet.row_breaks.brk else None
    return " ".join(str(cell.value) for row in rows[:end] for cell in row if cell.value is not None)


def results(command, *flags):
    calculated(Path("model.xlsx"), MODEL)
    command(USUAL, *flags, "--yes -o out.xlsx")
    return openpyxl.load_workbook("out.xlsx", data_only=True)


def test_the_first_page_says_what_was_run_and_how_sure_the_figures_are(command):
    Path("curve.csv").write_text("Date,1Y,10Y,30Y\n2026-09-30,4%,4.5%,4.8%\n")
    book = results(command, "--curve curve.csv --set seed=7", ["--output", "Surplus=Model!H1"])
    page = printed(book, first_page_only=True)
    for fact in (
        "Model model.xlsx",
        "Valuation date 2026-09-30",
        "fitted, with seed 7",
        "30, over 15 years in annual steps",
        "No block was summed",
        "The model tied out",
        "Warnings The CTEs of Surplus average the highest values",
        "Fewer than 5 scenarios are behind CTE 90, CTE 98",
    ):
        assert fact in page
    header, figures, errors, *_ = values(book, "RS_Report_Headlines")
    reserves = np.array([row[1] for row in values(book, "RS_Result_Values")[1:]])
    assert header[2:4] == ["Mean", "CTE 70"] and figures[:2] == ["Reserve", "high"]
    assert_allclose(figures[2:4], [reserves.mean(), np.sort(reserves)[-9:].mean()])
    assert errors[2] == pytest.approx(reserves.std() / 30**0.5) and errors[4:] == ["n/a", "n/a"]


def test_the_worst_scenarios_their_rates_and_the_settling_agree_with_a_hand_calculation(command):
    book, right, scenarios = results(command), by_hand(), make(**SET)
    worst = np.argsort(-right)[:10]
    assert_allclose(values(book, "RS_Report_Worst")[1:], np.column_stack([worst + 1, right[worst]]))
    for name, years in (("Short", 1), ("Long", 10)):
        assert_allclose(
            np.array(values(book, f"RS_Report_Worst_{name}_Rates")[1:])[:, 1:], scenarios.rate(years)[worst].T
        )
    correlations = [np.corrcoef(right, rates)[0, 1] for rates in scenarios.rate(1).T[1:]]
    assert_allclose(
        [row[:2] for row in values(book, "RS_Report_Bad_Years")[1:]],
        np.column_stack([range(1, 16), correlations]),
    )
    assert "A high Reserve goes most closely with a low" in printed(book)
    settling = {row[0]: row[1] for row in values(book, "RS_Report_Settling_1")[1:]}
    assert settling[12] == "#N/A"
    assert settling[21] == pytest.approx(np.sort(right[:21])[-7:] @ [0.3, *[1] * 6] / 6.3)


def test_a_low_bad_tail_turns_the_worst_and_the_correlations_round(command):
    book = results(command, "--set bad_tail=low")
    assert values(book, "RS_Report_Worst")[1][0] == np.argmin(by_hand()) + 1
    assert "A low Reserve goes most closely with a high" in printed(book)


def test_a_histogram_weighs_scenarios_by_probability_and_marks_the_ctes():
    scenarios = make(scenarios=4, years=1)
    weighted = scenarios.__class__(**vars(scenarios) | {"probabilities": np.array([0.4, 0.3, 0.2, 0.1])})
    plot = histogram(Outcomes(weighted, ["a"], [[0.5], [1.5], [2.5], [9.5]], ["high"]), 0)
    strokes = dict(plot.strokes)
    assert_allclose(strokes["Scenarios"][1::4], [[0, 0.7], [2, 0.2], [4, 0], [6, 0], [8, 0.1]])
    assert strokes["CTE 70"][0][0] == pytest.approx((0.1 * 9.5 + 0.2 * 2.5) / 0.3)
    assert histogram(Outcomes(scenarios, ["a"], [[1.0]] * 4, ["high"]), 0) is None


def test_a_series_has_percentiles_by_year_and_a_fan(command):
    calculated(Path("fund.xlsx"), FUND)
    command(RUN, ["--output", "Model!B5:N5 with bad=low, level=200"], "-o out.xlsx")
    book, right = openpyxl.load_workbook("out.xlsx", data_only=True), fund_by_hand()
    header, *rows = values(book, "RS_Report_Series_1")
    assert header[:3] == ["Year", "1%", "5%"] and header[-1] == "Below 200 by then"
    fallen = (np.minimum.accumulate(right, axis=1) < 200).mean(axis=0)
    wanted = np.column_stack([range(YEARS + 1), np.percentile(right, 5, axis=0), fallen])
    assert_allclose(np.array(rows)[:, [0, 2, -1]], wanted, rtol=1e-9)
    assert any(type(chart).__name__ == "AreaChart" for chart in book["RS Results"]._charts)


@pytest.mark.parametrize(
    ("flags", "shown", "absent"),
    [
        ("--subset --set subset=8 --set method=tails", "A subset of 8", "Standard error "),
        ("--set generator=ny7", "The worst deterministic scenario for Reserve", "CTE 70"),
        ("--set generator=forward", "Bad tail Value", "Warnings"),
        ("--set front=ny7 --set step=quarterly", "7 deterministic ones left out", "annual steps"),
        ("--set scenarios=100 --tail 55", "CTE 98 is at least", "Headline"),
    ],
)
def test_each_kind_of_run_has_a_summary_that_fits_it(command, flags, shown, absent):
    page = printed(results(command, flags))
    assert shown in page and "Valuation date" in page and absent not in page


def test_no_figure_has_moved_since_version_0_3(command):
    shutil.copy(ROOT / "workbook_templates/pension.xlsx", "pension.xlsx")
    command("run-model pension.xlsx --link Interest --output Reserve --set scenarios=20 --yes -o out.xlsx")
    old, new = (openpyxl.load_workbook(path, data_only=True) for path in (RELEASED, "out.xlsx"))
    figures = [cell for row in old["RS Results"] for cell in row if isinstance(cell.value, int | float)]
    assert len(figures) > 90
    assert_allclose(
        [new["RS Results"][cell.coordinate].value for cell in figures], [cell.value for cell in figures]
    )
    refusal = command("run-model pension.xlsx --since", [str(RELEASED)], "-o since.xlsx", status=2).err
    assert "version 0.3 and earlier have no such sheet" in refusal and "--like" not in refusal

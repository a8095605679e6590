"""What RS Results says of its own figures."""

import numpy as np
import pytest

from ratescape.base.grid import column_letters
from tests.addin.test_buttons import add_model, frame


def rows_of(excel):
    """The tables to the left of the report."""
    width = excel["RS_Report_Facts"].column - 1
    rows = excel.book.sheets["RS Results"].used_range.value
    return [[cell for cell in row[:width] if cell is not None] for row in rows]


def text_of(excel):
    return "\n".join(" ".join(map(str, row)) for row in rows_of(excel))


def run_on(excel, which):
    excel["RS_Feed_Set"].value = which
    return excel.click("run_model")


@pytest.mark.thorough
def test_both_runs_stand_side_by_side_until_the_model_changes(generated):
    small = generated(method="tails")
    model = add_model(small, "=RS_Feed_Number")
    run_on(small, "full")
    assert "48 scenarios would halve" in text_of(small) and "Subset against" not in text_of(small)
    assert any(row[-2:] == ["Mean", pytest.approx(np.arange(12).std() / 12**0.5)] for row in rows_of(small))
    chosen = frame(small, "RS_Subset_Table").query("year == 0")
    mean = chosen.scenario @ chosen.probability
    for which in ("subset", "subset", "full"):
        run_on(small, which)
        assert any(row[-6:-2] == pytest.approx(["Mean", 6.5, mean, mean - 6.5]) for row in rows_of(small))
    model["B1"].value = "=2*RS_Feed_Number"
    run_on(small, "subset")
    assert "The model has changed" in text_of(small) and "Subset against" not in text_of(small)


@pytest.mark.thorough
def test_a_thin_cte_is_marked_with_its_cure(generated):
    small = generated(scenarios=20, subset=16)
    add_model(small, "=RS_Feed_Number")
    run_on(small, "subset")
    marks = {row[0]: row[2].strip() for row in rows_of(small) if "rests on" in str(row[2:3])}
    assert marks == {"CTE 90": "rests on 2 scenarios", "CTE 98": "rests on 1 scenario"}
    assert "Set method to tails" in text_of(small)


def test_generate_says_when_a_set_is_far_tamer_than_history(small):
    small.set(scenarios=40)
    assert "far tamer than history" in small.click("generate")


@pytest.mark.thorough
@pytest.mark.parametrize(("tail", "worst"), [("high", "NY DFS 11 pop up 5%"), ("low", "NY DFS 10 pop down")])
def test_deterministic_scenarios_show_their_gaps_and_the_worst(generated, tail, worst):
    small = generated(generator="ny_dfs", output="par")
    small.set(bad_tail=tail)
    add_model(small, "=100*INDEX(RS_Rates,1,3)")
    run_on(small, "full")
    remark = ["  WORST OF THE SEVEN: Result 1"] if tail == "high" else []
    pop_up = ["NY DFS 4 pop up", pytest.approx(3), *remark]
    assert any(row[-len(pop_up) :] == pop_up for row in rows_of(small))
    assert any(worst in row and "WORST" in str(row[-1]) and row[-3] == worst for row in rows_of(small))
    assert frame(small, "RS_Result_Statistics")["Statistic"].tolist() == ["Minimum", "Maximum"]
    assert small.charts("RS Results")[0]["ChartTitle"]["Text"] == "Result 1: gap from NY DFS 1 level"


@pytest.mark.thorough
def test_the_sheet_opens_on_its_summary_and_prints_only_that(generated):
    small = generated()
    result = add_model(small, "=RS_Feed_Number")["B1"]
    result.number_format = '0.0" k"'
    run_on(small, "full")
    page, facts = small.book.sheets["RS Results"].api._thing, small["RS_Report_Facts"]
    assert (
        facts.value[1][0] == "Valuation date" and small["RS_Result_Values"][1, 1].number_format == '0.0" k"'
    )
    assert page.setup["PrintArea"].startswith(f"${column_letters(facts.column - 1)}$1:") and page.breaks.rows
    histogram = small.charts("RS Results")[0]
    assert (histogram[1]["MinimumScale"], histogram[1]["MaximumScale"]) == (0, 15)
    result.value = "=0*RS_Feed_Number"
    run_on(small, "full")
    assert "RS_Report_Worst" not in [name.name for name in small.book.names]


@pytest.mark.thorough
def test_the_button_takes_a_series_and_its_level_from_rs_job(generated):
    small = generated()
    model = small.book.sheets.add("Funding")
    model["A1"].value = [["Year", 0, 1, 2], ["Surplus", 10, "=10-RS_Feed_Number", 10]]
    small.book.names.add("RS_Outputs", "=Funding!$B$2:$D$2")
    assert "Surplus ever falls below 0 is 16.7%" in run_on(small, "full")
    assert small["RS_Result_Values"].value[0] == ["Scenario", *(f"Surplus, year {year}" for year in range(3))]
    small["RS_Job_Outputs"][0, 3].value = 4
    assert "Surplus ever falls below 4 is 50.0%" in run_on(small, "full")

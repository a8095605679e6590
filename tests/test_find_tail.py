"""Find the tail, against the model run on every scenario."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyopenvba.exceptions import VBARuntimeError

import ratescape
from benchmarks import awkward, guarantees
from ratescape.base.errors import RatescapeError
from ratescape.measures.statistics import cte
from tests.addin.test_buttons import add_model, frame
from tests.helpers import make


@cache
def a_set(**settings):
    settings = {"generator": "fitted", "scenarios": 500} | settings
    return ratescape.generate(**settings), make(**settings).stochastic()


def searched(table, truth, runs=100, **settings):
    called = []
    found = ratescape.find_tail(
        table, lambda number: called.append(number) or truth[number - 1], runs, **settings
    )
    assert len(called) == len(set(called)) <= runs
    return found, called


@pytest.mark.parametrize("tail", ["high", "low"])
def test_it_finds_cte_98_and_stops_early(tail):
    table, scenarios = a_set()
    truth = awkward.disability_claims(scenarios)
    found, called = searched(table, truth, 200, bad_tail=tail)
    worst = np.sort(truth)[-10:] if tail == "high" else np.sort(truth)[:10]
    assert found.attrs["settled"] and len(called) < 120
    assert (
        list(found) == ["scenario", "value", "ran"] and sorted(called) == found.scenario[found.ran].tolist()
    )
    assert [cte(found.value.to_numpy(), 0.98, tail), found.attrs["bound"]] == pytest.approx(
        [worst.mean()] * 2
    )
    assert abs(found.value.mean() - truth.mean()) < 0.03 * truth.std()


def test_funds_probabilities_and_scenarios_in_front():
    table, scenarios = a_set(funds="US", front="ny7")
    chances = np.linspace(1, 4, 500)
    table = table.assign(probability=np.repeat(np.append(np.zeros(7), chances / chances.sum()), 31))
    truth = guarantees.death_benefit(scenarios, "US")
    found, _ = searched(table, truth, 120)
    assert found.scenario.tolist() == table.scenario.unique().tolist() and found.value[:7].isna().all()
    assert found.attrs["bound"] == pytest.approx(cte(truth, 0.98, "high", chances), abs=0.02 * truth.std())


@pytest.mark.thorough
@pytest.mark.parametrize(
    "fooler", [awkward.noise, awkward.cliff_in_1_of_50, awkward.nearly_always_zero, awkward.an_error]
)
def test_it_is_not_fooled_into_settling(fooler):
    table, scenarios = a_set()
    truth = fooler(scenarios, np.random.default_rng(3))
    found, _ = searched(table, truth)
    assert not found.attrs["settled"] and "NOT settled" in found.attrs["notes"][-1]
    assert not found.attrs["bound"] > cte(truth, 0.98) + 1e-9


def test_it_goes_on_without_running_any_twice():
    table, scenarios = a_set()
    truth = awkward.floating_debt(scenarios)
    first, earlier = searched(table, truth, 25)
    second, later = searched(table, truth, 100, earlier=first)
    assert (first.attrs["settled"], second.attrs["settled"]) == (False, True) and not set(earlier) & set(
        later
    )
    with pytest.raises(RatescapeError, match="not a search of these scenarios"):
        searched(table, truth, earlier=first, bad_tail="low")


def test_a_small_set_a_broken_model_and_a_prescribed_set():
    table = ratescape.generate(scenarios=7, years=1, maturities="1Y")
    found, _ = searched(table, np.zeros(7))
    assert found.ran.all() and found.attrs["settled"]
    with pytest.raises(RatescapeError, match=r"first 8 runs.*ZeroDivisionError"):
        ratescape.find_tail(a_set()[0], lambda number: 1 / 0)
    with pytest.raises(RatescapeError, match="no tail"):
        ratescape.find_tail(ratescape.generate(generator="ny7"), float)


@pytest.fixture
def slow_model(generated):
    excel = generated(scenarios=150, maturities="1Y, 5Y")
    sheet = add_model(excel, "=RS_Feed_Number", "=D1*SUM(RS_Path_Discount)")
    sheet["D1"].value, excel["RS_Feed_Set"].value = 100, "subset"
    excel.truth = 100 * np.exp(make(scenarios=150, years=3, maturities="1Y, 5Y").path_logs()).sum(axis=1)
    return excel


@pytest.mark.thorough
def test_the_button_offers_to_go_on_and_keeps_its_runs(slow_model):
    said = slow_model.click("find_tail", typed=[2, 20])
    assert "will take about" in said and "To go on" in said and "NOT settled after 20 runs" in said
    first = frame(slow_model, "RS_Result_Tail_Runs")
    assert (first["Run?"] == "yes").sum() == 20 and slow_model["RS_Feed_Set"].value == "subset"
    assert "The tail is settled" in slow_model.click("find_tail", typed=[None, 100])
    second = frame(slow_model, "RS_Result_Tail_Runs")
    assert second.Order[first["Run?"] == "yes"].equals(first.Order.dropna())
    assert slow_model["RS_Result_Tail_Bound"].value == pytest.approx(np.sort(slow_model.truth)[-3:].mean())
    assert_allclose(second["Result or estimate"], slow_model.truth, atol=0.1 * slow_model.truth.std())
    remarks = slow_model["RS_Result_Statistics"].resize(15, 4).value
    assert "uses estimates" in remarks[1][3] and "uses no estimate" in remarks[-1][3]
    assert len(slow_model.charts("RS Results")) == 1
    slow_model.set(match_results="yes")
    assert "does not hold a run on this full set" in slow_model.click("select_subset")


@pytest.mark.thorough
def test_a_failure_keeps_what_was_run_until_the_model_changes(slow_model):
    calls = []

    def macro():
        calls.append(1)
        if len(calls) == 12:
            raise VBARuntimeError(18, "User interrupt occurred")

    slow_model.macros[slow_model.book.name, "Project"] = macro
    slow_model.set(macro="Project")
    assert "The 11 runs so far are kept" in slow_model.click("find_tail", typed=[2, 30])
    assert "after 11 runs" in slow_model.click("find_tail", typed=[None])
    slow_model.book.sheets["My model"]["D1"].value = 200
    assert "began afresh" in slow_model.click("find_tail", typed=[None, 20])
    assert frame(slow_model, "RS_Result_Tail_Runs")["Result or estimate"].min() > slow_model.truth.max()

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.tails import errors
from ratescape.measures.comparison import by_maturity
from ratescape.measures.statistics import cte, cte_standard_error, scenarios_in_tail
from ratescape.selection import quadrature, select, tails
from tests.helpers import make, settings_of


def pick(scenarios, **values):
    return select(scenarios, settings_of(method="tails", **values))


@pytest.mark.parametrize("generator", ["markov", "academy", "fitted"])
@pytest.mark.thorough
def test_it_keeps_the_tails_better_than_matched_and_the_rates_within_tolerance(generator):
    ours, theirs = [], []
    for seed in (201, 202, 203):
        scenarios = make(generator=generator, seed=seed)
        subset = pick(scenarios)
        assert subset.probabilities.min() > 0 and subset.probabilities.sum() == pytest.approx(1)
        assert (abs(by_maturity(subset) - by_maturity(scenarios))[:, :2] < [0.001, 0.005]).all()
        ours += errors(scenarios, subset)
        theirs += errors(scenarios, select(scenarios, settings_of()))
    # Three seeds are too few for the benchmark's targets.
    assert (np.mean(ours, axis=0)[2:] < np.mean(theirs, axis=0)[2:] * [0.7, 0.5]).all()


def test_matching_a_result_of_ones_own_keeps_both_its_tails():
    scenarios = make(scenarios=400, years=10)
    own = np.random.default_rng(1).standard_t(5, 400)  # nothing in the rates foretells it
    subset = pick(scenarios, subset=30, match=[["scenario", "mine"], *zip(range(1, 401), own.tolist())])
    for tail in ("high", "low"):
        for level in (0.9, 0.98):
            found = cte(own[subset.numbers - 1], level, tail, subset.weights)
            assert found == pytest.approx(cte(own, level, tail), abs=0.05 * own.std())


def test_a_set_with_unequal_probabilities_keeps_its_own_mean():
    scenarios = make(scenarios=300, years=10)
    tilted = replace(scenarios, probabilities=np.exp(100 * scenarios.rate(10).mean(axis=1)))
    assert abs(by_maturity(tilted) - by_maturity(scenarios))[:, 0].max() > 0.001
    assert_allclose(by_maturity(pick(tilted, subset=30))[:, 0], by_maturity(tilted)[:, 0], atol=3e-4)


def test_a_large_subset_is_made_of_parts_and_a_large_set_of_candidates(monkeypatch):
    monkeypatch.setattr(tails, "_LARGEST_PART", 20)
    monkeypatch.setattr(tails, "_CANDIDATES", 90)
    scenarios = make(years=10)
    subset = pick(scenarios, include="1, 2, 3, 999", weights="5Y=4")
    assert len(subset) == 50 and {1, 2, 3, 999} <= set(subset.numbers)
    assert_allclose(by_maturity(subset)[:, :2], by_maturity(scenarios)[:, :2], atol=5e-4)


def test_the_search_finds_the_pair_that_balances():
    points = np.array([[1.0, 0.2], [3, 3], [-6, -6], [0.5, -1], [2, 0]])
    products = points @ points.T + 1e-9 * np.eye(5)
    chosen = np.sort(quadrature.choose(products, 2, np.array([], dtype=int), 20))
    assert chosen.tolist() == [1, 2]
    assert_allclose(quadrature.weigh(products[np.ix_(chosen, chosen)]), [2 / 3, 1 / 3], atol=1e-6)


@pytest.mark.parametrize(("level", "tail"), [(0, "high"), (0.7, "low"), (0.9, "high"), (0.98, "high")])
def test_the_standard_error_is_the_scatter_of_repeated_sets(level, tail):
    sets = np.random.default_rng(2).lognormal(0, 0.4, (1500, 1000))
    scatter = np.std([cte(each, level, tail) for each in sets])
    stated = np.sqrt(np.mean([cte_standard_error(each, level, tail) ** 2 for each in sets]))
    assert stated == pytest.approx(scatter, rel=0.08)


def test_counting_the_scenarios_behind_a_cte():
    assert [scenarios_in_tail(np.arange(50.0), level, "high") for level in (0.7, 0.9, 0.98)] == [15, 5, 1]
    assert scenarios_in_tail(np.arange(3.0), 0.9, "low", np.array([0.04, 0.5, 0.46])) == 2

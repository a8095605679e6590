from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyesg import academy_rate_model as pyesg
from pyesg.datasets import load_academy_sample_scenario

from benchmarks.data import PAPER_START
from benchmarks.liabilities import LIABILITIES
from ratescape.base.errors import RatescapeError
from ratescape.measures.comparison import by_maturity
from ratescape.measures.statistics import cte
from ratescape.scenarios import ScenarioSet
from ratescape.selection import METHODS, matched, paper, select, significance
from tests.helpers import make, settings_of

every = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(scope="module")
def thousand():
    return make(PAPER_START, floor=0.035)


def pick(scenarios, **values):
    return select(scenarios, settings_of(**values))


def gaps(scenarios, subset):
    """(maturity, statistic) in basis points."""
    return 1e4 * abs(by_maturity(subset) - by_maturity(scenarios))


@every
@pytest.mark.parametrize(
    ("count", "size"), [(1, 1), (2, 1), (5, 4), (11, 10), (30, 2), (30, 3), (60, 23), (60, 59), (97, 50)]
)
def test_any_size_gives_that_many_real_scenarios(method, count, size):
    scenarios = make(scenarios=count, years=6)
    subset = pick(scenarios, method=method, subset=size)
    assert len(set(subset.numbers)) == len(subset) == size
    assert (subset.rates == scenarios.rates[subset.numbers - 1]).all()


@every
@pytest.mark.thorough
def test_required_scenarios_are_kept_and_the_choice_repeats(method, thousand):
    first, second = (pick(thousand, method=method, include="17, 402").numbers.tolist() for _ in range(2))
    assert first == second
    assert {17, 402} <= set(first)
    assert len(set(first)) == 50


@every
@pytest.mark.parametrize("bounds", [{"floor": 0.054, "cap": 0.056}, {"floor": 0.06, "cap": 0.06}])
def test_sets_in_which_every_scenario_touches_the_floor_or_cap(method, bounds):
    assert len(set(pick(make(scenarios=300, **bounds), method=method, subset=25).numbers)) == 25


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"subset": 1001}, "larger than the set of 1,000"),
        ({"include": 1001}, "no scenario 1001"),
        ({"weights": "6Y=2"}, "no 6Y rate"),
        ({"weights": "1, 2"}, "2 numbers for 12 maturities"),
    ],
)
def test_bad_requests(thousand, values, message):
    with pytest.raises(RatescapeError, match=message):
        pick(thousand, **values)


def test_the_papers_method_meets_its_published_result_with_ten_from_each_run(thousand):
    subset = pick(thousand, method="paper")
    assert np.bincount((subset.numbers - 1) // 200).tolist() == [10] * 5
    assert gaps(thousand, subset)[:, 0].max() < 10
    assert gaps(thousand, subset)[:, 1].max() < 47


def test_a_candidate_is_built_as_section_7_says():
    averages = np.linspace(4, 8, 41)
    rates = np.column_stack([averages - 0.1, averages + 0.1])
    (candidate,) = paper.candidates(rates, 10)
    # Sigma is 1.187, so the four spread scenarios lie nearest 7.01, 4.99, 6.77 and 5.23.
    assert_allclose(averages[candidate[:6]], [4, 8, 7, 5, 6.8, 5.2])
    assert_allclose(np.sort(abs(averages[candidate[6:]] - 6)), [0, 0.1, 0.1, 0.2], atol=1e-12)


def test_the_papers_weights_pull_the_fit_their_way(thousand):
    plain = pick(thousand, method="paper", shape_weight=0)
    assert (
        gaps(thousand, pick(thousand, method="paper", extreme_weight=10))[:, 4].sum()
        < gaps(thousand, plain)[:, 4].sum()
    )
    assert gaps(thousand, pick(thousand, method="paper", weights="3M=1000"))[0, 0] < 0.5
    shaped = pick(thousand, method="paper", shape_weight=1000)
    assert abs(shaped.shapes.mean() - thousand.shapes.mean()) < abs(
        plain.shapes.mean() - thousand.shapes.mean()
    )


def test_significance_agrees_with_pyesg():
    sample = load_academy_sample_scenario()
    years = sample["yield_curve"].index.to_numpy()
    one = ScenarioSet(
        sample["sample_scenario"].to_numpy()[None], np.arange(361) / 12, years, np.array([1]), "par"
    )
    assert_allclose(significance.significance(one), sample["sample_scenario_significance_value"], rtol=1e-6)
    many = make(
        generator="academy", scenarios=200, years=5, step="monthly", maturities=list(years), output="par"
    )
    theirs = pyesg.scenario_rank(many.rates)[5::10] + 1
    assert pick(many, method="significance", subset=20).numbers.tolist() == sorted(theirs)


def test_matched_agrees_in_mean_spread_and_range_and_through_time(thousand):
    subset = pick(thousand)
    assert gaps(thousand, subset)[:, :2].max() < 2
    assert gaps(thousand, subset)[:, 3:].max() <= 200
    by_decade = [
        each.rate(10)[:, 1:].reshape(len(each), 3, 10).mean(axis=(0, 2)) for each in (subset, thousand)
    ]
    assert abs(np.subtract(*by_decade)).max() < 0.0005


def test_matched_beats_both_other_methods_on_unseen_liabilities(thousand):
    losses = [liability(thousand) for liability in LIABILITIES]

    def error(method):
        rows = pick(thousand, method=method).numbers - 1
        return sum(
            (abs(loss[rows].mean() - loss.mean()) + abs(cte(loss[rows], 0.7) - cte(loss, 0.7))) / loss.std()
            for loss in losses
        )

    assert error("matched") < min(error("paper"), error("significance")) / 2


def test_matched_honours_maturity_weights(thousand):
    heavy, none = (
        gaps(thousand, pick(thousand, subset=12, weights=each))[0, :2].sum()
        for each in ("3M=400", "3M=0, 6M=0, 1Y=0")
    )
    assert heavy < none / 2


def test_matched_matches_a_column_that_the_paths_cannot_predict(thousand):
    own = np.random.default_rng(1).normal(size=1000)
    table = [
        ["scenario", "reserve"],
        *([number + 1, value] for number, value in reversed(list(enumerate(own.tolist())))),
    ]
    rows = pick(thousand, match=table).numbers - 1
    assert abs(own[rows].mean() - own.mean()) < 0.02  # chance gives 0.14
    assert abs(cte(own[rows], 0.7) - cte(own, 0.7)) < 0.05
    with pytest.raises(RatescapeError, match="no row for scenario 1\\."):
        pick(thousand, match=table[:-1])


def test_unequal_probabilities_add_up_and_fit_closer(thousand):
    equal, unequal = (pick(thousand, subset=15, probabilities=each) for each in ("equal", "unequal"))
    assert unequal.probabilities.sum() == pytest.approx(1)
    assert unequal.probabilities.min() > 0
    assert gaps(thousand, unequal)[:, :2].sum() < gaps(thousand, equal)[:, :2].sum()


def test_a_large_set_is_thinned_and_searched_in_batches(thousand, monkeypatch):
    monkeypatch.setattr(significance, "_POOL", 400)
    monkeypatch.setattr(matched, "_TABLE", 8000)
    subset = pick(thousand, include=7)
    assert 7 in subset.numbers
    assert len(set(subset.numbers)) == 50
    assert gaps(thousand, subset)[:, 0].max() < 10


def test_one_wild_scenario_is_not_pinned_at_the_cost_of_the_mean(thousand):
    rates = thousand.rates.copy()
    rates[5, 1:] *= 8
    assert 6 not in pick(replace(thousand, rates=rates)).numbers


PINNED = {
    "tails": [4, 8, 49, 55, 73, 115, 140, 172],
    "matched": [5, 10, 61, 79, 84, 94, 152, 195],
    "paper": [2, 30, 89, 130, 135, 148, 173, 181],
    "significance": [30, 36, 60, 61, 71, 89, 180, 187],
    "airg": [16, 23, 30, 60, 117, 147, 177, 187],
}


@every
def test_a_seed_keeps_its_subset(method):
    """These pins are our own output. Changing one changes the reserves of everyone who reruns."""
    assert pick(make(scenarios=200, seed=2026), subset=8, method=method).numbers.tolist() == PINNED[method]


def test_a_search_among_some_candidates_still_matches_the_whole_set(thousand, monkeypatch):
    monkeypatch.setattr(matched, "_CANDIDATES", 1)
    subset = pick(thousand, subset=25, include=8)
    assert 8 in subset.numbers
    assert len(set(subset.numbers)) == 25
    assert gaps(thousand, subset)[:, :2].max() < 10

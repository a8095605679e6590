import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from benchmarks.peers import quantlib_spot
from ratescape.base.errors import NoSolution, RatescapeError
from ratescape.curves import bonds, bulk, compounding, par, spot
from ratescape.curves.curve import Curve
from ratescape.jobs.inputs import read_history
from ratescape.scenarios import ScenarioSet
from tests.helpers import settings_of

YEARS = [0.5, 1, 2, 3, 5, 7, 10, 20, 30]
THOUSANDTH_OF_A_BP = 1e-7
UNSOLVABLE = [1, 3, 5, 10, 15, 20, 25], np.array([5.7, 7.55, 8.37, 7.8, 10.84, 7.02, 11.67]) / 100


@pytest.mark.parametrize(
    ("yields", "spots"),
    [
        (
            [4.24, 4.16, 4.25, 4.27, 4.38, 4.48, 4.58, 4.86, 4.78],
            [4.284944, 4.202415, 4.296697, 4.317509, 4.436911, 4.549189, 4.664760, 5.027093, 4.846573],
        ),
        (
            [17.17, 17.06, 16.78, 16.57, 16.12, 15.71, 15.41, 15.09, 14.70],
            [
                17.907022,
                17.782520,
                17.454954,
                17.196092,
                16.596212,
                15.983111,
                15.516999,
                14.911843,
                12.888391,
            ],
        ),
    ],
)
def test_spot_rates_match_quantlibs_published_here(yields, spots):
    assert_allclose(100 * par.par_to_spot(YEARS, np.array(yields) / 100), spots, atol=6e-7, rtol=0)


def test_every_decade_of_h15_agrees_with_quantlib_and_converts_back(data):
    history = read_history(data / "fed-h15-1962-2024.csv", settings_of())
    spots = par.par_to_spot(history.maturities, history.quotes)
    assert_allclose(par.spot_to_par(history.maturities, spots), history.quotes, atol=1e-13, rtol=0)
    rows = range(0, len(spots), 97)
    assert {history.dates[row].item().year // 10 for row in rows} == set(range(196, 203))
    for row in rows:
        quoted = ~np.isnan(history.quotes[row])
        expected = quantlib_spot(history.maturities[quoted], history.quotes[row, quoted])
        assert_allclose(spots[row, quoted], expected, atol=THOUSANDTH_OF_A_BP, rtol=0)


@pytest.mark.parametrize("coupons", par.COUPONS)
def test_negative_rates_and_odd_maturities_agree_with_quantlib(coupons):
    years = [0.25, 0.75, 1, 2.25, 5, 10, 30]
    yields = np.array([-0.78, -0.75, -0.72, -0.70, -0.55, 0.0, 0.12]) / 100
    spots = par.par_to_spot(years, yields, coupons)
    assert_allclose(spots, quantlib_spot(years, yields, coupons), atol=THOUSANDTH_OF_A_BP, rtol=0)
    assert spot.discount_factors(years, spots)[0] > 1


@given(
    st.lists(st.integers(1, 480), min_size=1, max_size=10, unique=True),
    st.floats(-0.02, 0.12),
    st.floats(-0.01, 0.01),
    st.sampled_from(par.COUPONS),
)
def test_conversions_return_their_input_in_any_order(months, level, slope, coupons):
    years = np.array(months) / 12
    rates = level + slope * np.log1p(years)
    assert_allclose(
        par.par_to_spot(years, par.spot_to_par(years, rates, coupons), coupons), rates, atol=1e-11
    )
    assert_allclose(spot.forwards_to_spot(years, spot.forwards(years, rates)), rates, atol=1e-13)
    order = np.argsort(years)
    assert_allclose(spot.forwards(years, rates)[order], spot.forwards(years[order], rates[order]))


def test_many_curves_with_different_gaps_equal_each_alone():
    block = np.array([[0.04, np.nan, 0.05], [0.01, 0.02, 0.03], [np.nan, 0.02, 0.021], [np.nan] * 3])
    spots = par.par_to_spot([1, 5, 10], block)
    assert_allclose(spots[0, [0, 2]], par.par_to_spot([1, 10], [0.04, 0.05]))
    assert_allclose(spots[2, 1:], par.par_to_spot([5, 10], [0.02, 0.021]))
    assert (np.isnan(spots) == np.isnan(block)).all()


def test_a_curve_with_no_solution_names_the_maturity_or_reports_the_way_out():
    with pytest.raises(NoSolution, match="25Y"):
        par.par_to_spot(*UNSOLVABLE)
    curve = Curve.from_quotes(*UNSOLVABLE, carry=True)
    assert curve.spot[-1] == pytest.approx(curve.spot[-2])
    assert "25Y bond cannot price at par" in curve.notes[0]


def test_forwards_by_hand():
    assert spot.forwards([1, 2], [0.10, 0.04])[1] == pytest.approx(-0.01672727, abs=1e-8)
    assert spot.negative_spans(np.array([1.0, 2.0]), np.array([0.10, 0.04]), [1, 2]) == [(1, 2)]
    assert not spot.negative_forwards([1, 2], [0.0404, 0.02]).any()  # 1.02 squared is 1.0404: exactly zero
    assert spot.forward_rate([1, 3], [0.02, 0.03], 1.5, 2.5)[0] == pytest.approx(
        math.sqrt(1.03**3 / 1.02) - 1
    )


def test_interpolation_holds_forwards_constant_and_continues_the_last():
    forward = math.sqrt(1.03**3 / 1.02)
    expected = [0.02, math.sqrt(1.02 * forward) - 1, (1.03**3 * forward**2) ** 0.2 - 1]
    assert_allclose(spot.interpolate([3, 1], [0.03, 0.02], [0.5, 2, 5]), expected)


def test_compounding_by_hand():
    assert compounding.convert(0.06, 2, 1) == pytest.approx(0.0609)
    assert compounding.convert(0.05, math.inf, 1) == pytest.approx(math.exp(0.05) - 1)
    assert compounding.convert(0.12, 12, math.inf) == pytest.approx(12 * math.log(1.01))


def test_beckers_test_counts_its_edge_and_needs_a_positive_ten_year_rate():
    flags = spot.inverted([0.25, 10], [[0.042, 0.04], [0.0419, 0.04], [0.01, -0.001]])
    assert_allclose(flags, [1, 0, np.nan])


@pytest.mark.parametrize(("price", "months"), [(95.0, 120), (104.5, 87), (130.0, 60)])
def test_bond_yield_agrees_with_quantlib(price, months):
    today, days = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    end = today + ql.Period(months, ql.Months)
    schedule = ql.Schedule(
        end - ql.Period(15, ql.Years),
        end,
        ql.Period(ql.Semiannual),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        False,
    )
    expected = ql.FixedRateBond(0, 100, schedule, [0.05], days).bondYield(
        ql.BondPrice(price, ql.BondPrice.Clean), days, ql.Compounded, ql.Semiannual
    )
    assert bonds.bond_yield(price, 0.05, months / 12) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("years", "rates", "message"),
    [
        ([1, 2], [0.01], "2 maturities but 1"),
        ([1, 1], [0.01, 0.02], "1Y appears twice"),
        ([0, 1], [0.01, 0.02], "out of range"),
    ],
)
def test_bad_curves_are_refused(years, rates, message):
    with pytest.raises(RatescapeError, match=message):
        spot.forwards(years, rates)


def test_the_fast_way_for_a_set_gives_the_careful_ways_rates():
    random, unsolved = np.random.default_rng(5), 0
    for years in ([0.25, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30], [1.5, 5, 50]):
        years = np.array(years, dtype=float)
        level, slope = random.uniform(-0.01, 0.2, (400, 9, 1)), random.uniform(-0.03, 0.08, (400, 9, 1))
        yields = level - slope * np.exp(-years / 8)
        wanted, failed = par.bootstrap(years, yields, carry=True)
        found = ScenarioSet(yields, np.arange(9.0), years, np.arange(400), "par").to_basis("spot")
        assert bulk.serves(years)
        unsolved += failed.sum()
        assert_allclose(found.rates, wanted, atol=1e-11, rtol=0)
    assert unsolved

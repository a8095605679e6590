import numpy as np
import pytest
from numpy.testing import assert_allclose

from ratescape.curves import spot
from ratescape.generators import arbitrage
from ratescape.jobs.scenarios import choose
from tests.helpers import TODAY, make, settings_of


def average_discount_factors(scenarios):
    """Rolls over each scenario's one-step rate, apart from the code under test."""
    dt = scenarios.times[1]
    one_step = spot.interpolate(scenarios.maturities, scenarios.rates[:, :-1], [dt])[..., 0]
    return scenarios.weights @ np.cumprod((1 + one_step) ** -dt, axis=1)


@pytest.mark.parametrize(
    ("generator", "step"), [("markov", "annual"), ("academy", "monthly"), ("wiener", "quarterly")]
)
def test_an_adjusted_set_reprices_every_maturity(generator, step):
    raw, adjusted = (
        make(generator=generator, step=step, scenarios=200, arbitrage_free=each) for each in ("no", "set")
    )
    start = spot.discount_factors(*TODAY.knots, raw.times[1:])
    assert abs(average_discount_factors(adjusted) - start).max() < 1e-10
    assert abs(average_discount_factors(raw) - start).max() > 1e-3
    assert abs(np.subtract(*arbitrage.repricing(adjusted)[1:])).max() < 1e-10
    assert abs(np.subtract(*arbitrage.repricing(raw)[1:])).max() > 1e-3
    assert (adjusted.rates[:, 0] == raw.rates[:, 0]).all()


def test_a_bond_bought_later_reprices_too():
    made = make(scenarios=100, arbitrage_free="set", maturities="1Y, 10Y, 15Y, 30Y")
    rolled = np.prod(1 / (1 + made.rates[:, :5, 0]), axis=1)
    assert (rolled * (1 + made.rates[:, 5, 1]) ** -10).mean() == pytest.approx(
        (1 + made.rates[0, 0, 2]) ** -15, abs=1e-12
    )


def test_with_no_volatility_the_curves_are_rolling_forwards_flat_past_the_end():
    made = make(generator="wiener", normal_volatility=0, scenarios=2, arbitrage_free="set")
    ten, thirty = TODAY.spot_at([10, 30])
    assert_allclose(made.rates[0, 10, -2], ((1 + thirty) ** 30 / (1 + ten) ** 10) ** (1 / 20) - 1)
    assert_allclose(made.rates[0, 30], thirty)


@pytest.mark.parametrize("probabilities", ["equal", "unequal"])
def test_a_subset_can_be_adjusted_after_selection(probabilities):
    made = make(scenarios=200, front="ny7")
    subset = choose(made, settings_of(subset=20, arbitrage_free="subset", probabilities=probabilities))
    start = spot.discount_factors(*TODAY.knots, made.times[1:])
    assert abs(average_discount_factors(subset.stochastic()) - start).max() < 1e-10
    assert (subset.rates[:7] == made.rates[:7]).all()

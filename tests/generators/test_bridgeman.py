import numpy as np
import pytest
from numpy.testing import assert_allclose

from ratescape.generators.moments import OneRate, Switching
from tests.helpers import flat, make, within_sampling_error

SWITCHING = Switching(0.05, 0.5)
RUN = {"scenarios": 40_000, "maturities": "10Y", "target": 0.05, "speed": 0.3, "volatility": 0.2}


def test_exact_regime_moments_match_the_check_value():
    mean, deviation = OneRate(0.045, 0.05, 0.3, 0.2, 1 / 12, "none", SWITCHING).moments(360)
    assert mean[-1] == pytest.approx(0.0506053, abs=5e-8)
    assert deviation[-1] == pytest.approx(0.027597, abs=5e-7)


def test_reverting_follows_equations_2_2_2_and_2_2_8_and_2_3_2():
    dt, times = 0.25, np.arange(41) / 4
    model = OneRate(0.03, 0.06, 0.3, 0.2, dt)
    mean, deviation = model.moments(40)
    assert_allclose(mean, 0.03 ** (0.7**times) * 0.06 ** (1 - 0.7**times))
    assert_allclose(
        deviation**2,
        mean**2 * np.expm1(0.04 * dt * 0.7 ** (2 * dt) * (1 - 0.7 ** (2 * times)) / (1 - 0.7 ** (2 * dt))),
    )
    assert_allclose(model.drift(40), -0.02 * 0.7**dt / (1 + 0.7**dt) * (1 + 0.7 ** (2 * times[1:] - dt)))


@pytest.mark.parametrize(
    ("generator", "step", "compensation"),
    [
        ("reverting", "annual", "paper"),
        ("reverting", "quarterly", "none"),
        ("regime", "annual", "paper"),
        ("regime", "monthly", "none"),
        ("regime", "quarterly", "exact"),
    ],
)
@pytest.mark.thorough
def test_simulated_moments_agree_with_exact_ones(generator, step, compensation):
    made = make(flat(0.045), generator=generator, step=step, compensation=compensation, years=20, **RUN)
    steps = made.times.size - 1
    exact = OneRate(
        0.045, 0.05, 0.3, 0.2, 20 / steps, compensation, SWITCHING if generator == "regime" else None
    ).moments(steps)
    for at in (steps // 10, steps):
        assert within_sampling_error(made.rates[:, at, 0], exact[0][at], exact[1][at])


def test_exact_compensation_holds_the_mean_where_the_papers_does_not():
    exact, paper = (
        OneRate(0.05, 0.05, 0.3, 0.2, 1, each, SWITCHING).moments(30)[0] for each in ("exact", "paper")
    )
    assert_allclose(exact, 0.05)
    assert paper[-1] != pytest.approx(0.05, rel=0.01)


def test_uncensored_by_default():
    rates = make(flat(0.045), generator="regime", **RUN).rates
    assert rates.max() > 0.25
    assert rates.min() < 0.01

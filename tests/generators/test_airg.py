"""The Academy's workbook one for one, its funds under any generator, and the exclusion test's sixteen."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ratescape
from ratescape.base.errors import RatescapeError
from ratescape.curves.curve import Curve
from ratescape.generators import GENERATORS, academy_draws, build, engine
from ratescape.generators.models.airg import MATURITIES
from ratescape.jobs.scenarios import choose
from ratescape.scenarios.series import FUNDS
from tests.helpers import flat, make, settings_of, spot_curve

OF_2013 = Curve.from_quotes(MATURITIES, np.array([7, 10, 13, 38, 78, 175, 245, 304, 372, 396]) / 1e4)
OF_2019 = Curve.from_quotes(MATURITIES, np.array([155, 160, 159, 158, 162, 169, 183, 192, 225, 239]) / 1e4)
ITS_OWN = {"generator": "airg", "step": "monthly", "output": "par", "maturities": MATURITIES.tolist()}
IN_2013 = ITS_OWN | {"reversion_point": 0.0425}
ROWS = [31, 67, 204, 261, 326, 341, 376, 557, 570, 762, 782, 819, 822, 824, 838, 876, 884, 906, 958, 983]


def alone(curve, number, **values):
    return engine.simulate(build(curve, settings_of(scenarios=10_000, **values)), number - 1, 1)


def test_the_first_random_numbers():
    first = next(academy_draws.uniforms(np.array([200]), 3))
    assert_allclose(first.ravel(), [0.36369832, 0.09363930, 0.75247398], atol=5e-9)


def test_the_worked_examples(data):
    worked = pd.read_csv(data / "academy" / "scenario-1389.csv").iloc[:361, 4:]
    assert_allclose(alone(OF_2013, 1389, **IN_2013).rates[0], worked, atol=1e-8, rtol=0)
    rates = alone(OF_2019, 6748, **ITS_OWN).rates[0]
    assert_allclose([rates[1, 8], *rates[360, [2, 8]]], [0.021259, 0.022406, 0.028219], atol=5e-7)


@pytest.mark.parametrize("step", [1, 12])
def test_all_nine_funds_are_the_academys(data, step):
    made = make(
        OF_2013, funds="all", **IN_2013 | ({"step": "annual", "maturities": "4Y"} if step > 1 else {})
    )
    for name in FUNDS:
        theirs = np.loadtxt(data / "academy" / f"{name}.csv", delimiter=",")[:, :361:step]
        assert_allclose(made.series[name][np.array(ROWS) - 1], theirs, atol=5.1e-6, rtol=2e-7, err_msg=name)


def test_the_academys_picks_at_any_step():
    kept = ITS_OWN | {"scenarios": 10_000, "maturities": "20Y"}
    picks = choose(make(OF_2019, **kept | {"step": "annual", "years": 2}), settings_of(method="airg"))
    assert picks.numbers[:6].tolist() == [152, 328, 594, 662, 1027, 1382]
    table = ratescape.generate(dict(zip(MATURITIES, OF_2019.quotes)), **kept | {"scenarios": 200})
    own = ratescape.select(table, 10, method="airg")
    table.attrs.clear()  # so that it is ranked on its own rows
    assert ratescape.select(table, 10, method="airg").scenario.equals(own.scenario)
    assert "can differ" in ratescape.select(table.query("year < 9"), 10, method="airg").attrs["notes"][-1]


@pytest.mark.parametrize("more", [{"scenarios": 10_001}, {"antithetic": "yes"}, {"stratified": "yes"}])
def test_what_would_change_the_numbers_is_refused(more):
    with pytest.raises(RatescapeError, match="use the generator academy"):
        make(generator="airg", **more)


def test_a_seed_is_named_as_having_no_effect():
    assert (
        "seed has no effect" in ratescape.generate(generator="airg", scenarios=2, seed=5).attrs["notes"][-1]
    )


def test_other_maturities_lie_on_the_curve_through_the_ten():
    made = make(
        generator="airg",
        scenarios=3,
        years=2,
        maturities="10Y, 15Y, 20Y",
        output="par",
        interpolation="linear_par",
        curve=Curve.from_quotes(MATURITIES, OF_2019.quotes, interpolation="linear_par"),
    )
    assert_allclose(made.rate(15), (made.rate(10) + made.rate(20)) / 2, atol=1e-12)


def test_the_sixteen():
    made = make(OF_2013, funds="US", **IN_2013 | {"generator": "exclusion"})
    wanted = {
        (1, 120): (4.663, 5.229),
        (10, 120): (2.908, 3.778),
        (12, 240): (1.810, 2.844),
        (13, 240): (7.023, 7.158),
    }
    for (number, month), pair in wanted.items():
        assert_allclose(100 * made.rates[number - 1, month, [2, 8]], pair, atol=5e-4)
    equity = made.series["US"]
    assert_allclose(equity[8, ::12], 1.0754 ** np.arange(31))
    assert_allclose(equity[:2, 1], 1.0754 ** (1 / 12) + np.array([1, -1]) * 1.282 * 0.151 / 12**0.5)
    assert made.is_prescribed and made.base == 8 and "From 2026" in " ".join(made.notes)


@pytest.mark.parametrize("name", [name for name, each in GENERATORS.items() if "funds" not in each.refuses])
def test_funds_change_no_rate_and_the_step_changes_no_equity(name):
    run = {"generator": name, "scenarios": 9, "years": 2, "maturities": "2Y"}
    plain, yearly, monthly = make(**run), make(funds="all", **run), make(funds="US", step="monthly", **run)
    assert_array_equal(plain.rates, yearly.rates)
    assert_array_equal(yearly.series["US"], monthly.series["US"][:, ::12])
    assert list(yearly.series) == list(FUNDS) and all(each.min() > 0 for each in yearly.series.values())


@pytest.mark.parametrize("step", ["annual", "quarterly", "monthly"])
def test_a_bond_fund_on_a_level_curve_earns_its_yield_even_below_zero(step):
    for curve, spot in ((flat(0.05), 0.05), (spot_curve({1: -0.01, 30: -0.01}), -0.01)):
        level = make(curve, generator="ny7", funds="LTCORP", years=2, step=step).series["LTCORP"][0, -1]
        assert level == pytest.approx((1 + 0.08333 * (2 * ((1 + spot) ** 0.5 - 1) + 0.00704)) ** 24)
    assert np.isfinite(
        make(curve, generator="wiener", funds="all", scenarios=20, step=step).series["FIXED"]
    ).all()


def test_the_report_on_funds():
    found = ratescape.report(
        ratescape.generate(generator="fitted", funds="US, MONEY", scenarios=3000, years=10, maturities="1Y")
    )
    # The Academy's report of 2005 gives US equity a mean of 8.75% and a volatility of 15.1%.
    assert found["Funds"].iloc[0, 1:].tolist() == pytest.approx([0.0875, 0.151], abs=0.008)
    ratios = found["US equity against the wealth ratios"]
    assert len(ratios) == 18 and abs(ratios["Full set"] / ratios.Point - 1).max() < 0.1

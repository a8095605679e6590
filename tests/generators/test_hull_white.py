"""Hull-White against QuantLib, and the report's test of any set that claims to be market-consistent."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratescape
from benchmarks.hull_white import without_drift
from benchmarks.peers import quantlib_hull_white, quantlib_swaption
from ratescape import RatescapeError
from ratescape.generators import swaptions
from ratescape.generators.swaptions import Swaption
from ratescape.measures.validation import Validation
from tests.addin.test_buttons import frame
from tests.helpers import TODAY, flat, make, spot_curve

NEGATIVE = spot_curve({1: -0.007, 5: -0.005, 10: -0.002, 30: 0.001})
QUOTES = [["expiry", "5Y", "10Y"], ["1Y", 90.11, None], ["5Y", None, 73.70], ["10Y", None, 66.01]]
"""QuantLib's, on a flat 4% with a reversion of 0.05 and a volatility of 1%."""
FLAT = {"curve": {1: 0.04, 30: 0.04}, "basis": "spot", "generator": "hull_white"}


@pytest.mark.parametrize("curve", [flat(0.04), TODAY, NEGATIVE])
@pytest.mark.parametrize(("expiry", "term"), [(1, 5), (5, 10), (10, 10), (20, 30)])
def test_prices_are_quantlibs(curve, expiry, term):
    ours = swaptions.price(Swaption(expiry, term), curve, 0.05, 0.01)
    assert ours == pytest.approx(quantlib_swaption(curve, 0.05, 0.01, expiry, term), abs=1e-7)


def test_each_curve_is_the_models_for_its_own_short_rate():
    made, (model, _) = (
        make(generator="hull_white", scenarios=3, years=8),
        quantlib_hull_white(TODAY, 0.05, 0.01),
    )
    for rates in made.rates[:, 8]:
        logs = np.log(
            [[model.discountBond(8, 8 + term, short) for term in made.maturities] for short in (0, 1)]
        )
        short = (-made.maturities * np.log1p(rates) - logs[0]) / (logs[1] - logs[0])
        assert np.ptp(short) < 1e-7


@pytest.mark.parametrize("step", ["annual", "quarterly", "monthly"])
@pytest.mark.parametrize(("curve", "reversion"), [(TODAY, 0.05), (NEGATIVE, 0)])
def test_rolling_over_is_unbiased_at_every_step(step, curve, reversion):
    run = {"scenarios": 6000, "years": 6, "antithetic": "yes", "maturities": "10Y", "hw_reversion": reversion}
    made = make(curve, generator="hull_white", step=step, hw_equity_volatility=0.2, **run)
    pairs = np.exp(made.path_logs()).reshape(3000, 2, -1).mean(axis=1)[:, 1:]
    prices = (1 + curve.spot_at(made.times[1:])) ** -made.times[1:]
    assert (abs(pairs.mean(axis=0) - prices) <= 4 * pairs.std(axis=0) / 3000**0.5 + 1e-12).all()
    assert Validation(made).verdict().startswith("PASS")


def test_the_index_has_its_volatility_and_correlation():
    made = make(
        generator="hull_white",
        scenarios=4000,
        years=1,
        hw_equity_volatility="20%",
        hw_equity_correlation=-0.4,
    )
    logs = np.log(made.series["EQUITY"][:, 1])
    assert [logs.std(), np.corrcoef(logs, made.rate(1)[:, 1])[0, 1]] == pytest.approx([0.2, -0.4], abs=0.03)
    level = make(generator="hull_white", scenarios=2, years=3, hw_equity_volatility=0, front="ny7")
    assert_allclose(level.series["EQUITY"], np.exp(-level.path_logs()))


@pytest.mark.parametrize("typed", [{}, {"hw_reversion": 0.05}, {"hw_volatility": "1%"}])
def test_the_fit_finds_the_parameters_behind_the_quotes(typed):
    used = make(flat(0.04), generator="hull_white", scenarios=1, swaptions=QUOTES, **typed).origin.settings
    assert [float(used["hw_reversion"]), float(used["hw_volatility"])] == pytest.approx(
        [0.05, 0.01], rel=2e-3
    )


def test_it_fits_on_a_negative_curve_and_says_when_one_factor_cannot():
    rows = [["expiry", "term", "vol"]]
    for expiry, term in ((1, 5), (5, 10), (10, 10)):
        price = quantlib_swaption(NEGATIVE, 0.02, 0.006, expiry, term)
        rows.append([expiry, term, price / Swaption(expiry, term).per_volatility(NEGATIVE)])
    used = make(NEGATIVE, generator="hull_white", scenarios=1, swaptions=rows).origin.settings
    assert [float(used["hw_reversion"]), float(used["hw_volatility"])] == pytest.approx(
        [0.02, 0.006], rel=1e-4
    )
    rows[2][2] *= 1.4
    assert "One factor cannot fit" in " ".join(
        make(NEGATIVE, generator="hull_white", scenarios=1, swaptions=rows).notes
    )


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"floor": 0}, "too cheap"),
        ({"cap": 0.2}, "too dear"),
        ({"funds": "US"}, "real-world premium"),
        ({"spreads": [["class", "weight", "1Y"], ["Bonds", 1, 0.01]]}, "spread in the start curve"),
        (
            {"swaptions": [["expiry", "5Y"], ["1Y", "25%"]]},
            "row 2, column 2: 0.25 is not a normal volatility",
        ),
    ],
)
def test_what_would_break_the_prices_is_refused(more, words):
    with pytest.raises(RatescapeError, match=words):
        make(generator="hull_white", **more)


def test_the_report_through_a_file_with_a_subset(tmp_path):
    ratescape.run(
        path := tmp_path / "set.csv", scenarios=2000, years=10, antithetic="yes", swaptions=QUOTES, **FLAT
    )
    subset = ratescape.select(path, 20)
    assert "largest errors in repricing" in subset.attrs["notes"][-1]
    found = ratescape.report(path, subset, swaptions=QUOTES)
    assert found["Market consistency"].attrs["note"].startswith("PASS") and "Against history" not in found
    priced = found["Swaptions"]
    assert_allclose(priced.Model, priced.Quote, atol=0.02)
    assert (abs(priced.Scenarios - priced.Quote) < 4 * priced["Standard error"]).all()


def test_standard_errors_of_pairs_are_the_scatter_of_repeated_sets():
    runs = [
        Validation(
            make(generator="hull_white", seed=seed, scenarios=200, years=8, antithetic="yes", maturities="1Y")
        ).trials[0]
        for seed in range(150)
    ]
    assert np.std([each.errors[-1] for each in runs]) == pytest.approx(
        np.mean([each.standard_errors[-1] for each in runs]), rel=0.2
    )


@pytest.mark.parametrize(("antithetic", "whole"), [("no", True), ("yes", False)])
def test_an_imported_set_with_the_drift_left_out_fails(antithetic, whole):
    sound = make(generator="hull_white", antithetic=antithetic)
    for made, verdict in ((sound, "PASS"), (without_drift(sound, whole), "FAIL")):
        found = ratescape.report(pd.DataFrame(made.columns()), market_consistent="yes")
        assert found["Market consistency"].attrs["note"].startswith(verdict)


def test_the_button_fits_the_table_and_its_settings_are_a_click_away(small):
    small.set(generator="hull_white", scenarios=40)
    links = [row[0] for row in small.book.sheets["RS Setup"]["D19:E23"].value]
    assert links[0] == "Speed of reversion" and links[-1] == "The table swaptions"
    small["RS_Set_swaptions"][1, 3].value = 90
    assert "cannot be fitted to one swaption" in small.click("generate")
    table = ratescape.generate(
        generator="hull_white", scenarios=40, years=3, swaptions=[["expiry", "5Y"], ["1Y", 90]]
    )
    assert_allclose(frame(small, "RS_Scenario_Table")["10Y"], table["10Y"], atol=1e-14)
    assert small.click("report") == "" and "1Y into 5Y" in str(
        small.book.sheets["RS Summary"]["A1:A150"].value
    )

"""What every registered generator must do."""

import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ratescape.base.errors import RatescapeError
from ratescape.curves import par
from ratescape.generators import GENERATORS, build, engine
from ratescape.generators.draws import Draws, Strata
from ratescape.jobs.run import Run
from ratescape.sheets.model import Unsaved
from tests.helpers import TODAY, make, settings_of, spot_curve

every = pytest.mark.parametrize("name", GENERATORS)
curves = st.builds(
    lambda level, slope: spot_curve(
        {years: level * (1 + slope * np.log(years) / 4) for years in (0.25, 1, 5, 10, 30)}
    ),
    st.floats(0.025, 0.09),
    st.floats(-0.2, 0.5),
)
runs = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 10**9),
        "step": st.sampled_from(["annual", "quarterly", "monthly"]),
        "maturities": st.sets(st.sampled_from([0.25, 1, 2.5, 7, 10, 20, 30]), min_size=1).map(sorted),
        "antithetic": st.booleans(),
    }
)


def taken_by(name, run):
    return {key: value for key, value in run.items() if key not in GENERATORS[name].refuses}


@every
@settings(max_examples=12)
@given(curve=curves, run=runs, floor=st.floats(0.0, 0.018), cap=st.floats(0.14, 0.3))
def test_starts_from_the_curve_and_keeps_its_bounds(name, curve, run, floor, cap):
    run = taken_by(name, run)
    if GENERATORS[name].keeps_to_its_own:  # between those, an interpolated yield can pass a bound
        run["maturities"] = [each for each in run["maturities"] if each != 2.5] or [2]
    if "floor" in GENERATORS[name].refuses:
        floor, cap = -np.inf, np.inf
    else:
        run |= {"floor": floor, "cap": cap}
    made = make(curve, generator=name, scenarios=30, years=8, **run)
    unpopped = [0, 1, 2, 4, 5, 7, 8] if name == "ny_dfs" else slice(None)
    assert (made.rates[unpopped, 0] == curve.spot_at(run["maturities"])).all()
    assert np.isfinite(made.rates).all()
    held = make(curve, generator=name, scenarios=30, years=8, output=made.bounded, **run)
    assert floor <= held.rates[:, 1:].min() <= held.rates[:, 1:].max() <= cap
    assert np.ptp(made.rates[:, 1:]) > 0


@every
@settings(max_examples=12)
@given(curve=curves, run=runs, k=st.integers(0, 16))
def test_scenario_k_depends_on_neither_count_nor_horizon_nor_chunking(name, curve, run, k):
    run = taken_by(name, run)
    whole = make(curve, generator=name, scenarios=17, years=4, **run)
    k %= len(whole)
    model = build(curve, settings_of(generator=name, scenarios=1000, years=2, **run))
    alone = engine.simulate(model, k, 1)
    assert alone.numbers == whole.numbers[k]
    assert_array_equal(alone.rates[0], whole.rates[k, : alone.times.size])


@every
def test_threads_and_streaming_change_nothing(name, monkeypatch):
    model = build(TODAY, settings_of(generator=name, scenarios=45, years=2, step="quarterly"))
    whole = engine.simulate(model, threads=1)
    monkeypatch.setattr(engine, "_SMALLEST_TASK", 2)
    monkeypatch.setattr(engine, "_RATES_IN_A_CHUNK", 500)
    assert_array_equal(engine.simulate(model, threads=4).rates, whole.rates)
    assert_array_equal(np.concatenate([chunk.rates for chunk in engine.stream(model)]), whole.rates)


@every
def test_works_with_selection_the_feed_and_the_report(name):
    made = make(generator=name, scenarios=40, years=3)
    run = Run.of(made, settings_of(generator=name, subset=6))
    assert len(run.subset) == (len(made) if made.labels else 6)
    assert {"RS Subset", "RS Feed", "RS Summary"} <= {sheet.name for sheet in run.sheets(Unsaved([]))}


@every
def test_par_output_is_the_same_curves(name):
    spots, pars = (make(generator=name, scenarios=5, years=2, output=output) for output in ("spot", "par"))
    assert pars.basis == "par"
    assert_allclose(par.spot_to_par(spots.maturities, spots.rates[:, 1:]), pars.rates[:, 1:], atol=1e-12)


PINNED = {
    "hull_white": 0.0467953836950,
    "airg": 0.0290386205595,
    "exclusion": 0.0257120890821,
    "ny_dfs": 0.098781105673,
    "bermuda": 0.065974254116,
    "forward": 0.0558903420794,
    "markov": 0.0587946434808,
    "markov1992": 0.1171474583462,
    "ny7": 0.0230869176119,
    "shifts": 0.0556543521991,
    "parallel": 0.0485547692868,
    "lognormal": 0.0775332979011,
    "wiener": 0.0761791929992,
    "binomial": 0.0702362761933,
    "reverting": 0.0476512972801,
    "regime": 0.0571494955035,
    "academy": 0.0355525333187,
    "kohonen": 0.0655306257658,
    "fitted": 0.071475352618,
}


@every
def test_a_seed_keeps_its_scenarios(name):
    """These pins are our own output. Changing one breaks a promise to every auditor."""
    made = make(generator=name, scenarios=7, seed=2026)
    assert made.rates[-1, 1:].mean() == pytest.approx(PINNED[name], abs=1e-11)


def test_draws_are_pcg64s_raw_stream():
    raw = np.random.PCG64(np.random.SeedSequence(7, spawn_key=(zlib.crc32(b"key"), 3))).random_raw(10)
    assert_allclose(Draws(7, 4, 6).uniform("key", 3)[0], raw[4:] / 2**64, atol=2**-52, rtol=0)


def test_antithetic_pairs_mirror_each_other():
    made = make(generator="wiener", scenarios=10, years=3, antithetic="yes")
    assert_allclose(
        (made.rates[::2] + made.rates[1::2]) / 2, np.broadcast_to(made.rates[0, 0], (5, 4, 12)), atol=1e-15
    )


@pytest.mark.parametrize("antithetic", [False, True])
def test_stratified_draws_fill_every_stratum_once_in_a_new_order_each_step(antithetic):
    first, second = (Draws(1, 0, 100, antithetic, Strata(100)).uniform("key", step)[0] for step in (1, 2))
    cells = 50 if antithetic else 100
    assert np.bincount((first * cells).astype(int)).tolist() == [100 // cells] * cells
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.4
    assert_array_equal(Draws(1, 41, 9, antithetic, Strata(100)).uniform("key", 1)[0], first[41:50])


def test_asset_classes_add_their_blended_spread():
    table = [["class", "weight", "1Y", "10Y"], ["Treasury", "40%", 0, 0], ["Corporate", "60%", "1%", "2%"]]
    plain, blended = (
        make(scenarios=3, maturities="6M, 4Y, 30Y", **more) for more in ({}, {"spreads": table})
    )
    assert_allclose(blended.rates - plain.rates, np.broadcast_to([0.006, 0.008, 0.012], plain.rates.shape))
    table[1][1] = "50%"
    with pytest.raises(RatescapeError, match=r"row 2, column 2: the weights add up to 110\.00%"):
        make(spreads=table)


def test_a_curve_that_is_extended_says_so():
    assert (
        "ends at 10Y, and was extended to 30Y" in make(spot_curve({1: 0.03, 10: 0.04}), scenarios=1).notes[0]
    )


def test_forward_discounts_as_todays_curve_does():
    years = np.arange(1, 31)
    factors = np.exp(make(generator="forward").path_logs()[0, 1:])
    assert_allclose(factors, (1 + TODAY.spot_at(years)) ** -years, rtol=1e-12)

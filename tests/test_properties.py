"""What must hold for any generator, curve and settings drawn together. The user's input is the judge."""

import os
import random
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratescape
from benchmarks.peers import quantlib_spot
from ratescape import catalogue
from ratescape.base import maturities as maturity
from ratescape.curves.curve import Curve
from ratescape.generators import GENERATORS
from ratescape.jobs import saving, stored
from ratescape.jobs.scenarios import choose
from tests.addin.test_buttons import frame
from tests.helpers import make, settings_of, some_quick
from udfs import FUNCTIONS

ROUNDS = int(os.environ.get("PROPERTY_ROUNDS", "2"))
SPREADS = [["class", "weight", "1Y", "10Y"], ["Bonds", 1.0, 0.004, 0.012]]
POPS = {"ny_dfs": [3, 6, 9, 10]}


class Case(NamedTuple):
    years: list
    quotes: list
    basis: str
    settings: dict

    @property
    def curve(self):
        return Curve.from_quotes(
            self.years, self.quotes, self.basis, interpolation=self.settings["interpolation"]
        )

    def make(self, **changes):
        return make(self.curve, **self.settings | changes)


def draw(name, round_):
    rng, model = random.Random(f"{name} {round_}"), GENERATORS[name]
    years = sorted({0.5, 10.0, *rng.sample([1 / 12, 0.25, 1.0, 2.0, 5.0, 8.0, 20.0, 25.0, 30.0, 50.0], 5)})
    level, slope = rng.uniform(0.035, 0.07), rng.uniform(-0.1, 0.3)
    quotes = [
        round(level * (1 + slope * np.log(min(each, 20)) / 4) + rng.uniform(-4e-4, 4e-4), 5) for each in years
    ]
    settings = {
        "generator": name,
        "scenarios": 8,
        "years": rng.choice([2, 3]),
        "seed": rng.randrange(10**6),
        "step": rng.choice(["annual", "quarterly", "monthly"]),
        "maturities": sorted(rng.sample(maturity.DEFAULT, rng.randint(1, 5))),
        "output": rng.choice(["spot", "par"]),
        "interpolation": rng.choice(["forward", "linear_par"]),
    }
    options = {
        "spreads": SPREADS,
        "front": rng.choice(["ny7", "ny_dfs", "both"]),
        "floor": 0.015,
        "cap": 0.12,
        "funds": rng.choice(["all", "US", "MONEY,BALANCED"]),
    }
    if not model.kind:
        options |= {"arbitrage_free": "set", "antithetic": "yes", "stratified": "yes"}
    chosen = {key: value for key, value in options.items() if rng.random() < 0.4 and key not in model.refuses}
    return Case(years, quotes, rng.choice(["par", "spot"]), settings | chosen)


@pytest.fixture(params=[(name, each) for name in GENERATORS for each in range(ROUNDS)], ids=str)
def case(request):
    return draw(*request.param)


def test_keeping_fewer_maturities_or_years_changes_no_rate_that_is_kept(case):
    few = case.make()
    longer = {"years": 5}
    if not GENERATORS[case.settings["generator"]].draws_by_maturity:
        longer["maturities"] = maturity.DEFAULT
    whole, steps = case.make(**longer), few.times.size
    kept = np.isin(whole.maturities, few.maturities)
    assert_allclose(few.rates, whole.rates[:, :steps, kept], atol=1e-13, rtol=0)
    assert_allclose(
        few.path_logs(), whole.path_logs()[:, :steps], atol=1e-13 if few.basis == "spot" else 1e-4, rtol=0
    )
    for name, series in few.series.items():
        assert_allclose(series, whole.series[name][:, :steps], rtol=1e-12)


def test_year_0_is_the_users_quotes_in_either_basis(case):
    settings = {name: value for name, value in case.settings.items() if name not in ("spreads", "front")}
    kept = case.years[::2]
    made = make(case.curve, **settings | {"maturities": kept, "output": case.basis})
    unpopped = np.delete(made.rates[:, 0], POPS.get(settings["generator"], []), axis=0)
    assert_allclose(unpopped, np.broadcast_to(case.quotes[::2], unpopped.shape), atol=1e-14, rtol=0)
    if case.basis == "par" and settings["interpolation"] == "forward":
        spot = make(case.curve, **settings | {"maturities": kept, "output": "spot"})
        assert_allclose(
            spot.rates[0, 0], quantlib_spot(np.array(case.years), np.array(case.quotes))[::2], atol=1e-9
        )


def test_an_adjusted_set_or_subset_reprices_the_users_curve(case):
    if GENERATORS[case.settings["generator"]].kind:
        with pytest.raises(ratescape.RatescapeError, match="deterministic"):
            case.make(arbitrage_free="set")
        return
    settings = {name: value for name, value in case.settings.items() if name != "spreads"} | {"years": 10}
    curve = Curve.from_quotes(case.years, case.quotes, "spot", interpolation=settings["interpolation"])
    for which in ("set", "subset"):
        own = settings | {"arbitrage_free": which, "subset": 3, "probabilities": "unequal"}
        made = make(curve, **own)
        made = (made if which == "set" else choose(made, settings_of(**own))).stochastic()
        prices = dict(zip(made.times.round(9), made.weights @ np.exp(made.path_logs())))
        for years, rate in zip(case.years, case.quotes):
            if years in prices and years > made.times[1]:
                assert prices[years] == pytest.approx((1 + rate) ** -years, abs=1e-10)


@pytest.mark.parametrize("name", some_quick(["set.csv", "set.xlsx", "set.parquet", "folder"], every=2))
def test_a_set_written_and_read_back_is_the_same_set(case, name, tmp_path):
    made = case.make()
    saving.export(made, tmp_path / name, as_academy=name == "folder")
    back = stored.read(tmp_path / name, catalogue.entries({"output": made.basis}))
    assert_allclose(back.rates, made.rates, atol=1e-12, rtol=0)
    assert_allclose(back.path_logs(), made.path_logs(), atol=1e-12, rtol=0)
    for field in ("times", "maturities", "numbers", "labels", "kinds", "interpolation"):
        assert np.array_equal(getattr(back, field), getattr(made, field)), field
    assert list(back.series) == list(made.series)
    assert all(np.allclose(back.series[each], made.series[each], rtol=1e-14) for each in made.series)
    long = np.array([each for each in case.years if each >= 0.5])
    spread = np.interp(long, [1, 10], [0.004, 0.012]) * ("spreads" in case.settings)
    assert_allclose(back.start.spot_at(long), case.curve.spot_at(long) + spread, atol=1e-9)


def as_text(value):
    return ",".join(maturity.labels(value)) if isinstance(value, list) else str(value)


def test_the_command_the_api_and_the_cell_function_agree(case, command):
    settings = {name: as_text(value) for name, value in case.settings.items() if name != "spreads"}
    pd.DataFrame([case.quotes], columns=maturity.labels(case.years)).to_csv("curve.csv", index=False)
    flags = (f"--set {name}={value}" for name, value in settings.items())
    command("run --curve curve.csv --basis", case.basis, *flags, "-o out.csv")
    table = ratescape.generate(dict(zip(case.years, case.quotes)), basis=case.basis, **settings)
    columns = settings["maturities"].split(",")
    assert_allclose(pd.read_csv("out.csv")[columns], table[columns], atol=1e-15)
    text, seed = "|".join(f"{name}={value}" for name, value in settings.items()), float(settings["seed"])
    for number in table.scenario.iloc[[0, -1]]:
        found = FUNCTIONS["RS_SCENARIO"]([case.years], [case.quotes], seed, float(number), text, case.basis)
        if "arbitrage_free" in settings:
            assert "Use Generate" in found[0][0]
        else:
            assert_allclose(found, table.loc[table.scenario == number, columns], atol=1e-14)


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["academy", "ny_dfs", "regime"])
def test_the_button_agrees_too(name, small):
    case = draw(name, 0)
    settings = {key: as_text(value) for key, value in case.settings.items() if key != "spreads"}
    settings |= {"step": "annual"}
    small.set(**settings)
    small["RS_Curve"].clear_contents()
    small["RS_Curve"].value = list(map(list, zip(maturity.labels(case.years), map(float, case.quotes))))
    small["RS_Curve_Basis"].value = case.basis
    assert small.click("generate").startswith("Made")
    table = ratescape.generate(dict(zip(case.years, case.quotes)), basis=case.basis, **settings)
    columns = settings["maturities"].split(",")
    assert_allclose(frame(small, "RS_Scenario_Table")[columns], table[columns], atol=1e-14)

"""A set keeps its meaning when it is cut, converted or imported. Each answer comes from the user's input."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratescape
from ratescape import RatescapeError, catalogue
from ratescape.jobs import stored
from ratescape.measures import exclusion_ratio
from ratescape.measures.outcomes import Outcomes

CURVES = st.sampled_from([{1: 0.04, 30: 0.04}, {0.25: 0.01, 2: 0.02, 10: 0.04, 30: 0.05}])


def disguised(table, seed, names=None):
    """With its rows shuffled and its scenarios renamed, as another generator might write it."""
    own = pd.DataFrame(table.drop(columns=["shape", "label", "kind"], errors="ignore").to_dict("list"))
    own["scenario"] = own.scenario.map(names or (lambda number: f"path_{10 * number}"))
    return own.sample(frac=1, random_state=seed) if seed else own


def read(source, **values):
    return stored.read(source, catalogue.entries(values))


@settings(max_examples=12)
@given(CURVES, st.sampled_from(["hull_white", "markov"]), st.integers(0, 2), st.booleans())
def test_a_longer_step_keeps_each_paths_discount_factors(tmp_path_factory, curve, generator, seed, as_file):
    table = ratescape.generate(
        curve, basis="spot", generator=generator, scenarios=4, years=3, step="quarterly"
    )
    right = np.cumprod((1 + table["3M"].to_numpy().reshape(4, -1)[:, :-1]) ** -0.25, axis=1)[:, 3::4]
    source = disguised(table, seed)
    if as_file:
        source.to_csv(source := tmp_path_factory.mktemp("set") / "set.csv", index=False)
    for more in ({}, {"keep_maturities": "5Y,10Y"}):
        assert_allclose(
            np.exp(read(source, keep_step="annual", **more).path_logs()[:, 1:]), right, rtol=1e-12
        )


@settings(max_examples=6)
@given(CURVES, st.integers(0, 2))
def test_a_steps_rate_is_in_the_units_of_the_other_rates(curve, seed):
    table = ratescape.generate(curve, basis="spot", scenarios=3, years=2, maturities="5Y,10Y")
    percents = disguised(table, seed, int)
    percents[["5Y", "10Y", "step_rate"]] *= 100
    assert_allclose(read(percents, units="percent").step_rates.ravel(), table.step_rate)
    with pytest.raises(RatescapeError, match="same units"):
        read(percents.assign(step_rate=percents.step_rate / 100), units="percent")


@settings(max_examples=6)
@given(CURVES, st.integers(0, 2))
def test_a_conversion_on_few_maturities_says_about_how_far_out_it_is(curve, seed):
    whole = ratescape.generate(curve, basis="spot", generator="fitted", scenarios=40)
    few = read(disguised(whole[["scenario", "year", "1Y", "10Y", "30Y"]], seed), output="par")
    right = ratescape.read_scenarios(whole, output="par")[["1Y", "10Y", "30Y"]].to_numpy()
    said = next(float(note.split("about ")[1].split()[0]) for note in few.notes if " bp" in note)
    assert 1 / 4 < said / (1e4 * abs(few.rates.reshape(-1, 3) - right).max()) < 4


@pytest.mark.parametrize("deterministic", ["no", "yes"])
@pytest.mark.parametrize(("ninth", "seed"), [("Baseline", 0), ("Baseline", 1), ("Level", 1)])
def test_the_exclusion_ratio_finds_its_baseline_by_name_or_gives_none(ninth, seed, deterministic):
    table = ratescape.generate(generator="exclusion", years=2)
    table = table.sort_values("scenario", key=lambda numbers: numbers != 9, kind="stable")
    names = {number: ninth if number == 9 else f"Case {chr(64 + number)}" for number in range(1, 17)}
    scenarios = read(disguised(table, seed, names), deterministic=deterministic)
    rows = [[100.0 if ninth in label else 107.0 + (label[-1] == "C"), 100.0] for label in scenarios.labels]
    _, percent, verdict = exclusion_ratio.exhibit(
        Outcomes(scenarios, ["a", "c"], rows, ["high"] * 2), 0, 1
    ).rows[-1]
    assert (percent, verdict) == (8, "FAIL") if ninth == "Baseline" else verdict.startswith("No ratio")


def test_a_columns_letter_is_the_sheets_own(command):
    rows = [f"x,{number},{year},0.01,0.02,0.03" for number in (1, 2) for year in (0, 1)]
    Path("set.csv").write_text("\n".join(["note,scenario,year,1Y,5Y,10Y", *rows]))
    command("import set.csv --range B1:F9 --columns rate=E -o out.csv")
    assert pd.read_csv("out.csv")["5Y"].tolist() == [0.02] * 4


def test_a_fund_that_is_held_today_takes_the_pop():
    year_1 = ratescape.generate(generator="ny_dfs", funds="LTCORP", years=1, output="par").query("year == 1")
    level, up = (year_1.set_index("scenario")["10Y"][number] for number in (1, 4))
    first = 1 + 0.08333 * (level + 0.00704) + 5.81293 * (level - up)
    assert year_1.LTCORP.iloc[3] == pytest.approx(first * (1 + 0.08333 * (up + 0.00704)) ** 11)
    assert year_1.LTCORP.iloc[9] > year_1.LTCORP.iloc[0]


def test_find_tail_speaks_of_a_tables_own_numbers():
    table, called = disguised(ratescape.generate(scenarios=7, years=1), 1, lambda number: number - 1), []
    found = ratescape.find_tail(table, lambda number: called.append(number) or number)
    assert sorted(called) == found.scenario.tolist() == found.value.tolist() == list(range(7))


def test_an_index_cannot_be_adjusted_on_import():
    table = ratescape.generate(generator="hull_white", hw_equity_volatility=0.2, scenarios=10, years=2)
    with pytest.raises(RatescapeError, match="would not earn the adjusted rates"):
        ratescape.read_scenarios(table, arbitrage_free="set")


def test_a_report_says_why_it_cannot_test_and_why_a_set_fails():
    few = ratescape.generate(generator="hull_white", scenarios=200, output="par", maturities="1Y,10Y,30Y")
    tested = ratescape.report(few)["Market consistency"]
    assert (
        "cannot be tested" in tested.attrs["note"]
        and "par yields at only 1Y, 10Y, 30Y" in tested.attrs["note"]
    )
    assert "FAIL" not in tested.to_string()
    note = ratescape.report(ratescape.generate(scenarios=200), market_consistent="yes")[
        "Market consistency"
    ].attrs["note"]
    assert "% at year" in note and "The likely cause is that the set is real-world" in note


def test_a_report_takes_a_subset_in_its_sources_layout(command):
    command(
        "run -o set.csv --set generator=hull_white --set step=quarterly --set years=5 --set scenarios=100"
    )
    command("select set.csv --size 10 --layout source -o subset.csv")
    assert "Error, subset" in command("report set.csv --subset subset.csv").out

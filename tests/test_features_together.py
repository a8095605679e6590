"""Pairs of features that once gave a wrong number together. Each answer comes from the user's input."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratescape
from ratescape.curves import par
from ratescape.curves.curve import Curve
from ratescape.generators import build, draws, engine
from ratescape.jobs import inputs
from ratescape.jobs.curves import check_many
from ratescape.measures import realism
from ratescape.measures.statistics import percentiles
from ratescape.scenarios import ScenarioSet
from tests.helpers import TODAY, edited, make, settings_of, values
from udfs import FUNCTIONS

QUOTES = dict(
    zip(
        ["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"],
        np.array([0.07, 0.12, 0.19, 0.29, 0.61, 1.02, 2.01, 2.71, 3.30, 4.13, 4.34]) / 100,
    )
)
"""The Treasury's par yields of 31 December 2010."""
SPREADS = "class,weight,1Y,10Y\nBonds,1,1%,2%\n"


@pytest.fixture
def run(command):
    Path("curve.csv").write_text(
        ",".join(QUOTES) + "\n" + ",".join(f"{rate:.2%}" for rate in QUOTES.values())
    )

    def ran(out, **settings):
        flags = (f"--set {name}={value}" for name, value in ({"scenarios": 60} | settings).items())
        return command("run --curve curve.csv -o", out, *flags)

    return ran


def mean_discount(table, column="1Y"):
    rates = table[column].to_numpy().reshape(table.scenario.nunique(), -1)
    return np.cumprod(1 / (1 + rates[:, :-1]), axis=1).mean(axis=0)


def test_a_set_of_few_maturities_reprices_the_users_whole_curve(run, command):
    run("all.csv", arbitrage_free="set")
    for maturities in ("3M,1Y,5Y,10Y", "3M,1Y,10Y"):
        run("few.csv", arbitrage_free="set", maturities=maturities)
        few = pd.read_csv("few.csv")
        assert mean_discount(few)[-1] == pytest.approx(0.2456, abs=5e-5)
        assert_allclose(few, pd.read_csv("all.csv")[list(few)], atol=1e-14)
    for adjusted, is_priced in (("set", True), ("no", False)):
        run("few.csv", arbitrage_free=adjusted, maturities="3M,1Y,5Y,10Y")
        last = ratescape.report("few.csv")["Repricing the start curve"].iloc[-1]
        assert (last["Maturity"], round(last["Start curve"], 4)) == ("30Y", 0.2456)
        assert (abs(last["Error, full set"]) < 1e-10) == is_priced


@pytest.mark.thorough
def test_the_feed_discounts_at_the_steps_rate_though_no_kept_maturity_shows_it(run, recalculate):
    run("book.xlsx", arbitrage_free="set", maturities="3M,10Y", subset=0)
    run("all.csv", arbitrage_free="set")
    (book,) = recalculate(edited("book.xlsx", Path("third.xlsx").resolve(), RS_Scenario=3))
    wanted = mean_discount(pd.read_csv("all.csv").query("scenario == 3"))
    assert_allclose(
        np.ravel(values(openpyxl.load_workbook(book, data_only=True), "RS_Path_Discount"))[1:], wanted
    )
    assert mean_discount(ratescape.read_scenarios("book.xlsx"), "step_rate")[-1] == pytest.approx(
        0.2456, abs=5e-5
    )


def test_a_curve_quoted_past_30_years_is_repriced_to_its_end():
    spots = {1: 0.02, 10: 0.03, 30: 0.04, 50: 0.03, 60: 0.035}
    table = ratescape.generate(spots, basis="spot", scenarios=40, years=60, arbitrage_free="set")
    assert_allclose(mean_discount(table)[[29, 49, 59]], [1.04**-30, 1.03**-50, 1.035**-60], rtol=1e-11)


@pytest.mark.parametrize("generator", ["ny7", "academy", "ny_dfs", "lognormal"])
def test_year_0_is_the_quotes_whatever_maturities_are_kept(generator):
    given = {"generator": generator, "scenarios": 2, "years": 1, "maturities": "3M,1Y,10Y"}
    assert ratescape.generate(QUOTES, output="par", **given)["10Y"][0] == 0.033
    assert ratescape.generate(QUOTES, **given)["10Y"][0] == pytest.approx(
        ratescape.curve(QUOTES).spot[10], abs=1e-14
    )


def test_a_generator_that_draws_by_maturity_says_when_it_has_too_few():
    given = {"generator": "wiener", "scenarios": 2, "output": "par"}
    assert (
        "on only the set's 3 maturities"
        in ratescape.generate(QUOTES, maturities="3M,1Y,10Y", **given).attrs["notes"][-1]
    )
    assert "on only" not in str(ratescape.generate(QUOTES, **given).attrs["notes"])


def test_a_maturity_left_out_because_the_model_cannot_move_it_stays_out():
    curve = Curve.from_quotes([0.25, 1, 10], [0.0, 0.01, 0.02])
    assert make(curve, scenarios=2, maturities="1Y, 10Y", output="par").rates[0, 0].tolist() == [0.01, 0.02]


@pytest.mark.parametrize("layout", ["table", "academy"])
def test_an_import_converts_before_it_drops_maturities(run, command, layout):
    run("spot.csv", years=2)
    command(
        "export spot.csv --to par --layout", layout, "-o", source := "par.csv" if layout == "table" else "par"
    )
    Path("par/ratescape.json").unlink(missing_ok=True)
    command("import", source, "--file-step annual --keep-maturities 3M,1Y,10Y --to spot -o few.csv")
    assert_allclose(pd.read_csv("few.csv")["10Y"], pd.read_csv("spot.csv")["10Y"], atol=1e-14)
    command("import spot.csv --keep-maturities 3M,1Y,10Y --to par -o few.csv")
    assert pd.read_csv("few.csv")["10Y"][0] == pytest.approx(0.033, abs=1e-14)


def test_an_import_of_few_maturities_keeps_the_files_whole_first_curve(run, command):
    run("spot.csv", years=2)
    command("import spot.csv --keep-maturities 1Y,10Y -o book.xlsx")
    assert values(openpyxl.load_workbook("book.xlsx"), "RS_Curve")[11][0] == "30Y"


@pytest.mark.parametrize("bound", [{"cap": 0.045}, {"floor": 0.02}])
def test_a_bound_holds_in_the_models_own_basis(bound):
    yields, spots = (
        make(generator="academy", scenarios=50, output=basis, **bound) for basis in ("par", "spot")
    )
    assert_allclose(par.spot_to_par(spots.maturities, spots.rates), yields.rates, atol=1e-12)
    assert next(iter(bound.values())) in (yields.rates[:, 1:].min(), yields.rates[:, 1:].max())
    assert "apply to par yields" in spots.notes[-1]


def test_a_report_takes_a_workbooks_subset_and_refuses_another_sets(run, command):
    for name, seed in (("set.csv", 1), ("other.csv", 2)):
        run(name, seed=seed, years=3)
    command("select set.csv --size 3 -o three.xlsx")
    assert "The subset of 3 of 60" in command("report set.csv --subset three.xlsx").out
    assert "as another seed would give" in command("report other.csv --subset three.xlsx", status=2).err
    for name in ("adjusted.csv", "adjusted.xlsx"):
        command("select set.csv --size 3 --set arbitrage_free=subset -o", name)
        assert "The subset of 3 of 60" in command("report set.csv --subset", name).out
        command("report other.csv --subset", name, status=2)


@pytest.mark.parametrize("flags", ["", "--set spreads=spreads.csv"])
@pytest.mark.parametrize("source", ["set.csv", "set.xlsx"])
def test_an_imported_regulators_set_starts_a_workbook_from_its_base_without_spread(
    run, command, source, flags
):
    Path("spreads.csv").write_text(SPREADS)
    run(source, generator="ny_dfs", years=2, spreads="spreads.csv")
    command("import", source, flags, "-o book.xlsx")
    assert dict(values(openpyxl.load_workbook("book.xlsx"), "RS_Curve")[:11]) == pytest.approx(QUOTES)
    command("run book.xlsx --set generator=ny_dfs --set years=2 -o again.csv")
    assert_allclose(pd.read_csv("again.csv")["10Y"], ratescape.read_scenarios(source)["10Y"])


def test_a_file_with_no_start_has_its_base_scenarios_and_says_so(run, command):
    run("set.csv", generator="ny_dfs", years=2, output="par")
    assert "gives no start curve" in command("import set.csv -o book.xlsx").err
    assert dict(values(openpyxl.load_workbook("book.xlsx"), "RS_Curve")[:12])["10Y"] == 0.033


@pytest.mark.parametrize("target", ["par.csv", "par.parquet", "par.xlsx", "folder --layout academy"])
def test_a_file_of_ours_keeps_its_convention(run, command, target):
    run("book.xlsx", interpolation="linear_par", years=2)
    command("export book.xlsx --to par -o", target)
    back = ratescape.read_scenarios(target.split()[0], output="spot")
    assert_allclose(back["20Y"], ratescape.read_scenarios("book.xlsx")["20Y"], atol=1e-13)


def test_deterministic_rows_in_the_academys_layout_are_named(run, command):
    run("set.csv", front="ny7", years=1)
    assert (
        "Rows 1, 2, 3, 4, 5, 6, 7 of each file are deterministic"
        in command("export set.csv --layout academy -o a").err
    )


def test_a_label_does_not_make_a_scenario_a_regulators(tmp_path):
    table = [["scenario", "year", "parallel"], ["Bermuda mine", 1, 0.01], ["Prescribed mine", 1, 0.02]]
    ratescape.run(tmp_path / "set.csv", generator="shifts", shifts=table)
    assert "Statistics by maturity" in ratescape.report(tmp_path / "set.csv")


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        *((f"import set.csv -o out.{kind} --set floor=1%", "floor") for kind in ("csv", "xlsx")),
        ("import set.csv -o out.csv --set cap=9%", "cap"),
        ("import set.csv -o out.xlsx --set front=ny7", "front"),
        ("import set.csv -o out.csv --set spreads=spreads.csv", "spreads"),
        ("select set.csv --size 5 -o out.csv --set front=ny7", "front"),
        ("run -o out.csv --set years=1 --set arbitrage_free=subset", "arbitrage_free"),
        ("run -o out.csv --set years=1 --set subset=5", "subset"),
        ("run -o out.csv --set generator=ny7 --set seed=5", "seed"),
        ("run -o out.csv --set years=1 --set volatility=0.1", "volatility"),
        ("export set.csv -o out.csv --set years=1", "years"),
        ("report set.csv --set method=tails --set seed=3", "seed"),
        ("curve curve.csv --set floor=1%", "floor"),
    ],
)
def test_a_setting_that_has_no_effect_is_named(run, command, arguments, name):
    Path("spreads.csv").write_text(SPREADS)
    run("set.csv", years=2)
    (note,) = (line for line in command(arguments).err.splitlines() if "no effect" in line)
    assert name in note


def test_settings_that_take_effect_are_not(run):
    own = {"subset": 5, "method": "paper", "floor": 0, "front": "ny7", "bad_tail": "low", "low_rate": 0.01}
    assert "no effect" not in run("out.xlsx", years=2, arbitrage_free="subset", antithetic="yes", **own).err


def test_the_import_button_names_them_too(small, tmp_path):
    ratescape.run(tmp_path / "set.csv", scenarios=6, years=2)
    small.set(floor=0.01)
    assert "scenarios, years, maturities, floor have no effect" in small.click(
        "import_scenarios", tmp_path / "set.csv"
    )


def test_rs_scenario_takes_the_curves_settings():
    scenario, years = FUNCTIONS["RS_SCENARIO"], [[1.0, 3.0, 5.0, 10.0, 15.0, 20.0, 25.0]]
    rates = [[0.057, 0.0755, 0.0837, 0.078, 0.1084, 0.0702, 0.1167]]
    assert "25Y bond" in scenario(years, rates, 1.0, 1.0, "basis=par")[0][0]
    wanted = FUNCTIONS["RS_YTM_TO_SPOT"](years, rates, None, "last")
    assert_allclose(scenario(years, rates, 1.0, 1.0, "basis=par|no_solution=last")[:1], wanted)
    assert_allclose(scenario(years, rates, 1.0, 1.0, "compounding=continuous")[:1], np.expm1(rates))
    assert_allclose(scenario(years, rates, 1.0, 14.0, "scenarios=10|front=ny7")[1], np.add(rates[0], 0.03))
    assert "units" in scenario(years, rates, 1.0, 1.0, "units=percent")[0][0]
    assert "Give it once" in scenario(years, rates, 1.0, 1.0, "basis=par", "spot")[0][0]


@pytest.mark.thorough
@pytest.mark.parametrize("generator", ["reverting", "regime"])
@pytest.mark.parametrize("step", ["annual", "monthly"])
def test_the_yearly_volatility_is_stated_and_a_calibrations_holds_at_any_step(generator, step, monthly_file):
    given = {"generator": generator, "step": step, "scenarios": 20_000, "years": 1, "maturities": "10Y"}
    made = make(**given)
    assert f"{1e4 * made.rates[:, -1].std():.0f}" in [
        str(int(made.notes[0].split()[-2]) + near) for near in (-1, 0, 1)
    ]
    history = ratescape.read_history(monthly_file)
    spot = par.bootstrap([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30], history.to_numpy())[0][:, 7]
    shift = 0.01  # the history's short rates come near zero
    table = ratescape.generate(history=monthly_file, shift=shift, target_volatility=0, **given)
    moved = np.log(table.query("year == 1")["10Y"] + shift).std()
    assert moved == pytest.approx(np.diff(np.log(spot + shift)).std() * 12**0.5, rel=0.03)


def test_a_percentile_follows_the_probabilities():
    rates = np.array([0.06, 0.04, 0.08])
    assert_allclose(percentiles(rates, np.array([0.15, 0.8, 0.05]), [0, 0.5, 1]), [0.04, 0.04, 0.08])
    levels = np.linspace(0, 1, 41)
    assert_allclose(
        percentiles(rates, np.array([3, 16, 1]) / 20, levels),
        np.quantile(np.repeat(rates, [3, 16, 1]), levels),
    )


def test_text_that_reads_two_ways_is_refused_by_its_cell():
    assert "Values, row 2, column 1 is the text '1,500'" in FUNCTIONS["RS_CTE"]([[1.0], ["1,500"]], 0.5)[0][0]
    ((said,),) = FUNCTIONS["RS_PV"]([[1.0]], [[0.0]], [[1.0, 2.0]], [[1.0, "1,500"]])
    assert said.startswith("#2015 Cash_flows, row 1, column 2")
    assert FUNCTIONS["RS_CTE"]([["1,5", "0,500"]], 0.0) == [[1.0]]


def test_forwards_are_checked_between_the_quotes_under_linear_par(command):
    years, yields = [1.0, 5.0, 10.0, 30.0], [0.05, 0.011, 0.03, 0.04]
    assert FUNCTIONS["RS_FORWARD_CHECK"]([years], [yields], "par", "linear_par") == [[False]]
    assert FUNCTIONS["RS_FORWARD_CHECK"]([years], [yields], "par") == [[True]]
    Path("curve.csv").write_text("1Y,5Y,10Y,30Y\n5%,1.1%,3%,4%")
    ((first, last),) = json.loads(command("curve curve.csv --json --set interpolation=linear_par").out)[
        "negative_forwards"
    ]
    assert first < 4 and last == 5
    settings = settings_of(interpolation="linear_par")
    assert "5Y" in check_many(inputs.quotes_in("curve.csv", settings, ""), settings).rows[0][4]
    level = [["scenario", "year", "parallel"], ["Level", 1, 0]]
    table = ratescape.generate(
        "curve.csv", generator="shifts", shifts=level, interpolation="linear_par", maturities=years
    )
    assert ratescape.report(table)["Curves"]["Negative forward"][0] == 1


def test_a_tie_is_a_tie():
    levels = np.linspace(0.011, 0.09, 200)
    rates = np.broadcast_to(levels[:, None, None], (200, 3, 3)) + np.array([3e-17, 0, -3e-17])
    flat = ScenarioSet(rates, np.arange(3.0), np.array([1.0, 10, 20]), np.arange(200))
    assert realism.of_set(flat).values[3] == 0


def test_stratified_sampling_shuffles_each_step_once_however_many_parts(monkeypatch):
    whole, shuffles, bits = make(scenarios=40, years=3, stratified="yes"), [], draws.Draws._bits
    monkeypatch.setattr(engine, "_RATES_IN_A_CHUNK", 200)
    monkeypatch.setattr(
        draws.Draws,
        "_bits",
        lambda own, purpose, *rest: shuffles.append(purpose) or bits(own, purpose, *rest),
    )
    parts = list(engine.stream(build(TODAY, settings_of(scenarios=40, years=3, stratified="yes"))))
    assert len(parts) == 10 and shuffles.count("key strata") == 3
    assert (np.concatenate([part.rates for part in parts]) == whole.rates).all()

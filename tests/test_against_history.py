import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import ratescape
from benchmarks.data import pyesg_yields
from ratescape.jobs.run import Run
from ratescape.measures import realism
from tests.helpers import make, settings_of
from tools.refit import us_history


def run_of(**values):
    return Run(make(**values), None, settings_of())


def assert_near(found, percents, basis_points):
    assert_allclose(found[:4], np.array(percents) / 100, atol=0.0051)
    assert_allclose(found[4:], np.array(basis_points) / 1e4, atol=0.00006)


def test_the_shipped_figures_are_us_historys():
    long, recent = realism.us_history()
    assert_near(long.values, [15, 0, 7, 18], [158, 103])
    assert_near(recent.values, [31, 0, 0, 9], [152, 95])


def test_the_command_remakes_them(data):
    assert us_history() == realism.SHIPPED_FILE.read_text()


@pytest.mark.parametrize(
    ("generator", "percents", "basis_points", "warns"),
    [
        ("markov", [0, 0, 0.4, 10], [107, 44], True),  # 11% if half of its level curves count as inverted
        ("academy", [5, 0, 0.4, 7], [87, 54], True),
        ("fitted", [13, 5.7, 7.6, 19], [169, 99], False),
    ],
)
def test_each_generator_beside_history(generator, percents, basis_points, warns):
    run = run_of(generator=generator)
    assert_near(realism.of_set(run.scenarios).values, percents, basis_points)
    assert ("far tamer" in run.exhibits()[0].warning) == warns


def test_a_wild_set_is_called_wild_and_a_deterministic_one_nothing():
    assert "far wilder" in run_of(generator="lognormal", volatility=0.6, cap=0.5).warning()
    assert run_of(generator="ny7").warning() == ""


def test_like_is_compared_with_like():
    annual, monthly, par = (
        realism.of_set(make(scenarios=50, **values)).values
        for values in ({}, {"step": "monthly"}, {"output": "par"})
    )
    assert_allclose([monthly, par], [annual, annual], atol=1e-9)


def test_what_a_set_cannot_show_is_left_out():
    table = ratescape.generate(scenarios=20, maturities="1Y, 10Y")
    shown = ratescape.report(table[table.year % 5 == 0])["Against history"]
    assert shown["Measure"].tolist() == ["1Y below 1%", "1Y below 0", "1Y above 10%"]


def test_a_set_that_can_show_nothing_still_has_a_report(command):
    command("run --set scenarios=5 --set maturities=2Y,5Y -o few.xlsx")
    assert ratescape.report("few.xlsx")["Against history"].empty


@pytest.mark.thorough
def test_a_calibrated_workbook_is_set_beside_its_own_history(command, monthly_file):
    command("calibrate", monthly_file, "-o fit.xlsx")
    command("run fit.xlsx --set scenarios=60 -o run.xlsx")
    shown = ratescape.report("run.xlsx")["Against history"]
    assert list(shown) == ["Measure", "This set", "Yours, 1990 to 2019"]
    assert shown.iloc[0, 2] == pytest.approx((pyesg_yields().loc["1990":].iloc[11::12, 2] < 0.01).mean())
    assert any(
        "Yours, 1990 to 2019" in row for row in openpyxl.load_workbook("run.xlsx")["RS Summary"].values
    )


def test_the_bands_of_a_fan_add_up_to_its_percentiles():
    (fan,) = (
        each for each in run_of(scenarios=200).exhibits() if each.title.startswith("Percentiles of the 10Y")
    )
    edges = np.array(fan.plot.figures[1:])[:, 1:7].cumsum(axis=1)
    assert_allclose(edges, np.array(fan.rows)[:, [1, 2, 3, 5, 6, 7]])

"""The Academy's and the NAIC's conventions: par yields in straight lines, and the mean reversion point."""

import datetime as dt

import numpy as np
import openpyxl
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

import ratescape
from benchmarks.data import treasury_month_ends
from ratescape.base.errors import RatescapeError
from ratescape.curves import par
from ratescape.curves.curve import Curve
from ratescape.history import naic
from ratescape.history.backtest import backtest
from ratescape.jobs.inputs import read_curve
from tests.helpers import TODAY, edited, make, settings_of, values
from udfs import FUNCTIONS

STRAIGHT = Curve.from_quotes(TODAY.maturities, TODAY.quotes, interpolation="linear_par")
HALVES = np.arange(1, 61) / 2


def treasury(data, date, interpolation="linear_par"):
    return read_curve(
        data / "treasury-par-1990-2024.csv", settings_of(date=date, interpolation=interpolation)
    )


def test_the_academys_own_digits(data):
    assert_allclose(treasury(data, "2022-12-30").spot_at([7, 10]), [0.03979, 0.03891], atol=5e-6)


@pytest.mark.thorough
def test_the_conventions_differ_most_between_far_apart_quotes(data):
    straight, forward = (treasury(data, "2010-12-31", name).spot_at(15) for name in ("linear_par", "forward"))
    assert abs(straight - forward) == pytest.approx(0.0019, abs=5e-5)


def test_quantlib_reprices_every_half_yearly_bond():
    today, days = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    dates = [today + ql.Period(6 * half, ql.Months) for half in range(61)]
    curve = ql.DiscountCurve(dates, [1.0, *(1 + STRAIGHT.spot_at(HALVES)) ** -HALVES], days)
    for count, coupon in enumerate(np.interp(HALVES, TODAY.maturities, TODAY.quotes), 1):
        bond = ql.FixedRateBond(0, 100.0, ql.Schedule(dates[: count + 1]), [coupon], days, ql.Unadjusted)
        bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(curve)))
        assert bond.cleanPrice() == pytest.approx(100, abs=1e-5)


@pytest.mark.parametrize("coupons", par.COUPONS)
@pytest.mark.parametrize("years", [[0.25, 1, 7, 30], [2, 10], [5]])
def test_the_inverse_gives_the_yields_back(coupons, years):
    yields = np.array([[-0.004, 0.0, 0.002, 0.011], [0.17, 0.165, 0.15, 0.147]])[:, : len(years)]
    spot = par.bootstrap(years, yields, coupons, interpolation="linear_par")[0]
    assert_allclose(par.spot_to_par(years, spot, coupons, "linear_par"), yields, atol=1e-13)


def test_generated_and_imported_sets_follow_it():
    given = {"generator": "academy", "scenarios": 3, "years": 2, "interpolation": "linear_par"}
    yields, spots = (ratescape.generate(output=basis, **given) for basis in ("par", "spot"))
    assert yields["15Y"][0] == pytest.approx((0.0474 + 0.0525) / 2)
    converted = ratescape.read_scenarios(yields, output="spot", interpolation="linear_par")
    assert_allclose(converted["20Y"], spots["20Y"], atol=1e-13)
    foreign = yields.drop(columns="interpolation")
    foreign.attrs = {}
    assert_allclose(
        ratescape.read_scenarios(foreign, output="spot", interpolation="linear_par")["20Y"], spots["20Y"]
    )
    assert abs(ratescape.read_scenarios(foreign, output="spot")["20Y"] - spots["20Y"]).max() > 1e-5
    with pytest.raises(RatescapeError, match="15M does not"):
        make(STRAIGHT, maturities="15M")


@pytest.mark.parametrize("maturities", ["3M,1Y,7Y,30Y", "2Y,10Y"])
@pytest.mark.thorough
def test_the_feed_gives_its_par_yields(command, recalculate, tmp_path, maturities):
    flags = f"--set interpolation=linear_par --set scenarios=3 --set years=4 --set maturities={maturities}"
    command("run -o book.xlsx", flags)
    command("export book.xlsx --to par -o par.csv")
    (book,) = recalculate(edited("book.xlsx", tmp_path / "par.xlsx", RS_Feed_Kind="par", RS_Scenario=3))
    made = make(STRAIGHT, scenarios=3, years=4, maturities=maturities)
    wanted = par.spot_to_par(made.maturities, made.rates[2], 2, "linear_par")
    assert "on only the set's" in openpyxl.load_workbook(book, data_only=True)["RS Feed"]["A9"].value
    assert_allclose(values(openpyxl.load_workbook(book, data_only=True), "RS_Rates"), wanted, atol=1e-13)
    assert_allclose(ratescape.read_scenarios("par.csv").iloc[-1, 1 + wanted.shape[1]], wanted[-1, -1])


def test_cell_functions_take_it_last():
    years, yields = [TODAY.maturities.tolist()], [TODAY.quotes.tolist()]
    spots = FUNCTIONS["RS_YTM_TO_SPOT"](years, yields, None, None, "linear_par")
    assert_allclose(spots[0], STRAIGHT.spot)
    assert_allclose(FUNCTIONS["RS_SPOT_TO_YTM"](years, spots, None, "linear_par"), yields)
    assert_allclose(
        FUNCTIONS["RS_INTERPOLATE"](years, yields, 12.5, "par", "linear_par"), 0.0474 + 0.0051 / 4
    )
    flows = [[4.995 / 2] * 29 + [100 + 4.995 / 2]]
    assert_allclose(
        FUNCTIONS["RS_PV"](years, yields, [HALVES[:30].tolist()], flows, "par", "linear_par"), 100
    )
    for function in FUNCTIONS.values():
        names = [argument.name for argument in function.arguments]
        assert "basis" not in names or names[-1] == "interpolation"


def test_the_naics_points_for_2020_to_2025(data):
    history = treasury_month_ends()
    wanted = [0.035, 0.0325, 0.03, 0.0325, 0.0375, 0.04]
    assert [naic.reversion_points(history)[year].rate for year in range(2020, 2026)] == wanted
    days = [[float((day - dt.date(1899, 12, 30)).days)] for day in history.dates.tolist()]
    yields = history.quotes[:, history.maturities == 20].tolist()
    assert [
        FUNCTIONS["RS_REVERSION_POINT"](days, yields, float(year))[0][0] for year in range(2020, 2026)
    ] == wanted
    assert FUNCTIONS["RS_REVERSION_POINT"](days, yields) == [[0.04]]


@pytest.mark.thorough
def test_a_run_shows_the_parts_and_the_filled_months_and_its_workbook_needs_no_history(command, data):
    flags = "--date 2023-06-30 --set generator=academy --set scenarios=3 --set years=2 --set reversion_point="
    said = command("run --history", data / "fed-h15-1962-2024.csv", flags + "naic -o naic.xlsx").err
    assert "for a start in 2023 is 3.25%: 20% of the median" in said
    assert "For 81 months with no 20-year yield it took a straight line" in said
    command("run naic.xlsx -o again.csv")
    command("run --curve", data / "fed-h15-1962-2024.csv", flags + "3.25% -o fixed.csv")
    assert ratescape.read_scenarios("again.csv").equals(ratescape.read_scenarios("fixed.csv"))
    assert (
        "Click Calibrate"
        in command("run --set generator=academy --set reversion_point=naic -o none.csv", status=2).err
    )


@pytest.mark.thorough
def test_the_backtest_scores_academy_with_both_points(data):
    result = backtest(treasury_month_ends(), settings_of(generator="academy", backtest_from=1975))
    (_, fixed_inside, *_, fixed), (cases, inside, *_, own) = (each.scores() for each in result.rivals)
    assert (cases, fixed, own) == (362, pytest.approx(115, abs=2), pytest.approx(135, abs=3))
    assert (fixed_inside, inside) == pytest.approx((0.70, 0.67), abs=0.02)

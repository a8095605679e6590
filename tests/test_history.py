import json
from dataclasses import replace

import numpy as np
import pytest
from minisom import MiniSom
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from benchmarks.data import paper_zero_curves, pyesg_month_ends, treasury_month_ends
from ratescape.base.errors import RatescapeError
from ratescape.curves.curve import Curve
from ratescape.generators.calibration import shipped
from ratescape.generators.models.kohonen import nearest
from ratescape.generators.moments import OneRate, Switching
from ratescape.history import fitting, kohonen_fit, kohonen_study, maps, separation
from ratescape.history.backtest import backtest, scenarios_at
from ratescape.history.history import History
from tests.helpers import flat, make, settings_of, spot_curve
from tools.refit import refit


@pytest.fixture(scope="module")
def treasury(data):
    return treasury_month_ends()


@pytest.fixture(scope="module")
def to_2019():
    return pyesg_month_ends()


@pytest.fixture(scope="module")
def trained(data):
    return kohonen_fit.train(paper_zero_curves(), settings_of())


def monthly(rates, years=(1.0, 10.0)):
    dates = (np.datetime64("1900-02") + np.arange(len(rates))).astype("datetime64[D]") - 1
    return History("test", dates, np.array(years), np.array(rates), "spot")


def fit(history, generator, **values):
    settings = settings_of(generator=generator, **values)
    return {
        name: entry.raw
        for name, entry in fitting.fit(history.filled(settings), settings).parameters[generator].items()
    }


@pytest.mark.thorough
def test_maps_leave_no_more_within_classes_than_minisoms(trained):
    curves = trained.history.spot
    assert curves.shape == (2074, 15)
    theirs = MiniSom(1, 9, 15, sigma=2, learning_rate=0.5, random_seed=1)
    theirs.random_weights_init(100 * curves)
    theirs.train(100 * curves, 20_000, random_order=True)
    rival = maps.of_classes(curves, nearest(theirs.get_weights()[0], 100 * curves))
    assert maps.within_share(curves, trained.curve_map) <= min(maps.within_share(curves, rival), 0.045)
    assert maps.within_share(trained.shocks, trained.shock_map) < 0.0465


def test_a_map_keeps_the_order_of_points_on_a_line():
    points = np.random.default_rng(1).random((500, 1)) * [1, 2]
    assert (np.diff(maps.train(points, 9).units[:, 0]) > 0).all()


def test_separation_statistics_agree_with_scipy_and_their_definitions():
    classes = np.arange(90) % 3
    points = (
        np.random.default_rng(1).normal(size=(90, 3)) + np.array([[0, 0, 0], [1, 0, 2], [0, 1, 0]])[classes]
    )
    grouping = maps.of_classes(points, classes)
    assert_allclose(
        separation.fisher(points, grouping),
        stats.f_oneway(*(points[classes == each] for each in range(3))).statistic,
    )
    residuals, centred = points - grouping.units[classes], points - points.mean(axis=0)
    within, total = residuals.T @ residuals, centred.T @ centred
    ratio = np.linalg.solve(within, total - within)
    expected = [
        np.linalg.det(within) / np.linalg.det(total),
        np.trace(np.linalg.solve(total, total - within)),
        np.trace(ratio),
        np.linalg.eigvals(ratio).real.max(),
    ]
    assert_allclose(list(separation.multivariate(points, classes).values()), expected)
    counts = np.array([[10.0, 30], [30, 30]])
    assert_allclose([each[0] for each in separation.chi_squared(counts)], stats.chisquare([10, 30], [16, 24]))


@pytest.mark.thorough
def test_the_papers_findings_on_its_dates(trained):
    found = {exhibit.title: exhibit.rows for exhibit in kohonen_study.study(trained, settings_of())}
    within = found["Separation of the classes"][0]
    assert within[1] < within[2]  # Kohonen against Ward, on curves
    assert within[3] < within[4]  # and on shocks
    assert min(row[3] for row in found["Fisher statistics by maturity"]) > 400
    assert found["Canonical correlations with the classes"][1][1] > 0.95
    independence = np.array(found["Do shocks depend on the curve's class?"])
    assert independence[:, 2].sum() > 2 * independence[:, 5].sum()  # overlap inflates it
    bounded, published, _, normal = found["Value at risk at 30 years"]
    assert bounded[3] < published[3] < normal[3]
    assert bounded[2] < normal[2]


@pytest.mark.thorough
def test_kohonen_stays_within_reach_of_history_for_thirty_years(trained):
    history = trained.history
    settings = settings_of(generator="kohonen")
    start = Curve.from_quotes(history.maturities, history.spot[-1], "spot")
    made = make(
        start,
        fitting.fit(history, settings),
        generator="kohonen",
        scenarios=200,
        maturities=list(history.maturities),
    )
    assert history.spot.min() - 0.015 < made.rates.min() < made.rates.max() < history.spot.max() + 0.015


@pytest.mark.thorough
def test_fitted_covers_the_backtest(treasury):
    result = backtest(treasury, settings_of(generator="fitted", backtest_from=1975))
    cases, inside, *_, score = result.scores()
    assert cases == 362
    assert 0.82 <= inside <= 0.95
    assert result.scores(1)[1] >= 0.75
    assert score < 136  # the Academy generator's published score; benchmarks/backtest.py has the same-run one


def test_the_1994_tables_cover_half_the_backtest(treasury):
    _, inside, *_, score = backtest(treasury, settings_of(generator="markov", backtest_from=1975)).scores()
    assert inside == pytest.approx(0.50, abs=0.03)
    assert score == pytest.approx(131, abs=6)


@pytest.mark.parametrize("generator", fitting.FITTERS)
@pytest.mark.thorough
def test_data_after_a_start_cannot_change_its_scenarios(to_2019, generator):
    row, settings = 500, settings_of(generator=generator, scenarios=20, years=3)
    quotes = to_2019.quotes.copy()
    quotes[:490, 0] = np.nan  # a gap that later data could be used to fill
    later, earlier = quotes.copy(), quotes.copy()
    later[row + 1 :] *= 1.5
    earlier[row - 30] *= 1.2
    same, changed, different = (
        scenarios_at(replace(to_2019, quotes=each), row, settings).rates for each in (quotes, later, earlier)
    )
    assert_array_equal(same, changed)
    assert (same != different).any()


def test_the_rise_of_2023_is_within_the_range_seen_from_2020(treasury):
    start, end = (
        int(np.searchsorted(treasury.dates, np.datetime64(day))) for day in ("2020-12-31", "2023-12-31")
    )
    made = scenarios_at(
        treasury, start, settings_of(generator="fitted", scenarios=10_000, years=3, output="par")
    )
    assert treasury.quotes[end, 2] == pytest.approx(0.0479)
    assert made.rate(1)[:, 3].min() < 0.0479 < made.rate(1)[:, 3].max()


def test_fitted_starts_from_negative_rates_and_moves_every_month():
    made = make(
        spot_curve({0.25: -0.007, 10: -0.005, 30: 0.0}),
        generator="fitted",
        scenarios=300,
        years=2,
        step="monthly",
    )
    assert made.rates.min() < -0.01 < 0.02 < made.rates.max()
    assert not np.allclose(made.rates[:, 6], (made.rates[:, 0] + made.rates[:, 12]) / 2)
    assert "fitted to US Treasury" in made.notes[0]


def test_the_shipped_parameters_are_what_the_command_makes(data):
    ours, remade = (json.loads(each.to_json())["parameters"] for each in (shipped(), refit()))
    for generator, values in ours.items():
        for name, value in values.items():
            rows = (
                [cell for row in each for cell in row] if isinstance(each, list) else each
                for each in (value, remade[generator][name])
            )
            assert next(rows) == pytest.approx(next(rows), abs=1e-6), name


def simulated(years, **values):
    runs = make(flat(0.05), scenarios=1, years=years, step="monthly", maturities="1Y, 10Y", **values)
    return monthly(runs.rates[0])


def test_random_walks_recover_their_parameters():
    found = fit(
        simulated(150, generator="lognormal", volatility="1Y=0.05, 10Y=0.03", correlation=0.6), "lognormal"
    )
    assert found["volatility"] == pytest.approx({"1Y": 0.05, "10Y": 0.03}, rel=0.06)
    assert found["correlations"][1][2] == pytest.approx(0.6, abs=0.05)
    found = fit(simulated(150, generator="wiener", normal_volatility=0.004), "wiener")
    assert found["normal_volatility"] == pytest.approx({"1Y": 0.004, "10Y": 0.004}, rel=0.06)


@pytest.mark.parametrize("generator", ["reverting", "regime"])
def test_bridgemans_fit_reproduces_the_historys_variation(to_2019, generator):
    found, rates = fit(to_2019, generator), to_2019.filled(settings_of()).spot[:, 7]
    rates = rates + found["shift"]
    assert found["volatility"] == pytest.approx(np.diff(np.log(rates)).std(ddof=1) * 12**0.5, abs=1e-6)
    switching = Switching(rates.mean(), found["target_volatility"]) if generator == "regime" else None
    volatility = found["volatility"] / (1 - found["speed"]) ** (1 / 12)
    mean, deviation = OneRate(
        rates.mean(), rates.mean(), found["speed"], volatility, 1 / 12, "paper", switching
    ).moments(1800)
    assert deviation[-1] / mean[-1] == pytest.approx(rates.std() / rates.mean(), rel=0.01)


def test_regimes_first_target_leans_on_the_current_rate_only_when_that_is_low(to_2019):
    low, high = (
        fit(to_2019, "regime", history_to=day, credibility=0.25) for day in ("2012-12-31", "1981-12-31")
    )
    current = to_2019.filled(settings_of(history_to="2012-12-31")).spot[-1, 7]
    assert low["target"] == pytest.approx(0.25 * current + 0.75 * low["mean_target"], abs=1e-6)
    assert high["target"] == high["mean_target"]


def test_gaps_are_filled_and_reported():
    rates = np.tile([0.01, 0.02, 0.03, 0.04, 0.05], (10, 1))
    rates[:8, 0], rates[3, 2], rates[:2, 4] = np.nan, np.nan, np.nan
    filled = monthly(rates, (0.25, 1, 5, 10, 30)).filled(settings_of())
    assert filled.maturities.tolist() == [1, 5, 10, 30]
    assert filled.spot[0, -1] == pytest.approx(0.05)
    assert filled.spot[3, 1] == pytest.approx((1.02 ** (5 / 9) * 1.04 ** (40 / 9)) ** 0.2 - 1)
    assert [note.partition(": ")[2] for note in filled.notes] == ["3M.", "5Y on 1 dates.", "30Y on 2 dates."]


@pytest.mark.parametrize(
    ("generator", "message"),
    [("fitted", "needs 5 years .* this has 20"), ("wiener", "needs 2 years"), ("kohonen", "need 120 curves")],
)
def test_too_short_a_history_says_how_much_is_needed(generator, message):
    with pytest.raises(RatescapeError, match=message):
        fit(monthly(np.random.default_rng(1).uniform(0.02, 0.04, (20, 2))), generator)

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ratescape.base.errors import RatescapeError
from ratescape.jobs.run import Run
from tests.helpers import make, settings_of, spot_curve

START = spot_curve({1: 0.02, 5: 0.04, 10: 0.07})
UP = [[2, 2, 2, 2, 2], [2.5, 4.5, 5.5, 7, 7], [3, 7, 5, 2, 2], [5, 5, 5, 5, 5]]


@pytest.mark.parametrize(
    ("rule", "one_year", "ten_year"),
    [
        (
            "none",
            [[1.5, -0.5, -1.5, -3, -3], [1, -3, -1, 2, 2], [-1] * 5],
            [[6.5, 4.5, 3.5, 2, 2], [6, 2, 4, 7, 7], [4] * 5],
        ),
        (
            "each",
            [[1.5, 1, 1, 1, 1], [1, 1, 1, 2, 2], [1] * 5],
            [[6.5, 4.5, 3.5, 3.5, 3.5], [6, 3.5, 4, 7, 7], [4] * 5],
        ),
        (
            "five_year",
            [[1.5, 0, 0, 0, 0], [1, 0, 0, 2, 2], [0] * 5],
            [[6.5, 5, 5, 5, 5], [6, 5, 5, 7, 7], [5] * 5],
        ),
    ],
)
def test_the_new_york_7_by_hand_in_years_1_5_7_10_and_30(rule, one_year, ten_year):
    percent = (
        100 * make(START, generator="ny7", ny7_floor=rule, maturities="1Y, 10Y").rates[:, [1, 5, 7, 10, 30]]
    )
    assert_allclose(percent[..., 0], UP + one_year, atol=1e-12)
    assert_allclose(percent[4:, :, 1], ten_year, atol=1e-12)


def test_the_pop_comes_at_the_first_step():
    first_month = make(START, generator="ny7", step="monthly", maturities="10Y").rates[:4, 1, 0]
    assert_allclose(first_month, [0.07, 0.07 + 0.005 / 12, 0.07 + 0.01 / 12, 0.10])


def test_shifts_run_in_straight_lines_between_years_and_maturities():
    table = [
        ["scenario", "year", "parallel", "1Y", "9Y"],
        ["Twist", 4, "1%", "2%", "0%"],
        ["Twist", 2, "1%"],
        ["Down", 1, "-0.5%"],
    ]
    made = make(START, generator="shifts", shifts=table, maturities="1Y, 5Y, 10Y", years=6)
    moves = 100 * (made.rates - made.rates[:, :1])
    assert made.labels == ("Twist", "Down")
    assert_allclose(moves[0, [1, 3, 6]], [[0.5, 0.5, 0.5], [2, 1.5, 1], [3, 2, 1]])
    assert_allclose(moves[1, 1:], -0.5)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["A", 1, 2], "row 2, column 3: 2 cannot be used. Write a shift as 2%"),
        (["A", 0, 0.01], "a year after 0"),
        (["A", 1], "no shift"),
    ],
)
def test_bad_shifts_name_their_cell(row, message):
    with pytest.raises(RatescapeError, match=message):
        make(generator="shifts", shifts=[["scenario", "year", "parallel"], row])


def test_7_plus_2_plus_91_keeps_the_deterministic_ones_out_of_statistics_and_selection():
    plain, led = (
        Run.of(make(scenarios=91, front=front), settings_of(subset=10)) for front in ("none", "both")
    )
    assert (len(led.scenarios), len(led.subset)) == (100, 19)
    assert led.subset.labels[:9] == led.scenarios.labels[:9]
    assert led.subset.labels[0] == "NY1 level"
    assert led.subset.numbers.tolist() == [*range(92, 101), *plain.subset.numbers]
    assert_array_equal(led.scenarios.rates[9:], plain.scenarios.rates)
    assert list(map(str, led.exhibits())) == list(map(str, plain.exhibits()))

"""New York's letter of 2025 and Bermuda's scenario-based approach, worked by hand from their rules."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ratescape.base.maturities import DEFAULT
from ratescape.curves import par
from ratescape.curves.curve import Curve
from tests.helpers import make, spot_curve

LETTER = Curve.from_quotes([0.25, 5, 10, 30], [0.0124, 0.0286, 0.0397, 0.061])


def new_york(curve=LETTER, **values):
    return (
        100
        * make(
            curve, **{"generator": "ny_dfs", "output": "par", "maturities": "3M, 5Y, 10Y, 30Y"} | values
        ).rates
    )


def test_the_ten_year_yield_in_each_scenario_with_no_floor():
    years = [0, 1, 4, 5, 7, 10, 30]
    wanted = [
        [3.97] * 7,
        [3.97, 4.47, 5.97, 6.47, 7.47, 8.97, 8.97],
        [3.97, 4.97, 7.97, 8.97, 6.97, 3.97, 3.97],
        [6.97] * 7,
        [3.97, 3.57, 2.37, 2.27, 2.07, 1.77, 1.77],
        [3.97, 3.17, 1.97, 1.77, 2.17, 3.97, 3.97],
        [2.2425] * 7,
        [3.97, 3.47, 1.97, 1.47, 0.47, -1.03, -1.03],
        [3.97, 2.97, -0.03, -1.03, 0.97, 3.97, 3.97],
        [0.97] * 7,
        [8.97] * 7,
    ]
    assert_allclose(new_york(ny7_floor="none")[:, years, 2], wanted, atol=1e-9)


def test_each_maturity_has_its_own_threshold():
    assert_allclose(new_york(ny7_floor="none")[6, 0, [0, 3]], [1.24 - 0.625, 6.1 - 2.5])
    on_the_line = Curve.from_quotes([0.25, 30], [0.029, 0.029])
    assert_allclose(new_york(on_the_line)[4, :3, 2], [2.9, 2.5, 2.4])


@pytest.mark.parametrize(("rule", "floors"), [("five_year", [0, 1.43, 2.54]), ("each", [0.62, 1.43, 1.985])])
def test_the_letters_floors(rule, floors):
    assert_allclose(new_york(ny7_floor=rule).min(axis=(0, 1))[:3], floors, atol=1e-9)


def test_months_lie_between_year_ends_and_spot_rates_are_those_of_the_shifted_yields():
    monthly = new_york(step="monthly")
    assert_allclose(monthly[:, ::12], new_york())
    assert_allclose(monthly[4, 6, 2], 3.77)
    yields = new_york(maturities=DEFAULT) / 100
    assert_allclose(new_york(output="spot", maturities=DEFAULT), 100 * par.par_to_spot(DEFAULT, yields))
    assert_allclose(new_york(output="spot", maturities="10Y")[..., 0], new_york(output="spot")[..., 2])


def test_bermudas_base_is_the_forward_curve_and_its_shifts_grow_evenly():
    curve = spot_curve({1: 0.02, 2: 0.03, 60: 0.04})
    made = make(curve, generator="bermuda", maturities="6M, 1Y, 4Y, 10Y, 20Y, 30Y, 40Y", step="quarterly")
    assert made.rates[0, 4, 1] == pytest.approx(1.03**2 / 1.02 - 1)
    shifts = 100 * (made.rates - made.rates[0])
    in_years = [[0, -0.3, -0.75, -1.05, -1.5, -1.5], [0, -0.6, -1.5, -0.9, 0, 0]]
    assert_allclose(shifts[[1, 3]][:, [0, 8, 20, 28, 40, 120], 3], in_years, atol=1e-12)
    assert_allclose(shifts[[2, 4, 7, 8]], -shifts[[1, 3, 6, 5]], atol=1e-12)
    assert_allclose(shifts[5, 40], [-1.5, -1.5, -4 / 3, -1, -0.75, -0.5, -0.5])
    assert_allclose(shifts[6, 20], np.array([-0.5, -0.5, -2 / 3, -1, -1.25, -1.5, -1.5]) / 2)


def test_ones_own_shifts_can_do_what_the_regulators_do():
    table = [["scenario", "year", "parallel"], ["Up", 10, 0.015]]
    own = make(generator="shifts", shifts=table, shifts_start_from="forwards")
    assert_allclose(own.rates[0], make(generator="bermuda").rates[2])
    table[1][2] = 0.05
    own = make(generator="shifts", shifts=table, shifts_apply_to="par")
    assert_allclose(own.rates[0], make(generator="ny_dfs").rates[1])


@pytest.mark.parametrize(
    ("name", "edition"), [("ny_dfs", "16 June 2025"), ("bermuda", "rules of 2024"), ("ny7", "95.10(d)")]
)
def test_a_set_in_front_is_the_same_and_names_its_edition(name, edition):
    both, alone = make(scenarios=3, front=name), make(generator=name)
    assert_allclose(both.deterministic().rates, alone.rates)
    assert all(any(edition in note and "yearly" in note for note in each.notes) for each in (both, alone))

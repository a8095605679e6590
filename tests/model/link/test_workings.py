"""A linked cell holds a short lookup, and its workings stand on the link's own sheet."""

import numpy as np
import pytest

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area
from ratescape.model.link import linking, unlinking
from ratescape.model.link.answering import Answering
from ratescape.model.link.questions import Questions
from tests.model.calc.books import cell, ref
from tests.model.models import discount, linked, written
from tests.model.styles import BASE, FLOWS, VALUE, D

LONGEST = 190
"""Characters, before the tag and the model's own formula, which is kept beside the link."""
TREASURY = {"A2": "Year", "A3:A8": list(range(6)), "B2": "10-year Treasury par yield", "B3:B8": 0.04}


def in_use(model, address):
    return model.copy.contents().text(cell(address)).partition(',"Link ')[0]


@pytest.fixture
def link(tmp_path):
    def made(cells, place="B1", results=("H1",), **more):
        return linked(written(tmp_path / "model.xlsx", cells), place, results, **more)

    return made


@pytest.mark.parametrize(
    ("formula", "right"),
    [
        ("=100/(1+B1)^7.5", 100 * discount(7.5)),
        ("=NPV(B1,B5:B19)", VALUE),
        ("=NPV(B1,B5:B9,B10,B11:B19)", VALUE),
        ("=NPV(B1,J1:L1)", np.array([1, 2, 3]) @ D[1:4]),
        ("=NPV(B1+D1,B5:B19)", FLOWS @ np.cumprod(1 / (D[:15] / D[1:16] + 0.01))),
        ("=100/(1+B1+D1)^12", 100 * np.prod(1 / (D[:12] / D[1:13] + 0.01))),
        ("=PV(B1,E1,-1)", D[1:11].sum()),
        ("=(1-(1+B1)^-10)/B1", D[1:11].sum()),
    ],
)
def test_a_use_of_a_flat_rate_is_a_short_lookup(link, formula, right):
    model = link(BASE | {"D1": 0.01, "E1": 10, "J1": 1, "K1": 2, "L1": 3, "H1": formula})
    assert model["H1"] == pytest.approx(right, rel=1e-10)
    assert "LOOKUP(" not in in_use(model, "H1") and len(in_use(model, "H1")) < LONGEST


def test_a_spread_that_is_typed_after_linking_is_used(link):
    model = link(BASE | {"D1": 0, "H1": "=NPV(B1+D1,B5:B19)"})
    model.copy.enter({cell("D1"): "n0.01"})
    assert model["H1"] == pytest.approx(FLOWS @ np.cumprod(1 / (D[:15] / D[1:16] + 0.01)), rel=1e-10)


def test_a_term_past_the_table_is_an_error_and_never_a_number(link):
    model = link(BASE | {"E1": 10, "H1": "=PV(B1,E1,-1)"})
    model.copy.enter({cell("E1"): "n110"})
    assert model["H1"] == pytest.approx(discount(np.arange(1, 111)).sum(), rel=1e-10)
    model.copy.enter({cell("E1"): "n111"})
    assert model["H1"] == "#REF!"


def test_a_par_yield_is_looked_up_by_its_year_and_so_survives_a_sort(link):
    model = link(TREASURY, "B3:B8", ())
    assert in_use(model, "B5") == (
        "=CHOOSE(1,INDEX('RS Link 1'!$F$6:$F$11,MATCH($A5,'RS Link 1'!$A$6:$A$11,0))"
    )
    assert model.copy.read("RS Link 1", Area(4, 3, 1, 2)) == [
        ["Price of coupons of 1 a year", "The scenario's rate"]
    ]
    before = model["B3:B8"]
    model.copy.enter({cell("A3"): "n5", cell("A8"): "n0"})
    assert model["B3:B8"] == pytest.approx([before[5], *before[1:5], before[0]], rel=1e-12)
    assert before[0] != before[5]


def test_unlink_empties_the_workings_and_the_next_link_takes_the_sheet(link):
    model = link(BASE | {"H1": "=NPV(B1,B5:B19)"})
    unlinking.unlink(model.copy, Answering((), True))
    assert not [each for each in model.copy.contents().formulas if each.sheet == "RS Link 1"]
    linking.link(model.copy, Questions(Answering((), True)), ref("B1"))
    assert model["H1"] == pytest.approx(VALUE, rel=1e-10)


def test_a_spread_on_a_linked_rate_cannot_be_the_scenarios_rate_too(link):
    model = link(BASE | {"D1": 0.01, "H1": "=NPV(B1+D1,B5:B19)"})
    with pytest.raises(RatescapeError, match="part of the discounting that RS Link 1 works out"):
        linking.link(model.copy, Questions(Answering((), True)), ref("D1"))


@pytest.mark.parametrize("cash", ["=100", "=100*(1+$D$1)"])
def test_npv_filled_down_a_long_column_values_each_row_at_its_own_date(link, cash):
    """Long enough for the engine to cut each range from the one before."""
    cells = {"A1": "Rate", "B1": 0.04, "A2": "Month", "A3:A102": list(range(1, 101)), "B3:B102": cash}
    model = link(cells | {"C3:C102": "=NPV((1+$B$1)^(1/12)-1,B3:B$102)", "H1": "=C3"})
    factors = discount(np.arange(101) / 12)
    right = [100 * factors[row + 1 :].sum() / factors[row] for row in range(100)]
    assert model["C3:C102"] == pytest.approx(right, rel=1e-10)

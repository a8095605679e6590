"""What the user says of a link is obeyed and not asked, and a link's answers make the same link again."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ratescape.base.errors import RatescapeError
from ratescape.model.job import LinkRequest
from ratescape.model.link import kept, keys
from ratescape.model.linker import OpenQuestions
from tests.model.link.test_inference import COLUMNS
from tests.model.models import SHORT, as_cells, column, discount, linked, scenarios, written
from tests.model.styles import BASE, COMMUTATION, FLOWS, LIVES, D, rolled

YEARS = np.arange(1.0, 4)
CURVES = scenarios().rates[0]
RATES = as_cells(column("Year", [1, 2, 3], "Forward rate", [0.04] * 3))
FACTORS = as_cells(column("Year", [1, 2, 3], "Factor", [None] * 3))
GRID = as_cells([["Rates", 1, 10], [1, 0.04, 0.04], [10, 0.04, 0.04]])
GUARANTEE = BASE | {"C3": "Fund", "D3": "Guaranteed fund", "C5:D19": "=(C4+$B5)*(1+$B$1)"}
ANNUAL = "compounding=annual"


@pytest.fixture
def link(tmp_path):
    return lambda cells, place, meaning="", **more: linked(
        written(tmp_path / "model.xlsx", cells), place, meaning=meaning, **more
    )


SAID = {
    f"holds=zero, {ANNUAL}": (RATES, discount(YEARS) ** (-1 / YEARS) - 1),
    "holds=earned, compounding=continuous": (RATES, np.log1p(SHORT[:3])),
    f"units=percent, {ANNUAL}, accept=far_off": (RATES, 100 * SHORT[:3]),
    f"margin=1%, {ANNUAL}": (RATES, SHORT[:3] + 0.01),
    f"margin=-1%, floor=3.1%, {ANNUAL}": (RATES, np.maximum(SHORT[:3] - 0.01, 0.031)),
    f"holds=maturity, maturity=10Y, kind=spot, rate_set=end, {ANNUAL}": (RATES, CURVES[1:4, 1]),
    f"times=D2:D4, {ANNUAL}, holds=zero": (
        RATES | {"D1:D4": ["Year", 2, 4, 6]},
        discount(2 * YEARS) ** (-0.5 / YEARS) - 1,
    ),
    f"today=-2, {ANNUAL}": (RATES, SHORT[2:5]),
    f"time_unit=quarters, {ANNUAL}": (RATES, [SHORT[0]] * 3),
    "holds=factors, timing=middle": (FACTORS, discount(YEARS - 0.5)),
    "holds=accumulation, timing=end, margin=2%": (FACTORS, 1.02**YEARS / discount(YEARS)),
}


@pytest.mark.parametrize("meaning", SAID)
def test_what_is_given_is_obeyed_and_not_asked(link, meaning):
    cells, right = SAID[meaning]
    model = link(cells, "B2:B4", meaning)
    assert_allclose(model["B2:B4"], right, rtol=1e-10)
    assert not model.questions


def test_one_cell_can_be_a_maturity_at_a_date(link):
    model = link(
        {"B1": 0.04, "C1": "=1/(1+B1)"}, "B1", f"holds=maturity, maturity=10Y, at=3, kind=spot, {ANNUAL}"
    )
    assert model["B1"] == pytest.approx(CURVES[3, 1]) and not model.questions


@pytest.mark.parametrize("meaning", ["times=B1:C1", "times_run=across", "maturities=A2:A3"])
def test_a_grids_times_can_be_named(link, meaning):
    model = link(GRID, "B2:C3", meaning)
    assert_allclose(model["B2:C3"], CURVES[[1, 10]].T.ravel(), rtol=1e-10)


@pytest.mark.parametrize("groups", ["1", "fund", "C5", "Model!C5"])
def test_a_group_is_named_by_number_heading_or_cell_and_kept_by_heading(link, groups):
    model = link(GUARANTEE, "B1", f"stay_flat={groups}")
    assert model["C19:D19"] == pytest.approx([rolled([0.045] * 15), rolled(SHORT)])
    assert kept.links(model.copy)[0].meaning == {"holds": "flat", "stay_flat": "Fund"}


def test_a_flat_rate_takes_a_margin_and_todays_age(link):
    model = link(BASE | {"H1": "=NPV(B1,B5:B19)"}, "B1", "margin=1%")
    assert model["H1"] == pytest.approx(FLOWS @ (D[1:16] / 1.01 ** np.arange(1, 16)))
    model = link(BASE | COMMUTATION | {"H1": "=D9/C9"}, "B1", "today=60", results=["H1"])
    assert model["H1"] == pytest.approx(LIVES[5:] @ D[5:16] / D[5] / LIVES[5])


@pytest.mark.parametrize("name", [name for name in COLUMNS if name != "small percentages"])
def test_a_links_answers_make_it_again_with_no_question(link, name):
    rows, right = COLUMNS[name]
    first = link(as_cells(rows), "B2:B4", years=3)
    again = link(as_cells(rows), "B2:B4", keys.as_text(kept.links(first.copy)[0].meaning), years=3)
    assert_allclose(again["B2:B4"], right, rtol=1e-9)
    assert not again.questions


def test_a_suggested_date_is_kept_as_a_suggestion(link):
    model = link(as_cells(column("", ["FY27", "FY28", "FY29"], "Earned rate", [0.04] * 3)), "B2:B4")
    assert kept.links(model.copy)[0].meaning["today"] == "suggested"


@pytest.mark.parametrize(
    ("cells", "place", "meaning", "message"),
    [
        (RATES, "B2:B4", "hold=zero", "no key 'hold'. Did you mean holds"),
        (RATES, "B2:B4", "holds=spot", "holds is 'spot'. Use zero, factors"),
        (RATES, "B2:B4", "holds=zero, holds=earned", "given twice"),
        (RATES, "B2:B4", "holds=grid", "Model!B2:B4 is a row or column, so holds=grid does not fit"),
        (RATES, "B2:B4", "holds=zero, kind=par", "kind=par has no bearing"),
        (RATES, "B2:B4", "compounding=own", "compounding=own does not fit these cells"),
        (RATES, "B2:B4", "margin=150", "which would be 15000%"),
        (RATES, "B2:B4", "times=A2:A3", "Model!A2:A3 is not a row or column of 3 rising times"),
        (RATES, "B2:B4", "follows=US", "cannot follow US"),
        (FACTORS, "B2:B4", "holds=factors, floor=1%", "cannot take floor=1%"),
        (GUARANTEE, "B1", "stay_flat=Bonus", "no group of cells is called 'Bonus'"),
        (GUARANTEE, "B1", "compounding=continuous", "compounding=continuous has no bearing"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(link, cells, place, meaning, message):
    with pytest.raises(RatescapeError, match=message):
        link(cells, place, meaning)


def test_every_question_with_no_suggestion_is_listed_at_once(link):
    cells = as_cells(column("t", list(range(1, 13)), "Earned (%)", [0.04] * 12))
    with pytest.raises(OpenQuestions, match=r"(?s)2 questions.*time_unit=months.*units=percent") as raised:
        link(cells, "B2:B13")
    assert {"time_unit": "?", "units": "?"}.items() <= raised.value.links[0].meaning.items()


def test_a_sheet_may_have_with_in_its_name():
    request = LinkRequest.parse("'Fund with profits'!B1 with stay_flat=1, 2, margin=1%")
    assert request == LinkRequest("'Fund with profits'!B1", {"stay_flat": "1, 2", "margin": "1%"})

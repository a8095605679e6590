"""Each use of a flat rate gets its own date, for an owner who takes every suggestion."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ratescape.base.errors import RatescapeError
from ratescape.model.link import flat_checks, formulas, unlinking, watching
from ratescape.model.link.answering import Answering
from ratescape.model.link.dating import rewriting
from ratescape.model.link.evidence import Findings
from tests.model.calc.books import cell
from tests.model.models import SHORT, discount, linked, scenarios, written
from tests.model.styles import (
    BASE,
    COMMUTATION,
    FLOWS,
    LIVES,
    NO_LABELS,
    ONE_LIABILITY,
    STYLES,
    VALUE,
    D,
    rolled,
)


@pytest.fixture
def link(tmp_path):
    def made(cells, results=("H1",), **more):
        return linked(written(tmp_path / "model.xlsx", BASE | cells), "B1", results, **more)

    return made


@pytest.mark.parametrize("name", STYLES)
def test_each_style_agrees_with_a_hand_calculation(link, name):
    cells, right = STYLES[name]
    model = link(cells)
    assert model["H1"] == pytest.approx(right, rel=1e-10)
    assert model.questions <= 2


@pytest.mark.thorough
@pytest.mark.parametrize("name", STYLES)
def test_libreoffice_calculates_each_style_alike(link, office, name):
    cells, right = STYLES[name]
    model = link(cells)
    model.copy.calculate_with(office)
    assert model["H1"] == pytest.approx(right, rel=1e-10)


@pytest.mark.thorough
@settings(max_examples=40)
@given(
    st.sampled_from([name for name in ONE_LIABILITY if name not in ("across", "in percent", "a formula")]),
    st.lists(st.integers(-50, 200), min_size=15, max_size=15).filter(any),
    st.sampled_from([0.03, 0.045, 0.07]),
    st.sampled_from(["annual", "quarterly", "monthly"]),
    st.integers(1, 4),
)
def test_one_liability_has_one_value_in_every_style(tmp_path_factory, name, flows, rate, step, seed):
    path = written(
        tmp_path_factory.mktemp("style") / "m.xlsx",
        BASE | ONE_LIABILITY[name] | {"B5:B19": flows, "B1": rate},
    )
    own = {"step": step, "seed": seed, "years": 15, "maturities": "1M, 3M, 1Y"}
    right = np.exp(scenarios(**own).path_logs()[0, scenarios(**own).whole_years])[1:] @ flows
    assert linked(path, "B1", ["H1"], **own)["H1"] == pytest.approx(right, rel=1e-9, abs=1e-8)


def test_the_confirmation_shows_dates_and_the_proof_says_what_held(link):
    model = link(
        {"C3": "Fund", "C5:C19": "=(C4+B5)*(1+$B$1)", "D1": "=NPV(B1,B5:B19)", "H1": "=C19"}
        | {"E5:E19": "=B5/(1+$B$1)^A5", "F1": "=SUM(E5:E19)"}
    )
    assert "Fund, Model!C5:C19: C5 earns year 1's rate; C19 earns year 15's rate" in model.said
    assert (
        "only year 6's rate raised" in model.proof and "equal at every flat rate stayed equal" in model.proof
    )


def test_a_value_at_a_later_date_is_said_once(link):
    assert link(STYLES["backwards"][0]).said.count("A value at a later date") == 1
    assert "A value at a later date" not in link(STYLES["factors"][0]).said


def test_a_guaranteed_rate_is_suggested_to_stay_flat_and_any_group_can(link):
    cells = {"C3": "Fund", "D3": "Guaranteed fund", "C5:D19": "=(C4+$B5)*(1+$B$1)", "H1": "=C19-D19"}
    assert link(cells)["C19:D19"] == pytest.approx([rolled(SHORT), rolled([0.045] * 15)])
    assert link(cells, answers=["1"])["C19:D19"] == pytest.approx([rolled([0.045] * 15), rolled(SHORT)])
    with pytest.raises(RatescapeError, match="Every group would stay"):
        link(cells, answers=["1, 2"])


def test_a_coupon_that_the_rate_sets_stays_flat(link):
    cells = {"C1": "Coupon", "D1": "=100*B1", "C5:C19": "=$D$1/(1+$B$1)^A5", "H1": "=SUM(C5:C19)"}
    assert link(cells)["H1"] == pytest.approx(4.5 * D[1:16].sum())


PATHLESS = {
    "a growing perpetuity": {"H1": "=NPV(B1,B5:B19)+100/(B1-0.02)/(1+B1)^15"},
    "1 - d a": {"G1": "=PV(B1,15,-1,,1)", "H1": "=1-G1*B1/(1+B1)"},
    "simple interest": {"H1": "=100/(1+B1*10)"},
    "IPMT": {"H1": "=IPMT(B1,3,10,-100)"},
    "a switch": {"H1": "=IF(B1>0.05,2,1)*NPV(B1,B5:B19)"},
    "one column at two dates": {"C5:C19": "=(1+$B$1)^-A5", "H1": "=SUMPRODUCT(B5:B19,C5:C19)*C14"},
    "the same, filled down": {
        "C5:C19": "=(1+$B$1)^-A5",
        "D4:D8": "=SUMPRODUCT(B5:B14,C$5:C$14)",
        "H1": "=D6",
    },
    "one annuity for many members": NO_LABELS
    | {"G1": "=PV(B1,20,-1)", "C5:C9": "=$G$1/(1+$B$1)^(B5-95)", "H1": "=SUM(C5:C9)"},
}


@pytest.mark.parametrize("name", PATHLESS)
def test_what_has_no_path_is_named_and_the_suggestion_is_to_stop(link, name):
    with pytest.raises(RatescapeError, match=r"cannot follow a scenario's path: Model![CDH]"):
        link(PATHLESS[name])


def test_what_has_no_path_is_no_obstacle_if_no_output_needs_it(link):
    model = link({"G1": "=100/B1", "G2": "=MyReserve(B1)", "H1": "=NPV(B1,B5:B19)"})
    assert model["H1"] == pytest.approx(VALUE) and "the flat rate is left in Model!G1:G2" in model.said


def test_the_level_rate_stays_on_offer_and_the_results_say_what_rests_on_it(link):
    model = link({"G1": "=100/B1", "H1": "=NPV(B1,B5:B19)"}, ["G1", "H1"], answers=["level", "10"])
    assert model["G1:H1"] == pytest.approx([100 / (D[10] ** -0.1 - 1), VALUE])
    (line,) = watching.warnings(model.copy, model.copy.contents(), ["Perpetuity", "Reserve"])
    assert "rest on one level rate" in line and line.endswith(": Perpetuity.")


def test_outputs_from_different_ages_cannot_share_a_column(link):
    cells = COMMUTATION | {"G1": "=D4/C4", "H1": "=D9/C9"}
    with pytest.raises(RatescapeError, match=r"different ages \(60, 65\).*cannot serve them all"):
        link(cells, ["G1", "H1"])
    assert link(cells, ["G1", "H1"], answers=["60"])["H1"] == pytest.approx(
        LIVES[5:] @ D[5:16] / D[5] / LIVES[5]
    )


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (NO_LABELS | {"C5:C19": "=B5/(1+$B$1)^(ROW()+35)", "H1": "=SUM(C5:C19)"}, "far from today"),
        (NO_LABELS | {"C5:C19": "=B5*$B$1", "H1": "=SUM(C5:C19)"}, "Which dates are its cells for"),
    ],
)
def test_dates_that_the_model_leaves_in_doubt_are_asked_about(link, cells, words):
    with pytest.raises(RatescapeError, match=words):
        link(cells)


def test_a_row_with_no_cash_flow_is_right_once_it_has_one(link):
    model = link({"D1": 10, "C5:C19": "=IF(A5>$D$1,0,B5/(1+$B$1)^A5)", "H1": "=SUM(C5:C19)"})
    assert model["H1"] == pytest.approx(FLOWS[:10] @ D[1:11])
    model.copy.enter({cell("D1"): "n15"})
    assert model["H1"] == pytest.approx(VALUE)


@pytest.mark.parametrize("fault", ["a year late in the formulas", "a year late in the dates"])
def test_the_proof_fails_a_link_that_is_right_on_every_level_scenario(link, monkeypatch, fault):
    cells = {"C5:C19": "=B5/(1+$B$1)^A5", "G1": "=SUM(C5:C19)", "H1": "=NPV(B1,B5:B19)"}
    monkeypatch.setattr(flat_checks.FlatChecks, "expected", lambda *_: {})
    monkeypatch.setattr(flat_checks.FlatChecks, "findings", lambda *_: Findings([], [], []))
    if fault == "a year late in the formulas":
        growth = formulas.growth
        monkeypatch.setattr(
            formulas, "growth", lambda time, link: f"({growth(f'({time}+6)', link)}-{growth(6, link)})"
        )
    else:
        of_call = rewriting.Rewriting._of_call
        monkeypatch.setattr(
            rewriting.Rewriting,
            "_of_call",
            lambda self, use, start, text: of_call(self, use, start + 1, text),
        )
    with pytest.raises(RatescapeError, match=r"failed a check.*year 6's rate raised"):
        link(cells)


def test_a_use_that_is_added_later_is_noticed_and_unlink_puts_every_formula_back(link):
    model = link({"C5:C18": "=B5/(1+$B$1)^A5", "H1": "=SUM(C5:C19)"})
    assert not watching.warnings(model.copy, model.copy.contents(), ["Reserve"])
    model.copy.enter({cell("C19"): "=B19/(1+$B$1)^A19"})
    assert "are not linked: Model!C19" in watching.warnings(model.copy, model.copy.contents(), ["Reserve"])[0]
    unlinking.unlink(model.copy, Answering([], True))
    assert [at for at in model.copy.changed if at[0] == "Model"] == [cell("C19")]


@pytest.mark.parametrize(
    "cells",
    [
        {"D5:D19": "=LN(1+C5)", "E5:E19": "=EXP(-D5*A5)"},
        {"D5:D19": "=C5", "E5:E19": "=EXP(-D5*A5)"},
        {"D5:D19": "=1+C5", "E4": 1, "E5:E19": "=E4/D5"},
        {"D5:D19": "=VLOOKUP(A5,$A$5:$C$19,3)", "E5:E19": "=(1+D5/2)^(-2*A5)"},
    ],
)
def test_a_column_of_rates_takes_the_meaning_that_makes_its_factors_the_paths(tmp_path, cells):
    path = written(
        tmp_path / "model.xlsx", BASE | {"C4": "Rates", "B3": None, "B5:B19": None, "C5:C19": 0.04} | cells
    )
    model = linked(path, "C5:C19")
    assert model["E5:E19"] == pytest.approx(discount(np.arange(1, 16)), rel=1e-10)
    assert not model.questions


def test_a_formula_that_is_spread_over_cells_has_one_level_rate_throughout(link):
    """A deferred perpetuity takes the level rate in its deferral too. The NPV that is added keeps the
    path."""
    cells = {
        "D1": "=(1+B1)^-10",
        "E1": "=100/(B1-0.01)",
        "F1": "=D1*E1",
        "J1": "=NPV(B1,B5:B19)",
        "H1": "=F1+J1",
    }
    model = link(cells, meaning="undated=level, level_years=20")
    level = discount(20) ** (-1 / 20) - 1
    assert model["H1"] == pytest.approx(100 / (level - 0.01) / (1 + level) ** 10 + VALUE, rel=1e-10)

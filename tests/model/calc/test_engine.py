"""A cell that is wrongly taken for a constant passes every check against stored values, so each way of
reading a cell without naming it is tried here."""

from dataclasses import replace

import numpy as np
import pytest

from ratescape.base.grid import Area
from ratescape.model.book.contents import ExcelTable, Written
from ratescape.model.book.edits import Edited
from ratescape.model.book.values import Declined
from ratescape.model.calc import batch
from ratescape.model.calc.engine import Differs, Engine
from ratescape.model.calc.functions import FUNCTIONS
from ratescape.model.calc.plan import Plan
from tests.model.calc.books import book, cell, run, running

BASE = {"A1": 1, "B1:B3": [10, 20, 30], "B4": "=A1*100", "C1:C4": [1, 1, 1, 1], "Last!B4": "=Model!A1"}
NAMES = {"twice": "=Model!$B$4*2", "Model!own": "=Model!$B$4", "own": "=Model!$B$1", "left": "=Model!XFD1"}


@pytest.mark.parametrize(
    ("formula", "right"),
    [
        ("=OFFSET(B1,3,0)", [200, 300]),
        ('=INDIRECT("B"&4)', [200, 300]),
        ("=SUM(INDEX(B1:B2,2):INDEX(C4:C5,1))", [253, 353]),
        ("=twice", [400, 600]),
        ("=own", [200, 300]),
        ("=SUM(Model:Last!B4)", [202, 303]),
        ("=SUM(B:B)", [260, 360]),
        ("=B1:B9", [200, 300]),
        ("=SUM(Funds[value])", [250, 350]),
        ("=left", [400, 600]),
        ("=SUM(G2:G3)", [100, 150]),
    ],
)
def test_a_cell_is_followed_however_it_is_read(formula, right):
    table = ExcelTable("Funds", "Model", Area(1, 1, 3, 2), ["value", "one"])
    cells = BASE | {"D4": "=B4*2", "E4": formula, "G1:G3": "{=B1:B3*A1}"}
    assert run(book(cells, NAMES, tables=[table]), "E4", A1=[2, 3]) == right


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ('=INDIRECT("B"&A1)', "which cells it reads depends on the scenario"),
        ("=SUMIF(C1:C4,1,B1)", "cells that it does not name"),
        ("=MyReserve(B1)", "it calls MYRESERVE, a VBA or add-in function"),
        ("=E4+A1", "circular reference"),
        ("=A1*RAND()", "it uses RAND"),
        ("=A1*[1]Sheet1!A1", "another workbook"),
    ],
)
def test_what_cannot_be_followed_is_declined_by_cell_and_reason(formula, reason):
    with pytest.raises(Declined, match=f"Model!E4 .*{reason}"):
        run(book(BASE | {"E4": formula}, stored={"E4": 60, "B4": 100}), "E4", A1=[2, 3])


def test_what_no_output_needs_is_no_obstacle_and_what_no_scenario_moves_is_taken_as_stored():
    cells = {"A1": 1, "B1": "=HARMEAN(5)+RAND()", "C1": "=A1*B1", "D1": "=MyReserve(A1)"}
    made = running(book(cells, stored={"B1": 5.5, "C1": 5.5, "D1": 0}), "C1", A1=[2, 4])
    assert made.columns(np.arange(2)) == [[11, 22]]
    assert made.plan.volatile == {cell("B1"): "RAND"}


def test_a_formula_that_does_not_give_its_stored_value_stops_the_run():
    with pytest.raises(Differs, match=r"Model!B1 .* gives 3 where the workbook has 4"):
        run(book({"A1": 1, "B1": "=A1*3", "C1": "=B1+1"}, stored={"B1": 4, "C1": 5}), "C1", A1=[2])


def test_on_manual_calculation_even_what_no_scenario_moves_is_checked():
    cells, stale = {"A1": 1, "A2": 7, "B1": "=A2*3", "C1": "=B1+A1"}, {"B1": 18, "C1": 19}
    with pytest.raises(Differs, match="Model!B1"):
        run(book(cells, stored=stale, is_on_manual=True), "C1", A1=[2])


def test_precision_as_displayed_is_declined():
    with pytest.raises(Declined, match="round each cell"):
        run(book({"A1": 1, "B1": "=A1/3"}, stored={"B1": 0.33}, rounds=True), "B1", A1=[2])


def test_a_change_reaches_every_cell_after_it_and_can_be_undone():
    edited = Edited(book({"A1": 1, "B1": "=A1*3", "C1": "=B1+x"}, {"x": "=1"}, {"B1": 3, "C1": 4}))
    edited.enter(cell("B1"), Written("=A1*5", 0, 1))
    edited.name("x", "=10")
    assert Engine(edited).values([cell("C1")]) == [15]
    edited.enter(cell("B1"), Written("=A1*3", 0, 1))
    edited.name("x", "=1")
    assert (edited.cells, edited.names, Engine(edited).values([cell("C1")])) == (set(), {}, [4])


def test_a_chain_deeper_than_pythons_stack_in_chunks(monkeypatch):
    monkeypatch.setattr(batch, "MOST_AT_ONCE", 2)
    made = book({"B1": 0, "B2:B5001": "=B1+$A$1", "C1": "=B5001+SUM(B1:B3)"})
    assert run(made, "C1", A1=[1, 2, 3, 4, 5]) == [5003, 10006, 15009, 20012, 25015]


def test_the_scenarios_to_check_hold_the_extremes_and_a_rare_branch():
    rates = np.linspace(0, 1, 101)
    cells = {"A1": 0, "B1": "=IF(ABS(A1-0.37)<0.001,0.5,A1)"}
    made = running(book(cells, stored={"B1": 0}), "B1", A1=rates)
    assert made.witnesses(made.columns(np.arange(101))) == ([0, 37, 100], 0)


def test_branches_that_ten_scenarios_cannot_reach_are_counted():
    cells = {"B1:B20": list(range(1, 21)), "C1:C20": "=IF($A$1=B1,1,0)", "D1": "=SUM(C1:C20)"}
    made = running(book(cells), "D1", A1=range(1, 21))
    found = made.witnesses(made.columns(np.arange(20)))
    assert (len(found.places), found.unreached) == (10, 10)


def test_a_survey_goes_past_what_it_declines_and_knows_what_rests_on_that():
    cells = {"A1": 2, "B1": "=MyRate(A1)", "C1": "=B1+1", "D1": "=A1*3", "E1": "=SUM(C1:D1)"}
    survey = Plan(Edited(book(cells)), [cell("E1")], is_survey=True)
    assert list(survey.declined) == [cell("B1")] and survey.frame.values[cell("D1")] == 6
    assert {cell("B1"), cell("C1"), cell("E1")} <= survey.unknown


def test_a_fault_in_the_code_for_vectors_alone_fails_the_check_though_the_model_tied_out(monkeypatch):
    wrong_on_vectors = replace(FUNCTIONS["ABS"], code=lambda number: abs(number) + np.ndim(number))
    monkeypatch.setitem(FUNCTIONS, "ABS", wrong_on_vectors)
    made = book({"A1": -2, "B1": "=ABS(A1)"}, stored={"B1": 2})
    tied, linked = Engine(Edited(made)), Engine(Edited(made))
    tied.check(tied.survey([cell("B1")]), [cell("B1")])
    linked.take_checks_of(tied)
    assert linked.checked == {cell("B1")}
    with pytest.raises(Differs, match="gives 3 where the workbook has 2"):
        linked.plan([cell("B1")], [cell("A1")])


@pytest.mark.parametrize(
    "formula",
    [
        "=XNPV(A1,{0,110},{1,366})",
        '=IF(A1>0,110/(1+A1),"1/2/2020"+0)',
        "=110/(1+A1)+0*MOD(IF(A1>0,1,1E15),2)",
    ],
)
def test_a_scenario_that_is_declined_does_not_stop_the_others(formula, monkeypatch):
    monkeypatch.setattr(batch, "MOST_AT_ONCE", 4)
    rates = [0.1, -0.01, 0.25, 0.1, 0, 0.25, 0.1, 0.1, 0]
    made = running(book({"A1": 0.1, "B1": formula, "C1": "=B1+XNPV(A1,{0,0},{1,2})"}), "C1", A1=rates)
    (found,) = made.columns(np.arange(9))
    assert found == pytest.approx([100, None, 88, 100, None, 88, 100, 100, None])
    assert {place: reason.cell for place, reason in made.declined.items()} == dict.fromkeys(
        [1, 4, 8], cell("B1")
    )
    assert not {1, 4, 8} & set(made.witnesses([found]).places)

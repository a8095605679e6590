"""The checks that do not rest on Link's own dates catch a date that is wrong."""

import random
import zlib
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ratescape.base.errors import RatescapeError
from ratescape.model.book.edits import Edited
from ratescape.model.calc.plan import Plan
from ratescape.model.link import evidence
from ratescape.model.link.dating.placing import Placing
from ratescape.model.link.dating.rewriting import Rewriting
from tests.helpers import some_quick, values
from tests.model.calc.books import book, cell
from tests.model.models import discount, linked, written
from tests.model.styles import BASE, STYLES
from tests.model.test_run_model import text_of


def moving(monkeypatch, chance, by, is_whole):
    """Moves the date of one use that Link has placed rightly, or of them all, by that many periods."""
    settle, since = Placing.settle_todays, Placing.since_today

    def settled(placing, outputs, period):
        settle(placing, outputs, period)
        behind = placing.model.behind(outputs)
        live = [use for use in placing.reading.uses if use.n and not use.is_idle and use.cell in behind]
        cell = chance.choice([use for use in live if since(placing, use.start) + abs(use.n) > 0]).cell
        placing.moved = {use.at.unknown for use in placing.reading.uses if is_whole or use.cell == cell}

    monkeypatch.setattr(Placing, "settle_todays", settled)
    monkeypatch.setattr(
        Placing,
        "since_today",
        lambda own, point: since(own, point) + by * (point.unknown in getattr(own, "moved", ())),
    )


@pytest.mark.parametrize("by", [-1, 1])
@pytest.mark.parametrize("is_whole", [False, pytest.param(True, marks=pytest.mark.thorough)])
@pytest.mark.parametrize("name", some_quick(STYLES, every=4))
def test_a_date_that_is_one_period_out_is_caught(tmp_path, monkeypatch, name, is_whole, by):
    chance = random.Random(zlib.crc32(name.encode()))
    moving(monkeypatch, chance, by, is_whole)
    cells, right = STYLES[name]
    try:
        found = linked(written(tmp_path / "m.xlsx", BASE | cells), "B1", ["H1"])["H1"]
    except RatescapeError as error:
        assert "failed a check" in str(error) or "WARNING" in str(error)
    else:
        assert found == pytest.approx(right, rel=1e-10)  # the output does not depend on that date


def test_rates_that_are_linked_a_year_out_do_not_give_the_paths_factors(tmp_path):
    cells = {
        "A2": "Year",
        "A3:A8": list(range(6)),
        "B2": "Rate",
        "B3:B8": 0.03,
        "C3": 1,
        "C4:C8": "=C3*EXP(-E4)",
    }
    path = written(tmp_path / "m.xlsx", cells | {"E3:E8": "=INDEX($B$3:$B$8,A3+1)", "C1": "=SUM(C3:C8)"})
    assert linked(path, "B3:B8", ["C1"])["C1"] == pytest.approx(discount(np.arange(6)).sum(), rel=1e-10)
    with pytest.raises(RatescapeError, match="C4 is the model's discount factor for year 1"):
        linked(path, "B3:B8", ["C1"], meaning="first_rate=used")


def test_a_link_that_leaves_every_scenario_the_same_is_doubted(tmp_path):
    path = written(tmp_path / "m.xlsx", {"B1": 0.03, "C1": "=100/(1+B1)"})
    with pytest.raises(RatescapeError, match="would be the same in every scenario"):
        linked(path, "B1", ["C1"])
    assert linked(path, "B1", ["C1"], meaning="accept=checks")["C1"] == pytest.approx(100 * discount(1))


def test_an_output_that_only_restates_the_rate_raises_no_doubt(tmp_path):
    path = written(tmp_path / "m.xlsx", {"B1": 0.03, "C1": "=100/(1+B1)^5", "E1": "=B1/(1+B1)"})
    assert linked(path, "B1", ["C1", "E1"])["C1"] == pytest.approx(100 * discount(5))


def test_a_formula_that_leaves_the_bounds_is_caught(tmp_path, monkeypatch):
    """The fault shows on no level path, and Link's own idea of the cell shares it."""
    right = Rewriting.rate
    monkeypatch.setattr(
        Rewriting, "rate", lambda own, *span: f"(6*{right(own, *span)}-5*{right(own, 0, 1, 1)})"
    )
    with pytest.raises(RatescapeError, match="should lie between them"):
        linked(written(tmp_path / "m.xlsx", {"B1": 0.03, "C1": "=100/(1+B1)^12+50/(1+B1)^20"}), "B1", ["C1"])


@pytest.mark.parametrize(
    "name", ["an accumulation", "FV", "a deferred PV", "members who retire in different years"]
)
def test_a_date_with_one_witness_is_listed_on_the_results(command, name):
    written(Path("m.xlsx"), BASE | STYLES[name][0])
    command("run-model m.xlsx --link Model!B1 --output Model!H1 --set scenarios=3 --yes -o out.xlsx")
    assert "rest on the formulas alone" in text_of("out.xlsx", "RS Results")


@pytest.mark.parametrize("step", ["annual", "quarterly"])
def test_rs_links_shows_each_years_effect(command, step):
    """A basis point in year 2 alone takes about that share off every later payment's value."""
    written(Path("m.xlsx"), {"B1": 0.03, "C1": "=1000000/(1+B1)^3"})
    run = f"run-model m.xlsx --link Model!B1 --output PV=Model!C1 --set scenarios=3 --set step={step}"
    command(run, "--yes -o out.xlsx")
    results = openpyxl.load_workbook("out.xlsx", data_only=True)
    rows = [row[:2] for row in results["RS Links"].values]
    first, found = values(results, "RS_Result_Values")[1][1], rows[rows.index(("Year", "PV")) + 1 :][:4]
    assert [label for label, _ in found] == ["1", "2", "3", "4"] and len(results["RS Links"]._charts) == 1
    assert [change for _, change in found] == pytest.approx([-first / 10_400] * 3 + [0], rel=0.03, abs=1e-6)


def test_a_fund_with_a_floor_is_not_taken_for_a_present_value():
    cells = {
        "C1": "=MAX(0.02,B1)",
        "C2": "=100*(1+C1)^5",
        "C3": '=IF(C5="",0,MAX(D1,2)*(1+B1)^5)',
        "C5": "=B1",
    }
    survey = Plan(Edited(book(cells)), [cell("C2"), cell("C3")], [cell("B1")], is_survey=True)
    assert evidence.bent(survey) == {cell("C1"), cell("C2")}

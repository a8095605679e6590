"""--since, against hand calculations along the paths."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import ratescape
from ratescape.base.errors import RatescapeError
from tests.helpers import values
from tests.model.models import written
from tests.model.test_cases import CURVE, MODEL, SET, factors

pytestmark = pytest.mark.filterwarnings("ignore::ratescape.RatescapeNote")
TEN = {"scenarios": 10}


def by_hand(loading, amount, level):
    """The mean and the CTE 70 of ten scenarios."""
    reserves = loading * amount * factors(level, **TEN)[:, :10].sum(axis=1)
    return np.array([reserves.mean(), np.sort(reserves)[-3:].mean()])


NEW = {"policies": "new.csv", "curve": dict.fromkeys(CURVE, 0.05)}


@pytest.fixture(autouse=True)
def last_quarter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, loading in (("old.xlsx", 1), ("new.xlsx", 1.1)):
        written(Path(name), MODEL | {"D1": "Value", "D2": "Loading", "E2": loading, "E1": "=SUM(C6:C15)*E2"})
    Path("old.csv").write_text("Id,Amount\nA,100\nB,200\n")
    Path("new.csv").write_text("Id,Amount\nA,100\nC,250\n")
    ratescape.run_model(
        "old.xlsx",
        link="Model!B1",
        outputs={"Value": "Model!E1"},
        policies="old.csv",
        curve=CURVE,
        out="q1.xlsx",
        **SET | TEN,
    )


def steps(model, **given):
    found = ratescape.run_model(model, since="q1.xlsx", out="q2.xlsx", **given).attrs["movement"]
    assert list(found) == ["Last time", "Model", "Policies", "Scenarios", "This time"]
    return [
        None if row["Value"] is None else pytest.approx([row["Value"], row["Value: CTE 70"]], abs=1e-8)
        for row in found.values()
    ]


def listed(*figures):
    return [None if each is None else list(each) for each in figures]


def test_the_steps_are_the_model_then_the_policies_then_the_scenarios():
    last, this = by_hand(1, 300, 0.04), by_hand(1.1, 350, 0.05)
    model, policies = by_hand(1.1, 300, 0.04), by_hand(1.1, 350, 0.04)
    assert steps("new.xlsx", **NEW) == listed(last, model - last, policies - model, this - policies, this)
    assert values(openpyxl.load_workbook("q2.xlsx"), "RS_Result_Movement")[2][1] == pytest.approx(
        0.1 * last[0]
    )


def test_a_step_in_which_nothing_changed_is_zero():
    last, this = by_hand(1, 300, 0.04), by_hand(1, 300, 0.05)
    assert steps("old.xlsx", curve=NEW["curve"]) == listed(last, (0, 0), (0, 0), this - last, this)


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_text("Id,Amount\nA,1\n")])
def test_steps_are_joined_without_last_times_policies(harm):
    harm(Path("old.csv"))
    last, policies, this = by_hand(1, 300, 0.04), by_hand(1.1, 350, 0.04), by_hand(1.1, 350, 0.05)
    assert steps("new.xlsx", **NEW) == listed(last, None, policies - last, this - policies, this)
    sheet = openpyxl.load_workbook("q2.xlsx")["RS Movement"]
    assert "last time's policies" in " ".join(str(row[0].value) for row in sheet)


def test_steps_are_joined_when_an_imported_set_has_changed():
    ratescape.run("set.csv", curve=CURVE, **SET | TEN)
    ratescape.run_model(
        "old.xlsx",
        "set.csv",
        link="Model!B1",
        outputs={"Value": "Model!E1"},
        policies="old.csv",
        basis="spot",
        out="q1.xlsx",
    )
    ratescape.run("set.csv", curve=NEW["curve"], **SET | TEN)
    found = ratescape.run_model("new.xlsx", since="q1.xlsx", policies="new.csv").attrs["movement"]
    assert found["Model"]["Value"] is None and found["Scenarios"]["Remarks"] == "With model and policies"
    assert found["Scenarios"]["Value"] == pytest.approx(
        found["This time"]["Value"] - found["Last time"]["Value"]
    )


def test_what_has_no_results_to_start_from_is_refused():
    ratescape.run_model(like="q1.xlsx", keep_copy="copy.xlsx")
    with pytest.raises(RatescapeError, match="holds no results"):
        ratescape.run_model(since="copy.xlsx")
    with pytest.raises(RatescapeError, match="leave out --like"):
        ratescape.run_model(since="q1.xlsx", like="q1.xlsx")


def test_another_subset_is_a_change_of_scenarios():
    first = ratescape.run_model(like="q1.xlsx", subset=True, size=3, out="three.xlsx")
    found = ratescape.run_model("new.xlsx", since="three.xlsx", size=5)
    steps = {name: row["Value"] for name, row in found.attrs["movement"].items()}
    assert steps["Model"] == pytest.approx(0.1 * first.Value.mean()) and steps["Policies"] == 0
    assert steps["Scenarios"] == pytest.approx(found.Value.mean() - 1.1 * first.Value.mean())

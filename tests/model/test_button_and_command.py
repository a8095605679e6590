"""The same jobs, on the same saved workbook, through the Run model button and the run-model command."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from tests.conftest import SMALL
from tests.helpers import make, named, values

FLOWS = np.array([100, 250, 100])
RESERVES = np.cumprod(1 / (1 + make(**SMALL).rates[:, :3, 0]), axis=1) @ FLOWS


@pytest.fixture(params=["command", pytest.param("button", marks=pytest.mark.thorough)])
def user(request, ready, command):
    """A model with two outputs at a flat rate, and a way to run it and to edit its RS Job."""
    sheet = ready.book.sheets.add("Mine")
    rows = [[year, flow, f"=B{year + 3}/(1+$B$1)^A{year + 3}"] for year, flow in enumerate(FLOWS.tolist(), 1)]
    sheet["A1"].value = [["Interest", 0.04, None], [None] * 3, ["Year", "Flow", "Value"], *rows]
    sheet["E1"].value = [["Reserve", "=SUM(C4:C6)"], ["Margin", "=500-F1"]]
    ready.book.names.add("RS_Outputs", "=Mine!$F$1:$F$1,Mine!$F$2:$F$2")

    def link():
        sheet["B1"].api.Select()
        assert "Linked" in ready.click("link")

    def by_button(refused=False):
        return ready.click("run_model")

    def edit_in_excel(name, row, at, value):
        ready[name][row, at].value = value

    def by_command(refused=False):
        ready.app.save(Path("model.xlsx").resolve())
        earlier = "--like last.xlsx" if Path("last.xlsx").exists() else ""
        which = "--subset" if ready["RS_Feed_Set"].value == "subset" else ""
        said = command("run-model model.xlsx", earlier, which, "-o out.xlsx", status=2 * refused)
        if not refused:
            Path("out.xlsx").replace("last.xlsx")
        return said.out + said.err

    def edit_in_file(name, row, at, value):
        book = openpyxl.load_workbook("last.xlsx")
        named(book, name)[row][at].value = value
        book.save("last.xlsx")

    if request.param == "button":
        ways = {
            "run": by_button,
            "edit": edit_in_excel,
            "read": lambda name: ready[name].options(ndim=2).value,
        }
    else:
        ways = {
            "run": by_command,
            "edit": edit_in_file,
            "read": lambda name: values(openpyxl.load_workbook("last.xlsx"), name),
        }
    return SimpleNamespace(excel=ready, sheet=sheet, link=link, **ways)


def reserves(user):
    return [row[1] for row in user.read("RS_Result_Values")[1:]]


def test_a_model_that_is_not_linked_is_refused(user):
    assert "does not depend on the scenarios" in user.run(refused=True)


@pytest.mark.thorough
def test_the_subset_is_run_and_a_use_that_is_not_linked_is_named(user):
    user.link()
    user.excel["RS_Feed_Set"].value = "subset"
    user.sheet["A7"].value = [4, 0, "=B7/(1+$B$1)^A7"]
    user.sheet["F1"].value = "=SUM(C4:C7)"
    assert "are not linked: Mine!C7" in user.run()
    numbers = [int(row[0]) for row in user.read("RS_Result_Values")[1:]]
    assert len(numbers) == 4
    assert_allclose(reserves(user), RESERVES[np.array(numbers) - 1], rtol=1e-10)


@pytest.mark.thorough
def test_a_bad_tail_typed_on_rs_job_stays_with_its_output_when_that_moves(user):
    user.link()
    user.run()
    assert_allclose(reserves(user), RESERVES, rtol=1e-10)
    user.edit("RS_Job_Outputs", 1, 2, "low")
    user.sheet.range("2:2").api.Insert()
    for _ in range(2):
        user.run()
        assert user.read("RS_Result_Bad_Tails") == [["high", "low"]]
    ctes = next(row[1:] for row in user.read("RS_Result_Statistics") if row[0] == "CTE 98")
    assert ctes == pytest.approx([RESERVES.max(), 500 - RESERVES.max()])


@pytest.mark.thorough
def test_a_meaning_typed_on_rs_job_links_again(user):
    user.link()
    user.run()
    user.edit("RS_Job_Links", 0, 1, "holds=flat, floor=2%")
    assert "cannot take floor=2%" in user.run(refused=True)
    assert "Link 1 cell" in user.sheet["C4"].formula
    user.edit("RS_Job_Links", 0, 1, "holds=flat, margin=2%")
    user.run()
    right = np.cumprod(1 / (1 + make(**SMALL).rates[:, :3, 0]) / 1.02, axis=1) @ FLOWS
    assert_allclose(reserves(user), right, rtol=1e-10)
    assert "with a margin of 2%" in str(user.read("RS_Area_Job"))


@pytest.mark.thorough
@pytest.mark.parametrize("user", ["button"], indirect=True)
def test_the_command_repeats_what_the_button_ran(user, command):
    user.link()
    user.excel["RS_Feed_Set"].value = "subset"
    user.run()
    user.excel.app.save(Path("ran.xlsx").resolve())
    command("run-model --like ran.xlsx -o again.xlsx")
    again = values(openpyxl.load_workbook("again.xlsx"), "RS_Result_Values")
    assert_allclose([row[1] for row in again[1:]], reserves(user), rtol=1e-10)
    assert "12 scenarios" in command("run-model ran.xlsx -o full.csv").out
    user.edit("RS_Job_Settings", 0, 0, "seed")
    user.edit("RS_Job_Settings", 0, 1, 2)
    assert "make it on RS Setup, and click Generate" in user.run()

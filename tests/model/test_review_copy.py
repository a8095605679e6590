"""--open: the model on one scenario, with its values stored."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratescape
from ratescape.model.book.model_file import read_model
from ratescape.model.working_copy import WorkingCopy
from tests.helpers import make, values
from tests.model.calc.books import cell
from tests.model.models import calculated, written
from tests.model.styles import FLOWS
from tests.model.test_run_model import MODEL, SET, USUAL, by_hand, text_of
from tools.rebuild import ROOT

OPEN = "--yes --open 17 --keep-copy copy.xlsx -o out.csv"


def stored(address):
    return openpyxl.load_workbook("copy.xlsx", data_only=True)["Model"][address].value


@pytest.mark.parametrize("settings", [{}, {"step": "quarterly"}])
def test_the_copy_stores_that_scenarios_values(command, settings):
    written(Path("model.xlsx"), MODEL | {"H2": '=IF(H1>0,"a<b","")', "H3": "=H1>0", "H4": "=H1/0"})
    said = command(USUAL, OPEN, *(f"--set {name}={value}" for name, value in settings.items())).err
    one = make(**SET | settings).take([16])
    factors = np.exp(one.path_logs()[0, one.whole_years])
    assert_allclose([stored(f"C{row}") for row in range(5, 20)], factors[1:] * FLOWS, rtol=1e-10)
    assert stored("H1") == pytest.approx(pd.read_csv("out.csv").Reserve[16], rel=1e-12)
    assert [stored(address) for address in ("H2", "H3", "H4")] == ["a<b", True, "#DIV/0!"]
    book = openpyxl.load_workbook("copy.xlsx", data_only=True)
    assert (
        values(book, "RS_Feed_Number") == [[17]]
        and len(values(book, "RS_Scenario_Table")) == one.times.size + 1
    )
    assert_allclose(values(book, "RS_Rates"), one.rates[0], atol=1e-14)
    assert "holds only scenario 17" in text_of("copy.xlsx", "RS Run") and "But" not in said


@pytest.mark.thorough
@pytest.mark.parametrize("engine", ["builtin", "libreoffice"])
def test_a_spreadsheet_program_calculates_what_the_copy_stores(command, libreoffice, office, engine):
    calculated(Path("model.xlsx"), MODEL)
    command(USUAL, OPEN, f"--engine {engine}")
    assert stored("H1") == pytest.approx(by_hand()[16], rel=1e-10)
    again = WorkingCopy(read_model(Path("copy.xlsx"))).by_program(office, [cell("H1")])
    assert again == pytest.approx([by_hand()[16]], rel=1e-10)


def test_the_readmes_model_stays_small(command):
    shutil.copy(ROOT / "workbook_templates/pension.xlsx", "pension.xlsx")
    ratescape.run_model("pension.xlsx", link="Interest", outputs="Reserve", open=157, keep_copy="copy.xlsx")
    assert Path("copy.xlsx").stat().st_size < 100_000
    assert ratescape.run_model("copy.xlsx").scenario.tolist() == [157]


def test_a_formula_that_cannot_be_calculated_keeps_no_stale_value(command):
    calculated(Path("model.xlsx"), MODEL | {"H2": "=BESSELJ(H1,1)", "H3": "=BESSELJ(2,1)"}, H2=0.1, H3=0.5767)
    assert "stores no value for Model!H2" in command(USUAL, OPEN).err
    assert (stored("H2"), stored("H3")) == (None, 0.5767)


def test_a_copy_that_gives_other_outputs_is_pointed_out(command):
    written(Path("model.xlsx"), MODEL | {"H2": "=H1*RS_Scenario"})
    assert "does not give the run's value of Other" in command(USUAL, "--output Other=Model!H2", OPEN).err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--open 17", "Add --keep-copy FILE"),
        ("--open 31 --keep-copy copy.xlsx", "which are 1 to 30"),
        ("--open 99 --subset --set subset=3 --keep-copy copy.xlsx", "not among the scenarios"),
    ],
)
def test_what_cannot_be_opened_is_refused_and_nothing_is_written(command, flags, words):
    calculated(Path("model.xlsx"), MODEL)
    assert words in command(USUAL, flags, "--yes -o out.csv", status=2).err
    assert [each.name for each in Path().iterdir()] == ["model.xlsx"]

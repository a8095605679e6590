"""Two models that were not written for the feed, linked by the button and recalculated by LibreOffice."""

from pathlib import Path

import lifelib
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from tests.addin.test_buttons import frame
from tests.helpers import make, named

LIBRARIES = Path(lifelib.__file__).parent / "libraries"
TERM, SAVINGS = "basiclife/basic_term_sample.xlsx", "savings/cash_value_sample.xlsx"
SETTINGS = {"scenarios": 3, "subset": 0, "years": 30, "maturities": "1Y, 10Y"}


def path_zero_rates(scenario):
    """For years 1 to 150. The last curve is held."""
    short = make(**SETTINGS).rates[scenario - 1, :, 0]
    return np.cumprod(1 + np.append(short, np.full(119, short[-1]))) ** (1 / np.arange(1, 151)) - 1


def typed_in(book, target, scenario):
    for (cell,), rate in zip(book["discount_curve"]["C8:C157"], path_zero_rates(scenario)):
        cell.value = rate
    return saved(book, target)


def on_scenario(book, target, scenario):
    named(book, "RS_Scenario")[0][0].value = scenario
    return saved(book, target)


def saved(book, target):
    book.calculation.calcMode = "auto"  # the models come on manual, which LibreOffice would respect
    book.save(target)
    return target


def numbers(path):
    """Every number on the model's first sheet, by cell."""
    sheet = openpyxl.load_workbook(path, data_only=True, read_only=True).worksheets[0]
    return {
        cell.coordinate: cell.value
        for row in sheet.rows
        for cell in row
        if isinstance(cell.value, int | float)
    }


@pytest.mark.thorough
@pytest.mark.parametrize("name", [TERM, SAVINGS])
def test_a_linked_model_equals_one_with_the_rates_typed_in(excel, recalculate, tmp_path, name):
    rates = excel.open(LIBRARIES / name).sheets["discount_curve"]["C8:C157"]
    original = rates.api.Value2
    for sheet in excel.book.sheets:  # the in-memory Excel is slow, and Run model turns them on again
        sheet.api.EnableCalculation = False
    excel.click("add_to_workbook")
    excel.set(**SETTINGS)
    excel.click("generate")
    rates.sheet.api.EnableCalculation = True
    rates.sheet.api.Activate()
    rates.api.Select()
    said = excel.click("link", typed=[1, 1])
    assert "path zero rates from year 1 to 150, with annual compounding, as decimals" in said
    assert "the set ends at year 30" in said and "Linked" in said
    book = openpyxl.load_workbook(excel.app.save(tmp_path / "linked.xlsx"))
    linked = [on_scenario(book, tmp_path / f"linked{each}.xlsx", each) for each in (1, 2, 3)]
    book = openpyxl.load_workbook(LIBRARIES / name)
    typed = [typed_in(book, tmp_path / f"typed{each}.xlsx", each) for each in (1, 2, 3)]
    found = [numbers(path) for path in recalculate(*linked, *typed)]
    assert found[0] != found[1]
    for ours, theirs in zip(found[:3], found[3:]):
        assert ours.keys() == theirs.keys()
        assert_allclose(list(ours.values()), list(theirs.values()), rtol=1e-9, atol=1e-9)
    if name == TERM:
        check_run_model(excel, found[3:])
    excel.click("unlink")
    assert rates.api.Value2 == original and not rates.api.HasFormula


def check_run_model(excel, wanted):
    cell = "F11"
    assert wanted[0][cell] != wanted[1][cell]
    sheet = excel.book.sheets[0]
    sheet.api.Activate()
    sheet[cell].api.Select()
    excel.click("choose_outputs")
    assert excel.click("run_model") == "Ran 3 scenarios."
    assert_allclose(frame(excel, "RS_Result_Values").iloc[:, 1], [each[cell] for each in wanted], rtol=1e-9)

"""Excel's ways with real workbooks: the cloud, protection, data tables and iteration."""

import openpyxl
import pytest

from ratescape.model.link import formulas
from tests.addin.test_linking import flat_model
from tests.model.calc.books import cell
from tests.model.models import linked, written
from tests.model.styles import BASE, VALUE


def test_a_workbook_that_is_open_from_the_cloud_is_not_closed(small, tmp_path):
    book, own = openpyxl.Workbook(), small.book
    book.active["A1"] = "nothing to read"
    book.save(tmp_path / "notes.xlsx")
    small.open(tmp_path / "notes.xlsx").sheets[0]["A2"].value = "unsaved work"
    small.app.workbook.path = "https://firm.example/Documents"
    own.api.Activate()
    small.click("load_curve", tmp_path / "notes.xlsx")
    assert small.api.Workbooks("notes.xlsx").Worksheets(1).Range("A2").Value == "unsaved work"
    assert sum(name == "Open" for name, _ in small.events) == 2  # the new workbook, and the user's own


@pytest.mark.parametrize(
    ("formula", "words"),
    [("=1+1", "Secret hides its formulas"), ("=2*Mine!B1", "Secret depends on the rate")],
)
def test_a_sheet_with_hidden_formulas_stops_a_link_only_if_the_rate_reaches_it(ready, formula, words):
    sheet, secret = flat_model(ready), ready.book.sheets.add("Secret")
    secret["A1"].value = formula
    secret["A1"].api.FormulaHidden = True
    secret.api.Protect()
    sheet.api.Activate()
    said = ready.click("link")
    assert words in said and ("Linked" in said) == (formula == "=1+1")


def test_a_link_from_an_older_excel_is_known_behind_an_at_sign():
    assert formulas.tag_of('=@CHOOSE(1,2,"Link 3 cell 4",A1*B1)') == (3, 4, "=A1*B1")


def test_a_data_table_is_no_use_of_the_rate_and_is_named(tmp_path):
    model = linked(written(tmp_path / "m.xlsx", BASE | {"H1": "=NPV(B1,B5:B19)", "H5": "=TABLE(,B1)"}), "B1")
    assert "data table at Model!H5 varies this rate" in model.said and model["H1"] == pytest.approx(VALUE)


def test_another_workbooks_cell_is_not_this_sheets(tmp_path):
    cells = BASE | {"H1": "=NPV(B1,B5:B19)", "H2": "=1/(1+[Other.xlsx]Model!$B$1)^5"}
    assert cell("H2") not in linked(written(tmp_path / "m.xlsx", cells), "B1").copy.changed


def test_a_button_that_writes_only_our_sheets_leaves_data_tables_alone(ready):
    ready.api.Calculation = 2  # xlCalculationSemiautomatic
    ready.events.clear()
    ready.click("select_subset")
    assert ("Calculate", None) not in ready.events and ready.api.Calculation == 2


@pytest.mark.parametrize("iterates", [False, True])
def test_a_model_that_is_solved_by_iteration_is_not_called_random(ready, iterates):
    sheet = flat_model(ready)
    sheet["C1"].value, ready.api.Iteration = "=RS_Feed_Number+RAND()/2000", iterates
    assert ("a different answer at every calculation" in ready.click("run_model")) != iterates

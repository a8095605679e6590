"""Excel's ways with real workbooks: the cloud, protection, data tables and iteration."""

import openpyxl
import pytest

from addin.excel import native
from addin.excel.live import LiveBook
from addin.excel.live_contents import outline_of
from addin.excel.steps import Steps
from ratescape.model.book import parsing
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


@pytest.mark.thorough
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


@pytest.mark.thorough
@pytest.mark.parametrize("iterates", [False, True])
def test_a_model_that_is_solved_by_iteration_is_not_called_random(ready, iterates):
    sheet = flat_model(ready)
    sheet["C1"].value, ready.api.Iteration = "=RS_Feed_Number+RAND()/2000", iterates
    assert ("a different answer at every calculation" in ready.click("run_model")) != iterates


def test_an_open_workbook_of_the_same_name_is_not_taken_for_the_file(small, tmp_path):
    own = small.book
    for quarter in ("Q3", "Q4"):
        (tmp_path / quarter).mkdir()
        written(tmp_path / quarter / "curve.xlsx", {"A1": "nothing to read"})
    small.open(tmp_path / "Q3" / "curve.xlsx")
    own.api.Activate()
    assert "another workbook called curve.xlsx" in small.click("load_curve", tmp_path / "Q4" / "curve.xlsx")


@pytest.mark.parametrize(
    ("r1c1", "stored"),
    [
        ("=Model!R[-1]C*Rate", "=Model!A1048576*Rate"),
        ('=SUM(Model!R2C[1]:RC3,Funds[C],"RC")', '=SUM(Model!B$2:$C1,Funds[C],"RC")'),
        ("=SUM('R C'!C[2])", "=SUM('R C'!C:C)"),
        ("=Model!R1C2", None),
    ],
)
def test_a_relative_name_is_read_whatever_cell_is_active(r1c1, stored):
    assert parsing.seen_from_first_cell(r1c1) == stored


def test_the_button_sees_a_tables_totals_row_and_a_relative_name(small):
    sheet = small.book.sheets.add("Model")
    sheet["A1"].value = [["Fund"], [5], [7]]
    sheet.api.ListObjects.Add(1, sheet["A1:A3"].api, None, 1).ShowTotals = True
    small.book.api.Names.Add("Above", "=Model!A1048576")
    with small.as_platform():
        outline = outline_of(
            LiveBook(Steps(native.connect(small.book.name, 1), "Ratescape.xlam"), small.book.name)
        )
    assert outline.tables[0].has_totals and outline.tables[0].body.height == 2
    assert outline.names["above"] == "=Model!A1048576"

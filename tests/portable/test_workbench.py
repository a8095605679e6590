"""The shipped workbook, in IronCalc."""

import re
from pathlib import Path

import ironcalc
import openpyxl
import pytest

from ratescape.base.grid import Area
from tests.portable.calculating import spilled
from udfs import portable

ROOT = Path(__file__).parents[2]
SHIPPED = ROOT / "workbook_templates" / "portable.xlsx"


def test_it_uses_every_twin_and_calculates_to_the_values_that_it_stores():
    cells = [cell for row in openpyxl.load_workbook(SHIPPED).active for cell in row if cell.data_type == "f"]
    assert {cell.value.text[1:].partition("(")[0] for cell in cells} == set(portable.twins().values())
    stored, model = (
        openpyxl.load_workbook(SHIPPED, data_only=True).active,
        ironcalc.load_from_xlsx(str(SHIPPED)),
    )
    model.evaluate()
    for cell in cells:
        wanted = [each.value for each in stored[cell.row][cell.column - 1 :] if each.value is not None]
        (calculated,) = spilled(model, Area(cell.row - 1, cell.column - 1, 1, 12))
        if isinstance(wanted[0], str):
            assert str(calculated[0]).upper() == wanted[0].upper()
        else:
            assert calculated == pytest.approx(wanted, rel=1e-10), cell.value.text


def test_it_follows_a_changed_quote():
    model = ironcalc.load_from_xlsx(str(SHIPPED))
    model.set_user_input(0, 6, 3, "0.06")
    model.evaluate()
    assert model.get_cell_value(0, 9, 3) == pytest.approx(1.03**2 - 1)


def test_the_readmes_example_works_in_it():
    (formula,) = re.findall(r"`(=RS\.YTM_TO_SPOT.*?)`", (ROOT / "README.md").read_text(encoding="utf-8"))
    model = ironcalc.load_from_xlsx(str(SHIPPED))
    model.set_user_input(0, 50, 1, formula)
    model.evaluate()
    assert [f"{rate:.3%}" for rate in spilled(model, Area(49, 0, 1, 4))[0]] == ["4.285%", "4.202%", "4.297%"]

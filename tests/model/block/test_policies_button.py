"""A block by the buttons, in the in-memory Excel."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ratescape.sheets.model import Formula
from tests.conftest import SMALL
from tests.helpers import make
from tests.model.block.by_hand import block_by_hand, monthly
from workbook_templates import block, block_values

FACTORS = np.cumprod(1 / (1 + make(**SMALL).rates[:, :3, 0]), axis=1)


def results(ready):
    return np.array(ready["RS_Result_Values"].options(ndim=2).value[1:])[:, 1]


@pytest.mark.thorough
@pytest.mark.parametrize("rounding", ["", pytest.param("+0*BITAND(B2,1)", marks=pytest.mark.thorough)])
def test_a_table_in_the_workbook_is_run_and_the_model_is_left_as_it_was(ready, rounding):
    """The built-in engine lacks the second formula's function, so Excel runs that block."""
    sheet = ready.book.sheets.add("Mine")
    rows = [[year, f"=IF(A{year + 4}>$B$2,0,$B$3)/(1+$B$1)^A{year + 4}"] for year in (1, 2, 3)]
    sheet["A1"].value = [["Interest", 0.04], ["Term", 3], ["Amount", 10], ["Year", "Value"], *rows]
    sheet["D1"].value = [["Reserve", f"=SUM(B5:B7){rounding}"]]
    sheet["G1"].value = [["Term", "Amount"], [2, 100], [3, 50]]
    ready.book.names.add("RS_Outputs", "=Mine!$E$1")
    sheet["B1"].api.Select()
    assert "Linked" in ready.click("link")
    assert "The block has 2 policies" in ready.click("policies", typed=[2, "G1:H3", 1, 1])
    sheet.range("1:1").api.Insert()
    assert "Ran 2 policies on" in ready.click("run_model")
    assert_allclose(results(ready), FACTORS @ [150, 150, 50], rtol=1e-10)
    assert ready["RS_Result_Own_Rates"].value[1][2] == pytest.approx(
        1.04 ** -np.arange(1, 4) @ [150, 150, 50]
    )
    assert sheet["B3:B4"].value == [3, 10] and "Link 1" in sheet["B6"].formula
    assert "Find the tail is for one policy" in ready.click("find_tail")
    assert "the one policy" in ready.click("policies", typed=[4, 1])
    ready.click("run_model")
    assert_allclose(results(ready), FACTORS @ [10, 10, 10], rtol=1e-10)


@pytest.mark.thorough
def test_the_template_goes_to_its_blocks_reserve_by_the_buttons(ready):
    """With 30 policies and two years, since the in-memory Excel is slow."""
    templates = block.sheets(30, 2)
    for each in templates:
        ready.book.sheets.add(each.name)
        for name, area in each.names.items():
            ready.book.names.add(name, "=" + area.address(each.name))
    for each in reversed(templates):
        rows = [
            [cell.text if isinstance(cell, Formula) else cell for cell in row]
            for row in each.cells(each.used)
        ]
        ready.book.sheets[each.name]["A1"].value = rows
    ready.book.sheets[block.NAME].activate()
    for name, button, says in (("Earned", "link", "Linked"), ("Reserve", "choose_outputs", "Reserve")):
        ready[name].api.Select()
        assert says in ready.click(button)
    ready.book.sheets[block.NAME].activate()
    ready.click("policies", typed=[1, "B4", "1..30", 2, "L15:L39", 2, "I4", 4, "B5", 1])
    formulas = ready["Deficiencies"].formula
    assert "Ran 30 policies" in ready.click("run_model")
    right = block_by_hand(block_values.invented(30, 2), monthly(make(**SMALL).rates[:, :, 0], 24))[0]
    assert_allclose(results(ready), right, rtol=1e-10)
    assert ready["Deficiencies"].formula == formulas and ready["Policy"].value == 1

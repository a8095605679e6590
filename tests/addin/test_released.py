"""A workbook that version 0.1.0 made."""

import pytest
from numpy.testing import assert_allclose

from tests.addin.test_buttons import frame
from tests.addin.test_real_excel import RELEASED, offered


@pytest.mark.thorough
def test_it_works_as_it_is_with_the_newer_buttons(excel, tmp_path):
    book = excel.open(RELEASED)
    checksums, setup = (
        [excel[name].value for name in ("RS_Checksum", "RS_Subset_Checksum")],
        excel.snapshot()[0]["RS Setup"],
    )
    sheet = book.sheets.add("Mine")
    sheet["A1"].value = [["Year", "Discount factor"], *([year, 1.04**-year] for year in (1, 2, 3))]
    sheet["B2:B4"].api.Select()
    assert "Linked" in excel.click("link")
    linked = sheet["B2:B4"].value
    assert excel.click("report") == ""
    assert "a subset of 20" in excel.click("select_subset")
    assert "Made 100" in excel.click("generate")
    assert [excel[name].value for name in ("RS_Checksum", "RS_Subset_Checksum")] == checksums
    assert_allclose(excel["RS_Path_Discount"].value[1:4], linked)
    assert "Unlinked" in excel.click("unlink")
    assert "Wrote 20" in excel.click("export_subset", tmp_path / "few.csv")
    assert "Imported 20" in excel.click("import_scenarios", tmp_path / "few.csv")
    assert excel.click("run_model") == "Ran 20 scenarios."
    assert excel.snapshot()[0]["RS Setup"] == setup


@pytest.mark.thorough
def test_it_can_gain_the_newer_settings_and_choices(excel):
    excel.open(RELEASED)
    before = excel["RS_Set_seed"].address
    assert "Added" in excel.click("add_to_workbook")
    assert "tails" in offered(excel, "RS_Set_method") and excel["RS_Set_seed"].address == before
    excel.set(
        interpolation="linear_par", method="tails", scenarios=12, subset=4, years=2, maturities="1Y, 5Y"
    )
    excel.click("generate")
    assert (
        "probability" in frame(excel, "RS_Subset_Table")
        and excel["RS_Run_Interpolation"].value == "linear_par"
    )
    assert "already" in excel.click("add_to_workbook")

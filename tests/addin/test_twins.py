"""The VBA that other tests replace with Python twins does what they do."""

import re

import pytest

from tests.excel.app import Excel, built_modules
from tests.excel.twins import BODIES


@pytest.mark.parametrize("platform", ["win32", "darwin"])
@pytest.mark.thorough
def test_the_whole_vba_and_its_twins_leave_the_same_workbook(platform, tmp_path):
    (tmp_path / "é =1.csv").write_text("Date,1Y,10Y\n2024-12-31,4%,5%")
    found = []
    for whole_vba in (True, False):
        excel = Excel(platform, whole_vba)
        excel.click("new_scenarios")
        excel.set(scenarios=3, subset=2, years=2, maturities="1Y, 10Y")
        said = [excel.click("load_curve", tmp_path / "é =1.csv"), excel.click("generate")]
        for spoiled in ("=1/0", "=1=1", "é\\"):
            excel.set(seed=spoiled)
            excel.book.app.calculate()
            said.append(excel.click("generate"))
        cells, names = excel.snapshot()
        del cells["RS Run"]  # it has the time
        found.append((said, cells, names))
    assert found[0] == found[1]
    assert found[0][0][1].startswith("Made 3 scenarios") and "'#DIV/0!'" in found[0][0][2]


def test_each_twin_stands_for_a_procedure_that_the_vba_has():
    source = "\n".join(built_modules().values())
    assert not [name for name in BODIES if not re.search(rf"(Function|Sub) {name}\(", source)]


@pytest.mark.thorough
def test_the_whole_vba_and_its_twins_list_the_same_names():
    listed = []
    for whole_vba in (True, False):
        excel = Excel(whole_vba=whole_vba)
        excel.click("new_scenarios")
        excel.book.names.add("Zoë", "='RS Setup'!B$2")
        book = excel.app.application.vba_get("ActiveWorkbook")
        listed.append(
            [excel.app.interpreter.run(name, [book]).lower() for name in ("OurNamesOf", "AllNamesOf")]
        )
    assert listed[0] == listed[1] and "rs_format" in listed[0][0] and "zo\\00eb" in listed[0][1]

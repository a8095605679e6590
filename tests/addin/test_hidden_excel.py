"""The hidden Excel, on the in-memory one."""

import zipfile

import pytest
import xlwings

from addin.excel import native
from addin.excel.hidden import Bridge, HiddenExcel
from tests.model.models import edited_xml, fed, written


def test_the_hidden_excel_opens_without_macros_and_reads_errors(excel, tmp_path):
    excel.app.add_workbook()
    path = written(tmp_path / "model.xlsx", {"A1": 1, "B1": "=1/A1", "B2": "=A1>0"})
    with excel.as_platform():
        hidden = HiddenExcel(excel.book.app)
        hidden.open(str(path), macros=False)
        rows = [hidden.run([["Model", 0, 0, [[each]]]], [["Model", 0, 1, 3, 1]], "") for each in (4.0, 0.0)]
    assert rows == [[0.25, True, ""], [{"error": "#DIV/0!"}, False, ""]]
    assert excel.api.AutomationSecurity == 3


@pytest.fixture
def bridge(excel, tmp_path):
    """It has a model open. `said` has its answers, and `killed` the processes that it ended."""
    excel.app.add_workbook()
    path = edited_xml(
        written(tmp_path / "model.xlsx", {"A1": 1, "B1": "=A1*2"}),
        lambda name, text: text.replace("<calcPr", '<calcPr iterate="1" iterateCount="7" iterateDelta="0.5"'),
    )
    with excel.as_platform():
        said, killed = [], []
        made = Bridge(said.append, killed.append)
        made.said, made.killed = said, killed
        made.start(lambda: xlwings.App(impl=native.connect(excel.book.name, 1).app))
        made.answer({"do": "open", "path": str(path), "macros": False})
        assert "result" in said[-1], said
        yield made


def test_iteration_is_set_from_the_file_and_an_excel_with_only_our_workbooks_is_ended(bridge, excel):
    assert (excel.api.Iteration, excel.api.MaxIterations, excel.api.MaxChange) == (True, 7, 0.5)
    bridge.end()
    assert bridge.killed == [bridge.said[0]["process"]]


@pytest.mark.parametrize("is_still_answering", [True, False])
def test_an_excel_in_which_the_user_has_opened_a_workbook_is_never_killed(
    bridge, excel, tmp_path, is_still_answering
):
    excel.open(written(tmp_path / "mine.xlsx", {"A1": "unsaved work"}))
    if is_still_answering:
        bridge.end()
        assert "model.xlsx" not in (names := [book.name for book in excel.book.app.books])
        assert "mine.xlsx" in names and excel.api.UserControl
        settings = (excel.api.Calculation, excel.api.Iteration, excel.api.AutomationSecurity)
        assert settings == (-4105, False, 1) and excel.api.EnableEvents and excel.api.DisplayAlerts
    else:
        bridge.answer({"do": "run", "sets": [], "reads": [], "macro": ""})
        bridge.kill()
    assert not bridge.killed and {"process": 0} in bridge.said


def test_a_call_that_excel_turns_away_is_made_again(bridge, excel):
    excel.turns_away = 3
    bridge.answer(
        {"do": "run", "sets": [["Model", 0, 0, [[4.0]]]], "reads": [["Model", 0, 1, 1, 1]], "macro": ""}
    )
    assert bridge.said[-1] == {"result": [8.0]} and not excel.turns_away


def test_an_excel_that_does_not_start_says_why():
    def unlicensed():
        raise OSError("Server execution failed")

    said = []
    made = Bridge(said.append, said.append)
    made.start(unlicensed)
    made.answer({"do": "open"})
    made.end()
    assert said == [{"lost": "it could not be started: Server execution failed"}]


def test_the_copy_has_no_password_to_modify(tmp_path):
    path = edited_xml(
        written(tmp_path / "model.xlsx", {"A1": 1}),
        lambda name, text: text.replace(
            "<workbookPr", '<fileSharing reservationPassword="CC3D"/><workbookPr'
        ),
    )
    (tmp_path / "copy.xlsx").write_bytes(fed(path).document().content)
    books = [zipfile.ZipFile(each).read("xl/workbook.xml") for each in (path, tmp_path / "copy.xlsx")]
    assert [b"fileSharing" in each for each in books] == [True, False]

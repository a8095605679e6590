"""One suite of the jobs, on every host that can run here."""

from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from addin.excel import native
from addin.excel.host import OpenWorkbook
from addin.excel.live import LiveBook
from addin.excel.steps import Steps
from addin.selftest import checks
from ratescape.base.errors import RatescapeError
from ratescape.base.types import silent
from ratescape.curves import par, spot
from ratescape.model import feeding, in_place, outputs
from ratescape.model.evaluators import installed
from ratescape.model.link import linking, unlinking
from ratescape.model.link.answering import Answering
from ratescape.model.link.questions import Questions
from tests.helpers import settings_of
from tests.model.calc.books import cell, ref
from tests.model.models import as_cells, column, fed, scenarios, written

SET = {"scenarios": 24, "years": 3, "maturities": "1Y, 5Y, 10Y, 30Y"}
TERMS, CURVES = np.array([1.0, 5, 10, 30]), scenarios(**SET).rates[0]
FACTORS = np.cumprod(1 / (1 + scenarios(**SET).rates[:, :3, 0]), axis=1)
HOSTS = [
    "builtin",
    pytest.param("libreoffice", marks=[pytest.mark.thorough, pytest.mark.posix]),
    pytest.param("open workbook", marks=pytest.mark.thorough),
]
find = installed.find


@pytest.fixture(params=HOSTS)
def opened(request, tmp_path, monkeypatch):
    """Opens a model that has the feed and its scenarios."""
    monkeypatch.setattr(installed, "find", find)

    def book(cells):
        copy = fed(written(tmp_path / "model.xlsx", cells), **SET)
        copy.write(feeding.Sets(scenarios(**SET), None, False, settings_of(), []).tables())
        copy.mark_unread(())
        if request.param != "open workbook":
            copy.calculate_with(request.getfixturevalue("office") if request.param == "libreoffice" else None)
            return copy
        (tmp_path / "open.xlsx").write_bytes(copy.document().content)
        excel = request.getfixturevalue("excel")
        name = excel.open(tmp_path / "open.xlsx").name
        stack.enter_context(excel.as_platform())
        live = LiveBook(Steps(native.connect(name, 1), "Ratescape.xlam"), name)
        stack.enter_context(live.busy())
        return OpenWorkbook(live)

    with ExitStack() as stack:
        yield book


def link(book, place, *answers):
    linking.link(book, Questions(Answering(answers, True)), ref(place))
    return list(book.calculated(ref(place).cells()).values())


@pytest.mark.parametrize(
    ("answers", "wanted"),
    [
        (["par", "semiannual"], lambda curve, terms: par.par_at(TERMS, curve, terms)),
        (["forward", "1"], lambda curve, terms: spot.forward_rate(TERMS, curve, [0, *terms[:-1]], terms)),
    ],
)
def test_a_curve_at_one_date_in_a_row(opened, answers, wanted):
    terms = np.array([0.5, 1.25, 7, 35])
    book = opened(as_cells([["Term in years", *terms.tolist()], ["Rate", 0.04, 0.04, 0.04, 0.04]]))
    assert_allclose(link(book, "B2:E2", "at one date", 2, *answers), wanted(CURVES[2], terms), rtol=1e-10)


def test_the_path_rolls_over_between_steps_and_past_the_end(opened):
    book = opened(as_cells(column("Year", [0, 1.5, 3, 5], "Mine", [None] * 4)))
    first, second, third, last = 1 + CURVES[:, 0]
    wanted = 1 / np.array([1, first * second**0.5, first * second * third, first * second * third * last**2])
    assert_allclose(link(book, "B2:B5", "Path discount"), wanted, rtol=1e-12)


@pytest.mark.parametrize(
    ("labels", "answer", "steps"),
    [(["Year 1", "Year 2", "Year 3"], 2, [1, 2, 3]), ([2026, 2028, 2029], 2026, [0, 2, 3])],
)
def test_one_maturity_against_each_kind_of_time(opened, labels, answer, steps):
    book = opened(as_cells(column("Year", labels, "10Y spot", [0.04] * 3)))
    assert_allclose(link(book, "B2:B4", "One maturity", "10Y", answer), CURVES[steps, 2], rtol=1e-12)


def test_a_link_that_fails_its_proof_is_undone(opened):
    book = opened(as_cells(column("Year", [1, 2, 3], "Discount factor", [0.9709, 0.9380, 0.9019])))
    with pytest.raises(RatescapeError, match=r"failed a check.*Model!B2 gave 1, and should give 0\.9709"):
        link(book, "B2:B4", "The start of", "yes")
    assert book.entries(*ref("B2:B4")) == ["n0.9709", "n0.938", "n0.9019"] and "rs_link_1" not in book.names


def test_a_flat_rate_on_two_sheets_is_linked_run_searched_and_unlinked(opened):
    cells = {"B1": 0.04, "A2:A5": ["Year", 1, 2, 3], "B3:B5": "=100/(1+$B$1)^A3", "C1": "=SUM(B3:B5)"}
    book = opened(cells | {"'Member''s'!A1:C1": [5, 6, 7], "'Member''s'!A2": "=NPV(Model!B1,A1:C1)"})
    places = [ref("B1:C5"), ref("'Member''s'!A2")]
    before = [book.entries(*each) for each in places]
    outputs.choose(book, [ref("C1"), places[1]])
    link(book, "B1")
    in_place.run_model(book, Path("model.xlsx"), Answering([], True), silent)
    right = FACTORS @ [[100, 5], [100, 6], [100, 7]]
    assert_allclose([row[1:] for row in book.named("RS_Result_Values").rows][1:], right, rtol=1e-10)
    assert book.calculated([cell("C1")])[cell("C1")] == pytest.approx(right[0, 0])
    in_place.find_tail(book, Path("model.xlsx"), Answering([], True), silent)
    assert book.named("RS_Result_Tail_Bound").first() == pytest.approx(right[:, 0].max())
    unlinking.unlink(book, Answering([], True))
    assert [book.entries(*each) for each in places] == before


def test_a_copy_keeps_what_it_does_not_change(tmp_path):
    path = written(tmp_path / "model.xlsx", {"A1": " <a> & b ", "B1": 0.04, "B2": "=B1*2", "C1": True})
    book = openpyxl.load_workbook(path)
    book.active["B2"].number_format = "0.0%"
    book.active.merge_cells("E1:F1")
    book.save(path)
    copy = fed(path, **SET)
    copy.enter({cell("B2"): "=B1*3", cell("D9"): "'=text"})
    path.write_bytes(copy.document().content)
    sheet = openpyxl.load_workbook(path)["Model"]
    assert [sheet[each].value for each in ("A1", "B2", "C1", "D9")] == [" <a> & b ", "=B1*3", True, "=text"]
    assert (sheet["B2"].number_format, sheet["D9"].data_type, str(sheet.merged_cells)) == (
        "0.0%",
        "s",
        "E1:F1",
    )


@pytest.mark.thorough
def test_the_self_tests_run_in_a_hidden_program(libreoffice, monkeypatch, tmp_path):
    monkeypatch.setattr(installed, "find", lambda engine: libreoffice)
    assert checks.hidden_excel(SimpleNamespace(folder=tmp_path)).startswith("LibreOffice")

"""An owner who accepts every suggestion gets the right link, or a refusal and an untouched workbook."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyopenvba.exceptions import VBARuntimeError

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, areas_of
from ratescape.links import scenario
from ratescape.links.interview import Instead, Interview
from ratescape.links.references import Cell, ExcelTable, Formulas
from tests.addin.test_linking import curves, model
from tests.excel.app import NO
from tests.helpers import on_both

ACCEPT = [None] * 9
SHORT = curves()[:, 0]
"""The 1-year rate of the scenario on the feed."""


def discount(times):
    """By hand, rolling over at the 1-year rate. The last curve is held."""
    grown = np.cumsum(np.log1p(np.append(SHORT, [SHORT[-1]] * 60)))
    return np.exp(-np.interp(times, np.arange(grown.size + 1), np.append(0, grown)))


class Owner:
    """Accepts every suggestion, over a model that is rows of cells. `formulas` are by address."""

    def __init__(self, rows, formulas=()):
        self.rows, self.asked = rows, []
        self.formulas = Formulas({Cell("S", *area(at)[:2]): text for at, text in dict(formulas).items()}, {})

    def choose(self, question, choices, suggested=None):
        self.asked.append(question)
        return suggested

    def text(self, question, suggested=""):
        self.asked.append(question)
        return suggested

    def point(self, question):
        return None

    def read(self, sheet, block):
        rows = [[*row, *[None] * block.right] for row in self.rows[block.top : block.bottom]]
        return [
            [float(each) if type(each) is int else each for each in row[block.left : block.right]]
            for row in rows
        ]

    def shows_percent(self, sheet, cell):
        return False

    def meaning(self, block):
        shown = scenario.Scenario.earning(np.arange(4.0), np.log1p(SHORT))
        try:
            return Interview(self, self, "S", block, None, shown).meaning()
        except Instead as other:
            return self.meaning(other.block)


def area(address):
    return areas_of("", f"=S!{address}")[0][1]


def column(label, labels, heading, values):
    return [[label, heading], *map(list, zip(labels, values))]


def earned(times):
    return (discount(times[:-1]) / discount(times[1:])) ** (1 / np.diff(times)) - 1


YEARS, MONTHS = [1, 2, 3], np.arange(4) / 12
COLUMNS = {
    "start of year": (
        column("Year", YEARS, "Discount factor (start of year)", [1, 0.9615, 0.9246]),
        discount([0, 1, 2]),
    ),
    "end of year": (column("Year", YEARS, "v", [0.9615, 0.9246, 0.889]), discount(YEARS)),
    "mid-year": (
        column("Year", YEARS, "Discount factor", [1.04 ** (0.5 - t) for t in YEARS]),
        discount([0.5, 1.5, 2.5]),
    ),
    "a heading that misleads": (column("Year", YEARS, "DF, end", [1, 0.9615, 0.9246]), discount([0, 1, 2])),
    "ages": (column("Age", [65, 66, 67], "Discount factor", [1, 0.9615, 0.9246]), discount([0, 1, 2])),
    "ages, in arrears": (column("Age", [65, 66, 67], "", [0.9615, 0.9246, 0.889]), discount(YEARS)),
    "no labels": (column(None, [None] * 3, "", [1, 0.9615, 0.9246]), discount([0, 1, 2])),
    "months with no labels": (
        column(None, [None] * 3, "", [1.04 ** (-t / 12) for t in YEARS]),
        discount(MONTHS[1:]),
    ),
    "quarters": (
        column("Quarter", YEARS, "", [1.05 ** (0.25 - t / 4) for t in YEARS]),
        discount([0, 0.25, 0.5]),
    ),
    "later years": (column("Year", [5, 6, 7], "Factor", [1.04**-t for t in (5, 6, 7)]), discount([5, 6, 7])),
    "uneven years": (column("Year", [1, 2, 5], "Factor", [1.04**-t for t in (1, 2, 5)]), discount([1, 2, 5])),
    "a sloping curve": (column("Year", YEARS, "Discount factor", [0.9709, 0.9380, 0.9019]), discount(YEARS)),
    "the same, mid-year": (
        column("Year", YEARS, "Discount factor", [0.9853, 0.9543, 0.9198]),
        discount([0.5, 1.5, 2.5]),
    ),
    "calendar years": (
        column("", ["2027E", "2028E", "FY29"], "Factor", [0.9615, 0.9246, 0.889]),
        discount(YEARS),
    ),
    "accumulation": (column("Year", YEARS, "", [1.04, 1.0816, 1.1249]), 1 / discount(YEARS)),
    "forward rates": (column("Year", YEARS, "Forward rate", [0.04] * 3), SHORT[:3]),
    "by calendar year": (column("", ["FY27", "FY28", "FY29"], "Earned rate", [0.04] * 3), SHORT[:3]),
    "by age": (column("Age", [65, 66, 67], "Interest", [0.04] * 3), SHORT[:3]),
    "a month's own": (
        column("Month", YEARS, "Interest per month", [0.0033] * 3),
        (1 + earned(MONTHS)) ** (1 / 12) - 1,
    ),
    "a year's, by month": (column("Month", YEARS, "Interest", [0.04] * 3), earned(MONTHS)),
    "small percentages": (column("Year", YEARS, "Rate (%)", [0.10, 0.10, 0.12]), 100 * SHORT[:3]),
    "zero rates": (
        column("Year", YEARS, "Spot", [0.03, 0.035, 0.04]),
        discount(YEARS) ** (-1 / np.array(YEARS)) - 1,
    ),
    "inflation": (column("Year", YEARS, "Inflation", [0.025] * 3), SHORT[:3] + round(0.025 - SHORT[0], 4)),
}


@pytest.mark.parametrize("name", COLUMNS)
@pytest.mark.parametrize("across", [False, True])
def test_the_numbers_and_the_labels_give_the_link(name, across):
    rows, wanted = COLUMNS[name]
    owner = Owner(list(map(list, zip(*rows))) if across else rows)
    meaning = owner.meaning(area("B2:D2" if across else "B2:B4"))
    assert_allclose(
        scenario.values(meaning, scenario.Scenario.earning(np.arange(4.0), np.log1p(SHORT))).ravel(), wanted
    )
    assert len(owner.asked) <= 2 + (name == "small percentages")


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("=1/(1+B{0})^A{0}", "path zero rates from year 1 to 3, with annual"),
        ("=EXP(-B{0}*A{0})", "path zero rates from year 1 to 3, with continuous"),
        ("=C{1}/(1+B{0})", "the rate earned over each period from year 0 to 3, with annual"),
        ("=D{0}*(1+B{0}/100)", "as percent"),
    ],
)
def test_the_formulas_that_use_a_rate_say_what_it_is(formula, words):
    uses = {f"C{row}": formula.format(row, row - 1) for row in (2, 3, 4)}
    assert words in str(Owner(column("Year", YEARS, "Rate", [0.04] * 3), uses).meaning(area("B2:B4")))


def test_a_rate_beside_year_0_that_nothing_uses_is_left_out():
    owner = Owner(column("Year", [0, 1, 2], "Earned", [0.04] * 3), {"C3": "=C2/(1+B3)", "C4": "=C3/(1+B4)"})
    assert [each.years for each in owner.meaning(area("B2:B4")).starts] == [0, 1]


@pytest.mark.parametrize(
    "rows",
    [
        column("", [None] * 3, "", [1, 1 / 1.01, 1 / 1.0201]),  # 1% a year, or a quarter, or a month
        column("Year", YEARS, "Rate (%)", [0.04] * 3),
        column("Year", YEARS, "Discount factor", [0.97, 0.9, 0.85]),  # mid-year, or a steep curve
        column("t", list(range(1, 13)), "Earned", [0.04] * 12),
    ],
)
def test_where_the_evidence_is_even_the_suggestion_is_to_stop(rows):
    with pytest.raises(RatescapeError, match="Nothing was linked"):
        Owner(rows).meaning(Area(1, 1, len(rows) - 1))


def test_references_are_found_however_they_are_written():
    text = "=Rate*'My [x] sheet'!$B$1+SUM(Other!A:A,[@[Net flow]],Flows[Year])&\"C9\"&LOG10(D4)"
    table = ExcelTable("Flows", "S", area("F2:G9"), ["Year", "Net flow"])
    found = Formulas({(cell := Cell("S", 3, 6)): text}, {"rate": "=Inputs!$C$3"}, [table]).references(cell)
    assert [each.area.place(each.sheet) for each in found] == [
        *("Inputs!C3", "My [x] sheet!B1", "Other!A1:A1048576", "S!G4", "S!F2:F9", "S!D4"),
    ]


@pytest.mark.parametrize("name", ["mid-year", "ages", "accumulation", "a month's own", "small percentages"])
def test_excel_shows_it_and_proves_it(ready, name):
    rows, wanted = COLUMNS[name]
    sheet = model(ready, rows, "B2:B4")
    sheet["D1"].value = "=SUM(B2:B4)"
    ready.book.names.add("RS_Outputs", "=Mine!$D$1")
    said = ready.click("link", typed=ACCEPT)
    assert_allclose(sheet["B2:B4"].value, wanted, rtol=1e-10)
    assert f"Mine!B4: was {rows[3][1]:.6g}, will be {wanted[2]:.6g}" in said
    assert ("WARNING" in said) == (name == "small percentages")
    assert "the linked cells and 1 output are what they were" in ready["RS_Proof_1"].value


@pytest.mark.thorough
def test_a_margin_is_kept_where_the_user_can_change_it_and_outlasts_a_new_run(ready):
    rows = [["Year", "Gilt", "Earned"], *([year, 0.04, f"=B{year + 1}+0.015"] for year in YEARS)]
    sheet = model(ready, rows, "C2:C4")
    assert "Linked Mine!B2:B4" in ready.click("link", typed=ACCEPT)
    assert_allclose(sheet["C2:C4"].value, SHORT[:3] + 0.015)
    ready.click("unlink")
    sheet["C2:C4"].api.Select()
    assert "plus a margin of 1.500%" in ready.click("link", typed=[2, *ACCEPT])
    assert_allclose(sheet["C2:C4"].value, SHORT[:3] + 0.015)
    floor = float(np.median(SHORT[:3])) - 0.01
    ready["RS_Margin_1"].value, ready["RS_Floor_1"].value = "=-1%", floor
    ready.click("select_subset")
    assert_allclose(sheet["C2:C4"].value, np.maximum(SHORT[:3] - 0.01, floor))
    assert ready["RS_Margin_1"].formula == "=-1%" and "what they were" in ready["RS_Proof_1"].value


@pytest.mark.parametrize(("labels", "typed"), [("A", ACCEPT), ("M", ["M2:M4", *ACCEPT])])
def test_labels_far_away_are_found_or_pointed_at(ready, labels, typed):
    sheet = model(ready, [[None]], "K2:K4")
    sheet[f"{labels}1"].value = [["Year"], [1], [2], [3]]
    sheet["K1"].value = [["Forward rate"], [0.04], [0.04], [0.04]]
    assert "Linked" in ready.click("link", typed=typed)
    assert_allclose(sheet["K2:K4"].value, SHORT[:3])


def test_a_link_that_fails_its_proof_is_undone(ready):
    sheet = model(ready, column("Year", YEARS, "Discount factor", [0.9709, 0.9380, 0.9019]), "B2:B4")
    before = ready.snapshot()[0]["Mine"]
    said = ready.click("link", typed=[3])  # that the first is for today
    assert "failed its proof" in said and "Mine!B2 gave 1, and should give 0.9709" in said
    assert ready.snapshot()[0]["Mine"] == before and "RS_Link_1" not in ready.book.names
    assert sheet["B2"].value == 0.9709


@pytest.mark.parametrize("can_stop_filling", [True, False])
def test_a_tables_other_rows_are_left_alone(ready, can_stop_filling):
    sheet = model(ready, column("Year", [1, 2, 3, 4], "Forward rate", [None] * 4), "B2:B3")
    sheet.api.ListObjects.Add(1, sheet["A1:B5"].api, None, 1)
    ready.has_auto_correct = can_stop_filling
    said = ready.click("link", typed=ACCEPT)
    assert ("Linked" if can_stop_filling else "other rows of the Table") in said
    assert sheet["B2:B5"].value == (
        [*map(pytest.approx, SHORT[:2]), None, None] if can_stop_filling else [None] * 4
    )
    assert ready.auto_correct["AutoFillFormulasInLists"] is True


FLOWS, AT = np.array([100.0, 0, 300, 400]), np.arange(1, 5)
FLAT = {
    "factors": ("=1/(1+$B$1)^A{0}", discount(AT)),
    "present values": ("=B{0}/(1+$B$1)^A{0}", FLOWS * discount(AT)),
    "a chain": ("=IF(A{0}=1,1,C{1})/(1+$B$1)", discount(AT)),
    "a chain of v": ("=IF(A{0}=1,1,C{1})*$D$1", discount(AT)),
    "powers of v": ("=B{0}*$D$1^(A{0}-0.5)", FLOWS * discount(AT - 0.5)),
    "powers of the first": ("=IF(A{0}=1,1/(1+$B$1),0)", discount(AT)),
    "a divisor": ("=(1+Rate)^A{0}", 1 / discount(AT)),
    "monthly": ("=1/(1+$B$1/12)^(12*A{0})", discount(AT)),
    "continuous": ("=EXP(-$B$1*A{0})", discount(AT)),
}


def flat_model(excel, formula):
    rows = [
        ["Interest", 0.04, "v", "=1/(1+B1)" if "$D$1" in formula else None],
        ["Year", "Flow", "Factor", "Twice"],
    ]
    rows += [
        [int(t), flow, formula.format(t + 2, t + 1), f"=2*C{t + 2}"] for t, flow in zip(AT, FLOWS.tolist())
    ]
    sheet = model(excel, [[None]], "B1")
    excel.book.names.add("Rate", "=Mine!$B$1")
    sheet["A1"].value = rows
    return sheet


@pytest.mark.parametrize("name", FLAT)
def test_the_discounting_on_a_flat_rate_follows_the_path(ready, name):
    formula, wanted = FLAT[name]
    sheet = flat_model(ready, formula)
    if name == "powers of the first":
        sheet["C3"].value = [["=1/(1+B1)"], ["=C3*$C$3"], ["=C4*$C$3"], ["=$C$3^A6"]]
    before = ready.snapshot()[0]["Mine"]
    said = ready.click("link")
    assert "Linked" in said and "are what typing it in gives" in said
    assert_allclose(sheet["C3:D6"].value, np.outer(wanted, [1, 2]), rtol=1e-10)
    assert sheet["B1"].value == 0.04 and sheet["D3"].formula == "=2*C3"
    if name == "present values":
        sheet["B4"].value = 200  # it had no cash flow to show its date by
        assert sheet["C4"].value == pytest.approx(200 * discount(2))
        sheet["B4"].value = 0
        assert "Unlinked" in ready.click("unlink") and ready.snapshot()[0]["Mine"] == before


def test_a_flat_rate_on_many_sheets_is_one_link_and_one_unlink(ready):
    first = flat_model(ready, "=1/(1+$B$1)^A{0}")
    for number in range(3):
        sheet = ready.book.sheets.add(f"Member's {number}")
        sheet["A1"].value = [[0, 1, 2], [f"=(1+Mine!$B$1)^-{letter}1" for letter in "ABC"]]
    before = {name: cells for name, cells in ready.snapshot()[0].items() if not name.startswith("RS ")}
    first.api.Activate()
    assert "in 10 cells" in ready.click("link")
    assert_allclose(sheet["A2:C2"].value, discount([0, 1, 2]))
    ready["RS_Margin_1"].value = 0.01
    assert_allclose(sheet["A2:C2"].value, discount([0, 1, 2]) / 1.01 ** np.arange(3))
    assert "is linked already" in ready.click("link")
    ready.click("unlink")
    assert {name: ready.snapshot()[0][name] for name in before} == before


@pytest.mark.parametrize("term", [None, 0])
@pytest.mark.thorough
def test_other_uses_are_named_and_offered_a_level_rate(ready, term):
    sheet = flat_model(ready, "=1/(1+$B$1)^A{0}")
    sheet["F1"].value = [["=NPV(B1,B3:B6)"], ["=100*(1+B1)"], ["=(F2+100)*(1+B1)"]]
    ready.book.names.add("RS_Outputs", "=Mine!$F$1,Mine!$D$6")
    said = ready.click("link", typed=[term])
    assert "cannot follow a scenario's path: Mine!F1:F3" in said and "Linked" in said
    level = 0.04 if term == 0 else discount(4) ** -0.25 - 1
    assert sheet["F1"].value == pytest.approx(FLOWS @ (1 + level) ** -AT)
    assert_allclose(sheet["C3:C6"].value, discount(AT))
    ready.click("unlink")
    assert (sheet["B1"].formula, sheet["C3"].formula) == ("0.04", "=1/(1+$B$1)^A3")


def test_a_backward_recursion_is_not_taken_for_discounting_from_today(ready):
    sheet = flat_model(ready, "=0")
    sheet["C3"].value = [[f"=(B{row}+C{row + 1})/(1+$B$1)"] for row in range(3, 7)]
    assert "cannot follow a scenario's path: Mine!C3:C6" in ready.click("link")


def test_discounting_that_is_hidden_from_the_references_is_never_taken_twice(ready):
    flat_model(ready, "=IF(A{0}=1,1,OFFSET(A{0},-1,2))/(1+$B$1)")
    before = ready.snapshot()[0]["Mine"]
    assert "failed its proof" in ready.click("link", typed=ACCEPT)
    assert ready.snapshot()[0]["Mine"] == before


@on_both
@pytest.mark.parametrize("fault", ["declined", "refused", "killed"])
def test_the_rate_is_put_back_whatever_happens(ready, fault):
    sheet = flat_model(ready, "=1/(1+$B$1)^A{0}")
    before, ready.answer = ready.snapshot(), NO

    def spoil(name, _):
        if name == "Calculate" and sheet["B1"].api.Value2 != 0.04:
            ready.on_event = None
            if fault == "killed":
                ready.kill_python()
            raise VBARuntimeError(1004, "Excel is busy")

    ready.on_event = None if fault == "declined" else spoil
    ready.click("link")
    assert ready.snapshot() == before

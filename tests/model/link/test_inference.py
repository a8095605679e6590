"""An owner who accepts every suggestion gets the right link, or a refusal and an untouched workbook."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area
from ratescape.model.link import scenario
from ratescape.model.link.interview import Instead, Interview
from ratescape.model.link.questions import Questions
from tests.model import models
from tests.model.calc.books import book, ref
from tests.model.models import as_cells, column, linked, written

SHORT = models.SHORT[:4]


def discount(times):
    return models.discount(times, np.append(SHORT, [SHORT[-1]] * 60))


class Owner:
    """Accepts every suggestion, over a model that is rows of cells. `formulas` are by address."""

    def __init__(self, rows, formulas=()):
        self.rows, self.asked = rows, []
        self.contents = book(as_cells(rows) | dict(formulas))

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
            return Interview(Questions(self), self, self.contents, "Model", block, None, shown).meaning()
        except Instead as other:
            return self.meaning(other.place.area)


def area(address):
    return ref(address).area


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


@pytest.mark.parametrize("name", ["mid-year", "ages", "accumulation", "a month's own"])
def test_the_link_shows_it_and_proves_it(tmp_path, name):
    rows, wanted = COLUMNS[name]
    path = written(tmp_path / "model.xlsx", as_cells(rows) | {"D1": "=SUM(B2:B4)"})
    model = linked(
        path, "B2:B4", ["D1"], meaning="accept=checks" * ("month" in name)
    )  # all in the first step
    assert_allclose(model["B2:B4"], wanted, rtol=1e-10)
    assert f"Model!B4: was {rows[3][1]:.6g}, will be {wanted[2]:.6g}" in model.said
    assert "the linked cells and 1 output are what they were" in model.proof


def test_rates_far_from_the_scenarios_get_a_suggestion_to_stop(tmp_path):
    with pytest.raises(RatescapeError, match=r"(?s)suggests that you stop.*WARNING"):
        linked(written(tmp_path / "model.xlsx", as_cells(COLUMNS["small percentages"][0])), "B2:B4")


def test_labels_far_away_can_be_named(tmp_path):
    cells = {"K1:K4": ["Forward rate", 0.04, 0.04, 0.04], "M1:M4": ["Year", 1, 2, 3]}
    assert_allclose(
        linked(written(tmp_path / "m.xlsx", cells), "K2:K4", answers=["M2:M4"])["K2:K4"], SHORT[:3]
    )


FLOWS, AT = np.array([100.0, 0, 300, 400]), np.arange(1, 5)
FLAT = {
    "a chain": ({"C3:C6": "=IF(A3=1,1,C2)/(1+$B$1)"}, discount(AT)),
    "a chain of v": ({"D1": "=1/(1+B1)", "C3:C6": "=IF(A3=1,1,C2)*$D$1"}, discount(AT)),
    "a chain by OFFSET": ({"C3:C6": "=IF(A3=1,1,OFFSET(A3,-1,2))/(1+$B$1)"}, discount(AT)),
    "powers of v": ({"D1": "=1/(1+B1)", "C3:C6": "=B3*$D$1^(A3-0.5)"}, FLOWS * discount(AT - 0.5)),
    "powers of the first": ({"C3": "=1/(1+B1)", "C4:C5": "=C3*$C$3", "C6": "=$C$3^A6"}, discount(AT)),
    "a divisor": ({"C3:C6": "=(1+Rate)^A3"}, 1 / discount(AT)),
    "monthly": ({"C3:C6": "=1/(1+$B$1/12)^(12*A3)"}, discount(AT)),
    "continuous": ({"C3:C6": "=EXP(-$B$1*A3)"}, discount(AT)),
}


@pytest.mark.parametrize("name", FLAT)
def test_factors_on_a_flat_rate_are_the_paths_and_are_taken_once(tmp_path, name):
    cells, wanted = FLAT[name]
    given = {"B1": 0.04, "A2:A6": ["Year", 1, 2, 3, 4], "B3:B6": FLOWS.tolist(), "D3:D6": "=2*C3"}
    model = linked(written(tmp_path / "model.xlsx", given | cells, {"Rate": "=Model!$B$1"}), "B1")
    assert_allclose(model["C3:D6"], np.outer(wanted, [1, 2]).ravel(), rtol=1e-10)
    assert model["B1"] == 0.04 and model.copy.entries(*ref("D3")) == ["=2*C3"]


LINKS = {
    "returns": (column("Year", YEARS, "Equity return", [0.07] * 3), lambda us: us[1:] / us[:-1] - 1),
    "percent": (column("Year", YEARS, "US, %", [7] * 3), lambda us: 100 * (us[1:] / us[:-1] - 1)),
    "index": (
        column("Year", [0, 1, 2], "Stock index", [250, "=B2*1.07", "=B3*1.07"]),
        lambda us: 250 * us[:3],
    ),
    "from year 1": (column("Year", YEARS, "US fund", [100, 107, 114.49]), lambda us: 100 * us[:3]),
    "grown already": (column("Year", YEARS, "US fund", [107, 114.49, 122.5043]), lambda us: 100 * us[1:]),
}


@pytest.mark.parametrize("name", LINKS)
def test_link_offers_a_fund(tmp_path, name):
    rows, wanted = LINKS[name]
    model = linked(written(tmp_path / "model.xlsx", as_cells(rows)), "B2:B4", funds="US, MONEY", years=3)
    assert_allclose(model["B2:B4"], wanted(models.scenarios(funds="US", years=3).series["US"][0]))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (column("Year", YEARS, "Fund return", [0.07] * 3), "What are these cells to follow"),
        (column("Year", [2, 3, 4], "Equity return", [0.07] * 3), "and US from 0 to 3"),
    ],
)
def test_a_doubtful_fund_or_one_too_short_is_not_linked(tmp_path, rows, words):
    with pytest.raises(RatescapeError, match=words):
        linked(written(tmp_path / "model.xlsx", as_cells(rows)), "B2:B4", funds="US, MONEY", years=3)

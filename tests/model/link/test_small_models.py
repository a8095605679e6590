"""Small models of the kinds that published ones showed to go wrong. D and R are the first scenario's discount
factors, and its rate for each year from year 1 on."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import ratescape
from ratescape.base.errors import RatescapeError
from ratescape.model.book import parsing
from ratescape.model.book.tree import Call, walk
from tests.helpers import make, values
from tests.model.calc.books import cell
from tests.model.models import SHORT, discount, edited_xml, linked, written
from tests.model.test_run_model import text_of

D, R = discount(np.arange(40)), np.append(np.nan, SHORT)
YEARS = {"A2": "Year", "A3:A10": list(range(2027, 2035)), "B3:B10": [1000 + 50 * at for at in range(8)]}
FLOWS = {"A4": "Year", "A5:A14": list(range(1, 11)), "B5:B14": 100, "C1": "=NPV(B3,B5:B14)"}
MEMBERS = {"A2": "Member", "B2": "Years left", "B3:B6": [3, 0, 27, 16], "C1": "=SUM(D3:D6)"}
ANNUITIES = MEMBERS | {
    "C3:C6": '=IF(B3>1,(1-$E$1)/(1+$B$1),"retired")',
    "D3:D6": '=IF(B3>1,1000*(1-C3^B3)/(1-C3),"retired")',
}
SAVINGS = {"B2": 2, "B3": 0.02, "C1": "=1000*(1+B1)^(B2+1)/(B3-B1)*(((1+B3)/(1+B1))^B2-1)"}
ON_INTEREST = YEARS | {"B3:B10": 1000, "D4:D8": "=B3*$B$1", "E5:E8": "=D4*$B$1", "C1": "=SUM(E3:E8)"}
WHOLE_COLUMN = {"E1": "Paid", "E2:E11": 100, "C1": "=NPV(B1,E:E)"}
SWITCHED = FLOWS | {"B2": "prudent", "B3": '=IF(B2="prudent",B1-0.005,B1)'}


def annuities(survival):
    return 1000 * sum(D[:count] @ survival ** np.arange(count) for count in (3, 27, 16))


MODELS = {
    "income by year": (YEARS | {"C3:C10": "=B3*$B$1", "C1": "=SUM(C3:C10)"}, R[1:9] @ YEARS["B3:B10"]),
    "income that starts later in one column": (
        YEARS | {"C3:C10": "=B3*$B$1", "D6:D10": "=B6*$B$1", "C1": "=SUM(C3:C10)+SUM(D6:D10)"},
        R[1:9] @ YEARS["B3:B10"] + R[4:9] @ YEARS["B3:B10"][3:],
    ),
    "a rate by SUM": (
        FLOWS | {"B2": 0.01, "B3": "=SUM(B1,B2)"},
        100 * discount(np.arange(1, 11), SHORT + 0.01).sum(),
    ),
    "a rate by IF": (SWITCHED, 100 * discount(np.arange(1, 11), SHORT - 0.005).sum()),
    "growing savings": (SAVINGS, (1000 + 1020 * D[1]) / D[2]),
    "a growing annuity": (
        {"B2": 12, "B3": 0.02, "C1": "=500*(1-((1+B3)/(1+B1))^B2)/(B1-B3)"},
        500 * D[1:13] @ 1.02 ** np.arange(12),
    ),
    "a growing annuity with a negative power": (
        {"B2": 12, "B3": 0.02, "C1": "=500*(1-((1+B1)/(1+B3))^-B2)/(B1-B3)"},
        500 * D[1:13] @ 1.02 ** np.arange(12),
    ),
    "an annuity for each member": (ANNUITIES | {"E1": 0}, annuities(1)),
    "the same with turnover": (ANNUITIES | {"E1": 0.05}, annuities(0.95)),
    "a lump sum for each member": (
        MEMBERS | {"B3:B6": [12, 20, 17, 28], "D3:D6": "=1000/(1+$B$1)^B3"},
        1000 * D[[12, 20, 17, 28]].sum(),
    ),
    "NPV of a whole column": (WHOLE_COLUMN, 100 * D[1:11].sum()),
    "a VBA function in a column that no lookup reads": (
        {
            "A3:A5": [1, 2, 3],
            "B3:B5": "=100/(1+$B$1)^A3",
            "C3:C5": "=MyLabel(A3)",
            "C1": "=VLOOKUP(3,A3:C5,2,FALSE)",
        },
        100 * D[3],
    ),
}


@pytest.fixture
def link(tmp_path):
    def made(cells, **more):
        return linked(written(tmp_path / "m.xlsx", {"A1": "Rate", "B1": 0.035} | cells), "B1", ["C1"], **more)

    return made


@pytest.mark.parametrize("name", MODELS)
def test_each_is_exact_on_the_suggestions(link, name):
    cells, right = MODELS[name]
    assert link(cells)["C1"] == pytest.approx(right, rel=1e-10)


@pytest.mark.thorough
@pytest.mark.parametrize("name", [name for name in MODELS if "VBA" not in name])
def test_libreoffice_calculates_each_alike(link, office, name):
    model = link(MODELS[name][0])
    model.copy.calculate_with(office)
    assert model["C1"] == pytest.approx(MODELS[name][1], rel=1e-10)


@pytest.mark.parametrize(("today", "first"), [(2026, 2), (2027, 1)])
def test_interest_on_interest_earns_the_next_years_rate(link, today, first):
    found = link(ON_INTEREST, meaning=f"today={today}")["C1"]
    assert found == pytest.approx(1000 * R[first : first + 4] @ R[first + 1 : first + 5], rel=1e-10)


def test_the_amounts_and_the_term_of_a_closed_form_and_a_whole_column_stay_live(link):
    model = link(ANNUITIES | {"E1": 0})
    model.copy.enter({cell("E1"): "n0.05"})
    assert model["C1"] == pytest.approx(annuities(0.95), rel=1e-10)
    model = link(WHOLE_COLUMN)
    model.copy.enter({cell("E12"): "n100"})
    assert model["C1"] == pytest.approx(100 * D[1:12].sum(), rel=1e-10)


def test_no_array_is_written_inside_if(link):
    """No table can hold this rate, which is partly read from a range."""
    cells = SWITCHED | {"B3": SWITCHED["B3"].replace("0.005", "0.005-SUM(Z1:Z2)")}
    tree = parsing.parse(link(cells).copy.contents().text(cell("C1")), 0, 2)
    choices = [each for each in walk(tree.args[1]) if isinstance(each, Call) and each.name == "IF"]
    assert choices and not any(
        getattr(each, "name", "") == "ROW" for choice in choices for each in walk(choice)
    )


@pytest.mark.parametrize(
    ("cells", "answers", "right"),
    [
        (WHOLE_COLUMN, ["1", "10"], 100 * D[1:11].sum()),
        (ANNUITIES | {"E1": 0}, ["2", "2"], annuities(1)),
        (MODELS["a lump sum for each member"][0], ["yes"], MODELS["a lump sum for each member"][1]),
    ],
)
def test_answers_to_questions_that_are_no_longer_asked_go_to_no_other(link, cells, answers, right):
    assert link(cells, answers=answers)["C1"] == pytest.approx(right, rel=1e-10)


def test_one_answer_serves_a_sheet_and_unused_rows_need_none(link):
    untimed = {f"{column}3:{column}6": "=100*$B$1" for column in "DFH"} | {"C1": "=SUM(D3:D6)+SUM(F3:F6)"}
    assert link(untimed, meaning="rows=later")["C1"] == pytest.approx(200 * R[1:5].sum())
    assert link(untimed | {"C1": "=1/(1+B1)^3"})["C1"] == pytest.approx(D[3])


def test_a_table_with_past_years_is_asked_about(command):
    written(Path("m.xlsx"), {"B1": 0.035} | MODELS["income by year"][0] | {"A3:A10": list(range(2022, 2030))})
    said = command("run-model m.xlsx --link Model!B1 --output Model!C1 --yes -o out.csv", status=2).err
    assert "which calendar year is today" in said and "today=?" in said


def test_a_real_rate_needs_a_margin(link):
    with pytest.raises(RatescapeError, match="says that it is a real rate"):
        link(WHOLE_COLUMN | {"A1": "Real discount rate"})


TWO_RATES = {"B1": 0.035, "B2": 0.06, "C1": "=1000*(1+B1)^10/(1+B2)^10"}


def test_a_second_flat_rate_keeps_its_gap_and_the_results_say_what_was_taken(command):
    written(Path("m.xlsx"), TWO_RATES | {"C2": "=1/(1+B2)^10"})
    run = "run-model m.xlsx --link Model!B1 --link Model!B2 --output Model!C1:C2 --set scenarios=5"
    assert "With no margin the two become one rate" in command(run, "--yes -o out.xlsx").err
    book = openpyxl.load_workbook("out.xlsx", data_only=True)
    assert [row[1] for row in values(book, "RS_Result_Values")[1:]] == pytest.approx(
        [1000 * (1.035 / 1.06) ** 10] * 5, rel=1e-6
    )
    assert "--yes took the suggestion margin=2.41546%" in text_of("out.xlsx", "RS Results")


def test_low_rates_that_the_factors_show_to_be_monthly_raise_no_alarm(tmp_path):
    cells = {
        "A2": "month(t)",
        "B2": "monthly forward rate",
        "A3:A27": list(range(25)),
        "B4:B27": 0.00046,
        "C3": 1,
    }
    path = written(tmp_path / "m.xlsx", cells | {"C4:C27": "=C3/(1+B4)", "C1": "=100*SUM(C4:C27)"})
    assert linked(path, "B4:B27", ["C1"])["C1"] == pytest.approx(100 * discount(np.arange(1, 25) / 12).sum())


def test_yields_that_only_a_title_names_are_not_taken_for_spot_rates(tmp_path):
    cells = {
        "A1": "Treasury yields (bond-equivalent)",
        "A4": "Year",
        "B4:C4": ["1Y", "10Y"],
        "A5:A7": [0, 1, 2],
    }
    with pytest.raises(RatescapeError, match=r"(?s)Which rates are they.*kind=\?"):
        linked(written(tmp_path / "m.xlsx", cells | {"B5:C7": 0.04}), "B5:C7")


def test_a_curve_against_terms_may_be_todays_where_another_link_moves_the_model(command):
    cells = {"B1": 0.035, "A2": "Term", "B2": "Spot rate", "A3:A5": [1, 2, 3], "B3:B5": [0.04, 0.041, 0.042]}
    written(Path("m.xlsx"), cells | {"C3:C5": "=100/(1+B3)^A3", "C1": "=SUM(C3:C5)-300/(1+B1)^5"})
    run = "run-model m.xlsx --link Model!B3:B5 --output Model!C1 --set scenarios=3 --yes -o out.csv"
    assert "If they are today's curve" in command(run).err
    assert "both fit" in command(run, "--link Model!B1", status=2).err


def test_a_model_whose_macro_calculates_is_told_so(tmp_path):
    relation = (
        '<Relationship Id="v" Type="http://schemas.microsoft.com/office/2006/relationships/vbaProject" '
    )
    path = edited_xml(
        written(tmp_path / "m.xlsx", {"B1": 0.035, "C1": 1234}),
        lambda name, text: text.replace(
            "</Relationships>", f'{relation}Target="vbaProject.bin"/></Relationships>'
        ),
    )
    with pytest.raises(RatescapeError, match="This workbook has macros"):
        linked(path, "B1", ["C1"])


def in_the_files(r, d, months):
    """Returns each file's link and right result, from every scenario's rates and factors by year from 0."""
    years = np.arange(1, 11)

    def shifted(spread):
        return 100 * np.cumprod(1 / (1 + r[:, years] + spread), axis=1).sum(1)

    return {
        "rates_through_index": ("B3:B8", 100 * d[:, :6].sum(1)),
        "interest_on_interest": ("B1", 1000 * (r[:, 2:6] * r[:, 3:7]).sum(1)),
        "income_by_year": ("B1", r[:, 1:9] @ YEARS["B3:B10"]),
        "rate_by_sum": ("B1", shifted(0.01)),
        "rate_by_switch": ("B1", shifted(-0.005)),
        "growing_savings": ("B1", (1000 + 1020 * d[:, 1]) / d[:, 2]),
        "annuity_for_each_member": ("B1", 1000 * sum(d[:, :count].sum(1) for count in (3, 27, 16))),
        "lump_for_each_member": ("B1", 1000 * d[:, [12, 20, 17, 28]].sum(1)),
        "low_monthly_rates": ("B4:B27", 100 * months.sum(1)),
        "lookup_over_itself": ("B1", d[:, :6] @ np.arange(1000, 899, -20) / 1000),
        "npv_of_a_column": ("B1", 100 * d[:, years].sum(1)),
    }


def test_the_files_that_went_wrong_are_exact(samples):
    earned = make(scenarios=6).rate(1)
    r = np.column_stack([np.zeros(6), earned])
    months = np.cumprod((1 + earned[:, :2].repeat(12, axis=1)) ** (-1 / 12), axis=1)
    for name, (link, right) in in_the_files(r, np.cumprod(1 / (1 + r), axis=1), months).items():
        path = samples / "models" / f"{name}.xlsx"
        found = ratescape.run_model(path, link=f"M!{link}", outputs="M!C1", scenarios=6)
        assert found.iloc[:, 1].tolist() == pytest.approx(right, rel=1e-9), name

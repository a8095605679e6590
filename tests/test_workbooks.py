"""The workbook files, as openpyxl reads them and LibreOffice calculates them."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import workbook_templates
from ratescape.curves import par, spot
from ratescape.jobs import saving
from tests.annuity_by_hand import present_value_of_surplus
from tests.helpers import edited, named, values
from udfs import FUNCTIONS

TEMPLATES = Path(workbook_templates.__file__).parent


def load(path):
    return openpyxl.load_workbook(path, data_only=True)


def nearly(value):
    return pytest.approx(value, rel=1e-9, abs=1e-9) if isinstance(value, int | float) else value


def error_cells(book):
    return [
        f"{sheet.title}!{cell.coordinate}"
        for sheet in book
        for row in sheet.iter_rows()
        for cell in row
        if cell.data_type == "e"
    ]


def test_the_main_job(command, monthly_file, recalculate):
    command("run --curve", monthly_file, "-o scenarios.xlsx")
    tables = pd.read_excel("scenarios.xlsx", ["RS Scenarios", "RS Subset"], engine="calamine")
    assert (tables["RS Scenarios"].shape, tables["RS Subset"].shape) == ((31_000, 15), (1550, 15))
    (calculated,) = recalculate(Path("scenarios.xlsx").resolve())
    with zipfile.ZipFile(calculated) as archive:
        assert not [
            name
            for name in archive.namelist()
            if "worksheets/sheet" in name and b't="e"' in archive.read(name)
        ]
        assert sum(name.startswith("xl/charts/chart") for name in archive.namelist()) == 5


def test_formats_frozen_headings_drop_downs_and_the_record(command):
    Path("=1+1.csv").write_text("1Y,10Y\n4,5\n")
    command(
        "run --curve =1+1.csv --set scenarios=60 --set years=2 --set step=quarterly --set seed=77 -o out.xlsx"
    )
    book = openpyxl.load_workbook("out.xlsx")
    assert (book["RS Scenarios"].freeze_panes, book["RS Scenarios"]["C541"].number_format) == ("C2", "0.000%")
    generator = named(book, "RS_Set_generator")[0][0]
    assert generator.fill.fgColor.rgb.endswith("FFF9E5")
    assert any(
        generator.coordinate in rule.sqref and "academy" in values(book, rule.formula1)[0]
        for rule in book["RS Setup"].data_validations.dataValidation
    )
    assert named(book, "RS_Curve_Source")[0][0].data_type == "s"
    record = {row[0]: row[1] for row in book["RS Run"].values}
    assert (record["seed"], record["Version"], record["strength"]) == (77, "0.4.0", 0.35)
    assert any("interpolated between year ends" in str(line) for line in record)


@pytest.mark.thorough
def test_the_feed_calculates_every_kind_of_rate_natively(command, recalculate):
    command(
        "run --set scenarios=30 --set subset=5 --set years=2 --set maturities=3M,9M,1Y,2.25,10Y,30Y --set "
        "front=ny7 -o out.xlsx"
    )
    kinds = {
        "spot": lambda years, rates: rates,
        "par": par.spot_to_par,
        "forward": spot.forwards,
        "discount": spot.discount_factors,
    }
    copies = [
        edited(
            "out.xlsx",
            Path(f"{kind}.xlsx").resolve(),
            RS_Feed_Kind=kind,
            RS_Feed_Set="subset",
            RS_Scenario=10,
        )
        for kind in kinds
    ]
    copies += [
        edited("out.xlsx", Path(f"{name}.xlsx").resolve(), RS_Scenario=at)
        for name, at in (("first", 1), ("past", 38))
    ]
    *by_kind, first, past = map(load, recalculate(*copies))
    rows = pd.read_excel("out.xlsx", "RS Subset", engine="calamine").iloc[27:30]
    for book, convert in zip(by_kind, kinds.values()):
        assert not error_cells(book)
        assert values(book, "RS_Feed_Number") == [[rows.scenario.iloc[0]]]
        assert_allclose(
            values(book, "RS_Rates"),
            convert([0.25, 0.75, 1, 2.25, 10, 30], rows.iloc[:, 2:8].to_numpy()),
            atol=1e-12,
        )
    assert_allclose(
        values(load("out.xlsx"), "RS_Rates"), values(first, "RS_Rates"), atol=1e-15
    )  # as stored for Protected View
    assert first["RS Feed"]["C8"].value == "NY1 level"
    assert {cell for row in values(past, "RS_Rates") for cell in row} == {"#N/A"}


@pytest.mark.thorough
def test_the_annuity_template_agrees_with_an_independent_calculation(tmp_path, recalculate):
    numbers = (1, 17, 58, 100)
    table = pd.read_excel(TEMPLATES / "annuity.xlsx", "RS Scenarios", engine="calamine").set_index("scenario")
    expected = [
        present_value_of_surplus(table.loc[number, "1Y"].tolist(), table.loc[number, "5Y"].tolist())
        for number in numbers
    ]
    copies = [
        edited(TEMPLATES / "annuity.xlsx", tmp_path / f"{number}.xlsx", RS_Scenario=number)
        for number in numbers
    ]
    *books, wrong_kind = map(
        load, recalculate(*copies, edited(copies[0], tmp_path / "par.xlsx", RS_Feed_Kind="par"))
    )
    assert_allclose([values(book, "RS_Outputs")[0][0] for book in books], expected, rtol=1e-9)
    assert np.ptp(expected) > 10_000
    assert values(wrong_kind, "RS_Outputs")[0] == ["#N/A"]
    stored, calculated = (
        [cell for row in book["Annuity"].values for cell in row]
        for book in (load(TEMPLATES / "annuity.xlsx"), books[0])
    )
    assert stored == list(map(nearly, calculated))


def test_the_workbench_uses_every_function_and_stores_results_that_spill():
    sheet = openpyxl.load_workbook(TEMPLATES / "workbench.xlsx").active
    formulas = [cell.value.text for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    assert {formula[1:].partition("(")[0] for formula in formulas} == set(FUNCTIONS)
    assert not [
        cell
        for row in load(TEMPLATES / "workbench.xlsx").active.values
        for cell in row
        if str(cell).startswith("#")
    ]
    assert all(type(cell.value) is float for cell in load(TEMPLATES / "workbench.xlsx").active["C9:L9"][0])
    with zipfile.ZipFile(TEMPLATES / "workbench.xlsx") as archive:
        assert b"dynamicArrayProperties" in archive.read("xl/metadata.xml")


def contents(path):
    found = {}
    for only_values in (False, True):
        book = openpyxl.load_workbook(path, data_only=only_values)
        for row in (
            row for sheet in book for row in sheet.iter_rows() if row[0].value not in ("Made", "Chosen")
        ):
            for cell in (each for each in row if each.value is not None):
                value = getattr(cell.value, "text", cell.value)
                found[only_values, cell.parent.title, cell.coordinate, cell.number_format] = (
                    value if isinstance(value, int | float) else str(value)
                )
    return found | {name: each.attr_text for name, each in book.defined_names.items()}


@pytest.mark.parametrize("template", workbook_templates.TEMPLATES)
def test_the_built_templates_are_current(tmp_path, template):
    saving.save_sheets(workbook_templates.sheets_of(template), tmp_path / "fresh.xlsx")
    fresh = {place: nearly(value) for place, value in contents(tmp_path / "fresh.xlsx").items()}
    built = contents(TEMPLATES / f"{template}.xlsx")
    stale = [
        (place, built.get(place), fresh.get(place))
        for place in built | fresh
        if built.get(place) != fresh.get(place)
    ]
    assert not stale[:3], "run python -m tools.rebuild"

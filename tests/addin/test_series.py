"""Funds and other series in files, on the feed, in links and in the exclusion test."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratescape
from benchmarks import goes
from ratescape.base.errors import RatescapeError
from tests.addin.test_buttons import add_model, frame
from tests.addin.test_linking import ACCEPT, model
from tests.conftest import SMALL
from tests.helpers import edited, values
from tests.model.models import column

YEARS = [1, 2, 3]
FUNDED = {"funds": "US, MONEY", "front": "ny7"}


def us(number=1):
    return ratescape.generate(**SMALL, funds="US").query(f"scenario == {number}").US.to_numpy()


@pytest.mark.thorough
def test_the_feed_follows_the_scenario_in_libreoffice(workbooks, recalculate, tmp_path):
    (path,) = recalculate(edited(workbooks(**FUNDED), tmp_path / "moved.xlsx", RS_Scenario=7 + 3))
    assert_allclose(np.ravel(values(openpyxl.load_workbook(path, data_only=True), "RS_Series_US")), us(3))


@pytest.mark.thorough
def test_a_linked_fund_follows_the_feed_and_is_missed_when_it_goes(generated):
    excel = generated(funds="US, MONEY")
    sheet = model(excel, column("Year", YEARS, "Equity return", [0.07] * 3), "B2:B4")
    assert "the linked cells are what they were" in excel.click("link", typed=ACCEPT)
    excel["RS_Scenario"].value = 3
    assert_allclose(sheet["B2:B4"].value, us(3)[1:] / us(3)[:-1] - 1)
    excel.set(funds="none")
    assert "It needs US to year 3" in excel.click("generate") and "RS_Series_US" not in excel.book.names


@pytest.mark.thorough
def test_another_column_travels_through_the_buttons(small, tmp_path):
    table = ratescape.generate(**SMALL).assign(**{"=CPI all": lambda own: own["1Y"] - 0.01, "other": 1.5})
    table.to_csv(tmp_path / "set.csv", index=False)
    small.set(keep_series="'=cpi all")
    assert "not yields at a maturity: 'other'" in small.click("import_scenarios", tmp_path / "set.csv")
    small.click("select_subset")
    assert_allclose(frame(small, "RS_Subset_Table")["=CPI all"], frame(small, "RS_Subset_Table")["1Y"] - 0.01)
    sheet = model(small, column("Year", YEARS, "Inflation", [0.02] * 3), "B2:B4")
    assert "Linked" in small.click("link", typed=[2, *ACCEPT])
    assert_allclose(sheet["B2:B4"].value, table["=CPI all"][5:8])
    for button, name in (("export_set", "out.csv"), ("export_set_academy", "folder")):
        small.click(button, tmp_path / name)
        assert_allclose(ratescape.read_scenarios(tmp_path / name)["=CPI all"], table["=CPI all"])


@pytest.mark.parametrize("names", [{"US": "US", "INT": "INTL", "INTGOV": "ITGVT"}, {"MONEY": "MONEY"}])
@pytest.mark.parametrize("as_factors", [False, True])
def test_the_academys_fund_files_of_both_kinds(tmp_path, names, as_factors):
    table = ratescape.generate(scenarios=5, years=4, step="monthly", funds="all")
    ratescape.write_scenarios(table.iloc[:, :14], tmp_path, "academy")
    (tmp_path / "ratescape.json").unlink()
    for name, file in names.items():
        wealth = table[name].to_numpy().reshape(5, -1)
        held = np.exp(np.diff(np.log(wealth), prepend=0)) if as_factors else wealth
        np.savetxt(tmp_path / f"{file}.csv", held, delimiter=",")
    read = ratescape.read_scenarios(tmp_path / f"{file}.csv")
    assert_allclose(read[list(names)], table[list(names)])
    (tmp_path / "SMALL.csv").write_text("1,1.01\n")
    with pytest.raises(RatescapeError, match=r"SMALL\.csv: it has 1 rows"):
        ratescape.read_scenarios(tmp_path)


def test_goes_funds_are_compounded_before_months_are_dropped(tmp_path):
    with (path := tmp_path / "goes.csv").open("wb") as file:
        goes.write(file, 3, 24)
    assert "'Fund 17 Income'" in " ".join(ratescape.read_scenarios(path).attrs["notes"])
    source = pd.read_csv(path).query("TIME > 0")
    wanted = (1 + source["Fund 2 Price"] + source["Fund 2 Income"]).groupby(source.Scen).cumprod()
    read = ratescape.read_scenarios(path, keep_step="annual", keep_series="fund 2")
    assert_allclose(read.query("year > 0")["Fund 2"], wanted[source.TIME % 12 == 0])
    assert "Fund 17" in ratescape.read_scenarios(path, funds="all")
    with pytest.raises(RatescapeError, match="no other column called 'gold'"):
        ratescape.read_scenarios(path, keep_series="gold")


@pytest.mark.thorough
@pytest.mark.parametrize(("benefits", "verdict"), [(200, "3.50%: PASS"), (100, "7.00%: FAIL")])
def test_the_exclusion_ratio(generated, benefits, verdict):
    excel = generated(generator="exclusion")
    add_model(excel, "=50+RS_Feed_Number", f"={benefits}+RS_Feed_Number-9")
    assert verdict in excel.click("run_model", typed=[1, 2])
    assert [row[1] for row in excel["RS_Result_Exclusion"].value[1:5]] == [59, 66, benefits, 16]
    excel.set(exclusion_reserve="Reserve")
    assert "must name one of the outputs: Result 1, Result 2" in excel.click("run_model")


@pytest.mark.thorough
def test_sixteen_from_goes_get_the_ratio_too(small, tmp_path):
    with (path := tmp_path / "sixteen.csv").open("wb") as file:
        goes.write(file, 16, 24)
    small.set(deterministic="yes", keep_step="annual", keep_maturities="1Y, 10Y")
    small.set(exclusion_reserve="result 1", exclusion_benefits="Result 2")
    small.click("import_scenarios", path)
    add_model(small, "=50-RS_Feed_Number", "=1000")
    assert "0.80%: PASS" in small.click("run_model")

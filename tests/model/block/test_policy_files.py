"""Tables of policies as people save them."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest

from ratescape.base.errors import RatescapeError
from ratescape.model.block import policies
from ratescape.model.block.request import BlockRequest
from ratescape.model.book.model_file import read_model
from ratescape.model.calc.values import listed
from ratescape.model.link.answering import Answering
from ratescape.model.working_copy import WorkingCopy

INPUTS = ["Sheet!B1=Sum assured", "Sheet!B2=issued", "Sheet!B3=Sex", "Sheet!B4=Rate"]
RIGHT = [[1500.0, 1250000.5], [45351.0, 45657.0], ["M", "F"], [0.035, 0.02]]
HEADINGS = "No,Sum assured,Issued,Sex,Rate\n"


@pytest.fixture
def read(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Sum assured", 1000], ["Issued", dt.date(2020, 1, 1)], ["Sex", "M"], ["Rate", 0.03]):
        book.active.append(row)
    book.active["B4"].number_format = "0.0%"
    book.save(tmp_path / "m.xlsx")

    def of(source, encoding="utf-8"):
        if isinstance(source, str) and "\n" in source:
            (tmp_path / "p.csv").write_text(source, encoding)
            source = tmp_path / "p.csv"
        request = BlockRequest.parse(None, source, INPUTS, (), None, ())
        found = policies.from_table(
            WorkingCopy(read_model(tmp_path / "m.xlsx")), request, None, Answering((), True)
        )
        return [listed(value, found.policies.number) for value in found.policies.values.values()], " ".join(
            found.notes
        )

    return of


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADINGS + "1,1500,2024-02-29,M,0.035\n2,1250000.5,2024-12-31,F,0.02\n", "utf-8-sig"),
        (
            "Policies at year end\n\n"
            + HEADINGS
            + '1,"$1,500",2/29/2024, M ,3.5%\n\n2,"$1,250,000.50",12/31/2024,F,2%\n'
            + "Total,1251500.5,,,\nSource: our system\n",
            "utf-8",
        ),
        (
            HEADINGS.replace(",", ";") + "1;1.500;29.02.2024;M;0,035\n2;1.250.000,5;31.12.2024;F;0,02\n",
            "cp1252",
        ),
        (
            (HEADINGS + "1,1500,20240229,M,0.035\n" + HEADINGS + "2,1250000.5,20241231,F,0.02\n").replace(
                ",", "\t"
            ),
            "utf-16",
        ),
    ],
)
def test_a_text_file(read, text, encoding):
    assert read(text, encoding)[0] == RIGHT


def test_a_parquet_file_a_table_and_one_sheet_of_a_workbook(read, tmp_path):
    frame = pd.DataFrame(
        {
            "Sum assured": RIGHT[0],
            "Issued": pd.to_datetime(["2024-02-29", "2024-12-31"]),
            "Sex": RIGHT[2],
            "Rate": RIGHT[3],
        }
    )
    frame.to_parquet(tmp_path / "p.parquet")
    with pd.ExcelWriter(tmp_path / "p.xlsx", engine="openpyxl") as book:
        pd.DataFrame({"Notes": ["Extract"]}).to_excel(book, sheet_name="Cover")
        frame.to_excel(book, sheet_name="This year", startrow=3, startcol=1, index=False)
        frame[:1].to_excel(book, sheet_name="Last year")
    for source in (frame, tmp_path / "p.parquet", f"{tmp_path / 'p.xlsx'} with sheet=this year"):
        assert read(source)[0] == RIGHT
    with pytest.raises(RatescapeError, match="This year, Last year could each hold"):
        read(tmp_path / "p.xlsx")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("2,,2024-12-31,F,0.02", r"line 3, column 2 \(Sum assured\) is blank, and Sheet!B1 needs a number"),
        ("2,n/a,2024-12-31,F,0.02", r"line 3, column 2 \(Sum assured\) holds"),
        ("2,1500,soon,F,0.02", r"line 3, column 3 \(Issued\)"),
        ("2,1,500,2024-12-31,F,0.02", "line 3, column 6: this line has more cells"),
        ("2,1500,2024-12-31,#N/A,0.02", "holds the error #N/A"),
        ("P2\n3,1500,2024-12-31,F,0.02", "line 3, column 1: this line has only one cell"),
    ],
)
def test_a_fault_is_refused_by_its_row_and_column(read, line, words):
    with pytest.raises(RatescapeError, match=words):
        read(f"{HEADINGS}1,1500,2024-02-29,M,0.035\n{line}\n4,1500,2024-02-29,M,0.035\n")


def test_what_could_be_read_two_ways_is_refused_or_noted(read):
    with pytest.raises(RatescapeError, match="day/month or month/day"):
        read(HEADINGS + "1,1500,1/2/2024,M,0.035\n")
    with pytest.raises(RatescapeError, match="could mark thousands or decimals"):
        read(HEADINGS.replace(",", ";") + "1;1.500;2024-01-01;M;0,035\n")
    notes = read(HEADINGS + "1,1500,2024-01-01,M,3.5\n1,1500,2024-01-01,M,2\n")[1]
    assert "makes it 350%" in notes and "same No as an earlier one" in notes

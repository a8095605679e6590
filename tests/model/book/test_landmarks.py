import pytest

from ratescape.model.book.landmarks import Landmark, Moved, follow
from tests.model.calc.books import book, ref

TABLE = {"B1": "Q3", "A2:A3": ["Interest", "Reserve"], "B2:B3": [0.04, 9], "D1": "Rates", "D2:D4": 0.04}


def followed(address, before, after):
    return follow(book(after), Landmark.of(book(before), ref(address)))


@pytest.mark.parametrize(
    ("address", "after", "right"),
    [
        ("B3", TABLE | {"B3": 10, "F9": "Notes"}, "B3"),
        ("B3", TABLE | {"B1": "Q4"}, "B3"),
        ("B3", TABLE | {"A3:A4": ["Lapses", "Reserve"], "B4": 9}, "B4"),
        ("B3", TABLE | {"B1:C1": ["Q4", "Q3"], "C3": 9}, "C3"),
        ("B3", {f"Results!{address}": content for address, content in TABLE.items()}, "Results!B3"),
        ("D2:D4", TABLE | {"D1:E1": ["Lapses", "Rates"], "E2:E4": 0.05}, "E2:E4"),
    ],
)
def test_cells_are_followed_where_that_is_certain(address, after, right):
    assert followed(address, TABLE, after) == ref(right)


@pytest.mark.parametrize(
    ("address", "before", "after", "words"),
    [
        ("B3", TABLE, TABLE | {"A3": "Surplus"}, "no such cells were found"),
        ("B3", TABLE, TABLE | {"A4": "Reserve", "B4": 9}, "which of these it now is: Model!B3, Model!B4"),
        ("D2:D4", TABLE, TABLE | {"D5": 0.04}, "its table has grown"),
        (
            "B3",
            TABLE | {"A4": "Reserve", "B4": 9},
            TABLE | {"A3:A5": ["X", "Reserve", "Reserve"], "B4:B5": 9},
            "not certain",
        ),
        ("A1", {"A1": "=B1*2"}, {"A1": "=C1"}, "had no label"),
    ],
)
def test_otherwise_they_are_named(address, before, after, words):
    with pytest.raises(Moved, match=words):
        followed(address, before, after)

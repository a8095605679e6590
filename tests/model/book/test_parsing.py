import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ratescape.base.grid import Cell
from ratescape.model.book import parsing
from ratescape.model.book.tree import written
from ratescape.model.book.values import Declined

FORMULAS = [
    "=-2^2+A1%*(B$2-$C3)",
    "='My sheet'!A1:B2*Other!$C:$D+SUM(3:$5)",
    '=IF(A1<>"a ""b"" A1",,{1,-2;"x",TRUE})',
    "=SUM('Jan:Mar'!B2,(A1,B2),A1:C3 B2:D4)",
    "=A1:INDEX(B:B,3)",
    "=Table1[[#This Row],[l'[x']]]-[@rate]+SUM(Table1[[a]:[b]])",
    "=_xlfn.XLOOKUP(rate.now,@A1:A9,B1#)",
    "=[1]Sheet1!A1+#N/A",
]


@pytest.mark.parametrize("text", FORMULAS)
def test_a_formula_is_written_back_as_it_was(text):
    assert "=" + written(parsing.parse(text, 4, 5), Cell("Model", 4, 5)) == text


def test_a_copied_formula_moves_only_its_relative_references():
    text = "=A1+$B2*C$3&\"A1\"+SUM(D:$E,4:4)+LOG10('A1'!F6)+T[A1]"
    assert parsing.moved(text, 2, 1) == "=B3+$B4*D$3&\"A1\"+SUM(E:$E,6:6)+LOG10('A1'!G8)+T[A1]"


def test_filled_formulas_have_one_shape_and_others_do_not():
    assert parsing.shape("=A1*$B$1", 0, 2) == parsing.shape("=A2*$B$1", 1, 2)
    assert parsing.shape("=A1*$B$1", 0, 2) != parsing.shape("=A1*$B$1", 1, 2)
    assert parsing.shape("=A$2", 0, 2) != parsing.shape("=A2", 0, 2)


@pytest.mark.parametrize(
    "text", ["=" + "(" * 5000 + "1" + ")" * 5000, "=" + "-" * 9000 + "1", "=" + "1+" * 9000]
)
def test_a_formula_past_the_limits_is_declined_quickly(text):
    started = time.process_time()
    with pytest.raises(Declined):
        parsing.parse(text)
    assert time.process_time() - started < 5


_PIECES = [
    *"()[]{}\"',;:!#@$%&^*/+-=<> .\n",
    "A1",
    "$B$2",
    "1E",
    "SUM(",
    "IF(",
    "x",
    "1",
    "#REF!",
    "é",
    "C:C",
]


@settings(max_examples=400)
@given(st.sampled_from(FORMULAS), st.integers(1, 60), st.lists(st.sampled_from(_PIECES), max_size=8))
def test_any_text_is_parsed_or_declined(start, cut, pieces):
    try:
        tree = parsing.parse(start[:cut] + "".join(pieces) + start[cut + 3 :])
    except Declined as reason:
        assert "formula" in str(reason)
    else:
        assert isinstance(written(tree, Cell("Model", 0, 0)), str)

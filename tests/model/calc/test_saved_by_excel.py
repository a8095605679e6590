"""The values that Excel stored are our only direct evidence of Excel. Each formula must give its own, on
plain numbers and on vectors, or be declined."""

import pytest

from benchmarks.data import DATA
from benchmarks.stored_values import is_saved_by_excel, tried
from ratescape.model.book.model_file import read_model

NAMES = sorted(path.name for path in (DATA / "excel-saved").glob("*.xlsx") if is_saved_by_excel(path))
TAKEN_WHOLE = (
    "financial-fvschedule.xlsx",
    "financial-pmt.xlsx",
    "math-round.xlsx",
)
"""So that declining everything would not pass."""


@pytest.mark.parametrize("name", NAMES or ["none were found"])
def test_each_formula_gives_what_excel_stored_or_is_declined(data, name):
    model = read_model(data / "excel-saved" / name)
    declined, differing = tried(model.contents, as_vectors=False)
    assert differing == {} and tried(model.contents, as_vectors=True)[1] == {}
    if name in TAKEN_WHOLE:
        assert declined == {}

"""Cases, series, the movement and the reviewer's copy, on sets of every kind."""

import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ratescape
from tests.helpers import values
from tests.model.models import calculated
from tests.model.test_output_series import FUND, YEARS

SETS = st.fixed_dictionaries(
    {
        "generator": st.sampled_from(["fitted", "hull_white", "markov"]),
        "maturities": st.sampled_from(["1Y", "3M,5Y", "2Y,10Y,30Y"]),
        "years": st.integers(YEARS, YEARS + 3),
        "seed": st.integers(1, 10**6),
        "front": st.sampled_from(["none", "ny7"]),
        "subset": st.booleans(),
        "probabilities": st.sampled_from(["equal", "unequal"]),
    }
)


@pytest.mark.thorough
@settings(max_examples=12, deadline=None, derandomize=True)
@given(SETS, st.floats(0.5, 2), st.integers(-100, 400))
def test_what_is_reported_follows_from_the_rows(chosen, factor, level):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model, cases = calculated(folder / "fund.xlsx", FUND), folder / "cases.csv"
        cases.write_text(
            f"case,input,how,value\nScaled,Model!B4:N4,times,{factor}\nScaled,Model!B5,times,{factor}\n"
        )
        outputs = {"Fund": f"Model!B5:N5 with bad=low, level={level}"}
        first = folder / "first.xlsx"
        table = ratescape.run_model(
            model, 24, link="Model!B1", outputs=outputs, cases=cases, size=8, out=first, **chosen
        )
        base, scaled = (table[table.case == case] for case in ("base", "Scaled"))
        funds = base.filter(like="Fund").to_numpy()
        assert_allclose(scaled.filter(like="Fund"), factor * funds, rtol=1e-9, atol=1e-9)

        weights = base.probability.to_numpy() if "probability" in base else np.full(len(base), 1 / len(base))
        book = openpyxl.load_workbook(first, data_only=True)
        assert values(book, "RS_Report_Series_1")[-1][-1] == pytest.approx(
            weights @ (funds < level).any(axis=1)
        )
        assert values(book, "RS_Cases_1")[2][2] == pytest.approx((factor - 1) * weights @ funds.min(axis=1))

        later = ratescape.run_model(since=first, seed=chosen["seed"] + 1)
        later = later[later.case == "base"]
        steps = [row["Fund 13"] for row in later.attrs["movement"].values()]
        mean = np.average(later["Fund 13"], weights=later.get("probability"))
        assert steps == pytest.approx(
            [weights @ funds[:, -1], 0, 0, mean - weights @ funds[:, -1], mean], abs=1e-7
        )

        copy = folder / "copy.xlsx"
        ratescape.run_model(like=first, open=int(base.scenario.iloc[-1]), keep_copy=copy)
        assert_allclose(
            [cell.value for cell in openpyxl.load_workbook(copy, data_only=True)["Model"][5][1:]],
            funds[-1],
            rtol=1e-9,
        )

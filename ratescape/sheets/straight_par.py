"""`curves/linear_par.py` as native formulas: par yields for RS Feed, and the filled curve for RS Links.

With c the half-yearly coupon of the bond due at a date, the annuity to that date is (the one before + 1) /
(1 + c). A quote's coupon is the one that makes coupon * annuity = 1 - its discount factor.
"""

import numpy as np

from ratescape.base import maturities
from ratescape.base.grid import Area, column_letters
from ratescape.base.types import Floats
from ratescape.curves import linear_par
from ratescape.curves.linear_par import Span
from ratescape.sheets import workings
from ratescape.sheets.model import Formula, Sheet

_TRIES = 4  # of Newton's method, each of which doubles the digits
_WIDTH = _TRIES + 2  # a first guess, the tries, and the annuity


def _left(years: Floats, column: int) -> int:
    return 2 * years.size + 4 + _WIDTH * column


def coupon(years: Floats, step: int, column: int) -> str:
    """Half the par yield."""
    return workings.cell(step, _left(years, column) + _TRIES)


def add_solutions(sheet: Sheet, years: Floats, spot: Floats) -> None:
    """To RS Workings, beside each step's rates."""
    spans = list(linear_par.spans(years, 2))
    longest = max(max(span.dates.size for span in spans), 1)
    sheet.add(
        [["Sums from each coupon date to the last, and each date's share of the next quote"]],
        look="heading",
        gap=1,
    )
    sums = sheet.add(np.tri(longest, dtype=int).tolist())
    shares = [sheet.add([span.shares.tolist() or [0]]) for span in spans]
    coupons = linear_par.spot_to_par(years, spot, 2) / 2
    knots, filled = linear_par.filled(years, spot, 2)
    annuities = np.cumsum((1 + filled) ** -knots * (knots > 0.5 - 1e-9), axis=1)
    for span, own in zip(spans, shares):
        left, count = _left(years, span.column), span.dates.size
        heading = (
            f"Half the {maturities.label(years[span.column])} par yield by Newton's method, and its annuity"
        )
        sheet.put(workings.TOP - 1, left, [[heading]], look="note")
        tables = own.address(), sums._replace(height=count, width=count).address() if count else ""
        rows = []
        for step, value in enumerate(coupons[:, span.column].tolist()):
            *tries, annuity = _solution(years, step, span, *tables)
            worth = float(annuities[step, np.searchsorted(knots, years[span.column] - 1e-6)])
            rows.append([*(Formula(text, value) for text in tries), Formula(annuity, worth)])
        sheet.put(workings.TOP, left, rows, ["factor"])


def _solution(years: Floats, step: int, span: Span, shares: str, sums: str) -> list[str]:
    def local(column: int) -> str:
        return f"{column_letters(column)}{workings.TOP + step + 1}"

    left, guess = _left(years, span.column), f"=SQRT(1+{local(2 + span.column)})-1"
    if not span.dates.size:
        return [*[guess] * (_TRIES + 1), "=0"]
    before, earlier = (local(left - 2), local(left - 1)) if span.column else ("0", "0")
    owed = f"(1-EXP({local(3 + years.size + span.column)}))"

    def parts(trial: str) -> tuple[str, str]:
        """The annuity, and minus its slope."""
        growth = f"(1+{before}+({trial}-{before})*{shares})"
        terms = f"EXP(-MMULT(LN({growth}),{sums}))*(1+{earlier}*({shares}=INDEX({shares},1,1)))"
        if not span.column:  # every share is 1, and there is no earlier annuity
            terms = f"EXP(-MMULT(LN({growth}),{sums}))"
        return f"SUMPRODUCT({terms})", f"SUMPRODUCT({terms},MMULT({shares}/{growth},{sums}))"

    tries = []
    for trial in map(local, range(left, left + _TRIES)):
        annuity, fall = parts(trial)
        tries.append(f"={trial}-({trial}*{annuity}-{owed})/({annuity}-{trial}*{fall})")
    return [guess, *tries, "=" + parts(local(left + _TRIES))[0]]


def add_filled(sheet: Sheet, years: Floats, steps: int) -> list[list[str]]:
    """Spot rates at every knot, by step. Returns their cells."""
    sheet.add([["By step: the annuity to each knot, then its spot rate"]], look="heading", gap=1)
    top, count = sheet.next_row, linear_par.knots(years, 2).size
    rows = []
    for step in range(steps):
        annuities: list[str] = []
        rates: list[str] = []
        for column, dates, shares in linear_par.spans(years, 2):
            if not dates.size:
                annuities.append("=0")
                rates.append("=" + workings.stored(step, column))
            ends = coupon(years, step, max(column - 1, 0)), coupon(years, step, column)
            for date, share in zip(dates.tolist(), shares.tolist()):
                own = f"({1 - share!r}*{ends[0]}+{share!r}*{ends[1]})"
                before = f"{column_letters(len(annuities) - 1)}{top + step + 1}" if annuities else "0"
                rates.append(f"=(1-{own}*{column_letters(len(annuities))}{top + step + 1})^(-1/{date!r})-1")
                annuities.append(f"=({before}+1)/(1+{own})")
        rows.append([Formula(text) for text in (*annuities, *rates)])
    sheet.add(rows, ["decimal"])
    return [[Area(top + step, count + at).address() for at in range(count)] for step in range(steps)]

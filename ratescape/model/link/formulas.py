"""The formula for each linked cell. It uses only the names of `lookup.py`, whose meaning is the same
whatever the step, the horizon and the maturities."""

import math
import re

from ratescape.base.errors import RatescapeError
from ratescape.curves.compounding import FREQUENCIES
from ratescape.model.link.meaning import FACTORS, Meaning, Point

MOST_COUPONS = 600
_LONGEST_FORMULA = 8192
_TINY = "0.000001"  # years; stands for a time or a maturity of 0, at which a rate is its limit
_TAG = re.compile(r'=@?CHOOSE\(1,.*?,"Link (\d+) cell (\d+)"(?:,(.*))?\)', re.S)


def _positive(point: Point) -> str:
    return point.formula if point.years else f"MAX({point.formula},{_TINY})"


def _in_row(table: str, time: str) -> str:
    return f"INDEX({table},MATCH({time},RS_Lookup_Years),0)"


def _bends(time: str) -> str:
    """A row: the change in the force of interest at each maturity, on the curve at that time."""
    rates = f"{_in_row('RS_Lookup_Bases', time)}+{time}*{_in_row('RS_Lookup_Slopes', time)}"
    return f"MMULT(LN(1+{rates}),RS_Lookup_Bends)"


def _past(term: str) -> str:
    return f"({term}>RS_Lookup_Knots)*({term}-RS_Lookup_Knots)"


def _along_path(time: str) -> str:
    """Minus the logarithm of the path's discount factor."""
    base, force = (f"LOOKUP({time},RS_Lookup_Years,RS_Lookup_Path_{name})" for name in ("Bases", "Forces"))
    return f"({base}+{time}*{force})"


def margin_name(link: int) -> str:
    return f"RS_Margin_{link}"


def floor_name(link: int) -> str:
    return f"RS_Floor_{link}"


def growth(time: str, link: int) -> str:
    """The logarithm of what 1 grows to by then, earning the link's margin on top of the path."""
    return f"({_along_path(time)}+{time}*LN(1+{margin_name(link)}))"


def compounded(force: str, periods: float) -> str:
    if math.isinf(periods):
        return force
    return f"EXP({force})-1" if periods == 1 else f"{periods:g}*(EXP({force}/{periods:g})-1)"


def _par_yield(time: str, term: str, coupons: float) -> str:
    """Coupon dates count back from maturity, and a short first period earns its share."""
    bends, period = _bends(time), f"1/{coupons:g}"
    dates = f"({term}-RS_Lookup_Count/{coupons:g})"
    accruals = f"({dates}>0)*({period}+({dates}<{period})*({dates}-{period}))"
    annuity = f"SUMPRODUCT({accruals},EXP(-MMULT({_past(dates)}*{bends},RS_Lookup_Ones)))"
    return f"(1-EXP(-SUMPRODUCT({bends},{_past(term)})))/{annuity}"


def _rate(meaning: Meaning, time: Point, place: int) -> str:
    periods = FREQUENCIES[meaning.compounding]
    if meaning.layout == "zero":
        return compounded(f"{_along_path(_positive(time))}/{_positive(time)}", periods)
    if meaning.layout == "earned":
        first, last = meaning.starts[place].formula, time.formula
        return compounded(f"({_along_path(last)}-{_along_path(first)})/({last}-{first})", periods)
    point = meaning.terms[place]
    term = _positive(point)
    if meaning.kind == "forward" and place:
        before = meaning.terms[place - 1].formula
        grown = f"SUMPRODUCT({_bends(time.formula)},{_past(term)}-{_past(before)})"
        return compounded(f"{grown}/({term}-{before})", periods)
    if meaning.kind == "par" and point.years * periods > 1 + 1e-9:
        return _par_yield(time.formula, term, periods)
    return compounded(f"SUMPRODUCT({_bends(time.formula)},{_past(term)})/{term}", periods)


def floored(rate: str, link: int) -> str:
    floor = floor_name(link)
    return f'MAX({rate},IF(OR({floor}="none",{floor}=""),-0.99,{floor}+0))'


def _as_the_model_has_it(rate: str, meaning: Meaning, link: int) -> str:
    rate = floored(f"{rate}+{margin_name(link)}", link)
    if meaning.period:
        rate = f"(1+{rate})^{meaning.period!r}-1"
    return f"100*({rate})" if meaning.is_percent else rate


def formulas(meaning: Meaning, link: int) -> list[list[str]]:
    """By row and column, without the equals sign."""
    if meaning.layout in FACTORS:
        sign = "-" * (meaning.layout == "factors")
        rows = [[f"EXP({sign}{growth(time.formula, link)})"] for time in meaning.times]
    else:
        rows = [
            [
                _as_the_model_has_it(_rate(meaning, time, place), meaning, link)
                for place in range(len(meaning.terms)) or [row]
            ]
            for row, time in enumerate(meaning.times)
        ]
    return rows if meaning.times_run_down else [list(column) for column in zip(*rows)]


def tagged(formula: str, link: int, cell: int, original: str = "") -> str:
    """CHOOSE never reaches its later arguments. They say which cell this was, and hold the formula that it
    had, so that Excel adjusts that one's references too when rows are inserted."""
    kept = f",{original[1:]}" if original else ""
    made = f'=CHOOSE(1,{formula},"Link {link} cell {cell}"{kept})'
    if len(made) > _LONGEST_FORMULA:
        raise RatescapeError(
            "A formula in these cells is too long to keep beside a link. Link its inputs instead."
        )
    return made


def tag_of(formula: str) -> tuple[int, int, str] | None:
    """The link, the cell, and the original formula as it now stands. Excel 365 may put an @ before a
    formula that an older Excel wrote."""
    found = _TAG.fullmatch(formula)
    if found is None:
        return None
    return int(found[1]), int(found[2]), f"={found[3]}" if found[3] else ""

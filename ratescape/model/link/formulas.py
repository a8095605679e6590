"""The parts of a link's formulas. They use only the names of `lookup.py`, whose meaning is the same
whatever the step, the horizon and the maturities."""

import math
import re

from ratescape.base.errors import RatescapeError

MOST_COUPONS = 600
_LONGEST_FORMULA = 8192
_TAG = re.compile(r'=@?CHOOSE\(1,.*?,"Link (\d+) cell (\d+)"(?:,(.*))?\)', re.S)


def along_path(time: str) -> str:
    """Minus the logarithm of the path's discount factor."""
    base, force = (f"LOOKUP({time},RS_Lookup_Years,RS_Lookup_Path_{name})" for name in ("Bases", "Forces"))
    return f"({base}+{time}*{force})"


def margin_name(link: int) -> str:
    return f"RS_Margin_{link}"


def floor_name(link: int) -> str:
    return f"RS_Floor_{link}"


def growth(time: str, link: int) -> str:
    """The logarithm of what 1 grows to by then, earning the link's margin on top of the path."""
    return f"({along_path(time)}+{time}*LN(1+{margin_name(link)}))"


def compounded(force: str, periods: float) -> str:
    if math.isinf(periods):
        return force
    return f"EXP({force})-1" if periods == 1 else f"{periods:g}*(EXP({force}/{periods:g})-1)"


def floored(rate: str, link: int) -> str:
    floor = floor_name(link)
    return f'MAX({rate},IF(OR({floor}="none",{floor}=""),-0.99,{floor}+0))'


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

"""What a row or column's own numbers, its heading and the formulas that use it say that it is."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ratescape.base.types import Floats
from ratescape.links.axes import UNITS
from ratescape.links.references import Cell, Formulas

KINDS = {"spot": r"\bspot\b|\bzero", "par": r"\bpar\b|\bytm\b", "forward": r"\bforward|\bfwd\b"}
COMPOUNDING = {
    "continuous": r"continuous|force of interest",
    "semiannual": r"semi.?annual|bond.equivalent|\bbey\b",
    "annual": r"annual effective|effective annual",
}
TIMING = {0.0: r"\bstart|\bbegin|\bbo[ypm]\b|advance", 0.5: r"\bmid", 1.0: r"\bend\b|\beo[ypm]\b|arrear"}
EARNED = r"forward|\bfwd\b|earn|return|credit|inflation|\b[cr]pi\b|short.rate|per (month|quarter)"
PER_PERIOD = r"per (month|quarter|period)|\b(month|quarter)ly\b(?! compound)|\bp\.?m\b"
A_YEAR = r"annual|per (year|annum)|\bp\.?a\b|yearly|wacc"
PERCENT = r"%|per ?cent|\bpct\b"
INFLATION = r"inflation|\b[cr]pi\b"
_FACTOR = r"factor|\bdf\b|\bv\b|deflator"


def said(patterns: Mapping[str, str], heading: str) -> str:
    found = [name for name, pattern in patterns.items() if re.search(pattern, heading)]
    return found[0] if len(found) == 1 else ""


def _forces(values: Floats, places: Floats) -> Floats:
    return abs(np.diff(np.log(values))) / np.diff(places)


def rounding(values: Floats) -> float:
    """How far a logarithm of them may be out, from the decimals that they were typed to."""
    decimals = next(
        (count for count in range(2, 10) if np.allclose(values, values.round(count), 0, 1e-13)), 12
    )
    return 0.5 * 10.0**-decimals / float(values.min())


def is_geometric(values: Floats, places: Floats) -> bool:
    """Whether they come from one level rate. Two numbers always could."""
    logs = np.log(values)
    line = np.interp(places, places[[0, -1]], logs[[0, -1]])
    return bool(abs(logs - line).max() <= 2 * rounding(values) + 1e-10)


def factor_layout(values: Floats, places: Floats, heading: str) -> str:
    """path discount or accumulation, if they are plainly factors."""
    if not np.isfinite(values).all() or values.min() <= 0 or not np.ptp(values):
        return ""
    is_named, moves = bool(re.search(_FACTOR, heading)), np.diff(values)
    names_a_rate = re.search(rf"rate|yield|{PERCENT}", heading)
    is_steady = (
        values.size > 2 and is_geometric(values, places) and (rounding(values) < 1e-4 or not names_a_rate)
    )
    if (
        values[0] <= 1
        and (moves < 0).all()
        and (is_named or is_steady or (values[0] > 0.85 and not names_a_rate))
    ):
        return "path discount"
    if (
        is_named
        and re.search(r"discount|\bdf\b|deflator", heading)
        and 0.85 < values[0] < 1.05
        and values.max() < 1.1
        and abs(moves).max() < 0.012
    ):
        return "path discount"  # at rates near or below zero
    starts_near_one = 1 <= values[0] < 1.2 and (moves > 0).all()
    if starts_near_one and (is_named or is_steady or re.search(r"accum|growth", heading)):
        return "accumulation"
    return ""


def elapsed(values: Floats, places: Floats) -> float:
    """How far the first factor is from today, in the units of `places`, at the rate that the rest show."""
    forces = _forces(values, places)
    first = forces[0]
    if is_geometric(values, places):
        first = abs(math.log(values[-1] / values[0])) / (places[-1] - places[0])
    elif forces.size > 1 and 2 * forces[0] > forces[1]:
        first = 2 * forces[0] - forces[1]  # the curve's slope, carried back
    return abs(math.log(values[0])) / float(first) if first else 0.0


def units_that_fit(values: Floats, places: Floats) -> list[str]:
    """Those in which the factors would come from a likely rate; and of them, a round one."""
    force = abs(math.log(values[-1] / values[0])) / (places[-1] - places[0])
    doubt = 2 * rounding(values) / (places[-1] - places[0]) + 1e-9
    likely = [unit for unit, count in UNITS.items() if 0.008 <= math.expm1(force * count) <= 0.16]

    def is_round(count: int) -> bool:
        yearly = (math.expm1(force * count), count * math.expm1(force))
        return any(abs(rate - round(rate / 0.0005) * 0.0005) <= 1.2 * count * doubt for rate in yearly)

    rounded = [unit for unit in likely if is_round(UNITS[unit]) and is_geometric(values, places)]
    return rounded or likely


class Use(NamedTuple):
    """How the model's formulas take a rate. Each is empty where they do not show it."""

    layout: str = ""
    compounding: str = ""
    units: str = ""
    period_ends: bool | None = None
    """Whether the rate beside time t is the one earned up to t."""


_RATE = r"§(?:/100|%)?(?:/\d+)?"
_ONE_PLUS = rf"\((?:1\+{_RATE}(?:[-+][^()]+)?|{_RATE}\+1)\)"
_CELL = r"[^()*/+^,]*[A-Za-z\]]"


def use_of(line: Sequence[Cell], model: Formulas) -> Use:
    first, second = (list(model.readers(cell)) for cell in line[:2])
    texts = " ".join(text for _, text in second)
    is_zero_rate = re.search(
        rf"{_ONE_PLUS}\^[-(]*(?:\d+\*)?{_CELL}|POWER\(1\+§[^,]*,[-(]*{_CELL}|EXP\(-?(§\*{_CELL}|{_CELL}\$?\d*\*§)",
        texts,
    )
    compounds = re.search(r"1\+§|§\+1\)", texts)
    is_earned = re.search(rf"{_ONE_PLUS}(?!\^[-(]*(?:\d+\*)?{_CELL})|EXP\(-?§[)/]|[*]§(?![\w^])|§[*]", texts)
    divisor = re.search(r"§(?:/100)?/(2|4|12)\b", texts)
    compounding = {"2": "semiannual", "4": "quarterly", "12": "monthly"}[divisor[1]] if divisor else ""
    if re.search(r"EXP\([^)]*§", texts):
        compounding = "continuous"
    elif not divisor and re.search(rf"{_ONE_PLUS}\^\(-?1/(4|12)\)", texts):
        compounding = "annual"
    elif not divisor and compounds:
        compounding = "annual" if is_zero_rate else "as it is"
    units = "percent" if re.search(r"§(/1200|/100|%|\*0\.01)", texts) else "decimal" if compounds else ""
    ends = None
    if second:
        is_down = line[0].column == line[1].column
        is_later = all(
            each.sheet == line[1].sheet
            and (each.row > line[1].row if is_down else each.column > line[1].column)
            for each, _ in second
        )
        ends = False if is_later else (True if not first else None)
    return Use("path zero" if is_zero_rate else "earned" if is_earned else "", compounding, units, ends)

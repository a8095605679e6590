"""What a row or column's own numbers and its heading say that it is."""

import math
import re
from collections.abc import Mapping

import numpy as np

from ratescape.base.types import Floats
from ratescape.model.book.axes import UNITS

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
BOND_YIELDS = r"yield|treasur|gilt|bond|\bcmt\b|\bust\b|swap"
REAL = r"\breal\b(?! estate)"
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
    """factors or accumulation, if they are plainly factors."""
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
        return "factors"
    if (
        is_named
        and re.search(r"discount|\bdf\b|deflator", heading)
        and 0.85 < values[0] < 1.05
        and values.max() < 1.1
        and abs(moves).max() < 0.012
    ):
        return "factors"  # at rates near or below zero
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

"""The compiled loop. It is the same for every model, so Numba compiles it once and keeps it on disk.

Every index is unsigned, and a step's result never shares a row with an operand. Otherwise the loops would not
use the processor's vector instructions. `x - x` is 0 for a finite number and NaN for any other, so adding it
keeps an overflow from being lost in a later comparison or division.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import uint64

from ratescape.model.calc.tuned import operations as op

OPERATIONS_DIGEST = "ce8e3d306e66"
"""Of operations.py, as a test checks. Numba compiles again only when this file changes, and a loop that was
compiled with other operations would write outside its rows."""
_WIDTH = np.uint64(op.WIDTH)
_NAN = math.nan
_LOGARITHM_SERIES = tuple(2 / (2 * power + 1) for power in range(11, -1, -1))
_EXPONENTIAL_SERIES = tuple(1 / math.factorial(power) for power in range(14, -1, -1))


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:  # there is no folder that it may write to
        return numba.njit(function, nogil=True, error_model="numpy")


@_compiled
def _snapped(result: float, term: float) -> float:
    """Excel's limit is eight units in the last place, which lies between these two shares of the term."""
    size = abs(term)
    return result if abs(result) >= 1.8e-15 * size else 0.0 if abs(result) < 8.8e-16 * size else _NAN


@_compiled
def _unless_near(result: float, left: float, right: float) -> float:
    """Excel compares 15 digits, so only the general engine can compare numbers that nearly agree."""
    gap = left - right
    return _NAN if (gap != 0) & (abs(gap) < 1.1e-14 * abs(left)) else result + (gap - gap)


@_compiled
def _whole_part(number: float) -> float:
    """Excel allows for half of the 15th digit, which lies between these two shares of the number."""
    least, most = np.floor(number + 3e-16 * abs(number)), np.floor(number + 6e-15 * abs(number))
    return least + (number - number) if least == most else _NAN


@_compiled
def _power_near_one(base: float, exponent: float) -> float:
    """By series, which can be vectorised, for the powers of interest and decrements. NaN for any other."""
    ratio = (base - 1) / (base + 1)
    logarithm = 0.0
    for coefficient in _LOGARITHM_SERIES:
        logarithm = logarithm * (ratio * ratio) + coefficient
    logarithm *= ratio * exponent
    result = 0.0
    for coefficient in _EXPONENTIAL_SERIES:
        result = result * logarithm + coefficient
    return result if (abs(ratio) < 0.2) & (abs(logarithm) < 0.4) else _NAN


@_compiled
def _power(base: float, exponent: float) -> float:
    if not (math.isfinite(base) and math.isfinite(exponent)) or (base == 0 and exponent <= 0):
        return _NAN
    return base**exponent


@_compiled
def _run_steps(steps: Any, lists: Any, tables: Any, scalars: Any, needed: Any, rows: Any) -> None:
    """Calculates one policy on one row of scenarios."""
    for at in range(len(steps)):
        if not needed[steps[at, 5]]:
            continue
        code, to = steps[at, 0], uint64(steps[at, 1])
        a, b, c = uint64(steps[at, 2]), uint64(steps[at, 3]), uint64(steps[at, 4])
        if code == op.MULTIPLY:
            for i in range(_WIDTH):
                rows[to + i] = rows[a + i] * rows[b + i]
        elif code == op.ADD:
            for i in range(_WIDTH):
                rows[to + i] = rows[a + i] + rows[b + i]
        elif code == op.SUBTRACT:
            for i in range(_WIDTH):
                rows[to + i] = rows[a + i] - rows[b + i]
        elif code == op.DIVIDE:
            for i in range(_WIDTH):
                rows[to + i] = rows[a + i] / rows[b + i] + (rows[b + i] - rows[b + i])
        elif code == op.ADD_LAST:
            for i in range(_WIDTH):
                rows[to + i] = _snapped(rows[a + i] + rows[b + i], rows[a + i])
        elif code == op.SUBTRACT_LAST:
            for i in range(_WIDTH):
                rows[to + i] = _snapped(rows[a + i] - rows[b + i], rows[a + i])
        elif code == op.ADD_PRODUCT:
            for i in range(_WIDTH):
                rows[to + i] = rows[c + i] + rows[a + i] * rows[b + i]
        elif code == op.ADD_PRODUCT_WITH_SCALAR:
            scalar = scalars[b]
            for i in range(_WIDTH):
                rows[to + i] = rows[c + i] + rows[a + i] * scalar
        elif code == op.PRODUCT_OF_THREE:
            for i in range(_WIDTH):
                rows[to + i] = rows[a + i] * rows[b + i] * rows[c + i]
        elif code == op.DIFFERENCE_TIMES:
            for i in range(_WIDTH):
                rows[to + i] = (rows[a + i] - rows[b + i]) * rows[c + i]
        elif code == op.PRODUCT_TIMES_SCALAR:
            scalar = scalars[b]
            for i in range(_WIDTH):
                rows[to + i] = rows[a + i] * rows[c + i] * scalar
        elif code == op.SCALE_AND_SHIFT:
            scalar, shift = scalars[b], scalars[c]
            for i in range(_WIDTH):
                rows[to + i] = rows[a + i] * scalar + shift
        elif code == op.DIVIDE_AND_SHIFT:
            scalar, shift = scalars[b], scalars[c]
            for i in range(_WIDTH):
                rows[to + i] = rows[a + i] / scalar + shift
        elif code == op.MULTIPLY_BY_SCALAR:
            scalar = scalars[b]
            for i in range(_WIDTH):
                rows[to + i] = rows[a + i] * scalar
        elif code == op.ADD_SCALAR:
            scalar = scalars[b]
            for i in range(_WIDTH):
                rows[to + i] = rows[a + i] + scalar
        elif code == op.SUBTRACT_FROM_SCALAR:
            scalar = scalars[b]
            for i in range(_WIDTH):
                rows[to + i] = scalar - rows[a + i]
        elif code == op.DIVIDE_BY_SCALAR:
            scalar = scalars[b]
            for i in range(_WIDTH):
                rows[to + i] = rows[a + i] / scalar
        elif code == op.LARGER_THAN_SCALAR:
            scalar = scalars[b]
            for i in range(_WIDTH):
                x = rows[a + i]
                rows[to + i] = (x if x > scalar else scalar) + (x - x)
        elif code == op.SMALLER_THAN_SCALAR:
            scalar = scalars[b]
            for i in range(_WIDTH):
                x = rows[a + i]
                rows[to + i] = (x if x < scalar else scalar) + (x - x)
        elif code == op.LARGER:
            for i in range(_WIDTH):
                x, y = rows[a + i], rows[b + i]
                rows[to + i] = (x if x > y else y) + (x - x) + (y - y)
        elif code == op.SMALLER:
            for i in range(_WIDTH):
                x, y = rows[a + i], rows[b + i]
                rows[to + i] = (x if x < y else y) + (x - x) + (y - y)
        elif code == op.BELOW:
            for i in range(_WIDTH):
                x, y = rows[a + i], rows[b + i]
                rows[to + i] = _unless_near(1.0 if x < y else 0.0, x, y)
        elif code == op.EQUAL:
            for i in range(_WIDTH):
                x, y = rows[a + i], rows[b + i]
                rows[to + i] = _unless_near(1.0 if x == y else 0.0, x, y)
        elif code == op.SELECT:
            for i in range(_WIDTH):
                test, x, y = rows[a + i], rows[b + i], rows[c + i]
                rows[to + i] = (x if test != 0 else y) + (test - test)
        elif code == op.SPREAD:
            scalar = scalars[a]
            for i in range(_WIDTH):
                rows[to + i] = scalar
        elif code == op.PICK:
            picked = lists[b + uint64(scalars[a])]
            if picked < 0:  # a scalar
                scalar = scalars[~picked]
                for i in range(_WIDTH):
                    rows[to + i] = scalar
            elif uint64(picked) != to:
                source = uint64(picked)
                for i in range(_WIDTH):
                    rows[to + i] = rows[source + i]
        elif code == op.POWER_OF_SCALAR:
            scalar = scalars[b]
            for i in range(_WIDTH):
                rows[to + i] = _power_near_one(rows[a + i], scalar)
            for i in range(_WIDTH):
                if math.isnan(rows[to + i]):
                    rows[to + i] = _power(rows[a + i], scalar)
        elif code == op.POWER:
            for i in range(_WIDTH):
                rows[to + i] = _power(rows[a + i], rows[b + i])
        elif code == op.ABSOLUTE:
            for i in range(_WIDTH):
                rows[to + i] = abs(rows[a + i])
        elif code == op.EXPONENTIAL:
            for i in range(_WIDTH):
                rows[to + i] = math.exp(rows[a + i]) + (rows[a + i] - rows[a + i])
        elif code == op.LOGARITHM:
            for i in range(_WIDTH):
                rows[to + i] = math.log(rows[a + i]) if rows[a + i] > 0 else _NAN
        elif code == op.WHOLE_PART:
            for i in range(_WIDTH):
                rows[to + i] = _whole_part(rows[a + i])
        elif code == op.SEARCH:
            for i in range(_WIDTH):
                key, low, high = rows[a + i], b, b + c
                while low < high:
                    middle = (low + high) >> uint64(1)
                    if tables[middle] <= key:
                        low = middle + uint64(1)
                    else:
                        high = middle
                rows[to + i] = float(low - b) + (key - key) if low > b else _NAN
        elif code == op.GATHER:
            for i in range(_WIDTH):
                place = rows[a + i]
                rows[to + i] = tables[b + uint64(place - 1)] if 1 <= place < float(c) + 1 else _NAN


@_compiled
def add_policies(
    steps: Any,
    lists: Any,
    tables: Any,
    scalars: Any,
    needed: Any,
    rows: Any,
    results: Any,
    groups: Any,
    totals: Any,
    is_left_out: Any,
) -> None:
    """Adds each policy's results to its group's totals, which are (group, result, scenario). A scenario in
    which any result is not finite is marked in `is_left_out`, by policy, and adds nothing. The last of
    `results` is not summed: it is only to be finite."""
    faults = np.empty(op.WIDTH)
    for policy in range(len(scalars)):
        _run_steps(steps, lists, tables, scalars[policy], needed[policy], rows)
        faults[:] = 0.0
        for result in results:
            start = uint64(result)
            for i in range(_WIDTH):
                faults[i] += rows[start + i] - rows[start + i]
        for at in range(len(results) - 1):
            start, total = uint64(results[at]), totals[groups[policy], at]
            for i in range(_WIDTH):
                total[i] += rows[start + i] if faults[i] == 0 else 0.0
        for i in range(_WIDTH):
            is_left_out[policy, i] = faults[i] != 0

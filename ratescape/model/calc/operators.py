"""Excel's operators on single values. They run with NumPy set to raise on any floating-point fault."""

import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.values import (
    Mixed,
    Value,
    as_number,
    as_text,
    cases,
    count_of,
    failing,
    is_number,
    merged,
    settled,
    take,
    varies,
)

Operator = Callable[[Value, Value], Value]


def _by_cases(function: Operator, left: Value, right: Value, splitting: Value) -> Value:
    parts = [
        (picked, function(*(own if side is splitting else take(side, picked) for side in (left, right))))
        for picked, own in cases(splitting)
    ]
    return merged(parts, count_of(splitting))


def _arithmetic(quick: Operator, careful: Operator) -> Operator:
    """`quick` is right wherever it raises no fault. `careful` is right everywhere."""

    def calculate(left: Value, right: Value) -> Value:
        if not (is_number(left) and is_number(right)):
            if type(left) is Mixed or type(right) is Mixed:
                return _by_cases(calculate, left, right, left if type(left) is Mixed else right)
            if type(left := as_number(left)) is Error:
                return left
            if type(right := as_number(right)) is Error:
                return right
        try:
            result = quick(left, right)
            return result if type(result) is np.ndarray else settled(result)
        except ArithmeticError:
            with np.errstate(all="ignore"):
                return careful(np.float64(left) if type(left) is float else left, right)

    return calculate


def _power(base: Any, exponent: Any) -> Any:
    if (exponent == 0 if type(exponent) is float else not exponent.all()) and not np.all(base):
        raise ArithmeticError
    return np.power(base, exponent)


def _careful_power(base: Any, exponent: Any) -> Value:
    roots = 1 / np.asarray(exponent)
    if np.any((base < 0) & (abs(roots) > 2) & (abs(roots % 2 - 1) < 1e-9)):
        raise Declined("it takes an odd root of a negative number")
    result = settled(np.where((base == 0) & (exponent == 0), np.nan, np.power(base, exponent)))
    return failing((base == 0) & (exponent < 0), Error.DIV0, result)


add = _arithmetic(operator.add, lambda left, right: settled(left + right))
subtract = _arithmetic(operator.sub, lambda left, right: settled(left - right))
multiply = _arithmetic(operator.mul, lambda left, right: settled(left * right))
divide = _arithmetic(
    operator.truediv, lambda left, right: failing(right == 0, Error.DIV0, settled(left / right))
)
power = _arithmetic(_power, _careful_power)


def snapped(result: Any, term: Any) -> Any:
    """Excel makes a formula's last sum or difference 0 if only the last three bits of a term are left."""
    if type(result) is not np.ndarray:
        is_near = abs(result) < 2e-15 * abs(term) and abs(result) < 8 * np.spacing(abs(term))
        return 0.0 if is_near else result
    least, most = result.min(), result.max()
    nearest = least if least > 0 else -most
    # A quick way out, for a result that keeps one sign: a term that is far larger is rare.
    if nearest > 2e-15 * (max(term.max(), -term.min()) if type(term) is np.ndarray else abs(term)):
        return result
    near = np.flatnonzero(abs(result) < 2e-15 * abs(term))
    if near.size:
        size = abs(term[near] if type(term) is np.ndarray else term)
        result[near[abs(result[near]) < 8 * np.spacing(size)]] = 0.0
    return result


def _last(plain: Operator) -> Operator:
    def calculate(left: Value, right: Value) -> Value:
        if type(left) is Mixed or type(right) is Mixed:
            return _by_cases(calculate, left, right, left if type(left) is Mixed else right)
        result = plain(left, right)
        if not is_number(result):
            return result
        return snapped(result, right if type(right) is float else as_number(left))

    return calculate


def _digits(number: float) -> float:
    return float(f"{number:.14e}")


def difference(left: Any, right: Any) -> Any:
    """Something with the sign of left less right, when both are seen to 15 digits."""
    if type(left) is float and type(right) is float:
        gap = left - right
        return _digits(left) - _digits(right) if abs(gap) < 1e-14 * abs(left) else gap
    if type(right) is float and right == 0:
        return left
    with np.errstate(over="ignore"):
        gaps = left - right
    near = np.flatnonzero((abs(gaps) < 1e-14 * abs(right if type(right) is float else left)) & (gaps != 0))
    if near.size:
        sides = (np.broadcast_to(side, gaps.shape)[near].tolist() for side in (left, right))
        gaps[near] = [_digits(first) - _digits(second) for first, second in zip(*sides)]
    return gaps


def text_order(left: str, right: str) -> int:
    """Excel sorts text by the computer's language, so only plain letters and digits are certain."""
    first, second = left.lower(), right.lower()
    if first != second and first and second and not re.fullmatch(r"[a-z0-9 ]*", first + second):
        raise Declined("it puts texts in order, which depends on regional settings")
    return (first > second) - (first < second)


def _rank(value: Value) -> int:
    return 0 if is_number(value) else 1 if type(value) is str else 2


def _comparison(test: Callable[[Any, Any], Any]) -> Operator:
    """Any text is above any number, and a logical value above both. A blank is 0, "" or FALSE."""

    def compare(left: Value, right: Value) -> Value:
        if is_number(left) and is_number(right):
            return test(difference(left, right), 0)
        if type(left) is Mixed or type(right) is Mixed:
            return _by_cases(compare, left, right, left if type(left) is Mixed else right)
        if type(left) is Error or type(right) is Error:
            return left if type(left) is Error else right
        if left is None or right is None:
            blank = (0.0, "", False)[_rank(right if left is None else left)]
            return compare(blank if left is None else left, blank if right is None else right)
        if _rank(left) != _rank(right):
            return test(_rank(left), _rank(right))
        if type(left) is not str:
            return test(as_number(left), as_number(right))
        if test in (operator.eq, operator.ne):
            return test(left.lower(), right.lower())
        return test(text_order(left, right), 0)

    return compare


def join(left: Value, right: Value) -> Value:
    if varies(left) or varies(right):
        return _by_cases(join, left, right, left if varies(left) else right)
    first, second = as_text(left), as_text(right)
    return first if isinstance(first, Error) else second if isinstance(second, Error) else first + second


TESTS = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
BINARY: dict[str, Operator] = {"+": add, "-": subtract, "*": multiply, "/": divide, "^": power, "&": join} | {
    sign: _comparison(test) for sign, test in TESTS.items()
}
LAST: dict[str, Operator] = {"+": _last(add), "-": _last(subtract)}
"""For the operation that ends a formula."""
UNARY: dict[str, Callable[[Value], Value]] = {
    "u-": lambda value: subtract(0.0, value),
    "u+": lambda value: value,
    "%": lambda value: divide(value, 100.0),
}

"""Sums, averages, counts and other measures of many numbers."""

import re
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ratescape.base.grid import Cell, Ref
from ratescape.model.book.values import Declined, Error
from ratescape.model.calc import operators
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.frame import Frame
from ratescape.model.calc.functions.gathering import (
    Numbers,
    by_scenario,
    check_whole,
    gathered,
    is_error,
    is_nothing,
)
from ratescape.model.calc.kinds import (
    ARRAY,
    GATHERED,
    LOGICAL,
    NUMBER,
    RANGE,
    REFERENCE_OR_ARRAY,
)
from ratescape.model.calc.values import (
    Block,
    Mixed,
    Value,
    choose,
    failing,
    is_logical,
    is_number,
    settled,
    split_by_kind,
    summed,
)

function = Group("Sums, averages and counts")


def total(numbers: Numbers) -> Value:
    return numbers.unless_error(numbers.total())


def average(numbers: Numbers) -> Value:
    count = numbers.count
    return numbers.unless_error(failing(count == 0, Error.DIV0, settled(np.divide(numbers.total(), count))))


def _folded(numbers: Numbers, step: Callable[[Any, Any], Any], start: float) -> Value:
    return numbers.unless_error(np.where(numbers.count == 0, 0.0, reduce(step, numbers.each(start), start)))


def _extreme(numbers: Numbers, step: np.ufunc, start: float) -> Value:
    if numbers.counted or not numbers.items:
        return _folded(numbers, step, start)
    fixed = [item for item in numbers.items if type(item) is float]
    moving = [item for item in numbers.items if type(item) is not float]
    return numbers.unless_error(
        reduce(step, moving + ([(max if start < 0 else min)(fixed)] if fixed else []))
    )


def most(numbers: Numbers) -> Value:
    return _extreme(numbers, np.maximum, -np.inf)


def least(numbers: Numbers) -> Value:
    return _extreme(numbers, np.minimum, np.inf)


function("SUM", [GATHERED], repeat=[GATHERED])(lambda *args: total(gathered(args, is_nothing)))
function("SUMSQ", [GATHERED], repeat=[GATHERED])(
    lambda *args: (found := gathered(args, is_nothing)).unless_error(sum(each * each for each in found.items))
)
function("MAX", [GATHERED], repeat=[GATHERED])(lambda *args: most(gathered(args, lambda last: True)))
function("MIN", [GATHERED], repeat=[GATHERED])(lambda *args: least(gathered(args, lambda last: True)))


def _spread(lost: int, power: float) -> Callable[[Numbers], Value]:
    return lambda numbers: by_scenario(
        numbers, lambda table: np.nanvar(table, axis=0, ddof=lost) ** power, 1 + lost, Error.DIV0
    )


_MEASURES: dict[str, Callable[[Numbers], Value]] = {
    "AVERAGE": average,
    "PRODUCT": lambda numbers: _folded(numbers, np.multiply, 1.0),
    "STDEV.S STDEV": _spread(1, 0.5),
    "STDEV.P STDEVP": _spread(0, 0.5),
    "VAR.S VAR": _spread(1, 1),
    "VAR.P VARP": _spread(0, 1),
    "MEDIAN": lambda numbers: _percentile(numbers, 0.5),
}
for _names, _measure in _MEASURES.items():
    function(_names, [GATHERED], repeat=[GATHERED])(lambda *args, measure=_measure: measure(gathered(args)))


@function("GEOMEAN", [GATHERED], repeat=[GATHERED])
def _geometric_mean(*args: Any) -> Value:
    def measure(table: np.ndarray) -> np.ndarray:
        return np.where((table <= 0).any(0), np.nan, np.exp(np.nanmean(np.log(abs(table)), axis=0)))

    return by_scenario(gathered(args), measure, 1, Error.NUM)


def _ranked(numbers: Numbers, place: Any) -> Value:
    """The number that far up from the least, counted from 0, and between two if `place` is not whole."""

    def between(table: np.ndarray) -> np.ndarray:
        ordered, at = np.sort(table, axis=0), np.atleast_1d(place).clip(0, len(table) - 1)[None]
        low, high = (np.take_along_axis(ordered, end(at).astype(int), 0)[0] for end in (np.floor, np.ceil))
        return np.where((place < 0) | (place > numbers.count - 1), np.nan, low + (at[0] % 1) * (high - low))

    return by_scenario(numbers, between, 1, Error.NUM)


def _percentile(numbers: Numbers, share: Any) -> Value:
    return _ranked(numbers, np.where((share < 0) | (share > 1), -1.0, share * (numbers.count - 1)))


def _nth(numbers: Numbers, rank: Any, from_the_top: bool) -> Value:
    if np.any(rank % 1):
        raise Declined("it asks LARGE or SMALL for a place that is not a whole number")
    return _ranked(numbers, numbers.count - rank if from_the_top else rank - 1)


def _listed(block: Block) -> Numbers:
    if block.shape == (1, 1):
        split_by_kind(only := block.items[0])
        if type(only) is str or is_logical(only):  # Excel reads it as a number if it was typed
            raise Declined("it ranks a single text or logical value")
    return gathered([block])


function("PERCENTILE.INC PERCENTILE", [ARRAY, NUMBER])(
    lambda block, share: _percentile(_listed(block), share)
)
function("QUARTILE.INC QUARTILE", [ARRAY, NUMBER])(
    lambda block, which: _percentile(_listed(block), which // 1 / 4)
)
function("LARGE", [ARRAY, NUMBER])(lambda block, rank: _nth(_listed(block), rank, True))
function("SMALL", [ARRAY, NUMBER])(lambda block, rank: _nth(_listed(block), rank, False))


@function("RANK.EQ RANK", [NUMBER, RANGE], optional=[LOGICAL])
def _rank(number: Any, among: Block, is_ascending: Any = False) -> Value:
    numbers = gathered([among])
    if numbers.errors:
        raise Declined("it ranks a number among cells that hold an error")
    ahead: Any = 0.0
    is_there: Any = False
    for each in numbers.each(np.nan):
        ahead = ahead + np.where(is_ascending, each < number, each > number)
        is_there = is_there | (each == number)
    return choose(is_there, settled(ahead + 1), Error.NA)


@function("COUNT", [GATHERED], repeat=[GATHERED])
def _count(*args: Any) -> Any:
    return gathered(args).count


def _is_blank(value: Value, or_empty: bool = False) -> Any:
    blanks = (None, "") if or_empty else (None,)
    if type(value) is Mixed:
        return value.where(blanks.__contains__)
    return type(value) is not np.ndarray and value in blanks


@function("COUNTA", [GATHERED], repeat=[GATHERED])
def _count_filled(*args: Any) -> Any:
    blocks = [each for arg in args for each in (arg if type(arg) is list else [arg]) if type(each) is Block]
    for block in blocks:
        check_whole(block, lambda last: last is None)
    typed = sum(type(arg) not in (list, Block) for arg in args)
    return typed + sum(1.0 - _is_blank(item) for block in blocks for item in block.items)


@function("COUNTBLANK", [RANGE])
def _count_blank(block: Block) -> Any:
    check_whole(block, lambda last: False)
    return sum(1.0 * _is_blank(item, or_empty=True) for item in block.items)


@function("SUMPRODUCT", [ARRAY], repeat=[ARRAY])
def _sum_product(*blocks: Block) -> Value:
    """What is not a number counts as 0."""
    if len({block.shape for block in blocks}) > 1:
        return Error.VALUE
    tables = [block.table for block in blocks if block.table is not None and not block.is_cut]
    if len(tables) == len(blocks):
        return summed(reduce(np.multiply, tables))
    found, product = Numbers(), 0.0
    result: Any = 0.0
    for items in zip(*(block.items for block in blocks)):
        product = 1.0
        for at, item in enumerate(items):
            if not is_number(item):
                found.errors += [(broken, item)] if np.any(broken := is_error(item)) else []
                item = item.numbers if type(item) is Mixed else 0.0
            product = product * item if at else item
        result += product
    if any(block.is_cut for block in blocks) and np.any(product):
        raise Declined("it counts the blank cells of a whole column")
    return found.unless_error(result)


_BY_CODE: dict[int, Callable[[Numbers], Value]] = {
    2: lambda numbers: numbers.count,
    4: most,
    5: least,
    9: total,
} | dict(zip((1, 6, 7, 8, 10, 11, 12), _MEASURES.values()))


def _visible(frame: Frame, given: Any, skips_totals: bool, minds_hidden: bool) -> Block:
    """Which rows a filter hides is not followed, so any hidden row in the range is declined."""
    if type(given) is not Ref:
        return given
    block, hidden, (top, left, height, _) = frame.block(given), frame.contents.hidden_rows, given.area
    if minds_hidden and (
        hidden is None or any(top <= row < top + height for row in hidden.get(given.sheet, ()))
    ):
        raise Declined("its answer depends on which rows are hidden")
    if not skips_totals:
        return block
    cells = (
        Cell(given.sheet, top + at // block.width, left + at % block.width) for at in range(len(block.items))
    )
    formulas = map(frame.contents.formulas.get, cells)
    items = [
        None if formula and re.search(r"(?i)(SUBTOTAL|AGGREGATE)\(", formula.text) else item
        for formula, item in zip(formulas, block.items)
    ]
    return Block(block.height, block.width, items)


def _by_code(code: float, numbers: Numbers) -> Value:
    if code not in _BY_CODE:
        raise Declined(f"it asks SUBTOTAL or AGGREGATE for their function number {code:g}")
    return _BY_CODE[int(code)](numbers)


def _fixed(value: Any) -> float:
    if type(value) is not float:
        raise Declined("it chooses the function of SUBTOTAL or AGGREGATE by scenario")
    return value


@function("SUBTOTAL", [NUMBER, REFERENCE_OR_ARRAY], repeat=[REFERENCE_OR_ARRAY], uses_frame=True)
def _subtotal(frame: Frame, code: Any, *given: Any) -> Value:
    return _by_code(_fixed(code) % 100, gathered(_visible(frame, each, True, True) for each in given))


@function("AGGREGATE", [NUMBER, NUMBER, REFERENCE_OR_ARRAY], repeat=[REFERENCE_OR_ARRAY], uses_frame=True)
def _aggregate(frame: Frame, code: Any, option: Any, *given: Any) -> Value:
    if _fixed(option) not in range(8):
        return Error.VALUE
    is_ranked = _fixed(code) in (14, 15, 16, 17) and len(given) == 2
    numbers = gathered(
        _visible(frame, each, option < 4, option % 2 == 1) for each in given[: 1 if is_ranked else None]
    )
    if option % 4 > 1:
        numbers.errors = []
    if not is_ranked:
        return _by_code(code, numbers)
    if type(place := frame.as_value(given[1], True)) is Block or not is_number(
        place := operators.add(place, 0.0)
    ):
        raise Declined("it gives AGGREGATE a place that is not one number")
    return (
        _nth(numbers, place, code == 14)
        if code < 16
        else _percentile(numbers, place if code == 16 else place / 4)
    )


def _paired(first: Block, second: Block, measure: Callable[[Any, Any, Any, Any, Any], Any]) -> Value:
    """`measure` takes both means, both sums of squares about them, and the sum of products."""
    if len(first.items) != len(second.items):
        return Error.NA
    for item in (*first.items, *second.items):
        split_by_kind(item)
    pairs = [pair for pair in zip(first.items, second.items) if all(map(is_number, pair))]
    errors = Numbers(errors=gathered([first, second]).errors)
    if not pairs:
        return errors.unless_error(Error.DIV0)
    y, x = (sum(side) / len(pairs) for side in zip(*pairs))
    yy, xx = sum((one - y) ** 2 for one, _ in pairs), sum((other - x) ** 2 for _, other in pairs)
    result = measure(y, x, yy, np.float64(0) + xx, sum((one - y) * (other - x) for one, other in pairs))
    return errors.unless_error(choose(np.isfinite(result), settled(result), Error.DIV0))


function("SLOPE", [ARRAY, ARRAY])(lambda ys, xs: _paired(ys, xs, lambda y, x, yy, xx, xy: xy / xx))
function("INTERCEPT", [ARRAY, ARRAY])(
    lambda ys, xs: _paired(ys, xs, lambda y, x, yy, xx, xy: y - x * xy / xx)
)
function("CORREL", [ARRAY, ARRAY])(
    lambda ys, xs: _paired(ys, xs, lambda y, x, yy, xx, xy: xy / np.sqrt(xx * yy))
)
function("FORECAST FORECAST.LINEAR", [NUMBER, ARRAY, ARRAY])(
    lambda at, ys, xs: _paired(ys, xs, lambda y, x, yy, xx, xy: y + (at - x) * xy / xx)
)

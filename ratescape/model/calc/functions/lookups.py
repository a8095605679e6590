"""The lookups. The key, the table or both may differ by scenario."""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from ratescape.base.grid import Area, Ref
from ratescape.model.book.tree import COLUMNS, ROWS
from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.frame import Choice
from ratescape.model.calc.functions.conditional import matcher
from ratescape.model.calc.functions.gathering import table_of
from ratescape.model.calc.kinds import (
    ARRAY,
    EACH_NUMBER,
    LOGICAL,
    REFERENCE_OR_ARRAY,
    VALUE,
    VALUE_OR_ERROR,
)
from ratescape.model.calc.operators import text_order
from ratescape.model.calc.values import (
    Block,
    Mixed,
    Value,
    cases,
    choose,
    failing,
    is_number,
    merged,
    settled,
    split_by,
    split_by_kind,
    take,
)

function = Group("Lookups and references")

Place = Any
"""Counted from 0, and -1 where nothing is found: a whole number, or one for each scenario."""

_UNSORTED = "it makes an approximate match in a list that is not in order"


def _numbers(line: Block) -> tuple[np.ndarray, np.ndarray]:
    """The places that hold a number in any scenario, and their table, which has NaN where they do not."""
    if "lookup" not in line.kept:
        places = [at for at, item in enumerate(line.items) if is_number(item) or type(item) is Mixed]
        items = (line.items[at] for at in places)
        table = table_of([np.where(i.codes, np.nan, i.numbers) if type(i) is Mixed else i for i in items])
        line.kept["lookup"] = np.array([*places, -1]), table
    return line.kept["lookup"]


def _place(found: np.ndarray, is_fixed: bool) -> Place:
    return int(found.flat[0]) if is_fixed else found


def _equal(item: Value, key: Value, wildcards: bool) -> Any:
    if type(item) is Mixed:
        return item.where(lambda each: _equal(each, key, wildcards)) | (
            (item.codes == 0) & _equal(item.numbers, key, False)
        )
    if type(key) is str:
        return type(item) is str and (
            matcher(key)(item.lower()) if wildcards else item.lower() == key.lower()
        )
    is_like = type(item) in (float, bool, np.ndarray) and is_number(item) == is_number(key)
    return is_like and item == key


def _exact(key: Value, line: Block, wildcards: bool = True, from_the_end: bool = False) -> Place:
    if key is None:
        return -1
    order = range(len(line.items))[:: 1 if from_the_end else -1]
    if not line.varies and not (wildcards and type(key) is str and re.search(r"[*?~]", key)):
        if (name := ("index", from_the_end)) not in line.kept:
            line.kept[name] = {_indexed(line.items[at]): at for at in order}
        if type(key) is np.ndarray and is_number(key):
            return _exact_numbers(key, line, name)
        if type(key) is np.ndarray:
            return np.array([line.kept[name].get(_indexed(each), -1) for each in key.tolist()])
        return line.kept[name].get(_indexed(key), -1)
    found: Place = -1
    for at in order:
        test = _equal(line.items[at], key, wildcards)
        found = np.where(test, at, found) if type(test) is np.ndarray else at if test else found
    return found


def _exact_numbers(keys: np.ndarray, line: Block, index: object) -> np.ndarray:
    """`index` is the name under which the line keeps the place of each of its values."""
    if (name := ("in order", index)) not in line.kept:
        pairs = sorted((value, at) for (kind, value), at in line.kept[index].items() if kind is float)
        line.kept[name] = (
            np.array([*(value for value, _ in pairs), np.inf]),
            np.array([*(at for _, at in pairs), -1]),
        )
    numbers, places = line.kept[name]
    nearest = np.searchsorted(numbers, keys)
    return np.where(numbers[nearest] == keys, places[nearest], -1)


def _indexed(item: Any) -> tuple[type, Any]:
    return type(item), item.lower() if type(item) is str else item


def _halving(key: Any, table: np.ndarray) -> np.ndarray:
    """Excel's binary search, which is what decides in a list that is not in order."""
    count = max(np.size(key), table.shape[1])
    columns, low, high = (
        np.arange(count) % table.shape[1],
        np.zeros(count, int),
        np.full(count, len(table) - 1),
    )
    is_equal = np.zeros(count, bool)
    while (is_open := (low <= high) & ~is_equal).any():
        middle = (low + high) // 2
        seen = table[middle, columns]
        is_equal |= is_open & (seen == key)
        low = np.where(is_open & (seen < key), middle + 1, low)
        high = np.where(is_open & (seen > key), middle - 1, np.where(is_open & is_equal, middle, high))
    while (
        goes_on := is_equal & (high + 1 < len(table)) & (table[(high + 1) % len(table), columns] == key)
    ).any():
        high += goes_on
    return high


def _approximate(key: Value, line: Block, sign: int = 1) -> Place:
    """The last that is not above the key; with a sign of -1, not below it."""
    if not is_number(key):
        return _approximate_text(key, line, sign)
    places, table = _numbers(line)
    is_fixed, key = type(key) is float and not line.varies, sign * key
    table = table if sign > 0 else -table
    if (name := ("in order", sign)) not in line.kept:
        line.kept[name] = not (table < np.fmax.accumulate(table)).any()
    if not line.kept[name]:
        # A key above every number finds the last, and one below them all finds none, in any order.
        is_beyond = not (table >= key).any() or not (table <= key).any()
        if not is_beyond:
            if len(table) < len(line.items) or np.isnan(table).any() or line.is_cut or sign < 0:
                raise Declined(_UNSORTED)
            return _place(places[_halving(key, table)], is_fixed)
    elif not line.varies:
        return _place(places[np.searchsorted(table[:, 0], np.atleast_1d(key), "right") - 1], is_fixed)
    found = np.full(max(np.size(key), table.shape[1]), -1)
    for at, row in zip(places, table):
        found[np.broadcast_to(row <= key, found.shape)] = at
    return _place(found, is_fixed or found.size == 1)


def _approximate_text(key: Value, line: Block, sign: int) -> Place:
    if type(key) is not str or line.varies or re.search(r"[*?~]", key):
        raise Declined("it makes an approximate match on a blank, a logical value or a pattern")
    texts = [(at, item) for at, item in enumerate(line.items) if type(item) is str]
    if any(sign * text_order(first, second) > 0 for (_, first), (_, second) in pairwise(texts)):
        raise Declined(_UNSORTED)
    return max((at for at, item in texts if sign * text_order(item, key) <= 0), default=-1)


def _nearest(key: Value, line: Block, sign: int, from_the_end: bool) -> Place:
    """The key itself, or else the next below it; with a sign of 1, the next above. In any order."""
    if not is_number(key) or any(type(item) in (str, bool, Mixed) for item in line.items):
        raise Declined("it looks for the nearest match among values that are not all numbers")
    places, table = _numbers(line)
    if not len(table):
        return -1
    gaps = np.where(sign * (table - key) >= 0, sign * table, np.inf)
    best = len(gaps) - 1 - gaps[::-1].argmin(0) if from_the_end else gaps.argmin(0)
    return _place(np.where(np.isinf(gaps.min(0)), -1, places[best]), gaps.shape[1] == 1)


def _picked(place: Place, table: Block, is_down: bool, otherwise: Value = Error.NA) -> Value:
    """That row of the table, or that column."""
    if type(place) is np.ndarray:
        numbers = _numbers(table)[1] if 1 in table.shape else np.empty((0, 0))
        if len(numbers) == table.shape[not is_down] == len(table.whole) and not np.isnan(numbers).any():
            found = numbers[place, np.arange(place.size) % numbers.shape[1]]
            return choose(place < 0, otherwise, found) if (place < 0).any() else found
        parts = [
            (picked, take(_picked(at, table, is_down, otherwise), picked)) for picked, at in cases(place)
        ]
        return merged(parts, place.size)
    if place < 0:
        return otherwise
    part = table.part(place, 0, 1, table.width) if is_down else table.part(0, place, table.height, 1)
    return part.at(0, 0) if part.shape == (1, 1) else part


def _counted(place: Place) -> Value:
    return failing(place < 0, Error.NA, settled(place + 1.0))


@function("MATCH", [VALUE, ARRAY], optional=[EACH_NUMBER])
def _match(key: Value, line: Block, kind: float = 1.0) -> Value:
    if 1 not in line.shape:
        return Error.NA
    if not kind:
        return _counted(_exact(key, line))
    place = _approximate(key, line, 1 if kind > 0 else -1)
    if kind < 0:  # of several that equal the key, the first
        first = _exact(key, line, wildcards=False)
        place = (
            np.where(first < 0, place, first)
            if np.ndim(first) or np.ndim(place)
            else place
            if first < 0
            else first
        )
    return _counted(place)


def _in_table(key: Value, table: Block, line: float, is_approximate: Any, is_down: bool) -> Value:
    split_by(is_approximate)
    is_approximate = bool(np.all(is_approximate))
    if table.shape == (1, 1) and type(table.at(0, 0)) is str:
        raise Declined("it looks in one text, which Excel takes otherwise in a cell than in a formula")
    first, wanted = (
        table.part(0, at, table.height, 1) if is_down else table.part(at, 0, 1, table.width)
        for at in (0, min(max(int(line), 1), table.shape[is_down]) - 1)
    )
    if table.shape == (1, 1) and type(table.at(0, 0)) is Error:
        return table.at(0, 0)
    place = _approximate(key, first) if is_approximate else _exact(key, first)
    if not 1 <= int(line) <= table.shape[is_down]:
        return choose(place < 0, Error.NA, Error.VALUE if line < 1 else Error.REF)
    return _picked(place, wanted, is_down)


function("VLOOKUP", [VALUE, ARRAY, EACH_NUMBER], optional=[LOGICAL])(
    lambda key, table, line, near=True: _in_table(key, table, line, near, True)
)
function("HLOOKUP", [VALUE, ARRAY, EACH_NUMBER], optional=[LOGICAL])(
    lambda key, table, line, near=True: _in_table(key, table, line, near, False)
)


@function("LOOKUP", [VALUE, ARRAY], optional=[ARRAY])
def _lookup(key: Value, table: Block, results: Block | None = None) -> Value:
    if results is None:
        is_down = table.height >= table.width
        return _in_table(key, table, table.shape[is_down], True, is_down)
    if 1 not in table.shape or 1 not in results.shape or len(results.whole) < len(table.whole):
        raise Declined("its two ranges differ in size, so it reads cells that it does not name")
    return _picked(_approximate(key, table), results, results.width == 1)


def _found(key: Value, line: Block, match: float, search: float) -> Place:
    if match not in (-1, 0, 1, 2) or search not in (0, 1, -1) or key is None:
        raise Declined("it uses a kind of XLOOKUP or XMATCH that the built-in engine does not have")
    return (
        _nearest(key, line, int(match), search < 0)
        if match % 2
        else _exact(key, line, match == 2, search < 0)
    )


@function("XMATCH", [VALUE, ARRAY], optional=[EACH_NUMBER, EACH_NUMBER])
def _xmatch(key: Value, line: Block, match: float = 0, search: float = 1) -> Value:
    return _counted(_found(key, line, match, search)) if 1 in line.shape else Error.VALUE


@function(
    "XLOOKUP",
    [VALUE, ARRAY, REFERENCE_OR_ARRAY],
    optional=[VALUE_OR_ERROR, EACH_NUMBER, EACH_NUMBER],
    gives_reference=True,
)
def _xlookup(
    key: Value, line: Block, table: Ref | Block, otherwise: Value = None, match: float = 0, search: float = 1
) -> Any:
    """Given a range, it gives a reference, as INDEX does."""
    height, width = table.area[2:] if isinstance(table, Ref) else table.shape
    if line.is_cut:
        height, width = (
            (line.height if height == ROWS else height),
            (line.width if width == COLUMNS else width),
        )
    is_down = line.width == 1 and line.height == height
    if not is_down and line.shape != (1, width):
        return Error.VALUE
    place, otherwise = _found(key, line, match, search), Error.NA if otherwise is None else otherwise
    if isinstance(table, Block):
        return _picked(place, table, is_down, otherwise)

    def found_at(at: int, picked: Any = slice(None)) -> Any:
        if at < 0:
            return take(otherwise, picked)
        return _index(table, at + 1, 0) if is_down else _index(table, 0, at + 1)

    if type(place) is not np.ndarray:
        return otherwise if place < 0 else found_at(place)
    return Choice.of([(picked, found_at(at, picked)) for picked, at in cases(place)], place.size)


@function("INDEX", [REFERENCE_OR_ARRAY, EACH_NUMBER], optional=[EACH_NUMBER], gives_reference=True)
def _index(table: Ref | Block, row: float, column: float | None = None) -> Any:
    height, width = table.area[2:] if isinstance(table, Ref) else table.shape
    if isinstance(table, Block) and table.shape == (1, 1):
        split_by_kind(table.at(0, 0))
        if type(table.at(0, 0)) is Error:
            return table.at(0, 0)
    if column is None and height > 1 and width > 1:
        raise Declined("it gives INDEX a table and no column")
    down, across = (0, int(row)) if column is None and height == 1 else (int(row), int(column or 0))
    if min(row, column or 0) < 0:
        return Error.VALUE
    if down > height or across > width:
        if isinstance(table, Block) and table.is_cut:
            return table.whole[-1]
        return Error.REF
    part = Area(max(down - 1, 0), max(across - 1, 0), 1 if down else height, 1 if across else width)
    if isinstance(table, Block):
        return table.part(*part)
    return Ref(table.sheet, part._replace(top=table.area.top + part.top, left=table.area.left + part.left))

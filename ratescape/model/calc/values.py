"""What a formula can give. A value is either the same in every scenario, or has one entry for each."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ratescape.model.book.values import Declined, Error, Plain

Value = Any
"""A `Plain`, an array of finite numbers or of logical values with one for each scenario, or a `Mixed`."""

_SHORTEST_TABLE, _WIDEST_TABLE = 32, 200
"""With fewer items or more scenarios, a loop over the items is as quick."""


@dataclass(frozen=True, slots=True)
class Mixed:
    """Numbers in some scenarios and something else in others."""

    numbers: np.ndarray
    """0 where the value is no number."""
    codes: np.ndarray
    """0 for a number, and otherwise 1 more than the value's place in `others`."""
    others: Sequence[Plain]

    def where(self, test: Callable[[Plain], bool]) -> np.ndarray:
        """The scenarios whose value is no number and passes the test."""
        return np.array([False, *map(test, self.others)])[self.codes]


def varies(value: Value) -> bool:
    return type(value) is np.ndarray or type(value) is Mixed


def is_number(value: Value) -> bool:
    """In every scenario."""
    return type(value) is float or (type(value) is np.ndarray and value.dtype != bool)


def is_logical(value: Value) -> bool:
    """In every scenario."""
    return type(value) is bool or (type(value) is np.ndarray and value.dtype == bool)


def count_of(value: Value) -> int:
    return len(value.codes if type(value) is Mixed else value)


def take(value: Value, picked: np.ndarray) -> Value:
    """For those scenarios only."""
    kind = type(value)
    if kind is np.ndarray:
        return value[picked]
    if kind is Mixed:
        codes = value.codes[picked]
        if (codes != codes[0]).any():
            return Mixed(value.numbers[picked], codes, value.others)
        return value.others[codes[0] - 1] if codes[0] else value.numbers[picked]
    return Block(value.height, value.width, value.whole, picked, value) if kind is Block else value


def _groups(keys: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(keys[order][1:] != keys[order][:-1]) + 1)


def cases(value: Value) -> Iterator[tuple[np.ndarray, Value]]:
    """The scenarios in groups, each with its value: a `Mixed` by kind, and an array by distinct entry."""
    if type(value) is Mixed:
        return ((picked, take(value, picked)) for picked in _groups(value.codes))
    return ((picked, value[picked[0]].item()) for picked in _groups(value))


class Split(Declined):
    """The scenarios in hand cannot be calculated together, so each of `groups` must be calculated apart."""

    def __init__(self, groups: Sequence[np.ndarray]) -> None:
        super().__init__("it gives an array or a range whose size depends on the scenario")
        self.groups = groups


def split_by(test: Any) -> None:
    """Raises `Split` if the test holds in some of the scenarios only."""
    if np.any(test) and not np.all(test):
        raise Split([np.flatnonzero(test), np.flatnonzero(~test)])


def split_by_kind(value: Value) -> None:
    """Raises `Split` if the value is a number in some scenarios only, or differs in some other way by
    kind."""
    if type(value) is Mixed:
        raise Split([picked for picked, _ in cases(value)])


class DeclinedForAll(Declined):
    """It holds for every scenario in hand, so there is no use in trying fewer of them."""


def decline_where(test: Any, reason: str) -> None:
    """Declines those scenarios in which the test holds."""
    split_by(test)
    if np.any(test):
        raise DeclinedForAll(reason)


def merged(parts: Sequence[tuple[np.ndarray, Value]], count: int) -> Value:
    """One value from each group's. Between them the groups hold every scenario once."""
    if any(type(part) is Block for _, part in parts):
        by_shape: dict[tuple[int, int] | None, list[np.ndarray]] = {}
        for picked, part in parts:  # SUM skips a text in an array of one item, and not a single text
            by_shape.setdefault(part.shape if type(part) is Block else None, []).append(picked)
        if len(by_shape) > 1:
            raise Split([np.sort(np.concatenate(own)) for own in by_shape.values()])
        height, width = parts[0][1].shape
        rows = [(picked, block_of(part).items) for picked, part in parts]
        items = [merged([(picked, own[at]) for picked, own in rows], count) for at in range(height * width)]
        block = Block(height, width, items)
        block.is_cut = any(block_of(part).is_cut for _, part in parts)
        return block
    numbers, codes, known = np.zeros(count), np.zeros(count, np.int32), dict[Plain, int]()
    for picked, part in parts:
        if is_number(part):
            numbers[picked] = part
        elif type(part) is Mixed:
            numbers[picked] = part.numbers
            recoded = [0, *(known.setdefault(each, len(known) + 1) for each in part.others)]
            codes[picked] = np.array(recoded)[part.codes]
        elif type(part) is np.ndarray:
            yes, no = (known.setdefault(each, len(known) + 1) for each in (True, False))
            codes[picked] = np.where(part, yes, no)
        else:
            codes[picked] = known.setdefault(part, len(known) + 1)
    if not codes.any():
        return numbers
    if (codes == codes[0]).all():
        return list(known)[codes[0] - 1]
    if codes.all() and set(known) == {True, False}:
        return codes == known[True]
    return Mixed(numbers, codes, tuple(known))


def value_of(entries: Sequence[Plain]) -> Value:
    """Returns one value from each scenario's own. It is the reverse of `listed`."""
    numbers = np.array([entry if type(entry) is float else 0.0 for entry in entries])
    others: dict[Plain, list[int]] = {}
    for at, entry in enumerate(entries):
        if type(entry) is not float:
            others.setdefault(entry, []).append(at)
    parts: list[tuple[np.ndarray, Value]] = [(np.array(places), entry) for entry, places in others.items()]
    if (are_numbers := np.flatnonzero([type(entry) is float for entry in entries])).size:
        parts.append((are_numbers, numbers[are_numbers]))
    return merged(parts, len(entries))


def choose(condition: Any, chosen: Value, otherwise: Value) -> Value:
    """`condition` is a logical value, or one for each scenario."""
    if type(condition) is not np.ndarray:
        return chosen if condition else otherwise
    if is_number(chosen) and is_number(otherwise):
        return np.where(condition, chosen, otherwise)
    sides = ((np.flatnonzero(condition), chosen), (np.flatnonzero(~condition), otherwise))
    return merged([(picked, take(side, picked)) for picked, side in sides if picked.size], condition.size)


def filled(value: Value) -> Value:
    """Returns the value with 0 for a blank, as a cell or an array holds it."""
    if type(value) is not Mixed or None not in value.others:
        return 0.0 if value is None else value
    return merged([(picked, filled(own)) for picked, own in cases(value)], len(value.codes))


def failing(condition: Any, error: Error, otherwise: Value) -> Value:
    return choose(condition, error, otherwise) if np.any(condition) else otherwise


def settled(result: Any) -> Value:
    """What NumPy gave, as a value. Anything that is not finite is #NUM!."""
    kind = type(result)
    if kind is float:
        return result if math.isfinite(result) else Error.NUM
    if kind is np.ndarray and result.ndim:
        if result.dtype == bool:
            return result
        result = result.astype(float, copy=False)
        finite = np.isfinite(result)
        return result if finite.all() else choose(finite, result, Error.NUM)
    if kind is int:
        return float(result)
    return settled(result.item()) if isinstance(result, np.generic | np.ndarray) else result


def listed(value: Value, count: int) -> list[Plain]:
    """Each scenario's own."""
    if type(value) is Mixed:
        pairs = zip(value.numbers.tolist(), value.codes.tolist())
        return [value.others[code - 1] if code else number for number, code in pairs]
    return value.tolist() if type(value) is np.ndarray else [value] * count


class Block:
    """A range's values, or an array's, row by row."""

    def __init__(
        self,
        height: int,
        width: int,
        items: Sequence[Value],
        picked: np.ndarray | None = None,
        source: "Block | None" = None,
    ) -> None:
        self.height, self.width, self.whole = height, width, items
        earlier = source.picked if source else None
        self.picked: np.ndarray | None = picked if earlier is None else earlier[picked]
        """The scenarios wanted of `whole`, if not all."""
        self.is_cut: bool = bool(source and source.is_cut)
        """It stands for whole columns or rows, and its last item for all the blank cells that follow."""
        self._cut_from: tuple[Block, int] | None = None
        self.kept: dict[Any, Any] = {}
        """What a function has worked out from it."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @cached_property
    def items(self) -> Sequence[Value]:
        return self.whole if self.picked is None else [take(item, self.picked) for item in self.whole]

    @cached_property
    def varies(self) -> bool:
        return not {np.ndarray, Mixed}.isdisjoint(map(type, self.whole))

    @cached_property
    def table(self) -> np.ndarray | None:
        """Returns (item, scenario), if it is a long run of numbers whose table is worth making."""
        if self._cut_from:
            whole, start = self._cut_from
            return None if whole.table is None else whole.table[start : start + len(self.whole)]
        if len(self.whole) < _SHORTEST_TABLE or not all(map(is_number, self.items)):
            return None
        count = next((len(item) for item in self.items if type(item) is np.ndarray), 1)
        return stacked(self.items) if count <= _WIDEST_TABLE else None

    def stretch(self, start: int, height: int, width: int) -> "Block":
        """Returns a part of this row or column."""
        part = Block(height, width, self.whole[start : start + height * width])
        part._cut_from = self, start
        return part

    def at(self, row: int, column: int) -> Value:
        item = self.whole[row * self.width + column]
        return item if self.picked is None else take(item, self.picked)

    def part(self, top: int, left: int, height: int, width: int) -> "Block":
        key = (top, left, height, width)
        if key not in self.kept:
            starts = range(top * self.width + left, (top + height) * self.width, self.width)
            items = [item for start in starts for item in self.whole[start : start + width]]
            self.kept[key] = made = Block(height, width, items)
            made.picked, made.is_cut = self.picked, self.is_cut
        return self.kept[key]


def block_of(value: Value) -> Block:
    return value if type(value) is Block else Block(1, 1, [value])


def stacked(items: Iterable[Any]) -> np.ndarray:
    """Numbers as (item, scenario), with one column if none of them varies."""
    rows = list(items)
    count = next((len(each) for each in rows if type(each) is np.ndarray), 0)
    if not count:
        return np.array(rows, dtype=float).reshape(-1, 1)
    table = np.empty((len(rows), count))
    for line, row in zip(table, rows):
        line[:] = row
    return table


def summed(table: np.ndarray) -> Value:
    """Returns the sum of the items, taken in order as Excel takes them."""
    return unstacked(np.cumsum(table, axis=0)[-1] if table.shape[1] == 1 else table.sum(axis=0))


def unstacked(row: np.ndarray) -> Value:
    """The reverse, for one item. With one scenario it comes to the same whether it varied."""
    return settled(row if row.size > 1 else row[0])


_NUMERAL = re.compile(r" *([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?) *(%?) *", re.ASCII)


def numeral(text: str) -> float | None:
    """The number that plain text spells."""
    found = _NUMERAL.fullmatch(text)
    return float(found[1]) / (100 if found[2] else 1) if found else None


def as_number(value: Value) -> Value:
    """As an operator reads it. Not for a `Mixed`."""
    kind = type(value)
    if kind is float or kind is Error:
        return value
    if kind is np.ndarray:
        return value.astype(float, copy=False)
    if kind is not str:
        return float(bool(value))
    if (number := numeral(value)) is not None:
        return number
    if re.search(r"\d", value):
        raise Declined(f'it reads the text "{value[:30]}" as a number, which depends on regional settings')
    return Error.VALUE


def as_text(value: Plain) -> str | Error:
    if type(value) is float:
        if value and not 1e-4 <= abs(value) < 1e15:
            raise Declined("it turns a very large or very small number into text")
        return f"{value + 0.0:.15g}"
    if type(value) is bool:
        return str(value).upper()
    return value if isinstance(value, str | Error) else ""


def as_logical(value: Value) -> Value:
    """Not for a `Mixed`."""
    if type(value) is str:
        return {"true": True, "false": False}.get(value.lower(), Error.VALUE)
    if type(value) is np.ndarray:
        return value.astype(bool, copy=False)
    return value if type(value) is Error else bool(value)

"""The numbers among a function's arguments. A range's text, blanks and logical values are skipped; the same
things typed as arguments are read as numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ratescape.model.book.values import Declined, Error
from ratescape.model.calc import operators
from ratescape.model.calc.frame import WORKING_NUMBERS, TooWide
from ratescape.model.calc.values import (
    Block,
    Mixed,
    Value,
    choose,
    is_number,
    settled,
    split_by_kind,
    stacked,
    unstacked,
)


def is_error(value: Value) -> Any:
    return value.where(lambda each: type(each) is Error) if type(value) is Mixed else type(value) is Error


@dataclass
class Numbers:
    items: list[Any] = field(default_factory=list)
    """Each is 0 in the scenarios where it does not count."""
    counted: dict[int, np.ndarray] = field(default_factory=dict)
    """By its place, for an item that counts in some scenarios only."""
    errors: list[tuple[Any, Value]] = field(default_factory=list)
    """Where each value is an error, in order."""

    def add(self, value: Value, wanted: Any = True) -> None:
        """Of a range. `wanted` says in which scenarios."""
        if type(value) is Mixed:
            if np.any(broken := is_error(value) & wanted):
                self.errors.append((broken, value))
            value, wanted = value.numbers, (value.codes == 0) & wanted
        elif not is_number(value):
            self.errors += [(wanted, value)] * (type(value) is Error)
            return
        if wanted is not True:
            self.counted[len(self.items)], value = wanted, np.where(wanted, value, 0.0)
        self.items.append(value)

    @property
    def count(self) -> Any:
        return float(len(self.items) - len(self.counted)) + sum(self.counted.values())

    def total(self) -> Any:
        if len(self.items) < 2:
            return self.items[0] if self.items else 0.0
        running = self.items[0] + 0.0
        for item in self.items[1:-1]:
            running += item
        return operators.snapped(running + self.items[-1], self.items[-1])

    def each(self, otherwise: float) -> Iterable[Any]:
        """With `otherwise` where an item does not count."""
        if not self.counted:
            return self.items
        masks = map(self.counted.get, range(len(self.items)))
        return (
            item if mask is None else np.where(mask, item, otherwise) for item, mask in zip(self.items, masks)
        )

    def table(self) -> np.ndarray:
        """(item, scenario), with NaN where an item does not count."""
        return table_of(list(self.each(np.nan)))

    def unless_error(self, result: Any) -> Value:
        made = settled(result)
        for broken, value in reversed(self.errors):
            made = choose(broken, value, made)
        return made


def table_of(items: Sequence[Any]) -> np.ndarray:
    count = next((len(each) for each in items if type(each) is np.ndarray), 1)
    if count > 1 and count * len(items) > WORKING_NUMBERS:
        raise TooWide
    return stacked(items)


def check_whole(block: Block, is_harmless: Callable[[Value], bool]) -> None:
    """The last item of a whole column stands for a million more."""
    if block.is_cut and not is_harmless(block.whole[-1]):
        raise Declined("it counts the blank cells of a whole column")


def is_nothing(value: Value) -> bool:
    return not np.any(value.numbers if type(value) is Mixed else value if is_number(value) else 0)


def is_no_number(value: Value) -> bool:
    return not is_number(value) and type(value) is not Mixed


def gathered(args: Iterable[Any], is_harmless: Callable[[Value], bool] = is_no_number) -> Numbers:
    found = Numbers()
    for arg in args:
        if type(arg) not in (list, Block):
            found.add(arg if is_number(arg) else operators.add(arg, 0.0))
            continue
        for block in arg if type(arg) is list else [arg]:
            check_whole(block, is_harmless)
            if "numbers" not in block.kept:
                block.kept["numbers"] = own = Numbers()
                for item in block.items:
                    if type(item) is float:
                        own.items.append(item)
                    elif item is not None:
                        own.add(item)
            own = block.kept["numbers"]
            found.counted |= {len(found.items) + at: mask for at, mask in own.counted.items()}
            found.items += own.items
            found.errors += own.errors
    return found


def by_scenario(numbers: Numbers, measure: Callable[[np.ndarray], Any], fewest: int, error: Error) -> Value:
    """`measure` takes the table, and gives a number for each of its columns."""
    too_few = numbers.count < fewest
    if np.all(too_few):
        return numbers.unless_error(error)
    table = numbers.table()
    if np.any(too_few):
        table = np.where(too_few, 0.0, table)
    return numbers.unless_error(choose(too_few, error, unstacked(measure(table))))


def numbers_in_line(block: Block, function: str) -> np.ndarray:
    """Returns (item, scenario), without the cells that hold no number."""
    for item in block.items:
        split_by_kind(item)
    numbers = gathered([block])
    if numbers.errors or not numbers.items:
        raise Declined(f"it gives {function} an error, or no numbers")
    return table_of(numbers.items)


def only_numbers(block: Block) -> np.ndarray | Error:
    """(item, scenario), for a function that takes nothing else."""
    for item in block.items:
        split_by_kind(item)
        if not is_number(item):
            return item if type(item) is Error else Error.VALUE
    return table_of(block.items)

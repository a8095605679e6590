"""The cell that is being calculated, and how it reads others."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ratescape.base import limits
from ratescape.base.grid import Area, Cell, Ref
from ratescape.model.book.contents import Contents
from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.values import Block, Split, Value, block_of, is_number, merged, take

WORKING_NUMBERS = 6_000_000  # that one array of a formula may hold, over all the scenarios in hand
_LONG_LINE = 64


class TooWide(Exception):
    """Fewer scenarios must be taken at once."""


class Union(list[Ref]):
    """Several ranges as one argument."""


class Choice(list[tuple[np.ndarray, Any]]):
    """A reference that differs by scenario. Each group of scenarios has a `Ref`, a `Union`, or else a value
    for those scenarios alone."""

    @classmethod
    def of(cls, parts: Sequence[tuple[np.ndarray, Any]], count: int) -> Any:
        """Returns one result from each group's. It is a plain value unless some group's is a reference."""
        flat = cls()
        for picked, part in parts:
            flat += (
                [(picked[inner], own) for inner, own in part] if type(part) is Choice else [(picked, part)]
            )
        if not any(type(part) in (Ref, Union) for _, part in flat):
            return merged(flat, count)
        return flat[0][1] if len(flat) == 1 else flat

    def read(self, reading: Callable[[Any], Value]) -> Value:
        """Returns its values, with each reference read in that way."""
        parts = [
            (picked, take(reading(part), picked) if type(part) in (Ref, Union) else part)
            for picked, part in self
        ]
        return merged(parts, sum(picked.size for picked, _ in self))

    def split(self) -> Split:
        return Split([picked for picked, _ in self])


def one_reference(given: Any) -> Any:
    """For whatever needs to know which cells are meant, and not only what they hold."""
    if type(given) is Choice:
        raise given.split()
    return given


Branch = tuple[Cell, int, int]
"""The cell, which choice in its formula, and which way."""


class _Taken(dict[Any, Value]):
    """Some of the scenarios of other values. Each is picked out only when it is read."""

    def __init__(self, values: dict[Any, Value], picked: np.ndarray) -> None:
        super().__init__()
        self._values, self._picked = values, picked

    def get(self, cell: Any, otherwise: Any = None) -> Value:
        return take(self._values.get(cell, otherwise), self._picked)


class Frame:
    def __init__(self, contents: Contents, values: dict[Cell, Value], extent: tuple[int, int]) -> None:
        self.contents, self.extent = contents, extent
        self.values: dict[Any, Value] = values
        """By `Cell`. The inner loops look one up by the plain tuple that equals it, which is quicker."""
        self.sheet, self.row, self.column = "", 0, 0
        self.count = 1
        """Of the scenarios in hand."""
        self.blocks: dict[Ref, Block] = {}
        self.recent: deque[tuple[Ref, Block]] = deque(maxlen=4)
        """The last long rows and columns of `blocks`, from which a part of one is quickly cut. Whoever
        changes their values must clear it."""
        self.keeps: Callable[[Ref], bool] = lambda ref: False
        """Whether a range's values will stay as they are for as long as they are in `blocks`."""
        self.took: Callable[[Branch, np.ndarray], None] = lambda branch, scenarios: None
        self.reaching: np.ndarray | None = None
        """The scenarios that reach the part of the formula in hand, if not all."""
        self.variables: dict[str, Any] = {}

    def part(self, picked: np.ndarray) -> "Frame":
        """Returns a frame for only those of the scenarios in hand."""

        def took(branch: Branch, scenarios: np.ndarray) -> None:
            whole = np.zeros(max(self.count, picked[-1] + 1), bool)
            whole[picked] = scenarios
            self.took(branch, whole)

        part = Frame(self.contents, _Taken(self.values, picked), self.extent)
        part.count, part.took = picked.size, took
        return part

    @property
    def cell(self) -> Cell:
        return Cell(self.sheet, self.row, self.column)

    def check_size(self, items: int, varies: bool) -> None:
        if items > limits.RANGE_CELLS:
            raise Declined(f"it works on more than {limits.RANGE_CELLS:,} cells at once")
        if varies and self.count > 1 and items * self.count > WORKING_NUMBERS:
            raise TooWide

    def block(self, ref: Ref) -> Block:
        if (found := self.blocks.get(ref)) is not None:
            return found
        sheet, (top, left, height, width) = ref
        for whole, block in self.recent:
            if whole.sheet == sheet and ref.area.within(whole.area) == ref.area:
                return block.stretch(top - whole.area.top + left - whole.area.left, height, width)
        # A whole column is cut one blank row past the last row in use on any sheet, so that all agree.
        rows, columns = (
            min(size, most + 1) if size > longest else size
            for size, most, longest in zip((height, width), self.extent, (max(self.extent[0], 20_000), 8_000))
        )
        self.check_size(rows * columns, False)
        get, across = self.values.get, range(left, left + columns)
        found = Block(
            rows, columns, [get((sheet, row, at)) for row in range(top, top + rows) for at in across]
        )
        found.is_cut = (rows, columns) != (height, width)
        if self.keeps(ref):
            self.blocks[ref] = found
            if 1 in found.shape and rows * columns > _LONG_LINE and not found.is_cut:
                self.recent.appendleft((ref, found))
        return found

    def as_block(self, given: Any) -> Block:
        if type(given) is Choice:
            # A function skips a range's text and logical values, and counts those that are typed.
            if not all(type(part) in (Ref, Block, Error) or is_number(part) for _, part in given):
                raise given.split()
            return block_of(given.read(self.as_block))
        if type(given) is Union:
            raise Declined("it gives several ranges to a function that takes one")
        return self.block(given) if type(given) is Ref else block_of(given)

    def as_value(self, given: Any, is_array: bool) -> Value:
        """A single value, or a `Block` of several."""
        if type(given) is Block:
            return given.at(0, 0) if given.shape == (1, 1) else given
        if type(given) is Union:
            return Error.VALUE
        if type(given) is Choice:
            return self.as_value(given.read(lambda part: self.as_value(part, is_array)), is_array)
        if type(given) is not Ref:
            return given
        if given.area[2:] == (1, 1):
            return self.values.get(given.first)
        return self.block(given) if is_array else self.as_value(self.intersected(given), False)

    def intersected(self, ref: Ref) -> Ref | Error:
        """The one cell of a range that is in this cell's row or column."""
        top, left, height, width = ref.area
        row, column = top if height == 1 else self.row, left if width == 1 else self.column
        return Ref(ref.sheet, Area(row, column)) if ref.holds(Cell(ref.sheet, row, column)) else Error.VALUE

    def each(self, function: Callable[..., Value], args: Sequence[Any], over: Sequence[int]) -> Block:
        """On each item of the arrays that are at those places among the arguments."""
        blocks = [args[at] for at in over]
        height, width = max(each.height for each in blocks), max(each.width for each in blocks)
        self.check_size(height * width, self.count > 1 and any(map(_varies, args)))
        columns = [
            spread(arg, height, width) if at in over else [arg] * (height * width)
            for at, arg in enumerate(args)
        ]
        made = Block(height, width, list(map(function, *columns)))
        made.is_cut = any(each.is_cut for each in blocks)
        return made


def _varies(value: Any) -> bool:
    return block_of(value).varies


def spread(block: Block, height: int, width: int) -> Sequence[Value]:
    """Its items for a larger array. One row or column is repeated, and what is missing is #N/A."""
    if block.shape == (height, width):
        return block.items
    rows = [0] * height if block.height == 1 else range(height)
    columns = [0] * width if block.width == 1 else range(width)
    return [
        block.items[row * block.width + column] if row < block.height and column < block.width else Error.NA
        for row in rows
        for column in columns
    ]

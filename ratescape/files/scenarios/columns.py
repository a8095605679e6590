"""What is read from the rows of a long table of scenarios: an array for each column, with an entry for each
row."""

from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np

from ratescape.base.types import Flags, Floats, Ints


@dataclass
class Quoted:
    """Rates as the file has them."""

    values: Floats
    signed: Flags
    """Which of them came with a percent sign."""

    def arranged(self, order: np.ndarray | slice, shape: tuple[int, ...]) -> tuple[Floats, Flags]:
        """Returns both arrays in that order and shape, and holds them no longer. They may fill the memory."""
        values, self.values = self.values[order].reshape(shape), np.empty(0)
        signed, self.signed = self.signed[order].reshape(shape), np.empty(0, bool)
        return values, signed


@dataclass
class EveryStep:
    """The short rates of every row, where some rows are left out. A path's discounting needs them all."""

    scenario: Ints
    month: np.ndarray
    rates: Quoted


@dataclass
class Columns:
    line: Ints
    """Each row's place in the file."""
    scenario: Ints
    """As it was read. A name is minus its place among the names, counted from 1."""
    time: Floats
    rates: Quoted
    codes: dict[str, np.ndarray]
    """Of each column of text, by its role: the place of each row's text among that column's texts."""
    series: dict[str, Floats] = field(default_factory=dict)
    compounded: dict[str, Floats] = field(default_factory=dict)
    """The running total of the logarithms of each series that the file gives as returns."""
    shape: Floats | None = None
    probability: Floats | None = None
    step_rate: Quoted | None = None
    every_step: EveryStep | None = None


def joined(parts: list[Any]) -> Any:
    """Returns the parts end to end. Each gives up a column as that is joined, so that no more than one column
    is ever held twice."""
    first = parts[0]
    if isinstance(first, dict):
        return {key: joined([part.pop(key) for part in parts]) for key in list(first)}
    if is_dataclass(first):
        columns = {each.name: joined([vars(part).pop(each.name) for part in parts]) for each in fields(first)}
        return type(parts[0])(**columns)
    return first if first is None else np.concatenate(parts)

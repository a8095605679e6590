"""The one interface to whatever calculates: these input cells have these values in each run, so what are
the outputs? Nothing behind it knows what a run stands for."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ratescape.base.grid import Cell, Ref
from ratescape.base.types import Floats, Progress, silent
from ratescape.model.book.contents import blocks
from ratescape.model.book.values import Plain
from ratescape.model.book.workbook import as_read

Row = list[Any]
"""The outputs of one run: each is a number, a text, an error as Excel shows it, or None for a blank."""
Numbers = tuple[Ref, list[list[Any]]]
"""A block of input cells, and its values by row."""


@dataclass(frozen=True)
class Inputs:
    blocks: Mapping[Ref, Floats]
    """Each block's values: (run, row, column)."""

    def __len__(self) -> int:
        return len(next(iter(self.blocks.values())))

    @cached_property
    def cells(self) -> dict[Cell, Floats]:
        """Each input cell's value in every run."""
        return {
            cell: values[:, cell.row - place.area.top, cell.column - place.area.left]
            for place, values in self.blocks.items()
            for cell in place.cells()
        }

    def of_run(self, run: int) -> list[Numbers]:
        return [(place, values[run].tolist()) for place, values in self.blocks.items()]

    def digest(self) -> str:
        """Changes with the last bit of any value."""
        digest = hashlib.sha256()
        for place, values in self.blocks.items():
            digest.update(str(place).encode())
            digest.update(np.ascontiguousarray(values).data)
        return digest.hexdigest()


class Runs(Protocol):
    def of_run(self, run: int) -> list[Numbers]:
        """Returns the input cells to set, with their values."""


@dataclass(frozen=True)
class Variations:
    """Runs that set some cells of the model, besides choosing a scenario."""

    count: int
    cells: Sequence[Cell]
    """Each that some run sets."""
    scenario_of: Callable[[int], int | None]
    """A run's scenario, by its place. It is None in every run, or in none, for the model's own rates."""
    values_of: Callable[[int], Mapping[Cell, Plain]]

    @property
    def is_on_own_rates(self) -> bool:
        return self.scenario_of(0) is None


@dataclass(frozen=True)
class Varied:
    """The runs of some variations, with the scenarios that those inputs give."""

    scenarios: Inputs
    variations: Variations

    def of_run(self, run: int) -> list[Numbers]:
        scenario, values = self.variations.scenario_of(run), self.variations.values_of(run)
        own: list[Numbers] = []
        for place in blocks(values):
            line, width = [as_read(values[cell]) for cell in place.cells()], place.area.width
            own.append((place, [line[start : start + width] for start in range(0, len(line), width)]))
        return own if scenario is None else [*self.scenarios.of_run(scenario), *own]


class Evaluator(Protocol):
    engine: str
    """As --engine names it."""
    notes: list[str]

    @property
    def title(self) -> str:
        """Its name for a sentence, with its version if that is known."""

    def evaluate(self, runs: Sequence[int], progress: Progress = silent) -> Iterator[tuple[int, Row | None]]:
        """Yields each run with its outputs, as it is done. None stands for a run that killed the program."""


class Witness(Protocol):
    """A spreadsheet program that checks the built-in engine. It gets one try, and raises `Lost` if it
    fails."""

    engine: str

    def values(self, run: int, cells: Sequence[Cell]) -> Row:
        """Returns the values of any cells in that run."""


def as_row(values: Sequence[Any]) -> Row:
    """A logical counts as 1 or 0, and an error is its text."""
    return [float(each) if isinstance(each, bool) else as_read(each) for each in values]

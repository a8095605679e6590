"""A row or column of a model's outputs against times."""

from collections.abc import Sequence
from typing import NamedTuple


class OutputSeries(NamedTuple):
    name: str
    positions: Sequence[int]
    """Of its cells among the outputs, in order of time."""
    times: Sequence[str]
    """Each cell's time in words, such as "month 18" or "2027-12-31"."""
    unit: str
    """The heading of `year_ends`, which is Year wherever the model's unit is known."""
    year_ends: dict[int, float | str]
    """The year of each cell that a table by year shows, by the cell's place in the series."""
    source: str
    """The cells that hold its times."""
    level: float = 0.0
    """What the user wants to know the chance of falling below."""

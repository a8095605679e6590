"""A titled table of findings, which a sheet, the command line and the Python API each show their own way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ratescape.base.number_formats import NUMBER_FORMATS, is_percent


@dataclass(frozen=True)
class Plot:
    """A chart of an exhibit's columns against its first, or of figures of its own."""

    title: str
    series: int
    """How many columns after the first."""
    x_title: str
    y_title: str
    kind: str = "lines"
    """lines, range (a line and its two bounds), bars, tornado, waterfall, strokes, histogram (which has
    strokes), scatter (the second column against the third), or fan: the lowest percentile, the depths of five
    bands, the median, then paths."""
    figures: Sequence[Sequence[Any]] = ()
    """Headings and rows to draw in place of the exhibit's."""
    strokes: Sequence[tuple[str, Sequence[Sequence[Any]]]] = ()
    """Each series' name and its points, x and y. A blank point lifts the pen."""
    is_minor: bool = False
    """It goes under the tables."""
    paired: bool = False
    """Each second line is to be compared with the one before it."""
    x_range: tuple[float, float] | None = None
    """Where the x axis of a histogram starts and ends."""


@dataclass(frozen=True)
class Exhibit:
    title: str
    header: Sequence[Any]
    rows: Sequence[Sequence[Any]]
    """NaN is a figure that has no meaning."""
    styles: Sequence[str]
    """For each column, a key of NUMBER_FORMATS or a number format; the last serves the columns after it
    too."""
    note: str = ""
    plot: Plot | None = None
    warning: str = ""

    def style(self, column: int) -> str:
        return self.styles[min(column, len(self.styles) - 1)]

    def with_columns(self, columns: Sequence[int]) -> "Exhibit":
        """Returns the table with only those columns."""
        return replace(
            self,
            header=[self.header[column] for column in columns],
            rows=[[row[column] for column in columns] for row in self.rows],
            styles=[self.style(column) for column in columns],
        )

    def __str__(self) -> str:
        body = [[_as_text(cell, self.style(column)) for column, cell in enumerate(row)] for row in self.rows]
        table = [[str(cell) for cell in self.header], *body] if self.header else []
        widths = [max(map(len, column)) for column in zip(*table)]
        lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table]
        return "\n".join([self.title, *filter(None, [self.note, self.warning]), *lines])


def _as_text(cell: Any, style: str) -> str:
    if cell is None or isinstance(cell, str):
        return cell or ""
    if cell != cell:
        return "n/a"
    pattern = NUMBER_FORMATS.get(style) or NUMBER_FORMATS["rate" if is_percent(style) else "number"]
    if not pattern.startswith(("0", "#")):
        return f"{cell:g}" if isinstance(cell, float) else str(cell)
    decimals = pattern.partition(".")[2].count("0")
    return f"{cell:z{',' * (',' in pattern)}.{decimals}{'%' if '%' in pattern else 'f'}}"

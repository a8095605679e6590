"""A chart as plain data: where it goes, and the cells and colour of each series."""

from dataclasses import dataclass
from typing import NamedTuple

from ratescape.base.exhibit import Plot
from ratescape.base.grid import Area

NAVY = "#1F3864"
ROWS, WIDTH, HEIGHT = 17, 500, 320  # rows, and pixels
PREFIX = "RS_Chart_"

_LINES = (
    NAVY,
    "#ED7D31",
    "#2E9E8F",
    "#BF9000",
    "#7F7F7F",
    "#7030A0",
    "#5B9BD5",
    "#C00000",
    "#70AD47",
    "#843C0C",
    "#000000",
)
_BANDS = (None, "#DEE9F7", "#BDD3EE", "#8FB4E0", "#BDD3EE", "#DEE9F7")
_PATH, _BOUND = "#D9823B", "#5B8FD0"
_STROKES = (("#E8B184", 0.25), ("#8FB4E0", 1.5), ("#5B8FD0", 1.5), ("#2F62A8", 1.5), (NAVY, 2.25))
_HISTOGRAM = ((NAVY, 1.0), ("#7F7F7F", 2.0), ("#2E9E8F", 2.0), ("#ED7D31", 2.0), ("#C00000", 2.0))


class Series(NamedTuple):
    name: Area
    labels: Area
    values: Area
    kind: str = "line"
    """line, stroke (a line through x and y), point, band (an area stacked on those before it), bar, stack (a
    bar on those before it) or beam (a bar on its side)."""
    color: str | None = NAVY
    weight: float = 1.75
    dashed: bool = False
    in_legend: bool = True


@dataclass(frozen=True)
class Chart:
    plot: Plot
    data: Area
    """Headings in the first row and labels in the first column."""
    top: int
    left: int
    number_format: str
    by_rows: bool = False
    width: int = WIDTH
    x_format: str = ""
    """The number format of a histogram's x axis."""

    def series(self) -> list[Series]:
        if self.plot.kind == "scatter":  # with the line on which the two would be equal
            up, across = self._cells(0), self._cells(1)
            return [
                up._replace(labels=across.values, kind="point"),
                across._replace(labels=across.values, kind="stroke", color=_PATH, weight=1.0),
            ]
        if self.plot.strokes:
            return [self._stroke(index) for index in range(self.plot.series)]
        return [self._styled(self._cells(index), index) for index in range(self.plot.series)]

    def _stroke(self, index: int) -> Series:
        """Each has two columns of `data`."""
        top, left = self.data.top, self.data.left + 2 * index
        across = Area(top + 1, left, len(self.plot.strokes[index][1]))
        pen = (_HISTOGRAM if self.plot.kind == "histogram" else _STROKES)[index]
        return Series(Area(top, left + 1), across, across._replace(left=left + 1), "stroke", *pen)

    def _cells(self, index: int) -> Series:
        top, left, height, width = self.data
        if self.by_rows:
            labels = Area(top, left + 1, 1, width - 1)
            return Series(Area(top + 1 + index, left), labels, labels._replace(top=top + 1 + index))
        labels = Area(top + 1, left, height - 1)
        return Series(Area(top, left + 1 + index), labels, labels._replace(left=left + 1 + index))

    def _styled(self, series: Series, index: int) -> Series:
        if self.plot.kind == "fan":
            return _in_fan(series, index)
        if self.plot.kind == "range":
            return series._replace(color=_BOUND, weight=1.0, dashed=True) if index else series
        if self.plot.kind == "bars":
            return series._replace(kind="bar")
        if self.plot.kind == "tornado":
            return series._replace(kind="beam")
        if self.plot.kind == "waterfall":  # the first series is the space under each bar
            return series._replace(kind="stack", color=NAVY if index else None, in_legend=False)
        # A subset's line lies on top of its set's, which would be hidden but for the dashes.
        return series._replace(color=_LINES[index % len(_LINES)], dashed=self.plot.paired and index % 2 == 1)


def _in_fan(series: Series, index: int) -> Series:
    """The legend names each shade once, and the first path stands for them all."""
    if index < len(_BANDS):
        return series._replace(kind="band", color=_BANDS[index], in_legend=1 <= index <= 3)
    if index == len(_BANDS):
        return series
    return series._replace(color=_PATH, weight=1.0, in_legend=index == len(_BANDS) + 1)

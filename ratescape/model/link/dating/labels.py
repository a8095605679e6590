"""The headings and the times that stand beside a run of cells."""

import re
from collections.abc import Callable
from typing import Any

from ratescape.base import cells
from ratescape.base.grid import Area, Cell, Ref
from ratescape.model.book import axes
from ratescape.model.book.axes import Axis
from ratescape.model.link.dating.dependents import Dependents, Run, along, moved

_LIKE_AN_AGE = re.compile(r"\[?[xy]\]?|alter|edad|x ?\+ ?[tk]")


class Labels:
    def __init__(self, model: Dependents, read: Callable[[str, Area], list[list[Any]]]) -> None:
        self._model, self._read = model, read
        self._axes: dict[Run, Axis | None] = {}

    def _around(self, place: Ref, reach: int) -> tuple[Area, list[list[Any]]]:
        top, left = max(place.area.top - reach, 0), max(place.area.left - axes.REACH, 0)
        return Area(top, left), self._read(
            place.sheet, Area(top, left, place.area.bottom - top, place.area.right - left)
        )

    def axis(self, run: Run) -> Axis | None:
        """Of the run's first few cells. The heading of a column may be some way above its first formula."""
        if run not in self._axes:
            place = run._replace(length=min(run.length, 12)).place
            corner, around = self._around(place, axes.REACH)
            found = axes.beside(around, corner, place.area, run.is_down)
            self._axes[run] = next(
                (each for each in found if each.is_plain or is_age(each)), found[0] if found else None
            )
        return self._axes[run]

    def first_label(self, run: Run) -> float:
        """Returns the first calendar year of the run's table, which may be some way before the run."""
        axis, earlier = self.axis(run), run
        assert axis
        first = axis.values[0]
        while along(earlier.first, run.is_down):
            earlier = Run(moved(earlier.first, -1, run.is_down), earlier.length + 1, run.is_down)
            found = self.axis(earlier)
            if not (found and found.is_calendar and found.values[0] < first):
                break
            first = found.values[0]
        return first

    def step(self, run: Run) -> float | None:
        """The years from one cell to the next, if the labels are plainly times."""
        axis = self.axis(run)
        if axis is None or not (axis.is_plain or is_age(axis)) or axis.role == "maturity":
            return None
        unit = 365.25 if axis.form == "date" else axes.UNITS.get(axis.unit, 1)
        years = (axis.values[-1] - axis.values[0]) / (len(axis.values) - 1) / unit
        return next((1 / count for count in (1, 2, 4, 12) if abs(years * count - 1) < 0.04), None)

    def step_of(self, cell: Cell) -> float | None:
        runs = sorted(
            (self._model.run(cell, is_down) for is_down in (True, False)), key=lambda run: -run.length
        )
        return next((step for run in runs if run.length > 2 and (step := self.step(run))), None)

    def heading(self, place: Ref) -> str:
        """The words over a column, or beside a row or one cell."""
        first = Ref(place.sheet, Area(*place.area[:2]))
        _, around = self._around(first, 4)
        beside, above = cells.last_words(around[-1][:-1]), cells.last_words([row[-1] for row in around[:-1]])
        return (above or beside) if place.area.height > 1 else (beside or above)


def is_age(axis: Axis) -> bool:
    """Or a calendar year: anything that does not count from today."""
    is_unnamed = (
        not axis.is_plain and axis.form == "number" and axis.values[0] >= 15 and axis.values[-1] <= 130
    )
    return axis.is_age or axis.is_calendar or is_unnamed or bool(_LIKE_AN_AGE.fullmatch(axis.heading.lower()))

"""Finds the outputs that are a series, by the times that stand beside them."""

import datetime as dt
import re
from collections.abc import Iterator
from typing import NamedTuple

from ratescape.base import cells
from ratescape.base.grid import Area, Ref
from ratescape.model.book import axes
from ratescape.model.book.axes import Axis
from ratescape.model.book.workbook import Workbook

_FEWEST_CELLS = 3
_MOST_ROWS = 101  # in a table by year
_OF_A_COHORT = re.compile(r"issue|birth|cohort|vintage|accident|underwriting|entry|inception", re.I)
"""Such a year tells groups of policies apart, and is not a time in the projection."""


class Line(NamedTuple):
    """A row or a column of cells, with its times."""

    place: Ref
    label: str
    axis: Axis


def _is_time(axis: Axis) -> bool:
    if axis.is_age or axis.role == "maturity" or _OF_A_COHORT.search(axis.heading):
        return False
    return axis.is_plain


def lines_in(book: Workbook, place: Ref) -> list[Line]:
    """Returns the range's rows if times run along its top, or its columns if they run down its left. With
    times on both sides or on neither, it is no series."""
    sheet, area = place
    if max(area.height, area.width) < _FEWEST_CELLS:
        return []
    top, left = max(area.top - axes.REACH, 0), max(area.left - axes.REACH, 0)
    corner = Area(top, left, area.bottom - top, area.right - left)
    around = book.read(sheet, corner)
    down, across = (
        next(filter(_is_time, axes.beside(around, corner, area, is_down)), None)
        if length >= _FEWEST_CELLS
        else None
        for is_down, length in ((True, area.height), (False, area.width))
    )
    if across and not down:
        return [
            Line(
                Ref(sheet, area._replace(top=row, height=1)),
                cells.last_words(around[row - top][: area.left - left]),
                across,
            )
            for row in range(area.top, area.bottom)
        ]
    if down and not across:
        above = around[: area.top - top]
        return [
            Line(
                Ref(sheet, area._replace(left=column, width=1)),
                cells.last_words(row[column - left] for row in above),
                down,
            )
            for column in range(area.left, area.right)
        ]
    return []


def times_in_words(axis: Axis) -> list[str]:
    if axis.form == "date":
        return [str(dt.date.fromordinal(int(day))) for day in axis.values]
    word = "year" if axis.is_calendar else axis.unit.removesuffix("s") or "time"
    return [f"{word} {value:.6g}" for value in axis.values]


def _whole_years(axis: Axis) -> Iterator[tuple[int, float]]:
    for place, value in enumerate(axis.values):
        years = value / (1 if axis.is_calendar else axes.UNITS[axis.unit])
        if abs(years - round(years)) < 1e-3:
            yield place, round(years)
        elif place in (0, len(axis.values) - 1):
            yield place, round(years, 2)


def year_ends(axis: Axis) -> tuple[str, dict[int, float | str]]:
    """Returns a heading, and the times that a table by year shows, by their places. The first and the last
    are always among them. Times with no unit are thinned to fit a table."""
    last = len(axis.values) - 1
    if axis.form == "date":
        days = [dt.date.fromordinal(int(day)) for day in axis.values]
        last_of_each_year = {day.year: place for place, day in enumerate(days)}
        return "Date", {place: str(days[place]) for place in sorted({0, *last_of_each_year.values()})}
    if axis.unit or axis.is_calendar:
        years = dict[int, float | str](_whole_years(axis))
        if len(years) >= _FEWEST_CELLS:
            return "Year", years
    places = sorted({*range(0, last, 1 + last // _MOST_ROWS), last})
    return axis.heading or "Time", {place: axis.values[place] for place in places}

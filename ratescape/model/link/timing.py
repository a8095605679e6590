"""Turns the labels beside a block, and the factors in it, into times."""

import datetime as dt
import math
import re
from dataclasses import dataclass

import numpy as np

from ratescape.base import kinds, maturities
from ratescape.base.types import Floats
from ratescape.model.book.axes import UNITS, Axis, unit_in
from ratescape.model.link import clues
from ratescape.model.link.keys import SUGGESTED
from ratescape.model.link.meaning import Point
from ratescape.model.link.questions import Questions

_DAYS_A_MONTH = 30.4375
_UNITS = {name: name.title() for name in UNITS}


@dataclass(frozen=True)
class Timing:
    questions: Questions
    today: dt.date | None
    """The start curve's date."""
    heading: str
    """Of the block."""

    def points(self, axis: Axis, begins_today: bool = False) -> list[Point]:
        """Ages count from 1, as periods do. `begins_today` is what to suggest of the first calendar year."""
        if axis.is_calendar:
            first = f"{axis.values[0] - (not begins_today):g}"
            question = "Which calendar year is time 0? Each later one ends a year further on."
            answer = self.questions.text("today", question, first)
            return self._counted(axis, "years", kinds.whole(1900, 2400).parse(answer, "the year"))
        if axis.form == "date":
            answer = self.questions.text("today", "Which date is time 0?", self._first_day(axis))
            return self._from_dates(axis, kinds.DATE.parse(answer, "the date"))
        unit, zero = self._unit(axis, "time_unit"), axis.values[0] - 1 if axis.is_age else 0
        if self._is_today_given:
            zero = kinds.real(-2400, 2400).parse(self.questions.said("today"), "today")
        return self._counted(axis, unit, zero)

    def maturities(self, axis: Axis) -> list[Point]:
        if axis.is_calendar or axis.is_age or axis.form == "date":
            return self.points(axis)
        return self._counted(axis, self._unit(axis, "maturity_unit"), 0)

    @property
    def _is_today_given(self) -> bool:
        return self.questions.given.get("today", SUGGESTED).lower() != SUGGESTED

    def _unit(self, axis: Axis, key: str) -> str:
        return self.questions.pick(
            key, f"What is {axis} counted in?", _UNITS, self._likely_unit(axis), axis.unit
        )

    def _likely_unit(self, axis: Axis) -> str:
        if unit := unit_in(self.heading):
            return unit
        last = axis.values[-1]
        if last > 150:
            return "months"
        return (
            "" if last >= 12 and last % 12 == 0 and last - axis.values[0] == len(axis.values) - 1 else "years"
        )

    def _first_day(self, axis: Axis) -> str:
        """The start curve's date if the labels begin near it, and otherwise their own first."""
        first, step = axis.values[0], axis.values[1] - axis.values[0]
        is_near = self.today and -15 < first - self.today.toordinal() < step + 15
        return str(self.today if is_near else dt.date.fromordinal(int(first)))

    @staticmethod
    def _counted(axis: Axis, unit: str, zero: float) -> list[Point]:
        if axis.form != "number":
            return [Point.fixed((value - zero) / UNITS[unit]) for value in axis.values]
        pattern = f"({{}}-{zero:g})" if zero else "{}"
        pattern = pattern if unit == "years" else f"({pattern}/{UNITS[unit]})"
        return [
            Point((value - zero) / UNITS[unit], pattern.format(cell))
            for value, cell in zip(axis.values, axis.references)
        ]

    @staticmethod
    def _from_dates(axis: Axis, today: dt.date) -> list[Point]:
        """To the nearest month."""
        serial = f"DATE({today.year},{today.month},{today.day})"
        return [
            Point(
                round((day - today.toordinal()) / _DAYS_A_MONTH) / 12,
                f"(ROUND(({cell}-{serial})/{_DAYS_A_MONTH},0)/12)",
            )
            for day, cell in zip(axis.values, axis.references)
        ]

    def of_rates(self, axis: Axis) -> list[Point]:
        """A model whose periods count from 1 may want each one's rate as at its start."""
        times = self.points(axis, begins_today=True)
        first = times[0].years
        if first <= 0 or abs(times[1].years - 2 * first) > 1e-9:
            return times
        choices = {
            "start": "At the start of that period: today's rate",
            "end": f"At its end: year {first:.4g}",
        }
        likely = "end" if re.search(clues.TIMING[1.0], self.heading) else "start"
        question = f"{axis} begins one period from today. When is the first rate set?"
        if self.questions.pick("rate_set", question, choices, likely) == "end":
            return times
        return [each.moved(-first) for each in times]

    def of_factors(self, axis: Axis | None, values: Floats) -> list[Point]:
        """The labels give the spacing, and the factors say how far the first is from today."""
        is_timing_given = "timing" in self.questions.given or self.questions.asks_everything
        if axis and self._is_today_given:
            times = self.points(axis)
            return self._placed(times, math.nan) if is_timing_given else times
        if not (np.isfinite(values).all() and values.min() > 0):
            assert axis is not None
            times = self.points(axis)
            return self._placed(times, math.nan) if times[0].years else times
        times = self._spaced(axis, values)
        places = np.array([each.years for each in times])
        first, step = clues.elapsed(values, places), places[1] - places[0]
        if is_timing_given:
            return self._placed(times, first)
        if values[0] == 1:
            return [each.moved(-places[0]) for each in times]
        halves = max(round(2 * first / step), 1) * step / 2
        for candidate in (places[0], halves, round(first * 12) / 12):
            doubt = (
                clues.rounding(values) * first / abs(math.log(values[0])) * (1 + 2 * first / np.ptp(places))
            )
            if clues.rounding(values) > 1e-3 and candidate != places[0]:
                continue  # too few digits to overrule the labels
            is_told = candidate > 0 and abs(first - candidate) <= min(doubt + 1e-6, step / 5)
            if is_told and values.size > 2 and clues.is_geometric(values, places):
                return [each.moved(candidate - places[0]) for each in times]
        forces = abs(np.diff(np.log(values)) / np.diff(places))[:3]
        return self._placed(times, first, is_level=np.ptp(forces) < 0.2 * forces.mean())

    def _spaced(self, axis: Axis | None, values: Floats) -> list[Point]:
        """Where the labels do not say when today is, the first counts as one period from it."""
        places = np.array(axis.values) if axis else np.arange(1.0, values.size + 1)
        if axis and axis.form == "date":
            return self._from_dates(axis, dt.date.fromordinal(int(2 * places[0] - places[1])))
        if axis and (axis.is_calendar or axis.is_age):
            return self._counted(axis, "years", 2 * places[0] - places[1])
        fitting = clues.units_that_fit(values, places) if np.ptp(values) else []
        unit = (axis and axis.unit) or unit_in(self.heading) or (fitting[0] if len(fitting) == 1 else "")
        unit = self.questions.pick("time_unit", "How far apart are these factors?", _UNITS, "", unit)
        return self._counted(axis, unit, 0) if axis else [Point.fixed(each / UNITS[unit]) for each in places]

    def _placed(self, times: list[Point], estimate: float, is_level: bool = True) -> list[Point]:
        """On a curve that is not about level, a low first rate looks like half a period."""
        step = times[1].years - times[0].years
        end = times[0].years or step
        step = min(step, end)
        firsts = {"end": end, "middle": end - step / 2, "start": end - step}
        shares = {"start": 0.0, "middle": 0.5, "end": 1.0}
        likely = clues.said({name: clues.TIMING[share] for name, share in shares.items()}, self.heading)
        near = [name for name, first in firsts.items() if abs(estimate - first) < 0.2 * max(step, first)]
        near = [name for name in near if is_level or name == "end"]
        likely = likely or (near[0] if near else "end" * math.isnan(estimate))
        choices = {name: f"The {name} of its period: {_from_today(first)}" for name, first in firsts.items()}
        first = firsts[self.questions.pick("timing", "Which date is the first factor for?", choices, likely)]
        return [each.moved(first - times[0].years) for each in times]


def _from_today(years: float) -> str:
    return f"{maturities.label(years)} from today" if years > 1e-9 else "today"

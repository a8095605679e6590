"""Fixes the dates of the uses against one another, and against today. It asks what the model leaves open."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from ratescape.base import cells, kinds
from ratescape.base.grid import Cell
from ratescape.model.book import axes
from ratescape.model.book.tree import Node
from ratescape.model.link.dating.algebra import ONE
from ratescape.model.link.dating.convention import snapped
from ratescape.model.link.dating.dates import Dates
from ratescape.model.link.dating.dependents import Run, along, moved
from ratescape.model.link.dating.labels import Labels, is_age
from ratescape.model.link.dating.reading import Reading
from ratescape.model.link.dating.terms import ACROSS, FLOWS, IDLE, OWN, WEAK, Dated, Point, Use
from ratescape.model.link.keys import SUGGESTED
from ratescape.model.link.questions import Questions

_FAR = 10  # periods


class Placing:
    def __init__(
        self,
        reading: Reading,
        labels: Labels,
        questions: Questions,
        outputs: Sequence[Cell],
        today: dt.date | None,
    ) -> None:
        """`today` is the start curve's date."""
        self.reading, self.model, self.labels, self.questions = reading, reading.model, labels, questions
        self.dates = Dates(reading.uses)
        self.todays: dict[int, float] = {}
        self.notes: list[str] = []
        self.doubts: list[str] = []
        """Reasons to suggest that the user say no."""
        self._answers: dict[tuple[str, str], str] = {}
        self._behind = self.model.behind(outputs) if outputs else self.model.cells
        self._last_year_end = today and today.year - (today.month < 7)
        """The calendar year whose end is nearest to the start curve's date."""
        self.has_stated_start = False
        """Whether an answer has put today at another date than the formulas suggest."""
        self.puts_today_at_outputs = False
        """Whether today was taken to be the age or year from which the outputs count."""
        self.lines = self._lines()
        self._tie()

    def _lines(self) -> list[tuple[Run, list[Use]]]:
        """Like uses in the cells of one run, in order."""
        found: dict[tuple[Run, int], list[Use]] = defaultdict(list)
        by_cell: dict[Cell, dict[tuple[Node, bool], Use]] = defaultdict(dict)
        for use in self.reading.uses:
            by_cell[use.cell].setdefault((use.loose.leaves[0][1], bool(use.annuity)), use)
        for cell in sorted(by_cell):
            for is_down in (True, False):
                if (run := self.model.run(cell, is_down)).length > 1:
                    order = self.reading.leaf_order(cell)
                    for (leaf, is_annuity), use in by_cell[cell].items():
                        found[run, 2 * order.get(leaf, -1) + is_annuity].append(use)
        return [(run, uses) for (run, _), uses in found.items() if len(uses) > 1]

    def _tie(self) -> None:
        reading, dates = self.reading, self.dates
        sites: dict[object, Use] = {}
        for use in reading.uses:  # the items of an array share their one formula
            first = sites.setdefault((use.loose.leaves[0], bool(use.annuity)), use)
            if first is not use and use.loose.exponents:
                dates.join(*((first.at, use.at) if self._shares_at(first, use) else (first.start, use.start)))
            elif first is not use and (use.n != first.n or use.is_in_own_array):
                reading.pathless.setdefault(use.cell, "one use of the rate serves several dates")
            elif first is not use:
                dates.join(first.at, use.at)
        broken = dates.broken(reading.ties[OWN], ONE)
        left = [(run, uses) for run, uses in self.lines if not self._along(run, uses, may_ask=False)]
        broken += dates.broken(reading.ties[FLOWS], 1e-6) + dates.broken(reading.ties[ACROSS], ONE)
        for run, uses in left:
            self._along(run, uses, may_ask=True)
        if not reading.as_in_0_3:
            self._tie_by_rows()
        dates.broken([*reading.ties[WEAK], *reading.ties[IDLE]], ONE)
        for where in sorted({self.model.longest_run(tie.cell) or Run(tie.cell, 1, True) for tie in broken}):
            for cell in where.place.cells():
                reading.pathless.setdefault(cell, "it uses one set of factors for values at different dates")

    def _tie_by_rows(self) -> None:
        """Columns of interest that no formula connects earn the same period's rate in the same row."""
        first_in_row: dict[tuple[str, bool, str, int], Use] = {}
        for run, uses in self.lines:
            axis = self.labels.axis(run)
            if axis and self.labels.step(run) and all(use.is_interest and -ONE <= use.n < 0 for use in uses):
                for use in uses:
                    row = (use.cell.sheet, run.is_down, axis.heading, along(use.cell, run.is_down))
                    self.dates.join(first_in_row.setdefault(row, use).start, use.start)

    @staticmethod
    def _shares_at(first: Use, second: Use) -> bool:
        """Discount factors do, and so does growth over the time that is left."""
        return min(first.n, second.n) >= 0 or abs(second.n) < abs(first.n)

    def _shift(self, run: Run, pairs: Sequence[tuple[Use, Use]]) -> float | None:
        """How much later each use starts than the one before it, if the run shows that."""
        first, step = pairs[0][0], self.labels.step(run)
        changes = {snapped(abs(b.n) - abs(a.n)) for a, b in pairs if a.n * b.n >= 0}
        known = next((gap for a, b in pairs if (gap := self.dates.gap(a.start, b.start)) is not None), None)
        if len(changes) != 1:
            axis = self.labels.axis(run)
            is_factor = not (first.call or first.annuity)
            return 0 if is_factor and axis and axis.is_plain and not is_age(axis) else None
        if known is not None:
            return known
        (change,), length = changes, abs(first.n)
        if change > 0:  # v, v^2, v^3
            return 0
        if not change:  # each row's own interest
            return step and (length if step * ONE < length <= ONE else step)
        if first.n < 0:  # growth over the time that is left
            return -change
        return 0 if first.cell in self.reading.summed else step and -change

    def _along(self, run: Run, uses: Sequence[Use], may_ask: bool) -> bool:
        """Ties each use to the one before it. Returns whether it could."""
        pairs = [(a, b) for a, b in pairwise(uses) if b.cell == moved(a.cell, 1, run.is_down)]
        if not (loose := [(a, b) for a, b in pairs if self.dates.gap(a.at, b.at) is None]):
            return True
        shift = self._shift(run, pairs) if run.length > 2 else None
        changes, length = {snapped(abs(b.n) - abs(a.n)) for a, b in pairs}, abs(uses[0].n)
        could_be_periods = len(changes) == 1 and (min(changes) < 0 or (not min(changes) and length <= ONE))
        is_open = could_be_periods and run.length > 2 and not all(a.is_idle or b.is_idle for a, b in loose)
        if shift is None and may_ask and is_open and not self.is_across_time(run, uses):
            choices = {"later": "Each is one period after the one before", "same": "They all start today"}
            question = f"No times stand beside {run.place}. Which dates are its cells for?"
            # One answer serves a sheet, and a run that no output depends on needs none.
            key = ("rows", run.first.sheet)
            is_needed = not self._behind.isdisjoint(use.cell for use in uses)
            known = "" if self.reading.as_in_0_3 else self._answers.get(key, "" if is_needed else "same")
            answer = self.questions.pick("rows", question, choices, "", known)
            if is_needed:
                self._answers.setdefault(key, answer)
            elif key not in self._answers and known == answer:
                self.notes.append(
                    f"No output depends on {run.place}, so its cells are all taken to start today. Link "
                    "again if you choose an output that does."
                )
            shift = (-min(changes) or length) * (answer == "later")
        for first, second in loose if shift is not None else ():
            self.dates.join(first.start.plus(shift or 0), second.start)
        return shift is not None

    def is_across_time(self, run: Run, uses: Sequence[Use]) -> bool:
        """Whether it crosses a longer table, as a column of policies does."""
        return self.model.run(uses[0].cell, not run.is_down).length > 2

    def period_by_labels(self) -> float | None:
        """The years for which the rate is quoted, if the labels beside its uses show that."""
        for run, uses in sorted(self.lines, key=lambda line: -len(line[1])):
            axis, (first, second) = self.labels.axis(run), uses[-2:]
            if len(uses) > 2 and axis and (axis.unit or axis.is_calendar or axis.form == "date"):
                gaps = (
                    self.dates.gap(first.start.plus(k * abs(first.n)), second.start.plus(k * abs(second.n)))
                    for k in (0, 1)
                )
                if (gap := max(abs(each or 0) for each in gaps)) and (step := self.labels.step(run)):
                    return next(
                        (1 / count for count in axes.UNITS.values() if abs(step / gap * count - 1) < 0.02),
                        None,
                    )
        return None

    def since_today(self, point: Point) -> float:
        """In periods."""
        family, offset = self.dates.of(point)
        return snapped(offset - self.todays[family])

    def settle_todays(self, outputs: Sequence[Cell], period: float) -> None:
        dates, reading = self.dates, self.reading
        for use in reading.uses:
            family, start = dates.of(use.start)
            known = dates.earliest(family)
            self.todays[family] = (
                known if math.isfinite(known) else min(start, self.todays.get(family, start))
            )
        read = {each for cell in self.model.order for each in self.model.before(cell)} if not outputs else ()
        ends = outputs or [
            cell for cell in reading.values if cell not in read and not self.model.longest_run(cell)
        ]
        firsts: dict[int, dict[Cell, float]] = defaultdict(dict)
        for cell in ends:
            for family, offset in map(dates.of, _first_dates(reading.values.get(cell))):
                firsts[family][cell] = min(
                    firsts[family].get(cell, math.inf), snapped(offset - self.todays[family])
                )
        for old, new in reading.later_starts:
            family = dates.of(old).unknown
            if not self.since_today(old) and min(firsts[family].values(), default=1) > 0:
                shift = self.since_today(new)
                firsts[family] = {cell: first - shift for cell, first in firsts[family].items()}
                self.todays[family] += shift
        by_family: dict[int, list[tuple[Run, list[Use]]]] = defaultdict(list)
        for run, uses in self.lines:
            if (
                len(live := [use for use in uses if not use.is_idle]) > 2
                and live[0].cell in run.place.cells()[:12]
            ):
                by_family[dates.of(live[0].at).unknown].append((run, live))
        for family, lines in by_family.items():
            if firsts[family] or not outputs:
                self.todays[family] += self._later_today(lines, firsts[family], period, bool(outputs))

    def _later_today(
        self,
        lines: Sequence[tuple[Run, list[Use]]],
        firsts: dict[Cell, float],
        period: float,
        are_outputs: bool,
    ) -> float:
        """How long after its first use today is, for a family of uses that does not count from today."""

        def end_of(use: Use) -> float:
            return self.since_today(use.start) + (
                abs(use.n) if abs(use.n) > ONE or use.loose.has_exponent_cell else 0
            )

        run, uses = min(lines, key=lambda line: (end_of(line[1][0]), -len(line[1])))
        axis, first, end = self.labels.axis(run), uses[0], end_of(uses[0])
        label = axis.values[along(first.cell, run.is_down) - along(run.first, run.is_down)] if axis else 0.0
        is_growing = abs(uses[1].n) > abs(first.n) and first.call is None
        if not self.reading.as_in_0_3:  # members' terms go up and down, and ages do not
            is_growing = (
                is_growing and len({snapped(abs(b.n) - abs(a.n)) for a, b in pairwise(uses[:12])}) == 1
            )
        is_far = is_growing and abs(first.n) * period >= _FAR and not self.since_today(first.start)
        likely = min(firsts.values(), default=0.0)
        is_by_calendar = axis and axis.is_calendar and first.is_interest and not self.reading.as_in_0_3
        if is_by_calendar and (later := self._by_calendar(run, first, label, period)) is not None:
            return later
        if (
            axis
            and is_age(axis)
            and (likely >= 1 or is_far or self.questions.given.get("today", SUGGESTED) != SUGGESTED)
        ):
            if abs(first.n) <= ONE and first.n > 0 and self._is_chained_forward(first, uses[1]):
                end += first.n
            what, origin = "calendar year" if axis.is_calendar else "age", label - end * period
            likely = likely or end
        elif is_far and likely >= end - 1:
            what, origin = "age or exponent", 0.0
        else:
            return self._by_labels(run, first, label, end, period, is_far)
        counted = sorted({origin + each * period for each in firsts.values()}) if are_outputs else []
        question = f"The factors in {run.place} do not count from today. Which {what} is today?"
        if len(counted) > 1:
            several = (
                f"The outputs count from different {what}s "
                f"({cells.listed([f'{each:g}' for each in counted])}), and one column of factors cannot "
                "serve them all: only one can be today."
            )
            self.notes.append(f"{several} Outputs from a later {what} are values at a later date.")
            question = f"{several} {question} Or link a copy of the model for each."
        key = (
            question.replace(str(run.place), ""),
            "" if len(counted) > 1 else f"{origin + likely * period:g}",
        )
        if key not in self._answers:
            self._answers[key] = self.questions.text("today", question, key[1], f"{origin:g}")
        self.has_stated_start |= self._answers[key] != key[1]
        self.puts_today_at_outputs |= bool(counted)
        return (kinds.real(-200, 2400).parse(self._answers[key], f"the {what}") - origin) / period

    def _by_calendar(self, run: Run, first: Use, label: float, period: float) -> float | None:
        """For interest on amounts that are not rolled forward, where only the labels can say which year is
        the first. Returns None for a fund, whose opening balance says that."""
        model = self.model
        is_rolled = first.cell in model.behind(model.before(moved(first.cell, 1, run.is_down)))
        if is_rolled or any(map(model.longest_run, model.before(first.cell))):
            return None
        by_formulas = label - (self.since_today(first.start) + abs(first.n)) * period
        by_labels, by_curve = self.labels.first_label(run) - 1, self._last_year_end or 0
        has_past_years = by_formulas < by_curve < by_formulas + run.length * period
        agree = by_labels == by_formulas and not has_past_years
        is_said = self.questions.given.get("today", SUGGESTED) != SUGGESTED or self.questions.has_reply(
            "today"
        )
        if agree and not is_said:
            self.questions.said("today")
            return 0.0
        question = (
            f"The interest in {run.place} is by calendar year. At the end of which calendar year is today?"
        )
        likely = by_labels if agree else by_curve if by_curve in (by_formulas, by_labels) else None
        answer = self.questions.text("today", question, f"{likely:g}" if likely else "", f"{by_formulas:g}")
        later = (kinds.real(1900, 2400).parse(answer, "the calendar year") - by_formulas) / period
        self.has_stated_start |= later != 0
        return later

    def _is_chained_forward(self, first: Use, second: Use) -> bool:
        """As D(x) = D(x-1) * p * v, whose use of the rate ends at the age of its row."""
        return first.cell in self.model.before(second.cell)

    def _by_labels(
        self, run: Run, first: Use, label: float, end: float, period: float, is_far: bool
    ) -> float:
        axis = self.labels.axis(run)
        is_count = bool(
            axis and axis.is_plain and not is_age(axis) and axis.form != "date" and axis.role != "maturity"
        )
        years = label / axes.UNITS.get(axis.unit, 1) if axis and is_count else math.nan
        if is_far and not abs(years - end * period) <= 1:
            self.doubts.append(
                f"The first factor, {first.cell}, is for year {end * period:.4g}, which is far from today."
            )
        step = self.labels.step(run) or 1
        if (
            axis
            and axis.unit
            and (lead := years - (self.since_today(first.start) + abs(first.n)) * period) > step * ONE
        ):
            choices = {
                "formulas": "Today, as the formulas count",
                "labels": f"{lead:.4g} years from today, as the labels count",
            }
            question = (
                f"The labels beside {run.place} begin at year {years:.4g}. When does its first period begin?"
            )
            if self.questions.pick("begins", question, choices, "formulas") == "labels":
                self.has_stated_start = True
                return -lead / period
        return 0.0


def _first_dates(value: Dated | None) -> list[Point]:
    """From which a value counts."""
    if value is None:
        return []
    own = [value.at if value.far > 0 else value.start] if value.at else []
    return [*own, *(each.first_flow for each in value.rests_on)]

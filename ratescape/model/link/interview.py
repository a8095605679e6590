"""Works out what a block of cells holds, from its numbers, its labels and the formulas that use it. It asks
what those leave open, and suggests each answer."""

import datetime as dt
import math
import re
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ratescape.base import cells, kinds, limits, maturities
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Cell, Ref
from ratescape.base.types import Floats
from ratescape.curves.compounding import FREQUENCIES
from ratescape.model.book import axes
from ratescape.model.book.addresses import places_in
from ratescape.model.book.axes import Axis
from ratescape.model.book.contents import Contents
from ratescape.model.book.tree import walk
from ratescape.model.book.values import Declined
from ratescape.model.link import clues, usage
from ratescape.model.link.asking import Model
from ratescape.model.link.formulas import MOST_COUPONS
from ratescape.model.link.meaning import FACTORS, KINDS, LAYOUTS, Meaning, Point
from ratescape.model.link.questions import Questions
from ratescape.model.link.scenario import Scenario
from ratescape.model.link.timing import Timing

MARGIN = kinds.rate(-0.5, 0.5)
_OWN = "own"
_ADD_LABELS = "Select the rates alone, without their headings, or add labels such as 1, 2, 3."


class Instead(Exception):
    """Other cells should be linked in place of those selected."""

    def __init__(self, place: Ref, skipped: int = 0) -> None:
        self.place, self.skipped = place, skipped


def numbers_in(rows: list[list[Any]]) -> Floats:
    return np.array([[cell if isinstance(cell, float) else math.nan for cell in row] for row in rows])


@dataclass(frozen=True)
class Interview:
    questions: Questions
    model: Model
    contents: Contents
    sheet: str
    block: Area
    today: dt.date | None
    """The start curve's date."""
    scenario: Scenario
    """The one on RS Feed."""
    skipped: int = 0
    """How many cells at the start of the user's selection are left out of the block."""

    def meaning(self) -> Meaning:
        meaning = self._by_shape()
        self.questions.answers = {"holds": meaning.layout} | self.questions.answers
        return meaning

    def _check_holds(self, shape: str, *fitting: str) -> None:
        if (holds := self.questions.said("holds")) and holds not in fitting:
            raise RatescapeError(
                f"{self.block.place(self.sheet)} is {shape}, so holds={holds} does not fit. Use "
                f"{' or '.join(fitting)}, or link other cells."
            )

    def _by_shape(self) -> Meaning:
        if self.block.height > 1 and self.block.width > 1:
            self._check_holds("a block of rows and columns", "grid")
            return self._grid()
        if self.block.height * self.block.width > 1:
            return self._line(runs_down=self.block.width == 1)
        self._check_holds("one cell", "flat", "maturity", "curve")
        term = self._term("Which maturity does this cell hold? For example 10Y.")
        return self._rates(Meaning("maturity", [self._date()], [term], True))

    @cached_property
    def _corner(self) -> Area:
        return Area(max(self.block.top - axes.REACH, 0), max(self.block.left - axes.REACH, 0))

    @cached_property
    def _around(self) -> list[list[Any]]:
        """The cells from `_corner` to the block's far corner."""
        top, left = self._corner[:2]
        return self.model.read(self.sheet, Area(top, left, self.block.bottom - top, self.block.right - left))

    @cached_property
    def held(self) -> Floats:
        """NaN where there is no number."""
        return numbers_in([row[-self.block.width :] for row in self._around[-self.block.height :]])

    @cached_property
    def heading(self) -> str:
        """The words over a column, beside a row, or anywhere above a grid."""
        above, left = self._around[: -self.block.height], self._around[-1][: -self.block.width]
        over = cells.last_words([row[-1] for row in above][-2:])
        if self.block.height == 1:
            words = cells.last_words(left) or over * (self.block.width == 1)
        elif self.block.width == 1:
            words = over
        else:
            words = " ".join(
                cell
                for row in above[-3:]
                for cell in row[-self.block.width - axes.NEAR :]
                if isinstance(cell, str)
            )
        return words.lower().replace("_", " ")

    @cached_property
    def _timing(self) -> Timing:
        return Timing(self.questions, self.today, self.heading)

    @cached_property
    def _cells(self) -> list[Cell]:
        return Ref(self.sheet, self.block).cells()

    @cached_property
    def _use(self) -> usage.Use:
        return (
            usage.use_of(self._cells, self.contents)
            if 1 in self.block[2:] and self._cells[1:]
            else usage.Use()
        )

    def are_units_known(self, meaning: Meaning) -> bool:
        """Whether the model's own factors show how long each rate is for."""
        is_own_period = bool(meaning.period) and self._use.compounding == "as it is"
        return self._use.is_certain and (self._use.layout == "zero" or is_own_period)

    @cached_property
    def _title(self) -> str:
        """The words that stand further above the block than its heading."""
        rows = self._around[: -self.block.height][-axes.NEAR :]
        words = (
            cell for row in rows for cell in row[-self.block.width - axes.NEAR :] if isinstance(cell, str)
        )
        return " ".join(words).lower()

    def _read_by(self, cell: Cell) -> list[Cell]:
        """The single cells that its formula refers to."""
        with suppress(Declined, KeyError):
            nodes = walk(self.contents.tree(self.contents.formulas[cell]))
            return [ref.cell for node in nodes for ref in self.contents.places(node, cell) or () if ref.cell]
        return []

    def found_labels(self, down: bool) -> list[Axis]:
        return axes.beside(self._around, self._corner, self.block, down)

    def _labels(self, down: bool, key: str = "times") -> Axis:
        """The times or maturities of the block's rows, or of its columns. `key` names their question."""
        count = self.block.height if down else self.block.width
        if given := self.questions.said(key):
            return self._axis_in(given, count, key)
        found = self.found_labels(down)
        if len(found) > 1:
            choices = {each.place: str(each) for each in found}
            likely = next((each for each in found if each.unit), found[0]).place
            chosen = self.questions.pick(key, "Which cells give the times or maturities?", choices, likely)
            return found[list(choices).index(chosen)]
        if found:
            return found[0]
        place = self.block.address().replace("$", "")
        lack = f"No rising times or maturities were found beside {place}."
        if pointed := self.questions.cells(key, f"{lack} Select the {count} cells that hold them."):
            return self._axis_in(pointed, count, key)
        raise RatescapeError(f"{lack} {_ADD_LABELS}")

    def times(self, down: bool) -> list[Point]:
        return self._timing.points(self._labels(down))

    def _cells_given(self, key: str, text: str) -> Ref:
        return places_in(self.contents, text, f"{key} =", self.sheet)[0]

    def _axis_in(self, text: str, count: int, key: str) -> Axis:
        sheet, area = self._cells_given(key, text)
        down = area.width == 1
        if sorted(area[2:]) in ([1, count], [1, count + self.skipped]):
            top, left = max(area.top - 2 * down, 0), max(area.left - axes.NEAR * (not down), 0)
            wider = Area(top, left, area.bottom - top, area.right - left)
            line = [cell for row in self.model.read(sheet, wider) for cell in row]
            own = (
                Area(area.bottom - count, area.left, count)
                if down
                else Area(area.top, area.right - count, 1, count)
            )
            other_sheet = "" if sheet == self.sheet else sheet
            if axis := axes.axis_at(own, line[-count:], cells.last_words(line[:-count]), other_sheet):
                self.questions.answers[key] = Ref(sheet, own).address
                return axis
        raise RatescapeError(
            f"{area.place(sheet)} is not a row or column of {count} rising times or maturities. {_ADD_LABELS}"
        )

    def _term(self, question: str) -> Point:
        named = maturities.from_label(self.heading)
        return Point.fixed(
            maturities.parse(self.questions.text("maturity", question, maturities.label(named or 1)))
        )

    def _date(self) -> Point:
        said = re.search(r"\b(?:at|in) (?:year|time) (\d+)", self.heading)
        question = "How many years from today is that curve? At 0, every scenario has the start curve."
        answer = self.questions.text("at", question, said[1] if said else "0")
        years = cells.number(answer)
        if years is None or not 0 <= years <= limits.YEARS:
            raise RatescapeError(
                f"'{answer}' is not a number of years from 0 to {limits.YEARS}. Give one such as 5."
            )
        return Point.fixed(float(years))

    def _grid(self) -> Meaning:
        known, names = self._way_of_given_times(), ["row_labels", "column_labels"]
        for at, key in enumerate(("times", "maturities") if known == "down" else ("maturities", "times")):
            if key in self.questions.given:
                names[at] = key
        down, across = self._labels(True, names[0]), self._labels(False, names[1])
        if not known and down.role != across.role:
            known = "down" if down.role == "time" or across.role == "maturity" else "across"
        likely = "down" if not down.values[0] else "across" if not across.values[0] else ""
        choices = {"down": str(down), "across": str(across)}
        question = "Which are the times? The others are maturities."
        times_run_down = self.questions.pick("times_run", question, choices, likely, known) == "down"
        times, terms = (down, across) if times_run_down else (across, down)
        return self._rates(
            Meaning("grid", self._timing.of_rates(times), self._timing.maturities(terms), times_run_down)
        )

    def _way_of_given_times(self) -> str:
        """Whether a grid's times run down or across, if the user has named its labels. Otherwise ""."""
        for key, if_a_column, if_a_row in (("times", "down", "across"), ("maturities", "across", "down")):
            if text := self.questions.given.get(key):
                return if_a_column if self._cells_given(key, text).area.width == 1 else if_a_row
        return ""

    def _line(self, runs_down: bool) -> Meaning:
        values, said = self.held.ravel(), self.questions.said("holds")
        self._check_holds("a row or column", *LAYOUTS)
        found = [self._labels(runs_down)] if "times" in self.questions.given else self.found_labels(runs_down)
        places = np.array(found[0].values) if found else np.arange(float(values.size))
        plain_factors = clues.factor_layout(values, places, self.heading)
        if plain_factors and said in ("", *FACTORS):
            axis = next((each for each in found if each.is_plain), found[0] if found else None)
            return Meaning(said or plain_factors, self._timing.of_factors(axis, values), [], runs_down)
        margin = self._margin()
        axis = self._labels(runs_down)
        layout = self._layout(axis)
        if layout in FACTORS:
            return Meaning(layout, self._timing.of_factors(axis, values), [], runs_down)
        if layout == "curve":
            meaning = Meaning(layout, [self._date()], self._timing.maturities(axis), not runs_down)
        elif layout == "maturity":
            term = self._term("Which maturity is it? For example 10Y.")
            meaning = Meaning(layout, self._timing.of_rates(axis), [term], runs_down)
        elif layout == "earned":
            meaning = self.periods(self._timing.points(axis), runs_down)
        else:
            meaning = Meaning(layout, self._timing.points(axis), [], runs_down)
        return self._with_margin(self._rates(meaning), margin)

    def _layout(self, axis: Axis) -> str:
        likely, is_known = self._likely_layout(axis)
        question = f"What do these cells hold, against {axis}?"
        if likely == "zero" and axis.role == "maturity" and not self.questions.said("holds"):
            return self._path_or_todays_curve(axis, question, is_known)
        layout = self.questions.pick("holds", question, LAYOUTS, likely, likely if is_known else "")
        if is_known and layout != likely:
            self.questions.notes.append(
                f"{self.block.place(self.sheet)} is linked with holds={layout}, as you said. The model's own "
                f"formulas and headings point to holds={likely}."
            )
        return layout

    def _path_or_todays_curve(self, axis: Axis, question: str, is_known: bool) -> str:
        """Zero rates against maturities discount alike, be they the path's or today's curve. Today's curve is
        the same in every scenario, so it fits only where another link moves the outputs."""
        questions = self.questions
        if questions.has_other_links:
            question += (
                " The path's zero rates and today's curve (at=0) both fit, and give different answers."
            )
            with questions.by_key_only() if is_known else nullcontext():
                return questions.pick("holds", question, LAYOUTS, "")
        layout = questions.pick("holds", question, LAYOUTS, "zero", "zero" if is_known else "")
        if layout == "zero":
            questions.notes.append(
                f"The rates against {axis} follow each scenario's path. If they are today's curve, as for a "
                "market value, link them with holds=curve, or leave them as they are."
            )
            questions.reservations.append(questions.notes[-1])
        return layout

    def _likely_layout(self, axis: Axis) -> tuple[str, bool]:
        """Returns the layout that the evidence favours, and whether that is beyond asking."""
        kind, used = clues.said(clues.KINDS, self.heading), self._use.layout
        names_a_maturity = maturities.from_label(self.heading)
        says_earned = bool(re.search(clues.EARNED, self.heading))
        if self._use.is_certain and kind != "par" and not names_a_maturity:
            return used, True
        if axis.role == "maturity" and used != "earned":
            return {"forward": "earned", "par": "curve"}.get(kind, "zero"), False
        if names_a_maturity and kind != "forward" and not axes.unit_in(self.heading.partition("per")[2]):
            return "maturity", False
        if used or says_earned:
            likely = used or "earned"
            return likely, (says_earned and likely == "earned") or (kind, used) == ("spot", "zero")
        if re.search(r"factor|\bdf\b", self.heading):
            return ("accumulation" if "accum" in self.heading else "factors"), False
        return {"spot": "zero", "par": "maturity"}.get(kind, "earned"), False

    def periods(self, times: list[Point], runs_down: bool) -> Meaning:
        if times[0].years:
            first = times[0].moved(-min(times[1].years - times[0].years, times[0].years))
            return Meaning("earned", times, [], runs_down, starts=[first, *times[:-1]])
        choices = {
            "used": "It is earned from 0 to the next label",
            "unused": "It is not used: each rate is earned up to its label",
        }
        likely = "unused" if self._use.period_ends or not np.nan_to_num(self.held.flat[0]) else "used"
        question = "The labels begin at 0. What of the first rate?"
        if self.questions.pick("first_rate", question, choices, likely) == "unused":
            top, left, height, width = self.block
            rest = Area(top + 1, left, height - 1) if runs_down else Area(top, left + 1, 1, width - 1)
            raise Instead(Ref(self.sheet, rest), skipped=1)
        last = times[-1].moved(times[-1].years - times[-2].years)
        return Meaning("earned", [*times[1:], last], [], runs_down, starts=times)

    def _sources(self) -> tuple[str, Area, Floats] | None:
        """The rates that every cell's formula is worked from: a like block, or one cell."""
        found = list(map(self._read_by, self._cells))
        first = self._cells[0]
        for is_block in (True, False):
            for head in (each for each in found[0] if each not in self._cells):
                moved = (
                    head._replace(
                        row=head.row + cell.row - first.row, column=head.column + cell.column - first.column
                    )
                    for cell in self._cells
                )
                if all((each if is_block else head) in own for each, own in zip(moved, found)):
                    area = Area(head.row, head.column, *(self.block[2:] if is_block else (1, 1)))
                    values = numbers_in(self.model.read(head.sheet, area))
                    is_rate = (
                        abs(values - self.held).max() < 0.9 * abs(self.held).max() + 0.02
                        and (values % 1).any()
                    )
                    if is_rate and (is_block or np.ptp(self.held - values) < 1e-12):
                        return head.sheet, area, values
        return None

    def _margin(self) -> float:
        """What the cells' formulas add to another rate, if that is to be kept, in the cells' own units."""
        if (found := self._sources()) is None:
            return 0.0
        sheet, area, values = found
        added, is_block = self.held - values, area[2:] != (1, 1)
        margin = float(added.flat[0]) if np.ptp(added) < 1e-12 else 0.0
        choices = {"source": f"Link {area.place(sheet)} instead, and keep these formulas"} if is_block else {}
        if abs(margin) > 1e-12:
            choices["margin"] = f"Link these cells, and keep their margin of {margin:.6g} on RS Links"
        if not choices:
            return 0.0
        likely = next(iter(choices))
        choices["replace"] = "Link these cells to the scenario's rate alone"
        question, known = f"These cells are worked out from {area.place(sheet)}.", ""
        if "margin" in self.questions.given:  # it takes the place of their own
            known = "replace"
        chosen = self.questions.pick("worked_from", question, choices, likely, known)
        if chosen == "source":
            raise Instead(Ref(sheet, area))
        return margin if chosen == "margin" else 0.0

    def _with_margin(self, meaning: Meaning, margin: float) -> Meaning:
        """`margin` is what the cells' own formulas add, in the cells' own units."""
        scale = (100 if meaning.is_percent else 1) * (meaning.period or 1)
        if given := self.questions.said("margin"):
            return replace(meaning, margin=MARGIN.parse(given, "margin"))
        if not margin and re.search(clues.INFLATION, self.heading) and np.isfinite(self.held.flat[0]):
            gap = self.held.flat[0] / scale - math.expm1(self.scenario.forces[0])
            question = "Inflation will be the short rate plus a margin. Which? This one keeps today's figure."
            answer = self.questions.text("margin", question, f"{gap:.2%}")
            return replace(meaning, margin=MARGIN.parse(answer, "the margin"))
        return replace(meaning, margin=round(margin / scale, 12))

    def _rates(self, meaning: Meaning) -> Meaning:
        times, terms = meaning.times, meaning.terms
        if (
            times[0].years < 0
            or (terms and terms[0].years < 0)
            or (meaning.starts and meaning.starts[0].years < 0)
        ):
            raise RatescapeError("Some of these cells are before time 0. Select only those from time 0 on.")
        kind = self._kind(len(terms)) if terms else "spot"
        if not terms and self.questions.given.get("kind") == ("forward" if meaning.starts else "spot"):
            self.questions.said("kind")  # it says no more than holds does
        spans = np.diff([each.years for each in times])
        period = (
            round(float(spans[0]) * 12) / 12
            if spans.size and np.ptp(spans) < 1e-9 and spans[0] < 0.9
            else 0.0
        )
        is_percent = self.is_percent()
        compounding = self._compounding(
            kind, period, float(np.nan_to_num(abs(self.held)).max()) / (100 if is_percent else 1)
        )
        if kind == "par" and terms[-1].years * FREQUENCIES.get(compounding, 1) > MOST_COUPONS:
            raise RatescapeError(
                f"A linked par yield has at most {MOST_COUPONS} coupons. Select shorter maturities."
            )
        own = (
            {"compounding": "annual", "period": period}
            if compounding == _OWN
            else {"compounding": compounding}
        )
        return replace(meaning, kind=kind, is_percent=is_percent, **own)

    def _compounding(self, kind: str, period: float, size: float) -> str:
        options = {
            name: f"{name.title()}: a rate a year"
            for name in FREQUENCIES
            if (kind, name) != ("par", "continuous")
        }
        said, used, likely = clues.said(clues.COMPOUNDING, self.heading), self._use.compounding, "annual"
        if kind == "par":
            question = "How often do the bonds pay coupons?"
            return self.questions.pick(
                "compounding", question, options, "semiannual", said if said in options else ""
            )
        if period:
            options[_OWN] = f"Not annualised: each is the rate for {maturities.label(period)}"
            is_small = 0 < size < 0.15 * period
            says_own = re.search(clues.PER_PERIOD, self.heading) and not re.search(clues.A_YEAR, self.heading)
            if is_small and says_own and used in ("", "as it is"):
                said = _OWN
            elif is_small and not re.search(clues.A_YEAR, self.heading):
                # It could be a year's rate only where rates are very low.
                likely = _OWN if used == "as it is" or size < self.scenario.forces[0] * period**0.5 else ""
        elif used == "as it is":
            used = "annual"
        known = said or (used if used in FREQUENCIES else "")
        return self.questions.pick("compounding", "How are the rates compounded?", options, likely, known)

    def _kind(self, terms: int) -> str:
        options = {
            name: words.capitalize() for name, words in KINDS.items() if terms > 1 or name != "forward"
        }
        said = clues.said(clues.KINDS, self.heading)
        likely = "par" if re.search(clues.BOND_YIELDS, self.heading) else "spot"
        if likely == "spot" and re.search(clues.BOND_YIELDS, self._title):  # it may be another table's title
            likely = "spot" if clues.said(clues.KINDS, self._title) == "spot" else ""
        return self.questions.pick(
            "kind", "Which rates are they?", options, likely, said if said in options else ""
        )

    def is_percent(self) -> bool:
        largest, says = float(np.nan_to_num(abs(self.held)).max()), re.search(clues.PERCENT, self.heading)
        last = Area(self.block.bottom - 1, self.block.right - 1)
        known, likely = "", "decimal"
        if largest > 1 or self._use.units:
            known = "percent" if largest > 1 else self._use.units
        elif self.model.shows_percent(self.sheet, last) or (0 < largest < 0.15 and not says):
            known = "decimal"
        elif says and largest > 0.25:
            known = "percent"
        elif largest > 0.25 or (says and largest >= 0.1):
            likely = "percent"
        elif says and largest:
            likely = ""
        choices = {"decimal": "0.045, or 4.5% in a cell formatted so", "percent": "4.5"}
        question = "How does the model want a rate of 4.5%?"
        return self.questions.pick("units", question, choices, likely, known) == "percent"

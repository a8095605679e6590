"""Link for one cell that holds the model's flat rate."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ratescape.base import cells, kinds, limits, maturities
from ratescape.base.cells import counted
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.curves.compounding import FREQUENCIES
from ratescape.model.book import axes
from ratescape.model.book.contents import blocks
from ratescape.model.book.edits import Edited
from ratescape.model.book.values import agree
from ratescape.model.book.workbook import Entry, Workbook
from ratescape.model.calc.plan import DataTable, Plan
from ratescape.model.link import clues, flat_checks, formulas, kept, link_sheet, listing, margins, proving
from ratescape.model.link.dating import levelling, reading
from ratescape.model.link.dating.convention import Convention
from ratescape.model.link.dating.dependents import Dependents
from ratescape.model.link.dating.groups import Group, groups_of, names_of, places
from ratescape.model.link.dating.labels import Labels
from ratescape.model.link.dating.placing import Placing
from ratescape.model.link.dating.rewriting import Rewriting
from ratescape.model.link.interview import Interview
from ratescape.model.link.kept import Link
from ratescape.model.link.lookup import Axes
from ratescape.model.link.questions import Questions
from ratescape.sheets.model import Sheet

_PERIODS = {"years": "A year", "quarters": "A quarter", "months": "A month"}
BY_MACRO = (
    "This workbook has macros. If one of them does the calculation, Link cannot follow the rate into it: "
    "have the macro read its rates from a column, link that column, and name the macro in the setting "
    "macro."
)
_LATER = "A value at a later date uses that scenario's rates after that date."


def _period(interview: Interview, placing: Placing, value: float) -> float:
    """The years for which the rate is quoted."""
    convention = placing.reading.convention
    if unit := interview.questions.said("period"):
        return 1 / axes.UNITS[unit]
    if period := placing.period_by_labels():
        return period
    is_dated = any(use.call and use.call.name == "XNPV" for use in placing.reading.uses)
    if is_dated or convention.periods not in (1, math.inf) or re.search(clues.A_YEAR, interview.heading):
        return 1.0
    if re.search(clues.PER_PERIOD, interview.heading) and (unit := axes.unit_in(interview.heading)):
        return 1 / axes.UNITS[unit]
    dates = placing.dates
    ends = (dates.of(use.start.plus(abs(use.n))) for use in placing.reading.uses if not use.is_idle)
    size, longest = (
        abs(value) / convention.scale,
        max((end - dates.earliest(family) for family, end in ends), default=0),
    )
    if (size >= 0.025 and longest <= 130) or any(0 < abs(use.n) < 0.3 for use in placing.reading.uses):
        return 1.0
    likely = "months" if longest > 130 and size < 0.012 else "years" if size >= 0.015 else ""
    question = f"The rate of {size:.3%} is for how long?"
    return 1 / axes.UNITS[interview.questions.pick("period", question, _PERIODS, likely)]


def _hidden_uses(book: Workbook, model: Dependents, rate: Cell, held: Entry) -> dict[Cell, str]:
    """Returns the cells behind the outputs that move with the rate though no formula of theirs names it, as a
    VBA function's may."""
    unread = {
        cell: str(why)
        for cell, why in model.survey.declined.items()
        if cell not in model.cells and not isinstance(why, DataTable)
    }
    if unread and (outputs := proving.outputs_of(book)):
        behind = Plan(Edited(model.contents), outputs, is_survey=True).state
        unread = {cell: why for cell, why in unread.items() if cell in behind}
    if not unread:
        return {}
    with book.calculating():
        with book.undoing({rate: held}):
            other = book.calculated(unread, {rate: f"n{model.rates[rate][1]!r}"})
        own = book.calculated(unread)
    return {
        cell: why
        for cell, why in unread.items()
        if not agree(own[cell], other[cell], book.doubt, proving.DIGITS)
    }


def _left_flat(questions: Questions, groups: Sequence[Group]) -> set[Cell]:
    """Returns the cells that are to keep the flat rate."""
    if len(groups) < 2 and "stay_flat" not in questions.given:
        return set()
    lines = "\n".join(f"{number}. {group}" for number, group in enumerate(groups, 1))
    likely = ", ".join(str(number) for number, group in enumerate(groups, 1) if group.seems_fixed)
    answer = questions.text(
        "stay_flat",
        f"These groups of cells use the rate:\n{lines}\n\nWhich should stay at the flat rate, as a "
        "guaranteed rate or a coupon should? Type their numbers, or none.",
        likely or "none",
    )
    if answer.lower() in ("none", "0"):
        return set()
    names = names_of(groups)
    items = re.split(r"[,;\s]+" if re.fullmatch(r"[\d,;\s]+", answer) else r"\s*[,;]\s*", answer.strip(",; "))
    chosen = sorted({_group_named(item, groups, names, lines) for item in items})
    if len(chosen) == len(groups):
        raise RatescapeError("Every group would stay at the flat rate, so nothing was linked.")
    if "stay_flat" in questions.answers:  # next quarter the groups may have other numbers
        questions.answers["stay_flat"] = "; ".join(names[at] for at in chosen)
    return {cell for at in chosen for cell in groups[at].cells}


def _group_named(text: str, groups: Sequence[Group], names: Sequence[str], lines: str) -> int:
    """Returns the place of the group with that number, heading or cell."""
    if text.isdecimal():
        return int(kinds.whole(1, len(groups)).parse(text, "a group's number")) - 1
    for at, group in enumerate(groups):
        first = Ref(group.cells[0].sheet, group.cells[0].area).address
        if text.lower() in (names[at].lower(), first.lower(), first.rpartition("!")[2].lower()):
            return at
    raise RatescapeError(
        f"stay_flat: no group of cells is called '{text}'. Give one of these numbers.\n{lines}"
    )


def _level_term(
    questions: Questions, pathless: dict[Cell, str], is_needed: bool, reach: float, has_others: bool
) -> float:
    """0 leaves those cells at the flat rate."""
    if not pathless or (has_others and not is_needed and "undated" not in questions.given):
        return 0.0
    first, why = next(iter(pathless.items()))
    choices = {"level": "Use one level rate for each scenario, which is an approximation"}
    choices |= {"flat": "Leave these cells at the flat rate"} if has_others else {}
    question = (
        f"These cells cannot follow a scenario's path: {places(list(pathless))}. For {first}, that is "
        f"because {why}. What should Link do?"
    )
    if questions.pick("undated", question, choices, "") == "flat":
        return 0.0
    answer = questions.text(
        "level_years",
        "The level rate will earn what each scenario does from today, over how many years?",
        f"{reach if reach > 1 else 10:.4g}",
    )
    return kinds.real(0.01, limits.YEARS).parse(answer, "the term")


def change(interview: Interview, book: Workbook, feed: Axes) -> proving.Change | None:
    """Returns the link to propose, or None if the cell is to be one maturity at one date instead."""
    questions, contents = interview.questions, interview.contents
    rate, value = Cell(interview.sheet, *interview.block[:2]), float(interview.held[0, 0])
    if questions.said("holds") not in ("", "flat"):
        return None
    is_named = bool(maturities.from_label(interview.heading)) and not questions.said("holds")
    if math.isnan(value):
        held_now = book.read(rate.sheet, rate.area)[0][0]
        if held_now is None and is_named:
            return None
        what = "is blank" if held_now is None else f"holds the text '{cells.text(held_now)[:40]}'"
        raise RatescapeError(f"{rate} {what}. Link the cell that holds the model's rate as a number.")
    if not -1 < value < 50:
        raise RatescapeError(
            f"{rate} holds {value:g}, which is not a rate. Link the cell that holds the model's rate."
        )
    if contents.is_too_large:
        raise RatescapeError(
            "The model is too large to search for its discounting. Link its factors instead."
        )
    (held,), model = book.entries(rate.sheet, rate.area), Dependents(contents, {rate: value})
    if shared := next((cell for cell in model.order if contents.is_ours(cell.sheet)), None):
        raise RatescapeError(
            f"{rate} is part of the discounting that {shared.sheet} works out, so it cannot be the "
            "scenario's rate as well. Leave it as it is, or undo that link first."
        )
    labels = Labels(model, book.read)
    hidden = _hidden_uses(book, model, rate, held)
    _check_hidden_sheets(book, contents.sheets_with_hidden_formulas, rate, held, model.rates[rate][1])
    if questions.has_answers_in_turn:
        with questions.taking_answers_in_turn(), suppress(_NoUse):
            earlier = reading.read(model, labels.step_of, as_in_0_3=True)
            earlier.pathless |= hidden | dict.fromkeys(model.survey.once_circular, "it is circular")
            _interviewed(interview, book, earlier, labels, is_named)
    with questions.by_key_only():
        found = reading.read(model, labels.step_of)
        found.pathless |= hidden
        flat = _interviewed(interview, book, found, labels, is_named)
        return flat.change(feed) if flat else None


class _NoUse(RatescapeError):
    """No formula uses the rate."""


def _interviewed(
    interview: Interview, book: Workbook, found: reading.Reading, labels: Labels, is_named: bool
) -> "_Flat | None":
    """Asks whatever the formulas leave open. `is_named` says that the cell's label names a maturity."""
    questions, rate = interview.questions, Cell(interview.sheet, *interview.block[:2])
    (held,), value = book.entries(rate.sheet, rate.area), float(interview.held[0, 0])
    if not any(use.n for use in found.uses):
        ways = {"flat": "A level rate equivalent to each scenario", "maturity": "One maturity at one date"}
        question = "No discounting depends on this cell. What is it to be?"
        if is_named and (not found.pathless or questions.pick("holds", question, ways, "flat") == "maturity"):
            return None
        if not found.pathless:
            cure = BY_MACRO if interview.contents.has_macros else "Link the cell that the model uses."
            raise _NoUse(f"No formula discounts or accumulates at {rate}. {cure}")
    questions.answers["holds"] = "flat"
    _check_convention(questions, found.convention)
    outputs = proving.outputs_of(book)
    placing = Placing(found, labels, questions, outputs, interview.today or questions.curve_date)
    period = _period(interview, placing, value)
    placing.settle_todays(outputs, period)
    return _Flat(interview, book, placing, rate, held, value, period, outputs)


def _check_convention(questions: Questions, convention: Convention) -> None:
    """The model's formulas say how a flat rate is compounded, so the user can only say the same."""
    if FREQUENCIES.get(questions.given.get("compounding", "")) == convention.periods:
        questions.said("compounding")
    if questions.given.get("units") == ("percent" if convention.scale == 100 else "decimal"):
        questions.said("units")


def _check_hidden_sheets(
    book: Workbook, sheets: Sequence[str], rate: Cell, held: Entry, other: float
) -> None:
    """A sheet whose formulas cannot be read is no obstacle if nothing on it moves with the rate."""
    own = [cell for cell in book.contents().values if cell.sheet in sheets] if sheets else []
    if own:
        with book.calculating():
            with book.undoing({rate: held}):
                moved = book.calculated(own, {rate: f"n{other!r}"})
            now = book.calculated(own)
        if cell := next(
            (cell for cell in own if not agree(moved[cell], now[cell], book.doubt, proving.DIGITS)), None
        ):
            raise RatescapeError(
                f"The sheet {cell.sheet} depends on the rate, and is protected with its formulas hidden. Use "
                "Review > Unprotect Sheet, and link again."
            )


@dataclass
class _Flat:
    interview: Interview
    book: Workbook
    placing: Placing
    rate: Cell
    held: Entry
    value: float
    period: float
    outputs: Sequence[Cell]

    def __post_init__(self) -> None:
        found, model, questions = self.placing.reading, self.placing.model, self.interview.questions
        groups = groups_of(self.placing, self.period)
        self.flat = _left_flat(questions, groups)
        self._follow_path(groups, self.flat)
        behind = model.behind(self.outputs)
        needed = {
            cell: why
            for cell, why in found.pathless.items()
            if not self.outputs or cell in behind or cell not in model.cells
        }
        self.pathless = needed or found.pathless
        self.term = _level_term(questions, self.pathless, bool(needed), self.reach, bool(self.groups))
        self.level: set[Cell] = set()
        """The cells that are to read the level rate, and so keep their formulas."""
        if self.term:
            self.level = levelling.level_cells(found, found.pathless, self.groups) - self.flat | {self.rate}
            self._follow_path(groups, self.flat | self.level)

    def _follow_path(self, groups: Sequence[Group], leaving_out: set[Cell]) -> None:
        """Notes the groups and the uses that are to follow the path, and how far they reach."""
        self.groups = [group for group in groups if group.cells[0] not in leaving_out]
        self.live = [
            use for use in self.placing.reading.uses if not use.is_idle and use.cell not in leaving_out
        ]
        ends = (self.placing.since_today(use.start) + abs(use.n) for use in self.live)
        self.reach = max(ends, default=0.0) * self.period

    def _words(self, count: int) -> str:
        parts = []
        if self.groups:
            own = [cell for group in self.groups for cell in group.cells]
            parts.append(
                f"the scenario's own rate for each date up to year {self.reach:.4g}, in "
                f"{counted(count, 'cell')}: {places(own)}"
            )
        if self.term:
            users = {use.cell for use in self.placing.reading.uses if use.cell in self.level}
            parts.append(
                f"the level rate equivalent to the scenario over {self.term:g} years, for "
                f"{places([*users, *self.pathless.keys() - users])}"
            )
        if left := [*self.flat, *(() if self.term else self.placing.reading.pathless)]:
            parts.append(f"the flat rate is left in {places(left)}")
        return "; ".join(parts)

    def _entries(self, number: int) -> tuple[dict[Cell, Entry], dict[Cell, Entry], Sheet | None]:
        """Returns what each cell holds, what it is to hold, and the workings that it will read."""
        contents, convention = self.interview.contents, self.placing.reading.convention
        rewriting = Rewriting(
            self.placing, self.period, number, repr(self.value) if self.term else f"RS_Link_{number}"
        )
        made, tables = rewriting.formulas(self.flat, self.level), rewriting.tables
        level = tables.rate(0, self.term / self.period) if self.term else ""
        workings = link_sheet.sheet_of(number, tables.laid_out())
        self._live_cells = blocks(made.keys() - rewriting.with_fixed_dates)
        old = {cell: contents.text(cell) for cell in made}
        new = {
            cell: formulas.tagged(tables.with_addresses(made[cell]), number, at, old[cell])
            for at, cell in enumerate(old, 2)
        }
        if self.term:
            level = tables.with_addresses(level)
            level = (
                formulas.floored(level, number)
                if convention.scale == 1
                else f"100*{formulas.floored(f'{level}/100', number)}"
            )
            old[self.rate] = self.held
            new[self.rate] = formulas.tagged(level, number, 1, self.held * self.held.startswith("="))
        return old, new, workings

    def _warnings(self, feed: Axes) -> dict[str, str]:
        """The reasons to suggest No, by the name under which the user can accept each."""
        placing, warnings = self.placing, {}
        if placing.doubts:
            warnings["late_start"] = "\n\n".join(f"WARNING: {each}" for each in placing.doubts)
        first = min((placing.since_today(use.start) for use in self.live), default=0) * self.period
        if first >= feed.times[-1]:
            warnings["past_end"] = (
                f"WARNING: Its first date, year {first:.4g}, is past the end of the scenarios."
            )
        force = placing.reading.convention.force(self.value) / self.period
        if abs(force - self.interview.scenario.forces[0]) > 0.05:
            warnings["far_off"] = proving.FAR_OFF
        return warnings

    def change(self, feed: Axes) -> proving.Change:
        interview, placing, number = self.interview, self.placing, kept.next_number(self.book)
        old, new, workings = self._entries(number)
        self.book.check_free(blocks(new))
        words = self._words(len(new) - bool(self.term))
        link = Link(number, words, (max(self.reach, self.term), 0.0), (1, 1), [self.held], len(new))
        force = placing.reading.convention.force(self.value) / self.period
        link, margin = replace(link, force=force), margins.asked_for(interview, self.book, self.rate, force)
        inexact = {*self.flat, *self.level, *placing.reading.pathless}
        proof = flat_checks.FlatChecks(
            placing, self.rate, self.period, inexact, self.outputs, self.book.doubt, workings
        )
        expected = proof.expected(new, link, interview.scenario)
        was: dict[Cell, Any] = {cell: interview.contents.values.get(cell) for cell in expected}
        found = proof.findings(new, link, interview.scenario, interview.questions.other_scenarios)
        warnings = self._warnings(feed) | proving.as_warning(found.doubts)
        paragraphs = [
            f"The flat rate in {self.rate} will be replaced by {link.words}.",
            "\n".join(map(str, self.groups)),
            f"A margin of {margin} a year is then added, on RS Links." if margin else "",
            _LATER * any(placing.since_today(use.at) > 0 and use.n > 0 for use in self.live),
            proving.was_and_will_be(was, {cell: expected[cell] for cell in new if expected.get(cell)}),
            *placing.notes,
            *self._data_table_notes(),
            *(
                f"The sheet {each} hides its formulas, and does not depend on the rate."
                for each in interview.contents.sheets_with_hidden_formulas
            ),
            *listing.reach_notes(link, feed),
            *warnings.values(),
            "The dates are read once: link again if you change the model's timing. Unlink puts everything "
            "back. Link these cells?",
        ]
        past = {use.cell for use in placing.reading.uses if use.cell not in new and use.n and not use.is_idle}
        left = [] if self.term else blocks(inexact | past)
        return proving.Change(
            link,
            Ref(self.rate.sheet, self.rate.area),
            old,
            new,
            expected,
            proof.trials(list(new), is_whole=not (self.term and self.flat)),
            workings=workings,
            chosen_margin=margin,
            findings=found,
            has_floor=bool(self.term),
            restated=[cell for cell in placing.reading.restating if cell not in placing.reading.values],
            left_flat=left,
            live=self._live_cells,
            tests=proof.tests(new),
            summary="\n\n".join(filter(None, paragraphs)),
            warnings=list(warnings),
        )

    def _data_table_notes(self) -> list[str]:
        return [
            f"The what-if data table at {cell} varies this rate. It will no longer vary the linked cells."
            for cell in self.placing.reading.data_tables
        ]

"""Link for one cell that holds the model's flat rate."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from addin.excel.links import kept, listing, proving
from addin.excel.links.kept import Link
from addin.excel.links.model import LiveModel, blocks, contents, entering
from ratescape.base import cells, kinds, limits, maturities
from ratescape.base.errors import RatescapeError
from ratescape.links import axes, clues, flat, formulas
from ratescape.links.asking import pick
from ratescape.links.interview import Interview
from ratescape.links.references import Cell
from ratescape.links.scenario import Scenario
from ratescape.sheets.lookup import Axes

_PERIODS = {"years": "A year", "quarters": "A quarter", "months": "A month"}


def _places(wanted: Iterable[Cell], most: int = 6) -> str:
    return cells.listed([area.place(sheet) for sheet, area in blocks(wanted)], most)


def _probe(model: LiveModel, rate: Cell, held: str, value: float) -> tuple[flat.Discounting, dict[Cell, Any]]:
    """And each formula's value as the model stands."""
    live, texts, rates = model.live, model.formulas.texts, flat.trial_rates(value)
    with live.calculating():
        readings = [model.values(texts)]
        with live.undoing(entering({rate: held})):
            for done, each in enumerate(rates[1:], 1):
                live.progress("trying other rates", done, len(rates))
                readings.append(model.values(texts, *entering({rate: f"n{each!r}"})))
        again = model.values(texts)
    unsteady = {cell for cell in texts if flat.has_moved(readings[0][cell], again[cell])}
    return flat.find(rate, rates, readings, unsteady, model.formulas), readings[0]


def _labelled_period(interview: Interview, found: flat.Discounting) -> float | None:
    """The years in one power, from the labels beside the longest run of linked cells."""
    sheet, area = max(blocks(found.linked), key=lambda place: max(place[1][2:]))
    is_down = area.height >= area.width
    line = area._replace(width=1) if is_down else area._replace(height=1)
    if max(line[2:]) < 2:
        return None
    first, last = (found.linked[Cell(sheet, *at)] for at in (line[:2], (line.bottom - 1, line.right - 1)))
    for axis in replace(interview, sheet=sheet, block=line).found_labels(is_down):
        unit = 365.25 if axis.form == "date" else 1 if axis.is_calendar else axes.UNITS.get(axis.unit)
        if unit and first != last:
            years = (axis.values[-1] - axis.values[0]) / unit / abs(last - first)
            return next((1 / count for count in axes.UNITS.values() if abs(years * count - 1) < 0.02), None)
    return None


def _period(
    interview: Interview, found: flat.Discounting, convention: flat.Convention, value: float
) -> float:
    """The years for which the rate is quoted."""
    if found.linked and (period := _labelled_period(interview, found)):
        return period
    if convention.periods not in (1, math.inf) or re.search(clues.A_YEAR, interview.heading):
        return 1.0
    if re.search(clues.PER_PERIOD, interview.heading) and (unit := axes.unit_in(interview.heading)):
        return 1 / axes.UNITS[unit]
    size, longest = abs(value) / convention.scale, max(map(abs, found.linked.values()), default=0)
    if size >= 0.025 and longest <= 130:
        return 1.0
    likely = "months" if longest > 130 and size < 0.012 else "years" if size >= 0.015 else ""
    return 1 / axes.UNITS[pick(interview.asker, f"The rate of {size:.3%} is for how long?", _PERIODS, likely)]


def _level_term(interview: Interview, found: flat.Discounting, period: float) -> float:
    """0 leaves the rate as it is."""
    texts = interview.model.formulas
    spans = [max(each.area[2:]) for cell in found.others[:50] for each in texts.references(cell)]
    run = max(max(area[2:]) for _, area in blocks(found.others))
    powers = max(map(abs, found.linked.values()), default=0) or max(
        run, *(each for each in spans if each < 2000)
    )
    leave = " Type 0 to leave them at the flat rate." if found.linked else ""
    answer = interview.asker.text(
        f"These cells use the rate otherwise than as a discount factor, so they cannot follow a scenario's "
        f"path: {_places(found.others)}.\n\nThe rate can become the level rate that earns what each scenario "
        f"does over a term, which is an approximation. How many years?{leave}",
        f"{powers * period if powers > 1 else 10:.4g}",
    )
    return kinds.real(0 if found.linked else 0.01, limits.YEARS).parse(answer, "the term")


def change(interview: Interview, model: LiveModel, feed: Axes) -> proving.Change | None:
    """Once the user has agreed to it. None if the cell is to be one maturity at one date instead."""
    live, rate, value = model.live, Cell(interview.sheet, *interview.block[:2]), float(interview.held[0, 0])
    if math.isnan(value):
        return None
    if not -1 < value < 50:
        raise RatescapeError(
            f"{rate} holds {value:g}, which is no rate. Select the model's rate, and click Link."
        )
    if model.is_too_large:
        raise RatescapeError(
            "The model is too large to search for its discounting. Select its factors instead."
        )
    (held,) = contents(live, rate.sheet, rate.area)
    found, was = _probe(model, rate, held, value)
    if not found.linked and not found.others:
        return None
    ways = {"level": "A level rate equivalent to each scenario", "one": "One maturity at one date"}
    question = "No discounting hangs on this cell. What is it to be?"
    may_be_one = not found.linked and maturities.from_label(interview.heading)
    if may_be_one and pick(interview.asker, question, ways, "level") == "one":
        return None
    convention = found.convention or flat.Convention(1, 100 if value > 0.5 else 1)
    period = _period(interview, found, convention, value)
    term = _level_term(interview, found, period) if found.others else 0.0
    return _confirmed(interview, model, feed, _Plan(rate, held, value, found, convention, period, term), was)


class _Plan(NamedTuple):
    rate: Cell
    held: str
    value: float
    found: flat.Discounting
    convention: flat.Convention
    period: float
    term: float

    def expected(self, was: Mapping[Cell, Any], shown: Scenario) -> dict[Cell, float]:
        force, timed = self.convention.force(self.value), self.found.linked | self.found.following
        grown = shown.grown(np.array([abs(power) * self.period for power in timed.values()]))
        expected = {
            cell: was[cell] * math.exp(power * force - math.copysign(1, power) * path)
            for (cell, power), path in zip(timed.items(), grown.tolist())
            if isinstance(was[cell], float)
        }
        if not self.term:
            return expected
        level = float(shown.grown(np.array([self.term]))[0]) * self.period / self.term
        return {self.rate: self.convention.rate(level)} | expected

    def trials(self, watched: Sequence[Cell]) -> list[proving.Trial]:
        def trial(rate: float, words: str, **more: Any) -> proving.Trial:
            level = Scenario.level(self.convention.force(rate) / self.period)
            return proving.Trial(
                f"on a level scenario at {words} {rate / self.convention.scale:.4%}", level, watched, **more
            )

        second, is_whole = flat.trial_rates(self.value)[1], bool(self.term or not self.found.others)
        return [
            trial(self.value, "the model's own"),
            trial(second, "a second rate,", with_outputs=is_whole, typed={self.rate: f"n{second!r}"}),
        ]

    def words(self) -> str:
        parts, linked = [], self.found.linked
        if linked:
            first, last = (extreme(map(abs, linked.values())) * self.period for extreme in (min, max))
            parts.append(
                f"discounting along the scenario from today, to years {first:.4g} to {last:.4g}, in "
                f"{len(linked):,} cells: {_places(linked)}"
            )
        if self.term:
            parts.append(
                f"the level rate equivalent to the scenario over {self.term:g} years, for "
                f"{_places(self.found.others)}"
            )
        elif self.found.others:
            parts.append(f"the flat rate is left in {_places(self.found.others)}")
        return "; ".join(parts)


def _confirmed(
    interview: Interview, model: LiveModel, feed: Axes, plan: _Plan, was: dict[Cell, Any]
) -> proving.Change:
    live, found, number = model.live, plan.found, kept.next_number(model.live)
    made = flat.link_formulas(found, model.formulas, f"RS_Link_{number}", plan.period, number)
    old = {cell: model.formulas.texts[cell] for cell in made}
    new = {cell: formulas.tagged(made[cell], number, at, old[cell]) for at, cell in enumerate(made, 2)}
    if plan.term:
        level = flat.level_formula(plan.convention, plan.term, plan.period, number)
        old[plan.rate] = plan.held
        new[plan.rate] = formulas.tagged(level, number, 1, plan.held * plan.held.startswith("="))
    model.check_free(blocks(new))
    reach = max([plan.term, *(abs(power) * plan.period for power in found.linked.values())])
    link = Link(number, plan.words(), (reach, 0.0), (1, 1), [plan.held], len(new))
    expected = plan.expected(was, interview.scenario)
    shown = {cell: value for cell, value in expected.items() if cell in new and value}
    gap = abs(plan.convention.force(plan.value) / plan.period - interview.scenario.forces[0])
    paragraphs = [
        f"The flat rate in {plan.rate} will give way to {link.words}.",
        proving.was_and_will_be(was | {plan.rate: plan.value}, shown),
        *listing.reach_notes(link, feed),
        *([proving.FAR_OFF] if gap > 0.05 else []),
        "Each cell's date is read once: link again if you change the model's timing. Unlink puts everything "
        "back. Link these cells?",
    ]
    live.dialogs.confirm("\n\n".join(paragraphs), suggest_no=gap > 0.05)
    place, trials = (plan.rate.sheet, plan.rate.area), plan.trials(list(expected))
    return proving.Change(
        link, place, old, new, expected, trials, has_floor=bool(plan.term), restated=list(found.steps)
    )

"""Link: works out what some cells mean, has the user confirm it, and then makes and checks the link."""

import datetime as dt
from dataclasses import replace

import numpy as np

from ratescape.base import kinds
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Ref
from ratescape.model.book.contents import Contents
from ratescape.model.book.workbook import Workbook, entry_of
from ratescape.model.link import (
    block_checks,
    block_formulas,
    flat_rate,
    formulas,
    kept,
    link_sheet,
    listing,
    of_series,
    proving,
    scenario,
)
from ratescape.model.link.asking import Cancelled
from ratescape.model.link.interview import MARGIN, Instead, Interview
from ratescape.model.link.kept import Link
from ratescape.model.link.lookup import Axes
from ratescape.model.link.meaning import FACTORS, LAYOUTS
from ratescape.model.link.questions import Questions
from ratescape.sheets import reading

_MOST_CELLS = 20_000
_FLOOR = kinds.rate(-0.99, 1, "none")


def _check_unlinked(book: Workbook, contents: Contents, place: Ref) -> None:
    if place.area.height * place.area.width > _MOST_CELLS:
        raise RatescapeError(f"A link has at most {_MOST_CELLS:,} cells. Choose only those that hold rates.")
    numbers = {tag[0] for cell in place.cells() if (tag := formulas.tag_of(contents.text(cell)))}
    for link in kept.links(book):
        found = link.cells(book)
        if link.number in numbers or (found and found[0] == place.sheet and found[1].within(place.area)):
            raise RatescapeError(
                f"{link.place(book)} is linked already. Leave it as it is, or Unlink it first."
            )
    book.check_free([place])


def _of_block(interview: Interview, book: Workbook, feed: Axes) -> proving.Change:
    """Returns the link to propose for a row, a column or a grid of rates or factors."""
    sheet, block, meaning = interview.sheet, interview.block, interview.meaning()
    own, held, number = Ref(sheet, block).cells(), book.entries(sheet, block), kept.next_number(book)
    link = Link(number, str(meaning), meaning.reach, (block.height, block.width), held)
    plain, table = block_formulas.formulas_of(meaning, number, sheet)
    new = {
        cell: formulas.tagged(formula, number, at, old * old.startswith("="))
        for at, (cell, formula, old) in enumerate(zip(own, plain, held), 1)
    }
    will_be = scenario.values(meaning, interview.scenario)
    expected, is_far_off = (
        dict(zip(own, will_be.ravel().tolist())),
        scenario.is_far_off(meaning, interview.held, will_be, interview.are_units_known(meaning)),
    )
    margin = f", plus a margin of {meaning.margin:.3%}" if meaning.margin else ""
    found = block_checks.findings(interview, book, meaning)
    warnings = ({"far_off": proving.FAR_OFF} if is_far_off else {}) | proving.as_warning(found.doubts)
    paragraphs = [
        f"{block.place(sheet)} will hold {meaning}{margin}.",
        proving.was_and_will_be(dict(zip(own, interview.held.ravel().tolist())), expected),
        *listing.reach_notes(link, feed),
        *warnings.values(),
        "What is there now is kept, for Unlink. Link these cells?",
    ]
    before, trials, untried = scenario.as_it_was(meaning, interview.held), [], ""
    if isinstance(before, str):
        untried = before
    else:
        is_level = np.ptp(before.rates) < 1e-12
        words = (
            f"a level scenario at the model's own {before.rates.flat[0]:.4%}"
            if is_level
            else "the model's own old rates"
        )
        trials = [proving.Trial(f"on {words}", before, own)]
    return proving.Change(
        link,
        Ref(sheet, block),
        dict(zip(own, held)),
        new,
        expected,
        trials,
        untried,
        meaning.margin,
        link_sheet.sheet_of(number, [table]),
        has_floor=meaning.layout not in FACTORS,
        summary="\n\n".join(paragraphs),
        findings=found,
        warnings=list(warnings),
    )


def _proposed(interview: Interview, book: Workbook, feed: Axes) -> proving.Change:
    change = of_series.change(interview, book, feed)
    if change is None and interview.block[2:] == (1, 1):
        change = flat_rate.change(interview, book, feed)
    return change or _of_block(interview, book, feed)


def _given_terms(questions: Questions, change: proving.Change) -> dict[str, float | str]:
    """Returns the margin and the floor that the user gave, by the names of their cells on RS Links."""
    terms: dict[str, float | str] = {}
    if margin := questions.said("margin") or change.chosen_margin:
        terms[formulas.margin_name(change.link.number)] = MARGIN.parse(margin, "margin")
    if floor := questions.said("floor"):
        value = _FLOOR.parse(floor, "floor")
        if change.has_floor:
            terms[formulas.floor_name(change.link.number)] = value
        elif value != "none":
            raise RatescapeError(
                f"{change.place} cannot take floor={floor}: only cells that are themselves to hold the "
                "scenario's rates can. Put the floor in the model's own formulas, with MAX."
            )
    return terms


def _offer_other_meanings(questions: Questions, place: Ref) -> None:
    """After a No. Raises `Cancelled` unless the user wants to try again."""
    holds = questions.answers.get("holds", "")
    meanings = LAYOUTS if 1 in place.area[2:] else {}
    if place.cell:
        meanings = {"flat": "The model's flat rate", "maturity": "One maturity at one date"}
    others = {name: words for name, words in meanings.items() if name != holds}
    if holds != "flat":
        others[holds] = "The same, with other units, compounding or dates"
    choices = [*others.values(), "Leave the cells as they are"]
    chosen = questions.asker.choose(f"What does {place} hold, then?", choices, len(others))
    if chosen == len(others):
        raise Cancelled
    other = list(others)[chosen]
    questions.start_over({"holds": other} if other else {}, asks_everything=other == holds)


def link(
    book: Workbook, questions: Questions, place: Ref, offers_other_meanings: bool = False
) -> tuple[Link, list[str]]:
    """Returns the link, and notes. Its cells may be those that `place` is worked out from."""
    feed = listing.feed_axes(book)
    if feed.basis == "par":
        raise RatescapeError(listing.ONLY_PAR)
    today, shown = reading.value_of(book, "RS_Curve_Date"), listing.scenario_shown(book, feed)
    date = today if isinstance(today, dt.date) else None
    contents, skipped = book.contents(), 0
    questions.has_other_links |= bool(kept.links(book))
    while True:
        _check_unlinked(book, contents, place)
        questions.begin(place)
        try:
            change = _proposed(Interview(questions, book, contents, *place, date, shown, skipped), book, feed)
        except Instead as other:
            place, skipped = other.place, other.skipped
            continue
        terms = _given_terms(questions, change)
        try:
            questions.confirm(change.summary, change.warnings)
            break
        except Cancelled:
            if not offers_other_meanings:
                raise
            _offer_other_meanings(questions, place)
    made = replace(change.link, meaning=dict(questions.answers))
    notes = proving.make(book, contents, feed, replace(change, link=made))
    accepted = [f"You accepted this warning: {each}" for each in change.findings.doubts]
    questions.reservations += [*change.findings.reservations, *accepted]
    for name, value in terms.items():
        if cell := book.area_of(name):
            book.calculated((), {cell.first: entry_of(value)})
    return made, [*notes, *dict.fromkeys(questions.notes)]

"""Link."""

import datetime as dt

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Ref
from ratescape.model.book.contents import Contents
from ratescape.model.book.workbook import Workbook
from ratescape.model.link import flat_rate, formulas, kept, listing, of_series, proving, scenario
from ratescape.model.link.asking import Asker
from ratescape.model.link.interview import Instead, Interview
from ratescape.model.link.kept import Link
from ratescape.model.link.lookup import Axes
from ratescape.model.link.meaning import FACTORS
from ratescape.sheets import reading

_MOST_CELLS = 20_000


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
    """Once the user has agreed to it."""
    sheet, block, meaning = interview.sheet, interview.block, interview.meaning()
    own, held, number = Ref(sheet, block).cells(), book.entries(sheet, block), kept.next_number(book)
    link = Link(number, str(meaning), meaning.reach, (block.height, block.width), held)
    plain = [cell for row in formulas.formulas(meaning, number) for cell in row]
    new = {
        cell: formulas.tagged(formula, number, at, old * old.startswith("="))
        for at, (cell, formula, old) in enumerate(zip(own, plain, held), 1)
    }
    will_be = scenario.values(meaning, interview.scenario)
    expected, is_far_off = (
        dict(zip(own, will_be.ravel().tolist())),
        scenario.is_far_off(meaning, interview.held, will_be, interview.are_units_known),
    )
    margin = f", plus a margin of {meaning.margin:.3%}" if meaning.margin else ""
    paragraphs = [
        f"{block.place(sheet)} will hold {meaning}{margin}.",
        proving.was_and_will_be(dict(zip(own, interview.held.ravel().tolist())), expected),
        *listing.reach_notes(link, feed),
        *([proving.FAR_OFF] if is_far_off else []),
        "What is there now is kept, for Unlink. Link these cells?",
    ]
    interview.asker.confirm("\n\n".join(paragraphs), suggest_no=is_far_off)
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
        meaning.layout not in FACTORS,
    )


def link(book: Workbook, asker: Asker, place: Ref) -> tuple[Ref, list[str]]:
    """Returns the cells that were linked, which may be those that `place` is worked out from; and notes."""
    feed = listing.feed_axes(book)
    if feed.basis == "par":
        raise RatescapeError(listing.ONLY_PAR)
    today, shown = reading.value_of(book, "RS_Curve_Date"), listing.scenario_shown(book, feed)
    contents = book.contents()
    while True:
        _check_unlinked(book, contents, place)
        date = today if isinstance(today, dt.date) else None
        interview = Interview(asker, book, contents, *place, date, shown)
        try:
            change = of_series.change(interview, book, feed)
            change = change or (flat_rate.change(interview, book, feed) if place.cell else None)
            return place, proving.make(book, contents, feed, change or _of_block(interview, book, feed))
        except Instead as other:
            place = Ref(other.sheet, other.block)

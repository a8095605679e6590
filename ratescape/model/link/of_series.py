"""Link for a row or column that follows a fund or another series."""

import numpy as np

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Ref
from ratescape.base.types import Floats
from ratescape.model.book.workbook import Workbook
from ratescape.model.link import formulas, kept, proving, series_interview
from ratescape.model.link.interview import Interview, numbers_in
from ratescape.model.link.kept import Link
from ratescape.model.link.lookup import Axes
from ratescape.sheets import series_names


def _shown(book: Workbook) -> dict[str, Floats]:
    headings = book.named(series_names.HEADINGS)
    names = series_names.defined_names(map(cells.as_text, next(iter(headings.rows))) if headings else ())
    places = {name: book.area_of(defined) for name, defined in names.items()}
    return {name: numbers_in(book.read(*place)).ravel() for name, place in places.items() if place}


def change(interview: Interview, book: Workbook, feed: Axes) -> proving.Change | None:
    """Returns the link to propose, or None if the cells are to follow interest rates."""
    shown = _shown(book)
    if (meaning := series_interview.meaning(interview, shown)) is None:
        return None
    first, last = (meaning.starts or meaning.times)[0].years, meaning.times[-1].years
    if first < feed.times[0] or last > feed.times[-1] + 1e-6 or (feed.times[0] and meaning.form == "index"):
        raise RatescapeError(
            f"These cells run from year {first:.4g} to {last:.4g}, and {meaning.name} from "
            f"{feed.times[0]:.4g} to {feed.times[-1]:.4g}. Make scenarios that cover them, or select fewer "
            "cells."
        )
    sheet, block, was = interview.sheet, interview.block, interview.held.ravel()
    own, held, number = Ref(sheet, block).cells(), book.entries(sheet, block), kept.next_number(book)
    link = Link(number, str(meaning), (last, 0.0), (block.height, block.width), held, series=meaning.name)
    plain = meaning.formulas(number, own[0].area.address(), held[0][1:])
    new = {
        cell: formulas.tagged(formula, number, at, old * old.startswith("="))
        for at, (cell, formula, old) in enumerate(zip(own, plain, held), 1)
    }
    expected = dict(zip(own, meaning.values(feed.times, shown[meaning.name]).tolist()))
    paragraphs = [
        f"{block.place(sheet)} will hold {meaning}.",
        proving.was_and_will_be(dict(zip(own, was.tolist())), expected),
    ]
    if any(abs(feed.times - each.years).min() > 1e-6 for each in meaning.times):
        paragraphs.append(
            "WARNING: the model has dates between the scenarios' steps. The series is smoothed there, which "
            "understates its risk. Generate at the model's own step."
        )
    paragraphs.append("What is there now is kept, for Unlink. Link these cells?")
    with np.errstate(all="ignore"):
        years, values = meaning.as_it_was(was)
    can_try = np.isfinite(values).all() and (meaning.form == "level" or values.min() > 0)
    trials = [
        proving.Trial(
            "on the model's own old values", {series_names.YEARS: years, meaning.defined: values}, own
        )
    ]
    untried = "" if can_try else "no series gives what the cells held"
    return proving.Change(
        link,
        Ref(sheet, block),
        dict(zip(own, held)),
        new,
        expected,
        trials if can_try else [],
        untried,
        has_floor=False,
        summary="\n\n".join(paragraphs),
    )

"""The margin of a flat rate that is real, or that is one of several."""

import math
import re

from ratescape.base.grid import Cell
from ratescape.model.book.workbook import Workbook
from ratescape.model.link import clues, formulas, kept
from ratescape.model.link.interview import Interview
from ratescape.sheets.reading import value_of


def asked_for(interview: Interview, book: Workbook, rate: Cell, force: float) -> str:
    """Asks for a margin where the scenario's own rate would change what this rate means. `force` is the
    model's own rate as a force of interest a year. Returns the answer as it was typed, or "" if none is
    needed."""
    questions, heading = interview.questions, interview.heading
    if "margin" in questions.given:
        return ""
    if re.search(clues.REAL, heading):
        question = (
            f"The label of {rate} says that it is a real rate, and the scenarios' rates are "
            "nominal. What margin should be added to them? For inflation of 2%, type -2%."
        )
        return questions.text("margin", question, "", "0")
    own = math.exp(force)
    for link in kept.links(book):
        place = link.cells(book) if link.spread_over else None
        if not (place and link.force is not None):
            continue
        margin = value_of(book, formulas.margin_name(link.number))
        gap = own / math.exp(link.force) * (1 + margin if isinstance(margin, float) else 1) - 1
        if abs(gap) < 5e-7:
            return ""
        question = (
            f"{place} is linked too, and held {math.expm1(link.force):.3%} a year where this cell holds "
            f"{own - 1:.3%}. With no margin the two become one rate. What margin should this one have? "
            "This one keeps the gap between them."
        )
        return questions.text("margin", question, f"{100 * gap:.6g}%")
    return ""

"""The checks of `evidence.py`, for a row or column of rates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ratescape.base.grid import Ref
from ratescape.model.book.edits import Edited
from ratescape.model.book.workbook import Workbook
from ratescape.model.calc.plan import Plan
from ratescape.model.link import evidence, proving, scenario
from ratescape.model.link.dating.dependents import along
from ratescape.model.link.flat_checks import after_links
from ratescape.model.link.interview import Interview
from ratescape.model.link.meaning import FACTORS, Meaning
from ratescape.model.link.scenario import Scenario


def findings(interview: Interview, book: Workbook, meaning: Meaning) -> evidence.Findings:
    """Tries the rates that are to be earned along the path. Only the factors in their own rows or columns are
    sure to count from today."""
    contents, own = interview.contents, Ref(interview.sheet, interview.block).cells()
    if meaning.terms or meaning.layout in FACTORS or contents.is_too_large:
        return evidence.Findings([], [], [])
    survey = Plan(Edited(contents), contents.users_formulas(), set(own), is_survey=True)

    def on(paths: Sequence[Scenario]) -> evidence.Values:
        held = np.array([scenario.values(replace(meaning, margin=0.0), path).ravel() for path in paths])
        return evidence.calculated(survey, dict(zip(own, held.T)))

    paths = evidence.paths_like(
        [interview.scenario, *interview.questions.other_scenarios], interview.scenario.times
    )
    gathered = evidence.Evidence.gathered(
        paths, on(paths), lambda forces: on(list(map(Scenario.level, forces))), after_links(contents), survey
    )
    is_down = interview.block.width == 1
    beside = {(cell.sheet, along(cell, is_down) + by) for cell in own for by in (0, 1)}
    factors = {
        cell: years
        for cell, years in gathered.factors().items()
        if (cell.sheet, along(cell, is_down)) in beside
    }
    found = evidence.findings(gathered, proving.outputs_of(book), factors)
    if not factors:
        found.reservations.append(
            f"The dates of {interview.block.place(interview.sheet)} rest on its labels alone, since no "
            "discount factors stand beside it."
        )
    return found

"""The linked model on one scenario, with its values stored, for a reviewer who has no Ratescape."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell
from ratescape.model import feeding
from ratescape.model.book.contents import blocks
from ratescape.model.book.values import Declined, Error, Plain
from ratescape.model.evaluators.program import Lost, Program, Unwilling
from ratescape.model.feeding import Sets
from ratescape.model.working_copy import WorkingCopy


class ReviewCopy(NamedTuple):
    content: bytes
    values: dict[Cell, Plain]
    """Those that it stores for its formulas."""
    notes: list[str]


def position_of(number: int, sets: Sets) -> int:
    """Returns the scenario's position in the set that is run. Raises if the copy cannot be made."""
    if sets.settings.peek("macro"):
        raise RatescapeError(
            "--open cannot store what a macro calculates. Leave it out, choose the scenario on the kept "
            "copy's RS Feed, and run the macro there."
        )
    numbers = sets.chosen.numbers
    if number not in numbers:
        has = (
            f"{numbers.min():,} to {numbers.max():,}"
            if np.ptp(numbers) < numbers.size
            else cells.listed(numbers, 20)
        )
        raise RatescapeError(f"--open {number}: that is not among the scenarios to be run, which are {has}.")
    return int(np.argmax(numbers == number))


def _feed_one(copy: WorkingCopy, sets: Sets, number: int) -> None:
    note = (
        f"This copy holds only scenario {number} of the {len(sets.chosen):,} that were run, whose checksum "
        f"is {sets.chosen.full_checksum()}."
    )
    one = sets.chosen.take([position_of(number, sets)]).noting(note)
    alone = replace(sets, full=one, subset=None, is_subset=False, is_the_models=False)
    feeding.feed(copy, alone)
    copy.write(alone.tables())
    copy.mark_unread(())


def _by_engine(copy: WorkingCopy, wanted: list[Cell], is_trusted: bool) -> dict[Cell, Plain]:
    """Returns the values that the scenario leaves as they were stored, and those that the engine can
    calculate. It must first reproduce the stored values of the formulas that it calculates."""
    survey = copy.engine.survey(wanted)
    unknown = set(survey.unknown)
    try:
        copy.engine.check(survey, survey.stale, skips_declined=True)
    except Declined:
        is_trusted = False
    if not is_trusted:
        unknown.update(survey.stale)
    members = copy.engine.edited.stored.members
    return {
        cell: survey.frame.values.get(cell)
        for cell in wanted
        if unknown.isdisjoint((cell, members.get(cell)))
    }


def _by_program(copy: WorkingCopy, wanted: list[Cell], program: Program) -> dict[Cell, Plain]:
    """Leaves out #NAME?, which is a function that the program lacks and that Excel may have."""
    try:
        values = copy.by_program(program, wanted)
    except (Lost, Unwilling):
        return {}
    return {cell: value for cell, value in zip(wanted, values) if value is not Error.NAME}


def review_copy(
    copy: WorkingCopy, sets: Sets, number: int, is_by_engine: bool, program: Callable[[], Program] | None
) -> ReviewCopy:
    """Puts the working copy on that scenario alone. `is_by_engine` says that the built-in engine made the
    run, and `program` starts a spreadsheet program for any formula that the engine cannot calculate."""
    _feed_one(copy, sets, number)
    wanted = [*copy.engine.contents.formulas, *copy.engine.edited.stored.members]
    values = _by_engine(copy, wanted, is_by_engine)
    if program and (rest := [cell for cell in wanted if cell not in values]):
        values |= _by_program(copy, rest, program())
    notes = []
    if rest := [cell for cell in wanted if cell not in values]:
        notes.append(
            f"The copy stores no value for {cells.listed(list(map(str, blocks(rest))))}, which could not be "
            "calculated here. Excel will calculate those cells when editing is enabled."
        )
    return ReviewCopy(copy.document(values=values).content, values, notes)

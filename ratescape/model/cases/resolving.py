"""Finds what each case changes, and refuses a bad cell or value by its row before anything is run."""

import datetime as dt
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from ratescape import catalogue
from ratescape.base import cells
from ratescape.base.errors import RatescapeError, at
from ratescape.base.grid import Cell
from ratescape.base.settings import Entry as Given
from ratescape.curves.curve import Curve
from ratescape.model.block import columns
from ratescape.model.block.layout import cells_in
from ratescape.model.block.policies import target_of
from ratescape.model.book.contents import blocks
from ratescape.model.book.workbook import Entry, Workbook, entry_of
from ratescape.model.case_table import Change
from ratescape.model.cases.remaking import Remaker, with_spot
from ratescape.model.recipes import OF_GENERATING
from ratescape.scenarios import ScenarioSet


@dataclass(frozen=True)
class CellChange:
    cell: Cell
    change: Change
    typed: Any = None
    """For set, the value as the cell is to hold it."""

    def entry(self, old: Entry) -> Entry:
        """Returns what the cell is to hold in place of that. A blank or a text among numbers stays."""
        if self.change.how == "set":
            return entry_of(self.typed)
        if old.startswith("="):
            return f"=({old[1:]}){'*' if self.change.how == 'times' else '+'}({self.change.number!r})"
        return entry_of(self.change.applied_to(float(old[1:]))) if old.startswith("n") else old


@dataclass
class Case:
    name: str
    words: str = ""
    cells: list[CellChange] = field(default_factory=list)
    scenarios: Callable[[], ScenarioSet] | None = None
    """Makes its own, if they are not the base's."""


def _is_a_setting(book: Workbook, change: Change) -> bool:
    """A defined name of the model's comes first."""
    names = {key.rpartition("!")[2] for key in book.outline().names}
    return change.input.lower() in (*catalogue.DECLARED, "curve") and change.input.lower() not in names


def _of_cells(book: Workbook, change: Change, linked: Collection[Cell]) -> list[CellChange]:
    outline = book.outline()
    wanted = cells_in(outline, change.input, "its input")
    book.check_free(blocks(wanted))
    if cell := next((cell for cell in wanted if cell in linked), None):
        raise RatescapeError(
            f"{cell} is linked to the scenarios, which set its rate. To move rates, give curve as the input."
        )
    if change.how == "set":
        (typed,) = columns.values_for(
            [change.value], target_of(book, outline, wanted[0]), lambda _: "its value"
        )
        return [CellChange(cell, change, typed) for cell in wanted]
    shown = {
        cell: value
        for place in blocks(wanted)
        for cell, value in zip(place.cells(), (each for row in book.read(*place) for each in row))
    }
    numbers = [
        cell
        for cell in wanted
        if isinstance(shown[cell], float | int | dt.date) and not isinstance(shown[cell], bool)
    ]
    if not numbers:
        raise RatescapeError(
            f"{change.input} holds no number for {change.how} to work on. Name other cells, or use set."
        )
    if cell := next(
        (
            cell
            for cell in wanted
            if shown[cell] == "" and book.entries(cell.sheet, cell.area)[0].startswith("=")
        ),
        None,
    ):
        raise RatescapeError(
            f"{cell} has a formula that gives an empty text, which {change.how} cannot work on. Name the "
            "cells that it is worked out from."
        )
    change.applied_to(0.0)
    return [CellChange(cell, change) for cell in numbers]


def _of_setting(change: Change, now: Any) -> Given:
    name = change.input.lower()
    if name not in OF_GENERATING:
        raise RatescapeError(
            f"{name} does not change how the scenarios are generated, so it cannot be a case. Make that a "
            "run of its own."
        )
    if change.how == "set":
        return Given(change.value, change.place)
    if isinstance(now, bool) or not isinstance(now, float | int):
        raise RatescapeError(f"{name} has no number for {change.how} to work on. Use set.")
    return Given(change.applied_to(now), change.place)


def resolved(
    book: Workbook,
    name: str,
    changes: Sequence[Change],
    linked: Collection[Cell],
    remaker: Callable[[], Remaker],
) -> Case:
    """`linked` are the cells that hold the scenarios' rates, or are about to."""
    case, settings, moves = Case(name, "; ".join(map(str, changes))), dict[str, Given](), list[Change]()
    for change in changes:
        with at(change.place):
            if not _is_a_setting(book, change):
                case.cells += _of_cells(book, change, linked)
            elif change.input.lower() == "curve":
                if change.how != "times" and abs(change.number) >= 0.2:
                    raise RatescapeError(
                        f"{cells.shown(change.value)} would be {change.number:.0%}. Write a rate as 1% or "
                        "0.01."
                    )
                moves.append(change)
            elif change.input.lower() in settings:
                raise RatescapeError(f"this case changes {change.input} twice. Clear one of the rows.")
            else:
                settings[change.input.lower()] = _of_setting(
                    change, remaker().inputs.settings.peek(change.input.lower())
                )

    def moved(curve: Curve) -> Curve:
        for change in moves:
            curve = with_spot(curve, curve.maturities, change.applied_to(curve.spot))
        return curve

    if settings or moves:
        with at(f"The case {name}"):
            case.scenarios = remaker().planned(settings, moved)
    return case

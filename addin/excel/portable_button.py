"""The Portable functions button: stores the LAMBDA names in the open workbook, and switches formulas to
them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from addin.excel.host import OpenWorkbook
from addin.excel.live import CELLS_A_STEP, LiveBook, grouped
from addin.excel.steps import Step
from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell
from ratescape.base.our_sheets import is_our_sheet
from ratescape.model.book import parsing
from ratescape.model.book.values import ERRORS, agree
from ratescape.model.book.workbook import Refused
from udfs import FUNCTIONS, portable

# A text, or a sheet's name in quotes, is matched so that nothing inside it is taken for a call.
_CALL = re.compile(
    r""" "(?:[^"]|"")*"
    | (?:'(?:[^']|'')*\.xlam'! | Ratescape\.xlam! | (?<![\w.!])) (?P<function>RS_\w+)\(
    | '(?:[^']|'')*' """,
    re.VERBOSE | re.IGNORECASE,
)


def _called(formula: str) -> set[str]:
    """Returns the add-in's functions that the formula calls."""
    return {
        call["function"].upper() for call in _CALL.finditer(formula) if call["function"]
    } & FUNCTIONS.keys()


def switched(formula: str) -> str:
    """Returns the formula with a twin in place of each cell function that has one."""
    twins = portable.twins()

    def twin_of(call: re.Match[str]) -> str:
        name = (call["function"] or "").upper()
        return f"{twins[name]}(" if name in twins else call[0]

    return _CALL.sub(twin_of, formula)


def _defined_names(live: LiveBook) -> dict[str, str]:
    """Returns what each name refers to, by the name in capitals."""
    (answer,) = live.do(["all names"])
    return {name.upper(): formula for name, formula, _ in grouped(answer, 3)}


def _store_functions(live: LiveBook, before: Mapping[str, str]) -> None:
    functions = portable.named_functions()
    for function in functions:
        if "LAMBDA(" not in before.get(function.name, "LAMBDA(").upper():
            raise RatescapeError(
                f"This workbook has a name of its own called {function.name}, which a portable function "
                "needs. Rename it under Formulas > Name Manager, and click again."
            )
    try:
        live.do(*(["function", function.name, function.formula] for function in functions))
    except Refused as refusal:
        undoing: list[Step] = [
            ["function", function.name, before[function.name]]
            if function.name in before
            else ["unname", function.name]
            for function in reversed(functions)
        ]
        live.steps.attempt(live.name, undoing)  # Excel refuses to remove those that were never added
        raise RatescapeError(
            f"Excel would not store the portable functions ({refusal}), so nothing was changed. If a sheet "
            "is protected, unprotect it. Or start from New workbook > Portable workbench."
        ) from None
    # A comment is only help, so the functions stay even if Excel refuses it.
    live.steps.attempt(live.name, [["comment", function.name, function.comment] for function in functions])


def _formulas_with_calls(live: LiveBook) -> dict[Cell, str]:
    """Returns each formula that calls the add-in. Excel gives none of those that protection hides."""
    formulas = {}
    for page in live.survey.pages.values():
        for part in () if is_our_sheet(page.name) else page.used.bands(CELLS_A_STEP):
            try:
                calls = {
                    cell: text for cell, text in live.formulas_in(page.name, part).items() if _called(text)
                }
            except Refused:
                continue
            values = live.read(page.name, part, with_dates=False) if calls else []
            for cell, text in calls.items():
                value = values[cell.row - part.top][cell.column - part.left]
                if value != text:  # or it is a text that begins with =
                    formulas[cell] = text
    return formulas


class _Switch:
    """Gives cells their portable formulas, but none whose value would change by that."""

    def __init__(self, live: LiveBook, formulas: Mapping[Cell, str]) -> None:
        self._live, self._book, self._formulas = live, OpenWorkbook(live), formulas
        self._before = self._book.calculated(formulas)

    def _restating(self, wanted: Iterable[Cell], is_switched: bool) -> list[Step]:
        texts = {cell: self._formulas[cell] for cell in wanted}
        return [
            ["restate", cell.sheet, cell.area.address(), switched(text) if is_switched else text]
            for cell, text in texts.items()
        ]

    def _is_changed(self, cell: Cell, value: Any) -> bool:
        """Where the add-in gave an error, as it always does on a Mac, only another error counts."""
        if self._before[cell] in ERRORS and value not in ERRORS:
            return False
        return not agree(value, self._before[cell])

    def _tried(self, wanted: list[Cell]) -> list[Cell]:
        """Switches the cells. Returns those that it has put back, since their values changed."""
        steps, name = self._live.steps, self._live.name
        steps.attempt(name, self._restating(wanted, is_switched=True))
        changed = [
            cell for cell, value in self._book.calculated(wanted).items() if self._is_changed(cell, value)
        ]
        steps.attempt(name, [*self._restating(changed, is_switched=False), ["calculate"]])
        return changed

    def make(self) -> set[Cell]:
        """Returns the cells that were left as they were, because a twin gives them another value."""
        with self._live.undoing([*self._restating(self._formulas, False), ["calculate"]], always=False):
            # One cell that a twin cannot serve spoils those that read it. So those are tried again, apart.
            alike: dict[tuple[str, str], list[Cell]] = {}
            for cell in self._tried(list(self._formulas)):
                shape = parsing.shape(self._formulas[cell], cell.row, cell.column)
                alike.setdefault((cell.sheet, shape), []).append(cell)
            return {cell for group in alike.values() for cell in self._tried(group)}


def _what_is_left(left: Mapping[Cell, str], differing: set[Cell], names: Mapping[str, str]) -> list[str]:
    """Returns a sentence for each kind of formula that still needs the add-in."""
    notes = []
    if differing:
        notes.append(
            "These were left as they were, because a portable function would give an error or another "
            f"value there, as it does for a block of curves: {cells.listed(sorted(differing))}."
        )
    if refused := [cell for cell, text in left.items() if switched(text) != text and cell not in differing]:
        notes.append(
            f"These could not be changed: {cells.listed(refused)}. Unprotect their sheet and click again, "
            "or type RS. for RS_ yourself."
        )
    if no_twin := {name for text in left.values() for name in _called(text)} - portable.twins().keys():
        notes.append(f"These have no portable twin, and still need the add-in: {', '.join(sorted(no_twin))}.")
    if in_names := [name for name, formula in names.items() if _called(formula)]:
        notes.append(f"These defined names still call the add-in: {cells.listed(in_names)}.")
    return notes


def portable_functions(live: LiveBook) -> list[str]:
    if live.do(["has lambda"]) != [["1"]]:
        raise RatescapeError(
            "This Excel has no LAMBDA, which the portable functions need, so nothing was changed. They "
            "work in Microsoft 365 and Excel 2024. Check curves gives their results as values."
        )
    names = _defined_names(live)
    _store_functions(live, names)
    verb = "Updated the" if "RS.YTM_TO_SPOT" in names else "Stored the"
    notes = [
        f"{verb} {len(portable.twins())} portable functions in this workbook. Type =RS. in a cell to see "
        "them."
    ]
    protected = {page.name for page in live.survey.pages.values() if page.protected}
    calls = _formulas_with_calls(live)
    formulas = {
        cell: text for cell, text in calls.items() if switched(text) != text and cell.sheet not in protected
    }
    differing: set[Cell] = set()
    if formulas:
        question = (
            f"This workbook has {cells.counted(len(formulas), 'cell')} with RS_ functions that need the "
            f"add-in: {cells.listed(formulas, 4)}. Switch to the portable functions? Excel's Undo cannot "
            "take that back."
        )
        if not live.dialogs.agrees(question):
            return notes
        differing = _Switch(live, formulas).make()
        live.forget()
        calls = _formulas_with_calls(live)
        count = sum(calls.get(cell) != text for cell, text in formulas.items())
        notes.append(f"Switched {cells.counted(count, 'cell')}.")
    return [*notes, *_what_is_left(calls, differing, names)]

"""Recalculated with its own inputs, a model must give the outputs that were stored with it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from ratescape.base.errors import Explained, RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.files.package import SAVE_AS
from ratescape.model import feeding
from ratescape.model.book.model_file import ModelFile
from ratescape.model.book.tree import Foreign, walk
from ratescape.model.book.values import Declined, Error, Plain, agree, shown
from ratescape.model.calc.engine import Differs, Engine, tolerance_of
from ratescape.model.calc.functions.curves import CELL_FUNCTIONS, TWINS
from ratescape.model.evaluators.program import Program
from ratescape.model.working_copy import WorkingCopy

_STALE = (
    "The likely cause is stale values. Open the model in Excel, press Ctrl+Alt+F9 to calculate it, and "
    "save it."
)


class NotTied(Explained):
    """On its own inputs, the model does not give what was stored with it. The advice is the likely cause."""


class TieOut:
    def __init__(self, model: ModelFile, outputs: Sequence[Cell], macro: str, macros: bool) -> None:
        """It has a copy of its own, in which nothing is linked. `macros` allows the model's macros to run."""
        self.name, self.stored, self.outputs = model.package.name, model.contents, outputs
        self.model, self._is_converted = model, bool(model.original)
        self.macro, self.macros, self.copy = macro, macros, WorkingCopy(model, macros)
        # Where the tables of scenarios were not read, the feed cannot be calculated from them.
        self._feed = feeding.stored_feed(self.copy) if self.stored.unread else []
        self.copy.hold_at_stored_values(self._feed)
        self.survey = self.copy.engine.survey(outputs)
        self.volatile = dict(self.survey.volatile)
        self.behind = [cell for cell in self.survey.behind if cell not in self.copy.changed]
        self.has_values = any(map(self._is_stored, outputs))

    @property
    def needs_unread_sheets(self) -> bool:
        return bool(self.survey.unread_sheet() or (self.macro and self.stored.unread))

    def hold_volatile_cells(self, links: Sequence[Ref]) -> dict[Cell, str]:
        """Holds at its stored value each cell that uses a function such as RAND, unless the scenario moves
        it. Returns those cells, each with its function."""
        if not (self.volatile and self.stored.is_calculated):
            return {}
        moved = self.copy.engine.survey(
            self.outputs, {*self._feed, *(cell for place in links for cell in place.cells())}
        )
        held = {
            cell: function
            for cell, function in self.volatile.items()
            if not moved.varies(cell) and cell not in self.stored.arrays
        }
        self.copy.hold_at_stored_values(held)
        return held

    def functions_lacked_by(self, engine: str) -> list[str]:
        """Returns those of Ratescape's functions behind the outputs that the program cannot calculate.
        LibreOffice has no LAMBDA, and an Excel that we start loads no add-in."""
        lacked = CELL_FUNCTIONS if engine == "excel" else CELL_FUNCTIONS | TWINS
        used: set[str] = set()
        for cell in self.behind:
            with suppress(Declined, KeyError):
                used |= self.survey.formulas.reads(cell).functions
        return sorted(used & lacked)

    def _is_stored(self, cell: Cell) -> bool:
        """A program that writes a workbook stores nothing for a formula, or a 0."""
        return self.stored.is_calculated or bool(self.stored.values.get(cell))

    def words(self, by: str) -> str:
        if not self.has_values:
            return f"{self.name} stores no values for its outputs, so it could not be tied out."
        return f"The model tied out: on its own inputs, {by} gave the outputs that were stored with it."

    def check_conversion(self) -> None:
        """LibreOffice drops the defined names of some xlsb files. In a branch that the model's own inputs do
        not take, the stored values would not show that."""
        for cell in self.behind if self._is_converted else ():
            if Error.NAME.value in self.stored.text(cell):
                raise RatescapeError(f"In converting the model, a name in {cell} was lost. {SAVE_AS}")

    def _error(self, cell: Cell, found: Plain, by: str, cause: str) -> NotTied:
        if self._is_converted and cause == _STALE:
            cause = f"The likely cause is the conversion of its file, or stale values. {SAVE_AS}"
        return NotTied(
            f"The model does not tie out: on its own inputs, {by} gives {shown(found)} for {cell}, "
            f"where the file has {shown(self.stored.values.get(cell))}.",
            cause,
        )

    def by_engine(self) -> Engine:
        """Returns the engine that was checked. Raises `Declined` where it cannot tell. On manual calculation
        no stored value is taken on trust."""
        try:
            self.copy.engine.check(self.survey, self.behind, skips_declined=not self.stored.is_on_manual)
        except Differs as error:
            raise self._error(error.cell, error.found, "the built-in engine", _STALE) from None
        if not self.stored.is_calculated and self.has_values:
            self._compare(
                lambda cells: dict(zip(cells, self.copy.engine.values(cells))), "the built-in engine"
            )
        return self.copy.engine

    def by_program(self, program: Program) -> None:
        def values(cells: Sequence[Cell]) -> dict[Cell, Plain]:
            return dict(zip(cells, self.copy.by_program(program, cells, self.macro)))

        title = program.installed.title
        if self.has_values:
            self._compare(values, title)
        elif Error.NAME in values(self.outputs).values() or self.survey.declined:
            found = values(self.behind)
            if cell := next((cell for cell in self.behind if found[cell] is Error.NAME), None):
                raise NotTied(f"{title} gives #NAME? for {cell}.", self._cause(cell, Error.NAME, title))

    def _compare(self, values: Callable[[Sequence[Cell]], Mapping[Cell, Plain]], by: str) -> None:
        stored = self.stored.values
        sizes = (abs(value) for cell in self.behind if type(value := stored.get(cell)) is float)
        least = max(1e-9, 1e-14 * max(sizes, default=0), 10 * self.stored.most_change)

        def differs(cell: Cell, found: Any) -> bool:
            was: Any = stored.get(cell, "")
            was, found = (
                float(each) if type(each) is bool else "" if each is None else each for each in (was, found)
            )
            if type(was) is Error and type(found) is Error:
                return (was is Error.NAME) != (found is Error.NAME)  # LibreOffice has other codes
            is_read = cell in self.stored.formulas and cell not in self.survey.declined
            return self._is_stored(cell) and not agree(
                found, was, max(least, is_read and tolerance_of(self.survey.formulas, cell))
            )

        if any(differs(cell, found) for cell, found in values(self.outputs).items()):
            every = values([*self.behind, *self.outputs])
            cell = next(cell for cell, found in every.items() if differs(cell, found))
            raise self._error(cell, every[cell], by, self._cause(cell, every[cell], by))

    def _cause(self, cell: Cell, found: Plain, by: str) -> str:
        try:
            reads, nodes = (
                self.survey.formulas.reads(cell),
                list(walk(self.stored.tree(self.stored.formulas[cell]))),
            )
        except (Declined, KeyError):
            return _STALE
        if reads.foreign - {"TABLE"}:
            cure = "Try --engine excel" if self.macros else "If you trust its macros, add --macros"
            return (
                f"The likely cause is {min(reads.foreign)}, a VBA or add-in function. {cure}, or use the "
                "Run model button in Excel."
            )
        if found is Error.NAME and (ours := reads.functions & (CELL_FUNCTIONS | TWINS)):
            return (
                f"The cause is {min(ours)}, which {by} cannot calculate here. Use --engine builtin, "
                "or the Run model button in Excel."
            )
        if self.survey.circles:
            return (
                f"The likely cause is a circular reference, which {by} solves in its own way. Use the Run "
                "model button in Excel, or --engine excel."
            )
        if cell in self.volatile:
            return (
                f"The likely cause is {self.volatile[cell]}, which differs at every calculation. Put a "
                "number in its place."
            )
        if any(isinstance(node, Foreign) for node in nodes):
            return (
                "The likely cause is its link to another workbook. Use Data > Edit Links > Break Link in a "
                "copy."
            )
        if found is Error.NAME or reads.foreign:
            return (
                f"The likely cause is a function that {by} lacks. Use the Run model button in Excel, or "
                "--engine excel."
            )
        return _STALE

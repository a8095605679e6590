"""The cells that lie between some inputs and some outputs, in an order in which they can be calculated.

Every other cell keeps its stored value. One that our changes have made stale is calculated once, here.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import Any

from ratescape.base.grid import Cell, Ref
from ratescape.model.book.edits import Edited
from ratescape.model.book.values import Declined
from ratescape.model.calc.compiling import Compiler
from ratescape.model.calc.formulas import DeclinedAt, Formulas, Index, extent_of, raising
from ratescape.model.calc.frame import Union
from ratescape.model.calc.reads import VOLATILE_FUNCTIONS, Reads, Unnamed

STORED, STALE, VARYING = 0, 1, 2
_OPEN = -1

Place = Any
"""A cell's `Cell`, or a range's `Ref`."""


class Circular(Declined):
    """The cell depends on itself."""


class DataTable(Declined):
    """The cell is part of a what-if data table."""


class Plan:
    def __init__(
        self, edited: Edited, outputs: Sequence[Cell], inputs: Collection[Cell] = (), is_survey: bool = False
    ) -> None:
        """A survey goes on past what it must decline, and lists that. It cannot be run."""
        self.edited, self.outputs, self.inputs, self.is_survey = edited, outputs, inputs, is_survey
        self.declined: dict[Cell, Declined] = {}
        """With the reason."""
        self.unknown: set[Place] = set()
        """What a survey could not calculate, and cannot take as stored."""
        contents = self.contents = edited.now
        self.formulas, self._members = Formulas(contents), edited.stored.members
        self._active = {*contents.formulas, *self._members, *edited.cells, *inputs}
        self._index = Index(self._active)
        self.state: dict[Place, int] = {}
        self.precedents: dict[Place, list[Place]] = {}
        """Of whatever varies: those of them that vary too."""
        self.order: list[Cell] = []
        """The formulas that vary."""
        self.stale: list[Cell] = []
        self.behind: list[Cell] = []
        """Every formula behind the outputs, each after those that it reads."""
        self.volatile: dict[Cell, str] = {}
        """Cells behind the outputs whose stored value is one random draw or one day, and the function."""
        extent = extent_of(chain(contents.values, self._active))
        self.frame = self.formulas.frame(dict(contents.values), extent)
        self.frame.keeps = self.state.__contains__
        self._renamed = {key.rpartition("!")[2] for key in edited.names}
        self.circles: set[Place] = set()
        with raising():
            self._explore()

    @property
    def used_inputs(self) -> list[Cell]:
        return [cell for cell in self.inputs if cell in self.state]

    def unread_sheet(self) -> str:
        """Returns a sheet whose cells were not read though a formula behind the outputs uses it, or ""."""
        if not self.contents.unread:
            return ""
        named = (
            each
            for cell in self.behind
            if cell not in self.declined
            for each in self.formulas.named_by(self.formulas.reads(cell), cell)
        )
        return next(
            (each.sheet for each in chain(self.state, named) if each.sheet in self.contents.unread), ""
        )

    def varies(self, cell: Cell) -> bool:
        return self.state.get(cell) == VARYING

    def _explore(self) -> None:
        """Without recursion, since a model's chains are deeper than Python's stack."""
        state, active = self.state, self._active
        stack: list[Iterator[Place]] = [iter(self.outputs)]
        while stack:
            for each in stack[-1]:
                known = state.get(each)
                if known is None and (len(each) == 2 or each in active):
                    state[each] = _OPEN
                    stack.append(self._visit(each))
                    break
                if known == _OPEN:
                    self.circles.add(each)
            else:
                stack.pop()

    def _decline(self, cell: Cell, reason: Declined | RecursionError) -> None:
        if isinstance(reason, RecursionError):
            reason = Declined("its formula is too intricate")
        if not self.is_survey:
            raise DeclinedAt(cell, reason) from None
        self.declined.setdefault(cell, reason)

    def _visit(self, place: Place) -> Iterator[Place]:
        """Yields what must be settled first, and then settles the place itself."""
        reads, own = None, STORED
        before: list[Place] = []
        if len(place) == 2:
            before = self._index.within(place)
        elif place in self.inputs:
            own = VARYING
        elif place in self.contents.formulas:
            try:
                reads, before = self._read_by(place)
            except (Declined, RecursionError) as error:
                self._decline(place, error)
                reads = Reads()
            own = STALE if self._is_stale(place, reads) else STORED
        elif place in self.edited.cells:
            own = STALE
        else:
            before = [self._members[place]]
        state = self.state
        for each in before:
            if state.get(each, _OPEN) == _OPEN and (len(each) == 2 or each in self._active):
                yield each
        for unnamed in reads.unnamed if reads else ():
            try:
                before = before + (more := self._resolved(unnamed, place))
            except Declined as error:
                self._decline(place, error)
                more = []
            yield from more
        get = state.get
        varying = [each for each in before if get(each) == VARYING]
        own = state[place] = VARYING if varying else own or int(STALE in map(get, before))
        if own == VARYING:
            self.precedents[place] = varying
        if own and place in self.circles:
            cell = place if len(place) == 3 else next(each for each in before if get(each))
            self._decline(cell, Circular("it is part of a circular reference"))
        if own and self.unknown and not self.unknown.isdisjoint(before):
            self.unknown.add(place)
        if reads:
            self._settle(place, reads, own)

    def _read_by(self, cell: Cell) -> tuple[Reads, list[Place]]:
        """Kept from one plan to the next, unless a name could change it."""
        if (found := self.edited.read.get(cell)) is None:
            reads = self.formulas.reads(cell)
            found = reads, self.formulas.named_by(reads, cell)
            if not reads.names:
                self.edited.read[cell] = found
        return found

    def _is_stale(self, cell: Cell, reads: Reads) -> bool:
        if cell in self.edited.cells:
            return True
        if self._renamed and ("INDIRECT" in reads.functions or not reads.names.isdisjoint(self._renamed)):
            return True
        is_trusted = self.contents.is_calculated and (
            not self.contents.is_on_manual or reads.functions & {*VOLATILE_FUNCTIONS}
        )
        return not is_trusted

    def _settle(self, cell: Cell, reads: Reads, state: int) -> None:
        self.behind.append(cell)
        if reads.functions and (volatile := reads.functions.intersection(VOLATILE_FUNCTIONS)):
            self.volatile[cell] = min(volatile)
        try:
            if reads.foreign:
                name = min(reads.foreign)
                if name == "TABLE":
                    raise DataTable("it is a what-if data table, which can read any cell")
                raise Declined(f"it calls {name}, a VBA or add-in function, which can read any cell")
            if state and self.contents.rounds:
                raise Declined("the workbook is set to round each cell to the digits that it shows")
            step = self.formulas.step(cell) if state else None
            if step and state == STALE and cell not in self.unknown and cell not in self.declined:
                self.frame.values.update(self.formulas.results(self.frame, cell, step))
        except (Declined, RecursionError) as error:
            self._decline(cell, error)
        if state:
            (self.order if state == VARYING else self.stale).append(cell)
            if cell in self.declined:
                self.unknown.add(cell)

    def _resolved(self, unnamed: Unnamed, cell: Cell) -> list[Place]:
        deciding = self.formulas.named_by(unnamed.deciding, cell)
        deciding += [each for inner in unnamed.deciding.unnamed for each in self._resolved(inner, cell)]
        if any(self.state.get(each) in (VARYING, _OPEN) for each in deciding):
            raise Declined("which cells it reads depends on the scenario")
        compiler, frame = Compiler(self.contents, cell.sheet, True, choices=iter(range(10**6))), self.frame
        frame.sheet, frame.row, frame.column = cell
        found = compiler.raw(unnamed.node)(frame)
        if unnamed.sized_as and type(found) is Ref:
            size = compiler.raw(unnamed.sized_as)(frame)
            height, width = size.area[2:] if type(size) is Ref else frame.as_block(size).shape
            found = Ref(found.sheet, found.area._replace(height=height, width=width))
        return [ref.cell or ref for ref in (found if type(found) is Union else [found]) if type(ref) is Ref]

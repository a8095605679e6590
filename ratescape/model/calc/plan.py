"""The cells that lie between some inputs and some outputs, in an order in which they can be calculated.

Every other cell keeps its stored value. One that our changes have made stale is calculated once, here.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ratescape.base.grid import Area, Cell, Ref
from ratescape.model.book.contents import Contents
from ratescape.model.book.edits import Edited
from ratescape.model.book.tree import Node
from ratescape.model.book.values import Declined
from ratescape.model.calc.formulas import DeclinedAt, Formulas, Index, extent_of, raising
from ratescape.model.calc.reaching import Reach
from ratescape.model.calc.reads import VOLATILE_FUNCTIONS, Reads, Unnamed, reads_of
from ratescape.model.calc.unfolding import unfolded
from ratescape.model.calc.values import Value, take

STORED, STALE, VARYING = 0, 1, 2
_OPEN = -1
_LOOKUPS = ("VLOOKUP", "HLOOKUP", "LOOKUP", "XLOOKUP", "INDEX")
_CIRCULAR = "it is part of a circular reference"

Place = Any
"""A cell's `Cell`, or a range's `Ref`."""


class Circular(Declined):
    """The cell depends on itself."""


class DataTable(Declined):
    """The cell is part of a what-if data table."""


class Policies(NamedTuple):
    """Some cells' values in each of a number of policies."""

    values: Mapping[Cell, Value]
    number: int

    def taken(self, picked: np.ndarray) -> "Policies":
        return Policies({cell: take(value, picked) for cell, value in self.values.items()}, picked.size)


NO_POLICIES = Policies({}, 1)


class Plan:
    def __init__(
        self,
        edited: Edited,
        outputs: Sequence[Cell],
        inputs: Collection[Cell] = (),
        is_survey: bool = False,
        policies: Policies = NO_POLICIES,
    ) -> None:
        """A survey goes on past what it must decline, and lists that. It cannot be run.

        What depends on the `policies` and on no input is calculated here, for all of them at once, as a stale
        cell is. So it is known which cells each policy's OFFSET or INDIRECT reads.
        """
        self.edited, self.outputs, self.inputs, self.is_survey = edited, outputs, inputs, is_survey
        self.policies = policies
        self._renamed = {key.rpartition("!")[2] for key in edited.names}
        self._tables: set[Ref] = set()
        """The ranges that lookups name."""
        try:
            self._make(edited.now, is_narrow=False)
        except DeclinedAt as reason:
            if not self._is_in_a_table([reason.cell]):
                raise
            self.declined[reason.cell] = reason
        self.once_circular = list(self._circular)
        """The cells that are circular if a lookup counts as reading its whole table."""
        # A closer look may show that no cell depends on itself, or that no lookup reads what was declined.
        if self._circular or self._is_in_a_table(self.declined):
            self._make(edited.now, is_narrow=True)
        if self._circular and not is_survey:
            arrays = [cell for cell in self.behind if cell in self.contents.arrays and self.state[cell]]
            if contents := unfolded(self.contents, arrays):
                self._make(contents, is_narrow=True)
        if self._circular and not is_survey:
            raise DeclinedAt(self._circular[0], _CIRCULAR)
        if self.declined and not is_survey:
            raise DeclinedAt(*next(iter(self.declined.items())))

    def _is_in_a_table(self, cells: Collection[Cell]) -> bool:
        index = Index(cells)
        return bool(cells) and any(map(index.within, self._tables))

    def _make(self, contents: Contents, is_narrow: bool) -> None:
        self.contents, self.formulas = contents, Formulas(contents, is_narrow)
        self.declined: dict[Cell, Declined] = {}
        """With the reason."""
        self.unknown: set[Place] = set()
        """What a survey could not calculate, and cannot take as stored."""
        self._members = self.edited.stored.members
        self._active = {
            *contents.formulas,
            *self._members,
            *self.edited.cells,
            *self.inputs,
            *self.policies.values,
        }
        self._index = Index(self._active)
        self.state: dict[Place, int] = {}
        self.precedents: dict[Place, list[Place]] = {}
        """Of whatever varies: those of them that vary too."""
        self.by_policy: set[Place] = set()
        """Whatever depends on the policies, whether or not it varies with the inputs too."""
        self.order: list[Cell] = []
        """The formulas that vary."""
        self.stale: list[Cell] = []
        self.behind: list[Cell] = []
        """Every formula behind the outputs, each after those that it reads."""
        self.volatile: dict[Cell, str] = {}
        """Cells behind the outputs whose stored value is one random draw or one day, and the function."""
        extent = extent_of(chain(contents.values, self._active))
        self.frame = self.formulas.frame({**contents.values, **self.policies.values}, extent)
        self.frame.count = self.policies.number
        self.frame.keeps = self.state.__contains__
        self._reached: set[Place] = set()
        """What formulas read without naming it."""
        self.circles: set[Place] = set()
        self._circular: list[Cell] = []
        """The cells of those circles whose stored values will not do."""
        with raising():
            self._explore()

    @property
    def used_inputs(self) -> list[Cell]:
        return [cell for cell in self.inputs if cell in self.state]

    def unread_sheets(self) -> set[str]:
        """Returns the sheets whose cells were not read though a formula behind the outputs uses them."""
        if not self.contents.unread:
            return set()
        named = (
            each
            for cell in self.behind
            if cell not in self.declined
            for each in self.formulas.named_by(self.formulas.reads(cell), cell)
        )
        return {each.sheet for each in chain(self.state, named, self._reached)}.intersection(
            self.contents.unread
        )

    def unread_sheet(self) -> str:
        """Returns one of those, or "" if there is none."""
        return min(self.unread_sheets(), default="")

    def varies(self, place: Place) -> bool:
        return self.state.get(place) == VARYING

    def is_vector(self, place: Place) -> bool:
        """Whether it is calculated for many scenarios or many policies at once."""
        return self.varies(place) or place in self.by_policy

    def varying_cells_read_by(self, cell: Cell) -> list[Cell]:
        """Returns the cells that a varying formula reads and that vary too, with those inside its ranges."""
        precedents = self.precedents
        return [
            each for place in precedents[cell] for each in (precedents[place] if len(place) == 2 else [place])
        ]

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
        if not (self.is_survey or self.circles):  # in a circle, it may come of a value that is not yet known
            raise DeclinedAt(cell, reason) from None
        self.declined.setdefault(cell, reason)

    def _visit(self, place: Place) -> Iterator[Place]:
        """Yields what must be settled first, and then settles the place itself."""
        reads, own = None, STORED
        before: list[Place] = []
        if len(place) == 2:
            before = self._index.within(place)
            if self._settled_as_part(place, before):
                return
        elif place in self.inputs:
            own = VARYING
        elif place in self.policies.values:
            own = STALE
            self.by_policy.add(place)
        elif place in self.contents.formulas:
            try:
                reads, before = self._read_by(place)
            except (Declined, RecursionError) as error:
                self._decline(place, error)
                reads = Reads()
            own = STALE if self._is_stale(place, reads) else STORED
            if not reads.functions.isdisjoint(_LOOKUPS):
                self._tables.update(each for each in before if len(each) == 2)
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
            self._reached.update(more)
            yield from more
        get = state.get
        varying = [each for each in before if get(each) == VARYING]
        own = state[place] = VARYING if varying else own or int(STALE in map(get, before))
        if own == VARYING:
            self.precedents[place] = varying
        if self.by_policy and not self.by_policy.isdisjoint(before):
            self.by_policy.add(place)
        if own and place in self.circles:
            cell = place if len(place) == 3 else next(each for each in before if get(each))
            self._circular.append(cell)
            self.declined.setdefault(cell, Circular(_CIRCULAR))
        if own and self.unknown and not self.unknown.isdisjoint(before):
            self.unknown.add(place)
        if reads:
            self._settle(place, reads, own)

    def _settled_as_part(self, ref: Ref, cells: list[Cell]) -> bool:
        """Settles a range from the one that starts a cell earlier, if all the cells of that one vary or none
        does. A formula that is filled down to a fixed end would otherwise take quadratic time."""
        top, left, height, width = ref.area
        longer = Area(top - 1, left, height + 1, 1) if width == 1 else Area(top, left - 1, height, width + 1)
        whole = Ref(ref.sheet, longer)
        state = self.state.get(whole, _OPEN)
        if state == _OPEN or not cells or self.circles or whole in self.unknown:
            return False
        if state == VARYING:
            if len(self.precedents[whole]) != len(self._index.within(whole)):
                return False
            self.precedents[ref] = cells
        elif state == STALE and self.state[cells[-1]] != STALE:
            return False
        self.state[ref] = state
        if whole in self.by_policy and not self.by_policy.isdisjoint(cells):
            self.by_policy.add(ref)
        return True

    def _read_by(self, cell: Cell) -> tuple[Reads, list[Place]]:
        """Kept from one plan to the next, unless a name could change it."""
        if self.formulas.is_narrow or (found := self.edited.read.get(cell)) is None:
            reads = self.formulas.reads(cell)
            found = reads, self.formulas.named_by(reads, cell)
            if not (reads.names or self.formulas.is_narrow):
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

    def _may_vary(self, reads: Reads, cell: Cell) -> bool:
        places = self.formulas.named_by(reads, cell)
        places += [each for unnamed in reads.unnamed for each in self._resolved(unnamed, cell)]
        return any(self.state.get(each) in (VARYING, _OPEN) for each in places)

    def _resolved(self, unnamed: Unnamed, cell: Cell) -> list[Place]:
        def varies(node: Node, for_address: bool) -> bool:
            reads = reads_of(node, self.contents, cell.sheet, self.formulas.is_narrow, for_address)
            return self._may_vary(reads, cell)

        is_fixed = not self._may_vary(unnamed.deciding, cell)
        return [
            ref.cell or ref for ref in Reach(self.contents, self.frame, cell, varies).of(unnamed, is_fixed)
        ]

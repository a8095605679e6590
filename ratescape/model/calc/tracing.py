"""Traces a difference between the built-in engine and a spreadsheet program to the cells where it arises."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ratescape.base.grid import Cell, Ref
from ratescape.model.book.tree import rebuilt
from ratescape.model.book.values import ERRORS, Declined, Error, Plain, agree
from ratescape.model.calc.compiling import Compiler, Step
from ratescape.model.calc.engine import tolerance_of
from ratescape.model.calc.formulas import raising
from ratescape.model.calc.frame import Frame
from ratescape.model.calc.libreoffice_ways import LACKS_A_FUNCTION, WAYS
from ratescape.model.calc.plan import Plan


class Difference(NamedTuple):
    cell: Cell
    ours: Plain
    theirs: Plain
    known_way: str = ""
    """What LibreOffice does there, if that is the whole of the difference."""
    is_inherited: bool = False
    """Each side's value follows from its own values of the cells that the formula reads."""


def is_same(ours: object, theirs: object, tolerance: float) -> bool:
    """LibreOffice has no logical values, and other error codes than Excel."""
    ours, theirs = (
        float(each) if type(each) is bool else ERRORS.get(each, each) if type(each) is str else each
        for each in ("" if ours is None else ours, "" if theirs is None else theirs)
    )
    if type(ours) is Error and type(theirs) is Error:
        return (ours is Error.NAME) == (theirs is Error.NAME)
    return agree(ours, theirs, tolerance)


def cells_to_compare(plan: Plan) -> dict[Cell, Cell]:
    """Returns each calculated cell behind the outputs with the cell that has its formula, in order."""
    found: dict[Cell, Cell] = {}
    for first in plan.behind:
        area = plan.contents.array_filled_by(first)
        found |= dict.fromkeys(Ref(first.sheet, area).cells() if area else [first], first)
    return found


class Tracing:
    def __init__(self, plan: Plan, ours: Mapping[Cell, Plain], theirs: Mapping[Cell, Plain]) -> None:
        """`ours` has every cell in one scenario, and `theirs` has those of `cells_to_compare`."""
        self._plan, self._ours = plan, ours
        self._theirs = {cell: _typed_as(ours.get(cell), value) for cell, value in theirs.items()}
        both = {**ours, **self._theirs}
        without_logicals = {cell: float(each) if type(each) is bool else each for cell, each in both.items()}
        self._on_ours, self._on_theirs, self._on_numbers = (
            plan.formulas.frame(dict(values), plan.frame.extent) for values in (ours, both, without_logicals)
        )
        sizes = (abs(value) for cell in theirs if type(value := ours.get(cell)) is float)
        self._least = max(1e-9, 1e-14 * max(sizes, default=0))

    def differences(self) -> Iterator[Difference]:
        """Yields each cell that differs, after those that it reads."""
        for cell, first in cells_to_compare(self._plan).items():
            ours, theirs = self._ours.get(cell), self._theirs[cell]
            if is_same(ours, theirs, self._least):
                continue
            ours_follows = self._gives(ours, self._on_ours, cell, first)
            if not ours_follows and self._plan.varies(cell):
                yield Difference(cell, ours, theirs)
            elif self._gives(theirs, self._on_theirs, cell, first):
                yield Difference(cell, ours, theirs, is_inherited=ours_follows)
            else:
                yield Difference(cell, ours, theirs, self._known_way(theirs, cell, first))

    def _gives(self, value: Plain, frame: Frame, cell: Cell, first: Cell, step: Step | None = None) -> bool:
        """Whether the formula in `first`, on that frame's values, gives `cell` that value."""
        formulas = self._plan.formulas
        try:
            with raising():
                found = dict(formulas.results(frame, first, step or formulas.step(first)))[cell]
        except Declined:
            return False
        return is_same(found, value, max(self._least, tolerance_of(formulas, first)))

    def _known_way(self, theirs: Plain, cell: Cell, first: Cell) -> str:
        if theirs is Error.NAME:
            return LACKS_A_FUNCTION
        contents = self._plan.contents
        formula = contents.formulas[first]
        for way in WAYS:
            try:
                tree = rebuilt(contents.tree(formula), way.instead)
                step = Compiler(contents, first.sheet, formula.is_array).formula(tree)
            except Declined:
                continue
            frame = self._on_numbers if way.has_no_logicals else self._on_theirs
            if self._gives(theirs, frame, cell, first, step):
                return way.words
        return ""


def _typed_as(ours: Plain, theirs: Plain) -> Plain:
    """A witness gives a logical value as a number, and an error as its text."""
    if type(ours) is bool and theirs in (0.0, 1.0):
        return bool(theirs)
    return ERRORS.get(theirs, theirs) if type(theirs) is str else theirs

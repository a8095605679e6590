"""Turns a formula's tree into a Python function of the `Frame`. No text of the workbook's is ever run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from ratescape.base.grid import Area, Ref
from ratescape.model.book.contents import Contents
from ratescape.model.book.tree import ArrayConstant, Call, Constant, Foreign, Name, Node, Range, TablePart
from ratescape.model.book.values import Declined, Error
from ratescape.model.calc import branching, operators
from ratescape.model.calc.declaring import Function
from ratescape.model.calc.frame import Choice, Frame, Union, one_reference
from ratescape.model.calc.functions import FUNCTIONS
from ratescape.model.calc.kinds import (
    ARRAY,
    GATHERED,
    RANGE,
    REFERENCE_OR_ARRAY,
    SINGLE,
    Kind,
)
from ratescape.model.calc.values import Block, Value, split_by_kind

Step = Callable[[Frame], Any]
_DEEPEST_NAME = 20


@dataclass(frozen=True)
class Compiler:
    """For the formulas of one sheet."""

    contents: Contents
    sheet: str
    is_array: bool
    """Whether an operator works on a whole range, or on the one cell of it in the formula's row or column."""
    is_forced: bool = False
    """It works on whole ranges only because a function such as SUMPRODUCT asks for that."""
    variables: frozenset[str] = frozenset()
    names_deep: int = 0
    choices: Any = None
    """Counts the formula's IFs and the like."""

    def formula(self, node: Node) -> Step:
        own = replace(self, choices=count())
        if isinstance(node, Call) and node.name in operators.LAST:
            return own._binary(operators.LAST[node.name], node)
        return own.value(node)

    def value(self, node: Node) -> Step:
        """Gives a single value, or a `Block`."""
        if isinstance(node, Range) and node.is_cell and not node.last_sheet:
            return self._cell(node)
        if isinstance(node, Call) and node.name == "()":
            return self.value(node.args[0])
        if isinstance(node, Call) and node.name in branching.CHOICES:
            return self._choice(node, False)
        step, is_array = self.raw(node), self.is_array
        if isinstance(node, Constant) or (isinstance(node, Call) and node.name in operators.BINARY):
            return step
        return lambda frame: frame.as_value(step(frame), is_array)

    def _cell(self, node: Range) -> Step:
        assert node.rows and node.columns
        (sheet,) = self.contents.sheets_of(node, self.sheet)
        (row, is_row_fixed), (column, is_column_fixed) = node.rows[0], node.columns[0]
        if self.names_deep:  # a name's reference may wrap round the sheet's edge
            return lambda frame: frame.values.get((sheet, *node.area(frame.row, frame.column)[:2]))
        down, across = int(not is_row_fixed), int(not is_column_fixed)
        return lambda frame: frame.values.get((sheet, row + down * frame.row, column + across * frame.column))

    def raw(self, node: Node) -> Step:
        """May also give a `Ref` or a `Union`."""
        match node:
            case Constant():
                constant = node.value
                return lambda frame: constant
            case ArrayConstant():
                block = Block(len(node.rows), len(node.rows[0]), [each for row in node.rows for each in row])
                return lambda frame: block
            case Range():
                sheets = self.contents.sheets_of(node, self.sheet)
                if node.last_sheet:
                    return lambda frame: Union(
                        Ref(each, node.area(frame.row, frame.column)) for each in sheets
                    )
                if node.is_fixed:
                    fixed = Ref(sheets[0], node.area(0, 0))
                    return lambda frame: fixed
                return lambda frame: Ref(sheets[0], node.area(frame.row, frame.column))
            case TablePart():
                return lambda frame: self.contents.table_part(node, frame.cell)
            case Name():
                return self._name(node)
            case Foreign():
                raise Declined(f"it reads another workbook, at {node.text}")
        return self._call(node)

    def _name(self, node: Name) -> Step:
        key = node.name.lower()
        if key in self.variables:
            return lambda frame: frame.variables[key]
        if (meaning := self.contents.meaning(node, self.sheet)) is None:
            raise Declined(f"it uses the name {node.name}, which the workbook does not define")
        if isinstance(meaning, Range):
            return self.raw(meaning)
        if self.names_deep > _DEEPEST_NAME:
            raise Declined(f"the name {node.name} is defined by way of itself")
        # A name's own formula always works on whole ranges.
        inner = replace(self, is_array=True, is_forced=False, variables=frozenset())
        return replace(inner, names_deep=self.names_deep + 1).raw(meaning)

    def _call(self, node: Call) -> Step:
        name = node.name
        if name == "()":
            return self.raw(node.args[0])
        if name in operators.BINARY:
            return self._binary(operators.BINARY[name], node)
        if name in operators.UNARY:
            return self._unary(operators.UNARY[name], self.value(node.args[0]))
        if name in branching.CHOICES:
            return self._choice(node, True)
        if name == "LET":
            return self._let(node.args)
        if name in _ON_REFERENCES:
            steps, code = [self.raw(each) for each in node.args], _ON_REFERENCES[name]
            if len(steps) != (1 if name in "@#" else 2):
                raise Declined("its formula cannot be read")
            if name == "@":
                return lambda frame: _single(frame, steps[0](frame))
            return lambda frame: code(frame, *[one_reference(step(frame)) for step in steps])
        if name not in FUNCTIONS:
            raise Declined(f"it uses {name}, which the built-in engine does not have")
        return self._function(FUNCTIONS[name], node)

    def _binary(self, code: operators.Operator, node: Call) -> Step:
        first, second = map(self.value, node.args)

        def step(frame: Frame) -> Value:
            left, right = first(frame), second(frame)
            if type(left) is Block or type(right) is Block:
                over = [at for at, side in enumerate((left, right)) if type(side) is Block]
                return frame.each(code, (left, right), over)
            return code(left, right)

        return step

    @staticmethod
    def _unary(code: Callable[[Value], Value], inner: Step) -> Step:
        def step(frame: Frame) -> Value:
            value = inner(frame)
            return frame.each(code, [value], [0]) if type(value) is Block else code(value)

        return step

    def _choice(self, node: Call, gives_references: bool) -> Step:
        return branching.compiled(
            node, self.value, self.raw if gives_references else self.value, next(self.choices), self.is_forced
        )

    def _let(self, args: tuple[Node, ...]) -> Step:
        if len(args) == 1:
            return self.raw(args[0])
        if len(args) < 3 or not isinstance(args[0], Name):
            raise Declined("its LET cannot be read")
        key, meaning = args[0].name.lower(), replace(self, is_array=True, is_forced=False).raw(args[1])
        rest = replace(self, variables=self.variables | {key})._let(args[2:])

        def step(frame: Frame) -> Any:
            outer = frame.variables
            frame.variables = {**outer, key: meaning(frame)}
            try:
                return rest(frame)
            finally:
                frame.variables = outer

        return step

    def _argument(self, kind: Kind, node: Node) -> Step:
        if kind in SINGLE:
            return self.value(node)
        is_forcing = kind in (ARRAY, REFERENCE_OR_ARRAY) and not self.is_array
        step = (replace(self, is_array=True, is_forced=True) if is_forcing else self).raw(node)
        if kind in (RANGE, ARRAY):
            return lambda frame: _as_a_range(frame, step(frame))
        if kind is GATHERED:
            return lambda frame: _for_a_sum(frame, step(frame))
        if kind is REFERENCE_OR_ARRAY:
            return lambda frame: (
                found if type(found := one_reference(step(frame))) is Ref else frame.as_block(found)
            )
        return lambda frame: one_reference(step(frame))

    def _function(self, function: Function, node: Call) -> Step:
        kinds = function.kinds(len(node.args))
        if function.is_toolpak and any(map(_is_left_out, node.args[: len(function.required)])):
            raise Declined(f"it leaves out an argument that {function.name} needs")
        steps = [self._argument(kind, each) for kind, each in zip(kinds, node.args)]
        singles = [at for at, kind in enumerate(kinds) if kind in SINGLE]
        # These need an array formula to take an array for a single value, even inside SUMPRODUCT.
        is_odd = self.is_forced and function.name in ("INDEX", "VLOOKUP", "HLOOKUP", "OFFSET", "INDIRECT")

        def step(frame: Frame) -> Any:
            args = [each(frame) for each in steps]
            over = [at for at in singles if type(args[at]) is Block]
            if not over:
                return function.call(frame, kinds, args)
            if is_odd or function.name in ("OFFSET", "INDIRECT"):
                raise Declined(f"it gives {function.name} an array where one value is expected")
            return frame.each(lambda *own: _one(frame, function.call(frame, kinds, list(own))), args, over)

        return step


def _is_left_out(node: Node) -> bool:
    return isinstance(node, Constant) and node.value is None


def _one(frame: Frame, result: Any) -> Value:
    if type(value := frame.as_value(result, True)) is Block:
        raise Declined("it makes an array of arrays")
    return value


def _as_a_range(frame: Frame, given: Any) -> Block | Error:
    """An error in place of the range is the function's answer, where one in a cell of it may not be."""
    split_by_kind(given)
    if type(given) is Choice and not all(type(part) is Ref for _, part in given):
        raise given.split()
    return given if type(given) is Error else frame.as_block(given)


def _for_a_sum(frame: Frame, given: Any) -> Any:
    if type(given) is Union:
        return [frame.block(each) for each in given]
    return frame.as_block(given) if type(given) in (Ref, Choice) else given


def _references(*given: Any) -> list[Ref] | Error:
    if errors := [each for each in given if type(each) is Error]:
        return errors[0]
    if any(type(each) not in (Ref, Union) for each in given):
        for value in given:  # it may be an error in some scenarios only
            split_by_kind(value)
        raise Declined("it builds a range from what is not a reference")
    return [ref for each in given for ref in (each if type(each) is Union else [each])]


def _spanning(frame: Frame, *ends: Any) -> Ref | Error:
    if isinstance(refs := _references(*ends), Error):
        return refs
    is_one_sheet = len({ref.sheet for ref in refs}) == 1
    return Ref(refs[0].sheet, Area.around([ref.area for ref in refs])) if is_one_sheet else Error.VALUE


def _shared(frame: Frame, *both: Any) -> Ref | Error:
    if isinstance(refs := _references(*both), Error):
        return refs
    if len(refs) != 2 or refs[0].sheet != refs[1].sheet:
        raise Declined("it intersects ranges in a way that the built-in engine does not follow")
    area = refs[0].area.within(refs[1].area)
    return Ref(refs[0].sheet, area) if area else Error.NULL


def _spilled(frame: Frame, first: Any) -> Ref:
    area = frame.contents.arrays.get(first.cell) if type(first) is Ref and first.cell else None
    if area is None:
        raise Declined("it reads a spill whose size is not known")
    return Ref(first.sheet, area)


def _single(frame: Frame, given: Any) -> Any:
    if type(given) is Choice:
        return Choice.of(
            [(picked, _single(frame, part)) for picked, part in given],
            sum(picked.size for picked, _ in given),
        )
    return (
        frame.intersected(given) if type(given) is Ref else given.at(0, 0) if type(given) is Block else given
    )


_ON_REFERENCES: dict[str, Callable[..., Any]] = {
    ":": _spanning,
    " ": _shared,
    ",": lambda frame, *both: refs if isinstance(refs := _references(*both), Error) else Union(refs),
    "#": _spilled,
    "@": _single,
}

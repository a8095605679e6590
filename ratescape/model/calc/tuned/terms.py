"""What a part of a formula is on the tuned path, and Excel's operators on such parts."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ratescape.base.types import Flags, Ints
from ratescape.model.book.values import Declined, Error, Plain
from ratescape.model.calc import operators
from ratescape.model.calc.tuned import operations as op
from ratescape.model.calc.tuned.steps import Steps
from ratescape.model.calc.values import Mixed, Value, merged, take, varies

FIXED, POLICY, SCENARIO, BOTH = 0, 1, 2, 3
"""What a value varies with. Two are combined with |."""
NUMBER, BLANK, LOGICAL, EMPTY_TEXT, TEXT, ERROR = range(6)
"""The kinds of value."""

_ARITHMETIC = {"+": op.ADD, "-": op.SUBTRACT, "*": op.MULTIPLY, "/": op.DIVIDE, "^": op.POWER}
_LAST = {"+": op.ADD_LAST, "-": op.SUBTRACT_LAST}


class Unsupported(Exception):
    """The tuned path cannot take this formula. The text says what in it is the obstacle."""


class Known(NamedTuple):
    """A value that the general engine has calculated, since it varies with one axis at most."""

    value: Value
    axis: int = FIXED


class Traced(NamedTuple):
    """A value that a step will give."""

    step: int
    """Its number as an operator would read it. That is NaN for a text or an error, and wherever it is not
    known."""
    kinds: Any = NUMBER
    """Its kind, or one for each policy. A text or an error is certain. The other kinds hold where the step is
    finite."""


Single = Known | Traced


def known(value: Value, axis: int) -> Known:
    return Known(value, axis if varies(value) else FIXED)


def _number_and_kind(value: Plain) -> tuple[float, int]:
    if isinstance(value, str):  # one that has digits might be read as a number
        return math.nan, NUMBER if any(map(str.isdigit, value)) else TEXT if value else EMPTY_TEXT
    if isinstance(value, Error):
        return math.nan, ERROR
    return float(value or 0), BLANK if value is None else LOGICAL if isinstance(value, bool) else NUMBER


def numbers_and_kinds(value: Value) -> tuple[Any, Any]:
    if type(value) is Mixed:
        numbers, kinds = np.array([(0.0, NUMBER), *map(_number_and_kind, value.others)]).T
        return value.numbers + numbers[value.codes], kinds.astype(np.int8)[value.codes]
    if type(value) is np.ndarray:
        return (value * 1.0, LOGICAL) if value.dtype == bool else (value, NUMBER)
    return _number_and_kind(value)


def where(test: Any, chosen: Any, otherwise: Any) -> Any:
    """Returns kinds, as one kind if the test is the same for every policy."""
    if type(test) is not np.ndarray:
        return chosen if test else otherwise
    return otherwise if not test.any() else chosen if test.all() else np.where(test, chosen, otherwise)


class Terms:
    def __init__(self, policies: int, folded: Collection[int]) -> None:
        """The general engine calculates whatever varies with one of the `folded` axes."""
        self.steps, self.policies, self.folded = Steps(), policies, folded
        self.unknown, self.zero = Traced(self.steps.unknown), Traced(self.steps.zero)
        self.check = self.steps.zero
        """A step that is finite unless something that was taken for granted is not so."""
        self._checked: set[int] = set()
        self._traced: dict[int, tuple[Value, Traced]] = {}

    def traced(self, term: Single) -> Traced:
        if isinstance(term, Traced):
            return term
        value, axis = term
        if id(value) not in self._traced:  # the value is kept too, so that no other gets its id
            self._traced[id(value)] = value, self._of_value(value, axis)
        return self._traced[id(value)][1]

    def _of_value(self, value: Value, axis: int) -> Traced:
        numbers, kinds = numbers_and_kinds(value)
        if axis != SCENARIO:
            return Traced(self.steps.scalar(numbers), kinds)
        if type(value) is Mixed:
            numbers, kinds = np.where(value.codes == 0, numbers, np.nan), NUMBER
        return Traced(self.steps.row(id(value), numbers), kinds)

    def unless(self, test: Any, step: int, instead: int) -> int:
        """Returns the step, with another in its place for the policies that pass the test."""
        if type(test) is not np.ndarray or test.all() or not test.any():
            return instead if np.all(test) else step
        return self.steps.pick(test.astype(np.int8), (step, instead))

    def apply(self, operation: int, *terms: Single) -> Traced:
        """An operation on numbers. A text or an error among them makes an error."""
        operands, kinds = [], NUMBER
        for step, kind in map(self.traced, terms):
            operands.append(step)
            if kind is not NUMBER:
                kinds = where(kind >= EMPTY_TEXT, ERROR, kinds)
        if operation in (op.LARGER, op.SMALLER):  # the loop does not look for NaN in a scalar
            operands = [
                self.steps.as_row(each) if np.isnan(self.steps.scalars.get(each, 0.0)).any() else each
                for each in operands
            ]
        return Traced(self.steps.add(operation, *operands), kinds)

    def folding(self, code: Callable[..., Value], *terms: Single) -> Single | None:
        """Returns what the general engine gives, or None if the terms vary with both axes between them."""
        axis = FIXED
        for term in terms:
            axis |= term.axis if isinstance(term, Known) else BOTH
        if axis not in self.folded:
            return None
        try:
            return known(code(*(term[0] for term in terms)), axis)
        except Declined:  # it may lie in a branch that is never taken
            return self.unknown

    def binary(self, sign: str, left: Single, right: Single, is_last: bool = False) -> Single:
        if folded := self.folding((operators.LAST if is_last else operators.BINARY)[sign], left, right):
            return folded
        if sign in operators.TESTS:
            return self._compared(sign, left, right)
        if sign not in _ARITHMETIC:
            raise Unsupported("joins texts")
        return self.apply((_LAST if is_last else _ARITHMETIC)[sign], left, right)

    def _compared(self, sign: str, left: Single, right: Single) -> Single:
        for text, other in ((left, right), (right, left)):
            if sign in ("=", "<>") and isinstance(text, Known) and type(text.value) is str and not text.value:
                return self.by_kind(
                    other,
                    lambda kind: (
                        Error.VALUE if kind == ERROR else (kind in (BLANK, EMPTY_TEXT)) == (sign == "=")
                    ),
                )
        left, right = self.traced(left), self.traced(right)
        operands = (right, left) if sign in (">", "<=") else (left, right)
        step = self.apply(op.EQUAL if sign in ("=", "<>") else op.BELOW, *operands).step
        if sign in ("<>", "<=", ">="):
            step = self.steps.add(op.SUBTRACT, self.steps.one, step)
        are_unlike = (left.kinds == LOGICAL) != (right.kinds == LOGICAL)
        is_error = (left.kinds == ERROR) | (right.kinds == ERROR)
        return Traced(self.unless(are_unlike, step, self.steps.unknown), where(is_error, ERROR, LOGICAL))

    def by_kind(self, term: Single, answer: Callable[[int], Plain]) -> Known:
        """Returns an answer that depends only on a value's kind, and so only on the policy."""
        step, kinds = self.traced(term)
        checked = self.unless(kinds >= EMPTY_TEXT, step, self.steps.zero)
        if checked not in self._checked:
            self._checked.add(checked)
            self.check = self.steps.add(op.ADD, self.check, checked)
        if type(kinds) is not np.ndarray:
            return Known(answer(kinds))
        parts = [(np.flatnonzero(kinds == kind), answer(kind)) for kind in np.unique(kinds).tolist()]
        return known(merged(parts, self.policies), POLICY)

    def picked(self, which: Ints, choices: Sequence[Single]) -> Single:
        """Returns, for each policy, the choice at that place. Some policy takes each."""
        if len(choices) == 1:
            return choices[0]
        if all(isinstance(each, Known) and each.axis in (FIXED, POLICY) for each in choices):
            groups = (np.flatnonzero(which == place) for place in range(len(choices)))
            parts = [(group, take(choice[0], group)) for group, choice in zip(groups, choices)]
            return known(merged(parts, self.policies), POLICY)
        steps, kinds = zip(*map(self.traced, choices))
        if not any(type(each) is np.ndarray for each in kinds):
            own = kinds[0] if len(set(kinds)) == 1 else np.array(kinds, np.int8)[which]
        else:
            own = np.array([np.broadcast_to(each, which.size) for each in kinds], np.int8)[
                which, np.arange(which.size)
            ]
        return Traced(self.steps.pick(which, steps), own)

    def either(
        self, test: Flags | bool, chosen: Callable[[], Single], otherwise: Callable[[], Single]
    ) -> Single:
        """Returns one or the other by the policy. One that no policy takes is not worked out."""
        if np.all(test) or not np.any(test):
            return chosen() if np.all(test) else otherwise()
        return self.picked(np.asarray(test, np.int8), [otherwise(), chosen()])

    def selected(self, test: Single, chosen: Single, otherwise: Single) -> Traced:
        """IF, where the scenario decides. A branch of another kind than the rest is left to the general
        engine."""
        test, branches = self.traced(test), [self.traced(chosen), self.traced(otherwise)]
        kinds = where((branches[0].kinds == LOGICAL) & (branches[1].kinds == LOGICAL), LOGICAL, NUMBER)
        steps = [self.unless(branch.kinds != kinds, branch.step, self.steps.unknown) for branch in branches]
        return Traced(self.steps.add(op.SELECT, test.step, *steps), where(test.kinds == ERROR, ERROR, kinds))

"""How a worksheet function is declared, once, and how its arguments reach it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ratescape.base.grid import Ref
from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.frame import Choice, Frame
from ratescape.model.calc.kinds import (
    EACH_NUMBER,
    EACH_TEXT,
    LOGICAL,
    NUMBER,
    ONE_BY_ONE,
    REFERENCE_OR_ARRAY,
    SINGLE,
    STOPPED_BY_ERRORS,
    Kind,
)
from ratescape.model.calc.values import (
    Block,
    DeclinedForAll,
    Mixed,
    Split,
    as_logical,
    as_number,
    as_text,
    cases,
    count_of,
    is_logical,
    settled,
    take,
)

_READ_AS: dict[Kind, Callable[[Any], Any]] = {
    NUMBER: as_number,
    EACH_NUMBER: as_number,
    LOGICAL: as_logical,
    EACH_TEXT: as_text,
}

Code = TypeVar("Code", bound=Callable[..., Any])


@dataclass(frozen=True)
class Function:
    name: str
    group: str
    """Its heading in the manual."""
    required: Sequence[Kind]
    optional: Sequence[Kind]
    repeat: Sequence[Kind]
    """Those that may follow the others any number of times."""
    code: Callable[..., Any]
    uses_frame: bool = False
    """It takes the `Frame` first."""
    gives_reference: bool = False
    """It reads no cell of a `Ref` that it is given, and may give one."""
    is_toolpak: bool = False
    """It came from the Analysis ToolPak. Such a function gives #VALUE! for a logical value."""
    tolerance: float = 0.0
    """Of Excel's own answer, where that is found by trial."""

    def kinds(self, count: int) -> list[Kind]:
        """Returns the kind of each argument, in a call that has that many."""
        extra = count - len(self.required) - len(self.optional)
        if count < len(self.required) or (extra > 0 and (not self.repeat or extra % len(self.repeat))):
            raise Declined(f"it gives {self.name} {count} arguments")
        return [*self.required, *self.optional, *list(self.repeat) * max(extra, 0)][:count]

    def call(self, frame: Frame, kinds: Sequence[Kind], args: list[Any]) -> Any:
        """Once no argument that should be a single value is an array."""
        for at, (kind, arg) in enumerate(zip(kinds, args)):
            if kind in SINGLE and (type(arg) is Mixed or (type(arg) is np.ndarray and kind in ONE_BY_ONE)):
                return self._by_cases(frame, kinds, args, at)
        for at, kind in enumerate(kinds):
            if self.is_toolpak and kind in (NUMBER, EACH_NUMBER) and is_logical(args[at]):
                return Error.VALUE
            if kind in _READ_AS:
                args[at] = _READ_AS[kind](args[at])
            if type(args[at]) is Error and kind in STOPPED_BY_ERRORS:
                return args[at]
        with np.errstate(all="ignore"):
            try:
                return settled(self.code(frame, *args) if self.uses_frame else self.code(*args))
            except ZeroDivisionError:
                return Error.DIV0
            except OverflowError:
                return Error.NUM

    def _by_cases(self, frame: Frame, kinds: Sequence[Kind], args: list[Any], at: int) -> Any:
        groups, count = list(cases(args[at])), count_of(args[at])
        reads_references = any(
            type(arg) is Ref and kind is REFERENCE_OR_ARRAY for kind, arg in zip(kinds, args)
        )
        if reads_references and not self.gives_reference and len(groups) > 1:
            raise Split([picked for picked, _ in groups])  # it would read every scenario's values
        parts = []
        for picked, own in groups:
            some = [own if place == at else _taken(arg, picked) for place, arg in enumerate(args)]
            try:
                parts.append((picked, self.call(frame, kinds, some)))
            except Split as split:
                rest = np.setdiff1d(np.arange(count), picked)
                raise Split(
                    [*(picked[group] for group in split.groups), *([rest] if rest.size else [])]
                ) from None
            except DeclinedForAll:
                if len(groups) > 1:
                    raise Split([picked, np.setdiff1d(np.arange(count), picked)]) from None
                raise
        return Choice.of(parts, count)


def _taken(arg: Any, picked: np.ndarray) -> Any:
    if type(arg) is list:
        return [take(each, picked) for each in arg]
    return arg if type(arg) is Block and not arg.varies else take(arg, picked)


FUNCTIONS: dict[str, Function] = {}


@dataclass(frozen=True)
class Group:
    heading: str

    def __call__(
        self,
        names: str,
        required: Sequence[Kind],
        optional: Sequence[Kind] = (),
        repeat: Sequence[Kind] = (),
        **more: Any,
    ) -> Callable[[Code], Code]:
        """`names` may hold several, with spaces between, where Excel has renamed a function."""

        def declare(code: Code) -> Code:
            for name in names.split():
                FUNCTIONS[name] = Function(name, self.heading, required, optional, repeat, code, **more)
            return code

        return declare

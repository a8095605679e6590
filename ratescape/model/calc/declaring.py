"""How a worksheet function is declared, once, and how its arguments reach it.

Each parameter has a letter. Those after a | may be left out, and those in `repeat` may be repeated.

Single values. Given an array, the function is called for each item; given an error, it is not called.
    n  a number, or one for each scenario        k  a number: it is called for each distinct one
    l  a logical value, or one for each          t  a text: likewise
    v  a value of any kind, or one for each      c  a value of any kind, an error too: likewise
    e  as v, but an error too
Ranges and arrays.
    r  a `Block`                                 a  a `Block`, from a formula that works on whole ranges
    s  a `Block`, a list of them, or a single value that was typed or calculated
    p  a `Ref` or a `Block`, as for a            x  a `Ref`, whose cells are not read, or a value
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ratescape.base.grid import Ref
from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.frame import Frame
from ratescape.model.calc.values import (
    Block,
    Mixed,
    Value,
    as_logical,
    as_number,
    as_text,
    cases,
    count_of,
    merged,
    settled,
    take,
)

SINGLE, ONE_BY_ONE = "nlvektc", "ktc"
_READ_AS: dict[str, Callable[[Any], Any]] = {"n": as_number, "k": as_number, "l": as_logical, "t": as_text}

Code = TypeVar("Code", bound=Callable[..., Any])


@dataclass(frozen=True)
class Function:
    name: str
    group: str
    """Its heading in the manual."""
    letters: str
    repeat: str
    code: Callable[..., Any]
    uses_frame: bool = False
    """It takes the `Frame` first."""
    tolerance: float = 0.0
    """Of Excel's own answer, where that is found by trial."""

    def kinds(self, count: int) -> str:
        required, _, optional = self.letters.partition("|")
        extra = count - len(required + optional)
        if count < len(required) or (extra > 0 and (not self.repeat or extra % len(self.repeat))):
            raise Declined(f"it gives {self.name} {count} arguments")
        return (required + optional + self.repeat * max(extra, 0))[:count]

    def call(self, frame: Frame, kinds: str, args: list[Any]) -> Any:
        """Once no argument that should be a single value is an array."""
        for at, (kind, arg) in enumerate(zip(kinds, args)):
            if kind in SINGLE and (type(arg) is Mixed or (type(arg) is np.ndarray and kind in ONE_BY_ONE)):
                return self._by_cases(frame, kinds, args, at)
        for at, kind in enumerate(kinds):
            if kind in _READ_AS:
                args[at] = _READ_AS[kind](args[at])
            if type(args[at]) is Error and kind in "nlvkt":
                return args[at]
        with np.errstate(all="ignore"):
            try:
                return settled(self.code(frame, *args) if self.uses_frame else self.code(*args))
            except ZeroDivisionError:
                return Error.DIV0
            except OverflowError:
                return Error.NUM

    def _by_cases(self, frame: Frame, kinds: str, args: list[Any], at: int) -> Value:
        # A reference is read now, while the function still has every scenario in hand.
        whole = [
            frame.block(arg) if type(arg) is Ref and kind == "p" else arg for kind, arg in zip(kinds, args)
        ]
        parts = []
        for picked, own in cases(args[at]):
            some = [own if place == at else _taken(arg, picked) for place, arg in enumerate(whole)]
            result = self.call(frame, kinds, some)
            parts.append((picked, take(frame.block(result), picked) if type(result) is Ref else result))
        return merged(parts, count_of(args[at]))


def _taken(arg: Any, picked: np.ndarray) -> Any:
    if type(arg) is list:
        return [take(each, picked) for each in arg]
    return arg if type(arg) is Block and not arg.varies else take(arg, picked)


FUNCTIONS: dict[str, Function] = {}


@dataclass(frozen=True)
class Group:
    heading: str

    def __call__(self, names: str, letters: str, repeat: str = "", **more: Any) -> Callable[[Code], Code]:
        """`names` may hold several, with spaces between, where Excel has renamed a function."""

        def declare(code: Code) -> Code:
            for name in names.split():
                FUNCTIONS[name] = Function(name, self.heading, letters, repeat, code, **more)
            return code

        return declare

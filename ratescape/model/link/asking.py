"""What an interview needs of the workbook and its owner."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Ref

NOT_SURE = "I am not sure: stop, and change nothing"


class Cancelled(Exception):
    """The user said no. Nothing more need be said."""


class Asker(Protocol):
    def confirm(self, question: str, suggest_no: bool = False) -> None: ...

    def choose(self, question: str, choices: Sequence[str], suggested: int | None = None) -> int: ...

    def text(self, question: str, suggested: str = "") -> str: ...

    def point(self, question: str) -> Ref | None: ...


class Model(Protocol):
    def read(self, sheet: str, area: Area) -> list[list[Any]]: ...

    def shows_percent(self, sheet: str, cell: Area) -> bool: ...


def pick(asker: Asker, question: str, choices: Mapping[str, str], suggested: str) -> str:
    """Where the evidence favours none of them, what is suggested is to stop."""
    offered = dict(choices) if suggested in choices else {**choices, suggested: NOT_SURE}
    chosen = list(offered)[asker.choose(question, list(offered.values()), list(offered).index(suggested))]
    if chosen not in choices:
        raise RatescapeError(f"Nothing was linked. Find this out from the model, and link again: {question}")
    return chosen

"""What an interview needs of the workbook and its owner."""

from collections.abc import Sequence
from typing import Any, Protocol

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Ref

NOT_SURE = "I am not sure: stop, and change nothing"


class Cancelled(Exception):
    """The user said no. Nothing more need be said."""


class Unanswered(RatescapeError):
    """There is nobody to ask, and no answer was given beforehand."""


class Asker(Protocol):
    def confirm(self, question: str, suggest_no: bool = False) -> None: ...

    def choose(self, question: str, choices: Sequence[str], suggested: int | None = None) -> int: ...

    def text(self, question: str, suggested: str = "") -> str: ...

    def point(self, question: str) -> Ref | None: ...

    def check_all_used(self) -> None:
        """Raises if answers were given beforehand and some were not needed."""


class Model(Protocol):
    def read(self, sheet: str, area: Area) -> list[list[Any]]: ...

    def shows_percent(self, sheet: str, cell: Area) -> bool: ...

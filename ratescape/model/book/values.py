"""What a cell can hold."""

from enum import Enum

from ratescape.base.errors import RatescapeError


class Declined(RatescapeError):
    """The engine cannot be sure of giving what Excel would, so it gives nothing."""


class Error(Enum):
    NULL = "#NULL!"
    DIV0 = "#DIV/0!"
    VALUE = "#VALUE!"
    REF = "#REF!"
    NAME = "#NAME?"
    NUM = "#NUM!"
    NA = "#N/A"
    SPILL = "#SPILL!"
    CALC = "#CALC!"


ERRORS = {each.value: each for each in Error}

Plain = float | str | bool | Error | None
"""None is a blank cell."""

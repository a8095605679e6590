"""What a cell can hold, and how two such values are compared and quoted."""

import math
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


def agree(first: object, second: object, absolute: float = 1e-9, relative: float = 1e-9) -> bool:
    """Whether two cells hold the same: numbers within either tolerance, and anything else exactly."""
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=relative, abs_tol=absolute)
    return (type(first), first) == (type(second), second)


def shown(value: object) -> str:
    """A cell's value as a message quotes it."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, Error):
        return value.value
    if value is None or value == "":
        return "a blank"
    if isinstance(value, bool) or value in ERRORS:
        return str(value).upper()
    return f'"{value}"'

"""The kinds of argument that a worksheet function can declare."""

from enum import Enum, auto


class Kind(Enum):
    # Single values. Given an array, the function is called for each item.
    NUMBER = auto()
    """A number, or one for each scenario. Given an error, the function is not called."""
    LOGICAL = auto()
    """A logical value, or one for each scenario. Given an error, the function is not called."""
    VALUE = auto()
    """A value of any kind, or one for each scenario. Given an error, the function is not called."""
    VALUE_OR_ERROR = auto()
    """A value of any kind or an error, or one for each scenario."""

    # Single values that the function takes one at a time. It is called for each distinct one.
    EACH_NUMBER = auto()
    EACH_TEXT = auto()
    EACH_VALUE = auto()
    """Of any kind, or an error."""

    # Ranges and arrays.
    RANGE = auto()
    """A `Block`."""
    ARRAY = auto()
    """A `Block`, from a formula that works on whole ranges."""
    GATHERED = auto()
    """As SUM takes them: a `Block`, a list of those, or a single value that was typed or calculated."""
    REFERENCE_OR_ARRAY = auto()
    """A `Ref`, or else a `Block` as for an array."""
    REFERENCE = auto()
    """A `Ref`, whose cells are not read, or a value."""


NUMBER, LOGICAL, VALUE, VALUE_OR_ERROR = Kind.NUMBER, Kind.LOGICAL, Kind.VALUE, Kind.VALUE_OR_ERROR
EACH_NUMBER, EACH_TEXT, EACH_VALUE = Kind.EACH_NUMBER, Kind.EACH_TEXT, Kind.EACH_VALUE
RANGE, ARRAY, GATHERED = Kind.RANGE, Kind.ARRAY, Kind.GATHERED
REFERENCE_OR_ARRAY, REFERENCE = Kind.REFERENCE_OR_ARRAY, Kind.REFERENCE

ONE_BY_ONE = (EACH_NUMBER, EACH_TEXT, EACH_VALUE)
SINGLE = (NUMBER, LOGICAL, VALUE, VALUE_OR_ERROR, *ONE_BY_ONE)
STOPPED_BY_ERRORS = (NUMBER, LOGICAL, VALUE, EACH_NUMBER, EACH_TEXT, RANGE, ARRAY)

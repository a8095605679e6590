"""A function that a workbook holds itself, as a LAMBDA in a defined name."""

from typing import NamedTuple


class NamedFunction(NamedTuple):
    name: str
    formula: str
    """As it is typed in Excel, in US English and with its equals sign."""
    stored: str
    """As a file holds it, with the prefixes that mark newer functions and their variables."""
    comment: str
    """Excel shows it as the function's help."""

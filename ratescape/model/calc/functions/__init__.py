"""The worksheet functions that the built-in engine has. Importing a module declares its functions."""

from ratescape.model.calc.declaring import FUNCTIONS
from ratescape.model.calc.functions import (
    arithmetic,
    arrays,
    conditional,
    dates,
    finance,
    logic,
    lookups,
    references,
    sums,
    text,
)

__all__ = [
    "FUNCTIONS",
    "arithmetic",
    "arrays",
    "conditional",
    "dates",
    "finance",
    "logic",
    "lookups",
    "references",
    "sums",
    "text",
]

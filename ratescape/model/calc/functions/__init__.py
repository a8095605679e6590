"""The worksheet functions that the built-in engine has. Importing a module declares its functions."""

from ratescape.model.calc.declaring import FUNCTIONS
from ratescape.model.calc.functions import (
    arithmetic,
    arrays,
    bonds,
    conditional,
    curves,
    dates,
    finance,
    logic,
    lookups,
    number_formats,
    references,
    sums,
    text,
    yields,
)

__all__ = [
    "FUNCTIONS",
    "arithmetic",
    "arrays",
    "bonds",
    "conditional",
    "curves",
    "dates",
    "finance",
    "logic",
    "lookups",
    "number_formats",
    "references",
    "sums",
    "text",
    "yields",
]

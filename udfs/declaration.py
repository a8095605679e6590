"""A cell function is declared once. Its VBA wrapper, wizard help and manual entry come from that."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratescape.base import cells
from ratescape.base.errors import NoSolution, NotAvailable, RatescapeError

VALUE, NUM, NA = 2015, 2036, 2042
Rows = list[list[Any]]

_SHARED_HELP = {
    "maturities": "A row or a column of maturities: years, or labels such as 6M and 10 Yr.",
    "rates": (
        "Annual effective spot rates: one curve, or a block with a curve in each row. A blank is a "
        "maturity not quoted."
    ),
    "basis": 'Optional. "spot" (the default), or "par" if the rates are bond-equivalent par yields.',
    "method": 'Optional. "auto" (the default), "paper" or "nearest".',
    "coupons": "Optional. Coupons a year: 1, 2 (the default), 4 or 12.",
    "interpolation": (
        'Optional. Between maturities: "forward" (the default) for constant forward rates, or "linear_par" '
        "for par yields in straight lines."
    ),
}


def failure(number: int, reason: str) -> str:
    """An Excel error on its way to VBA, which turns it into a real one and keeps the reason for Explain
    error."""
    return f"#{number} {reason[:1].upper()}{reason[1:]}"


def failure_of(error: "RatescapeError | PassedOn") -> str:
    if isinstance(error, PassedOn):
        return error.failure
    return failure(
        NUM if isinstance(error, NoSolution) else NA if isinstance(error, NotAvailable) else VALUE, str(error)
    )


class PassedOn(Exception):
    """An argument holds an Excel error, which becomes the result."""

    def __init__(self, number: int, argument: str) -> None:
        self.failure = failure(
            number,
            f"The {argument} argument holds {cells.EXCEL_ERRORS.get(number, 'an error')}. Correct that cell "
            "first.",
        )


def _refuse_doubtful_text(name: str, value: Any) -> None:
    rows = value if isinstance(value, list | tuple) else [value]
    for down, row in enumerate(rows, 1):
        for across, cell in enumerate(row if isinstance(row, list | tuple) else [row], 1):
            if type(cell) is str and cells.reads_two_ways(cell):
                place = f"{name}, row {down}, column {across}" if rows is value else name
                words = cells.text(cell)
                raise RatescapeError(
                    f"{place} is the text '{words}', which could be {words.replace(',', '')} or "
                    f"{words.replace(',', '.')}. Type it again as a number."
                )


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool


@dataclass(frozen=True)
class CellFunction:
    name: str
    description: str
    arguments: tuple[Argument, ...]
    work: Callable[..., Rows]

    def __call__(self, *given: Any) -> Rows:
        """Cells in, rows of cells out. Nothing is raised: a failure is a cell."""
        values = dict(zip((argument.name for argument in self.arguments), given))
        try:
            for argument in self.arguments:
                if cells.is_blank(values.setdefault(argument.name, None)):
                    if not argument.optional:
                        raise RatescapeError(f"{argument.name} is blank. {argument.help}")
                    del values[argument.name]
                elif argument.name not in ("settings", "seed", "number", "rates"):  # those have one reading
                    _refuse_doubtful_text(argument.name, values[argument.name])
            with np.errstate(all="ignore"):
                return self.work(**values)
        except (PassedOn, RatescapeError) as error:
            return [[failure_of(error)]]


FUNCTIONS: dict[str, CellFunction] = {}


def cell_function(*also: str, **helps: str) -> Callable[[Callable[..., Rows]], Callable[..., Rows]]:
    """Declare the function as RS_ and its name in capitals. Its docstring is its description."""

    def declare(work: Callable[..., Rows]) -> Callable[..., Rows]:
        arguments = tuple(
            Argument(name, (_SHARED_HELP | helps)[name], parameter.default is not parameter.empty)
            for name, parameter in inspect.signature(work).parameters.items()
        )
        for name in (f"RS_{work.__name__.upper()}", *also):
            FUNCTIONS[name] = CellFunction(name, " ".join((work.__doc__ or "").split()), arguments, work)
        return work

    return declare

"""The one module that turns cells into arrays, and answers back into cells.

A cell function never guesses units: a rate is what Excel stores for a percentage.
"""

import datetime as dt
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratescape.base import cells, dates, maturities
from ratescape.base.dates import EXCEL_EPOCH
from ratescape.base.errors import NoSolution, NotAvailable, RatescapeError, at
from ratescape.base.types import Floats
from ratescape.curves import par
from ratescape.curves.curve import BASES, HIGHEST_RATE, LOWEST_RATE, implausible
from udfs.declaration import NA, NUM, PassedOn, Rows, failure, failure_of

_UNQUOTED = "That maturity is not quoted on this curve."
_TOO_LARGE = failure(NUM, "The result is too large for a cell. Check the rates and times.")
NO_TIME = "That time is blank."
NOT_QUOTED = failure(NA, _UNQUOTED)


def is_unquoted(cell: Any) -> bool:
    value = cells.number(cell)
    return value is not None and math.isnan(value)


def rows_of(value: Any) -> Rows:
    if not isinstance(value, list | tuple | np.ndarray):
        return [[value]]
    if len(value) and isinstance(value[0], list | tuple | np.ndarray):
        return [list(row) or [None] for row in value]
    return [list(value) or [None]]


def _checked(cell: Any, name: str) -> Any:
    if number := cells.com_error(cell):
        raise PassedOn(number, name)
    return cell


def line(value: Any, name: str) -> tuple[list[Any], bool]:
    """The cells of a row or a column, and whether it is a column."""
    rows = rows_of(value)
    if len(rows) > 1 and len(rows[0]) > 1:
        raise RatescapeError(
            f"{name} is a block of {len(rows)} rows and {len(rows[0])} columns. Give one row or one column."
        )
    return [_checked(cell, name) for row in rows for cell in row], len(rows) > 1


def single(value: Any, name: str) -> Any:
    given = [_checked(cell, name) for row in rows_of(value) for cell in row]
    if len(given) > 1:
        raise RatescapeError(f"{name} is {len(given)} cells. Give one.")
    return given[0]


def as_number(cell: Any, name: str) -> float:
    with at(name):
        if cells.is_blank(cell):
            raise RatescapeError("a cell is blank. Type a number in it.")
        return cells.require_number(_checked(cell, name))


def number(value: Any, name: str, low: float, high: float) -> float:
    found = as_number(single(value, name), name)
    if not low <= found <= high:
        hint = " A rate of 4.5% is 0.045." if high <= 1 < found else ""
        raise NoSolution(f"{name} is {found:g}. Use a number from {low:g} to {high:g}.{hint}")
    return found


def whole(value: Any, name: str, low: int, high: int) -> int:
    found = number(value, name, low, high)
    if found != int(found):
        raise NoSolution(f"{name} is {found:g}. Use a whole number.")
    return int(found)


def date(cell: Any, name: str) -> dt.date:
    """From Excel's day number, or text as 2024-12-31."""
    with suppress(ValueError, OverflowError):
        if isinstance(cell, float) and cell > 3000:
            return EXCEL_EPOCH + dt.timedelta(int(cell))
        return dt.date.fromisoformat(str(cell).strip()[:10])
    raise RatescapeError(
        f"{name} holds {cells.shown(cell)}, which is not a date. Type one, such as 2024-12-31."
    )


def option(value: Any, name: str, choices: tuple[Any, ...]) -> Any:
    cell = single(value, name)
    word = f"{cell:g}" if isinstance(cell, float) else cells.text(cell).lower()
    for choice in choices:
        if word == str(choice):
            return choice
    raise RatescapeError(
        f"{name} is {cells.shown(cell)}. Use {', '.join(map(str, choices[:-1]))} or {choices[-1]}."
    )


def times(value: Any, name: str, from_zero: bool = False, blanks: bool = False) -> tuple[Floats, bool]:
    """Years or labels, and whether they run down a column. With `blanks`, a blank is NaN."""
    given, down = line(value, name)
    with at(name):
        return np.array(
            [math.nan if blanks and cells.is_blank(cell) else _years(cell, from_zero) for cell in given]
        ), down


def _years(cell: Any, from_zero: bool) -> float:
    if from_zero and maturities.is_zero(cell):
        return 0.0
    if dates.is_date(cell):
        raise RatescapeError(
            f"{cells.shown(cell)} looks like a date. Give years from the valuation date, such as "
            "YEARFRAC(start, date)."
        )
    return maturities.parse(cell)


def spill(rows: Rows, down: bool) -> Rows:
    return [list(column) for column in zip(*rows)] if down else rows


def finite(values: Floats, otherwise: str = "") -> Rows:
    """A two-dimensional array as rows, with an error for each figure that is not a number."""
    rows = values.tolist()
    for row, column in np.argwhere(~np.isfinite(values)):
        rows[row][column] = otherwise if otherwise and math.isnan(rows[row][column]) else _TOO_LARGE
    return rows


@dataclass
class Curves:
    years: Floats
    rates: Floats
    """(curve, maturity); NaN where not quoted, and throughout a curve that has failed."""
    down: bool
    """Whether each curve runs down a column."""
    failures: dict[int, str]
    today: list[int]
    """The places of any maturity of 0."""
    interpolation: str = "forward"

    @classmethod
    def read(cls, terms: Any, values: Any) -> "Curves":
        given, terms_down = line(terms, "maturities")
        rows = rows_of(values)
        if terms_down and len(rows) == len(rows[0]) == len(given):
            raise RatescapeError(
                "rates is a square block beside a column of maturities, so its curves could run either "
                "way. Put the maturities in a row, and a curve in each row."
            )
        down = len(rows) > 1 and (len(rows[0]) == 1 < len(given) or (terms_down and len(rows) == len(given)))
        rows = spill(rows, down)
        if any(len(row) != len(given) for row in rows):
            raise RatescapeError(
                f"there are {len(given)} maturities but {len(rows[0])} rates to a curve. Make the ranges "
                "the same length."
            )
        # A spare cell at the end of both ranges is no maturity at all.
        spare = [
            cells.is_blank(cell) and all(cells.is_blank(row[at_]) for row in rows)
            for at_, cell in enumerate(given)
        ]
        # Nor is time 0, whose rate discounts nothing.
        today = [at_ for at_, cell in enumerate(given) if maturities.is_zero(cell)]
        rows = (
            [[None if at_ in today else cell for at_, cell in enumerate(row)] for row in rows]
            if today
            else rows
        )
        with at("maturities"):
            years = [
                1000.0 + at_ if unused or at_ in today else _years(cell, False)
                for at_, (cell, unused) in enumerate(zip(given, spare))
            ]
            maturities.check_distinct(years)
        curves = cls(np.array(years), np.full((len(rows), len(years)), np.nan), down, {}, today)
        for index, row in enumerate(rows):
            try:
                curves.rates[index] = _curve(years, row)
            except (PassedOn, RatescapeError) as error:
                curves.failures[index] = failure_of(error)
        return curves

    def to_spot(
        self, basis: Any = "par", coupons: int = 2, carry: bool = False, *, interpolation: Any
    ) -> "Curves":
        self.interpolation = option(interpolation, "interpolation", par.INTERPOLATIONS)
        if option(basis, "basis", BASES) == "par":
            self.rates, failed = par.bootstrap(self.years, self.rates, coupons, carry, self.interpolation)
            for index in np.flatnonzero((failed & ~np.isfinite(self.rates)).any(axis=1)).tolist():
                cure = 'give RS_YTM_TO_SPOT "last" as no_solution, to use the last rate that solves'
                self.failures[index] = failure_of(par.no_solution(self.years[failed[index]].min(), cure))
                self.rates[index] = np.nan
        return self

    def filled(self) -> tuple[Floats, Floats]:
        """Maturities and spot rates between which forwards are constant."""
        return par.filled(self.years, self.rates, self.interpolation)

    def answer(
        self,
        values: Floats,
        undefined: str = _UNQUOTED,
        shown: Callable[[float], Any] | None = None,
        down: bool | None = None,
    ) -> Rows:
        """A figure or a row of figures for each curve, the same way round as the curves came.

        One curve's answers follow `down` instead, where they are for other times than its own.
        """
        rows = finite(values.reshape(len(self.rates), -1), failure(NA, undefined))
        if shown:
            rows = [[cell if isinstance(cell, str) else shown(cell) for cell in row] for row in rows]
        for index, reason in self.failures.items():
            rows[index] = [reason] * len(rows[index])
        return spill(rows, self.down if down is None or len(rows) > 1 else down)


def _curve(years: list[float], row: list[Any]) -> list[float]:
    rates = []
    for term, cell in zip(years, row):
        rate = cell
        if type(cell) is not float:
            rate = cells.number(_checked(cell, "rates"))
            if rate is None:
                raise RatescapeError(
                    f"the {maturities.label(term)} rate is {cells.shown(cell)}, which is not a number. Type "
                    "a rate, or leave the cell blank."
                )
        if rate <= LOWEST_RATE or rate >= HIGHEST_RATE:
            raise implausible(term, rate)
        rates.append(rate)
    if all(rate != rate for rate in rates):
        raise NotAvailable("the curve has no rates. Fill in at least one.")
    return rates


def each(work: Callable[..., Any], *values: Any) -> Rows:
    """`work` on each cell of ranges of one shape, a single cell serving them all. Each cell fails by
    itself."""
    grids = [rows_of(value) for value in values]
    shapes = {(len(rows), len(rows[0])) for rows in grids} - {(1, 1)}
    if len(shapes) > 1:
        raise RatescapeError("the ranges differ in size. Make them the same, or give single cells.")
    height, width = shapes.pop() if shapes else (1, 1)

    def answer(row: int, column: int) -> Any:
        try:
            result = work(*(rows[row % len(rows)][column % len(rows[0])] for rows in grids))
        except (PassedOn, RatescapeError) as error:
            return failure_of(error)
        return result if isinstance(result, str) or math.isfinite(result) else _TOO_LARGE

    return [[answer(row, column) for column in range(width)] for row in range(height)]

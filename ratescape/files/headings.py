"""Finds the maturities among a table's headings."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from ratescape.base import cells, dates, limits, maturities
from ratescape.base.errors import RatescapeError, at
from ratescape.base.grid import Grid, Row
from ratescape.base.settings import Settings
from ratescape.files.cures import Refusal, one_of

MATURITY_WORD = re.compile(
    r"^(time to |term to |years? to |months? to |days to |remaining |(business|working|trading)[ _])?"
    r"(maturit|tenor|term\b|term_|(rest)?laufzeit|[ée]ch[ée]ance|plazo|scadenza|"
    r"期限|残存|looptijd|løpetid|löptid|duration|years?\b|months?\b|days\b)"
)
PER_YEAR = {"years": 1, "months": 12, "days": 365, "business_days": maturities.BUSINESS_DAYS}
_LONGEST_BOND = 50  # years


def word(cell: Any) -> str:
    return cells.text(cell).lower() if isinstance(cell, str) else ""


def labelled(cell: Any) -> float | None:
    """The years in a heading such as 10 Yr. A date such as 2024M01 is none."""
    years = maturities.from_label(cell) if isinstance(cell, str) else None
    return years if years and not dates.is_date(cell) else None


RATE_WORD = re.compile(r"rate|yield|value|ytm|spot|zero|\bpar\b|rendite|zins|wert|taux|tasa|rente|ränta|率")


def is_round(cell: Any) -> bool:
    """Whether a bare number looks like a maturity: a whole or half number of months."""
    value = cells.number(cell)
    if type(value) is not float or dates.is_year(cell):
        return False
    return 0.04 < value <= 2400 and abs(value - round(value * 24) / 24) < 0.004


def are_round(row: Sequence[Any]) -> bool:
    """Whether bare numbers look like a list of maturities. Rates may each lie near a whole number of months
    by chance, but then several lie near the same one."""
    values = {cells.number(cell) or 0.0 for cell in row}
    return all(map(is_round, row)) and len({round(value * 24) for value in values}) == len(values)


def _could_be_months(numbers: list[float]) -> bool:
    usual = all(value % 6 == 0 or value in (1, 2, 3, 4, 9) for value in numbers)
    if usual:
        return max(numbers) >= 12 and (6 in numbers or 12 in numbers or max(numbers) > 30)
    # Numbers that are all 3, 6 or 12 apart may be months too, as in the remaining terms of a set of bonds.
    steps = {later - earlier for earlier, later in pairwise(sorted(numbers))}
    return len(numbers) > 3 and steps in ({3}, {6}, {12}) and not any(value % 1 for value in numbers)


def _unit_of(numbers: list[float], place: str) -> str:
    """Of maturities that are bare numbers."""
    longest, units = max(numbers), ["years"]
    if _could_be_months(numbers):
        is_of_bills = 90 in numbers and set(numbers) <= {30, 60, 90, 120, 180, 270, 360}
        units = ["months", "years"] if longest <= 100 else ["months"]
        units += ["days"] * is_of_bills
    elif longest > limits.LONGEST_MATURITY and not any(value % 1 for value in numbers):
        are_days = all(value % 7 == 0 or value % 30 == 0 or value % 365 < 2 for value in numbers)
        units = ["days"] if are_days else ["months", "days"]
    if longest > limits.LONGEST_MATURITY and all(value % 21 == 0 for value in numbers):
        units.append("business_days")
    if units[1:]:
        raise Refusal(
            f"{place}: the maturities {cells.listed(f'{value:g}' for value in numbers)} could be "
            f"{' or '.join(units)}.",
            one_of("maturity_unit", *units),
        )
    return units[0]


def _units_in_a_year(
    headings: Sequence[Any], context: Sequence[Any], place: str, settings: Settings, by_factors: str
) -> tuple[int, list[str]]:
    """Returns how many of the bare numbers' units make a year, and a note if that is in any doubt."""
    bare = [
        float(cells.number(cell) or 0) for cell in headings if not labelled(cell) and cells.is_number(cell)
    ]
    named = {maturities.unit_in(cell) for cell in context if MATURITY_WORD.match(word(cell))}
    said = [count for count in named if count]
    if settings["maturity_unit"] != "auto":
        return PER_YEAR[settings["maturity_unit"]], []
    if by_factors:
        words = by_factors.replace("business_days", f"business days, {maturities.BUSINESS_DAYS} to a year")
        note = f"{place}: the discount factors beside the rates show that the maturities are in {words}."
        return PER_YEAR[by_factors], [] if by_factors == "years" else [note]
    if len(said) == 1:
        note = f"{place}: a year was taken to have {said[0]} business days."
        return said[0], [note] if bare and said[0] == maturities.BUSINESS_DAYS else []
    if not bare or len(bare) < len(headings):
        return 1, []
    unit = _unit_of(bare, place)
    note = (
        f"{place}: maturities up to {max(bare):g} were assumed to be in {unit}; maturity_unit overrides that."
    )
    return PER_YEAR[unit], [note] if unit != "years" or max(bare) > _LONGEST_BOND else []


def years_of(
    headings: Sequence[Any],
    context: Sequence[Any],
    place: Callable[[int], str],
    settings: Settings,
    by_factors: str = "",
) -> tuple[list[float], list[str]]:
    """The maturities that the headings stand for, and a note if a unit was assumed. `context` may name
    the unit, and `by_factors` is the one that discount factors show."""
    per_year, notes = _units_in_a_year(headings, context, place(0), settings, by_factors)
    years = []
    for index, cell in enumerate(headings):
        value = labelled(cell)
        with at(place(index)):
            if (
                per_year > 12
                and isinstance(cell, str)
                and re.fullmatch(r"[1-9]\d?[.,]\d{3}", cells.text(cell))
            ):
                raise RatescapeError(
                    f"{cells.shown(cell)} days seems to have a thousands separator. Take that out."
                )
            if value is None:
                value = maturities.parse(
                    (cells.number(cell) or 0) / per_year if per_year > 1 and cells.is_number(cell) else cell
                )
                value = value if per_year > 12 else maturities.snap(value)
            years.append(maturities.parse(value))
    return years, notes


def too_many_cells(grid: Grid, line: int, row: Row, width: int) -> RatescapeError:
    """Decimal commas are blamed only if the row has nothing but the whole numbers that they would leave."""
    numbers = [cell for cell in row if cells.is_number(cell)]
    is_split = all(isinstance(cell, str) and not re.search("[.,]", cell) for cell in numbers)
    cure = "Remove the extra ones, or give them headings."
    if is_split:
        cure += " A file with decimal commas needs semicolons between its cells."
    return RatescapeError(
        f"{grid.place(line, width)}: the row has more numbers than there are headings. {cure}"
    )


def date_column(rows: Sequence[Row], columns: Sequence[int]) -> int | None:
    """The one of `columns` that holds the most dates."""
    counts = {
        column: sum(dates.is_date(row[column]) for row in rows[:200] if column < len(row))
        for column in columns
    }
    best = max(counts, key=lambda column: counts[column], default=None)
    return best if best is not None and counts[best] else None

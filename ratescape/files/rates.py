"""A file's rate cells as decimals: their numbers, their units and their basis."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ratescape.base import cells, maturities
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Settings
from ratescape.base.types import Flags, Floats
from ratescape.curves.compounding import FREQUENCIES, convert
from ratescape.files.cures import Refusal, one_of
from ratescape.files.evidence import Evidence

_PERCENT = re.compile(r"%|per ?cent|\bpct|prozent|pourcent|por ?ciento|procent|prosent|\bpcpa\b")
_UNITS = {"percent": "in percent", "bp": "in basis points", "price": "from zero-coupon prices"}


def not_a_number(place: str, cell: object, may_be_empty: bool = True) -> RatescapeError:
    if cell == cells.UNCALCULATED:
        return RatescapeError(f"{place}: this is {cells.UNCALCULATED}. {cells.CALCULATE}")
    cure = (
        "Type one, or leave the cell empty if there is none."
        if may_be_empty
        else "Type the number that belongs there."
    )
    return RatescapeError(f"{place}: {cells.shown(cell)} is not a number. {cure}")


def numbers(
    column: Sequence[Any] | np.ndarray, place: Callable[[int], str], may_be_empty: bool = True
) -> tuple[Floats, Flags]:
    """A column's numbers, NaN where missing, and which of them came with a percent sign. `may_be_empty` says
    whether the caller takes a missing one."""
    is_array = isinstance(column, np.ndarray)
    if (
        column.dtype.kind in "fiu"
        if isinstance(column, np.ndarray)
        else set(map(type, column)) <= {str, float, int}
    ):
        with suppress(ValueError, OverflowError):
            values = np.asarray(column if is_array else list(map(float, column)), dtype=float)
            if not ((values <= -90) | (values >= 1e15)).any():
                return values, np.zeros(values.size, dtype=bool)
    known: dict[str, float | None] = {}
    found = [
        (known[cell] if cell in known else known.setdefault(cell, cells.quote(cell)))
        if type(cell) is str
        else cells.quote(cell)
        for cell in column
    ]
    if None in found:
        row = found.index(None)
        raise not_a_number(place(row), column[row], may_be_empty)
    return np.array(found, dtype=float), np.array(
        [isinstance(value, cells.Percent) for value in found], dtype=bool
    )


def units(
    name: str,
    bare: Floats,
    headings: str,
    settings: Settings,
    typical: float | None = None,
    as_typed: bool = False,
) -> tuple[str, list[str]]:
    """percent, decimal or bp, for the rates that carry no sign of their own; and a note if that was assumed.

    `typical` is the size of a large rate among them, where the caller knows better than their 90th
    percentile.
    `as_typed` says that they were text, which no number format can be hiding.
    """
    if settings["units"] != "auto" or not bare.size:
        return settings["units"] if bare.size else "percent", []
    size = (
        float(np.quantile(abs(bare), 0.9, method="lower" if bare.size > 2 else "higher"))
        if typical is None
        else typical
    )
    is_large = size > 0.6 or np.quantile(bare, 0.1, method="higher") < -0.1
    says_decimal = (
        bool(re.search(r"\bdecimal\b|\bas decimals\b|\bin decimals\b", headings))
        and "decimal places" not in headings
    )
    if re.search(r"basis points?|\bbps?\b", headings) and size > 30:
        return "bp", []
    if _PERCENT.search(headings) and not says_decimal and (size > 0.25 or as_typed):
        note = (
            f"{name}: as its headings say, the rates were read as percent, which makes them about "
            f"{size:.2g}%."
        )
        return "percent", [note] if size <= 0.25 else []
    if says_decimal and not is_large:
        return "decimal", []
    # A % in the headings over rates this small may be a spreadsheet's percent format, with decimals under it.
    # With no headings at all, small numbers that are often negative may as well be returns.
    could_be_returns = is_large and size <= 0.25 and typical is not None and not headings.strip()
    if could_be_returns or (not is_large and (size > 0.25 or _PERCENT.search(headings))):
        raise Refusal(
            f"{name}: rates of about {size:.2g} could be percentages ({size:.2g}%) or decimals ({size:.0%}).",
            one_of("units", "percent", "decimal"),
        )
    assumed, reading = (
        ("percent", "in percent (4.5 means 4.5%)") if is_large else ("decimal", "decimals (0.045 means 4.5%)")
    )
    return assumed, [
        f"{name}: from their size, the rates were assumed to be {reading}; units overrides that."
    ]


def to_decimals(values: Floats, signed: Flags, unit: str) -> None:
    """In place, a slice at a time, since the array may be very large."""
    if unit in ("percent", "bp"):
        for start in range(0, len(values), 100_000):
            part = slice(start, start + 100_000)
            values[part] = np.where(
                signed[part], values[part], cells.from_percent(values[part] / (100 if unit == "bp" else 1))
            )


class Basis(NamedTuple):
    name: str
    """par or spot."""
    compounding: str
    """Of spot rates."""
    notes: list[str]

    def annual(self, rates: Floats) -> Floats:
        """Spot rates as annual effective ones. Par yields stay as they are."""
        return convert(rates, FREQUENCIES[self.compounding], 1.0)

    def __str__(self) -> str:
        return "par yields" if self.name == "par" else f"spot rates with {self.compounding} compounding"


def basis(name: str, evidence: Evidence, settings: Settings, otherwise: str) -> Basis:
    said, asked = evidence.basis, settings["basis"]
    if asked == "price":
        return Basis("spot", "annual", [])
    chosen = (said or otherwise) if asked == "auto" else asked
    notes = []
    if said and said != chosen:
        notes.append(
            f"{name}: its headings suggest {said} rates, but they were read as {chosen}, as basis says."
        )
    if not said and asked == "auto" and evidence.hint == "spot" != chosen:
        chosen = "spot"
        notes.append(
            f"{name}: only the file's name says that these are spot rates, and they were read as spot "
            "rates. If they are par yields, set basis to par (--basis par)."
        )
    elif not said and asked == "auto":
        other = "spot" if chosen == "par" else "par"
        hint = f" Its name suggests {other}, so check." * (evidence.hint == other)
        notes.append(
            f"{name} does not say whether its rates are par or spot, so {chosen} was assumed.{hint} If they "
            f"are {other}, set basis to {other} (--basis {other})."
        )
    if chosen == "par":
        if settings["compounding"] != "auto":
            notes.append(
                f"{name}: compounding applies to spot rates only, and these were read as par yields."
            )
        return Basis(chosen, "annual", notes)
    compounding = (
        evidence.compounding or "annual" if settings["compounding"] == "auto" else settings["compounding"]
    )
    return Basis(chosen, compounding, notes)


def reading(source: str, series: str, what: str, basis: str, unit: str, years: Floats) -> str:
    """The one line that says what was read."""
    shortest, longest = maturities.labels([years.min(), years.max()])
    span = shortest if years.size == 1 else f"{years.size} maturities from {shortest} to {longest}"
    named = f"{source}, series '{series}'" if series else source
    return f"Read {named}: {what}, {basis}, {_UNITS.get(unit, 'as decimals')}, {span}."


def taken_as(basis: Basis, unit: str, sheet: str) -> str:
    """What a refusal says had been assumed."""
    source = f", from the sheet {sheet}" if sheet else ""
    return f"It was read as {basis}, {_UNITS.get(unit, 'as decimals')}{source}."

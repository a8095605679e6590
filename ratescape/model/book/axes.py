"""Finds the times or maturities that stand beside a block of cells."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ratescape.base import cells, maturities
from ratescape.base.grid import Area, column_letters

NEAR, REACH = 8, 60  # rows above and columns to the left; past the first, labels must say what they are
UNITS = {"years": 1, "quarters": 4, "months": 12}

_UNIT_WORDS = {
    "months": r"\bmonth(s|ly)?\b|\bmths?\b",
    "quarters": r"\bquarter(s|ly)?\b|\bqtrs?\b",
    "years": r"\by(ea)?rs?\b",
}
_COUNTED = re.compile(r"(year|yr|month|quarter) ?(\d+)")
_CALENDAR = re.compile(r"(?:[fc]y ?'?(\d\d)|(?:[fc]y ?)?((?:19|2[0-3])\d\d)) ?(?:[aefpb]|est)?")
_AGE = re.compile(r"\bages?\b")
_MATURITY = re.compile(r"matur|tenor|\bterms?\b")
_TIME = re.compile(r"\btime\b|\bt\b|projection|\bdate\b|\bperiod\b|\bstep\b")


@dataclass(frozen=True)
class Axis:
    place: str
    heading: str
    form: str
    """number, date, label (as 10Y), counted (as Year 3) or calendar (as 2027E or FY27)."""
    values: Sequence[float]
    """As typed; years for labels, and day numbers for dates."""
    references: Sequence[str]
    unit: str = ""
    """One of UNITS, if the heading or the cells say."""

    def __str__(self) -> str:
        return f"{self.place} ('{self.heading}')" if self.heading else self.place

    @property
    def role(self) -> str:
        """time or maturity, where that is plain."""
        if self.form in ("date", "counted") or self.is_calendar or self.is_age:
            return "time"
        if self.form == "label" or _MATURITY.search(self.heading.lower()):
            return "maturity"
        return "time" if _TIME.search(self.heading.lower()) else ""

    @property
    def is_calendar(self) -> bool:
        return self.form in ("number", "calendar") and self.values[0] > 1900 and self.values[-1] < 2400

    @property
    def is_age(self) -> bool:
        return self.form == "number" and bool(_AGE.search(self.heading.lower().replace("_", " ")))

    @property
    def is_plain(self) -> bool:
        """Whether it says what it is, where any rising numbers could be anything."""
        return bool(self.unit or self.role)

    def agrees_with(self, other: "Axis") -> bool:
        if not (self.unit and other.unit):
            return self.values == other.values
        own, others = ([value / UNITS[each.unit] for value in each.values] for each in (self, other))
        return all(abs(first - second) < 1e-9 for first, second in zip(own, others))


def unit_in(words: str) -> str:
    said = [
        unit for unit, pattern in _UNIT_WORDS.items() if re.search(pattern, words.lower().replace("_", " "))
    ]
    return said[0] if len(said) == 1 else ""


def _parsed(line: Sequence[Any], heading: str) -> tuple[str, list[float], str] | None:
    """The form, values and unit of cells that could be an axis."""
    if all(isinstance(cell, dt.date) for cell in line):
        return "date", [cell.toordinal() for cell in line], ""
    if all(isinstance(cell, float) for cell in line):
        is_round = all(
            abs(cell * 24 - round(cell * 24)) < 0.1 and (cell == 0 or cell > 0.08) for cell in line
        )
        is_age = _AGE.search(heading.lower().replace("_", " "))
        return ("number", list(line), unit_in(heading) or "years" * bool(is_age)) if is_round else None
    texts = [cells.as_text(cell).lower() for cell in line]
    if len(dated := [found for text in texts if (found := _CALENDAR.fullmatch(text))]) == len(line):
        return "calendar", [float(found[2] or f"20{found[1]}") for found in dated], ""
    if len(counted := [found for text in texts if (found := _COUNTED.fullmatch(text))]) == len(line):
        return "counted", [float(found[2]) for found in counted], unit_in(counted[0][1])
    years = [term for text in texts if (term := maturities.from_label(text))]
    return ("label", years, "years") if len(years) == len(line) else None


def axis_at(area: Area, line: Sequence[Any], heading: str, sheet: str = "") -> Axis | None:
    """`sheet` is given if it is not the linked cells' own."""
    parsed = _parsed(line, heading)
    if parsed is None or any(second <= first for first, second in pairwise(parsed[1])):
        return None
    if area.width == 1:
        references = [f"${column_letters(area.left)}{row + 1}" for row in range(area.top, area.bottom)]
    else:
        references = [f"{column_letters(column)}${area.top + 1}" for column in range(area.left, area.right)]
    prefix = area.address(sheet).removesuffix(area.address())
    place = area.address().replace("$", "")
    return Axis(place, heading, parsed[0], parsed[1], [prefix + each for each in references], parsed[2])


def beside(around: Sequence[Sequence[Any]], corner: Area, block: Area, down: bool) -> list[Axis]:
    """The axes that run down the block's left or else along its top, nearest first, leaving out any that
    says the same as a nearer one. `around` are the cells from `corner` to the block's far corner."""
    lines = list(zip(*around)) if down else around
    above, left = block.top - corner.top, block.left - corner.left
    count, start = (left, above) if down else (above, left)
    found: list[Axis] = []
    for at in reversed(range(count)):
        before = list(lines[at][:start])
        while down and before and isinstance(before[-1], float | dt.date):  # its own earlier rows
            before.pop()
        heading = cells.last_words(before[-2:] if down else before)
        area = (
            Area(block.top, corner.left + at, block.height)
            if down
            else Area(corner.top + at, block.left, 1, block.width)
        )
        axis = axis_at(area, lines[at][start:], heading)
        if axis and (axis.is_plain or count - at <= NEAR):
            found.append(axis)
    # A count of periods says when today is, which ages and calendar years do not.
    counts = [
        each
        for each in found
        if each.is_plain and not (each.is_age or each.is_calendar or each.form == "date")
    ]
    best = counts or [each for each in found if each.is_plain] or found
    return [each for at, each in enumerate(best) if not any(each.agrees_with(nearer) for nearer in best[:at])]

"""What a user can say of a link, as in `Model!C8:C157 with holds=zero, compounding=annual`."""

import difflib
import re
from collections.abc import Mapping
from typing import NamedTuple

from ratescape.base.errors import RatescapeError
from ratescape.curves.compounding import FREQUENCIES

SUGGESTED = "suggested"
"""As a value: take whatever Link suggests."""
UNKNOWN = "?"
"""As a value in a printed command: the user has yet to answer."""


class Key(NamedTuple):
    help: str
    values: tuple[str, ...] = ()
    """Empty where the answer is a number, a date or cells."""


_UNITS = ("years", "quarters", "months")
KEYS = {
    "holds": Key(
        "What the cells hold.",
        ("zero", "factors", "earned", "accumulation", "maturity", "curve", "grid", "flat"),
    ),
    "kind": Key("Which rates they are.", ("spot", "par", "forward")),
    "compounding": Key("How the rates are compounded. own: each is its period's own.", (*FREQUENCIES, "own")),
    "units": Key("Whether 4.5% is 0.045 or 4.5.", ("decimal", "percent")),
    "maturity": Key("The maturity that the cells hold, such as 10Y."),
    "at": Key("The years from today to the date of one curve."),
    "times": Key("The cells that hold the times, such as A8:A157."),
    "maturities": Key("The cells that hold the maturities of a grid."),
    "row_labels": Key("The cells that label a grid's rows, be they times or maturities."),
    "column_labels": Key("The cells that label its columns."),
    "today": Key("The date, calendar year or age that is time 0."),
    "margin": Key("A rate a year to add, such as 1.5%."),
    "floor": Key("The lowest rate a year, or none."),
    "time_unit": Key("What the times are counted in.", _UNITS),
    "maturity_unit": Key("What the maturities are counted in.", _UNITS),
    "times_run": Key("Which way the times of a grid run.", ("down", "across")),
    "timing": Key("Where in its period the first factor falls.", ("start", "middle", "end")),
    "rate_set": Key("When in its period each rate is set.", ("start", "end")),
    "first_rate": Key("Whether the rate beside time 0 is earned.", ("used", "unused")),
    "worked_from": Key(
        "For cells that are worked out from other rates: link those, keep the margin, or replace both.",
        ("source", "margin", "replace"),
    ),
    "period": Key("How long a flat rate is for.", _UNITS),
    "stay_flat": Key(
        "The groups of cells that keep the flat rate, by heading, first cell or number; or none."
    ),
    "undated": Key("What the uses of a flat rate that have no date get.", ("level", "flat")),
    "level_years": Key("The term of that level rate, in years."),
    "rows": Key("Whether rows with no times are one period apart, or all start today.", ("later", "same")),
    "begins": Key("Which to believe where the two disagree about the first period.", ("formulas", "labels")),
    "follows": Key("The fund or other series that the cells follow, or rates."),
    "takes": Key("What the cells take of that series.", ("return", "index", "level")),
    "first_value": Key("The date of an index's first value.", ("today", "later")),
    "per": Key("Whether each return is its period's own, or a year's.", ("own", "yearly")),
    "accept": Key("The warnings to go on in spite of: checks, far_off, late_start or past_end."),
}
"""A question that comes up twice in one link has _2 after its key the second time, and so on."""

CELL_KEYS = ("times", "maturities", "row_labels", "column_labels")

_WITH = re.compile(r"(.*?\S)\s+with\s+(\w+\s*=.*)", re.S | re.I)


def split(text: str) -> tuple[str, str]:
    """Returns what stands before `with KEY=VALUE, ...`, and the pairs, which may be empty."""
    found = _WITH.fullmatch(text.strip())
    return (found[1], found[2]) if found else (text.strip(), "")


def pairs_in(text: str) -> dict[str, str]:
    """Reads `KEY=VALUE, KEY=VALUE`. A value may have commas in it."""
    pairs: dict[str, str] = {}
    for item in re.split(r",\s*(?=\w+\s*=)", text.strip().rstrip(",")) if text.strip() else ():
        key, _, value = (part.strip() for part in item.partition("="))
        if not value:
            raise RatescapeError(f"'{item}' has no value. Write it as KEY=VALUE.")
        if key.lower() in pairs:
            raise RatescapeError(f"{key} is given twice. Leave one out.")
        pairs[key.lower()] = value
    return pairs


def meaning_in(text: str) -> dict[str, str]:
    """Reads and checks the pairs of a link."""
    meaning = {}
    for name, value in pairs_in(text).items():
        key = KEYS.get(re.sub(r"_\d+$", "", name))
        if key is None:
            near = difflib.get_close_matches(name, KEYS, 1)
            cure = f"Did you mean {near[0]}?" if near else f"Use {', '.join(KEYS)}."
            raise RatescapeError(f"a link has no key '{name}'. {cure}")
        if key.values and value.lower() not in (*key.values, UNKNOWN):
            raise RatescapeError(
                f"{name} is '{value}'. Use {', '.join(key.values[:-1])} or {key.values[-1]}."
            )
        if value != UNKNOWN:
            meaning[name] = value.lower() if key.values else value
    return meaning


def as_text(meaning: Mapping[str, str]) -> str:
    return ", ".join(f"{key}={value}" for key, value in meaning.items())


def joined(cells: str, meaning: Mapping[str, str]) -> str:
    """The reverse of `split`."""
    return f"{cells} with {as_text(meaning)}" if meaning else cells

"""Maturities as people and central banks write them, and as Ratescape labels them."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

from ratescape.base import cells, limits
from ratescape.base.errors import RatescapeError

DEFAULT = (0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0)

BUSINESS_DAYS = 252
"""In a year."""

PER_YEAR = {
    word: count
    for count, words in {
        1: "y yr yrs year years j jahr jahre jahren jaar a an ans ano anos año años anni anno "
        "år ar lat yıl yil 年",
        12: "m mo mos mon mth mths mnth month months monat monate monaten mois mes meses mesi mese "
        "maand maanden mån mnd mdr ay",
        52: "w wk wks week weeks woche wochen semaine semaines",
        365: "d day days tag tage jour jours",
    }.items()
    for word in words.split()
}
_UNIT = "|".join(sorted(PER_YEAR, key=len, reverse=True))
# A heading may run its unit into one of these, as 2ybond does.
_INSTRUMENT = "bond|bill|note|swap|rate|yield|spot|zero|gov|gilt|bund|treas|ust|cmt"
_AMOUNT = r"\d+(?:[.,]\d+)?"
_TERM = re.compile(
    rf"(?<![\d/])({_AMOUNT})[ _-]?({_UNIT})(?:(?![^\W\d_])|(?={_INSTRUMENT}))(?: ?(\d+) ?m(?:o|onths?)?\b)?"
)
_UNIT_FIRST = re.compile(rf"(y|yr|years?|m|months?)[ _-]?({_AMOUNT})")
# Series codes whose number has no unit after it, with the number of its units in a year.
_SERIES = tuple(
    (re.compile(pattern), per_year)
    for pattern, per_year in (
        (r"^zc(\d{3,4})yr$", 100),  # Bank of Canada
        (r"\bfzc[yfd](\d+)d\b", 100),  # Reserve Bank of Australia, table F17
        (r"riflgfcm(\d\d)", 12),  # Federal Reserve H.15
        (r"riflgfcy(\d\d)", 1),
        (
            r"^(?:dgs|gs|wgs|dfii|sveny|svenpy|svenf|fcmygbag)(\d+)d?$",
            1,
        ),  # FRED, Federal Reserve staff, Australia
        (r"\.r(\d\d)xx\.", 1),  # Bundesbank
        (r"\.r(\d\d5)x\.", 10),
    )
)


def unit_in(heading: object) -> int | None:
    """How many of its units make a year, if a heading such as "Maturity (months)" names one."""
    if re.search(r"(business|working|trading)[ _]days|dias [úu]teis", cells.text(heading).lower()):
        return BUSINESS_DAYS
    words = re.findall(r"[^\W\d_]{3,}", cells.text(heading).lower())
    units = {PER_YEAR[word] for word in words if word in PER_YEAR} & {1, 12, 365}
    return units.pop() if len(units) == 1 else None


@lru_cache(maxsize=4096)
def from_label(label: str) -> float | None:
    """The years in a label that carries its unit, such as 6M, 10 Yr or DGS3MO."""
    words = re.sub(r"^\.(?=\d)", "0.", cells.text(label).lower())  # or .5Y would be read as 5Y
    if words in ("on", "o/n", "overnight"):
        return 1 / 365
    if words in ("sw", "s/w"):  # spot week
        return 1 / 52
    for pattern, per_year in _SERIES:
        if found := pattern.search(words):
            return int(found[1]) / per_year
    if found := _UNIT_FIRST.fullmatch(words):
        return float(found[2].replace(",", ".")) / PER_YEAR[found[1]]
    terms = {
        float(amount.replace(",", ".")) / PER_YEAR[unit] + int(months or 0) / 12
        for amount, unit, months in _TERM.findall(words)
    }
    years = terms.pop() if len(terms) == 1 else None
    return years if years and years <= limits.LONGEST_MATURITY else None


def without_term(label: str) -> str:
    """What a heading says besides its maturity: Gov from Gov_3 yrs."""
    words = cells.text(label)
    rest = re.sub(_TERM.pattern, " ", words, flags=re.IGNORECASE)
    if rest == words and (from_label(words) or cells.is_number(words)):
        rest = re.sub(r"[\d.,]+", " ", words)
    return " ".join(re.findall(r"[^\W_]+", rest))


def is_zero(cell: object) -> bool:
    """Whether a cell says a maturity of nothing, as 0 or 0d does."""
    return cells.number(cell) == 0 or bool(re.fullmatch(rf"0+ ?({_UNIT})", cells.text(cell).lower()))


def parse(cell: object) -> float:
    """The years in a number of years or a label."""
    years = from_label(cell) if isinstance(cell, str) else None
    if years is None:
        years = cells.number(cell)
    if years is None or math.isnan(years) or isinstance(years, cells.Percent):
        what = "a maturity is blank" if cells.is_blank(cell) else f"{cells.shown(cell)} is not a maturity"
        raise RatescapeError(f"{what}. Type a number of years, or a label such as 6M or 10Y.")
    if not 1e-4 <= years <= limits.LONGEST_MATURITY:
        raise RatescapeError(
            f"a maturity of {years:g} years is out of range. Use more than 0 and at most "
            f"{limits.LONGEST_MATURITY}; write months as 360M."
        )
    return years


def snap(years: float) -> float:
    """Take 0.083 to mean one month."""
    months = round(years * 12)
    return months / 12 if months and abs(years - months / 12) < 0.004 else years


def label(years: float) -> str:
    """The heading for a maturity: 3M, 1.5M, 1Y, 18M. `parse` reads it back."""
    for unit, count in (("Y", years), ("M", years * 12), ("W", years * 52), ("D", years * 365)):
        whole = count * 2 if unit == "M" else count
        if abs(whole - round(whole)) < 1e-9:
            return f"{round(count, 1):g}{unit}"
    return f"{years:.12f}".rstrip("0") + "Y"


def labels(maturities: Iterable[float]) -> list[str]:
    return [label(float(years)) for years in maturities]


def check_distinct(maturities: Iterable[float], places: Iterable[str] | None = None) -> None:
    """Refuse a repeated maturity, or more maturities than the limit."""
    years = [round(float(each), 9) for each in maturities]
    if len(years) > limits.MATURITIES:
        raise RatescapeError(f"there are {len(years):,} maturities. Keep at most {limits.MATURITIES}.")
    if len(set(years)) == len(years):
        return
    second = next(index for index, each in enumerate(years) if each in years[:index])
    problem = f"the maturity {label(snap(years[second]))} appears twice"
    if places is not None:
        where = list(places)
        problem = f"{where[second]}: {problem} (also at {where[years.index(years[second])]})"
    raise RatescapeError(f"{problem}. Remove one of them.")

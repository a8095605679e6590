"""Excel's number formats: those of our own tables, and those that a model's outputs bring with them."""

import math
import re

NUMBER_FORMATS = {
    "general": "General",
    "text": "@",
    "percent": "0.00%",
    "rate": "0.000%",
    "share": "0.0%",
    "whole": "#,##0",
    "id": "0",
    "year": "0.00",
    "number": "#,##0.00",
    "decimal": "0.0000",
    "factor": "0.000000",
    "bp": "0.0",
    "maturity": "General",
    "table": "General",
    "date": "yyyy-mm-dd",
}
"""By the name of their style."""

_LITERAL = r'"[^"]*"|\[[^\]]*\]|[\\_*].'
"""A part of a format that is shown as it is, or that sets a colour or a width."""
_DIGITS = r"(?P<whole>[0#?](?:,?[0#?])*)(?:\.(?P<decimals>[0#?]*))?(?P<thousands>,*)"
_MOST_DECIMALS = 8


def pattern_of(style: str) -> str:
    """Returns the number format of a style, which is a key of NUMBER_FORMATS or is a format itself."""
    return NUMBER_FORMATS.get(style, style)


def _without_literals(pattern: str) -> str:
    return re.sub(_LITERAL, "", pattern)


def is_percent(pattern: str) -> bool:
    return "%" in _without_literals(pattern)


def style_of_output(pattern: str) -> str:
    """Returns the cell's own format if that shows every number as a number. A mean would be hidden or
    misread in a format for dates, fractions or words."""
    sections = _without_literals(pattern).split(";")[:2]
    is_for_numbers = all(
        re.search("[0#]", section) and not re.search("[dmyhs/]", section.lower()) for section in sections
    )
    return pattern if is_for_numbers else "number"


def showing(style: str, size: float) -> str:
    """Returns the style, with as many more decimals as a number of that size needs to show two digits.

    Otherwise an output of 0 or 1 would have a mean of 0, and a reserve in millions a standard error of 0.
    """
    pattern = pattern_of(style)
    bare = _without_literals(pattern).split(";")[0]
    digits = re.search(_DIGITS, bare)
    if digits is None or "e" in bare.lower() or not 0 < size < math.inf:
        return style
    shown = size * 100 ** bare.count("%") / 1000 ** len(digits["thousands"])
    decimals = min(1 - math.floor(math.log10(shown)), _MOST_DECIMALS)
    if decimals <= len(digits["decimals"] or ""):
        return style

    def with_decimals(part: re.Match[str]) -> str:
        if part["whole"] is None or "?" in part["whole"]:
            return part[0]
        return f"{part['whole']}.{'0' * decimals}{part['thousands']}"

    return re.sub(f"{_LITERAL}|{_DIGITS}", with_decimals, pattern)


def for_an_axis(style: str) -> str:
    """Returns the style's format without decimals that are 0, since an axis is marked at round numbers."""
    if style == "number":
        return "[>=100]#,##0;[<=-100]-#,##0;General"
    return "0.0%" if style == "percent" else pattern_of(style)

"""TEXT, for the number formats that models use in keys and labels, as Excel shows them in English. Under
other regional settings the stored value differs, and the model goes to the spreadsheet program."""

import datetime as dt
import re
from decimal import ROUND_HALF_UP, Decimal

from ratescape.model.book.values import Declined, Error, Plain
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.frame import Frame
from ratescape.model.calc.functions.dates import date_of
from ratescape.model.calc.kinds import EACH_TEXT, EACH_VALUE

function = Group("Text")

_LITERALS = r"""(?:"[^"]*"|\\.|_.|[ $()+-])*"""
_NUMBER = re.compile(
    rf"(?P<before>{_LITERALS})(?P<grouped>#,#{{0,2}})?#*(?P<whole>0+)(?:\.(?P<places>0+))?(?P<percent>%?)"
    rf"(?P<after>{_LITERALS})"
)
_MONTHS = "January February March April May June July August September October November December"


def _literal(code: str) -> str:
    """An underscore leaves a space in place of the character after it."""
    return re.sub(
        r'"([^"]*)"|\\(.)|_.', lambda found: " " if found[0][0] == "_" else found[1] or found[2] or "", code
    )


def _number(number: float, code: str) -> str | None:
    sections = [_NUMBER.fullmatch(each) for each in code.split(";")]
    has_own_sign = number < 0 and len(sections) > 1
    form = sections[has_own_sign]
    if form is None or None in sections or len(sections) > 2 or abs(number) >= 1e15:
        return None
    places, size = len(form["places"] or ""), Decimal(f"{abs(number):.15g}") * (100 if form["percent"] else 1)
    if places > 10 or (form["grouped"] and len(form["whole"]) > 1):
        return None
    rounded = size.quantize(Decimal(10) ** -places, ROUND_HALF_UP)
    whole, point, fraction = f"{rounded:{',' if form['grouped'] else ''}f}".partition(".")
    sign = "-" if number < 0 and rounded and not has_own_sign else ""
    digits = whole.zfill(len(form["whole"])) + point + fraction + form["percent"]
    return sign + _literal(form["before"]) + digits + _literal(form["after"])


def _date(day: dt.date, code: str) -> str | None:
    month = _MONTHS.split()[day.month - 1]
    parts = {"yyyy": str(day.year), "yy": f"{day:%y}", "mmmm": month, "mmm": month[:3]}
    parts |= {"mm": f"{day.month:02}", "m": str(day.month), "dd": f"{day.day:02}", "d": str(day.day)}
    pieces = re.findall(r"y+|m+|d+|.", code.lower())
    if any(piece.isalpha() and piece not in parts for piece in pieces):
        return None
    return "".join(parts.get(piece, piece) for piece in pieces)


@function("TEXT", [EACH_VALUE, EACH_TEXT], uses_frame=True)
def _text(frame: Frame, value: Plain, code: str) -> Plain:
    if type(value) is Error:
        return value
    value = 0.0 if value is None else value
    if type(value) is not float:
        raise Declined("it gives TEXT something other than a number")
    is_date = re.fullmatch(r"(?i)[ymd][ymd ,/.-]*", code)
    found = _date(date_of(frame, value), code) if is_date else _number(value, code)
    if found is None:
        raise Declined(f'it asks TEXT for the format "{code[:30]}"')
    return found

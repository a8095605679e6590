"""The types a setting can have. Each turns what was typed into a value, and says what it accepts."""

import datetime as dt
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from ratescape.base import cells, dates, limits, maturities
from ratescape.base.errors import RatescapeError
from ratescape.base.types import Floats


@dataclass(frozen=True)
class Kind:
    expects: str
    """Completes the sentence "Use ..."."""
    annotation: Any
    style: str = "general"
    choices: tuple[str, ...] = field(default=())

    @cached_property
    def _adapter(self) -> TypeAdapter[Any]:
        return TypeAdapter(self.annotation)

    def parse(self, raw: object, name: str) -> Any:
        try:
            return self._adapter.validate_python(raw)
        except ValidationError:
            hint = ""
            value = cells.number(raw)
            if self.style == "percent" and value and abs(value) >= 1 and not isinstance(value, cells.Percent):
                hint = f", which would be {value:.0%}"
            raise RatescapeError(f"{name} is {cells.shown(raw)}{hint}. Use {self.expects}.") from None


@dataclass(frozen=True)
class ByMaturity:
    """One number, one for each of a run's maturities, or numbers at named maturities."""

    values: tuple[float, ...]
    years: tuple[float, ...] = ()

    def at(self, wanted: Floats, others: float | None = None) -> Floats:
        """The numbers at `wanted`. Maturities not named get `others`, or else are interpolated."""
        if self.years and others is None:
            return np.interp(wanted, self.years, self.values)
        if self.years:
            named = dict(zip(maturities.labels(self.years), self.values))
            have = maturities.labels(wanted)
            if unknown := [label for label in named if label not in have]:
                raise RatescapeError(f"the scenarios have no {unknown[0]} rate. Use {', '.join(have)}.")
            return np.array([named.get(label, others) for label in have], dtype=float)
        if len(self.values) not in (1, len(wanted)):
            raise RatescapeError(
                f"there are {len(self.values)} numbers for {len(wanted)} maturities. Give one number, one "
                "for each maturity, or pairs such as 1Y=0.2, 30Y=0.1."
            )
        return np.broadcast_to(np.array(self.values), len(wanted))

    def __str__(self) -> str:
        names = [f"{label}=" for label in maturities.labels(self.years)] or [""] * len(self.values)
        return ", ".join(f"{name}{value:.15g}" for name, value in zip(names, self.values))


def _word(raw: object) -> str:
    if isinstance(raw, bool):
        return "yes" if raw else "no"
    word = f"{raw:g}" if isinstance(raw, float) else cells.text(raw).lower()
    return {"true": "yes", "false": "no"}.get(word, word)


def _checked(annotation: Any, convert: Callable[[Any], Any]) -> Any:
    return Annotated[annotation, BeforeValidator(convert)]


def _bounded(low: float, high: float) -> Any:
    return _checked(Annotated[float, Field(ge=low, le=high)], cells.number)


def choice(*words: str) -> Kind:
    expects = f"{', '.join(words[:-1])} or {words[-1]}"
    return Kind(expects, _checked(Literal[words], _word), choices=words)


YES_NO = choice("no", "yes")


def whole(low: int, high: int) -> Kind:
    bounded = Annotated[int, Field(ge=low, le=high)]
    return Kind(f"a whole number from {low:,} to {high:,}", _checked(bounded, cells.whole_number))


def real(low: float, high: float) -> Kind:
    return Kind(f"a number from {low:g} to {high:g}", _bounded(low, high))


def rate(low: float, high: float, *words: str) -> Kind:
    """A rate, or one of `words`."""
    expects = f"a rate from {low * 100:g}% to {high * 100:g}%, written 3.5% or 0.035"
    if not words:
        return Kind(expects, _bounded(low, high), "percent")
    return Kind(
        f"{', '.join(words)} or {expects}", _checked(Literal[words], _word) | _bounded(low, high), "percent"
    )


def reals(low: float, high: float) -> Kind:
    items = Annotated[tuple[_bounded(low, high), ...], Field(min_length=1)]  # type: ignore[misc,valid-type]
    return Kind(f"a number from {low:g} to {high:g}, or a list of them", _checked(items, cells.split_list))


def _whole_numbers(raw: object) -> list[int | None]:
    return [cells.whole_number(item) for item in cells.split_list(raw)]


WHOLE_NUMBERS = Kind("whole numbers with commas between", _checked(tuple[int, ...], _whole_numbers), "text")


def _maturity(raw: object) -> float:
    return maturities.snap(maturities.parse(raw))


def _span(item: object) -> list[float]:
    """One maturity, or a range such as 1Y to 30Y: its two ends, and each whole year between them."""
    ends = (
        re.split(r"(?i)(?<=\S)(?: ?to ?(?=[\d.])| ?\.\. ?| ?- ?(?=\d))", item)
        if isinstance(item, str)
        else [item]
    )
    if len(ends) != 2:
        return [_maturity(item)]
    first, last = sorted(map(_maturity, ends))
    return sorted({first, *map(float, range(math.ceil(first), math.floor(last) + 1)), last})


def _maturities(raw: object) -> tuple[float, ...]:
    items = cells.split_list(raw)
    if len(items) == 1 and re.fullmatch(r"[\d.]+[a-zA-Z]*( [\d.]+[a-zA-Z]*)+", str(items[0])):
        items = items[0].split()
    years = sorted(years for item in items for years in _span(item))
    maturities.check_distinct(years)
    return tuple(years)


MATURITY = Kind("years, or a label such as 6M or 10Y", _checked(float, _maturity), "maturity")
MATURITIES = Kind(
    "maturities with commas between, such as 3M, 6M, 1Y to 30Y",
    _checked(Annotated[tuple[float, ...], Field(min_length=1)], _maturities),
    "maturity",
)


def by_maturity(low: float, high: float) -> Kind:
    def convert(raw: Any) -> ByMaturity:
        items = raw.items() if isinstance(raw, Mapping) else cells.split_list(raw)
        parts: list[Sequence[Any]] = [
            re.split("[=:]", item) if isinstance(item, str) else item if isinstance(item, tuple) else [item]
            for item in items
        ]
        values = [cells.number(part[-1]) for part in parts]
        numbers = [value for value in values if value is not None and low <= value <= high]
        sizes = {len(part) for part in parts}
        if len(numbers) < len(values) or sizes not in ({1}, {2}):
            raise ValueError(raw)
        if sizes == {1}:
            return ByMaturity(tuple(numbers))
        years = [_maturity(part[0]) for part in parts]
        maturities.check_distinct(years)
        return ByMaturity(tuple(value for _, value in sorted(zip(years, numbers))), tuple(sorted(years)))

    expects = f"a number from {low:g} to {high:g}, one for each maturity, or pairs such as 1Y=x, 30Y=y"
    return Kind(expects, _checked(Any, convert))


MACRO = Kind(
    "a macro's plain name, such as RunProjection or Module1.RunProjection",
    _checked(Annotated[str, Field(pattern=r"^\p{L}\w*(\.\p{L}\w*)?$")], cells.as_text),
    "text",
)
TEXT = Kind("any text", _checked(str, cells.as_text), "text")
TABLE = Kind("a table on a sheet, or the name of a file that holds one", Any, "table")


def _date(raw: object) -> dt.date | None:
    """Only a date that reads the same whether the day or the month comes first."""
    readings = {dates.parse(raw, day_first) for day_first in (True, False)} - {None}
    return readings.pop() if len(readings) == 1 else None


DATE = Kind("a date such as 2024-12-31", _checked(dt.date, _date), "date")


def _in_steps(item: object) -> list[float]:
    """As `_span`, which may also have a step of its own, as in 1M to 35Y by 1M."""
    parts = re.fullmatch(r"(?i)(.+?) ?to ?(.+?) ?by ?(.+)", item) if isinstance(item, str) else None
    if parts is None:
        return _span(item)
    first, last, step = map(_maturity, parts.groups())
    count = round((last - first) / step)
    if not 0 < count <= 10 * limits.MATURITIES or abs(first + count * step - last) > 1e-6:
        raise ValueError(item)
    return [maturities.parse(maturities.label(first + place * step)) for place in range(count + 1)]


def _in_order(raw: object) -> tuple[float, ...]:
    years = [years for item in cells.split_list(raw) for years in _in_steps(item)]
    maturities.check_distinct(years)
    return tuple(years)


MATURITIES_IN_ORDER = Kind(
    "maturities in the file's order, such as 6M, 1Y to 10Y, or 1M to 5Y by 1M",
    _checked(Annotated[tuple[float, ...], Field(min_length=1)], _in_order),
    "maturity",
)


def _range(raw: object) -> str:
    words = cells.text(raw).upper().replace("$", "")
    found = re.fullmatch(r"([A-Z]{1,3})([1-9]\d{0,8}):([A-Z]{1,3})([1-9]\d{0,8})", words)
    if not found or int(found[2]) > int(found[4]) or (len(found[1]), found[1]) > (len(found[3]), found[3]):
        raise ValueError(raw)
    return words


RANGE = Kind("cells from top left to bottom right, such as B6:C15", _checked(str, _range), "text")
SWAPTION_ROLES = ("expiry", "term", "volatility")
ROLES = ("scenario", "time", "maturity", "rate", *SWAPTION_ROLES)


def columns_in(words: str) -> dict[str, str]:
    """By role. A name may have commas in it."""
    first, *parts = re.split(rf"(?i)(?:^|[,;])\s*({'|'.join(ROLES)})\s*=", words)
    named = {role.lower(): name.strip() for role, name in zip(parts[::2], parts[1::2])}
    if first or not named or not all(named.values()) or 2 * len(named) < len(parts):
        raise ValueError(words)
    return named


def _columns(raw: Any) -> str:
    words = (
        ",".join(f"{role}={name}" for role, name in raw.items())
        if isinstance(raw, Mapping)
        else cells.text(raw)
    )
    return ",".join(f"{role}={name}" for role, name in columns_in(words).items())


COLUMNS = Kind(
    "any of scenario=NAME, time=NAME, maturity=NAME, rate=NAME; for swaptions, expiry=NAME, term=NAME, "
    "volatility=NAME",
    _checked(str, _columns),
    "text",
)

"""Chooses among the tables and series found in a file. Where several fit, the user chooses."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NoReturn, TypeVar

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid
from ratescape.base.our_sheets import is_our_sheet
from ratescape.base.settings import Settings
from ratescape.files import pointing, prices, seen, workbook
from ratescape.files.cures import Cure, NotThisTable, Refusal

Read = TypeVar("Read")
_MOST_LISTED, _WIDTH = 8, 64


@dataclass(frozen=True)
class Candidate(Generic[Read]):
    sheet: str
    series: str
    about: str
    """Its maturities, and whatever else helps the user to know it."""
    read: Callable[[], Read]
    basis: str | None = None
    kind: str = ""
    """What it holds, if not yields."""
    is_slight: bool = False
    """A lone maturity, or two odd ones, which may be a stray note beside the real table."""

    def __str__(self) -> str:
        names = [
            f"{what} '{name}'" for what, name in (("sheet", self.sheet), ("series", self.series)) if name
        ]
        return f"{', '.join(names) or 'the table'} ({self.about})"


class Several(Refusal):
    """The user must choose. A button offers `choices` in a dialog. Each was found in the file, so choosing
    one reads it or says what is wrong with it."""

    needs_trial = False

    def __init__(self, message: str, choices: Sequence[Candidate] = ()) -> None:
        super().__init__(message)
        self.choices = choices
        names = ({"sheet": each.sheet, "series": each.series} for each in choices)
        self.cures = [Cure({name: value for name, value in each.items() if value}) for each in names]


def _shortened(words: str, width: int) -> str:
    """The end is kept too, since that is often where two names differ."""
    words, half = " ".join(words.split()), (width - 3) // 2
    return words if len(words) <= width else f"{words[:half]}...{words[-half:]}"


def _shared(first: str, second: str) -> int:
    """How many characters they begin with alike."""
    return next((at for at, (one, other) in enumerate(zip(first, second)) if one != other), len(first))


def lines(found: Sequence[Candidate], width: int = _WIDTH) -> list[str]:
    """One for each, short, and no two alike."""
    has_sheets = len({each.sheet for each in found}) > 1 or not any(each.series for each in found)
    made = []
    for each in found:
        sheet = _shortened(each.sheet, 31) * has_sheets
        room = max(width - len(sheet) - 20, 24)
        series = _shortened(each.series, room)
        if alike := [
            other.series
            for other in found
            if other.series != each.series and _shortened(other.series, room) == series
        ]:
            first = max(max(_shared(each.series, other) for other in alike) - room // 3, 0)
            series = f"...{' '.join(each.series[first : first + room - 6].split())}..."
        made.append(str(replace(each, sheet=sheet, series=series, about=_shortened(each.about, 30))))
    return [
        f"{line} #{made[: at + 1].count(line)}" if made.count(line) > 1 else line
        for at, line in enumerate(made)
    ]


def named_sheets(grids: Sequence[Grid], settings: Settings) -> list[Grid]:
    """A sheet's exact name wins over a part of another's."""
    wanted = (settings["sheet"] or "").lower()
    named = [grid for grid in grids if wanted and grid.sheet.lower() == wanted]
    return named or [grid for grid in grids if wanted and _holds(grid.sheet, wanted)]


def refuse(error: RatescapeError) -> NoReturn:
    raise error


def found_in(
    grids: Iterable[Grid], search: Callable[[Grid], Iterable[Candidate[Read]]], settings: Settings
) -> list[Candidate[Read]]:
    """On the sheets that are named, or else on those that show."""
    every = list(grids)
    named = named_sheets(every, settings)
    searched = named or [grid for grid in every if not grid.is_hidden or is_our_sheet(grid.sheet)]
    found: list[Candidate[Read]] = []
    refusals: list[tuple[Grid, NotThisTable]] = []
    for grid in pointing.within_range(searched, settings):
        try:
            own = list(_named_apart(list(search(grid))))
        except NotThisTable as refusal:
            refusals.append((grid, refusal))
            continue
        fault = workbook.uncalculated_in(grid)
        found += [replace(each, read=partial(refuse, fault)) if fault else each for each in own]
    if found:
        return found
    if not refusals:
        raise NotThisTable("The workbook has no worksheet to read. Choose another file.")
    for fault in filter(None, (workbook.uncalculated_in(grid) for grid, _ in refusals)):
        raise fault
    hidden = [grid.sheet for grid in every if grid.is_hidden and not named]
    raise seen.nothing_read(refusals, hidden, settings)


def _holds(name: str, wanted: str) -> bool:
    """Three dots stand for what a list has left out."""
    return bool(re.search(".*".join(map(re.escape, wanted.split("..."))), " ".join(name.lower().split())))


def _named_apart(found: Sequence[Candidate[Read]]) -> Iterator[Candidate[Read]]:
    counts = Counter(each.series.lower() for each in found)
    for number, each in enumerate(found, 1):
        is_clear = counts[each.series.lower()] == 1 and (each.series or len(found) == 1)
        yield each if is_clear else replace(each, series=f"{each.series} #{number}".strip())


def _several(problem: str, found: Sequence[Candidate]) -> Several:
    sheets = Counter(each.sheet for each in found)
    flags = {"sheet": len(sheets) > 1, "series": any(each.series for each in found)}
    names = [name for name, helps in flags.items() if helps] or ["sheet", "series"]
    listed = lines(found[:_MOST_LISTED])
    more = len(found) - len(listed)
    if more and len(sheets) > 1:
        listed = [f"sheet '{sheet}' ({count} series)" for sheet, count in sheets.most_common(_MOST_LISTED)]
        more, names = len(sheets) - len(listed), ["sheet"]
    how, rest = " and ".join(f"--{name}" for name in names), f"; and {more} more" * bool(more)
    return Several(
        f"{problem}: {'; '.join(listed)}{rest}. Choose with {how}, or on RS Setup under Reading files. Part "
        "of a name will do.",
        found,
    )


def _matching(found: list[Candidate[Read]], field: str, wanted: str) -> list[Candidate[Read]]:
    names = [cells.text(getattr(each, field)).lower() for each in found]
    exact = [each for each, name in zip(found, names) if name == wanted.lower()]
    return exact or [each for each, name in zip(found, names) if _holds(name, wanted.lower())]


def choose(source: str, everything: list[Candidate[Read]], settings: Settings) -> Candidate[Read]:
    found = everything
    for field in ("sheet", "series"):
        if settings[field] and (field == "series" or any(each.sheet for each in found)):
            offered = [each for each in everything if not each.kind] or everything
            if not (found := _matching(found, field, settings[field])):
                raise _several(f"{source} has no {field} '{settings[field]}' with rates. It has", offered)
    yields = [each for each in found if not each.kind]
    if not yields and settings["basis"] != "auto":
        yields = found
    if not yields:
        are_prices = found[0].kind in ("prices", "discount factors")
        raise Refusal(
            f"{source}: by its headings or its name, {found[0]} holds {found[0].kind}, which are not par "
            "yields or spot rates.",
            [prices.CURE]
            if are_prices
            else [Cure({"basis": each}, "if the label is wrong") for each in ("par", "spot")],
            "Otherwise use a table of yields.",
        )
    yields = [each for each in yields if not each.is_slight] or yields
    if settings["basis"] == "price":
        yields = [each for each in found if each.kind in ("prices", "discount factors")] or yields
    if any(each.basis == settings["basis"] for each in yields):
        yields = [each for each in yields if each.basis in (settings["basis"], None)]
    if len(yields) > 1:
        raise _several(f"{source} can be read in {len(yields)} ways", yields)
    return yields[0]

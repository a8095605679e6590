"""Finds the headings of a long table of scenarios, with the user's help where they are foreign."""

import re
from dataclasses import replace
from itertools import islice

from ratescape.base import cells, dates, maturities
from ratescape.base.grid import Grid, Row, column_letters
from ratescape.base.settings import Settings
from ratescape.files import evidence, headings, pointing
from ratescape.files.cures import Cure, NotThisTable, Unclear
from ratescape.files.scenarios.header import Header

_TITLE_ROWS = 60
_MEANINGS = {"scenario": "tells the scenarios apart", "time": "is the time", "rate": "holds the rates"}


class NoHeadings(Unclear):
    """It is a block of one rate, with the scenarios down and the dates across, or the other way round."""


def _one_rate(problem: str) -> NoHeadings:
    words = "if it holds one rate, with a row or a column for each scenario, give that rate's maturity"
    return NoHeadings(
        problem,
        [pointing.give_maturities(1)._replace(words=words)],
        "A table of several rates needs a row of headings with scenario, year and the maturities.",
        f"{problem} If it holds one rate, with a row or a column for each scenario, type that rate's "
        "maturity: a number, and then M for months or Y for years.",
    )


def _numbers_the_rows(column: Row) -> bool:
    numbers = [cells.whole_number(cell) for cell in column]
    return None not in numbers and not {0, 1}.isdisjoint(numbers)


def _is_one_rate(header: Header, body: list[Row]) -> bool:
    """Whether the columns after the time start alike, or their headings only count, as path1 and path2 do."""
    columns = list(zip(*body))
    if not columns or any(map(_numbers_the_rows, columns[1:])):
        return False  # it is a long table, whose scenarios and dates both have a column
    starts = [cells.number(cell) for cell in body[0][1:] if not cells.is_blank(cell)]
    if header.roles == {"time": 0} and not header.rates and len(starts) > len(set(starts)) == 1:
        return True
    names = [cells.as_text(cell) for cell in header.cells[1:] if not cells.is_blank(cell)]
    is_counting = all(
        re.search(r"\d", name) and not headings.labelled(name) and not dates.is_date(name) for name in names
    )
    return len(names) > 1 and is_counting and len({re.sub(r"[\d.]+", "", name) for name in names}) == 1


def _named(row: Row, wanted: dict[str, str], left: int) -> tuple[dict[str, int], list[int]] | None:
    """Each role's column, and the rates' if several were named. None unless this row has them all."""
    found = {role: pointing.columns_called(row, name, left) for role, name in wanted.items()}
    every = [at for own in found.values() for at in own]
    rates = found.pop("rate") if len(found.get("rate", ())) > 1 else []
    if len(set(every)) < len(every) or any(len(own) != 1 for own in found.values()):
        return None
    return {role: own[0] for role, own in found.items()}, rates


def _numeric(header: Header, below: Row) -> list[int]:
    taken = [at for role, at in header.roles.items() if role not in ("maturity", "rate")]
    return [
        at for at, cell in enumerate(below[: len(header.cells)]) if at not in taken and cells.is_number(cell)
    ]


def _families(header: Header, columns: list[int]) -> list[list[int]]:
    """The columns whose headings differ only in their numbers."""
    found: dict[str, list[int]] = {}
    for at in columns:
        found.setdefault(re.sub(r"[\d.]+", "", cells.as_text(header.cells[at])), []).append(at)
    return [own for own in found.values() if len(own) > 1]


def _also(role: str, name: str, settings: Settings) -> Cure:
    earlier = f"{settings['columns']}," if settings["columns"] else ""
    return Cure({"columns": f"{earlier}{role}={name}"})


def _with_maturities(header: Header, below: Row, grid: Grid, settings: Settings) -> Header:
    labels, every = maturities.labels(settings["file_maturities"]), _numeric(header, below)
    roles = {role: at for role, at in header.roles.items() if role not in ("maturity", "rate")}
    fitting = [own for own in _families(header, every) if len(own) == len(labels)]
    options = [header.rates, every, *(fitting if len(fitting) == 1 else ())]
    if not (columns := next((own for own in options if len(own) == len(labels)), [])):
        spans = fitting or [every[at : at + len(labels)] for at in range(len(every) - len(labels) + 1)]
        names = (
            ",".join(cells.as_text(header.cells[at]) or column_letters(grid.left + at) for at in own)
            for own in spans
        )
        raise Unclear(
            f"{grid.place(header.top, 0)}: {len(labels)} maturities were given for the {len(every)} columns "
            "of numbers.",
            [*(_also("rate", name, settings) for name in names), pointing.give_maturities(len(every) or 1)],
            question="Which columns hold the rates?",
        )
    row = [dict(zip(columns, labels)).get(at, cell) for at, cell in enumerate(header.cells)]
    said = " ".join(maturities.without_term(cells.as_text(header.cells[at])) for at in columns[:1])
    return replace(header, cells=row, roles=roles, rates=columns, titles=f"{header.titles}\n{said}".strip())


def _columns_for(header: Header, below: Row, role: str, settings: Settings) -> list[Cure]:
    """A column of dates can only be the time."""
    dated = [
        at
        for at, cell in enumerate(below)
        if role != "time" and isinstance(cell, str) and not cells.is_number(cell) and dates.is_date(cell)
    ]
    taken = {*header.roles.values(), *dated}
    spare = [cells.as_text(cell) for at, cell in enumerate(header.cells) if at not in taken]
    return [_also(role, name, settings) for name in spare if name and not headings.labelled(name)]


def _refusal(grid: Grid, header: Header, body: list[Row], settings: Settings) -> NotThisTable:
    """`body` is the first rows of numbers under the headings."""
    below = body[0] if body else ()
    missing = [role for role in ("scenario", "time") if role not in header.roles]
    if missing and _is_one_rate(header, body) and not settings["columns"]:
        return _one_rate(f"{grid.place(header.top, 0)}: no heading names a maturity.")
    if "maturity" in map(headings.word, header.cells) or "maturity=" in (settings["columns"] or ""):
        missing.append("rate")
    for role in missing:
        return Unclear(
            f"{grid.place(header.top, 0)}: no scenario table was found, since no heading says which column "
            f"{_MEANINGS[role]}.",
            _columns_for(header, below, role, settings),
            question=f"Which column {_MEANINGS[role]}?",
        )
    unnamed = [header.cells[at] for at in header.rates]
    if "rate" not in header.roles and header.unread:
        unnamed = header.unread
    names = cells.listed(map(cells.shown, unnamed))
    every = _numeric(header, below)
    return pointing.no_maturities(
        f"{grid.place(header.top, 0)}: the table has scenarios and times, but {names} names no maturity.",
        [len(header.rates), *map(len, _families(header, every)), len(every)],
        _columns_for(header, below, "maturity", settings),
        [
            _also("rate", cells.as_text(header.cells[at]), settings)._replace(
                words="and then give its maturity"
            )
            for at in every
            if every[1:]
        ],
    )


def _is_data(row: Row, roles: dict[str, int]) -> bool:
    return any(
        cells.is_number(row[at]) or dates.is_date(row[at]) for role, at in roles.items() if role != "rate"
    )


def header_of(grid: Grid, settings: Settings) -> Header:
    rows = list(islice(grid.rows, _TITLE_ROWS + 1))
    wanted = pointing.named_columns(settings)
    titles: list[str] = []
    nearest = None
    for line, row in enumerate(rows[:_TITLE_ROWS]):
        found, top = _named(row, wanted, grid.left), line
        if found and _is_data(row, found[0]):
            if nearest:
                break
            row, top = [f"column {column_letters(grid.left + at)}" for at in range(len(row))], line - 1
        below = next((each for each in rows[top + 1 :] if any(map(cells.is_number, each))), ())
        if found is not None and sum(not cells.is_blank(cell) for cell in row) > 1:
            given, several = found
            header = replace(
                Header.of(row, top, given), titles="\n".join(filter(None, titles)), sheet=grid.sheet
            )
            if several:
                roles = {role: at for role, at in header.roles.items() if at not in several}
                header = replace(header, rates=several, roles=roles)
            if header.has_axes and "maturity" not in header.roles and settings["file_maturities"] and below:
                header = _with_maturities(header, below, grid, settings)
            has_maturities = "maturity" in header.roles or header.rates != [given.get("rate")]
            has_maturities |= bool(header.rates and headings.labelled(header.cells[header.rates[0]]))
            has_maturities &= all(
                headings.labelled(header.cells[at]) or cells.is_number(header.cells[at]) for at in several
            )
            if header.has_axes and header.rates and has_maturities:
                time = below[header.roles["time"]] if header.roles["time"] < len(below) else None
                return replace(header, is_dated=dates.is_date(time))
            is_words = (
                sum(isinstance(cell, str) and not cells.is_number(cell) and bool(cell) for cell in row) > 1
            )
            if is_words and (nearest is None or len(header.roles) > len(nearest.roles)):
                nearest = header
        titles.append(" ".join(evidence.text_of(row[:50]).splitlines()))
    if nearest:
        body = [row for row in rows[nearest.top + 1 :] if any(map(cells.is_number, row))]
        raise _refusal(grid, nearest, body, settings)
    if wanted:
        first = next((row for row in rows if sum(not cells.is_blank(cell) for cell in row) > 1), ())
        raise NotThisTable(
            f"{grid.name}: no row of headings has {cells.listed(map(cells.shown, wanted.values()))} as "
            f"different columns. Name some of {cells.listed(map(cells.shown, first), 12)} in --columns."
        )
    problem = f"{grid.name}: no scenario table was found."
    if sum(sum(map(cells.is_number, row)) > 1 for row in rows) < 1:
        raise NotThisTable(
            f"{problem} It needs a row of headings with scenario (or trial or path), year (or month or "
            "time), and maturities such as 3M, 1Y and 30Y."
        )
    raise _one_rate(problem)

"""Splits a sheet into its tables: those under one another, and those side by side."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from ratescape.base import cells, dates
from ratescape.base.grid import Grid, Row
from ratescape.files import evidence
from ratescape.files.cures import NotThisTable
from ratescape.files.curves.layout import is_title, layouts
from ratescape.files.headings import MATURITY_WORD, labelled, word

_SAMPLE = 500


def tables_in(grid: Grid) -> list[Grid]:
    whole = replace(grid, rows=_without_what_follows(list(grid.rows)))
    starts = [0, *_later_starts(list(whole.rows))]
    starts += [starts[-1] + at for at in _titled_start(list(whole.rows)[starts[-1] :])]
    parts = [whole.part(*rows) for rows in pairwise([*starts, None])] if starts[1:] else [whole]  # type: ignore[arg-type]
    return [each for part in parts for table in _side_by_side(part) for each in _by_name(table)]


def _by_name(grid: Grid) -> list[Grid]:
    """Undated curves under one row of headings, with a column that names the curve of each row."""
    heading, *body = list(grid.rows) or [()]
    terms = [at for at, cell in enumerate(heading) if MATURITY_WORD.match(word(cell))]
    body = [row for row in body if not all(map(cells.is_blank, row))] if len(body) < _SAMPLE else []
    if not terms or not body or any(len(row) < len(heading) or any(map(dates.is_date, row)) for row in body):
        return [grid]
    for at in range(len(heading)) if len({row[terms[0]] for row in body}) < len(body) else ():
        names = [row[at] for row in body]
        is_text = all(word(name) and not cells.is_number(name) and not labelled(name) for name in names)
        if is_text and len({(row[at], row[terms[0]]) for row in body}) == len(body):
            return [_called(grid, at, name) for name in dict.fromkeys(names)]
    return [grid]


def _called(grid: Grid, column: int, name: str) -> Grid:
    rows = list(grid.rows)
    lines = [0, *(line for line, row in enumerate(rows[1:], 1) if len(row) > column and row[column] == name)]
    own = [[None if at == column else cell for at, cell in enumerate(rows[line])] for line in lines]
    own[0] = [
        cell if cell is None or MATURITY_WORD.match(word(cell)) else f"{name} {cell}" for cell in own[0]
    ]
    return replace(grid, rows=own, place=lambda row, at: grid.place(lines[min(row, len(lines) - 1)], at))


def _without_what_follows(rows: list[Row]) -> list[Row]:
    """A curve that runs down ends at an empty row, if nothing after that is a rate with a maturity or a
    date."""

    def is_quote(row: Row) -> bool:
        filled = [cell for cell in row if not cells.is_blank(cell)]
        return len(filled) > 1 and bool(labelled(filled[0]) or cells.is_number(filled[0])) and _is_data(row)

    last = next((at for at in reversed(range(len(rows))) if _is_data(rows[at])), 0)
    after = rows[last + 1 :]
    if (
        last
        and after
        and is_quote(rows[last])
        and is_quote(rows[last - 1])
        and all(map(cells.is_blank, after[0]))
    ):
        first = next((cell for row in after for cell in row if not cells.is_blank(cell)), None)
        if not (labelled(first) or cells.is_number(first) or dates.is_date(first)):
            return rows[: last + 1]
    return rows


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row[:40] if cell is not None and cell != ""]
    if len(filled) < 2 or MATURITY_WORD.match(word(filled[0])) or not any(map(cells.is_number, filled[1:])):
        return False
    if cells.is_blank(row[0]) and all(map(dates.is_year, filled)):
        return False  # a heading of years, over one of months
    if cells.is_number(filled[0]) or labelled(filled[0]) or dates.is_date(filled[0]):
        return True
    return len({value for value in map(cells.number, filled) if value and value % 0.25 > 0}) > 1


def _is_heading(row: Row) -> bool:
    filled = [cell for cell in row if not cells.is_blank(cell)]
    named = len(filled) > 1 and any(MATURITY_WORD.match(word(cell)) and len(cell) < 30 for cell in filled)
    return named or len(set(map(labelled, filled)) - {None}) > 1


def _later_starts(rows: list[Row]) -> Iterator[int]:
    """Where headings come again between rows of rates. The same ones, as on a new page, start nothing."""
    runs = [(is_data, list(run)) for is_data, run in groupby(range(len(rows)), lambda at: _is_data(rows[at]))]
    seen: set[str] = set()
    for place, (is_data, run) in enumerate(runs[:-1]):
        if is_data:
            continue
        lines = {evidence.text_of(rows[at]) for at in run if not any(map(dates.is_date, rows[at][:1]))} - {""}
        is_new = any(_is_heading(rows[at]) for at in run) and not lines <= seen
        if place and (is_new or any(evidence.other_kind(line) for line in lines - seen if len(line) < 60)):
            yield run[0]
            seen = set()
        seen |= lines


def _titled_start(rows: list[Row]) -> list[int]:
    """A title that names a basis, after an empty row, with a block of other figures above it."""
    for at, row in enumerate(rows[:_SAMPLE]):
        is_apart = at > 2 and all(map(cells.is_blank, rows[at - 1])) and is_title(row)
        if is_apart and evidence.Evidence(evidence.text_of(row)).basis:
            sides = (
                sum(any(map(cells.is_number, each)) for each in part)
                for part in (rows[:at], rows[at:_SAMPLE])
            )
            return [at] * (min(sides) > 1)
    return []


def _side_by_side(grid: Grid) -> list[Grid]:
    """An empty column parts two tables only if each has its own maturities or its own dates."""
    columns = list(grid.part(0, _SAMPLE, 0, _SAMPLE).transposed().rows)
    filled = groupby(range(len(columns)), lambda at: not all(map(cells.is_blank, columns[at])))
    spans = [list(run) for is_filled, run in filled if is_filled]
    if len(spans) < 2:
        return [grid]
    starts = [span[0] for span in spans if _stands_alone(grid.part(0, _SAMPLE, span[0], span[-1] + 1))]
    if len(starts) < 2 or starts[0] != spans[0][0]:
        return [grid]
    return [grid.part(0, None, left, right) for left, right in pairwise([*starts, None])]  # type: ignore[arg-type]


def _stands_alone(strip: Grid) -> bool:
    rows = list(strip.rows)
    try:
        is_down = layouts(strip)[0].name != "maturities across"
    except NotThisTable:
        return False
    first = [row[0] for row in rows if row]
    has_own_axis = any(word(cell) in ("time", "t") or dates.is_date(cell) for cell in first)
    return is_down or has_own_axis

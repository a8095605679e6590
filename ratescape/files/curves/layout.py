"""Turns each layout of curves into one: maturities across a row of headings, and a curve in each row
under it."""

import re
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

from ratescape.base import cells, dates, limits, maturities
from ratescape.base.grid import Grid, Row
from ratescape.files import evidence, pointing
from ratescape.files.cures import Cure, NotThisTable
from ratescape.files.curves import long_table
from ratescape.files.headings import MATURITY_WORD, are_round, is_round, labelled, too_many_cells, word

_TITLE_ROWS = 60
_SAMPLE = 500


class _Header(NamedTuple):
    """A row that could hold the maturities. The fields are the evidence for it, the weightiest first."""

    has_dated_curves: bool
    has_labels: bool
    maturities: int
    labelled: int
    named: bool
    row: int

    @property
    def evidence(self) -> tuple[int, ...]:
        return self[:-1]


class Layout(NamedTuple):
    name: str
    grid: Grid
    """With the maturities across."""
    top: int
    """The row that holds them."""
    titles: list[Row]
    """Rows that the turning of the table would scatter among its series."""


def layouts(grid: Grid) -> list[Layout]:
    """The layouts with the most evidence. There are two only for a block of bare numbers that reads either
    way."""
    rows = _without_maturity_dates(list(grid.rows))
    grid = replace(grid, rows=rows)
    if pivoted := long_table.pivot(grid, rows):
        return [Layout("long", *pivoted, [])]
    corner = grid.part(0, _SAMPLE, 0, _SAMPLE)
    columns = list(corner.transposed().rows)
    if any(
        {"year", "month"} <= set(map(word, row)) for row in rows[:_TITLE_ROWS]
    ):  # together they are a date
        columns = [[] if {"year", "month"} & set(map(word, column)) else column for column in columns]
    across, left, right = (_header(each) for each in (list(corner.rows), columns, columns[::-1]))
    best = max((each.evidence for each in (across, left, right) if each), default=None)
    if best is None:
        raise _no_maturities(grid, rows)
    found = []
    if across and across.evidence == best:
        found.append(Layout("maturities across", grid, across.row, []))
    is_bare = not best[3] and not best[4] and best[2] > 1
    if left and left.evidence == best and (not found or is_bare):
        found.append(_turned(grid, rows, left.row, None))
    if right and not found:
        found.append(_turned(grid, rows, right.row, len(columns) - 1))
    return found


def _without_maturity_dates(rows: list[Row]) -> list[Row]:
    """A column of the dates on which each maturity falls would pass for the dates of as many curves."""
    sample = rows[:_SAMPLE]
    width = min(max(map(len, sample), default=0), 12)
    days = {
        at: [
            (len(row) > at and dates.parse(row[at], False)) or (len(row) > at and dates.parse(row[at], True))
            for row in sample
        ]
        for at in range(width)
    }
    for when, term in permutations(range(width), 2):
        pairs = [(day, row[term]) for day, row in zip(days[when], sample) if day and term < len(row)]
        pairs = [pair for pair in pairs if not maturities.is_zero(pair[1])]
        if (
            len(pairs) < 3
            or not (years := [labelled(cell) or cells.number(cell) for _, cell in pairs])
            or not all(each and each <= limits.LONGEST_MATURITY for each in years)
        ):
            continue
        starts = [day.toordinal() / 365.25 - float(each or 0) for (day, _), each in zip(pairs, years)]
        starts = [start + 100 * (start < max(starts) - 99) for start in starts]  # 3-Jun-55 was read as 1955
        span = max(map(float, filter(None, years))) - min(map(float, filter(None, years)))
        if span > 1 and max(starts) - min(starts) < min(span / 8, 0.95):
            return [[None if at == when else cell for at, cell in enumerate(row)] for row in rows]
    return rows


def _turned(grid: Grid, rows: list[Row], column: int, last: int | None) -> Layout:
    """With `last`, the maturities run down the right-hand side, and that is the last column."""
    skipped = 0
    while skipped < len(rows) - 1 and is_title(rows[skipped]) and not _heads_a_column(rows, skipped):
        skipped += 1
    turned = grid.part(skipped, None).transposed()
    if last is None:
        _check_widths(grid, rows, column)
        return Layout("maturities down", turned, column, rows[:skipped])
    flipped = list(turned.rows)[last::-1]
    last = len(flipped) - 1
    mirrored = replace(turned, rows=flipped, place=lambda row, at: turned.place(last - row, at))
    return Layout("maturities down", mirrored, column, rows[:skipped])


def is_title(row: Row) -> bool:
    """Whether it says one thing at most, which is no number."""
    said = {cells.text(cell) for cell in row if not cells.is_blank(cell)}
    return len(said) <= 1 and not any(cells.is_number(cell) or dates.is_date(cell) for cell in said)


def _heads_a_column(rows: list[Row], index: int) -> bool:
    has_words = any(not cells.is_blank(cell) for cell in rows[index])
    return any(MATURITY_WORD.match(word(cell)) and len(cell) < 30 for cell in rows[index]) or (
        has_words and len(cells.text(rows[index][0])) < 8 and bool(labelled(rows[index][0]))
    )


def _no_maturities(grid: Grid, rows: list[Row]) -> NotThisTable:
    numeric = [at for at, row in enumerate(rows[:_TITLE_ROWS]) if any(map(cells.is_number, row))]
    fractional = [at for at in numeric if any((cells.number(cell) or 0) % 1 > 0 for cell in rows[at])]
    first = next(iter(fractional or numeric), None)
    if first is None:
        return NotThisTable(
            f"{grid.name}: no maturities with rates were found. Put maturities such as 6M, 1Y and 10Y in a "
            "row or a column, with the rates under or beside them."
        )
    rates = [at for at, cell in enumerate(rows[first]) if cells.is_number(cell) and not dates.is_date(cell)]
    rates = [
        at
        for at in rates
        if not (first and evidence.other_kind(evidence.text_of(rows[first - 1][at : at + 1])))
    ]
    if len(rates) < 2 and sum(map(_is_dated_curve, rows[:_TITLE_ROWS])) > 1:
        return pointing.no_maturities(
            f"{grid.name}: the rates have dates, and no maturities in years. If the maturities are those "
            "dates, they need a valuation date: add a column of terms counted from it, such as 6M and 10Y.",
            [1],
        )
    over = [rows[first - 1][at] for at in rates if first and at < len(rows[first - 1])]
    said = [
        cell
        for cell in (
            over if len(rates) > 1 and not all(map(dates.is_year, over)) else [rows[first][0], *over]
        )
        if word(cell) and not cells.is_number(cell)
    ]
    said.sort(key=lambda cell: not re.search(r"\d", cell))
    quoted = f": a heading such as {cells.shown(said[0])} names no maturity" if said else ""
    return pointing.no_maturities(
        f"{grid.name}: no maturities with rates were found{quoted}.",
        pointing.counts_of_rates(rows),
        _pairs(rows[first - 1], rows[first:]) if first else (),
    )


def _pairs(heading: Row, body: list[Row]) -> list[Cure]:
    """Of a rising column that may hold the maturities, and another that may hold the rates."""
    body = [row for row in body[:_SAMPLE] if len(row) >= len(heading)]
    columns = {cells.text(cell): [row[at] for row in body] for at, cell in enumerate(heading) if word(cell)}
    values = {
        name: [cells.number(cell) or 0.0 for cell in own]
        for name, own in columns.items()
        if len(own) > 2 and all(map(cells.is_number, own))
    }
    terms = [name for name, own in values.items() if own == sorted(set(own)) and all(map(is_round, own[1:]))]
    return [
        Cure({"columns": f"maturity={term},rate={name}"})
        for term in terms
        for name in values
        if name not in terms and not any(map(dates.is_date, body[0]))
    ]


def _is_dated_curve(row: Row) -> bool:
    days = [cell for cell in row[:20] if dates.is_date(cell)]
    return bool(days) and any(cells.is_number(cell) and cell not in days for cell in row)


def _is_under_headings(row: Row, above: Row) -> bool:
    """Whether the row's numbers have different words over them, of which one names the maturity."""
    words = [
        word(over) for cell, over in zip(row, above) if cells.is_number(cell) and not cells.is_number(over)
    ]
    is_all_headed = len(set(words) - {""}) == sum(map(cells.is_number, row)) > 1
    return is_all_headed and any(map(MATURITY_WORD.match, words))


def _header(rows: list[Row]) -> _Header | None:
    found: list[_Header] = []
    seen_numbers = False
    last_with_rates = max(
        (index for index, row in enumerate(rows) if any(map(cells.is_number, row))), default=0
    )
    last_dated = max(
        (index for index, row in enumerate(rows[: 2 * _TITLE_ROWS]) if _is_dated_curve(row)), default=0
    )
    for index, row in enumerate(rows[: min(_TITLE_ROWS, last_with_rates)]):
        labels = len(set(map(labelled, row)) - {None})
        numbers = [cell for cell in row if cells.is_number(cell)]
        if len(numbers) > 2 and cells.number(numbers[0]) == 0:  # a timeline that starts at 0
            numbers = numbers[1:]
        named = any(MATURITY_WORD.match(word(cell)) for cell in row)
        varied = len(set(map(cells.number, numbers))) > 1
        dated = sum(map(dates.is_date, row))
        if dated and varied and any(each.maturities > 1 for each in found):
            break  # the curves have begun
        bare = (named or (not seen_numbers and not dated and are_round(numbers))) and (
            varied or named or labels > 0
        )
        if index and not named and _is_under_headings(row, rows[index - 1]):
            bare = False
        if labels or (bare and not all(map(dates.is_year, numbers))):
            found.append(
                _Header(index < last_dated, labels > 1, labels + len(numbers) * bare, labels, named, index)
            )
        seen_numbers |= varied or dated > 1
    return max(found, default=None)


def _check_widths(grid: Grid, rows: list[Row], column: int) -> None:
    """With maturities down, a row with more numbers than the headings have columns was split at a
    decimal comma."""
    heading = next(
        (row for row in rows if len(row) > max(column, 1) and MATURITY_WORD.match(word(row[column]))), None
    )
    for index, row in enumerate(rows):
        if heading and any(map(cells.is_number, row[len(heading) :])):
            raise too_many_cells(grid, index, row, len(heading))

"""A long table, with a date, a maturity and a rate in each row, as one row for each date and series."""

from dataclasses import dataclass, replace
from typing import Any

from ratescape.base import cells, maturities
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid, Row
from ratescape.files import evidence, pointing
from ratescape.files.cures import Refusal
from ratescape.files.headings import MATURITY_WORD, RATE_WORD, date_column, labelled, too_many_cells, word

_TITLE_ROWS, _SAMPLE = 60, 200
_A_CURVE_A_ROW = "if each row is instead a whole curve, give the maturities of its rates in order"


@dataclass(frozen=True)
class _Columns:
    top: int
    when: int
    term: int
    values: list[int]
    others: list[int]


def pivot(grid: Grid, rows: list[Row]) -> tuple[Grid, int] | None:
    """The wide table and its row of headings, if this is a long one."""
    for top in range(min(len(rows), _TITLE_ROWS)):
        if columns := _columns(rows, top):
            return _by_date(grid, rows, columns), top
    return None


def _columns(rows: list[Row], top: int) -> _Columns | None:
    heading = rows[top]
    if sum(not cells.is_blank(cell) for cell in heading) < 2 or any(map(cells.is_number, heading)):
        return None
    body = [row for row in rows[top + 1 : top + _SAMPLE] if len(row) >= len(heading)]
    if not body or sum(bool(labelled(cell)) for cell in heading) > 1:
        return None
    words = dict(enumerate(map(word, heading)))
    named = [at for at, each in words.items() if MATURITY_WORD.match(each) and each not in ("year", "month")]
    first = body[:20]
    terms = [at for at in words if sum(bool(labelled(row[at])) for row in first) > len(first) / 2]
    terms = [at for at in named if at in terms or any(cells.is_number(row[at]) for row in first)] + terms
    if not terms:
        return None
    rest = [at for at in words if at not in terms]
    numeric = [at for at in rest if any(cells.is_number(row[at]) for row in body)]
    if any(not words[at] for at in numeric) and not any(map(cells.is_number, body[0])):
        return None  # these headings span those of the next row
    values = [at for at in numeric if RATE_WORD.search(words[at]) or evidence.other_kind(words[at])]
    when = date_column(body, [at for at in rest if at not in values])
    values = values or [at for at in numeric if at != when and words[at]]
    if when is None or not values:
        return None
    days, spans = ({cells.text(row[at]) for row in body} for at in (when, terms[0]))
    if len(days) == len(spans) == len(body) > 1:  # each maturity beside the date on which it falls
        return None
    return _Columns(top, when, terms[0], values, [at for at in rest if at != when and at not in values])


def _lines(grid: Grid, rows: list[Row], columns: _Columns) -> list[int]:
    lines, width = [], len(rows[columns.top])
    for index, row in enumerate(rows[columns.top + 1 :], columns.top + 1):
        is_short = len(row) <= max(columns.when, columns.term, *columns.values)
        if is_short or (cells.is_blank(row[columns.term]) and not cells.is_number(row[columns.values[0]])):
            if any(map(cells.is_number, row)):
                count = next(iter(pointing.counts_of_rates(rows)), 0) if len(columns.values) > 2 else 0
                raise Refusal(
                    f"{grid.place(index, 0)}: the row lacks a date, a maturity or a rate. Complete it or "
                    "remove it.",
                    [pointing.give_maturities(count)._replace(words=_A_CURVE_A_ROW)] if count else [],
                )
        elif any(map(cells.is_number, row[width:])):
            raise too_many_cells(grid, index, row, width)
        else:
            lines.append(index)
    return lines


def _cell(row: Row, at: int) -> Any:
    cell = row[at] if at < len(row) else None
    return cells.text(cell) if isinstance(cell, str) else cell


def _naming_columns(body: list[Row], columns: _Columns) -> list[int]:
    """Those of text that tell apart rows of one date and maturity, or that name a row's kind of rate."""
    keys = [(_cell(row, columns.when), _cell(row, columns.term)) for row in body]
    naming = []
    for at in columns.others:
        texts = [cells.as_text(_cell(row, at)) for row in body]
        distinct = set(texts)
        if any(cells.is_number(each) and "." in each for each in distinct):
            continue
        longer = list(zip(keys, texts))
        is_telling = len(distinct) < 5 and any(
            (evidence.other_kind(each) or evidence.Evidence(each).basis) and not maturities.from_label(each)
            for each in distinct
        )
        if is_telling or len(set(longer)) > len(set(keys)):
            naming.append(at)
            keys = longer
    return naming


def _by_date(grid: Grid, rows: list[Row], columns: _Columns) -> Grid:
    top, when, term = columns.top, columns.when, columns.term
    lines = _lines(grid, rows, columns)
    naming = _naming_columns([rows[line] for line in lines], columns)
    curves: dict[tuple[Any, str], dict[Any, int]] = {}
    terms: dict[Any, int] = {}
    for line in lines:
        row = rows[line]
        key = (_cell(row, when), " ".join(cells.as_text(_cell(row, at)) for at in naming))
        terms.setdefault(_cell(row, term), line)
        if (earlier := curves.setdefault(key, {}).setdefault(_cell(row, term), line)) != line:
            raise RatescapeError(
                f"{grid.place(line, term)}: this date and maturity are also at {grid.place(earlier, term)}. "
                "Keep one curve for each date."
            )
    sources = [(key, value) for value in columns.values for key in curves]
    wide = []
    for (day, name), value in sources:
        own = curves[day, name]
        series = f"{name} {cells.text(rows[top][value])}".strip()
        wide.append([day, series, *(rows[own[each]][value] if each in own else None for each in terms)])
    spans = [None, None, *terms]

    def place(row: int, column: int) -> str:
        if row <= top:
            return grid.place(terms.get(spans[column], top), term)
        key, value = sources[row - top - 1]
        first = next(iter(curves[key].values()))
        return grid.place(curves[key].get(spans[column], first), value if column else when)

    heading = [f"maturity {cells.text(rows[top][term])}", None, *terms]
    return replace(grid, rows=[*rows[:top], heading, *wide], place=place)

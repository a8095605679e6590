"""What the user says of a table outranks any word in it: its cells, its columns and its maturities."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from ratescape.base import cells, dates, kinds, limits, maturities
from ratescape.base.grid import Area, Grid, Row, areas_of, column_letters
from ratescape.base.settings import Settings
from ratescape.files import evidence, headings
from ratescape.files.cures import HOW_WRITTEN, Cure, NotThisTable, Unclear

POINT = "name its cells with --range"
_LONGEST_LIST = 12


def give_maturities(count: int) -> Cure:
    """Returns the cure in which the user gives that many maturities."""
    if count == 1:
        words, placeholder = "give the maturity of its rates", "MATURITY"
    elif count <= _LONGEST_LIST:
        words, placeholder = (
            f"give the {count} maturities of its rates in order and with commas between",
            "LIST",
        )
    else:
        words = (
            f"give the first and last of its {count} maturities and the step between them, or else list them"
        )
        placeholder = "FIRST to LAST by STEP"
    unit = "Y" if count <= 30 else "M"
    for_the_trial = "10Y" if count == 1 else ",".join(f"{number}{unit}" for number in range(1, count + 1))
    return Cure({"file_maturities": for_the_trial}, words, "file_maturities", placeholder)


def no_maturities(
    problem: str, counts: Iterable[int], first: Iterable[Cure] = (), last: Iterable[Cure] = ()
) -> Unclear:
    """`counts` are how many there may be, likeliest first. The other cures are tried before and after
    those."""
    return Unclear(
        problem,
        [*first, *(give_maturities(count) for count in counts if 0 < count <= limits.MATURITIES), *last],
        "A heading can give a maturity too.",
        f"{problem} Type the maturities of the rates in order, with commas between, or as FIRST to LAST by "
        f"STEP. {HOW_WRITTEN}",
    )


def named_columns(settings: Settings, of_swaptions: bool = False) -> dict[str, str]:
    named = kinds.columns_in(settings["columns"]) if settings.peek("columns") else {}
    return {role: name for role, name in named.items() if (role in kinds.SWAPTION_ROLES) == of_swaptions}


def columns_called(row: Row, name: str, left: int) -> list[int]:
    """By heading, or else by letter. Several may be a list, or D:F. Empty unless `row` has them all."""
    known = {column_letters(left + at).lower(): at for at in range(len(row))}
    known |= {cells.as_text(cell).lower(): at for at, cell in reversed(list(enumerate(row)))}
    if name.lower() in known:
        return [known[name.lower()]]
    found: list[int] = []
    for part in cells.split_list(name.lower()):
        ends = [part] if part in known else part.split(":")
        if not all(end.strip() in known for end in ends):
            return []
        found += range(known[ends[0].strip()], known[ends[-1].strip()] + 1)
    return found


def is_pointed_at(settings: Settings) -> bool:
    return bool(
        settings.peek("range") or settings.peek("file_maturities") or named_columns(settings.for_show())
    )


@dataclass(frozen=True)
class _Within:
    rows: Iterable[Row]
    area: Area

    def __iter__(self) -> Iterator[Row]:
        for row in islice(self.rows, self.area.top, self.area.bottom):
            yield list(row[self.area.left : self.area.right])


def within_range(grids: Iterable[Grid], settings: Settings) -> Iterator[Grid]:
    """In a text file a column's letter counts its cells, as when Excel opens it."""
    area = settings["range"] and areas_of("range", f"=Sheet!{settings['range']}")[0].area
    for grid in grids:
        if not area:
            yield grid
            continue
        yield replace(
            grid,
            rows=_Within(grid.rows, area),
            place=lambda row, column, whole=grid: whole.place(area.top + row, area.left + column),  # type: ignore[misc]
            about=min(grid.about, area.height),
            left=grid.left + area.left,
            top=grid.top + area.top,
        )


def rows_left_out(grid: Grid) -> list[str]:
    """Returns a note for each end of the user's range at which the table's rows of numbers go on."""
    if not isinstance(grid.rows, _Within):
        return []
    area, notes = grid.rows.area, []
    edges = {area.top - 1, area.top, area.bottom - 1, area.bottom}
    rates = {
        line: [_is_rate(cell) for cell in row[area.left : area.right]]
        for line, row in enumerate(islice(grid.rows.rows, area.bottom + 1))
        if line in edges
    }
    for side, inside, outside in (("above", area.top, area.top - 1), ("below", area.bottom - 1, area.bottom)):
        if any(rates.get(inside, ())) and rates.get(outside) == rates[inside]:
            notes.append(
                f"{grid.name}: the table goes on {side} the range, from row {outside + 1:,}. Those rows "
                "were not read."
            )
    return notes


def _is_rate(cell: object) -> bool:
    return cells.is_number(cell) and not dates.is_date(cell) and not dates.is_year(cell)


def _is_a_scale(line: Row) -> bool:
    """Whether it numbers the rates, and is none of them."""
    values = [cells.number(cell) or 0.0 for cell in line]
    return all(not value or headings.is_round(value) for value in values) and values == sorted(set(values))


def _without_date_parts(rows: list[Row]) -> list[Row]:
    """A column of months or days beside one of calendar years holds no rates."""
    for top, row in enumerate(rows[:60]):
        words = [headings.word(cell) for cell in row]
        if {"year", "month"} <= set(words) and len(row) > 2:
            parts = {at for at, word in enumerate(words) if word in ("month", "day")}
            body = [
                [None if at in parts else cell for at, cell in enumerate(each)] for each in rows[top + 1 :]
            ]
            return [*rows[: top + 1], *body]
    return rows


def _lines_of_rates(rows: list[Row]) -> list[int]:
    """Returns the rows that hold numbers. Whole numbers in a section of their own above the rest are no
    rates."""
    lines = [line for line, row in enumerate(rows) if any(map(_is_rate, row))]
    first = next((line for line in lines if any((cells.number(cell) or 0) % 1 > 0 for cell in rows[line])), 0)
    breaks = [line for line in range(first) if line not in lines and any(map(headings.word, rows[line]))]
    return [line for line in lines if line > max(breaks, default=-1)]


def counts_of_rates(rows: list[Row]) -> list[int]:
    """How many maturities a block of bare rates may have: its columns, or its rows."""
    rows = _without_date_parts(rows)
    lines = [rows[line] for line in _lines_of_rates(rows)]
    across = len({at for row in lines for at, cell in enumerate(row) if _is_rate(cell)})
    is_dated = any(map(dates.is_date, lines[0])) if lines else False
    if lines and any(sum(map(dates.is_year, row)) == across > 1 for row in rows[:60]):
        return [len(lines)]  # each column is a year's curve
    counts = [across, len(lines)] if is_dated or across > 2 or len(lines) == 1 else [len(lines), across]
    # Without dates, one row or column of rates is a curve, and not as many curves of one point.
    least = 1 if is_dated or max(counts) == 1 else 2
    return [count for count in counts if least <= count <= limits.MATURITIES]


def with_columns(grid: Grid, settings: Settings) -> Grid:
    """A table of curves with only the columns of numbers that the user has named."""
    named = named_columns(settings)
    if "rate" not in named or "scenario" in named:
        return grid
    rows = list(grid.rows)
    for top, row in enumerate(rows[:60]):
        found = {role: columns_called(row, name, grid.left) for role, name in named.items()}
        if not all(found.values()) or sum(not cells.is_blank(cell) for cell in row) < 2:
            continue
        kept = {at for own in found.values() for at in own}
        are_yields = not any(evidence.other_kind(cells.text(row[at])) for at in found["rate"])
        for at, cell in enumerate(row):
            if (
                are_yields
                and settings["basis"] != "price"
                and evidence.other_kind(cells.text(cell)) == "discount factors"
            ):
                kept.add(at)  # as evidence of the maturities' unit, and of the rates' compounding
            is_term = "maturity" not in named and headings.MATURITY_WORD.match(headings.word(cell))
            if is_term or not any(
                map(_is_rate, (each[at] for each in rows[top + 1 : top + 200] if at < len(each)))
            ):
                kept.add(at)
        body = [[cell if at in kept else None for at, cell in enumerate(each)] for each in rows[top:]]
        for at in found.get("maturity", ()):
            if cells.is_number(body[0][at]) or headings.labelled(body[0][at]):
                break  # the table has no headings
            body[0][at] = f"maturity {cells.text(body[0][at])}"
        return replace(grid, rows=[*rows[:top], *body])
    if settings.place("columns").startswith("RS "):  # it was typed there for a table of scenarios
        return grid
    raise NotThisTable(
        f"{grid.name}: no row of headings has {cells.listed(map(cells.shown, named.values()))}. Name the "
        "columns by their headings or their letters in --columns."
    )


def with_maturities(grid: Grid, settings: Settings) -> Grid:
    """A table of curves with the user's maturities across its top, and any dates down its side."""
    labels = maturities.labels(settings["file_maturities"])
    whole = replace(grid, rows=_without_date_parts(list(grid.rows)))
    for own in (whole, whole.transposed()):
        rows = list(own.rows)
        lines = _lines_of_rates(rows)
        columns = sorted({at for line in lines for at, cell in enumerate(rows[line]) if _is_rate(cell)})
        table = [[rows[line][at] if at < len(rows[line]) else None for at in columns] for line in lines]
        if len(columns) != len(labels):
            continue
        if len(table) > 1 and len(labels) > 1 and _is_a_scale(table[0]):
            lines, table = lines[1:], table[1:]
        when = headings.date_column([rows[line] for line in lines], range(len(rows[lines[0]])))
        if when is None and len(table) == len(labels) > 1:
            continue  # it could run either way
        side = [rows[line][when if when is not None else 0] for line in lines]
        names = [None if when is None and (columns[0] == 0 or _is_rate(cell)) else cell for cell in side]
        titles = [
            [" ".join(cells.text(cell) for cell in row if isinstance(cell, str))[:150]]
            for row in rows[: lines[0]]
        ]
        titles = [[maturities.without_term(title[0])] for title in titles[-3:]]

        def place(
            row: int,
            column: int,
            own: Grid = own,
            top: int = len(titles) + 1,
            lines: list[int] = lines,
            columns: list[int] = columns,
        ) -> str:
            return own.place(lines[max(row - top, 0)], columns[max(column - 1, 0)])

        body = [[name, *row] for name, row in zip(names, table)]
        return replace(own, rows=[*titles, ["maturity", *labels], *body], place=place)
    raise Unclear(
        f"{grid.name}: {len(labels)} maturities were given, and the rates are not a block with that many "
        "across or down.",
        map(give_maturities, counts_of_rates(list(grid.rows))),
        "If some of the numbers are not rates, name the columns of rates with --columns rate=FIRST:LAST, or "
        f"{POINT}.",
    )

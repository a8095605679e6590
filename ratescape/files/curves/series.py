"""Finds every series in a table of curves, with the words that say what each one is."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ratescape.base import cells, maturities
from ratescape.base.grid import Row
from ratescape.files import evidence, headings
from ratescape.files.curves.layout import Layout, is_title
from ratescape.files.curves.table import CurveTable
from ratescape.files.evidence import Evidence


@dataclass(frozen=True)
class Series:
    table: CurveTable
    name: str
    lines: list[int]
    columns: list[int]
    top: int
    """The row of headings that gives its maturities."""
    evidence: Evidence
    kind: str
    """What it holds, if not yields."""
    notes: list[str]

    @property
    def headings(self) -> list[Any]:
        return [self.table.cell(self.top, column) for column in self.columns]


class _Headings:
    """The rows above a table's rates: those that head its columns, and titles."""

    def __init__(self, table: CurveTable, first_line: int, titles: list[Row]) -> None:
        self.table, self.titles = table, list(titles)
        self.rows: dict[int, list[Any]] = {}
        self.keys: dict[str, str] = {}
        """What a list of series above the table says of each heading."""
        names = {cells.text(cell) for cell in table.header if isinstance(cell, str)} - {""}
        for line, row in enumerate(table.rows[:first_line]):
            filled = [at for at in table.terms if not cells.is_blank(table.cell(line, at))]
            if line != table.top and row and cells.text(row[0]) in names - {cells.text(table.header[0])}:
                self.keys[cells.text(row[0])] = evidence.text_of(row[1:])
            elif line == table.top or (len(filled) > len(table.terms) / 2 and not is_title(row)):
                self.rows[line] = [table.cell(line, at) for at in range(len(table.header))]
            elif len(filled) > 1 and len(row) >= filled[-1] and self._spans(line, first_line):
                self.rows[line] = self._spread(line)
            else:
                self.titles.append(row)

    def _spans(self, line: int, first_line: int) -> bool:
        """Whether each of its few cells stands over a run of maturities, as merged cells do."""
        starts_with_them = not cells.is_blank(self.table.cell(line, self.table.terms[0]))
        return starts_with_them and first_line - line <= 3 and not is_title(self.table.rows[line])

    def _spread(self, line: int) -> list[Any]:
        spread, last = [], None
        for at in range(len(self.table.header)):
            last = last if cells.is_blank(self.table.cell(line, at)) else self.table.cell(line, at)
            spread.append(last)
        return spread

    def over(self, column: int) -> str:
        key = self.keys.get(cells.text(self.table.header[column]), "")
        return evidence.text_of([*(row[column] for row in self.rows.values()), key])

    def title_text(self) -> str:
        corners = [[row[at] for at in self.table.others if at < len(row)][:1] for row in self.rows.values()]
        lines = (" ".join(evidence.text_of(row[:50]).splitlines()) for row in [*self.titles, *corners])
        return "\n".join(filter(None, lines))

    def maturity_rows(self, columns: list[int]) -> list[int]:
        """The table's own, and any other that gives its columns different maturities."""
        own = [headings.labelled(self.table.header[at]) for at in columns]
        found = {tuple(own): self.table.top}
        for line in self.rows:
            said = [headings.labelled(self.table.cell(line, at)) for at in columns]
            differs = any(
                first and second and abs(first / second - 1) > 0.03 for first, second in zip(own, said)
            )
            if differs and all(said) and len(set(said)) >= len(set(own)):
                found.setdefault(tuple(said), line)
        return list(found.values())


def _row_groups(table: CurveTable, lines: list[int], many: bool) -> dict[str, list[int]]:
    """The rows of each series. With `many`, undated rows of yields are curves of one series."""
    names = {line: table.row_name(line) for line in lines}
    groups: dict[str, list[int]] = {}
    if table.when is not None:
        has_repeats = len({str(table.cell(line, table.when)) for line in lines}) < len(lines)
        distinct = set(names.values())
        are_series = (
            len(distinct) == 1
            or (has_repeats and not table.parts and len(distinct) < len(lines))
            or (has_repeats and not table.parts and all(distinct))
        )
        for line, name in names.items():
            groups.setdefault(name if are_series or evidence.other_kind(name) else "", []).append(line)
        return groups
    names = {
        line: name for line, name in names.items() if not headings.MATURITY_WORD.match(name.lower())
    } or names
    yields = [line for line, name in names.items() if not evidence.other_kind(name)]
    rated = [line for line in yields if headings.RATE_WORD.search(names[line].lower())]
    if len(rated) == 1 < len(yields) and all(names.values()):
        table.notes.append(f"{table.grid.name}: only the series '{names[rated[0]]}' is headed as rates.")
        return {names[rated[0]]: rated}
    if many and len(yields) > 1:
        return {"": yields}
    for line, name in names.items():
        is_clear = len(names) == 1 or (name and name not in groups)
        groups[name if is_clear else f"{name} at {table.grid.place(line, table.terms[0])}".strip()] = [line]
    return groups


def _column_groups(above: _Headings, columns: list[int]) -> dict[str, list[int]]:
    terms = [
        headings.labelled(above.table.header[at]) or cells.number(above.table.header[at]) for at in columns
    ]
    groups = evidence.by_series(terms, [[row[at] for at in columns] for row in above.rows.values()])
    named = {name: [columns[place] for place in places] for name, places in groups.items()}
    # The Federal Reserve staff's file derives its par yields from the spot rates beside them.
    return {"SVENY": named["SVENY"]} if named.keys() == {"SVENY", "SVENPY"} else named


def series_in(layout: Layout, file: str, many: bool) -> Iterator[Series]:
    table = CurveTable(layout.grid, list(layout.grid.rows), layout.top)
    every_line = table.data_lines
    above = _Headings(table, every_line[0], layout.titles)
    columns = table.rate_columns(every_line)
    kinds = {at: evidence.other_kind(above.over(at)) for at in columns}
    kinds |= {at: "a maturity of 0" for at in columns if maturities.is_zero(table.header[at])}
    yields = [at for at in columns if not kinds[at]]
    left_out = []
    for kind in dict.fromkeys(filter(None, kinds.values())):
        names = cells.listed(cells.shown(table.header[at]) for at in columns if kinds[at] == kind)
        left_out.append(f"{table.grid.name}: left out, as {kind}: {names}.")
    counts = [cells.number(table.header[at]) for at in columns]
    if (
        counts == list(range(len(counts)))
        and len(counts) > 2
        and all(cells.number(cell) is not None for cell in table.header)
    ):
        left_out.append(
            f"{table.grid.name}: the rates are numbered from 0 under no heading. The numbers were taken as "
            "years, and the first rate was left out. If the first rate is the 1-year rate, every rate is a "
            f"year out: give the {len(counts)} maturities with --file-maturities."
        )
    column_groups = _column_groups(above, yields) if yields else {"": columns}
    titles = above.title_text()
    for row_name, lines in _row_groups(table, every_line, many).items():
        for column_name, own in column_groups.items():
            words = Evidence("\n".join([row_name, *map(above.over, own)]), titles, table.grid.sheet, file)
            kind = kinds[own[0]] or evidence.other_kind(row_name) or words.kind
            tops = above.maturity_rows(own)
            for top in tops:
                source = f"maturities at {table.grid.place(top, own[0])}" if len(tops) > 1 else ""
                name = " ".join(filter(None, [row_name, column_name, source]))
                yield Series(table, name, lines, own, top, words, kind, left_out)

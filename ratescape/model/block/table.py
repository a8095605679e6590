"""A table of policies as people save it: under a title, with blank lines, a total and footnotes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from ratescape.base import cells, limits
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid
from ratescape.files import opening
from ratescape.jobs.inputs import Source, is_path

_HEADING_LINES = 60
_TOTAL = re.compile(r"(grand |sub-?)?totals?\b.*|sum:?|average:?")


def heading_key(heading: object) -> str:
    """Headings that differ only in case, spaces or punctuation are one."""
    return re.sub(r"[\W_]+", "", cells.text(heading))


def _keys(row: Iterable[object]) -> list[str]:
    return [heading_key(cell).lower() for cell in row]


@dataclass(frozen=True)
class PolicyTable:
    grid: Grid
    heading_line: int
    headings: Sequence[str]

    def column_of(self, heading: str) -> int:
        exact = [at for at, each in enumerate(self.headings) if each == heading]
        found = exact or [at for at, key in enumerate(_keys(self.headings)) if key == _keys([heading])[0]]
        if len(found) > 1:
            raise RatescapeError(
                f"{self.grid.place(self.heading_line, found[1])}: two columns are headed {heading}. Give "
                "them different headings."
            )
        return found[0]

    def lines(self, columns: Sequence[int]) -> tuple[list[int], list[Sequence[Any]], list[str]]:
        """Returns the lines that are policies, their rows, and a note on each other line that is not blank.
        `columns` are those that the model needs."""
        lines, rows, notes, footnotes = list[int](), list[Sequence[Any]](), list[str](), list[int]()
        width, heading_keys = len(self.headings), _keys(self.headings)
        for line, row in islice(enumerate(self.grid.rows), self.heading_line + 1, None):
            filled = [
                at
                for at, cell in enumerate(row)
                if cell is not None and (type(cell) is not str or cell.strip())
            ]
            if not filled:
                continue
            first, place = row[filled[0]], self.grid.place(line, filled[0])
            is_text = isinstance(first, str) and not cells.is_number(first)
            if (
                is_text
                and _TOTAL.fullmatch(first.strip().lower())
                and (len(filled) < width or filled[0] not in columns)
            ):
                notes.append(f"{place} ('{cells.text(first)}') is not a policy, and was left out.")
            elif is_text and len(filled) == 1 and width > 1:
                footnotes.append(line)
            elif (
                is_text
                and first.strip() == self.headings[min(filled[0], width - 1)]
                and _keys(row[:width]) == heading_keys
            ):
                continue  # the headings again, as on each page of a report
            elif footnotes:
                raise RatescapeError(
                    f"{self.grid.place(footnotes[0], 0)}: this line has only one cell, and more policies "
                    "follow it. Complete it or delete it."
                )
            elif filled[-1] >= width and self.grid.place(0, 0).endswith("line 1, column 1"):
                raise RatescapeError(
                    f"{self.grid.place(line, filled[-1])}: this line has more cells than there are "
                    "headings. Look for a comma in a number or a name, and put that cell in quotes."
                )
            else:
                lines.append(line)
                rows.append(row if len(row) >= width else [*row, *[None] * (width - len(row))])
                if len(rows) > limits.POLICIES:
                    raise RatescapeError(
                        f"{self.grid.name}: a block has at most {limits.POLICIES:,} policies. Split it."
                    )
        if footnotes:
            notes.append(
                f"{self.grid.place(footnotes[0], 0)} and any lines after it are notes, and were left out."
            )
        if not rows:
            raise RatescapeError(
                f"{self.grid.name}: there are no policies under its headings. Check the file."
            )
        return lines, rows, notes


def _table_in(grid: Grid, wanted: Sequence[str]) -> PolicyTable | None:
    """The headings are the line that has most of those wanted; or else the widest line of text, and the first
    of those."""
    best, best_score, keys = None, (0, 0), set(_keys(wanted))
    for line, row in enumerate(islice(grid.rows, _HEADING_LINES)):
        texts = [cell for cell in row if isinstance(cell, str) and cell.strip() and not cells.is_number(cell)]
        score = len(keys.intersection(_keys(row))), len(texts)
        if texts and score > best_score:
            best, best_score = PolicyTable(grid, line, [cells.as_text(cell).strip() for cell in row]), score
    return best


def _missing(table: PolicyTable, wanted: Sequence[str]) -> list[str]:
    return [heading for heading in wanted if _keys([heading])[0] not in _keys(table.headings)]


def tables_in(grids: Sequence[Grid], wanted: Sequence[str]) -> list[PolicyTable]:
    """Returns each sheet's table that has all the wanted headings. Raises if there is none."""
    tables = [table for grid in grids if (table := _table_in(grid, wanted))]
    if not tables:
        raise RatescapeError(f"{grids[0].name}: no headings were found. Put a heading over each column.")
    if whole := [table for table in tables if not _missing(table, wanted)]:
        return whole
    nearest = min(tables, key=lambda table: len(_missing(table, wanted)))
    if not list(islice(nearest.grid.rows, 1, 2)):  # one line is too little to tell what separates its cells
        raise RatescapeError(
            f"{nearest.grid.name} has only one line. It needs headings, and rows under them."
        )
    raise RatescapeError(
        f"{nearest.grid.name} has no column headed {_missing(nearest, wanted)[0]}. Use one of these: "
        f"{cells.listed(list(filter(None, nearest.headings)), 30)}."
    )


def grids_of(source: Source, sheet: str) -> list[Grid]:
    """Returns the sheets that may hold the policies."""
    if not is_path(source):
        return [opening.frame_grid(source, "The table")]
    grids = list(opening.grids(Path(source), limits.WORKBOOK_BYTES))
    if not sheet:
        return [grid for grid in grids if not grid.is_hidden] or grids
    if chosen := [grid for grid in grids if grid.sheet.lower() == sheet.lower()]:
        return chosen
    names = cells.listed([grid.sheet for grid in grids if grid.sheet])
    raise RatescapeError(
        f"{Path(source).name} has no sheet '{sheet}'. "
        + (f"Use one of these: {names}." if names else "Leave that out.")
    )

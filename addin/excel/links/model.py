"""The user's own sheets, as Link reads and changes them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from addin.excel.live import LiveBook, Page, grouped
from addin.excel.live_checks import check_open
from addin.excel.steps import Step
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, areas_of
from ratescape.links.references import Cell, ExcelTable, Formulas

_MOST_CELLS = 5_000_000  # of a model, to be read whole
_CELLS_A_STEP = 100_000

Place = tuple[str, Area]


@dataclass(frozen=True)
class LiveModel:
    live: LiveBook

    def read(self, sheet: str, area: Area) -> list[list[Any]]:
        return self.live.read(sheet, area)

    def shows_percent(self, sheet: str, cell: Area) -> bool:
        return self.live.shows_percent(sheet, cell)

    @cached_property
    def pages(self) -> list[Page]:
        ours = {
            areas_of(name, formula)[0][0]
            for name, formula in self.live.formulas.items()
            if name.startswith("rs_area_") and "#REF!" not in formula
        }
        return [page for page in self.live.survey.pages.values() if page.name not in ours]

    @property
    def is_too_large(self) -> bool:
        return sum(page.used.height * page.used.width for page in self.pages) > _MOST_CELLS

    @cached_property
    def tables(self) -> list[ExcelTable]:
        return [
            ExcelTable(name, sheet, areas_of(name, f"=Sheet!{body}")[0][1], headings.splitlines())
            for name, sheet, body, headings in grouped(self.live.do(["tables"])[0], 4)
        ]

    @cached_property
    def formulas(self) -> Formulas:
        """None are read of a model that is too large."""
        names = {
            name.lower().replace("'", ""): formula
            for name, formula in grouped(self.live.do(["all names"])[0], 2)
        }
        return Formulas({} if self.is_too_large else self.texts(), names, self.tables)

    def texts(self) -> dict[Cell, str]:
        parts = [(page.name, part) for page in self.pages for part in page.used.bands(_CELLS_A_STEP)]
        answers = self.live.do(*(["formulas", sheet, part.address()] for sheet, part in parts))
        return {
            Cell(sheet, part.top + int(row) - 1, part.left + int(column) - 1): text
            for (sheet, part), answer in zip(parts, answers)
            for row, column, text in grouped(answer, 3)
        }

    def values(self, wanted: Iterable[Cell], *first: Step) -> dict[Cell, Any]:
        """Once the steps `first` have been taken, and Excel has calculated."""
        by_sheet = defaultdict(list)
        for cell in wanted:
            by_sheet[cell.sheet].append(cell)
        self.live.do(*first, ["calculate"])
        found: dict[Cell, Any] = {}
        for sheet, own in by_sheet.items():
            rows, columns = [cell.row for cell in own], [cell.column for cell in own]
            area = Area(min(rows), min(columns), max(rows) - min(rows) + 1, max(columns) - min(columns) + 1)
            table = self.live.read(sheet, area, with_dates=False)
            found |= {cell: table[cell.row - area.top][cell.column - area.left] for cell in own}
        return found

    def check_free(self, places: Sequence[Place]) -> None:
        for sheet in {sheet for sheet, _ in places}:
            check_open(self.live.page(sheet))
        answers = self.live.do(*(["obstacle", sheet, area.address()] for sheet, area in places))
        for (sheet, _), obstacle in zip(places, answers):
            if obstacle:
                raise RatescapeError(
                    f"{sheet}!{obstacle[0].replace('$', '')} is {obstacle[1]}, so it cannot take a link. "
                    "Make it an ordinary cell, or select others."
                )


def cells_in(sheet: str, area: Area) -> list[Cell]:
    return [
        Cell(sheet, row, column)
        for row in range(area.top, area.bottom)
        for column in range(area.left, area.right)
    ]


def blocks(wanted: Iterable[Cell]) -> list[Place]:
    """Runs down a column, and then those side by side joined."""
    runs: list[Place] = []
    for sheet, column, row in sorted((cell.sheet, cell.column, cell.row) for cell in wanted):
        if runs and (runs[-1][0], runs[-1][1].left, runs[-1][1].bottom) == (sheet, column, row):
            runs[-1] = sheet, runs[-1][1]._replace(height=runs[-1][1].height + 1)
        else:
            runs.append((sheet, Area(row, column)))
    by_edge: dict[tuple[str, int, int, int], Area] = {}
    for sheet, run in runs:
        before = by_edge.pop((sheet, run.top, run.height, run.left), None)
        by_edge[sheet, run.top, run.height, run.right] = (
            before._replace(width=before.width + 1) if before else run
        )
    return [(key[0], area) for key, area in by_edge.items()]


def entering(fields: Mapping[Cell, str]) -> list[Step]:
    return [
        ["enter", sheet, area.address(), *(fields[cell] for cell in cells_in(sheet, area))]
        for sheet, area in blocks(fields)
    ]


def contents(live: LiveBook, sheet: str, block: Area) -> list[str]:
    """Each cell's formula, or its tagged value with every bit of a number."""
    (fields,) = live.do(["contents", sheet, block.address()])
    # One more column, since a single cell does not come back as rows.
    rows = live.steps.excel.values(live.name, sheet, block._replace(width=block.width + 1).address())
    exact = [cell for row in rows for cell in list(row)[: block.width]]
    if len(exact) != len(fields[1:]):
        return fields[1:]
    return [
        f"n{number!r}"
        if field[:1] == "n" and isinstance(number, float) and np.isclose(number, float(field[1:]), 1e-13, 0)
        else field
        for field, number in zip(fields[1:], exact)
    ]

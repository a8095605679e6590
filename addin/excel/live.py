"""The open workbook: reading it by defined name, and keeping Excel's state."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from addin.excel.dialogs import Dialogs
from addin.excel.steps import Step, Steps, as_lines, cell_of
from ratescape.base.cells import Percent, from_1904
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Cell, Grid, Ref, area_named, areas_of
from ratescape.base.number_formats import is_percent
from ratescape.sheets.tables import RANGE_NAMES

_READ_WHOLE = 20_000  # cells; a sheet of ours no larger is read once, however many names are wanted from it
CELLS_A_STEP = 100_000
_MANUAL = "-4135"  # xlCalculationManual


class Page(NamedTuple):
    """A worksheet as the button found it."""

    name: str
    used: Area
    protected: bool
    filtered: bool
    visible: bool
    charts: int
    """How many of its charts are ours."""


class Survey(NamedTuple):
    protected: bool
    dates_from_1904: bool
    rows: int
    rounds: bool
    """To the digits that each cell shows."""
    most_change: float
    """Excel's Maximum Change, or 0 if it does not iterate."""
    pages: dict[str, Page]
    formulas: dict[str, str]
    """What each of our names refers to, by its name in lower case. A sheet's own names have a ! in theirs."""


def grouped(fields: Sequence[str], size: int) -> list[Sequence[str]]:
    return [fields[start : start + size] for start in range(0, len(fields), size)]


def rows_in(answer: Sequence[str], area: Area) -> list[list[Any]]:
    """The answer to a read step."""
    rows = [[cell_of(field) for field in row] for row in grouped(answer[1:], int(answer[0]))]
    rows += [[]] * (area.height - len(rows))
    return [row + [None] * (area.width - len(row)) for row in rows]


def _page(name: str, used: str, protected: str, filtered: str, visible: str, charts: str) -> Page:
    # A used range of whole rows or columns is written without their other half.
    first, _, last = used.replace("$", "").partition(":")
    if first.isdecimal():
        used = f"A{first}:XFD{last}"
    elif first.isalpha():
        used = f"{first}1:{last}1048576"
    area = areas_of(name, f"=Sheet!{used}")[0].area
    return Page(name, area, protected == "1", filtered == "1", visible == "1", int(charts))


class LiveBook:
    def __init__(self, steps: Steps, name: str) -> None:
        self.steps, self.name = steps, name
        self.dialogs = Dialogs(steps, name)
        self.is_on_manual = False
        """As the user has Excel's calculation."""
        self._shown_at = 0.0
        self._whole_sheets: dict[str, list[list[Any]]] = {}

    def do(self, *steps: Step) -> list[list[str]]:
        return self.steps.take(self.name, steps)

    @contextmanager
    def busy(self) -> Iterator[None]:
        """Excel without recalculation, events, repainting or AutoSave."""
        state: list[str] = []  # VBA forgets its own copy if a user's macro ends it
        try:
            state, _ = self.do(["hold"], ["status", "Ratescape is working ..."])
            self.is_on_manual = state[0] == _MANUAL
            yield
        finally:
            self.do(["release", *state])

    @contextmanager
    def undoing(self, steps: Sequence[Step], always: bool = True) -> Iterator[None]:
        """Takes `steps` when the block ends, or only if it fails. The add-in takes them if Python is
        stopped."""
        self.do(["remember", as_lines(steps)])
        is_due = True
        try:
            yield
            is_due = always
        finally:
            if refusals := self.steps.attempt(self.name, [*(steps if is_due else ()), ["forget"]]):
                raise RatescapeError(
                    f"Excel would not put the workbook back as it was ({refusals[0]}). Close it without "
                    "saving."
                )

    @contextmanager
    def calculating(self, only: str = "") -> Iterator[None]:
        """With calculation on for every sheet, or for that one."""
        asleep = [sheet for sheet in self.do(["uncalculated sheets"])[0] if only in ("", sheet)]
        with self.undoing([["calculation", sheet, False] for sheet in asleep]):
            self.do(*(["calculation", sheet, True] for sheet in asleep))
            yield

    def progress(self, task: str, done: int, total: int) -> None:
        if time.monotonic() - self._shown_at > 0.5:
            self.do(["status", f"Ratescape: {task}, {done / total:.0%} ({done:,} of {total:,})"])
            self._shown_at = time.monotonic()

    @cached_property
    def survey(self) -> Survey:
        (protected, from_1904, rows, rounds, change), sheets, names = self.do(
            ["facts"], ["sheets"], ["names"]
        )
        pages = [_page(*fields) for fields in grouped(sheets, 6)]
        formulas = {name.lower(): formula for name, formula in grouped(names, 2)}
        return Survey(
            protected == "1",
            from_1904 == "1",
            int(rows),
            rounds == "1",
            float(change),
            {page.name.lower(): page for page in pages},
            {key: formula for key, formula in formulas.items() if key.rpartition("!")[2].startswith("rs_")},
        )

    def forget(self) -> None:
        """What was read no longer holds, since the workbook has been written to."""
        self.__dict__.pop("survey", None)
        self._whole_sheets.clear()

    @property
    def formulas(self) -> dict[str, str]:
        return self.survey.formulas

    def page(self, name: str) -> Page | None:
        return self.survey.pages.get(name.lower())

    def area_of(self, name: str) -> Ref | None:
        return area_named(name, self.formulas.get(name.lower()))

    def read(self, sheet: str, area: Area, with_dates: bool = True) -> list[list[Any]]:
        parts = list(area.bands(CELLS_A_STEP))
        answers = self.do(*(["read", sheet, part.address(), with_dates] for part in parts))
        return [row for part, answer in zip(parts, answers) for row in rows_in(answer, part)]

    def formulas_in(self, sheet: str, area: Area) -> dict[Cell, str]:
        """Returns each cell's formula. A text that begins with = is among them, and equals the cell's value.

        Raises `Refused` if protection hides any formula in the area."""
        (answer,) = self.do(["formulas", sheet, area.address()])
        return {
            Cell(sheet, area.top + int(down) - 1, area.left + int(across) - 1): text
            for down, across, text in grouped(answer, 3)
        }

    def _read_table(self, sheet: str, area: Area) -> list[Any]:
        """With every bit of each number."""
        if area.width == 1 or self.do(["has errors", sheet, area.address()]) == [["1"]]:
            return self.read(sheet, area)
        excel = self.steps.excel
        parts = area.bands(excel.cells_at_once)
        return [row for part in parts for row in excel.values(self.name, sheet, part.address())]

    def _read_setting(self, sheet: str, area: Area) -> list[list[Any]]:
        page = self.page(sheet)
        whole = Area(0, 0, page.used.bottom + 1, page.used.right + 1) if page else area
        if not page or whole.height * whole.width > _READ_WHOLE or area.within(whole) != area:
            return self.read(sheet, area)
        if sheet not in self._whole_sheets:
            self._whole_sheets[sheet] = self.read(sheet, whole)
        return [row[area.left : area.right] for row in self._whole_sheets[sheet][area.top : area.bottom]]

    def named(self, name: str, margin: int = 0) -> Grid | None:
        if (found := self.area_of(name)) is None:
            return None
        sheet, area = found
        wider = area._replace(height=area.height + margin, width=area.width + margin)
        read = self._read_table if name in RANGE_NAMES.values() else self._read_setting
        return Grid.on_sheet(sheet, read(sheet, wider), area.top, area.left)

    def selected(self) -> tuple[Page | None, list[Area]]:
        """The sheet and each block of cells that the user has selected."""
        (answer,) = self.do(["selection"])
        corners = ([int(field) for field in fields] for fields in grouped(answer[1:], 4))
        areas = [Area(row - 1, column - 1, height, width) for row, column, height, width in corners]
        return (self.page(answer[0]) if answer else None), areas

    def selection(self) -> Grid:
        return self.table(*self.selected())

    def table(self, page: Page | None, areas: Sequence[Area]) -> Grid:
        area = areas[0].within(page.used) if page and len(areas) == 1 else None
        if page is None or area is None or area.height * area.width < 2:
            raise RatescapeError(
                "Select one block of cells first: the maturities, with their rates under or beside them."
            )
        rows = self.read(page.name, area)
        self._mark_percentages(page.name, area, rows)
        if self.survey.dates_from_1904:
            rows = [list(map(from_1904, row)) for row in rows]
        return Grid.on_sheet(page.name, rows, area.top, area.left)

    def _mark_percentages(self, sheet: str, area: Area, rows: list[list[Any]]) -> None:
        """The last small number's format speaks for the rest, but for the first row and column, which hold
        maturities and dates."""
        small = [
            (row, column)
            for row, values in enumerate(rows)
            for column, cell in enumerate(values)
            if isinstance(cell, float) and 0 < abs(cell) < 1
        ]
        if small and self.shows_percent(sheet, Area(area.top + small[-1][0], area.left + small[-1][1])):
            for row, column in small:
                if (row or area.height == 1) and (column or area.width == 1):
                    rows[row][column] = Percent(rows[row][column])

    def shows_percent(self, sheet: str, cell: Area) -> bool:
        ((pattern,),) = self.do(["number format", sheet, cell.address()])
        return is_percent(pattern)

    @cached_property
    def path(self) -> Path | None:
        """None for a workbook that is not saved on this computer."""
        with suppress(Exception):  # xlwings raises its own error for a cloud address that it cannot map
            path = Path(self.steps.excel.full_name(self.name))
            if path.is_absolute() and path.parent.is_dir():
                return path
        return None

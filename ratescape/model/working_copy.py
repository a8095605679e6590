"""A working copy of a model's file. The changes are held here, and the built-in engine or a spreadsheet
program calculates them. The user's own file is only read."""

import datetime as dt
import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from pathlib import PurePath
from typing import Any

from openpyxl.styles.numbers import is_date_format

from ratescape.base import cells as cell_text
from ratescape.base.dates import EXCEL_EPOCH
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Cell, Grid, Ref, area_named
from ratescape.base.number_formats import is_percent
from ratescape.base.our_sheets import area_name
from ratescape.model.book.contents import Contents, bounds
from ratescape.model.book.edits import Edited
from ratescape.model.book.model_file import ModelFile
from ratescape.model.book.patching import patched
from ratescape.model.book.values import Error, Plain
from ratescape.model.book.workbook import NONE, Entry, Names, as_read, content_of, entries_of
from ratescape.model.calc.engine import Engine
from ratescape.model.calc.plan import Plan
from ratescape.model.evaluators.program import Document, Program, by_cell
from ratescape.sheets.model import Sheet, layout_name

_CODES = {text: code for code, text in cell_text.EXCEL_ERRORS.items()}


class WorkingCopy:
    def __init__(self, model: ModelFile, macros: bool = False, program: Program | None = None) -> None:
        """`program` calculates the copy. With none, the built-in engine does."""
        self._model, self._macros, self._program = model, macros, program
        self._edited = Edited(model.contents)
        self._edited.now.is_on_manual = False  # the tie-out sees to stale values
        self.engine = Engine(self._edited)
        self._ours: dict[str, Sheet] = {}
        self._last: tuple[object, dict[Cell, Any]] = (None, {})
        self._known: tuple[int, dict[Cell, Plain]] = (0, {})

    def calculate_with(self, program: Program | None) -> None:
        self._program = program

    @property
    def changed(self) -> Collection[Cell]:
        """The cells that differ from the file's."""
        return self._edited.cells

    def digest(self, leaving_out: Collection[str]) -> str:
        """Changes with the file, and with any change to a name or to a cell that is not on those sheets."""
        now = self._edited.now
        own = sorted(cell for cell in self.changed if cell.sheet not in leaving_out)
        entries = [(cell, now.text(cell) or now.values.get(cell)) for cell in own]
        names = sorted(
            each for each in now.names.items() if not any(sheet in each[1] for sheet in leaving_out)
        )
        return hashlib.sha256(repr((self._model.sha256, self._macros, entries, names)).encode()).hexdigest()

    def hold_at_stored_values(self, cells: Iterable[Cell]) -> dict[Cell, Entry]:
        """Puts their stored values in place of their formulas. Returns the entries that undo that."""
        stored = self._model.contents
        formulas = {
            cell: stored.text(cell) for cell in cells if cell in stored.formulas and cell in stored.values
        }
        for cell in formulas:
            self._edited.enter(cell, stored.values[cell])
        return formulas

    def mark_unread(self, sheets: Sequence[str]) -> None:
        """Those sheets lack some of their cells, so the built-in engine must not read them."""
        self._edited.now.unread = sheets

    def outline(self) -> Contents:
        now = self._edited.now
        return Contents(
            list(now.sheets), names=dict(now.names), tables=now.tables, dates_from_1904=now.dates_from_1904
        )

    @property
    def names(self) -> Mapping[str, str]:
        names = self._edited.now.names
        return {key: formula for key, formula in names.items() if key.rpartition("!")[2].startswith("rs_")}

    @property
    def doubt(self) -> float:
        return self._edited.now.most_change

    def area_of(self, name: str) -> Ref | None:
        return area_named(name, self._edited.now.names.get(name.lower()))

    def named(self, name: str, margin: int = 0) -> Grid | None:
        if (found := self.area_of(name)) is None:
            return None
        sheet, (top, left, height, width) = found
        return Grid.on_sheet(
            sheet, self.read(sheet, Area(top, left, height + margin, width + margin)), top, left
        )

    def has_sheet(self, name: str) -> bool:
        return self._edited.now.sheet(name) is not None

    def document(self, tables: Sequence[Sheet] = (), values: Mapping[Cell, Plain] = NONE) -> Document:
        """Returns the copy as a file, with those tables in place of the ones that were written, and those
        values stored with its formulas."""
        content = patched(
            self._model, self._edited, self._ours | {each.name: each for each in tables}, values
        )
        return Document(PurePath(self._model.package.name).suffix, content, self._macros)

    def by_program(self, program: Program, wanted: Sequence[Cell], macro: str = "") -> list[Plain]:
        if program.holds != (self, self._edited.version):
            program.open(self.document())
            program.holds = self, self._edited.version
        places = bounds(wanted)
        found = by_cell(places, program.run([], places, macro))
        now = self._edited.now
        return [found[cell] if cell in now.formulas or found[cell] != "" else None for cell in wanted]

    def _fresh(self, wanted: Sequence[Cell]) -> dict[Cell, Plain]:
        """Those formulas' values as the copy stands. One that cannot be had keeps its stored value."""
        now, edited = self._edited.now, self._edited
        if self._known[0] != edited.version:
            self._known = edited.version, {}
        known = self._known[1]
        sheets = set(edited.stored.sheets)
        is_as_stored = now.is_calculated and not any(cell.sheet in sheets for cell in edited.cells)
        own = (cell for cell in wanted if not (is_as_stored and cell.sheet in sheets))
        if due := [cell for cell in own if cell in now.formulas and cell not in known]:
            survey = Plan(edited, due, is_survey=True)
            known |= {
                cell: survey.frame.values.get(cell)
                for cell in (*due, *survey.stale)
                if cell not in survey.unknown
            }
            if self._program and (unknown := [cell for cell in due if cell in survey.unknown]):
                known |= zip(unknown, self.by_program(self._program, unknown))
            known |= {
                cell: survey.frame.values.get(cell) for cell in edited.stored.members if cell in survey.state
            }
        return known

    def contents(self) -> Contents:
        now = self._edited.now
        own = [cell for cell in now.formulas if cell.sheet not in self._ours]
        fresh = {cell: value for cell, value in self._fresh(own).items() if value is not None}
        return replace(now.copy(), values=now.values | fresh, is_calculated=True, is_on_manual=False)

    def read(self, sheet: str, area: Area) -> list[list[Any]]:
        wanted, now = Ref(sheet, area).cells(), self._edited.now
        fresh, epoch = self._fresh(wanted), dt.date(1904, 1, 1) if now.dates_from_1904 else EXCEL_EPOCH
        found = [fresh.get(cell, now.values.get(cell)) for cell in wanted]
        shown = [
            epoch + dt.timedelta(int(value))
            if type(value) is float and 0 < value < 2e6 and _is_date(self._model.number_formats.get(cell, ""))
            else as_read(value)
            for cell, value in zip(wanted, found)
        ]
        return [shown[start : start + area.width] for start in range(0, len(shown), area.width)]

    def entries(self, sheet: str, area: Area) -> list[Entry]:
        now = self._edited.now
        return [now.text(cell) or _entry(now.values.get(cell)) for cell in Ref(sheet, area).cells()]

    def shows_percent(self, sheet: str, cell: Area) -> bool:
        return is_percent(self.number_formats([Cell(sheet, cell.top, cell.left)])[0])

    def number_formats(self, cells: Sequence[Cell]) -> list[str]:
        return [self._model.number_formats.get(cell, "General") for cell in cells]

    def check_open(self, sheets: Iterable[str]) -> None:
        """Protection does not bind a copy that is written as a file."""

    def check_free(self, places: Sequence[Ref]) -> None:
        for cell in (cell for place in places for cell in place.cells()):
            is_hidden = any(each.holds(cell) and each.area[:2] != cell[1:] for each in self._model.merged)
            if is_hidden or cell in self._edited.stored.members:
                raise RatescapeError(
                    f"{cell} is {'merged' if is_hidden else 'part of an array formula'}, so it cannot take a "
                    "link. Make it an ordinary cell, or link the cells that it is worked out from."
                )

    def enter(self, cells: Mapping[Cell, Entry], names: Names = NONE) -> None:
        for cell, entry in cells.items():
            self._edited.enter(cell, content_of(entry, cell, cell in self._edited.stored.arrays))
        for name, formula in names.items():
            self._edited.name(name, formula)

    def write(self, sheets: Sequence[Sheet], show: str = "") -> list[str]:
        for sheet in sheets:
            old = self.area_of(area_name(sheet.name))
            if self.has_sheet(sheet.name) and (old is None or old[0] != sheet.name):
                raise RatescapeError(
                    f"{self._model.package.name} has a sheet of its own called {sheet.name}, a name that "
                    "Ratescape needs. Rename it."
                )
            now, used = self._edited.now, sheet.used
            cleared = (cell for cell in (*now.values, *now.formulas) if old and old.holds(cell))
            rows = sheet.cells(used)
            if sheet.table:
                rows[1:] = map(list, zip(*(column.tolist() for column in sheet.table)))
            names = {name: "=" + area.address(sheet.name) for name, area in sheet.all_names().items()}
            written = {cell: entry for cell, entry in entries_of(sheet.name, used, rows).items() if entry}
            self.enter(dict.fromkeys(cleared, "") | written, names | {layout_name(sheet.name): '=""'})
            self._ours[sheet.name] = sheet
            self.engine.rewritten_sheets.add(sheet.name)
        return []

    def calculated(
        self, cells: Iterable[Cell], entering: Mapping[Cell, Entry] = NONE, macro: str = ""
    ) -> dict[Cell, Any]:
        self.enter(entering)
        if not (wanted := list(cells)):
            return {}
        if not (self._program or macro) and self._last[0] == (self._edited.version, wanted):
            return self._last[1]  # the engine would give the same again
        found = self.by_program(self._program, wanted, macro) if self._program else self.engine.values(wanted)
        self._last = (self._edited.version, wanted), dict(zip(wanted, map(as_read, found)))
        return self._last[1]

    @contextmanager
    def undoing(
        self, cells: Mapping[Cell, Entry], names: Names = NONE, always: bool = True
    ) -> Iterator[None]:
        try:
            yield
        except BaseException:
            always = True
            raise
        finally:
            if always:
                self.enter(cells, names)

    def calculating(self, only: str = "") -> AbstractContextManager[None]:
        return nullcontext()


@cache
def _is_date(number_format: str) -> bool:
    return not is_percent(number_format) and bool(is_date_format(number_format))


def _entry(value: Plain) -> Entry:
    if isinstance(value, bool | Error):
        return f"b{value:d}" if isinstance(value, bool) else f"e{_CODES[value.value]}"
    return "" if value is None else f"'{value}" if isinstance(value, str) else f"n{value!r}"

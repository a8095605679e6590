"""The open workbook as a `ratescape.model.book.workbook.Workbook`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np

from addin.excel.live import CELLS_A_STEP, LiveBook, rows_in
from addin.excel.live_checks import check_open
from addin.excel.live_writer import write
from addin.excel.steps import Step
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Cell, Grid, Ref
from ratescape.base.our_sheets import is_our_sheet
from ratescape.model.book.contents import Contents, blocks, bounds
from ratescape.model.book.workbook import NONE, Entry, MacroFailed, Names, Refused
from ratescape.sheets.model import Sheet


def _entering(entries: Mapping[Cell, Entry], names: Names = NONE) -> list[Step]:
    """Our own sheets take a whole block at once."""
    steps: list[Step] = []
    for place in blocks(entries):
        own = [entries[cell] for cell in place.cells()]
        start = [place.sheet, place.area.address()]
        is_plain = is_our_sheet(place.sheet) and all(each[:1] in "n'" for each in own)
        steps.append(["write" if is_plain else "enter", *start, *own] if any(own) else ["empty", *start])
    return steps + [
        ["name", name, formula] if formula else ["unname", name] for name, formula in names.items()
    ]


class OpenWorkbook:
    def __init__(self, live: LiveBook) -> None:
        self.live = live

    @property
    def names(self) -> Mapping[str, str]:
        return self.live.formulas

    @property
    def doubt(self) -> float:
        """Excel stops iterating once no cell moves by its Maximum Change, which may be several times that
        from the answer."""
        return 10 * self.live.survey.most_change

    def area_of(self, name: str) -> Ref | None:
        return self.live.area_of(name)

    def named(self, name: str, margin: int = 0) -> Grid | None:
        return self.live.named(name, margin)

    def has_sheet(self, name: str) -> bool:
        return self.live.page(name) is not None

    def contents(self) -> Contents:
        from addin.excel.live_contents import contents_of  # only the model's buttons need the engine

        return contents_of(self.live)

    def outline(self) -> Contents:
        from addin.excel.live_contents import outline_of

        return outline_of(self.live)

    def read(self, sheet: str, area: Area) -> list[list[Any]]:
        return self.live.read(sheet, area)

    def entries(self, sheet: str, area: Area) -> list[Entry]:
        """With every bit of a number."""
        live = self.live
        fields = live.do(["contents", sheet, area.address()])[0][1:]
        # One more column, since a single cell does not come back as rows.
        rows = live.steps.excel.values(live.name, sheet, area._replace(width=area.width + 1).address())
        exact = [cell for row in rows for cell in list(row)[: area.width]]
        if len(exact) != len(fields):
            return fields
        return [
            f"n{number!r}"
            if field[:1] == "n"
            and isinstance(number, float)
            and np.isclose(number, float(field[1:]), 1e-13, 0)
            else field
            for field, number in zip(fields, exact)
        ]

    def shows_percent(self, sheet: str, cell: Area) -> bool:
        return self.live.shows_percent(sheet, cell)

    def number_formats(self, cells: Sequence[Cell]) -> list[str]:
        answers = self.live.do(*(["number format", cell.sheet, cell.area.address()] for cell in cells))
        return [pattern for (pattern,) in answers]

    def check_open(self, sheets: Iterable[str]) -> None:
        for sheet in sheets:
            check_open(self.live.page(sheet))

    def check_free(self, places: Sequence[Ref]) -> None:
        self.check_open({sheet for sheet, _ in places})
        answers = self.live.do(*(["obstacle", sheet, area.address()] for sheet, area in places))
        for (sheet, _), obstacle in zip(places, answers):
            if obstacle:
                raise RatescapeError(
                    f"{sheet}!{obstacle[0].replace('$', '')} is {obstacle[1]}, so it cannot take a link. "
                    "Make it an ordinary cell, or select others."
                )

    def enter(self, cells: Mapping[Cell, Entry], names: Names = NONE) -> None:
        missing = [sheet for sheet in {cell.sheet for cell in cells} if not self.has_sheet(sheet)]
        adding = [step for sheet in missing for step in (["add", sheet], ["width", sheet, "$A$1:$Z$1", 32])]
        try:
            self.live.do(*adding, *_entering(cells, names))
        finally:
            if cells or names:
                self.live.forget()

    def write(self, sheets: Sequence[Sheet], show: str = "") -> list[str]:
        return write(self.live, sheets, show=show)

    def calculated(
        self, cells: Iterable[Cell], entering: Mapping[Cell, Entry] = NONE, macro: str = ""
    ) -> dict[Cell, Any]:
        wanted = list(cells)
        parts = [Ref(sheet, part) for sheet, area in bounds(wanted) for part in area.bands(CELLS_A_STEP)]
        first = [*_entering(entering), ["calculate"], *[["macro", macro]] * bool(macro)]
        try:
            answers = self.live.do(*first, *(["read", sheet, area.address(), False] for sheet, area in parts))
        except Exception as error:  # a macro that ends VBA leaves no answer at all
            if not macro:
                raise
            raise MacroFailed(f" ({error})" if isinstance(error, Refused) else "") from None
        found: dict[Cell, Any] = {}
        for part, answer in zip(parts, answers[len(first) :]):
            found |= zip(part.cells(), (value for row in rows_in(answer, part.area) for value in row))
        return {cell: found[cell] for cell in wanted}

    @contextmanager
    def undoing(
        self, cells: Mapping[Cell, Entry], names: Names = NONE, always: bool = True
    ) -> Iterator[None]:
        try:
            with self.live.undoing([*_entering(cells, names), *[["calculate"]] * (not always)], always):
                yield
        finally:
            self.live.forget()

    def calculating(self, only: str = "") -> AbstractContextManager[None]:
        return self.live.calculating(only)

"""Writes sheets into the open workbook, in place.

Every check comes before the first cell. No sheet, row or column is deleted, since that would turn
the user's links into #REF!. A sheet whose layout is as the last run left it keeps its formats and charts.
"""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from addin.excel import live_looks
from addin.excel.live import LiveBook
from addin.excel.live_checks import check_all, check_open, check_room, own_area
from addin.excel.steps import Step
from ratescape.base import cells
from ratescape.base.dates import EXCEL_EPOCH
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area
from ratescape.sheets import calibration, cases, feed, record, results, results_report
from ratescape.sheets.model import Formula, Sheet, layout_name

Rows = Sequence[Sequence[Any]]
Fills = Mapping[str, Rows]
"""New values for named cells on sheets that are otherwise left alone."""

_CELLS_A_STEP = 20_000
_ROWS_A_BAND = 250
_EPOCH_1904 = dt.date(1904, 1, 1)
_PASSING_NAMES = {
    calibration.NAME: (calibration.PREFIX,),
    results.NAME: (results.KEPT, results.EXCLUSION, results.TAIL, results_report.PREFIX),
    cases.NAME: (cases.PREFIX,),
    feed.NAME: (feed.SERIES,),
}
"""How the names start that one writing of a sheet has and the next may not."""


def _as_text(value: str) -> str:
    """Excel parses text as if it were typed, so that =x becomes a formula and 3-5 a date. An apostrophe
    stops that."""
    return value and "'" + value


def _field(value: Any, epoch: dt.date) -> str:
    if isinstance(value, Formula):
        return value.text
    if isinstance(value, dt.date):
        return f"n{(value - epoch).days}" if value >= epoch else _as_text(str(value))
    if isinstance(value, str) or value is None:
        return _as_text(value or "")
    return f"n{float(value)!r}"


def writing(live: LiveBook, sheet: str, area: Area, rows: Rows) -> Iterator[Step]:
    """The steps that put `rows` in `area`."""
    epoch = _EPOCH_1904 if live.survey.dates_from_1904 else EXCEL_EPOCH
    for part in area.bands(_CELLS_A_STEP):
        own = rows[part.top - area.top : part.bottom - area.top]
        yield ["write", sheet, part.address(), *(_field(value, epoch) for row in own for value in row)]


def naming(live: LiveBook, name: str, formula: str) -> list[Step]:
    return [] if live.formulas.get(name.lower()) == formula else [["name", name, formula]]


def _filling(live: LiveBook, name: str, rows: Rows) -> list[Step]:
    if (found := live.area_of(name)) is None:
        raise RatescapeError(
            f"The name {name} is missing from this workbook. Undo its deletion, or start from New workbook."
        )
    sheet, old = found
    new = old._replace(height=max(old.height, len(rows)), width=len(rows[0]))
    check_open(live.page(sheet))
    check_room(live, live.page(sheet), new, old)
    padded = [*rows, *[[None] * new.width] * (new.height - len(rows))]
    return [*writing(live, sheet, new, padded), *naming(live, name, "=" + new.address(sheet))]


def _is_laid_out(live: LiveBook, sheet: Sheet) -> bool:
    page = live.page(sheet.name)
    return (
        page is not None
        and page.charts == len(sheet.charts)
        and own_area(live, sheet.name) == sheet.used
        and live.formulas.get(layout_name(sheet.name).lower()) == sheet.layout()
    )


def write(live: LiveBook, sheets: Sequence[Sheet], fills: Fills | None = None, show: str = "") -> list[str]:
    """Returns notes on any formatting that Excel refused."""
    check_all(live, sheets)
    filling = [step for name, rows in (fills or {}).items() for step in _filling(live, name, rows)]
    to_dress = [sheet for sheet in sheets if not _is_laid_out(live, sheet)]
    try:
        # Every sheet is cleared before any is written, so that a failure cannot leave two runs mixed.
        live.do(*(step for sheet in sheets for step in _making_room(live, sheet)))
        # The record goes last, because it vouches for the rest.
        for done, sheet in enumerate(sorted(sheets, key=lambda each: each.name == record.NAME)):
            live.progress(f"writing {sheet.name}", done, len(sheets))
            _write_values(live, sheet)
        live.do(*filling)
    except Exception as error:
        raise _half_written(live, [sheet.name for sheet in sheets] or list(fills or ()), error) from error
    notes = [note for sheet in to_dress for note in _dress(live, sheet)]
    live.do(["refresh"])  # a workbook on manual calculation must not go on showing old results
    page = live.page(show)
    if show and (page is None or page.visible):
        live.steps.attempt(live.name, [["show", show]])
    live.forget()
    return notes


def _half_written(live: LiveBook, names: Sequence[str], error: Exception) -> RatescapeError:
    autosave = ""
    with suppress(Exception):  # Excel may be past answering
        if live.do(["keep unsaved"]) == [["1"]]:
            autosave = " AutoSave has been left off, so that the saved copy stays whole."
    return RatescapeError(
        f"Excel stopped Ratescape while it was writing ({error}), so {cells.listed(names)} must not be used "
        f"as they are. Your own sheets were not touched. Click the button again, or close without "
        f"saving.{autosave}"
    )


def _making_room(live: LiveBook, sheet: Sheet) -> Iterator[Step]:
    old = own_area(live, sheet.name)
    if old is None:
        yield ["add", sheet.name]
    elif _is_laid_out(live, sheet):
        yield ["empty", sheet.name, old.address()]
    else:
        yield ["name", layout_name(sheet.name), '=""']
        yield ["clear", sheet.name, old.address()]
    for name, area in sheet.all_names().items():
        yield from naming(live, name, "=" + area.address(sheet.name))
    if prefixes := _PASSING_NAMES.get(sheet.name):
        kept = {name.lower() for name in sheet.names}
        earlier = (name for name in live.formulas if name.startswith(tuple(map(str.lower, prefixes))))
        yield from (["unname", name] for name in earlier if name not in kept)


def _write_values(live: LiveBook, sheet: Sheet) -> None:
    used = sheet.used
    areas = [used._replace(height=1)] if sheet.table else sheet.filled(_ROWS_A_BAND)
    live.do(*(step for area in areas for step in writing(live, sheet.name, area, sheet.cells(area))))
    if sheet.table:
        excel = live.steps.excel
        for part in Area(1, 0, used.height - 1, used.width).bands(excel.cells_at_once):
            columns = [_column(column[part.top - 1 : part.bottom - 1]) for column in sheet.table]
            excel.put(live.name, sheet.name, part.address(), list(zip(*columns)))


def _column(values: np.ndarray) -> list[Any]:
    if values.dtype != object:
        return values.astype(float).tolist()
    return [_as_text(value) if isinstance(value, str) else float(value) for value in values]


def _dress(live: LiveBook, sheet: Sheet) -> list[str]:
    fresh = own_area(live, sheet.name) in (None, Area(0, 0))
    if refusals := live.steps.attempt(live.name, live_looks.steps(sheet, fresh)):
        return [
            f"Excel refused some formats, drop-downs or charts of {sheet.name} ({refusals[0]}). Its numbers "
            "are complete."
        ]
    live.do(["name", layout_name(sheet.name), sheet.layout()])
    return []

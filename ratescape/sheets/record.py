"""RS Run: what an auditor needs to make the same scenarios again."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ratescape import __version__, catalogue
from ratescape.base import cells, maturities
from ratescape.base.errors import RatescapeError
from ratescape.base.exhibit import Exhibit
from ratescape.base.grid import Area, Book
from ratescape.base.settings import Setting, Settings
from ratescape.curves.curve import Curve
from ratescape.generators.assets import spread_in
from ratescape.scenarios import ScenarioSet, Start, about
from ratescape.sheets import reading, tables
from ratescape.sheets.exhibits import add_table, keep_together, titled
from ratescape.sheets.model import Sheet
from ratescape.sheets.reading import value_of
from ratescape.sheets.values import as_cell

NAME = "RS Run"
CHECKSUM, SUBSET_CHECKSUM = "RS_Checksum", "RS_Subset_Checksum"
BLANK, NOT_USED = "(blank)", "(not used)"
FULL_CHECKSUM = "RS_Full_Checksum"
SELECTION, BOUNDS = "RS_Run_Selection", "RS_Run_Bounds"

_INTERPOLATION = "RS_Run_Interpolation"
ABOUT, _BOUNDED = "RS_Run_About", "RS_Run_Bounds_Basis"
_OF_SELECTION = catalogue.SECTIONS["Subset"]


def interpolation_in(book: Book) -> str:
    """The one with which the workbook's set was made, whatever RS Setup says now."""
    return "linear_par" if value_of(book, _INTERPOLATION) == "linear_par" else "forward"


def restored(book: Book, scenarios: ScenarioSet, sheet: str) -> ScenarioSet:
    """The table on that sheet with its convention, start and origin."""
    scenarios = replace(scenarios, interpolation=interpolation_in(book))
    scenarios = about.restored(scenarios, value_of(book, ABOUT)) or _with_the_setups_start(book, scenarios)
    if sheet != tables.SUBSET:
        return scenarios
    selection = book.named(SELECTION)
    is_adjusted = scenarios.origin.is_adjusted or bool(selection and list(selection.rows)[2][1] == "yes")
    chosen_from = cells.text(value_of(book, CHECKSUM))
    return replace(
        scenarios, origin=replace(scenarios.origin, subset_of=chosen_from, is_adjusted=is_adjusted)
    )


def series_in(book: Book) -> list[str]:
    return about.series_in(value_of(book, ABOUT))


def _with_the_setups_start(book: Book, scenarios: ScenarioSet) -> ScenarioSet:
    """Up to version 0.2 a workbook kept its start only on RS Setup, where it may have been changed since."""
    with suppress(RatescapeError):
        settings = catalogue.DEFAULTS.updated(reading.entries(book))
        curve = reading.start_curve(book, settings.with_values("", interpolation=scenarios.interpolation))
        if about.starts_from(scenarios, start := Start(curve, spread_in(settings))):
            return replace(scenarios, start=start)
    return scenarios


def with_bounds(book: Book, scenarios: ScenarioSet) -> ScenarioSet:
    grid = book.named(BOUNDS)
    rows = list(grid.rows)[1:] if grid else []
    bounds = np.array([[cells.number(cell) for cell in row[1:]] for row in rows], dtype=float)
    if bounds.shape != (scenarios.maturities.size, 2):
        return scenarios
    return replace(
        scenarios,
        floor=np.nan_to_num(bounds[:, 0], nan=-np.inf),
        cap=np.nan_to_num(bounds[:, 1], nan=np.inf),
        bounded=cells.text(value_of(book, _BOUNDED)) or scenarios.basis,
    )


def add_about(sheet: Sheet, scenarios: ScenarioSet) -> None:
    sheet.add([["The start and the origin, as Ratescape reads them back"]], look="heading", gap=1)
    sheet.add([[about.text(scenarios)]], look="faint", name=ABOUT)
    sheet.add([["The checksum of all that feeds a model, with each step's own rate"]], look="heading", gap=1)
    sheet.add([[scenarios.full_checksum()]], name=FULL_CHECKSUM)


def verifies(book: Book, scenarios: ScenarioSet) -> bool:
    """Whether it is the set that RS Run records. Up to version 0.3 that had no full checksum."""
    if full := cells.text(value_of(book, FULL_CHECKSUM)):
        return full == scenarios.full_checksum()
    return cells.text(value_of(book, CHECKSUM)) == scenarios.checksum()


def _now() -> str:
    return dt.datetime.now().astimezone().strftime("%Y-%m-%d %H:%M:%S %z")


def _shown(setting: Setting, settings: Settings) -> Any:
    value = settings[setting.name]
    if value is None:
        return BLANK
    if setting.is_table:
        return (
            "as supplied with Ratescape"
            if settings.is_default(setting.name)
            else f"{len(value.labels):,} rows, from {settings.place(setting.name)}"
        )
    return str(value) if isinstance(value, dt.date) else as_cell(setting, value)


def selection_rows(subset: ScenarioSet | None, settings: Settings) -> list[list[Any]]:
    """Always the same number of rows, so that Select subset can rewrite them alone."""
    settings = settings.for_show()
    rows = [
        ["Checksum", subset.checksum() if subset else "no subset"],
        ["Chosen", f"{_now()}, by Ratescape {__version__}"],
    ]
    rows.append(["Adjusted afterwards", "yes" if settings["arbitrage_free"] in ("subset", "both") else "no"])
    return rows + [
        [each.name, _shown(each, settings) if catalogue.applies(each, settings) else NOT_USED]
        for each in _OF_SELECTION
    ]


def record_sheet(
    scenarios: ScenarioSet,
    subset: ScenarioSet | None,
    settings: Settings,
    notes: Sequence[str],
) -> Sheet:
    origin, curve = (
        scenarios.origin,
        None if scenarios.origin.file else scenarios.start and scenarios.start.curve,
    )
    sheet = titled(NAME, "Ratescape run record")
    sheet.page_rows = 58  # it has no charts, so it prints larger than the other sheets
    sheet.add(
        [
            ["Version", __version__],
            ["Made", _now()],
            ["Scenarios", len(scenarios)],
            ["Rates", scenarios.basis],
        ],
        look="left",
        gap=1,
    )
    sheet.put(sheet.next_row - 1, 2, [["From par to spot"]], look="note")
    sheet.put(sheet.next_row - 1, 4, [[scenarios.interpolation]], name=_INTERPOLATION)
    sheet.names[CHECKSUM] = Area(sheet.add([["Checksum", scenarios.checksum()]]).top, 1)
    if origin.file:
        sheet.add([["Imported from", origin.file]])
    sheet.say(curve.reading if curve else origin.reading)
    sheet.add([["Notes"]], look="heading", gap=1)
    for note in notes or ["None."]:
        sheet.say(note)
    sheet.add([["Subset"]], look="heading", gap=1)
    sheet.names[SUBSET_CHECKSUM] = Area(
        sheet.add(selection_rows(subset, settings), look="left", name=SELECTION).top, 1
    )
    if curve:
        _add_generation(sheet, scenarios, settings, curve)
    return sheet


def _add_generation(sheet: Sheet, scenarios: ScenarioSet, settings: Settings, curve: Curve) -> None:
    rows = list(zip(maturities.labels(curve.maturities), curve.quotes.tolist(), curve.spot.tolist()))
    add_table(
        sheet,
        Exhibit(
            "Start curve",
            ["Maturity", f"Given ({curve.basis})", "Spot"],
            rows,
            ["general", "rate"],
            curve.caption,
        ),
    )
    used = [
        each
        for each in catalogue.DECLARED.values()
        if each not in _OF_SELECTION and catalogue.applies(each, settings)
    ]
    keep_together(sheet, len(used) + 2)
    sheet.add([["Settings"]], look="heading", gap=1)
    sheet.add([[each.name, _shown(each, settings)] for each in used], look="left")
    if scenarios.floor is not None and scenarios.cap is not None:
        pairs = zip(maturities.labels(scenarios.maturities), scenarios.floor.tolist(), scenarios.cap.tolist())
        bounds = [
            [label, *("none" if abs(bound) == float("inf") else bound for bound in pair)]
            for label, *pair in pairs
        ]
        sheet.names[BOUNDS] = add_table(
            sheet, Exhibit("Bounds", ["Maturity", "Floor", "Cap"], bounds, ["general", "rate"])
        )
        top = sheet.names[BOUNDS].top
        sheet.put(top, 3, [["  They hold for"]], look="note")
        sheet.put(top, 5, [[scenarios.bounded]], name=_BOUNDED)
    for setting in used:
        if setting.is_table and settings[setting.name] and not settings.is_default(setting.name):
            header, *body = settings[setting.name].rows()
            add_table(sheet, Exhibit(f"Table: {setting.name}", header, body, ["general"]))

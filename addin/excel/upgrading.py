"""Gives an earlier release's RS Setup the newer settings and choices, below it. Nothing moves."""

from addin.excel import live_looks
from addin.excel.live import LiveBook
from addin.excel.live_checks import check_open
from addin.excel.live_writer import naming, writing
from ratescape import catalogue
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area
from ratescape.base.settings import Setting
from ratescape.curves.curve import BASES
from ratescape.generators import swaptions
from ratescape.sheets.model import Sheet
from ratescape.sheets.values import as_cell, name_of

_LEFT = 3


def _additions(name: str, top: int, missing: list[Setting]) -> Sheet:
    sheet = Sheet(name)
    sheet.header(["Newer settings", "Value", "", "What it does"], top, _LEFT, range(4))
    for row, setting in enumerate((each for each in missing if not each.is_table), top + 1):
        value = as_cell(setting, setting.default_value)
        sheet.put(row, _LEFT, [[setting.name]])
        sheet.put(row, _LEFT + 1, [[value]], [setting.kind.style], "left input", name_of(setting.name))
        sheet.put(row, _LEFT + 3, [[catalogue.described(setting)]], look="note")
    if swaptions.SETTING in missing:
        sheet.put(sheet.next_row + 1, _LEFT, [[catalogue.described(swaptions.SETTING)]], look="note")
        sheet.put(sheet.next_row, _LEFT, swaptions.SETTING.default, look="input", name=name_of("swaptions"))
    return sheet


def add_settings(live: LiveBook) -> list[str]:
    scalars = [setting for setting in catalogue.DECLARED.values() if not setting.is_table]
    missing = [
        setting
        for setting in (*scalars, swaptions.SETTING)
        if name_of(setting.name).lower() not in live.formulas
    ]
    place = live.area_of("RS_Format")
    page = place and live.page(place[0])
    if not missing or not page:
        raise RatescapeError(
            "This workbook has the Ratescape sheets already. Go to RS Setup, and click Generate."
        )
    check_open(page)
    live.dialogs.confirm(
        f"{page.name} lacks {len(missing)} newer settings. Add them below it, and renew its drop-downs?"
    )
    top = page.used.bottom + 1
    sheet = _additions(page.name, top, missing)
    sheet.add([["Choices in the drop-downs"]], look="heading", gap=1)
    choices = {"RS_Curve_Basis": ("curve_basis", list(BASES))} | {
        name_of(each.name): (each.name, [as_cell(each, choice) for choice in each.kind.choices])
        for each in scalars
        if each.kind.choices
    }
    for name, (label, own) in choices.items():
        found = (page.name, sheet.names[name]) if name in sheet.names else live.area_of(name)
        if found and found[0] == page.name:
            sheet.dropdowns.append((found[1], sheet.add_choices(label, own)))
    added = Area(top, 0, sheet.used.height - top, sheet.used.width)
    names = [
        step
        for name, area in sheet.names.items()
        for step in naming(live, name, "=" + area.address(page.name))
    ]
    live.do(*writing(live, page.name, added, sheet.cells(added)), *names)
    refusals = live.steps.attempt(live.name, live_looks.steps(sheet, fresh=False))
    return [
        f"Added {len(missing)} settings from row {top + 1}.",
        *(f"Excel refused a format: {each}" for each in refusals[:1]),
    ]

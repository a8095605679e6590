"""What must be true of the open workbook before a button writes its first cell."""

from collections.abc import Iterator, Sequence

from addin.excel import native
from addin.excel.live import LiveBook, Page
from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, areas_of
from ratescape.base.our_sheets import area_name
from ratescape.sheets.model import Sheet


def own_area(live: LiveBook, name: str) -> Area | None:
    """What is ours on the sheet of that name, as a name such as RS_Area_Summary marks it."""
    formula = live.formulas.get(area_name(name).lower(), "")
    if formula.startswith(f"='{name}'!#REF!"):  # ours, with all its cells deleted
        return Area(0, 0)
    found = None if not formula or "#REF!" in formula else live.area_of(area_name(name))
    return found[1] if found and found[0].lower() == name.lower() else None


def check_sheets(live: LiveBook, names: Sequence[str]) -> None:
    """What can be checked before the work is done, knowing only which sheets it will write."""
    for name in names:
        page = live.page(name)
        if page is None and live.survey.protected:
            raise RatescapeError(
                f"The workbook's structure is protected, so {name} cannot be added. Use Review > Protect "
                "Workbook to lift that."
            )
        if page is not None and own_area(live, name) is None:
            raise RatescapeError(
                f"This workbook has a sheet of its own called {page.name}, a name that Ratescape needs. "
                "Rename it."
            )
        check_open(page)


def check_precision(live: LiveBook) -> None:
    if live.survey.rounds:
        place = "Excel > Preferences > Calculation" if native.is_mac() else "File > Options > Advanced"
        raise RatescapeError(
            "This workbook has Set precision as displayed turned on, which would round every rate and factor "
            f"to the digits that show. Turn it off under {place}, and click Generate."
        )


def check_open(page: Page | None) -> None:
    if page and page.protected:
        raise RatescapeError(
            f"The sheet {page.name} is protected. Use Review > Unprotect Sheet, and click again."
        )
    if page and page.filtered:
        raise RatescapeError(
            f"The sheet {page.name} has rows hidden by a filter, which Excel would write around. Use Data > "
            "Clear, and click again."
        )


def _outside(new: Area, old: Area) -> Iterator[Area]:
    """Rectangles that cover the part of `new` that is not in `old`."""
    yield new._replace(height=min(new.bottom, old.top) - new.top)
    yield new._replace(width=min(new.right, old.left) - new.left)
    yield new._replace(top=old.bottom, height=new.bottom - old.bottom)
    yield new._replace(left=old.right, width=new.right - old.right)


def check_room(live: LiveBook, page: Page | None, new: Area, old: Area) -> None:
    if page is None:
        return
    inside = new.within(page.used)
    for area in filter(None, (inside and strip.within(inside) for strip in _outside(new, old))):
        for row, values in enumerate(live.read(page.name, area)):
            for column, cell in enumerate(values):
                if not cells.is_blank(cell):
                    raise RatescapeError(
                        f"{Area(area.top + row, area.left + column).place(page.name)} holds something of "
                        "yours where the new results would go. Move it to another sheet."
                    )


def check_all(live: LiveBook, sheets: Sequence[Sheet]) -> None:
    check_sheets(live, [sheet.name for sheet in sheets])
    for sheet in sheets:
        sheet.check_fits()
        if sheet.used.height > live.survey.rows:
            raise RatescapeError(
                f"{sheet.name} needs {sheet.used.height:,} rows, and this workbook's old format has "
                f"{live.survey.rows:,}. Save it as xlsx or xlsm and open it again."
            )
        for name in sheet.names:
            _check_name(live, name, sheet.name)
        if old := own_area(live, sheet.name):
            check_room(live, live.page(sheet.name), sheet.used, old)


def _check_name(live: LiveBook, name: str, sheet: str) -> None:
    formula = live.formulas.get(name.lower(), "#REF!")
    if "#REF!" in formula or formula.startswith(f"='{sheet}'!") or _on_a_former_sheet(live, name, formula):
        return
    raise RatescapeError(
        f"This workbook uses the name {name} for {formula}, and Ratescape needs it. Rename it under "
        "Formulas > Name Manager."
    )


def _on_a_former_sheet(live: LiveBook, name: str, formula: str) -> bool:
    """Whether the name is on a sheet of ours that the user has renamed in order to keep it."""
    ours = {
        areas_of(key, each)[0].sheet
        for key, each in live.formulas.items()
        if key.startswith("rs_area_") and "#REF!" not in each
    }
    return "!" in formula and areas_of(name, formula)[0].sheet in ours

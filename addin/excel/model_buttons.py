"""The buttons that work on the user's model. Each takes the selection, and hands over to its job."""

from pathlib import Path

from addin.excel import native
from addin.excel.host import OpenWorkbook
from addin.excel.live import LiveBook
from addin.excel.live_checks import check_sheets
from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Ref
from ratescape.base.our_sheets import is_our_sheet
from ratescape.model import choosing_policies, in_place, outputs
from ratescape.model.chosen_outputs import Outputs
from ratescape.model.link import kept, linking, lookup, unlinking
from ratescape.model.link.questions import Questions
from ratescape.model.repeat import job_reader


def _selected(live: LiveBook) -> list[Ref]:
    """On a sheet of the user's."""
    page, areas = live.selected()
    return [Ref(page.name, area) for area in areas if page and not is_our_sheet(page.name)]


def link(live: LiveBook) -> list[str]:
    if len(selected := _selected(live)) != 1:
        raise RatescapeError(
            "Select the one block of cells where your model has its rates now, and click Link."
        )
    book = OpenWorkbook(live)
    made, notes = linking.link(book, Questions(live.dialogs), selected[0], offers_other_meanings=True)
    if live.is_on_manual:
        notes.append("Excel is on manual calculation, so press F9 after you change the scenario on RS Feed.")
    return [f"Linked {made.place(book)}. Now select your model's results, and click Choose outputs.", *notes]


def unlink(live: LiveBook) -> list[str]:
    check_sheets(live, [name for name in (lookup.NAME, kept.NAME) if live.page(name)])
    return unlinking.unlink(OpenWorkbook(live), live.dialogs, _selected(live))


def choose_outputs(live: LiveBook) -> list[str]:
    book, chosen = OpenWorkbook(live), _selected(live)
    if not chosen or not outputs.are_few_enough(book, chosen):
        raise RatescapeError(
            f"Select the cells of your model that hold its results, and click "
            f"again. Hold {'Cmd' if native.is_mac() else 'Ctrl'} to select several. {outputs.LIMIT}"
        )
    has_some = "#REF!" not in book.names.get("rs_outputs", "#REF!")
    if has_some and live.dialogs.choose("There are outputs already.", ["Replace them", "Add these"]):
        chosen = list(dict.fromkeys([*outputs.places_of_outputs(book), *chosen]))
    outputs.choose(book, chosen)
    names = cells.listed(Outputs.find(book, ()).names, 12)
    return [f"The outputs are: {names}. Choose full or subset on RS Feed, and click Run model."]


def _path(live: LiveBook) -> Path:
    """Finding a cloud workbook's folder can mean a search of the disk, so it is found only if need be."""
    return (live.path if job_reader.names_files(live) else None) or Path(live.name)


def policies(live: LiveBook) -> list[str]:
    return choosing_policies.choose_policies(OpenWorkbook(live), live.path or Path(live.name), live.dialogs)


def run_model(live: LiveBook) -> list[str]:
    return in_place.run_model(OpenWorkbook(live), _path(live), live.dialogs, live.progress)


def find_tail(live: LiveBook) -> list[str]:
    return in_place.find_tail(OpenWorkbook(live), _path(live), live.dialogs, live.progress)

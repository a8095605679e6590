"""Reads a file or the selected cells for a button, asking the user whatever the table leaves open."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from addin.excel.dialogs import Cancelled
from addin.excel.live import LiveBook
from addin.excel.steps import Refused
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid
from ratescape.base.settings import Settings
from ratescape.files import choosing
from ratescape.files.choosing import Several
from ratescape.files.cures import Refusal
from ratescape.files.scenarios.cutting import TooLarge

Read = TypeVar("Read")

_OPENABLE = (".csv", ".txt", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls")
_LARGEST_TO_OPEN = 50 * 2**20
_OF_A_FILE = ("sheet", "series", "range")


def _chosen(live: LiveBook, several: Several) -> dict[str, str]:
    found, sheets = several.choices, list(dict.fromkeys(each.sheet for each in several.choices))
    if len(found) > 12 and len(sheets) > 1:
        sheet = sheets[live.dialogs.choose("Which sheet should be read?", sheets)]
        found = [each for each in found if each.sheet == sheet]
    place = (
        live.dialogs.choose("Which of these should be read?", choosing.lines(found, 44))
        if found[1:] or found is several.choices
        else 0
    )
    return {"sheet": found[place].sheet, "series": found[place].series}


def _answered(live: LiveBook, refusal: Refusal) -> dict[str, str]:
    """Each cure is a choice to click, but maturities are typed."""
    first = refusal.cures[0]
    try:
        if first.asked:
            return {
                **first.options,
                first.asked: live.dialogs.text((refusal.question or str(refusal))[-900:]),
            }
        question = (
            refusal.question
            if refusal.question.endswith("?")
            else f"{refusal.problem} How should it be read?"
        )
        return dict(
            refusal.cures[
                live.dialogs.choose(question[-600:], [cure.label for cure in refusal.cures])
            ].options
        )
    except Cancelled:
        raise refusal from None


def asking(live: LiveBook, settings: Settings, read: Callable[[Settings], Read]) -> Read:
    """What `read` gives, once the user has chosen among its tables, named its parts, or agreed to a cut."""
    try:
        return read(settings)
    except Several as several:
        choice = _chosen(live, several)
        if all(settings[name] == value for name, value in choice.items()):
            raise
    except Refusal as refusal:
        if not refusal.cures or (refusal.cures[0].asked and settings[refusal.cures[0].asked]):
            raise
        choice = _answered(live, refusal)
    except TooLarge as large:
        if not large.cut:
            raise
        live.dialogs.confirm(f"{large} Read it with that cut?")
        choice = dict(large.cut)
    return asking(live, settings.with_values("Your choice", **choice), read)


def _check_is_the_file(live: LiveBook, full_name: str, path: Path) -> None:
    """Excel holds only one workbook of a name, and it may be another quarter's. Of a workbook in the cloud it
    knows only the web address."""
    if full_name.lower().startswith("http"):
        live.dialogs.confirm(
            f"Excel has {full_name} open already. Is that the same file as {path}?", suggest_no=True
        )
    elif not (Path(full_name).is_file() and path.samefile(full_name)):
        raise RatescapeError(
            f"Excel has another workbook called {path.name} open ({full_name}), so it cannot open {path}. "
            "Close that workbook, and click again."
        )


def _pointed_at(live: LiveBook, path: Path) -> Grid | None:
    """The file is opened read-only and without its macros, and closed again unless it was open before."""
    with suppress(Refused):
        ((name, is_new, full_name),) = live.do(["open", path])
        if is_new != "1":
            _check_is_the_file(live, full_name, path)
        other = LiveBook(live.steps, name)
        try:
            place = other.dialogs.point("Select the table: its headings and its rates, and nothing else.")
            return place and other.table(other.page(place[0]), [place[1]])
        finally:
            live.do(["close", name if is_new == "1" else ""])
    return None


def from_file_or_selection(
    live: LiveBook, path: str, settings: Settings, read: Callable[[str | Grid, Settings], Read]
) -> Read:
    """With no `path`, the selected cells."""
    if path:
        try:
            return asking(live, settings, lambda chosen: read(path, chosen))
        except RatescapeError as refusal:
            file = Path(path)
            can_open = (
                file.suffix.lower() in _OPENABLE and file.is_file() and file.stat().st_size < _LARGEST_TO_OPEN
            )
            offer = f"{refusal}\n\nOpen {file.name}, so that you can select the table in it?"
            if not can_open:
                raise
            live.dialogs.confirm(offer, suggest_no=True)
            if (grid := _pointed_at(live, file)) is None:
                raise
    else:
        grid = live.selection()
    of_cells = settings.only(settings.entries.keys() - set(_OF_A_FILE))
    try:
        return asking(live, of_cells, lambda chosen: read(grid, chosen))
    except RatescapeError as refusal:
        raise RatescapeError(
            f"{refusal}{' To read a file instead, select a single cell first.' * (not path)}"
        ) from None

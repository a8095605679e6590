"""The model's result cells: choosing them, finding them and naming them."""

from collections.abc import Sequence
from contextlib import suppress

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Ref, areas_of
from ratescape.model import series_finding
from ratescape.model.book.workbook import Workbook

MOST_OUTPUTS = 500
"""A series counts as one."""
MOST_CELLS = 4000
"""With every cell of each series. Three monthly series of 100 years fit."""
LIMIT = (
    f"There can be at most {MOST_OUTPUTS} outputs. A row or column with its years, months or dates beside "
    f"it counts as one, up to {MOST_CELLS:,} cells in all."
)
_LABEL_REACH = 4  # cells to the left


def are_chosen(book: Workbook) -> bool:
    return bool(_names(book, alive=False))


def _names(book: Workbook, alive: bool = True) -> list[str]:
    """The workbook's own first. A copy of a sheet gets one that belongs to that sheet."""
    keys = (key for key in book.names if key.rpartition("!")[2] == "rs_outputs")
    return sorted((key for key in keys if not alive or "#REF!" not in book.names[key]), key=len)


def places_of_outputs(book: Workbook) -> list[Ref]:
    names = _names(book) or _names(book, alive=False)
    if not names:
        raise RatescapeError(
            "No outputs have been chosen. Select your model's results, and click Choose outputs."
        )
    if "!" in names[0] and names[1:]:
        raise RatescapeError(
            "Several sheets have outputs of their own, as copies of a sheet do. Select the results that you "
            "want, and click Choose outputs."
        )
    places = areas_of("RS_Outputs", book.names[names[0]])
    if not all(book.has_sheet(sheet) for sheet, _ in places) or not are_few_enough(book, places):
        raise RatescapeError(
            f"RS_Outputs must be cells of this workbook. {LIMIT} Change it under Formulas > Name Manager."
        )
    return places


def chosen_in(book: Workbook) -> list[Ref]:
    """Returns the outputs' ranges, or none if they have not been chosen or cannot be used."""
    with suppress(RatescapeError):
        return places_of_outputs(book)
    return []


def copies_note(book: Workbook) -> list[str]:
    if len(_names(book)) < 2:
        return []
    sheets = cells.listed(list(dict.fromkeys(sheet for sheet, _ in places_of_outputs(book))))
    return [f"The outputs are those on {sheets}, not on a copy. To change that, click Choose outputs."]


def _label(area: Area, beside: str, above: str) -> str:
    if area.width == 1:
        return beside or (above if area.height == 1 else "")
    if area.height == 1 or not above:
        return above
    return f"{beside} {above}".strip()


def labels(book: Workbook, sheet: str, area: Area) -> list[str]:
    """Each output's name: for a column of outputs the text to its left, for a row the text above, and
    else its address."""
    top, left = max(area.top - 1, 0), max(area.left - _LABEL_REACH, 0)
    around = book.read(sheet, Area(top, left, area.bottom - top, area.right - left))
    found = []
    for row in range(area.top, area.bottom):
        for column in range(area.left, area.right):
            beside = cells.last_words(around[row - top][: area.left - left])
            above = cells.last_words([around[0][column - left]]) if area.top else ""
            found.append(_label(area, beside, above) or Area(row, column).place(sheet))
    return found


def own_label(book: Workbook, place: Ref) -> str:
    """Returns the label of the range's first cell, or "" if it has none."""
    label = labels(book, *place)[0]
    return "" if label == str(place.first) else label


def distinct(names: Sequence[str]) -> list[str]:
    return [f"{name} ({index + 1})" if names.count(name) > 1 else name for index, name in enumerate(names)]


def are_few_enough(book: Workbook, chosen: Sequence[Ref]) -> bool:
    count = sum(place.size for place in chosen)
    if count <= MOST_OUTPUTS or count > MOST_CELLS:
        return count <= MOST_OUTPUTS
    return sum(len(series_finding.lines_in(book, place)) or place.size for place in chosen) <= MOST_OUTPUTS


def check_count(book: Workbook, chosen: Sequence[Ref]) -> None:
    if not are_few_enough(book, chosen):
        raise RatescapeError(f"{LIMIT} Choose fewer.")


def choose(book: Workbook, chosen: Sequence[Ref]) -> None:
    check_count(book, chosen)
    # While a sheet has its own name, Excel would change that one in place of the workbook's.
    book.enter({}, dict.fromkeys(key for key in _names(book, alive=False) if "!" in key))
    book.enter({}, {"RS_Outputs": "=" + ",".join(area.address(sheet) for sheet, area in chosen)})

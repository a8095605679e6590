"""The model's result cells: choosing them, finding them and naming them."""

from addin.excel import native
from addin.excel.live import LiveBook
from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, areas_of
from ratescape.links.axes import last_words

MOST_OUTPUTS = 500
_LABEL_REACH = 4  # cells to the left

Place = tuple[str, Area]


def _names(live: LiveBook, alive: bool = True) -> list[str]:
    """The workbook's own first. A copy of a sheet gets one that belongs to that sheet."""
    keys = (key for key in live.formulas if key.rpartition("!")[2] == "rs_outputs")
    return sorted((key for key in keys if not alive or "#REF!" not in live.formulas[key]), key=len)


def places_of_outputs(live: LiveBook) -> list[Place]:
    names = _names(live) or _names(live, alive=False)
    if not names:
        raise RatescapeError(
            "No outputs have been chosen. Select your model's results, and click Choose outputs."
        )
    if "!" in names[0] and names[1:]:
        raise RatescapeError(
            "Several sheets have outputs of their own, as copies of a sheet do. Select the results that you "
            "want, and click Choose outputs."
        )
    places = areas_of("RS_Outputs", live.formulas[names[0]])
    count = sum(area.height * area.width for _, area in places)
    if count > MOST_OUTPUTS or not all(live.page(sheet) for sheet, _ in places):
        raise RatescapeError(
            f"RS_Outputs must be at most {MOST_OUTPUTS} cells of this workbook. Change it under Formulas > "
            "Name Manager."
        )
    return places


def copies_note(live: LiveBook) -> list[str]:
    if len(_names(live)) < 2:
        return []
    sheets = cells.listed(list(dict.fromkeys(sheet for sheet, _ in places_of_outputs(live))))
    return [f"The outputs are those on {sheets}, not on a copy. To change that, click Choose outputs."]


def _label(area: Area, beside: str, above: str) -> str:
    if area.width == 1:
        return beside or (above if area.height == 1 else "")
    if area.height == 1 or not above:
        return above
    return f"{beside} {above}".strip()


def labels(live: LiveBook, sheet: str, area: Area) -> list[str]:
    """Each output's name: for a column of outputs the text to its left, for a row the text above, and
    else its address."""
    top, left = max(area.top - 1, 0), max(area.left - _LABEL_REACH, 0)
    around = live.read(sheet, Area(top, left, area.bottom - top, area.right - left))
    found = []
    for row in range(area.top, area.bottom):
        for column in range(area.left, area.right):
            beside = last_words(around[row - top][: area.left - left])
            above = last_words([around[0][column - left]]) if area.top else ""
            found.append(_label(area, beside, above) or Area(row, column).place(sheet))
    return found


def names_of_outputs(live: LiveBook) -> list[str]:
    names = [label for sheet, area in places_of_outputs(live) for label in labels(live, sheet, area)]
    return [f"{name} ({index + 1})" if names.count(name) > 1 else name for index, name in enumerate(names)]


def choose_outputs(live: LiveBook) -> list[str]:
    page, areas = live.selected()
    count = sum(area.height * area.width for area in areas)
    if page is None or page.name.startswith("RS ") or count > MOST_OUTPUTS:
        raise RatescapeError(
            f"Select up to {MOST_OUTPUTS} cells of your model that hold its results, and click "
            f"again. Hold {'Cmd' if native.is_mac() else 'Ctrl'} to select several."
        )
    chosen = [(page.name, area) for area in areas]
    earlier = live.formulas.get("rs_outputs", "#REF!")
    if "#REF!" not in earlier and live.dialogs.choose(
        "There are outputs already.", ["Replace them", "Add these"]
    ):
        chosen = list(dict.fromkeys([*places_of_outputs(live), *chosen]))
    if sum(area.height * area.width for _, area in chosen) > MOST_OUTPUTS:
        raise RatescapeError(f"There can be at most {MOST_OUTPUTS} outputs. Replace them, or add fewer.")
    # While a sheet has its own name, Excel would change that one in place of the workbook's.
    live.do(*(["unname", key] for key in _names(live, alive=False) if "!" in key))
    live.do(["name", "RS_Outputs", "=" + ",".join(area.address(sheet) for sheet, area in chosen)])
    names = [label for sheet, area in chosen for label in labels(live, sheet, area)]
    return [
        f"The outputs are: {cells.listed(names, 12)}. Choose full or subset on RS Feed, and click Run model."
    ]

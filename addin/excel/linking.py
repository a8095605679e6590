"""The buttons Link, Unlink and Choose outputs."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from addin.excel import kept, model_run
from addin.excel.kept import Link
from addin.excel.live import LiveBook, Page
from addin.excel.live_checks import check_open, check_sheets
from addin.excel.live_writer import write
from addin.excel.steps import Refused, Step
from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area
from ratescape.links import axes, formulas
from ratescape.links.interview import Interview
from ratescape.links.meaning import Meaning, beyond
from ratescape.sheets import lookup, reading, record, tables
from ratescape.sheets.lookup import Axes
from ratescape.sheets.model import Sheet

_MOST_CELLS = 20_000
_LONGEST_FORMULA = 8192
_ONLY_PAR = (
    "Links need spot rates, and these scenarios are par yields. Set output to spot on RS Setup and make them "
    "again."
)


def _feed_axes(live: LiveBook) -> Axes:
    times, years = live.named("RS_Years"), live.named("RS_Maturities")
    if times is None or years is None:
        raise RatescapeError("There are no scenarios to link to yet. Click Generate or Import first.")
    places = filter(None, map(live.area_of, tables.RANGE_NAMES.values()))
    headings = [cell for sheet, area in places for cell in live.read(sheet, area._replace(height=1))[0]]
    # A cell gives 15 digits of a twelfth.
    both = (np.array(list(grid.rows), dtype=float).ravel() for grid in (times, years))
    exact = [
        np.where(abs(each * 12 - np.round(each * 12)) < 1e-9, np.round(each * 12) / 12, each) for each in both
    ]
    return Axes(
        exact[0],
        exact[1],
        "par" if "basis" in headings else "spot",
        record.interpolation_in(live),
        "step_rate" in headings,
    )


def _reach_notes(link: Link, feed: Axes) -> list[str]:
    return beyond(link.reach, feed.times[-1], feed.maturities[-1])


def _list_sheet(live: LiveBook, links: Sequence[Link], feed: Axes) -> Sheet:
    rows = [
        [each.name, each.place(live), " ".join([f"{each.words}.", *_reach_notes(each, feed)])]
        for each in links
    ]
    return lookup.lookup_sheet(feed, rows)


def following(live: LiveBook, feed: Axes) -> tuple[list[Sheet], list[str]]:
    """RS Links for a new set, if the workbook has ever had a link, and notes."""
    if "rs_lookup_years" not in live.formulas:
        return [], []
    links = kept.links(live)
    notes = [f"The link at {each.place(live)}: {note}" for each in links for note in _reach_notes(each, feed)]
    return [_list_sheet(live, links, feed)], [_ONLY_PAR] if links and feed.basis == "par" else notes


def _selected_block(live: LiveBook) -> tuple[Page, Area]:
    page, areas = live.selected()
    if page is None or len(areas) != 1 or page.name.startswith("RS "):
        raise RatescapeError(
            "Select the one block of cells where your model has its rates now, and click Link."
        )
    block = areas[0]
    if block.height * block.width > _MOST_CELLS:
        raise RatescapeError(f"A link has at most {_MOST_CELLS:,} cells. Select only those that hold rates.")
    check_open(page)
    for link in kept.links(live):
        if (found := link.cells(live)) and found[0] == page.name and found[1].within(block):
            raise RatescapeError(f"{link.place(live)} is linked already. Click Unlink first.")
    if obstacle := live.do(["obstacle", page.name, block.address()])[0]:
        raise RatescapeError(
            f"{page.name}!{obstacle[0].replace('$', '')} is {obstacle[1]}, so it cannot take a link. Make it "
            "an ordinary cell, or select others."
        )
    return page, block


def _interview(live: LiveBook, sheet: str, block: Area) -> Meaning:
    top, left = max(block.top - axes.REACH, 0), max(block.left - axes.REACH, 0)
    around = live.read(sheet, Area(top, left, block.bottom - top, block.right - left))
    shows_percent = live.shows_percent(sheet, Area(block.bottom - 1, block.right - 1))
    today = reading.value_of(live, "RS_Curve_Date")
    date = today if isinstance(today, dt.date) else None
    return Interview(live.dialogs, block, Area(top, left), around, shows_percent, date).meaning()


def _contents(live: LiveBook, sheet: str, block: Area) -> list[str]:
    """Each cell's formula, or its tagged value with every bit of a number."""
    (fields,) = live.do(["contents", sheet, block.address()])
    # One more column, since a single cell does not come back as rows.
    rows = live.steps.excel.values(live.name, sheet, block._replace(width=block.width + 1).address())
    exact = [cell for row in rows for cell in list(row)[: block.width]]
    if len(exact) != len(fields[1:]):
        return fields[1:]
    return [
        f"n{number!r}"
        if field[:1] == "n" and isinstance(number, float) and np.isclose(number, float(field[1:]), 1e-13, 0)
        else field
        for field, number in zip(fields[1:], exact)
    ]


def _entering(sheet: str, block: Area, fields: Sequence[str]) -> Step:
    return ["enter", sheet, block.address(), *fields]


def _link_formulas(meaning: Meaning, link: Link) -> list[str]:
    plain = [cell for row in formulas.formulas(meaning) for cell in row]
    originals = (field if field.startswith("=") else "" for field in link.contents)
    made = [
        formulas.tagged(each, link.number, at, old) for at, (each, old) in enumerate(zip(plain, originals), 1)
    ]
    if max(map(len, made)) > _LONGEST_FORMULA:
        raise RatescapeError(
            "A formula in these cells is too long to keep beside a link. Link its inputs instead."
        )
    return made


def link(live: LiveBook) -> list[str]:
    check_sheets(live, [lookup.NAME, kept.NAME])
    page, block = _selected_block(live)
    feed = _feed_axes(live)
    if feed.basis == "par":
        raise RatescapeError(_ONLY_PAR)
    meaning = _interview(live, page.name, block)
    contents = _contents(live, page.name, block)
    new = Link(kept.next_number(live), str(meaning), meaning.reach, (block.height, block.width), contents)
    made, place = _link_formulas(meaning, new), block.place(page.name)
    understood = [f"{place} will hold {meaning}.", *_reach_notes(new, feed)]
    live.dialogs.confirm(
        "\n\n".join([*understood, "What is there now is kept, for Unlink. Link these cells?"])
    )
    live.do(*kept.keeping(live, new), ["name", new.name, "=" + block.address(page.name)])
    live.forget()
    try:
        notes = write(live, [_list_sheet(live, kept.links(live), feed)])
        live.do(_entering(page.name, block, made), ["calculate"], ["show", page.name])
        shown = [cell for row in live.read(page.name, block) for cell in row]
        if not all(isinstance(cell, float) for cell in shown):
            raise RatescapeError(
                f"The link gave an error in {place}, so it was undone. Check that RS Feed shows rates."
            )
    except Exception as error:
        live.do(_entering(page.name, block, contents), *kept.forgetting(live, new), ["calculate"])
        if isinstance(error, Refused):
            raise RatescapeError(
                f"Excel would not take a formula in {place} ({error}), so it was put back."
            ) from None
        raise
    if live.is_on_manual:
        notes.append("Excel is on manual calculation, so press F9 after you change the scenario on RS Feed.")
    return [f"Linked {place}. Now select your model's results, and click Choose outputs.", *notes]


def _chosen_link(live: LiveBook, links: Sequence[Link]) -> Link:
    page, areas = live.selected()
    for each in links:
        found = each.cells(live)
        if page and found and found[0] == page.name and any(found[1].within(area) for area in areas):
            return each
    choices = [f"{each.place(live)}: {each.words}" for each in links]
    return links[live.dialogs.choose("Which link should be undone?", choices) if links[1:] else 0]


def _restoring(live: LiveBook, old: Link, sheet: str, block: Area) -> tuple[list[Step], int]:
    """The steps, and how many kept cells no longer have a place. A cell is known by its tag, or by its
    position if it has been typed over and the block has kept its shape."""
    now = live.do(["contents", sheet, block.address()])[0][1:]
    tags = [formulas.tag_of(field) for field in now]
    is_in_shape = (block.height, block.width) == old.shape
    fields, placed = [], set()
    for position, tag in enumerate(tags):
        if tag and tag[0] == old.number and 1 <= tag[1] <= len(old.contents):
            fields.append(tag[2] or old.contents[tag[1] - 1])
            placed.add(tag[1] - 1)
        elif is_in_shape:
            fields.append(old.contents[position])
            placed.add(position)
        else:
            fields.append("-")
    return [_entering(sheet, block, fields)], len(old.contents) - len(placed)


def unlink(live: LiveBook) -> list[str]:
    links = kept.links(live)
    if not links:
        raise RatescapeError("Nothing in this workbook was linked by the Link button.")
    check_sheets(live, [lookup.NAME, kept.NAME])
    old = _chosen_link(live, links)
    place, homeless = old.place(live), len(old.contents)
    steps: list[Step] = []
    if found := old.cells(live):
        check_open(live.page(found[0]))
        steps, homeless = _restoring(live, old, *found)
    loss = (
        f" {homeless:,} of its cells are gone or typed over, and what they held will be dropped."
        if homeless
        else ""
    )
    live.dialogs.confirm(f"Put back what {place} held before it was linked?{loss}")
    live.do(*steps, *kept.forgetting(live, old), ["calculate"])
    live.forget()
    notes = write(live, [_list_sheet(live, kept.links(live), _feed_axes(live))])
    return [f"Unlinked {place}.", *notes]


def choose_outputs(live: LiveBook) -> list[str]:
    page, areas = live.selected()
    count = sum(area.height * area.width for area in areas)
    if page is None or page.name.startswith("RS ") or count > model_run.MOST_OUTPUTS:
        raise RatescapeError(
            f"Select up to {model_run.MOST_OUTPUTS} cells of your model that hold its results, and click "
            "again. Hold Ctrl to select several."
        )
    chosen = [(page.name, area) for area in areas]
    earlier = live.formulas.get("rs_outputs", "#REF!")
    if "#REF!" not in earlier and live.dialogs.choose(
        "There are outputs already.", ["Replace them", "Add these"]
    ):
        chosen = list(dict.fromkeys([*model_run.outputs(live), *chosen]))
    if sum(area.height * area.width for _, area in chosen) > model_run.MOST_OUTPUTS:
        raise RatescapeError(
            f"There can be at most {model_run.MOST_OUTPUTS} outputs. Replace them, or add fewer."
        )
    live.do(["name", "RS_Outputs", "=" + ",".join(area.address(sheet) for sheet, area in chosen)])
    names = [label for sheet, area in chosen for label in model_run.labels(live, sheet, area)]
    return [
        f"The outputs are: {cells.listed(names, 12)}. Choose full or subset on RS Feed, and click Run model."
    ]

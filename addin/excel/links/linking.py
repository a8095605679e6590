"""The Link button."""

import datetime as dt

import numpy as np

from addin.excel.links import flat_rate, kept, listing, of_series, proving
from addin.excel.links.kept import Link
from addin.excel.links.model import LiveModel, cells_in, contents
from addin.excel.live import LiveBook
from addin.excel.live_checks import check_precision, check_sheets
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area
from ratescape.links import formulas, scenario
from ratescape.links.interview import Instead, Interview
from ratescape.links.meaning import FACTORS
from ratescape.sheets import lookup, reading
from ratescape.sheets.lookup import Axes

_MOST_CELLS = 20_000


def _selected_block(live: LiveBook) -> tuple[str, Area]:
    page, areas = live.selected()
    if page is None or len(areas) != 1 or page.name.startswith("RS "):
        raise RatescapeError(
            "Select the one block of cells where your model has its rates now, and click Link."
        )
    if areas[0].height * areas[0].width > _MOST_CELLS:
        raise RatescapeError(f"A link has at most {_MOST_CELLS:,} cells. Select only those that hold rates.")
    return page.name, areas[0]


def _check_unlinked(model: LiveModel, sheet: str, block: Area) -> None:
    live = model.live
    tags = (formulas.tag_of(model.formulas.texts.get(cell, "")) for cell in cells_in(sheet, block))
    numbers = {tag[0] for tag in tags if tag}
    for link in kept.links(live):
        if link.number in numbers or (
            (found := link.cells(live)) and found[0] == sheet and found[1].within(block)
        ):
            raise RatescapeError(f"{link.place(live)} is linked already. Click Unlink first.")
    model.check_free([(sheet, block)])


def _of_block(interview: Interview, model: LiveModel, feed: Axes) -> proving.Change:
    """Once the user has agreed to it."""
    live, sheet, block, meaning = model.live, interview.sheet, interview.block, interview.meaning()
    own, held, number = cells_in(sheet, block), contents(live, sheet, block), kept.next_number(live)
    link = Link(number, str(meaning), meaning.reach, (block.height, block.width), held)
    plain = [cell for row in formulas.formulas(meaning, number) for cell in row]
    new = {
        cell: formulas.tagged(formula, number, at, old * old.startswith("="))
        for at, (cell, formula, old) in enumerate(zip(own, plain, held), 1)
    }
    will_be = scenario.values(meaning, interview.scenario)
    expected, is_far_off = (
        dict(zip(own, will_be.ravel().tolist())),
        scenario.is_far_off(meaning, interview.held, will_be),
    )
    margin = f", plus a margin of {meaning.margin:.3%}" if meaning.margin else ""
    paragraphs = [
        f"{block.place(sheet)} will hold {meaning}{margin}.",
        proving.was_and_will_be(dict(zip(own, interview.held.ravel().tolist())), expected),
        *listing.reach_notes(link, feed),
        *([proving.FAR_OFF] if is_far_off else []),
        "What is there now is kept, for Unlink. Link these cells?",
    ]
    live.dialogs.confirm("\n\n".join(paragraphs), suggest_no=is_far_off)
    before, trials, untried = scenario.as_it_was(meaning, interview.held), [], ""
    if isinstance(before, str):
        untried = before
    else:
        is_level = np.ptp(before.rates) < 1e-12
        words = (
            f"a level scenario at the model's own {before.rates.flat[0]:.4%}"
            if is_level
            else "the model's own old rates"
        )
        trials = [proving.Trial(f"on {words}", before, own)]
    return proving.Change(
        link,
        (sheet, block),
        dict(zip(own, held)),
        new,
        expected,
        trials,
        untried,
        meaning.margin,
        meaning.layout not in FACTORS,
    )


def link(live: LiveBook) -> list[str]:
    check_precision(live)
    check_sheets(live, [lookup.NAME, kept.NAME])
    model, (sheet, block) = LiveModel(live), _selected_block(live)
    feed = listing.feed_axes(live)
    if feed.basis == "par":
        raise RatescapeError(listing.ONLY_PAR)
    today, shown = reading.value_of(live, "RS_Curve_Date"), listing.scenario_shown(live, feed)
    while True:
        _check_unlinked(model, sheet, block)
        interview = Interview(
            live.dialogs, model, sheet, block, today if isinstance(today, dt.date) else None, shown
        )
        try:
            change = of_series.change(interview, live, feed)
            change = change or (flat_rate.change(interview, model, feed) if block[2:] == (1, 1) else None)
            change = change or _of_block(interview, model, feed)
            break
        except Instead as other:
            sheet, block = other.sheet, other.block
    notes = proving.make(model, feed, change)
    return [
        f"Linked {block.place(sheet)}. Now select your model's results, and click Choose outputs.",
        *notes,
    ]

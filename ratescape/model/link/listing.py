"""RS Links, and the feed that it reads."""

from typing import Any

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.base.exhibit import Exhibit
from ratescape.base.grid import Area, Ref
from ratescape.model.book.workbook import Workbook
from ratescape.model.link import formulas, kept, lookup
from ratescape.model.link.interview import numbers_in
from ratescape.model.link.kept import Link
from ratescape.model.link.lookup import Axes
from ratescape.model.link.meaning import beyond
from ratescape.model.link.scenario import Scenario
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import record, tables, workings
from ratescape.sheets.model import Formula, Sheet

ONLY_PAR = (
    "Links need spot rates, and these scenarios are par yields. Set output to spot on RS Setup and make them "
    "again."
)


def feed_axes(book: Workbook) -> Axes:
    times, years = book.named("RS_Years"), book.named("RS_Maturities")
    if times is None or years is None:
        raise RatescapeError("There are no scenarios to link to yet. Click Generate or Import first.")
    places = filter(None, map(book.area_of, tables.RANGE_NAMES.values()))
    headings = [cell for sheet, area in places for cell in book.read(sheet, area._replace(height=1))[0]]
    # A cell gives 15 digits of a twelfth.
    both = (np.array(list(grid.rows), dtype=float).ravel() for grid in (times, years))
    exact = [
        np.where(abs(each * 12 - np.round(each * 12)) < 1e-9, np.round(each * 12) / 12, each) for each in both
    ]
    return Axes(
        exact[0],
        exact[1],
        "par" if "basis" in headings else "spot",
        record.interpolation_in(book),
        "step_rate" in headings,
        headings,
    )


def scenario_shown(book: Workbook, feed: Axes) -> Scenario:
    width = feed.maturities.size
    stored = Ref(workings.NAME, Area(workings.TOP, 2, feed.times.size, width + 1)).cells()
    table = numbers_in([list(book.calculated(stored).values())]).reshape(-1, width + 1)
    if np.isnan(table[:, :width]).any():
        raise RatescapeError(
            "RS Feed shows no rates, so nothing was linked. Choose a scenario there, and click again."
        )
    shown = ScenarioSet(
        table[None, :, :width],
        feed.times,
        feed.maturities,
        np.ones(1, dtype=np.int64),
        step_rates=table[None, :, width] if feed.has_step_rates else None,
        interpolation=feed.interpolation,
    )
    return Scenario.of(shown)


def reach_notes(link: Link, feed: Axes) -> list[str]:
    if name := link.series:
        if name not in feed.series or link.reach[0] > feed.times[-1] + 1e-6:
            return [
                f"It needs {name} to year {link.reach[0]:.4g}, which the set lacks, so its cells show errors."
            ]
        return []
    return beyond(link.reach, feed.times[-1], feed.maturities[-1])


def _typed(book: Workbook, name: str, blank: Any) -> Any:
    """What the user has in a cell of ours, be it a formula. None if there is no such cell."""
    if name.lower() not in book.names:
        return None
    if (place := book.area_of(name)) is None:
        raise RatescapeError(
            f"The cell named {name} is gone, with {lookup.NAME}. Undo its deletion, or click Unlink."
        )
    (entry,) = book.entries(*place)
    return Formula(entry) if entry.startswith("=") else book.read(*place)[0][0] if entry else blank


def listed(book: Workbook, link: Link, feed: Axes) -> lookup.Listed:
    holding = " ".join([f"{link.words}.", *reach_notes(link, feed)])
    names = (
        name_of(link.number) for name_of in (formulas.margin_name, formulas.floor_name, lookup.proof_name)
    )
    margin, floor, proof = (_typed(book, name, blank) for name, blank in zip(names, (0.0, "none", "")))
    return lookup.Listed(link.number, link.place(book), holding, margin, floor, proof or "")


def list_sheet(book: Workbook, feed: Axes, *new: lookup.Listed, responses: Exhibit | None = None) -> Sheet:
    numbers = [each.number for each in new]
    earlier = [listed(book, link, feed) for link in kept.links(book) if link.number not in numbers]
    return lookup.lookup_sheet(feed, [*earlier, *new], responses)


def following(book: Workbook, feed: Axes) -> tuple[list[Sheet], list[str]]:
    """RS Links for a new set, if the workbook has ever had a link, and notes."""
    if "rs_lookup_years" not in book.names:
        return [], []
    links = kept.links(book)
    notes = [f"The link at {each.place(book)}: {note}" for each in links for note in reach_notes(each, feed)]
    return [list_sheet(book, feed)], [ONLY_PAR] if links and feed.basis == "par" else notes

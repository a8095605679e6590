"""The Unlink button."""

from collections.abc import Sequence

from addin.excel.links import kept, listing
from addin.excel.links.kept import Link
from addin.excel.links.model import LiveModel, entering
from addin.excel.live import LiveBook
from addin.excel.live_checks import check_open, check_sheets
from addin.excel.live_writer import write
from addin.excel.steps import Step
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area
from ratescape.links import formulas
from ratescape.sheets import lookup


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
    return [["enter", sheet, block.address(), *fields]], len(old.contents) - len(placed)


def _restoring_everywhere(live: LiveBook, old: Link) -> tuple[list[Step], int]:
    """A flat rate's cells are known by their tags alone, wherever they have been moved or copied to."""
    tags = {cell: formulas.tag_of(text) for cell, text in LiveModel(live).texts().items()}
    own = {cell: tag for cell, tag in tags.items() if tag and tag[0] == old.number}
    for sheet in {cell.sheet for cell in own}:
        check_open(live.page(sheet))
    fields = {cell: original or old.contents[0] for cell, (_, _, original) in own.items()}
    return entering(fields), old.spread_over - len({tag[1] for tag in own.values()})


def unlink(live: LiveBook) -> list[str]:
    links = kept.links(live)
    if not links:
        raise RatescapeError("Nothing in this workbook was linked by the Link button.")
    check_sheets(live, [lookup.NAME, kept.NAME])
    old = _chosen_link(live, links)
    place, homeless = old.place(live), len(old.contents)
    steps: list[Step] = []
    if old.spread_over:
        steps, homeless = _restoring_everywhere(live, old)
    elif found := old.cells(live):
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
    notes = write(live, [listing.list_sheet(live, listing.feed_axes(live))])
    return [f"Unlinked {place}.", *notes]

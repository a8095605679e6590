"""Unlink."""

from collections.abc import Sequence

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.model.book.contents import Contents, blocks
from ratescape.model.book.workbook import Entry, Workbook
from ratescape.model.link import formulas, kept, link_sheet, listing
from ratescape.model.link.asking import Asker
from ratescape.model.link.kept import Link


def _chosen_link(book: Workbook, asker: Asker, selected: Sequence[Ref]) -> Link:
    if not (links := kept.links(book)):
        raise RatescapeError("Nothing in this workbook was linked by the Link button.")
    for each in links:
        found = each.cells(book)
        if found and any(found[0] == sheet and found[1].within(area) for sheet, area in selected):
            return each
    choices = [f"{each.place(book)}: {each.words}" for each in links]
    return links[asker.choose("Which link should be undone?", choices) if links[1:] else 0]


def _restoring(book: Workbook, old: Link, place: Ref) -> tuple[dict[Cell, Entry], int]:
    """What to enter, and how many kept cells no longer have a place. A cell is known by its tag, or by its
    position if it has been typed over and the block has kept its shape."""
    entries, placed = {}, set()
    for position, (cell, entry) in enumerate(zip(place.cells(), book.entries(*place))):
        tag = formulas.tag_of(entry)
        if tag and tag[0] == old.number and 1 <= tag[1] <= len(old.contents):
            entries[cell] = tag[2] or old.contents[tag[1] - 1]
            placed.add(tag[1] - 1)
        elif place.area[2:] == old.shape:
            entries[cell] = old.contents[position]
            placed.add(position)
    return entries, len(old.contents) - len(placed)


def _restoring_everywhere(book: Workbook, old: Link) -> tuple[dict[Cell, Entry], int]:
    """A flat rate's cells are known by their tags alone, wherever they have been moved or copied to."""
    contents, own = book.contents(), {}
    if protected := contents.sheets_with_hidden_formulas:
        raise RatescapeError(
            f"The sheet {protected[0]} is protected and hides its formulas, so Unlink cannot look for linked "
            "cells there. Use Review > Unprotect Sheet, and click again."
        )
    for cell, written in contents.formulas.items():
        if f'"Link {old.number} cell ' in written.text and (tag := formulas.tag_of(contents.text(cell))):
            if tag[0] != old.number:
                raise RatescapeError(f"{cell} also holds link {tag[0]}, a later one. Undo that one first.")
            own[cell] = tag
    entries = {cell: original or old.contents[0] for cell, (_, _, original) in own.items()}
    return entries, old.spread_over - len({tag[1] for tag in own.values()})


def originals(book: Workbook) -> dict[Cell, Entry]:
    """Returns what every linked cell held before it was linked."""
    entries: dict[Cell, Entry] = {}
    links = kept.links(book)
    for link in links:
        if not link.spread_over and (place := link.cells(book)):
            entries |= _restoring(book, link, place)[0]
    flat_rates = {link.number: link.contents[0] for link in links if link.spread_over}
    contents = book.contents() if flat_rates else Contents()
    for cell in (cell for cell, written in contents.formulas.items() if '"Link ' in written.text):
        entry = contents.text(cell)
        while (tag := formulas.tag_of(entry)) and tag[0] in flat_rates:  # a cell may hold two links
            entry = entries[cell] = tag[2] or flat_rates[tag[0]]
    return entries


def undo(book: Workbook, link: Link, asker: Asker | None = None) -> list[str]:
    """Puts back what the link's cells held, once `asker` has agreed. Returns notes."""
    place, entries, homeless = link.place(book), dict[Cell, Entry](), len(link.contents)
    if link.spread_over:
        entries, homeless = _restoring_everywhere(book, link)
    elif found := link.cells(book):
        entries, homeless = _restoring(book, link, found)
    book.check_open({sheet for sheet, _ in blocks(entries)})
    question = f"Put back what {place} held before it was linked?"
    if homeless:
        question += f" {homeless:,} of its cells are gone or typed over, and what they held will be dropped."
    if asker:
        asker.confirm(question)
    emptied, names = kept.forgetting(book, link)
    book.enter(entries | emptied, names)
    sheets = [listing.list_sheet(book, listing.feed_axes(book)), *link_sheet.emptied(book, link.number)]
    return [f"Unlinked {place}.", *book.write(sheets)]


def unlink(book: Workbook, asker: Asker, selected: Sequence[Ref] = ()) -> list[str]:
    return undo(book, _chosen_link(book, asker, selected), asker)

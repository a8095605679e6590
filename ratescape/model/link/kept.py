"""RS Kept: a column for each link, with what its cells held. It is written once, and cleared by Unlink."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Cell, Ref, areas_of
from ratescape.base.our_sheets import area_name
from ratescape.model.book.workbook import Entry, Names, Workbook, entries_of
from ratescape.model.link import keys
from ratescape.model.link.formulas import floor_name, margin_name
from ratescape.model.link.lookup import proof_name
from ratescape.sheets.reading import value_of

NAME = "RS Kept"
_LEAD = "Ratescape keeps here what linked cells held, for Unlink. Change nothing."
_WORDS = {"n": "number", "'": "text", "=": "formula", "b": "logical", "e": "error", "": "blank"}
_TAGS = {word: tag for tag, word in _WORDS.items()}
_HEAD = 5
_SERIES = re.compile(r"the series '(.*)', as ")
"""Workbook format 1 keeps a link's series only at the start of its description."""
_MOST_AREAS = 100  # that fit in one name


@dataclass(frozen=True)
class Link:
    number: int
    words: str
    reach: tuple[float, float]
    shape: tuple[int, int]
    contents: Sequence[Entry]
    """Each cell, row by row."""
    spread_over: int = 0
    """For a flat rate, how many cells were linked, on any sheet. The block is then the rate's own cell."""
    series: str = ""
    """The name of the fund or other series that the cells follow, if they do not follow rates."""
    meaning: Mapping[str, str] = field(default_factory=dict)
    """The answers that made the link, by key. Up to version 0.3 they were not kept."""
    force: float | None = None
    """For a flat rate, the model's own as a force of interest a year. Up to version 0.3 it was not kept."""

    @property
    def name(self) -> str:
        return f"RS_Link_{self.number}"

    @property
    def kept_name(self) -> str:
        return f"RS_Kept_{self.number}"

    @property
    def left_name(self) -> str:
        """Of the cells that use a flat rate and were knowingly not linked."""
        return f"RS_Unlinked_{self.number}"

    @property
    def live_name(self) -> str:
        """Of the cells whose dates follow their number of periods, if that changes."""
        return f"RS_Live_{self.number}"

    def cells(self, book: Workbook) -> Ref | None:
        """None if they have been deleted."""
        formula = book.names.get(self.name.lower(), "#REF!")
        return None if "#REF!" in formula else areas_of(self.name, formula)[0]

    def place(self, book: Workbook) -> str:
        found = self.cells(book)
        return found[1].place(found[0]) if found else "deleted cells"


def _flat_name(number: int) -> str:
    return f"RS_Flat_{number}"


def _force_name(number: int) -> str:
    return f"RS_Force_{number}"


def _meaning_name(number: int) -> str:
    return f"RS_Meaning_{number}"


def _numbers(book: Workbook, prefix: str) -> list[int]:
    return sorted(int(found[1]) for name in book.names if (found := re.fullmatch(prefix + r"(\d+)", name)))


def next_number(book: Workbook) -> int:
    return 1 + max(_numbers(book, "rs_(?:kept|link)_"), default=0)


def _read(book: Workbook, number: int) -> Link | None:
    if "#REF!" in book.names[f"rs_kept_{number}"] or not (grid := book.named(f"RS_Kept_{number}")):
        return None
    column = [row[0] for row in grid.rows]
    try:
        words, time, term, height, width = column[:_HEAD]
        pairs = (cell.partition(" ") for cell in column[_HEAD:])
        contents = [_TAGS[word] + rest for word, _, rest in pairs]
        count = int(book.names.get(_flat_name(number).lower(), "=0")[1:])
        words, reach, shape = cells.text(words), (float(time), float(term)), (int(height), int(width))
        meaning = keys.pairs_in(cells.text(value_of(book, _meaning_name(number))))
        series = _SERIES.match(words)
        link = Link(number, words, reach, shape, contents, count, series[1] if series else "", meaning)
        if force := book.names.get(_force_name(number).lower()):
            link = replace(link, force=float(force[1:]))
        if len(contents) == link.shape[0] * link.shape[1]:
            return link
    except (ValueError, TypeError, KeyError, AttributeError):
        pass
    raise RatescapeError(
        f"{grid.place(0, 0)}: what was kept for link {number} has been changed. Undo that, or give it up by "
        f"deleting the name RS_Kept_{number} under Formulas > Name Manager."
    )


def links(book: Workbook) -> list[Link]:
    return [link for number in _numbers(book, "rs_kept_") if (link := _read(book, number))]


def values(book: Workbook) -> dict[Cell, Any]:
    """Returns the cells of RS Kept that the links are read from."""
    names = (name for name in book.names if re.fullmatch(r"rs_(kept|meaning)_\d+", name))
    places = filter(None, map(book.area_of, names))
    return {
        cell: value
        for place in places
        for cell, value in zip(place.cells(), chain(*book.read(*place)))
        if value is not None
    }


def keep(book: Workbook, link: Link, place: Ref, left_flat: Sequence[Ref], live: Sequence[Ref]) -> None:
    """Numbers are kept as text, which holds every digit."""
    shown = [f"{_WORDS[entry[:1]]} {entry[1:]}" if entry else "blank" for entry in link.contents]
    rows = [[cell] for cell in (link.words, *link.reach, *link.shape, *shown)]
    area = Area(2, link.number - 1, len(rows))
    whole = Ref(NAME, Area(1, area.left, 1 + area.height))
    for cell, entry in zip(whole.cells(), book.entries(*whole) if book.has_sheet(NAME) else ()):
        if entry:
            raise RatescapeError(f"{cell} holds something of yours where the link is kept. Move it.")
    names = {
        area_name(NAME): "=" + Area(0, 0).address(NAME),
        _meaning_name(link.number): Ref(NAME, whole.first.area).formula,
        link.kept_name: "=" + area.address(NAME),
        link.name: "=" + place.area.address(place.sheet),
    }
    if link.spread_over:
        names[_flat_name(link.number)] = f"={link.spread_over}"
    if link.force is not None:
        names[_force_name(link.number)] = f"={link.force!r}"
    for name, places in ((link.left_name, left_flat), (link.live_name, live)):
        if places:
            names[name] = "=" + ",".join(own.address(sheet) for sheet, own in places[:_MOST_AREAS])
    book.enter(
        entries_of(NAME, Area(0, 0), [[_LEAD]]) | entries_of(*whole, [[keys.as_text(link.meaning)], *rows]),
        names,
    )


def forgetting(book: Workbook, link: Link) -> tuple[dict[Cell, Entry], Names]:
    place = areas_of(link.kept_name, book.names[link.kept_name.lower()])[0]
    others = (
        name_of(link.number)
        for name_of in (_flat_name, _force_name, _meaning_name, margin_name, floor_name, proof_name)
    )
    names = [
        name
        for name in (link.kept_name, link.name, link.left_name, link.live_name, *others)
        if name.lower() in book.names
    ]
    meaning = book.area_of(_meaning_name(link.number))
    return dict.fromkeys([*place.cells(), *(meaning.cells() if meaning else ())], ""), dict.fromkeys(names)

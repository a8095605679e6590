"""RS Kept: a column for each link, with what its cells held. It is written once, and cleared by Unlink."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from addin.excel.live import LiveBook
from addin.excel.live_checks import check_room, check_sheets
from addin.excel.live_writer import writing
from addin.excel.steps import Step
from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, areas_of
from ratescape.links.formulas import floor_name, margin_name
from ratescape.sheets.lookup import proof_name
from ratescape.sheets.model import area_name

NAME = "RS Kept"
_LEAD = "Ratescape keeps here what linked cells held, for Unlink. Change nothing."
_WORDS = {"n": "number", "'": "text", "=": "formula", "b": "logical", "e": "error", "": "blank"}
_TAGS = {word: tag for tag, word in _WORDS.items()}
_HEAD = 5


@dataclass(frozen=True)
class Link:
    number: int
    words: str
    reach: tuple[float, float]
    shape: tuple[int, int]
    contents: Sequence[str]
    """Each cell, row by row, as a step takes it."""
    spread_over: int = 0
    """For a flat rate, how many cells were linked, on any sheet. The block is then the rate's own cell."""

    @property
    def name(self) -> str:
        return f"RS_Link_{self.number}"

    @property
    def kept_name(self) -> str:
        return f"RS_Kept_{self.number}"

    def cells(self, live: LiveBook) -> tuple[str, Area] | None:
        """None if they have been deleted."""
        formula = live.formulas.get(self.name.lower(), "#REF!")
        return None if "#REF!" in formula else areas_of(self.name, formula)[0]

    def place(self, live: LiveBook) -> str:
        found = self.cells(live)
        return found[1].place(found[0]) if found else "deleted cells"


def _flat_name(number: int) -> str:
    return f"RS_Flat_{number}"


def _numbers(live: LiveBook, prefix: str) -> list[int]:
    return sorted(int(found[1]) for name in live.formulas if (found := re.fullmatch(prefix + r"(\d+)", name)))


def next_number(live: LiveBook) -> int:
    return 1 + max(_numbers(live, "rs_(?:kept|link)_"), default=0)


def _read(live: LiveBook, number: int) -> Link | None:
    if "#REF!" in live.formulas[f"rs_kept_{number}"] or not (grid := live.named(f"RS_Kept_{number}")):
        return None
    column = [row[0] for row in grid.rows]
    try:
        words, time, term, height, width = column[:_HEAD]
        pairs = (cell.partition(" ") for cell in column[_HEAD:])
        contents = [_TAGS[word] + rest for word, _, rest in pairs]
        count = int(live.formulas.get(_flat_name(number).lower(), "=0")[1:])
        link = Link(
            number, cells.text(words), (float(time), float(term)), (int(height), int(width)), contents, count
        )
        if len(contents) == link.shape[0] * link.shape[1]:
            return link
    except (ValueError, TypeError, KeyError, AttributeError):
        pass
    raise RatescapeError(
        f"{grid.place(0, 0)}: what was kept for link {number} has been changed. Undo that, or give it up by "
        f"deleting the name RS_Kept_{number} under Formulas > Name Manager."
    )


def links(live: LiveBook) -> list[Link]:
    return [link for number in _numbers(live, "rs_kept_") if (link := _read(live, number))]


def keeping(live: LiveBook, link: Link) -> list[Step]:
    """Numbers are kept as text, which holds every digit."""
    check_sheets(live, [NAME])
    shown = [f"{_WORDS[field[:1]]} {field[1:]}" if field else "blank" for field in link.contents]
    rows = [[cell] for cell in (link.words, *link.reach, *link.shape, *shown)]
    area = Area(2, link.number - 1, len(rows))
    check_room(live, live.page(NAME), area, Area(0, 0))
    steps: list[Step] = [] if live.page(NAME) else [["add", NAME]]
    return [
        *steps,
        ["name", area_name(NAME), "=" + Area(0, 0).address(NAME)],
        *writing(live, NAME, Area(0, 0), [[_LEAD]]),
        *writing(live, NAME, area, rows),
        ["width", NAME, area.address(), 32],
        ["name", link.kept_name, "=" + area.address(NAME)],
        *([["name", _flat_name(link.number), f"={link.spread_over}"]] if link.spread_over else []),
    ]


def forgetting(live: LiveBook, link: Link) -> list[Step]:
    sheet, area = areas_of(link.kept_name, live.formulas[link.kept_name.lower()])[0]
    others = (name_of(link.number) for name_of in (_flat_name, margin_name, floor_name, proof_name))
    names = [name for name in (link.kept_name, link.name, *others) if name.lower() in live.formulas]
    return [*(["unname", name] for name in names), ["empty", sheet, area.address()]]

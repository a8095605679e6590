"""What a file holds, for a user to whom none of it could be read."""

from collections.abc import Iterable
from itertools import groupby, islice
from typing import NamedTuple

from ratescape.base import cells
from ratescape.base.grid import Area, Grid
from ratescape.base.settings import Settings
from ratescape.files import headings
from ratescape.files.cures import Cure, NothingRead, NotThisTable, Refusal, Unclear

LAST_RESORT = (
    "If the rates are there, name their cells with --range (in Excel, select them and click again), or copy "
    "them onto RS Setup."
)
_ROWS, _COLUMNS = 400, 150  # that are looked at
_MOST_COUNTED = 100_000


class Block(NamedTuple):
    score: float
    """How like a table of rates it is."""
    sheet: str
    area: Area
    words: list[str]

    @property
    def address(self) -> str:
        if self.area.height < 1:  # its end was not reached
            return self.area._replace(height=1).address().replace("$", "") + " and down"
        return self.area.address().replace("$", "")

    def __str__(self) -> str:
        where = f"sheet '{self.sheet}', " * bool(self.sheet) + self.address
        return f"{where} ({cells.listed(self.words, 4) if self.words else 'no headings'})"


def _runs(filled: Iterable[bool]) -> list[list[int]]:
    return [
        [at for at, _ in run]
        for is_filled, run in groupby(enumerate(filled), lambda each: each[1])
        if is_filled
    ]


def _is_like_a_rate(cell: object) -> bool:
    number = cells.number(cell)
    return number is not None and -2 < number < 25 and number % 1 > 0


def _last_row(grid: Grid, columns: list[int]) -> int:
    """Of a block that goes on past the rows that are looked at. It is -1 in a file too long to go through."""
    last = _ROWS - 1
    for line, row in enumerate(islice(grid.rows, _ROWS, None), _ROWS):
        if all(map(cells.is_blank, row[columns[0] : columns[-1] + 1])):
            break
        if line > _MOST_COUNTED:
            return -1
        last = line
    return last


def blocks_in(grid: Grid) -> list[Block]:
    """Those that empty rows and columns set apart, likeliest first."""
    rows, found = [list(row[:_COLUMNS]) for row in islice(grid.rows, _ROWS)], []
    for lines in _runs(not all(map(cells.is_blank, row)) for row in rows):
        width = max(len(rows[line]) for line in lines)
        band = [rows[line] + [None] * (width - len(rows[line])) for line in lines]
        for columns in _runs(not all(map(cells.is_blank, column)) for column in zip(*band)):
            own = [row[columns[0] : columns[-1] + 1] for row in band]
            every = [cell for row in own[:40] for cell in row]
            if (count := sum(map(_is_like_a_rate, every))) or sum(map(cells.is_number, every)) > 3:
                texts = [
                    [
                        cells.text(cell)[:24]
                        for cell in row
                        if headings.word(cell) and not cells.is_number(cell)
                    ]
                    for row in own[:4]
                ]
                words = " ".join(text for row in texts for text in row).lower()
                named = bool(headings.RATE_WORD.search(f"{words} {grid.sheet.lower()}"))
                score = (
                    count / len(every)
                    + named
                    + min(sum(bool(headings.labelled(cell)) for cell in every), 4) / 2
                )
                area = Area(grid.top + lines[0], grid.left + columns[0], len(lines), len(columns))
                if lines[-1] == _ROWS - 1:
                    area = area._replace(height=_last_row(grid, columns) + 1 - lines[0])
                found.append(Block(score, grid.sheet, area, max(texts, key=len)))
    return sorted(found, key=lambda block: -block.score)


def described(blocks: list[Block]) -> str:
    if not blocks:
        return "It holds no block of numbers."
    return f"These blocks of numbers were seen, likeliest first: {'; '.join(map(str, blocks[:4]))}."


def _on_its_sheet(grid: Grid, refusal: NotThisTable, is_one_of_several: bool) -> Refusal:
    if not isinstance(refusal, Refusal):
        return Unclear(str(refusal))
    return (
        refusal.changed(cure.also(sheet=grid.sheet) for cure in refusal.cures)
        if is_one_of_several
        else refusal
    )


def nothing_read(
    refusals: list[tuple[Grid, NotThisTable]], hidden: list[str], settings: Settings
) -> NothingRead:
    """With each sheet's own refusal, likeliest first, and then the blocks that might be pointed at."""
    several = len(refusals) > 1
    blocks = sorted(
        (block for grid, _ in refusals for block in blocks_in(grid)), key=lambda block: -block.score
    )
    order = [*(block.sheet for block in blocks), *(grid.sheet for grid, _ in refusals)]
    own = [
        _on_its_sheet(*each, several)
        for each in sorted(refusals, key=lambda each: order.index(each[0].sheet))
    ]
    lead = f"None of the {len(refusals)} sheets could be read. The likeliest is " * several
    unseen = f" A hidden sheet is read only when --sheet names it: {cells.listed(hidden, 4)}." * bool(hidden)
    cures = [
        Cure({"sheet": block.sheet} if several else {}, cells.listed(block.words, 3)).also(
            range=block.address
        )
        for block in blocks[:6]
        if not settings["range"] and block.area.height > 1 and (several or blocks[1:])
    ]
    made = NothingRead(lead + own[0].problem, (), own[0].otherwise)
    made.refusals = [*own, Unclear(lead + own[0].problem, cures)]
    made.others = (described(blocks) * several + unseen).strip()
    made.seen = f"{described(blocks)}{unseen} {LAST_RESORT * bool(blocks)}".strip()
    return made

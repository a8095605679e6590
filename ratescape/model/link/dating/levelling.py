"""Which cells take the level rate, where the user has chosen it for those that cannot follow a path.

A formula that is spread over several cells is right only if all its parts have one rate. A level rate in its
denominator and the path's in its numerator can give any number at all.
"""

from collections.abc import Collection, Sequence

from ratescape.base.grid import Cell
from ratescape.model.book.tree import Call, walk
from ratescape.model.link.dating.groups import Group
from ratescape.model.link.dating.reading import Reading

_ADDING = ("+", "-", "u+", "u-", "()", "SUM", ":", ",")


def _only_adds(reading: Reading, cell: Cell) -> bool:
    contents = reading.model.contents
    parts = walk(contents.tree(contents.formulas[cell])) if cell in contents.formulas else ()
    return all(part.name in _ADDING for part in parts if isinstance(part, Call))


def level_cells(reading: Reading, pathless: Collection[Cell], groups: Sequence[Group]) -> set[Cell]:
    """Returns those cells, all that go into them, and all that they are combined with in any way but by
    addition. A group of like cells takes one rate throughout."""
    model, level = reading.model, set(pathless)
    users = {use.cell for use in reading.uses if use.n}
    while True:
        on_path = model.after(users - level)
        joined = {
            cell
            for cell in model.after(level - reading.restating.keys()) & on_path
            if cell in users or not _only_adds(reading, cell)
        }
        found = model.behind([*level, *joined])
        found.update(*(group.cells for group in groups if not found.isdisjoint(group.cells)))
        if found <= level:
            return level
        level |= found

"""The uses of a rate in groups, as a person would check them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ratescape.base import cells
from ratescape.base.grid import Cell, Ref
from ratescape.model.book.contents import blocks
from ratescape.model.link.dating.dependents import Run, along, moved
from ratescape.model.link.dating.placing import Placing
from ratescape.model.link.dating.terms import Use

_MOST_GROUPS = 8
_CONTRACTUAL = re.compile(r"guarant|coupon", re.IGNORECASE)
_A_VALUE = re.compile(r"\bn?pv\b|present|discount|factor|reserve|price|cost", re.IGNORECASE)


def places(wanted: Sequence[Cell], most: int = 4) -> str:
    return cells.listed([str(place) for place in blocks(wanted)], most)


@dataclass(frozen=True)
class Group:
    heading: str
    cells: Sequence[Cell]
    dates: str
    """Of its first cell and its last, in words."""
    seems_fixed: bool
    """Its heading says that it is a term of the contract."""

    def __str__(self) -> str:
        return f"{f'{self.heading[:40]}, ' * bool(self.heading)}{places(self.cells, 2)}: {self.dates}"


def names_of(groups: Sequence[Group]) -> list[str]:
    """Each group's heading if that is plain and its own, and otherwise its first cell."""
    headings = [group.heading.lower() for group in groups]
    return [
        group.heading
        if re.fullmatch(r"[^\W\d][^,;=]*", group.heading) and headings.count(group.heading.lower()) == 1
        else Ref(group.cells[0].sheet, group.cells[0].area).address
        for group in groups
    ]


def _years(value: float) -> str:
    return "today" if abs(value) < 1e-9 else f"year {value:.4g}"


def _dates(use: Use, placing: Placing, period: float) -> str:
    start = placing.since_today(use.start) * period
    end, cell = start + abs(use.n) * period, use.cell.area.address().replace("$", "")
    start = max(start, 0)  # before today the flat rate holds
    if use.call or use.annuity or use.geometric or use.loose.exponents:
        return f"{cell} covers {_years(start)} to {_years(end)}"
    for count, unit in ((1, "year"), (12, "month"), (4, "quarter")):
        if use.n < 0 and abs((end - start) * count - 1) + abs(end * count - round(end * count)) < 1e-6:
            return f"{cell} earns {unit} {round(end * count)}'s rate"
    if use.n > 0:
        return f"{cell} discounts from {_years(end)} to {_years(start)}"
    return f"{cell} earns interest from {_years(start)} to {_years(end)}"


def groups_of(placing: Placing, period: float) -> list[Group]:
    model, longest = placing.model, dict[Cell, Use]()
    for use in sorted(placing.reading.uses, key=lambda use: abs(use.n)):
        if not use.is_idle and use.n and placing.since_today(use.start) + abs(use.n) > 0:
            longest[use.cell] = use
    every, firsts = {use.cell for use in placing.reading.uses}, dict[Run, object]()

    def line_of(cell: Cell) -> object:
        """The first cell of its stretch of a column or row, whose formulas may change on the way."""
        beside = [moved(cell, by, is_down) for is_down in (True, False) for by in (0, 1, -1)]
        runs = (run for each in beside if each in every and (run := model.longest_run(each)))
        run = next(
            (run for run in runs if along(run.first, not run.is_down) == along(cell, not run.is_down)), None
        )
        if run and run not in firsts:
            first = run.first
            while moved(first, -1, run.is_down) in every:
                first = moved(first, -1, run.is_down)
            firsts[run] = first, run.is_down
        return firsts[run] if run else cell

    for key in (line_of, lambda cell: (cell.sheet, model.skeleton(cell)), lambda cell: cell.sheet):
        found: dict[object, list[Cell]] = defaultdict(list)
        for cell in sorted(every):
            found[key(cell)].append(cell)
        if len(found) <= _MOST_GROUPS:
            break
    groups = []
    for own in found.values():
        if live := [longest[cell] for cell in own if cell in longest]:
            heading = placing.labels.heading(blocks(own)[0])
            dates = "; ".join(dict.fromkeys(_dates(use, placing, period) for use in (live[0], live[-1])))
            is_fixed = (
                _CONTRACTUAL.search(heading)
                and not _A_VALUE.search(heading)
                and all(use.n < 0 for use in live)
            )
            groups.append(Group(heading, own, dates, bool(is_fixed)))
    return groups

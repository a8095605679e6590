"""What the formulas that a row or column of rates reaches say that it is, however many cells lie between.
The right meaning is the one that makes the model's own factors the path's."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ratescape.base.grid import Cell
from ratescape.model.book.contents import Contents
from ratescape.model.link.dating import reading
from ratescape.model.link.dating.algebra import ONE
from ratescape.model.link.dating.dependents import Dependents, along
from ratescape.model.link.dating.terms import Use as DatedUse

_MOST_USES = 300
_COMPOUNDING = {2: "semiannual", 4: "quarterly", 12: "monthly", math.inf: "continuous"}


class Use(NamedTuple):
    """Each is empty where the formulas do not show it."""

    layout: str = ""
    compounding: str = ""
    units: str = ""
    period_ends: bool | None = None
    """Whether the rate beside time t is the one earned up to t."""
    is_certain: bool = False
    """Every use agrees on the layout, and some of them make factors."""


def use_of(line: Sequence[Cell], contents: Contents) -> Use:
    """From its first two rates, and two later ones."""
    picked = [line[at] for at in sorted({0, 1, min(2, len(line) - 1), min(5, len(line) - 1)})]
    rates = {cell: value if type(value := contents.values.get(cell)) is float else 0.0 for cell in picked}
    model = Dependents(contents, dict(rates.items()))
    found = reading.read(model, lambda cell: None, _MOST_USES)
    uses: dict[Cell, list[DatedUse]] = defaultdict(list)
    for use in found.uses:
        uses[use.loose.source] += [use] * bool(use.n and not use.is_idle)
    if not (late := uses[picked[-1]]):
        return Use()
    # A zero rate covers a longer span the later it is. A rate that is earned covers its own period.
    earlier = max((abs(use.n) for use in uses[picked[-2]]), default=0.0)
    longer = [abs(use.n) > ONE * (earlier or 1) for use in late]
    convention, shortest = found.convention, min(abs(use.n) for use in late)
    compounding = _COMPOUNDING.get(
        convention.periods, "annual" if any(longer) or shortest < 1 else "as it is"
    )
    has_factors = any(use.loose.kind == "power" for use in late)
    ends, is_down = None, line[0].column == line[1].column
    if uses[line[1]] and not uses[line[0]] and len(found.uses) <= _MOST_USES:
        ends = True  # by whatever lookups and copies the rates get there
    elif second := [cell for cell in model.order if line[1] in model.survey.precedents[cell]]:
        is_later = all(
            cell.sheet == line[1].sheet and along(cell, is_down) > along(line[1], is_down) for cell in second
        )
        is_first_read = any(line[0] in before for before in model.survey.precedents.values())
        ends = False if is_later else None if is_first_read else True
    return Use(
        "zero" if any(longer) else "earned",
        compounding if has_factors or convention.periods != 1 else "",
        "percent" if convention.scale == 100 else "decimal" * has_factors,
        ends,
        has_factors
        and len(set(longer)) == 1
        and (all(longer) or earlier == max(abs(use.n) for use in late) <= ONE),
    )

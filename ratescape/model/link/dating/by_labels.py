"""The second witness of a date: the times that stand beside a table. The formulas are the first."""

import numpy as np

from ratescape.base.grid import Cell
from ratescape.model.link.dating.dependents import Run, along
from ratescape.model.link.dating.placing import Placing
from ratescape.model.link.dating.terms import Use

_SLACK = 1e-6


def _span(placing: Placing, use: Use, period: float) -> tuple[float, float]:
    start = placing.since_today(use.start) * period
    return start, start + abs(use.n) * period


def _out_of_step(placing: Placing, run: Run, uses: list[Use], period: float) -> str:
    """The uses all start at one date, or each starts one row later than the last. With no labels, that is
    asked only of a long run in which most do."""
    spans = [_span(placing, use, period) for use in uses]
    rows = np.diff([along(use.cell, run.is_down) for use in uses])
    starts, ends = np.diff(spans, axis=0).T / rows
    usual, step = float(np.median(starts)), placing.labels.step(run)
    if step and usual > _SLACK:  # the first period or the last may be short
        is_odd = (starts < _SLACK) | (ends < -_SLACK) | (np.maximum(starts, ends) > step * 1.04)
    else:
        is_odd = abs(starts - usual) > max(_SLACK, 0.12 * usual)
    if not is_odd.any() or (not step and (len(uses) < 8 or is_odd.sum() > 2)):
        return ""
    at = int(is_odd.argmax())
    first, second = (
        f"{uses[each].cell} covers years {spans[each][0]:.4g} to {spans[each][1]:.4g}"
        for each in (at, at + 1)
    )
    return f"By the formulas, {first}, and {second}. That does not fit their places in the table."


def _before_today(placing: Placing, run: Run, first: Use, period: float) -> str:
    """A table whose times count up from 0 or 1 discounts nothing before today, unless the user has said
    so."""
    axis = placing.labels.axis(run)
    if placing.has_stated_start or placing.puts_today_at_outputs or not axis or axis.values[0] not in (0, 1):
        return ""
    start, end = _span(placing, first, period)
    if first.n < 0 or start > -_SLACK:
        return ""
    return f"By the formulas, {first.cell} covers years {start:.4g} to {end:.4g}, but its table begins today."


def compared(placing: Placing, period: float, wanted: set[Cell]) -> tuple[set[Cell], list[str]]:
    """Returns those of the cells whose dates the labels bear out, and where the two witnesses disagree."""
    confirmed, doubts = set[Cell](), []
    for run, every in placing.lines:
        live = [use for use in every if use.n and not use.is_idle]
        uses = [use for use in live if use.cell in wanted]
        if len(uses) < 3 or (placing.is_across_time(run, uses) and not placing.labels.step(run)):
            continue
        if doubt := _out_of_step(placing, run, uses, period) or _before_today(placing, run, live[0], period):
            doubts.append(doubt)
        elif placing.labels.step(run):
            confirmed.update(use.cell for use in uses)
    return confirmed, doubts

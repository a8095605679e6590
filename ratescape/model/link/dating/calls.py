"""Reads NPV, XNPV, PV, FV and PMT."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ratescape.base.grid import Area, Cell, Ref
from ratescape.model.book.tree import Call, Constant
from ratescape.model.calc.values import Block, block_of
from ratescape.model.link.dating.algebra import ONE
from ratescape.model.link.dating.arithmetic import Arithmetic, Term
from ratescape.model.link.dating.dependents import at_trials
from ratescape.model.link.dating.terms import ACROSS, Dated, Many, UndatedTerm, Use

READ = ("NPV", "XNPV", "PV", "FV", "PMT")


def read(reading: Arithmetic, node: Call, rate: Term, others: list[Term]) -> Term:
    """Returns what the call is, as far as time goes. `rate` and `others` are what its arguments are."""
    least_arguments = 2 if node.name == "NPV" else 3
    if type(rate) is not UndatedTerm or rate.kind != "rate" or len(node.args) < least_arguments:
        return reading.unread([rate, *others], f"it gives the rate to {node.name} as no rate")
    values = reading.numbers(node.args[0]) or [math.nan] * 4
    n = reading.power_in([1 + each for each in values[1:2] + values[1:]], rate.source, may_vote=True)
    rate = replace(rate, is_pure=n is not None and not rate.has_floor_cap_or_rounding)
    if (n and not -ONE <= n < 0) or rate.has_if or (node.name == "XNPV" and not rate.is_pure):
        return reading.no_path(
            f"it gives {node.name} a rate that is changed in a way that Link cannot follow"
        )
    step = abs(n or rate.n)
    if node.name.endswith("NPV"):
        return _net_present(reading, node, rate, step, others)
    return _annuity(reading, node, rate, step, others)


def _is_number(value: object) -> bool:
    return at_trials(value) is not None


def _is_unbroken(shape: tuple[int, int], periods: Sequence[float]) -> bool:
    places = [at for at, period in enumerate(periods) if period]
    return 1 in shape and bool(places) and places[-1] - places[0] == len(places) - 1


def _net_present(reading: Arithmetic, node: Call, rate: UndatedTerm, step: float, terms: list[Term]) -> Dated:
    """NPV gives no period to a blank or a text."""
    blocks, places, count = [block_of(reading.whole_value(each)) for each in node.args[1:]], [], 0.0
    if node.name == "XNPV":
        days = [at_trials(each) for each in blocks[1].items]
        if terms[1] or None in days or blocks[0].shape != blocks[1].shape:
            return reading.no_path("the dates of its XNPV are not a range like that of its cash flows")
        places = [
            (blocks[0].shape, [(int(each[1]) - int(days[0][1])) / 365 for each in days if each and days[0]])
        ]
        count = max(places[0][1])
    for block in blocks if node.name == "NPV" else ():
        if block.table is not None:
            places.append((block.shape, (count + np.arange(1, len(block.items) + 1)).tolist()))
            count += len(block.items)
            continue
        own: list[float] = []
        for item in block.items:
            count += _is_number(item)
            own.append(count * _is_number(item))
        places.append((block.shape, own))
    whole_lines = [at for at, block in enumerate(blocks) if block.is_cut]
    if whole_lines and (
        reading.as_in_0_3 or node.name == "XNPV" or not all(_is_unbroken(*places[at]) for at in whole_lines)
    ):
        return reading.no_path(
            f"its {node.name} takes whole columns that are not one unbroken run of numbers"
        )
    if any(1 not in block.shape for block in blocks) and not rate.is_pure:
        return reading.no_path(f"its {node.name} takes a block of rows and columns with a changed rate")
    use = reading.use(rate, count * step, call=node, step=step, places=places, whole_lines=whole_lines)
    for argument, term, (shape, periods) in zip(node.args[1:], terms, places):
        found = reading.model.part(argument, reading.cell, True, is_raw=True)
        is_a_line_of_numbers = type(found) is Ref and 1 in shape and all(periods) and node.name == "NPV"
        if is_a_line_of_numbers and not term and not found.cell:
            reading.flows(found, use.at.plus(periods[0] * step), step)
            continue
        items = term.items if type(term) is Many else [term] * len(periods)
        cells: Sequence[Cell | None] = [None] * len(periods)
        if type(found) is Ref and not found.cell:
            cells = Ref(found.sheet, Area(*found.area[:2], *shape)).cells()
        for cell, item, period in zip(cells, items, periods):
            if cell and (period or node.name == "XNPV"):
                reading.flow(cell, use.at.plus(period * step))
            if item and (period or node.name == "XNPV"):
                _at(reading, item, use, period * step, slack=(-ONE, ONE))
    return Dated(use.at, step * (node.name == "NPV"), count * step, reading.cell)


def _at(reading: Arithmetic, term: Term, use: Use, after: float, **more: object) -> None:
    """An amount that the function takes to fall that long after the start of its use."""
    if type(term) is Many or (type(term) is UndatedTerm and term.kind != "power"):
        reading.no_path("the rate also sets its payments")
    elif term and (dated := reading.dated(term)).at:
        reading.tie(ACROSS, dated.at, use.start.plus(after), **more)


def _annuity(reading: Arithmetic, node: Call, rate: UndatedTerm, step: float, terms: list[Term]) -> Term:
    periods, amounts = reading.number(node.args[1]), [*terms[1:3], None][:2]
    has_payments = node.name == "PMT" or not (isinstance(node.args[2], Constant) and not node.args[2].value)
    if terms[0] or any(terms[3:]) or any(type(reading.whole_value(each)) is Block for each in node.args):
        return reading.no_path(f"its {node.name} works on an array, or its term depends on the rate")
    if periods == 0:
        return reading.unread(amounts, "the rate also sets its payments")
    if not periods > 0 or (abs(periods - round(periods)) > 1e-9 and (has_payments or not rate.is_pure)):
        return reading.no_path(f"the term of its {node.name} is not a whole number of payments")
    length = periods * step
    use = reading.use(rate, -length if node.name == "FV" else length, call=node, step=step)
    if node.name == "PMT":
        _at(reading, amounts[0], use, 0)
    elif type(amounts[0]) is UndatedTerm:
        reading.no_path("the rate also sets its payments")
    _at(reading, amounts[1], use, 0 if node.name == "FV" else length)
    if node.name == "PMT":
        return reading.level([Dated(use.at, 0, length), *(each for each in amounts if type(each) is Dated)])
    rests = reading.level([each for each in amounts[:1] if type(each) is Dated]).rests_on
    return Dated(use.at, min(use.n, 0), max(use.n, 0), reading.cell, rests_on=rests)

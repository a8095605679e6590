"""The link of a flat rate notes its dates once, on one policy. This finds where they would be wrong for
another."""

from collections.abc import Sequence

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, areas_of
from ratescape.model.block.policies import PolicyList
from ratescape.model.book.edits import Edited
from ratescape.model.book.tree import Call, Node, walk
from ratescape.model.book.values import agree
from ratescape.model.book.workbook import Workbook
from ratescape.model.calc.crossing import Crossing
from ratescape.model.calc.plan import Place, Plan, Policies
from ratescape.model.calc.reads import reads_of
from ratescape.model.calc.tuned.program import spread_over
from ratescape.model.calc.values import Mixed, listed, value_of
from ratescape.model.link import formulas, kept
from ratescape.model.link.dating.convention import trial_rates
from ratescape.model.link.kept import Link

_SAMPLE = 200
_LOOKUPS = {"INDEX", "VLOOKUP", "HLOOKUP", "LOOKUP", "XLOOKUP", "OFFSET", "INDIRECT", "SUMIF", "SUMIFS"}


def extremes(policies: Policies, others: int) -> np.ndarray:
    """Returns the places of the policies with each input's least and greatest value or each of its first few
    texts, and of that many others."""
    places = spread_over(policies.number, others).tolist()
    for value in policies.values.values():
        if type(value) is np.ndarray:
            places += [int(value.argmin()), int(value.argmax())]
        elif type(value) is Mixed:
            places += np.unique(value.codes, return_index=True)[1][:20].tolist()
    return np.unique(places)


def _with_typed(unlinked: Edited, policies: Policies, picked: np.ndarray) -> Policies:
    """Returns the values that are typed in the model as a first policy, and then those policies."""
    typed, values = unlinked.now.values, policies.taken(picked).values
    return Policies(
        {cell: value_of([typed.get(cell), *listed(value, picked.size)]) for cell, value in values.items()},
        1 + picked.size,
    )


def fullest(unlinked: Edited, policies: Policies, cells: Sequence[Cell]) -> int | None:
    """Returns the policy to link on, if some other fills more rows of the model than the one that is typed in
    it. A row that is empty or 0 past the policy's term may not show its use of the rate."""
    picked = extremes(policies, _SAMPLE)
    plan = Plan(unlinked, cells, is_survey=True, policies=_with_typed(unlinked, policies, picked))
    filled = np.zeros(1 + picked.size)
    for value in map(plan.frame.values.get, plan.by_policy):
        if type(value) is Mixed or type(value) is np.ndarray:
            filled += (value.numbers if type(value) is Mixed else value) != 0
    return int(picked[filled.argmax() - 1]) if filled.argmax() else None


def _cells_read(plan: Plan, node: Node, cell: Cell) -> list[Cell]:
    named: list[Place] = plan.formulas.named_by(reads_of(node, plan.contents, cell.sheet), cell)
    wanted = (place for place in named if plan.is_vector(place))
    return [
        each
        for place in wanted
        for each in ([place] if len(place) == 3 else place.cells() if place.size < 5000 else ())
    ]


def _periods_that_differ(plan: Plan, cell: Cell) -> tuple[Cell, int] | None:
    """Returns a cell that gives the number of periods in a power of the rate, and the first policy for which
    it is another number than for the first."""
    for node in walk(plan.contents.tree(plan.contents.formulas[cell])):
        if not (isinstance(node, Call) and node.name in ("^", "POWER", "EXP") and node.args):
            continue
        periods = [
            each
            for each in _cells_read(plan, node.args[-1], cell)
            if each in plan.by_policy and not plan.varies(each)
        ]
        if periods and any(map(plan.varies, _cells_read(plan, node.args[0], cell))):
            for each in periods:
                values = listed(plan.frame.values.get(each), plan.policies.number)
                numbers = [(at, value) for at, value in enumerate(values) if type(value) is float]
                if at := next((at for at, value in numbers if value != numbers[0][1]), 0):
                    return each, at - 1
    return None


def _named(book: Workbook, name: str) -> set[Cell]:
    formula = book.names.get(name.lower(), "#REF!")
    return (
        set() if "#REF!" in formula else {cell for place in areas_of(name, formula) for cell in place.cells()}
    )


def _check_link(book: Workbook, link: Link, rate: Cell, plan: Plan, names: Sequence[str]) -> None:
    is_level = bool(formulas.tag_of(book.entries(rate.sheet, rate.area)[0]))
    fit = _named(book, link.left_name) | _named(book, link.live_name)
    for cell in (
        cell
        for cell in plan.order
        if cell in plan.by_policy and cell not in fit and cell not in plan.declined
    ):
        if (
            "today" in link.meaning
            and _LOOKUPS & plan.formulas.reads(cell).functions
            and any(len(place) == 2 for place in plan.precedents[cell])
        ):
            raise RatescapeError(
                f"The factors that {cell} looks up are linked with today at {link.meaning['today']}, and "
                "that cannot hold for every policy. Give the model a column of discount factors by years "
                "from today, and link that."
            )
        found = _periods_that_differ(plan, cell)
        if found and not (is_level and not formulas.tag_of(book.entries(cell.sheet, cell.area)[0])):
            raise RatescapeError(
                f"{cell} compounds the rate for a time that depends on {found[0]}, which is another for "
                f"{names[found[1]]} than it was when {rate} was linked. Its link would use the wrong years' "
                "rates. Use PV, or look the factor up in a column by years from today."
            )


def _check_none_left_flat(book: Workbook, link: Link, rate: Cell, plan: Plan, names: Sequence[str]) -> None:
    """A use of the rate in a branch that the first policy did not take may have been left unlinked. `plan` is
    of the linked model."""
    own, left = plan.frame.values.get(rate), _named(book, link.left_name)
    if plan.declined or type(own) is not float:
        return
    restating = {
        rate,
        *(
            cell
            for cell in plan.order
            if cell not in plan.by_policy and cell not in left and not plan.contents.is_ours(cell.sheet)
        ),
    }
    suspects = [
        cell
        for cell in plan.order
        if cell in plan.by_policy
        and cell not in left
        and not restating.isdisjoint(plan.precedents[cell])
        and link.name.lower() not in plan.formulas.reads(cell).names
    ]
    if not suspects:
        return
    count = plan.policies.number
    values = Crossing(plan, {rate: np.array(trial_rates(own)[:2])}).calculated(
        *np.divmod(np.arange(2 * count), 2), frees_cells=False
    )
    for cell in suspects:
        found = listed(values.get(cell), 2 * count)
        for name, first, second in zip(names, found[::2], found[1::2]):
            if not agree(first, second):
                raise RatescapeError(
                    f"For {name}, {cell} would stay at the flat rate in {rate}, since it did not use that "
                    "rate for the policy on which the link was made. Type that policy into the model, and "
                    "link again. If no one policy uses every such formula, take them out of their IFs into "
                    "cells of their own."
                )


def check(
    book: Workbook,
    linked: Edited,
    unlinked: Edited,
    listing: PolicyList,
    cells: Sequence[Cell],
    held: Sequence[Cell],
) -> None:
    """Raises if a flat rate's link does not fit every policy. What lies behind the `held` cells alone need
    not fit, since they are calculated without it."""
    for link in kept.links(book):
        if link.spread_over and (place := link.cells(book)):
            rate, picked = place.first, extremes(listing.policies, _SAMPLE)
            names, sample = list(map(listing.name_of, picked.tolist())), listing.policies.taken(picked)
            own = Plan(unlinked, held, is_survey=True, policies=sample).frame.values
            sample = sample._replace(values={**sample.values, **{cell: own.get(cell) for cell in held}})
            with_typed = _with_typed(unlinked, sample, np.arange(picked.size))
            _check_link(book, link, rate, Plan(unlinked, cells, [rate], True, with_typed), names)
            if rate not in linked.now.formulas or not formulas.tag_of(linked.now.text(rate)):
                _check_none_left_flat(book, link, rate, Plan(linked, cells, [rate], True, sample), names)

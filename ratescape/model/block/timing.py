"""A link notes a flat rate's dates, or the age that is today, once and on one policy. This finds where they
would be wrong for another."""

from collections.abc import Iterator, Sequence

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref, areas_of
from ratescape.model.block.policies import PolicyList
from ratescape.model.book.edits import Edited
from ratescape.model.book.tree import Call, Constant, Node, Range, walk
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
_OLDEST = 130  # years
_LOOKUPS = {"INDEX", "VLOOKUP", "HLOOKUP", "LOOKUP", "XLOOKUP", "OFFSET", "INDIRECT", "SUMIF", "SUMIFS"}

_FREQUENCIES = {1.0, 2.0, 3.0, 4.0, 6.0, 12.0, 26.0, 52.0}


class DatesDiffer(RatescapeError):
    """The link does not fit some policy."""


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
        for each in ([place] if isinstance(place, Cell) else place.cells() if place.size < 5000 else ())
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


def _frequency_that_differs(plan: Plan, cell: Cell, rate: Cell) -> Cell | None:
    """Returns a cell that divides the rate into a number of periods a year, if that differs by policy."""
    for node in walk(plan.contents.tree(plan.contents.formulas[cell])):
        if isinstance(node, Call) and node.name == "/" and _cells_read(plan, node.args[0], cell) == [rate]:
            for each in (each for each in _cells_read(plan, node.args[1], cell) if not plan.varies(each)):
                values = set(listed(plan.frame.values.get(each), plan.policies.number))
                if len(values) > 1 and values <= _FREQUENCIES:
                    return each
    return None


def _looks_up(plan: Plan, cell: Cell) -> bool:
    """Returns whether the cell's formula has a lookup function, and reads a range that varies."""
    return bool(_LOOKUPS & plan.formulas.reads(cell).functions) and any(
        isinstance(place, Ref) for place in plan.precedents[cell]
    )


def _cells_named(book: Workbook, name: str) -> set[Cell]:
    """Returns the cells of a defined name, or none if the name is missing or its cells were deleted."""
    formula = book.names.get(name.lower(), "#REF!")
    return (
        set() if "#REF!" in formula else {cell for place in areas_of(name, formula) for cell in place.cells()}
    )


def _check_dates(book: Workbook, link: Link, rate: Cell, plan: Plan, names: Sequence[str]) -> None:
    """Raises if a use of a flat rate has other dates, or periods of another length, for some policy."""
    is_level = bool(formulas.tag_of(book.entries(rate.sheet, rate.area)[0]))
    left_unlinked, following_their_term = (
        _cells_named(book, link.left_name),
        _cells_named(book, link.live_name),
    )
    by_policy = [
        cell
        for cell in plan.order
        if cell in plan.by_policy and cell not in left_unlinked and cell not in plan.declined
    ]
    for cell in by_policy:
        if frequency := _frequency_that_differs(plan, cell, rate):
            raise DatesDiffer(
                f"{cell} divides the rate into the periods of {frequency}, which differ by policy, and a "
                "link has one length of period. Run the policies of each frequency as a block of their own."
            )
    for cell in by_policy:
        if cell in following_their_term:
            continue
        if "today" in link.meaning and _looks_up(plan, cell):
            raise DatesDiffer(
                f"The factors that {cell} looks up are linked with today at {link.meaning['today']}, and "
                "that cannot hold for every policy. Give the model a column of discount factors by years "
                "from today, and link that."
            )
        found = _periods_that_differ(plan, cell)
        if found and not (is_level and not formulas.tag_of(book.entries(cell.sheet, cell.area)[0])):
            raise DatesDiffer(
                f"{cell} compounds the rate for a time that depends on {found[0]}, which is different for "
                f"{names[found[1]]} than it was when {rate} was linked. Its link would use the wrong years' "
                "rates. Use PV, or look the factor up in a column by years from today."
            )


def _check_none_left_flat(book: Workbook, link: Link, rate: Cell, plan: Plan, names: Sequence[str]) -> None:
    """A use of the rate in a branch that the first policy did not take may have been left unlinked. `plan` is
    of the linked model."""
    own, left = plan.frame.values.get(rate), _cells_named(book, link.left_name)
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
                raise DatesDiffer(
                    f"For {name}, {cell} would stay at the flat rate in {rate}, since it did not use that "
                    "rate for the policy on which the link was made. Type that policy into the model, and "
                    "link again. If no one policy uses every such formula, take them out of their IFs into "
                    "cells of their own."
                )


def _ages_read(linked: Edited, cell: Cell) -> Iterator[tuple[Node, float]]:
    """Yields each age that a linked cell reads, with the age that is taken from it to count from today.
    Calendar years and dates are left out, since today is the same one for every policy."""
    if cell in linked.now.formulas:
        for node in walk(linked.now.tree(linked.now.formulas[cell])):
            if isinstance(node, Call) and node.name == "-" and len(node.args) == 2:
                age, today = node.args
                if (
                    isinstance(age, Range)
                    and isinstance(today, Constant)
                    and isinstance(today.value, float)
                    and 1 < today.value < _OLDEST
                ):
                    yield age, today.value


def _check_ages(linked: Edited, place: Ref, policies: Policies, cells: Sequence[Cell]) -> None:
    """Rates that are linked against ages have one age for today. `policies` begin with the typed one."""
    own = list(place.cells())
    ages = list(_ages_read(linked, own[-1]))
    if not ages:
        return
    reads = reads_of(ages[0][0], linked.now, own[-1].sheet)
    plan = Plan(linked, cells, own, True, policies)
    age_cells = [each for each in plan.formulas.named_by(reads, own[-1]) if isinstance(each, Cell)]
    values = Plan(linked, age_cells, is_survey=True, policies=policies).frame.values
    differs = any(len(set(listed(values.get(cell), policies.number))) > 1 for cell in age_cells)
    is_looked_up = any(
        cell in plan.by_policy and cell not in plan.declined and _looks_up(plan, cell) for cell in plan.order
    )
    if differs or is_looked_up:
        raise DatesDiffer(
            f"{place} is linked against ages, with today at age {ages[0][1]:g}, and that cannot hold for "
            "every policy. Give the model a column of years from today, and link the rates against that "
            "with times=CELLS."
        )


def check(
    book: Workbook,
    linked: Edited,
    unlinked: Edited,
    listing: PolicyList,
    cells: Sequence[Cell],
    held: Sequence[Cell],
) -> None:
    """Raises if a link does not fit every policy. What lies behind the `held` cells alone need
    not fit, since they are calculated without it."""
    for link in kept.links(book):
        place, picked = link.cells(book), extremes(listing.policies, _SAMPLE)
        if place and not link.spread_over:
            _check_ages(linked, place, _with_typed(unlinked, listing.policies, picked), cells)
        elif place:
            rate = place.first
            names, sample = list(map(listing.name_of, picked.tolist())), listing.policies.taken(picked)
            own = Plan(unlinked, held, is_survey=True, policies=sample).frame.values
            sample = sample._replace(values={**sample.values, **{cell: own.get(cell) for cell in held}})
            with_typed = _with_typed(unlinked, sample, np.arange(picked.size))
            _check_dates(book, link, rate, Plan(unlinked, cells, [rate], True, with_typed), names)
            if rate not in linked.now.formulas or not formulas.tag_of(linked.now.text(rate)):
                _check_none_left_flat(book, link, rate, Plan(linked, cells, [rate], True, sample), names)

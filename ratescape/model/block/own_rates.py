"""The block on the model's own rates: its totals, its groups, and the values of the cells that are held."""

from dataclasses import dataclass

import numpy as np

from ratescape.base import cells, limits
from ratescape.base.errors import RatescapeError
from ratescape.base.types import Floats, Ints, Progress
from ratescape.model.block.layout import Layout
from ratescape.model.block.policies import PolicyList
from ratescape.model.block.sums import Calculator, Grouped, Sums
from ratescape.model.book.values import ERRORS, Error, Plain
from ratescape.model.calc.crossing import amounts_of
from ratescape.model.calc.plan import Policies
from ratescape.model.calc.values import Mixed, Value, listed, merged

ALL = "all"


@dataclass(frozen=True)
class OwnRates:
    block: Grouped
    """With the held cells among each policy's values."""
    group_names: list[str]
    """Empty if there are no groups."""
    sums: Sums
    """With one scenario."""
    sizes: Floats
    """The sum of each policy's amounts."""
    empty: list[int]
    """For each summed cell, how many policies give it an empty text."""


def _groups(keys: list[Plain], listing: PolicyList, layout: Layout) -> tuple[Ints, list[str]]:
    """Texts that differ only in case are one group, as they are to Excel."""
    names: dict[tuple[bool, float, str], str] = {}
    for at, key in enumerate(keys):
        if isinstance(key, Error) or key in ERRORS:
            raise RatescapeError(
                f"--by: {layout.by} is an error for {listing.name_of(at)}. Correct that policy, or group by "
                "another cell."
            )
    orders = [(False, key, "") if type(key) is float else (True, 0.0, str(key or "").lower()) for key in keys]
    for order, key in zip(orders, keys):
        if order not in names:
            name = cells.as_text(key) or "(blank)"
            names[order] = f"{name} (group)" if name.lower() == ALL else name
    if len(names) > limits.GROUPS:
        raise RatescapeError(
            f"--by: {layout.by} has {len(names):,} values, and there can be at most {limits.GROUPS} groups. "
            "Add a cell to the model that puts them in bands, and group by that."
        )
    places = {order: at for at, order in enumerate(sorted(names))}
    return np.array([places[order] for order in orders]), [names[order] for order in places]


def on_own_rates(calculator: Calculator, listing: PolicyList, layout: Layout, progress: Progress) -> OwnRates:
    policies, summed, number = listing.policies, layout.summed, listing.policies.number
    groups, names = np.zeros(number, int), list[str]()
    if layout.by:
        chunks = calculator.on_own_rates(policies, [layout.by], progress)
        groups, names = _groups(
            [key for picked, (value,) in chunks for key in listed(value, picked.size)], listing, layout
        )
    sums, sizes = Sums(np.zeros((len(names) or 1, len(summed), 1))), np.empty(number)
    held: list[list[tuple[Ints, Value]]] = [[] for _ in layout.held]
    empty = np.zeros(len(summed), int)
    for picked, values in calculator.on_own_rates(policies, [*summed, *layout.held], progress):
        amounts = np.array(
            [np.broadcast_to(amounts_of(value), picked.size) for value in values[: len(summed)]]
        )
        sums.add_pairs(amounts, groups[picked], picked, np.zeros(picked.size, int))
        sizes[picked] = amounts.sum(axis=0)
        empty += [
            value.where(lambda each: each == "").sum()
            if type(value) is Mixed and "" in value.others
            else picked.size * (type(value) is str and not value)
            for value in values[: len(summed)]
        ]
        for parts, value in zip(held, values[len(summed) :]):
            parts.append((picked, value))
    kept = {cell: merged(parts, number) for cell, parts in zip(layout.held, held)}
    block = Grouped(Policies({**policies.values, **kept}, number), groups, len(names) or 1)
    return OwnRates(block, names, sums, sizes, empty.tolist())

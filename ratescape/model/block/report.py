"""What a block adds to the results: its totals on the model's own rates, its groups, and how it was run."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ratescape.base import cells
from ratescape.base.exhibit import Exhibit
from ratescape.base.grid import Cell
from ratescape.measures.outcomes import CTES, STATISTICS, Outcomes
from ratescape.model.block.layout import Layout
from ratescape.model.block.own_rates import ALL, OwnRates
from ratescape.model.block.request import BlockRequest
from ratescape.model.block.sums import Sums
from ratescape.model.book.contents import blocks
from ratescape.model.evaluators.base import Row

OWN_RATES, GROUPS = "RS_Result_Own_Rates", "RS_Result_Groups"


@dataclass(frozen=True)
class BlockResult:
    request: BlockRequest
    """With the inputs that were matched."""
    words: str
    """The policies, with their number and checksum."""
    checksum: str
    whole: Outcomes
    groups: dict[str, Outcomes]
    counts: Sequence[int]
    """Of the policies in each group, and then in all."""
    on_own_rates: Sequence[Row]
    """The outputs of each group, and then of all."""

    def _own_rates(self) -> Exhibit:
        rows = [
            [name, count, *(each if isinstance(each, float) else np.nan for each in row)]
            for name, count, row in zip([*self.groups, ALL], self.counts, self.on_own_rates)
        ]
        return Exhibit(
            "The block on the model's own rates",
            ["Group", "Policies", *self.whole.names],
            rows,
            ["text", "whole", *self.whole.styles],
            "With no link. These should tie to your last run of the same policies.",
        )

    def _by_group(self) -> Exhibit:
        figures = {
            name: each.sample.statistics(each.tails)
            for name, each in {**self.groups, ALL: self.whole}.items()
        }
        signs, rows = np.where(np.array(self.whole.tails) == "high", 1, -1), []
        for statistic in ("Mean", *CTES):
            *parts, whole = (each[STATISTICS.index(statistic)] for each in figures.values())
            lines = [
                *zip(self.groups, parts),
                ("Sum of the groups", np.sum(parts, axis=0)),
                ("Whole block", whole),
            ]
            lines.append(("Saved by aggregation", signs * (np.sum(parts, axis=0) - whole)))
            rows += [[name, statistic, *values.tolist()] for name, values in lines]
        return Exhibit(
            "The groups, and what aggregation saves",
            ["Group", "Statistic", *self.whole.names],
            rows,
            ["text", "text", *self.whole.styles],
            "The groups have their worst results in different scenarios, so the whole can need less than "
            "their sum.",
        )

    def exhibits(self) -> dict[str, Exhibit]:
        """By the name that each has on RS Results."""
        if not self.groups or self.whole.scenarios.is_prescribed:
            return {OWN_RATES: self._own_rates()}
        return {OWN_RATES: self._own_rates(), GROUPS: self._by_group()}


def _places(wanted: Collection[Cell]) -> str:
    return cells.listed(list(map(str, blocks(wanted))), 6)


def how_it_was_run(layout: Layout, sums: Sums) -> list[str]:
    lines = []
    if layout.totals:
        lines.append(
            f"These cells were summed over the policies: {_places(layout.totals.values())}. The formulas "
            "after them were calculated once for each scenario, from the sums."
        )
    if summed := [cell for cell in layout.outputs if cell not in layout.later_outputs]:
        lines.append(f"These outputs are sums over the policies: {_places(summed)}.")
    if layout.held:
        lines.append(f"For each policy, {_places(layout.held)} was held at what the model's own rates give.")
    if sums.tuned_pairs:
        lines.append(
            f"A compiled loop did {sums.tuned_pairs:,} of the runs. The general engine did any others, "
            f"repeated {sums.compared_pairs:,} of the loop's, and agreed to 9 digits."
        )
    return lines


def notes(layout: Layout, own: OwnRates, sums: Sums, name_of: Callable[[int], str]) -> list[str]:
    found = []
    for fault in own.sums.faults[:1]:
        found.append(
            f"On the model's own rates, {layout.summed[fault.summed]} is no number for "
            f"{name_of(fault.policy)}."
        )
    single = {place.cell for place in blocks(layout.outputs)}  # a row or column is often empty past the term
    for cell, count in zip(layout.summed, own.empty):
        if count and cell in single:
            found.append(f"{cell} is an empty text for {count:,} policies, which add nothing to its total.")
    for reason in sums.slower_because:
        found.append(f"The built-in engine was slower than it can be, because {reason}.")
    return found

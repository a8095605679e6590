"""The totals of a block, and what calculates them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from ratescape.base.grid import Cell
from ratescape.base.types import Floats, Ints, Progress
from ratescape.model.book.values import ERRORS, Declined, Error
from ratescape.model.calc.formulas import Formulas, Index
from ratescape.model.calc.plan import Policies
from ratescape.model.calc.values import Value
from ratescape.model.evaluators.base import Row

_FAULTS_KEPT = 5


class Fault(NamedTuple):
    """A summed cell that is no number for one policy in one scenario. Each is given by its place."""

    policy: int
    scenario: int
    summed: int


@dataclass
class Sums:
    totals: Floats
    """(group, summed cell, scenario), with NaN wherever a policy has failed."""
    faults: list[Fault] = field(default_factory=list)
    """The first of each of the first few policies that failed."""
    failed_pairs: int = 0
    tuned_pairs: int = 0
    """Those that the compiled loop calculated."""
    compared_pairs: int = 0
    """Those that both it and the general engine calculated."""
    slower_because: list[str] = field(default_factory=list)

    def add_pairs(self, amounts: Floats, groups: Ints, policies: Ints, scenarios: Ints) -> None:
        """`amounts` is (summed cell, pair). The others give each pair's places."""
        for totals, row in zip(self.totals.swapaxes(0, 1), amounts):
            np.add.at(totals, (groups, scenarios), row)
        failed = np.flatnonzero(np.isnan(amounts).any(axis=0))
        self.failed_pairs += failed.size
        firsts = failed[np.unique(policies[failed], return_index=True)[1][:_FAULTS_KEPT]]
        self._note(
            [
                Fault(int(policies[at]), int(scenarios[at]), int(np.isnan(amounts[:, at]).argmax()))
                for at in firsts
            ]
        )

    def _note(self, faults: Sequence[Fault]) -> None:
        by_policy = {fault.policy: fault for fault in sorted([*self.faults, *faults], reverse=True)}
        self.faults = sorted(by_policy.values())[:_FAULTS_KEPT]

    def add(self, other: "Sums", first_policy: int = 0, first_scenario: int = 0) -> None:
        """Adds the sums of some policies and scenarios, which begin at those places."""
        self.totals[..., first_scenario : first_scenario + other.totals.shape[2]] += other.totals
        self._note(
            [
                Fault(policy + first_policy, scenario + first_scenario, summed)
                for policy, scenario, summed in other.faults
            ]
        )
        self.failed_pairs += other.failed_pairs
        self.tuned_pairs += other.tuned_pairs
        self.compared_pairs += other.compared_pairs
        self.slower_because = list(dict.fromkeys([*self.slower_because, *other.slower_because]))[:1]

    @property
    def has_failed_throughout(self) -> bool:
        """Whether some cell has no total in any scenario, so that there is no use in going on."""
        return bool(self.failed_pairs and np.isnan(self.totals.sum(axis=0)).all(axis=1).any())


class Piece(NamedTuple):
    """A share of the work. The pieces of a job are the same however many workers there are, and are added in
    order, so that its results are too."""

    sums: Sums
    first_policy: int = 0
    first_scenario: int = 0


class Grouped(NamedTuple):
    policies: Policies
    groups: Ints
    group_count: int


class Calculator(Protocol):
    """The built-in engine or a spreadsheet program, for a block."""

    engine: str

    @property
    def title(self) -> str: ...

    def on_own_rates(
        self, policies: Policies, cells: Sequence[Cell], progress: Progress
    ) -> Iterator[tuple[Ints, list[Value]]]:
        """Yields the places of some policies, with those cells' values for them in the unlinked model."""

    def pieces(self, block: Grouped, done: int, progress: Progress) -> Iterator[Piece]:
        """Yields the pieces in order, after the first `done`."""

    def from_totals(
        self, totals: Mapping[Cell, Floats], cells: Sequence[Cell], on_own_rates: bool
    ) -> list[Row]:
        """Returns those cells' values with the totals in place. Each total has a value for every scenario of
        one group and then the next; or on the model's own rates, one for each group."""

    def every_value(self, policy: Policies, scenario: int) -> Mapping[Cell, Any]:
        """Returns the cells behind the summed ones, for one policy."""


def first_faulty_cell(formulas: Formulas, values: Mapping[Cell, Any], cell: Cell) -> Cell:
    """Follows an error back from that cell to where it arises."""

    def error_in(each: Cell) -> Error | None:
        value = values.get(each)
        return value if isinstance(value, Error) else ERRORS.get(value) if isinstance(value, str) else None

    errors, seen = Index(filter(error_in, values)), {cell}
    while error_in(cell) and cell in formulas.contents.formulas:
        try:
            named = formulas.named_by(formulas.reads(cell), cell)
        except Declined:
            break
        read = (
            each for place in named for each in ([place] if isinstance(place, Cell) else errors.within(place))
        )
        source = next((each for each in read if each not in seen and error_in(each) is error_in(cell)), None)
        if source is None:
            break
        seen.add(cell := source)
    return cell

"""Where a set came from, and what kind of scenario each of its members is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntFlag

import numpy as np

from ratescape.base.types import Ints


class Kind(IntFlag):
    STOCHASTIC = 0
    DETERMINISTIC = 1
    """In no statistic and no selection, if the set has stochastic scenarios too."""
    PRESCRIBED = 2
    """Deterministic, and a regulator's: it has no probability at all."""
    BASE = 4
    """Beside one of those two: the scenario that the others of its generator are compared with."""


KIND_WORDS = {
    "stochastic": Kind.STOCHASTIC,
    "deterministic": Kind.DETERMINISTIC,
    "deterministic base": Kind.DETERMINISTIC | Kind.BASE,
    "prescribed": Kind.PRESCRIBED,
    "prescribed base": Kind.PRESCRIBED | Kind.BASE,
}
"""As the table's column has them."""


def kinds_in_format_1(labels: Sequence[str]) -> Ints:
    """What labels mean in a table that has no column of kinds, as every table up to version 0.2 is."""

    def kind(label: str) -> Kind:
        if not label:
            return Kind.STOCHASTIC
        is_regulators = label.startswith(("Prescribed ", "NY DFS ", "Bermuda "))
        is_base = label in ("NY1 level", "NY DFS 1 level", "Bermuda 1 base")
        return Kind((Kind.PRESCRIBED if is_regulators else Kind.DETERMINISTIC) | Kind.BASE * is_base)

    known = {label: int(kind(label)) for label in set(labels)}
    return np.array([known[label] for label in labels], dtype=np.int64)


@dataclass(frozen=True)
class Origin:
    generator: str = ""
    settings: Mapping[str, str] = field(default_factory=dict)
    """Those that were set for it, tables apart."""
    file: str = ""
    """Where it was read from. Empty for a set that has just been generated."""
    reading: str = ""
    """What was read from that file, in one line."""
    renumbered: bool = False
    """The file counts scenarios from 0, so each number here is one higher."""
    subset_of: str = ""
    """The checksum of the set that it was chosen from."""
    is_adjusted: bool = False
    """To reprice its start."""

    @property
    def is_market_consistent(self) -> bool:
        return self.generator == "hull_white"

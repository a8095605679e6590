"""The New York 7, numbered as Regulation 126 numbers them (Christiansen 1994, footnote 8)."""

import numpy as np

from ratescape.base import kinds
from ratescape.base.settings import Setting
from ratescape.base.types import Flags, Floats
from ratescape.generators.base import half
from ratescape.generators.shifting import Shifted

FLOOR = Setting(
    "ny7_floor",
    kinds.choice("each", "five_year", "none"),
    "each",
    "each: every rate stops at half its start. five_year: it falls by at most half the starting 5-year rate, "
    "and not below zero.",
    label="New York's floor",
)
_EDITION = (
    "ny7 has the seven shifts of New York Regulation 126, section 95.10(d), as Christiansen (1994) "
    "gives them, applied to spot rates. Rules change yearly: ny_dfs follows the letter of 2025."
)


def rises(times: Floats, popped: Flags) -> Floats:
    """(scenario, time): the regulation's numbers 2 to 4. Its 5 to 7 are their mirrors."""
    return np.array(
        [0.005 * np.minimum(times, 10), 0.01 * np.maximum(0, np.minimum(times, 10 - times)), 0.03 * popped]
    )


def lowest(rule: str, start: Floats, five_year: Floats) -> Floats:
    if rule == "each":
        return half(start)
    if rule == "none":
        return np.full_like(start, -np.inf)
    floor = start - (five_year - half(five_year))
    return np.where(start > 0, np.maximum(floor, 0), floor)


class NewYork7(Shifted):
    name = "ny7"
    summary = "The seven deterministic parallel shifts of New York Regulation 126."
    uses = (FLOOR,)
    base = 0
    labels = (
        "NY1 level",
        "NY2 gradual up",
        "NY3 up then down",
        "NY4 pop up",
        "NY5 gradual down",
        "NY6 down then up",
        "NY7 pop down",
    )

    def shifted(self, base: Floats, times: Floats, years: Floats) -> Floats:
        self.notes.append(_EDITION)
        rule = self.settings["ny7_floor"]
        five = self.start_at(5.0) if rule == "five_year" else np.zeros(1)
        up = rises(times, popped=times > 0)
        return np.maximum(base + np.vstack([0 * times, up, -up])[..., None], lowest(rule, base[0], five))

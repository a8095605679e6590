"""The scenarios of the New York Department of Financial Services' special considerations letter of 2025."""

import numpy as np

from ratescape.base.types import Floats
from ratescape.generators.models import ny7
from ratescape.generators.shifting import Shifted, through_time
from ratescape.scenarios import Kind

LOW, HIGH = 0.025, 0.05  # the letter's thresholds, for each maturity by itself
_ROUNDING = 1e-10
_EDITION = (
    "ny_dfs follows the special considerations letter of the New York Department of Financial Services "
    "of 16 June 2025. Rules change yearly: check it against the letter for your valuation."
)


def _falls(start: Floats, years: int, usual: float, when_low: float) -> Floats:
    """(year, maturity), from year 0."""
    path = [start]
    for _ in range(years):
        path.append(path[-1] - np.where(path[-1] <= LOW + _ROUNDING, when_low, usual))
    return np.array(path)


def _drop(start: Floats) -> Floats:
    inside = np.clip(start, LOW, HIGH)
    return inside - LOW + (HIGH - inside) / 4


class NewYorkLetter(Shifted):
    name = "ny_dfs"
    summary = "The eleven scenarios of New York's special considerations letter of 2025, on par yields."
    uses = (ny7.FLOOR,)
    basis = "par"
    kind, base = Kind.PRESCRIBED, 0
    labels = (
        "NY DFS 1 level",
        "NY DFS 2 gradual up",
        "NY DFS 3 up then down",
        "NY DFS 4 pop up",
        "NY DFS 5 modified gradual down",
        "NY DFS 6 modified down then up",
        "NY DFS 7 modified pop down",
        "NY DFS 8 gradual down",
        "NY DFS 9 down then up",
        "NY DFS 10 pop down",
        "NY DFS 11 pop up 5%",
    )

    def shifted(self, base: Floats, times: Floats, years: Floats) -> Floats:
        self.notes.append(_EDITION)
        start, year_ends = base[0], np.arange(11.0)
        up = ny7.rises(times, popped=times >= 0)[..., None]
        down_then_up = _falls(start, 5, 0.008, 0.002)[[0, 1, 2, 3, 4, 5, 4, 3, 2, 1, 0]]
        modified = [
            through_time(times, year_ends, _falls(start, 10, 0.004, 0.001)),
            through_time(times, year_ends, down_then_up),
            base - _drop(start),
        ]
        paths = np.array([base, *(base + up), *modified, *(base - up), base + 0.05])
        rule = self.settings["ny7_floor"]
        floor = ny7.lowest(rule, start, self.curve.par_at(5.0))
        if rule == "five_year":  # a rate that starts at or below zero stays where it is
            self.start_at(5.0)
            floor = np.maximum(floor, np.minimum(start, 0))
        return np.maximum(paths, floor)

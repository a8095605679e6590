"""The nine scenarios of the Bermuda Monetary Authority's scenario-based approach."""

import numpy as np

from ratescape.base.types import Floats
from ratescape.generators.shifting import Shifted
from ratescape.scenarios import Kind

SHIFT = 0.015
TWIST_MATURITIES = (1, 10, 30)
TWISTS = ((-0.015, -0.01, -0.005), (-0.005, -0.01, -0.015), (0.005, 0.01, 0.015), (0.015, 0.01, 0.005))
_EDITION = (
    "bermuda follows Schedule XXVI, paragraphs 28(7) and (8), of the Bermuda Monetary Authority's rules"
    " of 2024. Rules change yearly: check it against those for your valuation."
)


class Bermuda(Shifted):
    name = "bermuda"
    summary = "The nine scenarios of Bermuda's scenario-based approach, on the curves that forwards imply."
    from_forwards = True
    kind, base = Kind.PRESCRIBED, 0
    labels = (
        "Bermuda 1 base",
        "Bermuda 2 down",
        "Bermuda 3 up",
        "Bermuda 4 down then up",
        "Bermuda 5 up then down",
        "Bermuda 6 down, steeper",
        "Bermuda 7 down, flatter",
        "Bermuda 8 up, steeper",
        "Bermuda 9 up, flatter",
    )

    def shifted(self, base: Floats, times: Floats, years: Floats) -> Floats:
        self.notes.append(_EDITION)
        held = np.interp(times, [0, 10], [0, 1])[:, None]
        returning = np.interp(times, [0, 5, 10], [0, 1, 0])[:, None]
        parallel = [0 * held, -SHIFT * held, SHIFT * held, -SHIFT * returning, SHIFT * returning]
        twists = [held * np.interp(years, TWIST_MATURITIES, twist) for twist in TWISTS]
        return np.array([base + shift for shift in (*parallel, *twists)])

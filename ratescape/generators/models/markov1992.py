"""The original seven-shape model with its uniform key rate (Christiansen 1994, section 2)."""

from collections.abc import Iterator
from itertools import count
from typing import Any, ClassVar

import numpy as np

from ratescape.base import kinds
from ratescape.base.settings import Setting
from ratescape.base.table import labelled_rows, rows_by_maturity
from ratescape.base.types import Floats
from ratescape.generators.base import KEY, SHIFT
from ratescape.generators.draws import Draws
from ratescape.generators.models.markov import Markov
from ratescape.generators.shape_chain import ShapeChain

_TABLE_3 = [
    [0.61, 0.67, 0.76, 0.83, 0.85, 0.87, 0.90, 0.92, 0.96, 1],
    [0.75, 0.90, 1.05, 1.12, 1.09, 1.07, 1.05, 1.03, 1.02, 1],
    [0.94, 1.00, 1.05, 1.00, 0.98, 0.96, 0.98, 1.00, 1.02, 1],
    [1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1.00, 1],
    [1.06, 1.00, 0.95, 1.00, 1.03, 1.04, 1.02, 1.00, 0.98, 1],
    [1.25, 1.10, 0.95, 0.88, 0.91, 0.93, 0.95, 0.97, 0.98, 1],
    [1.39, 1.33, 1.24, 1.17, 1.15, 1.13, 1.10, 1.07, 1.04, 1],
]
_TABLE_1 = [
    [0.5, 0.3, 0.2, 0, 0, 0, 0],
    [0.4, 0.3, 0.2, 0.1, 0, 0, 0],
    [0.2, 0.3, 0.2, 0.2, 0.1, 0, 0],
    [0, 0.2, 0.3, 0.2, 0.2, 0.1, 0],
    [0, 0, 0.3, 0.3, 0.2, 0.1, 0.1],
    [0, 0, 0, 0.3, 0.3, 0.2, 0.2],
    [0, 0, 0, 0, 0.3, 0.5, 0.2],
]
_CODES = range(1, 8)
_MARGIN = 0.015


class Markov1992(Markov):
    name = "markov1992"
    summary = "The original model: a uniform key rate and seven shapes (Christiansen 1994, section 2)."
    uses = (
        KEY,
        SHIFT,
        Setting(
            "key_limit",
            kinds.real(0, 1),
            0.2,
            "The most the key rate may change in a year, as a fraction of itself.",
            label="Limit on the key rate's change",
        ),
        Setting(
            "change_limit",
            kinds.real(0, 1),
            0.3,
            "The most any rate may change in a year, as a fraction of itself.",
            label="Limit on any rate's change",
        ),
        Setting(
            "factors_1992",
            kinds.TABLE,
            rows_by_maturity("shape", [0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20], _CODES, _TABLE_3),
            "The seven original shapes (Christiansen 1994, Table 3).",
        ),
        Setting(
            "transitions_1992",
            kinds.TABLE,
            labelled_rows(["from / to", *_CODES], _CODES, _TABLE_1),
            "Their yearly transition probabilities (Table 1).",
        ),
    )
    defaults: ClassVar[dict[str, Any]] = {"key": "20Y"}
    own_floor = 0.03

    def prepare(self) -> None:
        settings, key = self.settings, self.settings["key"]
        self.first_key = self.begin(key)
        self.chain = ShapeChain.of(self, key, settings["factors_1992"], settings["transitions_1992"])
        self.key_limit = settings["key_limit"]
        self.limit = np.full(self.maturities.size, settings["change_limit"])
        years = self.whole_curve()
        self.lowest = float(np.interp(key, years, self.bounds_at(years)[0])) + _MARGIN
        self.span = float(self.cap[0]) - _MARGIN - self.lowest
        if not 0 <= self.span < np.inf:
            raise settings.error(
                "cap" if settings["floor"] == "auto" else "floor",
                "markov1992 draws its key rate from 1.5% above the floor to 1.5% below the cap. Give it a "
                "floor and a cap at least 3% apart.",
            )

    def proposals(self, draws: Draws) -> Iterator[Floats]:
        for year in count(1):
            yield self.shift + self.lowest + self.span * draws.uniform("key", year)[0]

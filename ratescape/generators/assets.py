"""Asset classes as spreads by maturity, blended by portfolio weights (Christiansen 1995, section 4)."""

from typing import Any

import numpy as np

from ratescape.base import kinds
from ratescape.base.errors import RatescapeError
from ratescape.base.maturities import labels
from ratescape.base.settings import Setting, Settings
from ratescape.base.table import Table
from ratescape.scenarios import Spread

SETTINGS = (
    Setting(
        "spreads",
        kinds.TABLE,
        [["asset class", "weight", "1Y", "10Y", "30Y"], ["Treasury", 1.0, 0.0, 0.0, 0.0]],
        "Asset classes with their share of the portfolio and their spreads. The blend is added to every "
        "spot rate.",
    ),
)


def spread_in(settings: Settings) -> Spread | None:
    """The blend of the asset classes, if it is not nothing."""
    table: Table = settings["spreads"]
    values = table.complete()
    years = table.maturities(skip=1)
    if not years.size:
        raise RatescapeError(
            f"{table.place(-1, -1)}: spreads needs the headings asset class, weight, then maturities."
        )
    is_weight = np.arange(values.shape[1]) == 0
    table.require(~is_weight | (values >= 0), "A weight cannot be negative.")
    table.require(is_weight | (abs(values) < 0.25), "Write a spread as 1.2% or 0.012.")
    if abs(values[:, 0].sum() - 1) > 1e-6:
        raise RatescapeError(
            f"{table.place(0, 0)}: the weights add up to {values[:, 0].sum():.2%}. Make them add up to 100%."
        )
    order = np.argsort(years)
    blend = (values[:, 0] @ values[:, 1:])[order]
    return Spread(years[order], blend) if blend.any() else None


def as_table(spread: Spread | None) -> list[list[Any]]:
    """The setting that gives it."""
    if spread is None:
        return list(SETTINGS[0].default)
    return [["asset class", "weight", *labels(spread.maturities)], ["Blend", 1.0, *spread.values.tolist()]]

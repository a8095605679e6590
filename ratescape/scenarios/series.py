"""The series that a set can carry beside its rates."""

from collections.abc import Mapping

from ratescape.base.types import Floats

EQUITY_FUNDS = ("US", "INT", "SMALL", "AGGR")
FUNDS = (*EQUITY_FUNDS, "MONEY", "INTGOV", "LTCORP", "FIXED", "BALANCED")
INDEX = "EQUITY"
"""That of a market-consistent set."""
OUR_OWN = (*FUNDS, INDEX)


def wealth_in(series: Mapping[str, Floats]) -> dict[str, Floats]:
    """From 1, those that are the value of a holding: ours, and any that start at 1, 100 or 1,000."""
    return {
        name: values / values[:, :1]
        for name, values in series.items()
        if values.min() > 0
        and (name in OUR_OWN or any((values[:, 0] == first).all() for first in (1, 100, 1000)))
    }

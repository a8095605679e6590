"""What a set knows that its table cannot hold, as text to store with it."""

import datetime as dt
import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.curves.curve import Curve
from ratescape.scenarios.series import OUR_OWN
from ratescape.scenarios.set import ScenarioSet
from ratescape.scenarios.start import Spread, Start

_ORIGIN = ("generator", "settings", "subset_of", "is_adjusted")


def text(scenarios: ScenarioSet) -> str:
    known: dict[str, Any] = {
        "format": 1,
        "origin": {name: getattr(scenarios.origin, name) for name in _ORIGIN},
    }
    if scenarios.series:
        known["series"] = list(scenarios.series)
    if start := scenarios.start:
        curve = start.curve
        known["start"] = {
            "maturities": curve.maturities.tolist(),
            "quotes": curve.quotes.tolist(),
            "basis": curve.basis,
            "coupons": curve.coupons,
            "interpolation": curve.interpolation,
            "date": curve.date and curve.date.isoformat(),
            "source": curve.source,
            "spread": start.spread and [each.tolist() for each in start.spread],
            "is_given": start.is_given,
        }
    return json.dumps(known, separators=(",", ":"))


def says_more(scenarios: ScenarioSet) -> bool:
    """Whether the table alone would give another start, from its shortest maturity on, or would hide that
    its rates were adjusted or are market-consistent, or that a column is a series."""
    start, years = scenarios.start, scenarios.maturities
    if not set(scenarios.series) <= set(OUR_OWN):
        return True
    if start is None or start.spread or scenarios.origin.is_adjusted or scenarios.origin.is_market_consistent:
        return start is not None
    shown = with_a_start(replace(scenarios, start=None, whole=None)).start
    times = np.union1d(np.arange(1, 61) / 2, start.curve.maturities[start.curve.maturities >= 0.5])
    return (
        shown is None or abs(shown.log_discount(times, years) - start.log_discount(times, years)).max() > 1e-9
    )


def series_in(stored: object) -> list[str]:
    with suppress(ValueError, KeyError, TypeError):
        return list(map(str, json.loads(str(stored))["series"]))
    return []


def _start(stored: dict[str, Any]) -> Start:
    curve = Curve.from_quotes(
        stored["maturities"],
        stored["quotes"],
        stored["basis"],
        coupons=int(stored["coupons"]),
        carry=True,
        interpolation=stored["interpolation"],
        date=stored["date"] and dt.date.fromisoformat(stored["date"]),
        source=str(stored["source"]),
    )
    spread = Spread(*np.array(stored["spread"], dtype=float)) if stored["spread"] else None
    return Start(curve, spread, bool(stored["is_given"]))


def start_in(stored: object) -> Start | None:
    with suppress(ValueError, KeyError, TypeError, RatescapeError):
        return _start(json.loads(str(stored))["start"])
    return None


def starts_from(scenarios: ScenarioSet, start: Start) -> bool:
    """Whether one of its scenarios does. The others may be pops."""
    first = start.rates_at(scenarios.maturities, scenarios.basis)
    return bool((abs(scenarios.rates[:, 0] - first) < 1e-9).all(axis=1).any())


def restored(scenarios: ScenarioSet, stored: object) -> ScenarioSet | None:
    """None if the text is damaged, or if the table has been changed so that it no longer fits."""
    with suppress(ValueError, KeyError, TypeError, RatescapeError):
        known = json.loads(str(stored))
        start = _start(known["start"])
        if starts_from(scenarios, start):
            own = {name: value for name, value in dict(known["origin"]).items() if name in _ORIGIN}
            return replace(scenarios, start=start, origin=replace(scenarios.origin, **own))
    return None


def with_a_start(scenarios: ScenarioSet) -> ScenarioSet:
    """Where its file gives none, the first curve of its base scenario, unless that could not be a start."""
    start, whole = scenarios.start, scenarios.uncut()
    if start and start.is_given:
        return scenarios
    years, rates, basis = whole.maturities, whole.rates[whole.base, 0], whole.basis
    if start:  # it has more maturities than were read
        years, rates, basis = start.curve.maturities, start.curve.quotes, start.curve.basis
    with suppress(RatescapeError):
        source = f"Start of {scenarios.origin.file}"
        curve = Curve.from_quotes(
            years, rates, basis, carry=True, interpolation=whole.interpolation, source=source
        )
        return replace(scenarios, start=Start(curve, is_given=False))
    return scenarios

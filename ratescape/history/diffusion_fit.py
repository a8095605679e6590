"""Estimates `lognormal`, `wiener`, `reverting` and `regime` from month-end curves."""

import math
from typing import Any

import numpy as np

from ratescape.base import maturities as maturity
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Settings
from ratescape.base.table import rows_by_maturity
from ratescape.base.types import Floats
from ratescape.generators.moments import OneRate, Switching
from ratescape.history.history import Filled

_MONTH = 1 / 12
_REGIME_SPEED = 0.3  # the spread of rates settles in five to ten years (Bridgeman 2006, section 1.13)


def _shift(history: Filled, rates: Floats, settings: Settings) -> float:
    """The user's shift; else none, or where rates come near zero the whole percent that lifts them to 1%."""
    lowest = float(min(rates.min(), history.spot[-1].min()))
    shift = settings.get("shift", 0.0 if lowest >= 0.0025 else math.ceil(100 * (0.01 - lowest) - 1e-9) / 100)
    if lowest + shift <= 0:
        raise settings.error(
            "shift",
            f"the history has a rate of {lowest:.2%}, which has no logarithm. Raise shift, or leave it "
            "blank.",
        )
    return float(shift)


def _changes(history: Filled, values: Floats) -> Floats:
    earlier, later = history.pairs(1)
    changes = values[later] - values[earlier]
    if not np.all(changes.std(axis=0) > 1e-12):
        raise RatescapeError(
            f"{history}: a rate never changes, so it has no volatility to fit. Leave it out with "
            "history_maturities."
        )
    return changes


def _random_walk(history: Filled, values: Floats, volatility: str) -> dict[str, Any]:
    """The trend is left at zero: a history's own is too uncertain to project for thirty years."""
    changes = _changes(history, values)
    labels = maturity.labels(history.maturities)
    return {
        volatility: dict(zip(labels, np.round(changes.std(axis=0, ddof=1) / math.sqrt(_MONTH), 6).tolist())),
        "correlations": rows_by_maturity(
            "maturity", history.maturities, labels, np.atleast_2d(np.corrcoef(changes.T))
        ),
    }


def lognormal(history: Filled, settings: Settings) -> dict[str, Any]:
    history = history.need_years(2, "lognormal")
    shift = _shift(history, history.spot, settings)
    return {"shift": shift} | _random_walk(history, np.log(history.spot + shift), "volatility")


def wiener(history: Filled, settings: Settings) -> dict[str, Any]:
    history = history.need_years(2, "wiener")
    return _random_walk(history, history.spot, "normal_volatility")


def speed(observed: float, variance: float, target: float, dt: float) -> float:
    """The F that gives the observed volatility and variance in the long run (eq. 2.3.5)."""
    kept = 1 - observed**2 * dt / math.log1p(variance / target**2)
    return min(1 - max(kept, 0.0) ** (1 / (2 * dt)), 0.999)


def credible_target(mean: float, current: float, settings: Settings) -> float:
    """The historical mean, drawn toward the current rate where that is lower (section 1.14)."""
    return mean + float(settings["credibility"]) * min(current - mean, 0.0)


def _one_rate(history: Filled, settings: Settings, name: str) -> tuple[Floats, dict[str, Any]]:
    history = history.need_years(5, name)
    key = history.nearest(settings.get("key", 10))
    shift = _shift(history, history.spot[:, key], settings)
    rates = history.spot[:, key] + shift
    observed = float(_changes(history, np.log(rates)).std(ddof=1) / math.sqrt(_MONTH))
    return rates, {
        "key": maturity.label(history.maturities[key]),
        "shift": shift,
        "target": round(float(rates.mean() - shift), 6),
        "volatility": round(observed, 6),
        "observed": "yearly",
        "speed": round(speed(observed, float(rates.var()), float(rates.mean()), _MONTH), 6),
    }


def reverting(history: Filled, settings: Settings) -> dict[str, Any]:
    return _one_rate(history, settings, "reverting")[1]


def regime(history: Filled, settings: Settings) -> dict[str, Any]:
    """Sections 1.12 to 1.14, with the exact moments in place of trial and error."""
    from scipy.optimize import brentq

    rates, fitted = _one_rate(history, settings, "regime")
    mean, pace = float(rates.mean()), settings.get("speed", max(_REGIME_SPEED, fitted["speed"]))
    volatility = fitted["volatility"] / (1 - pace) ** _MONTH

    def surplus_variation(target_volatility: float) -> float:
        switching = Switching(mean, target_volatility, settings["regime_scale"])
        means, deviations = OneRate(mean, mean, pace, volatility, _MONTH, "paper", switching).moments(480)
        return float(deviations[-1] / means[-1] - rates.std() / mean)

    spread = (
        0.0
        if surplus_variation(0) >= 0
        else 2.0
        if surplus_variation(2) <= 0
        else brentq(surplus_variation, 0, 2, xtol=1e-4)
    )
    return fitted | {
        "target": round(credible_target(mean, float(rates[-1]), settings) - fitted["shift"], 6),
        "speed": pace,
        "mean_target": fitted["target"],
        "target_volatility": round(spread, 4),
    }

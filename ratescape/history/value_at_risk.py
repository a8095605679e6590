"""Long-horizon value at risk of a bond portfolio: the Kohonen method beside those its paper argues
against."""

from collections.abc import Callable, Iterator
from itertools import count, islice

import numpy as np

from ratescape.base import maturities as maturity
from ratescape.base.exhibit import Exhibit
from ratescape.base.settings import Settings
from ratescape.base.types import Floats
from ratescape.curves import spot
from ratescape.curves.curve import Curve
from ratescape.generators import build
from ratescape.generators.calibration import Calibration
from ratescape.generators.draws import Draws
from ratescape.history.kohonen_fit import Maps

PATHS = 1000


def methods(trained: Maps, settings: Settings) -> dict[str, Iterator[Floats]]:
    """Each method's curves (path, maturity), step by step from the history's last curve."""
    years, start, shocks = trained.history.maturities, trained.history.spot[-1], trained.shocks
    draws = Draws(settings["seed"], 0, PATHS)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(shocks.T)))
    root = axes * np.sqrt(np.maximum(variances, 0))

    def kohonen(bounded: str) -> Iterator[Floats]:
        own = Settings(settings.declared).with_values(
            "Value at risk", generator="kohonen", maturities=years.tolist(), bounded=bounded
        )
        model = build(
            Curve(years, start, "spot", start), own, Calibration.of("", {"kohonen": trained.parameters()})
        )
        return (step.rates[:, np.isin(model.maturities, model.asked)] for step in model.steps(draws))

    def adding(shock: Callable[[int], Floats]) -> Iterator[Floats]:
        curve = start
        for step in count(1):
            curve = curve + shock(step)
            yield curve

    return {
        "Kohonen, bounded": kohonen("yes"),
        "Kohonen, as published": kohonen("no"),
        "Historical simulation": adding(
            lambda step: shocks[(draws.uniform("history", step)[0] * len(shocks)).astype(int)]
        ),
        "Correlated normal": adding(lambda step: (root @ draws.normal("normal", step, years.size)).T),
    }


def risk_exhibit(trained: Maps, settings: Settings, horizon: int) -> Exhibit:
    years, start = trained.history.maturities, trained.history.spot[-1]
    held = np.array(settings["portfolio"].years or years)
    amounts = settings.by_maturity("portfolio", held)
    if not amounts.any():
        raise settings.error("portfolio", "the portfolio is empty. Give at least one maturity an amount.")
    faces = amounts / amounts.sum() / spot.discount_factors(years, start, held)
    steps = horizon * trained.shocks_a_year
    rows = []
    for name, path in methods(trained, settings).items():
        negative = 0.0
        for curves in islice(path, steps):
            curves = np.maximum(curves, -0.9)
            negative += float(spot.negative_forwards(years, curves).any(axis=1).mean()) / steps
        losses = 1 - spot.discount_factors(years, curves, held) @ faces
        ends = np.quantile(curves[:, [0, -1]], [0.05, 0.95], axis=0).T.ravel()
        rows.append([name, *np.quantile(losses, [0.95, 0.99]).tolist(), negative, *ends.tolist()])
    ends_header = [
        f"{label} rate, {level}" for label in maturity.labels(years[[0, -1]]) for level in ("5%", "95%")
    ]
    return Exhibit(
        f"Value at risk at {horizon} years",
        ["Method", "95%", "99%", "Curves with a negative forward", *ends_header],
        rows,
        ["general", "percent"],
        f"{PATHS:,} paths from the last curve. The loss is the fall in value of the same ladder of "
        "zero-coupon bonds on the curve at the horizon, with no income. Historical simulation draws past "
        "shocks whatever the curve.",
    )

"""How the curves of a set behave: shapes, inversions, bounds, bias and long spells of low rates."""

import math

import numpy as np

from ratescape.base import kinds
from ratescape.base import maturities as maturity
from ratescape.base.exhibit import Exhibit
from ratescape.base.limits import TIE
from ratescape.base.settings import Setting, Settings
from ratescape.base.types import Floats
from ratescape.curves import par, shapes, spot
from ratescape.scenarios import ScenarioSet

SETTINGS = (
    Setting(
        "low_rate",
        kinds.rate(-0.5, 1),
        0.02,
        "The report counts the paths that stay below this rate ...",
        label="A low rate is below",
    ),
    Setting(
        "low_years",
        kinds.whole(1, 150),
        10,
        "... for this many years on end.",
        label="A long spell, in years",
    ),
)
_TOUCH = 1e-9


def _share(flags: np.ndarray, weights: Floats) -> float:
    return float(weights @ flags.mean(axis=1))


def _filled(scenarios: ScenarioSet) -> tuple[Floats, Floats]:
    return par.filled(scenarios.maturities, scenarios.rates, scenarios.interpolation)


def _codes(scenarios: ScenarioSet) -> np.ndarray:
    """0 for a curve that has no shape."""
    parts = [shapes.shape_code(*_filled(part))[0] for part in scenarios.chunks()]
    return np.nan_to_num(np.concatenate(parts)).astype(int)


def shape_exhibits(sets: dict[str, ScenarioSet]) -> list[Exhibit]:
    """`sets` hold spot rates at year ends. The first is the full set."""
    size = len(shapes.NAMES)
    codes = {name: _codes(each) for name, each in sets.items()}
    rows = [
        [
            code or "none",
            *(_share(codes[name][:, 1:] == code, each.weights) for name, each in sets.items()),
            label,
        ]
        for code, label in [*enumerate(shapes.NAMES, 1), (0, "30-year rate not positive")]
    ]
    note = "Year-end curves after the start, by their shape codes (method auto)."
    frequencies = Exhibit(
        "Shape frequencies", ["Code", *sets, "Shape"], rows, ["general", *["share"] * len(sets), "text"], note
    )
    name, full = next(iter(sets.items()))
    pairs = codes[name][:, :-1] * (size + 1) + codes[name][:, 1:]
    counts = np.bincount(pairs.ravel(), np.repeat(full.weights, pairs.shape[1]), (size + 1) ** 2)
    moves = counts.reshape(size + 1, -1)[1:, 1:]
    totals = moves.sum(axis=1, keepdims=True)
    shares = np.divide(moves, totals, out=np.full_like(moves, np.nan), where=totals > 0)
    rows = [[code, *row] for code, row in enumerate(shares.tolist(), 1)]
    note = "From one year end to the next, in the full set."
    return [
        frequencies,
        Exhibit("Shape transitions", ["From / to", *range(1, size + 1)], rows, ["general", "share"], note),
    ]


def curve_exhibit(sets: dict[str, ScenarioSet], bounded: dict[str, ScenarioSet | None]) -> Exhibit:
    """`sets` hold spot rates, and `bounded` is each as `in_bounded_basis` gives it."""
    full = next(iter(bounded.values()))
    bounds = () if full is None else _bounds(full)
    rows = []
    for name, each in sets.items():
        inverted, negative = [], []
        for part in each.chunks(20_000):
            years, rates = _filled(part)
            inverted.append(spot.inverted(years, rates[:, 1:]) == 1)
            negative.append(spot.negative_forwards(years, rates[:, 1:]).any(axis=-1))
        flags, own = [np.concatenate(inverted), np.concatenate(negative)], bounded[name]
        if own is not None:
            flags += [
                np.concatenate(
                    [(abs(part.rates[:, 1:] - bound) <= _TOUCH).any(axis=-1) for part in own.chunks()]
                )
                for bound in bounds
            ]
        rows.append([name, *[*(_share(own, each.weights) for own in flags), math.nan, math.nan][:4]])
    note = (
        "Shares of the curves after the start. Inverted: the shortest rate is at least 1.05 times a "
        "positive 10-year rate (Becker's test). On the floor or cap: at any maturity."
    )
    return Exhibit(
        "Curves",
        ["", "Inverted", "Negative forward", "On the floor", "On the cap"],
        rows,
        ["general", "percent"],
        note,
    )


def in_bounded_basis(scenarios: ScenarioSet) -> ScenarioSet | None:
    """The set as its floor and cap applied to it. None where that cannot be had back exactly."""
    if (
        scenarios.floor is None
        or scenarios.cap is None
        or not np.isfinite([scenarios.floor, scenarios.cap]).any()
    ):
        return scenarios
    if scenarios.bounded == "par" and scenarios.start and scenarios.start.spread:
        return None
    usual = [years for years in maturity.DEFAULT if years < scenarios.maturities[-1]]
    is_exact = scenarios.bounded == scenarios.basis or np.isin(usual, scenarios.maturities).all()
    return scenarios.to_basis(scenarios.bounded) if is_exact else None


def _bounds(scenarios: ScenarioSet) -> tuple[Floats, Floats]:
    """The set's floor and cap. Where it does not say, an extreme that several scenarios share is taken
    as one."""
    if scenarios.floor is not None and scenarios.cap is not None:
        return scenarios.floor, scenarios.cap
    later = scenarios.rates[:, 1:]
    lows, highs = later.min(axis=1), later.max(axis=1)
    floor, cap = lows.min(axis=0), highs.max(axis=0)
    return (
        np.where((lows <= floor + _TOUCH).sum(axis=0) > 1, floor, -np.inf),
        np.where((highs >= cap - _TOUCH).sum(axis=0) > 1, cap, np.inf),
    )


def longest_spell(flags: np.ndarray, times: Floats) -> Floats:
    """For each scenario, the most years on end that its flag holds. A date stands for the step that
    leads to it."""
    current = longest = np.zeros(len(flags))
    for step, span in enumerate(np.diff(times), 1):
        current = (current + span) * flags[:, step]
        longest = np.maximum(longest, current)
    return longest


def rate_exhibit(full: ScenarioSet, bounded: ScenarioSet | None, settings: Settings) -> Exhibit:
    low, years = settings["low_rate"], settings["low_years"]
    rows = []
    for term, floor, cap in zip(full.maturities, *_bounds(bounded or full)):
        rates = full.rate(term)
        change = rates[:, 1:] - rates[:, :1]
        shares = [_share(flags, full.weights) for flags in (change > _TOUCH, change < -_TOUCH)]
        shares += [
            _share(abs(bounded.rate(term)[:, 1:] - bound) <= _TOUCH, full.weights) if bounded else math.nan
            for bound in (floor, cap)
        ]
        stays_low = float(full.weights @ (longest_spell(rates < low - TIE, full.times) >= years - 1e-9))
        rows.append([maturity.label(term), *shares, stays_low])
    header = [
        "Maturity",
        "Above start",
        "Below start",
        "On the floor",
        "On the cap",
        f"Below {low * 100:g}% for {years} years",
    ]
    note = (
        "Shares of the full set's rates after the start; a rate with no bias is above its start half the "
        "time (Christiansen 1994, Appendix C). The last column is a share of paths."
    )
    if full.floor is None:
        note += " The floor and cap are taken to be any extreme that several scenarios share."
    elif full.bounded != full.basis:
        note += f" The floor and cap apply to {full.bounded} rates."
    return Exhibit("Bias, bounds and low rates", header, rows, ["general", "share"], note)

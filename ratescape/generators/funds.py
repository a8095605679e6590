"""The Academy's nine funds, month by month: equity with a volatility of its own, and bonds from a scenario's
par yields."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from ratescape.base import cells, kinds
from ratescape.base.settings import Setting
from ratescape.base.types import Floats
from ratescape.scenarios.series import EQUITY_FUNDS, FUNDS


def _names(raw: Any) -> str:
    words = [word for item in cells.split_list(raw) for word in cells.text(item).upper().split()]
    if words in (["NONE"], ["ALL"]):
        return words[0].lower()
    if not words or not set(words) <= set(FUNDS):
        raise ValueError(raw)
    return ", ".join(name for name in FUNDS if name in words)


SETTING = Setting(
    "funds",
    kinds.Kind(f"none, all, or some of {', '.join(FUNDS)}", Annotated[str, BeforeValidator(_names)], "text"),
    "none",
    f"The Academy's funds to add, each as the growth of 1: all, or some of {', '.join(FUNDS)}.",
    label="Funds",
)


def chosen(value: str) -> tuple[str, ...]:
    return {"none": (), "all": FUNDS}.get(value, tuple(value.split(", ")))


SHOCKS = 11
BOND_MATURITIES = np.array([0.25, 7.0, 10.0])
_CORRELATIONS = (
    (),
    (-0.249,),
    (0.318, -0.046),
    (-0.082, 0.630, -0.157),
    (0.625, -0.123, 0.259, -0.063),
    (-0.169, 0.829, -0.050, 0.515, -0.276),
    (0.309, -0.136, 0.236, -0.098, 0.377, -0.142),
    (-0.183, 0.665, -0.074, 0.558, -0.180, 0.649, -0.284),
    (0.023, -0.120, -0.066, -0.105, 0.034, -0.106, 0.026, 0.034),
    (0.075, 0.192, 0.034, 0.130, 0.028, 0.067, 0.006, -0.091, 0.047),
    (0.080, 0.393, 0.044, 0.234, 0.054, 0.267, 0.045, -0.002, -0.028, 0.697),
)
# Below the diagonal, in the order of the draws: each equity fund's volatility and return, then the bonds.
_ROOT = np.linalg.cholesky([[*row, 1, *[0] * (SHOCKS - 1 - len(row))] for row in _CORRELATIONS])
_TAU, _PHI, _SIGMA, _B, _C, _FIRST, _LEAST, _SOFT_CAP, _MOST, _MEDIAN, _VOLATILITY = np.array(
    [
        (0.12515, 0.35229, 0.32645, 0.56, -0.9, 0.1476, 0.0305, 0.3, 0.7988, 0.0754, 0.151),
        (0.14506, 0.41676, 0.32634, 0.466, -0.9, 0.1688, 0.0354, 0.3, 0.4519, 0.0774, 0.1703),
        (0.16341, 0.3632, 0.35789, 0.67, -0.95, 0.2049, 0.0403, 0.4, 0.9463, 0.0792, 0.2044),
        (0.20201, 0.35277, 0.34302, 0.715, -1, 0.2496, 0.0492, 0.55, 1.1387, 0.0818, 0.2508),
    ]
).T[..., None]
_KAPPA, _DURATION, _NOISE = np.array(
    [(-0.00445, -0.07148, 0.0037), (-0.00153, 3.65043, 0.05239), (0.00704, 5.81293, 0.08282)]
).T[..., None]

Month = tuple[Floats, Any]
"""The equity funds' simple returns, and the bond funds' shocks."""


def _correlated(draws: Floats) -> Floats:
    """Element by element, since a matrix product rounds differently for different numbers of scenarios."""
    shocks = np.empty_like(draws)
    for row, weights in enumerate(_ROOT):
        np.multiply(weights[0], draws[0], out=shocks[row])
        for column in range(1, row + 1):
            shocks[row] += weights[column] * draws[column]
    return shocks


def at_random(draws: Iterable[Floats]) -> Iterator[Month]:
    """From independent normals, as (SHOCKS, scenario) for each month."""
    log_volatility = np.log(_FIRST)
    for shocks in map(_correlated, draws):
        expected = np.minimum(np.log(_SOFT_CAP), (1 - _PHI) * log_volatility + _PHI * np.log(_TAU))
        log_volatility = np.clip(expected + _SIGMA * shocks[0:8:2], np.log(_LEAST), np.log(_MOST))
        volatility = np.exp(log_volatility)
        drift = (0.055 + (_B + _C * volatility) * volatility) / 12
        yield np.expm1(drift + volatility * shocks[1:8:2] / 12**0.5), shocks[8:]


def about_the_median(shocks: Iterable[Floats]) -> Iterator[Month]:
    """For deterministic scenarios, from one shock for each of them and each month."""
    for shock in shocks:
        yield (1 + _MEDIAN) ** (1 / 12) - 1 + shock * _VOLATILITY / 12**0.5, 0.0


def needs_yields(names: Sequence[str]) -> bool:
    return not set(names) <= set(EQUITY_FUNDS)


def wealth(names: Sequence[str], months: Iterator[Month], yields: Iterator[Floats]) -> Iterator[Floats]:
    """(fund, scenario) after each month. `yields` are (BOND_MATURITIES, scenario), from month 0."""
    grown: Any = 1.0
    before, has_bonds = next(yields), needs_yields(names)
    for (equity, shocks), after in zip(months, yields):
        returns = list(equity)
        if has_bonds:
            noise = _NOISE * np.sqrt(np.maximum(before, 0)) * shocks
            bonds = np.maximum(0.08333 * (before + _KAPPA) + _DURATION * (before - after) + noise, -0.99)
            fixed = 0.65 * bonds[1] + 0.35 * bonds[2]
            returns += [*bonds, fixed, 0.6 * equity[0] + 0.4 * fixed]
        grown = grown * (1 + np.array(np.broadcast_arrays(*(returns[FUNDS.index(name)] for name in names))))
        before = after
        yield grown

"""The random numbers of the Academy's workbook: three congruences and a shuffle table, with a seed for each
scenario. Each congruence runs through every residue, so a scenario only needs its place on the cycle."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ratescape.base.types import Floats, Ints

RATES, FUNDS = 199, 10199
"""Added to a scenario's number to give its seed."""
SCENARIOS = 10_000

_CONGRUENCES = ((7141, 54773, 259200), (8121, 28411, 134456), (4561, 51349, 243000))
_FINE, _COARSE = 0.0000074373773, 0.0000038580247
_SLOTS = 97


@cache
def _cycle(times: int, plus: int, modulus: int) -> tuple[Ints, Ints]:
    """The residues in order, and the place of each."""
    residues = np.zeros(1, np.int64)
    while residues.size < modulus:  # each turn doubles them, by a step that is twice as long
        residues = np.append(residues, (times * residues + plus) % modulus)
        times, plus = times * times % modulus, (times * plus + plus) % modulus
    return residues[:modulus], np.argsort(residues[:modulus])


@cache
def _tables() -> tuple[Floats, Floats, Ints]:
    """Each goes twice round its cycle, so that no run of draws passes its end."""
    x, y, z = (np.tile(_cycle(*each)[0], 2) for each in _CONGRUENCES)
    return x.astype(float), y * _FINE, (_SLOTS * z // _CONGRUENCES[2][2]).astype(np.int8)


def uniforms(seeds: Ints, width: int) -> Iterator[Floats]:
    """(width, seed), without end."""
    (xs, x_places), (_, y_places), (_, z_places) = (_cycle(*each) for each in _CONGRUENCES)
    coarse, fine, slots = _tables()
    x = x_places[_CONGRUENCES[0][1] - seeds] + 1
    y, z = y_places[xs[x % xs.size] % y_places.size], z_places[xs[(x + 1) % xs.size] % z_places.size]
    x += 1

    def values(count: int) -> Floats:
        ahead = np.arange(1, count + 1)
        return (coarse[x[:, None] + ahead] + fine[y[:, None] + ahead]) * _COARSE

    table, rows = values(_SLOTS).ravel(), np.arange(seeds.size) * _SLOTS
    x, y = x + _SLOTS, y + _SLOTS
    while True:
        refills, drawn = values(width).T, np.empty((width, seeds.size))
        for turn in range(width):
            places = rows + slots[z + (turn + 1)]
            drawn[turn], table[places] = table[places], refills[turn]
        x, y, z = x + width, y + width, z + width
        yield drawn


def normals(first: int, count: int, purpose: int, width: int) -> Iterator[Floats]:
    """(width, scenario) for each month. `first` is counted from 0."""
    from scipy.special import ndtri

    return map(ndtri, uniforms(np.arange(first + 1, first + count + 1) + purpose, width))

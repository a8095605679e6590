"""Finds the scenarios in which a formula must be declined, so that the others can go on."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ratescape.base.grid import Cell
from ratescape.model.book.values import Declined
from ratescape.model.calc.compiling import Step
from ratescape.model.calc.formulas import Formulas, joined
from ratescape.model.calc.frame import Frame
from ratescape.model.calc.values import DeclinedForAll, Split, Value, take

_MOST_HALVINGS = 200
"""After that many, a group that still fails is declined whole."""


class Sifted(NamedTuple):
    results: list[tuple[Cell, Value]]
    """A scenario that was not calculated has another's values. It is empty if none was calculated."""
    declined: list[tuple[np.ndarray, Declined]]


def sifted(formulas: Formulas, frame: Frame, cell: Cell, step: Step, wanted: np.ndarray) -> Sifted:
    """Calculates the formula in as many as it can of those scenarios, by their places in the frame."""
    waiting, halvings = deque([wanted]), 0
    done: list[tuple[np.ndarray, list[tuple[Cell, Value]]]] = []
    declined: list[tuple[np.ndarray, Declined]] = []
    while waiting:
        group = waiting.popleft()
        try:
            done.append((group, formulas.together(frame.part(group), cell, step)))
        except Split as split:
            waiting += [group[part] for part in split.groups]
        except Declined as reason:
            if isinstance(reason, DeclinedForAll) or group.size == 1 or halvings >= _MOST_HALVINGS:
                declined.append((group, reason))
            else:
                halvings += 1
                waiting += np.array_split(group, 2)
    if not done:
        return Sifted([], declined)
    others = np.setdiff1d(np.arange(frame.count), np.concatenate([group for group, _ in done]))
    if others.size:
        done.append((others, [(at, take(value, np.zeros(others.size, int))) for at, value in done[0][1]]))
    return Sifted(joined(done), declined)

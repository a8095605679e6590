"""Random numbers under which scenario k is the same whatever else is asked for.

There is one PCG64 stream for each (seed, purpose, step), advanced to the first scenario wanted.
NumPy keeps that raw stream stable across releases, but not its normals, so those are made here.
"""

import tempfile
import weakref
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from threading import Lock

import numpy as np

from ratescape.base.types import Floats


class Strata:
    """The order of a whole set's strata at each step. Each is shuffled once, however many parts the set is
    made in, and they go to a temporary file when there are many."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._file = tempfile.SpooledTemporaryFile(2**28)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._places: dict[tuple[str, int], int] = {}
        self._lock = Lock()

    def part(
        self, key: tuple[str, int], bits: Callable[[], np.ndarray], width: int, first: int, count: int
    ) -> np.ndarray:
        """(width, scenario), from the ranks of `bits`."""
        with self._lock:
            if key not in self._places:
                self._places[key] = self._file.seek(0, 2)
                self._file.write(np.argsort(bits(), axis=1, kind="stable").T.astype(np.int32).tobytes())
            self._file.seek(self._places[key] + 4 * width * first)
            return np.frombuffer(self._file.read(4 * width * count), np.int32).reshape(count, width).T


@dataclass(frozen=True)
class Draws:
    seed: int
    first: int
    """The first scenario, counted from 0."""
    count: int
    antithetic: bool = False
    strata: Strata | None = None
    """For stratified sampling."""

    def uniform(self, purpose: str, step: int, width: int = 1) -> Floats:
        """Numbers strictly between 0 and 1, as (width, scenario)."""
        if not self.antithetic:
            return self._uniform(purpose, step, width, self.first, self.count)
        scenarios = np.arange(self.first, self.first + self.count)
        pairs = scenarios // 2 - self.first // 2
        drawn = self._uniform(purpose, step, width, self.first // 2, int(pairs[-1]) + 1)
        return np.where(scenarios % 2, 1 - drawn[:, pairs], drawn[:, pairs])

    def normal(self, purpose: str, step: int, width: int = 1) -> Floats:
        """Standard normals, as (width, scenario)."""
        from scipy.special import ndtri  # a third of a second that most buttons do not need

        return ndtri(self.uniform(purpose, step, width), order="C")

    def _bits(self, purpose: str, step: int, width: int, first: int, count: int) -> np.ndarray:
        stream = np.random.PCG64(
            np.random.SeedSequence(self.seed, spawn_key=(zlib.crc32(purpose.encode()), step))
        )
        stream.advance(first * width)
        return stream.random_raw(count * width).reshape(count, width).T

    def _uniform(self, purpose: str, step: int, width: int, first: int, count: int) -> Floats:
        # The midpoints of 2**52 equal cells: never 0 or 1, and 1 - u is exact.
        cells = (self._bits(purpose, step, width, first, count) >> np.uint64(12)).view(np.int64)
        uniform = (cells + 0.5) * 2.0**-52
        if self.strata is None:
            return uniform
        size = (self.strata.size + 1) // 2 if self.antithetic else self.strata.size
        bits = partial(self._bits, f"{purpose} strata", step, width, 0, size)
        shuffled = self.strata.part((purpose, step), bits, width, first, count)
        return np.minimum((shuffled + uniform) / size, 1 - 2.0**-53)


def pick(cumulative: Floats, state: np.ndarray, uniform: Floats) -> np.ndarray:
    """The first outcome whose cumulative probability in row `state` reaches `uniform` (Christiansen
    1994, eq. 8)."""
    return (cumulative.T[:-1, state] < uniform).sum(axis=0)

"""Random parallel shifts (McDermid 1999)."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ratescape.base import kinds
from ratescape.base.settings import Setting
from ratescape.base.types import Flags, Floats
from ratescape.generators.base import Generator, Step
from ratescape.generators.draws import Draws


class Parallel(Generator):
    name = "parallel"
    summary = "Random parallel shifts; one that would take a rate out of bounds is omitted (McDermid 1999)."
    uses = (
        Setting(
            "max_shift",
            kinds.rate(0, 0.5),
            0.02,
            "A year's shift is uniform between minus this and plus this.",
            label="Largest yearly shift",
        ),
    )
    own_floor = "dynamic"
    own_cap = 0.25

    def can_start(self, years: Floats) -> Flags:
        start, (floor, cap) = self.curve.spot_at(years), self.bounds_at(years)
        return (floor <= start) & (start <= cap)

    def prepare(self) -> None:
        self.reach = self.settings["max_shift"] * np.sqrt(self.dt)
        years = self.whole_curve()
        start, (floor, cap) = self.curve.spot_at(years), self.bounds_at(years)
        self.lowest, self.highest = (floor - start).max(), (cap - start).min()
        if not self.lowest <= 0 <= self.highest:
            name = "floor" if self.lowest > 0 else "cap"
            raise self.settings.error(
                name,
                f"the start curve is outside the {name}, and parallel never moves a curve that is. Move the "
                f"{name}.",
            )

    def steps(self, draws: Draws) -> Iterator[Step]:
        shift = np.zeros(draws.count)
        for step in count(1):
            proposed = shift + self.reach * (2 * draws.uniform("shift", step)[0] - 1)
            shift = np.where((proposed >= self.lowest) & (proposed <= self.highest), proposed, shift)
            yield Step(np.add.outer(self.start, shift).T)

"""Makes a run's scenarios again, from the same random numbers, with other settings or a moved start curve."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Book
from ratescape.base.settings import Entries
from ratescape.base.types import Floats
from ratescape.curves.curve import Curve
from ratescape.jobs import inputs
from ratescape.jobs.scenarios import Plan
from ratescape.model.job import Recipe
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import reading

Move = Callable[[Curve], Curve]

_INSTEAD = (
    "Have the set's own generator make one for each change, and run each with --like and --scenarios. Or "
    "use a generator of Ratescape's on the same curve, such as forward or hull_white."
)


def with_spot(curve: Curve, years: Floats, rates: Floats) -> Curve:
    return Curve.from_quotes(
        years,
        rates,
        "spot",
        coupons=curve.coupons,
        interpolation=curve.interpolation,
        date=curve.date,
        source=curve.source,
    )


class Remaker:
    def __init__(self, recipe: Recipe, book: Book | None, scenarios: ScenarioSet) -> None:
        """Raises unless the recipe gives those very scenarios. `book` is the model, if it has RS Setup."""
        self._recipe, self._book, self._scenarios = recipe, book, scenarios
        if recipe.file is not None or not scenarios.origin.generator:
            raise RatescapeError(
                f"These scenarios were read from a file, so they cannot be generated again. {_INSTEAD}"
            )
        self.inputs = self._gathered({})
        plan = Plan(self.inputs)
        self._size = plan.size
        again = self._chosen(plan.generate()) if scenarios.numbers.max() <= plan.size else None
        if (
            again is None
            or again.rates.shape != scenarios.rates.shape
            or not np.allclose(again.rates, scenarios.rates, rtol=0, atol=1e-9)
        ):
            raise RatescapeError(
                "The settings do not give these scenarios again, so a case cannot use the same random "
                "numbers. Generate them again first. If only the subset was made arbitrage-free, run the "
                "full set."
            )

    def _gathered(self, settings: Entries) -> inputs.Inputs:
        recipe = self._recipe
        gathered = inputs.gather({**recipe.all_settings, **settings}, self._book, recipe.curve)
        if recipe.calibrated_in:
            return replace(
                gathered, calibration=reading.stored_calibration(inputs.require_book(recipe.calibrated_in))
            )
        return gathered

    def _chosen(self, full: ScenarioSet) -> ScenarioSet:
        places = {number: at for at, number in enumerate(full.numbers.tolist())}
        return full.take(np.array([places[number] for number in self._scenarios.numbers.tolist()]))

    def planned(self, settings: Entries, move: Move) -> Callable[[], ScenarioSet]:
        """Checks the change now, and returns what makes the scenarios."""
        gathered = self._gathered(settings) if settings else self.inputs
        plan = Plan(replace(gathered, curve=move(gathered.curve)))
        if plan.size != self._size:
            raise RatescapeError(
                "it changes the number of scenarios, so they could not be paired with the base's. Make "
                "that a run of its own."
            )
        return lambda: self._chosen(plan.generate())

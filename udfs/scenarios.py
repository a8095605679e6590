"""Cell functions for single scenarios, exact moments and the version.

The generators are imported on first use, so that the other functions' first answer comes sooner.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ratescape import __version__
from ratescape.base import cells, limits
from ratescape.base.errors import NoSolution, RatescapeError
from ratescape.curves import compounding
from ratescape.curves.curve import BASES, Curve
from udfs import convert
from udfs.convert import Curves
from udfs.declaration import Rows, cell_function

if TYPE_CHECKING:
    from ratescape.base.settings import Settings


def _named(settings: Any) -> dict[str, Any]:
    """From two columns of names and values, or from texts such as "years=10"."""
    named = {}
    for row in convert.rows_of(settings):
        given = [convert.single(cell, "settings") for cell in row]
        texts = [cells.text(cell) for cell in given if not cells.is_blank(cell)]
        if len(given) == 2 and texts and "=" not in texts[0]:
            named[cells.text(given[0])] = None if cells.is_blank(given[1]) else given[1]
            continue
        for name, equals, value in (part.partition("=") for text in texts for part in text.split("|")):
            if not equals:
                raise RatescapeError(
                    f"settings holds {cells.shown(name)}. Give names and values in two columns, or text "
                    "such as years=10|step=monthly."
                )
            named[name] = value
    return named


def _start(curves: Curves, basis: Any, settings: "Settings") -> Curve:
    said = {settings["basis"], "auto" if basis is None else convert.option(basis, "basis", BASES)} - {"auto"}
    if len(said) > 1:
        raise RatescapeError("basis says one thing and settings says the other. Give it once.")
    rates, is_par = curves.rates[0], said == {"par"}
    if not is_par and settings["compounding"] != "auto":
        rates = compounding.convert(rates, compounding.FREQUENCIES[settings["compounding"]], 1)
    settings.asks("units", "decimal")
    settings.asks("maturity_unit", "years")
    return Curve.from_quotes(
        curves.years,
        rates,
        "par" if is_par else "spot",
        coupons=int(settings["coupons"]),
        carry=settings["no_solution"] == "last",
        interpolation=settings["interpolation"],
        date=settings["date"],
    )


# In a workbook with a feed, Excel takes RS_SCENARIO for the defined name RS_Scenario. Hence the second name.
@cell_function(
    "RS_SCENARIO_RATES",
    rates="The start curve, as annual effective spot rates unless basis says par.",
    seed="The seed of the run.",
    number="The scenario's number, from 1.",
    settings=(
        "Optional. Other settings: two columns of names and values, or text such as "
        '"generator=academy|years=10".'
    ),
)
def scenario(
    maturities: Any,
    rates: Any,
    seed: Any,
    number: Any,
    settings: Any = None,
    basis: Any = None,
    interpolation: Any = None,
) -> Rows:
    """One scenario, as Generate makes it: a curve for each date from year 0, at the start curve's maturities.
    In a workbook that has RS Feed, type RS_SCENARIO_RATES, since the name RS_Scenario hides the other."""
    from ratescape import catalogue
    from ratescape.jobs.inputs import Inputs
    from ratescape.jobs.scenarios import Plan

    curves = Curves.read(maturities, rates)
    if len(curves.rates) > 1:
        raise RatescapeError(f"rates holds {len(curves.rates)} curves. Give one start curve.")
    if curves.failures:
        return [[curves.failures[0]]]
    years = curves.years[curves.years <= limits.LONGEST_MATURITY]
    own = {"maturities": years.tolist(), "interpolation": convert.single(interpolation, "interpolation")}
    given = catalogue.entries(own | _named(settings), "settings")
    which = convert.whole(number, "number", 1, limits.SCENARIOS)
    chosen = catalogue.DEFAULTS.updated(given).with_values("seed", seed=convert.single(seed, "seed"))
    if chosen["arbitrage_free"] != "no":
        raise RatescapeError("an arbitrage-free scenario depends on its whole set. Use Generate.")
    plan = Plan(Inputs(_start(curves, basis, chosen), chosen.with_values("", subset=0)))
    for each in catalogue.SECTIONS["Reading files"]:
        if not chosen.is_default(each.name) and not given[each.name].was_read:
            raise RatescapeError(
                f"settings holds {each.name}, which has no effect on these rates. Take it out."
            )
    if (plan.model.labels or chosen.on("stratified")) and which > plan.size:
        raise NoSolution(f"number is {which:,}, and this set has {plan.size:,} scenarios. Use a lower one.")
    made = plan.scenario(which)
    if np.array_equal(np.sort(years), made.maturities):
        made = replace(made, rates=made.rates[..., np.argsort(np.argsort(years))])
    return convert.spill(made.rates[0].tolist(), curves.down)


@cell_function(
    start="The rate now.",
    target="The target, or for the regime model the first target.",
    speed="F: the share of the gap to the target that closes in a year.",
    volatility="The yearly volatility of ln(rate).",
    years="How far ahead: a whole number of steps. A column gives a row for each.",
    pace='Optional. The step: "annual" (the default), "quarterly" or "monthly".',
    compensation='Optional. Drift compensation: "paper" (the default), "exact" or "none".',
    mean_target=(
        "Optional. For the regime model, the mean of the later targets. Blank gives the reverting model."
    ),
    target_volatility="Optional. The standard deviation of ln(target); the default is 0.5.",
    regime_scale="Optional. The Erlang scale of a regime in years; the default is 10.",
)
def rate_moments(
    start: Any,
    target: Any,
    speed: Any,
    volatility: Any,
    years: Any,
    pace: Any = "annual",
    compensation: Any = "paper",
    mean_target: Any = None,
    target_volatility: Any = None,
    regime_scale: Any = None,
) -> Rows:
    """The exact mean and standard deviation, side by side, of the key rate of the reverting or regime
    generator (Bridgeman 2006)."""
    from ratescape.generators.base import STEPS_A_YEAR
    from ratescape.generators.moments import COMPENSATIONS, OneRate, Switching

    per_year = STEPS_A_YEAR[convert.option(pace, "pace", tuple(STEPS_A_YEAR))]
    horizons, down = convert.times(years, "years", True)
    steps = np.round(horizons * per_year).astype(int)
    if abs(steps - horizons * per_year).max() > 1e-6 or horizons.max() > limits.YEARS:
        raise NoSolution(
            f"years must be a whole number of steps, up to {limits.YEARS} years. Change it, or use a "
            "shorter step."
        )
    switching = None
    if mean_target is not None:
        switching = Switching(
            convert.number(mean_target, "mean_target", 1e-9, 1),
            convert.number(
                0.5 if target_volatility is None else target_volatility, "target_volatility", 0, 2
            ),
            convert.number(10 if regime_scale is None else regime_scale, "regime_scale", 0.1, 1000),
        )
    elif target_volatility is not None or regime_scale is not None:
        raise RatescapeError(
            "the regime model needs mean_target. Give it, or leave the arguments after it blank."
        )
    model = OneRate(
        convert.number(start, "start", 1e-9, 1),
        convert.number(target, "target", 1e-9, 1),
        convert.number(speed, "speed", 0, 0.999),
        convert.number(volatility, "volatility", 0, 3),
        1 / per_year,
        convert.option(compensation, "compensation", COMPENSATIONS),
        switching,
    )
    return convert.spill(
        convert.finite(np.column_stack(model.moments(int(steps.max())))[steps]), not down and steps.size > 1
    )


@cell_function()
def version() -> Rows:
    """The version of Ratescape that is calculating."""
    return [[__version__]]

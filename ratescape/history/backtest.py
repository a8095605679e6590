"""Starts a generator at each past year end, on the data up to then, and scores it against what came."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ratescape.base import cells
from ratescape.base import maturities as maturity
from ratescape.base.errors import RatescapeError
from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.limits import TIE
from ratescape.base.settings import Settings
from ratescape.base.types import Floats, Progress, silent
from ratescape.curves import par, spot
from ratescape.curves.curve import Curve
from ratescape.generators import GENERATORS, build, engine
from ratescape.generators.calibration import Calibration
from ratescape.history import fitting, naic
from ratescape.history.history import History
from ratescape.measures.statistics import crps
from ratescape.scenarios import ScenarioSet

_RUN_UP = 10  # years of history before the first start, unless the user names it


class Case(NamedTuple):
    start: int
    horizon: int
    maturity: float
    low: float
    median: float
    high: float
    outcome: float
    crps: float

    @property
    def inside(self) -> bool:
        return self.low - TIE <= self.outcome <= self.high + TIE


@dataclass(frozen=True)
class Backtest:
    generator: str
    cases: list[Case]
    notes: list[str]
    rivals: tuple["Backtest", ...] = ()
    """The generator with each of its reversion points."""

    def where(self, years: float | None = None, horizon: int | None = None) -> list[Case]:
        return [
            case for case in self.cases if years in (None, case.maturity) and horizon in (None, case.horizon)
        ]

    def scores(self, years: float | None = None, horizon: int | None = None) -> list[float]:
        """Cases; the shares inside, below and above the band; and mean CRPS in basis points."""
        cases = self.where(years, horizon)
        table = [
            (case.inside, case.outcome < case.low - TIE, case.outcome > case.high + TIE, 1e4 * case.crps)
            for case in cases
        ]
        return [len(cases), *np.mean(table, axis=0).tolist()]

    def exhibits(self) -> list[Exhibit]:
        terms, horizons = (
            sorted({case.maturity for case in self.cases}),
            sorted({case.horizon for case in self.cases}),
        )
        rows = [
            [maturity.label(years) if years else "All", horizon or "All", *self.scores(years, horizon)]
            for years in (*terms, None)
            for horizon in (*horizons, None)
            if self.where(years, horizon)
        ]
        header = ["Maturity", "Years ahead", "Cases", "Inside 5% to 95%", "Below", "Above", "CRPS, bp"]
        note = (
            "A sound generator has about 90% of outcomes inside its band. Lower CRPS is better. The "
            "periods overlap, so the cases are not independent."
        )
        found = [
            Exhibit(
                f"Backtest of {self.generator}",
                header,
                rows,
                ["general", "general", "whole", *["share"] * 3, "bp"],
                note,
            )
        ]
        for years in terms:
            horizon = min(
                {case.horizon for case in self.where(years)}, key=lambda each: (abs(each - 3), each)
            )
            title = f"The {maturity.label(years)} rate, {horizon} years ahead"
            bands = [
                [case.start + horizon, case.outcome, case.low, case.median, case.high]
                for case in self.where(years, horizon)
            ]
            found.append(
                Exhibit(
                    title,
                    ["December", "Outcome", "5%", "Median", "95%"],
                    bands,
                    ["id", "percent"],
                    plot=Plot(title, 4, "December", "Rate"),
                )
            )
        if self.rivals:
            rows = [[each.generator, *each.scores()] for each in self.rivals]
            styles = ["general", "whole", *["share"] * 3, "bp"]
            note = "Only the NAIC's point gives a fair test. A fixed one may have been chosen with hindsight."
            found.append(Exhibit("By mean reversion point", ["", *header[2:]], rows, styles, note))
        return found


def scenarios_at(history: History, row: int, settings: Settings) -> ScenarioSet:
    """The scenarios that a user would have made on the history's `row`th date."""
    known = history.take(slice(0, row + 1))
    curve = Curve.from_quotes(
        known.maturities,
        known.quotes[-1],
        known.basis,
        coupons=known.coupons,
        carry=True,
        date=known.dates[-1].item(),
        source=str(known.dates[-1]),
    )
    calibration = None
    if settings["generator"] in fitting.FITTERS:
        calibration = fitting.fit(known.filled(settings), settings)
    elif settings["reversion_point"] == "naic":
        calibration = Calibration(known.source, {}, reversion_points=naic.reversion_points(known))
    return engine.simulate(build(curve, settings, calibration))


def _quoted(history: History, row: int, terms: Floats) -> Floats:
    """A date's rates at `terms`, in the scenarios' basis; NaN past the ends of its curve."""
    curve = Curve.from_quotes(
        history.maturities, history.quotes[row], history.basis, coupons=history.coupons, carry=True
    )
    rates = curve.par_at(terms) if history.basis == "par" else curve.spot_at(terms)
    return np.where((terms >= curve.maturities[0]) & (terms <= curve.maturities[-1]), rates, np.nan)


def _simulated(scenarios: ScenarioSet, horizon: int, basis: str, terms: Floats) -> Floats:
    curves = scenarios.at_steps([horizon])
    if basis == scenarios.basis:
        return curves.rates[:, 0, np.searchsorted(scenarios.maturities, terms)]
    at = par.par_at if basis == "par" else spot.spot_at
    return at(scenarios.maturities, curves.to_basis("spot").rates[:, 0], terms)


def backtest(history: History, settings: Settings, progress: Progress = silent) -> Backtest:
    """academy is run both with the NAIC's reversion point for each start and with a fixed one."""
    result = _backtest(history, settings, progress)
    if settings["generator"] != "academy":
        return result
    point = settings["reversion_point"]
    other = settings.declared["reversion_point"].default if point == "naic" else "naic"
    try:
        rival = _backtest(history, settings.with_values("Backtest", reversion_point=other), progress)
    except RatescapeError:
        return replace(
            result, notes=[*result.notes, "The history is too short for the NAIC's reversion point."]
        )
    own, theirs = ("NAIC's point" if each == "naic" else f"Fixed at {each:.2%}" for each in (point, other))
    return replace(result, rivals=(replace(result, generator=own), replace(rival, generator=theirs)))


def _backtest(history: History, settings: Settings, progress: Progress) -> Backtest:
    history = history.between(settings["history_from"], settings["history_to"])
    terms, horizons = np.array(settings["backtest_maturities"]), sorted(set(settings["horizons"]))
    if not horizons or not 1 <= horizons[0] <= horizons[-1] <= 100:
        raise settings.error("horizons", "a horizon is from 1 to 100 years. Type some, such as 1, 3, 5, 10.")
    decembers = {day.year: row for row, day in enumerate(history.dates.tolist()) if day.month == 12}
    first = settings.get("backtest_from", history.dates[0].item().year + _RUN_UP)
    starts = [
        year
        for year in decembers
        if year >= first and any(year + horizon in decembers for horizon in horizons)
    ]
    if not starts:
        raise RatescapeError(
            f"{history.source}: a backtest from December {first} needs curves up to December "
            f"{first + horizons[0]}, and these end on {history.dates[-1]}. Give {_RUN_UP + horizons[0] + 1} "
            "years of history or more, or set backtest_from earlier."
        )
    name = settings["generator"]
    # Curves run from the shortest maturity that pricing the compared ones needs, so a 3-month rate of zero
    # stops nothing.
    grid = [years for years in settings["maturities"] if min(terms[0], 0.5) <= years <= terms[-1]]
    own = settings.with_values(
        "Backtest",
        years=horizons[-1],
        maturities=sorted({*grid, *terms.tolist()}),
        output=GENERATORS[name].basis,
        arbitrage_free="no",
    )
    cases, failures = [], {}
    for done, year in enumerate(starts):
        progress("Backtesting", done, len(starts))
        try:
            scenarios = scenarios_at(history, decembers[year], own).year_ends()
        except RatescapeError as error:
            failures[year] = error
            continue
        for horizon in (each for each in horizons if year + each in decembers):
            outcomes = _quoted(history, decembers[year + horizon], terms)
            for years, sample, outcome in zip(
                terms.tolist(), _simulated(scenarios, horizon, history.basis, terms).T, outcomes.tolist()
            ):
                if not np.isnan(outcome):
                    low, median, high = np.quantile(sample, [0.05, 0.5, 0.95]).tolist()
                    cases.append(
                        Case(year, horizon, years, low, median, high, outcome, crps(sample, outcome))
                    )
    progress("Backtesting", len(starts), len(starts))
    if not cases:
        raise next(
            iter(failures.values()),
            settings.error(
                "backtest_maturities",
                f"{history.source} does not reach these maturities. Choose ones that it has.",
            ),
        )
    notes = [
        *history.notes,
        f"Started each December from {starts[0]} to {starts[-1]}, and compared {history.basis} rates.",
    ]
    notes.append(
        f"{name} was fitted afresh at each start."
        if name in fitting.FITTERS
        else f"{name} is not fitted: its parameters may have been chosen with hindsight."
    )
    if failures:
        notes.append(
            f"Left out, since {name} could not start: December {cells.listed(failures, 60)}. The first "
            f"reason: {next(iter(failures.values()))}"
        )
    return Backtest(name, cases, notes)

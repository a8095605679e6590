"""Steps any generator through time: chunks, threads, output dates and bounds."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, islice, tee
from threading import Event

import numpy as np

from ratescape.base import kinds, limits
from ratescape.base.settings import Setting
from ratescape.base.types import Floats, Ints, Progress, silent
from ratescape.curves import par
from ratescape.generators import funds
from ratescape.generators.assets import spread_in
from ratescape.generators.base import STEPS_A_YEAR, Generator, Step
from ratescape.generators.draws import Draws, Strata
from ratescape.generators.finishing import finish, widened
from ratescape.scenarios import Kind, Origin, ScenarioSet, Start

SAMPLING_SETTINGS = (
    Setting(
        "antithetic",
        kinds.YES_NO,
        "no",
        "Scenarios 2, 4, 6 ... mirror the random numbers of 1, 3, 5 ...",
        label="Antithetic pairs",
    ),
    Setting(
        "stratified",
        kinds.YES_NO,
        "no",
        "Spread each step's random numbers evenly over the set. Scenario k then depends on the number of "
        "scenarios.",
        label="Stratified sampling",
    ),
)
_SMALLEST_TASK = 2000  # scenarios; below this a thread spends its time waiting for the interpreter
_LARGEST_TASK = 8192
_RATES_IN_A_CHUNK = 6_000_000


def size(model: Generator) -> int:
    return len(model.labels) if model.labels else int(model.settings["scenarios"])


def output_times(model: Generator) -> Floats:
    pace = STEPS_A_YEAR[model.settings["step"]]
    return np.arange(model.settings["years"] * pace + 1) / pace


def _strata(model: Generator) -> Strata | None:
    if model.labels or not (model.is_seeded and model.settings.on("stratified")):
        return None
    if size(model) > limits.STRATIFIED_SCENARIOS:
        raise model.settings.error(
            "stratified",
            f"stratified sampling takes at most {limits.STRATIFIED_SCENARIOS:,} scenarios. Turn it off.",
        )
    return Strata(size(model))


def simulate(
    model: Generator,
    first: int = 0,
    count: int | None = None,
    progress: Progress = silent,
    threads: int | None = None,
) -> ScenarioSet:
    """Scenarios `first` + 1 onward, all of them unless `count` says otherwise."""
    count = size(model) - first if count is None else count
    steps, settings = output_times(model).size, model.settings
    limits.check_memory(count, steps, model.asked.size + len(model.series))
    is_needed_whole = settings.peek("arbitrage_free") != "no"
    if count * steps * model.maturities.size > limits.RATES_IN_MEMORY and not is_needed_whole:
        parts = list(stream(model, progress, first, count))
        return parts[0].of_parts(parts)
    made = _finished(model, _run(model, first, count, _strata(model), progress, threads))
    return made if settings.peek("arbitrage_free") in ("subset", "both") else replace(made, whole=None)


def _finished(model: Generator, scenarios: ScenarioSet) -> ScenarioSet:
    settings = model.settings
    adjust = "set" if settings.asks("arbitrage_free", "set", "both") else ""
    spread = spread_in(settings)
    if model.keeps_to_its_own:
        is_reworked = spread is not None or settings.peek("arbitrage_free") != "no"
        years = model.whole_curve() if is_reworked else np.union1d(model.maturities, model.asked)
        floor, cap = model.bounds_at(years)
        scenarios = replace(
            widened(scenarios, years, "spot" if is_reworked else settings["output"]), floor=floor, cap=cap
        )
    return finish(scenarios, settings["output"], model.asked, spread=spread, adjust=adjust)


def _run(
    model: Generator, first: int, count: int, strata: Strata | None, progress: Progress, threads: int | None
) -> ScenarioSet:
    """In the model's own basis, on the maturities that it works on."""
    times, settings = output_times(model), model.settings
    is_seeded = model.is_seeded and not model.labels
    seed, antithetic = (settings["seed"], settings.on("antithetic")) if is_seeded else (0, False)
    series = np.ones((times.size, len(model.series), count))
    # Scenarios lie next to one another in memory, since every step works along them.
    rates = np.empty((times.size, model.maturities.size, count)).transpose(2, 0, 1)
    shapes = None if model.first_shape is None else np.empty((times.size, count), dtype=np.int64).T
    threads = threads or min(os.cpu_count() or 1, 8)
    task = min(max(-(-count // threads), _SMALLEST_TASK), _LARGEST_TASK)
    abandoned = Event()

    def run(start: int) -> int:
        part = slice(start, min(start + task, count))
        draws = Draws(seed, first + start, part.stop - start, antithetic, strata)
        with np.errstate(all="ignore"):
            _fill(
                model,
                draws,
                rates[part],
                None if shapes is None else shapes[part],
                series[..., part],
                abandoned,
            )
        return part.stop

    with ThreadPoolExecutor(threads) as pool:
        try:
            for done in pool.map(run, range(0, count, task)) if count > task else [run(0)]:
                progress("Generating", first + done, size(model))
        finally:
            abandoned.set()
    numbers = np.arange(first + 1, first + count + 1)
    typed = {
        name: str(each.raw)
        for name, each in settings.entries.items()
        if each.was_read and not settings.declared[name].is_table
    }
    return ScenarioSet(
        rates,
        times,
        model.maturities,
        numbers,
        model.basis,
        shapes,
        model.labels[first : first + count] if model.labels else None,
        kinds=int(model.kind) + int(Kind.BASE) * (numbers - 1 == model.base) if model.labels else None,
        series={name: series[:, at].T for at, name in enumerate(model.series)},
        floor=model.floor,
        cap=model.cap,
        bounded=model.basis,
        interpolation=model.curve.interpolation,
        start=Start(model.curve),
        origin=Origin(model.name, typed),
    ).noting(*_notes(model))


def stream(
    model: Generator, progress: Progress = silent, first: int = 0, count: int | None = None
) -> Iterator[ScenarioSet]:
    """The same scenarios a chunk at a time. An adjustment needs them all at once."""
    if model.settings.asks("arbitrage_free", "set", "both"):
        yield simulate(model, first, count, progress)
        return
    chunk = max(
        1, _RATES_IN_A_CHUNK // (output_times(model).size * (model.maturities.size + len(model.series)))
    )
    last, strata = size(model) if count is None else first + count, _strata(model)
    for start in range(first, last, chunk):
        made = _run(model, start, min(chunk, last - start), strata, progress, None)
        yield replace(_finished(model, made), whole=None)


def _fill(
    model: Generator, draws: Draws, rates: Floats, shapes: Ints | None, series: Floats, abandoned: Event
) -> None:
    start = model.first_curves(draws)
    rates[:, 0] = start
    if shapes is not None and model.first_shape:
        shapes[:, 0] = model.first_shape
    floored, capped = np.isfinite(model.floor).any(), np.isfinite(model.cap).any()
    own, wanted = model.steps(draws), STEPS_A_YEAR[model.settings["step"]]
    if model.funds:
        own, beside = tee(own)
        monthly = funds.wealth(model.funds, model.fund_months(draws), _bond_yields(model, start, beside))
        wealth = islice(monthly, 12 // wanted - 1, None, 12 // wanted)
    steps = _at_dates(model.pace, wanted, own, Step(start, None if shapes is None else shapes[:, 0]))
    for index, step in zip(range(1, rates.shape[1]), steps):
        if abandoned.is_set():
            return
        out = rates[:, index]
        np.maximum(step.rates, model.floor if floored else -np.inf, out=out)
        if capped:
            np.minimum(out, model.cap, out=out)
        if shapes is not None and step.shapes is not None:
            shapes[:, index] = step.shapes
        if not (out.min() > -0.9 and out.max() < 1e6):
            raise model.settings.error(
                "generator",
                f"{model.name} gives rates that are too large to use by year "
                f"{index / STEPS_A_YEAR[model.settings['step']]:.3g}. Lower its volatility or drift, or set "
                "a floor and a cap.",
            )
        if model.funds or step.series is not None:
            series[index] = next(wealth) if model.funds else step.series


def _bond_yields(model: Generator, start: Floats, steps: Iterator[Step]) -> Iterator[Floats]:
    """(maturity, scenario) for each month from 0: the par yields that the bond funds follow."""
    if not funds.needs_yields(model.funds):
        return (step.rates for step in chain([Step(start)], _at_dates(model.pace, 12, steps, Step(start))))
    years, terms = model.maturities, funds.BOND_MATURITIES
    near = slice(int(np.searchsorted(years, terms[-1])) + 1)

    def yields(rates: Floats) -> Step:
        if model.basis == "par":
            return Step(np.atleast_2d(rates)[:, np.searchsorted(years, terms)])
        filled = par.filled(years[near], np.atleast_2d(rates)[:, near], model.curve.interpolation)
        return Step(par.par_at(*filled, terms))

    first = Step(Start(model.curve).rates_at(terms, "par")[None]) if start.ndim == 1 else yields(start)
    later = (yields(np.clip(step.rates, model.floor, model.cap)) for step in steps)
    held = first if start.ndim == 1 else yields(model.before_any_pop(start))
    return (step.rates.T for step in chain([held], _at_dates(model.pace, 12, later, first)))


def _at_dates(pace: int, wanted: int, steps: Iterator[Step], previous: Step) -> Iterator[Step]:
    """Interpolate a model that steps less often than the output; take the nearest step of one that
    steps more."""
    output = 1
    for done, step in enumerate(steps, 1):
        if pace < wanted:
            while output * pace < done * wanted:
                share = (output * pace - (done - 1) * wanted) / wanted
                yield Step(previous.rates + share * (step.rates - previous.rates), previous.shapes)
                output += 1
            due = output * pace == done * wanted
        else:
            due = (2 * output * pace + wanted) // (2 * wanted) == done
        if due:
            yield step
            output += 1
        previous = step


def _notes(model: Generator) -> list[str]:
    step = model.settings["step"]
    notes = [*model.curve.extension_note(max(model.asked[-1], model.longest)), *model.notes]
    if model.pace < STEPS_A_YEAR[step]:
        between = "yearly" if model.pace == 1 else f"{model.pace} times a year"
        ends = "year ends" if model.pace == 1 else "its steps"
        notes.append(f"{model.name} steps {between}; the {step} curves are interpolated between {ends}.")
    if model.funds and model.labels and model.is_seeded:
        notes.append(
            f"Under {model.name} each equity fund earns its median return, and no fund has a random return."
        )
    if model.funds and (spread_in(model.settings) or model.settings.peek("arbitrage_free") != "no"):
        notes.append("The funds are real-world ones, and follow the yields before any spread or adjustment.")
    is_set = any(model.settings[name] not in ("auto", "none") for name in ("floor", "cap"))
    if is_set and (model.basis != model.settings.peek("output")):
        own, other = ("par yields", "spot rates")[:: 1 if model.basis == "par" else -1]
        notes.append(
            f"The floor and cap apply to {own}, which {model.name} moves. Its {other} can pass them."
        )
    return notes

"""The jobs as Python functions, with pandas tables in and out.

Every setting is a keyword argument. A curve or a history is a file name, a pandas table or series,
or a mapping of maturities to rates. Bad input raises `RatescapeError`. Whatever was assumed or
left out is warned as a `RatescapeNote`, and kept in the result's `attrs["notes"]`.
`attrs["read"]` says what was read from a file.
"""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ratescape import catalogue
from ratescape.base import kinds, maturities
from ratescape.base.errors import RatescapeError, RatescapeNote
from ratescape.base.exhibit import Exhibit
from ratescape.base.settings import Settings
from ratescape.generators.calibration import Calibration
from ratescape.history.fitting import preferring_fitted
from ratescape.jobs import curves, inputs, saving, stored
from ratescape.jobs import history as history_jobs
from ratescape.jobs.inputs import Source
from ratescape.jobs.run import MADE
from ratescape.jobs.scenarios import Plan, choose, required
from ratescape.scenarios import ScenarioSet, about
from ratescape.tail.search import Search, Trial

FileName = str | PathLike[str]


def _settings(values: dict[str, Any]) -> Settings:
    return inputs.settings_from(catalogue.entries(values))


def _warn(notes: Iterable[str]) -> list[str]:
    said = list(notes)
    for note in said:
        warnings.warn(note, RatescapeNote, stacklevel=4)
    return said


def _noted(frame: pd.DataFrame, notes: Iterable[str]) -> pd.DataFrame:
    frame.attrs["notes"] = _warn(notes)
    return frame


def _table(scenarios: ScenarioSet, unused: Iterable[str]) -> pd.DataFrame:
    frame = pd.DataFrame(scenarios.columns())
    if "shape" in frame and not frame["shape"].all():
        frame["shape"] = frame["shape"].astype("Int64").mask(frame["shape"] == 0)
    frame.attrs |= {"read": scenarios.origin.reading, inputs.ABOUT: about.text(scenarios)}
    return _noted(frame, [*scenarios.notes, *unused])


def _frame(exhibit: Exhibit) -> pd.DataFrame:
    frame = pd.DataFrame(list(exhibit.rows), columns=list(exhibit.header))
    frame.attrs |= {"note": exhibit.note, "warning": exhibit.warning}
    return frame


def curve(source: Source, **settings: Any) -> pd.DataFrame:
    """A curve's par, spot and forward rates by maturity. `attrs` has its date, shape and negative
    forwards."""
    chosen = _settings(settings)
    found = curves.facts(inputs.read_curve(source, chosen), chosen)
    frame = pd.DataFrame(
        {name: found.pop(name) for name in ("par", "spot", "forward")},
        pd.Index(found.pop("maturities"), name="maturity"),
    )
    frame.attrs = found
    return _noted(frame, [*found["notes"], *catalogue.unused_notes(chosen.entries, "a curve")])


def generate(
    curve: Source = None, *, history: Source = None, calibration: Calibration | None = None, **settings: Any
) -> pd.DataFrame:
    """The scenario table. With a `history`, the generator is fitted to it first."""
    gathered = inputs.gather(catalogue.entries(settings), None, curve, history)
    plan = Plan(replace(gathered, calibration=gathered.calibration or calibration))
    return _table(plan.generate(), plan.unused_notes())


def select(scenarios: Source, size: int | None = None, **settings: Any) -> pd.DataFrame:
    """The rows of a representative subset, which keep their scenario numbers."""
    given = catalogue.entries({"subset": size} | settings)
    chosen = inputs.settings_from(given)
    subset = required(choose(stored.read(scenarios, given), chosen), chosen)
    return _table(subset, catalogue.unused_notes(given, MADE))


def report(scenarios: Source, subset: Source = None, **settings: Any) -> dict[str, pd.DataFrame]:
    """The report's tables by title. With a `subset`, they include the comparison and the verdict."""
    run = stored.report_on(scenarios, subset, catalogue.entries(settings))
    tables = {exhibit.title: _frame(exhibit) for exhibit in run.exhibits()}
    _warn(run.notes)
    return tables


def find_tail(
    scenarios: Source,
    model: Callable[[int], Any],
    runs: int = 100,
    earlier: pd.DataFrame | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Calls `model` with the numbers of at most `runs` scenarios, to find the worst 2% of its results.

    The table has each scenario's `value`, which is an estimate unless it `ran`. `attrs` has `settled`, the
    `verdict` and a `bound` on CTE 98. Give the table as `earlier` to go on, with the same model.
    """
    given = catalogue.entries(settings)
    whole = stored.read(scenarios, given)
    tail, runs = (
        inputs.settings_from(given, inputs.our_book(scenarios))["bad_tail"],
        kinds.whole(1, 10**6).parse(runs, "runs"),
    )
    ran_on = [whole.full_checksum(), tail]
    if earlier is not None and earlier.attrs.get("ran_on") not in (ran_on, [whole.checksum(), tail]):
        raise RatescapeError("earlier is not a search of these scenarios for this tail. Leave it out.")
    search = Search(
        whole, tail, () if earlier is None else [Trial(*each) for each in earlier.attrs["trials"]]
    )
    notes, errors = [], []

    def value(position: int) -> float:
        number = int(search.scenarios.numbers[position]) - whole.origin.renumbered
        try:
            result = float(model(number))
        except Exception as error:
            errors.append(f"In scenario {number} the model gave no number: {error!r}.")
            return math.nan
        return result if math.isfinite(result) else math.nan

    try:
        search.spend(runs, value)
    except KeyboardInterrupt:
        notes.append("The search was interrupted. Give this table as earlier to go on.")
    except RatescapeError as error:
        raise RatescapeError(" ".join([str(error), *errors[:1]])) from None
    found, frame = (
        search.findings,
        pd.DataFrame({"scenario": whole.numbers - whole.origin.renumbered, "value": math.nan, "ran": False}),
    )
    frame.loc[~whole.fixed, "value"], frame.loc[~whole.fixed, "ran"] = found.values, found.ran
    frame.attrs |= {"settled": found.is_settled, "verdict": found.verdict(), "bound": found.bound}
    frame.attrs |= {"ran_on": ran_on, "trials": tuple(map(tuple, found.trials))}
    if whole.fixed.any():
        notes.append("The deterministic scenarios are not part of the tail, and have no value here.")
    notes += [*errors[:3], *([] if found.is_settled else [found.verdict()])]
    return _noted(frame, [*notes, *catalogue.unused_notes(given, MADE)])


def run_model(
    model: FileName | None = None,
    scenarios: Source = None,
    *,
    link: str | Sequence[str] = (),
    outputs: Mapping[str, str] | Sequence[str] | str | None = None,
    answers: Sequence[str] = (),
    engine: str | None = None,
    workers: int | None = None,
    like: FileName | None = None,
    curve: Source = None,
    subset: bool | int | None = None,
    size: int | None = None,
    tail: int | None = None,
    scheduler: str = "",
    cross_check: bool | None = None,
    macros: bool = False,
    keep_copy: FileName | None = None,
    out: FileName | None = None,
    each: str | None = None,
    policies: Source = None,
    input: Mapping[str, str] | Sequence[str] | str = (),
    total: str | Sequence[str] = (),
    by: str | None = None,
    hold: str | Sequence[str] = (),
    cases: Source = None,
    durations: bool = False,
    since: FileName | None = None,
    open: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """What `ratescape run-model --yes` does: a row for each scenario, and a column for each output cell.

    `link` has the cells that hold the model's rates, and `outputs` maps names to its result cells. Without
    `scenarios` they are generated from `curve` and the settings, or are the model's own. `subset=True` runs
    the subset, of `size` scenarios if that is given. `out` names a file to write the results to as well. The
    other keywords are the command's options. A cell's error is its text. `policies` may be a table, and
    `input` may map cells to its columns. `attrs` has the `engine` that gave the numbers, the `checks` that
    were made, the `differences` from the run that this one repeats, any `durations` and `movement`, and for a
    block its `own_rates`.
    """
    from ratescape.model import case_table, from_file, reporting
    from ratescape.model.block.request import BlockRequest
    from ratescape.model.evaluators.installed import ENGINES
    from ratescape.model.job import MOST_RUNS, MOST_WORKERS, Job, LinkRequest, OutputRequest, Recipe
    from ratescape.model.link.answering import Answering

    def listed(given: Any) -> list[str]:
        return [given] if isinstance(given, str) else list(map(str, given or ()))

    def path(given: FileName | None) -> Path | None:
        return None if given is None else Path(given)

    if isinstance(outputs, Mapping):
        wanted = [replace(OutputRequest.parse(f"_={cells}"), name=name) for name, cells in outputs.items()]
    else:
        wanted = list(map(OutputRequest.parse, listed(outputs)))
    input = settings.pop("inputs", input)  # as `outputs` and `answers` are spelled
    if isinstance(input, Mapping):
        input = [f"{cell}={column}" for cell, column in input.items()]
    if type(scenarios) is int:  # the setting of the same name
        scenarios, settings = None, settings | {"scenarios": scenarios}
    if not isinstance(subset, bool):  # likewise
        subset, size = None, subset if size is None else size
    job = Job(
        path(model),
        list(map(LinkRequest.parse, listed(link))),
        wanted,
        Recipe(scenarios, curve, catalogue.entries(settings | {"subset": size})),
        subset,
        0 if tail is None else kinds.whole(1, MOST_RUNS).parse(tail, "tail"),
        "" if engine is None else kinds.choice(*ENGINES).parse(engine, "engine"),
        0 if workers is None else kinds.whole(1, MOST_WORKERS).parse(workers, "workers"),
        scheduler,
        bool(macros),
        takes_suggestions=True,
        cross_check=None if cross_check is None else bool(cross_check),
        block=BlockRequest.parse(each, policies, listed(input), listed(total), by, listed(hold)),
        cases=() if cases is None else case_table.read(cases),
        durations=bool(durations),
        cases_file=Path(cases) if inputs.is_path(cases) else None,
    )
    result, differences = from_file.run_file(
        job,
        Answering(listed(answers), True),
        path(like),
        path(out),
        path(keep_copy),
        since=path(since),
        open_scenario=None if open is None else kinds.whole(0, 10**9).parse(open, "open"),
    )
    header, rows = reporting.table(result)
    frame = pd.DataFrame(rows, columns=header)
    frame.attrs |= {"engine": result.engine, "checks": list(result.checks.lines), "link": result.answers}
    frame.attrs["differences"] = differences
    tables = {
        "durations": result.cases.durations if result.cases else None,
        "movement": result.movement.exhibit() if result.movement else None,
    }
    for name, table in tables.items():
        if table:
            frame.attrs[name] = {row[0]: dict(zip(table.header[1:], row[1:])) for row in table.rows}
    if result.block:
        frame.attrs["own_rates"] = dict(zip(result.outputs.names, result.block.on_own_rates[-1]))
    return _noted(frame, result.notes)


def run(
    path: FileName,
    book: FileName | None = None,
    *,
    curve: Source = None,
    history: Source = None,
    **settings: Any,
) -> list[str]:
    """What `ratescape run` does: write a workbook, or the scenario table. Returns the notes."""
    given = catalogue.entries(settings)
    saving.check_output(Path(path), inputs.paths_in(given, book, curve, history))
    opened = None if book is None else inputs.require_book(book)
    return _warn(
        saving.run_to_file(Plan(inputs.gather(given, opened, curve, history)), Path(path), opened)[1]
    )


def new(path: FileName) -> None:
    """Write the scenario workbook, ready for Generate."""
    saving.save_new(saving.scenario_template(), Path(path))


def read_scenarios(source: Source, **settings: Any) -> pd.DataFrame:
    """Any scenario file, or the Academy's folder, as the scenario table. `output` converts its rates."""
    given = catalogue.entries(settings)
    return _table(stored.read(source, given), catalogue.unused_notes(given, MADE))


def write_scenarios(scenarios: Source, path: FileName, layout: str = "table", **settings: Any) -> None:
    """Write the scenario table as CSV, xlsx or Parquet; or, with layout="academy", a folder of the
    Academy's files."""
    if layout not in ("table", "academy"):
        raise RatescapeError(f"layout is '{layout}'. Use table or academy.")
    given = catalogue.entries(settings)
    notes = saving.export(
        stored.read(scenarios, given), Path(path), layout == "academy", inputs.paths_in({}, scenarios)
    )
    _warn([*notes, *catalogue.unused_notes(given, MADE)])


def read_history(source: Source, **settings: Any) -> pd.DataFrame:
    """A file's curves as decimals: a row for each date and a column for each maturity, headed with the
    basis."""
    chosen = _settings(settings)
    history = inputs.read_history(source, chosen)
    columns = [
        f"{history.basis} {label}" if history.basis == "spot" else label
        for label in maturities.labels(history.maturities)
    ]
    frame = pd.DataFrame(history.quotes, pd.Index(history.dates, name="date"), columns)
    frame.attrs["read"] = history.reading
    return _noted(frame, [*history.notes, *catalogue.unused_notes(chosen.entries, "reading a history")])


def calibrate(history: Source, **settings: Any) -> tuple[Calibration, dict[str, pd.DataFrame]]:
    """Parameters to pass to `generate` as `calibration`, and the findings by title."""
    chosen = _settings(settings)
    result = history_jobs.calibrate(inputs.read_history(history, chosen), chosen)
    _warn([*result.notes, *catalogue.unused_notes(chosen.entries, "a calibration")])
    return result.calibration, {exhibit.title: _frame(exhibit) for exhibit in result.findings}


def backtest(history: Source, **settings: Any) -> pd.DataFrame:
    """A row for each start, horizon and maturity: the 5% to 95% band, the outcome and its CRPS."""
    chosen = preferring_fitted(_settings(settings))
    result = history_jobs.backtest(inputs.read_history(history, chosen), chosen)
    frame = pd.DataFrame(result.cases).assign(inside=[case.inside for case in result.cases])
    return _noted(frame, [*result.notes, *catalogue.unused_notes(chosen.entries, "this backtest")])

"""Runs a model that is a file: ties it out, links a copy of it, and calculates the scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.base.settings import Entries, Settings
from ratescape.base.types import Progress, silent
from ratescape.jobs.inputs import Source
from ratescape.measures import exclusion_ratio
from ratescape.measures.outcomes import Outcomes
from ratescape.model import at_once, feeding, outputs, tail
from ratescape.model.book.addresses import places_in
from ratescape.model.book.model_file import ModelFile, read_model
from ratescape.model.calc.formulas import seldom_collecting
from ratescape.model.calc.plan import VARYING, Plan
from ratescape.model.engines import Engines
from ratescape.model.in_place import remarks_on
from ratescape.model.job import LinkRequest
from ratescape.model.journal import Journal
from ratescape.model.link import watching
from ratescape.model.link.answering import Answering
from ratescape.model.linker import Linker, OpenQuestions
from ratescape.model.running import Runner
from ratescape.model.tying_out import TieOut
from ratescape.model.working_copy import Copy
from ratescape.sheets import tables
from ratescape.sheets.results import Checks
from ratescape.tail.search import Search


@dataclass(frozen=True)
class Request:
    model: Path
    scenarios: Source = None
    curve: Source = None
    given: Entries = field(default_factory=dict)
    links: Sequence[str] = ()
    outputs: Sequence[tuple[str, str]] = ()
    """Each one's name, which may be blank, and its cells."""
    is_subset: bool = False
    tail_runs: int = 0
    engine: str = "auto"
    workers: int = 1
    scheduler: str = ""
    macros: bool = False


@dataclass(frozen=True)
class Result:
    sets: feeding.Sets
    copy: Copy
    names: list[str]
    found: Outcomes | tail.Sitting
    engine: str
    program: str
    """With its version."""
    checks: Checks
    notes: list[str]
    answers: list[str]


def _chosen_outputs(copy: Copy, request: Request) -> tuple[list[list[Ref]], list[str]]:
    """The cells of each output that was asked for, and each cell's name."""
    if not request.outputs:
        if not any(name.endswith("rs_outputs") for name in copy.names):
            raise RatescapeError(
                f"{request.model.name} has no outputs chosen. Name its result cells with --output, as in "
                "--output Reserve=Sheet1!B9."
            )
        return [outputs.places_of_outputs(copy)], outputs.names_of_outputs(copy)
    asked = [places_in(copy.model.contents, text, "--output") for _, text in request.outputs]
    outputs.choose(copy, [place for own in asked for place in own])
    names = []
    for (name, _), own in zip(request.outputs, asked):
        labels = [label for place in own for label in outputs.labels(copy, *place)]
        names += (
            [f"{name} {at}" for at in range(1, len(labels) + 1)]
            if name and labels[1:]
            else [name or labels[0], *labels[1:]]
        )
    return asked, outputs.distinct(["scenario", *names])[1:]


def _held_still(copy: Copy, cells: Sequence[Any]) -> dict[Cell, str]:
    """Puts their stored values in place of their formulas. Returns what undoes that."""
    stored = copy.model.contents
    back = {cell: stored.text(cell) for cell in cells if cell in stored.formulas and cell in stored.values}
    for cell in back:
        copy.edited.enter(cell, stored.values[cell])
    return back


def _tie_out(
    model: ModelFile, request: Request, wanted: Sequence[Cell], macro: str, links: Sequence[Ref]
) -> tuple[TieOut, list[Any]]:
    """And the cells, such as those with RAND, that are held at their stored values. The tables of scenarios
    are not read, so the feed's cells are held too."""
    copy = Copy(model, request.macros)
    fed = feeding.stored_feed(copy) if model.contents.unread else []
    _held_still(copy, fed)
    tie = TieOut(copy, wanted, macro)
    if at_once.reads_unread(tie.survey, model.contents.unread) or (macro and model.contents.unread):
        return _tie_out(read_model(request.model), request, wanted, macro, links)
    passing = []
    if tie.volatile and model.contents.is_calculated:
        moving = Plan(
            copy.edited, wanted, {*fed, *(cell for place in links for cell in place.cells())}, is_survey=True
        )
        passing = [
            cell
            for cell in tie.volatile
            if moving.state[cell] != VARYING and cell not in model.contents.arrays
        ]
        _held_still(copy, passing)
    return tie, passing


def _check_moved(copy: Copy, survey: Plan, request: Request, asked: Sequence[Sequence[Ref]]) -> None:
    texts = [text for _, text in request.outputs] or ["RS_Outputs"]
    for text, own in zip(texts, asked) if not survey.declined else ():
        if all(survey.state.get(cell) != VARYING for place in own for cell in place.cells()):
            cure = (
                "Name a result that depends on the rate, or link the rate that it uses"
                if request.links or "rs_lookup_years" in copy.names
                else "Name the cells that hold the model's rate with --link"
            )
            raise RatescapeError(f"The output {text} does not depend on the scenarios. {cure}.")


def _search(
    runner: Runner, settings: Settings, asker: Answering, request: Request, progress: Progress
) -> tail.Sitting:
    output = tail.which_output(asker, runner.names)
    asker.check_all_used()
    sitting = tail.Sitting(runner, Search(runner.scenarios, settings["bad_tail"]), output, progress)
    sitting.spend(request.tail_runs)
    return sitting


def _journalled(runner: Runner, journal: Journal) -> Runner:
    """A scenario that is asked for a second time is run again, as a check."""
    asked: set[int] = set()

    def calculate(position: int) -> Sequence[Any]:
        if position in asked:
            return runner.calculate(position)
        asked.add(position)
        if position not in journal.rows:
            journal.add(position, list(runner.calculate(position)))
        return journal.rows[position]

    return replace(runner, calculate=calculate)


@seldom_collecting()
def run(request: Request, asker: Answering, journal: Journal, progress: Progress = silent) -> Result:
    model = read_model(request.model, tables.RANGE_NAMES)
    copy, asker.contents = Copy(model, request.macros), model.contents
    if model.contents.rounds:
        raise RatescapeError(
            f"{request.model.name} has Set precision as displayed turned on, which would round every rate. "
            "Turn it off in a copy, under File > Options > Advanced."
        )
    linker = Linker(list(map(LinkRequest.parse, request.links)), model.contents, asker)
    links = linker.places
    asked, names = _chosen_outputs(copy, request)
    wanted = [cell for own in asked for place in own for cell in place.cells()]
    sets = feeding.sets_for(
        copy, request.model, request.scenarios, request.curve, request.given, request.is_subset, progress
    )
    scenarios, settings = sets.chosen, sets.settings
    exclusion_ratio.outputs(scenarios, names, settings)
    if settings["macro"] and not request.macros:
        raise settings.error(
            "macro",
            f"the model is run by its macro {settings['macro']}. If you trust its macros, add --macros.",
        )
    with Engines(request.engine, request.workers, request.scheduler, settings, progress) as engines:
        tie, passing = _tie_out(model, request, wanted, settings["macro"] or "", links)
        engines.tie_out(tie, copy)
        still = _held_still(copy, passing)
        notes = feeding.feed(copy, sets)
        notes += linker.link(copy, progress)
        if linker.open_questions:
            raise OpenQuestions(linker.open_questions, linker.as_far_as_known())
        if not request.tail_runs:
            asker.check_all_used()
        survey = Plan(copy.edited, wanted, at_once.Feed(copy, scenarios).cells, is_survey=True)
        if settings["macro"] or at_once.reads_unread(survey, list(tables.RANGE_NAMES)):
            copy.write(sets.tables())
        else:
            _check_moved(copy, survey, request, asked)
        copy.edited.now.unread = ()
        warnings = (
            watching.warnings(copy, copy.contents(), names, not links) if watching.has_flat_link(copy) else []
        )
        rows = engines.at_once(scenarios, wanted, names)
        runner = (
            Runner(scenarios, names, rows.__getitem__)
            if rows
            else engines.runner(scenarios, wanted, names, journal)
        )
        found: Outcomes | tail.Sitting
        if request.tail_runs:
            found = _search(
                runner if rows else _journalled(runner, journal), settings, asker, request, progress
            )
            notes += found.verdict()
            notes += [
                "The built-in engine can run every scenario of this model as quickly. Leave out --tail to "
                "have no estimates."
            ] * bool(rows)
        else:
            found = Outcomes(scenarios, names, rows or engines.by_program(runner, journal))
            notes += remarks_on(found, settings)
        if (request.workers > 1 or request.scheduler) and (rows or request.tail_runs):
            notes.append(
                "One process was enough for the built-in engine."
                if rows
                else "Find the tail runs one scenario at a time, on this computer."
            )
    copy.enter(still)
    held = at_once.passing_note({cell: tie.volatile[cell] for cell in passing})
    told = [*held, *engines.notes]
    lines = [
        tie.words(engines.title),
        *(engines.checks if rows else [f"{engines.title} calculated the scenarios."]),
        *told,
    ]
    notes = [*sets.notes, *[lines[0]] * (not tie.has_values), *notes, *warnings, *told]
    return Result(
        sets,
        copy,
        names,
        found,
        engines.name,
        engines.title,
        Checks(list(dict.fromkeys(lines)), warnings),
        notes,
        linker.record,
    )

"""Run model and Find the tail, on a workbook that is open and that takes the results."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ratescape.base import kinds
from ratescape.base.errors import RatescapeError
from ratescape.base.our_sheets import area_name
from ratescape.base.types import Progress
from ratescape.jobs import inputs
from ratescape.measures.outcomes import Outcomes
from ratescape.model import describing, outputs, reporting
from ratescape.model.block_run import NO_TAIL
from ratescape.model.book.workbook import Workbook
from ratescape.model.calc.formulas import seldom_collecting
from ratescape.model.hosts.open_host import OpenHost
from ratescape.model.job import Job, Recipe
from ratescape.model.link import listing
from ratescape.model.link.asking import Asker, Cancelled
from ratescape.model.recipes import OF_RESULTS, only
from ratescape.model.repeat import job_reader, job_sheet, repeating
from ratescape.model.repeat.job_record import Record
from ratescape.model.repeat.recording import Recording
from ratescape.model.run import Run, run_job
from ratescape.model.running import Changed, MacroStopped, Runner, duration
from ratescape.model.tail import TailSearch, which_output
from ratescape.sheets import cases, feed, results, tail_results
from ratescape.sheets.model import placeholder
from ratescape.tail.search import FEWEST_RUNS, FIRST_PICKS, Search

_SAVE_EVERY = 120  # seconds


def _job_of(book: Workbook, path: Path, is_subset: bool) -> tuple[Job, Record | None, list[str]]:
    """Returns the job with the user's edits on RS Job, the record of the last run, and notes."""
    job, left, edits, notes = Job(), Recipe(), Recipe(), list[str]()
    if written := job_reader.read(book, path.parent):
        job, notes = repeating.on_its_own_workbook(written, book)
        left, edits = repeating.recipe_edits(written)
        if written.as_edited.is_subset != written.as_run.is_subset:
            is_subset = bool(written.as_edited.is_subset)
    if edits.file or edits.curve or edits.settings.keys() - OF_RESULTS:
        raise RatescapeError(
            f"The scenarios' settings have been changed on {job_sheet.NAME}, and this button runs the "
            "scenarios that the workbook has. Undo that change, make it on RS Setup, and click Generate."
        )
    last = written.record if written else None
    recipe = replace(repeating.stored_recipe(book, path.parent, last, left), settings=edits.settings)
    on_setup = inputs.settings_from({}, book)
    in_force = inputs.settings_from(only(recipe.all_settings, OF_RESULTS), book)
    notes += [
        f"{name} is {in_force.peek(name)}, as {in_force.place(name)} says, and not as RS Setup has it."
        for name in sorted(OF_RESULTS)
        if in_force.peek(name) != on_setup.peek(name)
    ]
    return (
        Job(
            None,
            job.links,
            job.outputs,
            recipe,
            is_subset,
            inherits_outputs=True,
            block=job.block,
            cases=job.cases,
            durations=job.durations,
        ),
        last,
        notes,
    )


def run_model(book: Workbook, path: Path, asker: Asker, progress: Progress) -> list[str]:
    """`path` is the workbook's, as far as it is known. Returns what to tell the user."""
    job, last, notes = _job_of(book, path, feed.Choice.read(book).set == "subset")
    with OpenHost(book, asker) as host:
        result = run_job(job, host, asker, progress)
        recording = Recording(result, book, host.contents(), "", last)
    assert isinstance(result.found, Outcomes)
    which = "subset" if job.is_subset else "full"
    sheet = results.results_sheet(
        result.found,
        which,
        result.settings,
        results.other_run(book, which),
        reporting.described(result, path.name),
    )
    sheets = [sheet, *reporting.cases_sheets(result)]
    if not sheets[1:] and book.area_of(area_name(cases.NAME)):
        sheets.append(placeholder(cases.NAME, "The last run had no cases."))
    notes += [*outputs.copies_note(book), *book.write(sheets, show=results.NAME)]
    try:
        records = [recording.for_the_model(path)]
        if result.responses:
            records.append(listing.list_sheet(book, listing.feed_axes(book), responses=result.responses))
        notes += book.write(records, show=results.NAME)
    except RatescapeError as error:
        notes.append(
            f"The results are complete, but {job_sheet.NAME} or RS Links could not be written. {error}"
        )
    policies = f"{result.block.counts[-1]:,} policies on " if result.block else ""
    return [f"Ran {policies}{len(result.scenarios):,} scenarios.", *result.notes, *notes]


def _runs_wanted(finder: TailSearch, asker: Asker, quicker: str) -> int:
    """The first few are run now, to time the model."""
    search, runner, count = finder.search, finder.runner, len(finder.search.scenarios)
    if not search.trials:
        for position in search.first_picks(FIRST_PICKS):
            if not runner.is_timed:
                finder.value(position)
    left = count - len(search.trials)
    usual, seconds = min(max(100, count // 25) // (2 if search.trials else 1), left), min(runner.seconds)
    lead = (
        f"{search.findings.verdict()}\n\nTo go on, how many more runs" if search.trials else "How many runs"
    )
    answer = asker.text(
        f"{lead} of the model may the search use? A run takes about {seconds:.2g} seconds, so {usual:,} will "
        f"take about {duration(seconds * usual)}. The search stops sooner if the tail is settled.{quicker}",
        str(usual),
    )
    least = 1 if search.trials else min(FEWEST_RUNS, left)
    return min(int(kinds.whole(least, 10**6).parse(answer, "the number of runs")), left)


def _begin(run: Run, runner: Runner) -> tuple[TailSearch, list[str]]:
    """Goes on with the search on RS Results, if that is of this output and this model. Returns notes too."""
    names, scenarios, notes = runner.names, run.scenarios, list[str]()
    kept = tail_results.kept_in(run.host.book, scenarios, run.tails, names)
    output = which_output(run.asker, names, names.index(kept.output) if kept else 0)
    if kept and kept.output == names[output]:
        finder = TailSearch(runner, Search(scenarios, run.tails[output], kept.trials), output, run.progress)
        finder.given = kept.cells
        with suppress(Changed):
            finder.check_unchanged()
            if runner.seconds:
                return finder, notes
        notes.append("The model has changed since the last search, so this one began afresh.")
    return TailSearch(runner, Search(scenarios, run.tails[output]), output, run.progress), notes


def _quicker_words(run: Run) -> str:
    """For the question of how many runs. Run model needs Excel for fewer scenarios than any search does."""
    if run.settings["macro"]:
        return ""
    try:
        started = time.monotonic()
        run.built_in_engine().calculate()
    except RatescapeError:
        return ""
    return (
        f"\n\nRun model is quicker here, and needs no estimates: the built-in engine calculates all "
        f"{len(run.scenarios):,} scenarios of this model in about {duration(time.monotonic() - started)}."
    )


@seldom_collecting()
def find_tail(book: Workbook, path: Path, asker: Asker, progress: Progress) -> list[str]:
    """Asks how many runs to use, and keeps what has been run on RS Results."""
    saved_at, began = list[float](), time.monotonic()

    def save() -> list[str]:
        saved_at.append(time.monotonic())
        facts = describing.facts(path.name, run.scenarios, False, "", host.spreadsheet_title)
        return book.write(
            [finder.sheet(results.Checks(warnings=run.warnings, facts=facts), run.outputs.styles)],
            show=results.NAME,
        )

    def save_now_and_then() -> None:
        if time.monotonic() - max([began, *saved_at]) > _SAVE_EVERY:
            save()

    with OpenHost(book, asker, asks_for_exclusion_outputs=False) as host:
        job = replace(_job_of(book, path, False)[0], is_subset=False, cases=(), durations=False)
        if job.block.has_policies:
            raise RatescapeError(NO_TAIL)
        run = Run(job, host, asker, progress)
        run.prepare(by_spreadsheet=True)
        quicker = _quicker_words(run)
        finder, notes = _begin(run, run.runner(host.spreadsheet(run.outputs)))
        search, before = finder.search, len(finder.search.trials)
        try:
            while not (search.trials and (search.findings.is_settled or search.findings.ran.all())):
                finder.spend(_runs_wanted(finder, asker, quicker), save_now_and_then)
                if not search.findings.is_settled:
                    save()  # so that it can be read before the next question is answered
        except Cancelled:
            if not search.trials:
                raise
        except Changed:
            if saved_at:
                book.write(
                    [placeholder(results.NAME, "The model was changed during Find the tail. Click it again.")]
                )
            raise
        except Exception as error:
            if not search.findings.known or len(search.trials) == before:
                raise
            save()
            reason = error.summary if isinstance(error, MacroStopped) else str(error)
            raise RatescapeError(
                f"{reason}\n\nThe {len(search.trials):,} runs so far are kept on RS Results. Click Find the "
                "tail to go on."
            ) from None
    return [*finder.verdict(), *notes, *run.warnings, *outputs.copies_note(book), *save()]

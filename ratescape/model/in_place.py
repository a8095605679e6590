"""Run model and Find the tail, on a workbook that is open and that takes the results."""

import time
from contextlib import suppress

from ratescape.base import kinds
from ratescape.base.errors import RatescapeError
from ratescape.base.types import Progress
from ratescape.measures.outcomes import Outcomes
from ratescape.model import outputs
from ratescape.model.book.workbook import Workbook
from ratescape.model.calc.formulas import seldom_collecting
from ratescape.model.job import Job
from ratescape.model.link.asking import Asker, Cancelled
from ratescape.model.open_host import OpenHost
from ratescape.model.run import Run, run_job
from ratescape.model.running import Changed, MacroStopped, Runner, duration
from ratescape.model.tail import TailSearch, which_output
from ratescape.sheets import feed, results, tail_results
from ratescape.sheets.model import placeholder
from ratescape.tail.search import FEWEST_RUNS, FIRST_PICKS, Search

_SAVE_EVERY = 120  # seconds


def run_model(book: Workbook, asker: Asker, progress: Progress) -> list[str]:
    """Returns what to tell the user."""
    which = feed.Choice.read(book).set
    with OpenHost(book, asker) as host:
        result = run_job(Job(is_subset=which == "subset"), host, asker, progress)
    assert isinstance(result.found, Outcomes)
    other = results.other_run(book, which)
    sheet = results.results_sheet(result.found, which, result.settings, other, result.checks)
    notes = [*outputs.copies_note(book), *book.write([sheet], show=results.NAME)]
    return [f"Ran {len(result.scenarios):,} scenarios.", *result.notes, *notes]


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
def find_tail(book: Workbook, asker: Asker, progress: Progress) -> list[str]:
    """Asks how many runs to use, and keeps what has been run on RS Results."""
    saved_at, began = list[float](), time.monotonic()

    def save() -> list[str]:
        saved_at.append(time.monotonic())
        return book.write([finder.sheet(results.Checks(warnings=run.warnings))], show=results.NAME)

    def save_now_and_then() -> None:
        if time.monotonic() - max([began, *saved_at]) > _SAVE_EVERY:
            save()

    with OpenHost(book, asker, asks_for_exclusion_outputs=False) as host:
        run = Run(Job(), host, asker, progress)
        run.prepare(by_spreadsheet=True)
        quicker = _quicker_words(run)
        finder, notes = _begin(run, run.runner(host.spreadsheet(run.outputs, is_for_check=False)))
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

"""Runs a job whose model is a file, for the command and for Python."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ratescape.base.errors import RatescapeError
from ratescape.base.types import Progress, silent
from ratescape.curves.curve import Curve
from ratescape.files import safe
from ratescape.jobs import inputs, saving
from ratescape.model import outputs, reporting
from ratescape.model.book.model_file import is_untouched_copy, sheet_names
from ratescape.model.calc.formulas import seldom_collecting
from ratescape.model.evaluators.journal import Journal
from ratescape.model.hosts.file_host import FileHost
from ratescape.model.job import Job
from ratescape.model.link.answering import Answering
from ratescape.model.movement import Since
from ratescape.model.repeat import earlier_jobs
from ratescape.model.repeat.recording import Recording
from ratescape.model.run import Result, run_job
from ratescape.tail.search import FIRST_PICKS


class Interrupted(KeyboardInterrupt):
    def __init__(self, done: int, has_checkpoint: bool = False) -> None:
        self.has_checkpoint = has_checkpoint
        """Whether some of a block's totals have been kept."""
        self.done = done
        """How many scenarios the same job will not have to run again."""


def _check_copy(copy: Path, model: Path, out: Path | None, read: Sequence[Path]) -> None:
    suffix = ".xlsx" if model.suffix.lower() in (".xls", ".xlsb", ".ods") else model.suffix.lower()
    if copy.suffix.lower() != suffix or (out and copy.resolve() == out.resolve()):
        raise RatescapeError(f"--keep-copy {copy}: give the copy a name of its own that ends with {suffix}.")
    safe.refuse_input_as_output(copy, read)
    safe.check_writable(copy)
    if copy.exists():
        saving.refuse_to_lose(copy, besides=sheet_names(model) if is_untouched_copy(copy) else ())


def _check_before_reading(job: Job, like: Path | None, out: Path | None, keep_copy: Path | None) -> None:
    assert job.model
    recipe = job.recipe
    if recipe.file is not None and recipe.curve is not None and not isinstance(recipe.curve, Curve):
        raise RatescapeError("Both --scenarios and --curve were given. Leave one of them out.")
    read = inputs.paths_in(
        recipe.settings,
        job.model,
        like,
        recipe.file,
        recipe.curve,
        recipe.calibrated_in,
        job.block.file,
        job.cases_file,
    )
    if out:
        saving.check_output(out, read, [".xlsx", ".csv"])
        saving.refuse_to_lose(out)
    if keep_copy:
        _check_copy(keep_copy, job.model, out, read)
    if job.tail_runs and job.is_subset:
        raise RatescapeError("--tail searches the full set. Leave out --subset.")
    if 0 < job.tail_runs < FIRST_PICKS:
        raise RatescapeError(
            f"--tail {job.tail_runs}: a search needs at least {FIRST_PICKS} runs. About 100 find the tail of "
            "1,000 scenarios."
        )


class Finished(NamedTuple):
    result: Result
    differences: list[str]
    """From the run that this one repeats, if it repeats one."""


@seldom_collecting()
def run_file(
    given: Job,
    asker: Answering,
    like: Path | None = None,
    out: Path | None = None,
    keep_copy: Path | None = None,
    progress: Progress = silent,
    since: Path | None = None,
    open_scenario: int | None = None,
) -> Finished:
    """Runs the job of `like`, or else the one that the model carries, with whatever `given` changes. Writes
    the results to `out` and the linked copy to `keep_copy`, where those are given. `since` is as `like`, and
    the change from its results is explained too. With `open_scenario`, the copy has that scenario alone."""
    if open_scenario is not None and not keep_copy:
        raise RatescapeError(
            f"--open {open_scenario} saves the model on that scenario. Add --keep-copy FILE to say where."
        )
    if like and since:
        raise RatescapeError(
            "Both --like and --since were given. --since repeats the job too, so leave out --like."
        )
    like = like or since
    earlier = earlier_jobs.job_in(like) if like else None
    given = replace(given, model=given.model or earlier_jobs.model_of(earlier, like))
    assert given.model
    _check_before_reading(given, like, out, keep_copy)
    comparison = Since(since, earlier, given, progress) if since and earlier else None
    journal = Journal(out)
    with journal.locked():
        try:
            with FileHost(given.model, journal, progress, given.engine) as host:
                host.scenario_to_open = open_scenario
                # A kept copy has every use of the rate linked, and an earlier job's cells may have moved.
                for known in (None if keep_copy else given, *([earlier.as_edited] if earlier else ())):
                    host.read_sheets_for(known)
                job, last, notes = earlier_jobs.job_to_run(given, earlier, like, host)
                if earlier or last:
                    host.read_sheets_for(job)
                _check_before_reading(job, like, out, keep_copy)
                if not job.outputs and not outputs.are_chosen(host.book):
                    raise RatescapeError(
                        f"{given.model.name} has no outputs chosen. Name its result cells with --output, as "
                        "in --output Reserve=Sheet1!B9."
                    )
                asker.contents, asker.takes_suggestions = host.book.outline(), job.takes_suggestions
                result = run_job(job, host, asker, progress)
        except KeyboardInterrupt:
            raise Interrupted(len(journal.rows), journal.has_checkpoint) from None
        recording = Recording(result, host.book, host.model.contents, host.model.sha256, last)
        if comparison and result.scenarios.is_prescribed:
            notes.append("Prescribed scenarios have no mean and no CTE, so no movement is shown.")
        elif comparison:
            result = replace(result, movement=comparison.movement(result, recording.record))
        notes += reporting.save(result, host, recording, out, keep_copy)
        journal.end()
    return Finished(replace(result, notes=[*notes, *result.notes]), recording.differences)

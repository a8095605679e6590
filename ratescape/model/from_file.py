"""Runs a job whose model is a file, for the command and for Python."""

from collections.abc import Sequence
from pathlib import Path

from ratescape.base.errors import RatescapeError
from ratescape.base.types import Progress, silent
from ratescape.files import safe
from ratescape.jobs import inputs, saving
from ratescape.model import outputs, reporting
from ratescape.model.book.model_file import is_untouched_copy, sheet_names
from ratescape.model.calc.formulas import seldom_collecting
from ratescape.model.evaluators.journal import Journal
from ratescape.model.file_host import FileHost
from ratescape.model.job import Job
from ratescape.model.link.answering import Answering
from ratescape.model.run import Result, run_job
from ratescape.tail.search import FIRST_PICKS


class Interrupted(KeyboardInterrupt):
    def __init__(self, done: int) -> None:
        self.done = done
        """How many scenarios the same job will not have to run again."""


def _check_copy(copy: Path, model: Path, out: Path | None, read: Sequence[Path]) -> None:
    if copy.suffix.lower() != model.suffix.lower() or (out and copy.resolve() == out.resolve()):
        raise RatescapeError(
            f"--keep-copy {copy}: give the copy a name of its own that ends with {model.suffix}."
        )
    safe.refuse_input_as_output(copy, read)
    safe.check_writable(copy)
    if copy.exists():
        saving.refuse_to_lose(copy, besides=sheet_names(model) if is_untouched_copy(copy) else ())


@seldom_collecting()
def run_file(
    job: Job,
    asker: Answering,
    out: Path | None = None,
    keep_copy: Path | None = None,
    progress: Progress = silent,
) -> Result:
    """Writes the results to `out` and the linked copy to `keep_copy`, where those are given."""
    assert job.model
    read = inputs.paths_in(job.recipe.settings, job.model, job.recipe.file, job.recipe.curve)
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
    journal = Journal(out)
    with journal.locked():
        try:
            with FileHost(job.model, journal, progress) as host:
                if not job.outputs and not outputs.are_chosen(host.book):
                    raise RatescapeError(
                        f"{job.model.name} has no outputs chosen. Name its result cells with --output, as in "
                        "--output Reserve=Sheet1!B9."
                    )
                asker.contents = host.book.outline()
                result = run_job(job, host, asker, progress)
        except KeyboardInterrupt:
            raise Interrupted(len(journal.rows)) from None
        reporting.save(result, host, out, keep_copy)
        journal.end()
    return result

"""Finds the job that a run on a file starts from: the one named with --like, or the model's own."""

from dataclasses import replace
from pathlib import Path

from ratescape.base import limits
from ratescape.base.errors import RatescapeError, at
from ratescape.base.settings import Entry
from ratescape.files import opening
from ratescape.files.workbook import FileBook
from ratescape.model import feeding
from ratescape.model.hosts.file_host import FileHost
from ratescape.model.job import Job, Recipe
from ratescape.model.recipes import OF_RESULTS
from ratescape.model.repeat import job_reader, job_sheet, repeating
from ratescape.model.repeat.job_reader import Written
from ratescape.model.repeat.job_record import Record
from ratescape.sheets import reading


def job_in(like: Path) -> Written:
    written = None
    if opening.kind_of(like, limits.WORKBOOK_BYTES) == "workbook":
        with at(like.name):
            written = job_reader.read(FileBook(like), like.parent)
    if written is None:
        raise RatescapeError(
            f"{like}: it has no {job_sheet.NAME} sheet. Name a results workbook (.xlsx), a kept copy "
            "or a workbook that Run model has run. Those of version 0.3 and earlier have no such sheet."
        )
    return written


def model_of(earlier: Written | None, like: Path | None) -> Path:
    if earlier is None or like is None:
        raise RatescapeError("No model was named. Give its file, or give --like RESULTS to repeat a run.")
    model = earlier.as_edited.model or like
    if not model.exists():
        raise RatescapeError(
            f"{like.name} was made from {model}, which is not there. Name the model's file too."
        )
    return model


def job_to_run(
    given: Job, earlier: Written | None, like: Path | None, host: FileHost
) -> tuple[Job, Record | None, list[str]]:
    """Returns the job, the record of the run that it repeats, and notes."""
    if earlier and like and not like.samefile(host.path):
        return _from_elsewhere(given, earlier, like, host)
    with at(host.path.name):
        written = job_reader.read(host.book, host.path.parent)
    job, left, edits, notes = Job(), Recipe(), Recipe(), list[str]()
    if written:
        job, notes = repeating.on_its_own_workbook(written, host.book, given)
        left, edits = repeating.recipe_edits(written)
        if written.record.is_by_button and not like:  # the button ran whichever set RS Feed was on
            job = replace(job, is_subset=None)
    last = written.record if written else None
    job = replace(job, recipe=repeating.stored_recipe(host.book, host.path.parent, last, left))
    if given.links:  # they are in addition to those that the model has
        named = {link.cells.lower() for link in given.links}
        given = replace(
            given, links=[*(each for each in job.links if each.cells.lower() not in named), *given.links]
        )
    job, more = repeating.overridden(job, edits, given)
    return job, last, [*notes, *more]


def _from_elsewhere(
    given: Job, earlier: Written, like: Path, host: FileHost
) -> tuple[Job, Record, list[str]]:
    is_unchanged = earlier.record.sha256 == host.model.sha256
    job, notes = repeating.on_another_model(earlier, given, host.model.contents, is_unchanged)
    left, edits = repeating.recipe_edits(earlier)
    left = replace(left, is_stored=False)
    if not reading.is_ours(host.book):  # last time's model may have had these on its RS Setup
        recorded = {
            name: Entry(raw, like.name) for name, raw in earlier.record.settings.items() if name in OF_RESULTS
        }
        left = replace(
            left, inherited={**recorded, **left.inherited} if earlier.record.is_by_button else left.inherited
        )
    if left.file is None and left.curve is None and not feeding.has_a_set(host.book):
        if earlier.as_run.model is None:  # that workbook holds its own scenarios
            left = replace(left, file=like)
        elif (
            given.recipe.file is None
            and edits.file is None
            and "generator" not in {**given.recipe.settings, **edits.settings}
        ):
            raise RatescapeError(
                f"Last time's scenarios were those stored in {earlier.record.model}, and {host.path.name} "
                "has none. Name a file with --scenarios, or a generator with --set generator=NAME."
            )
    job, more = repeating.overridden(replace(job, recipe=left), edits, given)
    return job, earlier.record, [*notes, *more]

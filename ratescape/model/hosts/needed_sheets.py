"""Which of a model's large sheets a job needs. The others are never read."""

from collections.abc import Iterator
from contextlib import suppress

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Ref
from ratescape.model.book.addresses import places_in
from ratescape.model.book.contents import Contents
from ratescape.model.book.edits import Edited
from ratescape.model.calc.plan import Plan
from ratescape.model.job import Job
from ratescape.model.link import keys


def _addresses(job: Job, contents: Contents) -> Iterator[str]:
    yield from (output.cells for output in job.outputs)
    yield from job.block.addresses()
    yield from (change.input for change in job.cases)
    for link in job.links:
        yield link.cells
        yield from (link.meaning[key] for key in keys.CELL_KEYS if key in link.meaning)
    yield from (
        key.rpartition("!")[2]
        for key in contents.names
        if key.rpartition("!")[2].startswith(("rs_outputs", "rs_link_"))
    )


def needed(job: Job, contents: Contents, skipped: set[str]) -> set[str]:
    """Returns some of the skipped sheets that the job names, or that a formula behind its cells reads. Once
    they have been read, there may be more. Where the engine cannot tell what a formula reads, it returns them
    all."""
    if job.macros:
        return skipped
    places: list[Ref] = []
    for address in _addresses(job, contents):
        with suppress(RatescapeError):  # the run will explain it
            places += places_in(contents, address, "")
    if named := skipped.intersection(place.sheet for place in places):
        return named
    single, ranges = {place.cell for place in places}, {place for place in places if not place.cell}
    survey = Plan(
        Edited(contents),
        [cell for cell in contents.formulas if cell in single or any(place.holds(cell) for place in ranges)],
        is_survey=True,
    )
    if survey.declined:
        return skipped
    found = skipped & survey.unread_sheets()
    for cell in survey.behind:  # these may read other cells for another policy or scenario
        reads = survey.formulas.reads(cell)
        if "INDIRECT" in reads.functions:
            return skipped
        if reads.unnamed:
            meanings = (text for key, text in contents.names.items() if key.rpartition("!")[2] in reads.names)
            text = " ".join([contents.formulas[cell].text, *meanings]).lower().replace("''", "'")
            found |= {sheet for sheet in skipped if sheet.lower() in text or "[" in text}
    return found

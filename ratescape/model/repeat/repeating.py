"""Makes this run's job from an earlier one and from what is now given."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid, Ref
from ratescape.base.settings import Entry
from ratescape.curves.curve import Curve
from ratescape.model import outputs, recipes
from ratescape.model.block.request import BlockRequest
from ratescape.model.book import landmarks
from ratescape.model.book.addresses import places_in
from ratescape.model.book.contents import Contents
from ratescape.model.book.values import agree
from ratescape.model.book.workbook import Workbook
from ratescape.model.case_table import Change
from ratescape.model.job import Job, LinkRequest, OutputRequest, Recipe
from ratescape.model.link import kept, keys
from ratescape.model.repeat import job_sheet
from ratescape.model.repeat.job_reader import Written
from ratescape.model.repeat.job_record import OutputFacts, Record
from ratescape.sheets import reading, record


def _typed(entry: Entry) -> object:
    """Returns a setting's value to the 15 digits that a sheet keeps."""
    if isinstance(entry.raw, Grid):
        return [list(map(cells.as_text, row)) for row in entry.raw.rows]
    return cells.as_text(entry.raw)


def _is_same_curve(first: Curve | None, second: Curve | None) -> bool:
    if first is None or second is None:
        return first is second
    facts = [(each.date, each.basis, each.source, each.maturities.tolist()) for each in (first, second)]
    return facts[0] == facts[1] and all(
        agree(*pair, 1e-15, 0) for pair in zip(first.quotes.tolist(), second.quotes.tolist())
    )


def recipe_edits(written: Written) -> tuple[Recipe, Recipe]:
    """Returns what the user has left of the recipe on RS Job, and what they have typed there since."""
    was, now = written.as_run.recipe, written.as_edited.recipe
    changed = {
        name: entry
        for name, entry in now.inherited.items()
        if name not in was.inherited or _typed(was.inherited[name]) != _typed(entry)
    }
    curve = None if _is_same_curve(was.curve, now.curve) else now.curve
    edits = Recipe(
        now.file if now.file != was.file else None,
        now.curve_file if now.curve_file not in (None, was.curve_file) else curve,
        changed,
    )
    cleared = was.inherited.keys() - now.inherited.keys() - recipes.OF_RESULTS
    is_whole = (
        not cleared and (now.file is None) == (was.file is None) and now.calibrated_in == was.calibrated_in
    )
    left = replace(
        was,
        file=now.file and was.file,
        curve=now.curve and was.curve,
        inherited=recipes.only(was.inherited, now.inherited),
        calibrated_in=now.calibrated_in,
        is_stored=is_whole,
    )
    return left, edits


def _links_as_edited(written: Written) -> list[LinkRequest]:
    as_run, links = {link.cells: link.meaning for link in written.as_run.links}, []
    for link in written.as_edited.links:
        if link.cells in as_run:
            same = frozenset(
                key for key, value in link.meaning.items() if as_run[link.cells].get(key) == value
            )
            link = replace(link, inherited=same, is_repeat=True, is_edited=link.meaning != as_run[link.cells])
        links.append(link)
    return links


def _follower(
    run: Record, contents: Contents, is_unchanged: bool, notes: list[str]
) -> Callable[[str, str], str]:
    """Returns what gives the address that some cells of that run now have. It adds to `notes`, and its errors
    name the option that it is given."""

    def followed(address: str, cure: str) -> str:
        mark = run.landmarks.get(address)
        if is_unchanged or mark is None or "!" not in address:  # Excel keeps a defined name on its cells
            return address
        try:
            place = landmarks.follow(contents, mark)
        except landmarks.Moved as reason:
            raise RatescapeError(
                f"{reason} Check the model, and give the address on {job_sheet.NAME} or with {cure}."
            ) from None
        if place != mark.place:
            notes.append(f"{mark.place} ('{mark.look.label}') has moved to {place}, and was followed there.")
        elif not mark.look.label:
            notes.append(f"{place} has no label, so Ratescape cannot tell whether it has moved. Check it.")
        return address if place == mark.place else place.address

    return followed


def _block_followed(
    block: BlockRequest, given: BlockRequest, followed: Callable[[str, str], str]
) -> BlockRequest:
    """Cells that are given afresh need not be found."""
    kept_on = set(given.over(block).addresses()) - set(given.addresses())
    return block.with_addresses(
        lambda address: followed(address, "its option") if address in kept_on else address
    )


def _cases_followed(cases: Sequence[Change], followed: Callable[[str, str], str]) -> list[Change]:
    return [change._replace(input=followed(change.input, "--cases")) for change in cases]


def on_another_model(
    written: Written, given: Job, contents: Contents, is_unchanged: bool
) -> tuple[Job, list[str]]:
    """Returns the links and outputs of a results workbook, as they now stand in the model, and notes. Those
    that are given afresh are left as they were, since they need not be found."""
    notes: list[str] = []

    followed = _follower(written.record, contents, is_unchanged, notes)
    job = replace(written.as_edited, links=_links_as_edited(written))
    if not given.links:
        links = []
        for link in job.links:
            named = {
                key: followed(link.meaning[key], "--link") for key in keys.CELL_KEYS if key in link.inherited
            }
            links.append(
                replace(link, cells=followed(link.cells, "--link"), meaning={**link.meaning, **named})
            )
        job = replace(job, links=links)
    if not given.outputs:
        job = replace(
            job, outputs=[replace(each, cells=followed(each.cells, "--output")) for each in job.outputs]
        )
    if not given.cases:
        job = replace(job, cases=_cases_followed(job.cases, followed))
    return replace(job, block=_block_followed(job.block, given.block, followed)), notes


def on_its_own_workbook(written: Written, book: Workbook, given: Job | None = None) -> tuple[Job, list[str]]:
    """Returns the job of a workbook that is its own model, and notes. Excel keeps its links and outputs up
    to date by their defined names, so the sheet adds only names, bad tails and the user's edits."""
    numbers = {each.cells: each.number for each in written.record.links}
    places = {link.number: link.cells(book) for link in kept.links(book)}
    links = []
    for link in _links_as_edited(written):
        place = places.get(numbers.get(link.cells, 0))
        if place and not _names(book, link.cells, place):
            link = replace(link, cells=place.address)
        if place or link.is_edited or not link.is_repeat:  # or it has been unlinked since
            links.append(link)
    shown = {link.cells for link in written.as_edited.links}
    notes = [
        f"{places[number]} is still linked, though its row on {job_sheet.NAME} was cleared. Use Unlink for "
        "that."
        for address, number in numbers.items()
        if address not in shown and places.get(number)
    ]
    job, given = replace(written.as_edited, links=links, outputs=_own_outputs(written, book)), given or Job()
    if not written.record.landmarks.keys().isdisjoint(
        [*job.block.addresses(), *(each.input for each in job.cases)]
    ):
        followed = _follower(written.record, book.contents(), False, notes)
        cases = job.cases if given.cases else _cases_followed(job.cases, followed)
        job = replace(job, block=_block_followed(job.block, given.block, followed), cases=cases)
    return job, notes


def _names(book: Workbook, text: str, place: Ref) -> bool:
    with suppress(RatescapeError):
        return places_in(book.outline(), text, "") == [place]
    return False


def _own_outputs(written: Written, book: Workbook) -> Sequence[OutputRequest]:
    shown, recorded = written.as_edited.outputs, written.record.outputs
    if not outputs.are_chosen(book):
        return shown
    places = outputs.places_of_outputs(book)
    if [place.address for place in places] == [address for each in recorded for address in each.addresses]:
        return shown
    by_cells, requests = {each.cells: each for each in shown}, []
    for place, earlier in zip(places, _matched(book, places, recorded)):
        if earlier is None:
            requests.append(OutputRequest(place.address))
        elif earlier.cells in by_cells:
            requests.append(replace(by_cells[earlier.cells], cells=place.address))
    return [*requests, *(each for each in shown if each.cells not in {earlier.cells for earlier in recorded})]


def _matched(
    book: Workbook, places: Sequence[Ref], recorded: Sequence[OutputFacts]
) -> list[OutputFacts | None]:
    """Returns the earlier output that each place is, once cells have moved or others have been chosen."""
    labels, earlier = [outputs.own_label(book, place) for place in places], [each.label for each in recorded]
    if labels == earlier:
        return list(recorded)
    by_address = {address: each for each in recorded for address in each.addresses}
    matched: list[OutputFacts | None] = []
    for place, label in zip(places, labels):
        if label and labels.count(label) == earlier.count(label) == 1:
            matched.append(recorded[earlier.index(label)])
        else:
            same = by_address.get(place.address)
            matched.append(same if same and (same.label == label or same.label not in labels) else None)
    return matched


def stored_recipe(book: Workbook, folder: Path, record_of_job: Record | None, left: Recipe) -> Recipe:
    """Returns the recipe of the scenarios that a workbook holds. `left` is the one on its RS Job, which is
    out of date if Generate or Import has been clicked since."""
    if record_of_job and record_of_job.set_checksum == cells.text(reading.value_of(book, record.CHECKSUM)):
        return left
    of_results = recipes.only(left.inherited, recipes.OF_RESULTS)
    is_a_copy = book.names.get("rs_layout_run") == '=""'  # whose scenarios may not be those of its RS Setup
    if (is_a_copy or not reading.is_ours(book)) and (recorded := recipes.recorded_in(book, folder)):
        return replace(recorded, inherited={**recorded.inherited, **of_results}, is_stored=True)
    return Recipe(inherited=of_results)


def overridden(earlier: Job, edits: Recipe, given: Job) -> tuple[Job, list[str]]:
    """Returns the earlier job with what is now given, and notes. `edits` are those to its recipe on RS Job.
    Leave to run macros and a cluster's address are never taken from a workbook, which anyone may have
    sent."""
    asked = replace(given.recipe, settings={**edits.settings, **given.recipe.settings})
    if asked.file is None and asked.curve is None:
        asked = replace(asked, file=edits.file, curve=edits.curve if edits.file is None else None)
    recipe, notes = recipes.overridden(earlier.recipe, asked)
    chooses_set = given.is_subset is not None or given.tail_runs
    job = replace(
        given,
        links=[_with_earlier_meaning(link, earlier.links) for link in given.links] or earlier.links,
        outputs=[_with_earlier_tail(each, earlier.outputs) for each in given.outputs] or earlier.outputs,
        inherits_outputs=not given.outputs,
        recipe=recipe,
        is_subset=given.is_subset if chooses_set else earlier.is_subset,
        tail_runs=given.tail_runs if chooses_set else earlier.tail_runs,
        tail_output="" if given.outputs else earlier.tail_output,
        block=given.block.over(earlier.block),
        cases=given.cases or earlier.cases,
        durations=given.durations or earlier.durations,
        engine=given.engine or earlier.engine,
        workers=given.workers or earlier.workers,
        takes_suggestions=given.takes_suggestions or (earlier.takes_suggestions and not given.links),
    )
    return job, notes


def _with_earlier_meaning(link: LinkRequest, earlier: Sequence[LinkRequest]) -> LinkRequest:
    for each in earlier:
        if each.cells.lower() == link.cells.lower():
            same = frozenset(
                key for key in each.inherited if link.meaning.get(key, each.meaning[key]) == each.meaning[key]
            )
            meaning = {**each.meaning, **link.meaning}
            return replace(
                each, meaning=meaning, inherited=same, is_edited=each.is_edited or meaning != each.meaning
            )
    return link


def _with_earlier_tail(output: OutputRequest, earlier: Sequence[OutputRequest]) -> OutputRequest:
    named = [each for each in earlier if each.name and each.name == output.name]
    same = named or [each for each in earlier if each.cells.lower() == output.cells.lower()]
    if not same:
        return output
    is_same_range = same[0].cells.lower() == output.cells.lower()
    level = same[0].level if output.level is None and is_same_range else output.level
    return replace(output, bad_tail=output.bad_tail or same[0].bad_tail, level=level)

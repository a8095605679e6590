"""The Policies button: asks for a block, and writes it on RS Job for Run model."""

from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from ratescape.jobs import inputs
from ratescape.model import command_line, outputs
from ratescape.model.block import layout, policies
from ratescape.model.block.request import BlockRequest, Pair
from ratescape.model.book.addresses import places_in
from ratescape.model.book.edits import Edited
from ratescape.model.book.workbook import Workbook
from ratescape.model.calc.plan import Plan
from ratescape.model.job import Job
from ratescape.model.link.asking import Asker, Cancelled
from ratescape.model.repeat import job_reader, job_sheet, recording
from ratescape.model.repeat.job_record import Record

_PREFIX = "RS_Policy_"
_SOURCES = (
    "One cell of my model picks a policy from its own table",
    "They are a table in this workbook, with headings",
    "They are in a file",
    "There is no block: run the one policy in the model",
)
_MORE = (
    "Nothing more",
    "Sum some cells, and calculate the formulas after them from the sums",
    "The same, with the sums put where my macro used to paste them",
    "Also give each group of policies, by a cell's value",
    "Hold some cells, such as a premium, at what the model's own rates give",
)


def _pointed(asker: Asker, question: str) -> str:
    if (place := asker.point(question)) is None:
        raise Cancelled
    return place.address


def _with_inputs(book: Workbook, asker: Asker, request: BlockRequest, survey: Plan) -> BlockRequest:
    table, pairs = policies.suggestions(book, request, survey)
    ways = ["Yes", "No: ask me about each column"]
    if not pairs or asker.choose(f"{policies.described(table, pairs)} Is that right?", ways, 0):
        places = {
            heading: asker.point(
                f"Select the cell of your model that takes the column {heading}, or Cancel if none does."
            )
            for heading in filter(None, table.headings)
        }
        pairs = [Pair(place.address, heading) for heading, place in places.items() if place]
    if not pairs:
        raise Cancelled
    return replace(request, inputs=pairs)


def _source(book: Workbook, asker: Asker) -> BlockRequest:
    way = asker.choose("Where are the policies?", _SOURCES)
    if way == 0:
        cell = _pointed(asker, "Select the cell that picks the policy.")
        return BlockRequest(
            Pair(cell, asker.text("What are the first and the last policy's numbers? Write them as 1..200."))
        )
    if way == 1:
        return BlockRequest(table=_pointed(asker, "Select the whole table of policies, with its headings."))
    if way == 2:
        typed = asker.text(
            "Type or paste the file's whole path. For one sheet of a workbook, add: with sheet=NAME"
        )
        request = BlockRequest.parse(None, typed.replace('"', ""), (), (), None, ())
        return replace(request, file=Path(request.file))
    return BlockRequest()


def _with_more(asker: Asker, request: BlockRequest) -> BlockRequest:
    ways = _MORE if request.has_policies else _MORE[:: len(_MORE) - 1]
    while way := _MORE.index(ways[asker.choose("Is there anything more?", ways, 0)]):
        with suppress(Cancelled):
            if way in (1, 2):
                summed = _pointed(asker, "Select the cells to sum over the policies.")
                pasted = _pointed(asker, "Select the cells to put the sums in.") if way == 2 else ""
                request = replace(request, totals=[*request.totals, Pair(summed, pasted)])
            elif way == 3:
                request = replace(request, by=_pointed(asker, "Select the cell that has the policy's group."))
            else:
                request = replace(
                    request, holds=[*request.holds, _pointed(asker, "Select the cells to hold.")]
                )
    return request


def _named(book: Workbook, request: BlockRequest) -> BlockRequest:
    """Gives each range a defined name, which Excel keeps on its cells when rows are inserted."""
    outline, numbers = book.outline(), count(1)
    names: dict[str, str | None] = {name: None for name in book.names if name.startswith(_PREFIX.lower())}

    def name_for(address: str) -> str:
        name = f"{_PREFIX}{next(numbers)}"
        names.pop(name.lower(), None)
        names[name] = places_in(outline, address, "")[0].formula
        return name

    named = request.with_addresses(name_for)
    book.enter({}, names)
    return named


def choose_policies(book: Workbook, path: Path, asker: Asker) -> list[str]:
    """Changes nothing until every answer has been given and the policies have been read."""
    chosen, written = outputs.places_of_outputs(book), job_reader.read(book, path.parent)
    request, notes = (
        _with_more(asker, _source(book, asker)),
        ["Run model will run the one policy that is in the model."],
    )
    summed = layout.totals_of(book.outline(), request).values()
    if request.has_policies:
        if request.each:
            listing = policies.numbered(book, request.each)
        else:
            survey = Plan(
                Edited(book.contents()),
                [*(cell for place in chosen for cell in place.cells()), *summed],
                is_survey=True,
            )
            request = _with_inputs(book, asker, request, survey)
            listing = policies.from_table(book, request, lambda: survey, asker)
        notes = [f"The block has {listing.policies.number:,} policies. Click Run model.", *listing.notes]
    request = _named(book, request)
    job, record = (written.as_edited, written.record) if written else (Job(), Record.of_no_run())
    sheet = job_sheet.job_sheet(
        replace(job, block=request),
        inputs.settings_from(job.recipe.all_settings, book),
        replace(record, places=recording.described(book, request)),
        path.parent,
        [command_line.for_a_sheet(["--like", path.name, "-o", f"{path.stem}-again.xlsx"])],
        [],
    )
    return [*notes, *book.write([sheet])]

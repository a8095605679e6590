"""Writes a link, checks it, and undoes it if it fails."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.base.types import Floats
from ratescape.model.book.contents import Contents, blocks
from ratescape.model.book.values import agree
from ratescape.model.book.workbook import Entry, Refused, Workbook, entries_of
from ratescape.model.link import kept, link_sheet, listing, lookup
from ratescape.model.link.evidence import Findings
from ratescape.model.link.kept import Link
from ratescape.model.link.lookup import Axes
from ratescape.model.link.scenario import Scenario
from ratescape.model.outputs import chosen_in
from ratescape.sheets.model import Sheet


class Trial(NamedTuple):
    """A scenario on which the linked model must show what the model showed before."""

    words: str
    scenario: Scenario | Mapping[str, Floats]
    """Or the columns that a series' names are to stand for."""
    cells: Sequence[Cell]
    with_outputs: bool = True
    typed: Mapping[Cell, Entry] = {}
    """What is typed into the model, where the link has not taken its place."""


class Test(NamedTuple):
    """A scenario on which the linked model's values must pass a test."""

    scenario: Scenario
    cells: Sequence[Cell]
    verdict: Callable[[Mapping[Cell, Any]], str]
    """Says what held, or raises `Failed`."""


class Failed(RatescapeError):
    def __init__(self, how: str) -> None:
        super().__init__(
            f"The link failed a check, so it was undone: {how}. Check your answers, or link the cells that "
            "this one is worked out from."
        )


@dataclass(frozen=True)
class Change:
    link: Link
    place: Ref
    old: Mapping[Cell, str]
    new: Mapping[Cell, str]
    expected: Mapping[Cell, float]
    """On the feed's own scenario."""
    trials: Sequence[Trial]
    untried: str = ""
    """Why there is no trial."""
    margin: float = 0.0
    workings: Sheet | None = None
    """The link's own sheet, which the new formulas read."""
    chosen_margin: str = ""
    """As the user typed it, for a link that is checked without one."""
    has_floor: bool = True
    restated: Sequence[Cell] = ()
    """Cells that show the model's flat rate, which is no result."""
    left_flat: Sequence[Ref] = ()
    live: Sequence[Ref] = ()
    """Cells whose dates follow their number of periods."""
    tests: Sequence[Test] = ()
    findings: Findings = field(default_factory=lambda: Findings([], [], []))
    """Of the checks that were made before the link was proposed."""
    summary: str = ""
    """What the user is asked to confirm."""
    warnings: Sequence[str] = ()
    """The names of those in the summary that are reasons to say No."""


def as_warning(doubts: Sequence[str]) -> dict[str, str]:
    """Returns those doubts under the name by which the user can accept them."""
    return {"checks": "\n\n".join(f"WARNING: {each}" for each in doubts[:3])} if doubts else {}


DIGITS = 1e-8
"""The relative tolerance of a link's checks. Its formulas lose a few digits to logarithms."""


def compare(
    found: Mapping[Cell, Any],
    wanted: Mapping[Cell, Any],
    when: str,
    doubt: float = 0.0,
    outputs: Sequence[Cell] = (),
) -> None:
    """`doubt` is allowed in amounts and outputs. In a rate or a factor it would pass anything."""
    scale = max((abs(value) for value in wanted.values() if isinstance(value, float)), default=0.0)
    for cell, value in wanted.items():
        is_amount = cell in outputs or (isinstance(value, float) and abs(value) > 2)
        if not agree(found[cell], value, max(1e-10 * max(scale, 0.1), doubt if is_amount else 0.0), DIGITS):
            shown, right = (
                f"{each:.10g}" if isinstance(each, float) else each for each in (found[cell], value)
            )
            raise Failed(f"{when}, {cell} gave {shown}, and should give {right}")


@contextmanager
def _on(book: Workbook, scenario: Scenario | Mapping[str, Floats], link: Link) -> Iterator[None]:
    """With every link reading that scenario, from spare columns of RS Kept."""
    if isinstance(scenario, Scenario):
        aside = lookup.as_numbers(scenario, 2, link.number + 1)
    else:
        aside = Sheet("")
        for column, (name, values) in enumerate(scenario.items(), link.number + 1):
            aside.put(2, column, values[:, None].tolist(), name=name)
    area = aside.used._replace(top=2, left=link.number + 1)
    area = area._replace(height=area.height - area.top, width=area.width - area.left)
    spare = entries_of(kept.NAME, area, aside.cells(area))
    with book.undoing(dict.fromkeys(spare, ""), {name: book.names[name.lower()] for name in aside.names}):
        book.enter(spare, {name: "=" + own.address(kept.NAME) for name, own in aside.names.items()})
        yield


def outputs_of(book: Workbook) -> list[Cell]:
    return [cell for place in chosen_in(book) for cell in place.cells()]


def _tried(
    book: Workbook,
    trial: Trial,
    link: Link,
    watched: Sequence[Cell],
    typed: Mapping[Cell, Entry],
    times: int = 1,
) -> list[dict[Cell, Any]]:
    with _on(book, trial.scenario, link), book.undoing(dict.fromkeys(typed, link.contents[0])):
        return [book.calculated(watched, {} if again else typed) for again in range(times)]


def _before(book: Workbook, trial: Trial, link: Link, outputs: Sequence[Cell]) -> dict[Cell, Any]:
    """Without any output that changes by itself."""
    watched = [*trial.cells, *(outputs if trial.with_outputs else ())]
    readings = _tried(book, trial, link, watched, trial.typed, 1 + bool(outputs))
    return {
        cell: value
        for cell, value in readings[0].items()
        if agree(readings[-1][cell], value, book.doubt, DIGITS)
    }


def _rest_of_tables(book: Workbook, contents: Contents, change: Change) -> dict[Cell, Entry]:
    """What the other rows hold, of any Table's column that the link is in."""
    found: dict[Cell, Entry] = {}
    for sheet, area in blocks(change.new):
        for table in contents.tables:
            if table.sheet == sheet and (part := table.body.within(area)):
                column = Ref(sheet, table.body._replace(left=part.left, width=part.width))
                found |= zip(column.cells(), book.entries(*column))
    return {cell: held for cell, held in found.items() if cell not in change.new}


def _written_and_proved(book: Workbook, contents: Contents, change: Change, outputs: Sequence[Cell]) -> str:
    rest, link, proofs = _rest_of_tables(book, contents, change), change.link, []
    wanted = [_before(book, trial, link, outputs) for trial in change.trials]
    with book.undoing({**change.old, **rest}, always=False):
        found = book.calculated(change.expected, change.new)
        if rest and _rest_of_tables(book, contents, change) != rest:
            raise RatescapeError(
                "Excel filled the link into other rows of the Table, so it was undone. Select the Table's "
                "whole column, or use Table Design > Convert to Range."
            )
        compare(found, change.expected, "on RS Feed's scenario", book.doubt)
        for trial, before in zip(change.trials, wanted):
            typed = {cell: entry for cell, entry in trial.typed.items() if cell not in change.new}
            compare(
                _tried(book, trial, link, list(before), typed)[0], before, trial.words, book.doubt, outputs
            )
            results = sum(cell in before for cell in outputs) * trial.with_outputs
            also = f" and {results} output{'s' * (results > 1)}" if results else ""
            same = "what typing it in gives" if trial.typed else "what they were"
            proofs.append(f"{trial.words[0].upper()}{trial.words[1:]}, the linked cells{also} are {same}.")
        for test in change.tests:
            with _on(book, test.scenario, link):
                proofs.append(test.verdict(book.calculated(test.cells)))
    if change.untried:
        proofs.append(f"The old values cannot be tried, since {change.untried}.")
    proofs.append(
        "On the feed's scenario the formulas give the values that Link expected. These checks cannot show "
        "that a date is right."
    )
    return " ".join([*proofs, *change.findings.held])


def make(book: Workbook, contents: Contents, feed: Axes, change: Change) -> list[str]:
    """Returns what the checks showed, and notes."""
    link, sheet = change.link, change.place.sheet
    kept.keep(book, link, change.place, change.left_flat, change.live)
    floor = "none" if change.has_floor else None
    row = listing.listed(book, link, feed)._replace(margin=change.margin, floor=floor)
    outputs = [cell for cell in outputs_of(book) if cell not in change.restated]
    try:
        listed = listing.list_sheet(book, feed, row._replace(proof="Not checked: click Unlink."))
        notes = book.write([listed, change.workings] if change.workings else [listed])
        with book.calculating("" if outputs or link.spread_over else sheet):
            proof = _written_and_proved(book, contents, change, outputs)
            book.calculated(())
    except Exception as error:
        book.enter(*kept.forgetting(book, link))
        book.write([listing.list_sheet(book, feed), *link_sheet.emptied(book, link.number)], show=sheet)
        if isinstance(error, Refused):
            raise RatescapeError(
                f"Excel would not take a link's formula ({error}), so it was put back."
            ) from None
        raise
    if place := book.area_of(lookup.proof_name(link.number)):
        book.enter(entries_of(*place, [[proof]]))
    book.write([], show=sheet)
    return [f"Checks: {proof}", *notes]


def was_and_will_be(was: Mapping[Cell, Any], will_be: Mapping[Cell, float]) -> str:
    lines, every = ["On the scenario that RS Feed shows:"], list(will_be)
    for cell in dict.fromkeys([*every[:3], *every[-1:]]):
        old = f"{was[cell]:.6g}" if isinstance(was[cell], float) and was[cell] == was[cell] else "no number"
        lines.append(f"{cell}: was {old}, will be {will_be[cell]:.6g}")
    return "\n".join(lines)


FAR_OFF = (
    "WARNING: that is more than a change of rates would explain. Check the units and the timing. If the old "
    "rate had a margin in it, type that on RS Links afterwards."
)

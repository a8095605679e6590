"""Writes a link, proves it, and undoes it if it fails."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from addin.excel.links import kept, listing
from addin.excel.links.kept import Link
from addin.excel.links.model import LiveModel, blocks, cells_in, contents, entering
from addin.excel.live import LiveBook
from addin.excel.live_writer import write, writing
from addin.excel.outputs import places_of_outputs
from addin.excel.steps import Refused, Step
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area
from ratescape.base.types import Floats
from ratescape.links.references import Cell
from ratescape.links.scenario import Scenario
from ratescape.sheets import lookup
from ratescape.sheets.lookup import Axes
from ratescape.sheets.model import Sheet


class Trial(NamedTuple):
    """A scenario on which the linked model must show what the model showed before."""

    words: str
    scenario: Scenario | Mapping[str, Floats]
    """Or the columns that a series' names are to stand for."""
    cells: Sequence[Cell]
    with_outputs: bool = True
    typed: Mapping[Cell, str] = {}
    """What is typed into the model for its side of the comparison."""


@dataclass(frozen=True)
class Change:
    link: Link
    place: tuple[str, Area]
    old: Mapping[Cell, str]
    new: Mapping[Cell, str]
    expected: Mapping[Cell, float]
    """On the feed's own scenario."""
    trials: Sequence[Trial]
    untried: str = ""
    """Why there is no trial."""
    margin: float = 0.0
    has_floor: bool = True
    restated: Sequence[Cell] = ()
    """Cells that show the model's flat rate, which is no result."""


def _is_same(first: Any, second: Any, scale: float) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-8, abs_tol=1e-10 * scale)
    return bool(first == second)


def _compare(found: Mapping[Cell, Any], wanted: Mapping[Cell, Any], when: str) -> None:
    scale = max((abs(value) for value in wanted.values() if isinstance(value, float)), default=0.0)
    for cell, value in wanted.items():
        if not _is_same(found[cell], value, max(scale, 0.1)):
            shown, right = (
                f"{each:.10g}" if isinstance(each, float) else each for each in (found[cell], value)
            )
            raise RatescapeError(
                f"The link failed its proof, so it was undone: {when}, {cell} gave {shown}, and should give "
                f"{right}. Check your answers, or link the cells that this one is worked from."
            )


@contextmanager
def _on(live: LiveBook, trial: Trial, link: Link) -> Iterator[None]:
    """With every link reading that scenario, from spare columns of RS Kept."""
    if isinstance(trial.scenario, Scenario):
        aside = lookup.as_numbers(trial.scenario, 2, link.number + 1)
    else:
        aside = Sheet("")
        for column, (name, values) in enumerate(trial.scenario.items(), link.number + 1):
            aside.put(2, column, values[:, None].tolist(), name=name)
    area = aside.used._replace(top=2, left=link.number + 1)
    area = area._replace(height=area.height - area.top, width=area.width - area.left)
    back: list[Step] = [["name", name, live.formulas[name.lower()]] for name in aside.names]
    with live.undoing([*back, ["empty", kept.NAME, area.address()]]):
        names = (["name", name, "=" + own.address(kept.NAME)] for name, own in aside.names.items())
        live.do(*writing(live, kept.NAME, area, aside.cells(area)), *names)
        yield


def _outputs(live: LiveBook) -> list[Cell]:
    with suppress(RatescapeError):
        return [cell for place in places_of_outputs(live) for cell in cells_in(*place)]
    return []


def _before(model: LiveModel, trial: Trial, change: Change, outputs: Sequence[Cell]) -> dict[Cell, Any]:
    """Without any output that changes by itself."""
    live, watched = model.live, [*trial.cells, *(outputs if trial.with_outputs else ())]
    back = entering(dict.fromkeys(trial.typed, change.link.contents[0]))
    with _on(live, trial, change.link), live.undoing(back):
        first = model.values(watched, *entering(trial.typed))
        again = model.values(watched) if outputs else first
    return {cell: value for cell, value in first.items() if again[cell] == value}


def _rest_of_tables(model: LiveModel, change: Change) -> dict[Cell, str]:
    """What the other rows hold, of any Table's column that the link is in."""
    found: dict[Cell, str] = {}
    for sheet, area in blocks(change.new):
        for table in model.tables:
            if table.sheet == sheet and (part := table.body.within(area)):
                column = table.body._replace(left=part.left, width=part.width)
                found |= zip(cells_in(sheet, column), contents(model.live, sheet, column))
    return {cell: held for cell, held in found.items() if cell not in change.new}


def _written_and_proved(model: LiveModel, change: Change, outputs: Sequence[Cell]) -> str:
    live, rest = model.live, _rest_of_tables(model, change)
    wanted = [_before(model, trial, change, outputs) for trial in change.trials]
    with live.undoing([*entering({**change.old, **rest}), ["calculate"]], always=False):
        found = model.values(change.expected, *entering(change.new))
        if rest and _rest_of_tables(model, change) != rest:
            raise RatescapeError(
                "Excel filled the link into other rows of the Table, so it was undone. Select the Table's "
                "whole column, or use Table Design > Convert to Range."
            )
        _compare(found, change.expected, "on RS Feed's scenario")
        proofs = []
        for trial, before in zip(change.trials, wanted):
            with _on(live, trial, change.link):
                _compare(model.values(before), before, trial.words)
            results = sum(cell in before for cell in outputs) * trial.with_outputs
            also = f" and {results} output{'s' * (results > 1)}" if results else ""
            same = "what typing it in gives" if trial.typed else "what they were"
            proofs.append(f"{trial.words[0].upper()}{trial.words[1:]}, the linked cells{also} are {same}.")
    if change.untried:
        proofs.append(f"The old values cannot be tried, since {change.untried}.")
    return " ".join([*proofs, "On the feed's scenario they agree with Ratescape's own calculation."])


def make(model: LiveModel, feed: Axes, change: Change) -> list[str]:
    """Returns the proof, and notes."""
    live, link, (sheet, block) = model.live, change.link, change.place
    live.do(*kept.keeping(live, link), ["name", link.name, "=" + block.address(sheet)])
    live.forget()
    row = listing.listed(live, link, feed)._replace(
        margin=change.margin, floor="none" if change.has_floor else None
    )
    outputs = [cell for cell in _outputs(live) if cell not in change.restated]
    try:
        notes = write(live, [listing.list_sheet(live, feed, row._replace(proof="Not proved: click Unlink."))])
        with live.calculating("" if outputs or link.spread_over else sheet):
            proof = _written_and_proved(model, change, outputs)
            live.do(["calculate"])
    except Exception as error:
        live.forget()
        live.do(*kept.forgetting(live, link))
        live.forget()
        write(live, [listing.list_sheet(live, feed)], show=sheet)
        if isinstance(error, Refused):
            raise RatescapeError(
                f"Excel would not take a link's formula ({error}), so it was put back."
            ) from None
        raise
    write(live, [], {lookup.proof_name(link.number): [[proof]]}, show=sheet)
    if live.is_on_manual:
        notes.append("Excel is on manual calculation, so press F9 after you change the scenario on RS Feed.")
    return [f"Proof: {proof}", *notes]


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

"""All scenarios by the built-in engine, with a spreadsheet program as its witness on a few."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Cell, Ref
from ratescape.base.types import Floats, Progress
from ratescape.model import outputs
from ratescape.model.book.contents import Contents
from ratescape.model.book.edits import Edited
from ratescape.model.book.values import Declined, agree, shown
from ratescape.model.book.workbook import Workbook
from ratescape.model.calc.engine import Engine, Run
from ratescape.model.calc.plan import Plan
from ratescape.model.evaluators.program import Numbers
from ratescape.model.running import as_row, duration
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import series_names, workings

WITNESSES = 10


class Feed:
    """The cells through which a scenario enters a model, and each scenario's values for them."""

    def __init__(self, book: Workbook, scenarios: ScenarioSet) -> None:
        count, steps, width = scenarios.rates.shape
        self.blocks: dict[Ref, Floats] = {
            Ref(workings.NAME, Area(workings.TOP, 2, steps, width)): scenarios.rates
        }
        if scenarios.step_rates is not None:
            self.blocks[Ref(workings.NAME, Area(workings.TOP, 2 + width, steps))] = scenarios.step_rates[
                ..., None
            ]
        named = {"RS_Scenario": np.arange(1.0, count + 1), "RS_Feed_Number": scenarios.numbers.astype(float)}
        named |= {
            defined: scenarios.series[name]
            for name, defined in series_names.defined_names(scenarios.series).items()
        }
        for name, values in named.items():
            if place := book.area_of(name):
                self.blocks[place] = values.reshape(count, -1, 1)
        self.cells: dict[Cell, Floats] = {
            cell: values[:, cell.row - place.area.top, cell.column - place.area.left]
            for place, values in self.blocks.items()
            for cell in place.cells()
        }

    def numbers(self, position: int) -> list[Numbers]:
        return [
            (sheet, *area[:2], values[position].tolist()) for (sheet, area), values in self.blocks.items()
        ]


def reads_unread(plan: Plan, sheets: Sequence[str]) -> str:
    """The first of those sheets that anything behind the outputs reads."""
    named = (
        each
        for cell in plan.behind
        if cell not in plan.declined
        for each in plan.formulas.named_by(plan.formulas.reads(cell), cell)
    )
    return next((place[0] for place in (*plan.state, *named) if place[0] in sheets), "") if sheets else ""


class Disagrees(Declined):
    """With the spreadsheet program."""


class Witness(NamedTuple):
    title: str
    rows: Callable[[list[int]], Sequence[Sequence[Any]]]
    """The outputs for those places in the set."""


@dataclass
class AtOnce:
    engine: Engine
    scenarios: ScenarioSet
    feed: Feed
    outputs: Sequence[Cell]

    def __post_init__(self) -> None:
        contents = self.engine.edited.now
        if contents.is_too_large or contents.sheets_with_hidden_formulas:
            why = (
                "is too large"
                if contents.is_too_large
                else f"hides the formulas of {contents.sheets_with_hidden_formulas[0]}"
            )
            raise Declined(f"The built-in engine cannot read the model, because it {why}.")
        plan = self.engine.plan(self.outputs, self.feed.cells)
        if sheet := reads_unread(plan, contents.unread):
            raise Declined(
                f"The built-in engine cannot calculate the model, because it reads {sheet} directly."
            )
        used = {cell: self.feed.cells[cell] for cell in plan.used_inputs}
        self.run = Run(
            plan, lambda places: {cell: own[places] for cell, own in used.items()}, self.engine.taken
        )

    def rows(self, progress: Progress) -> list[list[Any]]:
        self.columns = self.run.columns(np.arange(len(self.scenarios)), progress)
        return [as_row(row) for row in zip(*self.columns)]

    def checks(self) -> list[str]:
        """Those that were made before the run."""
        plan, count = self.run.plan, len(self.engine.checked)
        lines = [f"Ratescape's built-in engine calculated all {len(self.scenarios):,} scenarios."]
        if plan.contents.is_calculated and count:
            lines.append(f"First, on the model's own inputs, it reproduced the values of {count:,} formulas.")
        return lines + passing_note(plan.volatile)

    def unwitnessed(self) -> str:
        """Once it has run."""
        return _branches(len(self.run.first_to_take))

    def witnessed(self, witness: Witness, names: Sequence[str]) -> str:
        """Once it has run. Raises `Disagrees`."""
        places, unreached = self.run.witnesses(self.columns, WITNESSES)
        for place, theirs in zip(places, witness.rows(places)):
            for name, column, right in zip(names, self.columns, as_row(theirs)):
                (ours,) = as_row([column[place]])
                size = max((abs(column[at]) for at in places if type(column[at]) is float), default=0.0)  # type: ignore[arg-type]
                if not agree(ours, right, 1e-9 * max(size, 1)) and not (_is_error(ours) and _is_error(right)):
                    raise Disagrees(
                        f"In scenario {self.scenarios.numbers[place]}, the built-in engine gives "
                        f"{shown(ours)} for {name}, and {witness.title} gives {shown(right)}."
                    )
        numbers = cells.listed(self.scenarios.numbers[places], WITNESSES)
        return (
            f"{witness.title} also calculated {len(places)} of them ({numbers}), chosen for the outputs' "
            f"highest and lowest values, and agreed to 9 digits. {_branches(unreached)}"
        )


def _is_error(value: Any) -> bool:
    """LibreOffice has other error codes than Excel."""
    return isinstance(value, str) and value.startswith("#") and value != "#NAME?"


def _branches(count: int) -> str:
    if not count:
        return "Every branch of an IF that some scenario takes was covered by these checks."
    return f"Branches of an IF that some scenario takes, and that no check covered: {count:,}."


def passing_note(passing: dict[Cell, str]) -> list[str]:
    if not passing:
        return []
    cell, function = next(iter(passing.items()))
    others = f" and {len(passing) - 1:,} more cells use" if len(passing) > 1 else " uses"
    return [f"{cell}{others} {function} or the like. Every scenario has the one value that was stored."]


def of_open_workbook(book: Workbook, contents: Contents, scenarios: ScenarioSet) -> AtOnce:
    wanted = [cell for place in outputs.places_of_outputs(book) for cell in place.cells()]
    return AtOnce(Engine(Edited(contents)), scenarios, Feed(book, scenarios), wanted)


def quicker_words(book: Workbook, contents: Contents, scenarios: ScenarioSet) -> str:
    """For Find the tail's question. Run model needs the program for fewer scenarios than any search does."""
    with suppress(RatescapeError):
        started = time.monotonic()
        of_open_workbook(book, contents, scenarios).rows(lambda *_: None)
        return (
            f"\n\nRun model is quicker here, and needs no estimates: the built-in engine calculates all "
            f"{len(scenarios):,} scenarios of this model in about {duration(time.monotonic() - started)}."
        )
    return ""

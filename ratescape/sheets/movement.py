"""RS Movement: the steps from an earlier run's mean and CTE 70 to this run's, with a waterfall."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.types import Floats
from ratescape.measures.outcomes import STATISTICS, Outcomes, Sample
from ratescape.sheets.model import Sheet
from ratescape.sheets.paper import Pages

NAME = "RS Movement"
_STEPS = ("Model", "Policies", "Scenarios")
_SHOWN = ("Mean", "CTE 70")


class Movement(NamedTuple):
    samples: Sequence[Sample | None]
    """Last time's, and those after each step. None is a step that is joined to the next."""
    outcomes: Outcomes
    """This time's."""
    notes: Sequence[str]

    @property
    def names(self) -> Sequence[str]:
        return self.outcomes.names

    def _figures(self, sample: Sample) -> Floats:
        """Returns the means of this time's outputs, and then their CTEs. An output that it lacks has NaN."""
        places = {name: at for at, name in enumerate(sample.names)}
        columns = [
            sample.values[:, places[name]] if name in places else np.full(len(sample.values), np.nan)
            for name in self.names
        ]
        found = Sample("", sample.numbers, sample.weights, self.names, np.column_stack(columns)).statistics(
            self.outcomes.tails
        )
        return found[list(map(STATISTICS.index, _SHOWN))].ravel()

    def exhibit(self) -> Exhibit:
        assert self.samples[0]
        before = self._figures(self.samples[0])
        rows: list[list[Any]] = [["Last time", *before.tolist(), ""]]
        joined = []
        for step, sample in zip(_STEPS, self.samples[1:]):
            if sample is None:
                joined.append(step.lower())
                rows.append([step, *[None] * before.size, "Joined to the next step"])
                continue
            after = self._figures(sample)
            rows.append([step, *(after - before).tolist(), f"With {' and '.join(joined)}" if joined else ""])
            before, joined = after, []
        rows.append(["This time", *before.tolist(), ""])
        header = ["Step", *self.names, *(f"{name}: CTE 70" for name in self.names), "Remarks"]
        note = (
            "Each output's mean, and then its CTE 70. The steps add up to the change, and their sizes "
            "depend on their order."
        )
        return Exhibit(
            "Movement since last time",
            header,
            rows,
            ["text", *self.outcomes.styles, *self.outcomes.styles, "text"],
            " ".join([note, *self.notes]),
        )


def _floating(start: float, end: float) -> list[float]:
    """Returns a bar as stacked columns: the empty space from the axis, and its parts above and below 0."""
    low, high = sorted((start, end))
    return [max(low, 0) + min(high, 0), max(high, 0) - max(low, 0), min(low, 0) - min(high, 0)]


def _waterfall(table: Exhibit, name: str) -> Exhibit | None:
    """Returns the bars for that output's CTE 70. They are the changes alone, which would not show beside a
    reserve's whole size."""
    column, reached, bars = table.header.index(f"{name}: CTE 70"), 0.0, []
    for row in (row for row in table.rows[1:-1] if row[column] is not None):
        label = f"{row[0]}, {row[-1].lower()}" if row[-1] else row[0]
        bars.append([label, *_floating(reached, reached + row[column])])
        reached += row[column]
    if not np.isfinite(reached):
        return None
    plot = Plot(f"{name}: change in CTE 70", 3, "", "Change", "waterfall")
    rows = [*bars, ["Whole change", *_floating(0, reached)]]
    return Exhibit(
        plot.title, ["Step", "Space", "Above 0", "Below 0"], rows, ["text", table.style(column)], plot=plot
    )


def movement_sheet(movement: Movement) -> Sheet:
    """Of a series, only the last cell is printed."""
    table, pages = movement.exhibit(), Pages("Movement since last time")
    pages.figures(table, "RS_Result_Movement")
    pages.say(table.note)
    shown = movement.outcomes.abridged(table)
    names = shown.header[1 : len(shown.header) // 2]
    if waterfall := _waterfall(shown, names[0]):
        pages.draw(pages.chart_of(waterfall))
    for column, name in enumerate(names, 1):
        part = shown.with_columns([0, column, column + len(names), len(shown.header) - 1])
        pages.table(replace(part, title=name, header=["Step", *_SHOWN, "Remarks"], note=""))
    return pages.as_sheet(NAME)

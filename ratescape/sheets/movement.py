"""RS Movement: the steps from an earlier run's mean and CTE 70 to this run's, with a waterfall."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.types import Floats
from ratescape.measures.outcomes import STATISTICS, Sample
from ratescape.sheets.charts import Chart
from ratescape.sheets.exhibits import add_table, chart_slots
from ratescape.sheets.model import NOT_AVAILABLE, Sheet

NAME = "RS Movement"
_STEPS = ("Model", "Policies", "Scenarios")
_SHOWN = ("Mean", "CTE 70")


class Movement(NamedTuple):
    samples: Sequence[Sample | None]
    """Last time's, and those after each step. None is a step that is joined to the next."""
    tails: Sequence[str]
    """Of this time's outputs."""
    notes: Sequence[str]

    @property
    def names(self) -> Sequence[str]:
        assert self.samples[-1]
        return self.samples[-1].names

    def _figures(self, sample: Sample) -> Floats:
        """Returns the means of this time's outputs, and then their CTEs. An output that it lacks has NaN."""
        places = {name: at for at, name in enumerate(sample.names)}
        columns = [
            sample.values[:, places[name]] if name in places else np.full(len(sample.values), np.nan)
            for name in self.names
        ]
        found = Sample("", sample.numbers, sample.weights, self.names, np.column_stack(columns)).statistics(
            self.tails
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
            ["text", *["number"] * before.size, "text"],
            " ".join([note, *self.notes]),
        )


def _floating(start: float, end: float) -> list[float]:
    """Returns a bar as stacked columns: the empty space from the axis, and its parts above and below 0."""
    low, high = sorted((start, end))
    return [max(low, 0) + min(high, 0), max(high, 0) - max(low, 0), min(low, 0) - min(high, 0)]


def movement_sheet(movement: Movement) -> Sheet:
    """The waterfall is of the changes alone, which would not show beside a reserve's whole size."""
    table, sheet = movement.exhibit(), Sheet(NAME, (22, 22), landscape=True)
    sheet.add([["Movement"]], look="title")
    sheet.names["RS_Result_Movement"] = add_table(sheet, table, NOT_AVAILABLE, 110)
    column, reached, bars = 1 + len(movement.names), 0.0, []
    for row in (row for row in table.rows[1:-1] if row[column] is not None):
        bars.append(
            [
                row[0] if not row[-1] else f"{row[0]}, {row[-1].lower()}",
                *_floating(reached, reached + row[column]),
            ]
        )
        reached += row[column]
    if np.isfinite(reached):
        slot, rows = next(chart_slots(sheet)), [*bars, ["Whole change", *_floating(0, reached)]]
        area = add_table(
            sheet,
            Exhibit(
                "Figures for the chart", ["Step", "Space", "Above 0", "Below 0"], rows, ["text", "number"]
            ),
        )
        plot = Plot(f"{movement.names[0]}: change in CTE 70", 3, "", "Change", "waterfall")
        sheet.charts.append(Chart(plot, area, *slot, "General"))
    return sheet

"""From the sums over the policies to the outputs of each group and of the whole block."""

from typing import Any

import numpy as np

from ratescape.base.grid import Cell
from ratescape.base.types import Floats
from ratescape.model.block.layout import Layout
from ratescape.model.block.sums import Calculator
from ratescape.model.evaluators.base import Row


def totals_by_cell(layout: Layout, sums: Floats) -> dict[Cell, Floats]:
    """Returns what each total's cell is to hold. `sums` is (summed cell, run). One that has failed is 0 here,
    so its run's outputs must not be used."""
    by_cell = dict(zip(layout.summed, sums))
    return {target: np.nan_to_num(by_cell[source]) for target, source in layout.totals.items()}


def outputs(calculator: Calculator, layout: Layout, by_group: Floats, on_own_rates: bool) -> list[list[Row]]:
    """Returns the outputs of each group, if there are groups, and then of the whole block, each by scenario.
    `by_group` is (group, summed cell, scenario)."""
    sums = np.concatenate([*(by_group if layout.by else ()), by_group.sum(axis=0)], axis=1)
    by_cell = dict(zip(layout.summed, sums))
    columns: dict[Cell, list[Any]] = {}
    if layout.later_outputs:
        later = calculator.from_totals(totals_by_cell(layout, sums), layout.later_outputs, on_own_rates)
        has_failed = np.isnan(np.sum([by_cell[source] for source in layout.totals.values()], axis=0))
        for cell, column in zip(layout.later_outputs, zip(*later)):
            columns[cell] = ["#N/A" if failed else value for value, failed in zip(column, has_failed)]
    for cell in layout.outputs:
        if cell not in columns:
            totals = by_cell[layout.totals.get(cell, cell)].tolist()
            columns[cell] = ["#N/A" if np.isnan(total) else total for total in totals]
    rows, count = list(map(list, zip(*(columns[cell] for cell in layout.outputs)))), by_group.shape[2]
    return [rows[start : start + count] for start in range(0, len(rows), count)]

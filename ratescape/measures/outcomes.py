"""The results of a cash-flow model over a set of scenarios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ratescape.base import cells, kinds
from ratescape.base.exhibit import Exhibit
from ratescape.base.number_formats import showing
from ratescape.base.settings import Setting
from ratescape.base.types import Flags, Floats, Ints
from ratescape.measures.output_series import OutputSeries
from ratescape.measures.statistics import TAILS, cte, mean_and_deviation, percentiles
from ratescape.scenarios import ScenarioSet

SETTINGS = (
    Setting(
        "bad_tail",
        kinds.choice(*TAILS),
        "high",
        "Which tail of a model's outputs the CTE averages: high for a reserve or a loss, low for a surplus. "
        "RS Job can give an output its own.",
        label="Bad tail of the results",
    ),
    Setting(
        "macro",
        kinds.MACRO,
        None,
        "A macro of this workbook for Run model to call in each scenario. Blank: it only recalculates.",
        label="Macro that runs the model",
    ),
)
BAD_TAIL = "Bad tail"
_PERCENTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
CTES = {"CTE 70": 0.70, "CTE 90": 0.90, "CTE 98": 0.98}
STATISTICS = (
    *("Mean", "St. dev.", "Minimum"),
    *(f"Percentile {level * 100:g}" for level in _PERCENTILES),
    *("Maximum", *CTES),
)


@dataclass(frozen=True)
class Outcomes:
    scenarios: ScenarioSet
    names: Sequence[str]
    cells: Sequence[Sequence[Any]]
    """(scenario, output): a number, or the error, text or blank that the model gave."""
    tails: Sequence[str]
    """Each output's bad tail: high or low."""
    cell_styles: Sequence[str] = ()
    """The number format of each output's cell, if those are known."""
    series: Sequence[OutputSeries] = ()

    @cached_property
    def styles(self) -> list[str]:
        """Each output's number format, with more decimals if its statistics would not show otherwise."""
        values, styles = self.values(), self.cell_styles or ["number"] * len(self.names)
        sizes = np.nan_to_num(abs(values)).mean(axis=0).tolist()
        return [showing(style, size) for style, size in zip(styles, sizes)]

    def values(self) -> Floats:
        """NaN wherever the model did not give a number."""
        return self._values

    @cached_property
    def _values(self) -> Floats:
        return np.array(
            [[cell if isinstance(cell, float) else math.nan for cell in row] for row in self.cells]
        )

    def filled(self, series: OutputSeries) -> list[int]:
        """Returns the positions of the series' cells, but for those that are blank in every scenario, as
        they may be past the end of a term."""
        filled = [at for at in series.positions if any(row[at] not in (None, "") for row in self.cells)]
        return filled or list(series.positions)

    @cached_property
    def headline(self) -> "Outcomes":
        """These results with each series reduced to its worst value in each scenario."""
        if not self.series:
            return self
        names, columns = dict(enumerate(self.names)), dict(enumerate(self.values().T))
        for each in self.series:
            first, *others = each.positions
            tail, values = self.tails[first], self.values()[:, self.filled(each)]
            names[first] = f"{each.name} at its {tail}est"
            columns[first] = values.max(axis=1) if tail == "high" else values.min(axis=1)
            for position in others:
                del names[position], columns[position]
        table = np.column_stack(list(columns.values())).tolist()
        rows = [["#N/A" if math.isnan(value) else value for value in row] for row in table]
        tails, styles = [self.tails[at] for at in names], [self.cell_styles[at] for at in names]
        return Outcomes(self.scenarios, list(names.values()), rows, tails, styles)

    def failures(self) -> list[str]:
        """A sentence for each output, or series, that is not a number in some scenario."""
        return [
            f"{name} is not a number in {failed.sum():,} of {failed.size:,} scenarios: "
            f"{cells.listed(self.scenarios.numbers[failed], 20)}."
            for name, failed in zip(self.headline.names, np.isnan(self.headline.values()).T)
            if failed.any()
        ]

    def abridged(self, exhibit: Exhibit) -> Exhibit:
        """Returns a table of these outputs with only the last cell of each series, so that it fits a page."""
        left_out = {self.names[at] for each in self.series for at in each.positions[:-1]}
        kept = [
            column
            for column, heading in enumerate(exhibit.header)
            if left_out.isdisjoint((heading, str(heading).rpartition(": ")[0]))
        ]
        rows = [row for row in exhibit.rows if row[-1] not in left_out]
        return replace(exhibit, rows=rows).with_columns(kept)

    @cached_property
    def sample(self) -> "Sample":
        """The scenarios that statistics describe."""
        fixed, own = self.scenarios.fixed, self.scenarios.stochastic()
        values = self.values()[~fixed | fixed.all()]
        return Sample(self.scenarios.checksum(), own.numbers, own.weights, self.names, values)

    def exhibits(self) -> list[Exhibit]:
        """An output with a failed scenario gets no statistics: the failure may be its worst case."""
        sample = self.sample
        rows = list(zip(STATISTICS, *sample.statistics(self.tails).T.tolist()))
        note = f"Over {cells.counted(len(sample.values), 'scenario')}. The standard deviation is STDEV.P."
        if self.scenarios.is_prescribed:
            rows = [row for row in rows if row[0] in ("Minimum", "Maximum")]
            note = "Prescribed scenarios have no probabilities, so they have no mean and no CTE."
        if not sample.is_whole.all():
            note += " An output that failed in any of them has no statistics until the model is corrected."
        statistics = Exhibit("Statistics", ["Statistic", *self.names], rows, ["general", *self.styles], note)
        if self.scenarios.is_prescribed or not sample.is_whole.any():
            return [statistics]
        return [statistics, _distribution(sample, self.styles)]


@dataclass(frozen=True)
class Sample:
    checksum: str
    """Of the set that was run."""
    numbers: Ints
    weights: Floats
    names: Sequence[str]
    values: Floats
    """(scenario, output)"""

    @property
    def is_whole(self) -> Flags:
        """For each output, whether every scenario gave a number."""
        return np.asarray(np.isfinite(self.values).all(axis=0))

    def statistics(self, tails: Sequence[str]) -> Floats:
        """(one of STATISTICS, output)"""
        found = np.full((len(STATISTICS), len(self.names)), np.nan)
        for at in np.flatnonzero(self.is_whole).tolist():
            values = self.values[:, at]
            found[:, at] = [
                *mean_and_deviation(values, self.weights),
                *percentiles(values, self.weights, (0, *_PERCENTILES, 1)),
                *(cte(values, level, tails[at], self.weights) for level in CTES.values()),
            ]
        return found


def _distribution(sample: Sample, styles: Sequence[str]) -> Exhibit:
    whole, levels = np.flatnonzero(sample.is_whole).tolist(), np.linspace(0, 1, 21)
    columns = [percentiles(sample.values[:, at], sample.weights, levels).tolist() for at in whole]
    rows = list(zip([f"{level:.0%}" for level in levels], *columns))
    header = ["Percentile", *(sample.names[at] for at in whole)]
    return Exhibit("Distribution", header, rows, ["general", *(styles[at] for at in whole)])

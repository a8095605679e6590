"""RS Results: a model's outputs in each scenario, and their statistics."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ratescape.base import cells
from ratescape.base.exhibit import Exhibit
from ratescape.base.grid import Area, Book
from ratescape.base.settings import Settings
from ratescape.measures import evidence, exclusion_ratio, gaps
from ratescape.measures.outcomes import BAD_TAIL, STATISTICS, Outcomes, Sample
from ratescape.sheets import record, watch
from ratescape.sheets.charts import Chart
from ratescape.sheets.exhibits import add_table, chart_slots, titled
from ratescape.sheets.model import NOT_AVAILABLE, Formula, Sheet
from ratescape.sheets.reading import value_of
from ratescape.sheets.results_report import Summary, put_beside, report

NAME = "RS Results"
VALUES, RAN_ON = "RS_Result_Values", "RS_Result_Checksum"
EXCLUSION, TAIL = "RS_Result_Exclusion", "RS_Result_Tail"
KEPT, _KEPT_RAN_ON = "RS_Result_Kept", "RS_Result_Kept_Checksum"
_MOST_PROBLEMS = 20  # in one scenario's remarks
_TEXT_COLUMNS = 6  # that a line of the evidence runs across

NO_SAMPLE = (
    "Deterministic scenarios are not a random sample: rely on the worst of them, not on a mean or CTE."
)


class Checks(NamedTuple):
    """What the reader should know of how the results were made."""

    lines: Sequence[str] = ()
    warnings: Sequence[str] = ()
    tables: Mapping[str, Exhibit] = MappingProxyType({})
    """Those of a block of policies, by their defined names."""
    facts: Mapping[str, str] = MappingProxyType({})
    """What was run, by the label that the summary gives it."""
    provenance: Sequence[str] = ()
    """Lines that name the model's file and the scenarios, for the checks beside the statistics."""

    def add_to(self, sheet: Sheet) -> None:
        for name, exhibit in self.tables.items():
            sheet.names[name] = add_table(sheet, exhibit, NOT_AVAILABLE, 90)
        if self.lines or self.warnings:
            sheet.add([["How these results were calculated"]], look="heading", gap=1)
            for line in self.warnings:
                sheet.say(line, "warning", width=90)
            for line in [*self.provenance, *self.lines]:
                sheet.say(line, width=100)


def as_cell(cell: Any) -> Any:
    """Whatever is not a number becomes a real error, so that no SUM counts it as zero."""
    if isinstance(cell, float):
        return cell
    return (
        Formula(f"={cell}", cell)
        if cell in ("#DIV/0!", "#VALUE!", "#NUM!", "#NAME?", "#NULL!")
        else NOT_AVAILABLE
    )


def sample_in(book: Book, values: str, checksum: str) -> Sample | None:
    """An earlier run. Its probabilities are in the column after the named ones."""
    grid = book.named(values, margin=1)
    header, *rows = list(grid.rows)[:-1] if grid else [[]]
    table = np.array([[cells.number(cell) for cell in row] for row in rows], dtype=float)
    if not table.size or not (table := table[table[:, -1] > 0]).size or np.isnan(table[:, 0]).any():
        return None
    names = [cells.as_text(cell) for cell in header[1:-1]]
    ran_on, weights = cells.text(value_of(book, checksum)), table[:, -1] / table[:, -1].sum()
    return Sample(ran_on, table[:, 0].astype(int), weights, names, table[:, 1:-1])


def other_run(book: Book, which: str) -> Sample | None:
    """The last run on today's subset if `which` is full, or else on today's full set."""
    full, subset = (cells.text(value_of(book, name)) for name in (record.CHECKSUM, record.SUBSET_CHECKSUM))
    for values, checksum in ((VALUES, RAN_ON), (KEPT, _KEPT_RAN_ON)):
        if full != subset and cells.text(value_of(book, checksum)) == (subset if which == "full" else full):
            return sample_in(book, values, checksum)
    return None


def _comparison(outcomes: Outcomes, which: str, settings: Settings, other: Sample | None) -> list[Exhibit]:
    """Returns the table of the subset against the full set, if both have been run on this model."""
    sample = outcomes.sample
    if other and list(other.names) == list(sample.names):
        full, subset = (sample, other) if which == "full" else (other, sample)
        if settings["arbitrage_free"] in ("subset", "both") or evidence.is_one_model(full, subset):
            return [evidence.side_by_side(full, subset, outcomes.tails)]
    return []


def _evidence(
    outcomes: Outcomes, which: str, settings: Settings, other: Sample | None, checks: Checks
) -> tuple[Sheet, list[Exhibit]]:
    """Returns what stands to the right of the statistics, and the tables in it that the report repeats."""
    sample, aside = outcomes.sample, Sheet("")
    printed = _comparison(outcomes, which, settings, other)
    exhibits = list(printed)
    if other and not exhibits:
        aside.say(
            "The model has changed since its run on the other set. Run that again to compare them.", "warning"
        )
        other = None
    if which == "full" and not outcomes.scenarios.fixed.all() and not np.ptp(sample.weights):
        exhibits.append(evidence.standard_errors(sample, outcomes.tails, outcomes.styles))
    for exhibit in [*exhibits, *gaps.exhibits(outcomes)]:
        area = add_table(aside, exhibit, NOT_AVAILABLE, note_width=90)
        if exhibit.plot:
            aside.charts.append(
                Chart(exhibit.plot, area._replace(width=2), *next(chart_slots(aside)), "General")
            )
    if named := exclusion_ratio.outputs(outcomes.scenarios, outcomes.names, settings):
        printed.append(exclusion_ratio.exhibit(outcomes, *named))
        aside.names[EXCLUSION] = add_table(aside, printed[-1], NOT_AVAILABLE, 90)
    elif exclusion_ratio.is_the_sixteen(outcomes.scenarios):
        aside.say(exclusion_ratio.HOW, gap=1)
    checks.add_to(aside)
    if other:
        _keep(aside, other, "subset" if which == "full" else "full set")
    return aside, [*printed, *checks.tables.values()]


def _keep(sheet: Sheet, other: Sample, which: str) -> None:
    columns = (other.numbers.tolist(), other.values.tolist(), other.weights.tolist())
    rows = [[number, *values, weight] for number, values, weight in zip(*columns)]
    header, styles = (
        ["Scenario", *other.names, "Probability"],
        ["id", *["number"] * len(other.names), "factor"],
    )
    area = add_table(sheet, Exhibit(f"Kept from the run on the {which}", header, rows, styles), NOT_AVAILABLE)
    sheet.names[KEPT] = area._replace(width=area.width - 1)
    sheet.put(area.top - 1, 2, [[other.checksum]], look="note", name=_KEPT_RAN_ON)


def warnings_of(outcomes: Outcomes, which: str) -> tuple[dict[str, int], str]:
    """The CTEs that rest on too few scenarios, and the cure."""
    if outcomes.scenarios.is_prescribed:
        return {}, ""
    sample = outcomes.sample
    thin = evidence.thin_tails(sample, outcomes.tails)
    if outcomes.scenarios.fixed.all():
        return thin, NO_SAMPLE
    return thin, evidence.cure(thin, sample, which)


def show_tails(sheet: Sheet, statistics: Area, tails: Sequence[str], note: str) -> None:
    """Puts each output's bad tail over its column of the statistics, and the note beside their title."""
    sheet.put(statistics.top - 1, 1, [list(tails)], look="right", name="RS_Result_Bad_Tails")
    sheet.put(statistics.top - 2, 1, [[note]], look="note")


def stale_warning(is_current: str, button: str, otherwise: str = "") -> Formula:
    """Returns a formula that warns once `is_current`, a test, is false. Until then it shows `otherwise`."""
    stale = f"The scenarios have changed since these results were made. Click {button} again."
    return Formula(f'=IF({is_current},"{otherwise}","{stale}")', otherwise)


def _add_statistics(
    sheet: Sheet, outcomes: Outcomes, thin: Mapping[str, int]
) -> tuple[Area, tuple[int, int] | None]:
    """Returns the table of statistics, and the place that is kept under it for a chart."""
    first, *distribution = outcomes.exhibits()
    statistics = add_table(sheet, replace(first, note=BAD_TAIL), NOT_AVAILABLE)
    slot = next(chart_slots(sheet)) if distribution else None
    for exhibit in distribution:
        add_table(sheet, exhibit, NOT_AVAILABLE)
    show_tails(sheet, statistics, outcomes.tails, first.note)
    sheet.names["RS_Result_Statistics"] = statistics
    for name, count in thin.items():
        mark = f"  rests on {cells.counted(count, 'scenario')}"
        sheet.put(statistics.top + 1 + STATISTICS.index(name), statistics.right, [[mark]], look="warning")
    return statistics, slot


def _add_each_scenario(sheet: Sheet, outcomes: Outcomes) -> Area:
    scenarios = outcomes.scenarios
    weights = iter(scenarios.stochastic().weights.tolist())
    rows, all_count = [], scenarios.fixed.all() and not scenarios.is_prescribed
    labels = scenarios.labels or [""] * len(scenarios)
    for number, label, is_fixed, given in zip(
        scenarios.numbers.tolist(), labels, scenarios.fixed, outcomes.cells
    ):
        problems = [
            f"{name} gave {cells.text(cell) or 'a blank'}"
            for name, cell in zip(outcomes.names, given)
            if not isinstance(cell, float)
        ]
        weight = None if is_fixed and not all_count else next(weights)
        remarks = "; ".join(filter(None, [label, *problems[:_MOST_PROBLEMS]]))
        rows.append([number, *map(as_cell, given), weight, remarks])
    styles = ["id", *outcomes.styles, "factor", "text"]
    area = add_table(
        sheet, Exhibit("Each scenario", ["Scenario", *outcomes.names, "Probability", "Remarks"], rows, styles)
    )
    sheet.names[VALUES] = Area(area.top, 0, area.height, 1 + len(outcomes.names))
    if outcomes.series:
        times = {at: time for each in outcomes.series for at, time in zip(each.positions, each.times)}
        sheet.put(area.top - 1, 1, [list(map(times.get, range(len(outcomes.names))))], look="right")
    return area


def results_sheet(
    outcomes: Outcomes,
    which: str,
    settings: Settings,
    other: Sample | None = None,
    checks: Checks | None = None,
) -> Sheet:
    """`which` is full or subset, and `other` is the last run on the other of the two."""
    checks = checks or Checks()
    sheet = titled(NAME, "Model results")
    watch.show(sheet, 2)
    row = sheet.add([[f"Run on the {'full set' if which == 'full' else which}"]], look="note").top
    sheet.put(row, 1, [[outcomes.sample.checksum]], look="note", name=RAN_ON)
    is_current = f"{RAN_ON}={record.CHECKSUM if which == 'full' else record.SUBSET_CHECKSUM}"
    failures = outcomes.failures()
    thin, cure = warnings_of(outcomes, which)
    warning = f"Some scenarios failed: see Failures below. {cure}".strip() if failures else cure
    sheet.add([[stale_warning(is_current, "Run model", warning)]], look="warning")
    statistics, slot = _add_statistics(sheet, outcomes, thin)
    if failures:
        sheet.add([["Failures"]], look="heading", gap=1)
        for failure in failures:
            sheet.say(failure, "warning", width=110)
    left = max(_add_each_scenario(sheet, outcomes).right + 1, 5)
    if checks.warnings:
        sheet.put(row, left, [[checks.warnings[0]]], look="warning")
    sheet.widths = (22, *[16] * (left - 2), 18, 30, 16)
    aside, tables = _evidence(outcomes, which, settings, other, checks)
    sheet.embed(aside, statistics.top - 1, left)

    warnings = [*failures, *checks.warnings, *sameness(outcomes)]
    if cure and len(outcomes.cells) > 1:
        warnings.append(cure)
    summary = Summary(checks.facts, warnings, checks.lines, outcomes.scenarios.notes)
    pages = report(outcomes, which, summary, stale_warning(is_current, "Run model"), tables)
    put_beside(pages, sheet, max(sheet.used.width, left + _TEXT_COLUMNS) + 1)
    histogram = next((chart for chart in sheet.charts if chart.plot.kind == "histogram"), None)
    if slot and histogram:
        sheet.charts.append(replace(histogram, top=slot[0], left=slot[1]))
    return sheet


def sameness(outcomes: Outcomes) -> list[str]:
    """Returns a warning if every scenario gave the same outputs."""
    if len(outcomes.cells) > 1 and all(row == outcomes.cells[0] for row in outcomes.cells):
        return ["Every scenario gave the same outputs. Check that the model is linked."]
    return []

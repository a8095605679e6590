"""RS Results after Find the tail: what was run, what was estimated, and how far the estimates can be
trusted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ratescape.base import cells
from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.grid import Area, Book
from ratescape.base.number_formats import showing
from ratescape.measures.outcomes import BAD_TAIL, CTES, STATISTICS, Sample
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import record, results, watch
from ratescape.sheets.charts import Chart
from ratescape.sheets.exhibits import add_table, chart_slots, titled
from ratescape.sheets.model import NOT_AVAILABLE, Sheet
from ratescape.sheets.paper import Pages
from ratescape.sheets.results_report import Summary, add_checks, put_beside, summary_page
from ratescape.tail.search import LEVEL, RANDOM, WAYS, Findings, Trial

_ABOUT, _RUNS = f"{results.TAIL}_About", f"{results.TAIL}_Runs"
_ESTIMATE = "ESTIMATE"
_CAUTION = (
    "No search can rule out a rare result that is unlike all that were run. If your model may have one, "
    "run the full set."
)


class Kept(NamedTuple):
    output: str
    trials: list[Trial]
    cells: dict[int, list[Any]]
    """Every output of each run, by position."""


def kept_in(book: Book, scenarios: ScenarioSet, tails: Sequence[str], names: Sequence[str]) -> Kept | None:
    """An earlier search, if it was on this set, with these outputs and bad tails."""
    about, grid = book.named(_ABOUT), book.named(_RUNS)
    if about is None or grid is None:
        return None
    ran_on, output, side = (cells.as_text(row[0]) for row in about.rows)
    header, *rows = map(list, grid.rows)
    numbers, outputs = scenarios.stochastic().numbers.tolist(), list(map(cells.as_text, header[1:-8]))
    is_same_set = ran_on in (scenarios.full_checksum(), scenarios.checksum())  # version 0.3 kept the second
    if not is_same_set or outputs != list(names) or (output, side) not in zip(names, tails):
        return None
    if [row[0] for row in rows] != numbers:
        return None
    runs = sorted((row[-5], at) for at, row in enumerate(rows) if isinstance(row[-5], float))
    trials = []
    for _, at in runs:
        *_, round_, forecast, doubt, way = rows[at]
        figures = [
            each if isinstance(each, float) else math.nan
            for each in (rows[at][1 + names.index(output)], forecast, doubt)
        ]
        way = next((each for each in WAYS if each in cells.text(way)), WAYS[0])
        trials.append(Trial(at, cells.whole_number(round_) or 1, way, *figures))
    return Kept(output, trials, {at: rows[at][1:-8] for _, at in runs}) if trials else None


def _statistics(found: Findings, names: Sequence[str], styles: Sequence[str], output: int) -> Exhibit:
    scenarios = found.scenarios
    values = np.full((len(scenarios), len(names)), np.nan)
    values[:, output] = found.values
    table = Sample("", scenarios.numbers, scenarios.weights, names, values).statistics(
        [found.tail] * len(names)
    )
    worst, rows = "Maximum" if found.tail == "high" else "Minimum", []
    for name, row in zip(STATISTICS, table.tolist()):
        remark = "uses estimates"
        if name in (*CTES, worst) and np.isfinite(found.values).all():
            count = found.estimates_in(CTES.get(name, 1 - 1e-9))
            remark = (
                f"uses {count:,} estimate{'s' * (count > 1)}"
                if count
                else "uses no estimate: every scenario estimated to be this bad was run"
            )
        rows.append([name, *row, "" if found.ran.all() else remark])
    return Exhibit(
        "Statistics",
        ["Statistic", *names, "  Remarks"],
        rows,
        ["general", *styles, "text"],
        BAD_TAIL,
    )


def bound_words(found: Findings) -> str:
    if math.isnan(found.bound):
        return f"Too few scenarios were run to bound CTE {LEVEL * 100:g}."
    bound = f"{found.bound:,.0f}" if abs(found.bound) >= 1e5 else f"{found.bound:,.6g}"
    return (
        f"CTE {LEVEL * 100:g} is at {'least' if found.tail == 'high' else 'most'} {bound}. That "
        "is the mean of the worst that were run, and needs no estimate."
    )


def _rounds(found: Findings) -> Exhibit:
    def row(name: Any, own: Sequence[Trial]) -> list[Any]:
        errors = np.array([each.value - each.forecast for each in own])
        typical = float(np.sqrt(np.mean(errors**2))) / found.deviation if found.deviation else math.nan
        inside = np.mean(abs(errors) <= 2 * np.array([each.doubt for each in own]))
        return [name, len(own), typical, float(inside)]

    foreseen = [each for each in found.known if math.isfinite(each.forecast)]
    groups: dict[Any, list[Trial]] = {}
    for each in foreseen:
        groups.setdefault(each.round, []).append(each)
    groups["All drawn at random"] = [each for each in foreseen if each.way == RANDOM]
    note = (
        "Each round's results were predicted before the round was run, so the first round has no predictions."
    )
    header = ["Round", "Runs", "Typical error / st. dev.", "Within 2 standard errors"]
    rows = [row(name, own) for name, own in groups.items() if own]
    return Exhibit("How well each round was predicted", header, rows, ["general", "whole", "share"], note)


def _add_evidence(sheet: Sheet, found: Findings, output: str, left: int) -> None:
    """The chart's figures stand aside, from the column `left`."""
    add_table(sheet, _rounds(found), NOT_AVAILABLE)
    foreseen = [each for each in found.known if math.isfinite(each.forecast)]
    if len(foreseen) > 1:
        rows = [
            [at, each.value, each.forecast]
            for at, each in enumerate(foreseen, len(found.known) - len(foreseen) + 1)
        ]
        exhibit = Exhibit(
            "Each run against its prediction", ["Run", "Result", "Predicted"], rows, ["id", "number"]
        )
        aside, slot = Sheet(""), next(chart_slots(sheet))
        figures = add_table(aside, exhibit)
        sheet.embed(aside, 2, left)
        figures = figures._replace(top=figures.top + 2, left=figures.left + left)
        plot = Plot(f"{output}: each result against its prediction", 2, "Predicted", "Result", "scatter")
        sheet.charts.append(Chart(plot, figures, *slot, "General"))


def _each_scenario(
    found: Findings,
    names: Sequence[str],
    styles: Sequence[str],
    output: int,
    given: Mapping[int, Sequence[Any]],
) -> Exhibit:
    runs = {each.position: (order, each) for order, each in enumerate(found.trials, 1)}
    rows = []
    for at, (number, weight, value) in enumerate(
        zip(found.scenarios.numbers.tolist(), found.scenarios.weights.tolist(), found.values.tolist())
    ):
        if at in runs:
            order, trial = runs[at]
            before = [None if math.isnan(each) else each for each in (trial.forecast, trial.doubt)]
            rest = ["yes", order, trial.round, *before, f"run: {trial.way}"]
        else:
            rest = ["no", None, None, None, float(found.forecast[1][at]), _ESTIMATE]
        rows.append([number, *map(results.as_cell, given.get(at, [None] * len(names))), weight, value, *rest])
    header = [
        "Scenario",
        *names,
        "Probability",
        "Result or estimate",
        "Run?",
        "Order",
        "Round",
        "Predicted",
        "Standard error",
        "  Remarks",
    ]
    style = styles[output]
    return Exhibit(
        "Each scenario",
        header,
        rows,
        ["id", *styles, "factor", style, "general", "id", "id", style, style, "text"],
        "The standard error is that of the estimate or, for a scenario that was run, of its prediction.",
    )


def tail_sheet(
    found: Findings,
    whole: ScenarioSet,
    names: Sequence[str],
    output: int,
    given: Mapping[int, Sequence[Any]],
    checks: results.Checks,
    cell_styles: Sequence[str],
) -> Sheet:
    """`given` has every output of each run, by position, and `cell_styles` each output's number format."""
    styles = list(cell_styles)
    styles[output] = showing(styles[output], float(np.nan_to_num(abs(found.values)).mean()))
    sheet = titled(results.NAME, "Model results: the tail")
    watch.show(sheet, 2)
    row = sheet.add([["Run on part of the full set"]], look="note").top
    sheet.put(row, 1, [[f"part of {whole.checksum()}"]], look="note", name=results.RAN_ON)
    warning = (
        ""
        if found.is_settled
        else "The tail is NOT settled. Click Find the tail to go on, or run the full set."
    )
    test = f'{results.RAN_ON}="part of "&{record.CHECKSUM}'
    sheet.add([[results.stale_warning(test, "Find the tail", warning)]], look="warning")
    statistics = add_table(sheet, _statistics(found, names, styles, output), NOT_AVAILABLE)
    tails = [found.tail if at == output else "" for at in range(len(names))]
    results.show_tails(
        sheet, statistics, tails, f"Of {names[output]} over {len(found.scenarios):,} scenarios."
    )
    sheet.names["RS_Result_Statistics"] = statistics._replace(width=statistics.width - 1)
    sheet.add([["The tail"]], look="heading", gap=1)
    sheet.say(found.verdict(), "plain" if found.is_settled else "warning", width=110)
    sheet.say(bound_words(found), "plain", width=110)
    sheet.say(_CAUTION, width=120)
    facts = {"Settled": "yes" if found.is_settled else "no", "Bound on CTE 98": found.bound}
    facts |= {"Set": whole.full_checksum(), "Output": names[output], "Bad tail": found.tail}
    top = sheet.add(
        [[name, NOT_AVAILABLE if value != value else value] for name, value in facts.items()],
        ["general", "number"],
        "left",
    ).top
    sheet.names |= {
        f"{results.TAIL}_Settled": Area(top, 1),
        f"{results.TAIL}_Bound": Area(top + 1, 1),
        _ABOUT: Area(top + 2, 1, 3),
    }
    checks.add_to(sheet)
    scenarios = _each_scenario(found, names, styles, output, given)
    _add_evidence(sheet, found, names[output], len(scenarios.header) + 2)
    sheet.names[_RUNS] = area = add_table(sheet, scenarios, NOT_AVAILABLE)
    sheet.names[results.VALUES] = area._replace(width=1 + len(names))
    sheet.widths = (24, 14)
    summary = Summary(checks.facts, [*filter(None, [warning]), *checks.warnings], checks.lines, whole.notes)
    pages = summary_page(summary, results.stale_warning(test, "Find the tail"))
    _add_findings(pages, found, names[output], styles[output])
    add_checks(pages, summary)
    pages.table(_rounds(found))
    put_beside(pages, sheet, sheet.used.width + 3)
    return sheet


def _add_findings(pages: Pages, found: Findings, output: str, style: str) -> None:
    pages.heading("The tail")
    for line in (found.verdict(), bound_words(found), _CAUTION):
        pages.say(line, "plain")
    pages.table(
        replace(
            _statistics(found, [output], [style], 0), note=f"The CTEs average the {found.tail}est values."
        )
    )

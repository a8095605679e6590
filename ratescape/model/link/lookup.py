"""RS Links: the list of links, and the tables from which their formulas take any time and any maturity.

Between two steps a rate is `base + time * slope`. Minus the logarithm of a discount factor is a broken line
in the maturity, which bends at each knot.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ratescape.base.exhibit import Exhibit
from ratescape.base.grid import Area, column_letters
from ratescape.base.types import Floats
from ratescape.curves import linear_par
from ratescape.model.link.formulas import MOST_COUPONS, floor_name, margin_name
from ratescape.model.link.scenario import Scenario
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import straight_par, workings
from ratescape.sheets.charts import Chart
from ratescape.sheets.exhibits import add_table, chart_slots
from ratescape.sheets.model import NOT_AVAILABLE, Formula, Sheet

NAME = "RS Links"
_LINE = 120  # characters


@dataclass(frozen=True)
class Axes:
    """Of the set on RS Feed."""

    times: Floats
    maturities: Floats
    basis: str
    interpolation: str
    has_step_rates: bool
    series: Sequence[str] = ()

    @classmethod
    def of(cls, scenarios: ScenarioSet) -> "Axes":
        return cls(
            scenarios.times,
            scenarios.maturities,
            scenarios.basis,
            scenarios.interpolation,
            scenarios.step_rates is not None,
            tuple(scenarios.series),
        )


class Listed(NamedTuple):
    number: int
    cells: str
    holding: str
    margin: Any = None
    """None for a link made up to version 0.2, which has no margin, floor or proof."""
    floor: Any = None
    """None also for a link that holds no rate."""
    proof: str = ""


def proof_name(link: int) -> str:
    return f"RS_Proof_{link}"


def _add_terms(sheet: Sheet, links: Sequence[Listed], takes_changes: bool) -> None:
    sheet.add([["Margins, floors and checks"]], look="heading", gap=1)
    each_is = "Each is a rate a year. The margin is added first, and then the floor applies."
    sheet.say("Type in the yellow cells. " * takes_changes + each_is)
    sheet.header(["Name", "Margin", "Floor", " Checks, when it was linked"], text_columns=(0, 3))
    look = "input" if takes_changes else "right"
    for link in links:
        row = sheet.add([[f"RS_Link_{link.number}"]]).top
        sheet.put(row, 1, [[link.margin]], ["rate"], look, margin_name(link.number))
        if link.floor is not None:
            sheet.put(row, 2, [[link.floor]], ["rate"], look, floor_name(link.number))
        sheet.put(row, 3, [[link.proof]], name=proof_name(link.number))
        if len(link.proof) > _LINE:  # it would run far to the right, and shrink the printed page
            sheet.put(row, 4, [[" See below."]])
    for link in links:
        if len(link.proof) > _LINE:
            sheet.say(f"RS_Link_{link.number}: {link.proof}", "plain", gap=1, width=_LINE)


def as_numbers(scenario: Scenario, top: int, left: int) -> Sheet:
    """The same tables for a scenario that is not on the feed, under the same names."""
    times, sheet, aside = scenario.times, Sheet(""), Sheet("")
    slopes = (
        np.diff(scenario.rates, axis=0, append=scenario.rates[-1:]) / np.diff(times, append=np.inf)[:, None]
    )
    path = (times, scenario.grown(times) - times * scenario.forces, scenario.forces)
    sheet.add(np.column_stack([*path, scenario.rates - times[:, None] * slopes, slopes]).tolist())
    _name_columns(sheet, 0, times.size, scenario.knots.size)
    _add_bends(sheet, scenario.knots)
    aside.embed(sheet, top, left)
    return aside


def list_sheet(
    links: Sequence[Listed], lead: str, takes_changes: bool = True, responses: Exhibit | None = None
) -> Sheet:
    sheet = Sheet(NAME, (14, 28, 12, 26, 12), landscape=True)
    sheet.add([["Links to your model"]], look="title")
    sheet.say(lead)
    sheet.header(["Name", "Cells", "Holding"], sheet.next_row + 1, text_columns=range(3))
    sheet.add([[f"RS_Link_{each.number}", each.cells, each.holding] for each in links] or [["None"]])
    if newer := [each for each in links if each.margin is not None]:
        _add_terms(sheet, newer, takes_changes)
    if responses and responses.plot:
        table = add_table(sheet, responses, NOT_AVAILABLE)
        drawn = table._replace(width=1 + responses.plot.series)
        sheet.charts.append(Chart(responses.plot, drawn, *next(chart_slots(sheet)), "General"))
    return sheet


def lookup_sheet(axes: Axes, links: Sequence[Listed], responses: Exhibit | None = None) -> Sheet:
    lead = "Press F5 and type a link's name to go to its cells. RS Link 1 has link 1's workings, and so on."
    sheet = list_sheet(links, lead, responses=responses)
    sheet.add([["Workings of the links"]], look="heading", gap=2)
    sheet.say("Change nothing here, and point no formula of your own at it.")
    sheet.add([["In step", _in_step(axes)]], look="left")
    guard = Area(sheet.next_row - 1, 1).address()
    rates = [
        [workings.stored(step, at) for at in range(axes.maturities.size)] for step in range(axes.times.size)
    ]
    knots = axes.maturities
    if axes.interpolation == "linear_par" and axes.basis == "spot":
        knots, rates = linear_par.knots(knots, 2), straight_par.add_filled(sheet, knots, axes.times.size)
    _add_times(sheet, axes, rates, guard)
    _add_bends(sheet, knots)
    sheet.add([["Coupons back from maturity"]], look="heading", gap=1)
    sheet.add([[count] for count in range(MOST_COUPONS)], look="left", name="RS_Lookup_Count")
    return sheet


def _in_step(axes: Axes) -> Formula:
    """1, or #N/A if RS Feed is not the one that this sheet was made for."""
    if axes.basis == "par":
        return NOT_AVAILABLE
    tests = [
        f"ROWS(RS_Years)={axes.times.size}",
        f"ABS(SUM(RS_Years)-{float(axes.times.sum())!r})<0.000001",
        f"ABS(SUMSQ(RS_Maturities)-{float(axes.maturities @ axes.maturities)!r})<0.000001",
    ]
    return Formula(f"=IF(AND({','.join(tests)}),1,NA())", 1)


def _add_times(sheet: Sheet, axes: Axes, rates: list[list[str]], guard: str) -> None:
    """The last row holds for ever, and the first from year 0."""
    steps, times = list(range(axes.times.size)), axes.times.tolist()
    if times[0]:
        steps, times = [0, *steps], [0.0, *times]
    width = len(rates[0])
    sheet.add(
        [["By step: the path's discounting, then each maturity's base, then its slope"]],
        look="heading",
        gap=1,
    )
    top, rows = sheet.next_row, []
    for row, (step, time) in enumerate(zip(steps, times)):
        line, later = top + row + 1, steps[min(row + 1, len(steps) - 1)]
        span = times[row + 1] - time if row + 1 < len(times) else time - times[row - 1]
        base = f"=B{line - 1}+A{line}*(C{line - 1}-C{line})" if row else "=0"
        force = f"={guard}*({workings.force_formula(axes.maturities, step, span, axes.has_step_rates)})"
        bases = [
            f"={rate}-A{line}*{column_letters(3 + width + at)}{line}" for at, rate in enumerate(rates[step])
        ]
        slopes = [f"={guard}*({second}-{first})/{span!r}" for first, second in zip(rates[step], rates[later])]
        rows.append([time, *map(Formula, [base, force, *bases, *slopes])])
    sheet.add(rows, ["general", "decimal"])
    _name_columns(sheet, top, len(rows), width)


def _name_columns(sheet: Sheet, top: int, height: int, width: int) -> None:
    columns = {
        "Years": (0, 1),
        "Path_Bases": (1, 1),
        "Path_Forces": (2, 1),
        "Bases": (3, width),
        "Slopes": (3 + width, width),
    }
    for name, (left, count) in columns.items():
        sheet.names[f"RS_Lookup_{name}"] = Area(top, left, height, count)


def _add_bends(sheet: Sheet, years: Floats) -> None:
    knots = np.append(0.0, years[:-1])
    forwards = np.diff(np.diag(years), prepend=0.0) / (years - knots)
    sheet.add(
        [["The knots, and how each maturity's force of interest bends the line there"]], look="heading", gap=1
    )
    sheet.put(sheet.next_row, 1, [knots.tolist()], name="RS_Lookup_Knots")
    top = sheet.add([[1]] * years.size, name="RS_Lookup_Ones").top
    sheet.put(top, 1, np.diff(forwards, prepend=0.0).tolist(), ["decimal"], name="RS_Lookup_Bends")

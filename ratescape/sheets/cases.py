"""RS Cases: each case's mean and CTEs beside the base's."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.number_formats import showing
from ratescape.measures import evidence
from ratescape.measures.outcomes import CTES, STATISTICS, Outcomes
from ratescape.measures.statistics import cte_influences
from ratescape.sheets.model import Sheet
from ratescape.sheets.paper import Pages

NAME = "RS Cases"
PREFIX = "RS_Cases_"
_MOST_OUTPUTS = 20


def _levels(base: Outcomes) -> dict[str, float | None]:
    """Returns the statistics to show, each with its CTE level if it has a standard error. Deterministic
    scenarios are no sample, and a subset is no random one."""
    if base.scenarios.fixed.all():
        return dict.fromkeys(("Mean",) if len(base.scenarios) == 1 else ("Minimum", "Maximum"))
    thin, is_random = (
        evidence.thin_tails(base.sample, base.tails),
        not np.ptp(base.sample.weights) and not base.scenarios.origin.subset_of,
    )
    return {
        name: level if is_random and name not in thin else None
        for name, level in {"Mean": 0.0, **CTES}.items()
    }


def _standard_error(base: Outcomes, case: Outcomes, output: int, level: float | None) -> float:
    if level is None or not (base.sample.is_whole[output] and case.sample.is_whole[output]):
        return np.nan
    first, second = (
        cte_influences(each.sample.values[:, output], level, base.tails[output]) for each in (base, case)
    )
    return float(np.std(second - first) / np.sqrt(first.size))


def _style(style: str, rows: Sequence[Sequence[Any]]) -> str:
    """Returns the output's format, with enough decimals to show the largest difference."""
    return showing(style, max((abs(np.nan_to_num(row[2])) for row in rows[1:]), default=0.0))


def exhibits(base: Outcomes, cases: Mapping[str, Outcomes]) -> list[Exhibit]:
    """Returns a table for each of the first outputs."""
    levels, every = _levels(base), {"base": base, **cases}
    figures, tables = {name: each.sample.statistics(each.tails) for name, each in every.items()}, []
    for output, title in enumerate(base.names[:_MOST_OUTPUTS]):
        rows: list[list[Any]] = [[name] for name in every]
        for statistic, level in levels.items():
            values = [float(each[STATISTICS.index(statistic), output]) for each in figures.values()]
            rows[0] += [values[0], None, None]
            for row, value, case in zip(rows[1:], values[1:], cases.values()):
                row += [value, value - values[0], _standard_error(base, case, output, level)]
        header = [each for statistic in levels for each in (statistic, "Difference", "St. error")]
        style = _style(base.styles[output], rows)
        tables.append(Exhibit(title, ["Case", *header], rows, ["text", style]))
    return tables


def _ranked(table: Exhibit) -> Exhibit:
    """Returns the differences in CTE 70, or else in the first statistic, from the smallest, which a chart
    draws at the bottom."""
    column = table.header.index("CTE 70") if "CTE 70" in table.header else 1
    rows = sorted(
        ([row[0], row[column + 1]] for row in table.rows[1:]), key=lambda row: abs(np.nan_to_num(row[1]))
    )
    title = f"{table.title}: difference in {table.header[column]}"
    return Exhibit(
        title,
        ["Case", "Difference"],
        rows,
        table.styles,
        plot=Plot(title, 1, "", "Difference", "tornado"),
    )


def _upright(table: Exhibit) -> Exhibit:
    """Returns the table with a row for each case and statistic, which fits a page."""
    base, *cases = table.rows
    rows = [
        [case[0] if column == 1 else None, table.header[column], base[column], *case[column : column + 3]]
        for case in cases
        for column in range(1, len(base), 3)
    ]
    header = ["Case", "Statistic", "Base", "This case", "Difference", "St. error"]
    return Exhibit(table.title, header, rows, ["text", *table.styles])


def cases_sheet(base: Outcomes, cases: Mapping[str, Outcomes], changes: Mapping[str, str]) -> Sheet:
    """`changes` has what each case changes, in words."""
    tables, pages = exhibits(base, cases), Pages("Cases")
    pages.say(
        "Each case is run on the same random numbers as the base, unless it changes the seed. A standard "
        "error is that of the difference, from the paired scenarios. It assumes independent ones, and is "
        "not given for a subset or for a CTE on too few."
    )
    for number, table in enumerate(tables, 1):
        pages.figures(table, f"{PREFIX}{number}", "n/a")
    pages.draw(pages.chart_of(_ranked(tables[0])))
    pages.heading("What each case changes")
    pages.facts(changes)
    for table in tables:
        pages.table(_upright(table))
    if len(base.names) > len(tables):
        pages.say(f"Only the first {len(tables)} outputs are shown. A CSV file of the results has them all.")
    return pages.as_sheet(NAME)

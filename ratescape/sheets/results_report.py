"""The pages of RS Results that are printed: a summary to sign, and then what stands behind it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ratescape.base.exhibit import Exhibit
from ratescape.base.grid import Area
from ratescape.base.number_formats import showing
from ratescape.measures import evidence, gaps
from ratescape.measures.bad_results import BadResults
from ratescape.measures.histogram import histogram
from ratescape.measures.outcomes import BAD_TAIL, CTES, STATISTICS, Outcomes
from ratescape.measures.series_results import SeriesResults
from ratescape.sheets import charts, watch
from ratescape.sheets.charts import Chart
from ratescape.sheets.model import Formula, Sheet
from ratescape.sheets.paper import Pages

PREFIX = "RS_Report_"
"""Of the defined names on these pages. Which of them exist depends on the run."""
_MOST_CHARTED = 4  # outputs
_MOST_PATHS = 12
_HEADLINES = ("Mean", *CTES)
_NO_ERRORS = "A standard error is given only for a full set of equally likely scenarios."


class Summary(NamedTuple):
    """The words of the first page."""

    facts: Mapping[str, str]
    warnings: Sequence[str]
    checks: Sequence[str]
    scenario_notes: Sequence[str]


def summary_page(summary: Summary, stale: Formula) -> Pages:
    """Returns pages that begin with the facts of a run and its warnings. `stale` gives a warning once the
    scenarios have changed."""
    pages = Pages("Summary of results")
    pages.sheet.add(
        [[Formula(f'=IF({stale.text[1:]}="",IFERROR({watch.MESSAGE}&"",""),{stale.text[1:]})')]],
        look="warning",
    )
    if summary.facts:
        pages.sheet.names[f"{PREFIX}Facts"] = pages.facts(summary.facts)
    if summary.warnings:
        pages.heading("Warnings")
        for warning in dict.fromkeys(summary.warnings):
            pages.say(warning, "warning")
    return pages


def add_checks(pages: Pages, summary: Summary) -> None:
    for heading, lines in (
        ("Notes on the scenarios", summary.scenario_notes),
        ("How these results were calculated and checked", summary.checks),
    ):
        if lines:
            pages.heading(heading)
        for line in lines:
            pages.say(line)


def put_beside(pages: Pages, sheet: Sheet, left: int) -> None:
    """Puts the pages to the right of a sheet's tables, which formulas may refer to and so cannot move."""
    pages.put_on(sheet, left)
    place = Area(0, left).address().replace("$", "")
    sheet.put(3, 0, [[f"The summary, and all that is printed, starts at {place}."]], look="note")


def _add_headlines(pages: Pages, outcomes: Outcomes, is_random: bool) -> None:
    """Adds a row for each output, with its standard errors under it. Deterministic scenarios have no mean."""
    shown: Sequence[str] = ("Minimum", "Maximum") if outcomes.scenarios.fixed.all() else _HEADLINES
    headings = shown
    if len(outcomes.cells) == 1:
        shown, headings = ["Maximum"], ["Value"]
    figures = outcomes.sample.statistics(outcomes.tails)[list(map(STATISTICS.index, shown))].T.tolist()
    errors = evidence.standard_errors(outcomes.sample, outcomes.tails, outcomes.styles) if is_random else None
    pages.heading("Headline figures")
    top = pages.sheet.header(["Output", BAD_TAIL, *headings]).top
    for at, name in enumerate(outcomes.names):
        pages.figures_row(name, [outcomes.tails[at], *figures[at]], ["general", outcomes.styles[at]])
        if errors:
            of_output = [row[1 + at] for row in errors.rows]
            pages.figures_row(
                "   Standard error", [None, *of_output], [showing(outcomes.styles[at], of_output[0])]
            )
    pages.sheet.names[f"{PREFIX}Headlines"] = Area(top, 0, pages.sheet.next_row - top, 2 + len(shown))
    if errors:
        pages.say(errors.note.replace("How far", "A standard error is how far"))
    elif not outcomes.scenarios.fixed.all():
        pages.say(_NO_ERRORS)


def _add_series(pages: Pages, results: SeriesResults, number: int) -> None:
    name = f"{PREFIX}Series_{number}"
    pages.heading(results.series.name, charts.ROWS + 1)
    pages.say(results.verdict(), "plain")
    if results.outcomes.scenarios.fixed.all():
        pages.draw(pages.chart_of(results.paths(_MOST_PATHS), name))
        return
    table = results.by_year()
    pages.figures(table, name)
    pages.draw(pages.chart_of(results.fan()))
    levels = ("1%", "5%", "50%", "95%") if results.tail == "low" else ("5%", "50%", "95%", "99%")
    kept = [0, *map(table.header.index, levels), len(table.header) - 1]
    pages.table(table.with_columns(kept))


def _add_bad_results(pages: Pages, outcomes: Outcomes) -> None:
    bad = BadResults(outcomes)
    worst = bad.worst()
    pages.table(worst.with_columns(range(min(len(worst.header), 6))))
    pages.figures(worst, f"{PREFIX}Worst")
    names = (f"{PREFIX}Worst_Short_Rates", f"{PREFIX}Worst_Long_Rates")
    pages.draw(*map(pages.chart_of, bad.paths(), names))
    if years := bad.telling_years():
        pages.heading(years.title, charts.ROWS + 3)
        pages.say(years.note)
        pages.draw(pages.chart_of(years, f"{PREFIX}Bad_Years"))


def _distributions(
    pages: Pages, outcomes: Outcomes, is_random: bool
) -> list[tuple[list[Chart], list[Exhibit]]]:
    """Returns, for each of the first outputs that vary, its histogram and how its CTEs settle."""
    found = []
    for at in range(min(len(outcomes.names), _MOST_CHARTED)):
        if plot := histogram(outcomes, at):
            drawn, tables = [pages.histogram(plot, outcomes.styles[at])], []
            if is_random and "CTE 70" not in evidence.thin_tails(outcomes.sample, outcomes.tails):
                tables.append(evidence.settling(outcomes, at))
                pages.figures(tables[0], f"{PREFIX}Settling_{at + 1}")
                drawn.append(pages.chart_of(evidence.settling_chart(tables[0], outcomes.names[at])))
            found.append((drawn, tables))
    return found


def report(
    outcomes: Outcomes, which: str, summary: Summary, stale: Formula, tables: Sequence[Exhibit]
) -> Pages:
    """`which` is full or subset. `tables` are those that this run has besides, such as a block's."""
    headline, is_random = outcomes.headline, evidence.is_random_sample(outcomes, which)
    series = [SeriesResults(outcomes, each) for each in outcomes.series]
    pages = summary_page(summary, stale)
    _add_headlines(pages, headline, is_random)
    for finding in [*gaps.verdicts(headline), *(each.verdict() for each in series)]:
        pages.say(finding, "plain")
    add_checks(pages, summary)
    distributions = [] if outcomes.scenarios.fixed.all() else _distributions(pages, headline, is_random)
    for drawn, _ in distributions:
        pages.draw(*drawn)
    for exhibit in gaps.exhibits(headline):
        pages.table(exhibit)
        if exhibit.plot:
            pages.draw(pages.chart_of(exhibit))
    for exhibit in tables:
        pages.table(outcomes.abridged(exhibit))
    if not outcomes.scenarios.fixed.all():
        pages.table(headline.exhibits()[0])
    for _, settling in distributions:
        for exhibit in settling:
            pages.table(exhibit)
    values = headline.sample.values[:, 0]
    if headline.sample.is_whole[0] and values.min() < values.max():
        _add_bad_results(pages, headline)
    for number, each in enumerate(series, 1):
        if each.is_whole:
            _add_series(pages, each, number)
    return pages

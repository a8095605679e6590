"""Lays exhibits out on a sheet that prints well: the first table, the charts, then the other tables."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.grid import Area
from ratescape.base.number_formats import is_percent, pattern_of
from ratescape.sheets import charts
from ratescape.sheets.charts import Chart
from ratescape.sheets.model import Sheet

WIDTHS = (22, 12)
_SECOND_CHART = 5  # the column that it starts in


def titled(name: str, title: str, lead: Sequence[str] = ()) -> Sheet:
    sheet = Sheet(name, WIDTHS)
    sheet.add([[title]], look="title")
    for line in lead:
        sheet.say(line)
    return sheet


def keep_together(sheet: Sheet, rows: int) -> None:
    """Start a new page if the next `rows` rows would not fit on this one."""
    if sheet.next_row + rows - max(sheet.page_breaks, default=0) > sheet.page_rows:
        sheet.page_breaks.append(sheet.next_row + 1)


def add_table(sheet: Sheet, exhibit: Exhibit, missing: Any = "n/a", note_width: int = 150) -> Area:
    """Returns the table with its headings."""
    keep_together(sheet, min(len(exhibit.rows), sheet.page_rows // 2) + 6)
    sheet.add([[exhibit.title]], look="heading", gap=1)
    if "OUTSIDE" in exhibit.note or exhibit.note.startswith("FAIL"):
        sheet.say(exhibit.note, "warning", width=125)
    else:
        sheet.say(exhibit.note, width=note_width)
    if not exhibit.rows:
        return Area(sheet.next_row, 0, 0, 0)
    rows = [[missing if cell != cell else cell for cell in row] for row in exhibit.rows]
    width = len(exhibit.header)
    numbers = width - (exhibit.style(width - 1) == "text")  # a last column of text runs on to the right
    top = sheet.header(exhibit.header).top
    sheet.put(top + 1, 0, [row[:1] for row in rows], exhibit.styles, "left")
    sheet.put(
        top + 1, 1, [row[1:numbers] for row in rows], [exhibit.style(at) for at in range(1, width)], "right"
    )
    if numbers < width:
        sheet.put(top + 1, numbers, [[f"  {row[-1]}" if row[-1] else None] for row in rows])
    if exhibit.warning:  # beside the table, so that no row moves
        sheet.put(top, width, [[f"  {line}"] for line in textwrap.wrap(exhibit.warning, 80)], look="warning")
    return Area(top, 0, len(rows) + 1, width)


def add_exhibits(sheet: Sheet, exhibits: Sequence[Exhibit], missing: Any = "n/a") -> list[Area]:
    plots = {place: exhibit.plot for place, exhibit in enumerate(exhibits) if exhibit.plot}
    before = 1 if exhibits[0].plot is None or exhibits[0].plot.figures else 0
    areas = [add_table(sheet, exhibit, missing) for exhibit in exhibits[:before]]
    slots = dict(zip([place for place, plot in plots.items() if not plot.is_minor], chart_slots(sheet)))
    areas += [add_table(sheet, exhibit, missing) for exhibit in exhibits[before:]]
    slots |= dict(zip([place for place, plot in plots.items() if plot.is_minor], chart_slots(sheet)))
    figures = _add_figures(sheet, {place: plot for place, plot in plots.items() if plot.figures})
    for place, slot in slots.items():
        data = figures.get(place) or areas[place]._replace(width=plots[place].series + 1)
        is_rate = is_percent(pattern_of(exhibits[place].style(1)))
        sheet.charts.append(Chart(plots[place], data, *slot, "0.0%" if is_rate else "General"))
    return areas


def _add_figures(sheet: Sheet, plots: Mapping[int, Plot]) -> dict[int, Area]:
    """Off to the right, where they are not printed."""
    if not plots:
        return {}
    aside, left = Sheet(""), max(sheet.used.width, 12) + 2
    sheet.printed_columns = left - 2
    areas = {}
    for place, plot in plots.items():
        aside.say(f"Figures for the chart: {plot.title}. Each band's figure is its depth.", gap=1)
        areas[place] = aside.add(plot.figures, ["general", "percent"], "note")._replace(left=left)
    for place, plot in plots.items():
        if plot.strokes:
            aside.add([["The same as one line for each entry of the legend"]], look="note", gap=1)
            areas[place] = add_strokes(aside, plot)._replace(left=left)
    sheet.embed(aside, 0, left)
    return areas


def add_strokes(sheet: Sheet, plot: Plot) -> Area:
    """Adds two columns for each of the plot's strokes, and returns their first cell."""
    top = sheet.next_row
    for at, (name, points) in enumerate(plot.strokes):
        sheet.put(top, 2 * at, [[plot.x_title, name], *points], ["general", "percent"], "note")
    return Area(top, 0)


def chart_slots(sheet: Sheet) -> Iterator[tuple[int, int]]:
    """Places for charts, two abreast; each pair takes its rows when it is first asked for."""
    while True:
        keep_together(sheet, charts.ROWS + 1)
        top = sheet.next_row + 1
        sheet.next_row += charts.ROWS
        yield top, 0
        yield top, _SECOND_CHART

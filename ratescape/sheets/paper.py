"""Pages that print legibly on A4 and on Letter: six columns, with wider tables cut into parts.

The figures behind their charts stand to the right of the pages, and are not printed.
"""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.grid import Area
from ratescape.base.number_formats import for_an_axis
from ratescape.sheets import charts
from ratescape.sheets.charts import Chart
from ratescape.sheets.exhibits import add_strokes, add_table, keep_together
from ratescape.sheets.model import NOT_AVAILABLE, Sheet

_WIDTHS = (26, 17, 17, 20, 20, 20)
"""The first three columns are as wide as the last three, so that two charts stand abreast."""
_COLUMNS = len(_WIDTHS)
_FIGURES_LEFT, _FIGURES_WIDTH = _COLUMNS + 1, 24
_PAGE_ROWS = 53
_LINE_LENGTHS = {"note": 130, "plain": 115, "warning": 110}  # characters
_FACT_LENGTH = 90


def _parts(exhibit: Exhibit) -> Iterator[Exhibit]:
    """Cuts a table into parts that fit across a page. Each has the table's labels and its remarks."""
    columns = range(len(exhibit.header))
    labels = [0, 1] if exhibit.style(1) == "text" else [0]
    remarks = [columns[-1]] if exhibit.style(columns[-1]) == "text" and columns[-1] not in labels else []
    figures = [column for column in columns if column not in labels + remarks]
    room = _COLUMNS - len(labels) - len(remarks)
    for first in range(0, max(len(figures), 1), room):
        kept = [*labels, *figures[first : first + room], *remarks]
        part = exhibit.with_columns(kept)
        if first:
            yield replace(part, title=f"{exhibit.title}, continued", note="")
        else:
            yield replace(part, note=f"{exhibit.note} {exhibit.warning}".strip())


class Pages:
    def __init__(self, title: str) -> None:
        self.sheet = Sheet("", _WIDTHS, page_rows=_PAGE_ROWS)
        self.sheet.add([[title]], look="title")
        self._figures = Sheet("")
        self._figures.add([["The figures in full, for the charts and for your formulas"]], look="title")

    def heading(self, text: str, rows_to_follow: int = 2) -> None:
        keep_together(self.sheet, min(rows_to_follow + 2, _PAGE_ROWS // 2 + 10))
        self.sheet.add([[text]], look="heading", gap=1)

    def say(self, text: str, look: str = "note") -> None:
        lines = textwrap.wrap(text, _LINE_LENGTHS[look])
        for line in lines:
            self.add_row([line], look=look)

    def add_row(self, row: Sequence[Any], styles: Sequence[str] = ("general",), look: str = "plain") -> int:
        """Adds a row under the rest, on a new page if this one is full. Returns its place."""
        sheet = self.sheet
        if sheet.next_row - max(sheet.page_breaks, default=0) >= _PAGE_ROWS:
            sheet.page_breaks.append(sheet.next_row)
        return sheet.add([row], styles, look).top

    def facts(self, facts: Mapping[str, str]) -> Area:
        """Adds a label and a text for each. A long text goes on in the rows under it."""
        top = self.sheet.next_row
        for label, text in facts.items():
            for at, line in enumerate(textwrap.wrap(text, _FACT_LENGTH)):
                self.sheet.put(
                    self.add_row([None if at else label], look="wrapped"), 1, [[line]], look="left"
                )
        return Area(top, 0, self.sheet.next_row - top, 2)

    def figures_row(
        self, label: Any, figures: Sequence[Any], styles: Sequence[str], label_style: str = "general"
    ) -> int:
        """Adds a row of a table, and returns its place. NaN is shown as n/a."""
        top = self.add_row([label], [label_style], "wrapped")
        self.sheet.put(top, 1, [["n/a" if cell != cell else cell for cell in figures]], styles, "right")
        return top

    def table(self, exhibit: Exhibit) -> None:
        for part in _parts(exhibit):
            self.heading(
                part.title, len(part.rows) + 1 + len(textwrap.wrap(part.note, _LINE_LENGTHS["note"]))
            )
            self.say(part.note)
            if not part.rows:
                continue
            last = len(part.header) - 1
            has_remarks = part.style(last) == "text"
            header = [*part.header[:-1], f"  {part.header[-1].strip()}"] if has_remarks else part.header
            self.sheet.header(header, text_columns=(0, last) if has_remarks else (0,))
            for label, *figures in part.rows:
                remark = figures.pop() if has_remarks else None
                top = self.figures_row(label, figures, part.styles[1:], part.style(0))
                if remark:
                    look = "help" if last == _COLUMNS - 1 else "note"
                    self.sheet.put(top, last, [[f"  {remark}"]], look=look)

    def figures(self, exhibit: Exhibit, name: str = "", missing: Any = NOT_AVAILABLE) -> Area:
        """Adds a table beside the pages, under that defined name, and returns its cells."""
        area = add_table(self._figures, exhibit, missing)
        if name:
            self._figures.names[name] = area
        return area._replace(left=_FIGURES_LEFT)

    def chart_of(self, exhibit: Exhibit, name: str = "") -> Chart:
        """Returns the chart of a table, which is put beside the pages."""
        assert exhibit.plot
        data = self.figures(exhibit, name)._replace(width=exhibit.plot.series + 1)
        return Chart(exhibit.plot, data, 0, 0, for_an_axis(exhibit.style(1)))

    def histogram(self, plot: Plot, style: str) -> Chart:
        """Returns the chart of a histogram, whose corners are put beside the pages."""
        self._figures.add([[f"{plot.title}: the histogram's corners and marks"]], look="heading", gap=1)
        data = add_strokes(self._figures, plot)._replace(left=_FIGURES_LEFT)
        return Chart(plot, data, 0, 0, "0%", x_format=for_an_axis(style))

    def draw(self, *abreast: Chart) -> None:
        """Adds one chart across the page, or two side by side."""
        keep_together(self.sheet, charts.ROWS)
        top, columns = self.sheet.next_row + 1, _COLUMNS // len(abreast)
        self.sheet.next_row += charts.ROWS
        width = self.sheet.pixels(range(columns)) - 4
        self.sheet.charts += [
            replace(chart, top=top, left=at * columns, width=width) for at, chart in enumerate(abreast)
        ]

    def put_on(self, sheet: Sheet, left: int) -> None:
        """Puts the pages on a sheet from that column, as the part that is printed."""
        if self._figures.next_row > 1:
            self.sheet.embed(self._figures, 0, _FIGURES_LEFT)
        sheet.embed(self.sheet, 0, left)
        sheet.widths = (*map(sheet.width, range(left)), *_WIDTHS, _FIGURES_WIDTH)
        sheet.report = Area(0, left, self.sheet.next_row, _COLUMNS)
        sheet.page_breaks = self.sheet.page_breaks

    def as_sheet(self, name: str) -> Sheet:
        """Returns a sheet that holds nothing but these pages and their figures."""
        sheet = Sheet(name)
        self.put_on(sheet, 0)
        return sheet

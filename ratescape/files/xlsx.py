"""Writes sheets to a new workbook file.

XlsxWriter writes everything but the rows of long tables. Those are then put into the sheet's XML
directly, which is four times as fast and needs no more memory for more rows.
"""

import datetime as dt
import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from functools import cache, partial
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import xlsxwriter

from ratescape.base.grid import Area, column_letters
from ratescape.base.named_function import NamedFunction
from ratescape.base.our_sheets import is_our_sheet
from ratescape.base.types import Progress, silent
from ratescape.files.scenarios.writer import number_lines
from ratescape.files.xlsx_charts import add_charts
from ratescape.sheets.charts import ROWS
from ratescape.sheets.model import BORDER, LOOKS, Block, Formula, Sheet, layout_name

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_CELLS_IN_2_GB = 35_000_000
_ROWS_AT_ONCE = 20_000
_A4_WIDTH, _LETTER_LENGTH = 698, 960
"""In pixels, inside the margins. Each paper is the smaller of the two that way."""
_LEAST_SCALE, _SCALE_OF_TEXT = 0.6, 0.77
"""A sheet prints no larger than the second, so that its longest lines of text fit across the page."""


def write_workbook(sheets: Sequence[Sheet], path: Path, progress: Progress = silent) -> None:
    skeleton = BytesIO()
    with xlsxwriter.Workbook(skeleton, {"in_memory": True}) as book:
        formats = cache(partial(_format, book))
        for sheet in sheets:
            sheet.check_fits()
            _add_sheet(book, sheet, formats)
        functions = [function for sheet in sheets for function in sheet.functions]
        for function in functions:
            book.define_name(function.name, f"={function.stored}")
    tables = {
        f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(sheets, 1) if sheet.table
    }
    with (
        zipfile.ZipFile(skeleton) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for member in source.namelist():
            is_huge = member in tables and sum(map(len, tables[member].table)) > _CELLS_IN_2_GB
            with target.open(member, "w", force_zip64=is_huge) as part:
                content = source.read(member)
                if member == "xl/workbook.xml":
                    content = _with_comments(content, functions)
                for piece in _with_rows(content, tables[member], progress) if member in tables else [content]:
                    part.write(piece)


def _with_comments(workbook: bytes, functions: Sequence[NamedFunction]) -> bytes:
    """Returns the workbook's XML with each function's comment, which XlsxWriter cannot write."""
    for function in functions:
        start = f'<definedName name="{function.name}"'
        workbook = workbook.replace(start.encode(), f"{start} comment={quoteattr(function.comment)}".encode())
    return workbook


def _format(book: Any, look_name: str, number_format: str) -> Any:
    look = LOOKS[look_name]
    properties = {
        "bold": look.bold,
        "font_size": look.size,
        "font_color": look.color,
        "bg_color": look.fill,
        "align": look.align,
    }
    properties |= {"text_wrap": look.wrap, "num_format": number_format, "valign": "vcenter"}
    if look.boxed:
        properties |= {"border": 1, "border_color": BORDER}
    return book.add_format({key: value for key, value in properties.items() if value})


def _corners(area: Area) -> tuple[int, int, int, int]:
    return area.top, area.left, area.bottom - 1, area.right - 1


def _add_sheet(book: Any, sheet: Sheet, formats: Any) -> None:
    page = book.add_worksheet(sheet.name)
    for column in range(max(sheet.used.width, len(sheet.widths), 12)):
        page.set_column(column, column, sheet.width(column))
    _set_rows(page, sheet)
    for block in sheet.blocks:
        _add_block(page, block, formats)
    for name, area in sheet.all_names().items():
        book.define_name(name, "=" + area.address(sheet.name))
    if is_our_sheet(sheet.name):
        book.define_name(layout_name(sheet.name), sheet.layout())
    for area, source in sheet.dropdowns:
        page.data_validation(*_corners(area), {"validate": "list", "source": f"={source}"})
    grey = book.add_format({"font_color": "#A6A6A6", "bg_color": "#FFFFFF"})
    for area, formula in sheet.dimmed:
        page.conditional_format(*_corners(area), {"type": "formula", "criteria": formula, "format": grey})
    add_charts(book, page, sheet)
    if any(sheet.freeze):
        page.freeze_panes(*sheet.freeze)
    if sheet.table:
        page.repeat_rows(0)
    else:
        page.hide_gridlines(2)
    page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    _set_up_printing(page, sheet)


def _page_pixels(sheet: Sheet) -> int:
    return _LETTER_LENGTH if sheet.landscape else _A4_WIDTH


def _printed(sheet: Sheet) -> Area:
    """Returns the cells to print. They are wide enough for the charts and for a line of text."""
    if sheet.report:
        return sheet.report
    columns = sheet.printed_columns or sheet.used.width
    chart_edges = [sheet.pixels(range(chart.left)) + chart.width for chart in sheet.charts]
    while sheet.pixels(range(columns)) < max([_page_pixels(sheet) / _SCALE_OF_TEXT, *chart_edges]):
        columns += 1
    printed = (block.area.bottom for block in sheet.blocks if block.area.left < columns)
    rows = max(
        sheet.next_row,
        sheet.used.height * bool(sheet.table),
        *printed,
        *(chart.top + ROWS for chart in sheet.charts),
    )
    return Area(0, 0, rows + 1, columns)


def _set_up_printing(page: Any, sheet: Sheet) -> None:
    """A sheet goes on to more pages across, where one would make its type too small."""
    printed = _printed(sheet)
    page.print_area(*_corners(printed))
    if sheet.landscape:
        page.set_landscape()
    across = math.ceil(sheet.pixels(range(printed.left, printed.right)) * _LEAST_SCALE / _page_pixels(sheet))
    page.fit_to_pages(across, 0)
    if across > 1:
        page.repeat_columns(0)
    if sheet.report:
        page.set_top_left_cell(0, sheet.report.left)
        page.set_selection(0, sheet.report.left, 0, sheet.report.left)
    page.set_h_pagebreaks(sheet.page_breaks)
    page.set_margins(0.5, 0.5, 0.6, 0.7)
    page.set_footer("&L&A&RPage &P")


def _set_rows(page: Any, sheet: Sheet) -> None:
    heights = sheet.heights()
    options: dict[int, dict[str, Any]] = {row: {} for row in heights}
    for fold in sheet.folds:
        options[fold.top - 1] = {"collapsed": True}
        options |= {row: {"level": 1, "hidden": True} for row in range(fold.top, fold.bottom)}
    for row, own in options.items():
        page.set_row(row, heights.get(row), None, own)
    if sheet.folds:
        page.outline_settings(symbols_below=False)


def _add_block(page: Any, block: Block, formats: Any) -> None:
    styles = [formats(block.look, block.number_format(column)) for column in range(block.area.width)]
    spilling = []
    for row, values in enumerate(block.rows, block.area.top):
        for column, (value, style) in enumerate(zip(values, styles), block.area.left):
            if isinstance(value, Formula) and value.spills:
                spilling.append((row, column, value, style))
            else:
                _write(page, row, column, value, style)
    for row, column, value, style in spilling:  # last, or the block's blanks would replace its stored values
        _write(page, row, column, value, style)


def _write(page: Any, row: int, column: int, value: Any, style: Any) -> None:
    if isinstance(value, Formula) and value.spills:
        last = (row + len(value.value) - 1, column + len(value.value[0]) - 1)
        page.write_dynamic_array_formula(row, column, *last, value.text, style, value.value[0][0])
        for down, across in list(np.ndindex(len(value.value), len(value.value[0])))[1:]:
            _write(page, row + down, column + across, value.value[down][across], style)
    elif isinstance(value, Formula):
        page.write_formula(row, column, value.text, style, value.value)
    elif value is None or value == "":
        page.write_blank(row, column, None, style)
    elif isinstance(value, str):
        page.write_string(row, column, value[:32767], style)
    elif isinstance(value, dt.date):
        page.write_datetime(row, column, value, style)
    else:
        page.write(row, column, value, style)


def _with_rows(xml: bytes, sheet: Sheet, progress: Progress) -> Iterator[bytes]:
    """The sheet's XML with the table's rows in place of its one sample row, whose cell styles they take."""
    start, end = xml.index(b'<row r="2"'), xml.index(b"</sheetData>")
    styles = re.findall(rb'<c r="[A-Z]+2"( s="\d+")?', xml[start:end])
    dimension = b'<dimension ref="%s"/>' % sheet.used.address().replace("$", "").encode()
    yield re.sub(rb'<dimension ref="[^"]*"/>', dimension, xml[:start])
    pattern = b'<row r="%b">'
    for column, (values, style) in enumerate(zip(sheet.table, styles)):
        pattern += (
            b'<c r="'
            + column_letters(column).encode()
            + b'%b"'
            + style
            + (b"%b</c>" if values.dtype == object else b"><v>%b</v></c>")
        )
    pattern += b"</row>"
    count = len(sheet.table[0])
    for first in range(0, count, _ROWS_AT_ONCE):
        progress(f"Writing {sheet.name}", first, count)
        lines = number_lines(np.arange(first, min(first + _ROWS_AT_ONCE, count)) + 2)
        fields = [lines]
        for values in (column[first : first + _ROWS_AT_ONCE] for column in sheet.table):
            fields += [
                lines,
                list(map(_mixed_cell, values)) if values.dtype == object else number_lines(values),
            ]
        yield b"".join(map(pattern.__mod__, zip(*fields)))
    progress(f"Writing {sheet.name}", count, count)
    yield xml[end:]


@cache
def _mixed_cell(value: Any) -> bytes:
    """The rest of a cell's opening tag, and its content."""
    if not isinstance(value, str):
        return f"><v>{value}</v>".encode()
    return f' t="inlineStr"><is><t>{escape(_NOT_IN_XML.sub("", value))}</t></is>'.encode() if value else b">"

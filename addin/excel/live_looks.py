"""The steps that give a sheet its formats, drop-downs and charts (package/vba/Looks.bas)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from addin.excel.steps import Step
from ratescape.base.grid import Area
from ratescape.sheets.charts import HEIGHT, Chart
from ratescape.sheets.model import BORDER, LOOKS, Sheet

_POINTS = 0.75  # in a pixel
_LONGEST_ADDRESS = 250
_ALIGNMENTS = {"left": -4131, "right": -4152}
_CHART_TYPES = {"point": -4169, "line": 4, "stroke": 75, "band": 76, "bar": 51, "beam": 57}
"""As XlChartType has them."""


def steps(sheet: Sheet, fresh: bool) -> list[Step]:
    """`fresh` is a sheet written for the first time; later runs keep the user's widths and view."""
    found = [*(_layout(sheet) if fresh else ()), *_formats(sheet), *_rules(sheet), ["no charts", "A1"]]
    for number, chart in enumerate(sheet.charts, 1):
        found += _chart(sheet.name, chart, number)
    found += _report(sheet)
    return [[verb, sheet.name, *rest] for verb, *rest in found]


def _color(code: str | None) -> int | None:
    """#RRGGBB as Excel counts it, with red lowest."""
    return None if code is None else int.from_bytes(bytes.fromhex(code[1:]), "little")


def _unions(areas: Iterable[Area]) -> list[str]:
    """As few addresses as Range takes for them."""
    unions: list[str] = []
    for area in areas:
        address = area.address().replace("$", "")
        if unions and len(unions[-1]) + len(address) < _LONGEST_ADDRESS:
            unions[-1] += "," + address
        else:
            unions.append(address)
    return unions


def _layout(sheet: Sheet) -> Iterator[Step]:
    yield ["width", Area(0, 0, 1, max(sheet.used.width, 12)).address(), sheet.widths[-1]]
    for column, width in enumerate(sheet.widths):
        if width != sheet.widths[-1]:
            yield ["width", Area(0, column).address(), width]
    for row, height in sheet.heights().items():
        yield ["height", Area(row, 0).address(), height]
    yield from (["fold", fold.address()] for fold in sheet.folds)
    yield ["view", Area(*sheet.freeze).address(), bool(sheet.table)]


def _report(sheet: Sheet) -> Iterator[Step]:
    """Which columns the report is in depends on the run, so their widths are set each time."""
    if sheet.report is None:
        return
    beside = Area(0, sheet.report.right, 1, max(sheet.used.right - sheet.report.right, 1))
    yield ["width", beside.address(), sheet.widths[-1]]
    for column in range(sheet.report.left, sheet.report.right):
        yield ["width", Area(0, column).address(), sheet.width(column)]
    yield ["print", sheet.report.address(), *(row + 1 for row in sheet.page_breaks)]


def _formats(sheet: Sheet) -> Iterator[Step]:
    by_pattern, by_look = defaultdict(list), defaultdict(list)
    for block in sheet.blocks:
        is_table = bool(sheet.table) and block.area.top == 1
        height = sheet.used.height - 1 if is_table else block.area.height
        for area, pattern in block.format_runs():
            if pattern != "General":
                by_pattern[pattern].append(area._replace(height=height))
        if block.look != "plain" and block.area.width:
            by_look[LOOKS[block.look]].append(block.area)
    for pattern, areas in by_pattern.items():
        yield from (["format", address, pattern] for address in _unions(areas))
    for look, areas in by_look.items():
        font = [look.bold, None if look.size == 11 else look.size, _color(look.color)]
        border = _color(BORDER) if look.boxed else None
        cell = [_color(look.fill), look.wrap, _ALIGNMENTS.get(look.align or ""), border]
        yield from (["look", address, *font, *cell] for address in _unions(areas))


def _rules(sheet: Sheet) -> Iterator[Step]:
    for area, source in sheet.dropdowns:
        yield ["list", area.address(), f"={source}"]
    for area, formula in sheet.dimmed:
        yield ["dim", area.address(), formula]


def _chart(sheet: str, chart: Chart, number: int) -> Iterator[Step]:
    corner, plot, series = Area(chart.top, chart.left).address(), chart.plot, chart.series()
    yield ["chart", corner, number, chart.width * _POINTS, HEIGHT * _POINTS]
    for each in series:
        source = [each.values.address(), number, each.labels.address(), "=" + each.name.address(sheet)]
        yield ["series", *source, _CHART_TYPES[each.kind], _color(each.color), each.weight, each.dashed]
    unlisted = [place for place, each in enumerate(series, 1) if not each.in_legend]
    titles = [plot.title, plot.x_title, plot.y_title, chart.number_format]
    yield ["titles", corner, number, *titles, len(series) > 1, *reversed(unlisted)]
    if plot.x_range:
        yield ["x axis", corner, number, *plot.x_range, chart.x_format]

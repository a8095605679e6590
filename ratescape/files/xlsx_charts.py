"""A sheet's charts, as XlsxWriter draws them."""

from typing import Any

from ratescape.sheets.charts import HEIGHT, PREFIX, Chart, Series
from ratescape.sheets.model import Sheet

_TYPES = {
    "line": {"type": "line"},
    "stroke": {"type": "scatter", "subtype": "straight"},
    "band": {"type": "area", "subtype": "stacked"},
    "bar": {"type": "column"},
    "stack": {"type": "column", "subtype": "stacked"},
    "beam": {"type": "bar"},
}
_FONT = {"size": 9, "bold": False}


def _as_text(title: str) -> str:
    """XlsxWriter takes a title such as Model!B8 for a reference to that cell."""
    return title.replace("!", " ")


def add_charts(book: Any, page: Any, sheet: Sheet) -> None:
    for number, spec in enumerate(sheet.charts, 1):
        chart = _chart(book, sheet.name, spec, f"{PREFIX}{number}")
        page.insert_chart(spec.top, spec.left, chart, {"description": _as_text(spec.plot.title)})


def _series(sheet: str, series: Series) -> dict[str, Any]:
    cells = {"name": series.name, "categories": series.labels, "values": series.values}
    options: dict[str, Any] = {key: "=" + area.address(sheet) for key, area in cells.items()}
    if series.kind in ("line", "stroke"):
        dashes = "dash" if series.dashed else "solid"
        return options | {"line": {"color": series.color, "width": series.weight, "dash_type": dashes}}
    if series.kind == "point":
        marker = {"type": "circle", "size": 4, "fill": {"color": series.color}, "border": {"none": True}}
        return options | {"line": {"none": True}, "marker": marker}
    fill = {"color": series.color} if series.color else {"none": True}
    return options | {"fill": fill, "border": {"none": True}}


def _chart(book: Any, sheet: str, spec: Chart, name: str) -> Any:
    series = spec.series()
    kinds = ["stroke" if each.kind == "point" else each.kind for each in series]
    by_kind = {kind: book.add_chart(_TYPES[kind] | {"name": name}) for kind in dict.fromkeys(kinds)}
    for kind, each in zip(kinds, series):
        by_kind[kind].add_series(_series(sheet, each))
    chart, *others = by_kind.values()
    for other in others:
        chart.combine(other)
    points = series[0].labels.height * series[0].labels.width
    chart.set_title({"name": _as_text(spec.plot.title), "name_font": {"size": 11}})
    has_bars = not by_kind.keys().isdisjoint(("bar", "stack", "beam"))
    across: dict[str, Any] = {
        "name": spec.plot.x_title,
        "name_font": _FONT,
        "num_font": {"size": 9 if points <= 14 else 7},
        "label_position": "low",
        "interval_unit": 1 if points <= 14 or has_bars else 5 if points <= 61 else 10,
        "position_axis": "between" if has_bars else "on_tick",
    }
    if spec.plot.strokes:
        across = {key: across[key] for key in ("name", "name_font", "label_position")}
        across |= {"num_font": _FONT, "min": 0, "max": spec.plot.strokes[-1][1][-1][0]}
    if spec.plot.x_range:
        across |= dict(zip(("min", "max"), spec.plot.x_range)) | {"num_format": spec.x_format}
    if spec.plot.kind == "scatter":
        across = {key: across[key] for key in ("name", "name_font", "label_position")} | {"num_font": _FONT}
    set_labels, set_values = (
        (chart.set_y_axis, chart.set_x_axis) if "beam" in by_kind else (chart.set_x_axis, chart.set_y_axis)
    )
    set_labels(across)
    set_values(
        {
            "name": spec.plot.y_title,
            "name_font": _FONT,
            "num_font": _FONT,
            "num_format": spec.number_format,
            "label_position": "low",
            "major_gridlines": {"visible": True, "line": {"color": "#E5E5E5"}},
        }
    )
    unlisted = [index for index, each in enumerate(series) if not each.in_legend]
    chart.set_legend(
        {
            "position": "bottom",
            "font": _FONT,
            "none": len(series) in (1, len(unlisted)),
            "delete_series": unlisted,
        }
    )
    chart.set_size({"width": spec.width, "height": HEIGHT})
    return chart

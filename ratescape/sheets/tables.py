"""RS Scenarios and RS Subset: the scenario table, with its headings in row 1."""

import numpy as np

from ratescape.base import limits
from ratescape.base.grid import Area
from ratescape.scenarios import ScenarioSet
from ratescape.sheets.model import Sheet, too_long

SCENARIOS, SUBSET = "RS Scenarios", "RS Subset"
RANGE_NAMES = {SCENARIOS: "RS_Scenario_Table", SUBSET: "RS_Subset_Table"}

_STYLES = {"scenario": "id", "shape": "id", "label": "general", "probability": "factor"} | dict.fromkeys(
    ("basis", "interpolation", "kind"), "general"
)


def fits(rows: int) -> bool:
    return rows < limits.SHEET_ROWS


def table_sheet(name: str, scenarios: ScenarioSet) -> Sheet:
    if not fits(scenarios.table_rows):
        raise too_long(name, scenarios.table_rows + 1)
    columns = scenarios.columns()
    if "shape" in columns and not columns["shape"].all():
        columns["shape"] = np.where(columns["shape"] > 0, columns["shape"].astype(object), "")
    styles = (
        _STYLES
        | dict.fromkeys(scenarios.series, "decimal")
        | {"year": "id" if columns["year"].dtype.kind == "i" else "year"}
    )
    widths = [20 if heading in ("label", "kind") else max(9, len(heading)) for heading in columns]
    sheet = Sheet(name, widths, landscape=True, freeze=(1, 2), table=list(columns.values()))
    sheet.header(list(columns), text_columns=())
    sheet.add([[0] * len(columns)], [styles.get(heading, "rate") for heading in columns])
    sheet.names[RANGE_NAMES[name]] = Area(0, 0, scenarios.table_rows + 1, len(columns))
    return sheet

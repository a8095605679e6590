"""RS Workings: the chosen scenario's rates, found in its table by native formulas."""

import numpy as np

from ratescape.base import maturities
from ratescape.base.grid import Area, column_letters
from ratescape.base.types import Floats
from ratescape.curves import par
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import tables
from ratescape.sheets.model import Formula, Sheet

NAME = "RS Workings"
TOP = 12  # the first year's row, here and on RS Feed

_FULL, _SUBSET = tables.RANGE_NAMES.values()


def cell(step: int, column: int) -> str:
    """As another sheet refers to it."""
    return f"'{NAME}'!{column_letters(column)}{TOP + step + 1}"


def stored(step: int, maturity: int) -> str:
    return cell(step, 2 + maturity)


def force_formula(years: Floats, step: int, span: float, has_step_rates: bool) -> str:
    """`ScenarioSet.step_forces` as a formula."""
    if has_step_rates:
        return f"LN(1+{stored(step, years.size)})"
    right = min(int(np.searchsorted(years, span - 1e-9)), years.size - 1)
    if not right or abs(years[right] - span) < 1e-9:
        return f"LN(1+{stored(step, right)})"
    near, far = years[right - 1 : right + 1].tolist()
    share = (span - near) / (far - near)
    weights = {right - 1: (1 - share) * near / span, right: share * far / span}
    return "+".join(f"{weight!r}*LN(1+{stored(step, at)})" for at, weight in weights.items())


def lookup(row: str, column: int) -> str:
    return f'IF(RS_Feed_Set="full",INDEX({_FULL},{row},{column}),INDEX({_SUBSET},{row},{column}))'


def headed(row: str, heading: str) -> str:
    """As `lookup`, for a later column, which need not be the same one in the two tables."""
    quoted = heading.replace("~", "~~").replace("*", "~*").replace("?", "~?").replace('"', '""')
    full, subset = (f'INDEX({name},{row},MATCH("{quoted}",INDEX({name},1,0),0))' for name in (_FULL, _SUBSET))
    return f'IF(RS_Feed_Set="full",{full},{subset})'


def workings_sheet(shown: ScenarioSet, counts: list[int], position: int) -> tuple[Sheet, Area, Area]:
    years, steps, labels = shown.maturities.tolist(), shown.times.size, maturities.labels(shown.maturities)
    sheet = Sheet(NAME, (24, 10), landscape=True)
    sheet.add([["Workings of RS Feed"]], look="title")
    sheet.say(
        "Link nothing here: the layout changes with the maturities. A table row that is out of order gives "
        "#N/A."
    )
    start = 2 + (position - 1) * steps
    valid = "AND(RS_Scenario>=1,RS_Scenario<=RS_Feed_Count,RS_Scenario=INT(RS_Scenario))"
    first = Formula(f"=IF({valid},2+(RS_Scenario-1)*{steps},NA())", start)
    sheet.put(
        3,
        0,
        [
            ["Scenarios in the full set", counts[0]],
            ["Scenarios in the subset", counts[1]],
            ["First row in its table", first],
        ],
    )
    sheet.put(TOP - 2, 2, [["As stored"]], look="heading")
    sheet.put(TOP - 2, 3 + len(years), [["ln(discount factor)"]], look="heading")
    columns = shown.columns()
    sheet.header(
        ["Year", "Table row", *labels, "Step rate" if "step_rate" in columns else None, *labels], TOP - 1
    )
    rows = []
    for step, (time, rates) in enumerate(zip(shown.times.tolist(), shown.rates[0].tolist())):
        line, row = TOP + step + 1, f"$B$6+{step}"
        in_place = f"AND({lookup(row, 1)}=RS_Feed_Number,ABS({lookup(row, 2)}-A{line})<0.000001)"
        stored = [Formula(f"={lookup(f'$B{line}', 3 + column)}", rate) for column, rate in enumerate(rates)]
        logs = [
            Formula(f"=-{term!r}*LN(1+{column_letters(2 + column)}{line})", -term * float(np.log1p(rate)))
            for column, (term, rate) in enumerate(zip(years, rates))
        ]
        earned = None
        if "step_rate" in columns:
            earned = Formula(f"={headed(f'$B{line}', 'step_rate')}", float(columns["step_rate"][step]))
        rows.append([time, Formula(f"=IF({in_place},{row},NA())", start + step), *stored, earned, *logs])
    sheet.put(TOP, 0, rows, ["general", "id", *["rate"] * len(years), "decimal"])
    dates, weights, accruals = _coupon_tables(shown.maturities)
    areas = []
    for title, table in (
        ("Share of each ln(discount factor) in the one at each coupon date", weights),
        ("Years of coupon that each bond pays at each date", accruals),
    ):
        sheet.add([[title]], look="heading", gap=1)
        sheet.header(["Maturity", *np.round(dates, 4).tolist()])
        top = sheet.add([[label] for label in labels]).top
        areas.append(sheet.put(top, 1, table.tolist(), ["decimal"]))
    return sheet, areas[0], areas[1]


def _coupon_tables(years: Floats) -> tuple[Floats, Floats, Floats]:
    """Every coupon date, and as (maturity, date) the weights of constant forwards and each bond's
    accruals."""
    schedules = [par.coupon_schedule(term, 2) for term in years]
    dates = np.unique(np.round(np.concatenate([each for each, _ in schedules]), 12))
    accruals = np.zeros((years.size, dates.size))
    for row, (own, accrual) in zip(accruals, schedules):
        row[np.searchsorted(dates, own - 1e-10)] = accrual
    weights = np.array(
        [np.interp(dates, np.append(0, years), np.append(0, unit)) for unit in np.eye(years.size)]
    )
    return dates, weights, accruals

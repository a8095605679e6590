"""The curve workbench: every cell function in use on one curve."""

import datetime as dt

from ratescape.base.dates import EXCEL_EPOCH
from ratescape.base.grid import Area
from ratescape.sheets.model import Sheet
from udfs import FUNCTIONS
from workbook_templates.curve_bench import RESULTS, CurveBench


def sheets() -> list[Sheet]:
    bench = CurveBench(
        "Curve workbench",
        "Change the yellow cells. These formulas need the Ratescape add-in on Windows, and Excel 2021 or "
        "later to spill. On a Mac, use New workbook > Portable workbench.",
        {name: name for name in FUNCTIONS},
    )
    terms, spot = bench.terms, bench.spot
    bench.add_conversions()
    code = bench.add_checks()
    bench.call("Gap from that shape", "decimal", "RS_SHAPE_FIT", terms, spot)
    bench.call("That shape with a 30-year rate of 6%", "rate", "RS_SHAPE_CURVE", terms, code, 0.06)
    bench.add_cash_flows()
    bench.call("Yield of a 10-year 5% bond priced at 98", "rate", "RS_BOND_YTM", 98.0, 0.05, 10.0)
    bench.heading("Scenarios")
    bench.call(
        "Scenario 17 of seed 1, years 0 to 3", "rate", "RS_SCENARIO", terms, spot, 1.0, 17.0, "years=3"
    )
    bench.call(
        "The same in a workbook with a feed", "rate", "RS_SCENARIO_RATES", terms, spot, 1.0, 17.0, "years=3"
    )
    bench.call(
        "Mean and st. dev. of a reverting rate", "rate", "RS_RATE_MOMENTS", 0.045, 0.05, 0.3, 0.2, 30.0
    )
    bench.call("Version", "text", "RS_VERSION")
    bench.add_linear_par()
    days = [dt.date(2016 + month // 12, 1 + month % 12, 28) for month in range(120)]
    history = [[float((day - EXCEL_EPOCH).days), 0.02 + month / 4000] for month, day in enumerate(days)]
    top = bench.sheet.next_row + 2
    dates, yields = (Area(top, RESULTS + column, len(days)) for column in (0, 1))
    bench.values |= {dates: [row[:1] for row in history], yields: [row[1:] for row in history]}
    bench.call("Mean reversion point", "rate", "RS_REVERSION_POINT", dates, yields)
    bench.sheet.put(top, 0, [["Invented 20-year yields, by month"]])
    bench.sheet.put(top, RESULTS, history, ["date", "rate"], "input")
    return [bench.sheet]

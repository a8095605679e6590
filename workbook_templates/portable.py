"""The curve workbench written with the portable functions, which the workbook holds itself."""

from ratescape.sheets.model import Sheet
from udfs import portable
from workbook_templates.curve_bench import CurveBench


def sheets() -> list[Sheet]:
    bench = CurveBench(
        "Portable curve workbench",
        "Change the yellow cells. These functions are stored in this workbook, under Formulas > Name "
        "Manager. They need no add-in: only Microsoft 365 or Excel 2024, on Windows, a Mac or the web.",
        portable.twins(),
    )
    bench.add_conversions()
    bench.add_checks()
    bench.add_cash_flows()
    bench.add_linear_par()
    bench.sheet.functions = portable.named_functions()
    return [bench.sheet]

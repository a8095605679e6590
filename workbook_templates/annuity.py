"""A deferred annuity model in plain formulas, linked to the feed of a small set of scenarios."""

from dataclasses import asdict

from ratescape import catalogue
from ratescape.base.grid import Area, column_letters
from ratescape.jobs.inputs import Inputs
from ratescape.jobs.run import Run
from ratescape.jobs.saving import workbook_sheets
from ratescape.jobs.scenarios import Plan
from ratescape.scenarios import ScenarioSet
from ratescape.sheets.model import Formula, Sheet
from ratescape.sheets.setup import example_curve
from workbook_templates.annuity_values import YEARS, Assumptions, project

NAME = "Annuity"
SETTINGS = catalogue.DEFAULTS.with_values(
    "", scenarios=100, subset=20, years=YEARS, bad_tail="low", maturities="1Y, 2Y, 5Y, 10Y, 20Y, 30Y"
)

_ASSUMPTIONS = {
    "premium": ("Single premium", "whole"),
    "guarantee": ("Guaranteed credited rate", "percent"),
    "margin": ("Margin kept from the earned rate", "percent"),
    "asset_spread": ("Spread over the 5-year rate", "percent"),
    "base_lapse": ("Base lapse rate", "percent"),
    "sensitivity": ("Extra lapses per point of shortfall", "number"),
    "most_lapse": ("Highest lapse rate", "percent"),
    "charge": ("Surrender charge at issue", "percent"),
    "charge_years": ("Years until it runs off", "whole"),
    "expense": ("Expenses, as a share of the fund", "percent"),
    "maturing": ("Share of assets maturing each year", "percent"),
    "duration": ("Duration of assets sold", "number"),
}


def _rate(year: str, maturity: int) -> str:
    lookup = f"INDEX(RS_Rates,MATCH({year},RS_Years,0),MATCH({maturity},RS_Maturities,0))"
    return f'IF(RS_Feed_Kind="spot",{lookup},NA())'


# Heading, style, formula, and the first year's formula where it differs. {x} is this year's x,
# {last_x} last year's, and {X} an assumption.
_COLUMNS = {
    "short": ("1-year rate at the start", "percent", _rate("{year}-1", 1), ""),
    "new_money": ("New-money rate at the end", "percent", _rate("{year}", 5) + "+{ASSET_SPREAD}", ""),
    "fund": ("Fund at the start", "whole", "{last_fund}*(1+{last_credited})-{last_paid}", "{PREMIUM}"),
    "earned": (
        "Earned rate, after reinvesting",
        "percent",
        "{last_earned}+MIN(1,MAX(0,({MATURING}-{last_lapse})/MAX(1-{last_lapse},0.000000001)))*({last_new_money}-{last_earned})",
        _rate("0", 5) + "+{ASSET_SPREAD}",
    ),
    "credited": ("Credited rate", "percent", "MAX({GUARANTEE},{earned}-{MARGIN})", ""),
    "charge": ("Surrender charge", "percent", "{CHARGE}*MAX(0,1-{year}/{CHARGE_YEARS})", ""),
    "lapse": (
        "Lapse rate",
        "percent",
        f"IF({{year}}={YEARS},1,MIN({{MOST_LAPSE}},{{BASE_LAPSE}}+{{SENSITIVITY}}*MAX(0,{{new_money}}-{{MARGIN}}-{{credited}}-{{charge}}/4)))",
        "",
    ),
    "paid": ("Fund surrendered", "whole", "{fund}*(1+{credited})*{lapse}", ""),
    "sale_loss": (
        "Loss on assets sold",
        "whole",
        "MAX(0,{paid}-{fund}*{MATURING})*(1-((1+{earned})/(1+{new_money}))^{DURATION})",
        "",
    ),
    "profit": ("Profit", "whole", "{fund}*({earned}-{credited}-{EXPENSE})+{paid}*{charge}-{sale_loss}", ""),
    "discount": ("Discount factor", "decimal", "{last_discount}/(1+{short})", "1/(1+{short})"),
    "surplus": ("Present value so far", "whole", "{last_surplus}+{profit}*{discount}", "{profit}*{discount}"),
}


def model_sheet(shown: ScenarioSet) -> Sheet:
    """`shown` is the scenario that the feed is on, whose results the formulas store."""
    sheet = Sheet(NAME, (34, 13), landscape=True)
    sheet.add([["Deferred annuity"]], look="title")
    sheet.say(
        "An example, not a pricing basis. It reads the 1-year and 5-year spot rates from RS Feed. "
        "Policyholders lapse faster when a competitor's rate beats the credited rate by more than a "
        "quarter of the surrender charge. Maturing assets pay surrenders first and the rest is reinvested; "
        f"a shortfall is met by sales. All surrender in year {YEARS}.",
        width=190,
    )
    sheet.add([["Assumptions"]], look="heading", gap=1)
    top, terms = sheet.next_row, Assumptions()
    places = {}
    for name, value in asdict(terms).items():
        label, style = _ASSUMPTIONS[name]
        places[name.upper()] = sheet.put(sheet.add([[label]]).top, 1, [[value]], [style], "input").address()
    sheet.add([["Projection"]], look="heading", gap=1)
    sheet.header(["Year", *(heading for heading, *_ in _COLUMNS.values())])
    first = sheet.next_row
    values = {
        name: column[0].tolist() for name, column in project(shown.rate(1), shown.rate(5), terms).items()
    }
    rows = []
    for year in range(YEARS):
        for column, name in enumerate(["year", *_COLUMNS]):
            places[name], places[f"last_{name}"] = (
                f"{column_letters(column)}{first + year + row}" for row in (1, 0)
            )
        formulas = {
            name: (formula if year else at_first or formula)
            for name, (_, _, formula, at_first) in _COLUMNS.items()
        }
        rows.append(
            [
                Formula("=" + formula.format(**places), values[name][year])
                for name, formula in formulas.items()
            ]
        )
    sheet.put(first, 0, [[year + 1] for year in range(YEARS)], look="left")
    sheet.put(first, 1, rows, [style for _, style, *_ in _COLUMNS.values()])
    sheet.put(top - 1, 3, [["Outputs (named RS_Outputs, for Run model)"]], look="heading")
    sheet.put(top, 3, [["Present value of surplus"], ["Profit in the worst year"]])
    lowest = Formula(
        f"=MIN({Area(first, 1 + list(_COLUMNS).index('profit'), YEARS).address()})", min(values["profit"])
    )
    sheet.put(
        top,
        6,
        [[Formula(f"={places['surplus']}", values["surplus"][-1])], [lowest]],
        ["whole"],
        "result",
        "RS_Outputs",
    )
    return sheet


def sheets() -> list[Sheet]:
    settings = SETTINGS.for_show()
    inputs = Inputs(example_curve(), settings)
    scenarios = Plan(inputs).generate()
    return [model_sheet(scenarios.take([0])), *workbook_sheets(Run.of(scenarios, settings))]

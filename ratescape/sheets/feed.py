"""RS Feed, which a cash-flow model links to, and RS Workings behind it. Both use native formulas only."""

from dataclasses import dataclass

import numpy as np

from ratescape.base import cells, maturities
from ratescape.base.grid import Area, Book, column_letters
from ratescape.curves import par, spot
from ratescape.generators.finishing import too_few_note
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import series_names, straight_par, watch
from ratescape.sheets.model import NOT_AVAILABLE, Formula, Sheet
from ratescape.sheets.reading import value_of
from ratescape.sheets.workings import NAME as WORKINGS
from ratescape.sheets.workings import TOP, cell, force_formula, headed, lookup, stored, workings_sheet

NAME = "RS Feed"
SETS = ("full", "subset")
KINDS = ("spot", "par", "forward", "discount")

SERIES = series_names.PREFIX

_FIRST_ROW = f"'{WORKINGS}'!$B$6"


@dataclass(frozen=True)
class Choice:
    position: int = 1
    set: str = "full"
    kind: str = "spot"

    @classmethod
    def read(cls, book: Book) -> "Choice":
        """What the user has chosen, to be kept when the sheet is written again."""
        position = cells.whole_number(value_of(book, "RS_Scenario"))
        which, kind = (cells.text(value_of(book, name)).lower() for name in ("RS_Feed_Set", "RS_Feed_Kind"))
        return cls(position or 1, which if which in SETS else "full", kind if kind in KINDS else "")


def feed_sheets(
    full: ScenarioSet | None, subset: ScenarioSet | None, choice: Choice | None = None
) -> list[Sheet]:
    """`full` and `subset` are those that are on the sheets; at least one is."""
    sets = {name: each for name, each in zip(SETS, (full, subset)) if each is not None}
    choice = choice or Choice(kind="")
    which = choice.set if choice.set in sets else next(iter(sets))
    chosen = sets[which]
    position = choice.position if 1 <= choice.position <= len(chosen) else 1
    kind = choice.kind or chosen.basis
    shown = chosen.take([position - 1])
    workings, weights, accruals = workings_sheet(shown, [len(sets.get(name, ())) for name in SETS], position)
    if shown.interpolation == "linear_par" and shown.basis == "spot":
        straight_par.add_solutions(workings, shown.maturities, shown.rates[0])

    sheet = Sheet(NAME, (24, 10), landscape=True, freeze=(TOP, 1))
    sheet.add([["Ratescape feed"]], look="title")
    watch.show(sheet, 2)
    sheet.say(
        "Click Link, or point your model at RS_Rates, whose rows are RS_Years and columns RS_Maturities. It "
        "needs no add-in."
    )
    _add_controls(sheet, chosen, Choice(position, which, kind))
    workings.add([["Choices in the feed's drop-downs"]], look="heading", gap=1)
    for name, title, choices in (("RS_Feed_Set", "feed_set", SETS), ("RS_Feed_Kind", "feed_kind", KINDS)):
        sheet.dropdowns.append((sheet.names[name], workings.add_choices(title, choices)))
    sheet.put(8, 0, [[_status(shown, kind)]], look="warning")
    sheet.header(["Year", *maturities.labels(shown.maturities)], TOP - 2)
    sheet.put(TOP - 1, 0, [["Maturity in years"]], look="note")
    sheet.put(TOP - 1, 1, [shown.maturities.tolist()], look="note", name="RS_Maturities")
    annual = shown.year_ends() is shown
    sheet.put(TOP, 0, shown.times[:, None].tolist(), ["general" if annual else "year"], "left", "RS_Years")
    values = _values(shown, kind)
    formulas = [
        [Formula(_rate(shown, row, column, weights, accruals), value) for column, value in enumerate(rates)]
        for row, rates in enumerate(values)
    ]
    sheet.put(TOP, 1, formulas, ["rate"], name="RS_Rates")
    _add_path(sheet, shown, shown.maturities.size + 2)
    if shown.series:
        _add_series(sheet, shown, shown.maturities.size + 5)
    return [sheet, workings]


def _add_controls(sheet: Sheet, chosen: ScenarioSet, choice: Choice) -> None:
    at = choice.position - 1
    count = f"=IF(RS_Feed_Set=\"full\",'{WORKINGS}'!$B$4,IF(RS_Feed_Set=\"subset\",'{WORKINGS}'!$B$5,0))"
    number = Formula(f"={lookup(_FIRST_ROW, 1)}", int(chosen.numbers[at]))
    label: Formula | str = ""
    if chosen.labels:
        column = list(chosen.take([at]).columns()).index("label") + 1
        label = Formula(f'={lookup(_FIRST_ROW, column)}&""', chosen.labels[at])
    kinds = (
        "spot (annual effective), par (bond-equivalent), forward (annual, from the maturity before) or "
        "discount"
    )
    lines = [
        ("Scenario", "RS_Scenario", choice.position, "Its place in the chosen set: 1, 2, 3 ..."),
        ("Set", "RS_Feed_Set", choice.set, "full or subset"),
        ("Rates", "RS_Feed_Kind", choice.kind, kinds),
        ("Scenarios in the set", "RS_Feed_Count", Formula(count, len(chosen)), ""),
        ("This one's number", "RS_Feed_Number", number, label),
    ]
    for row, (title, name, value, remark) in enumerate(lines, 3):
        sheet.put(row, 0, [[title]])
        sheet.put(row, 1, [[value]], look="right" if isinstance(value, Formula) else "input", name=name)
        sheet.put(row, 2, [[f" {remark}" if isinstance(remark, str) else remark]], look="note")


def _add_path(sheet: Sheet, shown: ScenarioSet, left: int) -> None:
    """Rolling over at each step's own rate. A set with no year 0 begins on its first curve."""
    sheet.header(["Path discount", "Path zero rate"], TOP - 2, left, text_columns=())
    years, times = shown.maturities, shown.times.tolist()
    logs, letter = shown.path_logs()[0], column_letters(left)
    factors, zeros = [], []
    for step, time in enumerate(times):
        here = f"{letter}{TOP + step + 1}"
        rolled = f"{letter}{TOP + step}*" if step else ""
        span = time - times[step - 1] if step else time
        force = force_formula(
            years, max(step - 1, 0), span if step else times[1] - time, shown.step_rates is not None
        )
        factor = f"={rolled}EXP(-({force})*{span!r})"
        factors.append(Formula(factor, float(np.exp(logs[step]))))
        if time:
            zeros.append(Formula(f"={here}^(-1/{time!r})-1", float(np.expm1(-logs[step] / time))))
        else:  # its limit, which is the rate for the first step
            first = float(np.expm1(-logs[1] / times[1]))
            zeros.append(Formula(f"={column_letters(left + 1)}{TOP + 2}", first))
    if shown.basis == "par":
        factors = zeros = [NOT_AVAILABLE] * len(times)
    sheet.put(TOP, left, [[each] for each in factors], ["factor"], name="RS_Path_Discount")
    sheet.put(TOP, left + 1, [[each] for each in zeros], ["rate"], name="RS_Path_Zero")


def _add_series(sheet: Sheet, shown: ScenarioSet, left: int) -> None:
    sheet.names[series_names.HEADINGS] = sheet.header(list(shown.series), TOP - 2, left, text_columns=())
    sheet.names[series_names.YEARS] = sheet.names["RS_Years"]
    for column, (name, defined) in enumerate(series_names.defined_names(shown.series).items(), left):
        rows = [
            [Formula("=" + headed(cell(step, 1), name), value)]
            for step, value in enumerate(shown.series[name][0].tolist())
        ]
        sheet.put(TOP, column, rows, ["decimal"], name=defined)


def _status(shown: ScenarioSet, kind: str) -> Formula:
    basis, too_few = shown.basis, " ".join(too_few_note(shown, "These are converted"))
    only_par = (
        "These scenarios are par yields. Choose par, or set output to spot on RS Setup and make them again."
    )
    problem = f'IF(RS_Feed_Kind="par","","{only_par}")' if basis == "par" else '""'
    if basis == "spot" and too_few:
        problem = f'IF(RS_Feed_Kind="par","{too_few}","")'
    out_of_range = "Scenario must be a whole number from 1 to the number in the set."
    text = f'=IF(ISERROR({_FIRST_ROW}),"{out_of_range}",{problem})'
    return Formula(text, only_par if basis == "par" != kind else too_few if kind == "par" != basis else "")


def _values(shown: ScenarioSet, kind: str) -> list[list[float | str]]:
    rates = shown.rates[0]
    if kind == shown.basis:
        return rates.tolist()
    if shown.basis == "par":
        return [["#N/A"] * rates.shape[1]] * len(rates)
    if kind == "par":
        return par.spot_to_par(shown.maturities, rates, 2, shown.interpolation).tolist()
    convert = {"forward": spot.forwards, "discount": spot.discount_factors}[kind]
    return convert(shown.maturities, rates).tolist()


def _rate(shown: ScenarioSet, row: int, column: int, weights: Area, accruals: Area) -> str:
    years = shown.maturities.tolist()
    rate = stored(row, column)
    if shown.basis == "par":
        return f'=IF(RS_Feed_Kind="par",{rate},NA())'
    logs = Area(TOP + row, 3 + len(years), 1, len(years))
    log, before = (
        f"'{WORKINGS}'!{column_letters(logs.left + column - back)}{logs.top + 1}" for back in (0, 1)
    )
    forward = f"EXP(({before}-{log})/{years[column] - years[column - 1]!r})-1" if column else rate
    coupons = accruals._replace(top=accruals.top + column, height=1).address(WORKINGS)
    at_coupon_dates = f"EXP(MMULT({logs.address(WORKINGS)},{weights.address(WORKINGS)}))"
    par_yield = f"(1-EXP({log}))/SUMPRODUCT({at_coupon_dates},{coupons})"
    if par.is_zero_coupon(years[column], 2):
        par_yield = f"2*(SQRT(1+{rate})-1)"
    if shown.interpolation == "linear_par":
        par_yield = f"2*{straight_par.coupon(shown.maturities, row, column)}"
    formula = "NA()"
    for kind, value in reversed(list(zip(KINDS, (rate, par_yield, forward, f"EXP({log})")))):
        formula = f'IF(RS_Feed_Kind="{kind}",{value},{formula})'
    return f"={formula}"

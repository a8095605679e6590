"""A monthly deferred annuity that projects one policy at a time, with a table of invented policies. It has
nothing of Ratescape's in it, so it shows how a block is run on a model as it comes."""

from typing import Any

from ratescape.base.grid import Area
from ratescape.sheets.model import Formula, Sheet
from workbook_templates import block_values as values
from workbook_templates.block_values import Policy

NAME = "Annuity"
_TOP = 15
"""The row of month 0, as Excel counts."""
_ASSUMPTIONS = (
    ("Spread kept", values.SPREAD, "percent"),
    ("Monthly catch-up", values.SPEED, "percent"),
    ("Base lapses", values.BASE_LAPSE, "percent"),
    ("Lapse sensitivity", values.SENSITIVITY, "general"),
    ("Most lapses", values.MOST_LAPSE, "percent"),
    ("First charge", values.CHARGE, "percent"),
    ("Years of charges", values.CHARGE_YEARS, "general"),
    ("Yearly expense", values.EXPENSE, "whole"),
)
_FIELDS = (
    ("Product", "general"),
    ("Age", "general"),
    ("Term", "general"),
    ("Fund", "whole"),
    ("Guarantee", "percent"),
    ("Credited", "percent"),
)
_COLUMNS = (
    ("Discount factor", "factor", "=1", "=C{last}/(1+B{row})^(1/12)"),
    ("Credited", "rate", "=B10", "=IF(A{row}>12*$B$7,0,MAX($B$9,D{last}+$E$5*(B{row}-$E$4-D{last})))"),
    ("Lapses", "rate", "=0", "=IF(A{row}>12*$B$7,0,MIN($E$8,$E$6+$E$7*MAX(0,B{row}-$E$4-D{row}))/12)"),
    ("Deaths", "rate", "=0", "=VLOOKUP($B$6+INT((A{row}-1)/12),Mortality,2,FALSE)/12"),
    ("Surrender charge", "percent", "=E9", "=$E$9*MAX(0,1-INT(A{row}/12)/$E$10)"),
    ("In force", "decimal", "=1", "=IF(A{row}>=12*$B$7,0,H{last}*(1-F{row}-E{row}))"),
    ("Fund per policy", "whole", "=B8", "=IF(A{row}>12*$B$7,0,I{last}*(1+D{row}/12))"),
    (
        "Paid out",
        "whole",
        "=0",
        "=IF(A{row}>12*$B$7,0,I{row}*(H{last}-H{row}-H{last}*E{row}*G{row})+H{last}*$E$11/12)",
    ),
    ("Assets", "whole", "=B8", "=K{last}*(1+B{row})^(1/12)-J{row}"),
    ("Deficiency, discounted", "whole", "", "=(H{row}*I{row}*(1-G{row})-K{row})*C{row}"),
)
"""From column C: the heading, the style, the formula for month 0, and that for the others."""


def _add_inputs(sheet: Sheet, policy: Policy) -> None:
    sheet.put(3, 0, [["Policy"]])
    sheet.put(3, 1, [[policy.number]], look="input", name="Policy")
    for column, ((label, style), value) in enumerate(zip(_FIELDS, policy[1:]), 2):
        sheet.put(2 + column, 0, [[label]])
        sheet.put(2 + column, 1, [[Formula(f"=INDEX(Policies,Policy,{column})", value)]], [style], "right")
    sheet.names["Plan"] = Area(4, 1)
    for row, (label, value, style) in enumerate(_ASSUMPTIONS, 3):
        sheet.put(row, 3, [[label]])
        sheet.put(row, 4, [[value]], [style], "input")


def _model(policy: Policy, months: int) -> Sheet:
    sheet, table, end = (
        Sheet(NAME, (11, 11, 11, 17, 11), landscape=True),
        values.projection(policy, months),
        _TOP + months,
    )
    sheet.add([["A deferred annuity, one policy at a time"]], look="title")
    sheet.say(
        "An example, not a valuation basis. The policies are invented. Type another policy's number in B4."
    )
    _add_inputs(sheet, policy)
    results = (
        ("Starting assets", "Starting_assets", f"=K{_TOP}", policy.fund),
        ("Reserve", "Reserve", "=Starting_assets+MAX(Deficiencies)", policy.fund + table[:, -1].max()),
        (
            "Value of payments",
            "Payments",
            f"=SUMPRODUCT(J{_TOP}:J{end},C{_TOP}:C{end})",
            table[:, -3] @ table[:, 0],
        ),
    )
    for row, (label, name, formula, value) in enumerate(results, 3):
        sheet.put(row, 6, [[label]])
        sheet.put(row, 8, [[Formula(formula, float(value))]], ["whole"], "result", name)
    sheet.header(
        ["Month", "Earned rate, a year", *(column[0] for column in _COLUMNS)], _TOP - 2, text_columns=()
    )
    rows: list[list[Any]] = []
    for month, held in enumerate(table.tolist()):
        texts = (later if month or not first else first for _, _, first, later in _COLUMNS)
        formulas = (text.format(row=_TOP + month, last=_TOP + month - 1) for text in texts)
        rows.append([month, values.EARNED if month else None, *map(Formula, formulas, held)])
    sheet.put(_TOP - 1, 0, rows, ["general", "rate", *(column[1] for column in _COLUMNS)])
    sheet.names |= {"Earned": Area(_TOP, 1, months), "Deficiencies": Area(_TOP - 1, 11, months + 1)}
    return sheet


def sheets(count: int = 1000, years: int = 30) -> list[Sheet]:
    invented = values.invented(count, years)
    policies, mortality = Sheet("Policies", (11,), freeze=(1, 0)), Sheet("Mortality", (11,))
    policies.header(["Policy", *(label for label, _ in _FIELDS)], text_columns=(1,))
    policies.add(list(map(list, invented)), ["general", *(style for _, style in _FIELDS)], name="Policies")
    mortality.header(["Age", "Deaths a year"], text_columns=())
    mortality.add(
        list(zip(values.AGES.tolist(), values.MORTALITY.tolist())), ["general", "factor"], name="Mortality"
    )
    return [_model(invented[0], 12 * years), policies, mortality]

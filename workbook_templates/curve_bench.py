"""A sheet that shows cell functions at work on one curve. Both workbenches are built with it."""

from collections.abc import Mapping
from typing import Any

from ratescape.base import maturities
from ratescape.base.grid import Area
from ratescape.sheets.model import Formula, Sheet
from ratescape.sheets.setup import example_curve
from udfs import FUNCTIONS

RESULTS = 2
"""The column where inputs and results begin."""


def _typed(argument: Area | str | float) -> str:
    if isinstance(argument, Area):
        return argument.address()
    return f'"{argument}"' if isinstance(argument, str) else f"{argument:g}"


class CurveBench:
    def __init__(self, title: str, introduction: str, names: Mapping[str, str]) -> None:
        """`names` says what the formulas call each cell function."""
        self._names = names
        self.sheet = Sheet("Curves", (36, 66, 11), landscape=True)
        self.values: dict[Area, list[list[Any]]] = {}
        self.sheet.add([[title]], look="title")
        self.sheet.say(introduction, width=200)

        curve = example_curve()
        self.heading(f"The {curve.source} curve of {curve.date}")
        self.terms = self.given("Maturity", maturities.labels(curve.maturities))
        self.par = self.given("Par yield", curve.quotes.tolist(), "rate")
        self.heading("Conversions")
        self.spot = self.call("Spot rates", "rate", "RS_YTM_TO_SPOT", self.terms, self.par)

    def heading(self, text: str) -> None:
        self.sheet.add([[text]], look="heading", gap=1)

    def given(self, label: str, row: list[Any], style: str = "general") -> Area:
        area = self.sheet.put(self.sheet.add([[label]]).top, RESULTS, [row], [style], "input")
        self.values[area] = [row]
        return area

    def call(self, label: str, style: str, name: str, *arguments: Any) -> Area:
        """Show a formula as text, and beside it the formula itself with the result that it will give."""
        text = f"={self._names[name]}({','.join(map(_typed, arguments))})"
        result = FUNCTIONS[name](*(self.values.get(each, each) for each in arguments))
        stored = [[str(cell).upper() if isinstance(cell, bool) else cell for cell in row] for row in result]
        top = self.sheet.add([[label]]).top
        self.sheet.put(top, 1, [[text.replace("$", "")]], look="note")
        blanks: list[list[Any]] = [[None] * len(row) for row in result]
        blanks[0][0] = Formula(text, stored)
        area = self.sheet.put(
            top, RESULTS, blanks, [style.replace("text", "general")], "left" if style == "text" else "right"
        )
        self.values[area] = result
        return area

    def add_conversions(self) -> None:
        terms, spot = self.terms, self.spot
        self.call("Par yields again", "rate", "RS_SPOT_TO_YTM", terms, spot)
        forwards = self.call("Forward rates", "rate", "RS_FORWARDS", terms, spot)
        self.call("Spot rates again", "rate", "RS_FORWARDS_TO_SPOT", terms, forwards)
        self.call("Discount factors", "factor", "RS_DISCOUNT_FACTORS", terms, spot)
        self.call("Continuously compounded", "rate", "RS_CONVERT_RATE", spot, "annual", "continuous")
        self.call("The 5-year rate, 10 years forward", "rate", "RS_FORWARD_RATE", terms, spot, 10.0, 15.0)

    def add_checks(self) -> Area:
        """Returns the cell of the shape code."""
        terms, spot = self.terms, self.spot
        self.heading("Checks and shape")
        self.call("No forward is negative", "general", "RS_FORWARD_CHECK", terms, spot)
        self.call("Inverted", "general", "RS_IS_INVERTED", terms, spot)
        code = self.call("Shape code", "id", "RS_SHAPE_CODE", terms, spot)
        self.call("Shape name", "text", "RS_SHAPE_NAME", terms, spot)
        return code

    def add_cash_flows(self) -> None:
        self.heading("Cash flows")
        times = self.given("Time", [1.5, 4.0, 8.0, 12.0, 25.0])
        flows = self.given("Cash flow", [100.0, 250.0, 400.0, 150.0, 900.0], "number")
        self.call("Spot rates at those times", "rate", "RS_INTERPOLATE", self.terms, self.spot, times)
        self.call("Present value", "number", "RS_PV", self.terms, self.spot, times, flows)
        self.call("CTE 70 of those five amounts", "number", "RS_CTE", flows, 0.7)

    def add_linear_par(self) -> None:
        self.heading("The Academy's and the NAIC's conventions")
        arguments = (self.terms, self.par, 2.0, "stop", "linear_par")
        self.call("Spot rates from straight par yields", "rate", "RS_YTM_TO_SPOT", *arguments)

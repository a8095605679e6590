"""The formulas of a linked row, column or grid. Each value is worked out on the link's own sheet, and the
model's cell looks it up by its time and maturity, so that it stays right if the model's rows are sorted."""

import re
from collections.abc import Sequence
from typing import Any

from ratescape.base.our_sheets import link_sheet
from ratescape.curves.compounding import FREQUENCIES
from ratescape.model.book.tree import sheet_prefix
from ratescape.model.link import formulas
from ratescape.model.link.link_sheet import Column, Place, Table
from ratescape.model.link.meaning import FACTORS, Meaning, Point
from ratescape.sheets.model import Formula

_TINY = "0.000001"  # years; stands for a time or a maturity of 0, at which a rate is its limit
_REFERENCE = re.compile(r"('(?:[^']|'')+'!)?(\$?\b[A-Z]{1,3}\$?\d+\b)")
_YEAR, _MATURITY = Column("Year", "general"), Column("Maturity, in years", "general")


def _positive(cell: str, point: Point) -> str:
    return cell if point.years else f"MAX({cell},{_TINY})"


def _bends(time: str) -> str:
    """A row: the change in the force of interest at each maturity, on the curve at that time."""
    bases, slopes = (
        f"INDEX(RS_Lookup_{name},MATCH({time},RS_Lookup_Years),0)" for name in ("Bases", "Slopes")
    )
    return f"MMULT(LN(1+{bases}+{time}*{slopes}),RS_Lookup_Bends)"


def _past(term: str) -> str:
    return f"({term}>RS_Lookup_Knots)*({term}-RS_Lookup_Knots)"


def _along_curve(time: str, term: str) -> str:
    """Minus the logarithm of the price, on the curve at that time, of 1 paid after that term."""
    return f"SUMPRODUCT({_bends(time)},{_past(term)})"


def _annuity(time: str, term: str, coupons: float) -> str:
    """The price of coupons of 1 a year. Their dates count back from maturity, and a short first period earns
    its share."""
    period, dates = f"1/{coupons:g}", f"({term}-RS_Lookup_Count/{coupons:g})"
    accruals = f"({dates}>0)*({period}+({dates}<{period})*({dates}-{period}))"
    return f"SUMPRODUCT({accruals},EXP(-MMULT({_past(dates)}*{_bends(time)},RS_Lookup_Ones)))"


class _Line(dict[Column, Any]):
    """One line of the table, from left to right."""

    def __init__(self, place: Place, number: int, models_sheet: str) -> None:
        super().__init__()
        self._place, self._number, self._prefix = place, number, sheet_prefix(models_sheet)

    def add(self, column: Column, formula: str | None) -> str:
        """Returns the new cell's address."""
        self[column] = formula and Formula(f"={formula}")
        return self._place.cell(self._number, len(self) - 1)

    def add_label(self, column: Column, point: Point) -> str:
        """Adds a time or a maturity, which follows the model's own label where that is a number."""
        address = self.add(
            column, _REFERENCE.sub(lambda found: (found[1] or self._prefix) + found[2], point.formula)
        )
        if not _REFERENCE.search(point.formula):
            self[column] = point.years
        return address


def _rate_along_path(line: _Line, meaning: Meaning, at: int, year: str) -> str:
    periods, growth = FREQUENCIES[meaning.compounding], Column("Log of the path's growth", "factor")
    if meaning.layout == "zero":
        year = _positive(year, meaning.times[at])
        return formulas.compounded(f"{line.add(growth, formulas.along_path(year))}/{year}", periods)
    start = line.add_label(Column("From year", "general"), meaning.starts[at])
    grown = line.add(growth, f"{formulas.along_path(year)}-{formulas.along_path(start)}")
    return formulas.compounded(f"{grown}/({year}-{start})", periods)


def _rate_on_curve(line: _Line, meaning: Meaning, at: int, year: str) -> str:
    periods, point = FREQUENCIES[meaning.compounding], meaning.terms[at]
    term = _positive(line.add_label(_MATURITY, point), point)
    growth = Column("Log of a zero-coupon bond's growth", "factor")
    if meaning.kind == "forward":
        before = meaning.terms[at - 1] if at else Point.fixed(0)
        start = line.add_label(Column("From maturity", "general"), before)
        grown = line.add(growth, f"SUMPRODUCT({_bends(year)},{_past(term)}-{_past(start)})")
        return formulas.compounded(f"{grown}/({term}-{start})", periods)
    grown = line.add(growth, _along_curve(year, term))
    if meaning.kind == "par":
        has_coupons = point.years * periods > 1 + 1e-9
        price = _annuity(year, term, periods) if has_coupons else None
        annuity = line.add(Column("Price of coupons of 1 a year", "factor"), price)
        if has_coupons:
            return f"(1-EXP(-{grown}))/{annuity}"
    return formulas.compounded(f"{grown}/{term}", periods)


def _fill(line: _Line, meaning: Meaning, time_at: int, term_at: int, link: int) -> None:
    year = line.add_label(_YEAR, meaning.times[time_at])
    if meaning.layout in FACTORS:
        sign = "-" if meaning.layout == "factors" else ""
        line.add(Column("Factor, with any margin", "factor"), f"EXP({sign}{formulas.growth(year, link)})")
        return
    if meaning.terms:
        rate = _rate_on_curve(line, meaning, term_at, year)
    else:
        rate = _rate_along_path(line, meaning, time_at, year)
    rate = line.add(Column("The scenario's rate", "rate"), rate)
    rate = formulas.floored(f"{rate}+{formulas.margin_name(link)}", link)
    if meaning.period:
        rate = f"(1+{rate})^{meaning.period!r}-1"
    column = Column("In the model's units, with any margin and floor", "factor")
    line.add(column, f"100*({rate})" if meaning.is_percent else rate)


def _lookup(table: Table, line: int, labels: Sequence[tuple[Sequence[Point], int]]) -> str:
    """`labels` are the times and then any maturities, each with the place of the cell's own."""
    last, value = len(table.lines) - 1, len(table.columns) - 1
    keys = [(points[at].formula, column) for column, (points, at) in enumerate(labels) if points[1:]]
    if not any(_REFERENCE.search(key) for key, _ in keys):
        return table.place.address(line, line, value)
    matches = [f"MATCH({key},{table.place.address(0, last, column)},0)" for key, column in keys]
    return f"INDEX({table.place.address(0, last, value)},{'+'.join(matches)}{'-1' if keys[1:] else ''})"


def formulas_of(meaning: Meaning, link: int, models_sheet: str) -> tuple[list[str], Table]:
    """Returns each cell's formula, row by row and without its equals sign, and the table that they read."""
    place, width = Place(link_sheet(link)), len(meaning.terms) or 1
    lines = [_Line(place, number, models_sheet) for number in range(len(meaning.times) * width)]
    for number, line in enumerate(lines):
        _fill(line, meaning, *divmod(number, width), link)
    table = Table(
        "A line for each linked cell", place, list(lines[0]), [list(line.values()) for line in lines]
    )
    rows = [
        [
            _lookup(table, time * width + term, [(meaning.times, time), (meaning.terms, term)])
            for term in range(width)
        ]
        for time in range(len(meaning.times))
    ]
    return [formula for row in (rows if meaning.times_run_down else zip(*rows)) for formula in row], table

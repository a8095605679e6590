"""The workings of a flat rate's link: the path's rates and factors at the dates that the model uses.

A formula is written before the tables are complete, so it holds a mark for each address. `laid_out` then
places the tables, and `with_addresses` fills the addresses in.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ratescape.base.our_sheets import link_sheet
from ratescape.model.link import formulas
from ratescape.model.link.dating.convention import Convention
from ratescape.model.link.link_sheet import Column, Place, Table
from ratescape.sheets.model import Formula

_MARK = re.compile("\0(\\d+)\0")
_DIGITS = 9
"""Times that agree to so many decimals are one."""
RATE = "\1"
"""Stands for a period's rate, in a formula for that period's growth."""

_SPAN_COLUMNS = (
    Column("From year", "general"),
    Column("To year", "general"),
    Column("Discount factor at the start", "factor"),
    Column("Discount factor at the end", "factor"),
    Column("Rate, as the model quotes it", "factor"),
)
_PATH_COLUMNS = (Column("Year", "general"), Column("Discount factor", "factor"))
_GROWTH_COLUMNS = (
    Column("The path's rate for the period", "factor"),
    Column("Growth, by the model's formula", "factor"),
    Column("Factor, by the model's formula", "factor"),
)
_SUM_COLUMN = Column("Sum of the factors so far", "factor")


class Grid(NamedTuple):
    """Evenly spaced dates, in the rate's periods."""

    origin: float
    step: float
    growth: str
    """The model's own formula for one step's growth, or "" if that is just what the path earns."""
    is_down: bool


@dataclass
class _Extent:
    """The dates of a grid that are wanted, counted in steps from its origin."""

    grid: Grid
    first: int
    last: int
    has_sums: bool = False
    place: Place = field(init=False)
    """Known once the tables are laid out."""

    @property
    def columns(self) -> list[Column]:
        columns = [*_PATH_COLUMNS, *(_GROWTH_COLUMNS if self.grid.growth else ())]
        return [*columns, _SUM_COLUMN] if self.has_sums else columns


@dataclass
class PathTables:
    link: int
    period: float
    """The years for which the rate is quoted."""
    convention: Convention
    flat_rate: str
    """A formula for the model's own rate, which holds before today."""
    _spans: dict[tuple[float, float], tuple[float, float]] = field(default_factory=dict)
    _span_lines: dict[tuple[float, float], int] = field(default_factory=dict)
    _terms: dict[str, int] = field(default_factory=dict)
    _extents: dict[Grid, _Extent] = field(default_factory=dict)
    _addresses: list[Callable[[], str]] = field(default_factory=list)

    def _mark(self, address: Callable[[], str]) -> str:
        self._addresses.append(address)
        return f"\0{len(self._addresses) - 1}\0"

    def rate(self, start: float, end: float) -> str:
        """Returns a mark for the level rate that earns what the path does between those times."""
        key = round(start, _DIGITS), round(end, _DIGITS)
        self._spans.setdefault(key, (start, end))
        place, column = Place(link_sheet(self.link)), len(_SPAN_COLUMNS) - 1
        return self._mark(lambda: place.address(self._span_lines[key], self._span_lines[key], column))

    def rate_until(self, term: str) -> str:
        """The same from today, for a number of periods that is a formula. Its line follows the others."""
        line, place = self._terms.setdefault(term, len(self._terms)), Place(link_sheet(self.link))
        return self._mark(
            lambda: place.address(len(self._spans) + line, len(self._spans) + line, len(_SPAN_COLUMNS) - 1)
        )

    def factors(self, grid: Grid, first: int, last: int, are_summed: bool = False) -> str:
        """Returns a mark for the factors from `first` to `last` steps after the grid's origin, or for their
        running sums. Only the ratio of two factors of one grid has a meaning."""
        shift = round(grid.origin / grid.step)
        origin = grid.origin - shift * grid.step
        if origin < 10**-_DIGITS - grid.step / 2:  # half a step rounds either way
            shift, origin = shift - 1, origin + grid.step
        first, last = first + shift, last + shift
        key = grid._replace(origin=round(origin, _DIGITS), step=round(grid.step, _DIGITS))
        shared = grid._replace(origin=origin if key.origin else 0.0)
        extent = self._extents.setdefault(key, _Extent(shared, first, last))
        extent.first, extent.last = min(extent.first, first), max(extent.last, last)
        extent.has_sums |= are_summed
        column = len(_PATH_COLUMNS) + (len(_GROWTH_COLUMNS) if grid.growth else 0) - 1 + are_summed
        return self._mark(lambda: extent.place.address(first - extent.first, last - extent.first, column))

    def with_addresses(self, formula: str) -> str:
        return _MARK.sub(lambda found: self._addresses[int(found[1])](), formula)

    def laid_out(self) -> list[Table]:
        place, tables = Place(link_sheet(self.link)), []
        if self._spans or self._terms:
            title = "The level rate that earns what the path does between two dates, with any margin"
            tables.append(Table(title, place, _SPAN_COLUMNS, self._lines_of_spans(place)))
        for extent in self._extents.values():
            if tables:
                last = tables[-1]
                place = place._replace(top=last.place.next_top(len(last.lines), len(last.columns)))
            extent.place = place._replace(is_down=extent.grid.is_down)
            title = "The path's factors, period by period, with any margin"
            tables.append(Table(title, extent.place, extent.columns, self._lines_of_grid(extent)))
        return tables

    def _discount(self, time: float, year: str) -> Formula | float:
        if time > 0:
            return Formula(f"=EXP(-{formulas.growth(year, self.link)})")
        if time == 0:
            return 1.0
        return Formula(f"=EXP(-{self._in_periods(year)}*{self.convention.force_formula(self.flat_rate)})")

    def _in_periods(self, years: str) -> str:
        return years if self.period == 1 else f"{years}*{1 / self.period:.15g}"

    def _rate_between(self, years: tuple[str, str], factors: tuple[str, str]) -> Formula:
        length = self._in_periods(f"({years[1]}-{years[0]})")
        length = length if self.period == 1 else f"({length})"
        return Formula("=" + self.convention.rate_formula(f"LN({factors[0]}/{factors[1]})/{length}"))

    def _lines_of_spans(self, place: Place) -> list[list[Any]]:
        self._span_lines = {key: line for line, key in enumerate(sorted(self._spans))}
        lines, ends_at = [], dict[float, str]()
        for key, line in self._span_lines.items():
            start, end = self._spans[key]
            first_year, last_year, first, last = (place.cell(line, column) for column in range(4))
            known = ends_at.get(key[0])
            at_start = Formula(f"={known}") if known else self._discount(key[0], first_year)
            rate = self._rate_between((first_year, last_year), (first, last))
            lines.append(
                [start * self.period, end * self.period, at_start, self._discount(key[1], last_year), rate]
            )
            ends_at[key[1]] = last
        for term in self._terms:
            first_year, last_year, first, last = (place.cell(len(lines), column) for column in range(4))
            years = term if self.period == 1 else f"{term}/{1 / self.period:.15g}"
            # A rate needs some time to be earned in.
            until = Formula(f"=IF({term}<0,NA(),MAX({years},0.000001))")
            rate = self._rate_between((first_year, last_year), (first, last))
            lines.append([0.0, until, 1.0, self._discount(1, last_year), rate])
        return lines

    def _lines_of_grid(self, extent: _Extent) -> list[list[Any]]:
        grid, cell, lines = extent.grid, extent.place.cell, []
        for line, steps in enumerate(range(extent.first, extent.last + 1)):
            time = grid.origin + steps * grid.step
            cells: list[Any] = [time * self.period, self._discount(time, cell(line, 0))]
            if grid.growth and line:
                years, factors = ((cell(line - 1, column), cell(line, column)) for column in (0, 1))
                cells.append(self._rate_between(years, factors))
                cells.append(Formula("=" + grid.growth.replace(RATE, cell(line, 2))))
                cells.append(Formula(f"={cell(line - 1, 4)}/{cell(line, 3)}"))
            elif grid.growth:
                cells += [None, None, 1.0]
            if extent.has_sums:
                column = len(cells)
                cells.append(Formula(f"={cell(line - 1, column)}+{cell(line, column - 1)}") if line else 0.0)
            lines.append(cells)
        return lines

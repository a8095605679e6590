"""Tells the curves under a row of maturities from the titles, notes and other series around them."""

import datetime as dt
import re
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ratescape.base import cells, dates, limits, maturities
from ratescape.base.errors import RatescapeError, at
from ratescape.base.grid import Grid, Row
from ratescape.base.types import Floats
from ratescape.files import evidence, headings, pointing, rates
from ratescape.files.cures import NotThisTable

_DATE_WORD = re.compile(r"dates?|datum|fecha|observation.date")
_ERRORS = frozenset(cells.EXCEL_ERRORS.values()) - {"#N/A"}  # which means "not quoted"


class CurveTable:
    def __init__(self, grid: Grid, rows: list[Row], top: int) -> None:
        self.grid, self.rows, self.top, self.header = grid, rows, top, rows[top]
        self.notes: list[str] = []
        self.terms = [
            at
            for at, cell in enumerate(self.header)
            if headings.labelled(cell)
            or maturities.is_zero(cell)
            or (cells.is_number(cell) and not dates.is_date(cell))
        ]
        words = [headings.word(cell) for cell in self.header]
        if ("scenario" in words and "year" in words) or {"scen", "time"} <= set(words):
            raise NotThisTable(
                f"{grid.name}: this is a table of scenarios, not of curves. Give it to Import or select."
            )
        if not self.terms or len(self.terms) > 2 * limits.MATURITIES:  # each may have a column of flags
            raise NotThisTable(
                f"{grid.name}: this would make {len(self.terms):,} maturities, and a curve has from 1 to "
                f"{limits.MATURITIES}. Check that this is a table of curves."
            )
        self.others = [at for at in range(max(map(len, rows[top : top + 200]))) if at not in self.terms]
        when = headings.date_column(rows[top + 1 :], self.others)
        self.parts = [] if when is not None else self._date_parts(words)
        if len(self.parts) == 1:
            self.notes.append(
                f"{grid.name}: its curves have only years for dates, so each was taken as of 31 December."
            )
        named = [at for at in self.others if at < len(words) and _DATE_WORD.fullmatch(words[at])]
        self.when = when if when is not None else next(iter(self.parts or named), None)

    def _date_parts(self, words: list[str]) -> list[int]:
        """The columns of the year, the month and perhaps the day: by their headings, or by what they hold."""
        if {"year", "month"} <= set(words):
            return [words.index(part) for part in ("year", "month", "day") if part in words]
        lines = range(self.top + 1, min(self.top + 200, len(self.rows)))
        years = [at for at in self.others if any(_could_be_a_year(self.cell(line, at)) for line in lines)]
        months = [at for at in self.others if any(dates.month_named(self.cell(line, at)) for line in lines)]
        if years and months:
            return [years[0], months[0]]
        return [at for at in years if self._has_a_year_each(lines, at)][:1]

    def _has_a_year_each(self, lines: range, column: int) -> bool:
        """Whether each of several rows of rates has a calendar year of its own there."""
        years = [
            self.cell(line, column)
            for line in lines
            if any(self.has_numbers([line], at) for at in self.terms)
        ]
        return all(map(dates.is_year, years)) and len(set(years)) == len(years) > 1

    def cell(self, line: int, column: int) -> Any:
        row = self.rows[line]
        return row[column] if column < len(row) else None

    def numbers(self, lines: list[int], column: int) -> tuple[Floats, np.ndarray]:
        """An error in a dated row is NaN. It matters only to whoever needs that date: see `errors`."""
        given = [self.cell(line, column) for line in lines]
        if self.when is not None:
            given = [None if cell in _ERRORS else cell for cell in given]
        return rates.numbers(given, lambda row: self.grid.place(lines[row], column))

    def errors(self, lines: list[int], columns: list[int]) -> dict[int, RatescapeError]:
        """Returns the refusal for each row that holds an error such as #DIV/0!, by its place in `lines`."""
        return {
            row: rates.not_a_number(self.grid.place(line, column), self.cell(line, column))
            for row, line in enumerate(lines)
            if not _ERRORS.isdisjoint(self.rows[line])
            for column in reversed(columns)
            if self.cell(line, column) in _ERRORS
        }

    def _date_cell(self, line: int) -> Any:
        if not self.parts:
            return self.cell(line, self.when or 0)
        if len(self.parts) == 1:
            year = self.cell(line, self.parts[0])
            return f"{cells.whole_number(year)}-12" if dates.is_year(year) else year
        year, month, *day = (self.cell(line, column) for column in self.parts)
        above = line
        while cells.is_blank(year) and not cells.is_blank(month) and above > self.top + 1:  # it spans months
            above -= 1
            year = self.cell(above, self.parts[0])
        parts = [cells.whole_number(year), dates.month_named(month) or cells.whole_number(month)]
        parts += map(cells.whole_number, day)
        return year if None in parts else "-".join(map(str, parts))

    @cached_property
    def data_lines(self) -> list[int]:
        """The rows that hold a date or rates. Finding them notes each row that is left out."""
        lines: list[int] = []
        for line, row in enumerate(self.rows[self.top + 1 :], self.top + 1):
            day = self._date_cell(line)
            if not any(cells.is_number(self.cell(line, column)) for column in self.terms):
                own = [headings.labelled(self.cell(line, column)) for column in self.terms]
                first = (headings.labelled(self.header[column]) for column in self.terms)
                if lines and sum(map(bool, own)) > 1 and own != list(first):
                    raise RatescapeError(
                        f"{self.grid.place(line, 0)}: other headings start here. Put each table in a file "
                        "of its own."
                    )
                if self.when is not None and dates.is_date(day):
                    lines.append(line)
            elif self.when is not None and isinstance(day, str) and day.strip() and not re.search(r"\d", day):
                if lines:  # above the first date, such a row describes the series
                    self.notes.append(
                        f"{self.grid.place(line, self.when)}: {cells.shown(day)} is not a date, so that row "
                        "was left out."
                    )
            elif len(row) <= self.terms[-1]:
                raise RatescapeError(
                    f"{self.grid.place(line, len(row))}: the row has {len(row)} cells and the headings have "
                    f"{len(self.header)}, so it is unclear which rates are missing. Leave an empty cell for "
                    "each."
                )
            elif any(map(cells.is_number, row[len(self.header) :])):
                raise headings.too_many_cells(self.grid, line, row, len(self.header))
            else:
                lines.append(line)
        if not lines:
            raise NotThisTable(
                f"{self.grid.name}: there are maturities but no rates with dates. Check the rows under the "
                "headings."
            )
        return lines

    def row_name(self, line: int) -> str:
        """The text beside a row's rates, apart from its date."""
        own = (self.cell(line, at) for at in self.others if at != self.when and at not in self.parts)
        return " ".join(
            cells.text(cell) for cell in own if isinstance(cell, str) and cells.number(cell) is None
        )

    def has_numbers(self, lines: list[int], column: int) -> bool:
        return any(cells.is_number(self.cell(line, column)) for line in lines)

    def unread_note(self, lines: list[int]) -> list[str]:
        """Of the columns of numbers under no maturity."""
        unread = [at for at in self.others if at != self.when and at not in self.parts]
        unread = [at for at in unread if self.has_numbers(lines, at)]
        for column in unread:
            heading = self.cell(self.top, column)
            looks_meant = cells.is_blank(heading) or column < self.terms[-1] or re.search(r"\d", str(heading))
            # In a single curve, a rate among the others under no maturity is a slip, not another series.
            if (
                len(lines) == 1
                and column > self.terms[0]
                and looks_meant
                and not evidence.other_kind(str(heading))
            ):
                with at(self.grid.place(self.top, column)):
                    maturities.parse(heading)
        names = cells.listed(cells.shown(self.cell(self.top, column)) for column in unread)
        return (
            [f"{self.grid.name}: left out, since they name no maturity: the columns {names}."]
            if unread
            else []
        )

    def check_accounted_for(self, lines: list[int], columns: list[int]) -> None:
        """Refuse to leave out most of the numbers, where their headings could be maturities that were not
        understood, or where what is left is one point."""
        spare = [
            at
            for at in self.others
            if at != self.when and at not in self.parts and self.has_numbers(lines, at)
        ]
        spare = [at for at in spare if not evidence.other_kind(cells.text(self.cell(self.top, at)))]
        if len(columns) > 1 or len(lines) > 1:
            spare = [at for at in spare if re.search(r"\d|^$", cells.text(self.cell(self.top, at)))]
        if len(spare) > len(self.terms):
            raise pointing.no_maturities(
                f"{self.grid.place(self.top, spare[0])}: {cells.shown(self.cell(self.top, spare[0]))} names "
                f"no maturity, so {len(spare)} of the {len(spare) + len(self.terms)} series of numbers "
                f"would be left out. If they are not rates, {pointing.POINT}.",
                [len(spare) + len(self.terms)],
            )

    def rate_columns(self, lines: list[int]) -> list[int]:
        """A title or a column of flags may repeat a maturity's name, with no numbers."""
        filled = {column for column in self.terms if self.has_numbers(lines, column)}
        taken = {headings.labelled(self.header[column]) for column in filled} - {None}

        def is_unquoted(heading: Any) -> bool:
            return headings.labelled(heading) not in taken and len(cells.text(heading)) < 25

        return [at for at in self.terms if at in filled or is_unquoted(self.header[at])] or self.terms

    def dates(self, lines: list[int], order: str) -> list[dt.date] | None:
        if self.when is None:
            return None

        def place(row: int) -> str:
            return self.grid.place(lines[row], self.when or 0)

        days = dates.parse_column([self._date_cell(line) for line in lines], order, place)
        if self.parts and any(cells.is_blank(self.cell(line, self.parts[0])) for line in lines):
            rising = [later > earlier for earlier, later in pairwise(days)]
            if len(set(rising)) > 1:
                raise RatescapeError(
                    f"{place(rising.index(not rising[0]) + 1)}: it is unclear which year this month is "
                    "in. Put the year beside every month."
                )
        return days


def _could_be_a_year(cell: Any) -> bool:
    """Wider than `dates.is_year`, since the longest histories of rates start in the 1800s."""
    return 1800 < (cells.whole_number(cell) or 0) < 2300

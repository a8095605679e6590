"""The policies of a block, as values for cells of the model."""

import datetime as dt
import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ratescape.base import cells, limits
from ratescape.base.dates import EXCEL_EPOCH
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Grid
from ratescape.jobs.inputs import is_path
from ratescape.model.block import columns, matching, table
from ratescape.model.block.request import BlockRequest, Pair
from ratescape.model.block.table import PolicyTable
from ratescape.model.book.addresses import places_in
from ratescape.model.book.contents import Contents
from ratescape.model.book.workbook import Workbook
from ratescape.model.calc.plan import Plan, Policies
from ratescape.model.calc.values import listed, value_of
from ratescape.model.link.asking import Asker, Cancelled, Unanswered

_NUMBERS = re.compile(r"(-?\d+)\s*\.\.\s*(-?\d+)")
_NAMING = re.compile(r"(policy|pol|contract|member|point|modelpoint|mp)?(id|no|num|number|ref)|policy|member")


@dataclass(frozen=True)
class PolicyList:
    policies: Policies
    name_of: Callable[[int], str]
    """Names the policy at that place, so that the user can find it."""
    source: str
    inputs: Sequence[Pair] = ()
    notes: list[str] = field(default_factory=list)

    def checksum(self) -> str:
        """Changes with any value that the model is given."""
        digest = hashlib.sha256()
        for value in self.policies.values.values():
            digest.update(repr(listed(value, self.policies.number)).encode())
        return digest.hexdigest()[:16]


def one_cell(contents: Contents, text: str, flag: str) -> Cell:
    place, *others = places_in(contents, text, flag)
    if others or not place.cell or contents.is_ours(place.sheet):
        raise RatescapeError(
            f"{flag} {text}: this is not one cell of your model. Name one, such as {place.first}."
        )
    return place.first


def numbered(book: Workbook, each: Pair) -> PolicyList:
    """For a model in which one cell picks a row of its own table."""
    cell, found = one_cell(book.outline(), each.cells, "--each"), _NUMBERS.fullmatch(each.value)
    if not found or not 0 <= int(found[2]) - int(found[1]) < limits.POLICIES:
        raise RatescapeError(
            f"--each {each}: give the first and the last policy's number, as in {each.cells}=1..200. A "
            f"block has at most {limits.POLICIES:,} policies."
        )
    numbers = np.arange(int(found[1]), int(found[2]) + 1.0)
    return PolicyList(
        Policies({cell: numbers}, numbers.size),
        lambda at: f"policy {numbers[at]:.0f}",
        f"{cell} from {found[1]} to {found[2]}",
    )


def _grids(book: Workbook, request: BlockRequest) -> list[Grid]:
    if not request.table:
        return table.grids_of(request.file, request.sheet)
    sheet, area = places_in(book.outline(), request.table, "The policies")[0]
    below = book.read(sheet, area._replace(top=area.bottom, height=1))[0]
    if (
        sum(not cells.is_blank(cell) for cell in below) == area.width > 1
        and "total" not in cells.text(below[0]).lower()
    ):
        raise RatescapeError(
            f"The policies are {area.place(sheet)}, but the table goes on below that. Click Policies and "
            "select all of it, or leave a blank row under it."
        )
    return [Grid.on_sheet(sheet, book.read(sheet, area), area.top, area.left)]


def _only(tables: Sequence[PolicyTable], request: BlockRequest) -> PolicyTable:
    if tables[1:]:
        sheets = [each.grid.sheet for each in tables]
        example = f'--policies "{request.file} with sheet={sheets[0]}"'
        raise RatescapeError(
            f"The sheets {cells.listed(sheets)} could each hold the policies. Choose one, as in {example}."
        )
    return tables[0]


def suggestions(book: Workbook, request: BlockRequest, survey: Plan) -> tuple[PolicyTable, list[Pair]]:
    """Returns the table whose headings best fit the labels of the model, and the matches. `survey` has the
    formulas behind the outputs."""
    tables = table.tables_in(_grids(book, request), [])
    every = [matching.suggested(survey, each.headings) for each in tables]
    pairs = max(every, key=len)
    return _only([each for each, own in zip(tables, every) if len(own) == len(pairs)], request), pairs


def described(found: PolicyTable, pairs: Sequence[Pair]) -> str:
    matches = ", ".join(f"{pair.value} into {pair.cells}" for pair in pairs)
    words = f"By their labels, these columns go into these cells: {matches}."
    if unused := [each for each in found.headings if each and each not in {pair.value for pair in pairs}]:
        words += f" These columns are not used: {cells.listed(unused, 30)}."
    return words


def _confirm(found: PolicyTable, pairs: Sequence[Pair], asker: Asker) -> None:
    if not pairs:
        headings = cells.listed(list(filter(None, found.headings)), 30)
        raise RatescapeError(
            "No heading of the policies matches a label in the model. Say where each column goes, with "
            f"--input CELL=COLUMN. The columns are: {headings}."
        )
    words, flags = described(found, pairs), " ".join(f'--input "{pair}"' for pair in pairs)
    try:
        asker.confirm(f"{words} Is that right?")
    except Unanswered:
        raise RatescapeError(
            f"{words} If that is right, add --yes. If not, correct these options and add them: {flags}"
        ) from None
    except Cancelled:
        raise RatescapeError(f"Nothing was run. Correct these options, and add them: {flags}") from None


def target_of(book: Workbook, outline: Contents, cell: Cell) -> columns.Target:
    shown, epoch = book.read(cell.sheet, cell.area)[0][0], EXCEL_EPOCH
    if outline.dates_from_1904:
        epoch = dt.date(1904, 1, 1)
    is_date = isinstance(shown, dt.date)
    held = float(shown.toordinal()) if is_date else float(shown) if type(shown) is int else shown
    return columns.Target(str(cell), None if held == "" else held, is_date, epoch)


def _namer(
    found: PolicyTable, lines: Sequence[int], rows: Sequence[Sequence[Any]]
) -> tuple[Callable[[int], str], list[str]]:
    """Returns what names a policy, by its number if a column holds that, and a note on any repeats."""
    keys = (table.heading_key(each).lower() for each in found.headings)
    column = next((at for at, key in enumerate(keys) if _NAMING.fullmatch(key)), None)
    names = [] if column is None else [cells.as_text(row[column]) for row in rows]

    def name_of(at: int) -> str:
        where = re.sub(r", column \d+$", "", found.grid.place(lines[at], column or 0))
        return f"policy {names[at]} ({where})" if names else f"the policy at {where}"

    if repeats := len(names) - len(set(names)):
        return name_of, [
            f"{repeats:,} policies have the same {found.headings[column or 0]} as an earlier one. All of "
            "them were counted."
        ]
    return name_of, []


def from_table(book: Workbook, request: BlockRequest, survey: Callable[[], Plan], asker: Asker) -> PolicyList:
    """`survey` gives the formulas behind the outputs, in case the columns have to be matched with cells."""
    inputs, notes = list(request.inputs), list[str]()
    if inputs:
        found = _only(table.tables_in(_grids(book, request), [pair.value for pair in inputs]), request)
    else:
        found, inputs = suggestions(book, request, survey())
        _confirm(found, inputs, asker)
        notes.append(described(found, inputs))
    places = [found.column_of(pair.value) for pair in inputs]
    lines, rows, left_out = found.lines(places)
    values, outline = {}, book.outline()
    for pair, column in zip(inputs, places):
        cell = one_cell(outline, pair.cells, "--input")
        if cell in values:
            raise RatescapeError(f"--input {pair}: {cell} is given two columns. Leave one of them out.")

        def place(at: int, column: int = column) -> str:
            return f"{found.grid.place(lines[at], column)} ({found.headings[column]})"

        value = values[cell] = value_of(
            columns.values_for([row[column] for row in rows], target_of(book, outline, cell), place)
        )
        if type(value) is np.ndarray and value.max() > 2 and book.shows_percent(cell.sheet, cell.area):
            notes.append(
                f"{cell} is a percentage, and {place(int(value.argmax()))} makes it {value.max():.0%}. "
                "Check that column's units."
            )
    name_of, repeats = _namer(found, lines, rows)
    source = Path(request.file).name if is_path(request.file) else request.table or "a table in Python"
    return PolicyList(Policies(values, len(rows)), name_of, source, inputs, [*notes, *left_out, *repeats])

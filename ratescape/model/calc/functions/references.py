"""Functions of where a range is. `calc/reads.py` finds out beforehand which cells each one leads to."""

import re
from typing import Any

from ratescape.base.grid import Area, Ref, column_letters
from ratescape.model.book import parsing
from ratescape.model.book.tree import COLUMNS, ROWS, Range
from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.frame import Frame
from ratescape.model.calc.kinds import (
    EACH_NUMBER,
    EACH_TEXT,
    EACH_VALUE,
    LOGICAL,
    REFERENCE,
)
from ratescape.model.calc.values import Block, Value, as_number, block_of

function = Group("Lookups and references")

_LIKE_A_CELL = re.compile(r"(?i)[A-Z]{1,3}\d+|(R\d*)?(C\d*)?|TRUE|FALSE")


def _lines(frame: Frame, given: Any, is_down: bool) -> Value:
    if type(given) is not Ref:
        return given if type(given) is Error else Error.VALUE
    first, count = given.area[not is_down :: 2]
    frame.check_size(count * 10, False)
    numbers = [float(line + 1) for line in range(first, first + count)]
    return numbers[0] if count == 1 else Block(count, 1, numbers) if is_down else Block(1, count, numbers)


def _size(given: Any, is_down: bool) -> Value:
    if type(given) is Error:
        return given
    if type(given) is Block and given.is_cut:
        raise Declined("it counts the blank cells of a whole column")
    return float((given.area[2:] if type(given) is Ref else block_of(given).shape)[not is_down])


function("ROW", [], optional=[REFERENCE], uses_frame=True)(
    lambda frame, *ref: _lines(frame, ref[0], True) if ref else frame.row + 1
)
function("COLUMN", [], optional=[REFERENCE], uses_frame=True)(
    lambda frame, *ref: _lines(frame, ref[0], False) if ref else frame.column + 1
)
function("ROWS", [REFERENCE])(lambda given: _size(given, True))
function("COLUMNS", [REFERENCE])(lambda given: _size(given, False))


@function("OFFSET", [REFERENCE, EACH_NUMBER, EACH_NUMBER], optional=[EACH_VALUE, EACH_VALUE], uses_frame=True)
def _offset(
    frame: Frame, start: Any, down: float, across: float, height: Value = None, width: Value = None
) -> Any:
    if type(start) is not Ref:
        return start if type(start) is Error else Error.VALUE
    sizes = [
        own if given is None else as_number(given) for given, own in zip((height, width), start.area[2:])
    ]
    if errors := [each for each in sizes if type(each) is Error]:
        return errors[0]
    if (
        min(sizes) < 0
        or any(0 < each < 1 for each in sizes)
        or any(each < 0 and each % 1 for each in (down, across))
    ):
        raise Declined("it gives OFFSET a negative size or a fraction")
    area = Area(start.area.top + int(down), start.area.left + int(across), *map(int, sizes))
    if (height is not None or width is not None) and Ref(start.sheet, area).holds(frame.cell):
        raise Declined("its OFFSET takes in the formula's own cell")
    return (
        Ref(start.sheet, area) if min(sizes) and area.within(Area(0, 0, ROWS, COLUMNS)) == area else Error.REF
    )


@function("INDIRECT", [EACH_TEXT], optional=[LOGICAL], uses_frame=True)
def _indirect(frame: Frame, text: str, is_a1: Any = True) -> Any:
    node = parsing.parse("=" + text, frame.row, frame.column) if is_a1 is True and text else None
    places = frame.contents.places(node, frame.cell) if node else None
    if not places or places[1:] or (isinstance(node, Range) and node.last_sheet):
        raise Declined(f'it asks INDIRECT for "{text[:40]}", which is not a plain range of this workbook')
    return places[0]


@function("ADDRESS", [EACH_NUMBER, EACH_NUMBER], optional=[EACH_VALUE, EACH_VALUE, EACH_VALUE])
def _address(
    row: float, column: float, fixing: Value = 1.0, is_a1: Value = True, sheet: Value = None
) -> Value:
    fixing = 1.0 if fixing is None and sheet is not None else fixing  # it was left out
    if type(fixing) is not float or is_a1 not in (True, 1.0) + (None,) * (sheet is not None):
        raise Declined("it asks ADDRESS for something other than an A1 address")
    if not (1 <= row < ROWS + 1 and 1 <= column < COLUMNS + 1 and 1 <= fixing < 5):
        return Error.VALUE
    before_column, before_row = {1: ("$", "$"), 2: ("", "$"), 3: ("$", ""), 4: ("", "")}[int(fixing)]
    address = f"{before_column}{column_letters(int(column) - 1)}{before_row}{int(row)}"
    if sheet is None:
        return address
    if (
        type(sheet) is not str
        or not re.fullmatch(r"[A-Za-z][\w $-]*", sheet)
        or _LIKE_A_CELL.fullmatch(sheet)
    ):
        raise Declined("it gives ADDRESS an unusual name for a sheet")
    return f"{sheet}!{address}" if sheet.isidentifier() else f"'{sheet}'!{address}"

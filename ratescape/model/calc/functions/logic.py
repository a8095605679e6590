"""AND, OR, NOT and the tests of a value's kind. IF and its kin are in `calc/branching.py`."""

from typing import Any

import numpy as np

from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.functions.gathering import Numbers
from ratescape.model.calc.kinds import (
    GATHERED,
    LOGICAL,
    NUMBER,
    VALUE,
    VALUE_OR_ERROR,
)
from ratescape.model.calc.values import (
    Block,
    Mixed,
    Value,
    as_number,
    failing,
    is_logical,
    is_number,
    settled,
)

function = Group("Logic")

function("TRUE", [])(lambda: True)
function("FALSE", [])(lambda: False)
function("NA", [])(lambda: Error.NA)
function("NOT", [LOGICAL])(np.logical_not)
function("ISNUMBER", [VALUE_OR_ERROR])(is_number)
function("ISTEXT", [VALUE_OR_ERROR])(lambda value: type(value) is str)
function("ISNONTEXT", [VALUE_OR_ERROR])(lambda value: type(value) is not str)
function("ISBLANK", [VALUE_OR_ERROR])(lambda value: value is None)
function("ISERROR", [VALUE_OR_ERROR])(lambda value: type(value) is Error)
function("ISERR", [VALUE_OR_ERROR])(lambda value: type(value) is Error and value is not Error.NA)
function("ISNA", [VALUE_OR_ERROR])(lambda value: value is Error.NA)
function("ISLOGICAL", [VALUE_OR_ERROR])(is_logical)
function("ISEVEN", [NUMBER], is_toolpak=True)(lambda number: np.trunc(number) % 2 == 0)
function("ISODD", [NUMBER], is_toolpak=True)(lambda number: np.trunc(number) % 2 == 1)
function("N", [VALUE])(lambda value: 0.0 if type(value) is str else as_number(value))


def _truths(args: tuple[Any, ...]) -> Numbers:
    """Each as 1 or 0. A range's text and blanks are skipped."""
    found = Numbers()
    for arg in args:
        is_range = type(arg) in (list, Block)
        blocks = arg if type(arg) is list else [arg if is_range else Block(1, 1, [arg])]
        for item in (item for block in blocks for item in block.items):
            others = item.others if type(item) is Mixed else [item]
            if not is_range and any(type(each) is str or each is None for each in others):
                raise Declined("it gives AND or OR a text, or leaves an argument out")
            if type(item) is Mixed:
                is_logical = item.where(lambda each: type(each) is bool)
                truth = (item.numbers != 0) | item.where(lambda each: each is True)
                found.add(Mixed(truth * 1.0, np.where(is_logical, 0, item.codes), item.others))
            else:
                found.add((item != 0) * 1.0 if type(item) in (float, bool, np.ndarray) else item)
    return found


def _verdict(truths: Numbers, result: Any) -> Value:
    return truths.unless_error(failing(truths.count == 0, Error.VALUE, settled(result)))


function("AND", [GATHERED], repeat=[GATHERED])(
    lambda *args: _verdict(found := _truths(args), sum(found.items) == found.count)
)
function("OR", [GATHERED], repeat=[GATHERED])(
    lambda *args: _verdict(found := _truths(args), sum(found.items) > 0)
)
function("XOR", [GATHERED], repeat=[GATHERED])(
    lambda *args: _verdict(found := _truths(args), sum(found.items) % 2 == 1)
)

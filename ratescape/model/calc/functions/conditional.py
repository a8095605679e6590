"""SUMIF, COUNTIF and their kin."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ratescape.model.book.values import ERRORS, Declined, Error, Plain
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.functions import sums
from ratescape.model.calc.functions.gathering import Numbers
from ratescape.model.calc.kinds import (
    EACH_VALUE,
    RANGE,
)
from ratescape.model.calc.operators import TESTS, text_order
from ratescape.model.calc.values import Block, Mixed, Value, is_number, numeral

function = Group("Sums, averages and counts")

_CRITERION = re.compile(r"(<=|>=|<>|<|>|=|)(.*)", re.DOTALL)


@lru_cache(maxsize=1000)
def matcher(pattern: str) -> Callable[[str], bool]:
    """For text in lower case. * is any text, ? any one character, and ~ makes either stand for itself."""
    runs = [""]
    for piece in re.findall(r"~[*?~]|.", pattern.lower(), re.DOTALL):
        if piece == "*":
            runs.append("")
        else:
            runs[-1] += "." if piece == "?" else re.escape(piece[-1])
    # Each run between two stars is taken at its first place, so that many stars cannot take long.
    middle = "".join(f"(?>.*?{run})" for run in runs[1:-1])
    whole = re.compile(runs[0] + middle + (f".*{runs[-1]}" if runs[1:] else ""), re.DOTALL)
    return lambda text: bool(whole.fullmatch(text))


def _read(criterion: Plain) -> tuple[str, Plain]:
    if not isinstance(criterion, str):
        return "=", 0.0 if criterion is None else criterion
    found = _CRITERION.fullmatch(criterion)
    assert found
    sign, text = found.groups()
    if (number := numeral(text)) is not None:
        return sign or "=", number
    if re.fullmatch(r"[-\d\s.,/:$€£%()]*\d[-\d\s.,/:$€£%()]*|\d*[- ]?[a-z]{3}[- ]\d+", text, re.IGNORECASE):
        raise Declined(f'the criterion "{criterion}" may be a date or a number, by regional settings')
    others: dict[str, Plain] = {"TRUE": True, "FALSE": False, **ERRORS}
    return sign or ("=" if text else ""), others.get(text.upper(), text)


def _meets(item: Value, sign: str, wanted: Any) -> Any:
    if sign == "<>":
        found = _meets(item, "=", wanted) if type(item) is not str or type(wanted) is not float else False
        return ~found if type(found) is np.ndarray else not found
    if type(item) is Mixed:
        others = item.where(lambda each: _meets(each, sign, wanted))
        return others | ((item.codes == 0) & _meets(item.numbers, sign, wanted))
    if is_number(wanted):
        number: Any = numeral(item) if type(item) is str and sign == "=" else item
        return is_number(number) and TESTS[sign](number, wanted)
    if type(wanted) is bool:
        return (type(item) is bool or (type(item) is np.ndarray and item.dtype == bool)) and TESTS[sign](
            item, wanted
        )
    if type(wanted) is Error:
        return item is wanted and sign == "="
    if not wanted:
        return (item is None and sign in "=") or (type(item) is str and not item and not sign)
    if type(item) is not str:
        return False
    return matcher(wanted)(item.lower()) if sign == "=" else TESTS[sign](text_order(item, wanted), 0)


def _meeting(block: Block, criterion: Plain) -> dict[int, Any]:
    """The places of the items that meet it: True, or in which scenarios."""
    key = ("meeting", type(criterion), criterion)
    if key not in block.kept:
        sign, wanted = _read(criterion)
        if block.varies:
            tests = enumerate(_meets(item, sign, wanted) for item in block.items)
            block.kept[key] = {at: test for at, test in tests if test is not False and np.any(test)}
        else:
            if "distinct" not in block.kept:
                block.kept["distinct"] = {}
                for at, item in enumerate(block.items):
                    block.kept["distinct"].setdefault((type(item), item), []).append(at)
            runs = (own for (_, item), own in block.kept["distinct"].items() if _meets(item, sign, wanted))
            block.kept[key] = dict.fromkeys(sorted(at for run in runs for at in run), True)
    return block.kept[key]


def chosen_by(pairs: Sequence[Any]) -> dict[int, Any]:
    shortest, *others = sorted(map(_meeting, pairs[::2], pairs[1::2]), key=len)
    for other in others:
        shortest = {at: test & other[at] for at, test in shortest.items() if at in other}
    return shortest


def _measured(measure: Callable[[Numbers], Value]) -> Callable[..., Value]:
    def over(values: Block, *pairs: Any) -> Value:
        if any(block.shape != values.shape for block in pairs[::2]):
            return Error.VALUE
        numbers = Numbers()
        for at, test in chosen_by(pairs).items():
            numbers.add(values.at(*divmod(at, values.width)), test)
        return measure(numbers)

    return over


def _of_one(measure: Callable[[Numbers], Value]) -> Callable[..., Value]:
    def over(tested: Block, criterion: Plain, values: Block | None = None) -> Value:
        if values and values.shape != tested.shape:
            raise Declined("its two ranges differ in size, so it reads cells that it does not name")
        return _measured(measure)(values or tested, tested, criterion)

    return over


function("SUMIF", [RANGE, EACH_VALUE], optional=[RANGE])(_of_one(sums.total))
function("AVERAGEIF", [RANGE, EACH_VALUE], optional=[RANGE])(_of_one(sums.average))
for _name, _measure in {
    "SUMIFS": sums.total,
    "AVERAGEIFS": sums.average,
    "MAXIFS": sums.most,
    "MINIFS": sums.least,
}.items():
    function(_name, [RANGE, RANGE, EACH_VALUE], repeat=[RANGE, EACH_VALUE])(_measured(_measure))


@function("COUNTIF COUNTIFS", [RANGE, EACH_VALUE], repeat=[RANGE, EACH_VALUE])
def _count(*pairs: Any) -> Any:
    if len({block.shape for block in pairs[::2]}) > 1:
        return Error.VALUE
    chosen = chosen_by(pairs)
    if pairs[0].is_cut and len(pairs[0].whole) - 1 in chosen:
        raise Declined("it counts the blank cells of a whole column")
    return sum(chosen.values(), 0.0)

"""Ratescape's own cell functions, and their portable twins. Both are calculated by the code in `udfs`.

That code takes a block with a curve in each row, so the curves of all scenarios go to it in one call.
Where a whole curve fails, a twin gives one error in Excel, and here gives it in every cell of its result.
"""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ratescape.base import cells, maturities
from ratescape.base.errors import RatescapeError
from ratescape.curves import compounding
from ratescape.curves.curve import HIGHEST_RATE, LOWEST_RATE
from ratescape.model.book.values import ERRORS, Declined, Error, Plain
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.kinds import GATHERED
from ratescape.model.calc.values import (
    Block,
    Mixed,
    Value,
    block_of,
    count_of,
    is_number,
    listed,
    merged,
    settled,
    take,
    value_of,
    varies,
)
from udfs import portable
from udfs.declaration import FUNCTIONS, CellFunction

Arguments = Mapping[str, Block]

CELL_FUNCTIONS = frozenset(FUNCTIONS) - {"RS_VERSION"}  # whose stored value may be another release's
TWINS = frozenset(portable.twins().values())

_ERROR_NUMBERS = {ERRORS[text]: number for number, text in cells.EXCEL_ERRORS.items() if text in ERRORS}
_FAILURE = re.compile(r"#(\d{4}) ")
_ONE_CURVE_ONLY = ("RS_SCENARIO", "RS_SCENARIO_RATES")
_TIMES = ("maturities", "times", "start", "finish")
_NUMBERS = ("rates", "cash_flows", "values", "weights", "level", "ratio")
_PLAIN_LABEL = re.compile(r" *(?:[\d.]+[ -]*([a-z]*))? *", re.IGNORECASE | re.ASCII)


def _as_passed(value: Plain) -> Any:
    """Returns the value as Excel hands it to a cell function."""
    return cells.COM_ERROR_BASE + _ERROR_NUMBERS.get(value, 2015) if type(value) is Error else value


def _as_returned(cell: Any) -> Plain:
    if type(cell) is str and (failure := _FAILURE.match(cell)):
        return ERRORS[cells.EXCEL_ERRORS[int(failure[1])]]
    return cell if type(cell) in (str, bool) else float(cell)


def _by_scenario(block: Block, count: int) -> list[tuple[Plain, ...]]:
    """Returns the block's items in each scenario."""
    return list(zip(*(listed(item, count) for item in block.items)))


def _scenario_count(arguments: Arguments) -> int:
    items = (item for block in arguments.values() for item in block.items)
    return next((count_of(item) for item in items if varies(item)), 1)


def _is_line(block: Block) -> bool:
    return 1 in block.shape


def _call(function: CellFunction, given: Mapping[str, Any]) -> list[list[Any]]:
    return function(*(given.get(argument.name) for argument in function.arguments))


def _first_scenario(arguments: Arguments) -> dict[str, Any]:
    """Returns the first scenario's arguments as Excel would pass them: rows, or else one cell."""
    given: dict[str, Any] = {}
    for name, block in arguments.items():
        items = [_as_passed(listed(take(item, np.zeros(1, int)), 1)[0]) for item in block.items]
        rows = [items[start : start + block.width] for start in range(0, len(items), block.width)]
        given[name] = rows if len(items) > 1 else items[0]
    return given


def _on_first_scenario(function: CellFunction, arguments: Arguments) -> Block:
    rows = _call(function, _first_scenario(arguments))
    return Block(len(rows), len(rows[0]), [_as_returned(cell) for row in rows for cell in row])


def _on_every_curve(function: CellFunction, arguments: Arguments) -> Block:
    """Calculates scenarios that differ in nothing but their curve, in one call."""
    count, given = _scenario_count(arguments), _first_scenario(arguments)
    given["maturities"] = [[cell for row in given["maturities"] for cell in row]]
    given["rates"] = _by_scenario(arguments["rates"], count)
    if not all(map(is_number, arguments["rates"].items)):
        given["rates"] = [list(map(_as_passed, curve)) for curve in given["rates"]]
    rows = _call(function, given)
    if count == 1 or len(rows) != count:  # the whole block was refused, perhaps for one scenario's sake
        return _by_groups(_on_first_scenario, function, arguments)
    height, width = _on_first_scenario(function, arguments).shape
    return Block(height, width, [_column_value(column) for column in zip(*rows)])


def _column_value(column: tuple[Any, ...]) -> Value:
    if set(map(type, column)) == {float}:
        return np.array(column)
    return value_of([_as_returned(cell) for cell in column])


def _has_a_curve_each(arguments: Arguments) -> bool:
    """Whether `rates` is one curve, which differs by scenario."""
    terms, rates = arguments.get("maturities"), arguments.get("rates")
    if terms is None or rates is None or not (_is_line(terms) and _is_line(rates)):
        return False
    return rates.varies and len(rates.items) == len(terms.items) > 1


def _by_groups(
    calculate: Callable[[CellFunction, Arguments], Block],
    function: CellFunction,
    arguments: Arguments,
    apart_from: str = "",
) -> Block:
    """Calculates each group of scenarios that agree in every argument, apart from the one named."""
    count = _scenario_count(arguments)
    compared = (block for name, block in arguments.items() if name != apart_from)
    differing = [item for block in compared for item in block.items if varies(item)]
    if not differing:
        return calculate(function, arguments)
    groups: dict[Any, list[int]] = {}
    for scenario, key in enumerate(zip(*(listed(item, count) for item in differing))):
        groups.setdefault((key, tuple(map(type, key))), []).append(scenario)  # since TRUE equals 1
    parts = [
        (picked, calculate(function, {name: take(block, picked) for name, block in arguments.items()}))
        for picked in map(np.array, groups.values())
    ]
    return merged(parts, count)


def _on_all_scenarios(function: CellFunction, arguments: Arguments) -> Block:
    if _has_a_curve_each(arguments) and function.name not in _ONE_CURVE_ONLY:
        return _by_groups(_on_every_curve, function, arguments, apart_from="rates")
    return _by_groups(_on_first_scenario, function, arguments)


def _converted_rates(arguments: Arguments) -> Block | None:
    """RS_CONVERT_RATE on arrays. Returns None if any argument is out of the ordinary."""
    rates, source, target = arguments.values()
    if any(
        block.varies or block.shape != (1, 1) or type(block.items[0]) is Error for block in (source, target)
    ):
        return None
    if not all(
        is_number(item) and np.all((item >= LOWEST_RATE) & (item <= HIGHEST_RATE)) for item in rates.items
    ):
        return None
    try:
        old, new = compounding.frequency(source.items[0]), compounding.frequency(target.items[0])
    except RatescapeError:
        return None
    return Block(*rates.shape, [settled(compounding.convert(item, old, new)) for item in rates.items])


def _amount(flow: Value) -> Any:
    """Returns a cash flow with 0 for a blank, or None if it is ever anything else but a number."""
    if type(flow) is Mixed:
        return flow.numbers if set(flow.others) <= {None, ""} else None
    if is_number(flow):
        return flow
    return 0.0 if not varies(flow) and flow in (None, "") else None


def _present_value(arguments: Arguments) -> Block | None:
    """RS_PV of cash flows that differ by scenario. Returns None if any argument is out of the ordinary."""
    rates, times, flows = arguments["rates"], arguments["times"], arguments["cash_flows"]
    if not (
        flows.varies
        and all(map(_is_line, (rates, times, flows)))
        and len(times.items) == len(flows.items) > 1
    ):
        return None
    amounts = [_amount(flow) for flow in flows.items]
    if any(amount is None for amount in amounts) or len(rates.items) != len(arguments["maturities"].items):
        return None
    of_the_curve = {name: block for name, block in arguments.items() if name != "cash_flows"}
    factors = _on_all_scenarios(FUNCTIONS["RS_DISCOUNT_FACTORS"], of_the_curve).items
    if not all(map(is_number, factors)):
        return None
    return block_of(settled(sum(amount * factor for amount, factor in zip(amounts, factors))))


_ON_ARRAYS = {"RS_CONVERT_RATE": _converted_rates, "RS_PV": _present_value}


def _is_read_by_twin(argument: str, text: str) -> bool:
    if argument in _TIMES:
        label = _PLAIN_LABEL.fullmatch(text)
        return label is not None and (label[1] or "y").lower() in maturities.PER_YEAR
    return argument not in _NUMBERS or not cells.is_number(text)


def _check_within_twin(twin: str, arguments: Arguments) -> None:
    """Declines what the cell function takes and its twin does not, and whatever is near to that."""
    words = set()
    for name, block in arguments.items():
        entries = (
            entry for item in block.items for entry in (item.others if type(item) is Mixed else [item])
        )
        for text in (entry for entry in entries if type(entry) is str):
            words.add(text.strip().lower())
            if not _is_read_by_twin(name, text):
                raise Declined(f'it gives {twin} the text "{text[:30]}", which only its RS_ twin can read')
    terms, rates = arguments.get("maturities"), arguments.get("rates")
    if terms and rates and len(rates.items) > 1 and (not _is_line(rates) or len(terms.items) == 1):
        raise Declined(f"it gives {twin} a block of curves, which only its RS_ twin can take")
    if {"last", "linear_par"} <= words:
        raise Declined(f'it gives {twin} both "last" and "linear_par", which only its RS_ twin can take')


def _calculate(name: str, function: CellFunction, *given: Any) -> Value:
    if any(type(each) is list or (type(each) is Block and each.is_cut) for each in given):
        raise Declined(f"it gives {name} a whole column, or several ranges as one")
    arguments = {argument.name: block_of(each) for argument, each in zip(function.arguments, given)}
    if name in TWINS:
        _check_within_twin(name, arguments)
    on_arrays = _ON_ARRAYS.get(function.name)
    result = (on_arrays and on_arrays(arguments)) or _on_all_scenarios(function, arguments)
    return result.at(0, 0) if result.shape == (1, 1) else result


def _declare(heading: str, name: str, function: CellFunction) -> None:
    optional = sum(argument.optional for argument in function.arguments)
    declare = Group(heading)(name, [GATHERED] * (len(function.arguments) - optional), [GATHERED] * optional)
    declare(partial(_calculate, name, function))


for _name in sorted(CELL_FUNCTIONS):
    _declare("Ratescape's cell functions", _name, FUNCTIONS[_name])
for _name, _twin in portable.twins().items():
    _declare("Their portable twins", _twin, FUNCTIONS[_name])

"""IF and its kin. A branch that no scenario takes is not calculated, and each one taken is recorded."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ratescape.base.grid import Ref
from ratescape.model.book.tree import Call, Constant, Node
from ratescape.model.book.values import Declined, Error
from ratescape.model.calc.frame import Choice, Frame, Union
from ratescape.model.calc.values import (
    Block,
    Mixed,
    Split,
    Value,
    as_logical,
    as_number,
    cases,
    choose,
    count_of,
    filled,
    merged,
    take,
    varies,
)

Step = Callable[[Frame], Any]
CHOICES = {
    "IF": (2, 3),
    "IFERROR": (2, 2),
    "IFNA": (2, 2),
    "CHOOSE": (2, 255),
    "IFS": (2, 254),
    "SWITCH": (3, 254),
}
"""With the fewest arguments that each takes, and the most."""

Way = int | Error
"""Which of the results is taken, or the error that is given instead."""


def _way(name: str, test: Value, results: int) -> Way:
    """For a test that is the same in every scenario."""
    if name in ("IFERROR", "IFNA"):
        return int(test is Error.NA or (type(test) is Error and name == "IFERROR"))
    read = as_number(test) if name == "CHOOSE" else as_logical(test)
    if type(read) is Error:
        return read
    if name == "CHOOSE":
        return int(read) - 1 if 1 <= read < results + 1 else Error.VALUE
    return int(not read)


def _ways(name: str, test: Value, results: int) -> dict[Way, np.ndarray]:
    """Each way that is taken, and by which scenarios."""
    count, found = count_of(test), dict[Way, np.ndarray]()
    if name in ("IFERROR", "IFNA"):
        is_caught = (
            test.where(lambda each: _way(name, each, 2) == 1)
            if type(test) is Mixed
            else np.zeros(count, bool)
        )
        return {way: mask for way, mask in enumerate((~is_caught, is_caught)) if mask.any()}
    if type(test) is np.ndarray and name == "IF":
        is_true = as_logical(test)
        return {way: mask for way, mask in enumerate((is_true, ~is_true)) if mask.any()}
    if type(test) is np.ndarray and test.dtype != bool:
        test = np.trunc(test).clip(0, results + 1)
    for picked, own in cases(test):
        for way, part in (
            _ways(name, own, results) if varies(own) else {_way(name, own, results): ...}
        ).items():
            found.setdefault(way, np.zeros(count, bool))[picked[part]] = True
    return found


def _combined(ways: dict[Way, np.ndarray], results: Sequence[Value]) -> Value:
    masks = list(ways.values())
    if len(results) == 2 and not any(type(each) is Block for each in results):
        return choose(masks[0], *results)
    picks = map(np.flatnonzero, masks)
    return merged([(picked, take(each, picked)) for picked, each in zip(picks, results)], masks[0].size)


def _on_items(name: str) -> Callable[..., Value]:
    def pick(test: Value, *results: Value) -> Value:
        if not varies(test):
            way = _way(name, test, len(results))
            return way if isinstance(way, Error) else filled(results[way])
        ways = _ways(name, test, len(results))
        return _combined(ways, [way if isinstance(way, Error) else filled(results[way]) for way in ways])

    return pick


def chained(node: Call) -> Call:
    """IFS or SWITCH as IFs inside one another."""
    first, *rest = node.args
    pairs = list(node.args) if node.name == "IFS" else rest
    if node.name == "IFS" and len(pairs) % 2:
        raise Declined("it gives IFS a condition with no result")
    made: Node = pairs.pop() if len(pairs) % 2 else Constant(Error.NA)
    while pairs:
        result, test = pairs.pop(), pairs.pop()
        made = Call("IF", (test if node.name == "IFS" else Call("=", (first, test)), result, made), "IF")
    assert isinstance(made, Call)
    return made


def compiled(
    node: Call, value: Callable[[Node], Step], result: Callable[[Node], Step], site: int, is_forced: bool
) -> Step:
    """`value` compiles the test, and `result` each result."""
    if not CHOICES[node.name][0] <= len(node.args) <= CHOICES[node.name][1]:
        raise Declined(f"it gives {node.name} {len(node.args)} arguments")
    node = chained(node) if node.name in ("IFS", "SWITCH") else node
    name, catches = node.name, node.name in ("IFERROR", "IFNA")
    given = [
        Constant(0.0) if isinstance(each, Constant) and each.value is None else each for each in node.args
    ]
    first = value(given[0])
    steps = [(value if catches else result)(each) for each in given[1:]]
    steps += [lambda frame: False] * (name == "IF" and len(steps) == 1)

    def taking(frame: Frame, way: Way, test: Value) -> Any:
        if isinstance(way, Error):
            return way
        return steps[way](frame) if not catches else filled(steps[0](frame) if way else test)

    def step(frame: Frame) -> Any:
        test = first(frame)
        if type(test) is Block:
            if is_forced:
                raise Declined(f"it uses {name} on a range without being an array formula")
            args = [test, *[test] * catches, *(frame.as_value(each(frame), True) for each in steps)]
            return frame.each(
                _on_items(name), args, [at for at, arg in enumerate(args) if type(arg) is Block]
            )
        if not varies(test):
            return taking(frame, _way(name, test, len(steps)), test)
        ways, outer, results = _ways(name, test, len(steps)), frame.reaching, []
        try:
            for way, mask in ways.items():
                frame.reaching = mask if outer is None else mask & outer
                if isinstance(way, int):
                    frame.took((frame.cell, site, way), frame.reaching)
                results.append(taking(frame, way, test))
        except Declined:
            if len(ways) > 1:  # the scenarios that cannot be calculated may not take that branch
                raise Split([np.flatnonzero(mask) for mask in ways.values()]) from None
            raise
        finally:
            frame.reaching = outer
        return _one_of(ways, results)

    return step


def _for_its_scenarios(result: Any, picked: np.ndarray, count: int) -> Any:
    if type(result) is not Choice:
        return take(result, picked)
    place = np.full(count, -1)
    place[picked] = np.arange(picked.size)
    shared = ((place[own], part) for own, part in result)
    return Choice(
        (own[own >= 0], take(part, np.flatnonzero(own >= 0))) for own, part in shared if own.max() >= 0
    )


def _one_of(ways: dict[Way, np.ndarray], results: Sequence[Any]) -> Any:
    """Returns each scenario's own result. A reference stays a reference."""
    if len(results) == 1:
        return results[0]
    if not any(type(each) in (Ref, Union, Choice) for each in results):
        return _combined(ways, results)
    count, picks = len(next(iter(ways.values()))), map(np.flatnonzero, ways.values())
    return Choice.of(
        [(picked, _for_its_scenarios(each, picked, count)) for picked, each in zip(picks, results)], count
    )

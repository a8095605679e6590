"""Has a spreadsheet program calculate a few of the scenarios that the built-in engine calculated."""

from typing import Any

from ratescape.base import cells
from ratescape.model.book.values import Declined, agree, shown
from ratescape.model.evaluators.built_in import BuiltIn
from ratescape.model.running import Runner

SCENARIOS_CHECKED = 10


class Disagrees(Declined):
    """The built-in engine and the spreadsheet program give different outputs."""


def cross_check(engine: BuiltIn, program: Runner, title: str) -> str:
    """Returns a description of the check. Raises `Disagrees`."""
    runs, unchecked = engine.runs_to_check(SCENARIOS_CHECKED)
    ours, numbers = dict(engine.evaluate(runs)), program.scenarios.numbers
    sizes = [
        max((abs(value) for value in column if isinstance(value, float)), default=0.0)
        for column in zip(*ours.values())
    ]
    for run in runs:
        for name, size, own, theirs in zip(program.names, sizes, ours[run], program.run(run)):
            if not agree(own, theirs, 1e-9 * max(size, 1)) and not (_is_error(own) and _is_error(theirs)):
                raise Disagrees(
                    f"In scenario {numbers[run]}, the built-in engine gives {shown(own)} for {name}, and "
                    f"{title} gives {shown(theirs)}."
                )
    return (
        f"{title} also calculated {len(runs)} of them ({cells.listed(numbers[runs], SCENARIOS_CHECKED)}), "
        f"chosen for the outputs' highest and lowest values, and agreed to 9 digits. {branches(unchecked)}"
    )


def _is_error(value: Any) -> bool:
    """LibreOffice has other error codes than Excel."""
    return isinstance(value, str) and value.startswith("#") and value != "#NAME?"


def branches(unchecked: int) -> str:
    if not unchecked:
        return "Every branch of an IF that some scenario takes was covered by these checks."
    return f"Branches of an IF that some scenario takes, and that no check covered: {unchecked:,}."

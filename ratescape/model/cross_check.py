"""Has a spreadsheet program calculate a few of the scenarios that the built-in engine calculated.

Excel is believed before the engine. LibreOffice is not: where it differs in a way that is not known, nobody
knows the answer.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ratescape.base import cells
from ratescape.base.errors import Explained
from ratescape.model.book.values import Declined, shown
from ratescape.model.calc.tracing import Difference, Tracing, cells_to_compare, is_same
from ratescape.model.evaluators.base import Row, Witness
from ratescape.model.evaluators.built_in import BuiltIn
from ratescape.scenarios import ScenarioSet

SCENARIOS_CHECKED = 10
_DIGITS, _DIGITS_AFTER_ROUNDING = 9, 6


class ExcelDisagrees(Declined):
    """Excel must calculate the scenarios instead."""


class Unexplained(Explained):
    """The built-in engine and LibreOffice differ, and nothing says which of them is right."""


class Verdict(NamedTuple):
    words: str
    known_difference: str = ""
    """Where LibreOffice departs from Excel, if that moves an output."""


def cross_check(engine: BuiltIn, witness: Witness, title: str, scenarios: ScenarioSet) -> Verdict:
    """Raises `ExcelDisagrees` or `Unexplained`, or whatever the witness raises."""
    runs, unchecked = engine.runs_to_check(SCENARIOS_CHECKED)
    ours, plan, numbers = dict(engine.evaluate(runs)), engine.batch.plan, scenarios.numbers
    sizes = [
        max((abs(value) for value in column if isinstance(value, float)), default=0.0)
        for column in zip(*ours.values())
    ]
    digits, known = _DIGITS, ""
    for run in runs:
        theirs = witness.values(run, plan.outputs)
        if _agree(ours[run], theirs, sizes, _DIGITS):
            continue
        wanted = list(cells_to_compare(plan))
        found = dict(zip(wanted, witness.values(run, wanted)))
        differences = list(Tracing(plan, engine.batch.every_value(run), found).differences())
        causes = [each for each in differences if not each.is_inherited]
        if not causes and _agree(ours[run], theirs, sizes, _DIGITS_AFTER_ROUNDING):
            digits = _DIGITS_AFTER_ROUNDING  # Excel finds an IRR only by trial, for one
            continue
        unknown = [each for each in causes if not each.known_way or witness.engine == "excel"]
        outputs = [
            Difference(*each) for each in zip(plan.outputs, ours[run], theirs) if not is_same(*each[1:], 0)
        ]
        first = (unknown or causes or differences or outputs)[0]
        words = (
            f"In scenario {numbers[run]}, the built-in engine gives {shown(first.ours)} for {first.cell}, "
            f"and {title} gives {shown(first.theirs)}."
        )
        if witness.engine == "excel":
            raise ExcelDisagrees(words)
        if unknown or not causes:
            raise Unexplained(
                words,
                "Nothing says which is right, so no results were written. Use the Run model button in "
                "Excel, or --engine excel. To take one side's answer yourself, add --no-cross-check or "
                "--engine libreoffice.",
            )
        known = known or (
            f"{words} That is because {title} {first.known_way}, so the built-in engine's answer was kept."
        )
    chosen = (
        f"{title} also calculated {len(runs)} of them ({cells.listed(numbers[runs], SCENARIOS_CHECKED)}), "
        "chosen for the outputs' highest and lowest values"
    )
    if known:
        return Verdict(f"{chosen}. It differed only in ways that it is known to differ from Excel.", known)
    return Verdict(f"{chosen}, and agreed to {digits} digits. {branches(unchecked)}")


def _agree(ours: Row, theirs: Row, sizes: Sequence[float], digits: int) -> bool:
    return all(
        is_same(own, other, 10**-digits * max(size, 1)) for own, other, size in zip(ours, theirs, sizes)
    )


def branches(unchecked: int) -> str:
    if not unchecked:
        return "Every branch of an IF that some scenario takes was covered by these checks."
    return f"Branches of an IF that some scenario takes, and that no check covered: {unchecked:,}."

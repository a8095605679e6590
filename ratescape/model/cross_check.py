"""Has a spreadsheet program calculate a few of the scenarios that the built-in engine calculated.

Excel is believed before the engine. LibreOffice is not: where it differs in a way that is not known, nobody
knows the answer.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ratescape.base import cells
from ratescape.base.errors import Explained
from ratescape.base.grid import Cell
from ratescape.model.book.values import Declined, Plain, shown
from ratescape.model.calc.plan import Plan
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


class Comparison:
    def __init__(self, witness: Witness, title: str) -> None:
        self._witness, self._title = witness, title
        self._digits, self._known = _DIGITS, ""

    def compare(
        self,
        plan: Plan,
        ours: Mapping[int, Row],
        every_value: Callable[[int], Mapping[Cell, Plain]],
        name_of: Callable[[int], str],
    ) -> None:
        """`ours` has the plan's outputs in some runs. Raises `ExcelDisagrees` or `Unexplained`, or whatever
        the witness raises."""
        sizes = [
            max((abs(value) for value in column if isinstance(value, float)), default=0.0)
            for column in zip(*ours.values())
        ]
        for run, row in ours.items():
            theirs = self._witness.values(run, plan.outputs)
            if _agree(row, theirs, sizes, _DIGITS):
                continue
            wanted = list(cells_to_compare(plan))
            found = dict(zip(wanted, self._witness.values(run, wanted)))
            differences = list(Tracing(plan, every_value(run), found).differences())
            if all(each.is_inherited for each in differences) and _agree(
                row, theirs, sizes, _DIGITS_AFTER_ROUNDING
            ):
                self._digits = _DIGITS_AFTER_ROUNDING  # Excel finds an IRR only by trial, for one
                continue
            outputs = [
                Difference(*each) for each in zip(plan.outputs, row, theirs) if not is_same(*each[1:], 0)
            ]
            self._explain(name_of(run), differences, outputs)

    def _explain(self, run: str, differences: list[Difference], outputs: list[Difference]) -> None:
        """Raises unless a known way of LibreOffice's is the whole cause."""
        is_excel, title = self._witness.engine == "excel", self._title
        causes = [each for each in differences if not each.is_inherited]
        unknown = [each for each in causes if not each.known_way or is_excel]
        first = (unknown or causes or differences or outputs)[0]
        words = (
            f"In {run}, the built-in engine gives {shown(first.ours)} for {first.cell}, "
            f"and {title} gives {shown(first.theirs)}."
        )
        if is_excel:
            raise ExcelDisagrees(words)
        if unknown or not causes:
            raise Unexplained(
                words,
                "Ratescape cannot tell which is right, so no results were written. Use the Run model "
                "button in Excel, or --engine excel. To take one side's answer yourself, add "
                "--no-cross-check or --engine libreoffice.",
            )
        self._known = self._known or (
            f"{words} That is because {title} {first.known_way}, so the built-in engine's answer was kept."
        )

    def verdict(self, checked: str, more: str = "") -> Verdict:
        """`checked` says what the program calculated."""
        if self._known:
            return Verdict(
                f"{checked}. It differed only in ways that it is known to differ from Excel.", self._known
            )
        return Verdict(f"{checked}, and agreed to {self._digits} digits. {more}".strip())


def cross_check(engine: BuiltIn, witness: Witness, title: str, scenarios: ScenarioSet) -> Verdict:
    """Raises as `Comparison` does."""
    (runs, unchecked), numbers = engine.runs_to_check(SCENARIOS_CHECKED), scenarios.numbers
    comparison = Comparison(witness, title)
    comparison.compare(
        engine.batch.plan,
        dict(engine.evaluate(runs)),
        engine.batch.every_value,
        lambda run: f"scenario {numbers[run]}",
    )
    chosen = (
        f"{title} also calculated {len(runs)} of them ({cells.listed(numbers[runs], SCENARIOS_CHECKED)}), "
        "chosen for the outputs' highest and lowest values"
    )
    return comparison.verdict(chosen, branches(unchecked))


def _agree(ours: Row, theirs: Row, sizes: Sequence[float], digits: int) -> bool:
    return all(
        is_same(own, other, 10**-digits * max(size, 1)) for own, other, size in zip(ours, theirs, sizes)
    )


def branches(unchecked: int) -> str:
    if not unchecked:
        return "Every branch of an IF that some scenario takes was covered by these checks."
    return f"Branches of an IF that some scenario takes, and that no check covered: {unchecked:,}."

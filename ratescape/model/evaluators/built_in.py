"""The built-in engine as an evaluator. It calculates every run at once."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from ratescape import __version__
from ratescape.base.grid import Cell
from ratescape.base.types import Flags, Floats, Progress, silent
from ratescape.model.book.contents import Contents
from ratescape.model.book.values import Declined, Plain
from ratescape.model.calc.batch import Batch, Witnesses
from ratescape.model.calc.engine import Engine
from ratescape.model.calc.tuned.one_policy import OnePolicy
from ratescape.model.calc.tuned.operations import WIDTH
from ratescape.model.calc.tuned.program import is_close, spread_over
from ratescape.model.calc.tuned.terms import Unsupported
from ratescape.model.evaluators.base import Inputs, Row, as_row

FEWEST_TUNED, _FEWEST_FORMULAS = 20_000, 2_000
"""With fewer scenarios, or fewer formulas that vary, the general engine is done sooner."""
_SAMPLE = 200


def check_readable(contents: Contents) -> None:
    if contents.is_too_large:
        raise Declined("The built-in engine cannot read the model, because it is too large.")
    if protected := contents.sheets_with_hidden_formulas:
        raise Declined(
            f"The built-in engine cannot read the model, because it hides the formulas of {protected[0]}."
        )


class BuiltIn:
    engine, title = "builtin", f"the built-in engine of Ratescape {__version__}"

    def __init__(self, engine: Engine, inputs: Inputs, outputs: Sequence[Cell]) -> None:
        """Raises `Declined` unless the engine knows every formula between the inputs and the outputs."""
        check_readable(engine.contents)
        plan = engine.plan(outputs, inputs.cells)
        if sheet := plan.unread_sheet():
            raise Declined(
                f"The built-in engine cannot calculate the model, because it reads {sheet} directly."
            )
        used = {cell: inputs.cells[cell] for cell in plan.used_inputs}
        self._engine, self._count, self._inputs, self._tuned = engine, len(inputs), inputs.cells, 0
        self.batch = Batch(
            plan, lambda runs: {cell: values[runs] for cell, values in used.items()}, engine.taken
        )
        self._columns: list[list[Plain]] = []
        self.notes: list[str] = []
        self.from_elsewhere: dict[int, Row] = {}
        """The outputs of the runs in `batch.declined`, once a spreadsheet program has given them."""

    def calculate(self, progress: Progress = silent) -> None:
        """One run takes nearly as long as all of them, so all are calculated, once."""
        if (
            not self._columns
            and self._count >= FEWEST_TUNED
            and len(self.batch.plan.order) >= _FEWEST_FORMULAS
        ):
            with suppress(Unsupported):
                self._columns = self._by_tuned_path(progress)
        if not self._columns:
            self._columns = self.batch.columns(np.arange(self._count), progress)

    def _by_tuned_path(self, progress: Progress) -> list[list[Plain]]:
        """The general engine does a sample again, and whatever the loop left."""
        parts: list[tuple[Floats, Flags]] = []
        for part in OnePolicy(self.batch.plan, self._inputs).outputs():
            progress("running the model", len(parts) * WIDTH, self._count)
            parts.append(part)
        found, is_left_out = (np.concatenate(each, axis=-1) for each in zip(*parts))
        again = np.union1d(spread_over(self._count, _SAMPLE), np.flatnonzero(is_left_out))
        right, are_both = self.batch.columns(again, progress), ~is_left_out[again]
        numbers = np.array(
            [[each if isinstance(each, float | bool) else np.nan for each in column] for column in right]
        )
        if not is_close(found[:, again[are_both]], numbers[:, are_both]):
            raise Unsupported("the loop differs from the general engine")
        columns: list[list[Plain]] = found.tolist()
        for column, values in zip(columns, right):
            for place, value in zip(again.tolist(), values):
                column[place] = value
        self._tuned = self._count - again.size
        return columns

    def evaluate(self, runs: Sequence[int], progress: Progress = silent) -> Iterator[tuple[int, Row]]:
        self.calculate(progress)
        for run in runs:
            yield run, self.from_elsewhere.get(run) or as_row([column[run] for column in self._columns])

    def on_other_inputs(self, inputs: Inputs) -> list[Row]:
        """Returns the outputs of other runs, with blanks for any that is declined."""
        plan = self.batch.plan
        other = Batch(plan, lambda runs: {cell: inputs.cells[cell][runs] for cell in plan.used_inputs})
        return list(map(as_row, zip(*other.columns(np.arange(len(inputs))))))

    def runs_to_check(self, most: int) -> Witnesses:
        self.calculate()
        return self.batch.witnesses(self._columns, most)

    @property
    def unchecked_branches(self) -> int:
        """How many branches of an IF some run takes, and the stored values did not."""
        return len(self.batch.first_to_take)

    def checks(self) -> list[str]:
        """Describes the checks that were made before the run."""
        plan, count = self.batch.plan, len(self._engine.checked)
        left = len(self.batch.declined)
        share = f"{self._count - left:,} of the" if left else "all"
        lines = [f"Ratescape's built-in engine calculated {share} {self._count:,} scenarios."]
        if plan.contents.is_calculated and count:
            lines.append(f"First, on the model's own inputs, it reproduced the values of {count:,} formulas.")
        if self._tuned:
            lines.append(
                f"A compiled loop did {self._tuned:,} of them. The general engine did the rest, with a "
                "sample on which the two agreed to 9 digits. Only in those were the branches of an IF "
                "counted."
            )
        return lines + volatile_note(plan.volatile)


def volatile_note(functions: Mapping[Cell, str]) -> list[str]:
    """`functions` has each cell that is held at its stored value, with the volatile function that it uses."""
    if not functions:
        return []
    cell, function = next(iter(functions.items()))
    others = f" and {len(functions) - 1:,} more cells use" if len(functions) > 1 else " uses"
    return [f"{cell}{others} {function} or the like. Every scenario has the one value that was stored."]

"""A spreadsheet program as the calculator of a block. It has a run for each policy on each scenario."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell
from ratescape.base.types import Floats, Ints, Progress, silent
from ratescape.model.block.sums import Grouped, Piece, Sums
from ratescape.model.book.workbook import MacroFailed
from ratescape.model.calc.crossing import amount_of
from ratescape.model.calc.plan import Policies
from ratescape.model.calc.values import Value, listed, value_of
from ratescape.model.evaluators.base import Evaluator, Row, Variations

_RUNS_IN_A_PIECE = 200


def varying(policies: Policies, count: int, pair_of: Callable[[int], tuple[int, int | None]]) -> Variations:
    """`pair_of` gives each run's policy and scenario, by their places."""
    columns = {cell: listed(value, policies.number) for cell, value in policies.values.items()}
    return Variations(
        count,
        list(columns),
        lambda run: pair_of(run)[1],
        lambda run: {cell: column[pair_of(run)[0]] for cell, column in columns.items()},
    )


@dataclass
class ByProgram:
    program_on: Callable[[Sequence[Cell], Variations], AbstractContextManager[Evaluator]]
    scenario_count: int
    summed: Sequence[Cell]
    behind: Sequence[Cell]
    """The formulas behind the summed cells, as far as they are known."""
    warn_of_long_run: Callable[[float], None]
    engine: str = ""
    title: str = ""

    def _rows(self, program: Evaluator, runs: Sequence[int], progress: Progress = silent) -> list[Row]:
        try:
            rows = dict(program.evaluate(runs, progress))
        except MacroFailed as failure:
            raise RatescapeError(
                f"The model's macro failed{failure}, so no results were written. It is run once for each "
                "policy in each scenario, so it must not loop over the policies itself."
            ) from None
        self.engine, self.title = program.engine, program.title
        if None in rows.values():
            raise RatescapeError(
                f"{self.title} stopped or hung on a policy, and again when it was restarted. Check the "
                "computer's free memory, and run the same command to go on."
            )
        return [rows[run] or [] for run in runs]

    def on_own_rates(
        self, policies: Policies, cells: Sequence[Cell], progress: Progress
    ) -> Iterator[tuple[Ints, list[Value]]]:
        with self.program_on(cells, varying(policies, policies.number, lambda run: (run, None))) as program:
            for start in range(0, policies.number, _RUNS_IN_A_PIECE):
                progress("running the policies on the model's own rates", start, policies.number)
                runs, began = range(start, min(start + _RUNS_IN_A_PIECE, policies.number)), time.monotonic()
                rows = self._rows(program, runs)
                if not start:
                    self.warn_of_long_run(
                        (time.monotonic() - began) / len(runs) * policies.number * self.scenario_count
                    )
                yield np.array(runs), [value_of(column) for column in zip(*rows)]

    def pieces(self, block: Grouped, done: int, progress: Progress) -> Iterator[Piece]:
        number = block.policies.number
        count = number * self.scenario_count
        with self.program_on(
            self.summed, varying(block.policies, count, lambda run: divmod(run, number)[::-1])
        ) as program:
            for start in range(done * _RUNS_IN_A_PIECE, count, _RUNS_IN_A_PIECE):
                progress(
                    "running the policies", start - done * _RUNS_IN_A_PIECE, count - done * _RUNS_IN_A_PIECE
                )
                runs = range(start, min(start + _RUNS_IN_A_PIECE, count))
                amounts = np.array([list(map(amount_of, row)) for row in self._rows(program, runs)])
                scenarios, policies = np.divmod(np.array(runs), number)
                sums = Sums(np.zeros((block.group_count, len(self.summed), np.ptp(scenarios) + 1)))
                sums.add_pairs(amounts.T, block.groups[policies], policies, scenarios - scenarios[0])
                yield Piece(sums, 0, int(scenarios[0]))

    def from_totals(
        self, totals: Mapping[Cell, Floats], cells: Sequence[Cell], on_own_rates: bool
    ) -> list[Row]:
        count = len(next(iter(totals.values())))
        runs = varying(
            Policies(totals, count),
            count,
            lambda run: (run, None if on_own_rates else run % self.scenario_count),
        )
        with self.program_on(cells, runs) as program:
            return self._rows(program, range(count))

    def every_value(self, policy: Policies, scenario: int) -> Mapping[Cell, Any]:
        cells = list(dict.fromkeys([*self.behind, *self.summed]))
        with self.program_on(cells, varying(policy, 1, lambda run: (0, scenario))) as program:
            return dict(zip(cells, self._rows(program, [0])[0]))

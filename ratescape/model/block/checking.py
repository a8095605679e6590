"""Refuses a block whose sums could mean nothing, and notes what the user may not have meant."""

from collections.abc import Collection

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell
from ratescape.model.block import advice
from ratescape.model.block.layout import Layout
from ratescape.model.calc.plan import Plan


def check(layout: Layout, inputs: Collection[Cell], survey: Plan, later: Plan, how_to_link: str) -> None:
    """`survey` is of the summed cells on some policies, and `later` of the outputs after the totals."""
    summed = layout.summed
    if layout.by and survey.varies(layout.by):
        raise RatescapeError(
            f"--by: {layout.by} depends on the scenario. Group by a cell that depends on the policy alone."
        )
    if survey.by_policy.isdisjoint(summed):
        raise RatescapeError(
            f"{summed[0]} does not depend on {next(iter(inputs))}, so every policy would give the same. "
            "Name the cells that hold the policy in hand."
        )
    if not (any(map(survey.varies, summed)) or any(map(later.varies, layout.later_outputs))):
        raise RatescapeError(
            f"No output depends on the scenarios. Name the cells that hold the model's rate {how_to_link}."
        )


def notes(layout: Layout, inputs: Collection[Cell], survey: Plan) -> list[str]:
    found = []
    if unused := [str(cell) for cell in inputs if cell not in survey.state]:
        found.append(
            f"No output depends on {cells.listed(unused)}, so the policies' values there had no effect."
        )
    summed = [
        cell for cell in layout.outputs if cell not in layout.later_outputs and cell not in layout.totals
    ]
    if same := [str(cell) for cell in summed if cell not in survey.by_policy]:
        found.append(
            f"{cells.listed(same)} is the same for every policy, and was still summed over them all."
        )
    return [*found, *advice.on_maxima(survey, summed), *advice.on_holding(survey, layout.held)]

"""Which cells of the model are summed over the policies, and which are calculated from the sums."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ratescape.base import limits
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.model.block.policies import one_cell
from ratescape.model.block.request import BlockRequest
from ratescape.model.book.addresses import places_in
from ratescape.model.book.contents import Contents
from ratescape.model.book.edits import Edited
from ratescape.model.calc.plan import Place, Plan


def cells_in(contents: Contents, text: str, flag: str) -> list[Cell]:
    places = places_in(contents, text, flag)
    if (
        any(contents.is_ours(place.sheet) for place in places)
        or sum(place.size for place in places) > limits.TOTALS
    ):
        raise RatescapeError(
            f"{flag} {text}: name at most {limits.TOTALS:,} cells, on your model's own sheets."
        )
    return [cell for place in places for cell in place.cells()]


def totals_of(contents: Contents, request: BlockRequest) -> dict[Cell, Cell]:
    """Returns each cell that is to hold a total, with the cell that is summed for it."""
    totals: dict[Cell, Cell] = {}
    for pair in request.totals:
        summed, held = (
            cells_in(contents, text, "--total") for text in (pair.cells, pair.value or pair.cells)
        )
        if len(summed) != len(held):
            raise RatescapeError(
                f"--total {pair}: there are {len(summed):,} cells to sum, and {len(held):,} to put the sums "
                "in. Make the two ranges the same size."
            )
        for target, source in zip(held, summed):
            if totals.setdefault(target, source) != source:
                raise RatescapeError(f"--total {pair}: {target} is given two totals. Leave one of them out.")
    if len(totals) > limits.TOTALS:
        raise RatescapeError(f"--total: a block has at most {limits.TOTALS:,} totals. Name fewer cells.")
    return totals


def after(plan: Plan, cells: Collection[Cell]) -> set[Place]:
    """Returns those of the plan's inputs, and all that depends on them."""
    found: set[Place] = set(cells)
    for place, before in plan.precedents.items():
        if not found.isdisjoint(before):
            found.add(place)
    return found


@dataclass(frozen=True)
class Layout:
    totals: dict[Cell, Cell]
    held: list[Cell]
    by: Cell | None
    outputs: Sequence[Cell]
    later_outputs: list[Cell]
    """Those that are calculated from the totals, once for each scenario."""

    @property
    def summed(self) -> list[Cell]:
        plain = (self.totals.get(cell, cell) for cell in self.outputs if cell not in self.later_outputs)
        return list(dict.fromkeys([*plain, *self.totals.values()]))

    @classmethod
    def of(
        cls, edited: Edited, request: BlockRequest, inputs: Collection[Cell], outputs: Sequence[Cell]
    ) -> "Layout":
        """`inputs` are the cells that take each policy's values."""
        contents = edited.now
        totals = totals_of(contents, request)
        held = list(
            dict.fromkeys(cell for text in request.holds for cell in cells_in(contents, text, "--hold"))
        )
        if both := next((cell for cell in held if cell in inputs), None):
            raise RatescapeError(
                f"--hold {both}: that cell takes a column of the policies, so it is held already. Leave it "
                "out."
            )
        later = _after_totals(edited, totals, {*inputs, *held}, outputs) if totals else []
        return cls(
            totals, held, one_cell(contents, request.by, "--by") if request.by else None, outputs, later
        )


def _after_totals(
    edited: Edited, totals: dict[Cell, Cell], inputs: set[Cell], outputs: Sequence[Cell]
) -> list[Cell]:
    """Returns the outputs that are calculated from the totals. Raises if one also reads a single policy."""
    pasted = {target for target, source in totals.items() if target != source}
    if pasted:
        sources = Plan(edited, list(totals.values()), pasted, is_survey=True)
        if source := next((cell for cell in totals.values() if sources.varies(cell)), None):
            raise RatescapeError(
                f"--total: {source} depends on {sources.used_inputs[0]}, which is also to hold a total. "
                "One run can sum only once. Leave one of them out."
            )
    plan = Plan(edited, outputs, {*totals, *inputs}, is_survey=True)
    of_totals, of_one = after(plan, totals), after(plan, inputs - totals.keys())
    later = [cell for cell in outputs if cell in of_totals and cell not in totals]
    if mixed := next((cell for cell in later if cell in of_one), None):
        raise RatescapeError(_mixing(plan, mixed, of_totals, of_one))
    if not plan.declined and not of_totals.intersection(outputs):
        raise RatescapeError(
            f"--total: no output depends on {next(iter(totals))}. Name the cells that the outputs are "
            "calculated from. If a macro pastes the sums elsewhere, write FROM=TO."
        )
    return later


def _mixing(plan: Plan, output: Cell, of_totals: set[Place], of_one: set[Place]) -> str:
    """Names the first formula behind the output that reads both a total and one policy's cell."""
    cell = output
    while earlier := next(
        (each for each in plan.varying_cells_read_by(cell) if each in of_totals and each in of_one), None
    ):
        cell = earlier
    own = next(each for each in plan.varying_cells_read_by(cell) if each in of_one)
    return (
        f"The output {output} mixes the block's totals with one policy's cells: {cell} reads {own}. If that "
        f"is an amount to sum, add --total {Ref(own.sheet, own.area).address}. If not, change the formula "
        "so that it does not read it."
    )

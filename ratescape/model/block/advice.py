"""Notes on a model whose sum over the policies may not mean what its owner wants."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

from ratescape.base import cells
from ratescape.base.grid import Cell, Ref
from ratescape.model.book.tree import Call, walk
from ratescape.model.calc.plan import Plan
from ratescape.model.calc.reads import reads_of
from ratescape.model.link.dating.dependents import moved

_FEWEST_ROWS = 3


def _is_in_a_line(plan: Plan, cell: Cell) -> bool:
    """Whether it is one of a long row or column of cells that vary, as those of a projection are."""
    return any(
        all(plan.is_vector(moved(cell, way * by, is_down)) for by in range(1, 7))
        for is_down in (True, False)
        for way in (1, -1)
    ) and any(
        _are_alike(plan, cell, moved(cell, way, is_down)) for is_down in (True, False) for way in (1, -1)
    )


def _are_alike(plan: Plan, first: Cell, second: Cell) -> bool:
    if any(each not in plan.contents.formulas or each in plan.declined for each in (first, second)):
        return False
    reads = [plan.formulas.reads(each) for each in (first, second)]
    return (
        len(
            {
                (frozenset(each.functions), len(each.cells), len(each.ranges), len(each.fixed))
                for each in reads
            }
        )
        == 1
    )


def _summaries_behind(plan: Plan, cell: Cell) -> Iterator[Cell]:
    """Yields the cell, and the single cells that lie between it and the projection."""
    waiting, seen = [cell], {cell}
    while waiting:
        each = waiting.pop()
        is_read = each in plan.contents.formulas and each not in plan.inputs and each not in plan.declined
        if (
            is_read
            and plan.varies(each)
            and not plan.contents.is_ours(each.sheet)
            and not _is_in_a_line(plan, each)
        ):
            yield each
            more = [place for place in plan.precedents[each] if len(place) == 3 and place not in seen]
            waiting += more
            seen.update(more)


def _reads_a_projection(plan: Plan, cell: Cell, functions: Collection[str]) -> bool:
    """Whether one of those functions in its formula takes a range that varies."""
    for node in walk(plan.contents.tree(plan.contents.formulas[cell])):
        if isinstance(node, Call) and node.name in functions:
            named = plan.formulas.named_by(reads_of(node, plan.contents, cell.sheet), cell)
            if any(
                isinstance(place, Ref) and place.size >= _FEWEST_ROWS and plan.varies(place)
                for place in named
            ):
                return True
    return False


def on_maxima(plan: Plan, outputs: Sequence[Cell]) -> list[str]:
    """`outputs` are those that are summed."""
    found = [
        cell
        for output in outputs
        for cell in _summaries_behind(plan, output)
        if _reads_a_projection(plan, cell, ("MAX", "MIN"))
    ]
    if not found:
        return []
    return [
        f"{found[0]} takes a maximum or a minimum over time, and each policy's own was summed. So no "
        "policy's surplus offsets another's deficiency, and the total may be too high. To take it of the "
        "block as a whole, as VM-20 does, name the cells that it reads with --total."
    ]


def on_holding(plan: Plan, held: Collection[Cell]) -> list[str]:
    """Finds a value over the whole projection, such as a premium, that the rows of a projection then read."""
    readers: dict[Cell, Counter[object]] = defaultdict(Counter)
    for cell in plan.order:
        for place in plan.precedents[cell]:
            if len(place) == 3 and not plan.contents.is_ours(place.sheet):
                readers[place].update([(cell.sheet, "column", cell.column), (cell.sheet, "row", cell.row)])
    summing = ("SUM", "SUMPRODUCT", "NPV", "XNPV", "SUMIF", "SUMIFS")
    found = []
    for cell, lines in readers.items():
        if max(lines.values()) > 2 * _FEWEST_ROWS and cell not in held:
            behind = list(_summaries_behind(plan, cell))
            is_a_payment = any("PMT(" in plan.contents.text(each).upper() for each in behind)
            if is_a_payment or any(_reads_a_projection(plan, each, summing) for each in behind):
                found.append(Ref(cell.sheet, cell.area).address)
    if not found:
        return []
    return [
        f"The projection reads {cells.listed(found, 4)}, which depends on later years' rates. So each "
        "scenario sets its own, as if its future were known. If it is a premium or another amount that is "
        f"fixed already, add --hold {found[0]}."
    ]

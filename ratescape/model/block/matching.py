"""Suggests which cell of the model each column of the policies goes into, from the cells' labels."""

import re
from collections.abc import Collection, Sequence

from ratescape.base import cells
from ratescape.base.grid import Cell, Ref
from ratescape.model.block.request import Pair
from ratescape.model.book.contents import Contents
from ratescape.model.book.tree import Name
from ratescape.model.calc.plan import Plan

_IDLE_WORDS = {"at", "of", "the", "in", "a", "s"}
_LABEL_REACH = 3


def _words(label: str) -> frozenset[str]:
    """Issue age, age_at_issue and IssueAge have the same. Units in brackets do not count."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*?\)", " ", label))
    return frozenset(re.findall(r"[^\W_]+", spaced.lower())) - _IDLE_WORDS


def _labels(contents: Contents, wanted: Collection[Cell]) -> dict[Cell, list[str]]:
    """Returns the text to the left of each cell or else above it, and any defined name that it has."""
    labels = {}
    for cell in wanted:
        row = [
            contents.values.get(cell._replace(column=cell.column - by)) for by in range(_LABEL_REACH, 0, -1)
        ]
        above = contents.values.get(cell._replace(row=cell.row - 1))
        labels[cell] = [cells.last_words(row), above if isinstance(above, str) else ""]
    for key in contents.names:
        name = key.rpartition("!")[2]
        if re.fullmatch(r"=[^(),]+!\$[A-Z]+\$\d+", contents.names[key]) and not name.startswith("rs_"):
            for place in contents.places(Name("", key), Cell("", 0, 0)) or ():
                labels.get(place.first, []).insert(0, name)
    return labels


def _typed_cells(survey: Plan) -> list[Cell]:
    """Returns the cells with no formula that the model's formulas name one by one."""
    formulas, contents = survey.formulas, survey.contents
    known = (
        cell for cell in survey.behind if not contents.is_ours(cell.sheet) and cell not in survey.declined
    )
    named = {place for cell in known for place in formulas.named_by(formulas.reads(cell), cell)}
    return sorted(place for place in named if isinstance(place, Cell) and place not in contents.formulas)


def suggested(survey: Plan, headings: Sequence[str]) -> list[Pair]:
    """`survey` has the formulas behind the outputs. A heading that fits two cells equally is matched with
    neither."""
    labels, pairs = _labels(survey.contents, _typed_cells(survey)), list[Pair]()
    for heading in filter(_words, headings):
        fitting = {
            cell: [_words(label) for label in own].index(_words(heading))
            for cell, own in labels.items()
            if _words(heading) in map(_words, own)
        }
        best = [cell for cell, rank in fitting.items() if rank == min(fitting.values())]
        if len(best) == 1:
            pairs.append(Pair(Ref(best[0].sheet, best[0].area).address, heading))
            del labels[best[0]]
    return pairs

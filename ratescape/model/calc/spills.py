"""Works out which cells an array formula fills, where the workbook does not say, as an open one does not.
Otherwise a cell inside a spill would be taken for a constant."""

from itertools import chain

from ratescape.base.grid import Area, Ref
from ratescape.model.book.contents import Contents
from ratescape.model.book.values import Declined
from ratescape.model.calc.formulas import Formulas, extent_of, raising
from ratescape.model.calc.values import Block


def mark(contents: Contents) -> None:
    formulas = Formulas(contents)
    frame = formulas.frame(contents.values, extent_of(chain(contents.values, contents.formulas)))
    frame.keeps = lambda ref: True
    single: set[object] = set()
    for cell in sorted(cell for cell in contents.formulas if not contents.is_ours(cell.sheet)):
        try:
            if cell not in contents.formulas or (tree := contents.tree(contents.formulas[cell])) in single:
                continue
            frame.sheet, frame.row, frame.column = cell
            with raising():
                found = formulas.step(cell)(frame)
        except (Declined, RecursionError):
            continue
        if type(found) is not Block or found.is_cut:
            single.add(tree)
            continue
        area, text = Area(cell.row, cell.column, *found.shape), contents.formulas[cell].text
        others = [each for each in Ref(cell.sheet, area).cells()[1:] if each in contents.formulas]
        # Each cell of an array that was entered with Ctrl+Shift+Enter shows the same formula.
        if all(contents.formulas[each].text == text for each in others):
            contents.arrays[cell] = area
            contents.spills.add(cell)
            for each in others:
                del contents.formulas[each]

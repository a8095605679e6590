"""Python twins of the VBA that loops over every cell or name, which is slow in the interpreter.

tests/addin/test_twins.py holds each to the VBA that it stands for.
"""

from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter._objects import VBAObject, method
from pyopenvba.interpreter._values import EMPTY, VBAArray, VBADate, VBAErrorValue

from addin.excel.steps import _escaped, _unescaped

BODIES = {
    "CellsOf": "CellsOf = Application.Twins.CellsOf(target, withDates)",
    "FillCells": "Application.Twins.FillCells target, given",
    "OurNamesOf": "OurNamesOf = Application.Twins.OurNamesOf(book)",
    "AllNamesOf": "AllNamesOf = Application.Twins.AllNamesOf(book)",
    "FormulasOf": "FormulasOf = Application.Twins.FormulasOf(target)",
    "UnescapeAll": "given = Application.Twins.UnescapeAll(given)",
}


def _by_rows(values):
    if not isinstance(values, VBAArray):
        return 1, [values]
    height = values.bounds[0][1]
    return values.bounds[1][1], [item for row in range(height) for item in values.items[row::height]]


def _tagged(value, shown):
    if value is EMPTY:
        return ""
    if isinstance(shown, str):
        return "'" + _escaped(value)
    if isinstance(shown, VBAErrorValue):
        return f"e{value.number}"
    if isinstance(shown, bool):
        return f"b{value:d}"
    return f"d{shown.serial:.15g}" if isinstance(shown, VBADate) else f"n{value:.15g}"


class Twins(VBAObject):
    @method
    def CellsOf(self, target, withDates):
        width, values = _by_rows(target.vba_get("Value2"))
        try:
            shown = _by_rows(target.vba_get("Value"))[1] if withDates else values
        except VBARuntimeError:
            shown = values
        return "\t".join([str(width), *map(_tagged, values, shown)])

    @method
    def FillCells(self, target, given):
        height, width = target.first.rows, target.first.columns
        cells = [float(cell[1:]) if cell[:1] == "n" else cell or EMPTY for cell in given.items[3:]]
        cells += [EMPTY] * (height * width - len(cells))
        items = [cell for column in range(width) for cell in cells[column::width]]
        target.vba_set("Value", VBAArray([(0, height - 1), (0, width - 1)], items=items))

    @method
    def OurNamesOf(self, book):
        names = (
            each for each in book.vba_get("Names").vba_iterate() if "RS_" in each.vba_get("Name").upper()
        )
        return "\t".join(_escaped(each.vba_get(field)) for each in names for field in ("Name", "RefersTo"))

    @method
    def AllNamesOf(self, book):
        names, fields = book.vba_get("Names").vba_iterate(), ("Name", "RefersTo", "RefersToR1C1")
        return "\t".join(_escaped(each.vba_get(field)) for each in names for field in fields)

    @method
    def FormulasOf(self, target):
        from tests.excel.members import check_formulas_show

        check_formulas_show(target)
        area, found = target.first, []
        for (row, column), cell in sorted(target.sheet.cells_.items()):
            if cell.formula and area.contains(row, column):
                found += [row - area.top + 1, column - area.left + 1, cell.formula]
        return "\t".join(map(_escaped, found))

    @method
    def UnescapeAll(self, given):
        return VBAArray(given.bounds, items=list(map(_unescaped, given.items)))

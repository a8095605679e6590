"""Calls the portable functions in a file that we wrote, as IronCalc calculates it."""

import ironcalc

from ratescape.base.cells import EXCEL_ERRORS
from ratescape.base.grid import Area
from ratescape.files.xlsx import write_workbook
from ratescape.sheets.model import Formula, Sheet
from udfs import FUNCTIONS, portable

NOT_AVAILABLE = -2146826246  # as COM hands #N/A to a cell function
OMITTED = object()
_CALLS_A_FILE = 200  # IronCalc keeps half a megabyte for each


def column(items):
    return [[each] for each in items]


def in_python(name, *arguments):
    rows = FUNCTIONS[f"RS_{name}"](*(None if each is OMITTED else each for each in arguments))
    return [
        [EXCEL_ERRORS[int(cell[1:5])] if str(cell).startswith("#") else cell for cell in row] for row in rows
    ]


def _typed(sheet, argument):
    """A list is put in cells, and so is None, which is a blank cell. Anything else is typed in the
    formula."""
    if argument is OMITTED:
        return ""
    if isinstance(argument, list) or argument is None:
        rows = argument or [[None]]
        rows = [[Formula("=NA()") if cell == NOT_AVAILABLE else cell for cell in row] for row in rows]
        return sheet.add(rows).address()
    return f'"{argument}"' if isinstance(argument, str) else repr(argument)


def in_ironcalc(calls, folder):
    """Returns the rows that each call gives. A call is a name without its RS., and then the arguments."""
    sheet, places = Sheet("Calls", functions=portable.named_functions()), []
    for name, *arguments in calls:
        text = f"=RS.{name}({','.join(_typed(sheet, each) for each in arguments)})"
        lists = [each for each in arguments if isinstance(each, list)]
        size = max([1, *(max(len(each), len(each[0])) for each in lists)])
        places.append(Area(sheet.add([[Formula(text, [[0]])]]).top, 0, size, size))
        sheet.next_row += size
    write_workbook([sheet], folder / "calls.xlsx")
    model = ironcalc.load_from_xlsx(str(folder / "calls.xlsx"))
    model.evaluate()
    return [spilled(model, place) for place in places]


def spilled(model, area):
    def value(down, across):
        return model.get_cell_value(0, area.top + down + 1, area.left + across + 1)

    height = next((down for down in range(area.height) if value(down, 0) is None), area.height)
    width = next((across for across in range(area.width) if value(0, across) is None), area.width)
    return [[value(down, across) for across in range(width)] for down in range(height)]


def is_same(twin, python):
    """To 1e-10. Where a whole curve fails, the Python gives its error in every cell, and the twin in one."""
    errors = {cell for row in python for cell in row}
    if len(errors) == 1 and str(python[0][0]).startswith("#") and twin == [[python[0][0]]]:
        return True
    if [len(row) for row in twin] != [len(row) for row in python]:
        return False
    return all(
        abs(one - other) <= 1e-10 * max(1, abs(other))
        if type(one) is float and type(other) is float
        else (type(one), one) == (type(other), other)
        for rows in zip(twin, python)
        for one, other in zip(*rows)
    )


def disagreements(calls, folder):
    batches = (calls[start : start + _CALLS_A_FILE] for start in range(0, len(calls), _CALLS_A_FILE))
    results = zip(calls, (twin for batch in batches for twin in in_ironcalc(batch, folder)))
    return [(call, twin, python) for call, twin in results if not is_same(twin, python := in_python(*call))]

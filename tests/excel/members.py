"""What Excel has that the in-memory one lacks or gets otherwise. `application.test` is the `Excel` of
app.py."""

import dataclasses
import re
from functools import cache
from pathlib import Path
from unittest import mock

from pyopenvba.apps.excel import _model, _sort, _spills, _table_edits
from pyopenvba.apps.excel._calc import Calculator
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.formula._calc import registry, values
from pyopenvba.interpreter import _intrinsics
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._values import EMPTY, MISSING, VBAArray, VBADate, VBAErrorValue, VBAInt

from ratescape.base.cells import EXCEL_ERRORS
from tests.excel import charts, faster, twins
from udfs import FUNCTIONS

AUTOMATIC = VBAInt(-4105, "Long")


def _add(kind, name, getter, setter=None, parameters=()):
    sort = "method" if parameters else "property"
    kind._vba_members[name.lower()] = MemberSpec(name, sort, getter, setter, parameters=parameters)


def _around(kind, name, getter=None, setter=None):
    """The new getter and setter get the old one first."""
    old = kind._vba_members[name.lower()]
    kind._vba_members[name.lower()] = dataclasses.replace(
        old,
        getter=(lambda thing, *given: getter(old.getter, thing, *given)) if getter else old.getter,
        setter=(lambda thing, value: setter(old.setter, thing, value)) if setter else old.setter,
    )


def _sort_any_text():
    """Saving sorts the names of the styles, which in lifelib's models are Japanese."""
    key = _sort.text_key
    _sort.text_key = lambda text, match_case: key(
        text.encode("ascii", "backslashreplace").decode(), match_case
    )


def _test_of(cells):
    return cells.sheet.book.application.test


def _calculate(calculate, application):
    """Excel.Application.Calculate. On manual the in-memory Excel would take cells in sheet order."""
    application.test.happen("Calculate", None)
    mode = application.vba_get("Calculation")
    application.vba_set("Calculation", AUTOMATIC)
    calculate(application)
    application.vba_set("Calculation", mode)
    return EMPTY


def _run(run, application, macro, *arguments):
    """Excel.Application.Run: 'Book'!Macro is that workbook's macro."""
    if application.test.is_killed:
        raise SystemExit
    book, name = re.fullmatch(r"'(.*)'!(.*)", macro).groups()
    if book.replace("''", "'") != application.test.addin.name:
        return application.test.run_users_macro(book.replace("''", "'"), name)
    if not application.test.addin_is_loaded:
        raise VBARuntimeError(1004, f"Cannot run the macro {macro}.")
    return run(application, name, *arguments)


def _macro_options(application, macro, description, category, helps):
    """Excel.Application.MacroOptions. xlwings' udfs.py leaves ArgumentDescriptions out for a Mac."""
    if application.test.is_mac:
        raise AssertionError("Compile error: Named argument not found")
    if application.test.help_refused:
        raise VBARuntimeError(1004, "Cannot edit a macro on a hidden workbook.")
    application.test.registered.append(
        (macro, description, category, [] if helps is MISSING else helps.items)
    )


def _open(load, workbooks, path, *rest):
    """Excel.Application.AutomationSecurity: a file that a program opens runs its macros, unless that is 3."""
    workbooks.application.test.happen("Open", getattr(workbooks.application, "AutomationSecurity", 1))
    if path.endswith(".csv"):
        raise VBARuntimeError(1004, "The in-memory Excel reads no text file.")
    if path.endswith(".xlam"):
        workbooks.application.test.addin_is_loaded = True
        return workbooks.application.test.addin
    book = load(workbooks, path)
    for name, drawn in charts.charts_in(path).items():
        book.vba_get("Worksheets", [name]).charts = drawn
    return book


def _add_workbook(add, workbooks, template):
    """Excel.Workbooks.Add: with a file's name, a new unsaved workbook on that template."""
    if template is MISSING:
        book = add(workbooks)
        book.saved = True  # Excel.Workbook.Saved: it has had no changes
        return book
    book = workbooks.vba_get("Open", [template])
    book.name, book.path = f"{Path(template).stem}{len(workbooks.books)}", ""
    return book


def _chart_objects(sheet, key):
    drawn = sheet.__dict__.setdefault("charts", charts.ChartObjects())
    return drawn if key is MISSING else drawn.Item(key)


def _count(count, cells):
    """Excel.Range.CountLarge: Count overflows past 2,147,483,647 cells."""
    if int(cells.vba_get("CountLarge")) >= 2**31:
        raise VBARuntimeError(6, "Overflow")
    return count(cells)


def _value(get, cells, *given):
    """Excel.Workbook.Date1904: day 0 is then 1 January 1904, which is VBA's day 1,462."""

    def dated(item):
        return VBADate(item.serial + 1462) if isinstance(item, VBADate) else item

    found = get(cells, *given)
    if not getattr(cells.sheet.book, "from_1904", False):
        return found
    return (
        VBAArray(found.bounds, items=list(map(dated, found.items)))
        if isinstance(found, VBAArray)
        else dated(found)
    )


def _watched(name):
    def set_(put, thing, value):
        (thing.test if hasattr(thing, "test") else _test_of(thing)).happen(name, value)
        put(thing, value)

    return set_


def _as_one_change(member, cells, *given):
    """Only for speed: the in-memory Excel would look for each cell's dependants in turn."""
    if cells.sheet.name not in faster.LONG_TABLES:
        return member(cells, *given)
    calculator = cells.sheet.book.calculator
    with mock.patch.object(calculator, "wrote", lambda *_: None):
        answer = member(cells, *given)
    for area in cells.areas:
        calculator.wrote_area(cells.sheet.name, area)
    return answer


def _since_2021(member, cells, *given):
    """Excel.Range.Formula2 came with dynamic arrays."""
    if not _test_of(cells).has_dynamic_arrays:
        raise VBARuntimeError(438, "Object doesn't support this property or method")
    return member(cells, *given)


def _add_name(add, names, name, *rest):
    """Only so that a test can have Excel refuse one."""
    names.book.application.test.happen("Names.Add", name)
    return add(names, name, *rest)


def _evaluate(evaluate, application, text):
    """Excel.Application.Evaluate gives what a cell would, and an unknown function is #NAME? there."""
    if "LAMBDA(" in text and not application.test.has_lambda:
        return VBAErrorValue(2029)
    return evaluate(application, text)


def check_formulas_show(cells):
    """Excel.Range.FormulaHidden: "the formula will be hidden when the worksheet is protected"."""
    if cells.sheet.vba_get("ProtectContents") and getattr(cells.sheet, "hides_formulas", False):
        raise VBARuntimeError(1004, "Unable to get the Formula property of the Range class")


def _set_mode(put, application, mode):
    """Excel.Application.Calculation: leaving manual calculates what has changed. The in-memory Excel does so
    only for automatic, and has no data tables."""
    if int(mode) == 2:
        application.test.happen("Calculate except tables", None)
        put(application, AUTOMATIC)
    put(application, mode)


def _set_autosave(book, value):
    """Excel.Workbook.AutoSaveOn: an error to set, unless the workbook is in the cloud."""
    if not hasattr(book, "autosave"):
        raise VBARuntimeError(1004, "AutoSave is disabled.")
    book.autosave = value


def _calculation_state(application):
    """Excel.XlCalculationState: xlDone 0, xlCalculating 1, xlPending 2."""
    states = application.test.calculation_states
    return VBAInt(states.pop(0) if states else 0, "Long")


def _is_on(sheet):
    return getattr(sheet, "EnableCalculation", True)


def _turn_calculation(sheet, is_on):
    """Excel.Worksheet.EnableCalculation: turning it on recalculates the sheet."""
    was_on, sheet.EnableCalculation = _is_on(sheet), bool(is_on)
    if is_on and not was_on:
        sheet.book.calculator.rebuild()


def _read_typed_cells_as_they_are():
    """A formula cannot spill over a cell that holds something (Microsoft Support, "How to correct a #SPILL!
    error"), so reading such a cell calculates nothing. The in-memory Excel would first calculate every
    formula of the sheet that might spill, and take that for a circular reference."""
    value = Calculator._value

    def value_as_typed(calculator, sheet, row, column, force):
        owner = calculator._sheet_named(sheet)
        if owner is not None and owner.spills and not owner.array_formulas:
            cell = owner.cells_.get((row, column))
            if (
                cell
                and not cell.formula
                and cell.value is not EMPTY
                and not _spills.wanted(owner, row, column)
            ):
                return cell.value
        return value(calculator, sheet, row, column, force)

    Calculator._value = value_as_typed


def _skip_sheets_turned_off():
    """The same page: while it is False the sheet is not recalculated."""
    value_of, remember = Calculator.value_of, Calculator.remember

    def value_if_on(calculator, sheet, row, column, *, force=False):
        owner = calculator._sheet_named(sheet)
        if _is_on(owner):
            return value_of(calculator, sheet, row, column, force=force)
        return owner.cells_[row, column].value if (row, column) in owner.cells_ else EMPTY

    def remember_if_on(calculator, sheet, *given):
        if _is_on(calculator._sheet_named(sheet)):
            remember(calculator, sheet, *given)

    Calculator.value_of, Calculator.remember = value_if_on, remember_if_on


def _point(application, prompt, title, kind):
    """Excel.Application.InputBox with Type 8: a Range, or False on Cancel. Its prompt holds 255
    characters."""
    assert int(kind) == 8 and len(prompt) <= 255
    address = application.test._input(prompt, title, "")
    return application.vba_get("Range", [address]) if address else False


def _fill_tables_unless_told_not_to():
    """Excel.AutoCorrect.AutoFillFormulasInLists: it "affects the creation of calculated columns"."""
    calculated = _table_edits.calculated
    _table_edits.calculated = lambda sheet, written: (
        sheet.book.application.test.auto_correct["AutoFillFormulasInLists"] and calculated(sheet, written)
    )


def _auto_correct(application):
    if not application.test.has_auto_correct:
        raise VBARuntimeError(438, "Object doesn't support this property or method")
    return application.test.auto_correct


def _attribute(kind, name, default):
    """A read-write property that has no other effect here."""
    _add(
        kind, name, lambda each: getattr(each, name, default), lambda each, value: setattr(each, name, value)
    )


def _set_outline_level(cells, level):
    """Excel.Range.OutlineLevel: of whole rows or columns."""
    cells.sheet.__dict__.setdefault("folded", []).append((cells.vba_get("Address"), int(level)))


def _from_a_cell(name):
    """A formula calls the add-in's public function of that name."""

    def scalar(item):
        if isinstance(item, VBAErrorValue):
            return values.CellError(EXCEL_ERRORS[item.number])
        return float(item) if isinstance(item, VBAInt) else item

    def passed(context, value):
        rows = [
            [EMPTY if item is values.EMPTY else item for item in row] for row in context.array_of(value).rows
        ]
        if len(rows) == len(rows[0]) == 1:
            return rows[0][0]
        return VBAArray(
            [(1, len(rows)), (1, len(rows[0]))], items=[item for column in zip(*rows) for item in column]
        )

    def call(context, *given):
        from tests.excel.app import Excel

        result = Excel.latest.app.interpreter.run(name, [passed(context, value) for value in given])
        if not isinstance(result, VBAArray):
            return scalar(result)
        height = result.bounds[0][1] + 1
        return values.Array([list(map(scalar, result.items[row::height])) for row in range(height)])

    registry.function(name, registry.A, minimum=0, maximum=30)(call)


@cache
def install():
    faster.install()
    application, book, cells = _model.Application, _model.Workbook, _model.Range
    _add(application, "Outside", lambda app: app.test.outside)
    _add(application, "Twins", lambda app: twins.Twins())
    _add(application, "ThisWorkbook", lambda app: app.test.addin)
    _add(application, "Hwnd", lambda app: VBAInt(1, "Long"))
    _add(application, "Quit", lambda app, _: app.test.happen("Quit", None), parameters=("none",))
    # Excel.Application.International: xlCountrySetting, xlDecimalSeparator and xlListSeparator in Germany.
    _add(
        application,
        "International",
        lambda app, index: {2: 49.0, 3: ",", 5: ";"}[int(index)],
        parameters=("Index",),
    )
    # Excel.Application.GetOpenFilename and GetSaveAsFilename: a path, or False if the user cancels.
    for dialog in ("GetOpenFilename", "GetSaveAsFilename"):
        _add(application, dialog, lambda app, _: app.test.file, parameters=("First",))
    _add(
        application,
        "MacroOptions",
        _macro_options,
        parameters=("Macro", "Description", "Category", "ArgumentDescriptions"),
    )
    _add(application, "InputBox", _point, parameters=("Prompt", "Title", "Type"))
    _add(application, "AutoCorrect", _auto_correct)
    _fill_tables_unless_told_not_to()
    _around(application, "Calculate", _calculate)
    _around(application, "Calculation", setter=_set_mode)
    _around(application, "Run", _run)
    _around(_model.Names, "Add", _add_name)
    _around(application, "Evaluate", _evaluate)
    _attribute(application, "ReferenceStyle", VBAInt(1, "Long"))
    _add(
        cells,
        "FormulaHidden",
        lambda each: each.sheet.hides_formulas,
        lambda each, value: setattr(each.sheet, "hides_formulas", value),
    )
    _around(application, "StatusBar", setter=_watched("StatusBar"))
    _around(_model.Workbooks, "Open", _open)
    opening = _model.Workbooks._vba_members["open"]  # Excel.Workbooks.Open, with all its arguments
    arguments = (
        "Filename UpdateLinks ReadOnly Format Password WriteResPassword IgnoreReadOnlyRecommended Origin "
        "Delimiter Editable Notify Converter AddToMru Local CorruptLoad"
    )
    _add(_model.Workbooks, "Open", opening.getter, parameters=tuple(arguments.split()))
    _attribute(application, "AutomationSecurity", VBAInt(1, "Long"))
    _around(_model.Workbooks, "Add", _add_workbook)
    _add(book, "Date1904", lambda each: getattr(each, "from_1904", False))
    _attribute(application, "UserControl", False)
    _attribute(application, "Iteration", False)  # Excel.Application.Iteration
    _attribute(application, "MaxIterations", VBAInt(100, "Long"))  # Excel.Application.MaxIterations
    _attribute(application, "MaxChange", 0.001)  # Excel.Application.MaxChange
    _attribute(book, "PrecisionAsDisplayed", False)
    _add(book, "AutoSaveOn", lambda each: getattr(each, "autosave", False), _set_autosave)
    _add(_model.Worksheet, "ChartObjects", _chart_objects, parameters=("Index",))
    _add(
        _model.Worksheet,
        "PageSetup",
        lambda each: each.__dict__.setdefault("setup", charts.Thing("PageSetup")),
    )
    _add(
        _model.Worksheet, "HPageBreaks", lambda each: each.__dict__.setdefault("breaks", charts.PageBreaks())
    )
    # Excel.Worksheet.ResetAllPageBreaks: the manual ones go.
    _add(
        _model.Worksheet, "ResetAllPageBreaks", lambda each: each.__dict__.update(breaks=charts.PageBreaks())
    )
    _add(cells, "FormatConditions", lambda each: charts.FormatConditions())
    # Excel.Range.Top: points from row 1. The in-memory Excel cannot say how high wrapped text is.
    _add(cells, "Top", lambda each: 15.0 * (int(each.vba_get("Row")) - 1))
    _around(cells, "Count", _count)
    _around(cells, "Value", _value, _watched("Value"))
    _around(cells, "Value", setter=_as_one_change)
    _around(cells, "ClearContents", _as_one_change)
    _around(cells, "Clear", _as_one_change)
    _around(cells, "NumberFormat", setter=_watched("NumberFormat"))
    _around(cells, "Formula2", _since_2021, _since_2021)
    _intrinsics.intrinsic("DoEvents")(
        lambda _: VBAInt(0, "Integer")
    )  # its page: 0 outside Visual Basic itself
    _add(application, "CalculationState", _calculation_state)
    _attribute(application, "CalculationInterruptKey", VBAInt(2, "Long"))  # xlAnyKey
    _add(_model.Worksheet, "EnableCalculation", _is_on, _turn_calculation)
    _skip_sheets_turned_off()
    _read_typed_cells_as_they_are()
    _sort_any_text()
    _add(_model.Worksheet, "Outline", lambda each: charts.Thing("Outline", SummaryRow=1))  # Excel.Outline
    _add(cells, "OutlineLevel", lambda each: 1, _set_outline_level)
    for name in FUNCTIONS:
        _from_a_cell(name)

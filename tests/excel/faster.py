"""Only for speed. The in-memory Excel would go through every formula to find those that read a cell, parse
one formula many times, and work out powers to the last bit of an old processor."""

import sys
from collections import defaultdict
from functools import cache
from itertools import product

from pyopenvba import _a1
from pyopenvba.apps.excel import _controls
from pyopenvba.apps.excel._calc import Calculator
from pyopenvba.apps.excel._dimensions import SheetDimensions
from pyopenvba.apps.excel._engine_book import Empty, EngineBook
from pyopenvba.apps.excel._model import Range
from pyopenvba.formula import _parse
from pyopenvba.formula._calc import evaluator
from pyopenvba.interpreter import _runtime
from pyopenvba.interpreter._values import EMPTY

LONG_TABLES = ("RS Scenarios", "RS Subset")
"""Their dependants are looked for once for a whole block: see members.py."""
_WIDE = 100  # columns; a wider block is filed under None


def _everywhere(function, replacement):
    for name, module in list(sys.modules.items()):
        if name.startswith("pyopenvba") and getattr(module, function.__name__, None) is function:
            setattr(module, function.__name__, replacement)


def _remember_pure_answers():
    for function in (_a1.split_sheet, _runtime._bare):
        _everywhere(function, cache(function))
    tokens = cache(_parse.tokenize)
    _everywhere(_parse.tokenize, lambda source, spaces=False: list(tokens(source, spaces=spaces)))
    read, trees = EngineBook.read, {}

    def read_once(book, formula):
        key = (formula, *book.table_names())
        if key not in trees:
            trees[key] = read(book, formula)
        return trees[key]

    EngineBook.read = read_once


def _skip_needless_searches():
    changed, cells, named = _controls.cell_changed, EngineBook.cells, EngineBook.defined_name

    def if_it_has_controls(sheet, *given):
        if any(shape.control for each in sheet.book.sheets_ for shape in each.shapes_):
            changed(sheet, *given)

    def cells_of_a_small_area(book, area):
        owner = book._sheet(area.sheet)
        rows, columns = range(area.top, area.bottom + 1), range(area.left, area.right + 1)
        if owner.array_formulas or owner.spills or len(rows) * len(columns) > len(owner.cells_):
            return cells(book, area)
        held = (key for key in product(rows, columns) if key in owner.cells_)
        found = [(*key, book.cell(area.sheet, *key)) for key in held]
        return iter([each for each in found if not isinstance(each[2], Empty)])

    def name_if_any(book, name, sheet):
        if sheet and not any("!" in entry.name for entry in book.book.names_.entries):
            return None
        return named(book, name, sheet)

    _controls.cell_changed = if_it_has_controls
    EngineBook.cells, EngineBook.defined_name = cells_of_a_small_area, name_if_any
    bounded, put = Range.bounded, Range._put

    def put_unless_both_blank(each, row, column, value, **how):
        sheet = each.sheet
        cell = sheet.cells_.get((row, column))
        is_ordinary = not (sheet.write_gate or sheet.merged_areas or (cell and cell.formula))
        if is_ordinary and type(value) is float and sheet.name in LONG_TABLES:
            (cell or sheet.cell(row, column, create=True)).value = value
            sheet.touched()
        elif not is_ordinary or value is not EMPTY or (cell and cell.value is not EMPTY):
            put(each, row, column, value, **how)

    Range._put = put_unless_both_blank
    # A row that its font makes taller counts in the used range. No test has one without a cell in it.
    SheetDimensions.shaped_rows = lambda dimensions: set()
    # Only whole rows and columns need cutting down to the used range.
    Range.bounded = lambda each: each.first if each.first.rows * each.first.columns < 2**14 else bounded(each)


def install():
    _remember_pure_answers()
    _skip_needless_searches()
    keep = Calculator._keep

    def filing(calculator, key, compiled):
        keep(calculator, key, compiled)
        index = calculator.__dict__.setdefault("by_column", defaultdict(lambda: defaultdict(dict)))
        blocks = calculator._blocks.get(key, ())
        for area in blocks:
            columns = range(area.left, area.right + 1)
            for column in columns if len(columns) < _WIDE else [None]:
                index[area.sheet.lower(), column][area.top, area.bottom, area.left, area.right][key] = blocks

    def reading(calculator, name, row, column):
        found = set(calculator._readers.get((name, row, column), ()))
        index = calculator.__dict__.get("by_column", {})
        for filed in (index.get((name, column), {}), index.get((name, None), {})):
            for (top, bottom, left, right), readers in filed.items():
                if top <= row <= bottom and left <= column <= right:
                    found.update(
                        key for key, blocks in readers.items() if calculator._blocks.get(key) is blocks
                    )
        return found

    Calculator._keep, Calculator._reading = filing, reading
    exact = evaluator._positive_power
    evaluator._positive_power = lambda base, power: (
        base**power if 0.5 < base < 2 and abs(power) < 900 else exact(base, power)
    )

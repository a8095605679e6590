"""Workbooks written as a dict: {"A1": 2, "Other!B2": "=A1*3", "C1:C9": "=B1*2", "D1:D3": "{=A1:A3*2}"}."""

import numpy as np

from ratescape.base.grid import Cell, areas_of
from ratescape.model.book.contents import Contents, Written
from ratescape.model.book.edits import Edited
from ratescape.model.calc.batch import Batch
from ratescape.model.calc.engine import Engine


def ref(address):
    return areas_of("", "=" + (address if "!" in address else f"Model!{address}"))[0]


def cell(address):
    return ref(address).cell


def book(cells, names=None, stored=None, **facts):
    """Without `stored`, the values of its formulas, it is a file that was never calculated."""
    made = Contents(["Model"], is_calculated=stored is not None, **{"hidden_rows": {}} | facts)
    made.names = {name.lower(): formula for name, formula in (names or {}).items()}
    for address, content in cells.items():
        place = ref(address)
        made.sheets += [place.sheet] * (place.sheet not in made.sheets)
        first = Cell(place.sheet, *place.area[:2])
        if isinstance(content, str) and content.startswith("{="):
            made.formulas[first], made.arrays[first] = Written(content[1:-1], *first[1:], True), place.area
        elif isinstance(content, str) and content.startswith("="):
            made.formulas |= dict.fromkeys(place.cells(), Written(content, *first[1:]))
        else:
            values = content if isinstance(content, list) else [content] * len(place.cells())
            made.values |= {at: plain(each) for at, each in zip(place.cells(), values) if each is not None}
    made.values |= {cell(address): plain(value) for address, value in (stored or {}).items()}
    return made


def plain(value):
    return float(value) if type(value) is int else value


def value(formula, cells=None, names=None):
    return Engine(Edited(book({**(cells or {}), "Z99": formula}, names))).values([cell("Z99")])[0]


def running(contents, output, **inputs):
    columns = {cell(address): np.array(each, dtype=float) for address, each in inputs.items()}
    engine = Engine(Edited(contents))
    plan = engine.plan([cell(output)], columns)
    return Batch(plan, lambda places: {at: each[places] for at, each in columns.items()}, engine.taken)


def run(contents, output, **inputs):
    """The output's value in each scenario."""
    batch = running(contents, output, **inputs)
    (found,) = batch.columns(np.arange(len(next(iter(inputs.values())))))
    for reason in batch.declined.values():
        raise reason
    return found

"""Small models as files, and a scenario to check them on by hand."""

import re
import zipfile
from dataclasses import dataclass
from functools import cache

import numpy as np
import openpyxl
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula

from ratescape.base.grid import Cell
from ratescape.base.types import silent
from ratescape.model import feeding, outputs
from ratescape.model.book.edits import Edited
from ratescape.model.book.model_file import read_model
from ratescape.model.calc.plan import Plan
from ratescape.model.job import Job, LinkRequest
from ratescape.model.link import keys
from ratescape.model.link.answering import Answering
from ratescape.model.linker import Linker, OpenQuestions
from ratescape.model.working_copy import WorkingCopy
from tests.helpers import make, settings_of
from tests.model.calc.books import book, cell, ref


@cache
def scenarios(**settings):
    return make(**{"generator": "fitted", "scenarios": 3, "years": 20, "maturities": "1Y, 10Y"} | settings)


SHORT = np.append(scenarios().rates[0, :, 0], [scenarios().rates[0, -1, 0]] * 130)
"""The rate that the first scenario earns in each year. Its last curve is held."""


def discount(times, rates=SHORT):
    return np.exp(-np.interp(times, np.arange(rates.size + 1), np.append(0, np.cumsum(np.log1p(rates)))))


def column(label, labels, heading, values):
    return [[label, heading], *map(list, zip(labels, values))]


def as_cells(rows):
    return {
        str(Cell("Model", down, at)): each for down, row in enumerate(rows) for at, each in enumerate(row)
    }


def written(path, cells, names=None):
    """As a program writes it, with no stored values. `cells` are as in tests/model/calc/books.py."""
    contents, made = book(cells), openpyxl.Workbook()
    made.active.title = "Model"
    for sheet in contents.sheets[1:]:
        made.create_sheet(sheet)
    for at, value in {**contents.values, **{each: contents.text(each) for each in contents.formulas}}.items():
        area = contents.arrays.get(at)
        made[at[0]].cell(at[1] + 1, at[2] + 1, ArrayFormula(area.address(), value) if area else value)
    for name, formula in (names or {}).items():
        made.defined_names[name] = DefinedName(name, attr_text=formula[1:])
    made.save(path)
    return path


def edited_xml(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, change(name, content.decode()))
    return path


def calculated(path, cells, names=None, **stored):
    """As Excel saves it, with each formula's value. `stored` gives some others."""
    contents = book(cells, names)
    values = Plan(Edited(contents), list(contents.formulas), is_survey=True).frame.values
    values |= {cell(address): value for address, value in stored.items()}

    def with_values(name, text):
        for at in contents.formulas if name.endswith("/sheet1.xml") else ():
            start = text.index(f'<c r="{str(at).partition("!")[2]}"')
            text = text[:start] + re.sub(r"<v\s*/>|<v></v>", f"<v>{values[at]!r}</v>", text[start:], count=1)
        return text.replace('fullCalcOnLoad="1"', "")

    return edited_xml(written(path, cells, names), with_values)


@dataclass
class Linked:
    copy: WorkingCopy
    record: list
    proof: str

    def __getitem__(self, address):
        found = list(self.copy.calculated(ref(address).cells()).values())
        return found if found[1:] else found[0]

    @property
    def said(self):
        return " ".join(self.record)

    @property
    def questions(self):
        return sum(" Answer: " in each for each in self.record)


def fed(path, program=None, **settings):
    copy = WorkingCopy(read_model(path), program=program)
    feeding.feed(copy, feeding.Sets(scenarios(**settings), None, False, settings_of(), []))
    return copy


def linked(path, place, results=(), answers=(), program=None, meaning="", **settings):
    """By an owner who takes every suggestion that `meaning` and `answers` leave."""
    copy, asker = fed(path, program, **settings), Answering(answers, True)
    asker.contents = copy.outline()
    if results:
        outputs.choose(copy, list(map(ref, results)))
    linker = Linker(
        Job(links=[LinkRequest(ref(place).address, keys.meaning_in(meaning))]), asker.contents, asker
    )
    notes = linker.link(copy, silent)
    if linker.open_questions:
        raise OpenQuestions(linker.open_questions, linker.as_far_as_known())
    asker.check_all_used()
    return Linked(copy, linker.record, notes[0])

import numpy as np
import openpyxl
import pytest

from ratescape.catalogue import DEFAULTS
from ratescape.curves.curve import Curve
from ratescape.jobs.inputs import Inputs
from ratescape.jobs.scenarios import Plan
from ratescape.sheets.setup import example_curve

TODAY = example_curve()
always_on_both = pytest.mark.parametrize("excel", ["win32", "darwin"], indirect=True)
on_both = pytest.mark.parametrize(
    "excel", ["win32", pytest.param("darwin", marks=pytest.mark.thorough)], indirect=True
)
"""For what differs between Windows and a Mac: starting Python, long tables, waiting, and paths. The Mac's
turn is in the thorough set, unless the test is marked `always_on_both`."""


def some_quick(cases, every):
    """Returns the cases of a parametrized test, with all but one in `every` moved to the thorough set."""
    return [
        pytest.param(
            *(case if isinstance(case, tuple) else [case]),
            marks=[pytest.mark.thorough] if place % every else [],
        )
        for place, case in enumerate(cases)
    ]


def settings_of(**values):
    return DEFAULTS.with_values("Test", **values)


def make(curve=TODAY, calibration=None, **values):
    return Plan(Inputs(curve, settings_of(**values), calibration)).generate()


def spot_curve(rates):
    return Curve.from_quotes(list(rates), list(rates.values()), "spot")


def flat(rate):
    return spot_curve({1: rate, 30: rate})


def named(book, name):
    """The cells of a defined name in an openpyxl workbook, as rows."""
    ((sheet, address),) = book.defined_names[name].destinations
    found = book[sheet][address.replace("$", "")]
    return found if isinstance(found, tuple) else ((found,),)


def values(book, name):
    return [[cell.value for cell in row] for row in named(book, name)]


def edited(path, target, **changes):
    """A copy of a workbook with new values in named cells. Its formulas lose their stored values."""
    book = openpyxl.load_workbook(path)
    for name, value in changes.items():
        named(book, name)[0][0].value = value
    book.save(target)
    return target


def within_sampling_error(sample, mean, deviation):
    """Whether a sample's mean and standard deviation are each within four standard errors."""
    squares = (sample - sample.mean()) ** 2
    root = np.sqrt(sample.size)
    return (
        abs(sample.mean() - mean) < 4 * deviation / root
        and abs(squares.mean() - deviation**2) < 4 * squares.std() / root
    )

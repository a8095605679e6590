"""The workbooks that a user starts from, built from code. The .xlsx files here are built copies."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ratescape.sheets.model import Sheet

TEMPLATES = ("scenarios", "workbench", "portable", "annuity", "pension", "block")


def sheets_of(template: str) -> "list[Sheet]":
    return import_module(f"{__name__}.{template}").sheets()

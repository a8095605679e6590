"""The cell functions' portable twins: LAMBDA names that a workbook holds itself, and that need no add-in.

Their source is in the .lambda files here. Each definition is `NAME = LAMBDA(...);` under its `//` comments,
and a `<<PLACEHOLDER>>` stands for a value in `tables.py`. This module builds the forms that Excel takes.
"""

import re
import textwrap
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from ratescape.base.named_function import NamedFunction
from udfs.declaration import FUNCTIONS
from udfs.portable import tables

PART = "RS._"
"""How the names start that only serve the twins."""

_SOURCES = ("reading.lambda", "arithmetic.lambda", "functions.lambda")
_LONGEST_COMMENT = 255
_DEFINITION = re.compile(
    r"(?P<comments>(?:^//.*\n)*)^(?P<name>RS\.\w+) = (?P<formula>LAMBDA\((?:.*\n)+?\));$", re.M
)
_TOKEN = re.compile(
    r'"[^"]*"|#[A-Z/]+!?|\[(?P<optional>[a-z_]+)\]|(?P<function>[A-Z][\w.]*)\(|(?P<variable>[a-z_]+)'
)
_SINCE_2007 = frozenset(
    {
        "BYROW",
        "CHOOSECOLS",
        "DROP",
        "HSTACK",
        "ISOMITTED",
        "LAMBDA",
        "LET",
        "MAP",
        "NUMBERVALUE",
        "REDUCE",
        "SCAN",
        "SEQUENCE",
        "TAKE",
        "TOCOL",
        "VSTACK",
        "XMATCH",
    }
)
_OF_WORKSHEETS = frozenset({"FILTER", "SORT"})


def _with_prefix(token: re.Match[str]) -> str:
    if token["optional"]:
        return f"_xlop.{token['optional']}"
    if token["variable"]:
        return f"_xlpm.{token[0]}"
    if token["function"] in _OF_WORKSHEETS:
        return f"_xlfn._xlws.{token[0]}"
    return f"_xlfn.{token[0]}" if token["function"] in _SINCE_2007 else token[0]


def _comment(name: str, comments: str) -> str:
    if name.startswith(PART):
        text = "Serves Ratescape's functions. " + " ".join(comments.replace("//", "").split())
    else:
        text = FUNCTIONS[name.replace("RS.", "RS_")].description.replace("RS_", "RS.")
    return textwrap.shorten(text, _LONGEST_COMMENT, placeholder=" ...")


def _built(definition: re.Match[str]) -> NamedFunction:
    compact = re.sub(r'("[^"]*")|\s+', lambda part: part[1] or "", definition["formula"])
    formula = re.sub(r"<<(\w+)>>", lambda part: tables.as_formula(part[1]), compact)
    name = definition["name"]
    return NamedFunction(
        name, f"={formula}", _TOKEN.sub(_with_prefix, formula), _comment(name, definition["comments"])
    )


def _definitions() -> list[re.Match[str]]:
    texts = ((Path(__file__).parent / name).read_text(encoding="utf-8") for name in _SOURCES)
    return [definition for text in texts for definition in _DEFINITION.finditer(text)]


@cache
def named_functions() -> tuple[NamedFunction, ...]:
    """Returns the twins and their parts, each after those that it calls."""
    return tuple(map(_built, _definitions()))


@cache
def twins() -> Mapping[str, str]:
    """Returns each twin's name, by that of its cell function. It builds no formula, since it runs at
    start-up."""
    names = (each["name"] for each in _definitions() if not each["name"].startswith(PART))
    return {name.replace("RS.", "RS_"): name for name in names}

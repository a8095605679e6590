"""The options that commands share. Each flag is a setting under a shorter spelling."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ratescape import RatescapeError

if TYPE_CHECKING:
    from ratescape.base.settings import Entries

PATH = click.Path(path_type=Path, readable=False)

_FLAGS = {
    "sheet": ("NAME", "The sheet to read, or the file in a zip, where several hold a table."),
    "series": ("TEXT", "The series to read, where a table has several: its name, or part of it."),
    "range": ("CELLS", "Read only these cells, such as B6:C15; in a CSV too."),
    "columns": (
        "ROLE=NAME,...",
        "The columns to read, by heading or letter: scenario, time, maturity, rate.",
    ),
    "file_maturities": ("LIST", "The maturities of the file's rates, in order, such as 1Y,5Y,10Y."),
    "keep_years": ("N", "Read only this many years."),
    "keep_step": ("annual|quarterly|monthly", "Read only the dates at this step."),
    "keep_maturities": ("LIST", "Read only these maturities, such as 3M,1Y,10Y."),
    "keep_series": ("LIST", "Read these other columns too, such as inflation or GOES's funds; or all."),
    "deterministic": (
        "",
        "Take a small prescribed set: each scenario is labelled, and left out of the statistics.",
    ),
    "date": ("YYYY-MM-DD", "Take this date's curve, or the last one before it. Default: the latest."),
    "basis": (
        "par|spot|price",
        "What the file holds. Default: what its headings say, else par for curves and spot for scenarios.",
    ),
    "compounding": (
        "NAME",
        "Of spot rates in the file: annual, semiannual, quarterly, monthly or continuous.",
    ),
    "units": ("percent|decimal", "Of the file's rates. Default: from % signs, headings or their size."),
    "dates": ("dmy|mdy", "The order of day and month in the file."),
    "maturity_unit": ("UNIT", "Of maturities given as bare numbers: years, months, days or business_days."),
    "file_step": ("annual|quarterly|monthly", "What one unit of time is, where the file does not say."),
    "size": ("N", "How many scenarios to choose. Default: 50."),
    "method": ("NAME", "matched (the default), tails, paper, significance or airg."),
    "generator": ("NAME", "The generator to test. Default: fitted."),
    "to": ("spot|par", "Convert the rates."),
}
_SETTING_OF = {"size": "subset", "to": "output"}
CURVE_FILE = (
    "sheet",
    "series",
    "range",
    "columns",
    "file_maturities",
    "date",
    "basis",
    "compounding",
    "units",
    "dates",
    "maturity_unit",
)
SCENARIO_FILE = (
    *(
        "sheet",
        "series",
        "range",
        "columns",
        "file_maturities",
        "basis",
        "compounding",
        "units",
        "dates",
        "maturity_unit",
        "file_step",
    ),
    *("keep_years", "keep_step", "keep_maturities", "keep_series", "deterministic"),
)

Command = Callable[..., None]


def _as_flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def as_flags(names: Iterable[str]) -> list[str]:
    return [_as_flag(name) for name in dict.fromkeys(names)]


def settings(*flags: str) -> Callable[[Command], Command]:
    """Add these flags and --set."""

    def add(command: Command) -> Command:
        help_text = "Change a setting; the settings command lists them. Repeat for several."
        command = click.option("--set", "pairs", multiple=True, metavar="NAME=VALUE", help=help_text)(command)
        for flag in reversed(flags):
            metavar, explanation = _FLAGS[flag]
            form: dict[str, Any] = {"metavar": metavar} if metavar else {"flag_value": "yes", "default": None}
            command = click.option(_as_flag(flag), help=explanation, **form)(command)
        return command

    return add


def output(help_text: str, required: bool = True) -> Callable[[Command], Command]:
    return click.option("-o", "--output", "out", type=PATH, required=required, help=help_text)


def given(options: dict[str, Any]) -> "Entries":
    from ratescape import catalogue

    named = {}
    for pair in options.pop("pairs"):
        name, equals, value = pair.partition("=")
        if not equals or not value.strip():
            raise RatescapeError(
                f"--set {pair}: there is no value. Write it as --set NAME=VALUE, such as --set "
                "scenarios=5000."
            )
        named[name] = value
    entries = dict(catalogue.entries(named, "--set {name}"))
    for flag, value in options.items():
        entries |= catalogue.entries({_SETTING_OF.get(flag, flag): value}, _as_flag(flag))
    return entries


def unused(entries: "Entries", what: str = "") -> list[str]:
    from ratescape import catalogue
    from ratescape.jobs.run import MADE

    return catalogue.unused_notes(entries, what or MADE)

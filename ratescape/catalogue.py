"""Every setting in one catalogue: its section of the Setup sheet, and the generators or methods that
use it."""

import difflib
from collections.abc import Mapping
from typing import Any

from ratescape import selection
from ratescape.base import kinds, limits, shell
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Entries, Entry, Setting, Settings
from ratescape.curves.compounding import FREQUENCIES
from ratescape.curves.par import INTERPOLATIONS
from ratescape.generators import FRONT, GENERATOR, GENERATORS, arbitrage, assets, engine, funds, in_front
from ratescape.generators.base import RUN_SETTINGS, STEPS_A_YEAR
from ratescape.history import settings as history
from ratescape.measures import behaviour, comparison, exclusion_ratio, outcomes, validation

_CURVE = (
    Setting(
        "interpolation",
        kinds.choice(*INTERPOLATIONS),
        "forward",
        "Between quoted maturities. forward: constant forward rates. linear_par: par yields in straight "
        "lines, as the Academy and the NAIC have them.",
        label="From par to spot",
    ),
    Setting(
        "coupons",
        kinds.choice("1", "2", "4", "12"),
        2,
        "Coupons a year on the bonds behind the par yields that you give.",
        label="Coupons a year",
    ),
    Setting(
        "no_solution",
        kinds.choice("stop", "last"),
        "stop",
        "Where a bond cannot price at par: stop, or use the last spot rate that solves and say so.",
        label="If a bond cannot price at par",
    ),
)
_FILES = (
    Setting(
        "sheet",
        kinds.TEXT,
        None,
        "The sheet to read, or the file in a zip, where several hold a table.",
        label="Sheet to read",
    ),
    Setting(
        "series",
        kinds.TEXT,
        None,
        "The series to read, where a table has several: its name, or part of it.",
        label="Series to read",
    ),
    Setting(
        "date",
        kinds.DATE,
        None,
        "Take the curve of this date from a file, or the last one before it. Blank: the latest.",
        label="Date of the curve",
    ),
    Setting(
        "basis",
        kinds.choice("auto", "par", "spot", "price"),
        "auto",
        "What a file holds. auto: what its headings say, or else par for curves and spot for scenarios. "
        "price: zero-coupon prices.",
        label="Par or spot",
    ),
    Setting(
        "compounding",
        kinds.choice("auto", *FREQUENCIES),
        "auto",
        "Of the spot rates in a file. auto: what its headings say, or else annual.",
        label="Compounding",
    ),
    Setting(
        "units",
        kinds.choice("auto", "percent", "decimal"),
        "auto",
        "Of a file's rates. auto: from % signs, headings, or the size of the rates.",
        label="Percent or decimals",
    ),
    Setting(
        "dates",
        kinds.choice("auto", "dmy", "mdy"),
        "auto",
        "The order of day and month in a file.",
        label="Day or month first",
    ),
    Setting(
        "maturity_unit",
        kinds.choice("auto", "years", "months", "days", "business_days"),
        "auto",
        "Of maturities that a file gives as bare numbers.",
        label="Unit of maturities",
    ),
    Setting(
        "file_step",
        kinds.choice("auto", *STEPS_A_YEAR),
        "auto",
        "What one unit of time is in a scenario file that does not say.",
        label="Unit of time",
    ),
    Setting(
        "keep_years",
        kinds.whole(1, limits.YEARS),
        None,
        "Import only this many years. Blank: all.",
        label="Years to keep",
    ),
    Setting(
        "keep_step",
        kinds.choice("all", *STEPS_A_YEAR),
        "all",
        "Import only the dates at this step.",
        label="Step to keep",
    ),
    Setting(
        "keep_maturities",
        kinds.MATURITIES,
        None,
        "Import only these maturities. Blank: all.",
        label="Maturities to keep",
    ),
    Setting(
        "deterministic",
        kinds.YES_NO,
        "no",
        "Import a small prescribed set: each scenario is labelled and run, and is left out of the "
        "statistics.",
        label="A prescribed set",
    ),
    Setting(
        "keep_series",
        kinds.TEXT,
        None,
        "Import these other columns too, such as inflation or a GOES file's funds: their names, or all.",
        label="Other columns to keep",
    ),
    Setting(
        "range",
        kinds.RANGE,
        None,
        "Read only these cells of the file, such as B6:C15.",
        label="Cells to read",
    ),
    Setting(
        "columns",
        kinds.COLUMNS,
        None,
        "Which columns of a table are which, by heading or letter: scenario=Run, time=B, rate=D:F.",
        label="Columns",
    ),
    Setting(
        "file_maturities",
        kinds.MATURITIES_IN_ORDER,
        None,
        "The maturities of a file's rates, in its order, where its headings are foreign or absent.",
        label="Maturities in the file",
    ),
)

_USES: dict[str, Mapping[str, tuple[Setting, ...]]] = {
    "generator": {name: generator.uses for name, generator in GENERATORS.items()},
    "method": selection.USES,
}


def _used(chooser: str) -> tuple[Setting, ...]:
    return tuple(dict.fromkeys(setting for uses in _USES[chooser].values() for setting in uses))


SECTIONS = {
    "Scenarios": (GENERATOR, *RUN_SETTINGS),
    "Subset": (selection.SIZE, selection.METHOD, *_used("method")),
    "Options": (
        FRONT,
        *engine.SAMPLING_SETTINGS,
        *arbitrage.SETTINGS,
        *assets.SETTINGS,
        *_CURVE,
        funds.SETTING,
    ),
    "Report and Run model": (
        *comparison.SETTINGS,
        *behaviour.SETTINGS,
        *outcomes.SETTINGS,
        *exclusion_ratio.SETTINGS,
        validation.SETTING,
    ),
    "Generators": _used("generator"),
    "Calibrate and Backtest": history.SETTINGS,
    "Reading files": _FILES,
}
DECLARED = {setting.name: setting for section in SECTIONS.values() for setting in section}
DEFAULTS = Settings(DECLARED)
_OF_A_RUN = ("Scenarios", "Options", "Generators")


def users(setting: Setting) -> tuple[str, list[str]]:
    """The setting that decides whether this one is used, and its values that do; ("", []) if it always is."""
    for chooser, uses in _USES.items():
        if names := [name for name, own in uses.items() if setting in own]:
            return chooser, names
    return "", []


def applies(setting: Setting, settings: Settings) -> bool:
    chooser, names = users(setting)
    return not chooser or any(
        name in names for name in [settings.peek(chooser), *in_front(settings.for_show())]
    )


def find(name: str, place: str) -> Setting:
    key = name.strip().lower().replace("-", "_").replace(" ", "_")
    if key not in DECLARED:
        near = difflib.get_close_matches(key, DECLARED, 1)
        guess = f"Did you mean {near[0]}? " if near else ""
        raise RatescapeError(
            f"{place}: there is no setting '{name}'. {guess}The command {shell.command('settings')} lists "
            "them all."
        )
    return DECLARED[key]


def entries(values: Mapping[str, Any], place: str = "Setting {name}") -> Entries:
    """Values given by name. None leaves a setting as it is."""
    found = {}
    for name, raw in values.items():
        where = place.format(name=name)
        setting = find(name, where)
        if raw is not None:
            found[setting.name] = Entry(raw, where)
    return found


def changed(settings: Settings, *sections: str) -> Entries:
    """A sheet gives every setting, so there only those count that differ from their defaults."""
    names = (each.name for title in sections or _OF_A_RUN for each in SECTIONS[title])
    return {name: settings.entries[name] for name in names if not settings.is_default(name)}


def unused_notes(given: Entries, what: str, settings: Settings | None = None) -> list[str]:
    """Names the settings that were given for `what`, and that none of the work has read. Call it last.
    With `settings`, a generator or a method is named where that is the reason."""
    by_cause: dict[str, list[str]] = {}
    for name in (name for name, entry in given.items() if not entry.was_read):
        cause = what
        if settings and not applies(DECLARED[name], settings):
            chooser = users(DECLARED[name])[0]
            cause = settings.peek(chooser)
        by_cause.setdefault(cause, []).append(name)
    return [
        f"The settings {', '.join(names)} have no effect on {cause}."
        if names[1:]
        else f"The setting {names[0]} has no effect on {cause}."
        for cause, names in by_cause.items()
    ]


def described(setting: Setting) -> str:
    """Its help, led by the generators or methods that use it."""
    names = users(setting)[1]
    return f"{', '.join(names)}: {setting.help}" if names else setting.help


def default_text(setting: Setting) -> str:
    if setting.default is None:
        return "blank"
    if setting.is_table:
        return "the table on RS Tables"
    if setting.kind.style == "percent" and not isinstance(setting.default, str):
        return f"{setting.default * 100:g}%"
    return str(setting.default)

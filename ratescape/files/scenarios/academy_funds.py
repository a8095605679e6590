"""The fund files of the Academy's layout. Its workbook writes wealth from 1, and its ready-made files of 2005
hold each month's own factor after a column of ones."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.base.types import Floats
from ratescape.scenarios import ScenarioSet
from ratescape.scenarios.series import OUR_OWN

_NAMES = {name: name for name in OUR_OWN} | {"INTL": "INT", "ITGVT": "INTGOV"}


def fund_of(path: Path) -> str | None:
    return _NAMES.get(path.stem.upper()) if path.suffix.lower() == ".csv" else None


def files_in(folder: Path) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if (name := fund_of(path)) and found.setdefault(name, path) != path:
            raise RatescapeError(f"{path}: {found[name].name} holds the same fund. Remove one of them.")
    return {name: found[name] for name in OUR_OWN if name in found}


def file_names(names: Iterable[str]) -> dict[str, str]:
    """Any other series has a number, so that no name can be another's or lead out of the folder."""
    return {
        name: f"{name}.csv"
        if name in OUR_OWN
        else f"series-{at}-{re.sub(r'[^A-Za-z0-9]+', '-', name)[:40]}.csv"
        for at, name in enumerate(names, 1)
    }


def are_factors(name: str, values: Floats, scenarios: ScenarioSet) -> bool:
    """Factors move twice as much from one month to the next as about their mean, and wealth far less.
    Cash hardly moves either way, so it is held to what the short rate earns."""
    logs = np.log(values)
    if name == "MONEY":
        earned = np.cumsum((scenarios.rates[:, :-1, 0] - 0.004) * np.diff(scenarios.times), axis=1)[:, -1]
        return bool(abs(logs.sum(axis=1) - earned).mean() < abs(logs[:, -1] - earned).mean())
    return logs.shape[1] > 2 and (np.diff(logs[:, 1:]) ** 2).mean() > 1.4 * logs[:, 1:].var()

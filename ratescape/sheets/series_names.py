"""The defined names under which RS Feed shows a set's other series."""

import re
from collections.abc import Iterable

PREFIX = "RS_Series"
YEARS, HEADINGS = "RS_SeriesYears", "RS_SeriesNames"


def defined_names(names: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in names:
        defined = f"{PREFIX}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:100]}"
        while defined.lower() in map(str.lower, found.values()):
            defined += "_"
        found[name] = defined
    return found

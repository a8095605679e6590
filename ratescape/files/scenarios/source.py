"""A subset in its source's own layout: the chosen scenarios' lines, copied byte for byte.

The layout has no place for unequal probabilities, so those go in a file beside it.
"""

import csv
import io
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from ratescape.base import cells, limits
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Settings
from ratescape.base.table import Table
from ratescape.base.types import Progress
from ratescape.files import opening, safe
from ratescape.files.scenarios import reader
from ratescape.files.scenarios.parsing import scenario_number
from ratescape.files.text import Lines
from ratescape.scenarios import ScenarioSet


def probabilities_beside(path: Path) -> Path:
    return path.with_name(f"{path.stem}-probabilities.csv")


def check(source: Path) -> None:
    if source.is_dir() or opening.kind_of(source, limits.SCENARIO_FILE_BYTES) in ("workbook", "parquet"):
        raise RatescapeError(
            f"{source}: --layout source copies lines, so it needs a CSV or text table, zipped or not. "
            "Leave it out."
        )


def _copy(
    lines: IO[str], target: IO[str], separator: str, column: int, wanted: set[int], tick: Progress
) -> Counter[int]:
    number_of = cache(scenario_number)
    counts: Counter[int] = Counter()
    for done, line in enumerate(lines):
        if '"' in line:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        else:
            fields = line.split(separator.strip(" ") or None, column + 1)
        number = number_of(fields[column]) if len(fields) > column else None
        if number in wanted:
            target.write(line)
            counts[number] += 1
        if not done % 50_000:
            tick("Copying", done, 0)
    return counts


def write(subset: ScenarioSet, source: Path, path: Path, settings: Settings, progress: Progress) -> list[str]:
    """Returns notes."""
    grid, header = reader.choose(opening.grids(source, limits.SCENARIO_FILE_BYTES), source.name, settings)
    if not isinstance(grid.rows, Lines):
        raise RatescapeError(
            f"{source.name}: --layout source copies whole lines of a table. Leave it or --range out."
        )
    text, numbers = grid.rows, (subset.numbers - subset.origin.renumbered).tolist()
    beside = probabilities_beside(path)
    if "probability" in header.roles:
        raise RatescapeError(
            f"{source.name}: its rows carry the full set's probabilities, which would be wrong for a subset. "
            "Leave --layout source out."
        )
    if subset.probabilities is None and beside.exists():
        raise RatescapeError(
            f"{beside}: this is from another subset, and would be read with this one. Delete it."
        )
    encoding = text.encoding.removesuffix("-sig")  # so that a byte-order mark is copied if there is one
    with ExitStack() as stack:
        temporary = stack.enter_context(safe.replacing(path))
        with text.content.open() as file, temporary.open("w", -1, encoding, "surrogateescape", "") as target:
            lines = io.TextIOWrapper(file, encoding, "surrogateescape", "")
            target.writelines(islice(lines, header.top + 1))
            counts = _copy(
                lines,
                target,
                text.separator,
                header.roles["scenario"],
                set(numbers),
                lambda task, done, _: progress(task, done, max(grid.about, done, 1)),
            )
        if not counts:
            raise RatescapeError(f"{source.name}: --layout source needs numbered scenarios. Leave it out.")
        if len({counts[number] for number in numbers}) > 1:
            short = min(numbers, key=counts.__getitem__)
            raise RatescapeError(
                f"{source.name}: scenario {short} has fewer rows than the others. Download it again."
            )
        if subset.probabilities is None:
            return []
        rows = (f"{number},{chance!r}\n" for number, chance in zip(numbers, subset.probabilities.tolist()))
        stack.enter_context(safe.replacing(beside)).write_text("scenario,probability\n" + "".join(rows))
    return [
        f"The scenarios have unequal probabilities. They are in {beside.name}; weight every result by them."
    ]


def with_probabilities(scenarios: ScenarioSet, path: Path) -> ScenarioSet:
    """With those in the file beside `path`, if there is one."""
    beside = probabilities_beside(path)
    if scenarios.probabilities is not None or not beside.is_file():
        return scenarios
    table = Table.read(next(opening.grids(beside, limits.CURVE_FILE_BYTES)))
    given = dict(zip(map(cells.whole_number, table.labels), table.complete(columns=1)[:, 0]))
    table.require(table.values > 0, "A probability is above 0.")
    numbers = (scenarios.numbers - scenarios.origin.renumbered).tolist()
    if given.keys() != set(numbers):
        raise RatescapeError(
            f"{beside}: it lists other scenarios than {path.name} has. Correct it, or delete it."
        )
    chances = np.array([given[number] for number in numbers])
    return replace(scenarios, probabilities=chances).noting(f"The probabilities are those in {beside.name}.")

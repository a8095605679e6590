"""Scenarios as bare blocks of numbers: one file of one rate through time, either way round, or a folder with
a file of curves for each date."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from ratescape.base import cells, limits, maturities
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid
from ratescape.base.settings import Settings
from ratescape.base.types import Flags, Floats, Ints
from ratescape.files import evidence, headings, opening, pointing, rates
from ratescape.files.evidence import Evidence
from ratescape.files.scenarios import cutting
from ratescape.files.scenarios.header import Header
from ratescape.files.scenarios.rows import described_as, to_decimals
from ratescape.generators.base import STEPS_A_YEAR
from ratescape.scenarios import ScenarioSet

_NUMBERED = re.compile(r"(.*?)(\d+)(\D*\.(?:csv|txt|tsv))", re.IGNORECASE)
_OF_TIME = re.compile(r"(?i)year|yr|jahr|ann[ée]e|month|quarter|(?<![a-z])[ty][ _-]?\d|(?<!\d)20\d\d(?!\d)")


def numbers_in(
    grid: Grid, most: int, least: int = 2, widest: int = limits.STEPS + 1
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    rows: list[tuple[np.ndarray, np.ndarray]] = []
    lines: list[int] = []
    for line, row in enumerate(grid.rows):
        row = list(row)
        while row and cells.is_blank(row[-1]):
            row.pop()
        if not any(map(cells.is_number, row)):
            continue
        values, signed = rates.numbers(row, partial(grid.place, line), may_be_empty=False)
        width = rows[0][0].size if rows else values.size
        if values.size != width or np.isnan(values).any():
            column = int(np.argmax(np.append(np.isnan(values), True)))
            raise RatescapeError(
                f"{grid.place(line, min(column, width))}: the row does not have the {width} rates of the "
                "first. Ratescape never fills one in: correct the row."
            )
        rows.append((values, signed))
        lines.append(line)
        if len(rows) * width > most:
            raise RatescapeError(
                f"{grid.name}: the set holds more than the {limits.RATES_IN_MEMORY:,} rates that Ratescape "
                "reads at once. Split it."
            )
    if not rows or not least <= rows[0][0].size <= widest:
        raise RatescapeError(
            f"{grid.name}: it needs a row for each scenario, with 2 to {limits.STEPS + 1:,} rates. Check "
            "the file."
        )
    return np.array([values for values, _ in rows]), np.array([signed for _, signed in rows]), lines


def times_of(name: str, steps: int, settings: Settings) -> tuple[np.ndarray, list[str]]:
    step, notes = settings["file_step"], []
    if step == "auto":
        step = "monthly" if steps % 12 == 0 or steps > 400 else "annual" if steps <= 100 else "quarterly"
        notes.append(f"{name}: its {steps} steps were assumed to be {step}; file_step overrides that.")
    if not 0 < steps / STEPS_A_YEAR[step] <= limits.YEARS:
        raise settings.error(
            "file_step",
            f"{steps} {step} steps are not from one step to {limits.YEARS} years. Check file_step.",
        )
    return np.arange(steps + 1) / STEPS_A_YEAR[step], notes


def _is_a_count(line: Floats) -> bool:
    return line.size > 1 and bool((line == line.round()).all() and (np.diff(line) > 0).all() and line[0] >= 0)


def _as_set(
    name: str,
    values: Floats,
    signed: Flags,
    axes: tuple[Ints, Floats, Floats],
    words: Evidence,
    settings: Settings,
    place: Callable[[int, int, int], str],
) -> ScenarioSet:
    (numbers, times, years), order = axes, np.argsort(axes[2])
    unit, notes = to_decimals(name, years, values, signed, words.words, settings, place)
    basis = (
        rates.Basis("spot", "annual", []) if unit == "price" else rates.basis(name, words, settings, "spot")
    )
    made = ScenarioSet(
        basis.annual(values[..., order]), times, years[order], numbers + (numbers.min() == 0), basis.name
    )
    if times[0]:
        notes.append(f"{name} has no year 0, so its curves at year {times[0]:.4g} are used as the start.")
    return described_as(cutting.cut(made.noting(*notes, *basis.notes), settings), name, "", str(basis), unit)


@dataclass(frozen=True)
class _Paths:
    """A block of one rate, as it reads with a scenario in each row."""

    values: Floats
    signed: Flags
    place: Callable[[int, int], str]
    numbers: Ints | None = None
    """Of the scenarios, if the block has them."""
    stamps: Floats | None = None
    """Of the dates, if the block has them."""

    def turned(self) -> "_Paths":
        return _Paths(self.values.T, self.signed.T, lambda row, column: self.place(column, row))

    def without_margins(self) -> "_Paths":
        """Takes off a first row that counts the dates, and a first column that numbers the scenarios."""
        values, first_row = self.values, self.values[0]
        has_corner = len(values) > 2 and _is_a_count(values[1:, 0]) and _is_a_clock(first_row[1:])
        top = int(len(values) > 1 and (_is_a_clock(first_row) or has_corner))
        left = int(_is_a_count(values[top:, 0]))
        return _Paths(
            values[top:, left:],
            self.signed[top:, left:],
            lambda row, column: self.place(row + top, column + left),
            values[top:, 0].astype(np.int64) if left else None,
            first_row[left:] if top else None,
        )

    @property
    def share_their_start(self) -> bool:
        return min(self.values.shape) > 1 and not np.ptp(self.values[:, 0])


def _is_a_clock(line: Floats) -> bool:
    """Whether it counts steps, or counts years from 0 by months, quarters or half years."""
    return _is_a_count(line) or any(
        line.size > 2 and np.allclose(line, np.arange(line.size) / per_year, rtol=0, atol=0.004)
        for per_year in (2, 4, 12)
    )


def _with_numbers_for_a_heading(grid: Grid) -> Grid:
    """A first row of numbers may have a word in its corner, or nothing. That becomes a 0."""
    first = next(iter(grid.rows), ())
    if len(first) < 3 or cells.is_number(first[0]) or not all(map(cells.is_number, first[1:])):
        return grid
    if not _is_a_clock(np.array([cells.number(cell) for cell in first[1:]])):
        return grid
    return replace(grid, rows=[[0.0, *first[1:]], *islice(grid.rows, 1, None)])


def _times(name: str, paths: _Paths, unit: int | None, settings: Settings) -> tuple[Floats, list[str]]:
    """`unit` is how many of the dates' own numbers make a year, if the block's first cell says."""
    stamps, steps = paths.stamps, paths.values.shape[1] - 1
    if stamps is None or stamps[0] != 0:
        return times_of(name, steps, settings)
    spans = set(np.diff(stamps).round(2))
    is_even = np.ptp(np.diff(stamps)) < 0.01
    if is_even and settings["file_step"] != "auto":
        return times_of(name, steps, settings)
    if unit or not _is_a_count(stamps):
        times = np.round(stamps / (unit or 1) * 12) / 12
        if times[-1] <= limits.YEARS and np.diff(times).all():
            return times, []
    if spans not in ({1}, {12}):
        raise RatescapeError(
            f"{name}: its dates are numbered {cells.listed(f'{stamp:g}' for stamp in stamps)}, and nothing "
            "says in what unit. Type month or year in the table's top left cell."
        )
    return times_of(name, steps, settings)


def _one_scenario(grid: Grid, years: Floats, settings: Settings) -> ScenarioSet:
    values, signed, lines = numbers_in(grid, limits.RATES_IN_MEMORY)
    if years.size != values.shape[1] or len(values) < 2:
        raise settings.error(
            "file_maturities",
            f"{grid.name} has {values.shape[1]} columns. Give one maturity if it holds scenarios of one "
            f"rate, or {values.shape[1]} if a row is a date of one scenario.",
        )
    times, notes = times_of(grid.name, len(values) - 1, settings)
    return _as_set(
        grid.name,
        values[None],
        signed[None],
        (np.ones(1, np.int64), times, years),
        Evidence(),
        settings,
        lambda _, step, at: grid.place(lines[step], at),
    ).noting(*notes)


def read_one(grid: Grid, settings: Settings) -> ScenarioSet:
    """A row is a scenario, unless the scenarios share their start only when each is a column. With as many
    maturities as columns, the block is instead one scenario, a row a date."""
    years = np.array(settings["file_maturities"])
    if years.size > 1:
        return _one_scenario(grid, years, settings)
    corner = next(iter(next(iter(grid.rows), ())), None)
    named_unit = maturities.unit_in(corner)
    unit = named_unit if named_unit in (1, 12) else None
    values, signed, lines = numbers_in(
        _with_numbers_for_a_heading(grid), limits.RATES_IN_MEMORY, widest=limits.RATES_IN_MEMORY
    )
    whole = _Paths(values, signed, lambda row, column: grid.place(lines[row], column))
    down, across = whole.without_margins(), whole.turned().without_margins()
    is_across = across.share_their_start and not down.share_their_start
    if across.share_their_start == down.share_their_start:  # the heading of the first column may tell
        is_across = "time" in Header.of([corner]).roles
    paths = across if is_across else down
    if not 2 <= paths.values.shape[1] <= limits.STEPS + 1:
        raise RatescapeError(
            f"{grid.name}: a scenario needs from 2 to {limits.STEPS + 1:,} rates. Check the file."
        )
    times, notes = _times(grid.name, paths, unit, settings)
    if is_across:
        notes.append(f"{grid.name}: each column was taken as a scenario, and each row as a date.")
    if np.ptp(paths.values[:, 0]):
        notes.append(
            f"{grid.name}: its first {'row' if is_across else 'column'} was taken as year 0, though it "
            "differs between scenarios."
        )
    numbers = np.arange(1, len(paths.values) + 1) if paths.numbers is None else paths.numbers
    return _as_set(
        grid.name,
        paths.values[..., None].copy(),
        paths.signed[..., None],
        (numbers, times, years),
        Evidence(),
        settings,
        lambda row, step, _: paths.place(row, step),
    ).noting(*notes)


def files_by_date(path: Path) -> dict[Path, int]:
    """Of a folder, or beside one of its files: those whose names differ only by a number."""
    families: dict[tuple[str, str], dict[Path, int]] = defaultdict(dict)
    for each in sorted((path if path.is_dir() else path.parent).iterdir()):
        if (found := _NUMBERED.fullmatch(each.name)) and not each.name.lower().startswith("ust_"):
            families[found[1], found[3]][each] = int(found[2])
    fitting = [own for own in families.values() if len(own) > 1 and (path in own if path.is_file() else True)]
    if len(fitting) != 1 or (path.is_file() and not _OF_TIME.search(path.name)):
        return {}
    return dict(sorted(fitting[0].items(), key=lambda item: item[1]))


def _dates(files: dict[Path, int], settings: Settings) -> tuple[Floats, list[str]]:
    first, stamps = next(iter(files)), np.array(list(files.values()), dtype=float)
    said = [count for word, count in (("month", 12), ("quarter", 4)) if word in first.name.lower()]
    per_year = STEPS_A_YEAR.get(settings["file_step"]) or (said[0] if said else 1)
    times, spans = (stamps - stamps[0] * (stamps[0] > 1900)) / per_year, np.diff(stamps)
    if not spans.all() or (spans[1:] < spans[:-1]).any() or times[-1] > limits.YEARS:
        raise RatescapeError(
            f"{first.parent}: the files' numbers, {cells.listed(files.values(), 12)}, are not steps up to "
            f"{limits.YEARS} years with none missing. Put back any that is missing, or set file_step."
        )
    unit = {1: "years", 4: "quarters", 12: "months"}[per_year]
    return times, [
        f"{first.name} was taken as year {times[0]:.4g}, and the numbers in the names as {unit}; file_step "
        "overrides that."
    ]


def _curves(grid: Grid, settings: Settings, most: int) -> tuple[Floats, Floats, Flags, list[int], int, str]:
    """Its maturities, numbers, percent signs and lines; the columns before its rates; and its headings."""
    given, head = settings["file_maturities"], next(islice(grid.rows, 1), ())
    named = [cell for cell in head if headings.labelled(cell) or cells.is_number(cell)]
    is_headed = any(map(headings.labelled, head)) or (len(named) > 1 and all(map(headings.is_round, named)))
    if not given and not is_headed:
        raise pointing.no_maturities(
            f"{grid.name}: its first row names no maturity.", [len(head), len(head) - 1]
        )
    body = grid.part(1, None) if is_headed else grid
    values, signed, lines = numbers_in(body, most, least=1)
    years = given or headings.years_of(named, head, lambda at: grid.place(0, at), settings)[0]
    maturities.check_distinct(years)
    skip = values.shape[1] - len(years)
    if skip not in (0, 1) or (skip and (values[:, 0] % 1).any()):
        raise RatescapeError(
            f"{grid.name}: it has {values.shape[1]} columns of numbers for {len(years)} maturities. Give "
            "each column one, apart from any first column of scenario numbers."
        )
    return np.array(years), values, signed, [line + is_headed for line in lines], skip, evidence.text_of(head)


def read_folder(files: dict[Path, int], settings: Settings) -> ScenarioSet:
    times, notes = _dates(files, settings)
    whole = (next(opening.grids(path, limits.SCENARIO_FILE_BYTES)) for path in files)
    grids = list(pointing.within_range(whole, settings))
    parts = [_curves(grid, settings, limits.RATES_IN_MEMORY // len(files)) for grid in grids]
    years, first, _, _, skip, words = parts[0]
    for grid, (own, values, *_) in zip(grids, parts):
        if values.shape != first.shape or (own != years).any() or (values[:, :skip] != first[:, :skip]).any():
            raise RatescapeError(
                f"{grid.name}: its scenarios or maturities are not those of {grids[0].name}, in the same "
                "order. Use files from one run."
            )
    numbers = first[:, 0].astype(np.int64) if skip else np.arange(1, len(first) + 1)
    if np.unique(numbers).size < numbers.size:
        raise RatescapeError(
            f"{grids[0].name}: its first column repeats a scenario's number. Give each one row."
        )
    return _as_set(
        next(iter(files)).parent.resolve().name,
        np.stack([part[1][:, skip:] for part in parts], axis=1),
        np.stack([part[2][:, skip:] for part in parts], axis=1),
        (numbers, times, years),
        Evidence(words),
        settings,
        lambda row, step, at: grids[step].place(parts[step][3][row], at + skip),
    ).noting(*notes)

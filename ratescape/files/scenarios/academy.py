"""The Academy generator's layout: one headerless file a maturity, a row a scenario and a column a time step.

Its rates are bond-equivalent yields. The layout has no place for the step, or for a subset's
numbers, labels and probabilities, so Ratescape keeps those in a small file beside it.
"""

import hashlib
import json
import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ratescape.base import cells, limits, maturities
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Settings
from ratescape.files import opening, rates, safe
from ratescape.files.evidence import Evidence
from ratescape.files.scenarios import academy_funds, cutting, matrices
from ratescape.files.scenarios.rows import described_as, to_decimals
from ratescape.files.scenarios.writer import number_lines
from ratescape.generators.finishing import finish
from ratescape.scenarios import ScenarioSet, about
from ratescape.scenarios.origin import kinds_in_format_1

KEY_FILE = "ratescape.json"
_NAME = re.compile(r"ust_([\d.]+)([dwmy]?)\.csv", re.IGNORECASE)
_USUAL = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")


def is_layout(path: Path) -> bool:
    """A folder, or any one of the files in it."""
    is_fund = academy_funds.fund_of(path) and path.exists() and files_in(path.parent)
    return (
        (path.is_dir() and not matrices.files_by_date(path))
        or bool(is_fund)
        or (bool(_NAME.fullmatch(path.name)) and path.exists())
    )


def files_in(folder: Path) -> dict[Path, float]:
    found = {
        path: maturities.from_label(match[1] + (match[2] or "y"))
        for path in folder.iterdir()
        if (match := _NAME.fullmatch(path.name))
    }
    return dict(sorted(((path, years) for path, years in found.items() if years), key=lambda item: item[1]))


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _absent_note(years: Any) -> list[str]:
    absent = [f"UST_{label.lower()}.csv" for label in _USUAL if label not in maturities.labels(years)]
    return (
        [f"Of the Academy's usual ten files, this set has no {cells.listed(absent, 10)}."] if absent else []
    )


def write(scenarios: ScenarioSet, folder: Path) -> list[str]:
    """Returns notes."""
    paths = [folder / f"UST_{label.lower()}.csv" for label in maturities.labels(scenarios.maturities)]
    series = academy_funds.file_names(scenarios.series)
    paths += [folder / name for name in series.values()]
    with safe.explained(folder):
        folder.mkdir(exist_ok=True)
    there = (*files_in(folder), *academy_funds.files_in(folder).values())
    for stale in sorted({path.name for path in there} - {path.name for path in paths}):
        raise RatescapeError(
            f"{folder / stale}: this is from another set, and would be read as part of this one. Use an "
            "empty folder."
        )
    yields = finish(scenarios, "par", scenarios.maturities)
    with ExitStack() as stack:  # no file is replaced until all are written
        written = [stack.enter_context(safe.replacing(path)) for path in paths]
        for column, path in enumerate(written):
            with path.open("wb") as file:
                for chunk in yields.chunks():
                    tables = [*np.moveaxis(chunk.rates, -1, 0), *chunk.series.values()]
                    file.write(b"\r\n".join(number_lines(tables[column])) + b"\r\n")
        key = {
            "format": 1,
            "first_file": _digest(written[0]),
            "years": scenarios.times.tolist(),
            "scenarios": scenarios.numbers.tolist(),
            "labels": scenarios.labels,
            "probabilities": None if scenarios.probabilities is None else scenarios.probabilities.tolist(),
            "kinds": None if scenarios.kinds is None else scenarios.kinds.tolist(),
            "step_rates": None if yields.step_rates is None else yields.step_rates.tolist(),
            "interpolation": scenarios.interpolation,
            "about": about.text(scenarios),
            "series": list(series),
        }
        stack.enter_context(safe.replacing(folder / KEY_FILE)).write_text(json.dumps(key), encoding="utf-8")
    notes = [note for note in yields.notes if note not in scenarios.notes] + _absent_note(
        scenarios.maturities
    )
    if scenarios.fixed.any() and not scenarios.fixed.all():
        notes.append(
            f"Rows {cells.listed(np.flatnonzero(scenarios.fixed) + 1, 30)} of each file are deterministic "
            f"scenarios. Only {KEY_FILE} says so: have any other program leave them out of its statistics."
        )
    if scenarios.probabilities is not None:
        notes.append(
            f"The scenarios have unequal probabilities. They are in {KEY_FILE}, which other programs do not "
            "read."
        )
    return notes


def read(path: Path, settings: Settings) -> ScenarioSet:
    folder = path if path.is_dir() else path.parent
    files = files_in(folder)
    if not files:
        raise RatescapeError(
            f"{folder}: the folder has no files named like UST_3m.csv or UST_30y.csv, nor one for each year "
            "such as year_1.csv. Name such a folder, or a table."
        )
    maturities.check_distinct(files.values(), map(str, files))
    first_file, absent = next(iter(files)), _absent_note(files.values())
    files = dict(list(files.items())[at] for at in cutting.needed_maturities(list(files.values()), settings))
    grids = [next(opening.grids(each, limits.SCENARIO_FILE_BYTES)) for each in files]
    lines = []
    for column, grid in enumerate(grids):
        one, one_signed, own_lines = matrices.numbers_in(grid, limits.RATES_IN_MEMORY // len(files))
        if not column:
            values, signed = (
                np.empty((*one.shape, len(files))),
                np.empty((*one.shape, len(files)), dtype=bool),
            )
        if one.shape != values.shape[:2]:
            raise RatescapeError(
                f"{grid.name}: it has {len(one):,} rows of {one.shape[1]} rates, and {grids[0].name} has "
                f"{len(values):,} of {values.shape[1]}. Use files from one run, with no row missing."
            )
        values[..., column], signed[..., column] = one, one_signed
        lines.append(own_lines)
    name = folder.resolve().name
    numbers, skip = np.arange(1, len(values) + 1), 0
    leading = values[:, 0]
    if (
        len(values) > 1
        and (leading == np.round(leading[:, :1])).all()
        and leading.min() >= 1
        and np.unique(leading).size == len(values)
    ):
        numbers, skip = leading[:, 0].astype(np.int64), 1  # a first column of scenario numbers
        values, signed = values[:, 1:], signed[:, 1:]
    years = np.array(list(files.values()))
    unit, notes = to_decimals(
        name,
        years,
        values,
        signed,
        "",
        settings,
        lambda row, step, column: grids[column].place(lines[column][row], step + skip),
    )
    key = _key(folder / KEY_FILE, first_file, values.shape)
    basis = rates.basis(name, Evidence("par" if key else ""), settings, "par")
    steps = np.arange(values.shape[1], dtype=float)
    scenarios = ScenarioSet(basis.annual(values), steps, years, numbers, basis.name)
    if key:
        stored, names = key.pop("about"), academy_funds.file_names(key.pop("series"))
        scenarios = replace(scenarios, **key).noting(*basis.notes)
        series = {name: _series(folder / file, values.shape, skip) for name, file in names.items()}
        scenarios = replace(scenarios, series=series)
        scenarios = about.restored(scenarios, stored) or scenarios
    else:
        times, assumed = matrices.times_of(name, values.shape[1] - 1, settings)
        unread = [
            each.name
            for each in folder.iterdir()
            if each.name.lower().startswith("ust_") and not _NAME.fullmatch(each.name)
        ]
        if unread:
            notes.append(
                f"{name}: left out, since their names give no maturity: {cells.listed(sorted(unread))}."
            )
        scenarios = replace(scenarios, times=times).noting(*notes, *basis.notes, *absent, *assumed)
        scenarios = _with_funds(scenarios, folder, skip)
    return described_as(cutting.cut(scenarios, settings), name, "", str(basis), unit)


def _series(path: Path, shape: tuple[int, ...], skip: int) -> np.ndarray:
    grid = next(opening.grids(path, limits.SCENARIO_FILE_BYTES))
    values = matrices.numbers_in(grid, limits.RATES_IN_MEMORY)[0][:, skip:]
    if values.shape != shape[:2]:
        raise RatescapeError(
            f"{path}: it has {len(values):,} rows of {values.shape[1]} values, and the files of yields have "
            f"{shape[0]:,} of {shape[1]}. Use files from one run, or move this one out of the folder."
        )
    return values


def _with_funds(scenarios: ScenarioSet, folder: Path, skip: int) -> ScenarioSet:
    files = academy_funds.files_in(folder)
    series = {name: _series(path, scenarios.rates.shape, skip) for name, path in files.items()}
    for name, values in series.items():
        if (values[:, 0] != 1).any() or values.min() <= 0:
            raise RatescapeError(
                f"{files[name]}: a fund's file starts each row with 1, and has only numbers above 0. Correct "
                "it, or move it out of the folder."
            )
    notes = []
    if series:
        telling = min(series, key="MONEY".__eq__)
        form = "wealth from 1"
        if academy_funds.are_factors(telling, series[telling], scenarios):
            series = {name: values.cumprod(axis=1) for name, values in series.items()}
            form = "each step's own factor, and compounded into wealth"
        notes.append(f"{folder.resolve().name}: the funds {', '.join(series)} were read as {form}.")
    others = [each.name for each in sorted(folder.glob("*.[cC][sS][vV]")) if each not in files.values()]
    if others := [name for name in others if not name.lower().startswith("ust_")]:
        notes.append(
            f"{folder.resolve().name}: left out, as none of the Academy's files: {cells.listed(others)}."
        )
    return replace(scenarios, series=series).noting(*notes)


def _key(path: Path, first_file: Path, shape: tuple[int, ...]) -> dict[str, Any] | None:
    if not path.exists():
        return None
    try:
        key = json.loads(path.read_text(encoding="utf-8"))
        found: dict[str, Any] = {
            "times": np.array(key["years"], dtype=float),
            "numbers": np.array(key["scenarios"], dtype=np.int64),
            "step_rates": key.get("step_rates") and np.array(key["step_rates"], float).reshape(shape[:2]),
            "interpolation": "linear_par" if key.get("interpolation") == "linear_par" else "forward",
            "about": key.get("about"),
            "series": list(map(str, key.get("series", ()))),
            "labels": key["labels"] and tuple(map(str, key["labels"])),
            "probabilities": key["probabilities"] and np.array(key["probabilities"], dtype=float),
        }
        if found["labels"]:
            found["kinds"] = np.array(key.get("kinds") or kinds_in_format_1(found["labels"]), dtype=np.int64)
        if (
            key["first_file"] == _digest(first_file)
            and (found["numbers"].size, found["times"].size) == shape[:2]
        ):
            return found
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise RatescapeError(
        f"{path}: it does not describe the files beside it, which have changed. Delete it, and they are "
        "read without it."
    )

"""Puts the rows read from a long table in order as a set. A missing or repeated row is named, never
filled in."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ratescape.base import cells, limits
from ratescape.base import maturities as maturity
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid
from ratescape.base.settings import Settings
from ratescape.base.types import Flags, Floats, Ints
from ratescape.curves.curve import BASES, Curve
from ratescape.curves.par import INTERPOLATIONS
from ratescape.files import prices, rates
from ratescape.files.cures import Refusal, one_of
from ratescape.files.evidence import Evidence
from ratescape.files.headings import word
from ratescape.files.scenarios import cutting
from ratescape.files.scenarios.columns import Columns, Quoted
from ratescape.files.scenarios.header import Header
from ratescape.generators.base import STEPS_A_YEAR
from ratescape.scenarios import Kind, Origin, ScenarioSet, Start, about
from ratescape.scenarios.origin import KIND_WORDS, kinds_in_format_1

_PRICE_WORDS = re.compile(r"\bzcb|\bprices?\b|discount ?factor|\bdfs?\b")


@dataclass(frozen=True)
class Rows:
    grid: Grid
    header: Header
    data: Columns
    numbers: Ints
    """Each row's scenario number."""
    texts: dict[str, list[str]]
    """By role, what the codes of a column of text stand for."""
    maturities: Floats
    per_year: int | None
    """Units of time in a year, if that was settled before rows were left out."""
    compounding: str | None
    """Of the spot rates, if par yields beside them settled it."""
    first: tuple[Floats, Floats, Flags] | None = None
    """The first row's maturities, rates and percent signs, where some of its columns were not read."""
    short: Floats | None = None
    """The maturities that were read at every step, where some steps were left out."""

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def time_heading(self) -> str:
        return word(self.header.cells[self.header.roles["time"]])

    def place(self, row: int, role: str = "scenario") -> str:
        return self.grid.place(int(self.data.line[row]), self.header.roles[role])


def assemble(rows: Rows, settings: Settings) -> ScenarioSet:
    data, width = rows.data, rows.maturities.size
    numbers, first_rows, scenario = np.unique(rows.numbers, return_index=True, return_inverse=True)
    appearance = np.argsort(first_rows)
    is_labelled = "label" in data.codes and any(rows.texts["label"])
    if not is_labelled:  # a labelled set keeps its order, which has the deterministic scenarios in front
        appearance = np.arange(numbers.size)
    numbers, scenario = numbers[appearance], np.argsort(appearance)[scenario]
    stamps, step = np.unique(np.round(data.time, 9), return_inverse=True)
    per_row = width if "maturity" in data.codes else 1
    order = _order(
        rows,
        (scenario * stamps.size + step) * per_row + data.codes.get("maturity", 0),
        numbers,
        stamps,
        per_row,
    )
    times, notes = _years(rows, stamps, settings)
    shape = (numbers.size, stamps.size, width)
    values, signed = data.rates.arranged(order, shape)
    source_rows = np.arange(scenario.size)[order].reshape(*shape[:2], per_row)

    def place(scenario: int, step: int, column: int) -> str:
        line = data.line[source_rows[scenario, step, column % per_row]]
        return rows.grid.place(int(line), rows.header.rates[column % len(rows.header.rates)])

    unit, assumed = to_decimals(
        rows.name, rows.maturities, values, signed, rows.header.evidence.words, settings, place
    )
    is_ours = rows.header.is_ours and unit == "decimal"
    if not is_ours:
        notes += assumed
    heads = source_rows[:, :, 0]
    basis, described = _basis(rows, is_ours, settings)
    if unit == "price":
        basis, described = rates.Basis("spot", "annual", []), "spot rates with annual compounding"
    renumbered = bool(numbers.min() == 0)
    if renumbered:
        numbers = numbers + 1
        notes.append(f"{rows.name} counts scenarios from 0; each number here is one higher.")
    if not is_ours and 0 < numbers.max() - numbers.min() + 1 - numbers.size <= numbers.size / 4:
        absent = np.setdiff1d(np.arange(numbers.min(), numbers.max()), numbers)
        notes.append(f"{rows.name} has no scenario {cells.listed(absent)}.")
    labels = (
        tuple(rows.texts["label"][code] for code in data.codes["label"][heads[:, 0]])
        if "label" in data.codes
        else ()
    )
    shapes = (
        np.nan_to_num(data.shape[heads]).clip(0, 1e6).astype(np.int64) if data.shape is not None else None
    )
    ascending = np.argsort(rows.maturities)
    scenarios = ScenarioSet(
        basis.annual(values if (np.diff(ascending) > 0).all() else values[..., ascending]),
        times,
        rows.maturities[ascending],
        numbers,
        basis.name,
        shapes if shapes is not None and shapes.any() else None,
        labels if any(labels) else None,
        None if data.probability is None else _probabilities(rows, data.probability[heads], heads, labels),
        notes=(*notes, *basis.notes),
        kinds=_kinds(rows, heads, labels),
        step_rates=_step_rates(rows, data.step_rate, heads, values, unit) if data.step_rate else None,
        series=_series(rows, source_rows),
        interpolation=_one_word(rows, "interpolation", INTERPOLATIONS)
        if "interpolation" in data.codes
        else "forward",
        origin=Origin(file=rows.name, renumbered=renumbered),
    )
    if rows.short is not None:
        scenarios = scenarios.along(_whole_paths(rows, scenarios, data.scenario[heads[:, 0]], unit, basis))
    if rows.first and unit != "price":
        scenarios = _with_whole_start(scenarios, rows.first, unit, basis)
    return described_as(cutting.cut(scenarios, settings), rows.name, rows.header.series, described, unit)


def _step_rates(rows: Rows, quoted: Quoted, heads: np.ndarray, values: Floats, unit: str) -> Floats:
    """In the units of the other rates, which `values` now holds as decimals."""
    earned = quoted.values[heads]
    rates.to_decimals(earned, quoted.signed[heads], unit)
    size, others = (float(np.median(abs(each))) for each in (earned, values[..., rows.maturities.argmin()]))
    if max(size, others) > max(30 * min(size, others), 0.005):
        raise RatescapeError(
            f"{rows.place(0, 'step_rate')}: step_rate would be about {size:.3%}, and the shortest rate about "
            f"{others:.3%}. Write them in the same units."
        )
    return earned


def _whole_paths(rows: Rows, kept: ScenarioSet, codes: Ints, unit: str, basis: rates.Basis) -> Floats:
    """The `path_logs` at the dates kept, rolling over at every step that the file has."""
    assert rows.short is not None and rows.data.every_step
    own, months = rows.data.every_step.scenario, rows.data.every_step.month
    order, known, steps = np.lexsort((months, own)), np.unique(own), np.unique(months)
    if own.size != known.size * steps.size or (months[order].reshape(known.size, -1) != steps).any():
        raise RatescapeError(
            f"{rows.name}: between the dates kept, some scenario lacks a row or repeats one. Read it without "
            "--keep-step to see which."
        )
    values, signed = rows.data.every_step.rates.arranged(order, (known.size, steps.size, -1))
    if unit == "price":
        values = prices.to_spot(rows.short, values, lambda *_: rows.name)
    rates.to_decimals(values, signed, unit)
    ascending = np.argsort(rows.short)
    every = ScenarioSet(
        basis.annual(values[..., ascending]), steps / 12, rows.short[ascending], known, kept.basis
    )
    return every.path_logs()[
        np.ix_(np.searchsorted(known, codes), np.searchsorted(steps, np.round(kept.times * 12)))
    ]


def _series(rows: Rows, source_rows: np.ndarray) -> dict[str, Floats]:
    found = {}
    for name in rows.header.others:
        is_logs = name in rows.data.compounded
        values = (rows.data.compounded if is_logs else rows.data.series)[name][source_rows]
        for row in source_rows[values != values[..., :1]]:
            raise RatescapeError(
                f"{rows.place(row)}: {name} differs between the maturities of one date, so it cannot be a "
                "series. Take it out of keep_series."
            )
        found[name] = np.exp(values[..., 0] - values[:, :1, 0]) if is_logs else values[..., 0]
    return found


def _with_whole_start(
    scenarios: ScenarioSet, first: tuple[Floats, Floats, Flags], unit: str, basis: rates.Basis
) -> ScenarioSet:
    years, values, signed = first
    rates.to_decimals(values, signed, unit)
    with suppress(RatescapeError):
        start = Start(
            Curve.from_quotes(years, basis.annual(values[0]), basis.name, carry=True), is_given=False
        )
        if about.starts_from(scenarios.take([scenarios.base]), start):
            return replace(scenarios, start=start)
    return scenarios


def _kinds(rows: Rows, heads: np.ndarray, labels: tuple[str, ...]) -> Ints | None:
    if "label" not in rows.header.roles and any(labels):  # the scenarios' own names
        is_base = [
            label.lower() in ("base", "baseline", "central", "best estimate", "be") for label in labels
        ]
        return int(Kind.DETERMINISTIC) + int(Kind.BASE) * (np.arange(len(labels)) == np.argmax(is_base))
    if "kind" not in rows.data.codes:
        return kinds_in_format_1(labels) if any(labels) else None
    words = [rows.texts["kind"][code].lower() for code in rows.data.codes["kind"][heads[:, 0]]]
    for row, word_ in zip(heads[:, 0], words):
        if word_ not in KIND_WORDS:
            raise RatescapeError(
                f"{rows.place(row, 'kind')}: {cells.shown(word_)} is not a kind of scenario. Use "
                f"{', '.join(KIND_WORDS)}, or rename the column."
            )
    return np.array([KIND_WORDS[each] for each in words], dtype=np.int64)


def described_as(scenarios: ScenarioSet, name: str, series: str, basis: str, unit: str) -> ScenarioSet:
    what = (
        f"{cells.counted(len(scenarios), 'scenario')} of {scenarios.times.size:,} dates to year "
        f"{scenarios.times[-1]:.4g}"
    )
    reading = rates.reading(name, series, what, basis, unit, scenarios.maturities)
    return replace(scenarios, origin=replace(scenarios.origin, file=name, reading=reading))


def _basis(rows: Rows, is_ours: bool, settings: Settings) -> tuple[rates.Basis, str]:
    """And the words for it."""
    words = rows.header.evidence
    if "basis" in rows.data.codes or is_ours:
        words = Evidence(_one_word(rows, "basis", BASES) if "basis" in rows.data.codes else "spot")
    basis = rates.basis(rows.name, words, settings, "spot")
    if not rows.header.coupons or basis.name == "par":
        return basis, str(basis)
    if rows.compounding and settings["compounding"] in ("auto", rows.compounding):
        basis = basis._replace(compounding=rows.compounding)
        return basis, f"{basis} (as its coupon yields show)"
    if rows.compounding:
        doubt = f"its coupon yields show {rows.compounding} compounding, but {basis.compounding} was used, as"
        basis.notes.append(f"{rows.name}: {doubt} compounding says.")
    elif settings["compounding"] == "auto":
        basis.notes.append(
            f"{rows.name}: its coupon yields do not settle how its spot rates are compounded, so "
            f"{basis.compounding} was assumed. Set compounding, or set basis to par to read the coupon "
            "yields."
        )
    return basis, str(basis)


def to_decimals(
    name: str,
    years: Floats,
    values: Floats,
    signed: Flags,
    headings: str,
    settings: Settings,
    place: Callable[[int, int, int], str],
) -> tuple[str, list[str]]:
    """Turn a set's rates into decimals in place, and refuse one that cannot be a rate. Returns their unit,
    and a note if it was assumed."""
    some = np.s_[:: max(1, len(values) // 200), :: max(1, values.shape[1] // 30)]
    sample, bare = values[some], ~signed[some]
    if _are_prices(name, years, sample, bare, headings, settings):
        values[:] = prices.to_spot(years, values, place)
        return "price", []
    start = abs(sample[:, 0][bare[:, 0]])
    # Late rates may be wild, so the start curve and the median speak for the size.
    typical = max(float(np.quantile(start, 0.9)), float(np.median(abs(sample[bare])))) if start.size else None
    unit, notes = rates.units(name, sample[bare], headings, settings, typical)
    rates.to_decimals(values, signed, unit)
    for scenario in np.flatnonzero(
        (values.min(axis=(1, 2)) <= -0.9) | (values.max(axis=(1, 2)) >= 1)
    ).tolist():
        path = values[scenario]
        neighbours = np.maximum(
            np.vstack([0 * path[:1], abs(path[:-1])]), np.vstack([abs(path[1:]), 0 * path[:1]])
        )
        wrong = (path <= -0.9) | (path >= 1e6) | ((path >= 1) & (path > 20 * neighbours))
        wrong[0] |= path[0] >= 1
        for step, column in np.argwhere(wrong):
            raise Refusal(
                f"{place(scenario, step, column)}: the rate would be {path[step, column]:.0%}.",
                one_of("units", "percent", "decimal"),
                f"If the cell is wrong, correct it. The rates were read as {unit}.",
            )
    return unit, notes


def _are_prices(
    name: str, years: Floats, sample: Floats, bare: Flags, headings: str, settings: Settings
) -> bool:
    if settings["basis"] == "price" or settings["units"] != "auto" or not bare.all():
        return bool(settings["basis"] == "price")
    look_it = prices.fall_from_par(years, sample.reshape(-1, years.size))
    is_said = bool(_PRICE_WORDS.search(headings)) and np.median(sample) > 0.05
    if look_it and is_said:
        return True
    if look_it or (is_said and "zcb" not in headings and settings["basis"] == "auto"):
        raise Refusal(
            f"{name}: its {'numbers' if look_it else 'headings'} look like prices.",
            [prices.CURE, *prices.ARE_RATES],
        )
    return False


def _one_word(rows: Rows, role: str, choices: tuple[str, ...]) -> str:
    said = {rows.texts[role][code].lower() for code in np.unique(rows.data.codes[role])}
    if len(said) > 1 or not said <= set(choices):
        raise RatescapeError(
            f"{rows.place(0, role)}: the {role} column holds "
            f"{cells.listed(map(cells.shown, sorted(said)))}. Make it all {' or all '.join(choices)}."
        )
    return said.pop()


def _order(
    rows: Rows, keys: np.ndarray, numbers: np.ndarray, stamps: Floats, per_row: int
) -> np.ndarray | slice:
    def named(key: int) -> str:
        (scenario, step), column = divmod(key // per_row, stamps.size), key % per_row
        term = (
            f", maturity {maturity.label(rows.maturities[column])}" if "maturity" in rows.data.codes else ""
        )
        unit = "month" if rows.header.is_dated else rows.time_heading or "time"
        return f"scenario {numbers[scenario]}, {unit} {stamps[step]:g}{term}"

    order: np.ndarray | slice = slice(None) if (np.diff(keys) > 0).all() else np.argsort(keys, kind="stable")
    ordered, source = keys[order], np.arange(keys.size)[order]
    for at in np.flatnonzero(np.diff(ordered) == 0).tolist():
        raise RatescapeError(
            f"{rows.place(source[at + 1])}: {named(ordered[at])} is repeated from {rows.place(source[at])}. "
            "Remove one of them."
        )
    missing = numbers.size * stamps.size * per_row - keys.size
    if missing:
        at = int(np.argmax(np.append(ordered, -1) != np.arange(keys.size + 1)))
        others = f", and {missing - 1:,} more rows are missing" if missing > 1 else ""
        raise RatescapeError(
            f"{rows.place(source[min(at, keys.size - 1)])}: there is no row for {named(at)}{others}. "
            "Ratescape never fills one in: put it back, or remove that scenario."
        )
    return order


def steps_a_year(grid: Grid, header: Header, stamps: Floats, settings: Settings) -> tuple[int, list[str]]:
    """How many units of the time column make a year, and a note if that was assumed."""
    column = header.roles["time"]
    heading = word(header.cells[column])
    units = {"month": 12, "monat": 12, "quarter": 4, "year": 1, "yr": 1, "jahr": 1}
    said = [count for name, count in units.items() if name in heading]
    if said or settings["file_step"] != "auto":
        return said[0] if said else STEPS_A_YEAR[settings["file_step"]], []
    is_whole, last = (stamps == np.round(stamps)).all(), stamps[-1]
    if header.is_goes and is_whole:
        return 12, []
    if is_whole and last <= 100 and last % 12 == 0:
        raise Refusal(
            f"{grid.place(header.top, column)}: {heading} runs to {last:g}, which could be months or years.",
            one_of("file_step", "monthly", "annual"),
            "Or head the column month or year.",
        )
    per_year, unit = (12, "months") if is_whole and last > 100 and stamps[0] < 1900 else (1, "years")
    return per_year, [
        f"{grid.name}: {heading} runs to {last:g}, and was assumed to be in {unit}; file_step overrides that."
    ]


def _years(rows: Rows, stamps: Floats, settings: Settings) -> tuple[Floats, list[str]]:
    heading = rows.time_heading
    if not 2 <= stamps.size <= limits.STEPS + 1 or stamps[0] < 0:
        raise RatescapeError(
            f"{rows.place(0, 'time')}: a scenario needs from 2 to {limits.STEPS + 1:,} times, counted from "
            f"0, and these have {stamps.size:,} from {stamps[0]:g}. Check that column."
        )
    per_year, notes = (
        (rows.per_year, []) if rows.per_year else steps_a_year(rows.grid, rows.header, stamps, settings)
    )
    times = stamps / per_year
    if times[0] > 1900:
        notes.append(f"{rows.name}: {heading} {stamps[0]:g} was taken as year 0.")
        times = times - times[0]
    months = np.round(times * 12)
    times = np.where(abs(times * 12 - months) < 0.05, months / 12, times)
    spans = np.diff(times)
    if times[-1] > limits.YEARS or not spans.all():
        raise RatescapeError(
            f"{rows.place(0, 'time')}: {heading} runs to {stamps[-1]:g}. Ratescape takes distinct months up "
            f"to {limits.YEARS} years. Check that column."
        )
    shortens = spans[1:] < spans[:-1] * 0.75  # steps may lengthen, as monthly then yearly
    for at in np.flatnonzero(shortens):
        raise RatescapeError(
            f"{rows.name}: no scenario has a row between {heading} {stamps[at]:g} and {stamps[at + 1]:g}. "
            "Put those rows back."
        )
    if times[0]:
        notes.append(
            f"{rows.name} has no year 0, so its curves at year {times[0]:.4g} are used as the start."
        )
    return times, notes


def _probabilities(rows: Rows, given: Floats, heads: np.ndarray, labels: tuple[str, ...]) -> Floats:
    labelled = np.array([bool(label) for label in labels] or [False] * len(given))
    given[labelled] = np.nan_to_num(given[labelled])
    valid = ((given > 0) | (labelled[:, None] & (given == 0) & ~labelled.all())) & (given == given[:, :1])
    for scenario, step in np.argwhere(~valid):
        raise RatescapeError(
            f"{rows.place(heads[scenario, step], 'probability')}: a scenario needs one probability, above "
            "0, on all its rows. Correct it."
        )
    return given[:, 0]

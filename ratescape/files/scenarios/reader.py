"""Reads a long table of scenarios by its headings: ours, the NAIC's, or another generator's."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ratescape.base import cells, dates, limits, maturities
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid
from ratescape.base.settings import Settings
from ratescape.base.types import Flags, Floats, Ints, Progress, silent
from ratescape.files import choosing, headings, pointing, rates
from ratescape.files.choosing import Candidate
from ratescape.files.scenarios import coupons, cutting, other_columns
from ratescape.files.scenarios.chunks import Chunk, by_cell, chunks
from ratescape.files.scenarios.columns import Columns, EveryStep, Quoted, joined
from ratescape.files.scenarios.finding import header_of
from ratescape.files.scenarios.header import TEXT_ROLES, Header
from ratescape.files.scenarios.parsing import (
    Place,
    complete,
    date_text,
    scenario_number,
    scenario_numbers,
    text_codes,
)
from ratescape.files.scenarios.rows import Rows, assemble, steps_a_year
from ratescape.scenarios import ScenarioSet
from ratescape.scenarios.series import OUR_OWN


def choose(grids: Iterable[Grid], source: str, settings: Settings) -> tuple[Grid, Header]:
    """The one table and series of yields, or those that the settings choose."""
    found = choosing.found_in(grids, partial(_candidates, settings=settings), settings)
    return choosing.choose(source, found, settings).read()


def _candidates(grid: Grid, settings: Settings) -> Iterator[Candidate[tuple[Grid, Header]]]:
    found = list(header_of(grid, settings).each_series())
    is_unasked = settings["basis"] == "auto" and not settings["series"]
    for header, kind in found:
        if is_unasked and any(other.is_spot_of(header) for other, _ in found):
            continue  # the same curves as the spot rates, which are what a set holds
        first, last = (cells.as_text(header.cells[header.rates[at]]) for at in (0, -1))
        kind = (
            "" if kind in ("prices", "discount factors") and len(found) == 1 else kind
        )  # the numbers will show
        pair = partial(tuple, (grid, header))
        yield Candidate(grid.sheet, header.series, f"{first} to {last}", pair, header.evidence.basis, kind)  # type: ignore[arg-type]


def read(
    grids: Iterable[Grid],
    source: str,
    settings: Settings,
    progress: Progress = silent,
    known: Sequence[str] = (),
) -> ScenarioSet:
    grid, header = choose(grids, source, settings)
    scenarios = _Reader(grid, header, settings, known).read(partial(chunks, grid), progress)
    return scenarios.noting(*pointing.rows_left_out(grid))


def from_frame(frame: Any, name: str, settings: Settings, known: Sequence[str] = ()) -> ScenarioSet:
    if any(frame.index.names):
        frame = frame.reset_index()
    head = Grid.of(name, [list(frame.columns), *frame.head(200).to_numpy().tolist()])
    columns = {at: frame.iloc[:, at].to_numpy() for at in range(frame.shape[1])}
    columns |= {
        at: own.astype("datetime64[D]").astype(object) for at, own in columns.items() if own.dtype.kind == "M"
    }
    if settings["range"]:
        raise settings.error("range", f"{name} has columns, not cells. Use columns, or cut the table first.")
    whole = [(np.arange(1, len(frame) + 1), columns)] if len(frame) else []
    reader = _Reader(*choose([head], name, settings), settings, known)
    return reader.read(lambda _: whole, silent, cut_at_once=False)


class _Reader:
    def __init__(self, grid: Grid, header: Header, settings: Settings, known: Sequence[str]) -> None:
        rows = islice(grid.rows, header.top + 1, header.top + 4) if header.unread else ()
        sample = [row for row in rows if len(row) == len(header.cells)]
        self.grid, self.settings = grid, settings
        self.header = other_columns.with_series(header, settings, known, sample)
        self.compounders = {
            name: other_columns.Compounder(grid.name, name)
            for name, own in self.header.others.items()
            if name != cells.as_text(header.cells[own[0]]) and header.is_goes
        }
        self.roles = header.roles
        self.texts: dict[str, dict[Any, int]] = {role: {} for role in TEXT_ROLES if role in self.roles}
        self.notes: list[str] = []
        self.names: dict[Any, int] = {}
        """Of scenarios that text tells apart."""
        self.days: dict[Any, int] = {}

    def _place(self, lines: np.ndarray, column: int) -> Place:
        return lambda row: self.grid.place(int(lines[row]), column)

    def _maturities(self, named: list[Any], places: list[str]) -> Floats:
        context = [self.header.cells[self.roles["maturity"]]] if "maturity" in self.roles else []
        years, notes = headings.years_of(named, context, places.__getitem__, self.settings)
        maturities.check_distinct(years, places)
        self.notes += notes
        return np.array(years)

    def _headed_maturities(self, columns: Iterable[int]) -> Floats:
        places = [self.grid.place(self.header.top, at) for at in columns]
        return self._maturities([self.header.cells[at] for at in columns], places)

    def _first_rows(self, count: int) -> Chunk | None:
        first = self.header.top + 1
        return next(
            by_cell(self.grid, islice(self.grid.rows, first, first + count), first, self.header), None
        )

    def _rates(self, chunk: Chunk, wanted: Iterable[int]) -> tuple[Floats, Flags]:
        lines, columns = chunk
        values, signed = zip(*(complete(columns[at], self._place(lines, at), "a rate") for at in wanted))
        return np.array(values).T, np.array(signed).T

    def _stamps(self, chunk: Chunk) -> Floats:
        time = self.roles["time"]
        if self.header.is_dated:  # codes, until every date is known
            return text_codes(chunk[1][time], self.days, date_text).astype(float)
        return complete(chunk[1][time], self._place(chunk[0], time), "the time")[0]

    def _numbers(self, chunk: Chunk) -> np.ndarray:
        column = self.roles["scenario"]
        return scenario_numbers(chunk[1][column], self._place(chunk[0], column), self.names)

    def _settled_compounding(self, years: Floats) -> str | None:
        sample = self._first_rows(60) if self.header.coupons else None
        if sample is None:
            return None
        spot, yields = (
            self._rates(sample, columns)[0] for columns in (self.header.rates, self.header.coupons)
        )
        scale = 100 if np.median(abs(spot)) > 0.3 else 1
        terms = self._headed_maturities(self.header.coupons)
        return coupons.compounding(years, spot / scale, terms, yields / scale)

    def _first_curve(self, years: Floats) -> tuple[Floats, Floats, Flags] | None:
        """With the maturities that will not be read, if it is whole."""
        with suppress(RatescapeError):
            if row := self._first_rows(1):
                return years, *self._rates(row, self.header.rates)
        return None

    def _clock(self, years: Floats | None) -> tuple[float, int] | None:
        """The first time and the units in a year, if the first scenario's rows come first to show them."""
        is_large = self.grid.about * len(self.header.rates) > limits.RATES_IN_MEMORY
        if years is None or not (is_large or cutting.cuts_time(self.settings)):
            return None
        if (sample := self._first_rows(limits.STEPS + 2)) is None:
            return None
        numbers = self._numbers(sample)
        stamps = np.unique(self._stamps(sample)[numbers == numbers[0]])
        if stamps.size < 2 or numbers[1] != numbers[0]:
            return None
        per_year, notes = steps_a_year(self.grid, self.header, stamps, self.settings)
        self.notes += notes
        start = float(stamps[0]) if stamps[0] / per_year > 1900 else 0.0
        times = (stamps - start) / per_year
        if cutting.kept_times(times, self.settings).sum() < 2:
            raise cutting.too_few_times(self.settings)
        cutting.check_size(self.grid.name, self.grid.about // stamps.size, times, years, self.settings)
        if self.settings["keep_step"] != "all":
            reach = years[years >= np.diff(times).max() - 1e-9].min(initial=years.max())
            short = tuple(at for at, term in zip(self.header.rates, years) if term <= reach)
            self.header = replace(self.header, short=short)
        return start, per_year

    def _optional_numbers(self, chunk: Chunk, role: str) -> Floats | None:
        if role not in self.roles:
            return None
        column = chunk[1][self.roles[role]]
        given = column.tolist() if column.dtype == object else column
        return rates.numbers(given, self._place(chunk[0], self.roles[role]))[0]

    def _columns(self, chunk: Chunk) -> Columns:
        lines, columns = chunk
        step_rate = None
        if "step_rate" in self.roles:
            values, signed = self._rates(chunk, [self.roles["step_rate"]])
            step_rate = Quoted(values[:, 0], signed[:, 0])
        quoted = Quoted(*self._rates(chunk, self.header.rates))
        return Columns(
            lines,
            self._numbers(chunk),
            self._stamps(chunk),
            quoted,
            {role: text_codes(columns[self.roles[role]], known) for role, known in self.texts.items()},
            shape=self._optional_numbers(chunk, "shape"),
            probability=self._optional_numbers(chunk, "probability"),
            step_rate=step_rate,
        )

    def _series(self, chunk: Chunk) -> dict[str, Floats]:
        """Returns each series by its name. One that is compounded is the running total of its logarithms."""
        lines, columns = chunk
        series = {}
        for name, places in self.header.others.items():
            values: Any = sum(
                complete(columns[at], self._place(lines, at), f"a value of {name}")[0] for at in places
            )
            if name in self.compounders:
                values = self.compounders[name].logs(values, self._numbers(chunk), self._stamps(chunk))
            series[name] = values
        return series

    def _every_step(self, chunk: Chunk, times: Floats) -> EveryStep:
        within = times <= self.settings.get("keep_years", np.inf) + 0.004
        wanted = (*self.header.short, self.roles["scenario"])
        rows = (chunk[0][within], {at: chunk[1][at][within] for at in wanted})
        months = np.round(times[within] * 12).astype(np.int16)
        return EveryStep(self._numbers(rows), months, Quoted(*self._rates(rows, self.header.short)))

    def _kept_rows(self, chunk: Chunk, clock: tuple[float, int] | None) -> Columns:
        series, every_step = self._series(chunk), None
        if clock:
            times = (self._stamps(chunk) - clock[0]) / clock[1]
            kept = cutting.kept_times(times, self.settings)
            every_step = self._every_step(chunk, times) if self.header.short else None
            chunk = chunk[0][kept], {at: column[kept] for at, column in chunk[1].items()}
            series = {name: values[kept] for name, values in series.items()}
        return replace(
            self._columns(chunk),
            series={name: values for name, values in series.items() if name not in self.compounders},
            compounded={name: series[name] for name in self.compounders},
            every_step=every_step,
        )

    def _note_columns(self) -> None:
        name, others = self.grid.name, self.header.others
        if self.header.unread:
            names = cells.listed(map(cells.shown, self.header.unread), 40)
            self.notes.append(
                f"{name}: these columns were left out, since they are not yields at a maturity: {names}. "
                "keep_series reads any that holds numbers."
            )
        if self.compounders:
            self.notes.append(
                f"{name}: each fund's price and income were taken as returns for the step that ends on "
                "their row, added, and compounded into wealth from 1."
            )
        plain = [each for each in others if each not in self.compounders and each not in OUR_OWN]
        if plain and self.settings.peek("keep_step") != "all":
            self.notes.append(
                f"{name}: {cells.listed(plain)} is taken at the dates kept, and is not compounded between "
                "them."
            )

    def _gather(
        self, source: Iterable[Chunk], clock: tuple[float, int] | None, progress: Progress
    ) -> Columns:
        parts: list[Columns] = []
        count = 0
        for chunk in source:
            last_line = int(chunk[0][-1])
            progress("Reading", last_line, max(self.grid.about, last_line))
            parts.append(self._kept_rows(chunk, clock))
            count += parts[-1].line.size
            if count * len(self.header.rates) > limits.RATES_IN_MEMORY:
                raise RatescapeError(
                    f"{self.grid.name}: it holds more than the {limits.RATES_IN_MEMORY:,} rates that "
                    "Ratescape reads at once. Keep fewer with --keep-years, --keep-step or "
                    "--keep-maturities, with the rows in order of scenario."
                )
        if not count:
            raise RatescapeError(
                f"{self.grid.name}: the table has headings but no rows. Check that it was saved whole."
            )
        return joined(parts)

    def _numbered(self, data: Columns) -> Ints:
        """Returns each row's scenario number. Names that do not count, as S1 and S2 do, become labels."""
        names, codes = list(self.names), data.scenario.copy()
        if not names:
            return codes
        is_named, numbers = codes < 0, [scenario_number(name) for name in names]
        stems = {re.sub(r"\d+$", "", name) for name in names}
        if None not in numbers and len(set(numbers)) == len(names) and len(stems) == 1:
            codes[is_named] = np.array(numbers)[-1 - codes[is_named]]
            return codes
        for row in np.flatnonzero(is_named) if not is_named.all() else ():
            raise RatescapeError(
                f"{self.grid.place(int(data.line[row]), self.roles['scenario'])}: "
                f"{cells.shown(names[-1 - codes[row]])} is not a scenario number, as the others are. Number "
                "the scenarios 1, 2, 3 ..., or name them all."
            )
        said = "numbered in the file's order"
        if len(names) <= limits.DETERMINISTIC and "label" not in data.codes:
            data.codes["label"], self.texts["label"] = -1 - codes, self.names
            said += ", and taken as deterministic"
        self.notes.append(f"{self.grid.name}: its scenarios have names, so they were {said}.")
        return -codes

    def _count_months(self, data: Columns) -> None:
        codes, firsts, places = np.unique(data.time.astype(int), return_index=True, return_inverse=True)
        place, words = self._place(data.line[firsts], self.roles["time"]), list(self.days)
        days = dates.parse_column([words[code] for code in codes], self.settings["dates"], place)
        months = np.array([(day - min(days)).days for day in days]) / 30.4375
        for at in np.flatnonzero(abs(months - months.round()) > 0.25).tolist():
            raise RatescapeError(
                f"{place(at)}: {days[at]} is not a whole number of months after {min(days)}. Keep one date a "
                "month, or fewer."
            )
        data.time = months.round()[places]
        self.notes.append(f"{self.grid.name}: {min(days)} was taken as year 0.")

    def _listed_maturities(self, data: Columns) -> Floats:
        """Of a table that has a column of them. Their codes in `data` become their places."""
        codes, firsts, data.codes["maturity"] = np.unique(
            data.codes["maturity"], return_index=True, return_inverse=True
        )
        names = list(self.texts["maturity"])
        places = [self.grid.place(int(data.line[first]), self.roles["maturity"]) for first in firsts]
        return self._maturities([names[code] for code in codes], places)

    def read(
        self, source: Callable[[Header], Iterable[Chunk]], progress: Progress, cut_at_once: bool = True
    ) -> ScenarioSet:
        self._note_columns()
        years = None if "maturity" in self.roles else self._headed_maturities(self.header.rates)
        settled = None if years is None else self._settled_compounding(years)
        clock = (
            self._clock(years)
            if cut_at_once and "step_rate" not in self.roles and not self.header.is_dated
            else None
        )
        first = None
        if years is not None:
            kept = cutting.needed_maturities(years, self.settings, not self.header.short)
            first = self._first_curve(years) if len(kept) < years.size else None
            years, self.header = (
                years[kept],
                replace(self.header, rates=[self.header.rates[at] for at in kept]),
            )
        data = self._gather(source(self.header), clock, progress)
        if years is None:
            years = self._listed_maturities(data)
        numbers = self._numbered(data)
        if self.header.is_dated:
            self._count_months(data)
        texts = {role: list(known) for role, known in self.texts.items()}
        rows = Rows(
            self.grid,
            self.header,
            data,
            numbers,
            texts,
            years,
            12 if self.header.is_dated else clock and clock[1],
            settled,
            first,
            self._headed_maturities(self.header.short) if self.header.short else None,
        )
        return assemble(rows, self.settings).noting(*self.notes)

"""The one reader of curves and histories, from a file, a sheet or a pandas table."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ratescape.base import cells, maturities
from ratescape.base.errors import Explained, NoSolution, RatescapeError
from ratescape.base.grid import Grid
from ratescape.base.settings import Settings
from ratescape.base.types import Flags, Floats
from ratescape.curves.curve import HIGHEST_RATE, LOWEST_RATE, Curve
from ratescape.curves.plausibility import check_scale
from ratescape.files import choosing, evidence, headings, pointing, prices, rates
from ratescape.files.choosing import Candidate
from ratescape.files.cures import Cure, NotThisTable, Refusal, one_of
from ratescape.files.curves import factors
from ratescape.files.curves.blocks import tables_in
from ratescape.files.curves.layout import layouts
from ratescape.files.curves.series import Series, series_in
from ratescape.history.history import History

_FAR_AHEAD = dt.timedelta(10 * 365)
_ORDINARY = 0.0025  # a curve with a rate this far from zero does not fall to all zeros in a day


class _NoParCurve(Refusal, NoSolution):
    """The rates may be spot rates."""


@contextmanager
def _having_assumed(words: str, is_par_assumed: bool = False) -> Iterator[None]:
    try:
        yield
    except RatescapeError as error:
        if isinstance(error, NoSolution) and is_par_assumed:
            finding = error.summary if isinstance(error, Explained) else str(error)
            raise _NoParCurve(
                f"{finding} Par was assumed, since the file does not say.",
                [Cure({"basis": "spot"}, "if these are spot rates")],
                f"If they are par yields, check that yield. {words}",
            ) from None
        if isinstance(error, Refusal):
            raise error.changed(error.cures, words) from None
        raise type(error)(f"{error} {words}") from None


@dataclass(frozen=True)
class Quotes:
    """Curves in the order that their source has them."""

    name: str
    dates: list[dt.date] | None
    maturities: Floats
    rates: Floats
    """(curve, maturity): par yields or annual effective spot rates, as decimals."""
    basis: str
    place: Callable[[int, int], str]
    notes: tuple[str, ...]
    reading: Callable[[str, Floats], str]
    """The line that says what was read, given which curves and maturities were taken."""
    missing: Mapping[dt.date, str]
    """The dates that have no curve, and how the file shows that."""
    errors: Mapping[dt.date, RatescapeError]
    """The dates on which a cell holds an error. That stops only a reading which needs the date."""
    assumed: str
    """How it was read, for a refusal."""
    is_basis_assumed: bool

    def _missing_notes(self, days: Iterable[dt.date]) -> list[str]:
        by_reason: dict[str, list[dt.date]] = {}
        for day in sorted(days):
            by_reason.setdefault(self.missing[day], []).append(day)
        return [
            f"{self.name}: passed over, as having {reason}: {cells.listed(own, 3)}."
            for reason, own in by_reason.items()
        ]

    def curve(self, settings: Settings) -> Curve:
        """The latest curve, or the last one up to the `date` setting."""
        wanted, row, notes = settings["date"], 0, list(self.notes)
        if self.dates is None and wanted:
            notes.append(f"{self.name} has no dates, so nothing shows that its curve is that of {wanted}.")
        if self.dates is None and len(self.rates) > 1:
            raise RatescapeError(
                f"{self.place(1, 0)}: this is a second curve, and there are no dates to choose by. Add "
                "dates, or keep one curve."
            )
        if self.dates is not None:
            earlier = [day for day in self.dates if day <= (wanted or dt.date.max)]
            if not earlier:
                raise settings.error(
                    "date", f"{self.name} starts on {min(self.dates)}, after {wanted}. Choose a later date."
                )
            if spoiled := [day for day in self.errors if max(earlier) <= day <= (wanted or day)]:
                raise self.errors[max(spoiled)]
            row = self.dates.index(max(earlier))
            notes += self._missing_notes(day for day in self.missing if max(earlier) < day <= (wanted or day))
            if wanted and wanted != self.dates[row]:
                notes.append(
                    f"{self.name} has no curve on {wanted}, so the last one before it, of "
                    f"{self.dates[row]}, was used."
                )
        if (unquoted := np.isnan(self.rates[row])).any():
            notes.append(
                f"The curve has no rate at {cells.listed(maturities.labels(self.maturities[unquoted]))}."
            )
        self._check_accounts(row, wanted)
        with _having_assumed(self.assumed, self.is_basis_assumed):
            curve = self._curve(row, settings, notes)
        which = f"the curve of {curve.date}" if curve.date else "a curve with no date"
        return replace(curve, reading=self.reading(which, curve.maturities))

    def _check_accounts(self, row: int, wanted: dt.date | None) -> None:
        quoted, day = np.flatnonzero(~np.isnan(self.rates[row])), self.dates and self.dates[row]
        problem = ""
        if day and not wanted and day > dt.date.today() + _FAR_AHEAD:
            problem = f"the latest curve would be dated {day}, which is far in the future"
        elif not wanted and quoted.size == 1 and self.maturities.size > 2:
            problem = f"the curve would be one point, though the table has {self.maturities.size} maturities"
        if problem:
            raise Refusal(
                f"{self.place(row, int(quoted[0]))}: {problem}.",
                [Cure({"date": str(day)}, "if that is meant")] if day else [],
                f"If some of the {'dates are those of the maturities' if day else 'columns are no rates'}, "
                f"{pointing.POINT}, without them. {self.assumed}",
            )

    def _curve(self, row: int, settings: Settings, notes: list[str]) -> Curve:
        return Curve.from_quotes(
            self.maturities,
            self.rates[row],
            self.basis,
            coupons=int(settings["coupons"]),
            carry=settings["no_solution"] == "last",
            interpolation=settings["interpolation"],
            date=self.dates[row] if self.dates else None,
            source=self.name,
            places=[self.place(row, column) for column in range(self.maturities.size)],
            notes=notes,
        )

    def history(self, settings: Settings) -> History:
        if self.dates is None:
            raise RatescapeError(
                f"{self.name}: a history needs a date for each curve. Add a column of dates."
            )
        if self.errors:
            raise self.errors[min(self.errors)]
        days, rows = np.unique(np.array(self.dates, dtype="datetime64[D]"), return_index=True)
        order = np.argsort(self.maturities)
        return History(
            self.name,
            days,
            self.maturities[order],
            self.rates[rows][:, order],
            self.basis,
            int(settings["coupons"]),
            (*self.notes, *self._missing_notes(self.missing)),
            self.reading(f"{days.size:,} curves from {days[0]} to {days[-1]}", self.maturities),
        )


def read_quotes(grids: Iterable[Grid], source: str, settings: Settings, many: bool = False) -> Quotes:
    """The one series of yields in `grids`, or the one that the settings choose. `many` takes undated curves
    side by side for one series."""
    found = choosing.found_in(grids, lambda grid: _candidates(grid, source, settings, many), settings)
    return choosing.choose(source, found, settings).read()


def _candidates(grid: Grid, source: str, settings: Settings, many: bool) -> list[Candidate[Quotes]]:
    found: list[Candidate[Quotes]] = []
    refusals = []
    left_out = pointing.rows_left_out(grid)
    grid = pointing.with_columns(grid, settings)
    tables = [pointing.with_maturities(grid, settings)] if settings["file_maturities"] else tables_in(grid)
    for table in tables:
        title = f"table at {table.place(0, 0).removeprefix(grid.name).strip('!, ')}" if tables[1:] else ""
        try:
            found += _in_table(table, title, source, settings, many, left_out)
        except NotThisTable as refusal:
            refusals.append(refusal)
        except RatescapeError as error:  # it may be the table wanted, so another must not pass for it
            found.append(Candidate(grid.sheet, title, "with a fault in it", partial(choosing.refuse, error)))
    if not found:
        raise refusals[0]
    return found


def _in_table(
    table: Grid, title: str, source: str, settings: Settings, many: bool, notes: list[str]
) -> Iterator[Candidate[Quotes]]:
    fitting = layouts(table)
    for layout in fitting:
        for series in series_in(layout, source, many):
            name = " ".join(filter(None, [title, layout.name if fitting[1:] else "", series.name]))
            first, last = (cells.as_text(series.headings[at])[:40] for at in (0, -1))
            about = [series.evidence.titles.partition("\n")[0][:60] if title else "", f"{first} to {last}"]
            yield Candidate(
                table.sheet,
                name,
                ", ".join(filter(None, [series.evidence.basis, *about])),
                partial(_read, replace(series, name=name, notes=[*notes, *series.notes]), settings),
                series.evidence.basis,
                series.kind,
                is_slight=len(series.columns) == 1
                or (
                    len(series.columns) == 2
                    and not any(
                        headings.labelled(cell) or headings.is_round(cell) for cell in series.headings
                    )
                ),
            )


def _read(series: Series, settings: Settings) -> Quotes:
    table, columns, name = series.table, series.columns, series.table.grid.name
    unread = table.unread_note(series.lines)
    if not pointing.is_pointed_at(settings):
        table.check_accounted_for(series.lines, columns)
    places = [table.grid.place(series.top, column) for column in columns]
    by_column = [table.numbers(series.lines, column) for column in columns]
    values, signed = (np.column_stack(each) for each in zip(*by_column))
    terms, notes = headings.years_of(
        series.headings,
        table.rows[series.top],
        places.__getitem__,
        settings,
        factors.maturity_unit(series, values[0]),
    )
    maturities.check_distinct(terms, places)
    years = np.array(terms)
    days = table.dates(series.lines, settings["dates"])
    errors = {days[row]: error for row, error in table.errors(series.lines, columns).items()} if days else {}
    if np.isnan(values).all() and errors:
        raise errors[max(errors)]
    if np.isnan(values).all():
        raise NotThisTable(f"{name}: there are maturities but no rates. Put the rates under or beside them.")

    bare = ~signed & ~np.isnan(values)
    telling = bare & np.nan_to_num(values).any(axis=1, keepdims=True)
    if settings["basis"] == "price":
        unit, assumed = "price", list[str]()
        values = prices.to_spot(
            years, values, lambda row, at: table.grid.place(series.lines[row], columns[at])
        )
    else:
        if bare.any() and settings["units"] != "percent":
            _refuse_prices(series, years, np.where(bare, values, np.nan), settings)
        as_typed = isinstance(table.cell(series.lines[0], columns[0]), str)
        sample = values[telling if telling.any() else bare]
        unit, assumed = rates.units(name, sample, series.evidence.words, settings, as_typed=as_typed)
        rates.to_decimals(values, signed, unit)
    if series.kind and unit != "price":
        assumed.append(f"{name}: its words suggest {series.kind}, but it was read as basis says.")

    blank = np.isnan(values).all(axis=1)
    holidays = _holidays(days, values, blank)
    kept = np.flatnonzero(~blank & ~holidays)
    missing = {
        day: "no rates" if is_blank else "only zeros, as a holiday does"
        for day, is_blank, is_holiday in zip(days or [], blank, holidays)
        if is_blank or is_holiday
    }
    values, days = values[kept], days and [days[row] for row in kept]

    def place(row: int, column: int) -> str:
        return table.grid.place(series.lines[kept[row]], columns[column])

    words = series.evidence
    if (
        evidence.is_us_treasury(series.headings)
        and unit == "percent"
        and not words.basis
        and words.hint != "spot"
    ):
        words, assumed = replace(words, own=f"{words.own}\npar"), assumed if series.kind else []
    shown = factors.compounding(series, years, values[0]) if unit != "price" and 0 in kept else None
    basis = _basis(name, words, shown, settings)
    described = f"par yields with {settings['coupons']} coupons a year" if basis.name == "par" else str(basis)
    taken = rates.taken_as(basis, unit, table.grid.sheet)
    with _having_assumed(taken):
        check_scale(years, values, place)
        for row, column in np.argwhere((values <= LOWEST_RATE) | (values >= HIGHEST_RATE)):
            raise Refusal(
                f"{place(row, column)}: the {maturities.label(years[column])} rate would be "
                f"{values[row, column]:.0%}.",
                one_of("units", "percent", "decimal"),
                "If the cell is wrong, correct it.",
            )
        repeats = _check_repeats(days or [], values, place)
    return Quotes(
        name,
        days,
        years,
        basis.annual(values),
        basis.name,
        place,
        (*assumed, *basis.notes, *notes, *series.notes, *unread, *table.notes, *repeats),
        lambda which, own: rates.reading(name, series.name, which, described, unit, own),
        missing,
        errors,
        taken,
        not words.basis and settings["basis"] == "auto" and basis.name == "par",
    )


def _basis(name: str, words: evidence.Evidence, shown: list[str] | None, settings: Settings) -> rates.Basis:
    """`shown` are the ways of compounding that discount factors beside the rates bear out."""
    basis = rates.basis(
        name, replace(words, own="spot") if shown and not words.basis else words, settings, "par"
    )
    if shown is None or basis.name == "par" or basis.compounding in shown:
        return basis
    if shown and settings["compounding"] == "auto":
        basis.notes.append(
            f"{name}: the discount factors beside the rates show {shown[0]} compounding, so that was used."
        )
        return basis._replace(compounding=shown[0])
    basis.notes.append(
        f"{name}: the rates, with {basis.compounding} compounding, do not give the discount factors beside "
        "them. To read the factors instead, set basis to price (--basis price)."
    )
    return basis


def _holidays(days: list[dt.date] | None, values: Floats, blank: Flags) -> Flags:
    """The rows of nothing but zeros whose neighbours in time are ordinary curves."""
    largest = abs(np.nan_to_num(values)).max(axis=1)
    zeros = ~blank & (largest == 0)
    if days is None or not zeros.any() or not largest.any():
        return np.zeros(len(values), dtype=bool)
    times = np.array([day.toordinal() for day in days])
    others = np.flatnonzero(largest > 0)
    others = others[np.argsort(times[others])]
    after = np.searchsorted(times[others], times)
    neighbours = others[np.clip([after - 1, after], 0, others.size - 1)]
    quotes_long_rates = (~np.isnan(values)).sum(axis=1) >= 5
    return zeros & ((largest[neighbours].min(axis=0) > _ORDINARY) | quotes_long_rates)


def _refuse_prices(series: Series, years: Floats, values: Floats, settings: Settings) -> None:
    def place(row: int, column: int) -> str:
        return series.table.grid.place(series.lines[row], series.columns[column])

    if futures := prices.among_rates(years, values):
        name = series.table.grid.name
        others = cells.listed((place(*each).removeprefix(name).strip(",! ") for each in futures[1:]), 3)
        raise RatescapeError(
            f"{place(*futures[0])}{' and ' * bool(others)}{others}: numbers such as {values[futures[0]]:g} "
            "look like futures prices, and cannot be rates in the same units as the rest. Remove them, or "
            "type the rates that they stand for."
        )
    if settings["units"] == "auto" and years.size > 2 and prices.fall_from_par(years, values):
        raise Refusal(
            f"{place(0, 0)}: these numbers fall from nearly {100 if np.nanmax(values) > 3 else 1}, as "
            "discount factors do.",
            [prices.CURE, prices.ARE_RATES[0]],
        )


def _check_repeats(days: list[dt.date], values: Floats, place: Callable[[int, int], str]) -> list[str]:
    first: dict[dt.date, int] = {}
    for row, day in enumerate(days):
        earlier = first.setdefault(day, row)
        if earlier != row and not np.array_equal(values[earlier], values[row], equal_nan=True):
            raise RatescapeError(
                f"{place(row, 0)}: {day} has other rates at {place(earlier, 0)}. Keep one curve for each "
                "date."
            )
    repeats = len(days) - len(first)
    return [f"{repeats:,} curves that repeat a date and its rates were counted once."] if repeats else []

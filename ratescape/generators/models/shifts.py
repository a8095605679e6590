"""A company's own deterministic scenarios: shifts of the start curve, typed in a table."""

from collections.abc import Iterator

import numpy as np

from ratescape.base import cells, kinds
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Setting, Settings
from ratescape.base.table import Table
from ratescape.base.types import Floats
from ratescape.curves.curve import Curve
from ratescape.generators.shifting import Shifted, through_time

_PARALLEL = ("parallel", "all", "shift")


class Shifts(Shifted):
    name = "shifts"
    summary = "Your own deterministic scenarios, parallel or by maturity."
    uses = (
        Setting(
            "shifts",
            kinds.TABLE,
            [
                ["scenario", "year", "parallel", "1Y", "10Y", "30Y"],
                ["Up 2% and back", 1, 0.02, None, None, None],
                ["Up 2% and back", 5, 0.02, None, None, None],
                ["Up 2% and back", 10, 0.0, None, None, None],
                ["Inversion", 2, None, 0.02, 0.0, -0.005],
            ],
            "Your own scenarios: the shift from the start curve reached by each year, parallel, by "
            "maturity or both. Shifts move in a straight line between the years and maturities given, and "
            "hold after the last.",
        ),
        Setting(
            "shifts_apply_to",
            kinds.choice("spot", "par"),
            "spot",
            "What your shifts move: annual effective spot rates, or bond-equivalent par yields.",
            label="Your shifts apply to",
        ),
        Setting(
            "shifts_start_from",
            kinds.choice("level", "forwards"),
            "level",
            "What they are added to: today's curve held level, or the curves that its forwards imply.",
            label="Your shifts start from",
        ),
    )

    def __init__(self, curve: Curve, settings: Settings) -> None:
        self.basis = settings["shifts_apply_to"]
        self.from_forwards = settings["shifts_start_from"] == "forwards"
        super().__init__(curve, settings)

    def shifted(self, base: Floats, times: Floats, years: Floats) -> Floats:
        table: Table = self.settings["shifts"]
        if min(table.values.shape) < 1 or len(table.header) < 3:
            raise RatescapeError(
                f"{table.place(-1, -1)}: shifts needs the headings scenario, year, then parallel or "
                "maturities, and a row under them."
            )
        is_year = np.arange(table.values.shape[1]) == 0
        table.require(~is_year | (table.values > 0), "Give a year after 0, since year 0 is the start curve.")
        table.require(is_year | ~(abs(table.values) >= 0.5), "Write a shift as 2% or 0.02.")
        paths: dict[str, dict[float, Floats]] = {}
        for row, (label, shift) in enumerate(zip(table.labels, self._shifts(table, years))):
            year = float(table.values[row, 0])
            if not label or year in paths.setdefault(label, {0.0: 0 * years}):
                problem = f"{cells.shown(label)} has year {year:g} twice" if label else "the row has no name"
                raise RatescapeError(
                    f"{table.place(row, -1)}: {problem}. Give each row a scenario and a new year."
                )
            paths[label][year] = shift
        self.labels = tuple(paths)
        ordered = (zip(*sorted(path.items())) for path in paths.values())
        return base + np.array(
            [through_time(times, np.array(when), np.array(shifts)) for when, shifts in ordered]
        )

    def _shifts(self, table: Table, wanted: Floats) -> Iterator[Floats]:
        skip = 2 if cells.text(table.header[2]).lower() in _PARALLEL else 1
        years = table.maturities(skip)
        order = np.argsort(years)
        for row, values in enumerate(table.values):
            if np.isnan(values[1:]).all():
                raise RatescapeError(f"{table.place(row, 1)}: the row has no shift. Type one, or 0.")
            given = order[~np.isnan(values[skip:][order])]
            twist = np.interp(wanted, years[given], values[skip:][given]) if given.size else 0 * wanted
            yield np.nansum(values[1:skip]) + twist

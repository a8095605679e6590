"""The outputs of a job, found in its model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.base.number_formats import style_of_output
from ratescape.base.settings import Settings
from ratescape.measures.outcomes import Outcomes
from ratescape.measures.output_series import OutputSeries
from ratescape.model import outputs, series_finding
from ratescape.model.book.addresses import places_in
from ratescape.model.book.workbook import Workbook
from ratescape.model.job import OutputRequest
from ratescape.scenarios import ScenarioSet

_SOUNDS_BAD_IF = {
    "low": re.compile(r"surplus|profit|earnings|equity|own funds|embedded value", re.I),
    "high": re.compile(r"reserve|liabilit|\bloss|\bcost|deficien|shortfall", re.I),
}


@dataclass(frozen=True)
class Outputs:
    requests: Sequence[OutputRequest]
    places: Sequence[Sequence[Ref]]
    """The blocks of each request."""
    names: list[str]
    """Of each cell."""
    styles: list[str]
    """The number format of each cell."""
    series: list[OutputSeries]

    @classmethod
    def find(cls, book: Workbook, requests: Sequence[OutputRequest]) -> "Outputs":
        if requests:
            outline = book.outline()
            places = [places_in(outline, request.cells, "--output") for request in requests]
            outputs.check_count(book, [place for own in places for place in own])
        else:
            places = [[place] for place in outputs.places_of_outputs(book)]
        asked = requests or [OutputRequest(place.address) for (place,) in places]
        names = [name for request, ranges in zip(asked, places) for name in _names(book, request, ranges)]
        every_cell = [cell for ranges in places for place in ranges for cell in place.cells()]
        series, first = list[OutputSeries](), 0
        for request, ranges in zip(asked, places):
            series += _series(book, request, ranges, first)
            first += sum(place.size for place in ranges)
        for each in series:
            for position, time in zip(each.positions, each.times):
                if names[position] == str(every_cell[position]):
                    names[position] = f"{each.name}, {time}"
        names = outputs.distinct(["scenario", *names])[1:] if requests else outputs.distinct(names)
        titles = outputs.distinct([each.name for each in series])
        series = [each._replace(name=title) for each, title in zip(series, titles)]
        return cls(asked, places, names, _styles(book, every_cell, series), series)

    def outcomes(
        self, scenarios: ScenarioSet, rows: Sequence[Sequence[Any]], tails: Sequence[str]
    ) -> Outcomes:
        """Returns the results of a run, given a row of these outputs for each scenario."""
        return Outcomes(scenarios, self.names, rows, tails, self.styles, self.series)

    @property
    def blocks(self) -> list[Ref]:
        return [place for own in self.places for place in own]

    @property
    def cells(self) -> list[Cell]:
        return [cell for place in self.blocks for cell in place.cells()]

    def _own_tails(self) -> list[str]:
        return [
            request.bad_tail
            for request, own in zip(self.requests, self.places)
            for place in own
            for _ in place.cells()
        ]

    def tails(self, settings: Settings) -> list[str]:
        """Returns each cell's bad tail."""
        usual = settings["bad_tail"]
        return [tail or usual for tail in self._own_tails()]

    def _titles(self) -> list[str]:
        """Returns each cell's name, or that of the series that it is in."""
        of_series = {position: each.name for each in self.series for position in each.positions}
        return [of_series.get(position, name) for position, name in enumerate(self.names)]

    def doubtful_tails(self, settings: Settings) -> list[str]:
        """Returns a warning if some outputs that have no bad tail of their own seem to need the other one."""
        usual, other = settings["bad_tail"], "low" if settings["bad_tail"] == "high" else "high"
        names = [
            name
            for name, own in dict(zip(self._titles(), self._own_tails())).items()
            if not own and _SOUNDS_BAD_IF[other].search(name) and not _SOUNDS_BAD_IF[usual].search(name)
        ]
        if not names:
            return []
        return [
            f"The CTEs of {cells.listed(names, 4)} average the {usual}est values. If {other} values are the "
            f"bad ones, type {other} beside the output on RS Job, or end its --output in: with bad={other}"
        ]

    def mark_in(self, book: Workbook) -> None:
        """Names them RS_Outputs, which is how Link and a later run know them."""
        if outputs.chosen_in(book) != self.blocks:
            outputs.choose(book, self.blocks)


def _names(book: Workbook, request: OutputRequest, places: Sequence[Ref]) -> list[str]:
    count = sum(place.size for place in places)
    if not request.name:
        return [label for place in places for label in outputs.labels(book, *place)]
    return [request.name] if count == 1 else [f"{request.name} {at}" for at in range(1, count + 1)]


def _series(book: Workbook, request: OutputRequest, places: Sequence[Ref], first: int) -> list[OutputSeries]:
    """Returns the series in one request, whose first cell is at that position among the outputs."""
    lines = [line for place in places for line in series_finding.lines_in(book, place)]
    if request.level is not None and not lines:
        raise RatescapeError(
            f"The output {request.cells} has a level, which is only for a series. Head its cells with their "
            "years, months or dates, under a title such as Year, or leave the level out."
        )
    positions = {
        cell: at for at, cell in enumerate((cell for place in places for cell in place.cells()), first)
    }
    return [
        OutputSeries(
            (line.label if lines[1:] else "") or request.name or line.label or "Series",
            [positions[cell] for cell in line.place.cells()],
            series_finding.times_in_words(line.axis),
            *series_finding.year_ends(line.axis),
            f"{line.place.sheet}!{line.axis}",
            request.level or 0.0,
        )
        for line in lines
    ]


def _styles(book: Workbook, wanted: Sequence[Cell], series: Sequence[OutputSeries]) -> list[str]:
    """Returns each cell's number format. A series takes that of its last cell, since Excel is slow to ask."""
    last_cells = {position: wanted[each.positions[-1]] for each in series for position in each.positions}
    sources = [last_cells.get(position, cell) for position, cell in enumerate(wanted)]
    asked = list(dict.fromkeys(sources))
    patterns = dict(zip(asked, book.number_formats(asked)))
    return [style_of_output(patterns[cell]) for cell in sources]

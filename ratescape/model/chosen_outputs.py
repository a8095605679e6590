"""The outputs of a job, found in its model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ratescape.base import cells
from ratescape.base.grid import Cell, Ref
from ratescape.base.number_formats import style_of_output
from ratescape.base.settings import Settings
from ratescape.measures.outcomes import Outcomes
from ratescape.model import outputs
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

    @classmethod
    def find(cls, book: Workbook, requests: Sequence[OutputRequest]) -> "Outputs":
        if requests:
            outline = book.outline()
            places = [places_in(outline, request.cells, "--output") for request in requests]
            outputs.check_count([place for own in places for place in own])
        else:
            places = [[place] for place in outputs.places_of_outputs(book)]
        asked = requests or [OutputRequest(place.address) for (place,) in places]
        names = [name for request, own in zip(asked, places) for name in _names(book, request, own)]
        names = outputs.distinct(["scenario", *names])[1:] if requests else outputs.distinct(names)
        patterns = book.number_formats([cell for own in places for place in own for cell in place.cells()])
        return cls(asked, places, names, list(map(style_of_output, patterns)))

    def outcomes(
        self, scenarios: ScenarioSet, rows: Sequence[Sequence[Any]], tails: Sequence[str]
    ) -> Outcomes:
        """Returns the results of a run, given a row of these outputs for each scenario."""
        return Outcomes(scenarios, self.names, rows, tails, self.styles)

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

    def doubtful_tails(self, settings: Settings) -> list[str]:
        """Returns a warning if some outputs that have no bad tail of their own seem to need the other one."""
        usual, other = settings["bad_tail"], "low" if settings["bad_tail"] == "high" else "high"
        names = [
            name
            for name, own in zip(self.names, self._own_tails())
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

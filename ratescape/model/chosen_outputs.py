"""The outputs of a job, found in its model."""

from collections.abc import Sequence
from dataclasses import dataclass

from ratescape.base.grid import Cell, Ref
from ratescape.model import outputs
from ratescape.model.book.addresses import places_in
from ratescape.model.book.workbook import Workbook
from ratescape.model.job import OutputRequest


@dataclass(frozen=True)
class Outputs:
    requests: Sequence[OutputRequest]
    places: Sequence[Sequence[Ref]]
    """The blocks of each request."""
    names: list[str]
    """Of each cell."""
    are_the_workbooks: bool
    """Whether they are the cells that it names RS_Outputs."""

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
        return cls(asked, places, names, not requests)

    @property
    def blocks(self) -> list[Ref]:
        return [place for own in self.places for place in own]

    @property
    def cells(self) -> list[Cell]:
        return [cell for place in self.blocks for cell in place.cells()]

    def mark_in(self, book: Workbook) -> None:
        """Names them RS_Outputs, which is how Link and a later run know them."""
        if not self.are_the_workbooks:
            outputs.choose(book, self.blocks)


def _names(book: Workbook, request: OutputRequest, places: Sequence[Ref]) -> list[str]:
    count = sum(place.size for place in places)
    if not request.name:
        return [label for place in places for label in outputs.labels(book, *place)]
    return [request.name] if count == 1 else [f"{request.name} {at}" for at in range(1, count + 1)]

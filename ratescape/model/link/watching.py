"""What a run must say of the model's links: an approximation that outputs rest on, and any use of a linked
rate that is not linked."""

from collections.abc import Sequence

from ratescape.base import cells
from ratescape.base.grid import Cell
from ratescape.model import outputs
from ratescape.model.book.contents import Contents
from ratescape.model.book.tree import Name
from ratescape.model.book.workbook import Workbook
from ratescape.model.link import formulas, kept
from ratescape.model.link.dating import reading
from ratescape.model.link.dating.dependents import Dependents
from ratescape.model.link.dating.groups import places


def has_flat_link(book: Workbook) -> bool:
    return any(name.startswith("rs_flat_") for name in book.names)


def warnings(
    book: Workbook, contents: Contents, names: Sequence[str], finds_unlinked: bool = True
) -> list[str]:
    wanted = [cell for place in outputs.places_of_outputs(book) for cell in place.cells()]
    found = []
    for link in kept.links(book):
        place = link.cells(book) if link.spread_over else None
        rate = place and Cell(place[0], *place[1][:2])
        if not rate or type(value := contents.values.get(rate)) is not float:
            continue
        if formulas.tag_of(contents.text(rate)):
            model = Dependents(contents, {rate: value})
            if resting := [
                name for name, cell in zip(names, wanted) if cell in model.cells or model.survey.declined
            ]:
                found.append(
                    f"These outputs rest on one level rate for each scenario, in {rate}, which is an "
                    f"approximation and a poor one in the tail: {cells.listed(resting, 8)}."
                )
        elif finds_unlinked:
            model = Dependents(contents, {rate: value})
            read, behind = reading.read(model, lambda cell: None), model.behind(wanted)
            left = contents.places(Name("", link.left_name), rate) or []
            using = {*(use.cell for use in read.uses if use.n and not use.is_idle), *read.pathless} & behind
            if missed := [
                c
                for c in using
                if not formulas.tag_of(contents.text(c)) and not any(each.holds(c) for each in left)
            ]:
                found.append(
                    f"These cells use the flat rate in {rate} and are not linked: {places(missed)}. Unless "
                    "that is meant, Unlink the rate, link it again, and repeat the run."
                )
    return found

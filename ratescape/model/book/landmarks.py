"""Finds some cells again in a later edition of a model, by the labels beside them."""

from collections.abc import Iterator
from typing import NamedTuple

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Cell, Ref
from ratescape.model.book import parsing
from ratescape.model.book.contents import Contents

_REACH = 60  # cells to the left and above


class Look(NamedTuple):
    """What stands in and around a range."""

    label: str
    """The nearest text to the left of a row or cell, or above a column or block."""
    is_label_above: bool
    distance: int
    """From the label to the range's first cell."""
    other_label: str
    """The nearest text the other way."""
    rows: int
    columns: int
    """How far numbers and formulas run down and across from the first cell, past the range's end too."""


class Landmark(NamedTuple):
    place: Ref
    look: Look
    lookalikes: list[Ref]
    """The ranges on its sheet that have the same look, itself among them."""
    formula: str
    """The pattern of the first cell's formula, which has to serve where there is no label."""

    @classmethod
    def of(cls, contents: Contents, place: Ref, has_own_formula: bool = True) -> "Landmark":
        """A linked cell's formula is not its own."""
        look = _look(contents, place)
        alike = [
            each
            for each in _candidates(contents, place, look, [place.sheet])
            if _look(contents, each) == look
        ]
        return cls(place, look, alike, _pattern(contents, place.first) if has_own_formula else "")

    @classmethod
    def from_lists(cls, stored: list) -> "Landmark":
        """Reads one back from JSON."""
        (sheet, area), look, alike, formula = stored
        return cls(
            Ref(sheet, Area(*area)), Look(*look), [Ref(name, Area(*own)) for name, own in alike], formula
        )


class Moved(RatescapeError):
    """The cells are not where they were, and it is not certain where they are."""


def _label(contents: Contents, cell: Cell) -> str:
    """A text that a formula gives may change with the model's inputs, so it is no label."""
    value = contents.values.get(cell)
    return cells.text(value) if isinstance(value, str) and cell not in contents.formulas else ""


def _nearest_label(contents: Contents, first: Cell, is_above: bool) -> tuple[str, int]:
    for distance in range(1, _REACH + 1):
        if label := _label(contents, _moved(first, -distance, is_above)):
            return label, distance
    return "", 0


def _moved(cell: Cell, by: int, is_down: bool) -> Cell:
    return cell._replace(row=cell.row + by) if is_down else cell._replace(column=cell.column + by)


def _run(contents: Contents, first: Cell, is_down: bool, has_length: bool) -> int:
    length = 0
    while (cell := _moved(first, length, is_down)) in contents.formulas or type(
        contents.values.get(cell)
    ) is float:
        length += 1
        if not has_length:
            break
    return length


def _look(contents: Contents, place: Ref) -> Look:
    first, (_, _, height, width) = place.first, place.area
    beside, above = _nearest_label(contents, first, False), _nearest_label(contents, first, True)
    is_above = bool(above[0]) and (height > 1 or not beside[0])
    (label, distance), (other, _) = (above, beside) if is_above else (beside, above)
    return Look(
        label,
        is_above,
        distance,
        other,
        _run(contents, first, True, height > 1),
        _run(contents, first, False, width > 1),
    )


def _pattern(contents: Contents, cell: Cell) -> str:
    return parsing.shape(contents.text(cell), cell.row, cell.column) if cell in contents.formulas else ""


def _candidates(
    contents: Contents, place: Ref, look: Look, sheets: list[str], anywhere: bool = False
) -> Iterator[Ref]:
    """Ranges of that size after each cell with the label: at the same distance, or else `anywhere`."""
    if not look.label:
        return
    for cell, value in contents.values.items():
        if type(value) is str and cell.sheet in sheets and _label(contents, cell) == look.label:
            for distance in range(1, _REACH + 1) if anywhere else [look.distance]:
                first = _moved(cell, distance, look.is_label_above)
                yield Ref(cell.sheet, place.area._replace(top=first.row, left=first.column))


def follow(contents: Contents, mark: Landmark) -> Ref:
    """Returns where the cells now are. Raises `Moved` unless that is certain."""
    place, look = mark.place, mark.look
    sheet = contents.sheet(place.sheet)
    now = _look(contents, place) if sheet else None
    if not look.label:
        if now == look and mark.formula in ("", _pattern(contents, place.first)):
            return place
        raise Moved(f"{place} has changed since last time, and had no label by which to find it again.")
    everywhere = [name for name in contents.sheets if not contents.is_ours(name)]
    for sheets, anywhere in (([sheet or ""], False), ([sheet or ""], True), (everywhere, False)):
        alike = [
            each
            for each in _candidates(contents, place, look, sheets, anywhere)
            if _look(contents, each)._replace(distance=look.distance) == look
        ]
        if not anywhere and set(alike) == set(mark.lookalikes):
            return place
        if len(alike) == 1 == len(mark.lookalikes):
            return alike[0]
        if alike:
            raise Moved(
                f"{place} was labelled '{look.label}', and it is not certain which of these it now is: "
                f"{cells.listed(alike, 4)}."
            )
        if now and sheets is not everywhere and _has_only_a_new_heading(contents, mark, now):
            return place
    if now and now[:3] == look[:3] and (now.rows, now.columns) != (look.rows, look.columns):
        raise Moved(
            f"{place} ('{look.label}') is no longer filled as it was: its table has grown, shrunk or moved."
        )
    raise Moved(f"{place} was labelled '{look.label}' last time, and no such cells were found.")


def _has_only_a_new_heading(contents: Contents, mark: Landmark, now: Look) -> bool:
    """As where a column's heading goes from Q3 to Q4. If the old heading still stands somewhere, a column or
    row may have been put in instead."""
    old = mark.look.other_label
    if now._replace(other_label=old) != mark.look or len(mark.lookalikes) > 1:
        return False
    labels = (_label(contents, cell) for cell in contents.values if cell.sheet == mark.place.sheet)
    return not old or old not in labels

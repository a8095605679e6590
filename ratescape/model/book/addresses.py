"""Cells as a command names them: Sheet!B4, 'My sheet'!C8:C157 or a defined name."""

from contextlib import suppress

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.model.book import parsing
from ratescape.model.book.contents import Contents
from ratescape.model.book.tree import Name, Range, sheet_prefix
from ratescape.model.book.values import Declined


def places_in(contents: Contents, text: str, flag: str, home: str = "") -> list[Ref]:
    """`flag` says where the text was given. `home` is the sheet of an address that names none."""
    sheet, mark, address = text.strip().removeprefix("=").rpartition("!")
    sheet = sheet[1:-1].replace("''", "'") if sheet.startswith("'") and sheet.endswith("'") else sheet
    own = [name for name in contents.sheets if not contents.is_ours(name)] or contents.sheets
    if home and not mark:
        own = [home]
    if mark and contents.sheet(sheet) is None:
        raise RatescapeError(
            f"{flag} {text}: the model has no sheet '{sheet}'. Use one of these: {cells.listed(own, 12)}."
        )
    with suppress(Declined):
        node = parsing.parse(f"={sheet_prefix(sheet)}{address}")
        if isinstance(node, Range) and not mark and own[1:]:
            raise RatescapeError(
                f"{flag} {text}: it names no sheet. Write it as {sheet_prefix(own[0])}{address}."
            )
        for seen_from in own if isinstance(node, Name) else own[:1]:
            if found := contents.places(node, Cell(seen_from, 0, 0)):
                return found
    raise RatescapeError(
        f"{flag} {text}: this is neither a range of cells nor a name that the model defines for one. Write "
        f"it as {sheet_prefix(own[0])}B4, or check the name under Formulas > Name Manager."
    )

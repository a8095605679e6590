"""Holds cells at what the model's own rates give, in a run of one policy."""

from collections.abc import Sequence

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell
from ratescape.model.block.layout import cells_in
from ratescape.model.book.contents import blocks
from ratescape.model.book.values import ERRORS, Declined
from ratescape.model.book.workbook import Entry, as_read, entry_of
from ratescape.model.calc.plan import Plan
from ratescape.model.evaluators.base import Variations
from ratescape.model.hosts.base import Host


def hold(host: Host, addresses: Sequence[str]) -> dict[Cell, Entry]:
    """Puts values in place of those cells' formulas until the run ends. Returns those values."""
    held = [cell for text in addresses for cell in cells_in(host.book.outline(), text, "--hold")]
    host.book.check_free(blocks(held))
    try:
        own = Plan(host.unlinked(), held).frame.values
        values = [as_read(own.get(cell)) for cell in held]
    except Declined:
        if not host.spreadsheet_title:
            raise
        with host.spreadsheet_on(held, Variations(1, [], lambda run: None, lambda run: {})) as program:
            values = dict(program.evaluate([0]))[0] or ["#N/A"] * len(held)
    for cell, value in zip(held, values):
        if value in ERRORS:
            raise RatescapeError(
                f"--hold: on the model's own rates, {cell} is {value}. Correct the model, or leave that cell "
                "out."
            )
    entries = {cell: entry_of(value) for cell, value in zip(held, values)}
    host.enter_for_the_run(entries)
    return entries

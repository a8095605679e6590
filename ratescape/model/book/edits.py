"""A workbook's contents as they were stored, and as they are after our changes."""

from typing import Any

from ratescape.base.grid import Cell
from ratescape.model.book.contents import Contents, Written
from ratescape.model.book.values import Plain


class Edited:
    def __init__(self, stored: Contents) -> None:
        self.stored, self.now = stored, stored.copy()
        self.cells: set[Cell] = set()
        self.names: dict[str, str] = {}
        """Those that differ from what was stored: each one's spelling, by its key."""
        self.read: dict[Cell, Any] = {}
        """What plans have found that each formula reads."""
        self.version = 0
        """Goes up with every change."""

    def enter(self, cell: Cell, content: Plain | Written) -> None:
        now, stored = self.now, self.stored
        if cell.sheet not in now.sheets:
            now.sheets.append(cell.sheet)
        self.read.pop(cell, None)
        now.formulas.pop(cell, None)
        now.values.pop(cell, None)
        if isinstance(content, Written):
            is_as_stored = cell in stored.formulas and stored.text(cell) == content.text
            now.formulas[cell] = stored.formulas[cell] if is_as_stored else content
            value = stored.values.get(cell) if is_as_stored else None
        else:
            value, was = content, stored.values.get(cell)
            is_as_stored = cell not in stored.formulas and (type(was), was) == (type(value), value)
        if value is not None:
            now.values[cell] = value
        (self.cells.discard if is_as_stored else self.cells.add)(cell)
        self.version += 1

    def name(self, name: str, formula: str | None) -> None:
        """None takes the name away."""
        key = name.lower()
        self.now.names.pop(key, None)
        self.names.pop(key, None)
        if formula is not None:
            self.now.names[key] = formula
        if formula != self.stored.names.get(key):
            self.names[key] = name
        self.version += 1

"""LibreOffice or a hidden Excel as the witness of a run that is already done, and so must not wait long."""

import threading
import time
from collections.abc import Sequence

from ratescape.base.grid import Cell
from ratescape.model.book.contents import bounds
from ratescape.model.evaluators.base import Row, Runs, as_row
from ratescape.model.evaluators.program import Document, Lost, Program, by_cell, wait_for

SHORT_SECONDS = 60.0
"""For the program to open the model, and again for all the scenarios that it checks."""


class OneTry:
    def __init__(self, program: Program, document: Document, inputs: Runs, seconds: float) -> None:
        """The program starts to open the model now."""
        self.engine, self._program, self._inputs = program.installed.engine, program, inputs
        self._seconds_left = seconds
        self._failure: Lost | None = None
        self._opening = threading.Thread(target=self._open, args=(document, seconds), daemon=True)
        self._opening.start()

    def _open(self, document: Document, seconds: float) -> None:
        try:
            self._program.open(document, seconds)
        except Lost as failure:
            self._failure = failure

    def values(self, run: int, cells: Sequence[Cell]) -> Row:
        wait_for(self._opening)
        if self._failure:
            raise self._failure
        places, began = bounds(cells), time.monotonic()
        values = self._program.run(self._inputs.of_run(run), places, seconds=max(self._seconds_left, 1))
        self._seconds_left -= time.monotonic() - began
        found = by_cell(places, values)
        return as_row([found[cell] for cell in cells])

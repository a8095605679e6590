"""A workbook that calculates itself, such as the one that is open in Excel, as an evaluator."""

from collections.abc import Iterator, Sequence

from ratescape.base.grid import Cell
from ratescape.base.types import Progress, silent
from ratescape.model.book.workbook import Entry, MacroFailed, Workbook, entries_of
from ratescape.model.evaluators.base import Row, Runs, as_row


class InWorkbook:
    """It leaves the last run's values in the input cells. The caller puts back what they held."""

    engine, title = "excel", "Excel"

    def __init__(self, book: Workbook, inputs: Runs, outputs: Sequence[Cell], macro: str) -> None:
        self.book, self.inputs, self.outputs, self.macro = book, inputs, outputs, macro
        self.notes: list[str] = []

    def evaluate(self, runs: Sequence[int], progress: Progress = silent) -> Iterator[tuple[int, Row]]:
        for done, run in enumerate(runs):
            progress("running the model", done, len(runs))
            entering: dict[Cell, Entry] = {}
            for place, rows in self.inputs.of_run(run):
                entering |= entries_of(*place, rows)
            try:
                found = self.book.calculated(self.outputs, entering, self.macro)
            except MacroFailed as failure:
                failure.run = run
                raise
            yield run, as_row([found[cell] for cell in self.outputs])

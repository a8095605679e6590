"""LibreOffice or a hidden Excel as an evaluator: one copy of it, several, or those of a Dask cluster."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from ratescape.base.grid import Cell
from ratescape.base.types import Progress, silent
from ratescape.model.book.contents import bounds
from ratescape.model.evaluators import cluster
from ratescape.model.evaluators.base import Row, Runs, as_row
from ratescape.model.evaluators.program import Document, Program, wait_for
from ratescape.model.evaluators.workers import Task, Worker, on_this_computer


class InProgram:
    def __init__(
        self,
        program: Program,
        document: Document,
        inputs: Runs,
        outputs: Sequence[Cell],
        macro: str = "",
        workers: int = 1,
        client: Any = None,
    ) -> None:
        """`program` becomes the first worker, and starts to open the model. `client` is Dask's."""
        self._installed, self._version = program.installed, program.version
        self._inputs, self._outputs, self._client = inputs, outputs, client
        self.engine, self.notes = program.installed.engine, list[str]()
        self._task = Task(self.engine, document, bounds(outputs), macro)
        self._workers = [Worker(self._task, self._installed, program)]
        self._workers += [Worker(self._task, self._installed) for _ in range(workers - 1)]
        self._opening = threading.Thread(target=self._workers[0].prepare, daemon=True)
        self._opening.start()

    @property
    def title(self) -> str:
        return f"{self._installed.title} {self._version}".strip()

    def evaluate(self, runs: Sequence[int], progress: Progress = silent) -> Iterator[tuple[int, Row | None]]:
        wait_for(self._opening)
        if self._client and len(runs) > 1:
            done = cluster.on_cluster(self._client, self._task, runs, self._inputs.of_run, self._version)
        else:
            done = on_this_computer(self._workers, runs, self._inputs.of_run)
        read = [cell for place in self._task.reads for cell in place.cells()]
        with closing(done):
            for count, (run, values) in enumerate(done, 1):
                progress("running the model", count, len(runs))
                found = dict(zip(read, values or ()))
                yield run, None if values is None else as_row([found[cell] for cell in self._outputs])

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

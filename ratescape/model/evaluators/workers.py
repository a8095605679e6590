"""Runs scenarios on several copies of a spreadsheet program."""

import queue
import threading
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ratescape.base.grid import Ref
from ratescape.model.book.values import Plain
from ratescape.model.book.workbook import MacroFailed
from ratescape.model.evaluators.base import Numbers
from ratescape.model.evaluators.installed import Installed
from ratescape.model.evaluators.program import OPENING_SECONDS, Document, Lost, Program

PATIENCE = 30.0
"""Seconds. A program has hung once a scenario takes this long, and twenty times as long as any before it."""

Values = list[Plain] | None
"""Of the cells that were read. None where the program died or hung, and did so again once restarted."""


@dataclass(frozen=True)
class Task:
    """What is the same for every scenario."""

    engine: str
    document: Document
    reads: Sequence[Ref]
    macro: str


class Worker:
    def __init__(self, task: Task, installed: Installed, started: Program | None = None) -> None:
        self.task, self.installed, self._program = task, installed, started
        self._is_open = self._is_closed = False
        self._slowest, self._first, self._lock = 0.0, 0.0, threading.Lock()
        self.version = ""

    def _opened(self) -> Program:
        with self._lock:
            if self._is_closed:
                raise Lost(f"{self.installed.title} was closed")
            program = self._program = self._program or Program(self.installed)
        if not self._is_open:
            began = time.monotonic()
            program.open(self.task.document)
            self._is_open, self.version = True, program.version
            self._first = (
                OPENING_SECONDS if self.task.macro else max(PATIENCE, 5 * (time.monotonic() - began))
            )
        return program

    def prepare(self) -> None:
        """Opens the model now. Any fault will show again in `run`."""
        with suppress(Lost):
            self._opened()

    def run(self, run: int, numbers: Sequence[Numbers]) -> Values:
        for is_last in (False, True):
            try:
                program, began = self._opened(), time.monotonic()
                limit = max(PATIENCE, 20 * self._slowest) if self._slowest else self._first
                row = program.run(numbers, self.task.reads, self.task.macro, limit * (1 + 2 * is_last))
                self._slowest = max(self._slowest, time.monotonic() - began)
                return row
            except MacroFailed as failure:
                failure.run = run
                raise
            except Lost:
                if self._is_closed or (is_last and not self._is_open):
                    raise
                self._stop()
        return None

    def _stop(self) -> None:
        with self._lock:
            if self._program:
                self._program.close()
            self._program, self._is_open = None, False

    def close(self) -> None:
        self._is_closed = True
        self._stop()


def on_this_computer(
    workers: Sequence[Worker], positions: Sequence[int], numbers: Callable[[int], Sequence[Numbers]]
) -> Generator[tuple[int, Values], None, None]:
    """In the order in which they are done. The caller closes the workers, which ends their threads."""
    waiting, done = iter(list(positions)), queue.Queue[Any]()

    def work(worker: Worker) -> None:
        try:
            for position in waiting:
                done.put((position, worker.run(position, numbers(position))))
        except Exception as error:
            done.put(error)

    for worker in workers[: len(positions)]:
        threading.Thread(target=work, args=[worker], daemon=True).start()
    for _ in positions:
        while True:  # on Windows a wait with no limit would not see Ctrl-C
            try:
                found = done.get(timeout=0.5)
                break
            except queue.Empty:
                pass
        if isinstance(found, Exception):
            raise found
        yield found

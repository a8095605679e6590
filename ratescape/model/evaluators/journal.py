"""The runs that are done, kept in a file beside the results until those are written."""

import hashlib
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from ratescape.base.errors import RatescapeError
from ratescape.base.types import Floats, Progress, silent
from ratescape.files import safe
from ratescape.model.evaluators.base import Evaluator, Row


class Journal:
    def __init__(self, out: Path | None) -> None:
        self._out = out
        self.path = out and out.with_name(f"{out.name}.unfinished")
        self.rows: dict[int, Row] = {}
        self.has_checkpoint = False
        self._key = ""

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps any other run from the same results. The system lifts the lock if this process is killed."""
        if self._out is None:
            yield
            return
        path = self._out.with_name(f"{self._out.name}.lock")
        lock = FileLock(path, timeout=0)
        with safe.explained(self._out):
            try:
                lock.acquire()
            except Timeout:
                raise RatescapeError(
                    f"{self._out}: another run is writing this file. Wait for it to end, or give this run "
                    "another name with -o."
                ) from None
        try:
            yield
        finally:
            with suppress(OSError):  # Windows does not remove a file that is open
                path.unlink()
            lock.release()
            if sys.platform == "win32":
                with suppress(OSError):
                    path.unlink()

    def begin(self, key: str) -> None:
        """`key` is a digest of all that decides the results. Every line has it, and no other line counts."""
        self._key, self.rows = key, {}
        lines: list[str] = []
        with suppress(OSError):
            lines = self.path.read_text("utf-8", "replace").splitlines() if self.path else []
        for line in lines:
            with suppress(ValueError, TypeError):  # the last line may have been cut short
                written_for, run, row = json.loads(line)
                if written_for == key:
                    self.rows[run] = row

    def add(self, run: int, row: Row) -> None:
        self.rows[run] = row
        if self.path:
            with safe.explained(self.path), self.path.open("a", encoding="utf-8") as file:
                file.write(f"\n{json.dumps([self._key, run, row])}")

    def checkpoint(self, key: str) -> tuple[dict[str, Any], Floats] | None:
        """Returns what `keep_checkpoint` was last given, if that was under the same key."""
        with suppress(OSError, ValueError):
            first, _, rest = (self.path.read_bytes() if self.path else b"").partition(b"\n")
            written_for, facts, digest = json.loads(first)
            if written_for == key and hashlib.sha256(rest).hexdigest() == digest:
                return facts, np.frombuffer(rest).copy()
        return None

    def keep_checkpoint(self, key: str, facts: dict[str, Any], numbers: Floats) -> None:
        """For a run that keeps running totals, in place of each scenario's outputs."""
        if self.path:
            content = numbers.tobytes()
            first = json.dumps([key, facts, hashlib.sha256(content).hexdigest()])
            with safe.replacing(self.path) as temporary:
                temporary.write_bytes(first.encode() + b"\n" + content)
            self.has_checkpoint = True

    def end(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)


class Resuming:
    """Takes from a journal what an interrupted run had done, and adds the rest to it. A run that is asked
    for a second time is calculated again, since that is a check."""

    def __init__(self, evaluator: Evaluator, journal: Journal) -> None:
        self._evaluator, self._journal = evaluator, journal
        self.engine, self.notes = evaluator.engine, list[str]()
        self._asked: set[int] = set()
        if journal.rows:
            self.notes.append(
                f"{len(journal.rows):,} scenarios were taken from an earlier run that was interrupted."
            )

    @property
    def title(self) -> str:
        return self._evaluator.title

    def evaluate(self, runs: Sequence[int], progress: Progress = silent) -> Iterator[tuple[int, Row | None]]:
        kept = {
            run: self._journal.rows[run]
            for run in runs
            if run in self._journal.rows and run not in self._asked
        }
        self._asked.update(runs)
        yield from kept.items()
        for run, row in self._evaluator.evaluate([run for run in runs if run not in kept], progress):
            if row is not None and run not in self._journal.rows:
                self._journal.add(run, row)
            yield run, row

"""A spreadsheet program of our own starting, reached through a bridge in a process of its own."""

import hashlib
import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ratescape.base.errors import Explained
from ratescape.base.grid import Cell, Ref
from ratescape.model.book.values import ERRORS, Plain
from ratescape.model.book.workbook import MacroFailed, Refused
from ratescape.model.evaluators.base import Numbers
from ratescape.model.evaluators.installed import Installed

OPENING_SECONDS = 1800.0
"""That a program may take to open a workbook and calculate all of it."""


class Lost(Explained):
    """The program has died, or has hung."""


class Unwilling(Explained):
    """The program is running, and has refused a call."""


class Document(NamedTuple):
    suffix: str
    content: bytes
    macros: bool


class Program:
    def __init__(self, installed: Installed) -> None:
        """It starts now, and is waited for only when it is first asked for something."""
        self.installed, self.version = installed, ""
        self._folder, self._opened, self._office = Path(tempfile.mkdtemp(prefix="ratescape-")), 0, 0
        self.holds: object = None
        """What its owner last had it open."""
        self._answers: queue.Queue[dict[str, Any]] = queue.Queue()
        # In a session of its own, so that Ctrl-C reaches only us, and we end it in good order.
        self._bridge = subprocess.Popen(
            [*installed.command, str(self._folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={name: value for name, value in os.environ.items() if not name.startswith("PYTHON")},
            start_new_session=True,
        )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        assert self._bridge.stdout
        with self._bridge.stdout:
            for line in self._bridge.stdout:
                with suppress(ValueError):
                    if "process" in (answer := json.loads(line)):
                        self._office = answer["process"]
                    else:
                        self._answers.put(answer)
        self._answers.put({"lost": ""})

    def _ask(self, seconds: float, **request: Any) -> Any:
        assert self._bridge.stdin
        try:
            self._bridge.stdin.write(json.dumps(request).encode() + b"\n")
            self._bridge.stdin.flush()
            answer = self._answers.get(timeout=seconds)
        except queue.Empty:
            raise Lost(f"{self.installed.title} gave no answer in {seconds:,.0f} seconds") from None
        except (OSError, ValueError):
            answer = {"lost": ""}
        if "lost" in answer:
            reason = answer["lost"].strip().partition("\n")[0]
            raise Lost(f"{self.installed.title} stopped{f', because {reason}' if reason else ''}")
        if "refused" in answer:
            raise Refused(answer["refused"].strip().partition("\n")[0])
        return answer["result"]

    def open(self, document: Document, seconds: float = OPENING_SECONDS) -> None:
        """Opens the document in place of the last one, and calculates all of it."""
        self._opened, self.holds = self._opened + 1, None
        path = self._folder / f"model{self._opened}{document.suffix}"
        try:
            path.write_bytes(document.content)
            self.version = self._ask(seconds, do="open", path=str(path), macros=document.macros)
        except (Lost, Refused, OSError) as error:
            raise Lost(
                f"{self.installed.title} could not open the copy of the model ({error}).",
                "Check that it starts, and that it opens the model, when you do that yourself.",
            ) from None

    def converted(self, content: bytes, suffix: str) -> bytes:
        """Returns a workbook of another format as an xlsx file. None of its macros runs."""
        path, to = self._folder / f"given{suffix}", self._folder / "converted.xlsx"
        self.holds = None
        try:
            path.write_bytes(content)
            self._ask(OPENING_SECONDS, do="convert", path=str(path), to=str(to))
            return to.read_bytes()
        except (Lost, Refused, OSError) as error:
            raise Lost(f"{self.installed.title} could not convert it to an xlsx file ({error}).") from None

    def run(
        self, sets: Sequence[Numbers], reads: Sequence[Ref], macro: str = "", seconds: float = OPENING_SECONDS
    ) -> list[Plain]:
        """The values of `reads`, row by row, once the numbers are set. A blank cell comes back as ""."""
        try:
            blocks = [(*place.first, rows) for place, rows in sets]
            ranges = [(sheet, *area) for sheet, area in reads]
            found = self._ask(seconds, do="run", sets=blocks, reads=ranges, macro=macro)
        except Refused as error:
            if macro:
                raise MacroFailed(f" ({error})") from None
            raise Unwilling(
                f"{self.installed.title} would not calculate the model ({error}).", "Try another --engine."
            ) from None
        return [ERRORS[each["error"]] if isinstance(each, dict) else each for each in found]

    def close(self) -> None:
        """Leaves no process and no file."""
        assert self._bridge.stdin
        with suppress(OSError):
            self._bridge.stdin.close()
        try:
            has_failed = self._bridge.wait(20)
        except subprocess.TimeoutExpired:
            self._bridge.kill()
            has_failed = self._bridge.wait()
        self._listener.join(5)
        if has_failed and self._office:
            _kill(self._office)
        shutil.rmtree(self._folder, ignore_errors=True)
        for pipe in _pipes(self._folder):
            pipe.unlink(missing_ok=True)


def by_cell(places: Sequence[Ref], values: Sequence[Plain]) -> dict[Cell, Plain]:
    """Returns what `Program.run` read from those ranges, by cell."""
    return dict(zip((cell for place in places for cell in place.cells()), values))


def wait_for(thread: threading.Thread) -> None:
    """Waits until the thread ends. On Windows a single wait with no limit would not see Ctrl-C."""
    while thread.is_alive():
        thread.join(0.5)


def _kill(process: int) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(process)], capture_output=True)
    else:
        for kill in (os.killpg, os.kill):
            with suppress(OSError):
                kill(process, signal.SIGKILL)


def _pipes(folder: Path) -> list[Path]:
    """Those that a killed LibreOffice leaves: ours, and the one that is named for its profile."""
    digest = hashlib.md5((folder / "profile").as_uri().encode("utf-16-le"), usedforsecurity=False).digest()
    names = (folder.name, "SingleOfficeIPC_" + "".join(f"{byte:x}" for byte in digest))
    return [] if sys.platform == "win32" else [Path(f"/tmp/OSL_PIPE_{os.getuid()}_{name}") for name in names]

"""Sends a list of steps to the add-in's VBA (package/vba/Steps.bas) in one call, and reads its answers.

The steps go in one ASCII file and the answers come back in another, a line each with tabs between the
fields. Any other character is a backslash and four hex digits. The first line names the workbook. A step
starts with ? if those after it go on when it fails, and else with a full stop. An answer starts with = or,
for a failure, with !.
"""

import datetime as dt
import re
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from addin.excel.native import Excel
from ratescape.base.cells import EXCEL_ERRORS
from ratescape.base.dates import EXCEL_EPOCH
from ratescape.model.book.workbook import Refused

Step = Sequence[Any]


def _escaped(field: Any) -> str:
    if field is None:
        return ""
    words = str(int(field) if isinstance(field, bool) else field)
    return re.sub(r"[^ -\[\]-~]", lambda found: _units(found[0]), words)


def _units(character: str) -> str:
    return "\\" + character.encode("utf-16-be", "surrogatepass").hex("\\", 2)


def _unescaped(field: str) -> str:
    return re.sub(
        r"(?:\\[0-9A-Fa-f]{4})+",
        lambda found: bytes.fromhex(found[0].replace("\\", "")).decode("utf-16-be", "replace"),
        field,
    )


def cell_of(field: str) -> Any:
    """A cell as VBA tags it. An error is its text, and a number has the 15 digits that Excel shows."""
    tag, rest = field[:1], field[1:]
    if tag == "n":
        return float(rest)
    if tag == "d":
        return EXCEL_EPOCH + dt.timedelta(int(float(rest)))
    if tag == "e":
        return EXCEL_ERRORS.get(int(rest), "#VALUE!")
    if tag == "b":
        return rest == "1"
    return rest if tag else None


def as_lines(steps: Sequence[Step], mark: str = "?") -> str:
    return "\n".join(mark + "\t".join(map(_escaped, step)) for step in steps)


class Steps:
    def __init__(self, excel: Excel, addin: str) -> None:
        self.excel = excel
        self._prefix = "'" + addin.replace("'", "''") + "'!"  # so that no workbook's macro can stand in
        self._folder = excel.run(self._prefix + "RatescapeFolder")

    def take(self, book: str, steps: Sequence[Step]) -> list[list[str]]:
        """Each step's answer. Raises `Refused` at the first that fails."""
        answers = []
        for line in self._exchange(book, ".", steps):
            if not line.startswith("="):
                raise Refused(_unescaped(line[1:]))
            answers.append([_unescaped(field) for field in line[1:].split("\t")] if line[1:] else [])
        return answers

    def attempt(self, book: str, steps: Sequence[Step]) -> list[str]:
        """Take every step that Excel will, and return its reasons for those it would not."""
        return [_unescaped(line[1:]) for line in self._exchange(book, "?", steps) if line.startswith("!")]

    def _exchange(self, book: str, mark: str, steps: Sequence[Step]) -> list[str]:
        if not steps:
            return []
        ticket = secrets.token_hex(8)
        asked, answered = (Path(f"{self._folder}Ratescape-{ticket}.{end}") for end in ("steps", "answers"))
        try:
            asked.write_bytes(f"{_escaped(book)}\n{as_lines(steps, mark)}".encode("ascii"))
            self.excel.run(self._prefix + "RatescapeSteps", ticket)
            return answered.read_text("ascii").splitlines()
        finally:
            asked.unlink(missing_ok=True)
            answered.unlink(missing_ok=True)

"""The scenarios that a run has done, kept beside its output until the run ends well."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from ratescape.files import safe


class Journal:
    def __init__(self, out: Path | None) -> None:
        self.path = out and out.with_name(f"{out.name}.unfinished")
        self.rows: dict[int, list[Any]] = {}
        self._key = ""

    def begin(self, key: str) -> None:
        """An earlier run counts only if it has this key: a digest of the model, the links and the set."""
        self._key, self.rows = key, {}
        with suppress(OSError, ValueError, TypeError):
            first, *lines = self.path.read_text("utf-8").splitlines() if self.path else [""]
            for line in lines if first == key else ():
                with suppress(ValueError):  # the last line may have been cut short
                    position, row = json.loads(line)
                    self.rows[position] = row
        self._is_new = not self.rows

    def add(self, position: int, row: list[Any]) -> None:
        self.rows[position] = row
        if self.path:
            with (
                safe.explained(self.path),
                self.path.open("w" if self._is_new else "a", encoding="utf-8") as file,
            ):
                file.write(f"{self._key * self._is_new}\n{json.dumps([position, row])}")
            self._is_new = False

    def end(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)

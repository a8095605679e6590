"""A run of a model as plain data: its links with their meanings, its outputs and its scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ratescape.base.errors import at
from ratescape.model.link import keys


@dataclass(frozen=True)
class LinkRequest:
    cells: str
    """An address or a defined name."""
    meaning: Mapping[str, str] = field(default_factory=dict)
    """What the user says of the cells, by the keys of `link/keys.py`."""

    @classmethod
    def parse(cls, text: str) -> "LinkRequest":
        """Reads CELLS, or CELLS with KEY=VALUE, ..."""
        cells, pairs = keys.split(text)
        with at(f"--link {text}"):
            return cls(cells, keys.meaning_in(pairs))

    def __str__(self) -> str:
        return keys.joined(self.cells, self.meaning)

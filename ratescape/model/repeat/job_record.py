"""What a run was, beyond the job that RS Job shows: the facts that the next run is compared with."""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from ratescape import __version__
from ratescape.base.settings import Settings
from ratescape.base.table import Table
from ratescape.model.book.landmarks import Landmark
from ratescape.sheets.values import as_cell


class LinkFacts(NamedTuple):
    cells: str
    """As the job names them."""
    meaning: str
    number: int
    words: str


class OutputFacts(NamedTuple):
    cells: str
    """As the job names them."""
    addresses: list[str]
    label: str
    """Of its first cell, or "" if that has none."""
    name: str
    """Its first cell's name in the results."""
    bad_tail: str
    mean: float | None


@dataclass(frozen=True)
class Record:
    version: str
    model: str
    sha256: str
    """The model's. Blank where the model is the workbook that holds this record."""
    is_by_button: bool
    program: str
    set_checksum: str
    """The full set's, as RS Run has it."""
    scenarios: str
    """The full checksum of those that were run."""
    extent: str
    """Which set was run, and how much of it, in words."""
    curve: str
    """The start curve's source and date."""
    quotes: list[float]
    settings: dict[str, Any]
    """Those in force that are not at their defaults."""
    links: list[LinkFacts]
    outputs: list[OutputFacts]
    landmarks: dict[str, Landmark]
    """For each address in the job."""
    fields: dict[str, list[list[Any]]] = field(default_factory=dict)
    """The cells of RS Job by defined name, as they were written. They show what the user has edited since."""
    paths: dict[str, str] = field(default_factory=dict)
    """The whole path of each file that those cells name."""
    block: str = ""
    """The policies, and what was summed and held, in words."""
    places: dict[str, str] = field(default_factory=dict)
    """The address and label of each cell or name among the policies' options."""
    policies: str = ""
    """Their checksum, or blank for one policy."""
    sums: str = ""
    """What was summed, held and grouped by, in words."""

    @classmethod
    def of_no_run(cls) -> "Record":
        """For a job that the Policies button has written before any run."""
        return cls(__version__, "", "", True, "", "", "", "", "", [], {}, [], [], {})

    @property
    def was_run(self) -> bool:
        return bool(self.program)

    def to_json(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "Record":
        """Raises ValueError, TypeError or KeyError if the text is damaged."""
        stored = json.loads(text)
        stored["links"] = [LinkFacts(*each) for each in stored["links"]]
        stored["outputs"] = [OutputFacts(*each) for each in stored["outputs"]]
        stored["landmarks"] = {key: Landmark.from_lists(each) for key, each in stored["landmarks"].items()}
        return cls(**{name: value for name, value in stored.items() if name in cls.__dataclass_fields__})


def setting_as_cell(settings: Settings, name: str) -> Any:
    """Returns the value as a cell holds it. A table is described, with a digest of its numbers."""
    value = settings.peek(name)
    if isinstance(value, Table):
        digest = hashlib.sha256(repr([[f"{each:.12g}" for each in row] for row in value.values]).encode())
        return f"a table of {len(value.labels):,} rows ({digest.hexdigest()[:6]})"
    cell = as_cell(settings.declared[name], value)
    return cell if cell is None or isinstance(cell, int | float | str) else str(cell)

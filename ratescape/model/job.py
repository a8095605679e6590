"""A run of a model as plain data: its links with their meanings, its outputs and its scenarios."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ratescape.base import cells, kinds
from ratescape.base.errors import RatescapeError, at
from ratescape.base.settings import Entries
from ratescape.jobs.inputs import Source
from ratescape.measures.statistics import TAILS
from ratescape.model.block.request import BlockRequest
from ratescape.model.case_table import Change
from ratescape.model.link import keys

BAD_TAIL = kinds.choice(*TAILS)
MOST_RUNS, MOST_WORKERS = 10**6, 64


@dataclass(frozen=True)
class LinkRequest:
    cells: str
    """An address or a defined name."""
    meaning: Mapping[str, str] = field(default_factory=dict)
    """What the user says of the cells, by the keys of `link/keys.py`."""
    inherited: frozenset[str] = frozenset()
    """The keys whose values are an earlier run's."""
    is_repeat: bool = False
    """An earlier run made this link, so it needs no confirmation, and the model may have it already."""
    is_edited: bool = False
    """Its meaning has been changed on RS Job, so a link that the model has already is made again."""

    @classmethod
    def parse(cls, text: str) -> "LinkRequest":
        """Reads CELLS, or CELLS with KEY=VALUE, ..."""
        cells, pairs = keys.split(text)
        with at(f"--link {text}"):
            return cls(cells, keys.meaning_in(pairs))

    def __str__(self) -> str:
        return keys.joined(self.cells, self.meaning)


@dataclass(frozen=True)
class OutputRequest:
    cells: str
    """An address or a defined name."""
    name: str = ""
    """If it is blank, each cell is named by the label beside it."""
    bad_tail: str = ""
    """high or low. If it is blank, the setting bad_tail decides."""
    level: float | None = None
    """For a series: the level that the user wants the chance of falling below, if it is not 0."""

    @classmethod
    def parse(cls, text: str) -> "OutputRequest":
        """Reads [NAME=]CELLS, which may end in `with bad=low, level=100`."""
        before, pairs = keys.split(text)
        if not (re.search("[=!]", before) or re.match(r"(?i)(bad|level)\s*=", pairs)):
            before, pairs = text, ""  # a name such as Reserve with margin
        with at(f"--output {text}"):
            said = keys.pairs_in(pairs)
            if unknown := [key for key in said if key not in ("bad", "level")]:
                raise RatescapeError(
                    f"an output has no key '{unknown[0]}'. Write with bad=high or with bad=low, and for a "
                    "series level=NUMBER."
                )
            tail = BAD_TAIL.parse(said["bad"], "bad") if "bad" in said else ""
            level = level_in(said.get("level"))
        named = re.fullmatch(r"([^=!]+)=(.+)", before, re.S)
        if named and not before.startswith("'"):
            return cls(named[2], named[1].strip(), tail, level)
        return cls(before, "", tail, level)

    def __str__(self) -> str:
        named = f"{self.name}={self.cells}" if self.name else self.cells
        pairs = {"bad": self.bad_tail} if self.bad_tail else {}
        if self.level is not None:
            pairs["level"] = cells.as_text(self.level)
        return keys.joined(named, pairs)


def level_in(given: object) -> float | None:
    """Reads the level of a series, which may be blank."""
    if cells.is_blank(given):
        return None
    level = cells.number(given)
    if level is None or math.isnan(level) or cells.reads_two_ways(given):
        raise RatescapeError(f"the level is {cells.shown(given)}. Give a number, such as 1000000 or 105%.")
    return level


@dataclass(frozen=True)
class Recipe:
    """Where the scenarios come from. With nothing in it, they are the model's own or the default run's."""

    file: Source = None
    curve: Source = None
    """A file or a table to read the start from, or an earlier run's `Curve`."""
    settings: Entries = field(default_factory=dict)
    """Those given for this run."""
    inherited: Entries = field(default_factory=dict)
    """The settings of an earlier run. They hold wherever none is given."""
    curve_file: Path | None = None
    """Where an earlier run read its curve."""
    calibrated_in: Path | None = None
    """A workbook other than the model whose RS Calibration the generator uses."""
    is_stored: bool = False
    """The model holds the very scenarios that `file`, `curve` and `inherited` describe."""

    @property
    def all_settings(self) -> Entries:
        return {**self.inherited, **self.settings}


@dataclass(frozen=True)
class Job:
    """A field that is None or empty was not given, so an earlier job may supply it."""

    model: Path | None = None
    """None also for the workbook that is open in Excel."""
    links: Sequence[LinkRequest] = ()
    outputs: Sequence[OutputRequest] = ()
    """With none, the outputs are the cells named RS_Outputs."""
    recipe: Recipe = field(default_factory=Recipe)
    is_subset: bool | None = None
    tail_runs: int = 0
    """How many runs Find the tail may use. 0 runs every scenario."""
    engine: str = ""
    workers: int = 0
    scheduler: str = ""
    macros: bool = False
    takes_suggestions: bool = False
    tail_output: str = ""
    """The name of the output whose tail is sought."""
    inherits_outputs: bool = False
    cross_check: bool | None = None
    """Whether a spreadsheet program checks the built-in engine. If that is not said, one gets a short try."""
    block: BlockRequest = field(default_factory=BlockRequest)
    cases: Sequence[Change] = ()
    durations: bool = False
    cases_file: Path | None = None
    """Where `cases` were read, if they were given for this run."""

"""Reads scenarios in whichever layout they have: a long table, a bare block, a folder or the Academy's
files."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ratescape.base import limits
from ratescape.base.grid import Grid
from ratescape.base.our_sheets import is_our_sheet
from ratescape.base.settings import Settings
from ratescape.base.types import Progress
from ratescape.files import choosing, opening, pointing
from ratescape.files.cures import Cure, NothingRead, Unclear
from ratescape.files.scenarios import academy, matrices, reader, source
from ratescape.files.scenarios.finding import NoHeadings
from ratescape.scenarios import ScenarioSet


def from_frame(
    frame: Any, name: str, known: Sequence[str], settings: Settings, progress: Progress
) -> ScenarioSet:
    """Takes the arguments of the other readers here. A frame is in memory, so it reports no progress."""
    return reader.from_frame(frame, name, settings, known)


def from_grids(
    grids: list[Grid],
    name: str,
    known: Sequence[str],
    settings: Settings,
    progress: Progress,
    is_one_of_many: bool = False,
) -> ScenarioSet:
    """`known` are the series that the set was stored with. `is_one_of_many` says that it may be one date's
    file."""
    try:
        return reader.read(grids, name, settings, progress, known)
    except NothingRead as nothing:
        sheets = choosing.named_sheets(grids, settings) if settings["sheet"] else grids
        given = settings["file_maturities"]
        is_bare = any(isinstance(each, NoHeadings) for each in nothing.refusals)
        if not is_bare or not given or not sheets or (given[1:] and is_one_of_many):
            raise
        if sheets[1:]:
            raise Unclear(
                f"{name} has {len(sheets)} sheets that may hold the scenarios.",
                (Cure({"sheet": grid.sheet}) for grid in sheets),
                question="Which sheet should be read?",
            ) from None
        grid = next(pointing.within_range(sheets, settings))
        return matrices.read_one(grid, settings).noting(*pointing.rows_left_out(grid))


@dataclass(frozen=True)
class ScenarioFile:
    """A file or a folder. A file is opened once, however many ways of reading it are tried."""

    path: Path
    sheet: str
    """The table to take from a workbook of ours."""
    known: Sequence[str]

    @cached_property
    def _frame(self) -> Any:
        is_parquet = opening.kind_of(self.path, limits.SCENARIO_FILE_BYTES) == "parquet"
        return opening.read_parquet(self.path) if is_parquet else None

    @cached_property
    def _grids(self) -> list[Grid]:
        return list(opening.grids(self.path, limits.SCENARIO_FILE_BYTES, is_plain=True))

    def read(self, settings: Settings, progress: Progress) -> ScenarioSet:
        path = self.path
        if academy.is_layout(path):
            return academy.read(path, settings)
        if path.is_dir():
            return matrices.read_folder(matrices.files_by_date(path), settings)
        if self._frame is not None:
            return reader.from_frame(self._frame, path.name, settings, self.known)
        grids = self._grids
        if not settings["sheet"]:  # never fall back on our other table: a subset must not pass for its set
            ours = [grid for grid in grids if grid.sheet == self.sheet]
            grids = ours or [grid for grid in grids if not is_our_sheet(grid.sheet)]
        is_one_of_many = bool(settings.peek("file_maturities") and matrices.files_by_date(path))
        try:
            scenarios = from_grids(grids, path.name, self.known, settings, progress, is_one_of_many)
        except Unclear:
            if files := matrices.files_by_date(path):  # a dialog can pick only a file
                note = f"{path.name} was read with the {len(files) - 1} files like it."
                return matrices.read_folder(files, settings).noting(note)
            raise
        return source.with_probabilities(scenarios, path)

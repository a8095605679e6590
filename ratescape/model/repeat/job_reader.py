"""Reads RS Job back, both as it was written and as the user has edited it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ratescape import catalogue
from ratescape.base import cells, kinds
from ratescape.base.errors import RatescapeError, at
from ratescape.base.grid import Book, Grid
from ratescape.base.settings import Entry
from ratescape.curves.curve import Curve
from ratescape.model.block.request import BlockRequest, Pair
from ratescape.model.case_table import Change
from ratescape.model.evaluators.installed import ENGINES
from ratescape.model.job import (
    BAD_TAIL,
    MOST_RUNS,
    MOST_WORKERS,
    Job,
    LinkRequest,
    OutputRequest,
    Recipe,
    level_in,
)
from ratescape.model.link import keys
from ratescape.model.repeat.job_record import Record
from ratescape.model.repeat.job_sheet import (
    BLOCK,
    CASES,
    CHOICES,
    CURVE,
    DURATIONS,
    LINKS,
    NAME,
    OUTPUTS,
    RECORD,
    SETTINGS,
    TABLE,
    TABLE_BELOW,
    Rows,
)
from ratescape.sheets import reading

_OPTIONS = kinds.choice("each", "policies", "sheet", "input", "total", "by", "hold")


class Written(NamedTuple):
    """A job that was found on RS Job."""

    as_run: Job
    as_edited: Job
    record: Record


@dataclass(frozen=True)
class _Fields:
    """The cells of RS Job as they were written, which can be read as a workbook's can."""

    fields: Mapping[str, Rows]
    book: Book

    def named(self, name: str, margin: int = 0) -> Grid | None:
        if name not in self.fields:
            return None
        width = max(map(len, self.fields[name])) + margin
        rows = [[*row, *[None] * width][:width] for row in (*self.fields[name], *[[]] * margin)]
        return replace(self.book.named(name) or Grid.on_sheet(NAME, []), rows=rows)


def names_files(book: Book) -> bool:
    """Whether the job depends on where its workbook is kept."""
    block = book.named(BLOCK)
    if block and any(row[0] == "policies" and row[2] for row in block.rows):
        return True
    return any(
        reading.value_of(book, f"RS_Job_{name}") for name in ("Scenario_File", "Curve_File", "Calibration")
    )


def read(book: Book, folder: Path) -> Written | None:
    """Returns the job on a workbook's RS Job, or None if it has no such sheet. `folder` is the workbook's."""
    if (grid := book.named(RECORD)) is None:
        return None
    try:
        record = Record.from_json("".join(str(row[0]) for row in grid.rows))
    except (ValueError, TypeError, KeyError):
        raise RatescapeError(
            f"{grid.place(0, 0)}: Ratescape's own record of the run has been changed. Undo that, or delete "
            f"the sheet {NAME} and give the job afresh."
        ) from None
    as_run, as_edited = (_Reader(each, record, folder).job() for each in (_Fields(record.fields, book), book))
    return Written(as_run, as_edited, record)


@dataclass(frozen=True)
class _Reader:
    book: Book
    record: Record
    folder: Path

    def _grid(self, name: str, is_table: bool = False) -> Grid:
        grid = (
            reading.whole_range(self.book, name, open_right=name.startswith(TABLE))
            if is_table
            else self.book.named(name)
        )
        if grid is None:
            raise RatescapeError(
                f"The name {name} is missing from {NAME}. Undo its deletion, or delete that sheet and give "
                "the job afresh."
            )
        return grid

    def _rows(self, name: str) -> list[tuple[str, Sequence[Any]]]:
        """Returns each row that is not blank, with the place of its first cell."""
        grid = self._grid(name, is_table=True)
        return [
            (grid.place(line, 0), row)
            for line, row in enumerate(grid.rows)
            if not all(map(cells.is_blank, row))
        ]

    def _choice(self, name: str, kind: kinds.Kind, blank: Any = None) -> Any:
        grid = self._grid(f"RS_Job_{name}")
        with at(grid.place(0, 0)):
            return (
                blank
                if cells.is_blank(grid.first())
                else kind.parse(grid.first(), CHOICES.get(name, [name])[0])
            )

    def _path(self, name: str) -> Path | None:
        return self._found(self._grid(f"RS_Job_{name}").first())

    def _found(self, cell: Any) -> Path | None:
        """Where the file is not at its path, it is looked for where it then was, and beside the workbook."""
        if not (text := str(cell or "").strip().strip('"')):
            return None
        places = [self.folder / text]
        if text in self.record.paths:
            places += [self.folder / Path(text).name, Path(self.record.paths[text])]
        return next((path for path in places if path.exists()), places[0])

    def _outputs(self) -> list[OutputRequest]:
        outputs = []
        for place, (name, address, tail, level) in self._rows(OUTPUTS):
            with at(place):
                bad_tail = "" if cells.is_blank(tail) else BAD_TAIL.parse(tail, "the bad tail")
                outputs.append(
                    OutputRequest(_address(address), cells.as_text(name), bad_tail, level_in(level))
                )
        return outputs

    def _links(self) -> list[LinkRequest]:
        links = []
        for place, (address, meaning) in self._rows(LINKS):
            with at(place):
                links.append(LinkRequest(_address(address), keys.meaning_in(cells.text(meaning))))
        return links

    def _settings(self) -> dict[str, Entry]:
        entries = {}
        for place, (name, value) in self._rows(SETTINGS):
            setting = catalogue.find(cells.text(name), place)
            if setting.name in entries:
                raise RatescapeError(f"{place}: {setting.name} is listed twice. Clear one of the rows.")
            if setting.is_table and value == TABLE_BELOW:
                entries[setting.name] = Entry(self._grid(TABLE + setting.name, is_table=True), place)
            elif not cells.is_blank(value):
                entries[setting.name] = Entry(self.folder / str(value) if setting.is_table else value, place)
        return entries

    def _block(self) -> BlockRequest:
        """An RS Job from before there were blocks has no such table."""
        block = BlockRequest()
        for place, row in self._rows(BLOCK) if self.book.named(BLOCK) else ():
            with at(place):
                block = self._with_option(
                    block, _OPTIONS.parse(row[0], "the option"), row[1], cells.as_text(row[2]).strip()
                )
        return block

    def _with_option(self, block: BlockRequest, option: str, address: Any, value: str) -> BlockRequest:
        if option in ("each", "policies") and block.has_policies:
            raise RatescapeError("the policies are given twice. Clear one of the rows.")
        if option == "sheet":
            return replace(block, sheet=value)
        if option == "policies":
            return (
                replace(block, file=self._found(value)) if value else replace(block, table=_address(address))
            )
        if option in ("each", "input") and not value:
            raise RatescapeError(
                f"this row needs a value, such as {'1..200' if option == 'each' else 'a heading'}."
            )
        pair = Pair(_address(address), _address(value) if option == "total" and value else value)
        changes: dict[str, dict[str, Any]] = {
            "each": {"each": pair},
            "input": {"inputs": [*block.inputs, pair]},
            "total": {"totals": [*block.totals, pair]},
            "by": {"by": pair.cells},
            "hold": {"holds": [*block.holds, pair.cells]},
        }
        return replace(block, **changes[option])

    def _curve(self) -> Curve | None:
        """Its spot rates are worked out again for the run, under that run's settings."""
        if not self._rows(CURVE):
            return None
        return reading.start_curve(self.book, catalogue.DEFAULTS.with_values("", no_solution="last"), CURVE)

    def job(self) -> Job:
        recipe = Recipe(
            self._path("Scenario_File"),
            self._curve(),
            inherited=self._settings(),
            curve_file=self._path("Curve_File"),
            calibrated_in=self._path("Calibration"),
        )
        return Job(
            self._path("Model"),
            self._links(),
            self._outputs(),
            recipe,
            self._choice("Set", kinds.choice("full", "subset")) == "subset",
            self._choice("Tail_Runs", kinds.whole(0, MOST_RUNS), 0),
            self._choice("Engine", kinds.choice(*ENGINES), ""),
            self._choice("Workers", kinds.whole(1, MOST_WORKERS), 0),
            takes_suggestions=self._choice("Suggestions", kinds.YES_NO) == "yes",
            tail_output=self._choice("Tail_Output", kinds.TEXT, ""),
            block=self._block(),
            cases=[Change.of(row, place) for place, row in self._rows(CASES)]
            if self.book.named(CASES)
            else (),
            durations=bool(self.book.named(DURATIONS)) and self._choice("Durations", kinds.YES_NO) == "yes",
        )


def _address(cell: Any) -> str:
    """Excel takes away the first quote of 'My sheet'!B4 when that is typed."""
    text = str(cell or "").strip()
    if not text:
        raise RatescapeError(
            "this row names no cells. Type their address, such as Model!B4, or clear the row."
        )
    return f"'{text}" if "'!" in text and not text.startswith("'") else text

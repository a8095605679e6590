"""RS Job: a run in words that the user can read and edit, and from which it can be run again."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ratescape import catalogue
from ratescape.base import cells, kinds, maturities
from ratescape.base.errors import RatescapeError, at
from ratescape.base.grid import Book, Grid
from ratescape.base.settings import Entry, Settings
from ratescape.curves.curve import Curve
from ratescape.jobs.inputs import is_path
from ratescape.model.evaluators.installed import ENGINES
from ratescape.model.job import BAD_TAIL, MOST_RUNS, MOST_WORKERS, Job, LinkRequest, OutputRequest, Recipe
from ratescape.model.job_record import Record, setting_as_cell
from ratescape.model.link import keys
from ratescape.sheets import reading
from ratescape.sheets.model import Sheet

NAME = "RS Job"
OUTPUTS, LINKS, SETTINGS, CURVE = (f"RS_Job_{part}" for part in ("Outputs", "Links", "Settings", "Curve"))
_RECORD, _COMMAND, _TABLE = "RS_Job_Record", "RS_Job_Command", "RS_Job_Table_"
_TABLE_BELOW, _FROM_PYTHON = "the table below", "(a table in Python)"
_SPARE_ROWS = 3
_RECORD_PIECE = 8000  # characters; older Excels refuse a longer text from VBA

_CHOICES = {
    "Model": ("Model", "A path counts from this workbook's folder. Blank: this workbook."),
    "Scenario_File": (
        "Scenario file",
        "Blank: generate them from the curve below, or else use the model's own.",
    ),
    "Curve_File": ("Curve file", "Where the curve below was read. Name another file to read a new curve."),
    "Calibration": (
        "Calibration",
        "A workbook whose fitted parameters are used. Blank: the model's own, if any.",
    ),
    "Set": ("Set to run", "full or subset."),
    "Tail_Runs": ("Runs to find the tail", "Blank: run every scenario."),
    "Tail_Output": ("Whose tail to find", "The name of an output."),
    "Suggestions": (
        "Take Link's suggestions",
        "yes or no, for any question that the links below leave open.",
    ),
    "Engine": ("Engine", "auto, builtin, excel or libreoffice."),
    "Workers": ("Workers", "Copies of the spreadsheet program."),
}
"""By the end of each one's defined name: its label, and its help."""
_CURVE_FACTS = ("Date", "Basis", "Source")

Rows = list[list[Any]]


class Written(NamedTuple):
    """A job that was found on RS Job."""

    as_run: Job
    as_edited: Job
    record: Record


def _rows_of_choices(job: Job, folder: Path) -> tuple[dict[str, Rows], dict[str, str]]:
    """Returns the cells by defined name, and the whole path of each file that they name."""
    recipe, paths = job.recipe, {}

    def path_text(source: Any) -> str | None:
        if source is None or not is_path(source):
            return None if source is None else _FROM_PYTHON
        whole = Path(source).resolve()
        try:
            text = Path(os.path.relpath(whole, folder.resolve())).as_posix()
        except ValueError:  # it is on another drive
            text = str(whole)
        paths[text] = str(whole)
        return text

    values = {
        "Model": path_text(job.model),
        "Scenario_File": path_text(recipe.file),
        "Curve_File": path_text(recipe.curve_file),
        "Calibration": path_text(recipe.calibrated_in),
        "Set": "subset" if job.is_subset else "full",
        "Tail_Runs": job.tail_runs or None,
        "Tail_Output": job.tail_output or None,
        "Suggestions": "yes" if job.takes_suggestions else "no",
        "Engine": job.engine or "auto",
        "Workers": job.workers or 1,
    }
    return {f"RS_Job_{name}": [[value]] for name, value in values.items()}, paths


def _fields(job: Job, settings: Settings) -> dict[str, Rows]:
    """Returns the job's tables by defined name, each with a few blank rows to type in."""
    fields: dict[str, Rows] = {
        OUTPUTS: [[each.name or None, each.cells, each.bad_tail or None] for each in job.outputs],
        LINKS: [[each.cells, keys.as_text(each.meaning) or None] for each in job.links],
        SETTINGS: [],
    }
    for name in (name for name in catalogue.DECLARED if name in job.recipe.all_settings):
        if catalogue.DECLARED[name].is_table:
            fields[SETTINGS].append([name, _TABLE_BELOW])
            fields[_TABLE + name] = [list(map(_plain, row)) for row in settings.peek(name).rows()]
        else:
            fields[SETTINGS].append([name, setting_as_cell(settings, name)])
    for name, width in ((OUTPUTS, 3), (LINKS, 2), (SETTINGS, 2)):
        fields[name] += [[None] * width] * _SPARE_ROWS
    curve: Curve | None = job.recipe.curve
    facts = (curve.date and str(curve.date), curve.basis, curve.source) if curve else (None,) * 3
    fields |= {f"{CURVE}_{name}": [[value]] for name, value in zip(_CURVE_FACTS, facts)}
    quotes = zip(maturities.labels(curve.maturities), curve.quotes.tolist()) if curve else [(None, None)]
    return fields | {CURVE: list(map(list, quotes))}


def _plain(cell: Any) -> Any:
    return cell if cell is None or isinstance(cell, int | float | str) else str(cell)


def job_sheet(
    job: Job,
    settings: Settings,
    record: Record,
    folder: Path,
    commands: Sequence[str],
    differences: Sequence[str],
) -> Sheet:
    """`job` is as it was run, with its start curve as a `Curve`. `folder` is where the sheet will be kept."""
    choices, paths = _rows_of_choices(job, folder)
    fields = choices | _fields(job, settings)
    sheet = Sheet(NAME, (26, 44, 22, 70), landscape=True)
    sheet.add([["The job"]], look="title")
    sheet.say(
        "What was run. The yellow cells can be edited for the next run. For more room, insert rows among "
        "them."
    )
    sheet.add([["To run it again"]], look="heading", gap=1)
    sheet.add([[commands[0]]], name=_COMMAND)
    sheet.say(
        "Add any option to change only that, such as --curve FILE. Name the model first if it is a new file."
    )
    sheet.add([["Outputs"]], look="heading", gap=1)
    sheet.say(
        f"The CTEs average an output's bad tail: high or low. Blank: {settings.peek('bad_tail')}, as "
        "bad_tail says."
    )
    _add_table(
        sheet,
        fields,
        OUTPUTS,
        ["Name", "Cells", "Bad tail", "Label"],
        [[each.label] for each in record.outputs],
    )
    sheet.add([["Links"]], look="heading", gap=1)
    sheet.say(
        "Write a meaning as KEY=VALUE, such as holds=zero, margin=1%. The manual's page on linking has the "
        "keys."
    )
    labels = {cells: mark.look.label for cells, mark in record.landmarks.items()}
    remarks = [[labels.get(each.cells), each.words] for each in record.links]
    _add_table(sheet, fields, LINKS, ["Cells", "Meaning", "Label", "What Link took them to hold"], remarks)
    sheet.add([["The model and the scenarios"]], look="heading", gap=1)
    for name, (label, explanation) in _CHOICES.items():
        _add_cell(sheet, fields, f"RS_Job_{name}", label, explanation)
    sheet.add([["Settings"]], look="heading", gap=1)
    sheet.say(
        "These override RS Setup, if the model has that sheet. Any other setting is as there, or at its "
        "default."
    )
    labelled = [[catalogue.DECLARED[name].label] for name, _ in fields[SETTINGS] if name]
    _add_table(sheet, fields, SETTINGS, ["Setting", "Value"], labelled, "note")
    _add_curve_and_tables(sheet, fields)
    _add_account(sheet, replace(record, fields=fields, paths=paths), commands[1:], differences)
    return sheet


def _add_cell(sheet: Sheet, fields: Mapping[str, Rows], name: str, label: str, explanation: str = "") -> None:
    row = sheet.add([[label]]).top
    sheet.put(row, 1, fields[name], look="left input", name=name)
    sheet.put(row, 2, [[explanation and f" {explanation}"]], look="note")


def _add_table(
    sheet: Sheet,
    fields: Mapping[str, Rows],
    name: str,
    headings: Sequence[str],
    remarks: Rows,
    look: str = "help",
) -> None:
    sheet.header(headings, text_columns=range(len(headings)))
    area = sheet.add(fields[name], look="wrapped input", name=name)
    if remarks:
        sheet.put(area.top, area.right, remarks, look=look)


def _add_curve_and_tables(sheet: Sheet, fields: Mapping[str, Rows]) -> None:
    sheet.add([["Start curve"]], look="heading", gap=1)
    for fact in _CURVE_FACTS:
        _add_cell(sheet, fields, f"{CURVE}_{fact}", fact)
    sheet.header(["Maturity", "Rate"], text_columns=(0, 1))
    sheet.add(fields[CURVE], ["general", "rate"], "left input", CURVE)
    for name in (name for name in fields if name.startswith(_TABLE)):
        sheet.add([[f"Table: {name.removeprefix(_TABLE)}"]], look="heading", gap=1)
        sheet.add(fields[name], look="left input", name=name)


def _add_account(sheet: Sheet, record: Record, commands: Sequence[str], differences: Sequence[str]) -> None:
    if differences:
        sheet.add([["What differs from last time"]], look="heading", gap=1)
        for line in differences:
            sheet.say(line, "plain", width=160)
    for command in commands:
        sheet.add([["The same run, from its original files"]], look="heading", gap=1)
        sheet.add([[command]], look="note")
    sheet.add([["The run as Ratescape reads it back. Change nothing here."]], look="heading", gap=1)
    text = (
        record.to_json().replace(" ", "\\u0020").replace("'", "\\u0027")
    )  # a cell may lose them at its ends
    pieces = [[text[start : start + _RECORD_PIECE], " "] for start in range(0, len(text), _RECORD_PIECE)]
    sheet.names[_RECORD] = sheet.add(pieces, look="faint")._replace(width=1)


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
    return any(
        reading.value_of(book, f"RS_Job_{name}") for name in ("Scenario_File", "Curve_File", "Calibration")
    )


def read(book: Book, folder: Path) -> Written | None:
    """Returns the job on a workbook's RS Job, or None if it has no such sheet. `folder` is the workbook's."""
    if (grid := book.named(_RECORD)) is None:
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
            reading.whole_range(self.book, name, open_right=name.startswith(_TABLE))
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
            return blank if cells.is_blank(grid.first()) else kind.parse(grid.first(), _CHOICES[name][0])

    def _path(self, name: str) -> Path | None:
        """Where the file is not at its path, it is looked for where it then was, and beside the workbook."""
        if not (text := str(self._grid(f"RS_Job_{name}").first() or "").strip().strip('"')):
            return None
        places = [self.folder / text]
        if text in self.record.paths:
            places += [self.folder / Path(text).name, Path(self.record.paths[text])]
        return next((path for path in places if path.exists()), places[0])

    def _outputs(self) -> list[OutputRequest]:
        outputs = []
        for place, (name, address, tail) in self._rows(OUTPUTS):
            with at(place):
                bad_tail = "" if cells.is_blank(tail) else BAD_TAIL.parse(tail, "the bad tail")
                outputs.append(OutputRequest(_address(address), cells.as_text(name), bad_tail))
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
            if setting.is_table and value == _TABLE_BELOW:
                entries[setting.name] = Entry(self._grid(_TABLE + setting.name, is_table=True), place)
            elif not cells.is_blank(value):
                entries[setting.name] = Entry(self.folder / str(value) if setting.is_table else value, place)
        return entries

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
        )


def _address(cell: Any) -> str:
    """Excel takes away the first quote of 'My sheet'!B4 when that is typed."""
    text = str(cell or "").strip()
    if not text:
        raise RatescapeError(
            "this row names no cells. Type their address, such as Model!B4, or clear the row."
        )
    return f"'{text}" if "'!" in text and not text.startswith("'") else text

"""RS Job: a run in words that the user can read and edit, and from which it can be run again."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ratescape import catalogue
from ratescape.base import maturities
from ratescape.base.settings import Settings
from ratescape.curves.curve import Curve
from ratescape.jobs.inputs import is_path
from ratescape.model.block.request import BlockRequest
from ratescape.model.job import Job
from ratescape.model.link import keys
from ratescape.model.repeat.job_record import Record, setting_as_cell
from ratescape.sheets.model import Sheet

NAME = "RS Job"
OUTPUTS, LINKS, SETTINGS, CURVE = (f"RS_Job_{part}" for part in ("Outputs", "Links", "Settings", "Curve"))
BLOCK, CASES, DURATIONS = "RS_Job_Block", "RS_Job_Cases", "RS_Job_Durations"
RECORD, _COMMAND, TABLE = "RS_Job_Record", "RS_Job_Command", "RS_Job_Table_"
TABLE_BELOW, _FROM_PYTHON = "the table below", "(a table in Python)"
_SPARE_ROWS = 3
_RECORD_PIECE = 8000  # characters; older Excels refuse a longer text from VBA

CHOICES = {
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
    "Workers": ("Workers", "Copies of the spreadsheet program, or cores for a block."),
}
"""By the end of each one's defined name: its label, and its help."""
_CURVE_FACTS = ("Date", "Basis", "Source")

Rows = list[list[Any]]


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
    block = [*_rows_of_block(job.block, path_text(job.block.file)), *[[None] * 3] * _SPARE_ROWS]
    return {f"RS_Job_{name}": [[value]] for name, value in values.items()} | {BLOCK: block}, paths


def _rows_of_block(block: BlockRequest, file: str | None) -> Rows:
    """Each has an option of the command, its cells and its value."""
    rows: Rows = [["each", *block.each]] if block.each else []
    if file or block.table:
        rows.append(["policies", block.table or None, file])
    if block.sheet:
        rows.append(["sheet", None, block.sheet])
    rows += [["input", *pair] for pair in block.inputs]
    rows += [["total", pair.cells, pair.value or None] for pair in block.totals]
    if block.by:
        rows.append(["by", block.by, None])
    return rows + [["hold", each, None] for each in block.holds]


def _fields(job: Job, settings: Settings) -> dict[str, Rows]:
    """Returns the job's tables by defined name, each with a few blank rows to type in."""
    fields: dict[str, Rows] = {
        OUTPUTS: [[each.name or None, each.cells, each.bad_tail or None, each.level] for each in job.outputs],
        LINKS: [[each.cells, keys.as_text(each.meaning) or None] for each in job.links],
        SETTINGS: [],
        CASES: [list(change[:4]) for change in job.cases],
        DURATIONS: [["yes" if job.durations else "no"]],
    }
    for name in (name for name in catalogue.DECLARED if name in job.recipe.all_settings):
        if catalogue.DECLARED[name].is_table:
            fields[SETTINGS].append([name, TABLE_BELOW])
            fields[TABLE + name] = [list(map(_plain, row)) for row in settings.peek(name).rows()]
        else:
            fields[SETTINGS].append([name, setting_as_cell(settings, name)])
    for name, width in ((OUTPUTS, 4), (LINKS, 2), (SETTINGS, 2), (CASES, 4)):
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
    """`job` is as it was run, with its start curve as a `Curve`. `folder` is where the sheet will be kept.
    If `record` has its `fields` already, the job has been edited since that run."""
    choices, paths = _rows_of_choices(job, folder)
    fields = choices | _fields(job, settings)
    sheet = Sheet(NAME, (26, 44, 22, 44, 22), landscape=True)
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
        ["Name", "Cells", "Bad tail", "Level, for a series", "Label"],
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
    for name, (label, explanation) in CHOICES.items():
        _add_cell(sheet, fields, f"RS_Job_{name}", label, explanation)
    sheet.add([["Settings"]], look="heading", gap=1)
    sheet.say(
        "These override RS Setup, if the model has that sheet. Any other setting is as there, or at its "
        "default."
    )
    labelled = [[catalogue.DECLARED[name].label] for name, _ in fields[SETTINGS] if name]
    _add_table(sheet, fields, SETTINGS, ["Setting", "Value"], labelled, "note")
    _add_curve_and_tables(sheet, fields)
    sheet.add([["Policies"]], look="heading", gap=1)
    sheet.say(
        "Blank: one policy. The options are each, policies, sheet, input, total, by and hold, as for the "
        "command. The Policies button fills these in."
    )
    places = [[record.places.get(row[1])] for row in fields[BLOCK] if row[0]]
    _add_table(sheet, fields, BLOCK, ["Option", "Cells", "Value", "Where those cells are"], places)
    sheet.add([["Cases and durations"]], look="heading", gap=1)
    _add_cell(sheet, fields, DURATIONS, "Durations", "yes or no.")
    sheet.say(
        "Rows with one name make one case. An input is cells, a setting, or curve. How is set, times or plus."
    )
    _add_table(sheet, fields, CASES, ["Case", "Input", "How", "Value"], [])
    as_run = record.fields or fields
    _add_account(sheet, replace(record, fields=as_run, paths=record.paths | paths), commands[1:], differences)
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
    for name in (name for name in fields if name.startswith(TABLE)):
        sheet.add([[f"Table: {name.removeprefix(TABLE)}"]], look="heading", gap=1)
        sheet.add(fields[name], look="left input", name=name)


def _add_account(sheet: Sheet, record: Record, commands: Sequence[str], differences: Sequence[str]) -> None:
    if differences:
        sheet.add([["What differs from last time"]], look="heading", gap=1)
        for line in differences:
            sheet.say(line, "plain", width=160)
    for command in commands:
        sheet.add([["The same run, from its original files"]], look="heading", gap=1)
        sheet.put(sheet.next_row, 1, [[command]], look="help")
    sheet.add([["The run as Ratescape reads it back. Change nothing here."]], look="heading", gap=1)
    text = (
        record.to_json().replace(" ", "\\u0020").replace("'", "\\u0027")
    )  # a cell may lose them at its ends
    pieces = [[text[start : start + _RECORD_PIECE], " "] for start in range(0, len(text), _RECORD_PIECE)]
    sheet.names[RECORD] = sheet.add(pieces, look="faint")._replace(width=1)

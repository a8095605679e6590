"""What a run on a model's file leaves: the results, and the linked copy."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from ratescape.base.exhibit import Exhibit
from ratescape.files import safe
from ratescape.files.scenarios.writer import csv_text
from ratescape.jobs import saving
from ratescape.measures.outcomes import BAD_TAIL, Outcomes
from ratescape.model.file_host import FileHost
from ratescape.model.link import kept, listing, lookup
from ratescape.model.run import Result
from ratescape.sheets import results
from ratescape.sheets.model import Formula, Sheet


def table(result: Result) -> tuple[list[str], list[list[Any]]]:
    """After a search, a scenario that was not run has no outputs, and its `value` is an estimate."""
    found, header = result.found, ["scenario", *result.outputs.names]
    if isinstance(found, Outcomes):
        return header, [[number, *row] for number, row in zip(found.scenarios.numbers.tolist(), found.cells)]
    findings, blank = found.search.findings, [None] * len(result.outputs.names)
    rows = zip(findings.scenarios.numbers.tolist(), findings.values.tolist(), findings.ran.tolist())
    return [*header, "value", "ran"], [
        [number, *(found.given[at] if ran else blank), None if math.isnan(value) else value, ran]
        for at, (number, value, ran) in enumerate(rows)
    ]


def statistics(result: Result) -> list[Exhibit]:
    """For the terminal, with each output's bad tail over its figures."""
    if not isinstance(result.found, Outcomes):
        return []
    exhibit = result.found.exhibits()[0]
    return [replace(exhibit, rows=[[BAD_TAIL, *result.found.tails], *exhibit.rows])]


def _links_sheet(result: Result, host: FileHost) -> Sheet:
    copy = host.book
    feed = listing.feed_axes(copy)
    links = [listing.listed(copy, link, feed) for link in kept.links(copy)]
    as_values = [
        lookup.Listed._make(own.text if isinstance(own, Formula) else own for own in each) for each in links
    ]
    sheet = lookup.list_sheet(as_values, f"As they were in the copy of {host.path.name} that was run.", False)
    if result.answers:
        sheet.add([["What Link asked and showed"]], look="heading", gap=1)
        for line in (line for each in result.answers for line in each.splitlines()):
            sheet.say(line, "plain", width=120)
    return sheet


def sheets(result: Result, host: FileHost) -> list[Sheet]:
    sets, model = host.sets, host.model
    facts = [
        f"Model: {model.package.name}",
        f"Its SHA-256: {model.sha256}",
        f"Calculated by: {result.program}",
        f"Checksum of the scenarios: {sets.chosen.full_checksum()}. RS Run says how they were made.",
    ]
    checks = result.checks._replace(lines=[*facts, *result.checks.lines])
    if isinstance(result.found, Outcomes):
        first = results.results_sheet(
            result.found, "subset" if sets.is_subset else "full", sets.settings, None, checks
        )
    else:
        first = result.found.sheet(checks)
    return [first, _links_sheet(result, host), sets.record()]


def _field(value: Any) -> bytes:
    return csv_text(value) if isinstance(value, str) else b"" if value is None else repr(value).encode()


def save(result: Result, host: FileHost, out: Path | None, copy: Path | None) -> None:
    """The copy takes its place only if the results do."""
    if copy:
        with safe.replacing(copy) as temporary:
            temporary.write_bytes(host.linked_copy())
            save(result, host, out, None)
    elif out is None:
        return
    elif saving.is_workbook(out):
        saving.save_sheets(sheets(result, host), out)
    else:
        header, rows = table(result)
        with safe.replacing(out) as temporary:
            temporary.write_bytes(b"".join(b",".join(map(_field, row)) + b"\n" for row in [header, *rows]))

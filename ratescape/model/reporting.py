"""What a run on a model's file leaves: the results, and the linked copy."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ratescape.base import cells
from ratescape.base.exhibit import Exhibit
from ratescape.base.types import Floats
from ratescape.files import safe
from ratescape.files.scenarios.writer import csv_text
from ratescape.jobs import saving
from ratescape.measures.outcomes import BAD_TAIL, Outcomes
from ratescape.model import describing
from ratescape.model.block.own_rates import ALL
from ratescape.model.book.values import agree
from ratescape.model.case_table import BASE
from ratescape.model.hosts.file_host import FileHost
from ratescape.model.link import kept, listing, lookup
from ratescape.model.repeat.recording import Recording
from ratescape.model.run import Result
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import cases, results
from ratescape.sheets.model import Formula, Sheet
from ratescape.sheets.movement import movement_sheet


def table(result: Result) -> tuple[list[str], list[list[Any]]]:
    """Returns the headings and rows of the results. After a search, a scenario that was not run has no
    outputs, and its `value` is an estimate."""
    found, columns = result.found, dict[str, Sequence[Any]]()
    if isinstance(found, Outcomes):
        scenarios, given = found.scenarios, found.cells
    else:
        findings, blank = found.search.findings, [None] * len(result.outputs.names)
        scenarios, ran = findings.scenarios, findings.ran.tolist()
        given = [found.given[at] if was_run else blank for at, was_run in enumerate(ran)]
        columns = {
            "value": [None if math.isnan(each) else each for each in findings.values.tolist()],
            "ran": ran,
        }
    if np.ptp(probabilities := _probabilities(scenarios)):
        columns["probability"] = probabilities.tolist()
    if scenarios.labels:
        columns["label"] = scenarios.labels
    numbers = scenarios.numbers.tolist()
    if len(parts := _parts(result)) > 1:
        given = [each.cells[at] for at in range(len(numbers)) for each in parts.values()]
        columns = {name: [each for each in column for _ in parts] for name, column in columns.items()}
        for name, column in zip(("group", "case"), zip(*parts)):
            if len(set(column)) > 1:
                columns[name] = list(column) * len(numbers)
        numbers = [each for each in numbers for _ in parts]
    names = [f"{name} (output)" if name in columns else name for name in result.outputs.names]
    rows = zip(numbers, given, *columns.values())
    return ["scenario", *names, *columns], [[number, *row, *rest] for number, row, *rest in rows]


def _parts(result: Result) -> dict[tuple[str, str], Outcomes]:
    """Returns the outputs by group and case."""
    if not isinstance(result.found, Outcomes):
        return {}
    groups = {**(result.block.groups if result.block else {}), ALL: result.found}
    by_case = {BASE: list(groups.values()), **(result.cases.by_case if result.cases else {})}
    return {(group, case): each for case, parts in by_case.items() for group, each in zip(groups, parts)}


def cases_sheets(result: Result) -> list[Sheet]:
    if not (result.cases and result.cases.by_case and isinstance(result.found, Outcomes)):
        return []
    return [cases.cases_sheet(result.found.headline, result.cases.headlines, result.cases.changes)]


def _probabilities(scenarios: ScenarioSet) -> Floats:
    """Each scenario's weight in the statistics. A deterministic one beside stochastic ones has none."""
    weights = np.zeros(len(scenarios))
    weights[~scenarios.fixed | scenarios.fixed.all()] = scenarios.stochastic().weights
    return weights


def count_of_runs(result: Result) -> str:
    if isinstance(result.found, Outcomes):
        policies = f"{result.block.counts[-1]:,} policies on " if result.block else ""
        return f"{policies}{cells.counted(len(result.scenarios), 'scenario')}"
    search = result.found.search
    return f"{len(search.trials):,} of {len(search.scenarios):,} scenarios"


def statistics(result: Result) -> list[Exhibit]:
    """For the terminal, with each output's bad tail over its figures."""
    if not isinstance(result.found, Outcomes):
        return []
    headline = result.found.headline
    exhibit = headline.exhibits()[0]
    if len(headline.cells) == 1:
        exhibit = Exhibit(
            "The one scenario", ["Output", *headline.names], [["Value", *headline.cells[0]]], exhibit.styles
        )
    else:
        exhibit = replace(exhibit, rows=[[BAD_TAIL, *headline.tails], *exhibit.rows])
    tables = [exhibit, *map(result.found.abridged, result.checks.tables.values())]
    if result.cases and result.cases.by_case:  # the mean and CTE 70 fit a terminal
        first = cases.exhibits(headline, result.cases.headlines)[0]
        tables.append(replace(first, header=first.header[:7], rows=[row[:7] for row in first.rows]))
    return [*tables, result.found.abridged(result.movement.exhibit())] if result.movement else tables


def _links_sheet(result: Result, host: FileHost) -> Sheet:
    copy = host.book
    feed = listing.feed_axes(copy)
    links = [listing.listed(copy, link, feed) for link in kept.links(copy)]
    as_values = [
        lookup.Listed._make(own.text if isinstance(own, Formula) else own for own in each) for each in links
    ]
    sheet = lookup.list_sheet(
        as_values, f"As they were in the copy of {host.path.name} that was run.", False, result.responses
    )
    if result.answers:
        sheet.add([["What Link asked and showed"]], look="heading", gap=1)
        for line in (line for each in result.answers for line in each.splitlines()):
            sheet.say(line, "plain", width=120)
    return sheet


def described(result: Result, model: str) -> results.Checks:
    """Returns the run's checks, with the facts for its summary. `model` names the workbook."""
    policies = result.block.words if result.block else ""
    facts = describing.facts(model, result.scenarios, bool(result.job.is_subset), policies, result.program)
    return result.checks._replace(facts=facts)


def sheets(result: Result, host: FileHost, job: Sheet) -> list[Sheet]:
    sets, model = host.sets, host.model
    facts = [
        f"Model: {model.package.name}",
        f"Its SHA-256: {model.sha256}",
        f"Calculated by: {result.program}",
        f"Checksum of the scenarios: {sets.chosen.full_checksum()}. RS Run says how they were made.",
    ]
    checks = described(result, f"{model.package.name}, whose SHA-256 is {model.sha256}")._replace(
        provenance=facts
    )
    if isinstance(result.found, Outcomes):
        first = results.results_sheet(
            result.found, "subset" if sets.is_subset else "full", sets.settings, None, checks
        )
    else:
        first = result.found.sheet(checks, result.outputs.styles)
    since = [movement_sheet(result.movement)] if result.movement else []
    return [first, *since, *cases_sheets(result), _links_sheet(result, host), sets.record(), job]


def _field(value: Any) -> bytes:
    return csv_text(value) if isinstance(value, str) else b"" if value is None else repr(value).encode()


def for_review(result: Result, host: FileHost) -> tuple[bytes, list[str]]:
    """Returns the copy on one scenario, and notes that say whether it gives the run's outputs."""
    copy, number = host.copy_for_review(result.engine == "builtin"), host.scenario_to_open
    note = f"The copy is on scenario {number} alone, with its values stored."
    if result.block:
        note += " It shows the one policy that is typed in the model, and not the block's totals."
    elif isinstance(result.found, Outcomes):
        row = result.found.cells[result.scenarios.numbers.tolist().index(number)]
        differing = [
            name
            for name, cell, value in zip(result.outputs.names, result.outputs.cells, row)
            if isinstance(value, float)
            and cell in copy.values
            and not agree(copy.values[cell], value, 1e-9, 1e-9 + host.doubt)
        ]
        if differing:
            note += (
                f" But it does not give the run's value of {cells.listed(differing)}, so do not pass it on. "
                "A formula may read RS_Scenario, which is 1 in the copy. Have it read RS_Feed_Number."
            )
    return copy.content, [note, *copy.notes]


def save(
    result: Result, host: FileHost, recording: Recording, out: Path | None, copy: Path | None
) -> list[str]:
    """Writes the results and the copy, which takes its place only if they do. Returns notes on the copy."""
    if copy is None:
        _save_results(result, host, recording, out)
        return []
    if host.scenario_to_open is None:
        content, notes = host.linked_copy(recording.for_the_model(copy)), list[str]()
    else:
        content, notes = for_review(result, host)
    with safe.replacing(copy) as temporary:
        temporary.write_bytes(content)
        _save_results(result, host, recording, out)
    return notes


def _save_results(result: Result, host: FileHost, recording: Recording, out: Path | None) -> None:
    if out is None:
        return
    if saving.is_workbook(out):
        saving.save_sheets(sheets(result, host, recording.for_results(out)), out)
        return
    header, rows = table(result)
    with safe.replacing(out) as temporary:
        temporary.write_bytes(b"".join(b",".join(map(_field, row)) + b"\n" for row in [header, *rows]))

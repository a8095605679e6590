"""Writes down a finished run, as RS Job."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ratescape import __version__, catalogue
from ratescape.base import cells
from ratescape.base.grid import Ref
from ratescape.base.settings import Entry
from ratescape.jobs.inputs import is_path
from ratescape.measures.outcomes import Outcomes
from ratescape.model import command_line, outputs, recipes
from ratescape.model.block.request import BlockRequest
from ratescape.model.book.addresses import places_in
from ratescape.model.book.contents import Contents
from ratescape.model.book.landmarks import Landmark
from ratescape.model.book.workbook import Workbook
from ratescape.model.job import Job, Recipe
from ratescape.model.link import keys
from ratescape.model.repeat import differences, job_sheet
from ratescape.model.repeat.job_record import LinkFacts, OutputFacts, Record, setting_as_cell
from ratescape.model.run import Result
from ratescape.sheets import record
from ratescape.sheets.model import Sheet
from ratescape.sheets.reading import value_of

_ALWAYS_SHOWN = ("generator", "scenarios", "years", "step", "seed")


def described(book: Workbook, block: BlockRequest) -> dict[str, str]:
    """Returns where each of the block's addresses and names is, with its label."""
    outline = book.outline() if any(block.addresses()) else Contents()
    places = {text: places_in(outline, text, "")[0] for text in block.addresses()}
    return {
        text: f"{place} {outputs.own_label(book, Ref(place.sheet, place.first.area))}".strip()
        for text, place in places.items()
    }


class Recording:
    def __init__(
        self, result: Result, book: Workbook, contents: Contents, sha256: str, last: Record | None
    ) -> None:
        """`book` is the model as it was run, and `contents` has its labels. `last` is the run that it
        repeats."""
        self._result, self._book = result, book
        in_force = self._settings_in_force()
        self.job = replace(
            result.job,
            links=[request for request, _ in result.links],
            outputs=result.outputs.requests,
            recipe=self._recipe(in_force),
        )
        start = result.scenarios.start
        self.record = Record(
            __version__,
            result.job.model.name if result.job.model else "",
            sha256,
            result.job.model is None,
            result.program,
            cells.text(value_of(book, record.CHECKSUM)),
            result.scenarios.full_checksum(),
            self._extent(),
            start.curve.caption if start else "",
            start.curve.quotes.tolist() if start else [],
            {name: setting_as_cell(result.settings, name) for name in in_force},
            [
                LinkFacts(each.cells, keys.as_text(each.meaning), link.number, link.words)
                for each, link in result.links
            ],
            self._outputs(),
            self._landmarks(contents),
            block="; ".join(filter(None, [result.block.words if result.block else "", self._sums()])),
            policies=result.block.checksum if result.block else "",
            sums=self._sums(),
            places=described(book, result.job.block),
        )
        self.differences = differences.between(last, self.record) if last and last.was_run else []

    def _sums(self) -> str:
        block, outline = self._result.job.block, self._book.outline()
        placed = block.with_addresses(lambda text: cells.listed(places_in(outline, text, "")))
        parts = []
        for words, listed in (
            ("totals in", placed.totals),
            ("holding", placed.holds),
            ("grouped by", [placed.by]),
        ):
            if any(listed):
                parts.append(f"{words} {cells.listed(listed)}")
        return "; ".join(parts)

    def _settings_in_force(self) -> list[str]:
        """Returns those that bear on this run and are not at their defaults."""
        settings, recipe = self._result.settings, self._result.job.recipe
        names = recipes.OF_RESULTS | recipe.all_settings.keys()
        if recipe.file is None:
            names |= recipes.OF_GENERATING | (recipes.OF_SUBSET if self._result.job.is_subset else set())
        return [
            name
            for name, setting in catalogue.DECLARED.items()
            if name in names and not settings.is_default(name) and catalogue.applies(setting, settings)
        ]

    def _recipe(self, in_force: Sequence[str]) -> Recipe:
        """Returns one that makes the same scenarios with no curve file, and with no RS Setup in the model."""
        result, recipe = self._result, self._result.job.recipe
        names = set(recipe.all_settings)
        if result.job.model:  # under the button, RS Setup goes on deciding these
            names |= recipes.OF_RESULTS.intersection(in_force)
        is_generated = recipe.file is None and (recipe.curve is not None or result.is_newly_generated)
        if is_generated:
            names |= {*_ALWAYS_SHOWN, *in_force}
        start = result.scenarios.start
        return replace(
            recipe,
            curve=start.curve if start and is_generated else None,
            curve_file=Path(recipe.curve) if is_path(recipe.curve) else recipe.curve_file,
            settings={},
            inherited={name: Entry(setting_as_cell(result.settings, name), job_sheet.NAME) for name in names},
        )

    def _extent(self) -> str:
        job = self._result.job
        if job.tail_runs:
            return f"at most {job.tail_runs:,} scenarios, to find the tail of {job.tail_output}"
        return "the subset" if job.is_subset else "the full set"

    def _outputs(self) -> list[OutputFacts]:
        result, facts, first = self._result, [], 0
        for request, places in zip(result.outputs.requests, result.outputs.places):
            mean = math.nan
            if isinstance(result.found, Outcomes):
                mean = float(
                    np.average(result.found.sample.values[:, first], weights=result.found.sample.weights)
                )
            facts.append(
                OutputFacts(
                    request.cells,
                    [place.address for place in places],
                    outputs.own_label(self._book, places[0]),
                    result.outputs.names[first],
                    request.bad_tail or result.settings.peek("bad_tail"),
                    None if math.isnan(mean) else mean,
                )
            )
            first += sum(place.size for place in places)
        return facts

    def _landmarks(self, contents: Contents) -> dict[str, Landmark]:
        marks, result = {}, self._result
        for output, places in zip(result.outputs.requests, result.outputs.places):
            marks[output.cells] = Landmark.of(contents, places[0], has_own_formula=bool(result.job.model))
        for request, link in result.links:
            place = link.cells(self._book)
            assert isinstance(place, Ref)
            marks[request.cells] = Landmark.of(contents, place, has_own_formula=False)
            for address in (request.meaning[key] for key in keys.CELL_KEYS if key in request.meaning):
                marks[address] = Landmark.of(
                    contents, places_in(contents, address, "times =", place.sheet)[0]
                )
        named = [*result.job.block.addresses(), *(change.input for change in result.job.cases)]
        for address in (each for each in named if "!" in each):
            marks.setdefault(
                address, Landmark.of(contents, places_in(contents, address, "")[0], has_own_formula=False)
            )
        return marks

    def for_results(self, path: Path) -> Sheet:
        """Returns the sheet for a results workbook at that path."""
        commands = [self._repeating(path.name), *self._spelled_out()]
        return job_sheet.job_sheet(
            self.job, self._result.settings, self.record, path.parent, commands, self.differences
        )

    def for_the_model(self, path: Path) -> Sheet:
        """Returns the sheet for the linked model itself, which is kept at that path."""
        job, own = replace(self.job, model=None), replace(self.record, sha256="")
        commands = [self._repeating(path.name)]
        return job_sheet.job_sheet(job, self._result.settings, own, path.parent, commands, self.differences)

    def _repeating(self, name: str) -> str:
        trust = ["--macros"] if self.job.macros or self._result.settings.peek("macro") else []
        return command_line.for_a_sheet(["--like", name, *trust, "-o", f"{Path(name).stem}-again.xlsx"])

    def _spelled_out(self) -> list[str]:
        """Returns the command that needs no results workbook, if the job can be typed as one."""
        job, recipe, asked = self.job, self.job.recipe, self._result.job.recipe
        has_table = any(catalogue.DECLARED[name].is_table for name in recipe.inherited)
        has_typed_curve = asked.curve is not None and not is_path(asked.curve)
        if (
            has_table
            or has_typed_curve
            or recipe.calibrated_in
            or job.block.table
            or (job.cases and not job.cases_file)
            or not (job.block.file is None or is_path(job.block.file))
            or not (recipe.file is None or is_path(recipe.file))
        ):
            return []
        named = (name for name in catalogue.DECLARED if name in recipe.inherited)
        settings = {name: recipe.inherited[name] for name in named if recipe.inherited[name].raw is not None}
        if recipe.curve_file and recipe.curve and recipe.curve.date:  # the file may gain later curves
            settings["date"] = Entry(recipe.curve.date, job_sheet.NAME)
        typed = Job(
            job.model,
            [request for request, _ in self._result.links if request in self._result.links_made],
            job.outputs,
            Recipe(recipe.file, recipe.curve_file, settings),
            job.is_subset or None,
            job.tail_runs,
            "" if job.engine == "auto" else job.engine,
            macros=job.macros,
            takes_suggestions=True,
            block=job.block,
            durations=job.durations,
            cases_file=job.cases_file,
        )
        answer = ["--answer", job.tail_output] if job.tail_runs and self._result.outputs.names[1:] else []
        return [command_line.for_a_sheet([*command_line.words_of(typed), *answer, "-o", "again.xlsx"])]

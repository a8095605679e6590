"""Runs a job's cases, and the moved curves of its durations, once its base has been run."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from ratescape.base import cells
from ratescape.base.errors import RatescapeError, at
from ratescape.base.exhibit import Exhibit
from ratescape.base.grid import Cell, Ref
from ratescape.base.types import Progress
from ratescape.measures.outcomes import Outcomes
from ratescape.model import case_table, feeding
from ratescape.model.block import timing
from ratescape.model.block.policies import PolicyList
from ratescape.model.block_run import BlockRun
from ratescape.model.book.values import agree
from ratescape.model.book.workbook import Entry
from ratescape.model.calc.plan import Plan, Policies
from ratescape.model.calc.values import is_number, value_of
from ratescape.model.cases import durations
from ratescape.model.cases.remaking import Remaker
from ratescape.model.cases.resolving import Case, resolved
from ratescape.model.chosen_outputs import Outputs
from ratescape.model.evaluators.base import Row, Variations
from ratescape.model.evaluators.built_in import BuiltIn
from ratescape.model.hosts.base import Host, Loaded, Remarks
from ratescape.model.job import Job
from ratescape.model.link import kept, unlinking
from ratescape.model.link.answering import Answering
from ratescape.model.link.keys import SUGGESTED
from ratescape.model.link.lookup import Axes
from ratescape.model.linker import Linker
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import reading


@dataclass(frozen=True)
class CaseResults:
    by_case: dict[str, list[Outcomes]]
    """Each case's groups, if there are any, and last its whole."""
    changes: dict[str, str]
    durations: Exhibit | None

    @property
    def headlines(self) -> dict[str, Outcomes]:
        """Each case's results for the whole block, with each series at its worst."""
        return {name: each[-1].headline for name, each in self.by_case.items()}


@dataclass(frozen=True)
class Base:
    """The run that the cases are compared with."""

    outputs: Outputs
    outcomes: Outcomes
    linker: Linker
    block: BlockRun | None
    held: Mapping[Cell, Entry]
    by_spreadsheet: bool

    @property
    def needed_cells(self) -> Sequence[Cell]:
        """The outputs, and in a block the cells that are summed."""
        return self.block.cells if self.block else self.outputs.cells


def _is_fed_alike(first: ScenarioSet, second: ScenarioSet) -> bool:
    return all(
        np.array_equal(*pair) for pair in zip(vars(Axes.of(first)).values(), vars(Axes.of(second)).values())
    )


def _changed_policies(case: Case, policies: Policies) -> Policies:
    """A case that changes a cell which each policy sets, or which is held, changes it for every policy."""
    values = dict(policies.values)
    for each in (each for each in case.cells if each.cell in values):
        if each.change.how == "set":
            values[each.cell] = each.typed
        elif is_number(values[each.cell]):
            values[each.cell] = each.change.applied_to(values[each.cell])
        else:
            raise RatescapeError(
                f"{each.change.place}: {each.cell} is not a number for every policy, so {each.change.how} "
                "cannot work on it. Use set."
            )
    return policies._replace(values=values)


class CaseRun:
    def __init__(
        self, job: Job, host: Host, loaded: Loaded, links: Sequence[Ref], progress: Progress
    ) -> None:
        """Refuses a bad case, or durations that cannot be had, before anything is run."""
        self.job, self.host, self.progress, book = job, host, progress, host.book
        if job.tail_runs:
            raise RatescapeError("Cases and durations need every scenario, or the subset. Leave out --tail.")
        remaker: Callable[[], Remaker] = cache(
            lambda: Remaker(job.recipe, book if reading.is_ours(book) else None, loaded.scenarios)
        )
        places = [*links, *filter(None, (link.cells(book) for link in kept.links(book)))]
        linked = {cell for place in places for cell in place.cells()}
        self.cases = [
            resolved(book, name, changes, linked, remaker)
            for name, changes in case_table.by_case(job.cases).items()
        ]
        self.moves, self._is_adjusted = list[Case](), False
        if job.durations:
            if loaded.scenarios.fixed.all() and len(loaded.scenarios) > 1:
                raise RatescapeError(
                    "Durations are those of a mean, and these deterministic scenarios have none. Set "
                    "generator to forward."
                )
            with at("Durations"):
                self.moves = [
                    Case(name, scenarios=remaker().planned({}, move))
                    for name, move in durations.moves().items()
                ]
            self._is_adjusted = (
                loaded.settings.peek("arbitrage_free") in ("set", "both") and not job.is_subset
            )

    def run(self, base: Base) -> tuple[CaseResults, Remarks]:
        self.base, remarks, every = base, Remarks(), [*self.cases, *self.moves]
        found, fixed_by_links = [], self._cells_fixed_by_links()
        relinked = [case for case in self.cases if any(each.cell in fixed_by_links for each in case.cells)]
        relinked += self._changing_dates([case for case in self.cases if case not in relinked])
        for done, case in enumerate(every):
            self.progress("running the cases", done, len(every))
            found.append(self._outcomes(case, case in relinked))
            remarks.add(*(f"In the case {case.name}, {failure}" for failure in found[-1][-1].failures()[:1]))
        by_case = {case.name: each for case, each in zip(self.cases, found)}
        unmoved = [
            name
            for name, each in by_case.items()
            if all(
                agree(*pair, 0, 1e-13)
                for rows in zip(each[-1].cells, base.outcomes.cells)
                for pair in zip(*rows)
            )
        ]
        if unmoved:
            remarks.add(
                f"These cases moved no output: {cells.listed(unmoved)}. Check that the outputs depend on "
                "what they change."
            )
        if relinked:
            remarks.checks.append(
                "These cases change the model's dates or how it uses its rate, so it was linked again for "
                f"each: {cells.listed([case.name for case in relinked])}."
            )
        if not base.by_spreadsheet:
            remarks.checks.append(
                "The built-in engine ran the cases too. Any cross-check was of the base alone."
            )
        moved = {case.name: each[-1] for case, each in zip(self.moves, found[len(self.cases) :])}
        table = durations.exhibit(moved, self._is_adjusted) if moved else None
        return CaseResults(by_case, {case.name: case.words for case in self.cases}, table), remarks

    def _of_the_model(self, case: Case, host: Host) -> dict[Cell, Entry]:
        """Returns the entries for the cells that the case changes, but for those that a policy sets."""
        entries: dict[Cell, Entry] = {}
        for each in case.cells:
            if not (self.base.block and each.cell in self.base.block.own.block.policies.values):
                old = (
                    entries[each.cell]
                    if each.cell in entries
                    else host.book.entries(each.cell.sheet, each.cell.area)[0]
                )
                entries[each.cell] = each.entry(old)
        return entries

    def _cells_fixed_by_links(self) -> set[Cell]:
        """Returns the cells whose part in a flat rate was noted once, when it was linked: those that only
        restate the rate, and any beside it that hold 0, as a spread may."""
        book, wanted = self.host.book, [each.cell for case in self.cases for each in case.cells]
        rates = [place.first for link in kept.links(book) if link.spread_over and (place := link.cells(book))]
        if not (rates and wanted):
            return set()
        needed = [*self.base.needed_cells, *wanted]
        own = Plan(self.host.unlinked(), needed, rates, is_survey=True)
        linked = self.host.engine().survey(
            needed, feeding.inputs_of(book, self.base.outcomes.scenarios).cells
        )
        restating = {*rates, *(cell for cell in own.order if not linked.varies(cell))}
        beside = {
            place
            for cell in own.order
            if not restating.isdisjoint(own.precedents[cell])
            for place in own.formulas.named_by(own.formulas.reads(cell), cell)
        }
        zeros = {
            cell
            for cell in wanted
            if cell in beside and not own.varies(cell) and own.frame.values.get(cell) in (0.0, None)
        }
        return restating | zeros

    def _changing_dates(self, cases: Sequence[Case]) -> list[Case]:
        """Returns the cases that a link does not fit. Each is put to the test that a block's
        policies are, and all at once first, since few fail it."""
        cases = [case for case in cases if case.cells]
        if not cases:
            return []
        wanted = list({each.cell for case in cases for each in case.cells})
        values = self.host.engine().survey(wanted).frame.values
        columns = {cell: [values.get(cell)] * len(cases) for cell in wanted}
        for at_case, case in enumerate(cases):
            for each in case.cells:
                old = columns[each.cell][at_case]
                if each.change.how == "set" or type(old) is float:
                    columns[each.cell][at_case] = (
                        each.typed if each.change.how == "set" else each.change.applied_to(old)
                    )
        listing = PolicyList(
            Policies({cell: value_of(column) for cell, column in columns.items()}, len(cases)), str, ""
        )
        needed = self.base.needed_cells
        try:
            timing.check(self.host.book, self.host.engine().edited, self.host.unlinked(), listing, needed, ())
        except timing.DatesDiffer:
            if len(cases) == 1:
                return cases
            return [
                *self._changing_dates(cases[: len(cases) // 2]),
                *self._changing_dates(cases[len(cases) // 2 :]),
            ]
        return []

    def _outcomes(self, case: Case, changes_dates: bool) -> list[Outcomes]:
        base = self.base
        scenarios = case.scenarios() if case.scenarios else base.outcomes.scenarios
        is_afresh = changes_dates or not _is_fed_alike(scenarios, base.outcomes.scenarios)
        with at(f"The case {case.name}") if is_afresh or base.by_spreadsheet else nullcontext():
            host = self.host.for_case(scenarios if case.scenarios else None, is_afresh, base.by_spreadsheet)
            block = base.block and base.block.on(host)
            if is_afresh:
                self._link_afresh(case, host, block, changes_dates)
                entries = {}
            else:
                entries = self._of_the_model(case, host)
        with host.trying(entries):
            if block:
                rows = block.again(scenarios, partial(_changed_policies, case), base.by_spreadsheet)
            else:
                rows = [self._rows(host, scenarios)]
        return [replace(base.outcomes, cells=own) for own in rows]

    def _link_afresh(self, case: Case, host: Host, block: BlockRun | None, changes_dates: bool) -> None:
        """An age for today that Link suggested is worked out again. One that the user gave cannot be."""
        requests = [
            replace(link, inherited=frozenset(link.meaning), is_repeat=True)
            for link, _ in self.base.linker.links_in(self.host.book)
        ]
        for request in requests if changes_dates else ():
            if (today := request.meaning.get("today", SUGGESTED)) != SUGGESTED:
                raise RatescapeError(
                    f"it changes the dates of {request.cells}, which was linked with today={today}. Make it "
                    "a run of its own."
                )
        linker = Linker(replace(self.job, links=requests), self.host.book.outline(), Answering((), True))
        host.begin(
            self.base.outputs,
            linker.places,
            self.base.by_spreadsheet,
            self.base.needed_cells,
        )
        for link in reversed(kept.links(host.book)):
            if link.spread_over:
                unlinking.undo(host.book, link)
        host.book.enter(self._of_the_model(case, host))
        with block.linking() if block else nullcontext():
            linker.link(host.book, self.progress)
        if linker.open_questions:
            raise RatescapeError(
                "it has to be linked again, and Link has a question. Make it a run of its own. "
                f"{linker.open_questions[0].text}"
            )
        held = dict(self.base.held)
        for each in (each for each in case.cells if each.cell in held):
            held[each.cell] = each.entry(held[each.cell])
        host.book.enter(held)

    def _rows(self, host: Host, scenarios: ScenarioSet) -> list[Row]:
        runs, wanted = range(len(scenarios)), self.base.outputs.cells
        if self.base.by_spreadsheet:
            with host.spreadsheet_on(wanted, Variations(len(runs), [], int, lambda run: {})) as program:
                rows = dict(program.evaluate(runs))
            return [rows[run] or ["#N/A"] * len(wanted) for run in runs]
        engine = BuiltIn(host.engine(), feeding.inputs_of(host.book, scenarios), wanted)
        engine.calculate()
        for reason in engine.batch.declined.values():
            raise reason
        return [row for _, row in engine.evaluate(runs)]

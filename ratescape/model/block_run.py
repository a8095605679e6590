"""The steps of a job that has a block of policies:

own rates → sum over the policies in every scenario → the formulas after the totals → results
"""

import copy
import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace

import numpy as np

from ratescape.base import limits
from ratescape.base.errors import RatescapeError
from ratescape.base.types import Progress
from ratescape.model import feeding
from ratescape.model.block import checking, combining, layout, policies, report, timing
from ratescape.model.block.by_engine import ByEngine
from ratescape.model.block.by_program import ByProgram
from ratescape.model.block.layout import Layout
from ratescape.model.block.own_rates import OwnRates, on_own_rates
from ratescape.model.block.report import BlockResult
from ratescape.model.block.sums import Calculator, Fault, Sums, first_faulty_cell
from ratescape.model.book.addresses import places_in
from ratescape.model.book.contents import blocks
from ratescape.model.book.values import shown
from ratescape.model.book.workbook import entries_in, entry_of
from ratescape.model.calc.plan import Plan, Policies
from ratescape.model.calc.values import listed
from ratescape.model.chosen_outputs import Outputs
from ratescape.model.evaluators.base import Row
from ratescape.model.hosts.base import Host, Remarks
from ratescape.model.job import Job
from ratescape.model.link.asking import Asker
from ratescape.scenarios import ScenarioSet

NO_TAIL = "Find the tail is for one policy. For a block, run every scenario or the subset."
_SAVE_EVERY = 5.0  # seconds


class BlockRun:
    def __init__(self, job: Job, host: Host, outputs: Outputs, asker: Asker, progress: Progress) -> None:
        """Reads the policies, and refuses a fault in them before any work."""
        self.job, self.host, self.outputs, self.progress = job, host, outputs, progress
        self.request, book = job.block, host.book
        if job.tail_runs:
            raise RatescapeError(NO_TAIL)
        self.totals = layout.totals_of(book.outline(), self.request)
        self.cells = [*outputs.cells, *self.totals.values()]
        """All that the results rest on."""
        progress("reading the policies", 0, 1)
        if self.request.each:
            self.listing = policies.numbered(book, self.request.each)
        else:
            self.listing = policies.from_table(
                book, self.request, lambda: host.engine().survey(self.cells), asker
            )
        self.policies = self.listing.policies
        book.check_free(blocks([*self.policies.values, *self.totals]))

    @contextmanager
    def linking(self) -> Iterator[None]:
        """While Link works, the summed cells count as outputs, and a file's copy holds the policy that fills
        most of the model's rows."""
        book, self._unlinked = self.host.book, self.host.unlinked()
        entries, names = {}, {}
        has_flat_link = any(
            place.cell for link in self.job.links for place in places_in(book.outline(), link.cells, "")
        )
        at = (
            timing.fullest(self._unlinked, self.policies, self.cells)
            if self.job.model and has_flat_link
            else None
        )
        if at is not None:
            chosen = self.policies.taken(np.array([at])).values
            entries = {cell: entry_of(listed(value, 1)[0]) for cell, value in chosen.items()}
        if self.job.model and any(target != source for target, source in self.totals.items()):
            names = {"RS_Outputs": "=" + ",".join(place.formula[1:] for place in blocks(self.cells))}
        if not (entries or names):
            yield
            return
        with book.undoing(
            entries_in(book, entries),
            {name: book.names[name.lower()] for name in names},
        ):
            book.enter(entries, names)
            yield

    def check(self, scenarios: ScenarioSet, has_macro: bool) -> Remarks:
        """Works out what is summed, in the linked model, and refuses a block that would give a wrong
        total."""
        self.scenarios, self._inputs = scenarios, feeding.inputs_of(self.host.book, scenarios)
        edited, remarks = self.host.engine().edited, Remarks()
        self.layout = Layout.of(edited, self.request, self.policies.values, self.outputs.cells)
        self.host.book.check_free(blocks(self.layout.held))
        timing.check(
            self.host.book, edited, self._unlinked, self.listing, self.layout.summed, self.layout.held
        )
        wanted = [*self.layout.summed, *filter(None, [self.layout.by])]
        self._survey = Plan(
            edited,
            [*wanted, *self.layout.held],
            self._inputs.cells,
            True,
            self.policies.taken(timing.extremes(self.policies, 8)),
        )
        if self._survey.unread_sheet():
            self.host.load_tables()
        elif not (has_macro or self._survey.declined or edited.now.is_too_large):
            later = self.host.engine().survey(self.layout.later_outputs, self._inputs.cells)
            how = "with --link" if self.job.model else "by selecting them and clicking Link"
            checking.check(self.layout, self.policies.values, self._survey, later, how)
            remarks.add(*checking.notes(self.layout, self.policies.values, self._survey))
        remarks.add(*self.listing.notes)
        return remarks

    def by_engine(self) -> ByEngine:
        return ByEngine(
            self.host.engine(),
            self._unlinked,
            self._inputs,
            self.layout.summed,
            self.job.workers,
            self.host.client,
        )

    def by_program(self) -> ByProgram:
        host = self.host
        return ByProgram(
            host.spreadsheet_on,
            len(self.scenarios),
            self.layout.summed,
            self._survey.behind,
            host.warn_of_long_run,
        )

    def calculate(self, calculator: Calculator, tails: Sequence[str]) -> tuple[BlockResult, Remarks]:
        self.own = own = on_own_rates(calculator, self.listing, self.layout, self.progress)
        shape = (own.block.group_count, len(self.layout.summed), len(self.scenarios))
        if np.prod(shape) > limits.TOTALS_IN_MEMORY:
            raise RatescapeError(
                f"{shape[0]:,} groups, {shape[1]:,} summed cells and {shape[2]:,} scenarios are more than "
                f"the {limits.TOTALS_IN_MEMORY:,} totals that Ratescape holds at once. Use fewer of one of "
                "them."
            )
        remarks = Remarks()
        self.sums = self._summed(calculator, own, Sums(np.zeros(shape)), remarks)
        failures = self._failures(calculator)
        if self.sums.has_failed_throughout:
            raise RatescapeError(
                " ".join(
                    [
                        *failures,
                        "The block has no total in any scenario, so no results were written. Correct those "
                        "policies or the model.",
                    ]
                )
            )
        *parts, whole = (
            self.outputs.outcomes(self.scenarios, rows, tails)
            for rows in combining.outputs(calculator, self.layout, self.sums.totals, False)
        )
        counts = [*np.bincount(own.block.groups).tolist()[: len(own.group_names)], self.policies.number]
        words = (
            f"{self.policies.number:,} policies ({self.listing.source}, checksum {self.listing.checksum()})"
        )
        on_own = [rows[0] for rows in combining.outputs(calculator, self.layout, own.sums.totals, True)]
        remarks.add(*failures, *report.notes(self.layout, own, self.sums, self.listing.name_of))
        title = "Ratescape's built-in engine" if isinstance(calculator, ByEngine) else calculator.title
        remarks.checks.append(f"{title} calculated each of {words} on all {len(self.scenarios):,} scenarios.")
        remarks.checks += report.how_it_was_run(self.layout, self.sums)
        request = replace(self.request, inputs=self.listing.inputs)
        return BlockResult(
            request, words, self.listing.checksum(), whole, dict(zip(own.group_names, parts)), counts, on_own
        ), remarks

    def on(self, host: Host) -> "BlockRun":
        other = copy.copy(self)
        other.host = host
        return other

    def again(
        self, scenarios: ScenarioSet, changed: Callable[[Policies], Policies], by_spreadsheet: bool
    ) -> list[list[Row]]:
        """Returns the outputs of each group and of the whole, for a case. The groups and the held cells stay
        as they were in the base."""
        block, book = self.own.block, self.host.book
        self._inputs, policies = feeding.inputs_of(book, scenarios), changed(block.policies)
        if any(value is not block.policies.values[cell] for cell, value in policies.values.items()):
            listing = replace(self.listing, policies=policies)
            timing.check(book, self.host.engine().edited, self._unlinked, listing, self.layout.summed, ())
        calculator = self.by_program() if by_spreadsheet else self.by_engine()
        sums = Sums(np.zeros(self.sums.totals.shape))
        for piece in calculator.pieces(block._replace(policies=policies), 0, self.progress):
            sums.add(*piece)
        return combining.outputs(calculator, self.layout, sums.totals, False)

    def _summed(self, calculator: Calculator, own: OwnRates, sums: Sums, remarks: Remarks) -> Sums:
        """Goes on from where an interrupted run of the same job stopped."""
        decisive = (
            self._inputs.digest(),
            self.listing.checksum(),
            list(self.policies.values),
            self.layout,
            calculator.title,
        )
        key, done = hashlib.sha256(repr((self.host.digest(), decisive)).encode()).hexdigest(), 0
        if saved := self.host.journal.checkpoint(key):
            facts, totals = saved
            done, faults = facts.pop("pieces"), [Fault(*each) for each in facts.pop("faults")]
            sums = Sums(totals.reshape(sums.totals.shape), faults, **facts)
            remarks.notes.append("The run went on from where an earlier one was interrupted.")
        saved_at = time.monotonic()

        def save() -> None:
            facts = asdict(replace(sums, totals=np.empty(0)))
            del facts["totals"]
            self.host.journal.keep_checkpoint(key, facts | {"pieces": done}, sums.totals)

        for piece in calculator.pieces(own.block, done, self.progress):
            sums.add(*piece)
            done += 1
            if sums.has_failed_throughout:
                break
            if done == 1 or time.monotonic() - saved_at > _SAVE_EVERY:
                save()
                saved_at = time.monotonic()
        return sums

    def _failures(self, calculator: Calculator) -> list[str]:
        """Returns a sentence for each of the first few policies that failed."""
        lines = []
        for fault in self.sums.faults[: 1 if isinstance(calculator, ByProgram) else None]:
            values = calculator.every_value(
                self.own.block.policies.taken(np.array([fault.policy])), fault.scenario
            )
            summed = self.layout.summed[fault.summed]
            cell = first_faulty_cell(self._survey.formulas, values, summed)
            leads = "" if cell == summed else f", and so {summed} is no number"
            lines.append(
                f"In scenario {self.scenarios.numbers[fault.scenario]}, for "
                f"{self.listing.name_of(fault.policy)}, {cell} gives {shown(values.get(cell))}{leads}."
            )
        if self.sums.failed_pairs > len(lines):
            lines.append(
                f"At least {self.sums.failed_pairs:,} runs of a policy on a scenario failed, and none was "
                "counted as 0."
            )
        return lines

"""The steps of a job that has a block of policies:

own rates → sum over the policies in every scenario → the formulas after the totals → results
"""

import hashlib
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace

import numpy as np

from ratescape.base import cells, limits
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.base.types import Floats, Progress
from ratescape.measures.outcomes import Outcomes
from ratescape.model import feeding
from ratescape.model.block import advice, layout, policies, timing
from ratescape.model.block.by_engine import ByEngine
from ratescape.model.block.by_program import ByProgram
from ratescape.model.block.layout import Layout
from ratescape.model.block.own_rates import OwnRates, on_own_rates
from ratescape.model.block.report import BlockResult
from ratescape.model.block.sums import Calculator, Fault, Sums, first_faulty_cell
from ratescape.model.book.contents import blocks
from ratescape.model.book.values import shown
from ratescape.model.book.workbook import entry_of
from ratescape.model.calc.plan import Plan
from ratescape.model.calc.values import listed
from ratescape.model.chosen_outputs import Outputs
from ratescape.model.evaluators.base import Row
from ratescape.model.hosts.base import Host, Remarks
from ratescape.model.job import Job
from ratescape.model.link import kept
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
        self._typed = {cell: self._unlinked.now.values.get(cell) for cell in self.policies.values}
        entries, names = {}, {}
        if (
            self.job.model
            and self.job.links
            and (at := timing.fullest(self._unlinked, self.policies, self.cells)) is not None
        ):
            self._typed = {
                cell: listed(value, 1)[0]
                for cell, value in self.policies.taken(np.array([at])).values.items()
            }
            entries = {cell: entry_of(value) for cell, value in self._typed.items()}
        if self.job.model and any(target != source for target, source in self.totals.items()):
            names = {"RS_Outputs": "=" + ",".join(place.formula[1:] for place in blocks(self.cells))}
        if not (entries or names):
            yield
            return
        with book.undoing(
            {cell: book.entries(cell.sheet, cell.area)[0] for cell in entries},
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
        if any(link.spread_over for link in kept.links(self.host.book)):
            timing.check(
                self.host.book,
                self._unlinked,
                self._typed,
                self.policies,
                self.layout.summed,
                self.listing.name_of,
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
            remarks.add(*self._notes_on(self._survey))
        remarks.add(*self.listing.notes)
        return remarks

    def _notes_on(self, survey: Plan) -> list[str]:
        """Raises where the sums could mean nothing."""
        plan, summed = self.layout, self.layout.summed
        if plan.by and survey.varies(plan.by):
            raise RatescapeError(
                f"--by: {plan.by} depends on the scenario. Group by a cell that depends on the policy alone."
            )
        if survey.by_policy.isdisjoint(summed):
            raise RatescapeError(
                f"{summed[0]} does not depend on {next(iter(self.policies.values))}, so every policy would "
                "give the same. Name the cells that hold the policy in hand."
            )
        later = self.host.engine().survey(plan.later_outputs, self._inputs.cells)
        if not (any(map(survey.varies, summed)) or any(map(later.varies, plan.later_outputs))):
            raise RatescapeError(
                "No output depends on the scenarios. Name the cells that hold the model's rate "
                + ("with --link." if self.job.model else "by selecting them and clicking Link.")
            )
        notes = []
        if unused := [str(cell) for cell in (*self.policies.values, *plan.held) if cell not in survey.state]:
            notes.append(
                f"No output depends on {cells.listed(unused)}, so the policies' values there had no effect."
            )
        single = [cell for cell in plan.outputs if cell in summed and cell not in plan.totals]
        if same := [str(cell) for cell in single if cell not in survey.by_policy]:
            notes.append(
                f"{cells.listed(same)} is the same for every policy, and was still summed over them all."
            )
        return [*notes, *advice.on_maxima(survey, single), *advice.on_holding(survey, plan.held)]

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
                        "The block has no total in any scenario, so no results were written. Mend those "
                        "policies or the model.",
                    ]
                )
            )
        *parts, whole = (
            Outcomes(self.scenarios, self.outputs.names, rows, tails)
            for rows in self._rows(calculator, self.sums.totals, False)
        )
        counts = [*np.bincount(own.block.groups).tolist()[: len(own.group_names)], self.policies.number]
        words = (
            f"{self.policies.number:,} policies ({self.listing.source}, checksum {self.listing.checksum()})"
        )
        on_own = [rows[0] for rows in self._rows(calculator, own.sums.totals, True)]
        remarks.add(*failures, *self._notes_of(own))
        remarks.checks += self._how(calculator, words)
        request = replace(self.request, inputs=self.listing.inputs)
        return BlockResult(request, words, whole, dict(zip(own.group_names, parts)), counts, on_own), remarks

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

    def totals_by_cell(self, totals: Floats) -> dict[Cell, Floats]:
        """`totals` is (summed cell, run). One that has failed is 0 here, and its run's outputs are not
        used."""
        places = {cell: at for at, cell in enumerate(self.layout.summed)}
        return {
            target: np.nan_to_num(totals[places[source]]) for target, source in self.layout.totals.items()
        }

    def _rows(self, calculator: Calculator, by_group: Floats, on_own_rates: bool) -> list[list[Row]]:
        """Returns the outputs of each group and then of the whole block, each by scenario."""
        plan = self.layout
        every = (
            np.concatenate([by_group, by_group.sum(axis=0, keepdims=True)])
            if self.own.group_names
            else by_group
        )
        totals, places = (
            np.concatenate(list(every), axis=1),
            {cell: at for at, cell in enumerate(plan.summed)},
        )
        columns = {
            cell: totals[places[plan.totals.get(cell, cell)]].tolist()
            for cell in plan.outputs
            if cell not in plan.later_outputs
        }
        if plan.later_outputs:
            rows = calculator.from_totals(self.totals_by_cell(totals), plan.later_outputs, on_own_rates)
            has_failed = np.isnan(totals[[places[cell] for cell in plan.totals.values()]]).any(axis=0)
            columns |= {
                cell: [np.nan if failed else each for each, failed in zip(column, has_failed)]
                for cell, column in zip(plan.later_outputs, zip(*rows))
            }
        rows = [
            [each if each == each else "#N/A" for each in row]
            for row in zip(*map(columns.__getitem__, plan.outputs))
        ]
        return [rows[start : start + every.shape[2]] for start in range(0, len(rows), every.shape[2])]

    def _notes_of(self, own: OwnRates) -> list[str]:
        notes = [
            f"On the model's own rates, {self.layout.summed[fault.summed]} is no number for "
            f"{self.listing.name_of(fault.policy)}."
            for fault in own.sums.faults[:1]
        ]
        single = {cell for place in self.outputs.blocks if place.size == 1 for cell in place.cells()}
        for cell, count in zip(self.layout.summed, own.empty):
            if count and cell in single:
                notes.append(
                    f"{cell} is an empty text for {count:,} policies, which add nothing to its total."
                )
        notes += [
            f"The built-in engine was slower than it can be, because {reason}."
            for reason in self.sums.slower_because
        ]
        return notes

    def _how(self, calculator: Calculator, words: str) -> list[str]:
        plan, sums = self.layout, self.sums
        title = "Ratescape's built-in engine" if isinstance(calculator, ByEngine) else calculator.title
        lines = [f"{title} calculated each of {words} on all {len(self.scenarios):,} scenarios."]
        if plan.totals:
            lines.append(
                f"{_places(plan.totals.values())} were summed over the policies. The formulas after them "
                "were calculated once for each scenario, from the sums."
            )
        if summed := [cell for cell in plan.outputs if cell not in plan.later_outputs]:
            lines.append(f"These outputs are sums over the policies: {_places(summed)}.")
        if plan.held:
            lines.append(
                f"For each policy, {_places(plan.held)} was held at what the model's own rates give."
            )
        if sums.tuned_pairs:
            lines.append(
                f"A compiled loop did {sums.tuned_pairs:,} of the runs. The general engine did any others, "
                f"repeated {sums.compared_pairs:,} of the loop's, and agreed to 9 digits."
            )
        return lines


def _places(wanted: Collection[Cell]) -> str:
    places: list[Ref] = blocks(wanted)
    return cells.listed(list(map(str, places)), 6)

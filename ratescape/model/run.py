"""The one way through a run, for the button, the command and the Python function alike:

job → read the model → tie out → link → evaluate → cross-check → results
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.exhibit import Exhibit
from ratescape.base.grid import Cell
from ratescape.base.settings import Settings
from ratescape.base.types import Progress, silent
from ratescape.measures import exclusion_ratio, gaps
from ratescape.measures.outcomes import Outcomes
from ratescape.measures.series_results import SeriesResults
from ratescape.model import cross_check, feeding, holding, responses, tail
from ratescape.model.block import advice
from ratescape.model.block.report import BlockResult
from ratescape.model.block.sums import Calculator
from ratescape.model.block_check import BlockCheck
from ratescape.model.block_run import BlockRun
from ratescape.model.book.contents import blocks
from ratescape.model.book.values import Declined
from ratescape.model.book.workbook import Entry
from ratescape.model.calc.formulas import seldom_collecting
from ratescape.model.calc.plan import Plan
from ratescape.model.case_run import Base, CaseResults, CaseRun
from ratescape.model.cases import durations
from ratescape.model.chosen_outputs import Outputs
from ratescape.model.evaluators import installed
from ratescape.model.evaluators.base import Evaluator, Witness
from ratescape.model.evaluators.built_in import BuiltIn
from ratescape.model.evaluators.program import Lost, Unwilling
from ratescape.model.hosts.base import Host, Remarks
from ratescape.model.job import Job, LinkRequest
from ratescape.model.link import kept, watching
from ratescape.model.link.asking import Asker, Unanswered
from ratescape.model.link.kept import Link
from ratescape.model.link.questions import OpenQuestion
from ratescape.model.linker import Linker, OpenQuestions
from ratescape.model.running import Runner
from ratescape.model.tying_out import NotTied
from ratescape.scenarios import ScenarioSet
from ratescape.sheets.movement import Movement
from ratescape.sheets.results import NO_SAMPLE, Checks, sameness
from ratescape.tail.search import Search

_Check = Callable[[Witness, str], cross_check.Verdict]
"""Takes the spreadsheet program, and its name."""


@dataclass(frozen=True)
class Result:
    job: Job
    scenarios: ScenarioSet
    settings: Settings
    outputs: Outputs
    found: Outcomes | tail.TailSearch
    engine: str
    program: str
    """What calculated, with its version."""
    checks: Checks
    notes: list[str]
    answers: list[str]
    """What Link asked and showed."""
    links: list[tuple[LinkRequest, Link]]
    links_made: list[LinkRequest]
    """Those of them that the model did not have already."""
    is_newly_generated: bool
    responses: Exhibit | None
    """How the outputs respond to each year's rates, if the model is linked and the built-in engine ran it."""
    block: BlockResult | None = None
    cases: CaseResults | None = None
    movement: Movement | None = None


@seldom_collecting()
def run_job(job: Job, host: Host, asker: Asker, progress: Progress = silent) -> Result:
    """The built-in engine calculates if it can. If not, a spreadsheet program starts again from the tie-out,
    so that it takes over only once the links have passed their checks in it."""
    run = Run(job, host, asker, progress)
    reason = None
    if job.engine not in installed.CURES and not run.is_quicker_by_spreadsheet:
        try:
            return run.with_cases(run.by_built_in_engine(), by_spreadsheet=False)
        except (Declined, NotTied) as error:
            host.fall_back_to_spreadsheet(reason := error)
    return run.with_cases(run.by_spreadsheet(reason), by_spreadsheet=True)


class Run:
    """The steps of one job."""

    def __init__(self, job: Job, host: Host, asker: Asker, progress: Progress) -> None:
        """Reads the job against the model, and refuses what can be known to be wrong before any work."""
        self.job, self.host, self.asker, self.progress = job, host, asker, progress
        self.linker = Linker(job, host.book.outline(), asker)
        self.outputs = Outputs.find(host.book, job.outputs)
        self._loaded = host.load(job, self.outputs)
        self.scenarios, self.settings = self._loaded.scenarios, self._loaded.settings
        self.linker.tell_of(self.scenarios)
        exclusion_ratio.outputs(self.scenarios, self.outputs.names, self.settings)
        self.tails = self.outputs.tails(self.settings)
        job.block.check()
        self.block = BlockRun(job, host, self.outputs, asker, progress) if job.block.has_policies else None
        self._cases = (
            CaseRun(job, host, self._loaded, self.linker.places, progress)
            if job.cases or job.durations
            else None
        )
        self._held: dict[Cell, Entry] = {}
        self.remarks, self.warnings = Remarks(), list[str]()
        self._responses: Exhibit | None = None
        names = self.outputs.names
        if job.tail_runs and job.tail_output not in ("", *names):
            raise RatescapeError(
                f"The job is to find the tail of {job.tail_output}, which is not an output. Name one of "
                f"these on RS Job: {cells.listed(names)}."
            )
        self._tail_output = names.index(job.tail_output) if job.tail_output in names else None

    @property
    def is_quicker_by_spreadsheet(self) -> bool:
        """An Excel that is open already would have to check half of so small a set anyway."""
        return (
            self.job.model is None
            and not (self.block or self._cases)
            and len(self.scenarios) <= 2 * cross_check.SCENARIOS_CHECKED
        )

    def by_built_in_engine(self) -> Result:
        if self.settings["macro"]:
            raise Declined("The built-in engine cannot run the model's macro.")
        self.prepare(by_spreadsheet=False)
        if self.block:
            return self._block_by_engine(self.block)
        engine = self.built_in_engine()
        witness = self.host.witness()
        engine.calculate(self.progress)
        self.remarks.checks += engine.checks()
        self._responses = self._responses_by(engine)  # while the witness is still opening the model
        if engine.batch.declined:
            self._share_with_spreadsheet(engine, witness)
        elif not self._cross_check(witness, partial(self._of_scenarios, engine)):
            self.remarks.checks.append(cross_check.branches(engine.unchecked_branches))
        if self.job.workers > 1 or self.job.scheduler:
            self.remarks.notes.append("One process was enough for the built-in engine.")
        if not self.job.tail_runs:
            rows = [row for _, row in engine.evaluate(range(len(self.scenarios)))]
            return self._result(self.outputs.outcomes(self.scenarios, rows, self.tails), engine)
        self.remarks.notes.append(
            "The built-in engine can run every scenario of this model as quickly. Leave out --tail to have "
            "no estimates."
        )
        return self._result(self._search(self.runner(engine)), engine)

    def by_spreadsheet(self, reason: RatescapeError | None) -> Result:
        self._responses = None
        self.prepare(by_spreadsheet=True)
        if reason:
            self.remarks.add(f"{reason} So {self.host.spreadsheet_title} calculated the scenarios.")
        if self.block:
            calculator = self.block.by_program()
            return self._result_of_block(self._calculated(self.block, calculator), calculator)
        program = self.host.spreadsheet(self.outputs)
        runner = self.runner(program)
        self.remarks.checks.append(f"{program.title} calculated the scenarios.")
        found: Outcomes | tail.TailSearch
        if self.job.tail_runs:
            found = self._search(runner)
            if self.job.workers > 1 or self.job.scheduler:
                self.remarks.notes.append("Find the tail runs one scenario at a time, on this computer.")
        else:
            rows = runner.run_all(self.progress, self.host.warn_of_long_run)
            self.remarks.add(*runner.check_one_model(rows))
            found = self.outputs.outcomes(self.scenarios, rows, self.tails)
        self.remarks.add(*runner.notes)
        return self._result(found, program)

    def with_cases(self, result: Result, by_spreadsheet: bool) -> Result:
        if not (self._cases and isinstance(result.found, Outcomes)):
            return result
        cases, remarks = self._cases.run(
            Base(self.outputs, result.found, self.linker, self.block, self._held, by_spreadsheet)
        )
        tables = {**result.checks.tables, **({durations.NAME: cases.durations} if cases.durations else {})}
        checks = result.checks._replace(lines=[*result.checks.lines, *remarks.checks], tables=tables)
        return replace(result, checks=checks, notes=[*result.notes, *remarks.notes], cases=cases)

    def prepare(self, by_spreadsheet: bool) -> None:
        """Ties the model out, links it, and checks that its outputs rest on the scenarios."""
        needed = self.block.cells if self.block else self.outputs.cells
        self.remarks = self.host.begin(self.outputs, self.linker.places, by_spreadsheet, needed)
        book = self.host.book
        with self.block.linking() if self.block else nullcontext():
            self.remarks.notes += self.linker.link(book, self.progress)
        if self.linker.made:
            self.host.forget()
        self._settle_questions()
        self.remarks.checks += self.linker.reservations
        if self.settings["macro"]:  # which can read any cell
            self.host.load_tables()
        if self.block:
            self.remarks.extend(self.block.check(self.scenarios, bool(self.settings["macro"])))
        else:
            self._check_one_policy()
        self.warnings = self.outputs.doubtful_tails(self.settings)
        if watching.has_flat_link(book):
            contents = self.host.contents()
            self.warnings[:0] = watching.warnings(book, contents, self.outputs.names, not self.linker.places)

    def _check_one_policy(self) -> None:
        if self.job.block.holds:
            self._held = holding.hold(self.host, self.job.block.holds)
            places = cells.listed(list(map(str, blocks(self._held))))
            self.remarks.checks.append(f"{places} was held at what the model's own rates give.")
        if self.settings["macro"]:
            return
        inputs = feeding.inputs_of(self.host.book, self.scenarios)
        survey = self.host.engine().survey(self.outputs.cells, inputs.cells)
        if survey.unread_sheet():
            self.host.load_tables()
        else:
            self._check_outputs_move(survey)
            self.remarks.add(*advice.on_holding(survey, ()))

    def _calculated(self, block: BlockRun, calculator: Calculator) -> BlockResult:
        result, remarks = block.calculate(calculator, self.tails)
        self.remarks.extend(remarks)
        return result

    def _block_by_engine(self, block: BlockRun) -> Result:
        engine = block.by_engine()
        result = self._calculated(block, engine)
        check = BlockCheck(block, engine, result.whole.values())
        self._cross_check(self.host.witness(variations=check.variations()), check.verdict)
        return self._result_of_block(result, engine)

    def _result_of_block(self, block: BlockResult, calculator: Calculator) -> Result:
        result = self._result(block.whole, calculator)
        checks = result.checks._replace(tables=block.exhibits())
        return replace(result, job=replace(result.job, block=block.request), checks=checks, block=block)

    def _settle_questions(self) -> None:
        """Stops with every open question, if there is any."""
        questions, answers = self.linker.open_questions, list[str]()
        if self.job.tail_runs and self._tail_output is None:
            try:
                self._tail_output = tail.which_output(self.asker, self.outputs.names)
            except Unanswered as question:
                questions.append(OpenQuestion("", str(question), "1"))
        if questions:
            if self.job.tail_runs and self.outputs.names[1:]:
                answers.append(str(1 + (self._tail_output or 0)))
            raise OpenQuestions(questions, self.linker.as_far_as_known(), answers)
        self.asker.check_all_used()

    def _check_outputs_move(self, survey: Plan) -> None:
        contents = survey.contents
        if survey.declined or contents.is_too_large or contents.sheets_with_hidden_formulas:
            return  # the engine cannot see all that the outputs rest on
        groups = {
            request.cells: places for request, places in zip(self.outputs.requests, self.outputs.places)
        }
        if self.job.inherits_outputs or not self.job.outputs:  # it is enough that one of them moves
            groups = {"RS_Outputs": self.outputs.blocks}
        for text, places in groups.items():
            if not any(survey.varies(cell) for place in places for cell in place.cells()):
                cure = "Name a result that depends on the rate, or link the rate that it uses"
                if "rs_lookup_years" not in self.host.book.names:
                    how = "with --link" if self.job.model else "by selecting them and clicking Link"
                    cure = f"Name the cells that hold the model's rate {how}"
                if contents.has_macros:
                    cure += ". If a macro calculates it, name the macro in the setting macro"
                raise RatescapeError(f"The output {text} does not depend on the scenarios. {cure}.")

    def built_in_engine(self) -> BuiltIn:
        return BuiltIn(
            self.host.engine(), feeding.inputs_of(self.host.book, self.scenarios), self.outputs.cells
        )

    def runner(self, evaluator: Evaluator) -> Runner:
        return Runner(evaluator, self.scenarios, self.outputs.names, self.settings, self.host.doubt)

    def _responses_by(self, engine: BuiltIn) -> Exhibit | None:
        if not kept.links(self.host.book):
            return None
        try:
            rows = engine.on_other_inputs(
                feeding.inputs_of(self.host.book, responses.raised_year_by_year(self.scenarios))
            )
        except Declined:
            return None
        return responses.exhibit(self.scenarios, self.outputs.names, rows)

    def _of_scenarios(self, engine: BuiltIn, witness: Witness, title: str) -> cross_check.Verdict:
        return cross_check.cross_check(engine, witness, title, self.scenarios)

    def _verdict(self, witness: Witness, check: _Check) -> cross_check.Verdict:
        self.progress("checking", 0, 1)
        try:
            return check(witness, self.host.spreadsheet_title)
        except (cross_check.ExcelDisagrees, cross_check.Unexplained):
            self.host.tie_out_spreadsheet()  # or its word counts for nothing
            raise

    def _cross_check(self, witness: Witness | str, check: _Check) -> bool:
        """Returns whether the check was made. One that cannot be is a note, and never costs the answer."""
        if isinstance(witness, str):
            self.remarks.add(witness)
            return False
        try:
            verdict = self._verdict(witness, check)
        except (NotTied, Lost, Unwilling) as reason:
            self.remarks.add(
                f"{self.host.spreadsheet_title} could not check the built-in engine. {reason.summary}"
            )
            return False
        self.remarks.checks.append(verdict.words)
        if verdict.known_difference:
            self.remarks.add(verdict.known_difference)
        return True

    def _share_with_spreadsheet(self, engine: BuiltIn, witness: Witness | str) -> None:
        """Has the spreadsheet program calculate the few scenarios that the engine declined. It must first
        agree with the engine on others, which puts the links to the test in it."""
        runs = sorted(engine.batch.declined)
        reason, numbers = engine.batch.declined[runs[0]], self.scenarios.numbers[runs]
        declined = Declined(f"In scenario {numbers[0]}, {reason}")
        if isinstance(witness, str):
            self.host.fall_back_to_spreadsheet(declined)
            witness = self.host.witness(is_needed=True)
        if isinstance(witness, str) or self.job.engine == "builtin":
            raise declined
        try:
            verdict = self._verdict(witness, partial(self._of_scenarios, engine))
        except (Lost, Unwilling):
            raise declined from None
        title = self.host.spreadsheet_title
        if verdict.known_difference:
            raise RatescapeError(
                f"{declined} {title} cannot take that scenario, since it calculates this model otherwise "
                "than Excel does. Use the Run model button in Excel, or --engine excel."
            )
        self.host.tie_out_spreadsheet()
        runner = self.runner(self.host.spreadsheet(self.outputs))
        engine.from_elsewhere = dict(runner.rows(runs, self.progress))
        self.remarks.checks.append(verdict.words)
        which = f"{len(runs):,} scenarios ({cells.listed(numbers)})" if runs[1:] else "that scenario"
        self.remarks.add(f"{declined} So {title} calculated {which}.", *runner.notes)

    def _search(self, runner: Runner) -> tail.TailSearch:
        output = self._tail_output or 0
        search = tail.TailSearch(runner, Search(self.scenarios, self.tails[output]), output, self.progress)
        search.spend(self.job.tail_runs)
        return search

    def _result(self, found: Outcomes | tail.TailSearch, evaluator: Evaluator | Calculator) -> Result:
        findings = _findings(found, self.settings) if isinstance(found, Outcomes) else found.verdict()
        links, job = self.linker.links_in(self.host.book), self.job
        if job.tail_runs:
            job = replace(job, tail_output=self.outputs.names[self._tail_output or 0])
        return Result(
            job,
            self.scenarios,
            self.settings,
            self.outputs,
            found,
            evaluator.engine,
            evaluator.title,
            Checks(list(dict.fromkeys(self.remarks.checks)), self.warnings),
            [*self._loaded.notes, *findings, *self.warnings, *self.remarks.notes],
            self.linker.record,
            links,
            [request for request, link in links if link.number in self.linker.made],
            self._loaded.is_newly_generated,
            self._responses,
        )


def _findings(outcomes: Outcomes, settings: Settings) -> list[str]:
    findings = [*outcomes.failures(), *gaps.verdicts(outcomes.headline)]
    findings += [SeriesResults(outcomes, series).verdict() for series in outcomes.series]
    if (
        outcomes.scenarios.fixed.all()
        and len(outcomes.scenarios) > 1
        and not outcomes.scenarios.is_prescribed
    ):
        findings.append(NO_SAMPLE)
    findings += sameness(outcomes)
    if named := exclusion_ratio.outputs(outcomes.scenarios, outcomes.names, settings):
        _, percent, verdict = exclusion_ratio.exhibit(outcomes, *named).rows[-1]
        findings.append(
            f"The exclusion ratio is {percent:.2f}%: {verdict}." if percent == percent else f"{verdict}."
        )
    return findings

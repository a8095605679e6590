"""Explains the change since an earlier run in steps: this model on last time's policies and scenarios, then
these policies, then these scenarios."""

from dataclasses import replace
from pathlib import Path

from ratescape.base.errors import RatescapeError
from ratescape.base.types import Progress
from ratescape.files.workbook import FileBook
from ratescape.measures.outcomes import Outcomes, Sample
from ratescape.model.block.request import BlockRequest
from ratescape.model.evaluators.journal import Journal
from ratescape.model.hosts.file_host import FileHost
from ratescape.model.job import Job, Recipe
from ratescape.model.link.answering import Answering
from ratescape.model.recipes import OF_RESULTS, only
from ratescape.model.repeat import earlier_jobs
from ratescape.model.repeat.job_reader import Written
from ratescape.model.repeat.job_record import Record
from ratescape.model.run import Result, run_job
from ratescape.sheets import results
from ratescape.sheets.movement import Movement


def _model_of(run: Record) -> tuple[object, ...]:
    """Returns all that the step for the model could be due to."""
    links, outputs = [(each.cells, each.words) for each in run.links], [each.cells for each in run.outputs]
    return run.sha256, run.version, links, outputs, run.sums, run.settings.get("macro")


class Since:
    def __init__(self, path: Path, earlier: Written, given: Job, progress: Progress) -> None:
        """Refuses, before anything is run, what has no results to start from."""
        self.path, self.earlier, self.given, self.progress = path, earlier, given, progress
        if given.tail_runs or earlier.as_run.tail_runs or earlier.as_edited.tail_runs:
            raise RatescapeError(
                "--since needs every scenario or the subset, both times, and not a search for the tail. "
                "Use --like."
            )
        sample = results.sample_in(FileBook(path), results.VALUES, results.RAN_ON)
        if sample is None:
            raise RatescapeError(
                f"--since {path}: it holds no results with probabilities, so there is no mean to start "
                "from. Name the results workbook of a run on stochastic scenarios, or use --like."
            )
        self.last, self.notes = sample, list[str]()

    def movement(self, result: Result, this: Record) -> Movement:
        """A step that cannot be run is joined to the next."""
        assert isinstance(result.found, Outcomes)
        last = self.earlier.record
        if (last.scenarios, last.extent) == (this.scenarios, this.extent):
            after_policies: Sample | None = result.found.sample
        else:
            after_policies = self._on_last_times_scenarios(result, has_last_policies=False)
        if last.sha256 and _model_of(last) == _model_of(this):
            after_model: Sample | None = self.last
        elif last.policies == this.policies or after_policies is None:
            after_model = after_policies
        else:
            after_model = self._on_last_times_scenarios(result, has_last_policies=True)
        if after_policies is None and last.policies == this.policies:
            after_policies = after_model
        if result.job.block.each or not result.block:
            self.notes.append(
                "The policies are typed in the model, so a change to their data counts as the model's."
            )
        return Movement(
            [self.last, after_model, after_policies, result.found.sample], result.found, self.notes
        )

    def _on_last_times_scenarios(self, result: Result, has_last_policies: bool) -> Sample | None:
        last, what = self.earlier.record, "policies" if has_last_policies else "scenarios"
        try:
            step = self._run(result, has_last_policies)
        except RatescapeError as error:
            self.notes.append(
                "Some steps are shown as one, because the model could not be run on last time's "
                f"{what}: {error}"
            )
            return None
        assert isinstance(step.found, Outcomes)
        if has_last_policies:
            is_same = last.policies == (step.block.checksum if step.block else "")
        else:
            is_same = step.scenarios.full_checksum() == last.scenarios
        if not is_same:
            self.notes.append(
                f"Some steps are shown as one, because last time's {what} have been changed since."
            )
        return step.found.sample if is_same else None

    def _run(self, result: Result, has_last_policies: bool) -> Result:
        this = result.job
        assert this.model
        with FileHost(this.model, Journal(None), self.progress, this.engine) as host:
            host.read_sheets_for(this)
            as_run = self.earlier._replace(as_edited=self.earlier.as_run)
            # What this run was given need not be found where it was last time.
            known = replace(
                self.given,
                recipe=Recipe(),
                is_subset=None,
                links=this.links,
                outputs=this.outputs,
                block=this.block,
                cases=this.cases,
            )
            last, _, _ = earlier_jobs.job_to_run(known, as_run, self.path, host)
            job = replace(
                this,
                links=[replace(link, is_repeat=True) for link in result.links_made],
                recipe=replace(last.recipe, settings=only(this.recipe.all_settings, OF_RESULTS)),
                is_subset=last.is_subset,
                block=self._with_last_policies(this.block) if has_last_policies else this.block,
                cases=(),
                durations=False,
                cross_check=False,
            )
            host.read_sheets_for(job)
            return run_job(job, host, Answering((), True), self.progress)

    def _with_last_policies(self, this: BlockRequest) -> BlockRequest:
        """The cells that they go in are this model's, since last time's may have moved."""
        last = self.earlier.as_run.block
        if not last.has_policies:
            return BlockRequest(holds=this.holds)
        if last.each and this.each:
            return replace(this, each=this.each._replace(value=last.each.value))
        if last.file is not None and this.file is not None:
            return replace(this, file=last.file, sheet=last.sheet)
        raise RatescapeError("they were given in another way.")

"""A model that is a file. The file is only read: a working copy of it is linked and calculated."""

import copy
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ratescape.base.cells import listed
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell, Ref
from ratescape.base.our_sheets import is_our_sheet
from ratescape.base.types import Progress, silent
from ratescape.model import feeding, review_copy
from ratescape.model.book.contents import Contents
from ratescape.model.book.edits import Edited
from ratescape.model.book.model_file import large_sheets, model_in, package_at
from ratescape.model.book.workbook import Entry, MacroFailed, Workbook, entries_in
from ratescape.model.calc.engine import Engine
from ratescape.model.chosen_outputs import Outputs
from ratescape.model.evaluators import cluster, installed, one_try
from ratescape.model.evaluators.base import Evaluator, Inputs, Variations, Varied, Witness
from ratescape.model.evaluators.built_in import BuiltIn, volatile_note
from ratescape.model.evaluators.in_program import InProgram
from ratescape.model.evaluators.journal import Journal, Resuming
from ratescape.model.evaluators.one_try import OneTry
from ratescape.model.evaluators.program import OPENING_SECONDS, Document, Program
from ratescape.model.hosts import converting
from ratescape.model.hosts.base import Loaded, Remarks
from ratescape.model.hosts.needed_sheets import needed
from ratescape.model.job import Job
from ratescape.model.link import unlinking
from ratescape.model.running import MacroStopped
from ratescape.model.tying_out import NotTied, TieOut
from ratescape.model.working_copy import WorkingCopy
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import record, tables
from ratescape.sheets.model import Sheet


class FileHost(ExitStack):
    """On leaving it, every program that it started is ended."""

    def __init__(self, path: Path, journal: Journal, progress: Progress = silent, engine: str = "") -> None:
        """`engine` chooses the program that converts the file, if it needs that."""
        super().__init__()
        self.path, self.journal, self._progress = path, journal, progress
        package = package_at(path)
        self._skipped: set[str] = set()
        """The user's large sheets that have not been read."""
        if converting.other_format(package):
            progress("reading the model", 0, 1)
            self.model = converting.converted(package, engine)
        else:
            self._skipped = {sheet for sheet in large_sheets(package) if not is_our_sheet(sheet)}
            self.model = model_in(package, [*tables.RANGE_NAMES, *self._skipped])
        if self.model.contents.rounds:
            raise RatescapeError(
                f"{path.name} has Set precision as displayed turned on, which would round every rate. "
                "Turn it off in a copy, under File > Options > Advanced."
            )
        self._copy = WorkingCopy(self.model)
        self.book: Workbook = self._copy
        self.spreadsheet_title = ""
        self._installed: installed.Installed | None = None
        """The spreadsheet program that is in use."""
        self._spare_program: Program | None = None
        self._held_formulas: dict[Cell, Entry] = {}
        self.scenario_to_open: int | None = None
        """The number of the one scenario that the kept copy is to have."""

    @property
    def doubt(self) -> float:
        return 10 * self._copy.doubt

    def contents(self) -> Contents:
        return self._copy.contents()

    def read_sheets_for(self, job: Job | None) -> None:
        """Reads the large sheets that the job needs, or with None all of them."""
        while self._skipped and (
            more := needed(job, self.model.contents, self._skipped) if job else self._skipped
        ):
            self._progress("reading the model", 0, 1)
            self._skipped = self._skipped - more
            self.model = model_in(self.model.package, [*tables.RANGE_NAMES, *self._skipped])
            self.book = self._copy = WorkingCopy(self.model)

    def load(self, job: Job, outputs: Outputs) -> Loaded:
        self._job = job
        self.sets = feeding.sets_for(self._copy, self.path, job.recipe, bool(job.is_subset), self._progress)
        settings = self.sets.settings
        self._macro = settings["macro"] or ""
        if self._macro and self.model.original:
            raise settings.error(
                "macro",
                f"a converted copy has no macros. Save {self.path.name} as an xlsm file, and name that.",
            )
        if self._macro and not job.macros:
            raise settings.error(
                "macro",
                f"the model is run by its macro {self._macro}. If you trust its macros, add --macros.",
            )
        if self.scenario_to_open is not None:
            review_copy.position_of(self.scenario_to_open, self.sets)
        self._start_programs()
        return Loaded(self.sets.chosen, settings, self.sets.notes, self.sets.is_newly_generated)

    def _start_programs(self) -> None:
        """The spreadsheet program takes seconds to start, which it spends while the model is linked."""
        job = self._job
        self._at_hand = installed.chosen(job.engine)
        self.client: Any = None
        if self._job.scheduler:
            self.client = self.enter_context(cluster.connect(self._job.scheduler))
        if job.engine in installed.CURES or job.cross_check:
            self._use(self._at_hand)
        elif job.cross_check is None:
            self._use(installed.without_dialogs())

    def _use(self, program: installed.Installed | None) -> None:
        if program and program != self._installed:
            self._installed, self.spreadsheet_title, self._spare_program = program, program.title, None
            self._program()

    def _program(self) -> Program:
        """Returns a program that no evaluator has taken."""
        assert self._installed
        if self._spare_program is None:
            self._spare_program = self.enter_context(closing(Program(self._installed)))
        return self._spare_program

    def begin(
        self, outputs: Outputs, links: Sequence[Ref], by_spreadsheet: bool, cells: Sequence[Cell]
    ) -> Remarks:
        self._progress("tying out", 0, 1)
        self._tie = TieOut(self.model, cells, self._macro, self._job.macros)
        if self._tie.needs_unread_sheets:
            self._tie = TieOut(model_in(self.model.package), cells, self._macro, self._job.macros)
        self._tie.check_conversion()
        volatile = self._tie.hold_volatile_cells(links)
        program = self._program() if by_spreadsheet else None
        self.book = self._copy = WorkingCopy(self.model, self._job.macros, program)
        if program:
            self.tie_out_spreadsheet()
        else:
            self._copy.engine.take_checks_of(self._tie.by_engine())
        outputs.mark_in(self._copy)
        self._held_formulas = self._copy.hold_at_stored_values(volatile)
        remarks = Remarks()
        tied = self._tie.words(f"{self.spreadsheet_title} {program.version}" if program else BuiltIn.title)
        remarks.checks.append(tied)
        if self.model.original:
            remarks.checks.append(
                f"A copy of {self.path.name} was converted to an xlsx file, and that was run."
            )
        if not self._tie.has_values:
            remarks.notes.append(tied)
        remarks.notes += feeding.feed(self._copy, self.sets)
        remarks.add(*volatile_note(volatile))
        return remarks

    def tie_out_spreadsheet(self) -> None:
        try:
            self._tie.by_program(self._program())
        except MacroFailed as failure:
            raise MacroStopped(self.sets.settings, failure, 1) from None

    def fall_back_to_spreadsheet(self, reason: RatescapeError) -> None:
        if self._at_hand and self._job.engine != "builtin":
            self._use(self._at_hand)
            return
        if isinstance(reason, NotTied):
            raise reason from None
        cure = "Install LibreOffice, or use the Run model button in Excel."
        raise RatescapeError(f"{reason} {'Use --engine auto.' if self._at_hand else cure}") from None

    def engine(self) -> Engine:
        return self._copy.engine

    def enter_for_the_run(self, entries: Mapping[Cell, Entry]) -> None:
        self._held_formulas = entries_in(self._copy, entries) | self._held_formulas
        self._copy.enter(entries)

    @contextmanager
    def trying(self, entries: Mapping[Cell, Entry]) -> Iterator[None]:
        with self._copy.undoing(entries_in(self._copy, entries)):
            self._copy.enter(entries)
            yield

    def for_case(self, scenarios: ScenarioSet | None, is_afresh: bool, by_spreadsheet: bool) -> "FileHost":
        """Returns a shallow copy of this host. Whatever the copy opens is closed when this host is."""
        other, self._spare_program = copy.copy(self), None
        if scenarios:
            other.sets = replace(self.sets, full=scenarios, subset=None, is_subset=False, is_the_models=False)
        return other

    def forget(self) -> None:
        """The engine works on the copy itself."""

    def load_tables(self) -> None:
        self._copy.write(self.sets.tables())
        self._copy.mark_unread(())

    def _hand_over(self) -> tuple[Program, Document, Inputs]:
        """Returns a program for one owner, with the linked copy and the scenarios as its inputs."""
        program, self._spare_program = self._program(), None
        self._copy.calculate_with(None)
        return program, self._copy.document(), feeding.inputs_of(self._copy, self.sets.chosen)

    def witness(self, is_needed: bool = False, variations: Variations | None = None) -> Witness | str:
        if self._installed and (lacked := self._tie.functions_lacked_by(self._installed.engine)):
            return (
                f"{self.spreadsheet_title} did not check the built-in engine, because it cannot calculate "
                f"{listed(lacked)} here. The Run model button in Excel makes that check."
            )
        if self._installed:
            is_patient = is_needed or self._job.cross_check
            program, document, inputs = self._hand_over()
            runs = Varied(inputs, variations) if variations else inputs
            return OneTry(program, document, runs, OPENING_SECONDS if is_patient else one_try.SHORT_SECONDS)
        unchecked = "No spreadsheet program checked the built-in engine on some of the scenarios"
        if self._job.cross_check is False:
            return f"{unchecked}, because of --no-cross-check."
        if self._at_hand:
            return f"{unchecked}. Add --cross-check to start Excel for that. It may ask for access to a file."
        return f"{unchecked}, because none was found. Install LibreOffice to have that check."

    def spreadsheet(self, outputs: Outputs) -> Evaluator:
        program, document, inputs = self._hand_over()
        workers = self._job.workers or 1
        evaluator = InProgram(program, document, inputs, outputs.cells, self._macro, workers, self.client)
        self.callback(evaluator.close)
        decisive = (self.digest(), inputs.digest(), evaluator.title, self._macro, outputs.cells)
        self.journal.begin(hashlib.sha256(repr(decisive).encode()).hexdigest()[:32])
        return Resuming(evaluator, self.journal)

    def digest(self) -> str:
        return self._copy.digest(leaving_out=[record.NAME])  # which has the time of day in it

    def _unlinked_copy(self) -> WorkingCopy:
        """It has the scenario that the model was saved on, in case it reads RS Feed without a link."""
        unlinked = WorkingCopy(self._tie.model, self._job.macros)
        unlinked.hold_at_stored_values(self._tie.copy.changed)
        unlinked.enter(unlinking.originals(unlinked))
        return unlinked

    def unlinked(self) -> Edited:
        return self._unlinked_copy().engine.edited

    @contextmanager
    def spreadsheet_on(self, cells: Sequence[Cell], variations: Variations) -> Iterator[Evaluator]:
        program, document, inputs = self._hand_over()
        if variations.is_on_own_rates:
            document = self._unlinked_copy().document()
        workers = min(self._job.workers or 1, variations.count)
        runs = Varied(inputs, variations)
        with closing(
            InProgram(program, document, runs, cells, self._macro, workers, self.client)
        ) as evaluator:
            yield evaluator

    def warn_of_long_run(self, seconds: float) -> None:
        """The progress bar shows the time left, and the user can go on working."""

    def linked_copy(self, job: Sheet) -> bytes:
        """Returns the working copy as a file, with all its scenarios and that RS Job."""
        self._copy.write([job])
        whole = self.sets.tables()
        names = {
            name: Ref(each.name, area).formula for each in whole for name, area in each.all_names().items()
        }
        self._copy.enter(self._held_formulas, names)
        return self._copy.document(whole).content

    def copy_for_review(self, is_by_engine: bool) -> review_copy.ReviewCopy:
        """Returns the working copy on `scenario_to_open` alone. Cells that the run held stay held."""
        assert self.scenario_to_open is not None
        program = self._program if self._installed else None
        return review_copy.review_copy(self._copy, self.sets, self.scenario_to_open, is_by_engine, program)

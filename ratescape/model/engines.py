"""Chooses what calculates a model's file: the built-in engine if it can, or else a spreadsheet program."""

import hashlib
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Any

from ratescape import __version__
from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Cell
from ratescape.base.settings import Settings
from ratescape.base.types import Progress
from ratescape.model import running
from ratescape.model.at_once import AtOnce, Disagrees, Feed, Witness
from ratescape.model.book.contents import bounds
from ratescape.model.book.values import Declined
from ratescape.model.book.workbook import MacroFailed
from ratescape.model.evaluators import cluster, installed
from ratescape.model.evaluators.program import Lost, Program
from ratescape.model.evaluators.workers import Row, Task, Worker, on_this_computer
from ratescape.model.journal import Journal
from ratescape.model.running import Runner, as_row
from ratescape.model.tying_out import NotTied, TieOut
from ratescape.model.working_copy import Copy
from ratescape.scenarios import ScenarioSet

_MOST_LOST = 3  # scenarios in a row


class Engines(ExitStack):
    """On leaving it, every program that it started is ended."""

    def __init__(
        self, asked: str, workers: int, scheduler: str, settings: Settings, progress: Progress
    ) -> None:
        super().__init__()
        self.asked, self.workers, self.settings, self.progress = asked, workers, settings, progress
        self.installed = installed.find(asked) if asked in installed.CURES else installed.at_hand()
        if asked in installed.CURES and not self.installed:
            raise RatescapeError(installed.CURES[asked])
        self.client = self.enter_context(cluster.connect(scheduler)) if scheduler else None
        self.program = self.installed and self.enter_context(closing(Program(self.installed)))
        self.is_builtin = True
        self.notes: list[str] = []
        self.checks: list[str] = []
        self._pool: list[Worker] = []

    @property
    def name(self) -> str:
        return self.installed.engine if self.installed and not self.is_builtin else "builtin"

    @property
    def title(self) -> str:
        if self.program and not self.is_builtin:
            return f"{self.program.installed.title} {self.program.version}"
        return f"the built-in engine of Ratescape {__version__}"

    def tie_out(self, tie: TieOut, copy: Copy) -> None:
        """From here on, `copy` turns to the program whenever the engine declines."""
        self.tie, self.copy, copy.instead = tie, copy, self.turn
        copy.engine.checked, copy.engine.taken = tie.copy.engine.checked, tie.copy.engine.taken
        self.progress("tying out", 0, 1)
        if self.asked in installed.CURES:
            self.turn(None)
        elif self.settings["macro"]:
            self.turn(Declined("The built-in engine cannot run the model's macro."))
        else:
            try:
                tie.by_engine()
            except (Declined, NotTied) as reason:
                self.turn(reason)

    def turn(self, reason: RatescapeError | None) -> None:
        """To the program, for good."""
        if reason and (self.asked == "builtin" or not self.program):
            cure = (
                "Use --engine auto."
                if self.program
                else "Install LibreOffice, or use the Run model button in Excel."
            )
            raise reason if isinstance(reason, NotTied) else RatescapeError(f"{reason} {cure}") from None
        assert self.program
        if self._pool:  # the first worker has had it, and may have had to close it
            self.program = self.enter_context(closing(Program(self.program.installed)))
        try:
            self.tie.by_program(self.program)
        except MacroFailed as error:
            raise running.MacroStopped(self.settings, error, 1) from None
        self.is_builtin, self.copy.program = False, self.program
        if reason:
            self.notes.append(f"{reason} So {self.program.installed.title} calculated the scenarios.")

    def _begin(self, scenarios: ScenarioSet, outputs: Sequence[Cell]) -> None:
        """The program that is running becomes the first worker."""
        assert self.installed
        for worker in self._pool:
            worker.close()
        self.feed, self.outputs = Feed(self.copy, scenarios), outputs
        self.task = Task(
            self.installed.engine, self.copy.document(), bounds(outputs), self.settings["macro"] or ""
        )
        started = [self.program, *[None] * (self.workers - 1)]
        self._pool = [
            self.enter_context(closing(Worker(self.task, self.installed, each))) for each in started
        ]

    def _as_outputs(self, row: Row) -> list[Any]:
        found = dict(zip((cell for place in self.task.reads for cell in place.cells()), row or ()))
        return as_row([found.get(cell, "#N/A") for cell in self.outputs])

    def _one(self, position: int) -> list[Any]:
        return self._as_outputs(self._pool[0].run(self.feed.numbers(position)))

    def at_once(
        self, scenarios: ScenarioSet, outputs: Sequence[Cell], names: Sequence[str]
    ) -> list[list[Any]] | None:
        """None if it is the program that must calculate."""
        if not self.is_builtin:
            return None
        try:
            whole = AtOnce(self.copy.engine, scenarios, Feed(self.copy, scenarios), outputs)
            if self.installed:  # the witness opens the model meanwhile
                self._begin(scenarios, outputs)
            opening = threading.Thread(target=self._pool[0].prepare if self._pool else None, daemon=True)
            opening.start()
            try:
                rows = whole.rows(self.progress)
            except Declined:
                opening.join()
                raise
            self.progress("checking", 0, 1)
            opening.join()
            self.checks = [*whole.checks(), self._witnessed(whole, names)]
            return rows
        except Declined as reason:
            self.turn(reason)
            return None

    def _witnessed(self, whole: AtOnce, names: Sequence[str]) -> str:
        if not self.installed:
            return f"No spreadsheet program was found to check it on some scenarios. {whole.unwitnessed()}"
        try:
            try:
                return whole.witnessed(
                    Witness(self.installed.title, lambda places: list(map(self._one, places))), names
                )
            except Disagrees:
                with closing(Program(self.installed)) as program:
                    self.tie.by_program(program)
                raise
        except (NotTied, Lost) as reason:
            self.notes.append(f"{self.installed.title} could not check the built-in engine. {reason.summary}")
            return f"{self.notes[-1]} {whole.unwitnessed()}"

    def runner(
        self, scenarios: ScenarioSet, outputs: Sequence[Cell], names: list[str], journal: Journal
    ) -> Runner:
        """By the program. What the journal holds of the same run is not run again."""
        self._begin(scenarios, outputs)
        edited, digest = self.copy.edited, hashlib.sha256()
        changes = [
            (cell, edited.now.text(cell) or edited.now.values.get(cell)) for cell in sorted(edited.cells)
        ]
        about = (
            self.copy.model.sha256,
            scenarios.checksum(),
            self.title,
            self.task.macro,
            self.copy.macros,
            outputs,
        )
        digest.update(repr((about, [each for each in changes if each[0][0] != "RS Run"])).encode())
        digest.update(scenarios.rates.tobytes())
        journal.begin(digest.hexdigest())
        if journal.rows:
            self.notes.append(
                f"{len(journal.rows):,} scenarios were taken from an earlier run that was interrupted."
            )

        def calculate(position: int) -> list[Any]:
            try:
                return self._one(position)
            except MacroFailed as error:
                raise running.MacroStopped(self.settings, error, scenarios.numbers[position]) from None

        return Runner(scenarios, names, calculate, 10 * self.copy.doubt)

    def by_program(self, runner: Runner, journal: Journal) -> list[list[Any]]:
        count, lost, in_a_row = len(runner.scenarios), dict[int, list[Any]](), 0
        left = [position for position in range(count) if position not in journal.rows]
        assert self.program
        done: Iterator[tuple[int, Row]] = (
            cluster.on_cluster(self.client, self.task, left, self.feed.numbers, self.program.version)
            if self.client
            else on_this_computer(self._pool, left, self.feed.numbers)
        )
        title = self.program.installed.title
        try:
            for finished, (position, row) in enumerate(self.enter_context(closing(done))):  # type: ignore[type-var]
                self.progress("running the model", finished + 1, len(left))
                in_a_row = 0 if row else in_a_row + 1
                (journal.add if row else lost.__setitem__)(position, self._as_outputs(row))
                if in_a_row == _MOST_LOST:
                    raise RatescapeError(
                        f"{title} died or hung on each of scenarios "
                        f"{cells.listed(runner.scenarios.numbers[list(lost)])}, and again when it was "
                        "restarted. Check the computer's free memory, and run the same command again."
                    )
        except MacroFailed as error:
            failed = min(set(left) - journal.rows.keys())
            raise running.MacroStopped(self.settings, error, runner.scenarios.numbers[failed]) from None
        if lost:
            self.notes.append(
                f"{title} died or hung on scenario {cells.listed(runner.scenarios.numbers[sorted(lost)])}, "
                "and again when it was restarted. The outputs there are #N/A."
            )
        first = min(journal.rows, default=None)
        self.notes += running.random_note(
            [] if first is None else runner.unsteady(first, journal.rows[first])
        )
        return [journal.rows.get(position) or lost[position] for position in range(count)]

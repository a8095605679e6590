"""A refusal carries the options that might cure it. One is offered only once it has been seen to work."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ratescape.base import shell
from ratescape.base.dates import EitherOrder
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Settings
from ratescape.base.types import Progress, silent
from ratescape.scenarios import ScenarioSet

Read = TypeVar("Read")

_MOST_OFFERED, _DEEPEST, _MOST_TRIALS, _SECONDS = 6, 4, 300, 30
HOW_WRITTEN = "Write a maturity as a number and then M for months or Y for years."
_OF_THE_LAYOUT = ("columns", "file_maturities", "range")
_SAME_RATE = 0.00005
_MOST_ROWS = 50_000  # that a trial reads


class NotThisTable(RatescapeError):
    """The sheet does not hold the kind of table wanted; another sheet may."""


class Cure(NamedTuple):
    options: Mapping[str, str]
    words: str = ""
    """What taking it means."""
    asked: str = ""
    """The option whose value the user must give. What `options` has for it serves the trial, and is never
    shown."""
    placeholder: str = ""
    """What stands for that value in a message."""

    @property
    def flags(self) -> str:
        shown = {**self.options, self.asked: self.placeholder} if self.asked else self.options
        return " ".join(f"--{name.replace('_', '-')} {shell.quoted(value)}" for name, value in shown.items())

    @property
    def label(self) -> str:
        """For a list of choices."""
        said = ", ".join(
            value.rpartition("=")[2] if value.count("=") == 1 or ",rate=" not in value else value
            for value in self.options.values()
        )
        return said + f" ({self.words})" * bool(self.words)

    def also(self, **options: str) -> "Cure":
        return self._replace(options={**options, **self.options})


class Refusal(RatescapeError):
    """`otherwise` is a cure that needs the user's own hands."""

    needs_trial = True

    def __init__(
        self, problem: str, cures: Iterable[Cure] = (), otherwise: str = "", question: str = ""
    ) -> None:
        self.problem, self.cures, self.otherwise, self.question = problem, list(cures), otherwise, question
        super().__init__(" ".join(filter(None, [problem, _offer(self.cures), otherwise])))

    def changed(self, cures: Iterable[Cure], also: str = "") -> "Refusal":
        made = type(self).__new__(type(self))
        vars(made).update(vars(self))
        Refusal.__init__(made, self.problem, cures, f"{self.otherwise} {also}".strip(), self.question)
        return made


class Unclear(Refusal, NotThisTable):
    """A table that may not be the one wanted."""


class NothingRead(Unclear):
    """`refusals` are each sheet's own, likeliest first, and `seen` says what the file holds."""

    refusals: Sequence[Refusal] = ()
    seen: str = ""
    others: str = ""
    """What to add where one sheet can be cured and there are others."""


def one_of(setting: str, *values: str) -> list[Cure]:
    return [Cure({setting: value}) for value in values]


def _offer(cures: Sequence[Cure]) -> str:
    if not cures:
        return ""
    names, first = {name for cure in cures for name in cure.options}, cures[0]
    if first.asked:
        return f"{first.words[0].upper()}{first.words[1:]}, with {first.flags}. {HOW_WRITTEN}"
    flags = ", or ".join(cure.flags + f" ({cure.words})" * bool(cure.words) for cure in cures)
    if len(names) == 1 and not any(cure.words for cure in cures):
        (name,) = names
        return f"Set {name} to {' or '.join(cure.options[name] for cure in cures)} ({flags})."
    return f"Read it with {flags}."


class _FarEnough(Exception):
    """A trial has got past the headings and the first rows of a large file."""


def _until_far_enough(task: str, done: int, total: int) -> None:
    if done > _MOST_ROWS:
        raise _FarEnough


def _has_true_axes(scenarios: ScenarioSet) -> bool:
    """Whether the columns that were tried tell some scenarios apart, at times that are whole months."""
    months = scenarios.times * 12
    return len(scenarios) > 1 and bool(np.allclose(months, months.round(), rtol=0, atol=0.05))


def _share_their_start(scenarios: ScenarioSet) -> bool:
    """Scenarios that differ at year 0 are the sign of a table that was read wrongly, unless they are
    shocks."""
    starts = scenarios.rates[~scenarios.fixed, 0]
    return bool(scenarios.times[0] or not starts.size or np.ptp(starts, axis=0).max() < _SAME_RATE)


class _Trials:
    def __init__(self, read: Callable[[Settings, Progress], Any], settings: Settings) -> None:
        self.given = settings
        self.read, self.left, self.deadline = read, _MOST_TRIALS, time.monotonic() + _SECONDS
        self.obstacle = ""
        """What stopped the first cure that failed."""
        self.doubt = ""
        """Of the first cure that gave a reading which is not plausible."""

    def works(self, cure: Cure, settings: Settings, depth: int = 1) -> bool:
        """Whether the reading then succeeds, or reaches other questions that lead to that. A cure must add to
        what was given, or change it, so that following cures never goes round in a circle."""
        self.left -= 1
        if self.left < 0 or time.monotonic() > self.deadline:
            return False
        try:
            chosen = settings.for_show().with_values("Your choice", **cure.options)
            if all(chosen.peek(name) == settings.peek(name) for name in cure.options):
                return False
            result = _with_cures(self.read, chosen, _until_far_enough)
        except _FarEnough:
            return True
        except Refusal as refusal:
            own = refusal.refusals if isinstance(refusal, NothingRead) else [refusal]
            later = (each for one in own for each in one.cures if _goes_on(cure, each))
            return depth < _DEEPEST and any(self.works(each, chosen, depth + 1) for each in later)
        except RatescapeError as error:
            if not cure.asked:  # or the fault may lie in the value that stood in for the user's
                self.obstacle = self.obstacle or f"Reading it with {cure.flags} meets another fault. {error}"
            return False
        return not isinstance(result, ScenarioSet) or self._is_plausible(result, cure, chosen)

    def _is_plausible(self, scenarios: ScenarioSet, cure: Cure, chosen: Settings) -> bool:
        """Only a cure that says where the table's parts are can be to blame for an odd set."""
        changed = {name for name in _OF_THE_LAYOUT if chosen.peek(name) != self.given.peek(name)}
        if "columns" in changed and not _has_true_axes(scenarios):
            return False
        if changed and not _share_their_start(scenarios):
            self.doubt = self.doubt or (
                f"With {cure.flags} it reads, but as scenarios that do not share their start. Use that "
                "only if the table has no year 0."
            )
            return False
        return True

    def working(self, refusal: Refusal, settings: Settings) -> list[Cure]:
        found: list[Cure] = []
        for cure in refusal.cures:
            if len(found) < (1 if cure.asked else _MOST_OFFERED) and self.works(cure, settings):
                found.append(cure)
        return [each for each in found if bool(each.asked) == bool(found[0].asked)]


def _goes_on(first: Cure, second: Cure) -> bool:
    """Whether the second keeps what the first chose."""
    return all(second.options.get(name, value).startswith(value) for name, value in first.options.items())


def _with_cures(read: Callable[[Settings, Progress], Read], settings: Settings, progress: Progress) -> Read:
    try:
        return read(settings, progress)
    except EitherOrder as doubt:
        raise Refusal(str(doubt), one_of("dates", "dmy", "mdy")) from None


def tried(
    read: Callable[[Settings, Progress], Read], settings: Settings, progress: Progress = silent
) -> Read:
    """What `read` gives. A refusal keeps only those of its cures that work."""
    try:
        return _with_cures(read, settings, progress)
    except NothingRead as nothing:
        trials = _Trials(read, settings)
        for refusal in nothing.refusals:
            if cures := trials.working(refusal, settings):
                raise refusal.changed(cures=cures, also=nothing.others) from None
        raise nothing.changed((), f"{trials.doubt} {nothing.seen}".strip()) from None
    except Refusal as refusal:
        if not refusal.needs_trial:
            raise
        trials = _Trials(read, settings)
        cures = trials.working(refusal, settings)
        raise refusal.changed(cures, "" if cures else trials.doubt or trials.obstacle) from None

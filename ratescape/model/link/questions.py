"""The questions of one link. Each has a key, so that it can be answered beforehand and answered again."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

from ratescape.base.errors import RatescapeError, at
from ratescape.base.grid import Ref
from ratescape.model.link import keys
from ratescape.model.link.answering import Answering
from ratescape.model.link.asking import NOT_SURE, Asker, Unanswered
from ratescape.model.link.scenario import Scenario


class OpenQuestion(NamedTuple):
    key: str
    """Empty for the confirmation."""
    text: str
    suggested: str


class Questions:
    """Obeys what was given, and puts the rest to an `Asker`.

    Where the asker has no answer, the question is listed in `open` and the interview goes on with a likely
    one, so that the user sees every question at once. The link is then never confirmed.
    """

    def __init__(
        self,
        asker: Asker,
        given: Mapping[str, str] | None = None,
        inherited: Collection[str] = (),
        is_confirmed: bool = False,
    ) -> None:
        """`inherited` are the keys of `given` that come from an earlier run. They may not be needed now."""
        self.asker, self.given, self.inherited = asker, dict(given or {}), inherited
        self.is_confirmed = is_confirmed
        self.asks_everything = False
        """Whether to ask even what the model shows."""
        self.answers: dict[str, str] = {}
        """What decided the meaning of the cells in hand. Given again, these make the same link."""
        self.open: list[OpenQuestion] = []
        self.record: list[str] = []
        """What was asked and shown, for the results."""
        self.notes: list[str] = []
        self.replies: dict[tuple[Ref | None, str], str] = {}
        """What the asker said of each block, so that nothing is asked twice if the link is made again."""
        self._place: Ref | None = None
        self._times_asked: Counter[str] = Counter()
        self._used: set[str] = set()
        self._is_taking_answers = False
        self.has_other_links = False
        """Whether the same job makes other links too."""
        self.other_scenarios: Sequence[Scenario] = ()
        """Of the set that is to be run, for the checks."""
        self.curve_date: dt.date | None = None
        """That of the run's start curve, where the workbook has none of its own."""
        self.reservations: list[str] = []
        """What the link rests on that nothing has confirmed, for RS Results."""

    @property
    def has_answers_in_turn(self) -> bool:
        """Whether answers are waiting that name no question, as those of --answer do not."""
        return isinstance(self.asker, Answering) and self.asker.is_answer_waiting

    @contextmanager
    def taking_answers_in_turn(self) -> Iterator[None]:
        """Such answers go to the questions that version 0.3 asked, in its order, so that a command that was
        written then keeps its meaning. Inside this, those questions are put only to collect the answers."""
        answers, asked, notes = dict(self.answers), self._times_asked.copy(), list(self.notes)
        self._is_taking_answers = True
        try:
            yield
        finally:
            self._is_taking_answers = False
            self.answers, self._times_asked, self.notes = answers, asked, notes

    @contextmanager
    def by_key_only(self) -> Iterator[None]:
        """For the questions that came later, or whose answers have been collected."""
        with self.asker.answers_set_aside() if isinstance(self.asker, Answering) else nullcontext():
            yield

    def begin(self, place: Ref) -> None:
        """Starts on the cells that were selected, or on others that are to be linked in their place."""
        self._place, self.answers = place, {}
        self._times_asked.clear()

    def start_over(self, given: Mapping[str, str], asks_everything: bool) -> None:
        """Forgets every reply, after the user has turned a meaning down."""
        self.given, self.asks_everything = dict(given), asks_everything
        self.replies.clear()

    def said(self, key: str) -> str:
        """Returns what was given for that key, or "". It then counts as obeyed."""
        if key not in self.given:
            return ""
        self._used.add(key)
        self.answers[key] = self.given[key]
        return self.given[key]

    def has_reply(self, key: str) -> bool:
        return (self._place, key) in self.replies

    def _numbered(self, key: str) -> str:
        self._times_asked[key] += 1
        return key if self._times_asked[key] == 1 else f"{key}_{self._times_asked[key]}"

    def _reply(self, question: OpenQuestion, meanwhile: str, ask: Callable[[], str]) -> str:
        if (self._place, question.key) not in self.replies:
            if self._is_taking_answers and not self.has_answers_in_turn:
                return question.suggested or meanwhile
            is_unseen = isinstance(self.asker, Answering) and self.asker.takes_suggestions
            is_unseen = is_unseen and bool(question.suggested) and not self.has_answers_in_turn
            try:
                self.replies[self._place, question.key] = reply = ask()
                if is_unseen:
                    self.reservations.append(
                        f"For {self._place}, --yes took the suggestion {question.key}={reply}."
                    )
            except Unanswered:
                if question not in self.open:
                    self.open.append(question)
                return question.suggested or meanwhile
        self.answers[question.key] = self.replies[self._place, question.key]
        return self.answers[question.key]

    def _note(self, question: str, answer: str) -> None:
        self.record.append(f"{' '.join(question.split())} Answer: {answer}.")

    def pick(
        self, key: str, question: str, choices: Mapping[str, str], suggested: str, known: str = ""
    ) -> str:
        """Returns one of `choices`. `known` is the one that the model shows, which is not asked about.
        Where the evidence favours none, what is suggested is to stop."""
        key = self._numbered(key)
        if given := self.said(key):
            fitting = [name for name in choices if name.lower() == given.lower()]
            if not fitting:
                raise RatescapeError(
                    f"{self._place}: {key}={given} does not fit these cells. Use {_either(choices)}."
                )
            return fitting[0]
        if known and not self.asks_everything:
            return known
        suggested = known or suggested
        offered = dict(choices) if suggested in choices else {**choices, suggested: NOT_SURE}

        def ask() -> str:
            chosen = list(offered)[
                self.asker.choose(question, list(offered.values()), list(offered).index(suggested))
            ]
            if chosen not in choices:
                raise RatescapeError(
                    f"Nothing was linked. Find this out from the model, and link again: {question}"
                )
            self._note(question, choices[chosen])
            return chosen

        lines = [
            f"{number}. {words} ({key}={name})" for number, (name, words) in enumerate(choices.items(), 1)
        ]
        shown = OpenQuestion(key, "\n".join([question, *lines]), suggested if suggested in choices else "")
        return self._reply(shown, next(iter(choices)), ask)

    def text(self, key: str, question: str, suggested: str, meanwhile: str = "") -> str:
        """`meanwhile` is an answer that lets the interview go on, where there is none to suggest."""
        key = self._numbered(key)
        given = self.said(key)
        if given.lower() == keys.SUGGESTED and suggested:
            return suggested
        if given and given.lower() != keys.SUGGESTED:
            if key.startswith("today") and key in self.inherited and suggested and given != suggested:
                self.notes.append(
                    f"{self._place}: {key}={given} is kept from last time, and Link would now suggest "
                    f"{suggested}. If the valuation date has moved, change it."
                )
            return given

        def ask() -> str:
            answer = self.asker.text(question, suggested)
            self._note(question, answer)
            return answer

        answer = self._reply(OpenQuestion(key, question, suggested), meanwhile, ask)
        if key.startswith("today") and answer == suggested:  # next quarter, today is another day
            self.answers[key] = keys.SUGGESTED
        return answer

    def cells(self, key: str, question: str) -> str:
        """Returns the address that the user points at, or "" if they do not."""

        def ask() -> str:
            pointed = self.asker.point(question)
            return pointed.address if pointed else ""

        return self._reply(OpenQuestion(key, question.replace("Select", "Name"), ""), "", ask)

    def _check_obeyed(self) -> None:
        for key in self.given.keys() - self._used - {*self.inherited}:
            with at(str(self._place)):
                raise RatescapeError(
                    f"{key}={self.given[key]} has no bearing on what Link takes these cells to hold. Leave "
                    "it out, or say what they hold with holds=."
                )

    def confirm(self, question: str, warnings: Collection[str] = ()) -> None:
        """Raises `Cancelled` or `Unanswered` unless the link may be made. `warnings` are the names of those
        in the question, as the key `accept` has them."""
        accepted = re.split(r"[\s,;]+", self.said("accept").lower())
        doubts = [name for name in warnings if name not in accepted]
        if not self.open:
            self._check_obeyed()
        if (doubts or not self.is_confirmed) and (self._place, "") not in self.replies:
            try:
                if self.open:
                    raise Unanswered
                self.asker.confirm(question, suggest_no=bool(doubts))
            except Unanswered:
                if all(each.suggested for each in self.open):  # or it would describe a mere guess
                    self.open.append(_confirmation(question, doubts))
                raise
            self.replies[self._place, ""] = "yes"
        self.answers.pop("accept", None)
        if warnings:
            self.answers["accept"] = " ".join(warnings)
        self.record += [each for each in question.split("\n\n")[:-1] if each not in self.record]

    def as_far_as_known(self) -> dict[str, str]:
        """For a command to paste: what was given, each reply, and each open question's suggestion."""
        replies = {key: reply for (_, key), reply in self.replies.items() if key and reply}
        return (
            self.given
            | replies
            | {each.key: each.suggested or keys.UNKNOWN for each in self.open if each.key}
        )


def _confirmation(question: str, doubts: Collection[str]) -> OpenQuestion:
    if not doubts:
        return OpenQuestion("", question, "yes")
    cure = f"To go on all the same, say accept={' '.join(doubts)}, or add --answer yes."
    return OpenQuestion("accept", f"Link suggests that you stop.\n\n{question}\n\n{cure}", "")


def _either(choices: Collection[str]) -> str:
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last

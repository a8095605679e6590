"""Answers questions without a person: from a list, and then with the suggestions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Ref
from ratescape.model.book.addresses import places_in
from ratescape.model.book.contents import Contents
from ratescape.model.link.asking import NOT_SURE, Cancelled, Unanswered

_YES, _NO = ("y", "yes"), ("n", "no")


class Answering:
    def __init__(self, answers: Sequence[str], takes_suggestions: bool) -> None:
        self.answers, self.takes_suggestions = [str(each).strip() for each in answers], takes_suggestions
        self.contents = Contents()
        """The model's, for an answer that names cells."""

    @property
    def is_answer_waiting(self) -> bool:
        """A yes or a no is for the confirmation."""
        return bool(self.answers) and self.answers[0].lower() not in (*_YES, *_NO)

    @contextmanager
    def answers_set_aside(self) -> Iterator[None]:
        answers, self.answers = self.answers, []
        try:
            yield
        finally:
            self.answers = answers

    def ask(self, question: str, suggested: str) -> str:
        """Called where there is neither an answer nor leave to take the suggestion. A terminal asks here."""
        raise Unanswered(question)

    def text(self, question: str, suggested: str = "") -> str:
        if self.is_answer_waiting:
            return self.answers.pop(0)
        return suggested if self.takes_suggestions and suggested else self.ask(question, suggested)

    def choose(self, question: str, choices: Sequence[str], suggested: int | None = None) -> int:
        """An answer is a choice's number, or words that only it holds."""
        listed = "\n".join([question, *(f"{number}. {each}" for number, each in enumerate(choices, 1))])
        if suggested is None or choices[suggested] == NOT_SURE:
            answer = self.text(listed)
        else:
            answer = self.text(listed, str(suggested + 1))
        if (number := cells.whole_number(answer)) is not None:
            fitting = [at for at in range(len(choices)) if at + 1 == number]
        else:
            fitting = [at for at, each in enumerate(choices) if answer.lower() == each.lower()]
            fitting = fitting or [at for at, each in enumerate(choices) if answer.lower() in each.lower()]
        if len(fitting) != 1:
            raise RatescapeError(
                f"'{answer}' is not one of the choices. Answer with a choice's number.\n\n{listed}"
            )
        return fitting[0]

    def point(self, question: str) -> Ref | None:
        return places_in(self.contents, self.text(question.replace("Select", "Name")), "The answer")[0]

    def confirm(self, question: str, suggest_no: bool = False) -> None:
        """It takes the next answer only if that is yes or no, so that a later link's answers can follow."""
        if self.answers and self.answers[0].lower() in (*_YES, *_NO):
            answer = self.answers.pop(0)
        elif self.takes_suggestions and not suggest_no:
            answer = "yes"
        else:
            answer = self.ask(question, "no" if suggest_no else "yes")
        if answer.lower() not in _YES:
            raise Cancelled

    def check_all_used(self) -> None:
        if self.answers:
            raise RatescapeError(
                f"The answer '{self.answers[0]}' was not needed, so the answers may be out of order. Leave "
                "it out, or run without answers to see each question."
            )

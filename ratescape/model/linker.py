"""Makes the links of a job, or finds every question that stands in their way."""

from collections.abc import Sequence

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Ref
from ratescape.base.types import Progress
from ratescape.model.book.addresses import places_in
from ratescape.model.book.contents import Contents
from ratescape.model.book.workbook import Workbook
from ratescape.model.job import LinkRequest
from ratescape.model.link import keys, linking
from ratescape.model.link.asking import Asker, Cancelled
from ratescape.model.link.questions import OpenQuestion, Questions


class OpenQuestions(RatescapeError):
    """The run needs answers, and there is nobody to ask."""

    def __init__(
        self, questions: Sequence[OpenQuestion], links: Sequence[LinkRequest], answers: Sequence[str] = ()
    ) -> None:
        """`links` and `answers` hold what was given, and a suggestion or a ? for each open question."""
        self.links, self.answers = links, answers
        heading = f"Link has {len(questions)} questions." if questions[1:] else "Link has a question."
        self.questions = "\n\n".join([heading, *(each.text for each in questions)])
        self.advice = "Check each answer"
        if any(not each.suggested for each in questions):
            self.advice = f"Put your answer in place of each {keys.UNKNOWN}"
        given = "\n".join(map(str, links))
        super().__init__(f"{self.questions}\n\n{self.advice}, and give the links as:\n{given}")


def cells_of(request: LinkRequest, contents: Contents) -> Ref:
    place, *others = places_in(contents, request.cells, "--link")
    if others or contents.is_ours(place.sheet):
        raise RatescapeError(
            f"--link {request.cells}: this is not one block of the model's own cells. Give each block its "
            "own --link."
        )
    return place


class Linker:
    """It remembers every answer, so that it can link a second copy of the model without asking again."""

    def __init__(self, requests: Sequence[LinkRequest], contents: Contents, asker: Asker) -> None:
        self.requests = requests
        self.places = [cells_of(request, contents) for request in requests]
        self._questions = [Questions(asker, request.meaning) for request in requests]
        self._linked: Workbook | None = None
        self._notes: list[str] = []

    @property
    def record(self) -> list[str]:
        """What was asked and shown."""
        return [line for questions in self._questions for line in questions.record]

    @property
    def open_questions(self) -> list[OpenQuestion]:
        return [each for questions in self._questions for each in questions.open]

    def as_far_as_known(self) -> list[LinkRequest]:
        return [
            LinkRequest(request.cells, questions.as_far_as_known())
            for request, questions in zip(self.requests, self._questions)
        ]

    def link(self, book: Workbook, progress: Progress) -> list[str]:
        """Returns notes. A link that has an open question is not made."""
        if book is self._linked:
            return self._notes
        notes = []
        for place, questions in zip(self.places, self._questions):
            progress(f"linking {place}", 0, 1)
            try:
                notes += linking.link(book, questions, place)[1]
            except Cancelled:
                raise RatescapeError(f"{place} was not linked, so nothing was run.") from None
            except RatescapeError:
                if not self.open_questions:  # or it may come of an answer that was only guessed
                    raise
        self._linked, self._notes = book, notes
        return notes

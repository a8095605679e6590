"""Makes the links of a job, or finds every question that stands in their way."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Ref
from ratescape.base.types import Progress
from ratescape.model.book.addresses import places_in
from ratescape.model.book.contents import Contents
from ratescape.model.book.workbook import Workbook
from ratescape.model.job import Job, LinkRequest
from ratescape.model.link import kept, keys, linking, unlinking
from ratescape.model.link.asking import Asker, Cancelled
from ratescape.model.link.formulas import floor_name, margin_name
from ratescape.model.link.kept import Link
from ratescape.model.link.questions import OpenQuestion, Questions
from ratescape.model.link.scenario import Scenario
from ratescape.scenarios import ScenarioSet
from ratescape.sheets.reading import value_of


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

    def __init__(self, job: Job, contents: Contents, asker: Asker) -> None:
        self.requests, self._asker, self._is_users_workbook = job.links, asker, job.model is None
        self.places = [cells_of(request, contents) for request in job.links]
        self._questions = [
            # In Excel there is someone to see what an edited meaning does.
            Questions(
                asker, each.meaning, each.inherited, each.is_repeat and bool(job.model or not each.is_edited)
            )
            for each in job.links
        ]
        for questions in self._questions:
            questions.has_other_links = len(job.links) > 1
        self.made: list[int] = []
        """The numbers of the links that this run made."""
        self._linked: Workbook | None = None
        self._notes: list[str] = []

    @property
    def record(self) -> list[str]:
        """What was asked and shown."""
        return [line for questions in self._questions for line in questions.record]

    @property
    def reservations(self) -> list[str]:
        """What the links that this run made rest on, and nothing has confirmed."""
        return list(dict.fromkeys(line for questions in self._questions for line in questions.reservations))

    @property
    def open_questions(self) -> list[OpenQuestion]:
        return [each for questions in self._questions for each in questions.open]

    def tell_of(self, scenarios: ScenarioSet) -> None:
        """Gives Link the start curve's date, and the highest and lowest paths to try its work on."""
        others = []
        if self._questions and scenarios.basis == "spot":
            earned = scenarios.step_forces().sum(axis=1)
            ends = np.unique([earned.argmin(), earned.argmax()])
            others = [Scenario.of(scenarios.take(ends[at : at + 1])) for at in range(ends.size)]
        for questions in self._questions:
            questions.curve_date = scenarios.start.curve.date if scenarios.start else None
            questions.other_scenarios = others

    def as_far_as_known(self) -> list[LinkRequest]:
        return [
            LinkRequest(request.cells, questions.as_far_as_known())
            for request, questions in zip(self.requests, self._questions)
        ]

    def link(self, book: Workbook, progress: Progress) -> list[str]:
        """Returns notes. A link that has an open question is not made."""
        if book is self._linked:
            return self._notes
        notes, self.made = [], []
        for request, place, questions in zip(self.requests, self.places, self._questions):
            progress(f"linking {place}", 0, 1)
            existing = next((link for link in kept.links(book) if link.cells(book) == place), None)
            if existing and request.is_repeat and not request.is_edited:
                continue
            try:
                with self._in_place_of(existing, book) if existing and request.is_edited else nullcontext():
                    made, said = linking.link(book, questions, place)
                self.made.append(made.number)
                notes += said
            except Cancelled:
                raise RatescapeError(f"{place} was not linked, so nothing was run.") from None
            except RatescapeError:
                if not self.open_questions:  # or it may come of an answer that was only guessed
                    raise
        self._linked, self._notes = book, notes
        return notes

    @contextmanager
    def _in_place_of(self, old: Link, book: Workbook) -> Iterator[None]:
        """Undoes a link. If the new one cannot be made, the user's own workbook gets the old one back."""
        meaning = next(request.meaning for request, link in self.links_in(book) if link.number == old.number)
        place = old.cells(book)
        unlinking.undo(book, old)
        try:
            yield
        except (RatescapeError, Cancelled):
            if place and self._is_users_workbook:
                linking.link(book, Questions(self._asker, meaning, meaning.keys(), is_confirmed=True), place)
            raise

    def links_in(self, book: Workbook) -> list[tuple[LinkRequest, Link]]:
        """Returns every link of the model, with the request that would make it again. Its margin and floor
        are those on RS Links, where the user may have changed them."""
        names, found = {place: request.cells for place, request in zip(self.places, self.requests)}, []
        for link in kept.links(book):
            if (place := link.cells(book)) is None:
                continue
            margin, floor = (value_of(book, name(link.number)) for name in (margin_name, floor_name))
            terms = {"margin": margin or None, "floor": floor}
            terms = {key: f"{100 * rate:.12g}%" for key, rate in terms.items() if isinstance(rate, float)}
            words = ", ".join([link.words, *(f"with a {key} of {rate}" for key, rate in terms.items())])
            if link.meaning.get("worked_from") == "margin":  # next time it is read from the formulas again
                terms.pop("margin", None)
            answers = {key: value for key, value in link.meaning.items() if key not in ("margin", "floor")}
            if "margin" in link.meaning:
                terms.setdefault("margin", "0%")
            found.append(
                (LinkRequest(names.get(place, place.address), answers | terms), replace(link, words=words))
            )
        return found

"""The errors a user may see. Each message names the place, what is wrong and the cure."""

from collections.abc import Iterator
from contextlib import contextmanager


class RatescapeError(Exception):
    """Bad input. A cell function shows it as #VALUE!."""

    def placed(self, place: str) -> "RatescapeError":
        """The same error, with `place` in front of its message."""
        placed = type(self).__new__(type(self), f"{place}: {self}")  # a subclass may take other arguments
        vars(placed).update(vars(self))
        return placed


class Explained(RatescapeError):
    """An error whose finding can be quoted without its advice, where other advice is wanted."""

    def __init__(self, summary: str, advice: str = "") -> None:
        super().__init__(f"{summary} {advice}".strip())
        self.summary, self.advice = summary, advice

    def placed(self, place: str) -> "Explained":
        return type(self)(f"{place}: {self.summary}", self.advice)


class NoSolution(RatescapeError):
    """Well-formed input for which no answer exists. A cell function shows it as #NUM!."""


class NotAvailable(RatescapeError):
    """A question that has no meaning for this input. A cell function shows it as #N/A."""


class RatescapeNote(UserWarning):
    """Something assumed, extended or left out, as the Python API reports it."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` in front of any of our errors raised inside."""
    try:
        yield
    except RatescapeError as error:
        raise error.placed(place) from None

"""Dates that are known only in relation to one another, joined tie by tie."""

from collections.abc import Iterable

from ratescape.model.link.dating.terms import Point, Tie, Use


class Dates:
    def __init__(self, uses: Iterable[Use]) -> None:
        self._parents: dict[int, Point] = {}
        self._earliest = {use.at.unknown: float("inf") if use.is_idle else use.start.offset for use in uses}
        self._sizes = dict.fromkeys(self._earliest, 1)

    def of(self, point: Point) -> Point:
        """The same date, counted from the one that stands for all that are tied to it."""
        unknown, offset = point
        while (parent := self._parents.get(unknown)) is not None:
            unknown, offset = parent.unknown, offset + parent.offset
        return Point(unknown, offset)

    def earliest(self, family: int) -> float:
        """The start of its first use. Infinite if all are in branches that are not taken."""
        return self._earliest[family]

    def gap(self, first: Point, second: Point) -> float | None:
        """How long after the first the second is, if that is known."""
        first, second = self.of(first), self.of(second)
        return second.offset - first.offset if first.unknown == second.unknown else None

    def join(self, first: Point, second: Point, slack: tuple[float, float] = (0.0, 0.0)) -> None:
        (one, offset), (other, its_offset) = self.of(first), self.of(second)
        if one == other:
            return
        shift = its_offset - offset  # of the first's family, within the second's
        lead = self._earliest[one] + shift - self._earliest[other]
        if slack[0] <= lead <= slack[1] and min(self._sizes[one], self._sizes[other]) > 2:
            shift -= lead
        if self._sizes[one] > self._sizes[other]:
            one, other, shift = other, one, -shift
        self._parents[one] = Point(other, shift)
        self._sizes[other] += self._sizes[one]
        self._earliest[other] = min(self._earliest[other], self._earliest[one] + shift)

    def broken(self, ties: Iterable[Tie], tolerance: float) -> list[Tie]:
        """Makes those that it can. Returns those that had to hold, and are out by more than that."""
        found = []
        for tie in ties:
            self.join(tie.first, tie.second, tie.slack)
            if tie.must_hold and abs(self.gap(tie.first, tie.second) or 0) > tolerance:
                found.append(tie)
        return found

"""What adding and multiplying say about dates."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from ratescape.base.grid import Area, Cell, Ref
from ratescape.model.link.dating.dependents import Dependents, along
from ratescape.model.link.dating.terms import (
    ACROSS,
    FLOWS,
    IDLE,
    OWN,
    WEAK,
    Dated,
    Point,
    Ratio,
    Tie,
    UndatedTerm,
    Use,
)

_MOST_RATIOS = 50
ONE = 1 + 1e-9


class Algebra:
    def __init__(self, model: Dependents) -> None:
        self.model = model
        self.as_in_0_3 = False
        """Whether to read as version 0.3 did, to find the questions that it asked."""
        self.cell: Cell = Cell("", 0, 0)
        self.is_idle = self.is_in_array = False
        self.uses: list[Use] = []
        self.uses_in: dict[Cell, list[Use]] = defaultdict(list)
        self.ties: dict[int, list[Tie]] = defaultdict(list)
        self.pathless: dict[Cell, str] = {}
        """Cells whose use of the rate has no span of time, and why."""
        self.later_starts: list[tuple[Point, Point]] = []
        """As NPV(...)*(1+i) moves today from the first date to the second."""
        self.summed: set[Cell] = set()
        """Cells that are added up with others of their column."""
        self._unknowns = count()
        self._lines_of_flows: dict[tuple[object, str, float], Area] = {}
        self._flows: dict[tuple[object, Cell], Point] = {}

    def tie(self, rank: int, first: Point, second: Point, **more: object) -> None:
        if first != second:
            self.ties[IDLE if self.is_idle else rank].append(Tie(first, second, self.cell, **more))  # type: ignore[arg-type]

    def flow(self, cell: Cell, date: Point) -> None:
        """A cash flow has one date, however many formulas of a column value it."""
        if not self.is_idle and (run := self.model.longest_run(self.cell)):
            self.tie(FLOWS, self._flows.setdefault((run, cell), date), date, must_hold=True)

    def flows(self, line: Ref, first: Point, step: float) -> None:
        """Dates a row or column of evenly spaced cash flows. Where an earlier formula of this column has
        valued them all, one of them is enough to tie the two formulas."""
        run = self.model.longest_run(self.cell)
        if self.is_idle or not run:
            return
        earlier = self._lines_of_flows.get((run, line.sheet, step))
        if earlier and line.area.within(earlier) == line.area:
            self.flow(line.first, first)
            return
        self._lines_of_flows[run, line.sheet, step] = line.area
        for at, cell in enumerate(line.cells()):
            self.flow(cell, first.plus(at * step))

    def no_path(self, why: str) -> Dated:
        if not self.is_idle:
            self.pathless.setdefault(self.cell, why)
        return Dated(None)

    def use(self, loose: UndatedTerm, n: float, **more: object) -> Use:
        cell, at = loose.leaves[0][0], Point(next(self._unknowns))
        made = Use(cell, at, n, loose, self.is_idle, cell == self.cell and self.is_in_array, **more)  # type: ignore[arg-type]
        self.uses.append(made)
        self.uses_in[cell].append(made)
        return made

    def dated(self, term: UndatedTerm | Dated) -> Dated:
        if isinstance(term, Dated):
            return term
        if term.kind == "test":
            return self.no_path("it compares the rate with a number")
        use, is_power = self.use(term, term.n), term.kind == "power"
        return Dated(use.at, term.n, term.n, use.cell, is_power, not is_power, is_power and term.is_pure)

    def level(self, terms: Sequence[Dated]) -> Dated:
        """A value that is worked out from these, and has no date of its own."""
        own = (Ratio(each.start, each.at.plus(each.near)) for each in terms[:_MOST_RATIOS] if each.at)
        return Dated(None, rests_on=_ratios(terms).union(own))

    def _are_of_one_run(self, first: Dated, second: Dated) -> bool:
        if not first.made_in or not second.made_in or first.made_in == second.made_in:
            return False
        run = self.model.longest_run(first.made_in)
        return run is not None and run == self.model.longest_run(second.made_in)

    def added(self, terms: Sequence[UndatedTerm | Dated]) -> Dated:
        """They are valued at one date: that of any interest among them, or else of the latest to be made."""
        every = list(map(self.dated, terms))
        own = [each for each in every if each.at]
        if not own:
            return self.level(every)
        lead = max(own, key=lambda each: (each.is_interest, each.made_in == self.cell, each.made_in or ()))
        is_mixed, is_alone = any(each.is_mixed for each in own), not self.model.longest_run(self.cell)
        for each in own:
            if self._are_of_one_run(each, lead):
                self.tie(WEAK, each.point, lead.point)
                is_mixed |= len(own) == 2 or not each.is_power
                self.summed.update([each.made_in] if each.made_in and len(own) > 2 else [])
            else:
                must_hold = is_alone and each.looks_ahead and lead.looks_ahead
                self.tie(
                    OWN if each.made_in == lead.made_in else ACROSS,
                    each.point,
                    lead.point,
                    must_hold=must_hold,
                )
        near, far = min(each.near for each in own), max(each.far for each in own)
        is_interest = all(each.is_interest for each in own)
        return Dated(lead.at, near, far, lead.made_in, False, is_interest, False, is_mixed, _ratios(every))

    def times(self, first: Dated, second: Dated, divides: bool, is_unit: Sequence[bool]) -> Dated:
        """`is_unit` says of each whether it is a bare factor, with no amount in it."""
        rests = _ratios([first, second])
        if divides and second.at and not second.is_power:
            if first.at and first.is_power == second.is_power:
                self.tie(WEAK if self._are_of_one_run(first, second) else ACROSS, first.at, second.at)
            elif first.at:
                self.tie(WEAK, first.at, second.at)
            return self.level([first, second])
        second = inverse(second) if divides and second.at else second
        if not (first.at and second.at):
            return replace(first if first.at else second, rests_on=rests, is_exact=False)
        if first.is_power and second.is_power:
            made = self._of_two_powers(first, second, divides, is_unit)
        elif first.is_power or second.is_power:
            made = self._moved(*((second, first) if first.is_power else (first, second)), divides)
        elif first.is_interest != second.is_interest:
            made = self._interest(*((second, first) if first.is_interest else (first, second)))
        elif (
            first.is_interest
            and (first.made_in == self.cell) != (second.made_in == self.cell)
            and not self.as_in_0_3
        ):
            made = self._interest(*((second, first) if first.made_in == self.cell else (first, second)))
        else:
            return self.level([first, second])
        return replace(made, rests_on=rests)

    def _interest(self, amount: Dated, rate: Dated) -> Dated:
        if amount.far > ONE and (rate.near > 0 or not self.model.longest_run(self.cell)):
            return self.no_path("it multiplies a present value by the rate, as in 1 - d*a")
        return replace(self._moved(amount, rate, False), is_interest=True)

    def _moved(self, amount: Dated, factor: Dated, divides: bool) -> Dated:
        """The factor carries the amount from one date to another."""
        n, is_own = factor.near, factor.made_in == self.cell
        if is_own and abs(n) <= ONE and not (n > 0 and self._is_one_of_a_series(factor)):
            self.tie(OWN, amount.point, factor.point.plus(n))
            is_headline = amount.made_in == self.cell or not (
                amount.made_in and self.model.longest_run(amount.made_in)
            )
            if n < 0 < amount.near and is_headline and factor.is_power and not self.is_idle:
                self.later_starts.append((amount.point, amount.point.plus(min(-n, amount.near))))
        else:
            must_hold = amount.looks_ahead and not amount.is_mixed
            self.tie(
                ACROSS, amount.point, factor.point.plus(n), slack=self._slack(amount), must_hold=must_hold
            )
        made_in = self.cell if is_own else amount.made_in if divides else factor.made_in
        return Dated(factor.at, amount.near + n, amount.far + n, made_in, is_mixed=amount.is_mixed)

    def _slack(self, amount: Dated) -> tuple[float, float]:
        """A model may discount an opening value, or a closing one, with the factor in the same row."""
        if not ((run := self.model.longest_run(self.cell)) and amount.made_in):
            return 0.0, 0.0
        is_earlier = along(amount.made_in, run.is_down) < along(self.cell, run.is_down)
        return -ONE, ONE * (amount.looks_ahead or is_earlier)

    def _is_one_of_a_series(self, factor: Dated) -> bool:
        """Whether a short discount factor is the first of v^1, v^2 and so on."""
        return bool(self.uses) and self.uses[-1].at == factor.at and self.uses[-1].loose.has_exponent_cell

    def _of_two_powers(self, first: Dated, second: Dated, divides: bool, is_unit: Sequence[bool]) -> Dated:
        is_own = [each.made_in == self.cell for each in (first, second)]
        rank = OWN if any(is_own) else WEAK if self._are_of_one_run(first, second) else ACROSS
        n, is_exact = first.near + second.near, first.is_exact and second.is_exact
        made_in = self.cell if any(is_own) else first.made_in
        if first.near * second.near > 0:
            early, late = (first, second) if self._comes_first(first, second, is_unit) else (second, first)
            self.tie(rank, early.start.plus(abs(early.near)), late.start)
            return Dated(early.start.plus(max(-n, 0)), n, n, made_in, True, False, is_exact and rank != WEAK)
        if is_own[0] != is_own[1]:  # as a factor for the end of a year is moved to its middle
            old, new = (second, first) if is_own[0] else (first, second)
            lates = [each.start.plus(abs(each.near)) for each in (old, new)]
            is_short = abs(new.near) <= ONE and not self._is_one_of_a_series(new)
            self.tie(OWN if is_short else ACROSS, *lates, slack=(0.0, 0.0) if is_short else self._slack(old))
            at = old.point if old.near > 0 else new.point
            return Dated(at, n, n, made_in, n * old.near > 0, False, False)
        self.tie(min(rank, ACROSS), first.start, second.start)
        if not divides:
            return Dated(first.start, n, n, made_in, is_mixed=True)
        ends = sorted(abs(each.near) for each in (first, second))
        return Dated(first.start.plus(ends[n < 0]), n, n, made_in, True, False, is_exact)

    def _comes_first(self, first: Dated, second: Dated, is_unit: Sequence[bool]) -> bool:
        """Of two spans that follow one another. Time runs down a column, or along a row."""
        run, cell = self.model.longest_run(self.cell), self.cell
        for each, answer in ((first, True), (second, False)):
            made = each.made_in
            if made and made != cell and made[0] == cell.sheet:
                is_down = run.is_down if run else made[2] == cell.column
                if along(made, not is_down) == along(cell, not is_down) and (
                    run or self.model.longest_run(made)
                ):
                    return answer == (along(made, is_down) < along(cell, is_down))
        for each, answer in ((second, True), (first, False)):
            if each.made_in == cell and (each.near < 0 or (run and each.near <= ONE)):
                return answer
        if is_unit[0] != is_unit[1]:  # an amount is grown from its own date on, or discounted back from it
            return is_unit[0] == (first.near > 0)
        in_runs = [bool(each.made_in and self.model.longest_run(each.made_in)) for each in (first, second)]
        return in_runs[1] if in_runs[0] != in_runs[1] else abs(first.near) >= abs(second.near)


def inverse(power: Dated) -> Dated:
    return replace(power, at=power.point.plus(power.near), near=-power.near, far=-power.near)


def _ratios(terms: Sequence[Dated]) -> frozenset[Ratio]:
    found: frozenset[Ratio] = frozenset()
    for each in terms:
        if each.rests_on and each.rests_on is not found and len(found) < _MOST_RATIOS:
            found = found | each.rests_on if found else each.rests_on
    return found

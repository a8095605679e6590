"""What the link of a flat rate must give: on level scenarios, on the feed's own, and on a path that is level
but for one year."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ratescape.base.grid import Cell, Ref
from ratescape.base.types import Floats
from ratescape.model.book.contents import Contents, Written
from ratescape.model.book.edits import Edited
from ratescape.model.book.values import agree
from ratescape.model.book.workbook import Entry, entries_of
from ratescape.model.calc.plan import Plan
from ratescape.model.link import evidence, formulas, lookup, proving
from ratescape.model.link.dating import by_labels
from ratescape.model.link.dating.algebra import ONE
from ratescape.model.link.dating.dependents import at_trials
from ratescape.model.link.dating.groups import places
from ratescape.model.link.dating.placing import Placing
from ratescape.model.link.dating.terms import Use
from ratescape.model.link.kept import Link
from ratescape.model.link.scenario import Scenario
from ratescape.sheets.model import Sheet

_ASIDE = "RS Trial"
_MOST_PERIODS = 130


def after_links(contents: Contents) -> set[Cell]:
    """Returns the cells that are linked already, and all that depend on them. They move with any scenario."""
    linked = {
        cell
        for cell, each in contents.formulas.items()
        if "Link " in each.text and formulas.tag_of(each.text)
    }
    if not linked:
        return set()
    return {*linked, *Plan(Edited(contents), contents.users_formulas(), linked, is_survey=True).order}


class FlatChecks:
    def __init__(
        self,
        placing: Placing,
        rate: Cell,
        period: float,
        inexact: set[Cell],
        outputs: Sequence[Cell],
        doubt: float,
        workings: Sheet | None,
    ) -> None:
        """`inexact` are the cells that use the rate and do not follow the path."""
        self.placing, self.reading, self.model = placing, placing.reading, placing.model
        self.rate, self.period, self.outputs, self.doubt = rate, period, outputs, doubt
        self.own, self.second = self.model.rates[rate][:2]
        self.force = self.reading.convention.force(self.own) / period
        self.inexact = self.model.after(inexact)
        self.after_other_links = after_links(self.model.contents)
        self._workings: dict[Cell, Entry] = {}
        if workings:
            self._workings = entries_of(workings.name, workings.used, workings.cells(workings.used))

    def _span(self, start: Any, length: float) -> tuple[float, float]:
        first = self.placing.since_today(start) * self.period
        return first, first + abs(length) * self.period

    def _by_hand(self, scenario: Scenario) -> dict[Cell, float]:
        """Of each cell that is one cash flow times one factor, with no formula of the link's."""
        found = {}
        for cell, value in self.reading.values.items():
            was = self.model.contents.values.get(cell)
            if value.is_exact and value.at and cell not in self.inexact and type(was) is float:
                span = np.maximum(self._span(value.start, value.near), 0)
                excess = float(np.diff(scenario.grown(span) - self.force * span)[0])
                found[cell] = was * math.exp(-math.copysign(1, value.near) * excess)
        return found

    def _linked(self, new: Mapping[Cell, Entry], link: Link, scenario: Scenario) -> Edited:
        """Returns the model as it will be, with every link reading that scenario."""
        edited, aside = Edited(self.model.contents), lookup.as_numbers(scenario, 0, 0)
        for cell, value in zip(
            Ref(_ASIDE, aside.used).cells(), (each for row in aside.cells(aside.used) for each in row)
        ):
            edited.enter(cell, float(value) if isinstance(value, int | float) else None)
        edited.now.sheets += [lookup.NAME] * (lookup.NAME not in edited.now.sheets)
        names = {name: area.address(_ASIDE) for name, area in aside.names.items()}
        names |= {link.name: self.rate.area.address(self.rate.sheet)}
        names |= {formulas.margin_name(link.number): "0", formulas.floor_name(link.number): '"none"'}
        for name, formula in names.items():
            edited.name(name, f"={formula}")
        for cell, entry in self._workings.items():
            if entry.startswith(("=", "n")):
                edited.enter(cell, Written(entry, *cell[1:]) if entry[0] == "=" else float(entry[1:]))
        for cell, entry in new.items():
            was = self.model.contents.formulas.get(cell)
            edited.enter(cell, Written(entry, cell.row, cell.column, bool(was and was.is_array)))
        return edited

    def expected(self, new: Mapping[Cell, Entry], link: Link, scenario: Scenario) -> dict[Cell, float]:
        """On that scenario. What cannot be worked out by hand is the built-in engine's."""
        survey = Plan(self._linked(new, link, scenario), list(new), is_survey=True)
        found = {
            cell: survey.frame.values.get(cell)
            for cell in new
            if cell not in survey.unknown and not survey.volatile
        }
        return {cell: value for cell, value in found.items() if type(value) is float} | self._by_hand(
            scenario
        )

    def _on_paths(
        self, new: Mapping[Cell, Entry], link: Link, paths: Sequence[Scenario], cells: Sequence[Cell]
    ) -> evidence.Values:
        """Returns those cells, and all behind them, once they are linked. The paths have the same dates."""
        forces = np.array([path.forces for path in paths])
        bases = np.array([path.grown(path.times) - path.times * path.forces for path in paths])
        inputs = {
            Cell(_ASIDE, row, column): values[:, row]
            for column, values in ((1, bases), (2, forces))
            for row in range(forces.shape[1])
        }
        survey = Plan(self._linked(new, link, paths[0]), cells, inputs, is_survey=True)
        return evidence.calculated(survey, inputs)

    def _at_levels(self, forces: Floats) -> evidence.Values:
        rates = [self.reading.convention.rate(force * self.period) for force in forces]
        return evidence.calculated(self.model.survey, {self.rate: np.array(rates)})

    def findings(
        self, new: Mapping[Cell, Entry], link: Link, scenario: Scenario, others: Sequence[Scenario] = ()
    ) -> evidence.Findings:
        """Returns what the checks find that do not rest on the dates, and what the labels say of those."""
        placing = self.placing
        restated = self.reading.restating.keys() - self.reading.values.keys()  # they are meant to stay flat
        unfit = self.inexact | self.after_other_links | self.model.unknown | restated
        first_periods = self._first_periods()
        times = np.union1d(scenario.times, first_periods)
        paths = evidence.paths_like([scenario, *others], times)
        raised = self.reading.convention.force(self.second) / self.period
        late = [
            Scenario.earning(times, np.where(times < end, self.force, raised)) for end in (0, *first_periods)
        ]
        tried = self._on_paths(new, link, [*paths, *late], self.model.order)
        in_the_past = {
            use.cell for use in self.reading.uses if not use.is_idle and self._span(use.start, 0)[0] < 0
        }
        on_paths = {cell: values[: len(paths)] for cell, values in tried.items()}
        gathered = evidence.Evidence.gathered(
            paths, on_paths, self._at_levels, unfit | self.model.after(in_the_past), self.model.survey
        )
        factors = {
            cell: years for cell, years in gathered.factors().items() if not self._counts_from_later(cell)
        }
        found = evidence.findings(gathered, self.outputs, factors)
        if not placing.has_stated_start:
            watched = self.outputs if placing.puts_today_at_outputs else [*self.outputs, *new]
            ends = [cell for cell in watched if cell in tried and cell not in unfit]
            found.doubts += self._not_from_today({cell: tried[cell][len(paths) :] for cell in ends})
        alone = self._not_borne_out_by_labels(new, found) - factors.keys()
        if alone:
            self._check_periods(new, link, self.model.after(alone) & {*gathered.present_values()}, found)
            found.reservations.append(
                f"The dates of {places(sorted(alone))} rest on the formulas alone, since no times stand "
                "beside them."
            )
        return found

    def _not_borne_out_by_labels(self, new: Collection[Cell], found: evidence.Findings) -> set[Cell]:
        """Adds what the labels say to `found`. Returns the linked cells behind the outputs that have none."""
        confirmed, doubts = by_labels.compared(self.placing, self.period, set(new))
        found.doubts += doubts
        if confirmed:
            found.held.append(
                f"The times beside {len(confirmed):,} linked cells bear out the spacing of their dates."
            )
        behind = self.model.behind(self.outputs) if self.outputs else self.model.cells
        return behind.intersection(new) - confirmed - {self.rate}

    def _check_periods(
        self, new: Mapping[Cell, Entry], link: Link, cells: set[Cell], found: evidence.Findings
    ) -> None:
        """Adds to `found` whether those present values take each period's interest once. A sum of values at
        different dates need not, nor one at a changed rate."""
        uses = [use for use in self.reading.uses if not use.is_idle]
        cells = cells - self.model.after({use.cell for use in uses if not use.loose.is_pure})
        wanted = [cell for cell in new if cell in cells and cell in self.reading.values]
        wanted = [
            cell for cell in wanted if self.reading.values[cell].at and not self.reading.values[cell].is_mixed
        ]
        if not wanted:
            return
        reach = max(self._span(use.start, use.n)[1] for use in uses)
        count = min(math.ceil(reach / self.period), _MOST_PERIODS) + 2
        tried = self._on_paths(new, link, evidence.paths_by_period(self.force, self.period, count), wanted)
        spans = [each for use in uses for each in (use.n, use.step, self.placing.since_today(use.start))]
        is_by_days = any(use.call and use.call.name == "XNPV" for use in uses)
        has_whole_periods = not is_by_days and all(each == round(each) for each in spans)
        values = {cell: tried[cell] for cell in wanted if cell in tried and tried[cell].all()}
        doubts = list(evidence.gaps_and_overlaps(values, self.period, has_whole_periods))
        found.doubts += doubts
        if values and not doubts:
            found.held.append(
                f"{len(values):,} values take each period's interest once, which would catch a gap or an "
                "overlap between their dates."
            )

    def _arrears(self) -> list[Use]:
        """Returns the uses that accumulate payments in arrears, in whose first period nothing is invested."""
        found = []
        for use in self.reading.uses:
            series = use.annuity or use.geometric
            if use.n < -use.step and series and series.first > use.n + 1e-9:
                found.append(use)
            elif use.n < 0 and use.call:
                opening = (self.model.part(each, use.cell, False) for each in use.call.args[3:])
                if not any(any(at_trials(each) or ()) for each in opening):
                    found.append(use)
        return found

    def _first_periods(self) -> list[float]:
        """Returns the end of the model's first period, and of the first in which it must have money
        invested."""
        labels = self.placing.labels
        first = min([self.period, *filter(None, (labels.step(run) for run, _ in self.placing.lines))])
        if steps := [use.step * self.period for use in self._arrears()]:
            return [min(first, *steps), 2 * max(steps)]
        return [first, first]

    def _counts_from_later(self, cell: Cell) -> bool:
        """Whether the cell is valued at a later date than today, as a factor of an annuity from retirement
        is."""
        value = self.reading.values.get(cell)
        return bool(value and value.at and self.placing.since_today(value.at) > ONE)

    def _not_from_today(self, tried: evidence.Values) -> list[str]:
        """Returns a doubt if the link starts before today or after it. `tried` has each cell on a level path
        at the second rate, and then with the model's own rate until each of `_first_periods`."""
        typed = {cell: found for cell in tried if (found := at_trials(self.model.frame.values.get(cell)))}
        for cell, values in typed.items():
            if cell in self.outputs and not agree(
                float(tried[cell][0]), values[1], max(self.doubt, 1e-9), 1e-6
            ):
                return [
                    f"Part of {cell} would stay at the flat rate in every scenario, as if it lay in the past."
                ]
        moving = [cell for cell, values in typed.items() if not agree(values[0], values[1])]
        if moving and all(math.isclose(*tried[cell][::2], rel_tol=1e-12) for cell in moving):
            return [f"The first period's rate would have no effect on {places(moving)}."]
        early = [cell for cell in moving if not math.isclose(*tried[cell][:2], rel_tol=1e-12)]
        if early and {use.cell for use in self._arrears()} == {use.cell for use in self.reading.uses}:
            return [f"{places(early)} would earn interest in the first period, before anything is paid in."]
        return []

    def trials(self, watched: Sequence[Cell], is_whole: bool) -> list[proving.Trial]:
        convention = self.reading.convention

        def trial(rate: float, words: str, **more: Any) -> proving.Trial:
            level = Scenario.level(convention.force(rate) / self.period)
            return proving.Trial(
                f"on a level scenario at {words} {rate / convention.scale:.4%}", level, watched, **more
            )

        second = trial(self.second, "a second rate,", typed={self.rate: f"n{self.second!r}"})
        is_pinned = self.rate in watched and any(
            self.placing.since_today(use.start) < 0 for use in self.reading.uses
        )
        return [trial(self.own, "the model's own"), *[second] * (is_whole and not is_pinned)]

    def tests(self, new: Collection[Cell]) -> list[proving.Test]:
        spans: dict[Cell, list[tuple[float, float]]] = defaultdict(list)
        for use in self.reading.uses:
            if use.cell in new and not use.is_idle and use.n:
                spans[use.cell].append(self._span(use.start, use.n))
        if not spans:
            return []
        first, last = (
            extreme(each for own in spans.values() for span in own for each in span) for extreme in (min, max)
        )
        year = float(int((2 * max(first, 0) + last) / 3))
        raised = self.reading.convention.force(self.second) / self.period
        times = np.union1d(0.0, [year, year + 1, year + 2])
        scenario = Scenario.earning(times, np.where(times == year, raised, self.force))
        touched = {
            cell
            for cell, own in spans.items()
            if any(a < year + 1 - 1e-9 and b > year + 1e-9 for a, b in own)
        }
        still = set(spans) - self.model.after(touched) - self.inexact
        moving = [
            cell for cell in touched - self.inexact if len(spans[cell]) == 1 and self._stands_alone(cell)
        ]
        wanted = {cell: self.model.contents.values.get(cell) for cell in still} | self._by_hand(scenario)
        wanted = {
            cell: value
            for cell, value in wanted.items()
            if type(value) is float and cell not in self.after_other_links
        }
        equals = self._identities()
        cells = list(dict.fromkeys([*wanted, *moving, *(cell for group in equals for cell in group)]))
        return [
            proving.Test(scenario, cells, partial(self._verdict, int(year) + 1, wanted, moving, equals))
        ] * bool(cells)

    def _stands_alone(self, cell: Cell) -> bool:
        """Whether its one use is sure to show in its value."""
        values, own = at_trials(self.model.frame.values.get(cell)), self.reading.values.get(cell)
        is_direct = all(each in self.reading.restating for each in self.model.before(cell))
        uses = [use for use in self.reading.uses_in[cell] if not use.is_idle]
        is_plain = (
            own is not None
            and uses[0].loose.is_pure
            and (own.is_exact or own.is_interest or bool(uses[0].annuity))
        )
        return is_direct and is_plain and values is not None and values[0] != values[1]

    def _identities(self) -> list[list[Cell]]:
        """Values at one date that are equal at every flat rate, such as a reserve and the sum of its present
        values."""
        found: dict[object, list[Cell]] = defaultdict(list)
        for cell, value in self.reading.values.items():
            values = at_trials(self.model.frame.values.get(cell))
            is_known = not value.is_mixed and cell not in self.inexact and cell not in self.model.unknown
            if values and is_known and not math.isclose(values[1], values[2], rel_tol=1e-6, abs_tol=1e-7):
                date = value.at and self.placing.since_today(value.at)
                rests = frozenset(self.placing.since_today(each.at) for each in value.rests_on)
                found[date, rests, *(f"{abs(each):.9e}" for each in values[1:])].append(cell)
        groups = [own for own in found.values() if own[1:] and any(self._is_headline(cell) for cell in own)]
        return [own for own in groups if not self._are_copies(own)]

    def _is_headline(self, cell: Cell) -> bool:
        return cell in self.outputs or not self.model.longest_run(cell)

    def _are_copies(self, cells: Sequence[Cell]) -> bool:
        own = set(cells)
        return (
            sum(not (len(before := self.model.before(cell)) == 1 and before[0] in own) for cell in cells) < 2
        )

    def _verdict(
        self,
        year: int,
        wanted: Mapping[Cell, Any],
        moving: Sequence[Cell],
        equals: Sequence[Sequence[Cell]],
        found: Mapping[Cell, Any],
    ) -> str:
        when = f"with only year {year}'s rate raised"
        proving.compare(found, wanted, when, self.doubt)
        for cell in moving:
            if found[cell] == self.model.contents.values.get(cell):
                raise proving.Failed(f"{when}, {cell} did not move, though its dates include that year")
        for first, *others in equals:
            for cell in others:
                pair = [
                    abs(found[each]) if isinstance(found[each], float) else found[each]
                    for each in (first, cell)
                ]
                if not agree(pair[0], pair[1], max(1e-11, self.doubt), proving.DIGITS):
                    raise proving.Failed(
                        f"{first} and {cell} are equal at every flat rate, but differ {when}"
                    )
        parts = [f"{len({*wanted, *moving}):,} cells moved or stayed as their dates say"] * bool(
            wanted or moving
        )
        parts += [f"{sum(map(len, equals)):,} values that are equal at every flat rate stayed equal"] * bool(
            equals
        )
        return f"W{when[1:]}, {', and '.join(parts)}."

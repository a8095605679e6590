"""Follows a rate through every formula that depends on it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from ratescape.base.grid import Cell, Ref
from ratescape.model.book.tree import Call, Name, Node, Range, TablePart, walk
from ratescape.model.book.values import Declined, Error
from ratescape.model.calc import branching
from ratescape.model.calc.frame import Union
from ratescape.model.calc.functions.conditional import chosen_by
from ratescape.model.calc.operators import TESTS
from ratescape.model.calc.plan import Circular
from ratescape.model.calc.values import Block, as_logical, listed, varies
from ratescape.model.link.dating import calls, geometric
from ratescape.model.link.dating.algebra import ONE
from ratescape.model.link.dating.arithmetic import Arithmetic, Term, flattened
from ratescape.model.link.dating.convention import Convention
from ratescape.model.link.dating.dependents import TRIALS, Dependents, at_trials, moved
from ratescape.model.link.dating.terms import OWN, Dated, Leaf, Many, UndatedTerm

_UNCHANGED = ("()", "u+", "u-", "%", "N", "VALUE")
_CONVERSIONS = ("RS_CONVERT_RATE", "RS.CONVERT_RATE")
_ROUNDING = ("ROUND", "ROUNDUP", "ROUNDDOWN", "TRUNC", "INT", "ABS", "MROUND", "FLOOR", "CEILING")
_REFERENCES = {"INDEX": (0,), "OFFSET": (0,), "INDIRECT": (), ":": (0, 1), "@": (0,), "#": (0,)}
_LOOKUPS = {"VLOOKUP": (1,), "HLOOKUP": (1,), "LOOKUP": (1, 2), "XLOOKUP": (1, 2)}
"""With the places of the arguments that are tables."""
_SUMS = ("SUM", "AVERAGE", "SUBTOTAL", "AGGREGATE", "MAX", "MIN", "MEDIAN")
_NO_NUMBERS = ("TEXT", "&", "CONCATENATE", "CONCAT", "ROW", "ROWS", "COLUMN", "COLUMNS", "COUNT", "COUNTA")
_ASKING = ("ISNUMBER", "ISBLANK", "ISTEXT", "ISERROR", "ISERR", "ISNA")


class Reading(Arithmetic):
    def __init__(
        self, model: Dependents, convention: Convention, step_of: Callable[[Cell], float | None]
    ) -> None:
        super().__init__(model, convention, step_of)
        self.restating: dict[Cell, UndatedTerm] = {
            cell: UndatedTerm("rate", -1.0, (), cell) for cell in model.rates
        }
        """Cells such as v or i/12. Their formulas are written into each use."""
        self.values: dict[Cell, Dated] = {}
        self.targets: dict[Leaf, Cell] = {}
        """The cell that each leaf refers to."""
        self.data_tables: list[Cell] = []
        """Those whose input is the rate."""
        self.deferrals: dict[Cell, set[float]] = defaultdict(set)
        self._orders: dict[Node, dict[Node, int]] = {}
        self._ranges: dict[Ref, Many | None] = {}

    def read_all(self, most_uses: int | None = None) -> None:
        model = self.model
        for done, cell in enumerate(model.order):
            model.calculate(cell)
            self.begin(cell)
            try:
                if isinstance(model.survey.declined.get(cell), Circular):
                    raise model.survey.declined[cell]
                self._keep(cell, self.term(model.contents.tree(model.contents.formulas[cell])))
            except (Declined, RecursionError) as reason:
                self.is_idle = False
                is_direct = any(each in self.restating for each in model.before(cell))
                self.values[cell] = self.no_path(str(reason)) if is_direct else Dated(None)
            if most_uses and (len(self.uses) > most_uses or (self.uses and done > 30 * most_uses)):
                return
        used = {use.cell for use in self.uses}
        for cell, loose in self.restating.items():  # the first row of a column of interest may be small
            run = cell not in self.values and loose.leaves and model.longest_run(cell)
            if run and any(moved(cell, by, run.is_down) in used for by in (1, -1)):
                self.begin(cell)
                self.values[cell] = self.dated(loose)

    def _keep(self, cell: Cell, term: Term) -> None:
        if type(term) is Many:
            area = self.model.contents.arrays.get(cell)
            for member, item in zip(Ref(cell.sheet, area).cells() if area else [cell], term.items):
                if item:
                    self.values[member] = self.dated(item)
        elif type(term) is UndatedTerm and self._restates(cell, term):
            self.restating[cell] = term
            if self._begins_a_series(cell, term):
                self.values[cell] = self.dated(term)
        elif term:
            self.values[cell] = self.dated(term)

    def _restates(self, cell: Cell, term: UndatedTerm) -> bool:
        values = at_trials(self.model.frame.values.get(cell))
        if values is None or cell in self.model.unknown or abs(term.n) > ONE or term.leaves[0][0] != cell:
            return False
        if term.kind == "power":
            return 0.5 < values[1] < 1.7 and term.n != 0
        return term.kind == "rate" and values[1] != 0 and self.small(values, term.source)

    def _begins_a_series(self, cell: Cell, term: UndatedTerm) -> bool:
        """As v does in a column of v, v^2 and so on, though not beside i, d and delta."""
        model = self.model
        for is_down, by in ((True, 1), (False, 1), (True, -1), (False, -1)):
            beside = moved(cell, by, is_down)
            if beside not in model.cells or model.run(beside, is_down).length < 2 or beside in model.rates:
                continue
            stored = [model.contents.values.get(each) for each in (cell, beside)]
            is_like, is_read = model.skeleton(beside) == model.skeleton(cell), cell in model.before(beside)
            if str in map(type, stored) and not self.as_in_0_3:
                continue
            if stored[0] != stored[1] and (
                is_like and is_read if term.kind == "rate" else is_like or is_read
            ):
                return True
        return False

    def leaf_order(self, cell: Cell) -> dict[Node, int]:
        """The place of each part in its formula, which is the same in formulas of one pattern."""
        tree = self.model.contents.tree(self.model.contents.formulas[cell])
        if tree not in self._orders:
            self._orders[tree] = {node: at for at, node in enumerate(walk(tree))}
        return self._orders[tree]

    @contextmanager
    def mode(self, **changes: bool) -> Iterator[None]:
        before = {name: getattr(self, name) for name in changes}
        vars(self).update(changes)
        try:
            yield
        finally:
            vars(self).update(before)

    def term(self, node: Node, is_base: bool = False) -> Term:
        meaning = self.model.contents.meaning(node, self.cell.sheet) if isinstance(node, Name) else None
        if meaning and not (self.model.contents.places(node, self.cell) or _gives_a_reference(meaning)):
            return self.unread([self.term(meaning)], "it reads the rate through a name that holds a formula")
        if isinstance(node, Range | Name | TablePart):
            return self._reference(node, is_base)
        return self._call(node, is_base) if isinstance(node, Call) else None

    def _of_cell(self, node: Node, cell: Cell, is_base: bool = False) -> Term:
        is_fixed = not isinstance(node, Range | TablePart) or (
            isinstance(node, Range) and all(edges and edges[0][1] for edges in (node.rows, node.columns))
        )
        if cell in self.restating and (
            cell not in self.values or is_base or (is_fixed and not isinstance(node, Call))
        ):
            self.targets[self.cell, node] = cell
            return replace(self.restating[cell], leaves=((self.cell, node),), has_exponent_cell=False)
        found = self.values.get(cell)
        if (
            found
            and found.at
            and is_fixed
            and not isinstance(node, Call)
            and self.model.longest_run(self.cell)
        ):
            return self._for_every_row(node, cell, found)
        return found

    def _for_every_row(self, node: Node, cell: Cell, value: Dated) -> Dated:
        """One value that each row of a projection uses is a level amount."""
        if (value.is_power and self._is_unit(node, value)) or self.model.longest_run(cell):
            return value
        if value.looks_ahead and not self.step_of(self.cell):
            self.deferrals.setdefault(cell, set())
            return value
        return self.level([value])

    def _reference(self, node: Node, is_base: bool = False) -> Term:
        found = self.model.part(node, self.cell, self.is_array, is_raw=True)
        if type(found) is Union:
            return self.unread(
                [self._of_range(each) for each in found], "it reads the rate through several ranges"
            )
        if type(found) is Ref and not found.cell and not self.is_array:
            found = self.model.frame.intersected(found)
        if type(found) is not Ref:
            return None
        return self._of_cell(node, found.cell, is_base) if found.cell else self._of_range(found)

    def _of_range(self, ref: Ref) -> Many | None:
        """A cell that restates the rate is itself given the date of its use here."""
        if ref not in self._ranges:
            self._ranges[ref] = None
            if inside := self.model.index.within(ref):
                height, width = self.model.frame.block(ref).shape
                items: list[Term] = [None] * (height * width)
                for cell in inside:
                    items[(cell.row - ref.area.top) * width + cell.column - ref.area.left] = self._of_member(
                        cell
                    )
                self._ranges[ref] = Many((height, width), items)
        return self._ranges[ref]

    def _of_member(self, cell: Cell) -> Term:
        if cell in self.model.rates and len(self.model.rates) > 1:
            return replace(self.restating[cell], leaves=((cell, Name("", "")),))
        if cell in self.model.rates:
            raise Declined("it reads the rate as part of a range")
        return self.values.get(cell) or self.restating.get(cell)

    def _call(self, node: Call, is_base: bool) -> Term:
        name, args = node.name, node.args
        if name in _UNCHANGED or (
            name == "@" and isinstance(args[0], Call) and not _gives_a_reference(args[0])
        ):
            return self.term(args[0], is_base)
        if name in ("+", "-", "*", "/"):
            parts = list(flattened(node, "+-" if name in "+-" else "*/"))
            if name in "*/" and (series := self._geometric(node, parts)):
                return series
            terms = [self.term(each) for each, _ in parts]
            if not any(terms):
                return None
            return (
                self.each(terms, partial(self.sum_of, node)) if name in "+-" else self.product(parts, terms)
            )
        if name in ("^", "POWER") and len(args) == 2:
            base, exponent = self.term(args[0], True), self.term(args[1])
            if exponent or not base:
                return self.unread([base, exponent], "its exponent depends on the rate")
            return self.each([base], lambda own: self.power_of(node, args[0], own[0], args[1]), [args[1]])
        if name in ("IF", "CHOOSE", "IFS", "SWITCH", "IFERROR", "IFNA"):
            return self._choice(branching.chained(node) if name in ("IFS", "SWITCH") else node)
        if name in _REFERENCES or name in _LOOKUPS:
            return self._lookup(node, is_base)
        if name in calls.READ:
            rate = self.term(args[0], True)
            with self.mode(is_array=self.is_array or name.endswith("NPV")):
                return calls.read(self, node, rate, [self.term(each) for each in args[1:]])
        if name == "TABLE":
            self.data_tables += [self.cell] * any(
                each in self.model.rates for each in self.model.before(self.cell)
            )
            return Dated(None)
        if name in _NO_NUMBERS or name in _ASKING:
            return None
        if name in ("SUMIF", "SUMIFS"):
            return self._conditional_sum(node)
        with self.mode(is_array=self.is_array or name not in (*_ROUNDING, *TESTS, "EXP", "LN", "SQRT")):
            return self._function(node, [self.term(each) for each in args])

    def _geometric(self, node: Call, factors: Sequence[tuple[Node, int]]) -> Dated | None:
        if self.as_in_0_3 or not geometric.may_be_one(factors) or type(self.whole_value(node)) is Block:
            return None
        leaves: dict[Node, Cell] = {}
        for part in walk(node):
            if isinstance(part, Range | Name | TablePart):
                places = self.model.contents.places(part, self.cell)
                if places is None:
                    return None
                for place in places:
                    for cell in self.model.index.within(place):
                        if place.cell not in self.restating or not self.restating[cell].is_pure:
                            return None
                        leaves[part] = cell
        sources = {self.restating[cell].source for cell in leaves.values()}
        found = geometric.read(self, node, factors, leaves, *sources) if len(sources) == 1 else None
        if found:
            self.targets |= {(self.cell, part): cell for part, cell in leaves.items()}
        return found

    def product(self, factors: Sequence[tuple[Node, int]], terms: Sequence[Term]) -> Term:
        count = len(self.uses)
        made = self.each(terms, partial(self.product_of, factors))
        for (node, _), term in zip(factors, terms):
            places = None if term or type(made) is not Many else self.model.contents.places(node, self.cell)
            is_fixed = not isinstance(node, Range) or node.is_fixed
            if places and not is_fixed and places[0].area[2:] == made.shape:
                for flow, item in zip(places[0].cells(), made.items):
                    if type(item) is Dated and item.is_power:
                        self.flow(flow, item.point.plus(item.near))
            for cell in [cell for cell in self.deferrals if term is self.values[cell]]:
                others = [
                    each.near for each in terms if type(each) is Dated and each.is_power and each is not term
                ]
                self.deferrals[cell].add(sum([*others, *(use.n for use in self.uses[count:])]))
                if len(self.deferrals[cell]) > 1:
                    self.no_path(f"it takes one present value, {cell}, at several dates")
        return made

    def _function(self, node: Call, terms: Sequence[Term]) -> Term:
        name = node.name
        if not any(terms):
            return None
        if name in _ROUNDING and not any(terms[1:]):
            return self.each(terms[:1], lambda own: _inexact(own[0]))
        if name == "EXP":
            return self.each(terms, lambda own: self.exponential(node, own[0]))
        if name in ("LN", "SQRT") and type(first := terms[0]) is UndatedTerm and first.kind == "power":
            if name == "SQRT":
                return replace(first, n=first.n / 2)
            if abs(first.n) <= ONE:
                return replace(first, kind="rate", n=-abs(first.n), is_pure=False)
        if (
            name in _CONVERSIONS
            and not any(terms[1:])
            and type(rate := terms[0]) is UndatedTerm
            and rate.kind == "rate"
        ):
            return replace(rate, is_pure=False)
        if name in TESTS:
            own = [each for each in terms if each]
            if all(type(each) is UndatedTerm and each.kind == "rate" for each in own):
                return replace(
                    own[0], kind="test", leaves=tuple(leaf for each in own for leaf in each.leaves)
                )
        if name in ("SUM", "AVERAGE", "MEDIAN") and Many not in map(type, terms) and not self.as_in_0_3:
            if name == "SUM":
                return self.sum_of(node, terms)
            if any(type(each) is UndatedTerm and each.kind == "rate" for each in terms):
                return self.no_path(f"it gives the rate to {name}")
        if name == "SUMPRODUCT":
            terms = [self.product([(each, 1) for each in node.args], terms)]
        items = [each for term in terms for each in (term.items if type(term) is Many else [term]) if each]
        if name in ("MAX", "MIN") and Many not in map(type, terms) and (bounded := self._bounded(items)):
            return bounded
        if name in (*_SUMS, "SUMPRODUCT"):
            return self.added(items) if items else None
        if name == "PRODUCT":
            return self._one_after_another(list(map(self.dated, items)))
        return self.unread(terms, f"it gives the rate to {name}")

    def _bounded(self, items: Sequence[Term]) -> UndatedTerm | None:
        """A floor or a cap."""
        if any(
            type(each) is not UndatedTerm or (each.kind, each.n) != (items[0].kind, items[0].n)
            for each in items
        ):
            return None
        return replace(
            items[0],
            is_pure=False,
            has_floor_cap_or_rounding=True,
            leaves=tuple(leaf for each in items for leaf in each.leaves),
        )

    def _one_after_another(self, factors: Sequence[Dated]) -> Dated:
        if not all(each.is_power and each.near * factors[0].near > 0 for each in factors):
            return self.level(factors)
        for early, late in pairwise(factors):
            self.tie(OWN, early.start.plus(abs(early.near)), late.start)
        n = sum(each.near for each in factors)
        return Dated(
            factors[0].start.plus(max(-n, 0)),
            n,
            n,
            self.cell,
            True,
            False,
            all(each.is_exact for each in factors),
        )

    def _conditional_sum(self, node: Call) -> Term:
        summed, pairs = (
            (node.args[0], node.args[1:])
            if node.name == "SUMIFS"
            else (node.args[2 * (len(node.args) > 2)], node.args[:2])
        )
        with self.mode(is_array=True):
            values = self.term(summed)
        if type(values) is not Many:
            return self.added([values]) if values else None
        frame = self.model.frame
        given = [
            self.model.part(each, self.cell, False)
            if at % 2
            else frame.as_block(self.model.part(each, self.cell, True, True))
            for at, each in enumerate(pairs)
        ]
        places = (
            range(len(values.items))
            if any(varies(each) or type(each) is Block for each in given[1::2])
            else chosen_by(given)
        )
        items = [values.items[at] for at in places if at < len(values.items) and values.items[at]]
        return self.added(items) if items else None

    def _lookup(self, node: Call, is_base: bool) -> Term:
        tables = {**_REFERENCES, **_LOOKUPS}[node.name]
        keys = [self.term(each) for at, each in enumerate(node.args) if at not in tables]
        if any(keys):
            return self.unread(keys, "it looks the rate up in a table")
        if node.name in _REFERENCES:
            first = node.args[0]
            if isinstance(first, Call) and not _gives_a_reference(first) and node.name != "INDIRECT":
                return self.unread([self.term(first)], f"it gives the rate to {node.name}")
            return self._reference(node, is_base)
        shape, cells = self.model.looked_up(node, self.cell, self.is_array)
        if shape == (1, 1):
            return cells[0] and self._of_cell(node, cells[0], is_base)
        return Many(shape, [cell and self._of_member(cell) for cell in cells]) if any(cells) else None

    def _idle(self, nodes: Sequence[Node]) -> None:
        """So that a row that has no cash flow now is right when it has one."""
        for node in nodes:
            with self.mode(is_idle=True), suppress(Declined):
                if (
                    type(term := self.term(node)) is UndatedTerm
                    and term.kind == "power"
                    and term.has_exponent_cell
                ):
                    self.dated(term)

    def _choice(self, node: Call) -> Term:
        first, *results = node.args
        test = self.term(first)
        if node.name in ("IFERROR", "IFNA"):
            with suppress(Declined):
                if type(self.whole_value(first)) is Error:
                    return self.term(results[0])
            return test
        is_guard = type(test) is UndatedTerm and isinstance(first, Call) and first.name in ("=", "<>")
        if test and not is_guard:
            return self._either(test, [self.term(each) for each in results])
        value = self.whole_value(first)
        if type(value) is Block:
            terms = [*(self.term(each) for each in results), None]
            return self.each(
                terms,
                lambda own: own[min(_way(node.name, value.items[self.item or 0]), len(results))],
                [first],
            )
        way = _way(node.name, value)
        self._idle([each for at, each in enumerate(results) if at != way])
        return self.term(results[way]) if way < len(results) else None

    def _either(self, test: Term, terms: Sequence[Term]) -> Term:
        """Where the rate decides which."""
        own = [each for each in terms if each]
        if type(test) is UndatedTerm and test.kind == "test":
            if own and (bounded := self._bounded(own)) and abs(bounded.n) <= ONE:
                return replace(bounded, leaves=bounded.leaves + test.leaves, has_if=True)
            self.no_path("it compares the rate with a number")
        return (
            self.each(terms, lambda some: self.added([each for each in some if each])) if own else Dated(None)
        )


def _way(name: str, test: Any) -> int:
    """Which result is taken at a trial rate. Past the last if the test fails."""
    value = listed(test, TRIALS)[1]
    if name == "CHOOSE":
        return int(value) - 1 if isinstance(value, float) and value >= 1 else 999
    return 999 if type(truth := as_logical(value)) is Error else int(not truth)


def _inexact(term: Term) -> Term:
    return (
        replace(term, is_pure=False, has_floor_cap_or_rounding=True)
        if type(term) is UndatedTerm
        else replace(term, is_exact=False)
    )


def _gives_a_reference(node: Node) -> bool:
    return isinstance(node, Call) and node.name in _REFERENCES


def read(
    model: Dependents,
    step_of: Callable[[Cell], float | None],
    most_uses: int | None = None,
    as_in_0_3: bool = False,
) -> Reading:
    """Under the convention that most of the model's own formulas follow. A year's effective rate is kept
    where a good share of them follow that, as in a model that also takes half a year's simple interest."""
    first = next(iter(model.rates.values()))[0]
    reading = Reading(model, Convention(1, 100 if abs(first) > 0.5 else 1), step_of)
    reading.as_in_0_3 = as_in_0_3
    reading.read_all(most_uses)
    (best, votes), *_ = reading.votes.most_common(1) or [(reading.convention, 0)]
    if 2 * reading.votes[reading.convention] < votes:
        reading = Reading(model, best, step_of)
        reading.as_in_0_3 = as_in_0_3
        reading.read_all(most_uses)
    return reading

"""Turns the formulas that vary with both the policy and the scenario into a flat list of steps."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ratescape.base.grid import Cell, Ref
from ratescape.base.types import Ints
from ratescape.model.book.tree import Call, Constant, Name, Node, Range
from ratescape.model.book.values import Declined, Error
from ratescape.model.calc import branching, operators
from ratescape.model.calc.compiling import Compiler
from ratescape.model.calc.crossing import Crossing
from ratescape.model.calc.formulas import raising
from ratescape.model.calc.functions import FUNCTIONS
from ratescape.model.calc.functions.conditional import chosen_by
from ratescape.model.calc.reads import as_index, is_a_place
from ratescape.model.calc.tuned import functions
from ratescape.model.calc.tuned import operations as op
from ratescape.model.calc.tuned.axes import Axes
from ratescape.model.calc.tuned.functions import Counted
from ratescape.model.calc.tuned.program import Program
from ratescape.model.calc.tuned.terms import (
    BLANK,
    EMPTY_TEXT,
    ERROR,
    FIXED,
    NUMBER,
    POLICY,
    SCENARIO,
    Known,
    Single,
    Traced,
    Unsupported,
    known,
    numbers_and_kinds,
    where,
)
from ratescape.model.calc.values import Block, filled, listed

_REFERENCES = ("INDEX", "OFFSET", "INDIRECT", "XLOOKUP", ":")
_BLANK = Known(None)


class Many(NamedTuple):
    """A range or an array, row by row."""

    shape: tuple[int, int]
    items: Sequence[Single]
    sizes: Ints | None = None
    """Each policy's own number of items, where that differs. The rest are blank for it."""
    is_cut: bool = False
    """It stands for whole columns or rows."""


Term = Single | Many


def flattened(crossing: Crossing) -> Program:
    """Returns the steps that give each of the plan's outputs as an amount to sum. Raises `Unsupported`, with
    the cell and its obstacle."""
    axes = Axes(crossing)
    flattening, terms = _Flattening(axes), axes.terms
    with raising():
        for cell in crossing.joint:
            try:
                flattening.formula(cell)
            except Unsupported as obstacle:
                raise Unsupported(f"{cell} {obstacle}") from None
            except (Declined, RecursionError):
                raise Unsupported(f"{cell} has a formula that is too intricate") from None
    amounts = [terms.traced(axes.of_cell(cell)) for cell in crossing.plan.outputs]
    if crossing.plan.policies.values:
        results = [terms.unless(kinds == EMPTY_TEXT, step, terms.steps.zero) for step, kinds in amounts]
    else:
        results = [terms.unless(kinds == BLANK, step, terms.steps.unknown) for step, kinds in amounts]
    return Program.of(terms.steps, [*results, terms.check], terms.policies)


class _Flattening:
    def __init__(self, axes: Axes) -> None:
        self.axes, self.terms, self.contents = axes, axes.terms, axes.plan.contents
        self._rewritten: dict[Node, Call] = {}
        self._compilers: dict[tuple[str, bool], Compiler] = {}

    def formula(self, cell: Cell) -> None:
        written, self.axes.cell = self.contents.formulas[cell], cell
        tree, key = self.contents.tree(written), (cell.sheet, written.is_array)
        if key not in self._compilers:
            self._compilers[key] = Compiler(self.contents, *key)
        how = self._compilers[key]
        if isinstance(tree, Call) and tree.name in operators.LAST:
            term = self._binary(tree, how, is_last=True)
        else:
            term = self.term(tree, how)
        area = self.contents.array_filled_by(cell) or cell.area
        if area[2:] != (term.shape if isinstance(term, Many) else (1, 1)):
            raise Unsupported("gives an array of another size than its cells")
        for member, item in zip(Ref(cell.sheet, area).cells(), self._items(term)):
            self.axes.keep(member, self._filled(item))

    def _items(self, term: Term) -> Sequence[Single]:
        if not isinstance(term, Many):
            return [term]
        if term.sizes is not None or term.is_cut:
            raise Unsupported("works item by item on whole columns, or on a range whose size varies")
        return term.items

    @staticmethod
    def _filled(term: Single) -> Single:
        if isinstance(term, Known):
            return known(filled(term.value), term.axis)
        return (
            term
            if term.kinds is NUMBER
            else term._replace(kinds=where(term.kinds == BLANK, NUMBER, term.kinds))
        )

    def single(self, node: Node, how: Compiler) -> Single:
        if isinstance(term := self.term(node, how), Many):
            raise Unsupported("gives an array where one value is expected")
        return term

    def term(self, node: Node, how: Compiler) -> Term:
        if isinstance(node, Constant):
            return Known(node.value)
        if isinstance(node, Range) and node.is_cell and not node.last_sheet:
            _, row, column = self.axes.cell
            sheet = self.contents.sheets_of(node, how.sheet)[0] if node.sheet else how.sheet
            assert node.rows and node.columns
            (top, is_top_fixed), (left, is_left_fixed) = node.rows[0], node.columns[0]
            return self.axes.of_cell(
                (sheet, top if is_top_fixed else top + row, left if is_left_fixed else left + column)
            )
        if isinstance(node, Call) and node.name in ("()", "u+"):
            return self.term(node.args[0], how)
        if isinstance(node, Call) and node.name in operators.BINARY:
            return self._binary(node, how)
        if isinstance(node, Call) and node.name in ("u-", "%"):
            inner = self.term(node.args[0], how)
            sides = (Known(0.0), inner) if node.name == "u-" else (inner, Known(100.0))
            return self._each(partial(self.terms.binary, "-" if node.name == "u-" else "/"), *sides)
        if isinstance(node, Call) and node.name in branching.CHOICES:
            return self._choice(node, how)
        if (axis := self.axes.axis_of(node)) in self.terms.folded:
            return self._calculated(node, how, axis)
        if isinstance(node, Call) and node.name not in (*_REFERENCES, "@"):
            return self._function(node, how)
        return self._referred_to(node, how, how.is_array)

    def _calculated(self, node: Node, how: Compiler, axis: int) -> Term:
        try:
            value = self.axes.calculated(node, how, axis)
        except Declined:  # it may lie in a branch that is never taken
            if how.is_array:
                raise Unsupported("has a part that the built-in engine declines") from None
            return self.terms.unknown
        if type(value) is Block:
            return Many(value.shape, [known(item, axis) for item in value.items], is_cut=value.is_cut)
        return known(value, axis)

    def _binary(self, node: Call, how: Compiler, is_last: bool = False) -> Term:
        left, right = self.term(node.args[0], how), self.term(node.args[1], how)
        if isinstance(left, Many) or isinstance(right, Many):
            return self._each(partial(self.terms.binary, node.name, is_last=is_last), left, right)
        return self.terms.binary(node.name, left, right, is_last)

    def _each(self, code: Callable[..., Single], *args: Any) -> Term:
        shapes = {each.shape for each in args if isinstance(each, Many)}
        if not shapes:
            return code(*args)
        if len(shapes) > 1:
            raise Unsupported("combines arrays of different shapes")
        height, width = shapes.pop()
        columns = [
            self._items(each) if isinstance(each, Many) else [each] * (height * width) for each in args
        ]
        return Many((height, width), list(map(code, *columns)))

    def _choice(self, node: Call, how: Compiler) -> Term:
        if node.name in ("IFS", "SWITCH"):
            node = self._rewritten.setdefault(node, branching.chained(node))
        if (is_unusual := node.name not in ("IF", "IFERROR")) and self.axes.axis_of(
            node
        ) in self.terms.folded:
            return self._calculated(node, how, self.axes.axis_of(node))
        test = self.term(node.args[0], how)
        given = [
            Constant(0.0) if isinstance(each, Constant) and each.value is None else each
            for each in node.args[1:]
        ]
        given += [Constant(False)] if node.name == "IF" and len(given) == 1 else []
        if node.name == "IFNA":
            raise Unsupported("uses IFNA")
        if not isinstance(test, Many):
            if (
                isinstance(test, Known)
                and test.axis == FIXED
                and type(test.value) is bool
                and not is_unusual
                and node.name == "IF"
            ):
                return self.term(given[not test.value], how)
            return self._chosen(node.name, test, *(partial(self.single, each, how) for each in given))
        if how.is_forced:
            raise Unsupported(f"uses {node.name} on a range")

        def on_items(own: Single, *results: Single) -> Single:
            return self._filled(
                self._chosen(node.name, own, *(partial(self._filled, each) for each in results))
            )

        return self._each(on_items, test, *(self.term(each, how) for each in given))

    def _chosen(self, name: str, test: Single, *results: Callable[[], Single]) -> Single:
        terms = self.terms
        is_by_policy = isinstance(test, Known) and test.axis != SCENARIO
        if name == "IFERROR":
            kinds = numbers_and_kinds(test[0])[1] if is_by_policy else terms.traced(test).kinds
            kept = test if is_by_policy else terms.traced(test)
            return self._filled(terms.either(kinds == ERROR, results[0], lambda: kept))
        if not is_by_policy:
            if name != "IF":
                raise Unsupported("lets the scenario decide a CHOOSE")
            return terms.selected(test, results[0](), results[1]())
        numbers, kinds = (np.broadcast_to(each, terms.policies) for each in numbers_and_kinds(test[0]))
        with np.errstate(invalid="ignore"):
            ways = (
                np.trunc(numbers) - 1
                if name == "CHOOSE"
                else np.where(np.isnan(numbers), np.nan, numbers == 0)
            )
            ways = np.where((ways >= 0) & (ways < len(results)), ways, len(results) + (kinds == ERROR))
        choices = [*results, lambda: terms.unknown, lambda: Traced(terms.steps.unknown, ERROR)]
        taken, which = np.unique(ways.astype(int), return_inverse=True)
        return terms.picked(which, [choices[way]() for way in taken])

    def _referred_to(self, node: Node, how: Compiler, is_whole: bool) -> Term:
        """Returns the values of the cells that a reference points to, or of the one in the formula's line."""
        meaning = self.contents.meaning(node, how.sheet) if isinstance(node, Name) else None
        if isinstance(meaning, Call) and meaning.name not in _REFERENCES:
            raise Unsupported("uses a name that holds a formula")
        if isinstance(node, Call) and node.name == "@" and not is_a_place(node.args[0]):
            return self._items(self.term(node.args[0], how))[0]
        if self.axes.axis_of(node, for_address=True) & SCENARIO:
            return self._gathered(node, how)
        which, places = np.empty(self.terms.policies, int), dict[Any, int]()
        for picked, part in self.axes.pointed_to(node, how):
            if type(part) is Ref and not is_whole and not part.cell:
                part = self.axes.frame(POLICY).intersected(part)
            if type(part) not in (Ref, Error):
                raise Unsupported("has a reference to several ranges, or one that gives a value")
            which[picked] = places.setdefault(part, len(places))
        return self._cells_of(list(places), which)

    def _cells_of(self, places: Sequence[Ref | Error], which: Ints) -> Term:
        """Each policy has the range at that place among them."""
        refs = [self.axes.in_use(each) if isinstance(each, Ref) else None for each in places]
        lines = [
            [self.axes.of_cell(cell) for cell in ref.cells()] if ref else [Known(each)]
            for ref, each in zip(refs, places)
        ]
        if all(len(line) == 1 for line in lines):
            return self.terms.picked(which, [line[0] for line in lines])
        shapes = [ref.area[2:] if ref else (1, 1) for ref in refs]
        shape = max(height for height, _ in shapes), max(width for _, width in shapes)
        is_cut = any(ref and ref != each for ref, each in zip(refs, places))
        if len(set(shapes)) > 1 and 1 not in shape:
            raise Unsupported("reads a block of cells whose size varies")
        items = (
            lines[0] if len(lines) == 1 else [self._at(lines, at, which) for at in range(shape[0] * shape[1])]
        )
        sizes = np.array(list(map(len, lines)))[which] if len(set(shapes)) > 1 else None
        return Many(shape, items, sizes, is_cut)

    def _at(self, lines: Sequence[Sequence[Single]], at: int, which: Ints) -> Single:
        items = [line[at] if at < len(line) else _BLANK for line in lines]
        distinct = {id(item): item for item in items}
        places = {key: place for place, key in enumerate(distinct)}
        return self.terms.picked(
            np.array([places[id(item)] for item in items])[which], list(distinct.values())
        )

    def _table(self, node: Node, how: Compiler) -> np.ndarray:
        """Returns a row or column that is the same for every policy and scenario, with NaN for what is no
        number."""
        line = self.range(node, how)
        items = line.items[: -1 if line.is_cut else None]
        if 1 not in line.shape or not all(isinstance(each, Known) and each.axis == FIXED for each in items):
            raise Unsupported("lets the scenario pick from a table that varies")
        return np.array([each[0] if type(each[0]) is float else np.nan for each in items])

    def _gathered(self, node: Node, how: Compiler) -> Single:
        """INDEX, where the scenario decides the row or the column."""
        if not (isinstance(node, Call) and node.name == "INDEX" and len(node.args) in (2, 3)):
            raise Unsupported("lets the scenario decide which cells it reads")
        table, *places = node.args
        moving = [each for each in places if self.axes.axis_of(each) & SCENARIO]
        if len(moving) != 1:
            raise Unsupported("lets the scenario decide which cells it reads")
        if len(places) == 2:
            whole_line = (Constant(0.0) if each is moving[0] else each for each in places)
            table = self._rewritten.setdefault(node, replace(node, args=(table, *whole_line)))
        step, kinds = self.terms.traced(self.single(moving[0], how))
        found = self.terms.steps.look_up(op.GATHER, step, self._table(table, how))
        return Traced(found, where(kinds == ERROR, ERROR, NUMBER))

    def _matched(self, node: Call, how: Compiler) -> Single:
        """An approximate MATCH in a list of numbers that is in order, as for a table of lapse rates."""
        way = self.single(node.args[2], how) if node.args[2:] else Known(1.0)
        table = self._table(node.args[1], how)
        if not (
            isinstance(way, Known)
            and type(way.value) is float
            and way.value > 0
            and (np.diff(table) >= 0).all()
        ):
            raise Unsupported("looks for an exact match, or in a list that is not in order")
        step, kinds = self.terms.traced(self.single(node.args[0], how))
        found = self.terms.steps.look_up(
            op.SEARCH, self.terms.unless(kinds != NUMBER, step, self.terms.steps.unknown), table
        )
        return Traced(found, where(kinds == ERROR, ERROR, NUMBER))

    def range(self, node: Node, how: Compiler) -> Many:
        """Returns an argument that works on whole ranges, as those of SUMPRODUCT do."""
        how = how if how.is_array else replace(how, is_array=True, is_forced=True)
        term = self._referred_to(node, how, True) if self._is_reference(node, how) else self.term(node, how)
        return term if isinstance(term, Many) else Many((1, 1), [term])

    def _is_reference(self, node: Node, how: Compiler) -> bool:
        while isinstance(node, Call) and node.name == "()":
            node = node.args[0]
        if isinstance(node, Name):
            meaning = self.contents.meaning(node, how.sheet)
            return meaning is not None and self._is_reference(meaning, how)
        if isinstance(node, Call):
            return node.name in _REFERENCES and (node.name != "INDEX" or is_a_place(node.args[0]))
        return is_a_place(node)

    def _may_give_a_range(self, node: Node, how: Compiler) -> bool:
        if isinstance(node, Name):
            meaning = self.contents.meaning(node, how.sheet)
            return meaning is not None and self._may_give_a_range(meaning, how)
        if isinstance(node, Call) and node.name in (*branching.CHOICES, "()", "LET"):
            return any(self._may_give_a_range(each, how) for each in node.args[node.name != "()" :])
        return self._is_reference(node, how) and not (isinstance(node, Range) and node.is_cell)

    def _argument(self, node: Node, how: Compiler) -> Term:
        """Of a function that takes a reference whole, as SUM does."""
        if self._is_reference(node, how):
            return self._referred_to(node, how, True)
        if self._may_give_a_range(node, how):
            raise Unsupported("chooses between ranges")
        return self.term(node, how)

    def _counted(self, args: Sequence[Node], how: Compiler) -> list[Counted]:
        """Returns the values that SUM would take. A range's text, blanks and logical values are skipped."""
        found, terms = [], self.terms
        for node in args:
            is_reference, term = self._is_reference(node, how), self._argument(node, how)
            if not (is_reference or isinstance(term, Many)):
                step, kinds = terms.traced(term)
                if (
                    not isinstance(node, Constant) and getattr(node, "name", "") not in operators.BINARY
                ):  # IF may give a reference, whose text would be skipped
                    step, kinds = terms.unless(kinds != NUMBER, step, terms.steps.unknown), NUMBER
                found.append(Counted(Traced(step, kinds)))
                continue
            if isinstance(term, Many) and term.is_cut and not is_reference:
                raise Unsupported("works item by item on whole columns")
            found += self._numbers_among(term.items if isinstance(term, Many) else [term])
        return found

    def _numbers_among(self, items: Sequence[Single]) -> list[Counted]:
        found = []
        for item in map(self.terms.traced, items):
            is_skipped = (item.kinds != NUMBER) & (item.kinds != ERROR)
            if is_skipped is False or not np.all(is_skipped):
                found.append(Counted(item, is_skipped))
            if np.any(is_skipped & (item.kinds < EMPTY_TEXT)) and item.step not in self.terms.steps.scalars:
                self.terms.by_kind(item, bool)  # a logical value is skipped, but an error in its place is not
        return found

    def _sum_if(self, node: Call, how: Compiler) -> Single:
        summed, pairs = (
            (node.args[0], node.args[1:]) if node.name == "SUMIFS" else (node.args[-1], node.args[:2])
        )
        values, criteria = self.range(summed, how), [self.single(each, how) for each in pairs[1::2]]
        is_fixed = all(self.axes.axis_of(each) == FIXED for each in pairs[::2]) and len(node.args) > 2
        if (
            not is_fixed
            or values.sizes is not None
            or any(isinstance(each, Traced) or each.axis == SCENARIO for each in criteria)
        ):
            raise Unsupported(
                f"has a {node.name} whose conditions vary with the scenario, or whose ranges vary"
            )
        tested = [
            self.axes.frame(FIXED).as_block(self.axes.pointed_to(each, how)[0][1]) for each in pairs[::2]
        ]
        if any(block.shape != values.shape for block in tested):
            raise Unsupported(f"has a {node.name} whose ranges differ in size")
        meets, by_criteria = np.zeros((len(values.items), self.terms.policies), bool), dict[Any, list[int]]()
        for policy, own in enumerate(zip(*(listed(each[0], self.terms.policies) for each in criteria))):
            by_criteria.setdefault(tuple((type(each), each) for each in own), []).append(policy)
        for own, policies in by_criteria.items():
            places = chosen_by([each for block, (_, value) in zip(tested, own) for each in (block, value)])
            meets[np.ix_(list(places), policies)] = True
        items = [
            self.terms.either(row, partial(self.terms.traced, item), lambda: _BLANK)
            for item, row in zip(values.items, meets)
        ]
        return functions.total(self.terms, self._numbers_among(items))

    def _sum_product(self, node: Call, how: Compiler) -> Single:
        arrays = [self.range(each, how) for each in node.args]
        if len({each.shape for each in arrays}) > 1 or any(
            each.is_cut and not self._is_reference(arg, how) for each, arg in zip(arrays, node.args)
        ):
            raise Unsupported("has a SUMPRODUCT of arrays that differ in size, or of whole columns")
        for item in (
            item
            for each in arrays
            for item in each.items
            if isinstance(item, Traced) and item.kinds is not NUMBER
        ):
            self._numbers_among([item])
        step, kinds = self.terms.traced(functions.sum_product(self.terms, [each.items for each in arrays]))
        sizes = [len(each.items) if each.sizes is None else each.sizes for each in arrays]
        differ = np.any([np.broadcast_to(size != sizes[0], self.terms.policies) for size in sizes], axis=0)
        return Traced(self.terms.unless(differ, step, self.terms.steps.unknown), kinds)

    def _function(self, node: Call, how: Compiler) -> Term:
        name, terms = node.name, self.terms
        if name in FUNCTIONS:
            FUNCTIONS[name].kinds(len(node.args))
        if name in functions.OF_SINGLE_VALUES:
            return self._each(
                partial(functions.OF_SINGLE_VALUES[name], terms),
                *(self.term(each, how) for each in node.args),
            )
        if name in functions.OF_MANY_VALUES:
            return functions.OF_MANY_VALUES[name](terms, self._counted(node.args, how))
        if name in functions.OF_TRUTHS:
            tests = [item for each in node.args for item in self._items(self._argument(each, how))]
            return functions.OF_TRUTHS[name](terms, [Counted(terms.traced(each)) for each in tests])
        if name == "NPV":
            return functions.net_present(
                terms, self.single(node.args[0], how), self._counted(node.args[1:], how)
            )
        if name == "SUMPRODUCT":
            return self._sum_product(node, how)
        if name in ("SUMIF", "SUMIFS"):
            return self._sum_if(node, how)
        if name == "MATCH":
            return self._matched(node, how)
        if (lookup := self._rewritten.setdefault(node, as_index(node))).name == "INDEX":
            return self._looked_up(node, lookup, how)
        raise Unsupported(f"uses {name} on values that vary")

    def _looked_up(self, node: Call, lookup: Call, how: Compiler) -> Single:
        """VLOOKUP and its kin, as the INDEX and MATCH that read the same cell."""
        for each in (node.args[0], *node.args[2:3] * (node.name != "LOOKUP")):
            self.single(each, how)
        found = self._referred_to(lookup, how, True)
        if isinstance(found, Many):
            raise Unsupported(f"has a {node.name} that gives more than one cell")
        return found

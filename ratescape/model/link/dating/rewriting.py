"""Gives each use the scenario's rate for its span, in native formulas.

Where a use is a power of (1 + rate), the level rate that earns what the path does over its span is exact, so
that rate is written in place of the reference. Any other use is taken period by period. The rates and factors
stand in `PathTables`. They are worked out in the model's own cell only where no table could hold them, as
when the dates come from an array, or each row has its own spread.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce

from ratescape.base.grid import Cell
from ratescape.base.our_sheets import link_sheet
from ratescape.model.book.tree import Call, Constant, Name, Node, Range, TablePart, walk, written
from ratescape.model.calc import branching
from ratescape.model.link import formulas
from ratescape.model.link.dating.dependents import at_trials
from ratescape.model.link.dating.path_tables import RATE, Grid, PathTables
from ratescape.model.link.dating.placing import Placing
from ratescape.model.link.dating.terms import Use

Time = float | str
"""In the rate's periods from today, or a formula for that."""
_LONGEST_TERM = 110
"""In years. A table for PV, FV or PMT reaches so far, since their term can change."""
_MOST_LINES = 1500
_BOUND_TO_THEIR_CELL = ("ROW", "COLUMN", "CELL", "INDIRECT", "OFFSET", "@", "#")


def _number(value: float) -> str:
    twelfths = round(value * 24)
    if value != round(value, 6) and abs(value * 24 - twelfths) < 1e-9:
        return f"({twelfths // 2}/12)" if twelfths % 2 == 0 else f"({twelfths}/24)"
    return f"{value + 0.0:.15g}" if value >= 0 else f"({value:.15g})"


def _text(time: Time) -> str:
    return time if isinstance(time, str) else _number(time)


def _after(start: float, step: float, count: Time) -> Time:
    if not isinstance(count, str):
        return start + step * count
    moved = count if step == 1 else f"{_number(step)}*{count}"
    return f"({_number(start)}+{moved})" if start else moved


def counting(count: str, is_down: bool = True) -> str:
    """1, 2, 3 and so on, in any version of Excel."""
    function, line = ("ROW", "'RS Links'!$A:$A") if is_down else ("COLUMN", "'RS Links'!$1:$1")
    return f"{function}(INDEX({line},1):INDEX({line},{count}))"


def _without_arrays_in(call: Call, holds_rate: Callable[[Node], bool]) -> Node | None:
    """Returns arithmetic that does for each item of an array of rates what the call does for one rate, or
    None if the call does that already. In a plain formula Excel takes no array into IF or CHOOSE, and SUM
    would add the array up."""
    if call.name in ("IFERROR", "IFNA") and holds_rate(call.args[0]):
        return call.args[0]
    if call.name in ("IFS", "SWITCH"):
        return branching.chained(call)
    terms: list[Node] = []
    if call.name == "SUM":
        terms = [each if holds_rate(each) else replace(call, args=(each,)) for each in call.args]
    if call.name in ("IF", "CHOOSE"):
        test, *results = call.args
        zero, one = Constant(0.0), Constant(1.0)
        if not all(map(holds_rate, results)):
            terms.append(
                replace(call, args=(test, *(zero if holds_rate(each) else each for each in results)))
            )
        for at in (at for at, each in enumerate(results) if holds_rate(each)):
            is_taken = replace(
                call, args=(test, *(one if at == way else zero for way in range(len(results))))
            )
            terms.append(Call("*", (is_taken, Call("()", (results[at],)))))
    if not terms or (call.name != "SUM" and holds_rate(call.args[0])):
        return None
    return reduce(lambda total, term: Call("+", (total, Call("()", (term,)))), terms)


class Rewriting:
    def __init__(self, placing: Placing, period: float, link: int, flat_rate: str) -> None:
        """`flat_rate` is a formula for the model's own rate, which holds before today."""
        self.placing, self.reading, self.period, self.link, self.flat_rate = (
            placing,
            placing.reading,
            period,
            link,
            flat_rate,
        )
        self._cell: Cell | None = None
        self.contents, self.convention = self.reading.model.contents, self.reading.convention
        self.tables = PathTables(link, period, self.convention, flat_rate)
        self.with_fixed_dates: set[Cell] = set()
        """The cells in which a power's dates will stay as they are, whatever becomes of its exponent."""

    def _grown(self, time: Time, may_be_past: bool) -> str:
        """The logarithm of what 1 today grows to by then."""
        flat = self.convention.force_formula(self.flat_rate)
        if not isinstance(time, str):
            if time <= 0:
                return f"{_number(time)}*{flat}" if time else "0"
            return formulas.growth(_number(time * self.period), self.link)
        ahead = f"(({time}>0)*{time})" if may_be_past else time
        grown = formulas.growth(ahead if self.period == 1 else f"({_number(self.period)}*{ahead})", self.link)
        return f"({grown}+({time}<0)*{time}*{flat})" if may_be_past else grown

    def rate(self, start: Time, end: Time, length: Time, may_be_past: bool = False) -> str:
        """As the model quotes it."""
        if not isinstance(start, str) and not isinstance(end, str):
            return self.tables.rate(start, end)
        first, last = self._grown(start, may_be_past), self._grown(end, may_be_past)
        grown = last if first == "0" else f"({last}-{first})"
        return self.convention.rate_formula(grown if length == 1 else f"{grown}/{_text(length)}")

    def _with_rate(self, cell: Cell, node: Node, rate: str, home: str, is_array: bool = False) -> str:
        """That part of the cell's formula, as a formula on the sheet `home` would write it."""
        targets = self.reading.targets

        def holds_rate(part: Node) -> bool:
            return any((cell, each) in targets for each in walk(part))

        def instead(part: Node) -> str | None:
            if (target := targets.get((cell, part))) is not None:
                if target in self.reading.model.rates:
                    return rate
                tree = self.contents.tree(self.contents.formulas[target])
                return f"({self._with_rate(target, tree, rate, home, is_array)})"
            if is_array and isinstance(part, Call) and part.name in ("MAX", "MIN") and holds_rate(part):
                sign = "+" if part.name == "MAX" else "-"  # they would reduce an array to one number
                args = [f"({written(each, cell, instead)})" for each in part.args]
                return reduce(lambda a, b: f"(({a}+{b}{sign}ABS({a}-{b}))/2)", args)
            if (
                is_array
                and isinstance(part, Call)
                and holds_rate(part)
                and (plain := _without_arrays_in(part, holds_rate))
            ):
                return f"({written(plain, cell, instead)})"
            is_moved = isinstance(part, TablePart) and cell != self._cell
            is_moved |= cell.sheet != home and isinstance(part, Range | Name | TablePart)
            if is_moved and (places := self.contents.places(part, cell)) and len(places) == 1:
                return places[0].area.address(places[0].sheet)
            return None

        return written(node, cell, instead)

    def _other_inputs(self, cell: Cell, node: Node, is_filled: bool) -> int | None:
        """Returns how many references that part of a formula has besides the rate, or None if it would not
        mean the same on another sheet and for every row of the model."""
        is_relative = isinstance(node, TablePart) or (isinstance(node, Range) and not node.is_fixed)
        if (target := self.reading.targets.get((cell, node))) is not None:
            if target in self.reading.model.rates:
                return 0
            tree = self.contents.tree(self.contents.formulas[target])
            return self._other_inputs(target, tree, is_filled and (is_relative or isinstance(node, Call)))
        if isinstance(node, Constant):
            return 0
        if not isinstance(node, Call):
            places = self.contents.places(node, cell)
            is_one_cell = places and len(places) == 1 and places[0].cell
            return 1 if is_one_cell and not (is_relative and is_filled) else None
        counts = [self._other_inputs(cell, each, is_filled) for each in node.args]
        return None if None in counts or node.name in _BOUND_TO_THEIR_CELL else sum(filter(None, counts))

    def _grid(self, use: Use, node: Node, plus: str, start: float, step: float) -> Grid | None:
        """Returns the dates of a use, if a table can hold its factors. One step's growth is that part of the
        formula, with `plus` in front."""
        others = self._other_inputs(use.cell, node, bool(self.reading.model.longest_run(use.cell)))
        if others is None:
            return None
        if use.call and use.loose.is_pure and not others and self._is_the_rate_itself(use, node):
            return Grid(start, step, "", True)
        return Grid(start, step, plus + self._with_rate(use.cell, node, RATE, link_sheet(self.link)), True)

    def _is_the_rate_itself(self, use: Use, node: Node) -> bool:
        """Whether a call's rate is one step's interest, and not a net rate such as (1+i)/1.02-1."""
        model = self.reading.model
        given = at_trials(model.part(node, use.cell, False))
        force = self.convention.force(model.rates[use.loose.source][1])
        return given is not None and math.isclose(1 + given[1], math.exp(use.step * force), rel_tol=1e-12)

    def _factor_at(self, grid: Grid, steps: int) -> str:
        return self.tables.factors(grid, steps, steps)

    def _at_origin(self, value: str, grid: Grid) -> str:
        """Brings a sum of the grid's factors to the date of its origin."""
        if not grid.origin and not grid.growth:
            return value
        return f"{value}/{self._factor_at(grid, 0)}"

    def _factors(
        self, use: Use, base: Callable[[str, bool], str], start: float, count: Time, is_down: bool = True
    ) -> str:
        """An array: the value at `start` of 1 paid after 1, 2, 3 and so on steps. `base` gives one step's
        growth at a rate."""
        steps, is_past = counting(_text(count), is_down), start < 0
        if use.loose.is_pure:
            rate = self.rate(
                start, _after(start, use.step, steps), f"({_text(_after(0, use.step, steps))})", is_past
            )
            return f"{base(rate, False)}^-{steps}"
        logs, other = f"LN({self._each_period(use, base, start, steps)})", counting(_text(count), not is_down)
        return (
            f"EXP(-MMULT(1*({steps}>={other}),{logs}))"
            if is_down
            else f"EXP(-MMULT({logs},1*({steps}>={other})))"
        )

    def _each_period(
        self, use: Use, base: Callable[[str, bool], str], start: float, steps: str, step: float = 0
    ) -> str:
        step = step or use.step
        return base(
            self.rate(_after(start - step, step, steps), _after(start, step, steps), step, start < 0), True
        )

    def _factor(self, use: Use, base: Callable[[str, bool], str], start: float, count: str) -> str:
        """The last of `_factors`."""
        if not use.loose.is_pure:
            return f"EXP(-SUMPRODUCT(LN({self._each_period(use, base, start, counting(count))})))"
        length = f"({_text(_after(0, use.step, count))})"
        return f"{base(self.rate(start, _after(start, use.step, count), length, start < 0), False)}^-{count}"

    def _of_call(self, use: Use, start: float, text: Callable[[Node], str]) -> str:
        assert use.call
        name, (first, *args), cell = use.call.name, use.call.args, use.cell

        def base(rate: str, is_array: bool) -> str:
            return f"(1+{self._with_rate(cell, first, rate, cell.sheet, is_array)})"

        given = [f"({text(each) or 0})" for each in (*args, *[Constant(0.0)] * 2)]
        if name == "XNPV":
            years = f"((INT({text(args[1])})-INT(INDEX({text(args[1])},1)))/365)"
            length = f"({_text(_after(0, use.step, years))}+({years}=0))"
            rate = self.rate(start, _after(start, use.step, years), length, start < 0)
            return f"SUMPRODUCT({text(args[0])},{base(rate, False)}^-{years})"
        grid = self._grid(use, first, "1+", start, use.step)
        if name == "NPV":
            parts = []
            for at, (each, (shape, periods)) in enumerate(zip(args, use.places)):
                flows = text(each)
                if at in use.whole_lines:  # from its first number to its last, however many are added
                    top = next(place for place, period in enumerate(periods, 1) if period)
                    flows = f"INDEX({flows},{top}):INDEX({flows},MATCH(9.9E+307,{flows}))"
                    periods = periods[top - 1 :]
                elif grid and (short := self._of_flows_by_table(grid, flows, shape, periods)):
                    parts.append(short)
                    continue
                parts.append(self._of_flows(use, base, start, flows, shape, periods))
            return f"({'+'.join(parts)})"
        count, payments = given[0], abs(use.n) / use.step
        lines = round(max(_LONGEST_TERM / self.period / use.step, payments))
        # With no payments the term need not be whole.
        if grid and lines <= _MOST_LINES and (name == "PMT" or given[1] != "(0)"):
            sums, before = self.tables.factors(grid, 0, lines, True), self.tables.factors(grid, 0, 0, True)
            last = f"({self._at_origin(f'INDEX({self.tables.factors(grid, 0, lines)},{count}+1)', grid)})"
            annuity = f"({self._at_origin(f'(INDEX({sums},{count}+1)-{before})', grid)})"
        else:
            last = self._factor(use, base, start, count)
            annuity = f"SUMPRODUCT({self._factors(use, base, start, count)})"
        if given[3] != "(0)":
            annuity = f"({annuity}+({given[3]}<>0)*(1-{last}))"
        paid = "0" if given[1] == "(0)" else f"{given[1]}*{annuity}"
        lump = f"+{given[2]}*{last}" * (given[2] != "(0)")
        if name == "PMT":
            return f"(-({given[1]}{lump})/{annuity})"
        return f"(-({paid}{lump}))" if name == "PV" else f"(-({given[2]}+{paid})/{last})"

    def _of_flows_by_table(
        self, grid: Grid, flows: str, shape: tuple[int, int], periods: Sequence[float]
    ) -> str | None:
        """Returns one argument's part of an NPV, if it is a row or column with no gap among its numbers."""
        own = [each for each in periods if each]
        if not own or 1 not in shape or list(periods[: len(own)]) != own or len(periods) > _MOST_LINES:
            return None
        grid, first = grid._replace(is_down=shape[1] == 1), int(own[0])
        factors = self.tables.factors(grid, first, first + len(periods) - 1)
        return self._at_origin(
            f"({flows})*{factors}" if shape == (1, 1) else f"SUMPRODUCT({flows},{factors})", grid
        )

    def _of_flows(
        self,
        use: Use,
        base: Callable[[str, bool], str],
        start: float,
        flows: str,
        shape: tuple[int, int],
        periods: Sequence[float],
    ) -> str:
        own = [each for each in periods if each]
        if not own:
            return "0"
        if shape == (1, 1):
            return f"({flows})*{self._factor(use, base, start, _number(own[0]))}"
        if 1 in shape and list(periods[: len(own)]) == own:
            before, is_down = own[0] - 1, shape[1] == 1
            count = f"{'ROWS' if is_down else 'COLUMNS'}({flows})"
            factors = self._factors(use, base, start + before * use.step, count, is_down)
            return f"SUMPRODUCT({flows},{factors})" + (
                f"*{self._factor(use, base, start, _number(before))}" if before else ""
            )
        width = shape[1]
        items = (
            f"INDEX({flows},{at // width + 1},{at % width + 1})*"
            + self._factor(use, base, start, _number(each))
            for at, each in enumerate(periods)
            if each
        )
        if not use.loose.is_pure:
            return "+".join(items)
        rows = (
            ",".join(f"{each or 1:g}" for each in periods[top : top + width])
            for top in range(0, len(periods), width)
        )
        return f"SUMPRODUCT({flows},{self._factor(use, base, start, '{' + ';'.join(rows) + '}')})"

    def _of_annuity(self, use: Use) -> str:
        assert use.annuity
        at, (_, _, first, count, scale) = self.placing.since_today(use.at), use.annuity
        if count <= _MOST_LINES:
            factors = self.tables.factors(Grid(at + first, use.step, "", True), 0, count - 1)
            return f"({_number(scale)}*{self._at_origin(f'SUM({factors})', Grid(at, use.step, '', True))})"
        times = _after(at + first - use.step, use.step, counting(str(count)))
        grown = self._grown(times, at + first < 0)
        return f"({_number(scale)}*SUMPRODUCT(EXP({self._grown(at, False)}-{grown})))"

    def _of_geometric(self, use: Use) -> str:
        """The model's own value at its flat rate, times the ratio of the payments' values on the path and at
        that rate. So the amounts, their growth and their number all stay live."""
        assert use.geometric
        whole, ratio, count = (
            f"({self._with_rate(use.cell, each, self.flat_rate, use.cell.sheet)})"
            for each in use.geometric[:3]
        )
        at, (first, step), steps = self.placing.since_today(use.at), use.geometric[3:], counting(count)
        ahead, times = (_after(each + first - step, step, steps) for each in (0, at))
        grown = self._grown(times, self.placing.since_today(use.start) < 0)
        moved = (
            f"EXP({self._grown(at, False)}-{grown}+{ahead}*{self.convention.force_formula(self.flat_rate)})"
        )
        return f"({whole}*SUMPRODUCT({ratio}^{steps},{moved})/SUMPRODUCT({ratio}^{steps}))"

    def _stepwise(self, use: Use, start: float) -> str:
        assert use.loose.stepwise
        _, node, exponent = use.loose.stepwise
        step, whole, sign = abs(use.n / exponent), int(abs(exponent) + 1e-9), "-" * (exponent < 0)

        def base(rate: str, is_array: bool) -> str:
            return f"({self._with_rate(use.cell, node, rate, use.cell.sheet, is_array)})"

        grid = self._grid(use, node, "", start, step)
        if grid and whole <= _MOST_LINES:
            logs = f"LN({self._factor_at(grid, 0)}/{self._factor_at(grid, whole)})"
        else:
            logs = f"SUMPRODUCT(LN({self._each_period(use, base, start, counting(str(whole)), step)}))"
        if (part := abs(exponent) - whole) > 1e-9:
            rate = self.rate(start + whole * step, start + abs(use.n), part * step)
            logs += f"+{_number(part)}*LN({base(rate, False)})"
        return f"EXP({sign}({logs}))"

    def _in_array(self, uses: Sequence[Use], text: Callable[[Node], str]) -> str:
        """The rate for each item of an array of powers."""
        first, since = uses[0], self.placing.since_today
        assert first.loose.exponents
        node, times, own = first.loose.exponents
        n = f"({_text(_after(first.n - times * own, times, f'({text(node)})'))})"
        is_past = min(since(each.start) for each in uses) < 0
        if since(first.at) == since(uses[-1].at):
            return self.rate(since(first.at), _after(since(first.at), 1, n), f"({n}+({n}=0))", is_past)
        return self.rate(
            since(first.start), _after(since(first.start), 1, f"ABS{n}"), f"(ABS{n}+({n}=0))", is_past
        )

    def formula(self, cell: Cell, uses: Sequence[Use], is_flat: bool = False) -> str | None:
        """Without the equals sign. None if it needs no change. With `is_flat`, it keeps the flat rate."""
        self._cell = cell
        instead: dict[Node, Callable[[], str]] = {}
        by_leaf: dict[object, list[Use]] = defaultdict(list)
        for use in uses:
            by_leaf[use.loose.leaves[0], bool(use.annuity)].append(use)

        def text(node: Node) -> str:
            return written(node, cell, lambda part: instead[part]() if part in instead else None)

        for like in by_leaf.values():
            instead |= self._replacing(like, text, is_flat)
        return text(self.contents.tree(self.contents.formulas[cell])) if instead else None

    @cached_property
    def _lone_starts(self) -> set[float]:
        """When each use begins that is not one of a column, as an annuity does after its deferral."""
        lone = (use for use in self.reading.uses if use.n and not self.reading.model.longest_run(use.cell))
        return {self.placing.since_today(use.start) for use in lone}

    def _live_term(self, use: Use) -> str | None:
        """Returns a formula for the periods of a single power from today, such as (1+i)^-term, if its
        exponent is read from a cell and nothing else is dated from its end."""
        model, (cell, leaf) = self.reading.model, use.loose.leaves[0]
        is_plain = use.loose.is_pure and not (
            use.call or use.annuity or use.geometric or use.loose.exponents or use.loose.stepwise
        )
        if (
            not (is_plain and use.n)
            or cell != use.cell
            or model.longest_run(cell)
            or abs(use.n) in self._lone_starts
        ):
            return None
        parts = walk(self.contents.tree(self.contents.formulas[cell]))
        powers = [
            part
            for part in parts
            if isinstance(part, Call) and part.name in ("^", "POWER") and leaf in walk(part.args[0])
        ]
        if len(powers) != 1 or not self._other_inputs(cell, exponent := powers[0].args[1], False):
            return None
        if type(value := model.part(exponent, cell, False)) is not float or not value:
            return None
        moved = self._with_rate(cell, exponent, "", link_sheet(self.link))
        return f"({moved})" if abs(use.n) == value else f"{_number(abs(use.n) / value)}*({moved})"

    def _replacing(
        self, like: Sequence[Use], text: Callable[[Node], str], is_flat: bool
    ) -> dict[Node, Callable[[], str]]:
        use = like[0]
        cell, start = use.cell, self.placing.since_today(use.start)
        term = None if is_flat or start else self._live_term(use)
        if not (is_flat or term or use.call or use.geometric or use.loose.exponents):
            self.with_fixed_dates.add(cell)
        if is_flat:
            rate = self.flat_rate
        elif use.loose.exponents and not use.call:
            rate = self._in_array(like, text)
        elif start + abs(use.n) <= 0 or not use.n or (use.is_idle and (start < 0 or use.call)):
            return {}
        elif use.geometric:
            return {use.geometric.whole: lambda: self._of_geometric(use)}
        elif use.annuity:
            return {use.annuity.gap: lambda: self._of_annuity(use), use.annuity.divisor: lambda: "1"}
        elif use.call:
            return {use.call: lambda: self._of_call(use, start, text)}
        elif use.loose.stepwise:
            return {use.loose.stepwise.node: lambda: self._stepwise(use, start)}
        else:
            rate = self.tables.rate_until(term) if term else self.rate(start, start + abs(use.n), abs(use.n))
        return {node: partial(self._with_rate, cell, node, rate, cell.sheet) for _, node in use.loose.leaves}

    def formulas(self, flat: Collection[Cell], level: Collection[Cell]) -> dict[Cell, str]:
        """Returns formulas that hold the marks of `tables`. If some cells are to have the `level` rate, the
        rate's own cell will hold that, so the cells that stay `flat` need their own."""
        uses = self.reading.uses_in
        made = {
            cell: self.formula(cell, uses[cell], cell in flat)
            for cell in sorted(uses)
            if cell not in level and (level or cell not in flat)
        }
        return {cell: formula for cell, formula in made.items() if formula}

"""Puts the steps in order, gives them rows of memory, and runs them."""

import logging
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ratescape.base.types import Flags, Floats, Ints
from ratescape.model.calc.tuned import operations as op
from ratescape.model.calc.tuned.steps import Steps

_MANY_READERS = 50


@cache
def compiled_loop() -> Any:
    """Returns None where Numba is not installed, or where the computer's rules keep it from loading."""
    try:
        from ratescape.model.calc.tuned.kernel import add_policies

        steps = Steps()
        Program.of(steps, [steps.one, steps.zero], 1).run(add_policies, np.zeros((0, 1)), np.zeros(1, int), 1)
    except Exception:  # a library that cannot be loaded may raise almost anything
        logging.getLogger(__name__).debug("The compiled loop could not be loaded.", exc_info=True)
        return None
    return add_policies


def _as_bits(flags: Flags) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _needed_by(steps: Steps, results: Sequence[int], policies: int) -> list[int]:
    """Returns, for each step, a bit for each policy that needs it. So a branch that a policy does not take,
    as after its term, costs that policy nothing."""
    needed, choosers = [0] * len(steps.made), dict[tuple[int, int], int]()
    for result in results:
        needed[result] = (1 << policies) - 1
    for at in reversed(range(len(steps.made))):
        (operation, operands, _), wanted = steps.made[at], needed[at]
        if operation != op.PICK or not wanted:
            for operand in operands:
                needed[operand] |= wanted
            continue
        chooser, *choices = operands
        needed[chooser] |= wanted
        for place, choice in enumerate(choices):
            if (chooser, place) not in choosers:
                choosers[chooser, place] = _as_bits(np.asarray(steps.scalars[chooser] == place))
            needed[choice] |= wanted & choosers[chooser, place]
    return needed


def _depth_first(steps: Steps, results: Sequence[int]) -> list[int]:
    """Returns the steps behind each result in turn, taking first the results that are soonest ready. In a
    projection that is month by month."""
    depths: list[int] = []
    for step in steps.made:
        depths.append(1 + max(map(depths.__getitem__, step.operands), default=0))
    order, seen = list[int](), set[int]()
    waiting = [(result, False) for result in sorted(results, key=depths.__getitem__, reverse=True)]
    while waiting:
        at, is_ready = waiting.pop()
        if is_ready:
            order.append(at)
        elif at not in seen and steps.made[at].operation >= 0:
            seen.add(at)
            waiting.append((at, True))
            waiting += [(each, False) for each in sorted(steps.made[at].operands, key=depths.__getitem__)]
    return order


def _in_order(steps: Steps, results: Sequence[int], needed: Sequence[int]) -> list[int]:
    """A step that is the last to read some row is brought forward to where it is ready, as each term of a
    long sum is. So few rows are in use at once."""
    usual = [at for at in _depth_first(steps, results) if needed[at]]
    readers: dict[int, set[int]] = {at: set() for at in usual}
    reads = {at: {each for each in steps.made[at].operands if each in readers} for at in usual}
    for at in usual:
        for each in reads[at]:
            readers[each].add(at)
    order, done = list[int](), set[int]()
    for first in usual:
        waiting = [first]
        while waiting:
            if (at := waiting.pop()) in done:
                continue
            if missing := reads[at] - done:
                waiting += [at, *missing]
                continue
            order.append(at)
            done.add(at)
            for each in reads[at]:
                readers[each].discard(at)
            for reader in readers[at] if len(readers[at]) < _MANY_READERS else ():
                is_ready = all(each in done or not reads[each] for each in reads[reader])
                if is_ready and any(readers[each] == {reader} for each in reads[reader]):
                    waiting.append(reader)
    return order


def _rows_of_memory(steps: Steps, order: Sequence[int], kept: Sequence[int], first: int) -> dict[int, int]:
    """Returns each step's row, counted from `first`. A row is used again once nothing more needs it."""
    last_uses = {operand: at for at in order for operand in steps.made[at].operands}
    last_uses |= dict.fromkeys(kept, -1)
    rows, spare, count = dict[int, int](), list[int](), first
    for at in order:
        operation, operands, _ = steps.made[at]
        freed = [rows[each] for each in set(operands) if each in rows and last_uses[each] == at]
        if operation == op.PICK and freed:  # that choice then needs no copying
            spare.append(freed.pop())
        elif not spare:
            spare.append(count)
            count += 1
        rows[at] = spare.pop()
        spare += freed
    return rows


class Program(NamedTuple):
    steps: Ints
    """For each: its operation, its result's row, three operands, and its column of `needed`."""
    lists: Ints
    tables: Floats
    scalars: Floats
    """(policy, scalar)"""
    needed: Flags
    """(policy, set of policies)"""
    results: Ints
    sources: Sequence[Any]
    """What each of the first rows of memory stands for, by scenario."""
    row_count: int

    @classmethod
    def of(cls, steps: Steps, results: Sequence[int], policies: int) -> "Program":
        """The last of `results` is not summed. It is a check, which must be finite."""
        results = list(map(steps.as_row, results))
        needed = _needed_by(steps, results, policies)
        order = _in_order(steps, results, needed)
        given = [at for at in steps.rows if needed[at]]
        rows = {at: row for row, at in enumerate(given)} | _rows_of_memory(steps, order, results, len(given))
        scalars = [steps.unknown, *(at for at in steps.scalars if needed[at])]
        addresses = {at: row * op.STRIDE for at, row in rows.items()} | {
            at: place for place, at in enumerate(scalars)
        }
        lines, lists, sets = [], list[int](), dict[int, int]()
        for at in order:
            operation, operands, table = steps.made[at]
            if operation == op.PICK:
                given_as = [addresses[operands[0]], len(lists), 0]
                lists += [
                    addresses[each] if each in rows else ~addresses.get(each, 0) for each in operands[1:]
                ]
            else:
                given_as = [*map(addresses.__getitem__, operands), *table][:3]
            lines.append([operation, addresses[at], *given_as, sets.setdefault(needed[at], len(sets))])
        numbers = np.empty((policies, len(scalars)))
        for column, at in enumerate(scalars):
            numbers[:, column] = steps.scalars[at]
        size = (policies + 7) // 8
        bits = np.frombuffer(b"".join(each.to_bytes(size, "little") for each in sets), np.uint8)
        flags = np.unpackbits(bits.reshape(-1, size), axis=1, count=policies, bitorder="little")
        return cls(
            np.array(lines, np.int64).reshape(-1, 6),
            np.array(lists, np.int64),
            np.array(steps.tables, float),
            numbers,
            np.ascontiguousarray(flags.T, bool),
            np.array([addresses[each] for each in results], np.int64),
            [steps.rows[at] for at in given],
            1 + max(rows.values()),
        )

    def for_policies(self, picked: Ints) -> "Program":
        return self._replace(scalars=self.scalars[picked], needed=self.needed[picked])

    def run(self, loop: Any, given: Floats, groups: Ints, group_count: int) -> tuple[Floats, Flags]:
        """Runs every policy on at most one row of scenarios. `given` is (source, scenario). Returns the
        totals as (group, result, scenario), and as (policy, scenario) the pairs that they leave out."""
        width = given.shape[1]
        memory = np.zeros(self.row_count * op.STRIDE + 8)
        rows = memory[-memory.ctypes.data % 64 // 8 :][: memory.size - 8]  # in line with the cache
        rows.reshape(-1, op.STRIDE)[: len(given), :width] = given
        totals = np.zeros((group_count, self.results.size - 1, op.WIDTH))
        is_left_out = np.zeros((len(groups), op.WIDTH), bool)
        arrays = (self.steps, self.lists, self.tables, self.scalars, self.needed)
        loop(*arrays, rows, self.results, groups.astype(np.int64), totals, is_left_out)
        return totals[..., :width], is_left_out[:, :width]


def spread_over(count: int, most: int) -> Ints:
    """Returns evenly spaced places for a sample, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def is_close(found: Floats, right: Floats) -> bool:
    """Whether the loop agrees with the general engine. Its powers differ from NumPy's in the last digit."""
    size = np.abs(np.nan_to_num(right)).max(initial=0.0)
    return bool(np.allclose(found, right, rtol=1e-9, atol=1e-11 * size))

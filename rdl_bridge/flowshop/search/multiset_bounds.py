"""Tabulate, for every multiset of lots and each end, the earliest state in which it can be done.

The minimum is taken entry by entry over all orders, so it is a bound and no schedule. One table is
for prefixes and one for suffixes. Each leaves out the steps that the other shows to be too late, so
they tighten each other. With changeovers a multiset has one entry, called a face, for each type:
its state once the line is set up for that type.
"""

import mmap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes, layering
from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.engine import Budget
from rdl_bridge.flowshop.search.lanes import WIDTH, get, put
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import BACK, FRONT, PAID, Steps, extend, has, with_changeover

_VISIT_EFFORT = 3

_CLAIMED_AT_ONCE, _BYTES_CLAIMED_PER_EFFORT = 4 * 2**20, 2


class View(NamedTuple):
    """A view has one end's `table`, and the `opposite` end's.

    `by_last` is scratch space, with a state for each type that a multiset may end in.
    """

    side: int
    counts: np.ndarray
    place_values: np.ndarray
    table: np.ndarray
    opposite: np.ndarray
    alive: np.ndarray
    by_last: np.ndarray


@helper
def entry(steps: Steps, key: int, face: int) -> int:
    return (key * steps.types + face if has(steps.changeovers) else key) * steps.size


@helper
def _faces(steps: Steps) -> int:
    return steps.types if has(steps.changeovers) else 1


@helper
def raise_entry(steps: Steps, view: View, key: int, lasts: int, is_shared: bool) -> None:
    """Raise a multiset's entry to the least of the states in `by_last` that have a bit in `lasts`.

    Whole lanes reach into the next entries, and write back what they have read there. That would
    undo the work of another thread, and so a table that `is_shared` is written number by number.
    """
    table, spare = view.table, steps.types * steps.stride
    for face in range(_faces(steps)):
        for block in range(0, steps.stride, WIDTH):
            last, others = lanes.lowest_bit(lasts), lasts & (lasts - 1)
            low = with_changeover(
                steps, view.side, last, face, (view.by_last, last * steps.stride), block
            )
            while others:
                last, others = lanes.lowest_bit(others), others & (others - 1)
                state = (view.by_last, last * steps.stride)
                low = lanes.minimum(
                    low, with_changeover(steps, view.side, last, face, state, block)
                )
            at = entry(steps, key, face) + block
            if is_shared:
                lanes.store(view.by_last, spare, low)
                for n in range(min(WIDTH, steps.size - block)):
                    put(table, at + n, max(get(table, at + n), get(view.by_last, spare + n)))
            else:
                low = lanes.add(low, lanes.load(steps.padding, block))
                lanes.store(table, at, lanes.maximum(lanes.load(table, at), low))


@helper
def _count_up(digits: np.ndarray, counts: np.ndarray) -> None:
    for kind in range(len(counts)):
        digits[kind] += 1
        if digits[kind] <= counts[kind]:
            break
        digits[kind] = 0


@helper
def is_alive(view: View, key: int) -> bool:
    return view.alive[len(view.alive) - 1 - key if view.side else key]


@helper
def set_dead(view: View, key: int) -> None:
    view.alive[len(view.alive) - 1 - key if view.side else key] = False


@kernel
def _sweep(
    steps: Steps,
    view: View,
    digits: np.ndarray,
    cutoff: int,
    key: int,
    step_effort: int,
    effort: int,
) -> tuple[int, int, int]:
    """Rebuild the table from the multiset after `key` on, until it ends or the effort is spent.

    Return the last multiset that was reached, its least bound, and the effort that is left.
    """
    side, counts, place_values, table, opposite, alive, by_last = view
    full, least = len(alive) - 1, cutoff
    while key < full and effort > 0:
        key, least, lasts = key + 1, cutoff, 0
        _count_up(digits, counts)
        effort -= _VISIT_EFFORT
        if not is_alive(view, key):
            continue
        for kind in range(len(counts)):
            before = key - place_values[kind]
            if digits[kind] and is_alive(view, before):
                effort -= step_effort
                source, after = (table, entry(steps, before, kind)), (by_last, kind * steps.stride)
                rest = (opposite, entry(steps, full - key, kind))
                bound = extend(steps, side, (PAID, kind, PAID), source, rest, cutoff, after)
                if bound < cutoff:
                    least, lasts = min(least, bound), lasts | 1 << kind
        if lasts:
            raise_entry(steps, view, key, lasts, False)
        else:
            set_dead(view, key)
    return key, least, effort


class MultisetBounds:
    """This holds both ends' tables.

    `alive` is indexed by a multiset of lots, and is false if no improving schedule starts with that
    multiset.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, faces = problem, _face_count(problem)
        # Lanes are read past the last entry.
        size = problem.multisets * faces * problem.size + WIDTH
        self.sides = [np.zeros(size, problem.dtype) for _ in (FRONT, BACK)]
        empty = np.tile(problem.origin, (faces, 1))
        if problem.has_changeovers:
            changeovers = problem.steps.changeovers.reshape(faces + 1, faces + 1, -1)
            empty[:, : problem.machine_stride] += changeovers[-1, :-1]
        self.sides[FRONT][: faces * problem.size] = empty[:, : problem.size].ravel()
        self.alive, self._bounds = np.ones(problem.multisets, np.bool_), {FRONT: 0, BACK: 0}
        digits = layering.digits_for(problem.counts, problem.place_values)
        assert digits is not None, "a multiset of a table that fits in memory fits in a key"
        self.digits = digits

    @staticmethod
    def bytes_needed(problem: Problem) -> int:
        return problem.multisets * (
            2 * _face_count(problem) * problem.size * problem.origin.itemsize + 1
        )

    @staticmethod
    def sweep_effort(problem: Problem) -> int:
        return problem.multisets * problem.types // 2 * _step_effort(problem)

    def claim_memory(self, side: int, budget: Budget) -> Iterator[None]:
        """Write to each page of a large table, with pauses.

        The system clears a page at its first use, so a pass that wrote all over a fresh table
        would make one turn last for half a second.
        """
        table = self.sides[side].view(np.uint8)
        for start in range(_CLAIMED_AT_ONCE, len(table), _CLAIMED_AT_ONCE):
            if budget.effort <= 0:
                yield
            table[start : start + _CLAIMED_AT_ONCE : mmap.PAGESIZE] |= 0
            budget.effort -= _CLAIMED_AT_ONCE // _BYTES_CLAIMED_PER_EFFORT

    def sweep(self, side: int, budget: Budget) -> Iterator[None]:
        """Rebuild one side's table, pausing whenever the budget is spent."""
        problem, view, key = self._problem, self.view(side), 0
        digits, step = np.zeros(problem.types, np.int64), _step_effort(problem)
        while key < problem.multisets - 1:
            if budget.effort <= 0:
                yield
            key, least, budget.effort = _sweep(
                problem.steps, view, digits, budget.cutoff, key, step, budget.effort
            )
        self._bounds[side] = least

    def view(self, side: int) -> View:
        problem, sides = self._problem, self.sides
        return View(
            side,
            problem.counts,
            problem.place_values,
            sides[side],
            sides[1 - side],
            self.alive,
            lanes.zeros((problem.types + 1) * problem.stride, problem.dtype),
        )

    def bound(self, side: int, cutoff: int) -> int:
        return min(cutoff, self._bounds[side]) if self.alive[0] and self.alive[-1] else cutoff


def _step_effort(problem: Problem) -> int:
    return 2 * problem.step_effort + 3 * _face_count(problem)


def _face_count(problem: Problem) -> int:
    return problem.types if problem.has_changeovers else 1

"""Tabulate the least cost that is still to come after each multiset of lots.

The table is exact for one machine at a time, on which lots follow each other with no gap and end
no sooner than their own passage from there allows. What matters then, beside the multiset, is the
time that the machine has lost so far. That is rounded down to one of a few levels.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.engine import Budget
from rdl_bridge.flowshop.search.forward import dues as due_tables
from rdl_bridge.flowshop.search.forward.dues import (
    DUE,
    FIRST_DUE,
    LINEAR,
    RELEASE,
    WEIGHT,
    Dues,
    of_lot,
)
from rdl_bridge.flowshop.search.lanes import WIDTH, get, padded
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import LOAD, Slot

_MOVE_EFFORT, _BLOCK_EFFORT = 6, 3


class CostTable(NamedTuple):
    """`costs` is [multiset, machine, level], with `pitch` entries for a multiset. It may be empty.

    Level n of a machine stands for a loss of its entry in `lows`, plus n times that in `spacings`.
    """

    levels: int
    pitch: int
    lows: np.ndarray
    spacings: np.ndarray
    costs: np.ndarray


class _Sweep(NamedTuple):
    """`loads` and `passages` are [type, column]. `free` has the times of the multiset `placed`."""

    counts: np.ndarray
    place_values: np.ndarray
    placed: np.ndarray
    whole_passages: np.ndarray
    loads: np.ndarray
    passages: np.ndarray
    free: np.ndarray


def none(problem: Problem) -> CostTable:
    no_machines = np.zeros(0, np.int64)
    return CostTable(0, 0, no_machines, no_machines, np.zeros(0, problem.dtype))


def bytes_needed(problem: Problem, levels: int) -> int:
    return problem.multisets * padded(problem.machines * levels) * problem.origin.itemsize


def most_levels(problem: Problem, memory: int) -> int:
    """Count the levels that fit in so many bytes."""
    entries = memory // (problem.multisets * problem.origin.itemsize)
    return entries // WIDTH * WIDTH // problem.machines


def effort(problem: Problem, levels: int) -> int:
    blocks = padded(problem.machines * levels) // WIDTH
    return problem.multisets * problem.types * (_MOVE_EFFORT + _BLOCK_EFFORT * blocks) // 2


@helper
def _shift(sweep: _Sweep, kind: int, lots: int) -> None:
    sweep.placed[kind] += lots
    free, times = sweep.free, lanes.spread(sweep.free, lots)
    for block in range(0, len(free), WIDTH):
        load = lanes.multiply(lanes.load(sweep.loads, kind * len(free) + block), times)
        lanes.store(free, block, lanes.add(lanes.load(free, block), load))


@helper
def _try_next(
    dues: Dues, table: CostTable, sweep: _Sweep, key: int, kind: int, is_first: bool
) -> None:
    costs, lot = table.costs, dues.first_lots[kind] + sweep.placed[kind]
    at, onward = key * table.pitch, (key + sweep.place_values[kind]) * table.pitch
    earliest = lanes.spread(costs, of_lot(dues, lot, RELEASE) + sweep.whole_passages[kind])
    linear, zero = lanes.spread(costs, of_lot(dues, lot, LINEAR)), lanes.spread(costs, 0)
    for block in range(0, table.pitch, WIDTH):
        passage = lanes.load(sweep.passages, kind * table.pitch + block)
        ends = lanes.add(lanes.load(sweep.free, block), passage)
        # The linear part ignores the release, so that it stays exact between two levels.
        cost = lanes.add(lanes.load(costs, onward + block), lanes.multiply(ends, linear))
        ends = lanes.maximum(ends, earliest)
        for row in range(of_lot(dues, lot, FIRST_DUE), of_lot(dues, lot + 1, FIRST_DUE)):
            late = lanes.maximum(
                lanes.subtract(ends, lanes.spread(costs, dues.times[row, DUE])), zero
            )
            cost = lanes.add(
                cost, lanes.multiply(late, lanes.spread(costs, dues.times[row, WEIGHT]))
            )
        lanes.store(
            costs,
            at + block,
            cost if is_first else lanes.minimum(cost, lanes.load(costs, at + block)),
        )


@kernel
def _fill(dues: Dues, table: CostTable, sweep: _Sweep, key: int, effort: int) -> tuple[int, int]:
    """Fill in the multisets below `key`. Return the last one, and the effort that is left."""
    while key > 0 and effort > 0:
        key, kind, is_first = key - 1, 0, True
        while not sweep.placed[kind]:
            _shift(sweep, kind, sweep.counts[kind])
            kind += 1
        _shift(sweep, kind, -1)
        for kind in range(len(sweep.counts)):
            if sweep.placed[kind] < sweep.counts[kind]:
                _try_next(dues, table, sweep, key, kind, is_first)
                is_first = False
                effort -= _MOVE_EFFORT + _BLOCK_EFFORT * table.pitch // WIDTH
    return key, effort


def built(
    problem: Problem, dues: Dues, levels: int, makespan: int, budget: Budget
) -> Generator[None, None, CostTable]:
    """Build the table, with levels that span the losses of a schedule of about this makespan."""
    machines, pitch = problem.machines, padded(problem.machines * levels)
    loads = problem.steps.by_type.reshape(problem.types, 3, -1)[:, LOAD, :machines].astype(np.int64)
    changeovers, passages = loads - problem.work, due_tables.passages(problem)
    heads = np.maximum(problem.times.cumsum(axis=1) - problem.times, problem.origin[:machines])
    # The first lot may need no changeover, though its load has one.
    lows = (heads - changeovers).min(axis=0)
    spacings = np.maximum((makespan - problem.loads[:machines] - lows) // levels, 1)

    def by_column(by_machine: np.ndarray) -> np.ndarray:
        columns = by_machine.repeat(levels, axis=1)
        return lanes.aligned(
            np.pad(columns, [(0, 0), (0, pitch - machines * levels)]).astype(problem.dtype)
        )

    free = by_column((problem.counts @ loads + lows)[None])
    free[: machines * levels] += np.outer(spacings, np.arange(levels)).ravel().astype(problem.dtype)
    sweep = _Sweep(
        problem.counts,
        problem.place_values,
        problem.counts.copy(),
        passages[:, 0].copy(),
        by_column(loads),
        by_column(changeovers + passages),
        free,
    )
    table = CostTable(
        levels, pitch, lows, spacings, lanes.empty(problem.multisets * pitch, problem.dtype)
    )
    key, table.costs[-pitch:] = problem.multisets - 1, 0
    while key:
        if budget.effort <= 0:
            yield
        key, budget.effort = _fill(dues, table, sweep, key, budget.effort)
    return table


@helper
def to_come(
    table: CostTable, key: int, state: Slot, placed_loads: np.ndarray, linear: int
) -> tuple[int, int]:
    """Bound the cost after a state, and give the mean of the machines' bounds too.

    `linear` is the weight that is due at 0 and still open.
    """
    most, total = 0, 0.0
    for r in range(len(table.lows)):
        lost = get(state[0], state[1] + r) - get(placed_loads, r) - get(table.lows, r)
        level = 0 if table.levels == 1 else min(lost // get(table.spacings, r), table.levels - 1)
        cost = get(table.costs, key * table.pitch + r * table.levels + level)
        cost += linear * (lost - level * get(table.spacings, r))
        most, total = max(most, cost), total + cost
    return most, int(total / max(len(table.lows), 1))

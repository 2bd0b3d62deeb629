"""Bound the cost to come by one machine at a time, with no table over the multisets.

Take the open lots that are due by some deadline. A machine needs their work, and a least
changeover for each of their types. Whichever of them is last on it ends no sooner than that allows,
and so is late by at least the excess. Sixteen deadlines are tried at once, each in its own lane.
"""

from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper
from rdl_bridge.flowshop.search.forward import dues as due_tables
from rdl_bridge.flowshop.search.forward import pauses
from rdl_bridge.flowshop.search.forward.dues import DUE, FIRST_DUE, LINEAR, WEIGHT, Dues
from rdl_bridge.flowshop.search.lanes import WIDTH, get
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import Slot, Steps


class Deadlines(NamedTuple):
    """`needs` has, for each row of the dues, what that lot and its type's later ones add.

    That is [machine, deadline] of time, and then their least weight by deadline, which is
    `no_weight` if none of them is due. `limits` is laid out alike, and has the negated own time
    by which each machine must be done. `changeovers` is [type, machine]. `sums` is scratch space.
    """

    no_weight: int
    needs: np.ndarray
    limits: np.ndarray
    changeovers: np.ndarray
    sums: np.ndarray


def _first_dues(dues: Dues) -> tuple[np.ndarray, np.ndarray]:
    """Give each row's earliest due time and its weight, which is 0 if it has none."""
    lots = dues.lots[:-1]
    due, weight = np.r_[dues.times[:, [DUE, WEIGHT]], [[0, 0]]][lots[:, FIRST_DUE]].T
    weight = np.where(lots[:, FIRST_DUE] < dues.lots[1:, FIRST_DUE], weight, 0)
    is_linear = lots[:, LINEAR] > 0
    return np.where(is_linear, 0, due), np.where(is_linear, lots[:, LINEAR], weight)


def urgency(problem: Problem, dues: Dues) -> list[tuple[int, int, int]]:
    """List the lots that have a due time: that time, the type, and how many lots it takes."""
    due, weight = _first_dues(dues)
    rows = np.flatnonzero(weight)
    kinds = dues.first_lots.searchsorted(rows, "right") - 1
    return sorted(
        zip(due[rows].tolist(), kinds.tolist(), (rows - dues.first_lots[kinds] + 1).tolist())
    )


def none(problem: Problem) -> Deadlines:
    nothing = np.zeros(0, problem.dtype)
    return Deadlines(0, nothing, nothing, nothing, nothing)


def of(problem: Problem, dues: Dues) -> Deadlines:
    due, weight = _first_dues(dues)
    distinct, no_weight = np.unique(due[weight > 0]), int(weight.max()) + 1
    if not len(distinct):
        return none(problem)
    chosen = distinct[np.linspace(0, len(distinct) - 1, WIDTH).round().astype(int)]
    is_due = (weight > 0)[:, None] & (due[:, None] <= chosen)
    others = np.where(
        np.eye(problem.types, dtype=bool)[:, :, None], problem.horizon, problem.changeovers[:-1]
    )
    changeovers = np.minimum(others.min(axis=0), problem.changeovers[-1]).clip(max=problem.horizon)
    needs = np.zeros((len(due), problem.machines + 1, WIDTH), np.int64)
    tails = np.full((problem.machines, WIDTH), problem.horizon)
    onward = due_tables.passages(problem) - problem.work
    for kind, (first, count) in enumerate(zip(dues.first_lots, problem.counts)):
        rows = slice(first, first + count + 1)
        weights = np.where(is_due[rows], weight[rows, None], no_weight)
        needs[rows, -1] = np.minimum.accumulate(weights[::-1])[::-1]
        lots = (needs[rows, -1] < no_weight)[::-1].cumsum(axis=0)[::-1, None]
        needs[rows, :-1] = (
            lots * problem.work[kind, :, None] + (lots > 0) * changeovers[kind, :, None]
        )
        tails = np.where(lots[0] > 0, np.minimum(tails, onward[kind, :, None]), tails)
    limits = np.full((problem.machines + 1, WIDTH), no_weight)
    for r, (availability, ends) in enumerate(zip(problem.availability, chosen - tails)):
        limits[r] = -availability.worked_by(ends)
    tables = (needs, limits, changeovers, limits)
    return Deadlines(no_weight, *(lanes.aligned(table.astype(problem.dtype)) for table in tables))


@helper
def clear(deadlines: Deadlines) -> None:
    for block in range(0, len(deadlines.sums), WIDTH):
        lanes.store(deadlines.sums, block, lanes.load(deadlines.limits, block))


@helper
def add(deadlines: Deadlines, lot: int) -> None:
    """Add a type's open lots to the sums, from this row of the dues on."""
    sums, at, last = deadlines.sums, lot * len(deadlines.sums), len(deadlines.sums) - WIDTH
    for block in range(0, last, WIDTH):
        lanes.store(
            sums, block, lanes.add(lanes.load(sums, block), lanes.load(deadlines.needs, at + block))
        )
    lanes.store(
        sums, last, lanes.minimum(lanes.load(sums, last), lanes.load(deadlines.needs, at + last))
    )


@helper
def to_come(steps: Steps, dues: Dues, deadlines: Deadlines, state: Slot, last: int) -> int:
    """Bound the cost of the lots in the sums, after a state whose last lot has this type."""
    sums, zero = deadlines.sums, lanes.spread(deadlines.sums, 0)
    excess = zero
    for r in range(steps.machines):
        free = get(state[0], state[1] + r)
        if due_tables.has_down_time(steps, dues):
            free = pauses.own_time(dues.pauses, steps.machine_stride, r, free)
        free -= get(deadlines.changeovers, last * steps.machines + r)
        excess = lanes.maximum(
            excess, lanes.add(lanes.spread(sums, free), lanes.load(sums, r * WIDTH))
        )
    weights = lanes.load(sums, steps.machines * WIDTH)
    is_open = lanes.subtract(lanes.spread(sums, deadlines.no_weight), weights)
    return lanes.largest(lanes.multiply(excess, lanes.where_positive(is_open, weights, zero)))

"""Keep a partial schedule with a prefix and a suffix, and bound its children at both ends.

Its row is the front state, the back state, and the unplaced load by machine. The bound is, over
the machines, the largest sum of those three.
"""

from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper
from rdl_bridge.flowshop.search.lanes import WIDTH, padded
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import BACK, FRONT, LOAD, Slot, Steps, append, children, has

# Sixteen of these fit in 32 bits.
_MOST_ROOM = 2**26


class Survey(NamedTuple):
    """A survey is scratch space. `beyond` is [side, machine] and `bounds` [side, type]."""

    beyond: np.ndarray
    bounds: np.ndarray


def new_survey(problem: Problem) -> Survey:
    both = lanes.zeros(2 * (problem.machine_stride + padded(problem.types)), problem.dtype)
    return Survey(both[: 2 * problem.machine_stride], both[2 * problem.machine_stride :])


def root(problem: Problem) -> np.ndarray:
    row = np.zeros(2 * problem.stride + problem.machine_stride, problem.dtype)
    row[: problem.stride], row[2 * problem.stride :] = problem.origin, problem.loads
    return row


def node_effort(problem: Problem) -> int:
    per_block = problem.machines * problem.size if problem.has_buffers else problem.machines + 4
    return 40 + 2 * problem.step_effort + padded(problem.types) // WIDTH * 2 * per_block


@helper
def choose_end(
    steps: Steps, node: Slot, left: Slot, lasts: tuple[int, int], cutoff: int, survey: Survey
) -> int:
    """Bound the children, and pick the end with less room below the cutoff.

    `left` has the lots of each type. One that has none gets a bound of at least the cutoff.
    """
    (row, at), (beyond, bounds), width = node, survey, len(survey.bounds) // 2
    zero, limit = lanes.spread(row, 0), lanes.spread(row, cutoff)
    front_room = 0
    for side in range(2):
        for block in range(0, steps.machine_stride, WIDTH):
            unplaced = lanes.load(row, at + 2 * steps.stride + block)
            other = lanes.load(row, at + (1 - side) * steps.stride + block)
            lanes.store(beyond, side * steps.machine_stride + block, lanes.add(unplaced, other))
        room = 0
        for block in range(0, width, WIDTH):
            counts, bound = lanes.load(left[0], left[1] + block), limit
            if lanes.greater(counts, zero):
                this_end, rest = (
                    (row, at + side * steps.stride),
                    (beyond, side * steps.machine_stride),
                )
                offspring = children(steps, side, lasts[side], block, this_end, rest, None, None)
                bound = lanes.where_positive(counts, lanes.minimum(offspring, limit), limit)
                room += lanes.total(
                    lanes.minimum(lanes.subtract(limit, bound), lanes.spread(row, _MOST_ROOM))
                )
            lanes.store(bounds, side * width + block, bound)
        # The loads include a changeover into every unplaced lot, which holds only once the prefix
        # has a lot.
        if side == FRONT and (not room or (has(steps.changeovers) and lasts[FRONT] == steps.types)):
            return FRONT
        if side == BACK and room < front_room:
            return BACK
        front_room = room
    return FRONT


@helper
def place(steps: Steps, side: int, last: int, kind: int, parent: Slot, child: Slot) -> None:
    (source, at), (target, to), stride = parent, child, steps.stride
    this_end, other, load = (
        side * stride,
        (1 - side) * stride,
        (3 * kind + LOAD) * steps.machine_stride,
    )
    for block in range(0, stride, WIDTH):
        lanes.store(target, to + other + block, lanes.load(source, at + other + block))
    for block in range(0, steps.machine_stride, WIDTH):
        unplaced = lanes.load(source, at + 2 * stride + block)
        lanes.store(
            target,
            to + 2 * stride + block,
            lanes.subtract(unplaced, lanes.load(steps.by_type, load + block)),
        )
    append(steps, side, last, kind, (source, at + this_end), (target, to + this_end))

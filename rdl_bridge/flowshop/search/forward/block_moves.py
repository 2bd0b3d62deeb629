"""Draw and try moves that carry a block of lots elsewhere, as changeovers need.

A move exchanges two stretches of the order, which may have a third between them. It is run lot by
lot from its first change, and given up as soon as it looks worse than a limit.
"""

from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper
from rdl_bridge.flowshop.search.forward import insertion
from rdl_bridge.flowshop.search.forward.dues import OPEN, RELEASE, Dues, append_lot, of_lot
from rdl_bridge.flowshop.search.forward.insertion import EFFORT, Trial
from rdl_bridge.flowshop.search.lanes import WIDTH, get, put
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.selection import random_below
from rdl_bridge.flowshop.search.steps import Steps

Move = tuple[int, int, int, int]
"""The stretch from the first to the second position changes places with that from the third on."""
NO_MOVE = (0, 1, 0, 0)
# These are the chances in percent that a block is one run of a type, or several runs. Otherwise it
# has up to so many lots.
_ONE_RUN, _SEVERAL_RUNS = 40, 20
_MOST_RUNS, _MOST_LOTS = 4, 4
# These are the chances in percent, tried in turn, that a block joins a run of its type, is swapped
# with another block, or goes to the edge of a run. Otherwise it may split one.
_JOINS, _EXCHANGES, _KEEPS_RUNS = 30, 35, 80
# With this chance in percent, a block moves at most so many places.
_STAYS_NEAR, _NEAR = 75, 24
_DRAW_EFFORT = 25


class Blocks(NamedTuple):
    """`order` has the lots of the move in hand, and `random` the state of the random numbers.

    By position, `late_weights` adds up the weights that are late from there on. A delay after the
    position `last_wait` is passed on in full, since no release or down time can absorb it.
    """

    order: np.ndarray
    late_weights: np.ndarray
    random: np.ndarray
    last_wait: np.ndarray


def new_blocks(problem: Problem, seed: int) -> Blocks:
    order, late_weights = np.zeros((2, problem.lots + 1), np.int64)
    return Blocks(order, late_weights, np.array([seed]), np.zeros(1, np.int64))


@helper
def survey(steps: Steps, dues: Dues, trial: Trial, blocks: Blocks) -> None:
    """Bring the late weights and the last wait up to date with a fresh trial."""
    weight, last_wait = 0, -1
    for k in range(len(trial.order) - 1, -1, -1):
        lot = get(trial.lots, k)
        if get(trial.costs, k + 1) > get(trial.costs, k):
            weight += of_lot(dues, lot, OPEN) - of_lot(dues, lot + 1, OPEN)
        put(blocks.late_weights, k, weight)
        if last_wait < 0 and of_lot(dues, lot, RELEASE) > get(trial.heads, k * steps.stride):
            last_wait = k
    blocks.last_wait[0] = len(trial.order) if dues.pauses.has_spans else last_wait


@helper
def _below(blocks: Blocks, limit: int) -> int:
    return random_below(blocks.random, 0, limit)


@helper
def _is_drawn(blocks: Blocks, percent: int) -> bool:
    return _below(blocks, 100) < percent


@helper
def _run_start(order: np.ndarray, position: int) -> int:
    while 0 < position < len(order) and get(order, position - 1) == get(order, position):
        position -= 1
    return position


@helper
def _run_end(order: np.ndarray, position: int) -> int:
    """Give the position after the run that holds a position."""
    position += 1
    while position < len(order) and get(order, position - 1) == get(order, position):
        position += 1
    return min(position, len(order))


@helper
def _block(order: np.ndarray, blocks: Blocks, position: int) -> tuple[int, int]:
    """Draw a block at a position: its run, some runs, or a few lots."""
    choice = _below(blocks, 100)
    if choice >= _ONE_RUN + _SEVERAL_RUNS:
        count = 1 + _below(blocks, 1 + _below(blocks, _MOST_LOTS))
        return position, min(position + count, len(order))
    start, stop = _run_start(order, position), _run_end(order, position)
    for _ in range(1 + _below(blocks, _MOST_RUNS - 1) if choice >= _ONE_RUN else 0):
        stop = _run_end(order, stop)
    return start, stop


@helper
def drawn(trial: Trial, blocks: Blocks) -> Move:
    """Draw a move. It is void if its second position is past its third."""
    order, lots = trial.order, len(trial.order)
    trial.state[EFFORT] -= _DRAW_EFFORT
    start, stop = _block(order, blocks, _below(blocks, lots))
    reach = 1 + _below(blocks, min(lots, _NEAR)) if _is_drawn(blocks, _STAYS_NEAR) else lots
    low, high = max(start - reach, 0), min(stop + reach, lots)
    other = other_stop = place = low + _below(blocks, high - low + 1)
    if _is_drawn(blocks, _JOINS):
        step = 1 if place >= stop else -1
        while 0 <= place < lots and get(order, place) != get(order, start):
            place += step
        if not 0 <= place < lots:
            return NO_MOVE
        other = other_stop = _run_start(order, place)
    elif place < lots and _is_drawn(blocks, _EXCHANGES):
        other, other_stop = _block(order, blocks, place)
    elif _is_drawn(blocks, _KEEPS_RUNS):
        other = other_stop = _run_start(order, place)
    if other == other_stop and start <= other <= stop:
        return NO_MOVE
    return (start, stop, other, other_stop) if start <= other else (other, other_stop, start, stop)


@helper
def lay_out(trial: Trial, blocks: Blocks, move: Move) -> bool:
    """Write a move's part of the order, and say whether it differs from the trial's."""
    at = move[0]
    for start, stop in ((move[2], move[3]), (move[1], move[2]), (move[0], move[1])):
        for k in range(start, stop):
            put(blocks.order, at + k - start, get(trial.order, k))
        at += stop - start
    differs = False
    for k in range(move[3] - 1, move[0] - 1, -1):
        put(trial.following, get(trial.order, k), get(trial.lots, k))
        differs |= get(trial.order, k) != get(blocks.order, k)
    return differs


@helper
def _delays(steps: Steps, trial: Trial, at: int, position: int) -> tuple[int, int]:
    """Give the least and the greatest by which the machines are later than in the trial."""
    old = position * steps.stride
    least = most = get(trial.scratch, at) - get(trial.heads, old)
    # The spare lanes take the first machine's delay, so that they change neither figure.
    first = lanes.spread(trial.scratch, least)
    for block in range(0, steps.size, WIDTH):
        delays = lanes.subtract(
            lanes.load(trial.scratch, at + block), lanes.load(trial.heads, old + block)
        )
        delays = lanes.add(lanes.first(lanes.subtract(delays, first), steps.size - block), first)
        least, most = min(least, lanes.smallest(delays)), max(most, lanes.largest(delays))
    return least, most


@helper
def is_within(
    steps: Steps, dues: Dues, trial: Trial, blocks: Blocks, move: Move, worth: float, loss: float
) -> bool:
    """Say whether a move adds at most `loss` to the cost plus `worth` times the makespan."""
    order, scratch, stride, lots = trial.order, trial.scratch, steps.stride, len(trial.order)
    total, makespan = get(trial.costs, lots), get(trial.heads, lots * stride + steps.machines - 1)
    k, at, cost, excess = move[0], 0, get(trial.costs, move[0]), 0.0
    last = get(order, k - 1) if k else steps.types
    for block in range(0, stride, WIDTH):
        lanes.store(scratch, block, lanes.load(trial.heads, k * stride + block))
    while k < lots and excess <= loss:
        kind, lot = get(order, k), get(trial.lots, k)
        if k < move[3]:
            kind = get(blocks.order, k)
            lot = get(trial.following, kind)
            put(trial.following, kind, lot + 1)
        cost += append_lot(steps, dues, (last, kind), lot, (scratch, at), (scratch, stride - at))
        last, at, k = kind, stride - at, k + 1
        if k == lots:
            excess = cost - total + worth * (get(scratch, at + steps.machines - 1) - makespan)
        elif k > move[3]:
            least, most = _delays(steps, trial, at, k)
            sure = least if k > blocks.last_wait[0] else min(least, 0)
            excess = cost - get(trial.costs, k) + sure * (get(blocks.late_weights, k) + worth)
            if least == most == 0:
                break
        else:
            excess = cost - total - worth * makespan
    trial.state[EFFORT] -= (k - move[0]) * insertion.step_effort(steps, dues) + move[3] - move[0]
    return excess <= loss


@helper
def make(trial: Trial, blocks: Blocks, move: Move) -> None:
    """Make the move that is laid out."""
    for k in range(move[0], move[3]):
        put(trial.order, k, get(blocks.order, k))
    insertion.changed_from(trial, move[0])

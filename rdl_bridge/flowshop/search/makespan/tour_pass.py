"""Run one pass of layers from the front, bounded by the tours of a few tracks.

A node looks one lot ahead, for sixteen types at a time. Its bound is that of its best next lot,
and only the types that stay below the cutoff become its moves.
"""

from collections.abc import Generator, Mapping
from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes, layering, passes
from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.engine import Budget, Findings
from rdl_bridge.flowshop.search.lanes import WIDTH, get, padded, put
from rdl_bridge.flowshop.search.layering import (
    DEPTH,
    END,
    KIND_MASK,
    LINKING,
    MOVE,
    MOVES,
    NEXT_PARENT,
    NONE,
    ORIGIN,
    STAGE,
    WAITING,
    Shard,
)
from rdl_bridge.flowshop.search.makespan.tours import Tour
from rdl_bridge.flowshop.search.makespan.tracks import Track, Tracks
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import FRONT, Slot, Steps, append, has

MOST_TRACKS = 3
"""So many bounds add up within 32 bits."""
_BY_LOT, _BY_TYPE, _BY_NEXT, _GROUP, _TERMS = range(5)
_PARENT_EFFORT, _CHILD_EFFORT, _TARGET_EFFORT, _TYPE_EFFORT = 4, 30, 40, 2


class TourTables(NamedTuple):
    """These tables hold the tours of some tracks.

    `middles` is [track, last type, block of types, entry, lane]: how long it takes from an entry of
    a state to the middle of the next lot. `terms` is [track, type, column], and `walks` is
    [track, set of groups, group]. `tails` is scratch space, as [track, type].
    """

    middles: np.ndarray
    terms: np.ndarray
    walks: np.ndarray
    tails: np.ndarray


def tables_of(problem: Problem, tracks: Tracks, chosen: Mapping[Track, Tour]) -> TourTables:
    # Only states below the horizon matter, and no entry of those gets past this value.
    types, never = problem.types, -problem.horizon - 1
    middles = np.zeros((len(chosen), types + 1, padded(types), problem.size), problem.dtype)
    for middle, track in zip(middles, chosen):
        lengths = tracks.first_halves[np.arange(types), track] + tracks.changeovers
        middle[:, :types] = np.clip(lengths, never, problem.horizon + 1)
    by_lane = middles.reshape(-1, WIDTH, problem.size).transpose(0, 2, 1)
    terms = [np.c_[t.by_lot, t.by_type, t.by_next, t.groups] for t in chosen.values()]
    walks = np.array([tour.walks for tour in chosen.values()])
    return TourTables(lanes.aligned(by_lane), np.array(terms), walks, np.zeros(0, problem.dtype))


@helper
def _find_tails(steps: Steps, tables: TourTables, shard: Shard, cutoff: int) -> None:
    """Bound the rest from the middle of each lot that may follow the target."""
    terms, tails, width = tables.terms, tables.tails, len(tables.tails) // len(tables.terms)
    for block in range(0, len(tails), WIDTH):
        lanes.store(tails, block, lanes.spread(tails, cutoff))
    kinds = 0
    for track in range(len(terms)):
        total = groups = 0
        for kind in range(steps.types):
            left = layering.lots_left(shard, kind)
            is_open, at = int(left > 0), (track * steps.types + kind) * _TERMS
            total += left * get(terms, at + _BY_LOT) + is_open * get(terms, at + _BY_TYPE)
            groups, kinds = groups | is_open << get(terms, at + _GROUP), kinds | is_open << kind
        row, others = (track * tables.walks.shape[1] + groups) * WIDTH, kinds
        while others:
            kind, others = lanes.lowest_bit(others), others & (others - 1)
            at = (track * steps.types + kind) * _TERMS
            tail = (
                total + get(terms, at + _BY_NEXT) + get(tables.walks, row + get(terms, at + _GROUP))
            )
            put(tails, track * width + kind, min(max(tail, 0), cutoff))


@helper
def _look_ahead(
    steps: Steps, tables: TourTables, last: int, state: Slot, cutoff: int
) -> tuple[int, int, int]:
    """Give a state's score, its bound, and the types that may follow it."""
    tails, tracks = tables.tails, len(tables.terms)
    width, zero, limit = len(tails) // tracks, lanes.spread(tails, 0), lanes.spread(tails, cutoff)
    least, least_sum, kinds = cutoff, tracks * cutoff, 0
    for block in range(0, width, WIDTH):
        bounds = sums = zero
        for track in range(tracks):
            at, middle = ((track * (steps.types + 1) + last) * width + block) * steps.size, zero
            for entry in range(steps.size):
                start = lanes.spread(tails, get(state[0], state[1] + entry))
                middle = lanes.maximum(
                    middle, lanes.add(lanes.load(tables.middles, at + entry * WIDTH), start)
                )
            ends = lanes.minimum(lanes.add(middle, lanes.load(tails, track * width + block)), limit)
            bounds, sums = lanes.maximum(bounds, ends), lanes.add(sums, ends)
            if not lanes.greater(limit, bounds):
                break
        alive = lanes.greater(limit, bounds)
        if alive:
            kinds, least = kinds | alive << block, min(least, lanes.smallest(bounds))
            sums = lanes.where_positive(
                lanes.subtract(limit, bounds), sums, lanes.spread(tails, least_sum)
            )
            least_sum = min(least_sum, lanes.smallest(sums))
    return tracks * least + least_sum, least, kinds


@helper
def _grow(
    steps: Steps, tables: TourTables, shard: Shard, cutoff: int, step_effort: int, effort: int
) -> int:
    """Make the children of the move in hand. Return the effort that is left."""
    state, nodes, vectors, stride = shard.state, shard.nodes, shard.vectors, steps.stride
    (first, kind), parent = layering.move_in_hand(shard), state[NEXT_PARENT] - 1
    while effort > 0 and layering.has_same_multiset(nodes, parent + 1, first):
        parent, effort = parent + 1, effort - _PARENT_EFFORT
        if not nodes[parent, MOVES] >> kind & 1:
            continue
        last = nodes[parent, ORIGIN] & KIND_MASK if state[DEPTH] else steps.types
        after = (vectors, state[END] * stride)
        append(steps, FRONT, last, kind, (vectors, parent * stride), after)
        effort -= _CHILD_EFFORT + step_effort + len(tables.tails) * steps.size // WIDTH // 2
        if state[DEPTH] + 1 < len(shard.layer_starts):
            score, bound, kinds = _look_ahead(steps, tables, kind, after, cutoff)
        else:
            score = bound = get(vectors, state[END] * stride + steps.machines - 1)
            kinds = 0
        if bound < cutoff and layering.is_within_width(shard, score, bound):
            layering.describe_child(shard, parent, kind, score, bound, kinds)
            effort -= layering.admit(shard)
    state[NEXT_PARENT] = parent + 1
    if not layering.has_same_multiset(nodes, parent + 1, first):
        layering.end_move(shard, not has(steps.changeovers))
    return effort


@kernel
def _advance(
    steps: Steps, tables: TourTables, shard: Shard, cutoff: int, step_effort: int, effort: int
) -> int:
    state = shard.state
    while effort > 0 and state[STAGE] != WAITING:
        if state[STAGE] == LINKING:
            effort = layering.link(shard, effort)
        elif state[MOVE] != NONE:
            effort = _grow(steps, tables, shard, cutoff, step_effort, effort)
        elif layering.begin_target(shard):
            _find_tails(steps, tables, shard, cutoff)
            effort -= _TARGET_EFFORT + _TYPE_EFFORT * steps.types * len(tables.terms)
    return effort


def tour_pass(
    problem: Problem, digits: np.ndarray, tables: TourTables, width: int, budget: Budget
) -> Generator[None, None, Findings]:
    """Run one pass, pausing whenever the budget is spent."""
    layers = passes.Pass(digits, problem.origin, width)
    size = len(tables.terms) * padded(problem.types)
    by_shard = [tables._replace(tails=lanes.zeros(size, problem.dtype)) for _ in layers.shards]

    def advance(shard: Shard, effort: int) -> int:
        tour_tables = by_shard[shard.number]
        return _advance(
            problem.steps, tour_tables, shard, budget.cutoff, problem.step_effort, effort
        )

    return (yield from layers.run(advance, budget))

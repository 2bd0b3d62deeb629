"""Run one pass of layers from the front: for less cost, or for the same and a smaller makespan."""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes, layering, passes
from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.engine import Budget, Findings
from rdl_bridge.flowshop.search.forward import cost_table, deadlines, pauses
from rdl_bridge.flowshop.search.forward.cost_table import CostTable
from rdl_bridge.flowshop.search.forward.deadlines import Deadlines
from rdl_bridge.flowshop.search.forward.dues import (
    OPEN,
    OPEN_LINEAR,
    Dues,
    append_lot,
    has_down_time,
    of_lot,
)
from rdl_bridge.flowshop.search.lanes import WIDTH, get
from rdl_bridge.flowshop.search.layering import (
    COST,
    DEPTH,
    END,
    KIND_MASK,
    LINKING,
    MOST_COMPARISONS,
    MOVE,
    NEXT_PARENT,
    NONE,
    ORIGIN,
    RIVALS,
    STAGE,
    TARGET_KEY,
    WAITING,
    Shard,
)
from rdl_bridge.flowshop.search.multiset_bounds import entry
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import FRONT, LOAD, PAID, Slot, Steps, has, join, mean_slack

# These are the entries of `target`: its weights that are open, and the types that have lots left.
_OPEN, _OPEN_LINEAR, _KINDS, _ENTRIES = range(4)
_CHILD_EFFORT, _TARGET_EFFORT, _TYPE_EFFORT, _RIVAL_EFFORT = 25, 30, 3, 2


class Aim(NamedTuple):
    """A pass keeps the nodes that may beat this cost and makespan, and is guided by one of them.

    `span` is about how long a good schedule takes.
    """

    cost: int
    makespan: int
    horizon: int
    is_for_makespan: bool
    span: int


class Bounds(NamedTuple):
    """`rests` is the back table of the multisets' bounds, with `multisets` rows, or is empty.

    `tails` has each machine's shortest way on, and `whole_rest` its load too. The last three are
    scratch space for the target: its loads, the rest after it, and some sums.
    """

    costs: CostTable
    deadlines: Deadlines
    rests: np.ndarray
    multisets: int
    tails: np.ndarray
    whole_rest: np.ndarray
    placed_loads: np.ndarray
    rest: np.ndarray
    target: np.ndarray


@helper
def _survey(steps: Steps, dues: Dues, bounds: Bounds, shard: Shard) -> None:
    """Add up what the target in hand has placed, and what is still open."""
    weight = linear = kinds = 0
    for block in range(0, steps.machine_stride, WIDTH):
        loads = lanes.spread(bounds.rest, 0)
        for kind in range(steps.types):
            placed = lanes.spread(bounds.rest, layering.lots_placed(shard, kind))
            type_load = lanes.load(steps.by_type, (3 * kind + LOAD) * steps.machine_stride + block)
            loads = lanes.add(loads, lanes.multiply(type_load, placed))
        lanes.store(bounds.placed_loads, block, loads)
        lanes.store(bounds.rest, block, lanes.subtract(lanes.load(bounds.whole_rest, block), loads))
    deadlines.clear(bounds.deadlines)
    for kind in range(steps.types):
        lot = get(dues.first_lots, kind) + layering.lots_placed(shard, kind)
        if len(bounds.deadlines.sums) and of_lot(dues, lot, OPEN):
            deadlines.add(bounds.deadlines, lot)
        weight, linear = weight + of_lot(dues, lot, OPEN), linear + of_lot(dues, lot, OPEN_LINEAR)
        kinds |= int(layering.lots_left(shard, kind) > 0) << kind
    bounds.target[_OPEN], bounds.target[_OPEN_LINEAR], bounds.target[_KINDS] = weight, linear, kinds


@helper
def _dominates(shard: Shard, one: int, other: int, weight: int, may_be_later: bool) -> bool:
    """Say whether a node's lower cost makes up for the most that its later state can cost."""
    vectors, stride = shard.vectors, shard.stride
    gain = shard.nodes[other, COST] - shard.nodes[one, COST] if may_be_later else 0
    slope = lanes.spread(vectors, weight if gain else 1)
    room = lanes.spread(vectors, max(gain - 1, 0))
    for block in range(0, stride, WIDTH):
        mine = lanes.load(vectors, one * stride + block)
        theirs = lanes.load(vectors, other * stride + block)
        if lanes.greater(lanes.multiply(lanes.subtract(mine, theirs), slope), room):
            return False
    return True


@helper
def _admit(shard: Shard, weight: int, may_be_later: bool) -> int:
    """Keep the child at END unless a rival dominates it, and drop those that it dominates.

    Return the number of rivals that it has met.
    """
    nodes, state = shard.nodes, shard.state
    new = free = state[END]
    first, cost = max(state[RIVALS], new - MOST_COMPARISONS), nodes[new, COST]
    head = lanes.load(shard.vectors, new * shard.stride)
    for other in range(new - 1, first - 1, -1):
        # Most pairs are told apart by their first lanes, with one branch that is easy to foresee.
        gain = cost - get(nodes, other * nodes.shape[1] + COST)
        delay = lanes.subtract(lanes.load(shard.vectors, other * shard.stride), head)
        delay = lanes.multiply(delay, lanes.spread(shard.vectors, weight if gain > 0 else -weight))
        if gain and lanes.greater(delay, lanes.spread(shard.vectors, abs(gain) - 1)):
            continue
        if nodes[other, COST] <= cost and _dominates(shard, other, new, weight, may_be_later):
            state[END] = free
            return new - other
        if cost <= nodes[other, COST] and _dominates(shard, new, other, weight, may_be_later):
            free -= 1
            layering.move_node(shard, free, other)
    if free < new:
        layering.move_node(shard, new, free)
    return new - first + layering.keep(shard, free)


@helper
def _end_with_pauses(steps: Steps, dues: Dues, bounds: Bounds, state: Slot) -> int:
    """Bound the makespan by each machine alone, which pauses in the work that it has left."""
    end = 0
    for r in range(steps.machines):
        tail, free = get(bounds.tails, r), get(state[0], state[1] + r)
        load = get(bounds.rest, r) - tail
        end = max(end, pauses.after(dues.pauses, steps.machine_stride, r, free, load) + tail)
    return end


@helper
def _judge(
    steps: Steps, dues: Dues, bounds: Bounds, shard: Shard, aim: Aim, kind: int, cost: int
) -> tuple[int, int]:
    """Give the score and the bound of the child at END, or NONE twice if it misses the aim."""
    child, key = (shard.vectors, shard.state[END] * steps.stride), shard.state[TARGET_KEY]
    end = get(child[0], child[1] + steps.machines - 1)
    most = mean = slack = 0
    if bounds.target[_KINDS]:
        most, mean = cost_table.to_come(
            bounds.costs, key, child, bounds.placed_loads, bounds.target[_OPEN_LINEAR]
        )
        if len(bounds.deadlines.sums) and cost + most <= aim.cost:
            most = max(most, deadlines.to_come(steps, dues, bounds.deadlines, child, kind))
        if cost + most <= aim.cost:
            rest = (bounds.rest, 0)
            if len(bounds.rests):
                rest = (bounds.rests, entry(steps, bounds.multisets - 1 - key, kind))
            end = join(steps, FRONT, kind, child, PAID, rest)
            slack = mean_slack(steps, child, rest, end) if aim.is_for_makespan else 0
            if has_down_time(steps, dues):
                end = max(end, _end_with_pauses(steps, dues, bounds, child))
    if cost + most > aim.cost or end >= (
        aim.makespan if cost + most == aim.cost else aim.horizon + 1
    ):
        return NONE, NONE
    if aim.is_for_makespan:
        return 2 * end - slack, end
    return 2 * cost + most + mean if bounds.target[_KINDS] else end, cost + most


@helper
def _grow(steps: Steps, dues: Dues, bounds: Bounds, shard: Shard, aim: Aim, effort: int) -> int:
    """Make the children of the move in hand. Return the effort that is left."""
    state, nodes, vectors, stride = shard.state, shard.nodes, shard.vectors, steps.stride
    (first, kind), parent = layering.move_in_hand(shard), state[NEXT_PARENT]
    lot = dues.first_lots[kind] + layering.lots_placed(shard, kind) - 1
    while effort > 0 and layering.has_same_multiset(nodes, parent, first):
        last = nodes[parent, ORIGIN] & KIND_MASK if state[DEPTH] else steps.types
        cost = nodes[parent, COST] if state[DEPTH] else dues.opening
        before, after = (vectors, parent * stride), (vectors, state[END] * stride)
        cost += append_lot(steps, dues, (last, kind), lot, before, after)
        score, bound = _judge(steps, dues, bounds, shard, aim, kind, cost)
        effort -= _CHILD_EFFORT + 3 * steps.size + dues.pauses.effort
        if bound != NONE and layering.is_within_width(shard, score, bound):
            layering.describe_child(shard, parent, kind, score, bound, bounds.target[_KINDS])
            nodes[state[END], COST] = cost
            # A small delay can push work past a later span of down time, so its cost is then not
            # bounded.
            may_be_later = not has_down_time(steps, dues)
            effort -= _RIVAL_EFFORT * _admit(shard, bounds.target[_OPEN], may_be_later)
        parent += 1
    state[NEXT_PARENT] = parent
    if not layering.has_same_multiset(nodes, parent, first):
        layering.end_move(shard, not has(steps.changeovers))
    return effort


@kernel
def _advance(steps: Steps, dues: Dues, bounds: Bounds, shard: Shard, aim: Aim, effort: int) -> int:
    state = shard.state
    while effort > 0 and state[STAGE] != WAITING:
        if state[STAGE] == LINKING:
            effort = layering.link(shard, effort)
        elif state[MOVE] != NONE:
            effort = _grow(steps, dues, bounds, shard, aim, effort)
        elif layering.begin_target(shard):
            _survey(steps, dues, bounds, shard)
            effort -= _TARGET_EFFORT + _TYPE_EFFORT * steps.types
    return effort


def bounds_of(
    problem: Problem, costs: CostTable, by_deadline: Deadlines, rests: np.ndarray | None
) -> Bounds:
    ends = problem.times.cumsum(axis=1)
    tails, whole_rest = (ends[:, -1:] - ends).min(axis=0), np.zeros(problem.stride, problem.dtype)
    whole_rest[: problem.machines] = problem.loads[: problem.machines] + tails
    scratch = np.zeros(0, problem.dtype)
    multisets = 0 if rests is None else problem.multisets
    return Bounds(
        costs,
        by_deadline,
        scratch if rests is None else rests,
        multisets,
        tails,
        whole_rest,
        scratch,
        scratch,
        np.zeros(0, np.int64),
    )


def forward_pass(
    problem: Problem,
    dues: Dues,
    digits: np.ndarray,
    bounds: Bounds,
    width: int,
    aim: Callable[[], Aim],
    budget: Budget,
) -> Generator[None, None, Findings]:
    """Run one pass, pausing whenever the budget is spent. The `aim` may grow stricter meanwhile."""
    layers = passes.Pass(digits, problem.origin, width)
    by_shard = [
        bounds._replace(
            deadlines=bounds.deadlines._replace(sums=lanes.aligned(bounds.deadlines.sums)),
            placed_loads=np.zeros_like(problem.origin),
            rest=np.zeros_like(problem.origin),
            target=np.zeros(_ENTRIES, np.int64),
        )
        for _ in layers.shards
    ]

    def advance(shard: Shard, effort: int) -> int:
        return _advance(problem.steps, dues, by_shard[shard.number], shard, aim(), effort)

    return (yield from layers.run(advance, budget))

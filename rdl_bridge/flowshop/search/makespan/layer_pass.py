"""Run one pass of layers from either end, bounded by the tables over all multisets."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from rdl_bridge.flowshop.search import lanes, layering, passes
from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.engine import Budget, Findings
from rdl_bridge.flowshop.search.lanes import WIDTH
from rdl_bridge.flowshop.search.layering import (
    CUT_BOUND,
    DEPTH,
    END,
    GROUP,
    KIND_MASK,
    LINKING,
    MOVE,
    NEXT_PARENT,
    NONE,
    ORIGIN,
    STAGE,
    TARGET_KEY,
    WAITING,
    Shard,
)
from rdl_bridge.flowshop.search.multiset_bounds import (
    MultisetBounds,
    View,
    entry,
    is_alive,
    raise_entry,
    set_dead,
)
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.selection import UNLIMITED
from rdl_bridge.flowshop.search.steps import FRONT, PAID, Steps, extend, has, mean_slack

_CHILD_EFFORT, _TARGET_EFFORT = 15, 30


@helper
def _tighten(steps: Steps, view: View, shard: Shard) -> None:
    """Raise the target's table entry to its nodes' least state. This holds if none was cut."""
    state, lasts = shard.state, 0
    for node in range(state[GROUP], state[END]):
        last = shard.nodes[node, ORIGIN] & KIND_MASK if has(steps.changeovers) else 0
        for block in range(0, steps.stride, WIDTH):
            values, at = lanes.load(shard.vectors, node * steps.stride + block), last * steps.stride
            if lasts >> last & 1:
                values = lanes.minimum(values, lanes.load(view.by_last, at + block))
            lanes.store(view.by_last, at + block, values)
        lasts |= 1 << last
    if lasts:
        raise_entry(steps, view, state[TARGET_KEY], lasts, shard.totals.shape[1] > 1)
    else:
        set_dead(view, state[TARGET_KEY])


@helper
def _next_kinds(view: View, shard: Shard) -> int:
    """Set a bit for each type that leads from the target to a multiset that is alive."""
    kinds = 0
    for kind in range(len(view.counts)):
        following = shard.state[TARGET_KEY] + view.place_values[kind]
        if layering.lots_left(shard, kind) and is_alive(view, following):
            kinds |= 1 << kind
    return kinds


@helper
def _grow(
    steps: Steps, view: View, shard: Shard, cutoff: int, step_effort: int, effort: int
) -> int:
    """Make the children of the move in hand. Return the effort that is left."""
    state, nodes, vectors, stride = shard.state, shard.nodes, shard.vectors, steps.stride
    first, kind = layering.move_in_hand(shard)
    rest = entry(steps, len(view.alive) - 1 - state[TARGET_KEY], kind)
    parent, kinds = state[NEXT_PARENT], NONE
    while effort > 0 and layering.has_same_multiset(nodes, parent, first):
        last = nodes[parent, ORIGIN] & KIND_MASK if state[DEPTH] else steps.types
        before, after = (vectors, parent * stride), (vectors, state[END] * stride)
        bound = extend(
            steps, view.side, (last, kind, PAID), before, (view.opposite, rest), cutoff, after
        )
        parent, effort = parent + 1, effort - _CHILD_EFFORT - 2 * step_effort
        if bound >= cutoff:
            continue
        # Many nodes have the same bound, so the score adds the mean over the machines, which
        # favours those with little idle time.
        score = 2 * bound - mean_slack(steps, after, (view.opposite, rest), bound)
        if layering.is_within_width(shard, score, bound):
            kinds = _next_kinds(view, shard) if kinds == NONE else kinds
            layering.describe_child(shard, parent - 1, kind, score, bound, kinds)
            effort -= _CHILD_EFFORT + layering.admit(shard)
    state[NEXT_PARENT] = parent
    if not layering.has_same_multiset(nodes, parent, first):
        layering.end_move(shard, not has(steps.changeovers))
    return effort


@kernel
def _advance(
    steps: Steps, view: View, shard: Shard, cutoff: int, step_effort: int, effort: int
) -> int:
    state = shard.state
    while effort > 0 and state[STAGE] != WAITING:
        if state[STAGE] == LINKING:
            effort = layering.link(shard, effort)
        elif state[MOVE] != NONE:
            effort = _grow(steps, view, shard, cutoff, step_effort, effort)
        else:
            if layering.has_target(shard) and state[CUT_BOUND] == UNLIMITED:
                _tighten(steps, view, shard)
            layering.begin_target(shard)
            effort -= _TARGET_EFFORT
    return effort


def table_pass(
    problem: Problem, bounds: MultisetBounds, side: int, width: int, budget: Budget
) -> Generator[None, None, Findings]:
    """Run one pass from a side, pausing whenever the budget is spent."""
    root = problem.origin if side == FRONT else np.zeros_like(problem.origin)
    layers = passes.Pass(bounds.digits, root, width)
    views = [bounds.view(side) for _ in layers.shards]

    def advance(shard: Shard, effort: int) -> int:
        view = views[shard.number]
        return _advance(problem.steps, view, shard, budget.cutoff, problem.step_effort, effort)

    findings = yield from layers.run(advance, budget)
    return findings if side == FRONT else replace(findings, order=findings.order[::-1])

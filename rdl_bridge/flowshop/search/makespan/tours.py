"""Bound the cost of any sequence of lots, where each succession of two types has a cost.

This is a travelling salesman's problem in which a city may be visited many times. The cost is
split into three parts, each of which is bounded by itself:

1. Every lot has a price, from the duals of a transportation problem.
2. Every type is entered and left at least once.
3. What is left is paid on a walk through groups of similar types. Held and Karp's table has the
   cheapest such walk for each set of groups.
"""

from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.lanes import WIDTH, get, put

MOST_GROUPS = WIDTH
# These are the efforts of one round of numpy calls, and of one row of the table for each group.
_ROUND_EFFORT, _ROW_EFFORT = 12_000, 4
_FIXED_ROUNDS = 15
_UNREACHED = 2**60
# These are the rows of the transportation problem's work: the two duals, the lots that lack a
# successor and a predecessor, and what Dijkstra's method knows of each type.
_LEAVING, _ENTERING, _SPARE, _LACKING, _DISTANCE, _WAY, _REACHED_BY, _IS_DONE, _ROWS = range(9)


class Tour(NamedTuple):
    """A tour bounds the cost from a lot of type b on, with these lots left, b's among them.

    It is `by_lot` for each lot, `by_type` for each type that has any, `by_next` of b, and the entry
    of `walks` for the set of their groups and the group of b. `bound` is that of the whole
    sequence, and `flow` says how often a cheap sequence takes each succession.
    """

    bound: int
    by_lot: np.ndarray
    by_type: np.ndarray
    by_next: np.ndarray
    groups: np.ndarray
    walks: np.ndarray
    flow: np.ndarray


@helper
def _cheapest_way(costs: np.ndarray, flow: np.ndarray, work: np.ndarray, source: int) -> int:
    """Find the nearest type that lacks predecessors, by Dijkstra's method, and update the duals."""
    leaving, entering, distances = work[_LEAVING], work[_ENTERING], work[_DISTANCE]
    ways, reached_by, is_done, size = work[_WAY], work[_REACHED_BY], work[_IS_DONE], len(costs)
    for b in range(size):
        distances[b], ways[b] = costs[source, b] - leaving[source] - entering[b], source
        reached_by[b], is_done[b] = -1, False
    while True:
        nearest = -1
        for b in range(size):
            if not is_done[b] and (nearest < 0 or distances[b] < distances[nearest]):
                nearest = b
        if work[_LACKING, nearest]:
            break
        is_done[nearest] = True
        for a in range(size):
            if flow[a, nearest] and a != source and reached_by[a] < 0:
                reached_by[a] = nearest
                for b in range(size):
                    distance = distances[nearest] + costs[a, b] - leaving[a] - entering[b]
                    if distance < distances[b] and not is_done[b]:
                        distances[b], ways[b] = distance, a
    _shift_duals(work, source, distances[nearest])
    return nearest


@helper
def _shift_duals(work: np.ndarray, source: int, length: int) -> None:
    work[_LEAVING, source] += length
    for kind in range(work.shape[1]):
        if work[_REACHED_BY, kind] >= 0:
            work[_LEAVING, kind] += length - work[_DISTANCE, work[_REACHED_BY, kind]]
        if work[_IS_DONE, kind]:
            work[_ENTERING, kind] -= length - work[_DISTANCE, kind]


@kernel
def _transport(costs: np.ndarray, flow: np.ndarray, work: np.ndarray) -> None:
    """Give each lot a successor at the least cost, by successive shortest paths."""
    for source in range(len(costs)):
        while work[_SPARE, source]:
            target = b = _cheapest_way(costs, flow, work, source)
            amount = min(work[_SPARE, source], work[_LACKING, target])
            while work[_WAY, b] != source:
                a = work[_WAY, b]
                b = work[_REACHED_BY, a]
                amount = min(amount, flow[a, b])
            b = target
            while work[_WAY, b] != source:
                a = work[_WAY, b]
                flow[a, b] += amount
                b = work[_REACHED_BY, a]
                flow[a, b] -= amount
            flow[source, b] += amount
            work[_SPARE, source] -= amount
            work[_LACKING, target] -= amount


def _duals(costs: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the prices of leaving and entering each type, and the flow that they prove cheapest.

    No succession costs less than its two prices. Of all such prices we take balanced ones, under
    which there and back cost about the same, since the later steps keep only least costs.
    """
    flow, work = np.zeros_like(costs), np.zeros((_ROWS, len(costs)), np.int64)
    work[_ENTERING], work[[_SPARE, _LACKING]] = costs.min(axis=0), counts
    _transport(costs, flow, work)
    distances = costs - work[_LEAVING, :, None] - work[_ENTERING]
    np.fill_diagonal(distances, 0)
    for via in range(len(costs)):
        np.minimum(distances, distances[:, via, None] + distances[via], out=distances)
    leaving = work[_LEAVING] + (distances - distances.T).sum(axis=1) // (2 * len(costs))
    return leaving, (costs - leaving[:, None]).min(axis=0), flow


def _grouped(costs: np.ndarray, most: int) -> np.ndarray:
    """Number each type's group. The two groups whose farthest members are nearest are merged."""
    groups, apart = np.arange(len(costs)), costs + costs.T
    np.fill_diagonal(apart, _UNREACHED)
    for _ in range(len(costs) - most):
        kept, gone = divmod(int(apart.argmin()), len(costs))
        apart[kept] = apart[:, kept] = np.maximum(apart[kept], apart[gone])
        apart[gone] = apart[:, gone] = _UNREACHED
        groups[groups == gone] = kept
    return np.cumsum(np.bincount(groups) > 0)[groups] - 1


@kernel
def _fill_walks(into: np.ndarray, count: int, repeatable: int, walks: np.ndarray) -> None:
    """Fill in, for each set of groups and each member, the cheapest walk on through them all.

    `into` has a row of costs for entering each group, then the costs of ending, scratch space,
    and the ceiling for all entries. A group with a bit in `repeatable` has several lots, so a walk
    may come back to it.
    """
    ends, scratch = count * WIDTH, (count + 1) * WIDTH
    for chosen in range(1 << count):
        row, members = chosen * WIDTH, chosen
        onward = lanes.load(into, ends)
        while members:
            group = lanes.lowest_bit(members)
            way = lanes.add(
                lanes.load(into, group * WIDTH), lanes.spread(into, get(walks, row + group))
            )
            onward = way if members == chosen else lanes.minimum(onward, way)
            members &= members - 1
        lanes.store(into, scratch, onward)
        better = lanes.greater(lanes.load(walks, row), onward) & chosen & repeatable
        while better:
            group = lanes.lowest_bit(better)
            put(walks, row + group, get(into, scratch + group))
            way = lanes.add(
                lanes.load(into, group * WIDTH), lanes.spread(into, get(walks, row + group))
            )
            onward = lanes.minimum(onward, way)
            lanes.store(into, scratch, onward)
            better = lanes.greater(lanes.load(walks, row), onward) & chosen & repeatable
        others = ~chosen & ((1 << count) - 1)
        while others:
            group, others = lanes.lowest_bit(others), others & (others - 1)
            cost = min(get(into, scratch + group), get(into, scratch + WIDTH))
            put(walks, (chosen | 1 << group) * WIDTH + group, cost)


def _walks(
    costs: np.ndarray, ends: np.ndarray, groups: np.ndarray, counts: np.ndarray, ceiling: np.integer
) -> np.ndarray:
    """Build the table of walks. No entry exceeds the `ceiling`, and all have its integer type."""
    order, count = groups.argsort(kind="stable"), int(groups.max()) + 1
    starts = np.searchsorted(groups[order], np.arange(count))
    by_source = np.minimum.reduceat(np.c_[costs[:, order], ends][order], starts, axis=0)
    between = np.minimum.reduceat(by_source, np.r_[starts, len(groups)], axis=1)
    np.fill_diagonal(between, 0)
    into = np.full((count + 3, WIDTH), ceiling)
    into[: count + 1, :count] = np.minimum(between.T, ceiling)
    repeatable = sum(
        1 << group for group, lots in enumerate(np.bincount(groups, counts)) if lots > 1
    )
    walks = lanes.empty(WIDTH << count, into.dtype)
    _fill_walks(into.ravel(), count, repeatable, walks)
    return walks.reshape(-1, WIDTH)


def of(costs: np.ndarray, counts: np.ndarray, most_groups: int, ceiling: np.integer) -> Tour:
    """Build the tour for a matrix of costs, whose last row and column are the start and the end."""
    starts, ends, between = costs[-1, :-1], costs[:-1, -1], np.ascontiguousarray(costs[:-1, :-1])
    leaving, entering, flow = _duals(between, counts)
    rest = between - leaving[:, None] - entering
    groups = _grouped(rest, most_groups)
    np.fill_diagonal(rest, _UNREACHED)
    # The walk through the groups leaves out the steps within a group, so those are charged to each
    # type.
    is_member = np.bincount(groups)[groups] > 1
    entries = np.where(is_member, rest.min(axis=0), 0)
    exits = np.where(is_member, (rest - entries).min(axis=1), 0)
    rest, ends = rest - entries - exits[:, None], ends - leaving - exits
    walks = _walks(rest, ends - ends.min(), groups, counts, ceiling)
    by_lot, by_type, by_next = leaving + entering, entries + exits, ends.min() - entering - entries
    firsts = starts + by_next + walks[-1, groups]
    bound = int(firsts.min()) + int(counts @ by_lot) + int(by_type.sum())
    flow = _with_a_walk(flow, rest + entries, int(firsts.argmin()), groups, walks)
    return Tour(bound, by_lot, by_type, by_next, groups, walks, flow)


def _with_a_walk(
    flow: np.ndarray, costs: np.ndarray, first: int, groups: np.ndarray, walks: np.ndarray
) -> np.ndarray:
    """Add a cheap walk through all types to a flow, in the place of one repeat of each."""
    size, bits = len(flow), 1 << groups
    extended = np.zeros((size + 1, size + 1))
    extended[:size, :size] = flow - np.diag(np.diagonal(flow) > 0)
    left, path = np.flatnonzero(np.arange(size) != first), [size, first]
    while len(left):
        onward = walks[np.bitwise_or.reduce(bits[left]), groups[left]]
        # Staying in a group is free in the table, so a group is finished before it is left.
        is_same = groups[left] == groups[path[-1]]
        path.append(int(left[np.where(is_same, -1, costs[path[-1], left] + onward).argmin()]))
        left = left[left != path[-1]]
    extended[path, [*path[1:], size]] += 1
    return extended


def effort(types: int, most_groups: int) -> int:
    """Estimate the effort of building a tour."""
    count = min(types, most_groups)
    rounds = _FIXED_ROUNDS + 2 * types - count
    return rounds * _ROUND_EFFORT + 4 * types**3 + (_ROW_EFFORT * count << count)

"""Run one pass of a beam search that grows a prefix and a suffix.

It follows Libralesso et al. (EJOR 2022), and ranks nodes by their bound and their idle time. It
also drops nodes that another with the same unplaced lots dominates, and remembers the least bound
that it cut. So it raises the bound, and a pass that cuts nothing is a proof.
"""

import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.engine import Budget
from rdl_bridge.flowshop.search.lanes import WHOLE_SHARE, WIDTH, get, padded, put
from rdl_bridge.flowshop.search.makespan import partial_schedules
from rdl_bridge.flowshop.search.makespan.partial_schedules import Survey, choose_end, place
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.selection import BOUND, SCORE, UNLIMITED, cut_all_but_best
from rdl_bridge.flowshop.search.steps import BACK, FRONT, LOAD, Steps, children, has, join

# These are the columns of `tags`. _KEY hashes the unplaced lots, and _OLDER links the nodes of one
# bucket. _LAST is an end's last type, and _IDLE its idle time as a share of each machine's time,
# summed. Each of those two has a column for the front and one for the back.
_KEY, _OLDER, _IS_DROPPED, _LAST, _, _IDLE, _, _TAGS = range(8)
# These columns of `offers` follow SCORE and BOUND. _MOVE is (parent * types + type) * 2 + end.
_MOVE, _OWN_IDLE, _FIELDS = range(2, 5)
# These are the entries of `state`. A layer first gathers the offers of all its _PARENTS, and then
# builds the best of them. _CURSOR is the next parent or offer.
_DEPTH, _PARENTS, _CURSOR, _IS_BUILDING, _OFFERS, _THRESHOLD = range(6)
_BUILT, _CUT_BOUND, _NODES, _TRAIL, _BEST, _BEST_NODE, _ENTRIES = range(6, 13)

_MOST_COMPARISONS = 60
_SAMPLE = 1000
# A bound at the cutoff scores this much, which leaves room in 64 bits for the heaviest weight.
_SCORE_AT_CUTOFF, _MOST_WEIGHT = 2.0**40, 1000.0
_BUILD_EFFORT, _COMPARISON_EFFORT = 80, 25


class Guide(NamedTuple):
    """A guide scores nodes: the bound times 1 + weight * idle share.

    Part of the weight fades with depth.
    """

    fading: float
    lasting: float


class _Store(NamedTuple):
    """The store holds a pass's nodes.

    Two layers take turns in `rows` and `tags`. After a node's two states, a row has the load placed
    at the front, and then the lots left. `trail` has the move to every node.
    """

    rows: np.ndarray
    tags: np.ndarray
    offers: np.ndarray
    buckets: np.ndarray
    trail: np.ndarray
    layer_starts: np.ndarray
    keys: np.ndarray
    loads: np.ndarray
    scratch: np.ndarray
    state: np.ndarray


@helper
def _row_size(steps: Steps, survey: Survey) -> int:
    return 2 * (steps.stride + steps.machine_stride) + len(survey.bounds) // 2


@helper
def _select(store: _Store, width: int) -> None:
    """Keep about the best `width` offers, and no more."""
    offers, state = store.offers, store.state
    count, kept = state[_OFFERS], 0
    if count <= width:
        return
    threshold, cut_bound = cut_all_but_best(offers, count, width, _SAMPLE)
    for n in range(count):
        if offers[n, SCORE] != UNLIMITED:
            for field in range(_FIELDS):
                offers[kept, field] = offers[n, field]
            kept += 1
    state[_OFFERS], state[_THRESHOLD] = kept, threshold
    state[_CUT_BOUND] = min(state[_CUT_BOUND], cut_bound)


@helper
def _idle_shares(steps: Steps, store: _Store, side: int, block: int, at: int) -> None:
    """Compute the children's idle shares from the scratch, and put them at its start."""
    scratch, rows = store.scratch, store.rows
    zero = shares = lanes.spread(scratch, 0)
    unplaced, front = at + 2 * steps.stride, at + 2 * steps.stride + steps.machine_stride
    for r in range(steps.machines):
        placed = get(rows, front + r)
        if side == BACK:
            placed = get(store.loads, r) - get(rows, unplaced + r) - placed
        type_times = lanes.load(steps.by_lane, 3 * block * steps.machines + (3 * r + LOAD) * WIDTH)
        free = lanes.maximum(lanes.load(scratch, r * WIDTH), lanes.spread(scratch, 1))
        idle = lanes.subtract(free, lanes.add(type_times, lanes.spread(scratch, placed)))
        shares = lanes.add(shares, lanes.share(lanes.maximum(idle, zero), free))
    lanes.store(scratch, 0, shares)


@helper
def _offer_children(
    steps: Steps, store: _Store, survey: Survey, node: int, weight: float, cutoff: int
) -> None:
    rows, tags, offers, state = store.rows, store.tags, store.offers, store.state
    types, width = len(survey.bounds) // 2, len(tags) // 2
    at, lasts = node * _row_size(steps, survey), (tags[node, _LAST], tags[node, _LAST + 1])
    left = at + 2 * (steps.stride + steps.machine_stride)
    side = choose_end(steps, (rows, at), (rows, left), lasts, cutoff, survey)
    other_idle, scale = tags[node, _IDLE + 1 - side], _SCORE_AT_CUTOFF / cutoff
    for block in range(0, types, WIDTH):
        bounds = lanes.load(survey.bounds, side * types + block)
        alive = lanes.greater(lanes.spread(rows, cutoff), bounds)
        if not alive:
            continue
        least = lanes.smallest(bounds)
        if least * scale * (1 + weight * other_idle) >= state[_THRESHOLD]:
            state[_CUT_BOUND] = min(state[_CUT_BOUND], least)
            continue
        this_end, rest = (
            (rows, at + side * steps.stride),
            (survey.beyond, side * steps.machine_stride),
        )
        children(steps, side, lasts[side], block, this_end, rest, store.scratch, None)
        _idle_shares(steps, store, side, block, at)
        cut, threshold = state[_CUT_BOUND], state[_THRESHOLD]
        while alive:
            lane, alive = lanes.lowest_bit(alive), alive & (alive - 1)
            bound, idle = get(survey.bounds, side * types + block + lane), get(store.scratch, lane)
            score = int(bound * scale * (1 + weight * (idle + other_idle)))
            if score >= threshold:
                cut = min(cut, bound)
                continue
            n = state[_OFFERS]
            offers[n, SCORE], offers[n, BOUND], offers[n, _OWN_IDLE] = score, bound, idle
            offers[n, _MOVE] = (node % width * steps.types + block + lane) * 2 + side
            state[_OFFERS] = n + 1
        state[_CUT_BOUND] = cut
        if state[_OFFERS] >= 2 * width:
            _select(store, width)


@helper
def _excess(steps: Steps, rows: np.ndarray, mine: int, theirs: int) -> tuple[int, int]:
    """Measure how much later one node can end than the other, and the other than the one."""
    later = earlier = 0
    for end in range(0, 2 * steps.stride, steps.stride):
        above = below = lanes.load(steps.padding, steps.stride - WIDTH)
        for block in range(steps.stride - WIDTH, -1, -WIDTH):
            difference = lanes.subtract(
                lanes.load(rows, mine + end + block), lanes.load(rows, theirs + end + block)
            )
            if block == steps.stride - WIDTH:
                above, below = lanes.add(above, difference), lanes.subtract(below, difference)
            else:
                above = lanes.maximum(above, difference)
                below = lanes.maximum(below, lanes.subtract(lanes.spread(rows, 0), difference))
        later, earlier = later + lanes.largest(above), earlier + lanes.largest(below)
    return later, earlier


@helper
def _is_rival(steps: Steps, tags: np.ndarray, new: int, other: int) -> bool:
    """Say whether two nodes have the same key and, where it matters, the same last types."""
    is_rival = tags[other, _KEY] == tags[new, _KEY] and not tags[other, _IS_DROPPED]
    if has(steps.changeovers):
        is_rival &= tags[other, _LAST] == tags[new, _LAST]
        is_rival &= tags[other, _LAST + 1] == tags[new, _LAST + 1]
    return is_rival


@helper
def _has_other_lots(steps: Steps, rows: np.ndarray, size: int, new: int, other: int) -> bool:
    """Compare the lots left, since equal keys may be an accident. Their totals are equal."""
    differs = False
    for block in range(2 * (steps.stride + steps.machine_stride), size, WIDTH):
        mine, theirs = lanes.load(rows, new * size + block), lanes.load(rows, other * size + block)
        differs |= lanes.greater(mine, theirs) != 0
    return differs


@helper
def _is_undominated(steps: Steps, store: _Store, size: int, new: int) -> tuple[bool, int]:
    """Say whether a new node survives, and how many were compared. Drop those that it dominates."""
    rows, tags, buckets = store.rows, store.tags, store.buckets
    key, compared = tags[new, _KEY], 0
    if has(steps.changeovers):
        key += store.keys[tags[new, _LAST]] * 3 + store.keys[tags[new, _LAST + 1]] * 5
    bucket = (key >> 20) & (len(buckets) - 1)
    # A bucket also holds the depth, so that none has to be emptied.
    head = buckets[bucket] & 0xFFFFFFFF if buckets[bucket] >> 32 == store.state[_DEPTH] + 1 else -1
    other = head
    while other >= 0 and compared < _MOST_COMPARISONS:
        compared += 1
        if _is_rival(steps, tags, new, other):
            later, earlier = _excess(steps, rows, new * size, other * size)
            if min(later, earlier) <= 0 and not _has_other_lots(steps, rows, size, new, other):
                if earlier <= 0:
                    return False, compared
                tags[other, _IS_DROPPED] = True
        other = tags[other, _OLDER]
    tags[new, _OLDER], buckets[bucket] = head, (store.state[_DEPTH] + 1) << 32 | new
    return True, compared


@helper
def _build(steps: Steps, store: _Store, size: int, offer: int) -> int:
    """Make an offer a node of the next layer, and return the comparisons made."""
    rows, tags, state, move = store.rows, store.tags, store.state, store.offers[offer, _MOVE]
    width, half = len(tags) // 2, state[_DEPTH] % 2
    side, kind, parent = move % 2, move // 2 % steps.types, half * width + move // 2 // steps.types
    new = (1 - half) * width + state[_BUILT]
    at, to, front = parent * size, new * size, 2 * steps.stride + steps.machine_stride
    for block in range(0, size, WIDTH):
        lanes.store(rows, to + block, lanes.load(rows, at + block))
    place(steps, side, tags[parent, _LAST + side], kind, (rows, at), (rows, to))
    for block in range(0, steps.machine_stride if side == FRONT else 0, WIDTH):
        load = lanes.load(steps.by_type, (3 * kind + LOAD) * steps.machine_stride + block)
        lanes.store(rows, to + front + block, lanes.add(lanes.load(rows, at + front + block), load))
    left = to + front + steps.machine_stride + kind
    put(rows, left, get(rows, left) - 1)
    for column in range(_TAGS):
        tags[new, column] = tags[parent, column]
    tags[new, _KEY] += store.keys[kind]
    tags[new, _LAST + side], tags[new, _IDLE + side] = kind, store.offers[offer, _OWN_IDLE]
    is_kept, compared = _is_undominated(steps, store, size, new)
    if is_kept:
        if state[_DEPTH] + 1 == len(store.layer_starts):
            prefix, suffix = (rows, to), (rows, to + steps.stride)
            makespan = join(steps, FRONT, tags[new, _LAST], prefix, tags[new, _LAST + 1], suffix)
            if makespan < state[_BEST]:
                state[_BEST], state[_BEST_NODE] = makespan, state[_BUILT]
        store.trail[state[_TRAIL] + state[_BUILT]] = move
        state[_BUILT] += 1
    return compared


@kernel
def _advance(
    steps: Steps,
    store: _Store,
    survey: Survey,
    guide: Guide,
    cutoff: int,
    node_effort: int,
    effort: int,
) -> int:
    state, lots, width = store.state, len(store.layer_starts), len(store.tags) // 2
    size = _row_size(steps, survey)
    while effort > 0 and state[_PARENTS] and state[_DEPTH] < lots:
        cursor = state[_CURSOR]
        state[_CURSOR] += 1
        if state[_IS_BUILDING] and cursor < state[_OFFERS]:
            compared = _build(steps, store, size, cursor)
            effort -= _BUILD_EFFORT + size // 4 + _COMPARISON_EFFORT * compared
        elif state[_IS_BUILDING]:
            store.layer_starts[state[_DEPTH]] = state[_TRAIL]
            state[_TRAIL] += state[_BUILT]
            state[_DEPTH] += 1
            state[_PARENTS], state[_THRESHOLD] = state[_BUILT], UNLIMITED
            state[_CURSOR] = state[_IS_BUILDING] = state[_OFFERS] = state[_BUILT] = 0
        elif cursor == state[_PARENTS]:
            _select(store, width)
            state[_CURSOR], state[_IS_BUILDING] = 0, 1
        elif not store.tags[state[_DEPTH] % 2 * width + cursor, _IS_DROPPED]:
            fade = (lots - state[_DEPTH] - 1) / (state[_DEPTH] + 1)
            weight = min(guide.fading * fade + guide.lasting, _MOST_WEIGHT) / WHOLE_SHARE
            _offer_children(
                steps, store, survey, state[_DEPTH] % 2 * width + cursor, weight, cutoff
            )
            state[_NODES] += 1
            effort -= node_effort
    return effort


class BeamPass:
    """This is one pass.

    After `run` it has `best` and `order` if it beat the cutoff, and `bound`.
    """

    def __init__(self, problem: Problem, guide: Guide, width: int) -> None:
        self._problem, self._guide, self._width = problem, guide, width
        self.best: int | None = None
        self.order: LotOrder = ()
        self.bound = self.nodes = 0

    @staticmethod
    def bytes_needed(problem: Problem, width: int) -> int:
        row = (
            2 * (problem.stride + problem.machine_stride) + padded(problem.types)
        ) * problem.origin.itemsize
        return width * (2 * (row + 8 * _TAGS + 8 * _FIELDS) + 32 + 4 * problem.lots)

    def _store(self) -> _Store:
        problem, width, draw = self._problem, self._width, random.Random(0).getrandbits
        spare = np.zeros(padded(problem.types) - problem.types)
        root = np.concatenate(
            [
                partial_schedules.root(problem),
                problem.origin[: problem.machine_stride],
                problem.counts,
                spare,
            ],
            dtype=problem.dtype,
            casting="unsafe",
        )
        rows = lanes.zeros(2 * width * len(root), problem.dtype)
        tags = np.empty((2 * width, _TAGS), np.int64)
        # An empty prefix or suffix counts as idle, or else no node would ever place a lot there.
        idle = (problem.machines - 1) * WHOLE_SHARE
        rows[: len(root)], tags[0] = root, [0, -1, 0, problem.types, problem.types, idle, idle]
        state = np.zeros(_ENTRIES, np.int64)
        state[_PARENTS], state[[_THRESHOLD, _CUT_BOUND, _BEST]] = 1, UNLIMITED
        return _Store(
            rows=rows,
            tags=tags,
            offers=np.empty((2 * width + WIDTH, _FIELDS), np.int64),
            buckets=np.zeros(2 << width.bit_length(), np.int64),
            trail=np.empty(width * problem.lots, np.int32),
            layer_starts=np.zeros(problem.lots, np.int64),
            keys=np.array([draw(62) for _ in range(problem.types + 1)]),
            loads=(problem.loads + problem.origin[: problem.machine_stride]).astype(problem.dtype),
            scratch=lanes.zeros(problem.machines * WIDTH, problem.dtype),
            state=state,
        )

    def run(self, budget: Budget) -> Iterator[None]:
        problem = self._problem
        store = self._store()
        survey = partial_schedules.new_survey(self._problem)
        state = store.state
        effort = 3 * partial_schedules.node_effort(problem) // 2 + 2 * problem.types
        while state[_PARENTS] and state[_DEPTH] < problem.lots:
            if budget.effort <= 0:
                yield
            budget.effort = _advance(
                problem.steps, store, survey, self._guide, budget.cutoff, effort, budget.effort
            )
        self.nodes = int(state[_NODES])
        self.bound = min(budget.cutoff, int(state[_CUT_BOUND]), int(state[_BEST]))
        if state[_BEST] < budget.cutoff:
            node, sides = int(state[_BEST_NODE]), (list[int](), list[int]())
            for start in store.layer_starts[::-1].tolist():
                rest, side = divmod(int(store.trail[start + node]), 2)
                node, kind = divmod(rest, problem.types)
                sides[side].append(kind)
            self.best, self.order = int(state[_BEST]), (*sides[FRONT][::-1], *sides[BACK])

"""Find schedules of many types by ever wider beams from the front.

A node's rank moves from its idle time to its cost as the beam deepens, after Libralesso et al.
(EJOR 2022). A lot that ends well before its due time counts against it, since it could have waited.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper, kernel
from rdl_bridge.flowshop.search.engine import Findings, PausingEngine
from rdl_bridge.flowshop.search.forward import dues as due_tables
from rdl_bridge.flowshop.search.forward.dues import (
    DUE,
    FIRST_DUE,
    LINEAR,
    OPEN,
    RELEASE,
    Dues,
    append_lot,
    of_lot,
)
from rdl_bridge.flowshop.search.lanes import WIDTH, get, padded, put
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.selection import BOUND, SCORE, UNLIMITED, cut_all_but_best
from rdl_bridge.flowshop.search.steps import FRONT, WORK, Steps, children

# These are the columns of `sums`, and those of `offers` after SCORE and BOUND.
_COST, _EARLINESS, _IDLE, _LAST, _SUMS = range(5)
_MOVE, _OWN_IDLE, _OFFER_COLUMNS = 2, 3, 4
# These are the rows of `terms`, which describe each type's next lot.
_RELEASE, _DUE, _WEIGHT, _TERMS = range(4)
_DEPTH, _SIZE, _CURSOR, _OFFERS, _THRESHOLD, _IS_BUILDING, _ENTRIES = range(7)
_SAMPLE, _OFFERS_FOR_A_NODE = 500, 2
FIRST_WIDTH, _WIDENING = 4, 2.5
# A move, which is its parent's place times the number of types, has 32 bits.
_LARGEST_MOVE = 2**31 - 1
# The beam retires after so many passes in a row that end this far above the best tardiness.
_MOST_FAILURES, _FAR = 6, 1.03
# Idle time and earliness count so much in a rank, against a unit of cost.
_IDLE_WEIGHT, _EARLY_WEIGHT = 0.1, 1.0
# A score is a whole number, with so many steps to a unit of cost.
_SCORE_STEPS = 64
_NODE_EFFORT = 40


class _Store(NamedTuple):
    """Two layers take turns in `states`, `left` and `sums`. `trail` has the move to each node."""

    width: int
    horizon: int
    idle_weight: float
    early_weight: float
    counts: np.ndarray
    repeated: np.ndarray
    states: np.ndarray
    left: np.ndarray
    sums: np.ndarray
    offers: np.ndarray
    trail: np.ndarray
    terms: np.ndarray
    scratch: np.ndarray
    state: np.ndarray


@helper
def _describe(dues: Dues, store: _Store, kind: int, left: int) -> None:
    """Enter a type's next lot in the terms, as if all its weight had its first due time."""
    lot = dues.first_lots[kind] + store.counts[kind] - max(left, 1)
    pitch = len(store.terms) // _TERMS
    first = of_lot(dues, lot, FIRST_DUE)
    has_due = not of_lot(dues, lot, LINEAR) and first < of_lot(dues, lot + 1, FIRST_DUE)
    put(store.terms, _RELEASE * pitch + kind, of_lot(dues, lot, RELEASE))
    put(store.terms, _DUE * pitch + kind, dues.times[first, DUE] if has_due else 0)
    put(store.terms, _WEIGHT * pitch + kind, of_lot(dues, lot, OPEN) - of_lot(dues, lot + 1, OPEN))


@helper
def _thin(store: _Store) -> None:
    offers, state, kept = store.offers, store.state, 0
    if state[_OFFERS] <= store.width:
        return
    state[_THRESHOLD] = cut_all_but_best(offers, state[_OFFERS], store.width, _SAMPLE)[0]
    for n in range(state[_OFFERS]):
        if offers[n, SCORE] != UNLIMITED:
            for column in range(_OFFER_COLUMNS):
                offers[kept, column] = offers[n, column]
            kept += 1
    state[_OFFERS] = kept


@helper
def _measure(steps: Steps, store: _Store, node: int, block: int) -> None:
    """Put each child's idle time, with more weight on early machines, after its ends."""
    scratch, state, machines = store.scratch, (store.states, node * steps.stride), steps.machines
    children(steps, FRONT, store.sums[node, _LAST], block, state, state, scratch, store.terms)
    idle = lanes.spread(scratch, 0)
    for r in range(machines):
        work = lanes.load(steps.by_lane, 3 * block * machines + (3 * r + WORK) * WIDTH)
        busy = lanes.add(work, lanes.spread(scratch, get(state[0], state[1] + r)))
        gap = lanes.subtract(lanes.load(scratch, r * WIDTH), busy)
        idle = lanes.add(idle, lanes.multiply(gap, lanes.spread(scratch, 2 * machines - r)))
    lanes.store(scratch, machines * WIDTH, idle)


@helper
def _offer_children(steps: Steps, dues: Dues, store: _Store, node: int) -> None:
    offers, state, scratch, sums = store.offers, store.state, store.scratch, store.sums
    pitch, done = len(store.terms) // _TERMS, (state[_DEPTH] + 1) / len(store.trail)
    of_cost, of_idle = done, (1 - done) * store.idle_weight
    of_early = (1 - done) * done * store.early_weight
    for kind in store.repeated:
        _describe(dues, store, kind, get(store.left, node * pitch + kind))
    for block in range(0, pitch, WIDTH):
        kinds = lanes.greater(
            lanes.load(store.left, node * pitch + block), lanes.spread(store.left, 0)
        )
        if kinds:
            _measure(steps, store, node, block)
        while kinds:
            lane, kinds = lanes.lowest_bit(kinds), kinds & (kinds - 1)
            end, kind = get(scratch, (steps.machines - 1) * WIDTH + lane), block + lane
            late = get(store.terms, _WEIGHT * pitch + kind) * (
                end - get(store.terms, _DUE * pitch + kind)
            )
            idle = sums[node, _IDLE] + get(scratch, steps.machines * WIDTH + lane)
            early = sums[node, _EARLINESS] + max(-late, 0)
            cost = sums[node, _COST] + max(late, 0)
            score = int(_SCORE_STEPS * (of_cost * cost + of_idle * idle + of_early * early))
            if score < state[_THRESHOLD] and end <= store.horizon:
                n, state[_OFFERS] = state[_OFFERS], state[_OFFERS] + 1
                offers[n, SCORE], offers[n, BOUND], offers[n, _OWN_IDLE] = score, early, idle
                offers[n, _MOVE] = node % store.width * steps.types + kind
                if n + 1 == len(offers):
                    _thin(store)


@helper
def _build(steps: Steps, dues: Dues, store: _Store, n: int) -> None:
    depth, pitch, sums = store.state[_DEPTH], len(store.terms) // _TERMS, store.sums
    place, kind = divmod(store.offers[n, _MOVE], steps.types)
    parent, child = depth % 2 * store.width + place, (depth + 1) % 2 * store.width + n
    for block in range(0, pitch, WIDTH):
        lanes.store(
            store.left, child * pitch + block, lanes.load(store.left, parent * pitch + block)
        )
    left = get(store.left, parent * pitch + kind)
    put(store.left, child * pitch + kind, left - 1)
    lot = dues.first_lots[kind] + store.counts[kind] - left
    before, after = (store.states, parent * steps.stride), (store.states, child * steps.stride)
    sums[child, _COST] = sums[parent, _COST] + append_lot(
        steps, dues, (sums[parent, _LAST], kind), lot, before, after
    )
    sums[child, _EARLINESS], sums[child, _IDLE] = store.offers[n, BOUND], store.offers[n, _OWN_IDLE]
    sums[child, _LAST], store.trail[depth, n] = kind, store.offers[n, _MOVE]


@kernel
def _advance(steps: Steps, dues: Dues, store: _Store, node_effort: int, effort: int) -> int:
    state = store.state
    if state[_DEPTH] == state[_CURSOR] == state[_IS_BUILDING] == 0:
        for kind in range(steps.types):
            _describe(dues, store, kind, store.counts[kind])
    while effort > 0 and state[_SIZE] and state[_DEPTH] < len(store.trail):
        if not state[_IS_BUILDING]:
            _offer_children(steps, dues, store, state[_DEPTH] % 2 * store.width + state[_CURSOR])
            state[_CURSOR], effort = state[_CURSOR] + 1, effort - node_effort
            if state[_CURSOR] == state[_SIZE]:
                _thin(store)
                state[_CURSOR], state[_IS_BUILDING] = 0, 1
        elif state[_CURSOR] < state[_OFFERS]:
            _build(steps, dues, store, state[_CURSOR])
            state[_CURSOR], effort = (
                state[_CURSOR] + 1,
                effort - 4 * steps.size - dues.pauses.effort,
            )
        else:
            state[_DEPTH] = state[_DEPTH] + 1
            state[_SIZE] = state[_OFFERS]
            state[_THRESHOLD] = UNLIMITED
            state[_CURSOR] = state[_OFFERS] = state[_IS_BUILDING] = 0
    return effort


class Beam(PausingEngine):
    def __init__(self, problem: Problem, dues: Dues, memory: int) -> None:
        super().__init__()
        self._problem, self._dues = problem, dues
        self._widest = min(memory // self.bytes_needed(problem), _LARGEST_MOVE // problem.types)

    @staticmethod
    def bytes_needed(problem: Problem) -> int:
        """Give the bytes for each node of the width."""
        layer = (problem.stride + padded(problem.types)) * problem.origin.itemsize + 8 * _SUMS
        return 2 * layer + 8 * _OFFERS_FOR_A_NODE * _OFFER_COLUMNS + 4 * problem.lots

    def _store(self, width: int) -> _Store:
        problem, pitch = self._problem, padded(self._problem.types)
        mean_weight = max(due_tables.open_weight(self._dues) / problem.lots, 1 / problem.lots)
        store = _Store(
            width=width,
            horizon=problem.horizon,
            idle_weight=_IDLE_WEIGHT * mean_weight,
            early_weight=_EARLY_WEIGHT,
            counts=problem.counts,
            repeated=np.flatnonzero(problem.counts > 1),
            states=lanes.zeros(2 * width * problem.stride, problem.dtype),
            left=lanes.zeros(2 * width * pitch, problem.dtype),
            sums=np.zeros((2 * width, _SUMS), np.int64),
            offers=np.empty((_OFFERS_FOR_A_NODE * width, _OFFER_COLUMNS), np.int64),
            trail=np.empty((problem.lots, width), np.int32),
            terms=lanes.zeros(_TERMS * pitch, problem.dtype),
            scratch=lanes.zeros((problem.machines + 1) * WIDTH, problem.dtype),
            state=np.zeros(_ENTRIES, np.int64),
        )
        store.states[: problem.stride], store.left[: problem.types] = problem.origin, problem.counts
        store.sums[0, _LAST] = problem.types
        store.state[_SIZE] = 1
        store.state[_THRESHOLD] = UNLIMITED
        return store

    def _run(self) -> Iterator[None]:
        problem, budget, failures = self._problem, self._budget, 0
        per_block = problem.machines * (problem.size if problem.has_buffers else 3)
        node_effort = _NODE_EFFORT + padded(problem.types) // WIDTH * per_block + 2 * problem.types
        width = min(FIRST_WIDTH, self._widest)
        while True:
            store = self._store(width)
            while store.state[_SIZE] and store.state[_DEPTH] < problem.lots:
                if budget.effort <= 0:
                    yield
                budget.effort = _advance(
                    problem.steps, self._dues, store, node_effort, budget.effort
                )
            findings = self._best_in(store)
            del store
            is_near = findings.value is not None and findings.value <= _FAR * budget.cutoff
            failures = 0 if is_near else failures + 1
            yield from self._report(findings)
            if width == self._widest or failures == _MOST_FAILURES:
                return
            width = min(int(_WIDENING * width), self._widest)

    def _best_in(self, store: _Store) -> Findings:
        problem, size = self._problem, int(store.state[_SIZE])
        if not size:
            return Findings()
        nodes = problem.lots % 2 * store.width + np.arange(size)
        makespans = store.states[nodes * problem.stride + problem.machines - 1]
        place, order = int(np.lexsort((makespans, store.sums[nodes, _COST]))[0]), []
        for moves in store.trail[::-1]:
            place, kind = divmod(moves.item(place), problem.types)
            order.append(kind)
        best_order = tuple(order[::-1])
        return Findings(
            due_tables.value(problem, self._dues, best_order), best_order, nodes=size * problem.lots
        )

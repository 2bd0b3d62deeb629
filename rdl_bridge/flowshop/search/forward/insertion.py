"""Move the lots of a trial order, and find the best place for one.

Places are tried only on a plain line, and sixteen at once. Each lane begins at its own place, and
all move on in step, so that they read neighbouring entries of tables that are laid out by position.
"""

from typing import Any, NamedTuple

import numpy as np

from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper
from rdl_bridge.flowshop.search.forward import dues as due_tables
from rdl_bridge.flowshop.search.forward.dues import (
    DUE,
    FIRST_DUE,
    LINEAR,
    OPEN,
    RELEASE,
    WEIGHT,
    Dues,
    append_lot,
    of_lot,
)
from rdl_bridge.flowshop.search.lanes import WIDTH, get, padded, put
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.selection import UNLIMITED
from rdl_bridge.flowshop.search.steps import TIME, WORK, Steps

# These are the entries of `state`. FRESH counts the lots whose heads are up to date, and _LAID_OUT
# those that are in `rows`. EFFORT is what is left of the turn.
SIZE, FRESH, _LAID_OUT, EFFORT, _ENTRIES = range(5)
# With more due times in a lot, the places are tried one by one.
_MOST_SLOTS = 6
_LOT_EFFORT = 6


class Trial(NamedTuple):
    """A trial is an order of some of the lots, with the state and the cost of each prefix.

    `lots` has each position's row in the dues. `rows` is [row, position], with `pitch` entries in
    a row: three rows for each machine, the costs, and the terms of each position's lot and of the
    lot that would be put there. A lot has `slots` due times, or else there are no rows.
    """

    horizon: int
    penalty: int
    slots: int
    pitch: int
    order: np.ndarray
    lots: np.ndarray
    following: np.ndarray
    heads: np.ndarray
    costs: np.ndarray
    rows: np.ndarray
    scratch: np.ndarray
    state: np.ndarray


def new_trial(problem: Problem, dues: Dues) -> Trial:
    slots, pitch = due_tables.most_due_times(dues), padded(problem.lots + 1) + 3 * WIDTH
    has_rows = slots <= _MOST_SLOTS and not problem.is_real_line
    height = 3 * problem.machines + 1 + 2 * (2 + 2 * slots)
    heads = lanes.zeros((problem.lots + 1) * problem.stride, problem.dtype)
    costs = np.zeros(problem.lots + 1, np.int64)
    heads[: problem.stride], costs[0] = problem.origin, dues.opening
    return Trial(
        horizon=problem.horizon,
        penalty=due_tables.open_weight(dues) * problem.horizon + 1,
        slots=slots,
        pitch=pitch,
        order=np.zeros(problem.lots, np.int64),
        lots=np.zeros(problem.lots, np.int64),
        following=dues.first_lots.copy(),
        heads=heads,
        costs=costs,
        rows=lanes.zeros(height * pitch * has_rows, problem.dtype),
        scratch=lanes.zeros(max(2 * problem.stride, (problem.machines + 2) * WIDTH), problem.dtype),
        state=np.zeros(_ENTRIES, np.int64),
    )


def start_from(trial: Trial, order: LotOrder) -> None:
    trial.order[:], trial.state[:] = order, 0
    trial.state[SIZE] = len(order)


def mean_time(problem: Problem) -> float:
    """Give a lot's mean time on a machine, which is the scale of the walks' temperatures."""
    return float(problem.work.mean()) + problem.mean_changeover + 1


def bytes_needed(problem: Problem) -> int:
    rows = 0 if problem.is_real_line else 3 * problem.machines + 5 + 4 * _MOST_SLOTS
    return (problem.lots + 4 * WIDTH) * ((problem.stride + rows) * problem.origin.itemsize + 64)


@helper
def changed_from(trial: Trial, position: int) -> None:
    trial.state[FRESH] = min(trial.state[FRESH], position)
    trial.state[_LAID_OUT] = min(trial.state[_LAID_OUT], position)


@helper
def take_out(trial: Trial, position: int) -> None:
    size = trial.state[SIZE] = trial.state[SIZE] - 1
    for k in range(position, size):
        put(trial.order, k, get(trial.order, k + 1))
    changed_from(trial, position)


@helper
def put_in(trial: Trial, kind: int, place: int) -> None:
    size = trial.state[SIZE]
    for k in range(size, place, -1):
        put(trial.order, k, get(trial.order, k - 1))
    trial.order[place], trial.state[SIZE] = kind, size + 1
    changed_from(trial, place)


@helper
def late_weight(dues: Dues, trial: Trial) -> int:
    """Add up the weights of the lots that are late in a fresh trial, to at least 1."""
    weight = 0
    for k, lot in enumerate(trial.lots):
        if trial.costs[k + 1] > trial.costs[k]:
            weight += of_lot(dues, lot, OPEN) - of_lot(dues, lot + 1, OPEN)
    return max(weight, 1)


@helper
def _ranked(trial: Trial, cost: int, makespan: int) -> tuple[int, int]:
    """Make each forbidden succession, which outlasts the horizon, cost more than any tardiness."""
    if makespan > trial.horizon:
        cost = trial.penalty * (makespan // (trial.horizon + 1)) + trial.costs[0]
    return cost, makespan


@helper
def refresh(steps: Steps, dues: Dues, trial: Trial) -> tuple[int, int]:
    """Bring the prefixes up to date, and return the trial's cost and makespan."""
    order, state, heads, stride = trial.order, trial.state, trial.heads, steps.stride
    size = state[SIZE]
    for k in range(size):
        put(trial.following, get(order, k), get(dues.first_lots, get(order, k)))
    for k in range(size):
        kind = get(order, k)
        lot = get(trial.following, kind)
        put(trial.lots, k, lot)
        put(trial.following, kind, lot + 1)
        if k >= state[FRESH]:
            kinds = (get(order, k - 1) if k else steps.types, kind)
            lot_cost = append_lot(
                steps, dues, kinds, lot, (heads, k * stride), (heads, (k + 1) * stride)
            )
            put(trial.costs, k + 1, get(trial.costs, k) + lot_cost)
    state[EFFORT] -= 2 * size + (size - min(state[FRESH], size)) * (
        _LOT_EFFORT + steps.size + dues.pauses.effort
    )
    state[FRESH] = size
    return _ranked(trial, trial.costs[size], get(heads, size * stride + steps.machines - 1))


@helper
def step_effort(steps: Steps, dues: Dues) -> int:
    by_matrix = 0 if dues.pauses.runs_every_job else steps.size * steps.stride // WIDTH
    return _LOT_EFFORT + by_matrix + dues.pauses.effort


@helper
def _one_by_one(
    steps: Steps, dues: Dues, trial: Trial, kind: int, places: tuple[int, int], limit: int
) -> int:
    order, scratch, stride, size = trial.order, trial.scratch, steps.stride, trial.state[SIZE]
    best, best_place, own_lot = (limit, UNLIMITED), -1, dues.first_lots[kind]
    for k in range(places[1]):
        own_lot += get(order, k) == kind
    for place in range(places[1], places[0] - 1, -1):
        last = get(order, place - 1) if place else steps.types
        if last == kind and place > places[0]:
            own_lot -= 1
            continue
        head, at, k = (trial.heads, place * stride), 0, place
        cost = trial.costs[place] + append_lot(
            steps, dues, (last, kind), own_lot, head, (scratch, 0)
        )
        last = kind
        while k < size and cost <= best[0]:
            next_kind = get(order, k)
            lot = get(trial.lots, k) + (next_kind == kind)
            cost += append_lot(
                steps, dues, (last, next_kind), lot, (scratch, at), (scratch, stride - at)
            )
            last, at, k = next_kind, stride - at, k + 1
        trial.state[EFFORT] -= (k - place + 1) * step_effort(steps, dues)
        ranking = _ranked(trial, cost, get(scratch, at + steps.machines - 1))
        if k == size and (ranking[0] < best[0] or (ranking[0] == best[0] and ranking[1] < best[1])):
            best, best_place = ranking, place
    return best_place


@helper
def _put_terms(dues: Dues, trial: Trial, at: int, lot: int) -> None:
    """Write a lot's release, its linear weight and its due times into a column of the rows."""
    rows, pitch, first = trial.rows, trial.pitch, of_lot(dues, lot, FIRST_DUE)
    put(rows, at, of_lot(dues, lot, RELEASE))
    put(rows, at + pitch, of_lot(dues, lot, LINEAR))
    for slot in range(trial.slots):
        is_used = first + slot < of_lot(dues, lot + 1, FIRST_DUE)
        put(rows, at + (2 + 2 * slot) * pitch, dues.times[first + slot, DUE] if is_used else 0)
        put(rows, at + (3 + 2 * slot) * pitch, dues.times[first + slot, WEIGHT] if is_used else 0)


@helper
def _lay_out(steps: Steps, dues: Dues, trial: Trial, kind: int) -> None:
    """Fill the rows for putting in a lot of this type. Past the end stand lots that do nothing."""
    rows, pitch, size, machines = trial.rows, trial.pitch, trial.state[SIZE], steps.machines
    for k in range(trial.state[_LAID_OUT], size + 1):
        times = 3 * get(trial.order, min(k, size - 1)) * steps.machine_stride if size else 0
        for r in range(machines):
            put(rows, 3 * r * pitch + k, get(trial.heads, k * steps.stride + r))
            put(
                rows,
                (3 * r + 1) * pitch + k,
                get(steps.by_type, times + TIME * steps.machine_stride + r),
            )
            if not steps.has_single_jobs:
                put(
                    rows,
                    (3 * r + 2) * pitch + k,
                    get(steps.by_type, times + WORK * steps.machine_stride + r),
                )
        put(rows, 3 * machines * pitch + k, get(trial.costs, k))
    trial.state[EFFORT] -= (size + 1 - trial.state[_LAID_OUT]) * machines + size * (3 + trial.slots)
    trial.state[_LAID_OUT] = size
    terms, own_terms = (3 * machines + 1) * pitch, (3 * machines + 3 + 2 * trial.slots) * pitch
    own_lot, zero = dues.first_lots[kind], lanes.spread(rows, 0)
    for k in range(size):
        is_same = get(trial.order, k) == kind
        _put_terms(dues, trial, terms + k, get(trial.lots, k) + is_same)
        _put_terms(dues, trial, own_terms + k, own_lot)
        own_lot += is_same
    _put_terms(dues, trial, own_terms + size, own_lot)
    for r in range(machines):
        lanes.store(rows, (3 * r + 1) * pitch + size, zero)
        lanes.store(rows, (3 * r + 2) * pitch + size, zero)
    for row in range(2 + 2 * trial.slots):
        lanes.store(rows, terms + row * pitch + size, zero)
    lanes.store(rows, 3 * machines * pitch + size, lanes.spread(rows, trial.costs[size]))
    lanes.store(rows, 3 * machines * pitch + size + 1, lanes.spread(rows, trial.costs[size]))


@helper
def _cost_in_lanes(trial: Trial, at: int, ends: Any) -> Any:
    rows, pitch = trial.rows, trial.pitch
    cost, zero = lanes.multiply(ends, lanes.load(rows, at + pitch)), lanes.spread(rows, 0)
    for slot in range(trial.slots):
        late = lanes.subtract(ends, lanes.load(rows, at + (2 + 2 * slot) * pitch))
        weight = lanes.load(rows, at + (3 + 2 * slot) * pitch)
        cost = lanes.add(cost, lanes.multiply(lanes.maximum(late, zero), weight))
    return cost


@helper
def _put_in_lanes(steps: Steps, trial: Trial, kind: int, block: int) -> Any:
    """Append the new lot to sixteen prefixes, and return its cost after each."""
    rows, pitch, times = trial.rows, trial.pitch, 3 * kind * steps.machine_stride
    at = (3 * steps.machines + 3 + 2 * trial.slots) * pitch + block
    first, final = lanes.load(rows, at), lanes.spread(rows, 0)
    for r in range(steps.machines):
        time = lanes.spread(rows, get(steps.by_type, times + r))
        work = lanes.spread(rows, get(steps.by_type, times + steps.machine_stride + r))
        first = lanes.maximum(first, lanes.load(rows, 3 * r * pitch + block))
        final = lanes.maximum(lanes.add(final, time), lanes.add(first, work))
        first = lanes.add(first, time)
        lanes.store(trial.scratch, r * WIDTH, final)
    return _cost_in_lanes(trial, at, final)


@helper
def _step_in_lanes(steps: Steps, trial: Trial, k: int) -> Any:
    """Append the lots from position k on, one in each lane, and return their costs."""
    rows, pitch, scratch = trial.rows, trial.pitch, trial.scratch
    at = (3 * steps.machines + 1) * pitch + k
    first = final = lanes.load(rows, at)
    if steps.has_single_jobs:
        for r in range(steps.machines):
            start = lanes.maximum(final, lanes.load(scratch, r * WIDTH))
            final = lanes.add(start, lanes.load(rows, (3 * r + 1) * pitch + k))
            lanes.store(scratch, r * WIDTH, final)
    else:
        for r in range(steps.machines):
            time = lanes.load(rows, (3 * r + 1) * pitch + k)
            work = lanes.load(rows, (3 * r + 2) * pitch + k)
            first = lanes.maximum(first, lanes.load(scratch, r * WIDTH))
            final = lanes.maximum(lanes.add(final, time), lanes.add(first, work))
            first = lanes.add(first, time)
            lanes.store(scratch, r * WIDTH, final)
    return _cost_in_lanes(trial, at, final)


@helper
def _in_lanes(steps: Steps, trial: Trial, kind: int, places: tuple[int, int], limit: int) -> int:
    rows, scratch, size = trial.rows, trial.scratch, trial.state[SIZE]
    costs, total = 3 * steps.machines * trial.pitch, trial.costs[size]
    best, best_end, best_place = min(limit, trial.penalty + trial.costs[0]), UNLIMITED, -1
    for top in range(places[1] + 1, places[0], -WIDTH):
        block = k = max(top - WIDTH, places[0])
        alive = (1 << top - block) - 1
        cost = lanes.add(lanes.load(rows, costs + block), _put_in_lanes(steps, trial, kind, block))
        # The remaining lots are taken to cost at least what they do without the inserted one, which
        # lets a poor place be given up early.
        room = lanes.spread(rows, best - total)
        while k < size and alive & ~lanes.greater(
            lanes.subtract(cost, lanes.load(rows, costs + k)), room
        ):
            cost, k = lanes.add(cost, _step_in_lanes(steps, trial, k)), k + 1
        trial.state[EFFORT] -= (k - block + 1) * (steps.machines + 4)
        lanes.store(scratch, steps.machines * WIDTH, cost)
        for lane in range(top - block if k == size else 0):
            lane_end = get(scratch, steps.machines * WIDTH + lane)
            end = get(scratch, (steps.machines - 1) * WIDTH + lane)
            if lane_end < best or (lane_end == best and end < best_end):
                best, best_end, best_place = lane_end, end, block + lane
    return best_place


@helper
def best_place(
    steps: Steps, dues: Dues, trial: Trial, kind: int, places: tuple[int, int], limit: int
) -> int:
    """Give the best of a range of places, or -1 if each costs more than `limit`.

    The trial must be fresh.
    """
    if not len(trial.rows):
        return _one_by_one(steps, dues, trial, kind, places, limit)
    _lay_out(steps, dues, trial, kind)
    return _in_lanes(steps, trial, kind, places, limit)

"""The step appends a lot to a state. It is all that the engines know of the kind of line.

A state says when each machine is free, and with finite buffers also when the last jobs started
on the machine after each. Seen from the back, it says how long the rest takes from each of those
moments. So a front state and a back state join by adding, and a smaller state dominates a larger.

With unlimited buffers a step takes O(M). With finite ones it is a max-plus matrix. Neither grows
with the lot's size. The arrays that a plain line lacks are None, and numba leaves their code out.
"""

from typing import Any, NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper
from rdl_bridge.flowshop.search.lanes import WIDTH, get, put

FRONT, BACK = 0, 1
"""The two ends of a schedule."""
PAID = -1
"""In the place of a neighbouring type, where the state holds the changeover already."""

Slot = tuple[np.ndarray, int]
"""A state, as a flat array and its offset in it."""


class Steps(NamedTuple):
    """Steps hold what the kernels read.

    `size` is the length of a state. `stride` and `machine_stride` are padded to whole lanes.

    `by_type` is [type, TIME or WORK or LOAD, machine], where a load includes the least changeover.
    `by_lane` holds the same as [block of types, machine, 3, lane]. `padding` hides a state's spare
    lanes. `changeovers` is [from, to, machine], in which type number `types` is either end, and
    `lane_changeovers` [side, neighbour, block, machine, lane]. `matrices` is [side, type, input,
    output], and `lane_matrices` [side, block, machine, input, lane].
    """

    types: int
    machines: int
    size: int
    stride: int
    machine_stride: int
    has_single_jobs: bool
    by_type: np.ndarray
    by_lane: np.ndarray
    padding: np.ndarray
    changeovers: Any
    lane_changeovers: Any
    matrices: Any
    lane_matrices: Any


TIME, WORK, LOAD = range(3)
# Sixteen of these add up within 32 bits.
_MOST_SLACK = 2**26


@helper
def has(table: Any) -> bool:
    if table is None:
        return False
    return len(table) > 0


@helper
def is_of_a_real_line(table: Any) -> bool:
    """A plain line has None for its tables. numba decides this when it compiles."""
    return table is not None


@helper
def _entry(table: Any, offset: int) -> int:
    if table is None:
        return 0
    return get(table, offset)


@helper
def _entries(table: Any, offset: int, otherwise: Any) -> Any:
    if table is None:
        return otherwise
    return lanes.load(table, offset)


@helper
def _changeover_at(steps: Steps, side: int, neighbour: int, kind: int) -> int:
    """Find where the changeover stands between a lot and its neighbour toward `side`, or -1."""
    if not has(steps.changeovers) or neighbour == PAID or kind == PAID:
        return -1
    before, after = (kind, neighbour) if side else (neighbour, kind)
    return (before * (steps.types + 1) + after) * steps.machine_stride


@helper
def changeover_on(steps: Steps, kinds: tuple[int, int], machine: int) -> int:
    at = _changeover_at(steps, FRONT, kinds[0], kinds[1])
    return _entry(steps.changeovers, at + machine) if at >= 0 else 0


@helper
def with_changeover(steps: Steps, side: int, last: int, kind: int, state: Slot, block: int) -> Any:
    """Give sixteen entries of a state whose last lot is `last`, once it is set up for `kind`."""
    values, at = lanes.load(state[0], state[1] + block), _changeover_at(steps, side, last, kind)
    if at >= 0 and block < steps.machine_stride:
        values = lanes.add(values, _entries(steps.changeovers, at + block, values))
    return values


@helper
def join(steps: Steps, side: int, last: int, state: Slot, facing: int, opposite: Slot) -> int:
    """Give the makespan of a state and one of the opposite end, whose last lot is `facing`."""
    longest = lanes.spread(steps.padding, 0)
    for block in range(0, steps.stride, WIDTH):
        other = lanes.add(
            lanes.load(opposite[0], opposite[1] + block), lanes.load(steps.padding, block)
        )
        both = lanes.add(with_changeover(steps, side, last, facing, state, block), other)
        longest = lanes.maximum(longest, both)
    return lanes.largest(longest)


@helper
def mean_slack(steps: Steps, state: Slot, opposite: Slot, makespan: int) -> int:
    """Give the mean by which the machines fall short of the `makespan` of two opposite states."""
    total, most = 0, lanes.spread(steps.padding, _MOST_SLACK)
    for block in range(0, steps.machines, WIDTH):
        both = lanes.add(
            lanes.load(state[0], state[1] + block), lanes.load(opposite[0], opposite[1] + block)
        )
        slack = lanes.minimum(lanes.subtract(lanes.spread(steps.padding, makespan), both), most)
        total += lanes.total(lanes.first(slack, steps.machines - block))
    return int(total * (1 / steps.machines))


@helper
def _through(steps: Steps, row: int, setup: int, entry: int, before: Slot) -> Any:
    """Add one entry of a state, after any changeover, to sixteen of its row of a matrix."""
    value = get(before[0], before[1] + entry)
    if setup >= 0 and entry < steps.machines:
        value += _entry(steps.changeovers, setup + entry)
    spread = lanes.spread(steps.padding, value)
    return lanes.add(_entries(steps.matrices, row + entry * steps.stride, spread), spread)


@helper
def _by_matrix(steps: Steps, side: int, setup: int, kind: int, before: Slot, after: Slot) -> None:
    matrix = (side * steps.types + kind) * steps.size * steps.stride
    zero = lanes.spread(steps.padding, 0)
    # Two blocks at a time share the reading of the state, and do not wait for each other.
    for block in range(0, steps.stride - WIDTH, 2 * WIDTH):
        low = high = zero
        for entry in range(steps.size):
            low = lanes.maximum(low, _through(steps, matrix + block, setup, entry, before))
            high = lanes.maximum(
                high, _through(steps, matrix + block + WIDTH, setup, entry, before)
            )
        lanes.store(after[0], after[1] + block, low)
        lanes.store(after[0], after[1] + block + WIDTH, high)
    if steps.stride // WIDTH % 2:
        block, latest = steps.stride - WIDTH, zero
        for entry in range(steps.size):
            latest = lanes.maximum(latest, _through(steps, matrix + block, setup, entry, before))
        lanes.store(after[0], after[1] + block, latest)


@helper
def append(steps: Steps, side: int, last: int, kind: int, before: Slot, after: Slot) -> None:
    """Append a lot to the state `before`, and write the new state to another slot, `after`."""
    setup = _changeover_at(steps, side, last, kind)
    if has(steps.matrices):
        _by_matrix(steps, side, setup, kind, before, after)
        return
    times, r = 3 * kind * steps.machine_stride, side * (steps.machines - 1)
    first = final = 0
    for _ in range(steps.machines):
        free = get(before[0], before[1] + r)
        first = max(first, free + (_entry(steps.changeovers, setup + r) if setup >= 0 else 0))
        time = get(steps.by_type, times + r)
        final = max(final + time, first + get(steps.by_type, times + steps.machine_stride + r))
        first += time
        put(after[0], after[1] + r, final)
        r += 1 - 2 * side


@helper
def append_released(
    steps: Steps, last: int, kind: int, release: int, before: Slot, after: Slot
) -> None:
    """Append a lot at the front. It waits for its `release`, and its changeover does not."""
    append(steps, FRONT, last, kind, before, after)
    if release <= get(before[0], before[1]):
        return
    # A step is linear in max-plus algebra, so the release acts as it would on an empty line.
    if has(steps.matrices):
        row, start = kind * steps.size * steps.stride, lanes.spread(steps.padding, release)
        for block in range(0, steps.stride, WIDTH):
            held = lanes.add(_entries(steps.matrices, row + block, start), start)
            ready = lanes.maximum(lanes.load(after[0], after[1] + block), held)
            lanes.store(after[0], after[1] + block, ready)
        return
    times, first, final = 3 * kind * steps.machine_stride, release, 0
    for r in range(steps.machines):
        time = get(steps.by_type, times + r)
        final = max(final + time, first + get(steps.by_type, times + steps.machine_stride + r))
        first += time
        put(after[0], after[1] + r, max(get(after[0], after[1] + r), final))


@helper
def extend(
    steps: Steps,
    side: int,
    kinds: tuple[int, int, int],
    before: Slot,
    opposite: Slot,
    cutoff: int,
    after: Slot,
) -> int:
    """Append the middle one of `kinds` and join. It may give up once the cutoff is reached."""
    last, kind, facing = kinds
    if has(steps.matrices):
        append(steps, side, last, kind, before, after)
        return join(steps, side, kind, after, facing, opposite)
    setup = _changeover_at(steps, side, last, kind)
    onward = _changeover_at(steps, side, kind, facing)
    times, r = 3 * kind * steps.machine_stride, side * (steps.machines - 1)
    first = final = bound = 0
    for _ in range(steps.machines):
        free = get(before[0], before[1] + r)
        first = max(first, free + (_entry(steps.changeovers, setup + r) if setup >= 0 else 0))
        time = get(steps.by_type, times + r)
        final = max(final + time, first + get(steps.by_type, times + steps.machine_stride + r))
        first += time
        put(after[0], after[1] + r, final)
        rest = get(opposite[0], opposite[1] + r)
        bound = max(
            bound, final + rest + (_entry(steps.changeovers, onward + r) if onward >= 0 else 0)
        )
        if bound >= cutoff:
            break
        r += 1 - 2 * side
    return bound


@helper
def _keep(kept: Any, machine: int, values: Any) -> None:
    if kept is not None:
        lanes.store(kept, machine * WIDTH, values)


@helper
def _bound_beyond(steps: Steps, at: int, r: int, free: Any, beyond: Slot) -> Any:
    """Add machine r's remaining load and tail to each child's completion time on it."""
    own_load = lanes.load(steps.by_lane, at + (3 * r + LOAD) * WIDTH)
    rest = lanes.subtract(lanes.spread(steps.by_lane, get(beyond[0], beyond[1] + r)), own_load)
    return lanes.add(free, rest)


@helper
def _children_by_matrix(
    steps: Steps,
    side: int,
    setups: int,
    block: int,
    before: Slot,
    beyond: Slot,
    kept: Any,
    releases: Any,
) -> Any:
    machines, table, zero = steps.machines, steps.by_lane, lanes.spread(steps.padding, 0)
    blocks, bound = len(table) // (3 * machines), zero
    for r in range(machines):
        matrix, final = ((side * blocks + block) * machines + r * WIDTH) * steps.size, zero
        if releases is not None:
            final = lanes.add(
                _entries(steps.lane_matrices, matrix, zero), lanes.load(releases, block)
            )
        for entry in range(steps.size):
            row = _entries(steps.lane_matrices, matrix + entry * WIDTH, zero)
            if has(steps.changeovers) and entry < machines:
                row = lanes.add(row, _entries(steps.lane_changeovers, setups + entry * WIDTH, zero))
            value = lanes.spread(table, get(before[0], before[1] + entry))
            final = lanes.maximum(final, lanes.add(row, value))
        _keep(kept, r, final)
        bound = lanes.maximum(bound, _bound_beyond(steps, 3 * block * machines, r, final, beyond))
    return bound


@helper
def _children_of_single_jobs(
    steps: Steps, side: int, block: int, before: Slot, beyond: Slot, kept: Any, releases: Any
) -> Any:
    machines, table, zero = steps.machines, steps.by_lane, lanes.spread(steps.padding, 0)
    at, r, bound = 3 * block * machines, side * (machines - 1), zero
    final = _entries(releases, block, zero)
    for _ in range(machines):
        start = lanes.maximum(final, lanes.spread(table, get(before[0], before[1] + r)))
        rest = lanes.spread(table, get(beyond[0], beyond[1] + r))
        bound = lanes.maximum(bound, lanes.add(start, rest))
        final = lanes.add(start, lanes.load(table, at + 3 * r * WIDTH))
        _keep(kept, r, final)
        r += 1 - 2 * side
    return bound


@helper
def children(
    steps: Steps,
    side: int,
    last: int,
    block: int,
    before: Slot,
    beyond: Slot,
    kept: Any,
    releases: Any,
) -> Any:
    """Return the bounds for appending each of the sixteen types from `block` on.

    `beyond` is, by machine, the unplaced load and the opposite end's state. Unless `kept` is None,
    it gets when each machine is free, as [machine, lane]. Unless `releases` is None, it has the
    earliest start of each type, for the front.
    """
    machines, table, zero = steps.machines, steps.by_lane, lanes.spread(steps.padding, 0)
    blocks = len(table) // (3 * machines)
    setups = ((side * (steps.types + 1) + last) * blocks + block) * machines
    if has(steps.lane_matrices):
        return _children_by_matrix(steps, side, setups, block, before, beyond, kept, releases)
    if steps.has_single_jobs and not has(steps.changeovers):
        return _children_of_single_jobs(steps, side, block, before, beyond, kept, releases)
    at, r, bound, final = 3 * block * machines, side * (machines - 1), zero, zero
    first = _entries(releases, block, zero)
    for _ in range(machines):
        free, row = lanes.spread(table, get(before[0], before[1] + r)), at + 3 * r * WIDTH
        if has(steps.changeovers):
            free = lanes.add(free, _entries(steps.lane_changeovers, setups + r * WIDTH, zero))
        time, work = lanes.load(table, row), lanes.load(table, row + WORK * WIDTH)
        first = lanes.maximum(first, free)
        final = lanes.maximum(lanes.add(final, time), lanes.add(first, work))
        first = lanes.add(first, time)
        _keep(kept, r, final)
        bound = lanes.maximum(bound, _bound_beyond(steps, at, r, final, beyond))
        r += 1 - 2 * side
    return bound

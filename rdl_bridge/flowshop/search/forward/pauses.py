"""Correct the step of a lot that meets a machine's down time.

The usual step is exact unless a span lies between a machine's times before and after it. Only then
is the lot run job by job. With unlimited buffers, the jobs between two spans take one step.

Where buffers have so many places that a matrix is the slower way, every lot is run job by job.
"""

from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.problem import down_time
from rdl_bridge.flowshop.search import lanes
from rdl_bridge.flowshop.search.compiled import helper, subroutine
from rdl_bridge.flowshop.search.lanes import WIDTH, get, put
from rdl_bridge.flowshop.search.problem import Problem
from rdl_bridge.flowshop.search.steps import Slot, Steps, changeover_on

_START, _END = range(2)
# Time is cut into about this many periods for each span, up to a limit.
_PERIODS_FOR_A_SPAN, _MOST_PERIODS = 16, 2**14
# In a shorter lot, looking for the jobs that meet no span takes longer than running them.
_LEAST_JOBS_TO_SKIP = 8
_OPERATION_EFFORT, _LOOKUP_EFFORT = 3, 4


class Pauses(NamedTuple):
    """`spans` has all machines' rows, and is empty unless lots may be run job by job.

    For each row, `lost` adds up the length of its machine's earlier spans.

    A moment's period is that moment shifted right by `period_bits`. For each period and machine,
    `first_spans` has the first row that has not ended by then, and `next_starts` has its start.
    `places` is by machine, and negative where they are unlimited. `effort` is what the spans add
    to a step on average.
    """

    spans: np.ndarray
    lost: np.ndarray
    first_spans: np.ndarray
    next_starts: np.ndarray
    period_bits: int
    last_period: int
    places: np.ndarray
    sizes: np.ndarray
    can_block: bool
    has_spans: bool
    runs_every_job: bool
    effort: int


def of(problem: Problem) -> Pauses:
    by_job = _OPERATION_EFFORT * problem.machines * _mean_size(problem) + problem.size
    runs_every_job = problem.has_buffers and by_job < problem.step_effort
    if not (problem.has_down_time or runs_every_job):
        return _none(problem)
    spans, firsts = down_time.in_one_table(problem.availability)
    count = len(spans) - problem.machines
    wanted = min(_PERIODS_FOR_A_SPAN * count + 1, _MOST_PERIODS)
    bits = (problem.horizon // wanted).bit_length()
    beginnings = np.arange((problem.horizon >> bits) + 1) << bits
    first_spans = np.zeros((len(beginnings), problem.machine_stride), np.int64)
    next_starts = np.full(first_spans.shape, np.iinfo(problem.dtype).max, problem.dtype)
    for machine, (availability, first) in enumerate(zip(problem.availability, firsts)):
        rows = first_spans[:, machine] = first + availability.spans[:, _END].searchsorted(
            beginnings, "right"
        )
        next_starts[:, machine] = np.minimum(spans[rows, _START], next_starts[:, machine])
    return Pauses(
        spans=spans,
        lost=np.concatenate([machine_up.lost for machine_up in problem.availability]),
        first_spans=first_spans.ravel(),
        next_starts=lanes.aligned(next_starts),
        period_bits=bits,
        last_period=len(beginnings) - 1,
        places=np.array([-1 if place is None else place for place in problem.places]),
        sizes=problem.sizes.astype(np.int64),
        can_block=problem.has_buffers,
        has_spans=problem.has_down_time,
        runs_every_job=runs_every_job,
        effort=by_job if runs_every_job else _mean_effort(problem),
    )


def _none(problem: Problem) -> Pauses:
    empty = np.zeros(0, np.int64)
    no_spans, no_times = empty.reshape(0, 2), np.zeros(0, problem.dtype)
    return Pauses(no_spans, empty, empty, no_times, 0, 0, empty, empty, False, False, False, 0)


def _mean_size(problem: Problem) -> int:
    return int(problem.counts @ problem.sizes) // problem.lots


def _mean_effort(problem: Problem) -> int:
    likely_end = 2 * problem.machine_bound()
    met = sum(
        int(availability.spans[:, _START].searchsorted(likely_end))
        for availability in problem.availability
    )
    size = _mean_size(problem)
    if problem.has_buffers or size < _LEAST_JOBS_TO_SKIP:
        passes = min(2 * met, problem.lots) * size
    else:
        passes = min(met * 2 * size.bit_length(), problem.lots * size)
    return _LOOKUP_EFFORT + _OPERATION_EFFORT * problem.machines * passes // problem.lots


@helper
def _period(pauses: Pauses, moment: int) -> int:
    return min(moment >> pauses.period_bits, pauses.last_period)


@helper
def _next_span(pauses: Pauses, stride: int, machine: int, moment: int) -> int:
    """Find the first of a machine's spans that has not ended by a moment."""
    span = get(pauses.first_spans, _period(pauses, moment) * stride + machine)
    while get(pauses.spans, 2 * span + _END) <= moment:
        span += 1
    return span


@helper
def _next_start(pauses: Pauses, stride: int, machine: int, moment: int) -> int:
    return get(pauses.spans, 2 * _next_span(pauses, stride, machine, moment) + _START)


@helper
def own_time(pauses: Pauses, stride: int, machine: int, moment: int) -> int:
    """Count the ticks up to a moment in which a machine is up."""
    span = _next_span(pauses, stride, machine, moment)
    return min(moment, get(pauses.spans, 2 * span + _START)) - get(pauses.lost, span)


@helper
def after(pauses: Pauses, stride: int, machine: int, moment: int, work: int) -> int:
    """Give the first moment at which a machine has been up for `work` since a moment."""
    if moment + work <= get(pauses.next_starts, _period(pauses, moment) * stride + machine):
        return moment + work
    span = _next_span(pauses, stride, machine, moment)
    while work and get(pauses.spans, 2 * span + _START) < moment + work:
        work -= max(get(pauses.spans, 2 * span + _START) - moment, 0)
        moment, span = get(pauses.spans, 2 * span + _END), span + 1
    return moment + work


@helper
def are_met(steps: Steps, pauses: Pauses, before: Slot, usual: Slot) -> bool:
    """Say whether a span lies between the state before a lot, and that after its usual step."""
    stride = steps.machine_stride
    # No machine is free earlier than the first.
    row = _period(pauses, get(before[0], before[1])) * stride
    for block in range(0, stride, WIDTH):
        starts = lanes.load(pauses.next_starts, row + block)
        machines = ~lanes.greater(starts, lanes.load(usual[0], usual[1] + block)) & (1 << WIDTH) - 1
        while machines:
            r, machines = block + lanes.lowest_bit(machines), machines & (machines - 1)
            start = _next_start(pauses, stride, r, get(before[0], before[1] + r))
            if start <= get(usual[0], usual[1] + r):
                return True
    return False


@helper
def _run_job(steps: Steps, pauses: Pauses, kind: int, left: int, state: Slot) -> None:
    """Run one job, with so many `left` in its lot.

    A gap's latest starts are a ring, which is turned so that the oldest comes first at the end.
    """
    (values, at), stride = state, steps.machine_stride
    ring, ready = at + steps.machines, 0
    for r in range(steps.machines):
        start, time = max(ready, get(values, at + r)), get(steps.by_type, 3 * kind * stride + r)
        ready = start + time
        if ready >= get(pauses.next_starts, _period(pauses, start) * stride + r):
            # The machine is up in the tick with which one tick of work would end.
            start = after(pauses, stride, r, start, 1) - 1
            ready = after(pauses, stride, r, start, time)
        places = get(pauses.places, r - 1) if r else -1
        if places == 0:
            put(values, at + r - 1, start)
        elif places > 0:
            oldest, ring = ring + _turned(-left, places), ring + places
            put(values, at + r - 1, max(get(values, at + r - 1), get(values, oldest)))
            put(values, oldest, start)
        put(values, at + r, ready)


@helper
def _turned(position: int, places: int) -> int:
    """Give a position in a ring. This avoids a slow division where it can."""
    if places & (places - 1) == 0:
        return position & (places - 1)
    return position % places


@helper
def _run_unmet(
    steps: Steps, pauses: Pauses, kind: int, jobs: int, state: Slot, keeps: bool
) -> bool:
    """Say whether so many jobs meet no span. If it `keeps` them, the state moves on."""
    (values, at), stride = state, steps.machine_stride
    first = final = 0
    for r in range(steps.machines):
        free, time = get(values, at + r), get(steps.by_type, 3 * kind * stride + r)
        first = max(first, free)
        final = max(final + time, first + jobs * time)
        if keeps:
            put(values, at + r, final)
        elif _next_start(pauses, stride, r, first) <= final:
            return False
        first += time
    return True


@helper
def _skip_unmet(steps: Steps, pauses: Pauses, kind: int, left: int, state: Slot) -> int:
    """Run as many of the jobs that are `left` as meet no span, and count them."""
    low, high, tried = 0, left, left
    while low < high:
        if _run_unmet(steps, pauses, kind, tried, state, False):
            low = tried
        else:
            high = tried - 1
        tried = (low + high + 1) // 2
    if low:
        _run_unmet(steps, pauses, kind, low, state, True)
    return low


@subroutine
def run_lot(
    steps: Steps, pauses: Pauses, kinds: tuple[int, int], release: int, before: Slot, state: Slot
) -> None:
    """Append a lot, given the last type and its own, with all its pauses."""
    (values, at), kind = state, kinds[1]
    left, ring = get(pauses.sizes, kind), steps.machines
    for r in range(steps.machines):
        free, setup = get(before[0], before[1] + r), changeover_on(steps, kinds, r)
        put(values, at + r, after(pauses, steps.machine_stride, r, free, setup))
        places = max(get(pauses.places, r), 0)
        for n in range(places):
            put(values, at + ring + _turned(n - left, places), get(before[0], before[1] + ring + n))
        ring += places
    put(values, at, max(get(values, at), release))
    while left:
        if left >= _LEAST_JOBS_TO_SKIP and not pauses.can_block:
            left -= _skip_unmet(steps, pauses, kind, left, state)
        if left:
            _run_job(steps, pauses, kind, left, state)
            left -= 1

"""Simulate a line with finite buffers, one job and one machine at a time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from rdl_bridge.flowshop.problem.down_time import Availability, in_one_table

# Below this many operations, plain Python is done before numba has loaded.
_COMPILED_FROM = 500_000


def _simulate(
    times: np.ndarray,
    kinds: np.ndarray,
    sizes: np.ndarray,
    setups: np.ndarray,
    releases: np.ndarray,
    places: np.ndarray,
    passed: np.ndarray,
    remainders: np.ndarray,
    down: np.ndarray,
    next_spans: np.ndarray,
    leave: np.ndarray,
    starts: np.ndarray,
    lot_ends: np.ndarray,
) -> None:
    """Run the jobs, and fill in `starts` and `lot_ends`.

    `starts` is a ring that keeps the latest jobs. A negative number of places is unlimited.
    `next_spans` has each machine's first row in `down` that has not ended yet.
    """

    def after(r: int, moment: int, work: int) -> int:
        while down[next_spans[r]][1] <= moment:
            next_spans[r] += 1
        span = next_spans[r]
        while work and down[span][0] < moment + work:
            work -= max(down[span][0] - moment, 0)
            moment, span = down[span][1], span + 1
        return moment + work

    kept, job, row, has_down_time = len(starts), 0, 0, len(down) > len(leave)
    for lot in range(len(kinds)):
        for member in range(sizes[lot]):
            ready = releases[lot]
            for r in range(len(leave)):
                setup, time = setups[lot][r] if member == 0 else 0, times[kinds[lot]][r]
                has_begun = job < passed[r] or (job == passed[r] and remainders[r] > 0)
                if has_begun:
                    time = remainders[r] if job == passed[r] else 0
                start = max(ready, after(r, leave[r], setup) if has_down_time else leave[r] + setup)
                if has_down_time and not has_begun:
                    # The machine is up in the tick with which one tick of work would end.
                    start = after(r, start, 1) - 1
                starts[row][r] = start
                ready = leave[r] = after(r, start, time) if has_down_time else start + time
            for r in range(len(leave) - 1):
                if 0 <= places[r] <= job:
                    # A negative row counts from the ring's end.
                    leave[r] = max(leave[r], starts[row - places[r]][r + 1])
            job, row = job + 1, 0 if row + 1 == kept else row + 1
        lot_ends[lot] = leave[-1]


@cache
def _compiled() -> Callable[..., None]:
    with suppress(ImportError):
        import numba

        with suppress(RuntimeError):
            return numba.njit(cache=True)(_simulate)
        return numba.njit(_simulate)
    return _simulate


def simulated(
    times: np.ndarray,
    kinds: np.ndarray,
    sizes: np.ndarray,
    setups: np.ndarray,
    releases: np.ndarray,
    places: list[int | None],
    progress: np.ndarray,
    machines: Sequence[Availability],
    keeps_all: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Give each lot's end, and if all are kept, the starts as [job, machine].

    `progress` has two rows: the jobs that each machine has passed, and its job's remainder.
    """
    jobs, counts = int(sizes.sum()), np.array([-1 if count is None else count for count in places])
    starts = np.zeros((jobs if keeps_all else counts.max() + 1, len(counts)), np.int64)
    leave, lot_ends = np.zeros(len(counts), np.int64), np.zeros(len(kinds), np.int64)
    arrays = [times, kinds, sizes, setups, releases, counts, *progress, *in_one_table(machines)]
    arrays += [leave, starts, lot_ends]
    if jobs * len(counts) >= _COMPILED_FROM:
        _compiled()(*arrays)
    else:
        # Python reads lists several times faster than arrays.
        arrays = [array.tolist() for array in arrays]
        _simulate(*arrays)
    return np.asarray(arrays[-1], np.int64), np.asarray(arrays[-2], np.int64)

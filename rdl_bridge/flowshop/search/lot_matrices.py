"""Describe a whole lot on a line with finite buffers as a max-plus matrix on the line's state."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from rdl_bridge.flowshop.search.compiled import kernel, notice_if_compiling

NEVER = -(2**61)
"""This is the max-plus zero: an entry that no path passes."""
_ROW_NANOSECONDS, _NUMPY_CALL_NANOSECONDS, _PRODUCTS_FOR_A_BIT = 10, 2000, 1.5

Places = Sequence[int | None]
Pulse = Callable[[], None] | None
"""Long work calls this now and then, so that it can be reported on and stopped."""


def state_size(places: Places) -> int:
    return len(places) + sum(filter(None, places))


@kernel
def _run_jobs(
    state: np.ndarray, times: np.ndarray, places: np.ndarray, jobs: int, start: np.ndarray
) -> None:
    """Run equal jobs through a state, each of whose entries is a row. `start` is scratch space.

    A gap's latest starts are a ring, which has turned by the number of jobs at the end. A negative
    number of places is unlimited.
    """
    machines, size = len(times), len(start)
    for job in range(jobs):
        ring = machines
        for r in range(machines):
            count, before = places[r - 1] if r else -1, max(r - 1, 0)
            for n in range(size):
                start[n] = max(state[r, n], state[before, n])
            if count == 0:
                for n in range(size):
                    state[before, n] = start[n]
            elif count > 0:
                oldest, ring = ring + job % count, ring + count
                for n in range(size):
                    state[before, n] = max(state[before, n], state[oldest, n])
                    state[oldest, n] = start[n]
            for n in range(size):
                state[r, n] = start[n] + times[r]


def _after_jobs(times: np.ndarray, places: Places, jobs: int) -> np.ndarray:
    """Return the matrix of so many equal jobs."""
    size, counts = (
        state_size(places),
        np.array([-1 if place is None else place for place in places]),
    )
    state = np.full((size, size), NEVER, np.int64)
    np.fill_diagonal(state, 0)
    _run_jobs(state, times, counts, jobs, np.empty(size, np.int64))
    rows, ring = list(range(len(places))), len(places)
    for count in filter(None, places):
        rows += (ring + (jobs + n) % count for n in range(count))
        ring += count
    return state[rows]


@cache
def load_kernel() -> None:
    with notice_if_compiling():
        _after_jobs(np.zeros(1, np.int64), [None], 1)


def _product(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    product = np.full_like(inner, NEVER)
    for column, row in zip(outer.T, inner):
        np.maximum(product, column[:, None] + row, out=product)
    return _without_drift(product)


def _without_drift(matrix: np.ndarray) -> np.ndarray:
    """Set the entries that no path passes back to NEVER, to which times have been added."""
    return np.where(matrix < 0, NEVER, matrix)


def _costs(places: Places, jobs: int) -> tuple[float, float]:
    """Estimate the nanoseconds for one type: by running the jobs, and by squaring a matrix."""
    size = state_size(places)
    products = 1 + _PRODUCTS_FOR_A_BIT * math.log2(max(jobs, 1))
    return (
        jobs * len(places) * (_ROW_NANOSECONDS + size),
        products * size * (_NUMPY_CALL_NANOSECONDS + size * size),
    )


def seconds_needed(places: Places, sizes: Sequence[int]) -> float:
    return sum(min(_costs(places, jobs)) for jobs in sizes) / 1e9


def _power(matrix: np.ndarray, exponent: int) -> np.ndarray:
    power = matrix
    for digit in f"{exponent:b}"[1:]:
        power = _product(power, power)
        if digit == "1":
            power = _product(matrix, power)
    return power


def matrices(
    times: np.ndarray, sizes: np.ndarray, places: Places, pulse: Pulse = None
) -> np.ndarray:
    """Return the matrix of each type's lot, as [type, output, input]. A lot may have no jobs."""
    size = state_size(places)
    by_kind = np.empty((len(sizes), size, size), np.int64)
    for kind, jobs in enumerate(sizes.tolist()):
        if pulse:
            pulse()
        by_jobs, by_squaring = _costs(places, jobs)
        if by_squaring < by_jobs:
            by_kind[kind] = _power(_without_drift(_after_jobs(times[kind], places, 1)), jobs)
        else:
            by_kind[kind] = _without_drift(_after_jobs(times[kind], places, jobs))
    return by_kind

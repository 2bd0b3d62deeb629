"""Lay out a line's times in the flat, padded tables that `steps` reads."""

from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.search import lot_matrices
from rdl_bridge.flowshop.search.lanes import WIDTH, aligned, padded, zeros
from rdl_bridge.flowshop.search.steps import LOAD, TIME, WORK, Steps


class Lots(NamedTuple):
    """These are the lots to be ordered, by type.

    `times` is [type, machine]. `setups` is [from, to, machine], in which an extra last `from` is
    the start. `matrices` is [type, output, input], for a line that can block.
    """

    times: np.ndarray
    sizes: np.ndarray
    counts: np.ndarray
    setups: np.ndarray | None
    matrices: np.ndarray | None
    has_down_time: bool
    is_real_line: bool

    @property
    def has_changeovers(self) -> bool:
        return self.setups is not None and bool(self.setups.any())

    @property
    def state_size(self) -> int:
        return (self.times if self.matrices is None else self.matrices).shape[1]


def build(lots: Lots, dtype: type, horizon: int) -> Steps:
    """Build the tables. A changeover above `horizon` is a forbidden one."""
    (types, machines), size = lots.times.shape, lots.state_size
    never = -(2**30 if dtype is np.int32 else 2**62)
    by_type = zeros(padded(types) * 3 * padded(machines), dtype).reshape(-1, 3, padded(machines))
    by_type[:types, TIME, :machines] = lots.times
    by_type[:types, WORK:, :machines] = (lots.times * lots.sizes[:, None])[:, None]
    # All real lines share one compiled form, in which a table that a line lacks is empty.
    absent: np.ndarray | None = np.zeros(0, dtype) if lots.is_real_line else None
    changeovers = matrices = (absent, absent)
    if lots.setups is not None and lots.has_changeovers:
        changeovers = _changeover_tables(lots.setups, dtype)
        by_type[:types, LOAD, :machines] += _least(lots.setups, lots.counts, horizon).astype(dtype)
    if lots.matrices is not None:
        matrices = _matrix_tables(np.maximum(lots.matrices, never).astype(dtype), machines, never)
    elif lots.is_real_line and machines <= WIDTH:
        # Where a state fits into one vector, a matrix is faster than going machine by machine.
        unlimited = lot_matrices.matrices(lots.times, lots.sizes, [None] * machines)
        matrices = (
            _matrix_tables(np.maximum(unlimited, never).astype(dtype), machines, never)[0],
            absent,
        )
    by_lane = by_type[:, :, :machines].reshape(-1, WIDTH, 3, machines).transpose(0, 3, 2, 1)
    padding: np.ndarray = np.zeros(padded(size), dtype)
    padding[size:] = never
    return Steps(
        types=types,
        machines=machines,
        size=size,
        stride=padded(size),
        machine_stride=padded(machines),
        has_single_jobs=max(lots.sizes.tolist()) == 1,
        by_type=by_type[:types].ravel(),
        by_lane=aligned(by_lane),
        padding=padding,
        changeovers=changeovers[0],
        lane_changeovers=changeovers[1],
        matrices=matrices[0],
        lane_matrices=matrices[1],
    )


def _least(setups: np.ndarray, counts: np.ndarray, horizon: int) -> np.ndarray:
    """Return the least changeover from any other lot, as [type, machine]."""
    may_precede = ~np.diag(counts == 1)[:, :, None]
    least = setups[:-1].min(axis=0, where=may_precede, initial=horizon + 1)
    return np.where(least > horizon, 0, least)


def _changeover_tables(setups: np.ndarray, dtype: type) -> tuple[np.ndarray, np.ndarray]:
    types, machines = setups.shape[1:]
    table: np.ndarray = np.zeros((types + 1, types + 1, padded(machines)), dtype)
    table[:, :types, :machines] = setups
    by_lane: np.ndarray = np.zeros((2, types + 1, padded(types) // WIDTH, machines, WIDTH), dtype)
    for side, seen in enumerate((table, table.transpose(1, 0, 2))):
        for block, first in enumerate(range(0, types, WIDTH)):
            part = seen[:, first : min(first + WIDTH, types), :machines]
            by_lane[side, :, block, :, : part.shape[1]] = part.transpose(0, 2, 1)
    return aligned(table), aligned(by_lane)


def _matrix_tables(
    matrices: np.ndarray, machines: int, never: int
) -> tuple[np.ndarray, np.ndarray]:
    """Lay out the matrices for both ends. From the back, a matrix acts as its transpose."""
    types, size, _ = matrices.shape
    table = np.full((2, padded(types), size, padded(size)), never, matrices.dtype)
    table[:, :types, :, :size] = matrices.transpose(0, 2, 1), matrices
    by_lane = table[..., :machines].reshape(2, -1, WIDTH, size, machines)
    return aligned(table[:, :types]), aligned(by_lane.transpose(0, 1, 4, 3, 2))

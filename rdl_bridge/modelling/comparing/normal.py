"""Bring a matrix into a normal form, which allows the same points at the same cost.

It is minimized. Each row is `a x <= b` with a largest coefficient of 1, so a range or an
equation is two rows. Rows with one variable are bounds. Fixed columns and an objective variable
are substituted. Columns in no row, and rows that are empty or repeat a tighter one, are gone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rdl_bridge.modelling.comparing import colours
from rdl_bridge.modelling.comparing.colours import are_close
from rdl_bridge.modelling.keys import ABSENT
from rdl_bridge.modelling.matrix import NOISE, Matrix

_WHOLE = 1e-9
# Writing an objective variable out in other rows may add this many entries.
_MOST_FILL = 10_000_000


class Definition(NamedTuple):
    """An objective variable has the value `constant + factors @ x[columns]`."""

    column: int
    columns: np.ndarray
    factors: np.ndarray
    constant: float


@dataclass(frozen=True, eq=False)
class Normal:
    """Columns keep the numbers that they have in the `source`, and those that remain are `is_kept`.

    Each row is its `factor` times the source's row `origin`. `bound_rows` has the rows from which
    the lower and the upper bounds came.
    """

    source: Matrix
    entries: sparse.csr_array
    limits: np.ndarray
    origins: np.ndarray
    factors: np.ndarray
    is_kept: np.ndarray
    is_fixed: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    bound_rows: np.ndarray
    cost: np.ndarray
    offset: float
    definitions: list[Definition]

    @property
    def owners(self) -> np.ndarray:
        """Give the row of each entry."""
        return np.repeat(np.arange(len(self.limits)), np.diff(self.entries.indptr))

    def completed(self, values: np.ndarray) -> np.ndarray:
        """Fill in the columns that were substituted. What is not known is NaN."""
        values = np.where(self.is_fixed, self.lower, values)
        for column, columns, factors, constant in reversed(self.definitions):
            values[column] = constant + factors @ values[columns]
        return values


def of(matrix: Matrix, tolerance: float, protected: np.ndarray | None = None) -> Normal:
    """The `protected` columns remain, even if they are fixed or idle."""
    reduction = _Reduction(
        matrix, tolerance, np.zeros(len(matrix.columns), bool) if protected is None else protected
    )
    while (
        reduction.take_bounds() | reduction.substitute_fixed()
        or reduction.confine_objective()
        or reduction.substitute_objective()
    ):
        pass
    reduction.settle_objective()
    return reduction.result()


def _without_noise(values: np.ndarray, sizes: np.ndarray | float) -> np.ndarray:
    return np.where(np.abs(values) <= NOISE * sizes, 0.0, values)


class _Reduction:
    def __init__(self, matrix: Matrix, tolerance: float, protected: np.ndarray) -> None:
        self._matrix, self._tolerance, self._protected = matrix, tolerance, protected
        sides = [
            np.flatnonzero(matrix.row_upper < np.inf),
            np.flatnonzero(matrix.row_lower > -np.inf),
        ]
        self.origins, self.factors = (
            np.concatenate(sides),
            np.repeat([1.0, -1.0], list(map(len, sides))),
        )
        halves = matrix.coefficients[self.origins].tocoo()
        self.rows, self.columns, self.values = (
            halves.row,
            halves.col,
            halves.data * self.factors[halves.row],
        )
        scales = np.minimum(self._largest(), 1)
        self._keep(np.abs(self.values) > NOISE * scales[self.rows])
        limits = np.r_[matrix.row_upper[sides[0]], -matrix.row_lower[sides[1]]]
        self.limits = _without_noise(limits, np.where(scales > 0, scales, 1))
        self._sizes = np.abs(np.nan_to_num(self.limits))
        self.lower, self.upper = matrix.lower.copy(), matrix.upper.copy()
        sign = -1.0 if matrix.maximize else 1.0
        self.cost, self.offsets = sign * matrix.cost, [sign * matrix.offset]
        self.is_fixed, self.bound_rows = (
            np.zeros(len(self.cost), bool),
            np.full((2, len(self.cost)), ABSENT),
        )
        self.definitions: list[Definition] = []

    def _largest(self) -> np.ndarray:
        largest = np.zeros(len(self.origins))
        np.maximum.at(largest, self.rows, np.abs(self.values))
        return largest

    def _keep(self, is_kept: np.ndarray) -> None:
        if not is_kept.all():
            self._take(np.flatnonzero(is_kept))

    def _take(self, entries: np.ndarray) -> None:
        self.rows, self.columns = self.rows[entries], self.columns[entries]
        self.values = self.values[entries]

    def take_bounds(self) -> bool:
        is_alone = np.bincount(self.rows, minlength=len(self.limits))[self.rows] == 1
        rows, columns, values = self.rows[is_alone], self.columns[is_alone], self.values[is_alone]
        ends = self.limits[rows] / values + 0.0
        for side, (bounds, tighter) in enumerate(
            ((self.lower, np.maximum), (self.upper, np.minimum))
        ):
            at = np.flatnonzero((values > 0) == bool(side))
            tighter.at(bounds, columns[at], ends[at])
            at = at[bounds[columns[at]] == ends[at]]
            self.bound_rows[side, columns[at]] = self.origins[rows[at]]
        integer = self._matrix.integer
        self.lower[integer] = np.ceil(self.lower[integer] - _WHOLE) + 0.0
        self.upper[integer] = np.floor(self.upper[integer] + _WHOLE)
        self.limits[rows] = np.inf
        self._keep(~is_alone)
        return bool(len(rows))

    def substitute_fixed(self) -> bool:
        is_new = (
            are_close(self.lower, self.upper, NOISE)
            & ~self.is_fixed
            & ~self._protected
            & np.isfinite(self.lower)
        )
        if not is_new.any():
            return False
        is_gone = is_new[self.columns]
        terms = self.values[is_gone] * self.lower[self.columns[is_gone]]
        self._sizes += np.bincount(self.rows[is_gone], np.abs(terms), len(self.limits))
        self.limits = _without_noise(
            self.limits - np.bincount(self.rows[is_gone], terms, len(self.limits)), self._sizes
        )
        self.offsets += (self.cost[is_new] * self.lower[is_new]).tolist()
        self.cost[is_new], self.is_fixed = 0, self.is_fixed | is_new
        self._keep(~is_gone)
        return True

    def _objective_variable(self) -> int | None:
        """Find the continuous column that is the whole objective."""
        goals = np.flatnonzero(self.cost)
        if len(goals) != 1 or self._matrix.integer[z := int(goals[0])] or self._protected[z]:
            return None
        return z

    def _rows_with(self, z: int) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        """Give the rows that hold a column, its coefficients, and those rows divided by them."""
        rows, coefficients = self.rows[self.columns == z], self.values[self.columns == z]
        is_in_rows = np.isin(self.rows, rows)
        places = np.searchsorted(rows, self.rows[is_in_rows])
        entries = self.values[is_in_rows] / coefficients[places], (places, self.columns[is_in_rows])
        return rows, coefficients, sparse.csr_array(entries, (len(rows), len(self.cost)))

    def confine_objective(self) -> bool:
        """If just one equation defines a free objective variable, take it out of all other rows."""
        z = self._objective_variable()
        if z is None or z not in self.columns or np.isfinite([self.lower[z], self.upper[z]]).any():
            return False
        rows, coefficients, part = self._rows_with(z)
        groups, size = _parallel_groups(part, self._tolerance)
        ends, low, high = (
            self.limits[rows] / coefficients,
            np.full(size, -np.inf),
            np.full(size, np.inf),
        )
        np.maximum.at(low, groups[coefficients < 0], ends[coefficients < 0])
        np.minimum.at(high, groups[coefficients > 0], ends[coefficients > 0])
        equations = np.flatnonzero(are_close(low, high, NOISE))
        if len(equations) != 1 or size == 1:
            return False
        defining = np.flatnonzero(groups == equations[0])
        others = np.flatnonzero(groups != equations[0])
        first = part[defining[:1]]
        if not are_alike(part[defining], first[defining * 0], self._tolerance).all():
            return False
        if len(others) * first.nnz > _MOST_FILL:
            return False
        taken = first[others * 0]
        changed = part[others] - taken
        changed = changed.multiply(abs(changed) > NOISE * abs(taken)).tocoo()
        shift = coefficients[others] * high[equations[0]]
        self._sizes[rows[others]] += np.abs(shift)
        self.limits[rows[others]] -= shift
        self.limits = _without_noise(self.limits, self._sizes)
        self._keep(~np.isin(self.rows, rows[others]))
        self.rows = np.r_[self.rows, rows[others][changed.row]]
        self.columns = np.r_[self.columns, changed.col]
        self.values = np.r_[self.values, changed.data * coefficients[others][changed.row]]
        order = np.argsort(self.rows, kind="stable")
        self._take(order[self.values[order] != 0])
        return True

    def substitute_objective(self) -> bool:
        """Substitute z if it is the whole objective, and its rows only keep z + s within limits."""
        if (z := self._objective_variable()) is None or z not in self.columns:
            return False
        rows, coefficients, part = self._rows_with(z)
        if not are_alike(part, part[np.zeros(len(rows), int)], self._tolerance).all():
            return False
        ends = self.limits[rows] / coefficients
        low, high = (
            ends[coefficients < 0].max(initial=-np.inf),
            ends[coefficients > 0].min(initial=np.inf),
        )
        end = low if self.cost[z] > 0 else high
        is_free = self.lower[z] == -np.inf and self.upper[z] == np.inf
        if np.isinf(end) or not (are_close(low, high, NOISE) or (is_free and low < high)):
            return False
        # What remains of the rows are the bounds of z.
        self.limits[rows] = coefficients * np.where(
            coefficients > 0, end - self.lower[z], end - self.upper[z]
        )
        first = part[[0]]
        others, factors = first.indices[first.indices != z], -first.data[first.indices != z]
        self.definitions.append(Definition(z, others, factors, end))
        self.offsets.append(self.cost[z] * end)
        self.cost[others], self.cost[z] = self.cost[z] * factors, 0
        self.lower[z], self.upper[z] = -np.inf, np.inf
        self._keep((self.columns != z) & (self.limits[self.rows] < np.inf))
        return True

    def settle_objective(self) -> None:
        """Substitute z also if its row `z >= s` has become a bound because all of s is fixed."""
        if (z := self._objective_variable()) is None or z in self.columns:
            return
        side, bounds = int(self.cost[z] < 0), (self.lower, self.upper)
        row = self.bound_rows[side, z]
        if row == ABSENT or np.isfinite(bounds[1 - side][z]):
            return
        if self._matrix.coefficients[[row]].nnz > 1:
            self.definitions.append(Definition(z, np.zeros(0, int), np.zeros(0), bounds[side][z]))
            self.offsets.append(self.cost[z] * bounds[side][z])
            self.cost[z], self.lower[z], self.upper[z] = 0, -np.inf, np.inf

    def result(self) -> Normal:
        largest = self._largest()
        is_empty = largest == 0
        scales = np.where(is_empty, 1, largest)
        # All rows that cannot hold are alike.
        limits = (
            np.where(is_empty, np.where(self.limits < 0, -1, np.inf), self.limits / scales) + 0.0
        )
        entries = sparse.csr_array(
            (self.values / scales[self.rows], (self.rows, self.columns)),
            (len(limits), len(self.cost)),
        )
        rows = np.flatnonzero(limits < np.inf)
        rows = rows[_tightest(entries[rows], limits[rows], self._tolerance)]
        entries = entries[rows]
        is_used = (np.bincount(entries.indices, minlength=len(self.cost)) > 0) | (self.cost != 0)
        return Normal(
            self._matrix,
            entries,
            limits[rows],
            self.origins[rows],
            (self.factors / scales)[rows],
            (is_used | (self.lower > self.upper) | self._protected) & ~self.is_fixed,
            self.is_fixed,
            self.lower,
            self.upper,
            self.bound_rows,
            self.cost + 0.0,
            float(_without_noise(np.sum(self.offsets), np.abs(self.offsets).sum())),
            self.definitions,
        )


def are_alike(left: sparse.csr_array, right: sparse.csr_array, tolerance: float) -> np.ndarray:
    """Say, row by row, whether two matrices have equal entries within the tolerance."""
    excess = abs(left - right) - tolerance * abs(left)
    return np.asarray((excess > 0).sum(axis=1) == 0)


def _parallel_groups(entries: sparse.csr_array, tolerance: float) -> tuple[np.ndarray, int]:
    """Number the rows by a hash of their coefficients, and count the numbers."""
    height = entries.shape[0]
    owners = np.repeat(np.arange(height), np.diff(entries.indptr))
    terms = colours.mixed(entries.indices, colours.classes(entries.data, tolerance))
    codes, distinct = colours.numbered(colours.summed(owners, terms, height))
    return codes, len(distinct)


def _tightest(entries: sparse.csr_array, limits: np.ndarray, tolerance: float) -> np.ndarray:
    """Of rows with the same coefficients, keep the one with the least limit."""
    codes, size = _parallel_groups(entries, tolerance)
    shared = np.flatnonzero(np.bincount(codes, minlength=size)[codes] > 1)
    shared = shared[np.lexsort((limits[shared], codes[shared]))]
    is_first = np.diff(codes[shared], prepend=-1) != 0
    repeats, firsts = shared[~is_first], shared[is_first][np.cumsum(is_first) - 1][~is_first]
    is_kept = np.ones(len(limits), bool)
    is_kept[repeats[are_alike(entries[repeats], entries[firsts], tolerance)]] = False
    return np.flatnonzero(is_kept)

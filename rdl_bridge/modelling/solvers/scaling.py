"""Scale up an objective or a row whose figures are all tiny.

A solver's tolerances are absolute. It would take such costs for 0, and such a row for one that
always holds, and call a wrong answer optimal.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.outcome import Solution

_TINY = 1e-4
# A row with no larger figure is what rounding has left of terms that cancel.
_NOISE = 1e-13


@dataclass(frozen=True)
class Scaling:
    """The factors are powers of two, so that no digit changes. A column's multiplies its level."""

    source: Matrix
    of_cost: float
    of_rows: np.ndarray
    of_columns: np.ndarray

    @classmethod
    def of(cls, matrix: Matrix) -> "Scaling | None":
        """Give None where nothing is tiny. The scaled matrix may need another scaling."""
        of_cost = float(_factors(np.abs(matrix.cost).max(initial=0, keepdims=True))[0])
        of_rows, of_columns = _factors(_largest_in_rows(matrix)), _for_objective_variable(matrix)
        is_needed = of_cost > 1 or (of_rows > 1).any() or (of_columns > 1).any()
        return cls(matrix, of_cost, of_rows, of_columns) if is_needed else None

    def scaled(self) -> Matrix:
        source = self.source
        by_row, by_column = map(sparse.diags_array, (self.of_rows, 1 / self.of_columns))
        return replace(
            source,
            coefficients=sparse.csr_array(by_row @ source.coefficients @ by_column),
            row_lower=source.row_lower * self.of_rows,
            row_upper=source.row_upper * self.of_rows,
            lower=source.lower * self.of_columns,
            upper=source.upper * self.of_columns,
            cost=source.cost * self.of_cost / self.of_columns,
            offset=source.offset * self.of_cost,
        )

    def scaled_start(self, start: Mapping[int, float] | None) -> dict[int, float]:
        return {column: level * self.of_columns[column] for column, level in (start or {}).items()}

    def restored(self, solution: Solution) -> Solution:
        """Turn a solution of the scaled matrix into one of the source."""
        objective, bound = (
            None if figure is None else figure / self.of_cost
            for figure in (solution.objective, solution.bound)
        )
        values = None if solution.values is None else solution.values / self.of_columns
        solution = replace(solution, objective=objective, bound=bound, values=values)
        if solution.row_marginals is None or solution.column_marginals is None:
            return solution
        return replace(
            solution,
            row_marginals=solution.row_marginals * self.of_rows / self.of_cost,
            column_marginals=solution.column_marginals * self.of_columns / self.of_cost,
        )


def _for_objective_variable(matrix: Matrix) -> np.ndarray:
    """Scale a column that is the whole objective, if its rows equate it with tiny terms."""
    factors, goals = np.ones(len(matrix.cost)), np.flatnonzero(matrix.cost)
    if len(goals) != 1 or matrix.integer[goals[0]]:
        return factors
    column = matrix.coefficients[:, goals].tocoo()
    rows, coefficients = column.row[column.data != 0], np.abs(column.data[column.data != 0])
    others = matrix.with_rows(rows).with_columns(np.flatnonzero(matrix.cost == 0))
    factors[goals] = _factors(
        (_largest_in_rows(others) / coefficients).max(initial=0, keepdims=True)
    )
    return factors


def _largest_in_rows(matrix: Matrix) -> np.ndarray:
    """Give each row's largest coefficient or finite limit, or 0 for a row with no entries."""
    entries, largest = matrix.coefficients, np.zeros(len(matrix.rows))
    if len(filled := np.flatnonzero(np.diff(entries.indptr))):
        largest[filled] = np.maximum.reduceat(np.abs(entries.data), entries.indptr[filled])
    for limits in (matrix.row_lower, matrix.row_upper):
        is_counted = np.isfinite(limits) & (largest > _NOISE)
        largest[is_counted] = np.maximum(largest[is_counted], np.abs(limits[is_counted]))
    return largest


def _factors(largest: np.ndarray) -> np.ndarray:
    """Give the factor that brings each tiny figure to between a half and 1."""
    is_tiny = (largest > _NOISE) & (largest < _TINY)
    _, exponents = np.frexp(largest)
    return np.ldexp(1.0, np.where(is_tiny, -exponents, 0))

"""Scale up an objective or a row whose figures are all tiny.

A solver's tolerances are absolute. It would take such costs for 0, and such a row for one that
always holds, and call a wrong answer optimal.
"""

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
    """The factors are powers of two, so that no digit changes."""

    source: Matrix
    of_cost: float
    of_rows: np.ndarray

    @classmethod
    def of(cls, matrix: Matrix) -> "Scaling | None":
        """Give None where nothing is tiny."""
        of_cost = float(_factors(np.abs(matrix.cost).max(initial=0, keepdims=True))[0])
        of_rows = _factors(_largest_in_rows(matrix))
        return cls(matrix, of_cost, of_rows) if of_cost > 1 or (of_rows > 1).any() else None

    def scaled(self) -> Matrix:
        source = self.source
        return replace(
            source,
            coefficients=sparse.csr_array(sparse.diags_array(self.of_rows) @ source.coefficients),
            row_lower=source.row_lower * self.of_rows,
            row_upper=source.row_upper * self.of_rows,
            cost=source.cost * self.of_cost,
            offset=source.offset * self.of_cost,
        )

    def restored(self, solution: Solution) -> Solution:
        """Turn a solution of the scaled matrix into one of the source."""
        objective, bound = (
            None if figure is None else figure / self.of_cost
            for figure in (solution.objective, solution.bound)
        )
        solution = replace(solution, objective=objective, bound=bound)
        if solution.row_marginals is None or solution.column_marginals is None:
            return solution
        return replace(
            solution,
            row_marginals=solution.row_marginals * self.of_rows / self.of_cost,
            column_marginals=solution.column_marginals / self.of_cost,
        )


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

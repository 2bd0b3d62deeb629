"""Scale up an objective with tiny costs, and a row whose figures are all tiny.

A solver's tolerances are absolute. It would take such costs for 0, and such a row for one that
always holds, and call a wrong answer optimal.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rdl_bridge.modelling.matrix import NOISE, Matrix, by_row
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Solution

# A figure below the first of these is scaled up, as long as no other then passes the second.
_TINY, _LARGE = 1e-4, 1e4
# A solver's option with such a name, like a cutoff, is in the unit of the objective.
_OF_THE_OBJECTIVE = re.compile("obj|cutoff|abs", re.IGNORECASE)


@dataclass(frozen=True)
class Scaling:
    """The factors are powers of two, so that no digit changes. A column's multiplies its level."""

    source: Matrix
    of_cost: float
    of_rows: np.ndarray
    of_columns: np.ndarray

    @classmethod
    def of(cls, matrix: Matrix, options: SolverOptions) -> "Scaling | None":
        """Give None where nothing is tiny. The scaled matrix may need another scaling."""
        of_cost, of_rows, of_columns = 1.0, _for_rows(matrix), np.ones(len(matrix.cost))
        if not any(map(_OF_THE_OBJECTIVE.search, options.for_solver)):
            of_cost, of_columns = _for_costs(matrix.cost), _for_objective_variable(matrix)
        is_needed = of_cost > 1 or (of_rows > 1).any() or (of_columns > 1).any()
        return cls(matrix, of_cost, of_rows, of_columns) if is_needed else None

    def scaled(self) -> Matrix:
        source = self.source
        row_factors, column_factors = map(sparse.diags_array, (self.of_rows, 1 / self.of_columns))
        return replace(
            source,
            coefficients=sparse.csr_array(row_factors @ source.coefficients @ column_factors),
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


def _for_costs(costs: np.ndarray, constant: float = 0.0) -> float:
    """Give the factor that centres some costs on 1, if the least of them is tiny."""
    sizes = np.abs(costs[np.abs(costs) > NOISE])
    if not len(sizes) or sizes.min() >= _TINY:
        return 1.0
    factor = min(1 / math.sqrt(sizes.min() * sizes.max()), _LARGE / max(sizes.max(), constant))
    return 2.0 ** max(math.floor(math.log2(factor)), 0)


def _for_objective_variable(matrix: Matrix) -> np.ndarray:
    """Scale a column that is the whole objective, since its rows then hold the costs."""
    factors, goals = np.ones(len(matrix.cost)), np.flatnonzero(matrix.cost)
    if len(goals) != 1 or matrix.integer[goals[0]]:
        return factors
    coefficients = matrix.coefficients[:, goals].toarray().ravel()
    rows = np.flatnonzero(coefficients)
    entries = matrix.coefficients[rows].tocoo()
    costs = (entries.data / coefficients[rows][entries.row])[entries.col != goals[0]]
    constants = _largest_limits(matrix)[rows] / np.abs(coefficients[rows])
    factors[goals] = _for_costs(costs, constants.max(initial=0))
    return factors


def _for_rows(matrix: Matrix) -> np.ndarray:
    """Give the factor that brings a tiny row's largest figure to between a half and 1."""
    entries = matrix.coefficients
    largest = by_row(np.maximum, entries, np.abs(entries.data), if_empty=0)
    with_limits = np.maximum(largest, _largest_limits(matrix))
    _, exponents = np.frexp(with_limits)
    return np.ldexp(1.0, np.where((largest > NOISE) & (with_limits < _TINY), -exponents, 0))


def _largest_limits(matrix: Matrix) -> np.ndarray:
    limits = np.abs([matrix.row_lower, matrix.row_upper])
    return np.asarray(np.where(np.isfinite(limits), limits, 0).max(axis=0))

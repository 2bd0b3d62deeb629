"""Check a point that may part two models against both matrices, as they were built."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdl_bridge.common.wording import shown
from rdl_bridge.errors import OutOfTimeError, UnboundedError
from rdl_bridge.modelling.comparing.alignment import Alignment
from rdl_bridge.modelling.keys import ABSENT
from rdl_bridge.modelling.matrix import NOISE, Matrix, by_row
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.modelling.results import checking
from rdl_bridge.modelling.results.frames import tidy
from rdl_bridge.modelling.solvers import highs

# With a row's least coefficient as the unit, it follows if nothing exceeds its limit by the first
# of these, and is broken by a point that exceeds it by the second. In between we cannot tell.
FOLLOWS, _BROKEN = 1e-7, 1e-5
_STRICT = {"primal_feasibility_tolerance": 1e-9, "mip_feasibility_tolerance": 1e-9}


class Point(NamedTuple):
    """The model on this `side` allows these `values`. The other has this `objection` to them."""

    side: int
    values: np.ndarray
    objection: str
    columns: np.ndarray
    is_of_objective: bool = False


def solved(matrix: Matrix, deadline: float, is_strict: bool = True) -> Solution:
    if (left := deadline - time.monotonic()) <= 0:
        raise OutOfTimeError("the time ran out")
    try:
        solution = highs.solve(
            matrix, SolverOptions(time_limit=left, solver_options=_STRICT if is_strict else None)
        )
    except UnboundedError:
        return Solution(stop_reason="finished", message="", unbounded=True)
    if solution.stop_reason == "interrupt":
        raise KeyboardInterrupt
    return solution


class Checker:
    def __init__(self, alignment: Alignment, deadline: float) -> None:
        self._alignment, self._deadline = alignment, deadline
        self._sources = [normal.source for normal in alignment.models]

    def witness(self, side: int, values: np.ndarray, is_of_objective: bool) -> Point | None:
        """Give the point if one matrix allows it, and the other forbids or prices it otherwise."""
        source = self._sources[side]
        values = np.where(source.integer, np.round(values), values) + 0.0
        if checking.violations(
            source, values, float(source.cost @ values + source.offset), FOLLOWS / 10
        ):
            return None
        other, partners = self._alignment.models[1 - side], self._alignment.partners[1 - side]
        theirs = other.completed(np.where(partners == ABSENT, np.nan, values[partners]))
        objection = (
            self._other_cost(side, values, theirs)
            if is_of_objective
            else _objection(other.source, theirs)
        )
        if objection is None:
            return None
        if not self._holds_for_any_auxiliaries(side, values, theirs, is_of_objective):
            return None
        columns = partners[objection[1]]
        return Point(side, values, objection[0], columns[columns != ABSENT], is_of_objective)

    def _holds_for_any_auxiliaries(
        self, side: int, ours: np.ndarray, theirs: np.ndarray, is_of_objective: bool
    ) -> bool:
        """Two reformulations of the same logic may need other values in their auxiliary columns."""

        def best(source: Matrix, values: np.ndarray) -> Solution:
            given = np.flatnonzero(~source.columns.auxiliary() & ~np.isnan(values))
            lower, upper = source.lower.copy(), source.upper.copy()
            lower[given] = np.maximum(lower[given], values[given] - FOLLOWS)
            upper[given] = np.minimum(upper[given], values[given] + FOLLOWS)
            return solved(replace(source, lower=lower, upper=upper), self._deadline)

        if not any(matrix.columns.auxiliary().any() for matrix in self._sources):
            return True
        other = best(self._sources[1 - side], theirs)
        if not is_of_objective:
            return other.infeasible
        # The figures that we show must be each model's true objective at that point.
        return all(
            solution.status == "optimal"
            and np.isclose(solution.objective or 0, source.cost @ values + source.offset)
            for solution, source, values in (
                (best(self._sources[side], ours), self._sources[side], ours),
                (other, self._sources[1 - side], theirs),
            )
        )

    def _other_cost(
        self, side: int, ours: np.ndarray, theirs: np.ndarray
    ) -> tuple[str, np.ndarray] | None:
        normal, other = self._alignment.models[side], self._alignment.models[1 - side]
        costs = [
            float(np.nan_to_num(at) @ model.cost + model.offset)
            for model, at in ((normal, ours), (other, theirs))
        ]
        alignment, sizes = self._alignment, np.abs(np.nan_to_num(ours))
        left, right = alignment.pairs[side], alignment.pairs[1 - side]
        margin = _BROKEN * alignment.objective_unit + alignment.tolerance * abs(costs[0])
        # The point has the solver's error, and the sums have that of rounding.
        margin += FOLLOWS / 10 * np.abs(normal.cost[left] - other.cost[right]) @ sizes[left]
        margin += NOISE * np.abs(normal.cost) @ sizes
        if abs(costs[0] - costs[1]) <= margin:
            return None
        first, second = (
            shown(tidy(-cost if model.source.maximize else cost))
            for model, cost in zip((normal, other), costs)
        )
        return f"the objective is {second}, and not {first}", np.flatnonzero(other.cost)


def _objection(matrix: Matrix, values: np.ndarray) -> tuple[str, np.ndarray] | None:
    """Name a row, bound or integer that a point clearly breaks. A NaN breaks nothing."""
    entries = matrix.coefficients
    units = by_row(np.minimum, entries, np.abs(entries.data), if_empty=1)
    levels, sizes = entries @ values, abs(entries) @ np.abs(values)
    for names, actual, lower, upper, margin in (
        (
            matrix.rows,
            levels,
            matrix.row_lower,
            matrix.row_upper,
            _BROKEN * units + FOLLOWS / 10 * sizes,
        ),
        (
            matrix.columns,
            values,
            matrix.lower,
            matrix.upper,
            _BROKEN + FOLLOWS / 10 * np.abs(values),
        ),
    ):
        excess = np.nan_to_num(np.maximum(lower - actual, actual - upper) / margin, nan=0)
        if excess.max(initial=0) > 1:
            n = int(np.argmax(excess))
            if names is matrix.rows:
                return _broken_row(matrix, n, actual[n])
            return checking.breach(names[n], round(actual[n], 9), lower[n], upper[n]), np.array([n])
    for n in np.flatnonzero(matrix.integer & (np.abs(values - np.round(values)) > _BROKEN))[:1]:
        value = shown(round(values[n], 9))
        return f"{matrix.columns[n]} is {value}, which is not whole", np.array([n])
    return None


def _broken_row(matrix: Matrix, row: int, level: float) -> tuple[str, np.ndarray]:
    entries, lower, upper = matrix.coefficients, matrix.row_lower[row], matrix.row_upper[row]
    span = slice(*entries.indptr[row : row + 2])
    # AMPL stores `5 <= x` as `-x <= -5`. The user knows it with the signs as written.
    if (entries.data[span] < 0).all():
        level, lower, upper = 0.0 - level, 0.0 - upper, 0.0 - lower
    return checking.breach(matrix.rows[row], round(level, 9), lower, upper), entries.indices[span]

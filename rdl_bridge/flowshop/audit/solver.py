"""Solve an audit's matrices to the end, or say why the model cannot be judged."""

import time

import numpy as np

from rdl_bridge.errors import SolveError, UnboundedError
from rdl_bridge.flowshop.options import Options
from rdl_bridge.instance import Instance, horizon
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.modelling.solvers import highs

# A model's objective may miss by this many ticks, plus this share of the longest schedule.
_ABSOLUTE_TOLERANCE, _RELATIVE_TOLERANCE = 1e-4, 1e-7


class UndecidedError(Exception):
    """The model could not be judged. The message says why."""


class BlurredError(UndecidedError):
    """The solver's answers on one instance do not fit together."""

    def __init__(self) -> None:
        super().__init__("The solver's tolerances blur the model: is a big-M very large?")


class Solver:
    """A solver works on the matrices of one instance, until the monotonic `deadline`."""

    def __init__(self, instance: Instance, deadline: float) -> None:
        self._deadline = deadline
        self.tolerance = _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * horizon(instance)

    def options(self) -> Options:
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise UndecidedError("The time limit ran out; raise it with --time-limit.")
        return Options(threads=1, time_limit=left)

    def solve(self, matrix: Matrix) -> Solution | None:
        """Solve to the end, or give None if the objective is unbounded."""
        try:
            solution = highs.solve(matrix, self.options())
        except UnboundedError:
            return None
        except SolveError as error:
            raise UndecidedError(f"On one instance {error}.") from None
        if solution.stop_reason == "interrupt":
            raise KeyboardInterrupt
        if solution.stop_reason != "finished":
            raise UndecidedError("The model is too slow to judge; raise --time-limit.")
        return solution

    def is_infeasible(self, matrix: Matrix) -> bool:
        solution = self.solve(matrix)
        return solution is not None and solution.infeasible

    def confirm(self, solution: Solution, matrix: Matrix) -> None:
        """Check that a solution does not live on binaries that are only nearly whole."""
        assert solution.values is not None
        whole = {int(n): round(solution.values[n]) for n in np.flatnonzero(matrix.integer)}
        again = self.solve(matrix.fixed(whole))
        if (
            again is None
            or again.objective is None
            or abs(again.objective - (solution.objective or 0)) > self.tolerance
        ):
            raise BlurredError

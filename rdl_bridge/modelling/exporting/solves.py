"""Run a program up to the solve that is to be exported."""

from collections.abc import Iterator
from itertools import count

from rdl_bridge.errors import InputError, SolveError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.backends import open_route
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.options import TIME_LIMIT, SolverOptions
from rdl_bridge.modelling.outcome import Solution
from rdl_bridge.modelling.protocols import ModelText, Solve, StopRunningError, no_such_solve


class EarlierSolves:
    """These are solved with HiGHS, each once however often the program is run."""

    def __init__(self, text: ModelText, options: SolverOptions) -> None:
        self._text, self.seconds = text, options.time_limit
        solver_options = SolverOptions(
            threads=options.threads, time_limit=self.seconds, gap=options.gap
        )
        self._solve, self._solutions = open_route.solver_for(text, solver_options), list[Solution]()

    def from_the_start(self) -> Solve:
        numbers: Iterator[int] = count()

        def solve(matrix: Matrix, name: str) -> Solution:
            if (number := next(numbers)) == len(self._solutions):
                self._solutions.append(self._finished(matrix, name, number + 1))
            return self._solutions[number]

        return solve

    def _finished(self, matrix: Matrix, name: str, number: int) -> Solution:
        try:
            solution = self._solve(matrix, name)
        except StopRunningError:
            solution = Solution(stop_reason="time_limit", message="")
        if solution.stop_reason == "interrupt":
            raise KeyboardInterrupt
        if solution.stop_reason != "finished":
            raise SolveError(f"solve {number}, of {name}, did not finish within the time limit")
        return solution

    def matrix(self, number: int) -> Matrix:
        """Give the matrix of the solve with this number, from 1."""
        seen, earlier = list[Matrix](), self.from_the_start()

        def solve(matrix: Matrix, name: str) -> Solution:
            seen.append(matrix)
            if len(seen) == number:
                raise StopRunningError
            return earlier(matrix, name)

        self._text.run(solve, Allowance(TIME_LIMIT + self.seconds))
        if len(seen) < number:
            raise InputError(no_such_solve(number, len(seen)))
        return seen[-1]

"""`gms-open` and `mod-open` run the model files with no licence, on HiGHS or the cplex package."""

import time
from dataclasses import replace
from importlib import import_module
from types import ModuleType

import numpy as np

from rdl_bridge.errors import BackendUnavailableError, OutOfTimeError, UnboundedError
from rdl_bridge.limits import Allowance
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Outcome, Records, Solution, Solved, StopReason
from rdl_bridge.modelling.protocols import (
    CutShortError,
    ModelText,
    Request,
    Solve,
    StopRunningError,
)

# Past its time limit, a program gets this share of it and these seconds to finish its statements.
_GRACE_SHARE, _GRACE_SECONDS = 0.1, 2.0
_LEAST_SECONDS = 1e-3
_TIME_OPTIONS = ("time_limit", "timelimit")
_SOLVERS = {"highs": "highs", "cplex": "cplex_package"}


def _solver(options: SolverOptions) -> ModuleType:
    name = options.solver or "highs"
    if name not in _SOLVERS:
        raise BackendUnavailableError(
            f"the solver {name} is missing: the open back ends have highs and cplex. "
            "For others use --backend gams or --backend ampl."
        )
    try:
        return import_module(f"rdl_bridge.modelling.solvers.{_SOLVERS[name]}")
    except ImportError as cause:
        raise BackendUnavailableError(
            f"the solver {name} is missing: run `python -m pip install {cause.name}`."
        ) from None


def probe(options: SolverOptions) -> str:
    return _solver(options).version()


def check_options(options: SolverOptions) -> None:
    _solver(options).check_options(options)


def solve(request: Request, options: SolverOptions) -> Outcome:
    request.text.prepare()
    return _Run(request, options).outcome()


def solver_for(text: ModelText, options: SolverOptions) -> Solve:
    """Give what solves a program's matrices in turn, with marginals and within one time limit."""
    return _Run(Request(text), options).solve


class _Run:
    """This is one run of a program. All its solves share the time limit."""

    def __init__(self, request: Request, options: SolverOptions) -> None:
        self._request, self._options, self._solver = request, options, _solver(options)
        self._began = time.perf_counter() - request.seconds_spent
        self._grace = _GRACE_SHARE * options.time_limit + _GRACE_SECONDS
        self._solves: list[Solved] = []
        self._last: tuple[Matrix, Solution] | None = None
        self._stopped: StopReason | None = None

    def _seconds(self) -> float:
        return time.perf_counter() - self._began

    def outcome(self) -> Outcome:
        records: Records = {}
        options, why = self._options, "stopped before its next solve"
        allowance = Allowance(
            options.time_limit + self._grace - self._seconds(), options.memory_limit
        )
        try:
            records = self._request.text.run(self.solve, allowance)
        except OutOfTimeError as error:
            self._stopped, why = "time_limit", str(error)
            records = error.records if isinstance(error, CutShortError) else {}
        except KeyboardInterrupt:
            self._stopped, why = "interrupt", "interrupted while generating"
        if self._stopped and not (self._last and records and self._request.solves_once):
            # An earlier solve's figures are not the program's answer.
            return Outcome(
                stop_reason=self._stopped,
                message=why,
                seconds=self._seconds(),
                records=records,
                solves=self._solves,
            )
        return self._of_last_solve(records, why if self._stopped else "")

    def _of_last_solve(self, records: Records, remark: str) -> Outcome:
        if self._last is None:
            message = "the program ended with no solve"
            return Outcome(
                stop_reason="finished", message=message, seconds=self._seconds(), records=records
            )
        matrix, solution = self._last
        claims = solution.claims()
        message = "; ".join(filter(None, (claims.message, remark)))
        return Outcome(
            **vars(replace(claims, seconds=self._seconds(), message=message)),
            solver=self._options.solver or "highs",
            records=records,
            solves=self._solves,
            matrix=matrix,
            values=solution.values,
        )

    def solve(self, matrix: Matrix, name: str) -> Solution:
        began, left = time.perf_counter(), self._options.time_limit - self._seconds()
        if self._last and (self._last[1].stop_reason == "interrupt" or left <= 0):
            self._stopped = (
                "interrupt" if self._last[1].stop_reason == "interrupt" else "time_limit"
            )
            raise StopRunningError
        start = self._request.prepare(matrix)
        try:
            solution = self._solver.solve(
                matrix, replace(self._options, time_limit=max(left, _LEAST_SECONDS)), start
            )
        except UnboundedError:
            solution = Solution(
                stop_reason="finished",
                message=f"{self._solver.version()}: unbounded",
                unbounded=True,
            )
        if self._request.wants_everything and solution.values is not None and matrix.integer.any():
            solution = self._with_marginals(matrix, solution, solution.values)
        asked = {
            option: self._options.time_limit
            for option in _TIME_OPTIONS
            if option in solution.settings and option not in self._options.for_solver
        }
        solution = replace(
            solution, seconds=time.perf_counter() - began, settings={**solution.settings, **asked}
        )
        self._solves.append(Solved(name, solution.claims()))
        self._last = matrix, solution
        return solution

    def _with_marginals(self, matrix: Matrix, solution: Solution, values: np.ndarray) -> Solution:
        """Solve the LP with the integers fixed. Its point also has none of the MIP's tolerances."""
        whole = np.round(values)
        fixed = replace(
            matrix.relaxed(),
            lower=np.where(matrix.integer, whole, matrix.lower),
            upper=np.where(matrix.integer, whole, matrix.upper),
        )
        left = max(self._options.time_limit - self._seconds(), self._grace / 2)
        resolved = self._solver.solve(fixed, replace(self._options, time_limit=left, log=None))
        if resolved.row_marginals is None:
            return solution
        return replace(
            solution,
            objective=resolved.objective,
            values=resolved.values,
            row_marginals=resolved.row_marginals,
            column_marginals=resolved.column_marginals,
        )

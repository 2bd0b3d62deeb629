"""Solve a matrix with HiGHS."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np

from rdl_bridge.common import atomic
from rdl_bridge.errors import InputError, SolveError
from rdl_bridge.options import Options, OptionValue
from rdl_bridge.result import StopReason
from rdl_bridge.solvers.matrix import Matrix
from rdl_bridge.solvers.solution import Solution, run_interruptibly

_STOP_REASONS: dict[str, StopReason] = {
    "kOptimal": "finished",
    "kInfeasible": "finished",
    "kTimeLimit": "time_limit",
    "kInterrupt": "interrupt",
    "kHighsInterrupt": "interrupt",
    "kMemoryLimit": "memory_limit",
    "kIterationLimit": "other_limit",
    "kSolutionLimit": "other_limit",
    "kObjectiveBound": "other_limit",
    "kObjectiveTarget": "other_limit",
}
# Twice the largest error seen in a bound, with the tolerance that `_settings` asks for.
_PRECISION = 2e-8


class UnboundedError(SolveError):
    """The objective can improve without end."""


def version() -> str:
    return f"HiGHS {highspy.Highs().version()}"


def _loaded(matrix: Matrix) -> highspy.Highs:
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.coefficients.shape
    program.col_cost_, program.offset_ = matrix.cost, matrix.offset
    program.sense_ = highspy.ObjSense.kMaximize if matrix.maximize else highspy.ObjSense.kMinimize
    program.col_lower_, program.col_upper_ = matrix.lower, matrix.upper
    program.row_lower_, program.row_upper_ = matrix.row_lower, matrix.row_upper
    program.col_names_, program.row_names_ = matrix.columns, matrix.rows
    program.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    program.a_matrix_.start_ = matrix.coefficients.indptr
    program.a_matrix_.index_ = matrix.coefficients.indices
    program.a_matrix_.value_ = matrix.coefficients.data
    if matrix.integer.any():
        kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        program.integrality_ = [kinds[whole] for whole in matrix.integer.tolist()]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.passModel(program) == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the matrix: a coefficient or a bound is out of its range")
    return highs


def as_file(matrix: Matrix, suffix: str) -> bytes:
    """Write the matrix in MPS or LP format."""
    with atomic.scratch_folder() as folder:
        path = Path(folder, f"model.{suffix}")
        if _loaded(matrix).writeModel(str(path)) == highspy.HighsStatus.kError:
            raise SolveError(f"HiGHS could not write the model as {suffix}")
        return path.read_bytes()


def check_options(options: Options) -> None:
    highs = highspy.Highs()
    _set(highs, {"output_flag": False, **options.for_solver})


def _set(highs: highspy.Highs, settings: Mapping[str, OptionValue]) -> None:
    for name, value in settings.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if highs.setOptionValue(name, text) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS does not accept the option {name} = {value}")


def solve(matrix: Matrix, options: Options, start: Mapping[int, float] | None = None) -> Solution:
    """Solve a matrix. `start` has the values of some columns in a solution to begin with."""
    highs, settings = _loaded(matrix), _settings(matrix, options)
    _set(highs, settings)
    if (log := options.log) is not None:
        highs.setOptionValue("output_flag", True)
        highs.setOptionValue("log_to_console", False)
        highs.cbLogging.subscribe(lambda event: log.write(event.message))
    if start:
        highs.setSolution(len(start), np.array(list(start), np.int32), np.array([*start.values()]))
    highs.HandleUserInterrupt = True
    interrupted = run_interruptibly(lambda: _run(highs), highs.cancelSolve)
    solution = _solution(highs, bool(matrix.integer.any()), settings)
    return replace(solution, stop_reason="interrupt") if interrupted else solution


def _has_solution(highs: highspy.Highs) -> bool:
    feasible = int(highspy.SolutionStatus.kSolutionStatusFeasible)
    return highs.getInfo().primal_solution_status == feasible


def _solution(highs: highspy.Highs, is_mip: bool, settings: Mapping[str, OptionValue]) -> Solution:
    status, info = highs.getModelStatus(), highs.getInfo()
    message = f"{version()}: {highs.modelStatusToString(status)}"
    if status.name == "kUnbounded":
        raise UnboundedError(f"the model is unbounded ({message})")
    if status.name not in _STOP_REASONS:
        raise SolveError(f"the solver failed ({message})")
    solved = _has_solution(highs)
    objective = info.objective_function_value if solved else None
    lp_bound = objective if status.name == "kOptimal" else None
    return Solution(
        stop_reason=_STOP_REASONS[status.name],
        message=message,
        values=np.array(highs.getSolution().col_value) if solved else None,
        objective=objective,
        bound=info.mip_dual_bound if is_mip else lp_bound,
        precision=_PRECISION,
        infeasible=status.name == "kInfeasible",
        nodes=max(0, info.mip_node_count) if is_mip else None,
        settings={name: _json_safe(highs.getOptionValue(name)[1]) for name in settings},
    )


def _settings(matrix: Matrix, options: Options) -> dict[str, OptionValue]:
    # A binary that is off by the tolerance must not move any time by a visible part of a tick.
    largest = float(np.abs(matrix.coefficients.data).max(initial=1))
    return {
        "threads": options.threads,
        "time_limit": options.time_limit,
        "mip_rel_gap": options.gap,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": min(1e-6, max(1e-9, 1e-2 / largest)),
        "random_seed": options.seed,
        **options.for_solver,
    }


def _run(highs: highspy.Highs) -> None:
    try:
        highs.run()
        if highs.getModelStatus().name == "kUnboundedOrInfeasible":
            _tell_unbounded_from_infeasible(highs)
    finally:
        # Each thread has a scheduler of its own, whose workers must end before it does.
        getattr(highs, "resetThreadScheduler", highs.resetGlobalScheduler)(True)


def _tell_unbounded_from_infeasible(highs: highspy.Highs) -> None:
    columns = highs.getNumCol()
    highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), np.zeros(columns))
    highs.run()
    if _has_solution(highs):
        raise UnboundedError(f"the model is unbounded ({version()})")


def _json_safe(value: OptionValue) -> OptionValue:
    return str(value) if isinstance(value, float) and not np.isfinite(value) else value

"""Solve a matrix with HiGHS."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np

from rdl_bridge.common import atomic
from rdl_bridge.errors import InputError, SolveError, UnboundedError
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.options import OptionValue, SolverOptions
from rdl_bridge.modelling.outcome import Solution, StopReason
from rdl_bridge.modelling.solvers.doubletons import Substitution
from rdl_bridge.modelling.solvers.interrupts import run_interruptibly
from rdl_bridge.modelling.solvers.scaling import Scaling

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
# HiGHS drops coefficients up to the first of these. It can be set to no less than the second.
_DROPPED_BY_DEFAULT, _LEAST_DROPPED = 1e-9, 1e-12
# With the default strategy, HiGHS reports success and an empty set.
_IRREDUCIBLE_SET = 6


def version() -> str:
    return f"HiGHS {highspy.Highs().version()}"


def loaded(matrix: Matrix) -> highspy.Highs:
    highs, entries = highspy.Highs(), matrix.coefficients
    highs.setOptionValue("output_flag", False)
    sizes = np.abs(entries.data)
    # The MIP solver also takes this for its epsilon, so it is lowered only where it must be.
    if ((sizes > _LEAST_DROPPED) & (sizes <= _DROPPED_BY_DEFAULT)).any():
        highs.setOptionValue("small_matrix_value", _LEAST_DROPPED)
    sense = highspy.ObjSense.kMaximize if matrix.maximize else highspy.ObjSense.kMinimize
    status = highs.passModel(
        len(matrix.columns),
        len(matrix.rows),
        entries.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(sense),
        matrix.offset,
        *(matrix.cost, matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper),
        *(entries.indptr, entries.indices, entries.data),
        matrix.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the matrix: a coefficient or a bound is out of its range")
    return highs


def as_file(matrix: Matrix, suffix: str, rows: Iterable[str], columns: Iterable[str]) -> bytes:
    """Write the matrix in MPS or LP format, under these names."""
    highs = loaded(matrix)
    for number, name in enumerate(rows):
        highs.passRowName(number, name)
    for number, name in enumerate(columns):
        highs.passColName(number, name)
    with atomic.scratch_folder() as folder:
        path = Path(folder, f"model.{suffix}")
        if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
            raise SolveError(f"HiGHS could not write the model as {suffix}")
        return path.read_bytes()


def conflict(matrix: Matrix, seconds: float) -> np.ndarray | None:
    """List the rows of an irreducible infeasible set of the relaxation, if HiGHS finds one."""
    highs, rows_found = loaded(matrix.relaxed()), []
    _set(
        highs, {"iis_strategy": _IRREDUCIBLE_SET, "iis_time_limit": seconds, "time_limit": seconds}
    )

    def search() -> None:
        try:
            rows_found.extend(highs.getIis())
        finally:
            _end_workers(highs)

    highs.HandleUserInterrupt = True
    if run_interruptibly(search, highs.cancelSolve):
        raise KeyboardInterrupt
    status, iis = rows_found
    is_found = status == highspy.HighsStatus.kOk and len(iis.row_index_)
    return np.array(iis.row_index_, np.int64) if is_found else None


def check_options(options: SolverOptions) -> None:
    highs = highspy.Highs()
    _set(highs, {"output_flag": False, **options.for_solver})


def _set(highs: highspy.Highs, settings: Mapping[str, OptionValue]) -> None:
    for name, value in settings.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if highs.setOptionValue(name, text) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS does not accept the option {name} = {value}")


def solve(
    matrix: Matrix, options: SolverOptions, start: Mapping[int, float] | None = None
) -> Solution:
    """Solve a matrix. `start` has the values of some columns in a solution to begin with."""
    if not len(matrix.columns):
        return without_columns(matrix)
    if scaling := Scaling.of(matrix, options):
        return scaling.restored(solve(scaling.scaled(), options, scaling.scaled_start(start)))
    if not start and (substitution := Substitution.of(matrix)):
        return substitution.restored(solve(substitution.reduced(), options))
    highs, settings = loaded(matrix), _settings(matrix, options)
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


def without_columns(matrix: Matrix) -> Solution:
    """Answer for a matrix that has nothing to decide, which solvers do not take."""
    message = "the model has no variables"
    if (matrix.row_lower > 0).any() or (matrix.row_upper < 0).any():
        return Solution(stop_reason="finished", message=message, infeasible=True)
    return Solution(
        stop_reason="finished",
        message=message,
        objective=matrix.offset,
        bound=matrix.offset,
        values=np.zeros(0),
        row_marginals=np.zeros(len(matrix.rows)),
        column_marginals=np.zeros(0),
    )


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
    solution = highs.getSolution()
    # After a MIP the arrays still hold the duals of some LP.
    has_duals = status.name == "kOptimal" and solution.dual_valid and not is_mip
    return Solution(
        stop_reason=_STOP_REASONS[status.name],
        message=message,
        values=np.array(solution.col_value) if solved else None,
        row_marginals=np.array(solution.row_dual) if has_duals else None,
        column_marginals=np.array(solution.col_dual) if has_duals else None,
        objective=objective,
        bound=info.mip_dual_bound if is_mip else lp_bound,
        precision=_PRECISION,
        infeasible=status.name == "kInfeasible",
        nodes=max(0, info.mip_node_count) if is_mip else None,
        settings={name: _json_safe(highs.getOptionValue(name)[1]) for name in settings},
    )


def _settings(matrix: Matrix, options: SolverOptions) -> dict[str, OptionValue]:
    # A binary that is off by the tolerance must not move any row by a visible amount.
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
        _end_workers(highs)


def _end_workers(highs: highspy.Highs) -> None:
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

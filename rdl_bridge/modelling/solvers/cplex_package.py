"""Solve a matrix with IBM's `cplex` package."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import Any

import cplex
import numpy as np
from cplex.exceptions import CplexError, CplexSolverError

from rdl_bridge.errors import BackendUnavailableError, InputError, SolveError, UnboundedError
from rdl_bridge.modelling.matrix import Matrix
from rdl_bridge.modelling.options import OptionValue, SolverOptions
from rdl_bridge.modelling.outcome import Solution, StopReason
from rdl_bridge.modelling.solvers.highs import without_columns
from rdl_bridge.modelling.solvers.interrupts import run_interruptibly
from rdl_bridge.modelling.solvers.scaling import Scaling

_SIZE_LIMIT_ERROR = 1016
_LP_OPTIMAL = 1
_INFEASIBLE = (3, 103)
# Presolve may report any of these before it knows whether there is a solution.
_INFEASIBLE_OR_UNBOUNDED = (2, 4, 118, 119)
_STOP_REASONS: dict[int, StopReason] = {
    **dict.fromkeys((_LP_OPTIMAL, 101, 102, *_INFEASIBLE), "finished"),
    **dict.fromkeys((11, 25, 107, 108, 131, 132), "time_limit"),
    **dict.fromkeys((13, 113, 114), "interrupt"),
    **dict.fromkeys((111, 112, 116, 117), "memory_limit"),
    **dict.fromkeys((10, 12, 104, 105, 106), "other_limit"),
}


def version() -> str:
    return f"CPLEX {cplex.__version__}"


def check_options(options: SolverOptions) -> None:
    with cplex.Cplex() as problem:
        for name, value in _settings(options).items():
            _set(problem, name, value)


def solve(
    matrix: Matrix, options: SolverOptions, start: Mapping[int, float] | None = None
) -> Solution:
    if not len(matrix.columns):
        return without_columns(matrix)
    if scaling := Scaling.of(matrix, options):
        return scaling.restored(solve(scaling.scaled(), options, scaling.scaled_start(start)))
    with cplex.Cplex() as problem:
        for stream in ("log", "results", "warning", "error"):
            getattr(problem, f"set_{stream}_stream")(options.log)
        settings = _settings(options)
        for name, value in settings.items():
            _set(problem, name, value)
        _load(problem, matrix)
        if start and matrix.integer.any():
            effort = problem.MIP_starts.effort_level.solve_MIP
            problem.MIP_starts.add([list(start), list(start.values())], effort)
        aborter = problem.use_aborter(cplex.Aborter())
        try:
            interrupted = run_interruptibly(lambda: _run(problem), aborter.abort)
        except CplexSolverError as error:
            if error.args[2] != _SIZE_LIMIT_ERROR:
                raise SolveError(f"the solver failed: {str(error).strip()}") from None
            raise BackendUnavailableError(
                f"the model is too large for CPLEX's free edition: {len(matrix.rows):,} rows and "
                f"{len(matrix.columns):,} columns, against a cap of 1,000 each. HiGHS has no cap: "
                "use --solver highs."
            ) from None
        solution = _solution(problem, bool(matrix.integer.any()), settings)
    return replace(solution, stop_reason="interrupt") if interrupted else solution


def _run(problem: cplex.Cplex) -> None:
    problem.solve()
    if problem.solution.get_status() in _INFEASIBLE_OR_UNBOUNDED:
        # With no objective the model cannot be unbounded, so a second solve tells which it is.
        problem.objective.set_linear([(n, 0.0) for n in range(problem.variables.get_num())])
        problem.solve()
        if problem.solution.is_primal_feasible():
            raise UnboundedError(f"the model is unbounded ({version()})")


def _solution(problem: cplex.Cplex, is_mip: bool, settings: Mapping[str, OptionValue]) -> Solution:
    solution = problem.solution
    status, solved = solution.get_status(), solution.is_primal_feasible()
    message = f"{version()}: {solution.get_status_string()}"
    if status in _INFEASIBLE_OR_UNBOUNDED:
        # This is the second solve, which has no objective.
        status, message = _INFEASIBLE[0], f"{version()}: infeasible"
    if status not in _STOP_REASONS:
        raise SolveError(f"the solver failed ({message})")
    objective = solution.get_objective_value() if solved else None
    lp_bound = objective if status == _LP_OPTIMAL else None
    has_duals, has_rows = status == _LP_OPTIMAL, problem.linear_constraints.get_num() > 0
    return Solution(
        stop_reason=_STOP_REASONS[status],
        message=message,
        values=np.array(solution.get_values()) if solved else None,
        row_marginals=np.array(solution.get_dual_values() if has_rows else [])
        if has_duals
        else None,
        column_marginals=np.array(solution.get_reduced_costs()) if has_duals else None,
        objective=objective,
        bound=solution.MIP.get_best_objective() if is_mip else lp_bound,
        infeasible=status in _INFEASIBLE,
        nodes=solution.progress.get_num_nodes_processed() if is_mip else None,
        settings={name: _parameter(problem, name).get() for name in settings},
    )


def _settings(options: SolverOptions) -> dict[str, OptionValue]:
    return {
        "threads": options.threads,
        "timelimit": options.time_limit,
        "parallel": 1,
        "mip.tolerances.mipgap": options.gap,
        "mip.tolerances.absmipgap": 0.0,
        **({"randomseed": options.seed_for("cplex")} if options.seed else {}),
        **options.for_solver,
    }


def _parameter(problem: cplex.Cplex, name: str) -> Any:
    return reduce(getattr, name.split("."), problem.parameters)


def _set(problem: cplex.Cplex, name: str, value: OptionValue) -> None:
    try:
        parameter = _parameter(problem, name)
        parameter.set(parameter.type()(value))
    except (AttributeError, ValueError, TypeError, CplexError):
        raise InputError(
            f"CPLEX does not accept the option {name} = {value}; names are those of its Python "
            "API, such as mip.tolerances.mipgap"
        ) from None


def _load(problem: cplex.Cplex, matrix: Matrix) -> None:
    def finite(values: np.ndarray) -> list[float]:
        return np.clip(values, -cplex.infinity, cplex.infinity).tolist()

    kinds = "".join(np.where(matrix.integer, "I", "C")) if matrix.integer.any() else ""
    problem.variables.add(matrix.cost.tolist(), finite(matrix.lower), finite(matrix.upper), kinds)
    sense = problem.objective.sense
    problem.objective.set_sense(sense.maximize if matrix.maximize else sense.minimize)
    problem.objective.set_offset(matrix.offset)
    low, high, entries = matrix.row_lower, matrix.row_upper, matrix.coefficients
    # CPLEX takes no infinite right-hand side, which a row without limits would have.
    high = np.where(np.isinf(low) & np.isinf(high), cplex.infinity, high)
    senses = np.select([low == high, np.isinf(low), np.isinf(high)], ["E", "L", "G"], "R")
    indices, values = entries.indices.tolist(), entries.data.tolist()
    problem.linear_constraints.add(
        lin_expr=[[indices[a:b], values[a:b]] for a, b in pairwise(entries.indptr)],
        senses="".join(senses),
        rhs=np.where(senses == "L", high, low).tolist(),
        range_values=np.where(senses == "R", high - low, 0.0).tolist(),
    )

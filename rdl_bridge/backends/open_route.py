"""`gms-open` and `mod-open` run the model files with no licence, on HiGHS or the cplex package."""

import time
from importlib import import_module
from types import ModuleType

from rdl_bridge.backends import process
from rdl_bridge.errors import BackendUnavailableError, OutOfTimeError
from rdl_bridge.limits import Allowance
from rdl_bridge.models import formulation
from rdl_bridge.models.request import MilpRequest
from rdl_bridge.options import Options
from rdl_bridge.result import Outcome

_SOLVERS = {"highs": "highs", "cplex": "cplex_package"}


def _solver(options: Options) -> ModuleType:
    name = options.solver or "highs"
    if name not in _SOLVERS:
        raise BackendUnavailableError(
            f"the solver {name} is missing: the open back ends have highs and cplex. "
            "For others use --backend gams or --backend ampl."
        )
    try:
        return import_module(f"rdl_bridge.solvers.{_SOLVERS[name]}")
    except ImportError as cause:
        raise BackendUnavailableError(
            f"the solver {name} is missing: run `python -m pip install {cause.name}`."
        ) from None


def probe(options: Options) -> str:
    return _solver(options).version()


def check_options(options: Options) -> None:
    _solver(options).check_options(options)


def solve(request: MilpRequest, options: Options) -> Outcome:
    solver = _solver(options)
    formulation.prepare(request.file.language)
    began = time.perf_counter()
    try:
        built = formulation.build(
            request, Allowance(process.deadline(options), options.memory_limit)
        )
    except OutOfTimeError as error:
        return Outcome(
            stop_reason="time_limit", message=str(error), seconds=time.perf_counter() - began
        )
    except KeyboardInterrupt:
        return Outcome(
            stop_reason="interrupt",
            message="interrupted while generating",
            seconds=time.perf_counter() - began,
        )
    start = options.start_order(request.instance)
    solution = solver.solve(built.matrix, options, built.column_values(start) if start else None)
    levels = None
    if solution.values is not None:
        names = [built.sequence.name, *request.wanted] if built.sequence else request.wanted
        levels = {name: built.levels(name, solution.values) for name in names}
    return Outcome(
        stop_reason=solution.stop_reason,
        message=solution.message,
        seconds=time.perf_counter() - began,
        solver=options.solver or "highs",
        levels=levels,
        objective=solution.objective,
        bound=solution.bound,
        precision=solution.precision,
        infeasible=solution.infeasible,
        nodes=solution.nodes,
        settings=solution.settings,
    )

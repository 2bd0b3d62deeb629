"""Run the .mod files on AMPL itself, through amplpy. This is the `ampl` back end."""

import math
import re
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from rdl_bridge.backends import process
from rdl_bridge.backends.ampl import drivers, failures
from rdl_bridge.backends.ampl.drivers import Driver
from rdl_bridge.backends.licence_text import scrubbed
from rdl_bridge.errors import BackendUnavailableError, InputError, SolveError
from rdl_bridge.instance import Instance, numbered
from rdl_bridge.models.ampl.texts import AmplText
from rdl_bridge.models.request import MilpRequest
from rdl_bridge.options import Options
from rdl_bridge.result import Outcome

_START_SECONDS = 30
_DATA_FILE, _COMMAND_FILE = "instance.dat", "commands.run"


def probe(options: Options) -> str:
    if options.solver not in (None, *drivers.SOLVERS):
        raise drivers.solver_missing(str(options.solver), "has no driver in rdl-bridge")
    try:
        outcome = _trial(Options(solver=options.solver))
    except SolveError as error:
        raise BackendUnavailableError(f"AMPL failed on a trial model: {error}") from None
    return f"AMPL {outcome.settings.get('ampl_version', '')} with {outcome.solver}"


def check_options(options: Options) -> None:
    """Try the options on a small model, since only the driver knows the values that it takes."""
    options.seed_for(drivers.solver_of(options))
    if not options.solver_options:
        return
    try:
        _trial(options)
    except SolveError as error:
        probe(options)
        raise InputError(f"AMPL fails with these solver options: {error}") from None


def _trial(options: Options) -> Outcome:
    # This is too much for presolve alone, so the solver and its licence are tried too.
    request = MilpRequest.of_canonical(numbered([[3, 1, 4], [1, 5, 2], [2, 2, 3]]), "lot", "AMPL")
    outcome = solve(request, replace(options, time_limit=process.PROBE_SECONDS))
    if outcome.stop_reason == "interrupt":
        raise KeyboardInterrupt
    return outcome


def solve(request: MilpRequest, options: Options) -> Outcome:
    solver = drivers.solver_of(options)
    options.seed_for(solver)
    if not find_spec("amplpy"):
        message = f"Run `python -m pip install amplpy`. {failures.NOT_INSTALLED}"
        raise BackendUnavailableError(message)
    run, answer = _run_worker(request, options, solver)
    is_time_up = drivers.is_time_up(options, answer.get("seconds") or 0)
    if "values" not in answer:
        if run.stopped:
            return run.cut_short(solver)
        is_silent_time_out = is_time_up and answer.get("message") and not answer["errors"]
        if not is_silent_time_out and (
            failure := failures.failure(answer, run, request.file.name, solver)
        ):
            raise failure
    driver = Driver(solver, answer["keywords"])
    driver.warn_of_unused(options)
    message = "; ".join(filter(None, scrubbed(answer["message"]).replace("\b", "").split("\n")))
    verdict = driver.verdict(answer["code"], message, is_time_up)
    nodes = re.search(r"(\d+) branch[\w-]* nodes?", message)
    version = re.search(r"\d{8}", answer["version"])
    return Outcome(
        stop_reason=run.stop_reason(verdict.stop_reason),
        message=message,
        seconds=answer["seconds"] or run.seconds,
        solver=solver,
        levels=_levels(answer["values"]) if verdict.has_solution else None,
        objective=answer["objective"] if verdict.has_solution else None,
        bound=_bound(answer, request.instance, options) if verdict.trusted else None,
        infeasible=verdict.infeasible,
        nodes=int(nodes[1]) if nodes else None,
        settings={"ampl_version": version[0] if version else "", **driver.settings(options)},
    )


def _run_worker(
    request: MilpRequest, options: Options, solver: str
) -> tuple[process.Run, dict[str, Any]]:
    text, model = request.text, request.file.plain_name()
    assert isinstance(text, AmplText), "only an AMPL model is given to AMPL"
    passed_on = {name: getattr(options, name) for name in ("threads", "time_limit", "gap", "seed")}
    task = {
        "model": model,
        "data": _DATA_FILE,
        "commands": _COMMAND_FILE if text.commands else None,
        "objective": text.objective,
        "solver": solver,
        "options": {**passed_on, "solver_options": options.for_solver},
        "log": options.log is not None,
        "variables": request.variables,
        "start": request.start(options),
        "start_seconds": _START_SECONDS,
    }
    with process.fresh_folder(options.keep_files) as folder:
        (folder / model).write_bytes(text.source)
        (folder / _DATA_FILE).write_text(text.data, encoding="utf-8")
        if text.commands:
            (folder / _COMMAND_FILE).write_text(text.commands, encoding="utf-8")
        seconds = process.deadline(options)
        return process.run_worker("ampl.worker", task, folder, seconds, options.log, is_ampl=True)


def _levels(values: dict[str, list[list[Any]]]) -> dict[str, dict[tuple[str, ...], float]]:
    return {name: {tuple(at): level for *at, level in rows} for name, rows in values.items()}


def _bound(answer: dict[str, Any], instance: Instance, options: Options) -> float | None:
    """Return the driver's bound, or else the one that its result code implies."""
    reported, code = answer.get("bound"), answer["code"]
    # Drivers report 0 for an LP, which presolve may leave, and HiGHS's often does for a MIP too.
    if reported and math.isfinite(reported):
        return reported
    if code == drivers.PRESOLVED:
        return answer["objective"]
    if code not in drivers.SOLVED or options.may_loosen_gap:
        return None
    is_lp = len(instance.types) == 1
    slack = 0 if is_lp else options.gap * abs(answer["objective"])
    return answer["objective"] + (slack if answer["maximizes"] else -slack)

"""Run the .mod files on AMPL itself, through amplpy. This is the `ampl` back end."""

import math
import re
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rdl_bridge.errors import BackendUnavailableError, InputError, ModelError, SolveError
from rdl_bridge.modelling.ampl.model import AmplModel
from rdl_bridge.modelling.ampl.texts import AmplText
from rdl_bridge.modelling.backends import process
from rdl_bridge.modelling.backends.ampl import answers, drivers, failures
from rdl_bridge.modelling.backends.ampl.drivers import Driver
from rdl_bridge.modelling.backends.licence_text import scrubbed
from rdl_bridge.modelling.files import Access, ModelFile
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Claims, Outcome, Solved
from rdl_bridge.modelling.protocols import Request, as_rows

_START_SECONDS = 30
_FILE_NAMES = {"data": "instance.dat", "commands": "commands.run"}


def probe(options: SolverOptions) -> str:
    if options.solver not in (None, *drivers.SOLVERS):
        raise drivers.solver_missing(str(options.solver), "has no driver in rdl-bridge")
    try:
        outcome = _trial(SolverOptions(solver=options.solver))
    except SolveError as error:
        raise BackendUnavailableError(f"AMPL failed on a trial model: {error}") from None
    return f"AMPL {outcome.settings.get('ampl_version', '')} with {outcome.solver}"


def check_options(options: SolverOptions) -> None:
    """Try the options on a small model, since only the driver knows the values that it takes."""
    options.seed_for(drivers.solver_of(options))
    if not options.solver_options:
        return
    try:
        _trial(options)
    except SolveError as error:
        probe(options)
        raise InputError(f"AMPL fails with these solver options: {error}") from None


def _trial(options: SolverOptions) -> Outcome:
    text = AmplModel(ModelFile.at(Path(__file__).with_name("trial.mod")), Access()).text({}, ())
    outcome = solve(Request(text, ()), replace(options, time_limit=process.PROBE_SECONDS))
    if outcome.stop_reason == "interrupt":
        raise KeyboardInterrupt
    return outcome


def solve(request: Request, options: SolverOptions) -> Outcome:
    solver = drivers.solver_of(options)
    options.seed_for(solver)
    if not find_spec("amplpy"):
        message = f"Run `python -m pip install amplpy`. {failures.NOT_INSTALLED}"
        raise BackendUnavailableError(message)
    run, answer = _run_worker(request, options, solver)
    if "records" not in answer:
        if run.stopped:
            return run.cut_short(solver)
        _refuse_failure(answer, run, request, options)
    driver, solves = Driver(solver, answer["keywords"]), answer["solves"]
    driver.warn_of_unused(options, bool(request.start))
    listed = [Solved(solve["name"], _claims(solve, driver, options)) for solve in solves]
    last, version = listed[-1].claims, re.search(r"\d{8}", answer["version"])
    settings = driver.settings(options, wants_marginals=request.wants_everything)
    has_marginals = solves[-1]["is_continuous"] or driver.gives_marginals_of_a_mip
    return replace(
        Outcome(**vars(last), solver=solver, solves=listed),
        stop_reason=run.stop_reason(last.stop_reason),
        seconds=run.seconds if request.wants_everything else last.seconds or run.seconds,
        records=answers.records(answer.get("records", {}), has_marginals),
        settings={"ampl_version": version[0] if version else "", **settings},
    )


def _refuse_failure(
    answer: dict[str, Any], run: process.Run, request: Request, options: SolverOptions
) -> None:
    """Raise the error for a run that gave no records, unless its solver only ran out of time."""
    last, name = (answer.get("solves") or [{}])[-1], request.text.file.name
    if answer.get("stage") == "end" and not last:
        raise ModelError(f"{name} ends before its solve statement")
    is_time_up = drivers.is_time_up(options, last.get("seconds") or 0)
    if is_time_up and last.get("message") and not answer["errors"]:
        return
    if failure := failures.failure({**answer, **last}, run, name, drivers.solver_of(options)):
        raise failure


def _claims(solved: dict[str, Any], driver: Driver, options: SolverOptions) -> Claims:
    message = "; ".join(filter(None, scrubbed(solved["message"]).replace("\b", "").split("\n")))
    verdict = driver.verdict(
        solved["code"], message, drivers.is_time_up(options, solved["seconds"] or 0)
    )
    nodes = re.search(r"(\d+) branch[\w-]* nodes?", message)
    return Claims(
        stop_reason=verdict.stop_reason,
        message=message,
        seconds=solved["seconds"] or 0,
        objective=solved["objective"] if verdict.has_solution else None,
        bound=_bound(solved, options) if verdict.trusted else None,
        infeasible=verdict.infeasible,
        unbounded=verdict.unbounded,
        nodes=int(nodes[1]) if nodes else None,
    )


def _run_worker(
    request: Request, options: SolverOptions, solver: str
) -> tuple[process.Run, dict[str, Any]]:
    text = request.text
    assert isinstance(text, AmplText), "only an AMPL model is given to AMPL"
    steps, files = [], dict[str, str]()
    for number, (kind, content) in enumerate(text.steps()):
        name = _FILE_NAMES.get(kind, text.file.plain_name())
        steps.append((kind, name := f"{number}-{name}" if name in files else name))
        if kind != "solve":
            files[name] = content
    passed_on = {name: getattr(options, name) for name in ("threads", "time_limit", "gap", "seed")}
    task = {
        "steps": steps,
        "folder": str(text.file.path.parent) if text.reads_files else None,
        "solver": solver,
        "options": {**passed_on, "solver_options": options.for_solver},
        "log": options.log is not None,
        "wanted": answers.wanted(text, request.variables),
        "wants_marginals": request.wants_everything,
        "start": as_rows(request.start),
        "start_seconds": _START_SECONDS,
    }
    with process.fresh_folder(options.keep_files) as folder:
        for name, content in files.items():
            (folder / name).write_text(content, encoding="utf-8")
        seconds = process.deadline(options)
        return process.run_worker(
            f"{__package__}.worker", task, folder, seconds, options.log, is_ampl=True
        )


def _bound(solved: dict[str, Any], options: SolverOptions) -> float | None:
    """Return the driver's bound, or else the one that its result code implies."""
    reported, code = solved["bound"], solved["code"]
    if code in drivers.SOLVED and solved["is_continuous"]:
        return solved["objective"]
    # Drivers report 0 for an LP, which presolve may leave, and HiGHS's often does for a MIP too.
    if reported and math.isfinite(reported):
        return reported
    if code == drivers.PRESOLVED:
        return solved["objective"]
    if code not in drivers.SOLVED or options.may_loosen_gap:
        return None
    slack = options.gap * abs(solved["objective"])
    return solved["objective"] + (slack if solved["maximizes"] else -slack)

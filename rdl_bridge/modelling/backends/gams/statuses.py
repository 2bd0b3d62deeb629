"""Interpret GAMS's exit codes, log, listing and solve statuses, for `gams` and `gamspy`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rdl_bridge.errors import (
    BackendUnavailableError,
    ModelError,
    RdlError,
    SolveError,
    SolverMissingError,
)
from rdl_bridge.modelling.backends import licence_faults
from rdl_bridge.modelling.backends.gams import licences
from rdl_bridge.modelling.backends.licence_faults import SizeRefusedError
from rdl_bridge.modelling.backends.licence_text import scrubbed
from rdl_bridge.modelling.backends.process import Run
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Claims, Outcome, StopReason

MODEL_STATUS = {
    1: "optimal",
    2: "locally optimal",
    3: "unbounded",
    4: "infeasible",
    5: "locally infeasible",
    6: "intermediate infeasible",
    7: "feasible solution",
    8: "integer solution",
    9: "intermediate non-integer",
    10: "integer infeasible",
    11: "licensing problem",
    12: "unknown error",
    13: "error, no solution",
    14: "no solution returned",
    15: "solved unique",
    16: "solved",
    17: "solved singular",
    18: "unbounded, no solution",
    19: "infeasible, no solution",
}
SOLVE_STATUS = {
    1: "normal completion",
    2: "iteration limit",
    3: "time limit",
    4: "ended by the solver",
    5: "evaluation errors",
    6: "capability problem",
    7: "licensing problem",
    8: "user interrupt",
    9: "set-up failure",
    10: "solver failure",
    11: "internal solver failure",
    12: "solve skipped",
    13: "system failure",
}
ATTRIBUTES = (
    "number",
    "modelStat",
    "solveStat",
    "objVal",
    "objEst",
    "nodUsd",
    "etSolve",
    "numVar",
    "numDVar",
    "marginals",
)
# These model statuses come with a solution, show that there is none, or leave that open.
_OPTIMAL = 1
_SOLVED, _INFEASIBLE, _UNBOUNDED = (_OPTIMAL, 2, 8, 15, 16, 17), (4, 10, 19), (3, 18)
_OPEN = (5, 6, 7, 9, 14)
# With no discrete variables, this status comes with a solution too.
_FEASIBLE = 7
_STOP_REASONS: dict[int, StopReason] = {
    1: "finished",
    2: "other_limit",
    3: "time_limit",
    4: "other_limit",
    8: "interrupt",
}
_COMPILATION_ERROR, EXECUTION_ERROR, _LICENSING_ERROR = 2, 3, 7
_EXIT_CODES = {
    1: "an internal error",
    4: "a system limit",
    5: "a file error",
    6: "a parameter error",
    8: "a system error",
    9: "a failure to start",
    10: "too little memory",
    11: "too little disk space",
    **dict.fromkeys(range(109, 116), "a fault in its scratch folder or environment"),
}
_NO_LICENCE_NEEDED = "With no licence, --backend gms-open runs the same model files."
_INSTALL_LICENCE = (
    "Install one with `gamspy install license CODE_OR_FILE`, or as gamslice.txt of your GAMS "
    "system. If your licensed GAMS was not found, set RDL_BRIDGE_GAMS to its executable. "
    f"{_NO_LICENCE_NEEDED}"
)
_PLAIN_GAMSPY = "A plain GAMSPy licence covers --backend gamspy only."
# GAMSPy hands on GDX's raw codes: UNDF, NA, INF and -INF are 1e300 to 4e300, and EPS is 5e300.
_SPECIAL, _EPS = 1e300, 5e300


def solver_of(options: SolverOptions) -> str:
    return options.solver or "cplex"


def not_installed(detail: str) -> BackendUnavailableError:
    return BackendUnavailableError(
        f"GAMS is not installed ({detail}). Run `python -m pip install gamspy`, which has no build "
        "for Windows on ARM, or install GAMS and put it on PATH or set RDL_BRIDGE_GAMS to the "
        f"executable. {_NO_LICENCE_NEEDED}"
    )


def solver_missing(solver: str, why: str = "is not installed") -> SolverMissingError:
    return SolverMissingError(
        f"the solver {solver} is missing from GAMS: it {why}. Pick another with --solver, or add "
        f"it (`gamspy install solver {solver}`, and a licence that covers it)."
    )


def listing_in(folder: Path) -> str:
    return "".join(file.read_text("utf-8", "replace") for file in sorted(folder.glob("*.lst")))


def failure(run: Run, folder: Path, solver: str) -> RdlError:
    """Explain why a GAMS run gave no result.

    Only figures are quoted from anything about the licence.

    The exit code decides first, since the header of a run that works may speak of expiry too.
    """
    listing = listing_in(folder)
    # Without the echo of the model, whose comments may say anything.
    said = run.unfiltered + re.sub(r"(?m)^ *[0-9]+  .*", "", listing)
    if "A GAMSPy++ license is required" in said:
        return BackendUnavailableError(
            f"running GAMS text through GAMSPy needs a GAMSPy++ licence. {_PLAIN_GAMSPY} "
            f"{_NO_LICENCE_NEEDED}"
        )
    if cap := re.search(
        r"exceeds (?:the )?(\w+) license (?:limits|size)(?:.*?more than (\d+))?", said
    ):
        size = re.search(r"([\d,]+) rows +([\d,]+) columns", run.unfiltered)
        model = f"{size[1]} rows and {size[2]} columns, against" if size else "it is past"
        limit = f"a cap of {int(cap[2]):,} each" if cap[2] else "its cap"
        remedy = (
            f"{_PLAIN_GAMSPY} {_NO_LICENCE_NEEDED}" if licences.of_user() else _NO_LICENCE_NEEDED
        )
        return SizeRefusedError(
            f"the model is too large for the GAMS {cap[1]} licence: {model} {limit}. {remedy}"
        )
    if run.exit_code in (_COMPILATION_ERROR, EXECUTION_ERROR):
        stage = "compile" if run.exit_code == _COMPILATION_ERROR else "execute"
        return _model_error(listing, solver, stage)
    if run.exit_code == _LICENSING_ERROR or "licensing error" in run.unfiltered:
        unusable = licence_faults.recognised(said, "GAMS")
        return unusable or BackendUnavailableError(_licence_refusal(said))
    cause = _EXIT_CODES.get(run.exit_code, "an unexpected fault")
    return BackendUnavailableError(
        f"GAMS stopped with {cause} (exit code {run.exit_code}): {run.last_words()}. "
        "--keep-files DIR keeps its listing."
    )


def _licence_refusal(said: str) -> str:
    if expired := re.search(
        r"(?<!period of the )licen[cs]e (?:has )?expired(?: (\d+ days? ago))?", said, re.I
    ):
        when = f" ({expired[1]})" if expired[1] else ""
        if licences.is_bundled_demo(said):
            return (
                f"the bundled demo licence has expired{when}, and GAMS found none of "
                f"yours that covers this way of running it. {_INSTALL_LICENCE}"
            )
        return f"the GAMS licence has expired{when}. {_INSTALL_LICENCE}"
    if re.search("too young for this license|maintenance expiration date later", said):
        return (
            f"this GAMS release is newer than the licence's maintenance covers. {_INSTALL_LICENCE}"
        )
    return (
        f"GAMS found no licence that covers this way of running it. {_INSTALL_LICENCE} "
        f"{_PLAIN_GAMSPY}"
    )


def _model_error(listing: str, solver: str, stage: str) -> RdlError:
    # A compiler error is the echoed line, a line of markers such as $140, and their meanings.
    marked = re.search(r"^(.*)\n\*{4} +(\$[\d,$ ]+)\n(?:\*{4}.*\n){0,6}", listing, re.M)
    codes = re.findall(r"\d+", marked[2]) if marked else []
    if "253" in codes or "255" in codes:
        return solver_missing(solver)
    if "254" in codes:
        return solver_missing(solver, "is not covered by the licence")
    executed = re.search(r"^\*{4} (Exec Error|Matrix error).*\n.*", listing, re.M)
    match = marked or executed
    excerpt = scrubbed(match[0]).rstrip() if match else ""
    return ModelError(
        f"GAMS could not {stage} the model. Correct it; --keep-files DIR keeps the listing.\n"
        f"{excerpt}".rstrip()
    )


def _figure(report: Mapping[str, float | None], name: str) -> float | None:
    """Return a model attribute, or None for a special value. A zero may be absent."""
    value = report.get(name, 0.0)
    if value == _EPS:
        return 0.0
    return value if value is not None and abs(value) < _SPECIAL else None


def _described(model_status: int, solve_status: int, solver: str) -> str:
    """Put the two statuses in words, and raise an error if they say that the solver failed."""
    message = (
        f"GAMS model status {model_status} ({MODEL_STATUS.get(model_status, 'unknown')}), "
        f"solve status {solve_status} ({SOLVE_STATUS.get(solve_status, 'unknown')})"
    )
    if "licensing problem" in (MODEL_STATUS.get(model_status), SOLVE_STATUS.get(solve_status)):
        raise solver_missing(solver, "is not covered by the licence, at least at this size")
    if SOLVE_STATUS.get(solve_status) == "capability problem":
        raise solver_missing(solver, "cannot solve mixed-integer models")
    if solve_status not in _STOP_REASONS or model_status not in (
        *_SOLVED,
        *_INFEASIBLE,
        *_UNBOUNDED,
        *_OPEN,
    ):
        raise SolveError(f"the solver failed: {message}. --log shows its output.")
    return message


def claims(options: SolverOptions, report: Mapping[str, float | None]) -> Claims:
    """Interpret a solve. `report` holds the attributes of its model."""
    model_status = int(_figure(report, "modelStat") or 0)
    solve_status = int(_figure(report, "solveStat") or 0)
    message = _described(model_status, solve_status, solver_of(options))
    is_continuous = "numVar" in report and not _figure(report, "numDVar")
    is_solved = model_status in _SOLVED or (model_status == _FEASIBLE and is_continuous)
    objective = _figure(report, "objVal") if is_solved else None
    bound, nodes = None if is_continuous else _figure(report, "objEst"), _figure(report, "nodUsd")
    if not bound and model_status == _OPTIMAL and (options.asks_for_proof or is_continuous):
        bound = objective
    return Claims(
        stop_reason=_STOP_REASONS[solve_status],
        message=message,
        seconds=_figure(report, "etSolve") or 0,
        objective=objective,
        bound=bound,
        infeasible=model_status in _INFEASIBLE,
        unbounded=model_status in _UNBOUNDED,
        nodes=None if nodes is None else int(nodes),
    )


def outcome(
    options: SolverOptions,
    run: Run,
    report: Mapping[str, float | None],
    settings: Mapping[str, Any],
    cap: licences.Cap | None = None,
) -> Outcome:
    """Interpret a run by the `report` of its last solve. The caller adds the records."""
    last = claims(options, report)
    message = last.message
    if cap := licences.cap_in(run.unfiltered) or cap:
        message, settings = f"{message}; on {cap}", {**settings, "licence": cap.kind}
    return replace(
        Outcome(**vars(last), solver=solver_of(options)),
        stop_reason=run.stop_reason(last.stop_reason),
        message=message,
        seconds=last.seconds or run.seconds,
        settings=settings,
    )

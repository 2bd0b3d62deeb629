"""Cross-validate on one instance: do the matrices match, and do the solves agree?"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rdl_bridge.common.wording import shown
from rdl_bridge.errors import BackendUnavailableError, InputError, SolveError, TooLargeError
from rdl_bridge.flowshop.milp import catalogue
from rdl_bridge.flowshop.milp.binding.entry import flags_by_model
from rdl_bridge.flowshop.milp.catalogue import ModelName
from rdl_bridge.flowshop.options import Bind, Options
from rdl_bridge.flowshop.problem import objectives
from rdl_bridge.flowshop.solving import backends as registry
from rdl_bridge.flowshop.solving.entry import solve_in_series
from rdl_bridge.flowshop.validation import agreement
from rdl_bridge.flowshop.validation.twins import Twins
from rdl_bridge.instance import Instance, require_instance
from rdl_bridge.modelling.options import THREADS, TIME_LIMIT
from rdl_bridge.result import FORMAT_VERSION, PROVEN, Result

if TYPE_CHECKING:
    import pandas as pd

NAMES = ("backend", "model", "solver", "status")
_OF_MAKESPAN, _OF_TARDINESS = ("makespan", "lower_bound"), ("tardiness", "tardiness_bound")


@dataclass(repr=False)
class ValidationReport:
    """This report says what `validate` found.

    Attributes
    ----------
    runs
        A `Result` for each model on each back end, and the search's.
    skipped
        What could not run, each with `backend`, `model` and `reason`.
    failed
        Runs that ended in an error or a wrong answer, with the same keys.
    matrices
        For each pair compared: `models`, `rows`, `columns` and `differences`.
    """

    runs: list[Result] = field(default_factory=list)
    skipped: list[dict[str, Any]] = field(default_factory=list)
    failed: list[dict[str, Any]] = field(default_factory=list)
    matrices: list[dict[str, Any]] = field(default_factory=list)

    @property
    def problems(self) -> list[str]:
        """List each difference, failure and contradiction, in words."""
        return [
            *(difference for pair in self.matrices for difference in pair["differences"]),
            *(f"{run['backend']}, {run['model']}: {run['reason']}" for run in self.failed),
            *agreement.contradictions(self.runs),
        ]

    @property
    def ok(self) -> bool:
        """Say whether there is no problem."""
        return not self.problems

    @property
    def verdict(self) -> str:
        """It is "proven equal", "consistent so far", "matrices match" or "disagreement"."""
        if not self.ok:
            return "disagreement"
        if not self.runs:
            return "matrices match"
        proven = len(self.runs) > 1 and all(run.status in PROVEN for run in self.runs)
        return "proven equal" if proven else "consistent so far"

    def __repr__(self) -> str:
        return f"<ValidationReport {conclusion(self)}>"

    def to_frame(self) -> "pd.DataFrame":
        """Give the report as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each matrix comparison, run, failure and skipped back end.
        """
        import pandas as pd

        return pd.DataFrame(rows(self), columns=[*NAMES, *figures(self), "seconds", "note"])

    def to_dict(self) -> dict[str, Any]:
        """Give the report in types that JSON has.

        Returns
        -------
        dict
            What `rdl-bridge validate --json` prints.
        """
        return {
            "format_version": FORMAT_VERSION,
            "ok": self.ok,
            "verdict": self.verdict,
            "problems": self.problems,
            "matrices": self.matrices,
            "runs": [run.to_dict() for run in self.runs],
            "failed": self.failed,
            "skipped": self.skipped,
        }


def figures(report: ValidationReport) -> tuple[str, ...]:
    """Name the figures of a run that the report's table shows."""
    has_dues = any(objectives.of(run.instance) is objectives.TARDINESS for run in report.runs)
    return (*_OF_TARDINESS, *_OF_MAKESPAN) if has_dues else _OF_MAKESPAN


def rows(report: ValidationReport) -> list[dict[str, Any]]:
    table = [
        {
            "backend": "matrices",
            "model": " and ".join(dict.fromkeys(pair["models"])),
            "status": "differ" if pair["differences"] else "match",
            "note": f"{pair['rows']:,} rows, {pair['columns']:,} columns",
        }
        for pair in report.matrices
    ]
    keys = (*NAMES, *figures(report), "seconds")
    for run in report.runs:
        note = "" if run.stop_reason == "finished" else run.stop_reason.replace("_", " ")
        table.append({**{key: getattr(run, key) for key in keys}, "note": note})
    for status, entries in (("failed", report.failed), ("skipped", report.skipped)):
        table += [
            {"backend": e["backend"], "model": e["model"], "status": status, "note": e["reason"]}
            for e in entries
        ]
    return table


def conclusion(report: ValidationReport) -> str:
    if not report.ok:
        return "\n  ".join(["Disagreement:", *report.problems])
    if not report.runs:
        return "The matrices match, coefficient by coefficient. Nothing was solved."
    scheduled = [run for run in report.runs if run.lots]
    best = min((run.makespan or 0 for run in scheduled), default=None)
    figures, late = shown(best), 0.0
    if scheduled and scheduled[0].instance.objective == "tardiness":
        late, best = min((run.tardiness or 0, run.makespan or 0) for run in scheduled)
        figures = f"{shown(best)} at a tardiness of {shown(late)}"
    if report.verdict == "proven equal" and best is None:
        return f"Proven equal: all {len(report.runs)} runs find that no order is allowed."
    if report.verdict == "proven equal" and any(run.lower_bound is None for run in scheduled):
        return f"Proven equal: all {len(report.runs)} runs prove a tardiness of {shown(late)}."
    if report.verdict == "proven equal":
        return f"Proven equal: all {len(report.runs)} runs prove a makespan of {figures}."
    proofs = sum(run.status == "optimal" for run in report.runs)
    return (
        f"Consistent so far: no lower bound exceeds the best makespan, {figures}. "
        f"{proofs} of {len(report.runs)} runs ended with a proof."
    )


def validate(
    instance: Instance,
    *,
    models: Sequence[ModelName] | None = None,
    backends: Sequence[str] | None = None,
    solve: bool = True,
    solver: str | None = None,
    threads: int = THREADS,
    time_limit: float = TIME_LIMIT,
    on_step: Callable[[str], object] | None = None,
    bind: Bind = None,
) -> ValidationReport:
    """Compare the GAMS and AMPL matrices, then solve each model on each usable back end.

    The exact search is a further witness. No run is warm-started.

    Parameters
    ----------
    instance
        The data.
    models
        Canonical names, or paths of .gms and .mod files. By default the canonical models.
    backends
        The MILP back ends to try. By default all.
    solve
        False compares the matrices only.
    solver, threads
        As in `solve`.
    time_limit
        Seconds for each run.
    on_step
        A function that is told each step in words.
    bind
        As in `solve`, for the files that have the symbols.

    Returns
    -------
    ValidationReport
        A disagreement is reported there, and raises nothing.

    Raises
    ------
    InputError
        For a bad argument or model file, or if there is nothing to compare.
    BackendUnavailableError
        If no MILP back end can run.
    """
    require_instance(instance)
    options = Options(solver=solver, threads=threads, time_limit=time_limit)
    given = [models] if isinstance(models, str | Path) else models or catalogue.suited(instance)
    names = flags_by_model(list(dict.fromkeys(map(str, given))), bind)
    chosen = [backends] if isinstance(backends, str) else backends or registry.NAMES
    for backend in chosen:
        registry.check_name(backend)
    announce = on_step or (lambda _: None)
    report = ValidationReport()
    announce("comparing matrices")
    _compare(instance, names, report, must_compare=not solve)
    if solve:
        for backend in dict.fromkeys(chosen):
            if backend != "search":
                _solve_on(instance, backend, names, options, report, announce)
        if not (report.runs or report.failed):
            reasons = " ".join(dict.fromkeys(entry["reason"] for entry in report.skipped))
            raise BackendUnavailableError(f"no MILP back end could run. {reasons}".strip())
        announce("search")
        report.runs.append(
            solve_in_series(instance, Options(threads=threads, time_limit=time_limit))
        )
    return report


def _solve_on(
    instance: Instance,
    backend: str,
    names: Mapping[str, Bind],
    options: Options,
    report: ValidationReport,
    announce: Callable[[str], object],
) -> None:
    runnable = [name for name in names if registry.runs(backend, name)]
    if not runnable:
        return
    announce(f"checking {backend}")
    try:
        registry.milp(backend).probe(options)
    except BackendUnavailableError as error:
        report.skipped.append({"backend": backend, "model": None, "reason": str(error)})
        return
    for name in runnable:
        announce(f"{backend}, {name}")
        try:
            route_options = replace(options, backend=backend, model=name, bind=names[name])
            report.runs.append(solve_in_series(instance, route_options))
        except (BackendUnavailableError, TooLargeError) as error:
            report.skipped.append({"backend": backend, "model": name, "reason": str(error)})
        except SolveError as error:
            report.failed.append({"backend": backend, "model": name, "reason": str(error)})


def _compare(
    instance: Instance, binds: Mapping[str, Bind], report: ValidationReport, must_compare: bool
) -> None:
    """Compare the matrices of each pair of twins. With no solve, a canonical model may be one."""
    twins, too_large = Twins(instance, binds), dict[str, TooLargeError]()
    for name in binds:
        try:
            twins.binding(catalogue.find_any(name)).check(instance)
        except TooLargeError as error:
            too_large[name] = error
    names = [name for name in binds if name not in too_large]
    if not names:
        raise next(iter(too_large.values()))
    pool = [*names, *catalogue.suited(instance)] if must_compare else names
    pairs = {name: twins.pair_of(name, pool) for name in names}
    report.matrices = [twins.compared(*pair) for pair in dict.fromkeys(pairs.values()) if pair]
    alone = "no model in the other language has its file name, or its rows and variables"
    if must_compare and not report.matrices:
        raise InputError(f"there is nothing to compare {names[0]} with: {alone}")
    reasons = too_large | {name: alone for name, pair in pairs.items() if pair is None}
    for name, reason in reasons.items():
        report.skipped.append({"backend": "matrices", "model": name, "reason": str(reason)})

"""The `gamspy` back end solves in GAMSPy's own algebra, which a plain GAMSPy licence covers."""

from dataclasses import replace
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.derived import nameless, numbered
from rdl_bridge.flowshop.milp import catalogue, starts
from rdl_bridge.flowshop.milp.binding.by_contract import ContractBinding
from rdl_bridge.flowshop.milp.request import MilpRequest
from rdl_bridge.flowshop.options import Options
from rdl_bridge.flowshop.problem.stored import as_dict
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.backends import licence_text, process
from rdl_bridge.modelling.backends.gams import licences, option_files, run_files, statuses
from rdl_bridge.modelling.outcome import Outcome
from rdl_bridge.modelling.protocols import as_rows
from rdl_bridge.modelling.tables import VALUE, Table

if TYPE_CHECKING:
    import gamspy


def probe(options: Options) -> str:
    trial = Options(solver=options.solver, time_limit=process.PROBE_SECONDS)
    outcome = solve(MilpRequest.of_canonical(numbered([[1]]), "lot", "GAMS"), trial)
    if outcome.stop_reason == "interrupt":
        raise KeyboardInterrupt
    cap = next(
        (f", on {c}" for c in licences.CAPS if c.kind == outcome.settings.get("licence")), ""
    )
    return f"GAMSPy {version('gamspy')} with {statuses.solver_of(options)}{cap}"


def check_options(options: Options) -> None:
    option_files.check(options)


def solve(request: MilpRequest, options: Options) -> Outcome:
    if not find_spec("gamspy"):
        raise statuses.not_installed("the gamspy package is missing")
    solver = statuses.solver_of(options)
    option_files.check(options, has_start=bool(options.start))
    task = {
        "instance": as_dict(nameless(request.instance)),
        "least_tardiness": getattr(request.instance, "least_tardiness", None),
        "model": request.file.name,
        "solver": solver,
        "solver_options": option_files.content(options, bool(options.start)),
        "threads": options.threads,
        "time_limit": options.time_limit,
        "gap": options.gap,
        "start": as_rows(starts.complete(request, options)),
    }
    with process.fresh_folder(options.keep_files) as folder:
        seconds = process.deadline(options)
        run, answer = process.run_worker(
            f"{__package__}.gamspy_worker", task, folder, seconds, options.log
        )
        if not answer and run.stopped:
            return run.cut_short(solver)
        if not answer:
            raise statuses.failure(run, folder, solver)
    if refusal := answer.get("refused"):
        if "not installed" in refusal or "not capable" in refusal:
            raise statuses.solver_missing(solver)
        raise InputError(f"GAMSPy refused the solver options: {licence_text.scrubbed(refusal)}")
    table = Table.of({tuple(at): level for *at, level in answer["levels"]})
    levels = replace(table, columns={"level": table.columns[VALUE]})
    settings = {**run_files.settings(options), **option_files.content(options, bool(options.start))}
    outcome = statuses.outcome(options, run, answer["report"], settings, licences.cap_of_gamspy())
    return replace(outcome, records={answer["variable"]: lambda: levels})


def to_gamspy(
    instance: Instance, model: str | None = None, *, container: "gamspy.Container | None" = None
) -> "tuple[gamspy.Container, gamspy.Model]":
    """Build a canonical model in GAMSPy, for you to extend and solve.

    GAMSPy runs in your own process, where it takes over Ctrl-C.

    Parameters
    ----------
    instance
        The data. Times are in ticks: divide by `instance.scale`.
    model
        "ts2", "wilson", "lot", "line" or "orders". By default as in `solve`.
    container
        The container to build in. By default a new one.

    Returns
    -------
    tuple of gamspy.Container and gamspy.Model
        Symbols are named as in the .gms files, with the labels m1, t1, j1, k1 and so on.

    Raises
    ------
    InputError
        If the model is unknown.
    BackendUnavailableError
        If GAMS is missing, or has no valid licence.
    """
    model = model or catalogue.suited(instance)[0]
    if model not in catalogue.CANONICAL:
        raise InputError(f"unknown model {model!r}: use {', '.join(catalogue.CANONICAL)}")
    if reason := ContractBinding.of_canonical(catalogue.find(model, "GAMS")).misfit(instance):
        raise InputError(f"{model} {reason}")
    if not find_spec("gamspy"):
        raise statuses.not_installed("the gamspy package is missing")
    import gamspy

    from rdl_bridge.flowshop.milp.gamspy import algebra

    container = gamspy.Container() if container is None else container
    try:
        return container, algebra.build(container, instance, model)
    except gamspy.exceptions.FatalError:
        # This is all that GAMSPy says of a bad licence. The probe reads GAMS's own log.
        probe(Options())
        raise

"""The `gams` back end runs the .gms files on GAMS itself, by one of two launchers."""

from dataclasses import replace

from rdl_bridge.errors import BackendUnavailableError, InputError, ModelError
from rdl_bridge.modelling.backends import process
from rdl_bridge.modelling.backends.gams import answers, launchers, option_files, run_files, statuses
from rdl_bridge.modelling.gams import gdx
from rdl_bridge.modelling.gams.texts import DATA_FILE
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.outcome import Outcome
from rdl_bridge.modelling.protocols import Request


def probe(options: SolverOptions) -> str:
    launcher, version, cap = launchers.choose(options)
    system = f"GAMS {version}".strip()
    description = f"{system} with {statuses.solver_of(options)}, by the {launcher.name} launcher"
    return f"{description}, on {cap}" if cap else description


def check_options(options: SolverOptions) -> None:
    try:
        folder = launchers.choose(options).launcher.system_folder
    except BackendUnavailableError:
        # The definitions that come with GAMSPy can be read without a licence.
        folder = None
    option_files.check(options, folder)


def solve(request: Request, options: SolverOptions) -> Outcome:
    text, files = run_files.text_of(request), run_files.files(request, options)
    (launcher, _, cap), solver = launchers.choose(options), statuses.solver_of(options)
    option_files.check(options, launcher.system_folder, bool(request.start))
    has_option_file = text.solves_by_itself or launcher.executable is not None
    if not has_option_file and (options.solver_options or options.seed):
        raise InputError(
            "solver options and a seed reach a whole program only by --launcher executable"
        )
    if text.data or text.solves_by_itself:
        files[DATA_FILE] = text.data_file()
    with process.fresh_folder(options.keep_files) as folder:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        parameters = run_files.parameters(text, f"{solver}.opt" in files)
        run = launcher.run(folder, process.deadline(options), options.log, parameters)
        written = (folder / run_files.RESULT).is_file()
        if run.stopped and (run.exit_code or not written):
            return run.cut_short(solver)
        if run.exit_code:
            raise statuses.failure(run, folder, solver)
        if not written:
            last = "`$include solve.gms`" if text.solves_by_itself else "its last statement"
            raise ModelError(f"{text.file.name} ended before {last} had run")
        result = gdx.read((folder / run_files.RESULT).read_bytes())
        listing = "" if text.solves_by_itself else statuses.listing_in(folder)
    name, report = answers.last_report(result, text.file.name)
    of_file = option_files.content(options, bool(request.start), request.wants_everything)
    settings = {
        "launcher": launcher.name,
        **run_files.settings(options),
        **(of_file if has_option_file else {}),
    }
    outcome = statuses.outcome(options, run, report, settings, cap)
    return replace(
        outcome,
        seconds=outcome.seconds if text.solves_by_itself else run.seconds,
        records=answers.records(
            result, has_marginals="numVar" not in report or bool(report.get("marginals"))
        ),
        symbols=answers.symbols(result),
        solves=answers.solves(listing, name, outcome.claims(), options),
    )

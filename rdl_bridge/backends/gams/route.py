"""The `gams` back end runs the .gms files on GAMS itself, by one of two launchers."""

from rdl_bridge.backends import process
from rdl_bridge.backends.gams import launchers, option_files, run_files, statuses
from rdl_bridge.errors import BackendUnavailableError, ModelError
from rdl_bridge.models.gams import gdx
from rdl_bridge.models.request import MilpRequest
from rdl_bridge.options import Options
from rdl_bridge.result import Outcome


def probe(options: Options) -> str:
    launcher, version, cap = launchers.choose(options)
    system = f"GAMS {version}".strip()
    found = f"{system} with {statuses.solver_of(options)}, by the {launcher.name} launcher"
    return f"{found}, on {cap}" if cap else found


def check_options(options: Options) -> None:
    try:
        folder = launchers.choose(options).launcher.system_folder
    except BackendUnavailableError:
        # The definitions that come with GAMSPy can be read without a licence.
        folder = None
    option_files.check(options, folder)


def solve(request: MilpRequest, options: Options) -> Outcome:
    files = run_files.files(request, options)
    (launcher, _, cap), solver = launchers.choose(options), statuses.solver_of(options)
    option_files.check(options, launcher.system_folder)
    with process.fresh_folder(options.keep_files) as folder:
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text)
        (folder / "instance.gdx").write_bytes(run_files.instance_gdx(request))
        run = launcher.run(folder, process.deadline(options), options.log)
        written = (folder / "result.gdx").is_file()
        if run.stopped and (run.exit_code or not written):
            return run.cut_short(solver)
        if run.exit_code:
            raise statuses.failure(run, folder, solver)
        if not written:
            raise ModelError(f"{request.file.name} ended before `$include solve.gms` had run")
        content = gdx.read(folder / "result.gdx")
    return statuses.outcome(
        options,
        run,
        {name: value for (name,), value in content["rdl_report"].items()},
        {name: content[name.lower()] for name in request.variables if name.lower() in content},
        {"launcher": launcher.name, **run_files.settings(options)},
        cap,
    )

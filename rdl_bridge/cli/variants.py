"""Define the command `run`."""

from typing import TYPE_CHECKING, Annotated

from rdl_bridge.cli import commands
from rdl_bridge.cli.commands import Answer
from rdl_bridge.cli.flags import OptionFlags, flag
from rdl_bridge.cli.progress import status_line
from rdl_bridge.cli.source import Source
from rdl_bridge.errors import InputError
from rdl_bridge.options import Options, RunOptions

if TYPE_CHECKING:
    from rdl_bridge.variants.run_result import RunResult


def run(
    source: Source,
    model: Annotated[str, flag(help="Your own .gms or .mod file.", metavar="MODEL_FILE")],
    options: Annotated[Options, OptionFlags(RunOptions)],
    data: Annotated[
        list[str] | None,
        flag(
            help="A further parameter, as a table or a number; repeat for more.",
            metavar="NAME=FILE",
        ),
    ] = None,
    out: Annotated[
        list[str] | None, flag(help="Save the variables as .csv, .xlsx or .json.", metavar="PATH")
    ] = None,
) -> Answer:
    """Solve a variant of your own, with further data or another objective."""
    from rdl_bridge.variants import run_result, running

    given = _further_data(data or [])
    instance, options = source.read_with_start(options)
    for path in out or ():
        run_result.check_path(path, [*source.files, model, *given.values()])
    with status_line("solving", wanted=options.log is None):
        result = running.run_with(instance, model, given, options)
    lacking = "solution" if result.objective is None else None
    written, code = commands.write_all(out, lambda path: run_result.save(result, path), lacking)
    code = commands.INTERRUPTED if result.stop_reason == "interrupt" else code
    return Answer(lambda: _summary(result, written), result.to_dict, code)


def _further_data(pairs: list[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for name, sign, value in (pair.partition("=") for pair in pairs):
        if not sign or name.strip() in given:
            raise InputError(f"--data takes NAME=FILE or NAME=NUMBER, once for each name: {name!r}")
        given[name.strip()] = value
    return given


def _summary(result: "RunResult", written: list[str]) -> str:
    from rdl_bridge.variants import run_result

    variables = []
    for name, value in result.variables.items():
        if isinstance(value, float):
            variables.append(f"{name} = {value:.12g}")
        else:
            variables.append(f"{name}({', '.join(value.index.names)})")
    rows = {
        "Variables": ", ".join(variables),
        "Bound as": ", ".join(result.settings.get("binding", ())),
        "Ran": f"{result.backend}, {result.model} in {result.seconds:.3g} s; {result.message}",
        "Wrote": ", ".join(written),
    }
    lines = [f"  {label:<11}{text}" for label, text in rows.items() if text]
    return "\n".join([run_result.headline(result), *lines, run_result.UNCHECKED])

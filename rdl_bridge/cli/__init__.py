"""This is the command line.

Each command imports what it needs, so that `--help` loads no solver.
"""

import atexit
import gc
import io
import signal
import sys
from typing import Annotated

import typer

from rdl_bridge import __version__
from rdl_bridge.cli import checking, diffing, experiments, exporting, planning, running, showing
from rdl_bridge.cli.commands import Command, Group, command

app = typer.Typer(
    cls=Group,
    help="Run any linear GAMS or AMPL model, and schedule a flow shop with lots.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for function in (
    planning.solve,
    showing.show,
    planning.evaluate,
    exporting.export,
    running.run,
    diffing.diff,
    checking.validate,
    checking.audit,
    checking.compare,
    checking.doctor,
    experiments.generate,
    experiments.study,
):
    app.command(cls=Command)(command(function))
app.command("compile", cls=Command)(command(checking.compile_search))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"rdl-bridge {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A console's code page may lack a letter of some name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # A job scheduler's SIGTERM must end a vendor's processes too, as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Otherwise Python's last collection walks all that numba or pandas imported.
    atexit.register(gc.freeze)
    app(prog_name="rdl-bridge")

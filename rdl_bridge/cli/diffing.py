"""Define the command `diff`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from rdl_bridge.cli import commands
from rdl_bridge.cli.commands import Answer
from rdl_bridge.cli.flags import flag
from rdl_bridge.cli.models import ModelFlags
from rdl_bridge.common import atomic
from rdl_bridge.common.progress import status_line
from rdl_bridge.errors import InputError
from rdl_bridge.modelling.options import TIME_LIMIT, TOLERANCE

_EXIT_CODES = {
    "same": 0,
    "different": commands.DISAGREED,
    "undecided": commands.UNDECIDED,
    "equivalent": 5,
}


def diff(
    first: Annotated[str, typer.Argument(metavar="A", help="Any model that `run` takes.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The one to compare it with.")],
    given: ModelFlags,
    data_a: Annotated[
        list[str] | None, flag(help="As --data, for A alone.", metavar="NAME=VALUE|FILE")
    ] = None,
    data_b: Annotated[
        list[str] | None, flag(help="As --data, for B alone.", metavar="NAME=VALUE|FILE")
    ] = None,
    rename: Annotated[
        list[str] | None,
        flag(
            help="A variable or a label, and its name in the other; repeat for more.",
            metavar="OLD=NEW",
        ),
    ] = None,
    tolerance: Annotated[
        float, flag(help="Numbers that differ by this share are equal.")
    ] = TOLERANCE,
    time_limit: Annotated[float, flag(help="Seconds for all of it.")] = TIME_LIMIT,
    first_solve: Annotated[
        bool, flag("--first-solve", help="Compare a program's first model, and not its last.")
    ] = False,
    out: Annotated[
        list[str] | None, flag(help="Save the report as .html or .json.", metavar="PATH")
    ] = None,
) -> Answer:
    """Prove that two models are the same, or show where they part.

    The exit code is 0 for same, 5 for equivalent, 1 for different and 4 for undecided.
    """
    from rdl_bridge.flowshop.validation import diffing
    from rdl_bridge.modelling.comparing.report import page

    pairs = [pair.partition("=") for pair in rename or ()]
    if not all(old and new for old, _, new in pairs):
        raise InputError("--rename takes OLD=NEW")
    with status_line("comparing"):
        runners = []
        for path, other, side_data in ((first, second, data_a), (second, first, data_b)):
            flags = replace(given, root=_root_for(path, other, given.root))
            runners.append(
                replace(flags, data=side_data).added_to(flags.opened(path, [], time_limit))
            )
        for path in out or ():
            if not path.lower().endswith((".html", ".json")):
                raise InputError(f"cannot write {path}: the extension must be .html or .json")
            atomic.check_file(path, [read_path for runner in runners for read_path in runner.paths])
        report = diffing.compared(
            runners, {old: new for old, _, new in pairs}, tolerance, time_limit, first_solve
        )

    def save(path: str) -> None:
        is_json = path.lower().endswith(".json")
        atomic.write(path, json.dumps(report.to_dict()) + "\n" if is_json else page(report))

    written, code = commands.write_all(out, save, None)
    ending = f"\n\nWrote {', '.join(written)}" if written else ""
    return Answer(lambda: f"{report}{ending}", report.to_dict, code or _EXIT_CODES[report.verdict])


def _root_for(path: str, other: str, root: str | None) -> str | None:
    """A root that lies above only the other model is meant for that one alone."""
    if root is None:
        return None
    holds, holds_other = (
        Path(model).resolve().is_relative_to(Path(root).resolve()) for model in (path, other)
    )
    return None if holds_other and not holds else root

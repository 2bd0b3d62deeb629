"""Write the files of one GAMS run, for a solve and for an export alike."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.backends.gams import option_files
from rdl_bridge.modelling.backends.gams.statuses import ATTRIBUTES, solver_of
from rdl_bridge.modelling.files import decoded
from rdl_bridge.modelling.gams.texts import DataForm, GamsText
from rdl_bridge.modelling.options import SolverOptions
from rdl_bridge.modelling.protocols import Request

MAIN, RESULT, _START = "run.gms", "result.gdx", "start.gms"
# With this execMode, GAMS refuses `$call`, `execute` and embedded code.
_NO_COMMANDS = 2


def settings(options: SolverOptions) -> dict[str, Any]:
    """Return the GAMS options that a result records."""
    return {"threads": options.threads, "resLim": options.time_limit, "optCR": options.gap}


def text_of(request: Request) -> GamsText:
    assert isinstance(request.text, GamsText), "only a GAMS model is given to GAMS"
    return request.text


def parameters(text: GamsText, has_option_file: bool) -> list[str]:
    """List what a whole program needs on the command line."""
    if text.solves_by_itself:
        return []
    return [
        f'inputDir="{text.file.path.parent}"',
        *(["optFile=1"] if has_option_file else []),
        *([] if text.allows_commands else [f"execMode={_NO_COMMANDS}"]),
    ]


def files(
    request: Request,
    options: SolverOptions,
    form: DataForm = "gdx",
) -> dict[str, bytes]:
    """Return everything but the GDX file, by relative name."""
    text, solver = text_of(request), solver_of(options)
    source, beside = text.for_gams(form)
    contents = _copyable(beside, text.file.name)
    model = text.file.plain_name(
        taken=(MAIN, _START, *map(str.lower, (*contents, *text.files.stand_ins)))
    )
    contents[model] = source
    if option_file := option_files.text(options, bool(request.start), request.wants_everything):
        contents[f"{solver}.opt"] = option_file.encode()
    if text.solves_by_itself:
        variables = {
            "solver": solver,
            "threads": options.threads,
            "timeLimit": f"{options.time_limit:.12g}",
            "gap": f"{options.gap:.12g}",
            "optionFile": int(bool(option_file)),
            **text.defines(request.variables),
            **({"start": 1} if request.start else {}),
        }
        # GAMS's command line wins, as in `gams run.gms --timeLimit=60`.
        lines = [f"$if not set {name} $set {name} {value}" for name, value in variables.items()]
        lines.append(f"$include {model}")
    else:
        lines = [*_options(options), f"$include {model}", *_report(contents.values())]
    if request.start:
        contents[_START] = _start(request).encode()
    return contents | {MAIN: "\n".join([*lines, ""]).encode()}


def _options(options: SolverOptions) -> list[str]:
    solver = solver_of(options)
    return [
        f"option lp = {solver}, mip = {solver}, rmip = {solver};",
        f"option threads = {options.threads}, resLim = {options.time_limit:.12g};",
        f"option optCR = {options.gap:.12g}, optCA = 0, limRow = 0, limCol = 0, solPrint = off;",
    ]


def _report(sources: Iterable[bytes]) -> Iterator[str]:
    """Write the attributes of each model, and all records. GAMS says which words name a model."""
    texts = list(map(decoded, sources))
    statements = (
        statement
        for text in texts
        for statement in re.findall(r"(?is)\b(?:solve\s+\w+|models?\s[^;]*)", text)
    )
    words = {
        word.lower(): word
        for statement in statements
        for word in re.findall(r"\b([A-Za-z]\w*)\b(?=\s*(?:['\"/]|$))", statement)
    }
    yield from (
        ";",
        "Parameter rdl_report(*,*) 'how the last solve of each model ended';",
        "rdl_report('none','number') = 0;",
    )
    for word in (word for key, word in words.items() if key != "all"):
        yield f"$ifThen modType {word}"
        yield from (
            f"rdl_report('{word}','{attribute}') = {word}.{attribute};" for attribute in ATTRIBUTES
        )
        yield "$endIf"
    yield f"execute_unload '{RESULT}';"


def _copyable(beside: Mapping[str, bytes], model: str) -> dict[str, bytes]:
    for name in beside:
        if ".." in PurePath(name).parts or name.lower() in (MAIN, _START):
            raise ModelError(
                f"{model} includes {name}, which cannot be copied into the job's folder: "
                f"keep it beside or below the model, under a name other than {MAIN} or {_START}"
            )
    return {name: content for name, content in beside.items() if not Path(name).is_absolute()}


def _start(request: Request) -> str:
    lines = []
    for variable, cells in request.start.items():
        indexed = ((f"({','.join(map(repr, at))})" * bool(at), n) for at, n in cells.items())
        levels = [f"{variable}.l{labels} = {level};" for labels, level in indexed]
        lines += text_of(request).only_if_declared(variable, levels)
    return "\n".join(lines) + "\n"

"""Write the files of one GAMS run, for a solve and for an export alike."""

import re
from pathlib import Path, PurePath
from typing import Any

from rdl_bridge.backends.gams import option_files
from rdl_bridge.backends.gams.statuses import solver_of
from rdl_bridge.errors import ModelError
from rdl_bridge.models import contract
from rdl_bridge.models.catalogue import read_bytes
from rdl_bridge.models.gams import gdx, includes
from rdl_bridge.models.gams.texts import GamsText
from rdl_bridge.models.request import MilpRequest
from rdl_bridge.options import Options

MAIN, _START = "run.gms", "start.gms"


def settings(options: Options) -> dict[str, Any]:
    """Return what a result records as asked of GAMS."""
    general = {"threads": options.threads, "resLim": options.time_limit, "optCR": options.gap}
    return {**general, **option_files.content(options)}


def _text(request: MilpRequest) -> GamsText:
    assert isinstance(request.text, GamsText), "only a GAMS model is given to GAMS"
    return request.text


def instance_data(request: MilpRequest) -> dict[str, dict[tuple[str, ...], float]]:
    """Return the contract's symbols, as far as the model loads them."""
    return contract.gams_data(request.instance, _text(request).gdx_roles)


def instance_gdx(request: MilpRequest) -> bytes:
    return gdx.as_bytes({**instance_data(request), "scale": {(): request.instance.scale}}, {})


def files(request: MilpRequest, options: Options, twice: bool = False) -> dict[str, bytes]:
    """Return everything but instance.gdx, by relative name. GAMS may solve `twice` for a tie."""
    text, solver, option_file = _text(request), solver_of(options), option_files.text(options)
    found = _included(text)
    model = text.file.plain_name(taken=(MAIN, _START, *includes.CONTRACT_FILES, *found))
    found[model] = text.source
    variables = {
        "solver": solver,
        "threads": options.threads,
        "timeLimit": f"{options.time_limit:.12g}",
        "gap": f"{options.gap:.12g}",
        "optionFile": int(bool(option_file)),
        **text.settings(request.variables),
    }
    if twice:
        variables["rdlTwice"] = 1
    if options.start:
        variables["start"] = 1
        found[_START] = _start(request, options).encode()
    # GAMS's command line wins, as in `gams run.gms --timeLimit=60`.
    lines = [f"$if not set {name} $set {name} {value}" for name, value in variables.items()]
    found[MAIN] = "\n".join([*lines, f"$include {model}", ""]).encode()
    if option_file:
        found[f"{solver}.opt"] = option_file.encode()
    return found


def _included(text: GamsText) -> dict[str, bytes]:
    found = {}
    for name, path in text.included().items():
        if ".." in PurePath(name).parts or name.lower() in (MAIN, _START):
            raise ModelError(
                f"{text.file.name} includes {name}, which cannot be copied into the job's folder: "
                f"keep it beside or below the model, under a name other than {MAIN} or {_START}"
            )
        if not Path(name).is_absolute():
            found[name] = read_bytes(path)
    return found


def _start(request: MilpRequest, options: Options) -> str:
    lines = []
    for variable, cells in request.start(options).items():
        levels = [f"{variable}.l({','.join(map(repr, at))}) = 1;" for at in cells]
        lines += _text(request).only_if_declared(variable, levels)
    return "\n".join(lines) + "\n"


def data_as_text(request: MilpRequest, name: str) -> str:
    """Write a data file of the contract with the instance, for use with no Python and no GDX."""
    data = instance_data(request)
    declarations = includes.contract_files()[name].read_text(encoding="utf-8")

    def with_data(declaration: re.Match[str]) -> str:
        records = data[declaration[1]]
        if declaration[1] in (*contract.GAMS_SETS, contract.ORDER_SET):
            first, last = next(iter(records))[0], next(reversed(records))[0]
            return f"{declaration[0]} / {first if first == last else f'{first}*{last}'} /"
        entries = "".join(f"\n      {'.'.join(at)} {value}" for at, value in records.items())
        return f"{declaration[0]} /{entries} /"

    declarations = declarations.partition("$gdxIn")[0].rstrip()
    return re.sub(r"^   (\w+)\S* +'.*'", with_data, declarations, flags=re.MULTILINE) + "\n"

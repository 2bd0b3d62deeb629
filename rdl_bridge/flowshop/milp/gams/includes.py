"""Find the files that a GAMS model includes, among them those of the data contract."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from rdl_bridge.common import shipped
from rdl_bridge.errors import ContractError
from rdl_bridge.modelling.files import ModelFile, read_text

CONTRACT_FILES = ("data.gms", "line-data.gms", "under-way-data.gms", "order-data.gms", "solve.gms")
_INCLUDE = re.compile(
    r"""^\$(?:.*\$)?\s*(?:bat)?include\s+(?:"([^"\n]+)"|'([^'\n]+)'|([^\s;]+))""", re.I | re.M
)
_TEXT_BLOCK = re.compile(r"^\$ontext\b.*?^\$offtext\b", re.I | re.M | re.S)


def contract_files() -> dict[str, Path]:
    return {name: shipped.folder("gms") / name for name in CONTRACT_FILES}


def included(model: ModelFile, ours: Mapping[str, Path]) -> dict[str, Path]:
    """Find the included files, by the name under which the model asks for each.

    Those in `ours` take the place of any namesakes beside the model.
    """
    paths: dict[str, Path] = {}
    waiting = [model.path]
    while waiting:
        for match in _INCLUDE.finditer(_TEXT_BLOCK.sub("", read_text(waiting.pop()))):
            spelled = next(filter(None, match.groups()))
            for name in (spelled, spelled + ".gms"):
                path = ours.get(name.lower(), model.path.parent / name)
                if name not in paths and os.path.isfile(path):
                    paths[name] = path
                    if name.lower() not in ours:
                        waiting.append(path)
    return paths


def has_contract_file(model: ModelFile, name: str) -> bool:
    ours = contract_files()
    return ours[name] in included(model, ours).values()


def ours_for(model: ModelFile) -> dict[str, Path]:
    """Return the contract's files, unless a model that solves itself has a data.gms of its own."""
    beside = model.path.with_name("data.gms")
    if has_contract_file(model, "solve.gms") or not beside.is_file():
        return contract_files()
    return contract_files() if "* The data contract" in read_text(beside) else {}


def on_the_contract(model: ModelFile) -> dict[str, Path]:
    """Find the includes of a model that keeps the contract, or say which of ours it lacks."""
    ours = contract_files()
    paths = included(model, ours)
    for name in ("data.gms", "solve.gms"):
        if ours[name] not in paths.values():
            raise ContractError(f"it has no `$include {name}`", model.name)
    return paths

"""Bind a model file: by the data contract if it keeps to it, or else by its symbols' roles."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from rdl_bridge.errors import ContractError, InputError, ModelError
from rdl_bridge.flowshop.milp import catalogue, contract
from rdl_bridge.flowshop.milp.binding import flags
from rdl_bridge.flowshop.milp.binding.binding import Binding
from rdl_bridge.flowshop.milp.binding.by_contract import ContractBinding
from rdl_bridge.flowshop.milp.binding.by_roles import feature_roles
from rdl_bridge.flowshop.milp.catalogue import ModelName
from rdl_bridge.flowshop.milp.gams import includes
from rdl_bridge.flowshop.milp.outline import Outline
from rdl_bridge.flowshop.options import Bind
from rdl_bridge.modelling.files import ModelFile, read_bytes


def bind_model(file: ModelFile, bind: Bind = None) -> Binding:
    """Return the binding of a model of our problem."""
    texts = flags.spelled(bind)
    if not catalogue.is_canonical(file):
        content = tuple(map(read_bytes, files_of(file).values()))
        return _of_users_file(file, texts, content)
    if texts:
        raise InputError(f"--bind is for a model file of your own, and {file.name} is ours")
    return ContractBinding.of_canonical(file)


def files_of(file: ModelFile) -> Mapping[str, Path]:
    """Return the file and all that it reads, by the name under which it asks for each."""
    paths = {file.path.name: file.path}
    if file.language == "GAMS":
        paths |= includes.included(file, includes.ours_for(file))
        # Such a file runs as it is, and may hold much that our reader does not take.
        if includes.has_contract_file(file, "solve.gms"):
            return paths
    return paths if catalogue.is_canonical(file) else paths | outline_of(file).files


def flags_by_model(names: Sequence[ModelName], bind: Bind) -> dict[str, tuple[str, ...]]:
    """Give each model those `--bind` flags that name one of its symbols."""
    texts, files = flags.spelled(bind), [catalogue.find_any(name) for name in names]
    outlines = {
        file.name: outline_of(file) for file in files if texts and not catalogue.is_canonical(file)
    }
    by_model = {str(name): tuple[str, ...]() for name in names}
    for text in texts:
        name = flags.parsed(text).name
        takers = [
            model for model, outline in outlines.items() if name == "none" or outline.find(name)
        ]
        if not takers:
            raise InputError(f"--bind {text}: no model file here has a symbol {name}")
        by_model |= {model: (*by_model[model], text) for model in takers}
    return by_model


def outline_of(file: ModelFile) -> Outline:
    if file.language == "AMPL":
        from rdl_bridge.flowshop.milp.ampl.outline import AmplOutline

        return AmplOutline(file)
    from rdl_bridge.flowshop.milp.gams.outline import GamsOutline

    return GamsOutline(file)


@lru_cache(maxsize=16)
def _of_users_file(file: ModelFile, texts: tuple[str, ...], content: tuple[bytes, ...]) -> Binding:
    """Bind a file. `content` is only there so that the cache notices a change."""
    if not texts and file.language == "GAMS" and includes.has_contract_file(file, "solve.gms"):
        if not any(includes.has_contract_file(file, name) for name in contract.GAMS_DATA_FILES):
            return ContractBinding(file, ())
        outline = outline_of(file)
        return ContractBinding(file, feature_roles(file, outline, outline.contract_roles))
    outline = outline_of(file)
    if not texts and outline.runs_as_it_is:
        if outline.maximizes:
            raise ContractError("its objective must be minimized", file.name)
        return ContractBinding(file, feature_roles(file, outline, outline.contract_roles))
    if outline.maximizes:
        raise ModelError(
            f"{file.name}: its objective must be minimized, as a makespan is. `rdl-bridge run` "
            "solves a model with another objective"
        )
    from rdl_bridge.flowshop.milp.binding.inference import infer

    return infer(file, outline, texts)

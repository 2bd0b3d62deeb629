"""Word the errors for a model that cannot be bound, each with the flags that would help."""

import re
from collections.abc import Sequence
from dataclasses import replace

from rdl_bridge.errors import ModelError
from rdl_bridge.flowshop.milp.binding.by_roles import RoleBinding
from rdl_bridge.flowshop.milp.binding.candidates import Candidate, axes_of_times, roles_of_an_order
from rdl_bridge.flowshop.milp.binding.flags import WITH_ONE_INDEX, BindFlag
from rdl_bridge.flowshop.milp.outline import Outline, Symbol
from rdl_bridge.modelling.files import ModelFile

# A parameter by job with such a name has none of our roles.
_OTHER_QUANTITY = re.compile("prior|cost|price|profit|set.?up", re.IGNORECASE)
_RUN_IT = "`rdl-bridge run MODEL` solves any linear model, and `diff` compares two"


def no_times(file: ModelFile, outline: Outline, given: Sequence[BindFlag]) -> ModelError:
    named = next((outline.symbols[flag.name] for flag in given if flag.role == "times"), None)
    if named and axes_of_times(outline, named):
        return ModelError(f"{file.name}: the --bind flags contradict the indices of {named}")
    if given and any(axes_of_times(outline, symbol) for symbol in outline.symbols.values()):
        listed = " and ".join(f"--bind {flag.role}={flag.name}" for flag in given)
        return ModelError(f"{file.name}: {listed} fits no reading of its jobs and machines")
    tables = [s for s in outline.symbols.values() if s.kind == "parameter" and len(s.indices) == 2]
    listed = ", ".join(map(str, tables)) or "none"
    return ModelError(
        f"{file.name}: found no processing times that we can replace. They must be a parameter "
        "that takes data, by job and machine, over two sets or sizes that take data too; its "
        f'tables are: {listed}. Name it with --bind "times=NAME(job,machine)". {_RUN_IT}'
    )


def another_problem(file: ModelFile, table: Symbol) -> ModelError:
    return ModelError(
        f"{file.name} is a linear model, but seems to be no flow shop: no variable holds a "
        f"sequence of jobs, and with {table} as the times its optimum is no makespan. {_RUN_IT}. "
        f'If it is a flow shop, add --bind "times={table.name}(job,machine)"'
    )


def incomplete(candidate: Candidate, is_variant: bool) -> ModelError:
    """List all that is missing or only guessed, each with its flags."""
    open_symbols = [*candidate.missing, *candidate.guessed]
    names = {symbol.name for symbol in open_symbols}
    roles = {name: role for name, role in candidate.binding.roles.items() if name not in names}
    sure = replace(candidate.binding, roles=roles)
    lines = [
        f"{sure.file.name} needs data that an instance does not give, and that we cannot size:"
    ]
    for symbol in open_symbols:
        remedy = _data_remedy(symbol) if is_variant else _bind_remedy(symbol, sure)
        lines.append(f"  {symbol}: {remedy}" if remedy else f"  {symbol}")
    lines.append(f"Bound so far: {', '.join(sure.described_data())}.")
    if not is_variant:
        lines.append("`rdl-bridge run` and `export` take further data of your own, with --data.")
        lines.append(f"If it is no flow shop: {_RUN_IT}.")
    return ModelError("\n".join(lines))


def _data_remedy(symbol: Symbol) -> str:
    remedy = f"give --data {symbol.name}=FILE"
    return remedy if symbol.indices else f"{remedy} or --data {symbol.name}=NUMBER"


def _bind_remedy(symbol: Symbol, binding: RoleBinding) -> str:
    over = binding.index_roles(symbol)
    if symbol.kind == "parameter" and sorted(over) == ["machines", "types"]:
        order = ",".join("job" if role == "types" else "machine" for role in over)
        return f'if it is ours, add --bind "times={symbol.name}({order})"'
    flags = [f"--bind {role}={symbol.name}" for role in _possible_roles(symbol, binding)]
    return f"if it is ours, add {' or '.join(flags)}" if flags else ""


def _possible_roles(symbol: Symbol, binding: RoleBinding) -> list[str]:
    over = binding.index_roles(symbol)
    if symbol.kind == "parameter" and over == ["types"]:
        is_other = _OTHER_QUANTITY.search(f"{symbol.name} {symbol.text}")
        roles = roles_of_an_order(symbol) or ([] if is_other else list(WITH_ONE_INDEX))
        return [role for role in roles if not binding.named(role)]
    roles = []
    if not over:
        roles += ["jobs", "machines"] if symbol.kind == "set" else ["jobs", "machines", "big_m"]
    if symbol.has_data and not any(over):
        roles.append("keep")
    return roles

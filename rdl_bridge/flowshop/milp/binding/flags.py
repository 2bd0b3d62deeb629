"""Parse what the user says with `--bind ROLE=NAME(INDEX,...)`."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.milp.binding import type_orders
from rdl_bridge.flowshop.milp.binding.by_roles import BY_TYPE, SIZES
from rdl_bridge.flowshop.milp.outline import Outline
from rdl_bridge.flowshop.options import Bind
from rdl_bridge.modelling.files import ModelFile

WITH_ONE_INDEX = (*BY_TYPE, *type_orders.ROLES)
ROLES = ("times", *WITH_ONE_INDEX, *SIZES, "big_m", "sequence", "keep")
_SYNONYMS = {"lot_size": "lot_sizes", "lot_count": "lot_counts", "positions": "lots"} | {
    f"{role}{ending}": role
    for role in type_orders.ROLES
    for ending in ("s", "_time", "_times", "_date", "_dates")
}
_INDICES = {
    "times": [{"job", "machine"}],
    "sequence": [
        {*pair, *machine}
        for pair in (("job", "position"), ("earlier", "later"))
        for machine in ((), ("machine",))
    ],
}
_FORM = re.compile(r"\s*([\w-]+)\s*=\s*(\w+)\s*(?:[(\[]([\w\s,]*)[)\]])?\s*")


class BindFlag(NamedTuple):
    """A flag gives a role to the symbol of this name, and may say what its indices are."""

    role: str
    name: str
    indices: tuple[str, ...]


def spelled(bind: Bind) -> tuple[str, ...]:
    if isinstance(bind, Mapping):
        return tuple(f"{role}={name}" for role, name in bind.items())
    return (bind,) if isinstance(bind, str) else tuple(map(str, bind or ()))


def parsed(text: str) -> BindFlag:
    if not (form := _FORM.fullmatch(text)):
        raise InputError(
            f'--bind takes ROLE=NAME(INDEX,...), as in "times=p(job,machine)", not {text!r}'
        )
    role = form[1].lower().replace("-", "_")
    if (role := _SYNONYMS.get(role, role)) not in ROLES:
        raise InputError(f"--bind {text}: {form[1]} is no role; use {', '.join(ROLES)}")
    indices = tuple(
        "job" if i == "type" else i for i in re.findall(r"\w+", (form[3] or "").lower())
    )
    if role == "sequence" and indices.count("job") == 2:
        # Two jobs make a precedence, whose direction is found by trial.
        indices = ()
    is_known = role not in _INDICES or set(indices) in _INDICES[role]
    if indices and not (is_known and len(set(indices)) == len(indices)):
        wanted = "job and machine" if role == "times" else "job and position, or earlier and later"
        raise InputError(f"--bind {text}: its indices are {wanted}, in the model's order")
    return BindFlag(role, form[2], indices)


def resolved(texts: Sequence[str], file: ModelFile, outline: Outline) -> list[BindFlag]:
    """Parse flags for one model, with its own spelling of each name. Refuse what does not fit."""
    flags = []
    for text in texts:
        flag = parsed(text)
        if symbol := outline.find(flag.name):
            dimension = {"times": 2, **dict.fromkeys(WITH_ONE_INDEX, 1)}.get(flag.role, 0)
            fits = symbol.is_input and (len(symbol.indices) == dimension or flag.role == "keep")
            if not (symbol.kind == "variable" if flag.role == "sequence" else fits):
                raise InputError(f"--bind {text}: the {symbol.kind} {symbol} cannot be that")
            flag = flag._replace(name=symbol.name)
        elif (flag.role, flag.name) != ("sequence", "none"):
            known = ", ".join(outline.symbols)
            raise InputError(f"--bind {text}: {file.name} has no {flag.name}; it has {known}")
        flags.append(flag)
    return flags

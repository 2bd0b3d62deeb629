"""Read instances from GDX files: an export's, a saved result, or any file with one matrix."""

from itertools import zip_longest
from typing import Any, NamedTuple

from rdl_bridge import limits
from rdl_bridge.common import isolated
from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.formats import contract_data, named_matrix
from rdl_bridge.flowshop.reading.formats.named_data import Data
from rdl_bridge.flowshop.reading.tables import cells
from rdl_bridge.flowshop.reading.tables.table import Hints, Table, numbered
from rdl_bridge.modelling.gams import gdx

_CONTRACT = {"p": "P", "s": "s", "l": "L", "scale": "scale"}
_RESULT_PARAMETERS = (
    *("x", "start", "finish", "leave", "done", "delay"),
    *("makespan", "lower_bound", "tardiness", "tardiness_bound", "proven"),
)


class _Content(NamedTuple):
    """This is what a user's file holds: simple sets with their texts, and parameters.

    GDX stores no zeros, so a parameter's records need not show all its labels, nor their order.
    `axes` has both, for each index: the members of its domain, or else its labels in GAMS's order.
    `others` names the variables, the equations and the sets of tuples.
    """

    sets: dict[str, dict[str, str]]
    parameters: dict[str, Any]
    axes: dict[str, list[list[str]]]
    others: list[str]


def _content_of(content: bytes) -> _Content:
    data, file = _Content({}, {}, {}, []), gdx.read(content)
    for stored in file.symbols.values():
        if stored.kind == "set" and len(stored.domain) == 1 and not stored.is_alias:
            data.sets[stored.name] = dict(
                zip_longest(stored.table.labels[0].tolist(), stored.member_texts, fillvalue="")
            )
        elif stored.kind == "parameter":
            limits.check(f"records of {stored.name}", stored.table.size, limits.CELLS)
            data.parameters[stored.name] = stored.table.as_dict()
            domains = (file.symbols.get(name.lower()) for name in stored.domain)
            data.axes[stored.name] = [
                over.table.labels[0].tolist()
                if over and over.table.size and over.table.labels
                else list(labels.distinct)
                for over, labels in zip(domains, stored.table.labels)
            ]
        elif not stored.is_alias:
            data.others.append(stored.name)
    return data


def table(content: bytes, account: Account, hints: Hints) -> tuple[Table, Hints]:
    try:
        sets, parameters, axes, others = isolated.call(
            _content_of, content, seconds=limits.READING_SECONDS, megabytes=limits.READING_MEGABYTES
        )
    except (isolated.CrashError, isolated.OverdueError, MemoryError, gdx.GdxError):
        raise account.error("this GDX file is damaged, or past the size limits") from None
    if not sets and not parameters:
        raise account.error("this GDX file is empty or damaged")
    by_name = {name.lower(): members for name, members in sets.items()}
    ours = {_CONTRACT[n.lower()]: dict(p) for n, p in parameters.items() if n.lower() in _CONTRACT}
    # GAMS stores no zeros.
    data = Data(parameters=ours, defaults={"P": 0, "L": 0}, others=list(map(repr, others)))
    if not contract_data.is_contract(data) or not {"r", "i"} <= by_name.keys():
        data = Data(
            {n: list(members) for n, members in sets.items()},
            parameters,
            dict.fromkeys(parameters, 0),
            axes,
            data.others,
        )
        return named_matrix.table(data, account, hints), named_matrix.remaining(data, hints)
    for name in (
        name for name in (*sets, *parameters) if name.lower() not in (*_CONTRACT, "r", "i")
    ):
        if name.lower() in (*contract.GAMS_SETS, *_RESULT_PARAMETERS):
            account.pass_over(repr(name), "it follows from the data, or is a result")
        else:
            data.others.append(repr(name))
    scale = cells.text(ours.get("scale", {}).get((), 1))
    if not scale.isdecimal() or not int(scale):
        raise account.error(f"the scalar scale must be a whole number above 0, not {scale}")
    machines, types = _names(by_name["r"], "m"), _names(by_name["i"], "t")
    return contract_data.contract_table(data, account, machines, types, int(scale)), hints


def _names(members: dict[str, str], prefix: str) -> dict[str, str]:
    """Recover the user's names, which a saved result has as the texts of our labels."""
    if list(members) != numbered(prefix, len(members)):
        return {label: label for label in members}
    if all(members.values()) and len(set(members.values())) == len(members):
        return members
    return {label: label.upper() for label in members}

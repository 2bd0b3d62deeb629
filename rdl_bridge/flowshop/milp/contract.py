"""Define the data contract: what a model is given, and how its sequence variable is read back."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields

import numpy as np

from rdl_bridge.common.wording import counted
from rdl_bridge.errors import ContractError, WrongAnswerError
from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.problem.features.feature import Feature, Parameter
from rdl_bridge.flowshop.problem.lot_orders import LotOrder, demand_fault
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.tables import Table

Cell = tuple[int, int]
"""A cell is a type and a position, both counted from 1."""

CORE_PARAMETERS = (
    Parameter("P", "times", "ri", lambda instance: np.array(instance.ticks).T, is_time=True),
    Parameter("s", "lot_sizes", "i", lambda instance: np.array(instance.lot_sizes)),
    Parameter("L", "lot_counts", "i", lambda instance: np.array(instance.lot_counts)),
)
FEATURE_PARAMETERS = {
    parameter.role: parameter for feature in features.ALL for parameter in feature.parameters
}
PARAMETERS = {parameter.role: parameter for parameter in CORE_PARAMETERS} | FEATURE_PARAMETERS
"""Both tables are by role."""

GAMS_SETS = {"r": "machines", "i": "types", "j": "jobs", "k": "lots"}
GAMS_PREFIXES = {"machines": "m", "types": "t", "jobs": "j", "lots": "k"}
GAMS_POSITION_LABEL = {"Z": "j", "X": "k"}
GAMS_ROLES = GAMS_SETS | {parameter.name: role for role, parameter in PARAMETERS.items()}
AMPL_ROLES = {"M": ("machines", 0), "T": ("types", 0)} | {
    parameter.name: (role, len(parameter.axes)) for role, parameter in PARAMETERS.items()
}
"""This gives, by name, the role and the number of subscripts."""
AMPL_REQUIRED = ("M", "T", "s", "L", "P")

SCALE_COMMENT = re.compile(r"^# Times are multiplied by ([1-9][0-9]{0,17}) ", re.MULTILINE)

# This is well outside every solver's integrality tolerance of 1e-5 or less, and far from a half.
_WHOLE = 1e-3


def roles_of(supported: Iterable[Feature]) -> tuple[str, ...]:
    return tuple(parameter.role for feature in supported for parameter in feature.parameters)


REAL_LINE_ROLES = roles_of(features.OF_A_REAL_LINE)
ORDER_ROLES = roles_of((features.DUE_TIMES, features.RELEASES))
ORDER_SET = "o"
UNDER_WAY_ROLES = roles_of((features.UNDER_WAY,))
GAMS_DATA_FILES = {
    "line-data.gms": REAL_LINE_ROLES,
    "under-way-data.gms": UNDER_WAY_ROLES,
    "order-data.gms": ORDER_ROLES,
}


@dataclass(frozen=True, repr=False)
class Settled(Instance):
    """This instance's least tardiness is known, so that a model minimizes its makespan."""

    least_tardiness: int = field(kw_only=True)


def settled(instance: Instance, least_tardiness: int) -> Settled:
    given = {item.name: getattr(instance, item.name) for item in fields(Instance)}
    return Settled(**given, least_tardiness=least_tardiness)


def sizes(instance: Instance) -> dict[str, int]:
    """Return the number of members of each index set, by role."""
    return {
        "types": len(instance.types),
        "machines": len(instance.machines),
        "jobs": sum(instance.jobs),
        "lots": sum(instance.lot_counts),
    }


def parameters(
    instance: Instance, feature_roles: Collection[str] = ()
) -> dict[str, dict[tuple[int, ...], int]]:
    """Return the core parameters and those with these roles, by role and by indices from 0."""
    data = {}
    for role, parameter in PARAMETERS.items():
        if parameter in CORE_PARAMETERS or role in feature_roles:
            values = parameter.values(instance)
            data[role] = dict(zip(np.ndindex(values.shape), values.ravel().tolist()))
    return data


def gams_data(
    instance: Instance, feature_roles: Collection[str] = ()
) -> dict[str, dict[tuple[str, ...], float]]:
    """Return the symbols of instance.gdx. Labels are made up, so no user's name reaches GAMS."""
    labels = {
        name: [f"{GAMS_PREFIXES[role]}{n + 1}" for n in range(sizes(instance)[role])]
        for name, role in GAMS_SETS.items()
    }
    if not set(ORDER_ROLES).isdisjoint(feature_roles):
        labels[ORDER_SET] = [f"o{n + 1}" for n in range(len(instance.orders) or 1)]
    data: dict[str, dict[tuple[str, ...], float]] = {
        name: {(label,): 1.0 for label in members} for name, members in labels.items()
    }
    for role, values in parameters(instance, feature_roles).items():
        axes = [labels[axis] for axis in PARAMETERS[role].axes]
        data[PARAMETERS[role].name] = {
            tuple(axis[n] for axis, n in zip(axes, at)): value for at, value in values.items()
        }
    return data


def gams_tables(data: Mapping[str, Mapping[tuple[str, ...], float]]) -> dict[str, Table]:
    return {
        name: Table.of(records, name in (*GAMS_SETS, ORDER_SET)) for name, records in data.items()
    }


def ampl_tables(instance: Instance, feature_roles: Collection[str] = ()) -> dict[str, Table]:
    tables = {"M": Table.of({(): len(instance.machines)}), "T": Table.of({(): len(instance.types)})}
    for role, values in parameters(instance, feature_roles).items():
        tables[PARAMETERS[role].name] = Table.of(
            {tuple(n + 1 for n in at): value for at, value in values.items()}
        )
    return tables


def ampl_data(instance: Instance, feature_roles: Collection[str] = ()) -> str:
    """Lay out the .dat file of an export, with the core parameters and those of these roles."""
    types = range(1, len(instance.types) + 1)
    width = max(len(str(max(map(max, instance.ticks)))), len(str(len(types)))) + 1

    def row(label: object, values: Iterable[int]) -> str:
        return f"{label!s:>6}" + "".join(f"{value:>{width}}" for value in values)

    statements = [[f"param M := {len(instance.machines)}"], [f"param T := {len(types)}"]]
    for name, values in (("s", instance.lot_sizes), ("L", instance.lot_counts)):
        statements.append([f"param {name} :=", *(f"{i:>6} {n}" for i, n in zip(types, values))])
    head = ["# A row per machine, a column per type.", "param P :", row("", types) + " :="]
    statements.append([*head, *(row(r, times) for r, times in enumerate(zip(*instance.ticks), 1))])
    for role, entries in parameters(instance, feature_roles).items():
        if role in FEATURE_PARAMETERS:
            rows = ([*(n + 1 for n in at), value] for at, value in entries.items())
            listed = ("     " + " ".join(map(str, row)) for row in rows)
            statements.append([f"param {PARAMETERS[role].name} :=", *listed])
    lines = ["data;", *("\n".join(statement) + ";" for statement in statements)]
    if instance.scale > 1:
        lines.insert(1, f"# Times are multiplied by {instance.scale} to make them whole.")
    return "\n".join(lines) + "\n"


def positions(instance: Instance, variable: str) -> int:
    return sum(instance.jobs if variable == "Z" else instance.lot_counts)


def cell_of(instance: Instance, variable: str, subscripts: Iterable[object], gams: bool) -> Cell:
    """Read one subscript of Z or X, or say how the variable is misshapen."""
    spelled = ",".join(map(str, subscripts))
    prefixes = ("t", GAMS_POSITION_LABEL[variable]) if gams else ("", "")
    match = re.fullmatch("{}([0-9]+),{}([0-9]+)".format(*prefixes), spelled, re.IGNORECASE)
    limit = positions(instance, variable)
    if not match or not (1 <= int(match[1]) <= len(instance.types) and 1 <= int(match[2]) <= limit):
        what = "job" if variable == "Z" else "lot"
        wanted = f"(i,{prefixes[1]})" if gams else f"{{1..{len(instance.types)}, 1..{limit}}}"
        raise ContractError(
            f"{variable} must be indexed by type and {what} position, as "
            f"{variable}{wanted}, but the model has {variable}[{spelled}]"
        )
    return int(match[1]), int(match[2])


def cells_of(instance: Instance, variable: str, order: LotOrder) -> list[Cell]:
    """List the cells of Z or X that are 1 under a lot order."""
    cells, position = [], 1
    for i in order:
        cells.append((i + 1, position))
        position += instance.lot_sizes[i] if variable == "Z" else 1
    return cells


def assignment_fault(
    instance: Instance, variable: str, values: Mapping[Cell, float], name: str = ""
) -> str | None:
    """Say how values of Z or X fail to be a lot order.

    `name` is the model's own for that variable.
    """
    for (i, position), value in values.items():
        if min(abs(value), abs(value - 1)) > _WHOLE:
            return f"{name or variable}[{i},{position}] is {value:.6g}, neither 0 nor 1"
    unit = "job position" if variable == "Z" else "lot position"
    chosen, free = _chosen(values), 1
    for i, position in chosen:
        if position < free:
            return f"two lots overlap at {unit} {position}"
        if position > free:
            break
        free += instance.lot_sizes[i - 1] if variable == "Z" else 1
    if free > positions(instance, variable) + 1:
        return f"the last lot runs past the {counted(positions(instance, variable), unit)}"
    if free <= positions(instance, variable):
        return f"no lot covers {unit} {free}"
    return demand_fault(instance, [i - 1 for i, _ in chosen])


def order_from(
    instance: Instance, variable: str, values: Mapping[Cell, float], name: str = ""
) -> LotOrder:
    if fault := assignment_fault(instance, variable, values, name):
        raise WrongAnswerError(
            f"the model's solution is no valid schedule: {fault}. `rdl-bridge audit` tests the "
            "formulation."
        )
    return tuple(i - 1 for i, _ in _chosen(values))


def _chosen(values: Mapping[Cell, float]) -> list[Cell]:
    return sorted((cell for cell, value in values.items() if value > 0.5), key=lambda c: c[::-1])

"""Say what to ask AMPL for at the end of a run, and turn its rows into tables."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from rdl_bridge.errors import ModelError
from rdl_bridge.modelling.ampl.texts import AmplText
from rdl_bridge.modelling.outcome import Records
from rdl_bridge.modelling.tables import ATTRIBUTES, VALUE, Labels, Table, plain

# Unlike `lb` and `ub`, a variable's `lb0` and `ub0` are not tightened by presolve.
_SUFFIXES = {
    "var": (".val", ".rc", ".lb0", ".ub0"),
    "constraint": (".body", ".dual", ".lb", ".ub"),
    **dict.fromkeys(("set", "param", "minimize", "maximize"), ("",)),
}
# For a symbol of which only the level is asked.
_UNKNOWN_ATTRIBUTES = (np.nan, -np.inf, np.inf)


def wanted(
    text: AmplText, variables: Sequence[str] | None
) -> dict[str, tuple[str, list[str] | None]]:
    """Give, by symbol, its kind and the expressions that show its records."""
    by_name: dict[str, tuple[str, list[str] | None]] = {}
    for declaration in text.program.declared.values():
        if variables is None and declaration.kind in _SUFFIXES:
            is_collection = declaration.kind == "set" and declaration.indexing
            by_name[declaration.name] = (
                declaration.kind,
                None
                if is_collection
                else [declaration.name + end for end in _SUFFIXES[declaration.kind]],
            )
        elif declaration.kind == "var" and declaration.name in (variables or ()):
            by_name[declaration.name] = declaration.kind, [f"{declaration.name}.val"]
    return by_name


def records(answered: Mapping[str, Any], has_marginals: bool) -> Records:
    return {
        name: partial(_table, name, records, has_marginals) for name, records in answered.items()
    }


def _table(name: str, answer: Mapping[str, Any], has_marginals: bool) -> Table:
    kind, rows = answer["kind"], answer["rows"]
    if rows is None:
        raise ModelError(f"AMPL could not give the records of {name}")
    count = 0 if kind == "set" else answer["values"]
    columns = list(zip(*rows)) or [()] * count
    size = len(columns) - count
    labels = tuple(Labels.of(column).mapped(plain) for column in columns[:size])
    if kind == "param":
        is_symbolic = any(isinstance(value, str) for value in columns[-1])
        return Table(
            labels, len(rows), {VALUE: np.array(columns[-1], object if is_symbolic else float)}
        )
    values = [np.array(column, float) for column in columns[size:]]
    if count == 1:
        values += [np.full(len(rows), value) for value in _UNKNOWN_ATTRIBUTES]
    elif count and not has_marginals:
        values[ATTRIBUTES.index("marginal")][:] = np.nan
    return Table(labels, len(rows), dict(zip(ATTRIBUTES, values)))

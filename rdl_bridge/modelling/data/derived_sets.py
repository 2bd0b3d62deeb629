"""Give each set that has no members those of the data over it, in their order."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rdl_bridge.common.wording import in_a_row
from rdl_bridge.errors import InputError, InputWarning
from rdl_bridge.modelling.data.matching import find_slip
from rdl_bridge.modelling.keys import Keys
from rdl_bridge.modelling.protocols import Declared, ParsedModel
from rdl_bridge.modelling.tables import Label, Labels, Table

_Originals = Mapping[tuple[str, int], dict[Label, Any]]


class _Use(NamedTuple):
    """The table of a `symbol` has a set's members in the columns at these `positions`."""

    symbol: str
    table: Table
    positions: range


def of(
    tables: Mapping[str, Table], originals: _Originals, model: ParsedModel
) -> dict[str, tuple[Table, list[dict[Label, Any]]]]:
    """Derive the sets. A subset comes first, as it then gives its members to the set above it."""
    known, originals, derived = dict(tables), dict(originals), {}
    for symbol in reversed(list(model.symbols.values())):
        if symbol.kind != "set" or symbol.origin != "missing" or symbol.name in known:
            continue
        if uses := list(_uses(symbol, known, model)):
            known[symbol.name] = _united(uses, symbol, model)
            for n in range(len(symbol.axes)):
                parts = (
                    originals.get((use.symbol, use.positions[n]), {}) for use in reversed(uses)
                )
                originals[symbol.name, n] = {
                    key: original for part in parts for key, original in part.items()
                }
            derived[symbol.name] = (
                known[symbol.name],
                [originals[symbol.name, n] for n in range(len(symbol.axes))],
            )
    return derived


def _uses(symbol: Declared, tables: Mapping[str, Table], model: ParsedModel) -> Iterator[_Use]:
    whole = [(symbol.name, n) for n in range(len(symbol.axes))]
    for name in (name for name in model.symbols if name in tables):
        over = [(axis.set, axis.component) for axis in model.symbols[name].axes]
        for start in range(len(over)):
            if over[start : start + len(whole)] == whole:
                yield _Use(name, tables[name], range(start, start + len(whole)))


def _united(uses: Sequence[_Use], symbol: Declared, model: ParsedModel) -> Table:
    """List the members in the order of their first appearance, table by table and row by row."""
    spellings: dict[Label, int] = {}
    labels: list[Label] = []

    def coded(column: Labels) -> np.ndarray:
        for label in column.distinct:
            if spellings.setdefault(model.identity(label), len(labels)) == len(labels):
                labels.append(label)
        return np.array([spellings[model.identity(label)] for label in column.distinct], np.int64)[
            column.codes
        ]

    by_table: dict[str, list[np.ndarray]] = {}
    for name in dict.fromkeys(use.symbol for use in uses):
        columns = [
            np.stack(
                [coded(use.table.labels[use.positions[n]]) for use in uses if use.symbol == name], 1
            ).ravel()
            for n in range(len(symbol.axes))
        ]
        firsts = Keys(columns, len(columns[0])).distinct()[0]
        by_table[name] = [column[firsts] for column in columns]
    columns = [np.concatenate(parts) for parts in zip(*by_table.values())]
    firsts = Keys(columns, len(columns[0])).distinct()[0]
    if all(len(codes[0]) < len(firsts) for codes in by_table.values()):
        members = {
            name: {labels[code] for code in codes[0].tolist()} for name, codes in by_table.items()
        }
        _tell_of_union(symbol, members if len(columns) == 1 else {name: set() for name in members})
    return Table(
        tuple(Labels(labels, column[firsts]).compacted() for column in columns), len(firsts)
    )


def _tell_of_union(symbol: Declared, members: Mapping[str, set[Label]]) -> None:
    """Say that no table has all of a set's members, and refuse what looks like a slip."""
    for name, member in members.items():
        for other, theirs in members.items():
            if slip := find_slip(member - theirs, theirs - member):
                raise InputError(
                    f"{name} has the label {slip[0]!r}, and {other} has {slip[1]!r}: "
                    f"did you mean the same? If not, give the members of {symbol.name} too"
                )
    sources = in_a_row(list(members))
    note = f"{symbol.name} takes its members from {sources}, of which none has them all"
    warnings.warn(InputWarning(note), stacklevel=1)

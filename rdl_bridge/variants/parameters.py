"""Read a variant's further parameters, from pandas or files, under the user's own names."""

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations, product
from typing import Any

from rdl_bridge.common.wording import counted, unknown
from rdl_bridge.errors import InputError
from rdl_bridge.instance import Instance
from rdl_bridge.models.binding.by_roles import SIZES, RoleBinding
from rdl_bridge.models.outline import Index, Records, Symbol
from rdl_bridge.reading import files
from rdl_bridge.reading.account import Account
from rdl_bridge.reading.tables import cells, reshape
from rdl_bridge.reading.tables.table import Table

Entries = list[tuple[tuple[str, ...], float]]
Labels = Mapping[str, str] | None

# With more indices than this, the columns must stand in the model's order.
_MOST_INDICES_TO_ARRANGE = 4


class Axes:
    """Axes convert between the user's names and the model's labels, which its source holds."""

    def __init__(self, instance: Instance, binding: RoleBinding) -> None:
        self._instance, self.binding = instance, binding
        self.own_sets: dict[str, dict[str, str]] = {}

    def role(self, index: Index) -> str:
        role = self.binding.roles.get(index.axis or "", "")
        return role if role in SIZES else ""

    def labels(self, index: Index, is_position: bool = False) -> Mapping[str, str] | None:
        """Give the labels by the user's name, or None where the model's own are used."""
        if index.axis in self.own_sets:
            return self.own_sets[index.axis]
        if role := self.role(index):
            labels = self.binding.labels(self._instance, index)
            names = {"types": self._instance.types, "machines": self._instance.machines}.get(role)
            numbered = map(str, range(1, len(labels) + 1))
            return dict(zip(numbered if is_position or not names else names, labels))
        axis = self.binding.outline.symbols.get(index.axis or "")
        return {member: member for member in axis.members} if axis and axis.members else None

    def add_set(self, index: Index, names: Sequence[str]) -> None:
        """Give a set with no data of its own the members that the first parameter over it has."""
        outline = self.binding.outline
        axis = outline.symbols.get(index.axis or "")
        if (
            axis
            and axis.kind == "set"
            and axis.is_input
            and not axis.has_data
            and not self.labels(index)
        ):
            unique = list(dict.fromkeys(names))
            labels = outline.fresh_labels(axis.name, "", len(unique)) or []
            self.own_sets[axis.name] = dict(zip(unique, labels))


def _number(value: object, where: str, table: Table | None = None) -> float:
    """Read a cell as a number. Unlike a time, it may be negative."""
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return int(value) if float(value).is_integer() else float(value)  # type: ignore[call-overload]
    text = cells.text(value).strip()
    sign, digits = (-1, text[1:]) if text.startswith("-") else (1, text)
    try:
        exact = cells.number(
            digits, table.decimal if table else ".", trust_point=not table or table.trust_point
        )
    except cells.CellError as cause:
        raise InputError(f"{where}: {cause}") from None
    return sign * (exact if isinstance(exact, int) else float(exact))


def _of_table(table: Table, symbol: Symbol) -> Entries:
    size, width = len(symbol.indices), len(table.header)
    table = replace(table, decimal=cells.decimal_mark(row[-1] for row in table.rows))
    is_wide = size == 2 and cells.text(table.header[-1]).lower() != "value"
    is_wide &= width != 3 or all(cells.is_number(cell) for cell in table.column(1))
    if not is_wide and width != size + 1:
        raise table.error(
            f"{symbol} needs {counted(size, 'column')} of labels and then `value`, not "
            f"{counted(width, 'column')}"
        )
    return [
        (
            tuple(map(cells.text, (row[0], table.header[c]) if is_wide else row[:size])),
            _number(row[c], table.account.about(f"{symbol.name}, {place}"), table),
        )
        for row, place in zip(table.rows, table.places)
        for c in (range(1, width) if is_wide else [size])
    ]


def _entries(given: Any, symbol: Symbol) -> Entries:
    if isinstance(given, os.PathLike) or (isinstance(given, str) and not cells.is_number(given)):
        return _of_table(files.plain_table(given, may_be_one_number=not symbol.indices), symbol)
    if hasattr(given, "columns"):
        return _of_table(reshape.from_frame(given, Account()), symbol)
    if hasattr(given, "items"):
        keyed = [(key if isinstance(key, tuple) else (key,), value) for key, value in given.items()]
        return [
            (tuple(map(cells.text, at)), _number(v, f"{symbol.name} at {at}")) for at, v in keyed
        ]
    if not cells.is_number(given):
        raise InputError(
            f"{symbol.name} must be a number, a Series, a DataFrame, a dict or a file's path"
        )
    return [((), _number(given, symbol.name))]


def records(given: Any, symbol: Symbol, axes: Axes) -> Records:
    """Turn what the user gave for a parameter into its values by the model's labels."""
    found, size = _entries(given, symbol), len(symbol.indices)
    if not found or any(len(at) != size for at, _ in found):
        wanted = f"{counted(size, 'label')} for each value" if size else "one number, with no label"
        raise InputError(f"the parameter {symbol} needs {wanted}")
    for n, index in enumerate(symbol.indices):
        axes.add_set(index, [at[n] for at, _ in found])
    known = [axes.labels(index) for index in symbol.indices]
    result: dict[tuple[str, ...], float] = {}
    for names, value in _arranged(found, known):
        key = tuple(_label(*own, symbol, axes) for own in zip(names, known, symbol.indices))
        if key in result:
            listed = ", ".join(names) or "it"
            raise InputError(f"the parameter {symbol} has two values for {listed}")
        result[key] = value
    _require_all(result, known, symbol)
    return result


def _arranged(found: Entries, known: Sequence[Labels]) -> Entries:
    """Put the columns in the model's order. The names say which is which."""

    def fits(order: Sequence[int]) -> int:
        return sum(
            axis is None or at[n] in axis for at, _ in found for n, axis in zip(order, known)
        )

    if len(known) > _MOST_INDICES_TO_ARRANGE:
        return found
    order = max(permutations(range(len(known))), key=fits)
    return [(tuple(at[n] for n in order), value) for at, value in found]


def _label(name: str, axis: Labels, index: Index, symbol: Symbol, axes: Axes) -> str:
    if axis is None:
        if not name.isdecimal():
            raise InputError(f"the parameter {symbol}: {name!r} is no number of {index.spelled}")
        return name
    if name not in axis:
        noun = {"types": "type", "machines": "machine"}.get(axes.role(index), "label")
        raise InputError(f"the parameter {symbol}: {unknown(noun, name, list(axis))}")
    return axis[name]


def _require_all(given: Records, known: Sequence[Labels], symbol: Symbol) -> None:
    """Refuse a gap in a parameter that has no default, where we know all its labels."""
    if symbol.has_default or not all(known) or not all(index.is_whole for index in symbol.indices):
        return
    for pairs in product(*(axis.items() for axis in known if axis)):
        if tuple(label for _, label in pairs) not in given:
            listed = ", ".join(repr(name) for name, _ in pairs)
            raise InputError(f"the parameter {symbol} has no value for {listed}")

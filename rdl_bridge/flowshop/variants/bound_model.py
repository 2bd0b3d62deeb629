"""Show a bound flow shop model to the bridge as any other, under the user's own names."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.milp.binding.by_roles import SIZES, RoleBinding
from rdl_bridge.flowshop.milp.outline import Index, Symbol
from rdl_bridge.instance import Instance
from rdl_bridge.modelling.protocols import ANY_LABEL, Axis, Declared, ModelText, Origin
from rdl_bridge.modelling.results.frames import Relabel
from rdl_bridge.modelling.tables import Data, Label, Table, label_text

_TITLES = {"types": "type", "machines": "machine", "jobs": "job", "lots": "lot"}
# The canonical .mod files compute these two sizes, so no binding gives them a role.
_CONTRACT_TITLES = {"N": "job", "K": "lot"}


class BoundModel:
    """The model's text has labels of our making for the types, machines and positions.

    Its data and its results have the instance's names there, and numbers from 1 for positions.
    """

    has_one_solve = solves_once = True

    def __init__(self, instance: Instance, binding: RoleBinding) -> None:
        self._instance, self._binding, self._outline = instance, binding, binding.outline
        self.file, self._all = binding.file, binding.outline.symbols | binding.outline.equations
        self._names = {*instance.types, *instance.machines}

    @property
    def paths(self) -> list[Path]:
        return [self.file.path, *self._outline.files.values()]

    @cached_property
    def symbols(self) -> dict[str, Declared]:
        return {name: self._described(symbol) for name, symbol in self._all.items()}

    def find(self, name: str) -> Declared | None:
        symbol = self._all.get(name) or self._outline.find(name)
        return self.symbols[symbol.name] if symbol else None

    def _described(self, symbol: Symbol) -> Declared:
        axes, seen = [], Counter[str]()
        for index, is_position in zip(symbol.indices, self._positions(symbol)):
            seen[title := self._title(index, is_position)] += 1
            over = self._all.get(index.axis or "")
            own_set = over.name if over and over.kind == "set" and not self._role(index) else None
            axes.append(
                Axis(
                    title if seen[title] == 1 else f"{title}_{seen[title]}",
                    own_set,
                    0,
                    (index.spelled,),
                )
            )
        origin: Origin = (
            "own" if symbol.has_data or symbol.name in self._binding.roles else "missing"
        )
        return Declared(
            symbol.name,
            symbol.kind,
            tuple(axes) or ((Axis(ANY_LABEL),) if symbol.kind == "set" else ()),
            symbol.text,
            origin if symbol.is_input else "",
            is_discrete=symbol.is_discrete,
        )

    def _role(self, index: Index) -> str:
        role = self._binding.roles.get(index.axis or "", "")
        return role if role in SIZES else ""

    def _title(self, index: Index, is_position: bool) -> str:
        if role := self._role(index):
            return "position" if is_position and role == "types" else _TITLES[role]
        if self._outline.contract_roles and index.axis in _CONTRACT_TITLES:
            return _CONTRACT_TITLES[index.axis]
        return index.axis or index.spelled

    def _positions(self, symbol: Symbol) -> list[bool]:
        """Say which indices count positions, where a model takes the set of its jobs for those."""
        sequence = self._binding.sequence
        if (
            sequence is None
            or sequence.kind not in ("X", "Z")
            or symbol.kind in ("set", "parameter")
        ):
            return [False] * len(symbol.indices)
        if symbol.name == sequence.variable:
            return [role == "position" for role in sequence.indices]
        position = self._all[sequence.variable].indices[sequence.indices.index("position")]
        return [
            (index.axis, index.spelled) == (position.axis, position.spelled)
            for index in symbol.indices
        ]

    def labels_by_name(self, name: str) -> list[Mapping[Any, Label] | None]:
        """Give, for each index with a role, the model's label for each of the user's."""
        symbol, namings = self._all[name], list[Mapping[Any, Label] | None]()
        for index, is_position in zip(symbol.indices, self._positions(symbol)):
            if role := self._role(index):
                labels = map(self._outline.typed, self._binding.labels(self._instance, index))
                names = {"types": self._instance.types, "machines": self._instance.machines}.get(
                    role
                )
                namings.append(
                    dict(
                        enumerate(labels, 1)
                        if not names or (is_position and role == "types")
                        else zip(names, labels)
                    )
                )
            else:
                namings.append(None)
        return namings or [None] * len(self.symbols[name].axes)

    def members(self, symbol: Declared, data: Data) -> list[Sequence[Label] | None]:
        def of_own_set(name: str | None) -> Sequence[Label] | None:
            if name is None or name in data:
                return data[name].labels[0].tolist() if name else None
            return list(map(self._outline.typed, self._all[name].members)) or None

        return [
            list(labels) if labels else of_own_set(axis.set)
            for axis, labels in zip(symbol.axes, self.labels_by_name(symbol.name))
        ]

    def own_table(self, symbol: Declared) -> None:
        return None

    def identity(self, label: Label) -> Label:
        # Two types may differ only in case, though two labels in GAMS may not.
        return label if label in self._names else self._outline.identity(label)

    def new_label(self, label: Label, is_from_text: bool) -> Label:
        return self._outline.new_label(label, is_from_text)

    def text(self, data: Data, given: Collection[str]) -> ModelText:
        further = {}
        for name, table in data.items():
            self._require_all(name, table, data)
            labels = (
                label.mapped(ours.__getitem__) if ours else label
                for label, ours in zip(table.labels, self.labels_by_name(name))
            )
            further[name] = replace(table, labels=tuple(labels))
        return self._outline.filled(
            {**self._binding.data(self._instance, in_own_units=True), **further}
        )

    def _require_all(self, name: str, table: Table, data: Data) -> None:
        """Refuse a gap in a parameter that has no default, where we know all its labels."""
        symbol, members = self._all[name], self.members(self.symbols[name], data)
        if (
            symbol.kind == "set"
            or symbol.has_default
            or not all(index.is_whole for index in symbol.indices)
        ):
            return
        listed = set(table.keys())
        for at in product(*(member or () for member in members)):
            if at not in listed:
                entry = ", ".join(repr(label_text(label)) for label in at)
                raise InputError(f"the parameter {symbol} has no value for {entry}")

    def relabel(self, as_given: Relabel) -> Relabel:
        """Give a result the instance's names. A label that is only a count becomes a number."""

        def of_index(symbol: Declared, index: int) -> Callable[[Label], Any]:
            ours = self.labels_by_name(symbol.name)[index] if symbol.name in self._all else None
            names, convert = (
                {label: name for name, label in (ours or {}).items()},
                as_given(symbol, index),
            )
            return lambda label: names[label] if label in names else _counted(convert(label))

        return of_index

    def completed(self, name: str, levels: "pd.Series | float") -> "pd.Series | float":
        """Add the members that stand in no row, which GAMS leaves out if their level is 0."""
        if isinstance(levels, float) or name not in self._all or not self._all[name].indices:
            return levels
        labels = [
            (ours and list(ours)) or (member and list(map(_counted, member)))
            for ours, member in zip(self.labels_by_name(name), self.members(self.symbols[name], {}))
        ]
        if not all(labels) or not all(index.is_whole for index in self._all[name].indices):
            return levels
        every = pd.MultiIndex.from_product(labels, names=levels.index.names)
        every = every if len(labels) > 1 else every.get_level_values(0)
        return levels.reindex(
            every.append(levels.index.difference(every, sort=False)), fill_value=0.0
        )


def _counted(label: Any) -> Any:
    is_count = isinstance(label, str) and label.isdecimal() and str(int(label)) == label
    return int(label) if is_count else label

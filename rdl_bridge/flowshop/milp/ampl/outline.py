"""Outline a .mod file, and write its text with other data."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.milp.ampl import indices, texts
from rdl_bridge.flowshop.milp.ampl.script import Script
from rdl_bridge.flowshop.milp.outline import Data, Symbol
from rdl_bridge.modelling.ampl import syntax
from rdl_bridge.modelling.ampl.data import Item, Labels
from rdl_bridge.modelling.ampl.declarations import RANDOM_FUNCTIONS, Declaration, literal, relation
from rdl_bridge.modelling.ampl.model import label_from_text
from rdl_bridge.modelling.ampl.texts import AmplText
from rdl_bridge.modelling.files import ModelFile
from rdl_bridge.modelling.tables import Label, Table, plain

_KINDS: dict[str, Literal["set", "parameter", "variable"]] = {
    "set": "set",
    "param": "parameter",
    "var": "variable",
}


class AmplOutline:
    def __init__(self, file: ModelFile) -> None:
        self._file, self._script = file, Script(file.path)
        script, objective = self._script, self._script.objective
        self.maximizes = objective is not None and objective.kind == "maximize"
        self._has_data = {given.name for given in script.data}
        self._has_data.update(name for step in script.steps for name in step.targets)
        computing = (step for step in script.steps if not (step.is_data or step.reads_targets))
        self._computed = {name for step in computing for name in step.targets}
        self._indices = indices.Indices(script, self._has_data)
        self.files, self.constants = script.files, dict[str, int]()
        self._sizes = indices.used_as_sizes(script)
        self.symbols: dict[str, Symbol] = {}
        for name, declaration in script.declarations.items():
            if declaration.kind in _KINDS:
                self.symbols[name] = self._outlined(declaration)
                self.symbols |= self._components(declaration)
        self._named = set(self._named_labels())
        rows = (
            equation
            for equation in script.declarations.values()
            if equation.kind in ("constraint", "minimize", "maximize") and not equation.fault
        )
        self.equations = {
            row.name: Symbol(row.name, "equation", tuple(self._indices.of(row)), row.alias)
            for row in rows
        }
        sets = (
            declared_set
            for declared_set in script.declarations.values()
            if declared_set.kind == "set"
        )
        items = (
            item
            for declared_set in sets
            for member in self._members(declared_set)
            for item in member
        )
        self._strings = self._named | {item.text for item in items if item.is_quoted}
        self.contract_roles = self._contract_roles()
        self.runs_as_it_is = self._keeps_the_contract()

    def _contract_roles(self) -> dict[str, str]:
        shared = {
            name: role
            for name, (role, size) in contract.AMPL_ROLES.items()
            if (symbol := self.find(name))
            and symbol.kind == "parameter"
            and symbol.is_input
            and len(symbol.indices) == size
        }
        if not shared.keys() >= set(contract.AMPL_REQUIRED):
            return {}
        axes = [index.axis for index in self.symbols["P"].indices]
        return {} if axes == ["T", "M"] else shared

    def _keeps_the_contract(self) -> bool:
        symbols, roles = self.symbols, self.contract_roles
        lacks_data = any(
            s.is_input and s.is_used and not (s.has_data or s.has_default or name in roles)
            for name, s in symbols.items()
        )
        has_sequence = any(name in symbols and symbols[name].kind == "variable" for name in "ZX")
        is_bare = self._script.is_declarations_only and not any(symbols[n].has_data for n in roles)
        return bool(roles) and has_sequence and is_bare and not lacks_data

    def _outlined(self, declaration: Declaration) -> Symbol:
        definition, is_variable = declaration.definition, declaration.kind == "var"
        symbol = Symbol(
            declaration.name,
            _KINDS[declaration.kind],
            tuple(self._indices.of(declaration)),
            declaration.alias,
            is_used=declaration.name in self._script.used,
            has_data=not is_variable and (declaration.name in self._has_data or bool(definition)),
            has_default=bool(declaration.value_of("default")),
            refuses_zero=_refuses_zero(declaration),
            is_discrete=bool(declaration.flags & {"binary", "integer", "logical"}),
            is_used_as_size=declaration.name in self._sizes,
        )
        if is_variable or declaration.name in self._computed:
            return symbol
        if declaration.kind == "set":
            members = tuple(item.label for member in self._members(declaration) for item in member)
            return replace(symbol, is_input=not definition or bool(members), members=members)
        item = None if declaration.indexing else self._value(declaration)
        is_random = not RANDOM_FUNCTIONS.isdisjoint(declaration.mentions)
        is_input = not definition or item is not None or is_random
        return replace(symbol, is_input=is_input, value=item.number if item else None)

    def _components(self, declaration: Declaration) -> dict[str, Symbol]:
        """Make up a set for each component of a set of tuples that has no sets to lie within."""
        symbol, components = self.symbols[declaration.name], {}
        for n, index in enumerate(symbol.indices):
            if index.axis == indices.component_name(declaration.name, n):
                members = tuple(dict.fromkeys(symbol.members[n :: len(symbol.indices)]))
                components[index.axis] = replace(
                    symbol, name=index.axis, indices=(), members=members
                )
        return components

    def _own_expression(self, declaration: Declaration) -> syntax.Parsed:
        """Return the expression that gives a symbol its value, if no data statement does."""
        values = [step.value for step in self._script.steps if declaration.name in step.targets]
        if values or declaration.definition:
            return values[-1] if values else declaration.definition
        return None if declaration.name in self._has_data else declaration.value_of("default")

    def _members(self, declaration: Declaration) -> list[Labels]:
        if tree := self._own_expression(declaration):
            return indices.listed_members(tree, self._script) or []
        return [
            at
            for given in self._script.data
            if given.name == declaration.name
            for at in given.members
        ]

    def _value(self, declaration: Declaration) -> Item | None:
        if tree := self._own_expression(declaration):
            return literal(tree)
        given = (entry for entry in self._script.data if entry.name == declaration.name)
        return next((value for entry in given for _, value in entry.values), None)

    def _named_labels(self) -> Iterator[str]:
        """Yield the strings that the model holds outside the lists of its sets."""
        script = self._script
        for name in script.used:
            declaration, symbol = script.declarations[name], self.symbols.get(name)
            if not (symbol and symbol.members):
                yield from syntax.strings(declaration.statement.text)[bool(declaration.alias) :]
            if "symbolic" in declaration.flags and (item := self._value(declaration)):
                yield item.label
        for step in script.steps:
            yield from () if step.is_data else syntax.strings(step.statement.text)

    def find(self, name: str) -> Symbol | None:
        return self.symbols.get(name)

    def names_label(self, axis: str, label: str) -> bool:
        return label in self._named

    def fresh_labels(self, axis: str, role: str, size: int) -> list[str] | None:
        """Number the members as the model's own data does, since it may compute with them."""
        members = self.symbols[axis].members
        if any(label in self._named for label in members):
            return None
        first, step = 1, 1
        if members and all(re.fullmatch(r"-?[0-9]{1,15}", label) for label in members):
            steps = {int(after) - int(before) for before, after in pairwise(members)} or {1}
            if len(steps) == 1 and min(steps) > 0:
                first, step = int(members[0]), min(steps)
            elif "0" in members:
                first = 0
        return [str(first + n * step) for n in range(size)]

    def identity(self, label: Label) -> Label:
        return label

    def new_label(self, label: Label, is_from_text: bool) -> Label:
        return label_from_text(label, self._strings) if is_from_text else plain(label)

    def typed(self, label: str) -> Label:
        """A numeral is a number, unless the model has it as a string."""
        return label if label in self._strings else Item(label, 0).value

    def filled(self, data: Data, as_sketch: bool = False) -> AmplText:
        tables: dict[str, Table | None] = {}
        for name, records in data.items():
            if name in self._script.declarations and records and not isinstance(records, Table):
                table = Table.of(records, self.symbols[name].kind == "set")
                tables[name] = replace(
                    table, labels=tuple(one.mapped(self.typed) for one in table.labels)
                )
            elif name in self._script.declarations:
                tables[name] = records if isinstance(records, Table) else None
        return texts.adapted(self._file, self._script, tables, as_sketch)


def _refuses_zero(declaration: Declaration) -> bool:
    for attribute in declaration.attributes:
        if attribute.data == "bound" and (limit := literal(attribute.children[1])):
            sign, number = relation(attribute.children[0]), limit.number or 0
            if (sign == ">" and number >= 0) or (sign == ">=" and number > 0):
                return True
    return False

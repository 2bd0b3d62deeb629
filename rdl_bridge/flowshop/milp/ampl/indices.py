"""Work out what each index of an AMPL symbol runs over, and which scalars serve as sizes."""

from collections.abc import Collection, Iterator

from rdl_bridge.flowshop.milp.ampl.script import Script
from rdl_bridge.flowshop.milp.outline import Index
from rdl_bridge.modelling.ampl import shapes
from rdl_bridge.modelling.ampl.data import Item, Labels
from rdl_bridge.modelling.ampl.declarations import Declaration, literal, names_in
from rdl_bridge.modelling.ampl.syntax import Parsed

# A longer range is not listed member by member.
_LONGEST_RANGE = 100_000
_Linear = dict[str, float]
"""A linear form has a factor for each name or `card(...)`, and its constant under ""."""


def listed_members(tree: Parsed, script: Script) -> list[Labels] | None:
    """Return the members of a set expression that is only data, such as 1..5 or {'a','b'}."""
    tree = shapes.unwrapped(tree, script.declarations)
    if tree.data == "range":
        ends = [literal(part) if part else Item("1", 0) for part in tree.children]
        low, high, step = (item.number if item else None for item in ends)
        if low is None or high is None or not step or not 0 <= (high - low) / step < _LONGEST_RANGE:
            return None
        return [(Item(str(low + n * step), 0),) for n in range(int((high - low) / step) + 1)]
    if not shapes.is_listed(tree, script.declarations):
        return None
    members = [entry.over for entry in shapes.entries(tree)]
    rows = [
        list(map(literal, member.children if member.data == "group" else [member]))
        for member in members
    ]
    return [tuple(filter(None, row)) for row in rows] if rows and all(map(all, rows)) else None


def component_name(set_name: str, position: int) -> str:
    """Name one component of a set of tuples that is declared over no other sets."""
    return f"{set_name}_{position + 1}"


class Indices:
    """This finds the axes of a model's indices. `has_data` names the symbols with data."""

    def __init__(self, script: Script, has_data: Collection[str]) -> None:
        self._script, self._declarations, self._has_data = script, script.declarations, has_data

    def of(self, declaration: Declaration) -> list[Index]:
        """List a symbol's indices. Those of a plain set are the ones that it lies within."""
        if declaration.indexing:
            return self._of_set(declaration.indexing, declaration)
        return self._within(declaration) if declaration.kind == "set" else []

    def _within(self, declaration: Declaration) -> list[Index]:
        size = shapes.dimension_of(declaration, self._declarations)
        parent = declaration.value_of("within") or declaration.value_of("ordering")
        within = self._of_set(parent, declaration) if parent else []
        if len(within) == size and (size > 1 or within[0].axis):
            return within
        is_input = not declaration.definition or listed_members(
            declaration.definition, self._script
        )
        tables = (other.indexing for other in self._declarations.values() if other.kind == "param")
        has_axes = is_input and declaration.name in names_in(tables)
        axes = [component_name(declaration.name, n) if has_axes else None for n in range(size)]
        return [Index(axis, "*") for axis in axes] if size > 1 else []

    def _of_set(self, tree: Parsed, owner: Declaration) -> list[Index]:
        tree, parts = shapes.unwrapped(tree, self._declarations), []
        spelled = owner.spelled(tree)
        if tree.data == "range":
            return [self._of_range(tree, spelled)]
        if tree.data == "reference":
            return self._of_name(str(tree.children[0]), owner)
        if tree.data == "crossing":
            return [index for part in tree.children for index in self._of_set(part, owner)]
        if tree.data == "setof":
            parts = self._of_setof(tree, owner)
        elif tree.data == "indexing" and not shapes.is_listed(tree, self._declarations):
            parts = [index for _, index in self._of_indexing(tree, owner)]
        elif tree.data in ("value", "intersection"):
            first = self._of_set(tree.children[0], owner)
            parts = [
                index._replace(is_whole=False, spelled=spelled, through=None) for index in first
            ]
        return parts or [Index(None, spelled)] * shapes.dimension(tree, self._declarations)

    def _of_indexing(self, tree: Parsed, owner: Declaration) -> Iterator[tuple[str | None, Index]]:
        """Yield each component with the name of its dummy, if it has one."""
        bound: set[str | None] = set()
        for entry in shapes.entries(tree):
            of_set = self._of_set(entry.over, owner)
            dummies = shapes.new_dummies(entry, self._declarations, set(filter(None, bound)))
            is_whole = not shapes.condition(tree) and None not in dummies
            bound.update(dummies)
            for n, index in enumerate(of_set):
                if not dummies or (n < len(dummies) and dummies[n]):
                    whole = index._replace(is_whole=index.is_whole and is_whole)
                    yield (dummies[n] if dummies else None), whole

    def _of_setof(self, tree: Parsed, owner: Declaration) -> list[Index]:
        indexing, member = tree.children
        known = {name: index for name, index in self._of_indexing(indexing, owner) if name}
        parts = member.children if member.data == "group" else [member]
        return [known.get(shapes.bare_name(p) or "", Index(None, owner.spelled(p))) for p in parts]

    def _of_name(self, name: str, owner: Declaration) -> list[Index]:
        names = list(self._declarations)
        if name not in names[: names.index(owner.name)] or self._declarations[name].kind != "set":
            return [Index(None, name)]
        declaration = self._declarations[name]
        source = declaration.definition or (
            None if name in self._has_data else declaration.value_of("default")
        )
        if source and not listed_members(source, self._script) and names_in([source]):
            of_name = self._of_set(source, declaration)
        elif (of_name := self._within(declaration)) and len(of_name) > 1:
            return [index._replace(through=name) for index in of_name]
        if len(of_name) > 1:
            return of_name
        return [of_name[0]._replace(spelled=name)] if of_name else [Index(name, name)]

    def _of_range(self, tree: Parsed, spelled: str) -> Index:
        low, high = (self._linear(part) for part in tree.children[:2])
        sizes = [name for name in high or () if name]
        first = low.get("", 0) if low is not None and set(low) <= {""} else None
        if high is None or len(sizes) != 1 or tree.children[2]:
            return Index(None, spelled, origin=0 if first == 0 else 1)
        is_whole = first is not None and high[sizes[0]] == 1 and high.get("", 0) == first - 1
        origin = int(first or 0) if is_whole or first == 0 else 1
        declaration = self._declarations.get(sizes[0])
        if declaration is None or declaration.kind != "param":
            return Index(None, spelled, origin)
        return Index(declaration.name, spelled, origin, is_whole)

    def _linear(self, tree: Parsed) -> _Linear | None:
        """Read a sum of whole multiples of scalars, such as `m - 1`."""
        if (item := literal(tree)) and item.number is not None:
            return {"": item.number}
        if name := shapes.bare_name(tree):
            return {name: 1}
        if tree.data == "card" or (tree.data == "call" and tree.children[0] == "card"):
            return {f"card({','.join(sorted(names_in([tree])))})": 1}
        if tree.data == "group" and len(tree.children) == 1:
            return self._linear(tree.children[0])
        if tree.data != "addition" or "less" in tree.children[1::2]:
            return None
        total: _Linear = {}
        for sign, part in zip(["+", *tree.children[1::2]], tree.children[::2]):
            if (form := self._linear(part)) is None:
                return None
            for name, factor in form.items():
                total[name] = total.get(name, 0) + (factor if sign == "+" else -factor)
        return total


def used_as_sizes(script: Script) -> set[str]:
    """Name the symbols that end a range, stand in a subscript, or are compared with an index."""
    size_names: set[str] = set()
    for declaration in map(script.declarations.__getitem__, script.used):
        for tree in filter(None, (declaration.indexing, declaration.body, *declaration.attributes)):
            for part in tree.iter_subtrees():
                if part.data in ("range", "subscripts") or (
                    part.data == "comparison" and _compares_a_place(part, script)
                ):
                    size_names |= names_in([part])
                elif part.data == "call" and part.children[0] == "member":
                    size_names |= names_in(part.children[1:2])
    # What a size is computed from is a size too.
    for name, declaration in reversed(script.declarations.items()):
        if name in size_names and declaration.kind == "param" and not declaration.indexing:
            values = [step.value for step in script.steps if name in step.targets]
            size_names |= names_in(
                [declaration.definition, declaration.value_of("default"), *values]
            )
    return size_names


def _compares_a_place(comparison: Parsed, script: Script) -> bool:
    """Say whether a comparison without variables has an index, a position or a count on a side."""

    def is_place(tree: Parsed) -> bool:
        if tree.data == "call":
            return tree.children[0] in ("ord", "ord0", "card")
        if tree.data in ("addition", "group"):
            return any(is_place(part) for part in tree.children if not isinstance(part, str))
        return shapes.bare_name(tree) not in (None, "Infinity", *script.declarations)

    mentioned = (script.declarations.get(name) for name in names_in([comparison]))
    has_variable = any(declaration and declaration.kind == "var" for declaration in mentioned)
    return not has_variable and any(map(is_place, comparison.children[::2]))

"""Tell sets from numbers in AMPL's expressions, and count the components of a set's members."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from rdl_bridge.modelling.ampl.declarations import Declaration
from rdl_bridge.modelling.ampl.syntax import Parsed

Declarations = Mapping[str, Declaration]

_SET_RULES = ("value", "intersection", "crossing", "range", "indexing", "set_reduction", "setof")


PLACEHOLDERS = {"to_come": 1.0, "net_in": 1.0, "net_out": -1.0}
"""In a row, these stand for the terms that later variables give it, times this factor."""


class Visible(Mapping[str, Declaration]):
    """These are the declarations up to a `rank`. A later name is free to serve as a dummy index."""

    def __init__(self, declarations: Mapping[str, Declaration], rank: float) -> None:
        self._declarations, self._rank = declarations, rank

    def __getitem__(self, name: str) -> Declaration:
        if (declaration := self._declarations[name]).rank > self._rank:
            raise KeyError(name)
        return declaration

    def __iter__(self) -> Iterator[str]:
        return (
            name
            for name, declaration in self._declarations.items()
            if declaration.rank <= self._rank
        )

    def __len__(self) -> int:
        return sum(1 for _ in self)


class IndexEntry(NamedTuple):
    """An entry of an indexing is a set, and what stands before its `in`, if anything does."""

    members: list[Parsed]
    over: Parsed


class Interval(NamedTuple):
    is_whole: bool
    opening: str
    low: Parsed
    high: Parsed
    closing: str


def interval(tree: Parsed) -> Interval:
    *word, opening, low, high, closing = (part for part in tree.children if part != ",")
    return Interval(word == ["integer"], opening, low, high, closing)


def has_variables(tree: Parsed, declarations: Declarations) -> bool:
    """Say whether an expression holds a variable. One with a suffix is a constant."""
    return any(
        declaration.kind == "var"
        if (declaration := declarations.get(name))
        else name in PLACEHOLDERS
        for name in tree.plain_names
    )


def entries(indexing: Parsed) -> list[IndexEntry]:
    all_entries = []
    listed = indexing.children[0] if indexing.data == "indexing" else None
    for item in listed.children if listed else ():
        if item.data == "membership" and item.children[1] == "in":
            member, _, over = item.children
            all_entries.append(
                IndexEntry(member.children if member.data == "group" else [member], over)
            )
        else:
            all_entries.append(IndexEntry([], item))
    return all_entries


def condition(indexing: Parsed) -> Parsed:
    return indexing.children[-1]


def bare_name(tree: Parsed) -> str | None:
    """Return the name that an expression is, if it has no subscript and no suffix."""
    is_bare = tree.data == "reference" and not any(tree.children[1:])
    return str(tree.children[0]) if is_bare else None


def is_set(tree: Parsed, declarations: Declarations) -> bool:
    if tree.data == "reference":
        declaration = declarations.get(tree.children[0])
        return declaration is not None and declaration.kind == "set"
    if tree.data == "group":
        return len(tree.children) == 1 and is_set(tree.children[0], declarations)
    if tree.data == "conditional":
        return is_set(tree.children[1], declarations)
    return tree.data in _SET_RULES


def is_listed(tree: Parsed, declarations: Declarations) -> bool:
    """Say whether braces list members, and not sets to run over."""
    if tree.data != "indexing":
        return False
    return not any(entry.members or is_set(entry.over, declarations) for entry in entries(tree))


def unwrapped(tree: Parsed, declarations: Declarations) -> Parsed:
    """Take away the brackets that change no set, as in `(J)` and `{j in J}`."""
    if tree.data == "group" and len(tree.children) == 1:
        return unwrapped(tree.children[0], declarations)
    if tree.data == "indexing" and not condition(tree) and not is_listed(tree, declarations):
        first, *others = entries(tree)
        if not others and len(first.members) < 2:
            return unwrapped(first.over, declarations)
    return tree


def new_dummies(
    entry: IndexEntry, declarations: Declarations, bound: Collection[str]
) -> list[str | None]:
    """Give each member of an entry its name if it is a new dummy index, and None if it slices."""
    names = list(map(bare_name, entry.members))
    if len(names) == 1:
        return names
    return [
        None if name in bound or name in declarations or name in names[:n] else name
        for n, name in enumerate(names)
    ]


def dimension_of(declaration: Declaration, declarations: Declarations) -> int:
    """Count the components of a set's members, or the subscripts of anything else."""
    if declaration.kind != "set":
        return (
            dimension(declaration.indexing, Visible(declarations, declaration.rank))
            if declaration.indexing
            else 0
        )
    if stated := declaration.value_of("dimen"):
        return int(float(stated))
    # A set may be defined through itself, and nothing can depend on a later declaration.
    earlier = Visible(declarations, declaration.rank - 1)
    bound = dummies_of(declaration.indexing) if declaration.indexing else set()
    sources = (
        declaration.value_of("within"),
        declaration.definition,
        declaration.value_of("default"),
    )
    return next((dimension(tree, earlier, bound) for tree in sources if tree), 1)


def dummies_of(indexing: Parsed) -> set[str]:
    return {name for entry in entries(indexing) for name in map(bare_name, entry.members) if name}


def dimension(tree: Parsed, declarations: Declarations, bound: Collection[str] = ()) -> int:
    """Count the components of the members of a set expression. `bound` names outer dummies."""
    parts = tree.children
    if tree.data == "reference" and is_set(tree, declarations):
        return dimension_of(declarations[parts[0]], declarations)
    if tree.data == "crossing":
        return sum(dimension(part, declarations, bound) for part in parts)
    if tree.data in ("value", "intersection", "group"):
        return dimension(parts[0], declarations, bound)
    if tree.data == "conditional":
        return max(dimension(part, declarations, bound) for part in parts[1:] if part)
    if tree.data == "set_reduction":
        return dimension(parts[2], declarations, {*bound, *dummies_of(parts[1])})
    if tree.data == "setof":
        return _components(parts[1])
    if tree.data == "only_if":
        return 0
    return _of_braces(tree, declarations, set(bound)) if tree.data == "indexing" else 1


def _components(member: Parsed) -> int:
    return len(member.children) if member.data == "group" else 1


def _of_braces(tree: Parsed, declarations: Declarations, bound: set[str]) -> int:
    if is_listed(tree, declarations):
        return next((_components(index_entry.over) for index_entry in entries(tree)), 1)
    total = 0
    for entry in entries(tree):
        new = [name for name in new_dummies(entry, declarations, bound) if name]
        total += len(new) if entry.members else dimension(entry.over, declarations, bound)
        bound.update(new)
    return total

"""Work out what each index of an AMPL symbol runs over."""

from typing import NamedTuple

from rdl_bridge.modelling.ampl import shapes
from rdl_bridge.modelling.ampl.declarations import Declaration
from rdl_bridge.modelling.ampl.shapes import Declarations, IndexEntry, Visible
from rdl_bridge.modelling.ampl.syntax import Parsed
from rdl_bridge.modelling.protocols import ANY_LABEL, Axis


class Component(NamedTuple):
    """An index takes its labels from this `position` in the members of a set expression."""

    axis: Axis
    over: Parsed = None
    position: int = 0


def of_subscripts(declaration: Declaration, declarations: Declarations) -> list[Component]:
    return (
        _of_set(declaration.indexing, Visible(declarations, declaration.rank - 1))
        if declaration.indexing
        else []
    )


def of_members(declaration: Declaration, declarations: Declarations) -> list[Component]:
    """List the components of a declared set's members."""
    earlier, size = (
        Visible(declarations, declaration.rank - 1),
        shapes.dimension_of(declaration, declarations),
    )
    if within := declaration.value_of("within"):
        components = _of_set(within, earlier)
    else:
        # The user may replace a set's definition, so only the indices' titles are taken from it.
        defined = (
            _of_set(declaration.definition, earlier) if declaration.definition and size > 1 else []
        )
        components = [Component(Axis(part.axis.title)) for part in defined]
    return components if len(components) == size else [Component(Axis(ANY_LABEL))] * size


def _of_set(tree: Parsed, declarations: Declarations) -> list[Component]:
    if tree.data == "group" and len(tree.children) == 1:
        return _of_set(tree.children[0], declarations)
    if tree.data == "crossing":
        return [part for child in tree.children for part in _of_set(child, declarations)]
    if tree.data in ("indexing", "only_if") and not shapes.is_listed(tree, declarations):
        bound: set[str] = set()
        return [
            part for entry in shapes.entries(tree) for part in _of_entry(entry, declarations, bound)
        ]
    if tree.data == "reference" and shapes.is_set(tree, declarations):
        declaration = declarations[tree.children[0]]
        parts = [] if declaration.fault else of_members(declaration, declarations)
        titles = [part.axis.title for part in parts] if len(parts) > 1 else [declaration.name]
        name = None if declaration.indexing else declaration.name
        return [Component(Axis(title, name, n), tree, n) for n, title in enumerate(titles)]
    size = shapes.dimension(tree, declarations)
    is_part_of_first = tree.data == "intersection" or (
        tree.data == "value" and set(tree.children[1::2]) == {"diff"}
    )
    titles = (
        [part.axis.title for part in _of_set(tree.children[0], declarations)]
        if is_part_of_first
        else []
    )
    return [Component(Axis(title), tree, n) for n, title in enumerate(titles or [ANY_LABEL] * size)]


def _of_entry(entry: IndexEntry, declarations: Declarations, bound: set[str]) -> list[Component]:
    """List an entry's components, less those that it slices. Its dummies are added to `bound`."""
    components = _of_set(entry.over, declarations)
    if not entry.members:
        return components
    dummies = shapes.new_dummies(entry, declarations, bound)
    bound.update(filter(None, dummies))
    if len(components) != len(dummies):
        components = [Component(Axis(ANY_LABEL))] * len(dummies)
    return [
        part._replace(
            axis=part.axis._replace(
                title=dummy if part.axis.title == ANY_LABEL else part.axis.title, aliases=(dummy,)
            )
        )
        for part, dummy in zip(components, dummies)
        if dummy
    ]

"""Put the members of AMPL's ordered sets in order, and evaluate the functions of that order."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rdl_bridge.modelling.ampl import shapes
from rdl_bridge.modelling.ampl.declarations import Declaration
from rdl_bridge.modelling.ampl.frames import Frame
from rdl_bridge.modelling.ampl.members import Members
from rdl_bridge.modelling.ampl.sets import is_infinite
from rdl_bridge.modelling.ampl.shapes import Declarations
from rdl_bridge.modelling.ampl.syntax import Parsed
from rdl_bridge.modelling.keys import ABSENT
from rdl_bridge.modelling.tables import Label, label_text

if TYPE_CHECKING:
    from rdl_bridge.modelling.ampl.evaluation import Evaluator

# By name, the numbers of arguments that a function takes.
FUNCTIONS = {
    **dict.fromkeys(("first", "last"), (1,)),
    "member": (2,),
    **dict.fromkeys(("ord", "ord0"), (1, 2)),
    **dict.fromkeys(("next", "nextw", "prev", "prevw"), (1, 2, 3)),
}
_TEXT_ORDERS: dict[str, Callable[[Label], Any]] = {
    "ASCII": lambda label: label_text(label).encode(),
    "EBCDIC": lambda label: label_text(label).encode("cp037", "replace"),
    "Display": lambda label: (isinstance(label, str), label),
}


def arranged(
    evaluator: "Evaluator", declaration: Declaration, members: Members, frame: Frame
) -> Members:
    """Sort the sets of a declaration as its `ordered by` says. The frame has a row for each."""
    stated = declaration.attribute("ordering")
    _, is_reversed, by = stated.children if stated else (None, None, None)
    if not by or not len(members):
        return members
    codes, universe = members.columns[0], evaluator.universe
    is_member = evaluator.sets.contains(by, [codes], frame.take(members.owners))
    if not is_member.all():
        label = universe.labels[codes[~is_member][0]]
        raise frame.error(f"{declaration.name} has {label!r}, which is not in {frame.source(by)}")
    if is_infinite(by, frame) and (key := _TEXT_ORDERS.get(by.children[0])):
        ascending = sorted(range(len(codes)), key=lambda n: key(universe.labels[codes[n]]))
        ranks = np.argsort(ascending)
    elif is_infinite(by, frame) or by.data == "interval":
        ranks = universe.numbers(codes)
    else:
        _require_order(by, frame)
        ranks = evaluator.sets.value(by, frame).take(members.owners).find([codes])
    return members.take(np.lexsort((-ranks if is_reversed else ranks, members.owners)))


def call(
    evaluator: "Evaluator", name: str, arguments: Sequence[Parsed], frame: Frame
) -> np.ndarray:
    if len(arguments) not in FUNCTIONS[name]:
        raise frame.error(f"`{name}` does not take {len(arguments)} arguments")
    tree = _set_of(name, arguments, frame)
    is_circular = _require_order(tree, frame) == "circular"
    sets = evaluator.sets.value(tree, frame)
    starts, sizes = sets.members.starts[sets.which], sets.sizes

    def require(holds: np.ndarray, fault: str) -> None:
        if not holds.all():
            cause = f"`{name}` {fault} {frame.source(tree)}{evaluator.case(~holds, frame)}"
            raise frame.error(f"{cause}, which is an error in AMPL too")

    if name in ("first", "last"):
        require(sizes > 0, "finds no member in")
        return sets.members.columns[0][starts + (sizes - 1 if name == "last" else 0)]
    if name == "member":
        positions = evaluator.number(arguments[0], frame) - 1
    else:
        places = sets.find([evaluator.label(arguments[0], frame)])
        require((places != ABSENT) | (name == "ord0"), "is given no member of")
        if name.startswith("ord"):
            return np.where(places == ABSENT, 0.0, places - starts + 1)
        distance = evaluator.number(arguments[2], frame) if len(arguments) == 3 else 1.0
        positions = places - starts + (distance if name.startswith("next") else -distance)
        positions = positions % sizes if is_circular or name.endswith("w") else positions
    require((positions >= 0) & (positions < sizes) & (positions % 1 == 0), "goes past the end of")
    return sets.members.columns[0][starts + positions.astype(np.int64)]


def _set_of(name: str, arguments: Sequence[Parsed], frame: Frame) -> Parsed:
    """Find the set that a call is about. A dummy index brings its own."""
    if name in ("first", "last") or len(arguments) > 1:
        return arguments[0 if name in ("first", "last") else 1]
    if (over := frame.sets.get(shapes.bare_name(arguments[0]) or "")) is None:
        raise frame.error(f"`{name}` needs the ordered set as its second argument here")
    if shapes.unwrapped(over, frame.scope.declarations).data not in ("reference", "range"):
        # AMPL's book says in one place that the part counts, and in another that the whole does.
        raise frame.needs_ampl(f"`{name}` with no set, on an index over part of a set,")
    return over


def _require_order(tree: Parsed, frame: Frame) -> str:
    if kind := order_of(tree, frame.scope.declarations):
        return kind
    raise frame.error(f"{frame.source(tree)} is not an ordered set: declare it as `ordered`")


def order_of(tree: Parsed, declarations: Declarations) -> str | None:
    """Say whether AMPL takes a set expression as "ordered" or as "circular", if as either."""
    tree = shapes.unwrapped(tree, declarations)
    if tree.data == "range":
        return "ordered"
    if tree.data == "reference" and (declaration := declarations.get(tree.children[0])):
        if stated := declaration.attribute("ordering"):
            return str(stated.children[0])
        source = declaration.definition or declaration.value_of("default")
        whole = source if source and declaration.name not in source.names else None
    elif tree.data == "value" and set(tree.children[1::2]) == {"diff"}:
        whole = tree.children[0]
    elif tree.data == "indexing" and not shapes.is_listed(tree, declarations):
        first, *others = shapes.entries(tree)
        whole = None if others else first.over
    else:
        whole = None
    return "ordered" if whole and order_of(whole, declarations) else None

"""Apply the attributes of AMPL's declarations: restrictions on data, and bounds on variables."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from rdl_bridge.common.wording import counted
from rdl_bridge.modelling.ampl import shapes
from rdl_bridge.modelling.ampl.declarations import Declaration, relation
from rdl_bridge.modelling.ampl.frames import Frame
from rdl_bridge.modelling.ampl.members import Members
from rdl_bridge.modelling.ampl.sets import is_infinite
from rdl_bridge.modelling.tables import label_text

if TYPE_CHECKING:
    from rdl_bridge.modelling.ampl.evaluation import Evaluator
    from rdl_bridge.modelling.ampl.store import Entries


def check_subscripts(declaration: Declaration, count: int, frame: Frame, user: Frame) -> None:
    wanted = (
        shapes.dimension(declaration.indexing, frame.scope.declarations)
        if declaration.indexing
        else 0
    )
    if count != wanted:
        raise user.error(f"{declaration.name} takes {counted(wanted, 'subscript')}, not {count}")


def check_values(
    evaluator: "Evaluator", declaration: Declaration, entries: "Entries", frame: Frame
) -> None:
    for holds, wanted in _tests(evaluator, declaration, entries.values, frame):
        if not holds.all():
            row = int(np.argmin(holds))
            value = entries.values[row].item()
            value = evaluator.universe.labels[value] if "symbolic" in declaration.flags else value
            entry = evaluator.store.spelled(declaration, entries.keys.columns, row)
            raise frame.error(f"{entry} = {label_text(value)} is not {wanted}")


def _tests(
    evaluator: "Evaluator", declaration: Declaration, values: np.ndarray, frame: Frame
) -> Iterator[tuple[np.ndarray, str]]:
    if "integer" in declaration.flags:
        yield values == np.floor(values), "integer"
    if declaration.flags & {"binary", "logical"}:
        yield (values == 0) | (values == 1), "binary"
    for attribute in declaration.attributes:
        if attribute.data == "within":
            over = attribute.children[1]
            holds = evaluator.sets.contains(over, [evaluator.as_labels(values)], frame)
            yield holds, f"in {frame.source(over)}"
        elif attribute.data == "bound" and attribute is not declaration.defining_attribute:
            sign, limit = relation(attribute.children[0]), attribute.children[1]
            holds = evaluator.compared(values, sign, evaluator.value(limit, frame), frame)
            yield holds, f"{sign} {frame.source(limit)}"


def check_members(
    evaluator: "Evaluator", declaration: Declaration, members: Members, frame: Frame
) -> None:
    """Check the sets of a declaration. The frame has a row for each."""
    if not len(members):
        return
    size = shapes.dimension_of(declaration, frame.scope.declarations)
    if len(members.columns) != size:
        raise frame.error(
            f"the members of {declaration.name} have {size} components, not {len(members.columns)}"
        )
    for over in (
        attribute.children[1] for attribute in declaration.attributes if attribute.data == "within"
    ):
        holds = evaluator.sets.contains(over, members.columns, frame.take(members.owners))
        if not holds.all():
            labels = evaluator.universe.at(members.columns, int(np.argmin(holds)))
            member = ",".join(map(repr, labels))
            raise frame.error(
                f"{declaration.name} has ({member}), which is not within {frame.source(over)}"
            )


def is_integer(declaration: Declaration) -> bool:
    if declaration.flags & {"integer", "binary", "logical"}:
        return True
    over = declaration.value_of("within")
    if over is not None and over.data == "interval":
        return shapes.interval(over).is_whole
    return over is not None and shapes.bare_name(over) == "Integers"


def bounds(
    evaluator: "Evaluator", declaration: Declaration, frame: Frame
) -> tuple[np.ndarray, np.ndarray]:
    """Give a variable's bounds, for each row of the frame of its indexing."""
    is_binary = bool(declaration.flags & {"binary", "logical"})
    lower = np.full(frame.size, 0.0 if is_binary else -np.inf)
    upper = np.full(frame.size, 1.0 if is_binary else np.inf)
    for attribute in declaration.attributes:
        limits = []
        if attribute.data == "bound" and attribute is not declaration.defining_attribute:
            limits = [(relation(attribute.children[0]), attribute.children[1])]
        elif attribute.data == "within" and (over := attribute.children[1]).data == "interval":
            _, opening, low, high, closing = shapes.interval(over)
            limits = [
                (">=" if opening == "[" else ">", low),
                ("<=" if closing == "]" else "<", high),
            ]
        elif attribute.data == "within" and not is_infinite(attribute.children[1], frame):
            raise frame.needs_ampl("a variable that is `in` a set")
        for sign, limit in limits:
            if sign not in ("<=", ">="):
                raise frame.error(
                    f"a bound of the variable {declaration.name} takes <= or >=, not {sign}"
                )
            if shapes.has_variables(limit, frame.scope.declarations):
                raise frame.needs_ampl("a variable in a bound")
            side, tighter = (lower, np.maximum) if sign == ">=" else (upper, np.minimum)
            tighter(side, evaluator.number(limit, frame), out=side)
    return lower, upper

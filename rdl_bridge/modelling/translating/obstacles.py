"""Say what keeps a GAMS statement from staying a formula in AMPL."""

import math
from collections.abc import Iterable

from rdl_bridge.modelling.gams.reader import nodes
from rdl_bridge.modelling.gams.reader.functions import RANDOM
from rdl_bridge.modelling.translating import functions

EARLIER_SOLVE = "the result of an earlier solve"
MISSING_VALUE = "the value NA"


def in_expressions(trees: Iterable[nodes.Node]) -> str | None:
    reasons = (in_node(part) for tree in trees for part in nodes.walk(tree))
    return next(filter(None, reasons), None)


def in_node(node: nodes.Node | nodes.Index) -> str | None:
    match node:
        case nodes.Apply(operator=name) if name in RANDOM:
            return "random numbers"
        case nodes.Apply(operator=name) if not functions.is_translated(name):
            return f"the function {name}"
        case nodes.ModelAttribute():
            return EARLIER_SOLVE
        case nodes.Clock():
            return "the clock"
        case nodes.LabelValue(suffix=suffix) if suffix != "val":
            return f"the attribute .{suffix}"
        case nodes.Constant(value=value) if math.isnan(value):
            return MISSING_VALUE
    return None


def has_fixed_value(node: nodes.Node) -> bool:
    """Say whether an expression is a number that comes out the same when it is evaluated again."""
    has_clock = any(isinstance(part, nodes.Clock) for part in nodes.walk(node))
    return not (nodes.has_variables(node) or nodes.draws_in(node) or has_clock)


def in_assignment(step: nodes.Assignment) -> str | None:
    if isinstance(step.target, nodes.Lookup) and not _can_be_turned_round(step.target, step.domain):
        return "a lag or lead on the left that depends on itself"
    return in_expressions(nodes.expressions(step))


def _can_be_turned_round(target: nodes.Lookup, domain: nodes.Domain) -> bool:
    """Say whether the labels of the entry that is assigned tell those of all controlled sets."""
    known = {index for index in target.indices if isinstance(index, nodes.Slot)}
    for index in target.indices:
        if isinstance(index, nodes.Shift):
            needed = nodes.slots_in(index.offset).intersection(domain.slots)
            if not isinstance(index.index, nodes.Slot) or not needed <= known:
                return False
            known.add(index.index)
    return known >= set(domain.slots)


def rounds(step: nodes.Step) -> bool:
    """Say whether an assignment jumps at whole numbers, where the last bit of a result counts."""
    trees = nodes.expressions(step) if isinstance(step, nodes.Assignment) else ()
    calls = (part for tree in trees for part in nodes.walk(tree) if isinstance(part, nodes.Apply))
    return any(
        call.operator in ("floor", "ceil", "trunc", "round", "mod", "frac") for call in calls
    )

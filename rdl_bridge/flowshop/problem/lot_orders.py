"""Say which orders of lots meet an instance's demand and keep to its rules."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import TYPE_CHECKING

import numpy as np

from rdl_bridge import limits
from rdl_bridge.common.wording import counted, unknown
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import arrays, under_way

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance

LotOrder = tuple[int, ...]
"""A lot order gives the type of each lot, as an index into `Instance.types`."""

SHORT_LOT = " (short lot)"
"""A type with this after its product's name is one lot, of the jobs that whole lots leave over."""

_RUN = re.compile(r"(.*\S)\s*[x\u00d7]\s*([1-9][0-9]{0,8})")


def printed(lots: Sequence[str], types: Sequence[str]) -> list[str]:
    """Write each run of a type as `Door x2`, so that a list of them can be given back."""
    words, known = [], set(types)
    for name, run in groupby(lots):
        count = len(list(run))
        is_plain = "," not in name and not name.startswith('"')
        quoted = name if is_plain else '"{}"'.format(name.replace('"', '""'))
        is_a_name = f"{name} x{count}" in known
        words += [quoted] * count if count == 1 or is_a_name else [f"{quoted} x{count}"]
    return words


def expanded(lots: Sequence[str], types: Sequence[str]) -> list[str]:
    """Spell out runs such as `Door x2`. A type's own name wins, and an unknown name stays."""
    # A line break may have come into a name, where a printed order was wrapped.
    known, lot_types = {" ".join(name.split()): name for name in types}, list[str]()
    exact = set(types)
    for given in listed_lots(lots):
        if given in exact:
            lot_types.append(given)
        elif (tidy := " ".join(given.split())) in known:
            lot_types.append(known[tidy])
        elif (run := _RUN.fullmatch(tidy)) and run[1] in known:
            limits.check("lots in the order", len(lot_types) + int(run[2]), limits.LOTS)
            lot_types += [known[run[1]]] * int(run[2])
        else:
            lot_types.append(run[1] if run else given)
    return lot_types


def listed_lots(lots: Sequence[str]) -> tuple[str, ...]:
    """Return the type names that a user gave for a lot order, or raise InputError."""
    if isinstance(lots, str) or not hasattr(lots, "__iter__"):
        raise InputError("lots must be a list of type names, one per lot")
    return tuple(map(str, lots))


def order_of(instance: "Instance", lots: Sequence[str]) -> LotOrder:
    """Turn type names, one per lot, into an allowed lot order, or raise InputError.

    The lots under way may be left out.
    """
    index = {name: i for i, name in enumerate(instance.types)}
    order, names, begun = [], expanded(lots, instance.types), under_way.lot_count(instance)
    if begun and len(names) + begun == sum(instance.lot_counts):
        names = [*instance.first[:begun], *names]
    for position, name in enumerate(names, 1):
        if name not in index:
            raise InputError(f"lot {position}: {unknown('type', name, instance.types)}")
        order.append(index[name])
    if fault := demand_fault(instance, order):
        raise InputError(f"the {noun(instance)} does not meet the demand: {fault}")
    if fault := order_fault(instance, order):
        raise InputError(f"the {noun(instance)} is not allowed: {fault}")
    return tuple(order)


def noun(instance: "Instance") -> str:
    """Say "sequence" where "order" could be taken for a customer's order."""
    return "sequence" if instance.calendar else "lot order"


def names_of(instance: "Instance", order: Sequence[int]) -> list[str]:
    return [instance.types[kind] for kind in order]


def input_order(instance: "Instance") -> LotOrder:
    """Put each type's lots together, in the table's order, after any that must come first."""
    lead, left = arrays.first_lots(instance), list(instance.lot_counts)
    for kind in lead:
        left[kind] -= 1
    return (*lead, *(kind for kind, count in enumerate(left) for _ in range(count)))


def fitted(instance: "Instance", lots: Sequence[str]) -> LotOrder | None:
    """Fit a sequence to the demand, or give None if the rules do not allow the outcome.

    The first lots come first, those that are no longer needed go, and the new ones come last.
    """
    kinds = {name: kind for kind, name in enumerate(instance.types)}
    left, order = list(instance.lot_counts), list(arrays.first_lots(instance))
    placed = Counter(order)
    for kind in order:
        left[kind] -= 1
    for kind in (kinds[name] for name in lots if name in kinds):
        if placed[kind]:
            placed[kind] -= 1
        elif left[kind]:
            left[kind] -= 1
            order.append(kind)
    order += (kind for kind, count in enumerate(left) for _ in range(count))
    return None if order_fault(instance, order) else tuple(order)


def earlier_order(instance: "Instance") -> LotOrder | None:
    """Give the sequence of the plan before, as far as today's demand and rules allow it."""
    lots = [name for name, _ in instance.earlier.lots] if instance.earlier else []
    return fitted(instance, lots) if lots else None


def demand_fault(instance: "Instance", order: Sequence[int]) -> str | None:
    """Say which type has too many or too few lots in an order, if any has."""
    made = Counter(order)
    for i, wanted in enumerate(instance.lot_counts):
        if made[i] != wanted:
            return f"{instance.types[i]!r} needs {counted(wanted, 'lot')} but has {made[i]}"
    return None


def order_fault(instance: "Instance", order: Sequence[int]) -> str | None:
    """Say which rule of the line an order, or the beginning of one, breaks, if it breaks any."""
    leading = names_of(instance, order[: len(instance.first)])
    begun = under_way.lot_count(instance)
    for position, (name, wanted) in enumerate(zip(leading, instance.first), 1):
        if name != wanted:
            why = "which is under way" if position <= begun else "one of the first lots"
            return f"lot {position} must be {wanted!r}, {why}, and is {name!r}"
    if not instance.forbidden:
        return None
    forbidden = set(instance.forbidden)
    successions = pairwise([instance.previous or "", *names_of(instance, order)])
    for position, (before, name) in enumerate(successions, 1):
        if position <= begun or (before, name) not in forbidden:
            continue
        if position == 1:
            return f"{name!r} (lot 1) is forbidden after the previous type {before!r}"
        return f"{name!r} (lot {position}) is forbidden after {before!r} (lot {position - 1})"
    return None


def why_no_order(instance: "Instance") -> str | None:
    """Give a simple reason why the forbidden successions allow no order, if there is one."""
    if not instance.forbidden:
        return None
    lead = arrays.first_lots(instance)
    if fault := order_fault(instance, lead):
        return f"among the first lots, {fault}"
    left = np.array(instance.lot_counts) - np.bincount(lead, minlength=len(instance.types))
    table = ~arrays.forbidden(instance) & (left > 0)
    allowed, may_open = table[:-1] & (left > 0)[:, None], table[lead[-1] if lead else -1]
    reached, fresh = may_open.copy(), may_open
    while fresh.any():
        fresh = allowed[fresh].any(axis=0) & ~reached
        reached |= fresh
    if len(unreached := np.flatnonzero((left > 0) & ~reached)):
        return f"no chain of allowed successions leads to {instance.types[unreached[0]]!r}"
    lacking_before = _too_few_neighbours(instance, left, allowed, "precede", "first")
    return lacking_before or _too_few_neighbours(instance, left, allowed.T, "follow", "last")


def _too_few_neighbours(
    instance: "Instance", left: np.ndarray, allowed: np.ndarray, verb: str, end: str
) -> str | None:
    """Find a type whose lots cannot all have a neighbour on one side.

    Only the first or the last lot of the order needs no neighbour.
    """
    repeats, neighbours = np.diagonal(allowed), left @ allowed
    spare = neighbours - repeats
    if len(crowded := np.flatnonzero(left > spare + 1)):
        kind = crowded[0]
        return (
            f"{instance.types[kind]!r} has {counted(left[kind], 'lot')} left, and only "
            f"{counted(spare[kind], 'lot')} may {verb} one of them"
        )
    if len(loners := np.flatnonzero((left > 0) & (neighbours == repeats * left))) > 1:
        a, b = names_of(instance, loners[:2].tolist())
        return f"no other type may {verb} {a!r} or {b!r}, and only one can come {end}"
    return None

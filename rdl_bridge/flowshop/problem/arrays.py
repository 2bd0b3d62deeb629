"""Turn the features of a real line into arrays, with numbers in the place of type names."""

from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from rdl_bridge.flowshop.problem import under_way

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance


def changeovers(instance: "Instance") -> np.ndarray:
    """Return the ticks as [from, to, machine].

    An extra last `from` is the start: what is left of the changeover after any lots under way.
    """
    types = len(instance.types)
    table = np.zeros((types + 1, types, len(instance.machines)), np.int64)
    if not instance.changeovers:
        return table
    rows = list(instance.changeovers[:types])
    if (previous := under_way.type_before_the_rest(instance)) is not None:
        names = (*instance.types, *instance.idle_types)
        rows.append(instance.changeovers[names.index(previous)])
    # Equal rows of times usually share one tuple, so each tuple is converted only once.
    distinct = {id(times): times for row in rows for times in row}
    number = {key: n for n, key in enumerate(distinct)}
    picks = [[number[id(times)] for times in row] for row in rows]
    values = np.fromiter(chain.from_iterable(distinct.values()), np.int64)
    table[: len(rows)] = values.reshape(len(distinct), -1)[picks]
    if (state := instance.under_way) and state.next_type in instance.types:
        opening = table[-1, instance.types.index(state.next_type)]
        opening[:] = np.maximum(opening - under_way.credit_for_next_type(state), 0)
    return table


def forbidden(instance: "Instance") -> np.ndarray:
    """Mark the forbidden successions as [from, to]. An extra last `from` is the start."""
    index = {name: i for i, name in enumerate(instance.types)}
    table = np.zeros((len(index) + 1, len(index)), bool)
    previous = under_way.type_before_the_rest(instance)
    for before, after in instance.forbidden:
        if after not in index:
            continue
        if before in index:
            table[index[before], index[after]] = True
        if before == previous:
            table[-1, index[after]] = True
    return table


def places(instance: "Instance", enough: int | None = None) -> list[int | None]:
    """Return the places after each machine. A buffer with `enough` counts as unlimited.

    By default that is one which can never delay a start.
    """
    enough = sum(under_way.jobs_by_type(instance)) - 1 if enough is None else enough
    gaps = instance.buffers or (None,) * (len(instance.machines) - 1)
    return [*(None if count is None or count >= enough else count for count in gaps), None]


def can_block(instance: "Instance") -> bool:
    """Say whether some buffer is small enough to fill."""
    return bool(instance.buffers) and any(count is not None for count in places(instance))


def first_lots(instance: "Instance") -> tuple[int, ...]:
    """Return the type number of each lot that must come first."""
    if not instance.first:
        return ()
    index = {name: i for i, name in enumerate(instance.types)}
    return tuple(index[name] for name in instance.first)


def longest_changeovers(instance: "Instance") -> np.ndarray:
    """Give the longest changeover on each machine."""
    distinct = {id(times): times for row in instance.changeovers for times in row}
    return np.array([*distinct.values(), [0] * len(instance.machines)]).max(axis=0)

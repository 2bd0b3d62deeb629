"""List the instances that are one step simpler than a given one."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from operator import mul

from rdl_bridge.common.tuples import lowered, without
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.derived import nameless
from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.problem.features.feature import Changes
from rdl_bridge.instance import Instance


def smaller(instance: Instance) -> Iterator[Instance]:
    """Yield the simpler instances, the boldest steps first."""
    present = features.of(instance)
    steps = [
        _without_a_type(instance),
        _without_a_machine(instance),
        (feature.removed(instance) for feature in reversed(present)),
        _with_fewer_jobs(instance),
        _with_shorter_times(instance),
        *(feature.simpler(instance) for feature in present),
    ]
    for changes in chain.from_iterable(steps):
        # Fewer jobs may be too few for the first lots or for the orders.
        with suppress(InputError):
            yield nameless(replace(instance, **changes))


def _without_a_type(instance: Instance) -> Iterator[Changes]:
    for gone, name in enumerate(instance.types):
        is_named = any(feature.names_type(instance, name) for feature in features.ALL)
        if len(instance.types) > 1 and not is_named:
            by_type = ("types", "jobs", "lot_sizes", "ticks")
            changes: Changes = {field: without(getattr(instance, field), gone) for field in by_type}
            for feature in features.of(instance):
                changes |= feature.without_type(instance, gone)
            yield changes


def _without_a_machine(instance: Instance) -> Iterator[Changes]:
    if len(instance.machines) == 1:
        return
    for gone in range(len(instance.machines)):
        changes: Changes = {
            "machines": without(instance.machines, gone),
            "ticks": [without(row, gone) for row in instance.ticks],
        }
        for feature in features.of(instance):
            changes |= feature.without_machine(instance, gone)
        yield changes


def _with_fewer_jobs(instance: Instance) -> Iterator[Changes]:
    for counts in lowered(instance.lot_counts, 1):
        yield {"jobs": tuple(map(mul, counts, instance.lot_sizes))}
    for sizes in lowered(instance.lot_sizes, 1):
        yield {"lot_sizes": sizes, "jobs": tuple(map(mul, sizes, instance.lot_counts))}


def _with_shorter_times(instance: Instance) -> Iterator[Changes]:
    if (factor := math.gcd(*(time for row in instance.ticks for time in row))) > 1:
        yield {"ticks": [[time // factor for time in row] for row in instance.ticks]}
    yield from ({"ticks": ticks} for ticks in lowered(instance.ticks, 0))

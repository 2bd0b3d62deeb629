"""Make the jobs that are left over after a type's whole lots one short lot."""

from collections.abc import Mapping
from dataclasses import replace

from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.problem.features.feature import Changes
from rdl_bridge.flowshop.problem.lot_orders import SHORT_LOT
from rdl_bridge.instance import Instance


def with_short_lots(instance: Instance, rests: Mapping[str, int]) -> Instance:
    """Make each rest a type of its own, with the times and the changeovers of its type."""
    if not rests:
        return instance
    twins = {instance.types.index(name): name + SHORT_LOT for name in rests}
    changes: Changes = {
        "types": (*instance.types, *twins.values()),
        "jobs": (*instance.jobs, *rests.values()),
        "lot_sizes": (*instance.lot_sizes, *rests.values()),
        "ticks": (*instance.ticks, *(instance.ticks[kind] for kind in twins)),
    }
    if families := dict(instance.families):
        added = ((name + SHORT_LOT, families.get(name, "")) for name in rests)
        changes["families"] = (*instance.families, *added)
    for feature in features.of(instance):
        changes |= feature.with_twins(instance, twins)
    return replace(instance, **changes)

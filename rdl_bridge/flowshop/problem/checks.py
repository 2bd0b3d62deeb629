"""Check that the fields which every instance has fit together and are within the limits."""

from typing import TYPE_CHECKING

from rdl_bridge import limits
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import features

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance


def check_core(instance: "Instance") -> None:
    _check_names(instance.types)
    _check_names(instance.machines)
    if {len(instance.jobs), len(instance.lot_sizes), len(instance.ticks)} != {len(instance.types)}:
        raise InputError("jobs, lot_sizes and ticks need one entry per type")
    if not all(
        isinstance(text, str) for text in (instance.unit, *instance.notes, *instance.assumptions)
    ):
        raise InputError("unit and notes must be text")
    if any(tuple(map(type, detail)) != (str,) * 4 for detail in instance.details):
        raise InputError("details must hold a type, an order, a header and a text in each entry")
    if type(instance.scale) is not int or instance.scale < 1:
        raise InputError("scale must be a positive whole number")
    _check_types(instance)
    jobs, machines = sum(instance.jobs), len(instance.machines)
    limits.check("machines", machines, limits.MACHINES)
    limits.check("job types", len(instance.types), limits.TYPES)
    limits.check("jobs", jobs, limits.JOBS)
    limits.check("lots", sum(instance.lot_counts), limits.LOTS)
    limits.check("jobs times machines", jobs * machines, limits.OPERATIONS)


def check_total_time(instance: "Instance") -> None:
    """Refuse times whose sums could overflow. The features must have been checked."""
    work = sum(jobs * sum(row) for jobs, row in zip(instance.jobs, instance.ticks))
    limits.check(
        f"total work, in units of 1/{instance.scale}" if instance.scale > 1 else "total work",
        work + features.most_added_time(instance),
        limits.TOTAL_TICKS,
        "Use a coarser time unit or fewer decimals.",
    )
    if features.DOWN_TIME.is_in(instance):
        limits.check("time units, with down time", instance._down_time.horizon, limits.TOTAL_TICKS)


def _check_names(names: tuple[str, ...]) -> None:
    if not names or not all(isinstance(name, str) and name for name in names):
        raise InputError("an instance needs at least one named type and machine")
    if len(set(names)) != len(names):
        raise InputError("type names and machine names must not be repeated")


def _check_types(instance: "Instance") -> None:
    for name, jobs, size, row in zip(
        instance.types, instance.jobs, instance.lot_sizes, instance.ticks
    ):
        if len(row) != len(instance.machines) or any(type(t) is not int or t < 0 for t in row):
            raise InputError(f"type {name!r} needs whole ticks, 0 or more, on every machine")
        if type(jobs) is not int or type(size) is not int or min(jobs, size) < 1 or jobs % size:
            raise InputError(f"type {name!r}: {jobs} jobs do not make lots of {size}")

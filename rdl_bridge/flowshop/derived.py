"""Make instances from bare times, or from another instance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rdl_bridge.flowshop.problem import features
from rdl_bridge.instance import Instance

if TYPE_CHECKING:
    pass


def numbered(
    ticks: Sequence[Sequence[int]],
    lot_sizes: Sequence[int] | None = None,
    lot_counts: Sequence[int] | None = None,
    name: str = "",
) -> Instance:
    """Make an instance with types T1, T2, ... and machines M1, M2, ..., from times by type."""
    sizes, counts = lot_sizes or [1] * len(ticks), lot_counts or [1] * len(ticks)
    return Instance(
        types=tuple(f"T{i + 1}" for i in range(len(ticks))),
        machines=tuple(f"M{r + 1}" for r in range(len(ticks[0]))),
        jobs=tuple(size * count for size, count in zip(sizes, counts)),
        lot_sizes=tuple(sizes),
        ticks=tuple(map(tuple, ticks)),
        name=name,
    )


def nameless(instance: Instance) -> Instance:
    """Copy the data under made-up names, so that the user's stay out of a vendor's files."""
    names = {name: f"T{n}" for n, name in enumerate((*instance.types, *instance.idle_types), 1)}
    values: dict[str, Any] = {}
    for feature in features.ALL:
        values |= {name: getattr(instance, name) for name in feature.fields}
        values |= feature.renamed(instance, names)
    return replace(numbered(instance.ticks, instance.lot_sizes, instance.lot_counts), **values)


def with_finer_ticks(instance: Instance, factor: int) -> Instance:
    """Express the same times in ticks that are `factor` times finer."""
    if factor == 1:
        return instance
    changes: dict[str, Any] = {
        "ticks": [[factor * time for time in row] for row in instance.ticks],
        "scale": factor * instance.scale,
    }
    for feature in features.of(instance):
        changes |= feature.scaled(instance, factor)
    return replace(instance, **changes)


def with_jobs(instance: Instance, jobs: Sequence[int], **changes: Any) -> Instance:
    """Give each type other jobs, and make further changes. A type with none becomes idle."""
    kept = [kind for kind, count in enumerate(jobs) if count]
    by_type = {"types": instance.types, "lot_sizes": instance.lot_sizes, "ticks": instance.ticks}
    values: dict[str, Any] = {
        name: [values[kind] for kind in kept] for name, values in {**by_type, "jobs": jobs}.items()
    }
    for feature in features.ALL:
        values |= feature.only_making(instance, kept)
    return replace(instance, **values | changes)

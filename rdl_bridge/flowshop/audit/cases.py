"""Make the instances that an audit tries, and the smaller ones that it shrinks a failure to."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

from rdl_bridge.flowshop.derived import numbered
from rdl_bridge.flowshop.milp.binding import type_orders
from rdl_bridge.flowshop.milp.binding.binding import Binding
from rdl_bridge.flowshop.milp.binding.by_roles import RoleBinding
from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.problem.features.feature import Changes
from rdl_bridge.flowshop.problem.lot_orders import LotOrder, input_order
from rdl_bridge.instance import Instance, horizon

MOST_SEQUENCES = 30
VERY_LARGE, OVERTAKING = "very large times", "overtaking pays"
_SMALL = tuple(range(1, 20))

_SHARE_OF_ROLES_DRAWN = 0.6
_MOST_LOTS_TO_LIST = 12
# Optima alone are weaker evidence, so they get this many times the instances.
_ROUNDS_FOR_OPTIMA = 3


class _Shape(NamedTuple):
    """A shape lists the values from which each figure of an instance is drawn."""

    machines: tuple[int, ...]
    types: tuple[int, ...]
    lot_sizes: tuple[int, ...]
    lot_counts: tuple[int, ...]
    times: tuple[int, ...]


_SHAPES = {
    "mixed lots": _Shape((3, 4), (3,), (1, 2, 3), (1, 1, 2), _SMALL),
    "one job": _Shape((1, 2, 3), (1,), (1,), (1,), _SMALL),
    "one machine": _Shape((1,), (2, 3), (1, 2, 3), (1, 2), _SMALL),
    "one type": _Shape((2, 3), (1,), (1, 2, 4), (1, 2, 3), _SMALL),
    "unit lots": _Shape((2, 3, 4), (3, 4), (1,), (1,), _SMALL),
    "repeated lots": _Shape((2, 3), (2,), (1, 2, 3), (2, 3), _SMALL),
    "large lots": _Shape((2, 3), (2,), (1, 5, 8, 12), (1, 1, 2), _SMALL),
    "zero times": _Shape((2, 3, 4), (2, 3), (1, 2, 3), (1, 1, 2), (0, 0, 0, 1, 4, 9)),
    "equal times": _Shape((2, 3), (2, 3), (1, 2), (1, 2), (0, 7, 7, 7)),
    "lopsided times": _Shape((3, 4), (2, 3), (1, 2, 3), (1,), (1, 1, 2, 90)),
    "long line": _Shape((7, 11, 16), (2,), (1, 2), (1, 2), _SMALL),
    "many types": _Shape((2,), (5, 6), (1, 1, 2), (1,), _SMALL),
}
_LARGE_UNITS = (1_000, 50_000, 1_000_000, 8_000_000)


def typical() -> Instance:
    """Make an instance with no edge in it, and all its dimensions different."""
    return numbered([[5, 3, 4, 6], [2, 7, 1, 3], [4, 4, 8, 2]], [3, 2, 1], [1, 2, 2], "mixed lots")


def instances(seed: int) -> Iterator[Instance]:
    """Yield the seeded instances, each named after its shape."""
    draw = random.Random(seed).choice
    yield typical()
    for unit in _LARGE_UNITS:
        large = _Shape((2, 3), (2,), (1, 2), (1, 2), tuple(unit * n for n in (1, 2, 3, 5, 7)))
        for name, shape in (_SHAPES | {VERY_LARGE: large}).items():
            machines, types = range(draw(shape.machines)), range(draw(shape.types))
            ticks = [[draw(shape.times) for _ in machines] for _ in types]
            sizes = [draw(shape.lot_sizes) for _ in types]
            yield numbered(ticks, sizes, [draw(shape.lot_counts) for _ in types], name)
    yield numbered([[0, 0], [0, 0]], [2, 1], [1, 2], "zero times")


def _overtaking(seed: int) -> Iterator[Instance]:
    """Make a job that is slow at both ends of the line and one that is slow between."""
    draw = random.Random(seed).randint
    for others, lead in ((0, 0), (1, 0), (0, 1), (2, 0), (3, 1)):
        slow = draw(4, 9)
        pair = [[1, slow, slow, 1], [slow, 1, 1, slow]]
        rows = [*pair, *([1, 1, 1, draw(1, 2)] for _ in range(others))]
        yield numbered([[1] * lead + row for row in rows], name=OVERTAKING)


def _fitted(instance: Instance, binding: RoleBinding) -> Instance:
    """Fit an instance to a model: with lots only if it knows them, and room for its labels."""
    types = max(len(instance.types), *map(binding.least, ("types", "jobs", "lots")))
    machines = max(len(instance.machines), binding.least("machines"))
    least = 1 if binding.times.refuses_zero else 0

    def grown(items: Sequence, size: int) -> list:
        return list(islice(cycle(items), size))

    return numbered(
        [[max(least, t) for t in grown(row, machines)] for row in grown(instance.ticks, types)],
        grown(instance.lot_sizes, types) if binding.named("lot_sizes") else None,
        grown(instance.lot_counts, types) if binding.repeats_types else None,
        instance.name if binding.knows_lots or "lots" not in instance.name else "several jobs",
    )


def _with_features(instance: Instance, binding: Binding, draw: random.Random) -> Instance:
    """Add some of the features that a model takes, and no other."""
    if isinstance(binding, RoleBinding) and binding.order_symbols:
        return type_orders.drawn(instance, binding.order_symbols, draw)
    chosen = {role for role in binding.feature_roles if draw.random() < _SHARE_OF_ROLES_DRAWN}
    if instance.name == VERY_LARGE:
        # With these, the search would need its 64-bit code for such times.
        chosen -= {"forbidden", "barred", "order_dues", "lot_releases"}
    if binding.needs_due_times:
        chosen.add("order_dues")
    changes = Changes()
    for feature in features.ALL:
        changes |= feature.drawn(instance, chosen, draw)
    return replace(instance, **changes)


def for_model(binding: Binding, seed: int, optima_only: bool) -> list[Instance]:
    """List the instances on which a model is judged."""
    seeds = range(seed, seed + (_ROUNDS_FOR_OPTIMA if optima_only else 1))
    cases = [instance for one_seed in seeds for instance in instances(one_seed)]
    if isinstance(binding, RoleBinding):
        cases += [instance for one_seed in seeds for instance in _overtaking(one_seed)]
        fitted = dict.fromkeys(_fitted(instance, binding) for instance in cases)
        # Faults of logic come before those of size.
        cases = sorted(fitted, key=lambda instance: instance.name == VERY_LARGE)
    elif optima_only:
        cases = list(dict.fromkeys(cases))
    if binding.needs_due_times and not binding.own_features:
        cases = [instance for instance in cases if instance.name != VERY_LARGE]
    draw = random.Random(seed)
    return [_with_features(instance, binding, draw) for instance in cases]


def within(instance: Instance, longest: float) -> Instance | None:
    """Scale the times down until no schedule is longer than the limit, if that can be done."""
    for cap in (10**18, 9, 5, 3, 2):
        ticks = tuple(tuple(t and 1 + (t - 1) % cap for t in row) for row in instance.ticks)
        if horizon(small := replace(instance, ticks=ticks)) <= longest:
            return small
    return None


def sequences(instance: Instance, seed: int) -> list[LotOrder]:
    """List every lot order if there are few, and otherwise a seeded sample."""
    order = list(input_order(instance))
    if len(order) <= _MOST_LOTS_TO_LIST:
        few = list(islice(_orders(list(instance.lot_counts)), MOST_SEQUENCES + 1))
        if len(few) <= MOST_SEQUENCES:
            return few
    sample = random.Random(seed).sample
    drawn = (tuple(sample(order, len(order))) for _ in range(MOST_SEQUENCES - 2))
    return list(dict.fromkeys([tuple(order), tuple(order[::-1]), *drawn]))


def _orders(left: list[int]) -> Iterator[LotOrder]:
    if not any(left):
        yield ()
    for kind in [kind for kind, count in enumerate(left) if count]:
        for rest in _orders([count - (i == kind) for i, count in enumerate(left)]):
            yield (kind, *rest)

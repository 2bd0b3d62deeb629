"""A type may be forbidden to follow another directly."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from random import Random
from typing import TYPE_CHECKING

from rdl_bridge.common.tuples import without
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import arrays
from rdl_bridge.flowshop.problem.features.feature import Changes, Feature, Parameter
from rdl_bridge.flowshop.problem.features.previous_type import drawn_sources

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance

_SHARE_DRAWN = 0.3


class Forbidden(Feature):
    name = "forbidden successions"
    fields = ("forbidden",)
    format_version = 2
    parameters = (
        Parameter(
            "forbidden",
            "forbidden",
            "ii",
            lambda instance: arrays.forbidden(instance)[:-1].astype(int),
            "forbidden successions",
        ),
    )

    def checked(self, instance: "Instance") -> Changes:
        pairs = tuple(sorted(set(map(tuple, instance.forbidden))))
        known = {*instance.types, *instance.idle_types}
        if any(len(pair) != 2 or not known.issuperset(pair) for pair in pairs):
            raise InputError("forbidden must hold pairs of type names")
        return {"forbidden": pairs}

    def renamed(self, instance: "Instance", names: Mapping[str, str]) -> Changes:
        return {"forbidden": [(names[a], names[b]) for a, b in instance.forbidden]}

    def without_type(self, instance: "Instance", gone: int) -> Changes:
        name = instance.types[gone]
        return {"forbidden": [pair for pair in instance.forbidden if name not in pair]}

    def only_making(self, instance: "Instance", kept: Sequence[int]) -> Changes:
        made = {instance.types[kind] for kind in kept}
        return {"forbidden": [pair for pair in instance.forbidden if pair[1] in made]}

    def with_twins(self, instance: "Instance", twins: Mapping[int, str]) -> Changes:
        alike = {instance.types[kind]: (instance.types[kind], name) for kind, name in twins.items()}
        pairs = [
            pair
            for a, b in instance.forbidden
            for pair in product(alike.get(a, [a]), alike.get(b, [b]))
        ]
        return {"forbidden": pairs}

    def simpler(self, instance: "Instance") -> Iterator[Changes]:
        pairs = instance.forbidden
        return ({"forbidden": without(pairs, n)} for n in range(len(pairs)))

    def drawn(self, instance: "Instance", roles: Collection[str], draw: Random) -> Changes:
        sources = drawn_sources(instance, roles, "forbidden", "barred")
        pairs = [(a, b) for a, has_rules in sources.items() if has_rules for b in instance.types]
        return {"forbidden": [pair for pair in pairs if draw.random() < _SHARE_DRAWN]}

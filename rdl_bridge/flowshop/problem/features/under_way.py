"""Lots may be on the line already when a plan begins."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from random import Random
from typing import TYPE_CHECKING

import numpy as np

from rdl_bridge.common.tuples import without
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import arrays, under_way
from rdl_bridge.flowshop.problem.features.feature import Changes, Feature, Parameter
from rdl_bridge.flowshop.problem.under_way import Claim, UnderWay

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance

_BY_MACHINE = ("passed", "remainders", "changed_over")
_NAME = "lots under way"


def _positions(instance: "Instance") -> np.ndarray:
    """Give the model's last job position in each lot under way. It has whole lots only."""
    kinds = arrays.first_lots(instance)[: under_way.lot_count(instance)]
    return np.cumsum([0, *(instance.lot_sizes[kind] for kind in kinds)])


def _held_until(instance: "Instance") -> np.ndarray:
    """Give, as [machine, position], the time before which the work under way lets no job leave."""
    held = np.zeros((len(instance.machines), sum(instance.jobs)), np.int64)
    positions = _positions(instance)
    if begun := positions[-1]:
        held[-1, positions[1:] - 1] = instance._clearing.lot_ends
        held[:, begun - 1] = instance._clearing.free
        for machine, places in enumerate(arrays.places(instance)):
            if places:
                following = held[machine, begun : begun + places]
                following[:] = under_way.places_freed(instance, machine, places)[: len(following)]
    return held


def _normal(given: object) -> UnderWay:
    fields = dict(given if isinstance(given, Mapping) else vars(given))
    fields |= {name: tuple(fields[name]) for name in ("jobs", *_BY_MACHINE)}
    fields["claims"] = tuple(Claim(*claim) for claim in fields.get("claims", ()))
    return UnderWay(**fields)


def _fits(state: UnderWay, instance: "Instance") -> bool:
    by_machine = [getattr(state, name) for name in _BY_MACHINE]
    figures = [*state.jobs, *(figure for row in by_machine for figure in row)]
    if any(len(row) != len(instance.machines) for row in by_machine):
        return False
    if any(type(figure) is not int or figure < 0 for figure in figures) or 0 in state.jobs:
        return False
    arrived = [sum(state.jobs), *state.passed[:-1]]
    has_claims_in_range = all(0 <= claim.position < len(state.jobs) for claim in state.claims)
    return (
        len(state.jobs) <= len(instance.first)
        and bool((state.begun <= arrived).all())
        and has_claims_in_range
        and min(state.unclaimed, default=0) >= 0
    )


class LotsUnderWay(Feature):
    name = _NAME
    fields = ("under_way",)
    format_version = 5
    parameters = (
        Parameter("underWay", "under_way", "", lambda instance: _positions(instance)[-1], _NAME),
        Parameter("heldUntil", "held_until", "rj", _held_until, _NAME, is_time=True),
    )

    def checked(self, instance: "Instance") -> Changes:
        if instance.under_way is None:
            return {}
        try:
            state = _normal(instance.under_way)
        except (KeyError, TypeError):
            raise InputError("under_way must be what replanning makes") from None
        if not _fits(state, instance):
            raise InputError("under_way does not fit the first lots and the machines")
        return {"under_way": state if state.jobs or any(state.changed_over) else None}

    def most_added_time(self, instance: "Instance") -> int:
        state = self._state(instance)
        slowest = dict(zip(instance.types, map(max, instance.ticks)))
        work = sum(jobs * slowest[name] for name, jobs in zip(instance.first, state.jobs))
        return work + sum(state.remainders)

    def scaled(self, instance: "Instance", factor: int) -> Changes:
        state = self._state(instance)
        remainders, changed_over = (
            tuple(factor * time for time in times)
            for times in (state.remainders, state.changed_over)
        )
        return {"under_way": replace(state, remainders=remainders, changed_over=changed_over)}

    def renamed(self, instance: "Instance", names: Mapping[str, str]) -> Changes:
        if (state := instance.under_way) is None:
            return {}
        claims = tuple(claim._replace(order="") for claim in state.claims)
        return {
            "under_way": replace(state, next_type=names.get(state.next_type or ""), claims=claims)
        }

    def without_machine(self, instance: "Instance", gone: int) -> Changes:
        state = self._state(instance)
        fewer = {name: without(getattr(state, name), gone) for name in _BY_MACHINE}
        return {"under_way": {**vars(state), **fewer}}

    def removed(self, instance: "Instance") -> Changes:
        return {"under_way": None}

    def drawn(self, instance: "Instance", roles: Collection[str], draw: Random) -> Changes:
        """Put one lot on the line, as the only one that is pinned."""
        if "under_way" not in roles or "pinned" not in roles:
            return {}
        kind, machines = draw.randrange(len(instance.types)), len(instance.machines)
        jobs = instance.lot_sizes[kind]
        passed = sorted((draw.randint(0, jobs) for _ in range(machines)), reverse=True)
        remainders = tuple(
            draw.randint(0, time) if done < arrived else 0
            for time, done, arrived in zip(instance.ticks[kind], passed, [jobs, *passed])
        )
        state = UnderWay((jobs,), tuple(passed), remainders, (0,) * machines)
        return {"first": [instance.types[kind]], "under_way": state}

    @staticmethod
    def _state(instance: "Instance") -> UnderWay:
        assert instance.under_way is not None, "only an instance with the feature is asked"
        return instance.under_way

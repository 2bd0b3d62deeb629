"""A machine may need time to change over between two lots."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from random import Random
from typing import TYPE_CHECKING

from rdl_bridge import limits
from rdl_bridge.common.tuples import lowered, without
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import arrays
from rdl_bridge.flowshop.problem.features.feature import Changes, Feature, Parameter
from rdl_bridge.flowshop.problem.features.previous_type import drawn_sources

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance

_LONGEST_DRAWN = 10**6


def distinct(table: Sequence[Sequence[Sequence[int]]]) -> Iterable[Sequence[int]]:
    """Return each row of times once. Equal rows are mostly one object, which saves much time."""
    return {id(times): times for row in table for times in row}.values()


class Changeovers(Feature):
    name = "changeovers"
    fields = ("changeovers",)
    format_version = 2
    parameters = (
        Parameter(
            "changeover",
            "changeovers",
            "rii",
            lambda instance: arrays.changeovers(instance)[:-1].transpose(2, 0, 1),
            "changeovers",
            is_time=True,
        ),
    )

    def checked(self, instance: "Instance") -> Changes:
        table = tuple(tuple(map(tuple, row)) for row in instance.changeovers)
        if not table:
            return self.removed(instance)
        types, machines = len(instance.types), len(instance.machines)
        limits.check("types squared times machines", types**2 * machines, limits.CHANGEOVERS)
        has_all_rows = len(table) == types + len(instance.idle_types)
        has_all_pairs = has_all_rows and all(len(row) == types for row in table)
        if not has_all_pairs or not all(
            len(times) == machines and set(map(type, times)) == {int} and min(times) >= 0
            for times in distinct(table)
        ):
            raise InputError(
                "changeovers need whole ticks, 0 or more, for each pair on each machine"
            )
        return {"changeovers": table}

    def most_added_time(self, instance: "Instance") -> int:
        return sum(instance.lot_counts) * instance._longest_changeover

    def scaled(self, instance: "Instance", factor: int) -> Changes:
        longer = {
            id(times): tuple(factor * time for time in times)
            for times in distinct(instance.changeovers)
        }
        table = [[longer[id(times)] for times in row] for row in instance.changeovers]
        return {"changeovers": table}

    def without_type(self, instance: "Instance", gone: int) -> Changes:
        return {"changeovers": [without(row, gone) for row in without(instance.changeovers, gone)]}

    def only_making(self, instance: "Instance", kept: Sequence[int]) -> Changes:
        table, others = instance.changeovers, set(range(len(instance.changeovers))) - set(kept)
        sources = [*kept, *sorted(others)] if table else []
        return {"changeovers": [[table[a][b] for b in kept] for a in sources]}

    def with_twins(self, instance: "Instance", twins: Mapping[int, str]) -> Changes:
        rows = [(*row, *(row[kind] for kind in twins)) for row in instance.changeovers]
        made = len(instance.types)
        rows[made:made] = [rows[kind] for kind in twins]
        return {"changeovers": rows}

    def without_machine(self, instance: "Instance", gone: int) -> Changes:
        table = [[without(times, gone) for times in row] for row in instance.changeovers]
        return {"changeovers": table}

    def simpler(self, instance: "Instance") -> Iterator[Changes]:
        return ({"changeovers": table} for table in lowered(instance.changeovers, 0))

    def drawn(self, instance: "Instance", roles: Collection[str], draw: Random) -> Changes:
        longest = min(max(map(max, instance.ticks)) + 1, _LONGEST_DRAWN)
        charged = drawn_sources(instance, roles, "changeovers", "opening")

        def times(is_charged: bool) -> list[int]:
            drawn = [draw.randint(0, longest) for _ in instance.machines]
            return drawn if is_charged else [0] * len(drawn)

        table = [[times(is_charged) for _ in instance.types] for is_charged in charged.values()]
        return {"changeovers": table if any(charged.values()) else ()}

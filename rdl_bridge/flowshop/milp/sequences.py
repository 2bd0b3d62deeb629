"""Convert between a lot order and the values of the variable that holds it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Literal

from rdl_bridge.flowshop.milp import contract
from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.simulation.timetable import value_of
from rdl_bridge.instance import Instance

Kind = Literal["X", "Z", "before", "after"]
"""An assignment as in the data contract, or a precedence between two jobs either way round."""
Labels = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class SequenceVariable:
    """This variable holds a lot order.

    `indices` says what each index is, and `labels` lists its members.
    """

    instance: Instance
    name: str
    kind: Kind
    indices: tuple[str, ...]
    labels: Sequence[Sequence[str]]
    # A precedence may be declared once for each pair, with the larger number first or second.
    is_lower_half: bool = False

    @property
    def is_assignment(self) -> bool:
        return self.kind in ("X", "Z")

    @property
    def is_by_machine(self) -> bool:
        return "machine" in self.indices

    @cached_property
    def _numbers(self) -> list[dict[str, int]]:
        return [{label.lower(): n for n, label in enumerate(axis, 1)} for axis in self.labels]

    def cell(self, at: Labels) -> tuple[contract.Cell, int] | None:
        """Give the cell and its machine, counted from 1, or None for a dummy's labels."""
        by_role = {
            role: numbers.get(label.lower(), 0)
            for role, numbers, label in zip(self.indices, self._numbers, at)
        }
        if len(at) != len(self.indices) or not all(by_role.values()):
            return None
        if not self.is_assignment and by_role["job"] == by_role["position"]:
            return None
        return (by_role["job"], by_role["position"]), by_role.get("machine", 1)

    def cells_of(self, order: LotOrder) -> list[contract.Cell]:
        """List the cells that are 1 under a lot order."""
        if self.is_assignment:
            return contract.cells_of(self.instance, self.kind, order)
        jobs = order if self.kind == "before" else order[::-1]
        return list(combinations((i + 1 for i in jobs), 2))

    def labels_of(self, order: LotOrder) -> list[Labels]:
        machines = range(1, len(self.instance.machines) + 1 if self.is_by_machine else 2)
        numbers = (
            {"job": a, "position": b, "machine": r}
            for a, b in self.cells_of(order)
            for r in machines
        )
        return [
            tuple(axis[at[role] - 1] for role, axis in zip(self.indices, self.labels))
            for at in numbers
        ]

    def orders(self, levels: Mapping[Labels, float]) -> list[LotOrder]:
        """Read the lot order of each machine, or the only one. A level of 0 may be left out."""
        count = len(self.instance.machines) if self.is_by_machine else 1
        by_machine = [dict[contract.Cell, float]() for _ in range(count)]
        for at, level in levels.items():
            if cell := self.cell(at):
                by_machine[cell[1] - 1][cell[0]] = level
        if self.is_assignment:
            return [contract.order_from(self.instance, self.kind, v, self.name) for v in by_machine]
        return [self._ranked(values) for values in by_machine]

    def _ranked(self, values: Mapping[contract.Cell, float]) -> LotOrder:
        ones = [cell for cell, value in values.items() if value > 0.5]
        wins = [0] * len(self.instance.types)
        for a, _ in ones:
            wins[a - 1] += 1
        seen = {frozenset(cell) for cell in ones}
        for a, b in combinations(range(1, len(wins) + 1), 2):
            if frozenset((a, b)) not in seen:
                wins[(a if self.is_lower_half else b) - 1] += 1
        return tuple(sorted(range(len(wins)), key=wins.__getitem__, reverse=self.kind == "before"))

    def order(self, levels: Mapping[Labels, float]) -> LotOrder:
        """Read the lot order.

        Where the machines have orders of their own, take the one that serves them all best.
        """
        first, *others = dict.fromkeys(self.orders(levels))
        if not others:
            return first
        return min(first, *others, key=lambda order: value_of(self.instance, order))

"""Bring a new plan's sequence back toward the earlier one, wherever that costs nothing."""

from collections.abc import Iterator
from dataclasses import replace

from rdl_bridge.flowshop.problem import lot_orders
from rdl_bridge.flowshop.problem.lot_orders import LotOrder
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.result import Result, timetable

# The trials together simulate at most so many operations, which takes about a second.
_MOST_OPERATIONS, _MOST_TRIALS = 30_000_000, 2000


def steadied(result: Result, earlier: LotOrder) -> Result:
    """From the front, take the earlier sequence's next lots if the figures stay as they are."""
    instance, table = result.instance, timetable(result)
    order, figures = table.order, (table.tardiness, table.makespan)
    trials = min(_MOST_TRIALS, _MOST_OPERATIONS // (len(table.job_types) * len(instance.machines)))
    in_common = next((n for n, (a, b) in enumerate(zip(order, earlier)) if a != b), len(order))
    rest = list(earlier[in_common:])
    for position in range(in_common, len(order)):
        for candidate in _candidates(order, position, rest) if order[position] != rest[0] else ():
            if (trials := trials - 1) < 0 or lot_orders.order_fault(instance, candidate):
                continue
            trial = Timetable(instance, candidate)
            if (trial.tardiness, trial.makespan) == figures:
                order = candidate
                break
        if trials < 0:
            break
        rest.remove(order[position])
    return (
        result
        if order == table.order
        else replace(result, lots=lot_orders.names_of(instance, order))
    )


def _candidates(order: LotOrder, position: int, rest: list[int]) -> Iterator[LotOrder]:
    """Yield orders that go on as the `rest` of the earlier one: all of it, a run, or one lot."""
    yield (*order[:position], *rest)
    run = next((n for n, kind in enumerate(rest) if kind != rest[0]), len(rest))
    for count in dict.fromkeys((run, 1)):
        others = list(order[position:])
        for kind in rest[:count]:
            others.remove(kind)
        yield (*order[:position], *rest[:count], *others)

"""Say in which lots each customer's order is made.

A type's jobs go to its orders by due time, so an order lies in a fixed range of its type's lots,
whatever the order of the lots. Lots are numbered here by type, and within a type as they are made.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rdl_bridge.flowshop.problem import arrays, under_way
from rdl_bridge.flowshop.problem.calendar import moment_of
from rdl_bridge.flowshop.problem.lot_orders import LotOrder

if TYPE_CHECKING:
    from rdl_bridge.flowshop.problem.carry_over import EarlierPlan
    from rdl_bridge.instance import Instance


class Order(NamedTuple):
    """An order asks for so many jobs of a type. Its times are in ticks, and `due` may be None.

    Where they were given as dates, `due_at` and `release_at` have those, in ISO form.
    """

    name: str
    type: str
    quantity: int
    due: int | None = None
    release: int = 0
    weight: int = 1
    due_at: str | None = None
    release_at: str | None = None


class Share(NamedTuple):
    """The order with this number has so many jobs in a lot."""

    order: int
    lot: int
    jobs: int


class OrderBook(NamedTuple):
    """`first_lots` and `last_lots` are by order, `releases` by lot, and `surplus` by type."""

    first_lots: np.ndarray
    last_lots: np.ndarray
    releases: np.ndarray
    surplus: list[int]


def _urgency(order: Order) -> tuple[float, int]:
    return math.inf if order.due is None else order.due, order.release


def by_urgency(orders: Sequence[Order], earlier: "EarlierPlan | None") -> list[int]:
    """List the orders' numbers in the order in which a type's jobs go to them.

    All overdue orders are due at 0, and so would change places from one plan to the next. So
    orders that are due together keep the order that they had in the `earlier` plan.
    """
    numbers = sorted(range(len(orders)), key=lambda number: _urgency(orders[number]))
    ranks = (
        {forecast[:4]: rank for rank, forecast in enumerate(earlier.forecasts)} if earlier else {}
    )
    ties: dict[tuple[str, int | None], list[tuple[int, int, int]]] = {}
    for place, number in enumerate(numbers if ranks else ()):
        order = orders[number]
        if (
            rank := ranks.get((order.type, order.name, order.due_at, order.release_at))
        ) is not None:
            ties.setdefault((order.type, order.due), []).append((rank, place, number))
    for tied in ties.values():
        for (_, place, _), (_, _, number) in zip(tied, sorted(tied)):
            numbers[place] = number
    return numbers


def is_overdue(instance: "Instance", order: Order) -> bool:
    """Say whether an order's due date has passed when the plan begins."""
    if not (instance.calendar and order.due_at):
        return False
    calendar = instance.calendar
    return calendar.instant(moment_of(order.due_at), True) <= calendar.instant(calendar.beginning)


def _lot_sizes(instance: "Instance") -> np.ndarray:
    """Count the jobs that each lot has for the orders."""
    sizes = np.repeat(instance.lot_sizes, instance.lot_counts)
    if instance.under_way:
        sizes[_lots_under_way(instance)] = instance.under_way.unclaimed
    return sizes


def _lots_under_way(instance: "Instance") -> list[int]:
    following, lots = (np.cumsum(instance.lot_counts) - instance.lot_counts).tolist(), []
    for kind in arrays.first_lots(instance)[: under_way.lot_count(instance)]:
        lots.append(following[kind])
        following[kind] += 1
    return lots


def _job_ranges(instance: "Instance") -> tuple[np.ndarray, list[int]]:
    """Give each order's first job and the one after its last, and each type's surplus."""
    jobs = under_way.jobs_by_type(instance, is_for_orders=True)
    ends = dict(zip(instance.types, np.cumsum(jobs).tolist()))
    following = {name: ends[name] - count for name, count in zip(instance.types, jobs)}
    ranges = [(0, 0)] * len(instance.orders)
    for number in by_urgency(instance.orders, instance.earlier):
        order = instance.orders[number]
        ranges[number] = following[order.type], following[order.type] + order.quantity
        following[order.type] += order.quantity
    surplus = [ends[name] - following[name] for name in instance.types]
    return np.array(ranges, np.int64).reshape(-1, 2), surplus


def of(instance: "Instance") -> OrderBook:
    lot_ends, (ranges, surplus) = _lot_sizes(instance).cumsum(), _job_ranges(instance)
    firsts, lasts = np.searchsorted(lot_ends, (ranges - [0, 1]).T, "right")
    releases = np.zeros(len(lot_ends), np.int64)
    for order, first, last in zip(instance.orders, firsts.tolist(), lasts.tolist()):
        if order.release:
            releases[first : last + 1] = np.maximum(releases[first : last + 1], order.release)
    releases[_lots_under_way(instance)] = 0
    return OrderBook(firsts, lasts, releases, surplus)


def shares(instance: "Instance") -> Iterator[Share]:
    """Yield the jobs that each order has in each of its lots, the most urgent order first."""
    book, edges = instance._order_book, [0, *_lot_sizes(instance).cumsum().tolist()]
    ranges = _job_ranges(instance)[0].tolist()
    for number in by_urgency(instance.orders, instance.earlier):
        first, stop = ranges[number]
        for lot in range(book.first_lots[number], book.last_lots[number] + 1):
            if jobs := min(stop, edges[lot + 1]) - max(first, edges[lot]):
                yield Share(number, lot, jobs)


def positions(order: Sequence[int]) -> np.ndarray:
    """Give the position of each lot in a whole lot order."""
    return np.argsort(order, kind="stable")


def earliest_due_first(instance: "Instance") -> LotOrder:
    """Order the lots by their most urgent order, after any that must come first."""
    book, kinds = instance._order_book, np.arange(len(instance.types)).repeat(instance.lot_counts)
    dues = np.full(len(kinds), math.inf)
    for order, first, last in zip(instance.orders, book.first_lots, book.last_lots):
        dues[first : last + 1] = np.minimum(dues[first : last + 1], _urgency(order)[0])
    lead = arrays.first_lots(instance)
    within_type = np.arange(len(kinds)) - np.searchsorted(kinds, kinds)
    is_open = within_type >= np.bincount(lead, minlength=len(instance.types))[kinds]
    ranked = np.lexsort((book.releases, dues))
    return (*lead, *kinds[ranked[is_open[ranked]]].tolist())


def held_up(instance: "Instance") -> list[tuple[Order, Order]]:
    """Pair each order with one that is due no later but released later, and so holds it up."""
    waiting, latest = [], dict[str, Order]()
    for order in map(instance.orders.__getitem__, by_urgency(instance.orders, instance.earlier)):
        ahead = latest.setdefault(order.type, order)
        if ahead.release > order.release:
            waiting.append((order, ahead))
        else:
            latest[order.type] = order
    return waiting

"""Say when each customer's order is done, and what has changed since the plan before."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from rdl_bridge.flowshop.problem.calendar import Moment, local_time, moment_of
from rdl_bridge.flowshop.problem.carry_over import Listed
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.flowshop.simulation import reasons
from rdl_bridge.flowshop.simulation.dating import Dating
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.instance import Instance, given_weight, horizon, in_units

_OF_A_CALENDAR, _OF_WHOLE_ORDERS = ("due_at", "release_at", "done_at"), ("at_hand", "delivered")


class Delivery(NamedTuple):
    """A delivery has an order's figures in the instance's units, and on a calendar its dates.

    `quantity` is what is still to come off the line, beside what is `at_hand` or `delivered`.
    """

    order: str
    type: str
    quantity: int
    due: float | None
    release: float
    weight: float
    done: float
    tardiness: float
    reason: str | None
    due_at: Moment | None = None
    release_at: Moment | None = None
    done_at: datetime | None = None
    at_hand: int = 0
    delivered: int = 0

    @property
    def delay(self) -> timedelta:
        """Give how long after its due time the order is done, on the clock."""
        if not (self.tardiness and self.due_at and self.done_at):
            return timedelta()
        return self.done_at - local_time(self.due_at, is_end=True).replace(tzinfo=None)


def columns(instance: Instance) -> tuple[str, ...]:
    """Name the fields of a delivery that an instance fills."""
    absent = [
        *(() if instance.calendar else _OF_A_CALENDAR),
        *(() if instance.listed else _OF_WHOLE_ORDERS),
    ]
    return tuple(name for name in Delivery._fields if name not in absent)


def has_orders(instance: Instance) -> bool:
    """Say whether there is any order to list, even if it needs no more jobs."""
    return bool(instance.orders or instance.listed)


def of(timetable: Timetable) -> list[Delivery]:
    """List all orders. One that needs no more jobs is done when the plan begins."""
    instance, units = timetable.instance, partial(in_units, timetable.instance)
    listed = instance.listed or [Listed(order) for order in instance.orders]
    of_open = zip(timetable.done, timetable.delays, reasons.of(timetable))
    outcomes = [next(of_open) if entry.to_make else (0, 0, None) for entry in listed]
    rows = [
        Delivery(
            *entry.order[:2],
            quantity=entry.to_make,
            due=None if entry.order.due is None else units(entry.order.due),
            release=units(entry.order.release),
            weight=given_weight(instance, entry.order),
            done=units(done),
            tardiness=units(delay),
            reason=reason,
            at_hand=entry.at_hand,
            delivered=entry.delivered,
        )
        for entry, (done, delay, reason) in zip(listed, outcomes)
    ]
    if not instance.calendar:
        return rows
    ends = timetable.dating.local_ends(np.array([done for done, *_ in outcomes], np.int64))
    begin = instance.calendar.beginning.replace(tzinfo=None)
    dates = zip(*_dates(instance, [entry.order for entry in listed]), ends)
    return [
        delivery._replace(
            due_at=due, release_at=release, done_at=done if delivery.quantity else begin
        )
        for delivery, (due, release, done) in zip(rows, dates)
    ]


def _dates(
    instance: Instance, orders: Sequence[Order]
) -> tuple[list[Moment | None], list[Moment | None]]:
    """Give the due dates and the releases: as they were written, or from their working times."""
    ticks = np.array([[order.due or 0, order.release] for order in orders], np.int64).reshape(-1, 2)
    is_known = ticks <= horizon(instance)
    dating = Dating(instance, int(ticks[is_known].max(initial=0)))
    dues, releases = np.where(is_known, ticks, 0).T
    return (
        [
            moment_of(order.due_at)
            if order.due_at
            else at
            if order.due is not None and known
            else None
            for order, at, known in zip(orders, dating.local_ends(dues), is_known[:, 0])
        ],
        [
            moment_of(order.release_at) if order.release_at else at if order.release else None
            for order, at in zip(orders, dating.local_starts(releases))
        ],
    )


class Change(NamedTuple):
    """An order is new, newly late or newly on time, or as late as before but at another time."""

    kind: Literal["new", "newly late", "newly on time", "later", "earlier"]
    now: Delivery
    was_done_at: datetime | None


def changes(instance: Instance, rows: Sequence[Delivery]) -> Iterator[Change]:
    """Compare the orders with the earlier plan. One that was and is on time has not changed."""
    if instance.earlier is None or instance.calendar is None:
        return
    by_line = {forecast[:3]: forecast for forecast in instance.earlier.forecasts}
    by_name = {forecast[:2]: forecast for forecast in instance.earlier.forecasts}
    begin = instance.calendar.beginning.replace(tzinfo=None)
    for row in rows:
        due = row.due_at.isoformat() if row.due_at else None
        before = by_line.get((row.type, row.order, due)) or by_name.get((row.type, row.order))
        if before is None:
            yield from [Change("new", row, None)] if row.quantity else []
            continue
        was = local_time(moment_of(before.done_at))
        if row.tardiness and not before.was_late:
            yield Change("newly late", row, was)
        elif before.was_late and not row.tardiness and was > begin and not _is_past_due(row):
            yield Change("newly on time", row, was)
        elif row.tardiness and row.done_at and row.done_at != was:
            yield Change("later" if row.done_at > was else "earlier", row, was)


def _is_past_due(row: Delivery) -> bool:
    """An order that stock covers has no tardiness, even if its due date has passed."""
    due = row.due_at and local_time(row.due_at, is_end=True).replace(tzinfo=None)
    return bool(due and row.done_at and row.done_at > due)

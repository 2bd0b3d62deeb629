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
    outcomes = [next(of_open) if own.to_make else (0, 0, None) for own in listed]
    found = [
        Delivery(
            *own.order[:2],
            quantity=own.to_make,
            due=None if own.order.due is None else units(own.order.due),
            release=units(own.order.release),
            weight=given_weight(instance, own.order),
            done=units(done),
            tardiness=units(delay),
            reason=reason,
            at_hand=own.at_hand,
            delivered=own.delivered,
        )
        for own, (done, delay, reason) in zip(listed, outcomes)
    ]
    if not instance.calendar:
        return found
    ends = timetable.dating.local_ends(np.array([done for done, *_ in outcomes], np.int64))
    begin = instance.calendar.beginning.replace(tzinfo=None)
    dates = zip(*_dates(instance, [own.order for own in listed]), ends)
    return [
        own._replace(due_at=due, release_at=release, done_at=done if own.quantity else begin)
        for own, (due, release, done) in zip(found, dates)
    ]


def _dates(
    instance: Instance, orders: Sequence[Order]
) -> tuple[list[Moment | None], list[Moment | None]]:
    """Give the due dates and the releases: as they were written, or from their working times."""
    ticks = np.array([[own.due or 0, own.release] for own in orders], np.int64).reshape(-1, 2)
    is_known = ticks <= horizon(instance)
    dating = Dating(instance, int(ticks[is_known].max(initial=0)))
    dues, releases = np.where(is_known, ticks, 0).T
    return (
        [
            moment_of(own.due_at) if own.due_at else at if own.due is not None and known else None
            for own, at, known in zip(orders, dating.local_ends(dues), is_known[:, 0])
        ],
        [
            moment_of(own.release_at) if own.release_at else at if own.release else None
            for own, at in zip(orders, dating.local_starts(releases))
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
    by_line = {own[:3]: own for own in instance.earlier.forecasts}
    by_name = {own[:2]: own for own in instance.earlier.forecasts}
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

"""Give an instance its orders: match their types, and bring their times to its ticks."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rdl_bridge.common.units import SECONDS
from rdl_bridge.common.wording import counted, some, unknown
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.derived import with_finer_ticks, with_jobs
from rdl_bridge.flowshop.problem import carry_over, clock, features, order_book
from rdl_bridge.flowshop.problem.calendar import FURTHEST_YEARS, moment_of
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.flowshop.reading.account import Account
from rdl_bridge.flowshop.reading.line.line_data import OrderEntry, Time
from rdl_bridge.flowshop.reading.tables import cells
from rdl_bridge.instance import Instance


def with_types_of(entries: Sequence[OrderEntry], names: Sequence[str]) -> list[OrderEntry]:
    """Spell each order's type as the table of times does, or refuse it."""
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(cells.folded(name), []).append(name)
    typed_orders = []
    for entry in entries:
        meant = alike.get(cells.folded(entry.type), [])
        if entry.type not in meant and len(meant) != 1:
            raise InputError(f"{entry.place}: {unknown('type', entry.type, names)}")
        typed_orders.append(entry if entry.type in meant else entry._replace(type=meant[0]))
    return typed_orders


def in_unit(time: Time, unit: str, place: str) -> Fraction:
    if time.unit in ("", unit):
        return Fraction(time.value)
    if time.unit not in SECONDS or unit not in SECONDS:
        raise InputError(
            f"{place}: its time cannot be converted to the unit of the processing times, which is "
            f"{unit or 'not stated; --unit gives it'}"
        )
    return time.value * Fraction(SECONDS[time.unit]) / SECONDS[unit]


def _working_times(
    instance: Instance, entries: Sequence[OrderEntry], role: str, account: Account
) -> list[Fraction | None]:
    """Give each order's due time or its release, in the instance's unit."""
    given, by_date = [getattr(entry, role) for entry in entries], dict[str, Fraction]()
    if texts := {time for time in given if isinstance(time, str)}:
        calendar = instance.calendar
        assert calendar is not None, "dates are read only on a calendar"
        last_year = calendar.beginning.year + FURTHEST_YEARS
        near = [text for text in texts if moment_of(text).year <= last_year]
        instants = np.array(
            [calendar.instant(moment_of(text), role == "due") for text in near], int
        )
        seconds = (
            clock.reaching(calendar, int(instants.max(initial=0))).worked_by(instants).tolist()
        )
        by_date = {
            text: Fraction(elapsed) / SECONDS[calendar.unit] for text, elapsed in zip(near, seconds)
        }
    if far := [
        e for e, time in zip(entries, given) if isinstance(time, str) and time not in by_date
    ]:
        if role == "release":
            raise InputError(f"{far[0].place}: its release is over {FURTHEST_YEARS} years away")
        account.note(
            f"a due date over {FURTHEST_YEARS} years away is none: {some([e.name for e in far])}"
        )
    return [
        in_unit(time, instance.unit, entry.place) if isinstance(time, Time) else by_date.get(time)
        for entry, time in zip(entries, given)
    ]


def entries_of(instance: Instance) -> list[OrderEntry]:
    """Give an instance's orders as they were written, so that another calendar can convert them."""

    def time(ticks: int | None) -> Time | None:
        return None if ticks is None else Time(Fraction(ticks, instance.scale))

    return [
        OrderEntry(
            *order[:3],
            order.due_at or time(order.due),
            order.release_at or time(order.release),
            Fraction(order.weight, instance.weight_scale),
            f"order {order.name!r}",
            delivered,
        )
        for order, delivered, _ in carry_over.all_orders(instance)
    ]


def ordered_by_type(orders: Iterable[Order | OrderEntry]) -> Counter[str]:
    quantities = Counter[str]()
    for order in orders:
        quantities[order.type] += (
            order.open_quantity if isinstance(order, OrderEntry) else order.quantity
        )
    return quantities


def resized_for(instance: Instance, entries: Sequence[OrderEntry]) -> Instance:
    """Take an instance's orders away. The types whose jobs followed them now follow the entries."""
    names = [*instance.types, *instance.idle_types]
    before, now = ordered_by_type(instance.orders), ordered_by_type(with_types_of(entries, names))
    jobs = [
        count if count - before[name] >= size else -(-now[name] // size) * size
        for name, count, size in zip(instance.types, instance.jobs, instance.lot_sizes)
    ]
    return with_jobs(
        instance, jobs if any(jobs) else instance.jobs, **features.ORDERS.removed(instance)
    )


def all_types(instance: Instance) -> list[str]:
    """List the types that an order may name, also those that have no jobs now."""
    families = (name for name, _ in instance.families)
    return list(dict.fromkeys([*instance.types, *instance.idle_types, *families]))


def with_known_types(entries: Sequence[OrderEntry], instance: Instance) -> list[OrderEntry]:
    return with_types_of(entries, all_types(instance))


def converted(
    instance: Instance, entries: Sequence[OrderEntry], account: Account
) -> tuple[Instance, list[Order], int]:
    """Give the instance in ticks that fit the orders, the orders, and their weights' scale."""
    times = list(
        zip(*(_working_times(instance, entries, role, account) for role in ("due", "release")))
    )
    in_ticks = (time * instance.scale for pair in times for time in pair if time)
    instance = with_finer_ticks(instance, math.lcm(*{time.denominator for time in in_ticks}))
    weight_scale, orders = math.lcm(*{entry.weight.denominator for entry in entries}), []
    for entry, pair in zip(entries, times):
        due, release = (None if time is None else int(time * instance.scale) for time in pair)
        weight = int(entry.weight * weight_scale)
        due_at = entry.due if isinstance(entry.due, str) and due is not None else None
        release_at = entry.release if isinstance(entry.release, str) else None
        orders.append(Order(*entry[:3], due, release or 0, weight, due_at, release_at))
    return instance, orders, weight_scale


def with_orders(
    instance: Instance, entries: Sequence[OrderEntry], objective: str | None, account: Account
) -> Instance:
    entries, made = with_known_types(entries, instance), set(instance.types)
    if stray := next((entry for entry in entries if entry.type not in made), None):
        raise InputError(f"{stray.place}: {stray.type!r} is ordered, but its own `jobs` is 0")
    instance, orders, scale = converted(instance, entries, account)
    try:
        return replace(instance, orders=tuple(orders), weight_scale=scale, objective=objective)
    except InputError as error:
        raise account.error(str(error)) from None


def tell_of_waiting_and_overdue(instance: Instance, account: Account) -> None:
    if account.line.orders is None:
        return
    if pairs := order_book.held_up(instance):
        (order, ahead), more = pairs[0], len(pairs) - 1
        account.note(
            f"order {order.name!r} waits for the release of {ahead.name!r}, which is of its type "
            "and due earlier" + (f"; so it is with {counted(more, 'more order')}" if more else "")
        )
    if overdue := [
        order.name for order in instance.orders if order_book.is_overdue(instance, order)
    ]:
        account.note(f"overdue when the plan begins, and planned all the same: {some(overdue)}")

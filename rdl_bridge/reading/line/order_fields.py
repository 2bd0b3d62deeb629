"""Give an instance its orders: match their types, and bring their times to its ticks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from rdl_bridge.common.wording import counted, unknown
from rdl_bridge.errors import InputError
from rdl_bridge.instance import Instance, with_finer_ticks
from rdl_bridge.problem import order_book
from rdl_bridge.problem.order_book import Order
from rdl_bridge.reading.account import Account
from rdl_bridge.reading.line.line_data import OrderEntry, Time
from rdl_bridge.reading.tables import cells
from rdl_bridge.reading.tables.durations import SECONDS


def with_types_of(entries: Sequence[OrderEntry], names: Sequence[str]) -> list[OrderEntry]:
    """Spell each order's type as the table of times does, or refuse it."""
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(cells.folded(name), []).append(name)
    found = []
    for entry in entries:
        meant = alike.get(cells.folded(entry.type), [])
        if entry.type not in meant and len(meant) != 1:
            raise InputError(f"{entry.place}: {unknown('type', entry.type, names)}")
        found.append(entry if entry.type in meant else entry._replace(type=meant[0]))
    return found


def _in_unit(time: Time | None, unit: str, place: str) -> Fraction | None:
    if time is None:
        return None
    if time.unit in ("", unit):
        return Fraction(time.value)
    if time.unit not in SECONDS or unit not in SECONDS:
        raise InputError(
            f"{place}: its time cannot be converted to the unit of the processing times, which is "
            f"{unit or 'not stated'}; give it as a plain number in that unit"
        )
    return time.value * Fraction(SECONDS[time.unit]) / SECONDS[unit]


def with_orders(
    instance: Instance, entries: Sequence[OrderEntry], objective: str | None, account: Account
) -> Instance:
    idle = [name for name, _ in instance.families if name not in instance.types]
    entries = with_types_of(
        entries, [*dict.fromkeys([*instance.types, *instance.idle_types, *idle])]
    )
    made = set(instance.types)
    if stray := next((entry for entry in entries if entry.type not in made), None):
        raise InputError(f"{stray.place}: {stray.type!r} is ordered, but its own `jobs` is 0")
    times = [
        [_in_unit(time, instance.unit, entry.place) for time in (entry.due, entry.release)]
        for entry in entries
    ]
    in_ticks = (time * instance.scale for pair in times for time in pair if time)
    instance = with_finer_ticks(instance, math.lcm(*{time.denominator for time in in_ticks}))
    weight_scale, orders = math.lcm(*{entry.weight.denominator for entry in entries}), []
    for entry, pair in zip(entries, times):
        due, release = (None if time is None else int(time * instance.scale) for time in pair)
        weight = int(entry.weight * weight_scale)
        orders.append(Order(entry.name, entry.type, entry.quantity, due, release or 0, weight))
    try:
        found = replace(
            instance, orders=tuple(orders), weight_scale=weight_scale, objective=objective
        )
    except InputError as error:
        raise account.error(str(error)) from None
    if pairs := order_book.held_up(found):
        (order, ahead), more = pairs[0], len(pairs) - 1
        account.note(
            f"order {order.name!r} waits for the release of {ahead.name!r}, which is of its type "
            "and due earlier" + (f"; so it is with {counted(more, 'more order')}" if more else "")
        )
    return found

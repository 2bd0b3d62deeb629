"""Give orders to a model that has one for each type, as the models of the literature do.

With due times it minimizes the weighted tardiness, and with only weights the weighted completion
time. With only releases it minimizes the makespan.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import chain
from random import Random

from rdl_bridge.flowshop.milp.outline import Symbol
from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.problem.features.feature import Feature
from rdl_bridge.flowshop.problem.features.orders import HEAVIEST_DRAWN
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.instance import Instance, horizon

ROLES = ("due", "release", "weight")
"""A parameter with one of these roles has a value for each type."""


def supported(roles: Collection[str]) -> list[Feature]:
    """List the features that a model with these roles takes."""
    has_dues = "due" in roles or "weight" in roles
    return [
        *([features.DUE_TIMES] if has_dues else []),
        *([features.RELEASES] if "release" in roles else []),
    ]


def _by_type(instance: Instance) -> list[Order]:
    """Give each type its order. One that cannot be late gets a due time that no schedule misses."""
    given, orders = {order.type: order for order in instance.orders}, []
    for name, jobs in zip(instance.types, instance.jobs):
        order = given.get(name, Order(name, name, jobs))
        if order.due is None or not order.weight:
            order = order._replace(due=horizon(instance), weight=1)
        orders.append(order)
    return orders


def values(instance: Instance) -> dict[str, dict[tuple[int, ...], float]]:
    """Return the values for each role, by the type's number."""
    orders = _by_type(instance)
    return {role: {(i,): getattr(order, role) for i, order in enumerate(orders)} for role in ROLES}


def misfit(instance: Instance, symbols: Mapping[str, Symbol]) -> str | None:
    """Say why a model with these symbols, by role, cannot take the instance's orders."""
    if not set(supported(symbols)) & set(features.of(instance)):
        return _refused_zero(instance, symbols)
    orders = _by_type(instance)
    spare = (jobs - order.quantity for jobs, order in zip(instance.jobs, orders))
    has_spare_lot = any(left >= size for left, size in zip(spare, instance.lot_sizes))
    if has_spare_lot or len({order.type for order in instance.orders}) < len(instance.orders):
        return "takes one order for all the lots of a type, and this instance has other orders"
    if features.DUE_TIMES.is_in(instance):
        if "due" not in symbols and any(order.due for order in orders):
            return "has no due times, which this instance has; name them with --bind due=NAME"
        if "weight" not in symbols and any(order.weight != 1 for order in orders):
            return "has no weights, which this instance has; name them with --bind weight=NAME"
    return _refused_zero(instance, symbols)


def _refused_zero(instance: Instance, symbols: Mapping[str, Symbol]) -> str | None:
    for role, symbol in symbols.items():
        if symbol.refuses_zero and not all(values(instance)[role].values()):
            return f"declares {symbol.name} as above 0, and this instance has a {role} of 0"
    return None


def drawn(instance: Instance, symbols: Mapping[str, Symbol], draw: Random) -> Instance:
    """Make up an order for each type, so that some are late and some are early."""
    # Times in the unit of the others keep a very large instance within the search's 32 bits.
    unit, orders = math.gcd(*chain.from_iterable(instance.ticks)) or 1, []
    span = max(horizon(instance) // unit // 2, 1)

    def figure(role: str, most: int, otherwise: int) -> int:
        return draw.randint(symbols[role].refuses_zero, most) if role in symbols else otherwise

    for name, jobs in zip(instance.types, instance.jobs):
        due, release = unit * figure("due", span, 0), unit * figure("release", span, 0)
        weight = max(figure("weight", HEAVIEST_DRAWN, 1), 1)
        is_due = features.DUE_TIMES in supported(symbols)
        orders.append(Order(name, name, jobs, due if is_due else None, release, weight))
    return replace(instance, orders=tuple(orders)) if symbols else instance

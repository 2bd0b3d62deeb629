"""An instance may carry customers' orders, whose due times and releases are features too."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from random import Random
from typing import TYPE_CHECKING

import numpy as np

from rdl_bridge import limits
from rdl_bridge.common.tuples import lowered, without
from rdl_bridge.common.wording import counted, unknown
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import under_way
from rdl_bridge.flowshop.problem.features.feature import Changes, Feature, Parameter
from rdl_bridge.flowshop.problem.order_book import Order

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance

OBJECTIVES = ("makespan", "tardiness")
HEAVIEST_DRAWN = 3


def checked_order(given: object, types: Collection[str] | None = None) -> Order:
    if not isinstance(given, tuple | list) or not 3 <= len(given) <= len(Order._fields):
        raise InputError(f"an order has the fields {', '.join(Order._fields)}")
    order = Order(*given)
    if not isinstance(order.name, str) or not order.name:
        raise InputError("an order needs a name")
    if not isinstance(order.type, str) or (types is not None and order.type not in types):
        complaint = unknown("type", str(order.type), list(types or ()))
        raise InputError(f"order {order.name!r}: {complaint}")
    figures = order.quantity, 0 if order.due is None else order.due, order.release, order.weight
    if set(map(type, figures)) != {int} or min(figures) < 0 or not order.quantity:
        raise InputError(f"order {order.name!r} needs a quantity, and whole figures of 0 or more")
    return order


def scaled_order(order: Order, factor: int) -> Order:
    return order._replace(due=order.due and factor * order.due, release=factor * order.release)


class Orders(Feature):
    """By themselves, orders are only reported on. They change no schedule and need no model."""

    name = "orders"
    fields = ("orders", "weight_scale", "objective")
    format_version = 3
    parameters = ()
    needs_support = False

    def checked(self, instance: "Instance") -> Changes:
        if instance.objective not in (None, *OBJECTIVES):
            raise InputError(f"objective must be makespan or tardiness, not {instance.objective!r}")
        if not instance.orders:
            if instance.objective == "tardiness":
                raise InputError("the objective tardiness needs orders: give them with --orders")
            # Orders that need no more jobs still have weights.
            return {"orders": (), "objective": None} if instance.listed else self.removed(instance)
        limits.check("orders", len(instance.orders), limits.ORDERS)
        if type(instance.weight_scale) is not int or instance.weight_scale < 1:
            raise InputError("weight_scale must be a positive whole number")
        jobs = dict(zip(instance.types, under_way.jobs_by_type(instance, is_for_orders=True)))
        asked = Counter[str]()
        orders = tuple(checked_order(order, jobs) for order in instance.orders)
        for order in orders:
            asked[order.type] += order.quantity
        for name, total in asked.items():
            if total > jobs[name]:
                raise InputError(
                    f"the orders ask for {counted(total, 'job')} of {name!r}, which has only "
                    f"{jobs[name]}"
                )
        latest = max(max(order.due or 0, order.release) for order in orders)
        limits.check("the latest time of an order", latest, limits.TOTAL_TICKS)
        return {"orders": orders, "objective": instance.objective or "tardiness"}

    def scaled(self, instance: "Instance", factor: int) -> Changes:
        return {"orders": [scaled_order(order, factor) for order in instance.orders]}

    def renamed(self, instance: "Instance", names: Mapping[str, str]) -> Changes:
        numbered = enumerate(instance.orders, 1)
        return {
            "orders": [
                order._replace(name=f"O{n}", type=names[order.type]) for n, order in numbered
            ]
        }

    def without_type(self, instance: "Instance", gone: int) -> Changes:
        kept = [order for order in instance.orders if order.type != instance.types[gone]]
        return {"orders": kept} if kept else self.removed(instance)

    def removed(self, instance: "Instance") -> Changes:
        return {"orders": (), "weight_scale": 1, "objective": None}

    def simpler(self, instance: "Instance") -> Iterator[Changes]:
        orders = instance.orders
        for n in range(len(orders)) if len(orders) > 1 else ():
            yield {"orders": without(orders, n)}
        for role, least in (("weight", 1), ("quantity", 1), ("release", 0), ("due", 0)):
            for figures in lowered(tuple(getattr(order, role) for order in orders), least):
                yield {"orders": [order._replace(**{role: n}) for order, n in zip(orders, figures)]}

    def drawn(self, instance: "Instance", roles: Collection[str], draw: Random) -> Changes:
        has_dues, has_releases = "order_dues" in roles, "lot_releases" in roles
        if not (has_dues or has_releases):
            return {}
        span, orders = instance._horizon // 2, list[Order]()
        heaviest = HEAVIEST_DRAWN if "order_weights" in roles else 1
        for name, left in zip(instance.types, instance.jobs):
            while left:
                quantity, weight = draw.randint(1, left), draw.randint(1, heaviest)
                due = draw.randint(0, span) if has_dues else None
                release = draw.choice([0, draw.randint(0, span)]) if has_releases else 0
                orders.append(Order(f"O{len(orders) + 1}", name, quantity, due, release, weight))
                left -= quantity
        return {"orders": orders}


class _OfOrders(Feature):
    """A feature of this kind lies in the orders, and has no field of its own."""

    fields = ()
    format_version = 3

    def checked(self, instance: "Instance") -> Changes:
        return {}

    def drawn(self, instance: "Instance", roles: Collection[str], draw: Random) -> Changes:
        return {}


def _judged(instance: "Instance") -> np.ndarray:
    """List the last lot, the due time and the weight of each order. A model gets at least one."""
    is_judged = instance.objective == "tardiness"
    rows = [
        (lot + 1, order.due or 0, order.weight if is_judged and order.due is not None else 0)
        for order, lot in zip(instance.orders, instance._order_book.last_lots.tolist())
    ]
    return np.array(rows or [(1, 0, 0)]).T


def _allowed(instance: "Instance") -> np.ndarray:
    """Give -1 while the least tardiness is still to be found. `contract.Settled` knows it."""
    return np.array(getattr(instance, "least_tardiness", -int(_judged(instance)[2].any())))


class DueTimes(_OfOrders):
    name = "due times"
    parameters = (
        Parameter(
            "orderCount", "order_count", "", lambda instance: np.array(len(instance.orders) or 1)
        ),
        Parameter("orderLot", "order_lots", "o", lambda instance: _judged(instance)[0], name),
        Parameter(
            "orderDue", "order_dues", "o", lambda instance: _judged(instance)[1], name, is_time=True
        ),
        Parameter(
            "orderWeight",
            "order_weights",
            "o",
            lambda instance: _judged(instance)[2],
            name,
            neutral=lambda _: 1,
        ),
        Parameter(
            "latestEnd",
            "latest_end",
            "",
            lambda instance: np.array(instance._horizon),
            is_time=True,
        ),
        Parameter("allowedTardiness", "allowed_tardiness", "", _allowed),
    )

    def is_in(self, instance: "Instance") -> bool:
        is_judged = instance.objective == "tardiness"
        return is_judged and any(
            order.due is not None and order.weight for order in instance.orders
        )

    def removed(self, instance: "Instance") -> Changes:
        return {"objective": "makespan"}


class Releases(_OfOrders):
    name = "releases"
    parameters = (
        Parameter(
            "lotRelease",
            "lot_releases",
            "k",
            lambda instance: instance._order_book.releases,
            name,
            is_time=True,
        ),
    )

    def is_in(self, instance: "Instance") -> bool:
        return any(order.release for order in instance.orders)

    def most_added_time(self, instance: "Instance") -> int:
        return max(order.release for order in instance.orders)

    def removed(self, instance: "Instance") -> Changes:
        return {"orders": [order._replace(release=0) for order in instance.orders]}

"""Hold what a plan takes over from stock and from the plan before it. No model needs these."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from rdl_bridge.flowshop.problem.order_book import Order

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance

DELIVERED = "(delivered)"
"""Jobs that went out as part of an order's `delivered` stand under this order's name."""


class Made(NamedTuple):
    """So many jobs of a type are there for an order. Surplus has the empty order."""

    type: str
    order: str
    jobs: int


class Listed(NamedTuple):
    """This is an order with its whole quantity, of which some is `delivered` and some `at_hand`."""

    order: Order
    delivered: int = 0
    at_hand: int = 0

    @property
    def to_make(self) -> int:
        return self.order.quantity - self.delivered - self.at_hand


class Forecast(NamedTuple):
    """The earlier plan had an order `done_at` this time. The times are in ISO form."""

    type: str
    order: str
    due_at: str | None
    release_at: str | None
    done_at: str
    was_late: bool


@dataclass(frozen=True)
class EarlierPlan:
    """This is what a new plan remembers of the one before.

    `lots` has the type and the number of each lot that was not finished, in their sequence.
    `forecasts` are in the order in which jobs went to the orders. Of the `stated_first` lots of
    the input, those in `first_left` have not begun.
    """

    lots: tuple[tuple[str, int], ...] = ()
    next_number: int = 1
    forecasts: tuple[Forecast, ...] = ()
    stated_first: tuple[str, ...] = ()
    first_left: tuple[str, ...] = ()


def all_orders(instance: "Instance") -> tuple[Listed, ...]:
    """List the orders with their whole quantities, also those that need no more jobs."""
    if instance.listed:
        return instance.listed
    # Format 4 has no such list, and took what was made out of the orders.
    made = {(made.type, made.order): made.jobs for made in instance.done}
    orders = []
    for order in instance.orders:
        at_hand = made.pop((order.type, order.name), 0)
        orders.append(Listed(order._replace(quantity=order.quantity + at_hand), 0, at_hand))
    return tuple(orders)


def lot_numbers(instance: "Instance", lots: list[str]) -> list[int]:
    """Number a sequence. A type's lots get its earlier numbers in turn, and then new ones."""
    earlier = instance.earlier or EarlierPlan()
    unused: dict[str, list[int]] = {}
    for name, number in reversed(earlier.lots):
        unused.setdefault(name, []).append(number)
    fresh = iter(range(earlier.next_number, earlier.next_number + len(lots)))
    return [unused[name].pop() if unused.get(name) else next(fresh) for name in lots]

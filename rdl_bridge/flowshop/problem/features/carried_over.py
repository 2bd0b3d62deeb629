"""A plan may take over stock, finished jobs and lot numbers. None of these needs a model."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from random import Random
from typing import TYPE_CHECKING, Any

from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem.calendar import moment_of
from rdl_bridge.flowshop.problem.carry_over import EarlierPlan, Forecast, Listed, Made
from rdl_bridge.flowshop.problem.features.feature import Changes, Feature
from rdl_bridge.flowshop.problem.features.orders import checked_order, scaled_order

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance


def _made(entries: Iterable[object], field: str) -> tuple[Made, ...]:
    rows: list[tuple[Any, ...]] = [
        tuple(row) if isinstance(row, tuple | list) else () for row in entries
    ]
    if any(tuple(map(type, row)) != (str, str, int) or row[-1] < 1 for row in rows):
        raise InputError(f"{field} must hold a type, an order and a number of jobs in each entry")
    return tuple(Made(*row) for row in rows)


class _CarriedOver(Feature):
    format_version = 5
    parameters = ()
    needs_support = False

    def renamed(self, instance: "Instance", names: Mapping[str, str]) -> Changes:
        return self.removed(instance)

    def drawn(self, instance: "Instance", roles: Collection[str], draw: Random) -> Changes:
        return {}


class MadeBefore(_CarriedOver):
    name = "work that earlier plans have done"
    fields = ("done",)
    format_version = 4

    def checked(self, instance: "Instance") -> Changes:
        return {"done": _made(instance.done, "done")}


class Stock(_CarriedOver):
    name = "stock"
    fields = ("stock",)

    def checked(self, instance: "Instance") -> Changes:
        return {"stock": _made(instance.stock, "stock")}


class WholeOrders(_CarriedOver):
    name = "orders that are partly delivered or at hand"
    fields = ("listed",)

    def checked(self, instance: "Instance") -> Changes:
        """Drop the list of all orders if its open quantities no longer match the instance's."""
        try:
            listed = tuple(
                Listed(checked_order(order), *map(int, counts))
                for order, *counts in instance.listed
            )
        except (TypeError, ValueError):
            raise InputError("listed must hold an order and two numbers in each entry") from None
        left = [entry.order._replace(quantity=entry.to_make) for entry in listed if entry.to_make]
        return {"listed": listed if tuple(left) == instance.orders else ()}

    def scaled(self, instance: "Instance", factor: int) -> Changes:
        listed = [
            entry._replace(order=scaled_order(entry.order, factor)) for entry in instance.listed
        ]
        return {"listed": listed}


class AfterAnEarlierPlan(_CarriedOver):
    name = "an earlier plan"
    fields = ("earlier",)

    def checked(self, instance: "Instance") -> Changes:
        if (given := instance.earlier) is None:
            return {}
        try:
            plan = EarlierPlan(**given) if isinstance(given, Mapping) else given
            plan = EarlierPlan(
                tuple((str(name), int(number)) for name, number in plan.lots),
                int(plan.next_number),
                tuple(Forecast(*forecast) for forecast in plan.forecasts),
                tuple(plan.stated_first),
                tuple(plan.first_left),
            )
        except (AttributeError, TypeError, ValueError):
            raise InputError("earlier must be what replanning makes") from None
        for forecast in plan.forecasts:
            moment_of(forecast.done_at)
        return {"earlier": plan}

    def renamed(self, instance: "Instance", names: Mapping[str, str]) -> Changes:
        """Keep the forecasts of the open orders, as they settle ties in urgency."""
        if instance.earlier is None:
            return {}
        new_names = {
            (order.type, order.name): f"O{n}" for n, order in enumerate(instance.orders, 1)
        }
        forecasts = tuple(
            forecast._replace(
                type=names[forecast.type], order=new_names[forecast.type, forecast.order]
            )
            for forecast in instance.earlier.forecasts
            if (forecast.type, forecast.order) in new_names
        )
        return {"earlier": replace(EarlierPlan(), forecasts=forecasts)}

    def removed(self, instance: "Instance") -> Changes:
        return {"earlier": None}

"""A plan may stand on a calendar, which needs no model."""

from collections.abc import Collection, Mapping
from fractions import Fraction
from random import Random
from typing import TYPE_CHECKING

from rdl_bridge.common.units import SECONDS
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import clock
from rdl_bridge.flowshop.problem.calendar import Calendar, moment_of
from rdl_bridge.flowshop.problem.carry_over import Made as Made  # Stored pickles name it here.
from rdl_bridge.flowshop.problem.features.feature import Changes, Feature

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance


class OnACalendar(Feature):
    name = "a calendar"
    fields = ("calendar",)
    format_version = 4
    parameters = ()
    needs_support = False

    def checked(self, instance: "Instance") -> Changes:
        calendar = instance.calendar
        dates = [
            text for order in instance.orders for text in (order.due_at, order.release_at) if text
        ]
        if calendar is None:
            if dates:
                raise InputError("orders with dates need a calendar")
            return {}
        if (
            isinstance(calendar, Mapping)
            and calendar.keys() <= Calendar.__dataclass_fields__.keys()
        ):
            calendar = Calendar(**{"begin": "", "unit": instance.unit, **calendar})
        if not isinstance(calendar, Calendar) or instance.unit not in ("", calendar.unit):
            raise InputError("calendar must be one that `with_calendar` makes, in the same unit")
        for text in set(dates):
            moment_of(text)
        tick = Fraction(SECONDS[calendar.unit]) / instance.scale
        clock.check_room(calendar, instance._horizon * tick)
        return {"calendar": calendar, "unit": calendar.unit}

    def removed(self, instance: "Instance") -> Changes:
        orders = [order._replace(due_at=None, release_at=None) for order in instance.orders]
        return {"calendar": None, "orders": orders, "machine_hours": ()}

    def drawn(self, instance: "Instance", roles: Collection[str], draw: Random) -> Changes:
        return {}

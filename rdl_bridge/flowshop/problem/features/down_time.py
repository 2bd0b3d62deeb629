"""A machine may be down for a while, or have shorter hours than the line."""

from collections.abc import Collection, Iterator
from random import Random
from typing import TYPE_CHECKING, Any

from rdl_bridge import limits
from rdl_bridge.common.tuples import without
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import down_time, shifts
from rdl_bridge.flowshop.problem.down_time import Hours, Span
from rdl_bridge.flowshop.problem.features.feature import Changes, Feature

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance


def _span(given: Any, machines: int) -> Span:
    is_whole = isinstance(given, tuple | list) and tuple(map(type, given)) == (int, int, int)
    if not (is_whole and 0 <= given[0] < machines and 0 <= given[1] < given[2]):
        raise InputError("down must hold a machine's number, a start and a later end in each entry")
    limits.check("time units up to the end of down time", given[2], limits.TOTAL_TICKS)
    return Span(*given)


def _hours(given: Any, instance: "Instance") -> Hours:
    if (line := instance.calendar) is None:
        raise InputError("machines with hours of their own need a calendar")
    try:
        machine, text, closed, down = Hours(*given)
        hours = Hours(
            range(len(instance.machines)).index(machine), text, tuple(closed), tuple(down)
        )
        calendar = hours.within(line)
    except (TypeError, ValueError):
        raise InputError("machine_hours must be what `with_calendar` makes") from None
    if shifts.united([line.pattern, calendar.pattern]) != shifts.united([line.pattern]):
        raise InputError("a machine's own shifts must lie within those of the line")
    return hours._replace(shifts=calendar.shifts if text else "")


class DownTime(Feature):
    """No model supports it, so it has no parameters."""

    name = "machines' down time"
    fields = ("down", "machine_hours")
    format_version = 5
    parameters = ()

    def is_in(self, instance: "Instance") -> bool:
        return bool(instance.down or instance.machine_hours)

    def checked(self, instance: "Instance") -> Changes:
        spans = sorted({_span(span, len(instance.machines)) for span in instance.down})
        hours = sorted(_hours(machine_hours, instance) for machine_hours in instance.machine_hours)
        if len({machine_hours.machine for machine_hours in hours}) < len(hours):
            raise InputError("machine_hours has a machine twice")
        if down_time.tick_factor(instance, hours) > 1:
            raise InputError("the machines' hours must begin and end on whole ticks")
        return {"down": tuple(spans), "machine_hours": tuple(hours)}

    def scaled(self, instance: "Instance", factor: int) -> Changes:
        return {"down": [(r, factor * start, factor * end) for r, start, end in instance.down]}

    def without_machine(self, instance: "Instance", gone: int) -> Changes:
        return {
            field: [(r - (r > gone), *rest) for r, *rest in getattr(instance, field) if r != gone]
            for field in self.fields
        }

    def removed(self, instance: "Instance") -> Changes:
        return dict.fromkeys(self.fields, ())

    def simpler(self, instance: "Instance") -> Iterator[Changes]:
        return ({"down": without(instance.down, gone)} for gone in range(len(instance.down)))

    def drawn(self, instance: "Instance", roles: Collection[str], draw: Random) -> Changes:
        return {}

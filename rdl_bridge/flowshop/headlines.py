"""Sum a result up in one line."""

from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from rdl_bridge.common.wording import counted, shown, shown_minute
from rdl_bridge.flowshop.problem import lot_orders
from rdl_bridge.instance import Instance

if TYPE_CHECKING:
    from rdl_bridge.result import Result


def headline(result: "Result") -> str:
    if result.makespan is None:
        if result.status != "infeasible":
            return "No schedule found"
        if not result.instance.forbidden:
            return "The model is infeasible"
        none_left = f"the forbidden successions allow no {lot_orders.noun(result.instance)}"
        reason = lot_orders.why_no_order(result.instance) or none_left
        return f"Infeasible: {reason}{_as_read(result.instance)}"
    if result.ends:
        return _planners_headline(result, result.ends)
    figures = f"Makespan {shown(result.makespan)} {result.instance.unit}".rstrip()
    bound = f"lower bound {shown(result.lower_bound)}"
    if result.instance.objective == "tardiness":
        figures = f"Tardiness {shown(result.tardiness)}, m{figures[1:]}"
        if all(order.due is None for order in result.instance.orders):
            figures = f"No due dates; {figures.partition(', ')[2]}"
        elif result.tardiness == result.tardiness_bound:
            bound = f"the tardiness is the least, and the makespan has the {bound}"
        else:
            bound = f"tardiness bound {shown(result.tardiness_bound)}"
    if result.status == "optimal" and result.lower_bound is None:
        return f"{figures}; the tardiness is proven optimal, and the makespan was not minimized"
    if result.status == "optimal":
        return f"{figures}, proven optimal{_as_read(result.instance)}"
    if result.gap is None:
        return f"{figures}, not proven optimal"
    return f"{figures}, not proven: {bound}, gap {result.gap:.2%}"


def _planners_headline(result: "Result", ends: datetime) -> str:
    instance, delays = result.instance, result._timetable.delays
    assert instance.calendar is not None, "only a plan on a calendar has an end"
    weekday, day, clock = shown_minute(ends).split()
    is_this_week = ends.date() - instance.calendar.beginning.date() < timedelta(weeks=1)
    end = f"ends {weekday} {clock}" if is_this_week else f"ends {weekday} {day} {clock}"
    orders = counted(len(delays), "open order" if len(instance.listed) > len(delays) else "order")
    if late := sum(map(bool, delays)):
        state = f"{late:,} of {orders} late"
    elif any(order.due is not None for order in instance.orders):
        state = f"All {orders} on time" if len(delays) > 1 else f"The {orders[2:]} is on time"
    else:
        state = counted(len(result.lots), "lot")
    assumptions = f" ({counted(len(instance.assumptions), 'assumption')})" * bool(
        instance.assumptions
    )
    return f"{state}; {end}{assumptions}"


def _as_read(instance: Instance) -> str:
    if not instance.assumptions:
        return ""
    return f" for the file as we read it ({counted(len(instance.assumptions), 'assumption')})"


def route(result: "Result") -> str:
    return ", ".join(filter(None, (result.backend, result.model, result.solver)))

"""Sum up a plan on a calendar in a planner's words: dates, days and hours."""

from collections.abc import Sequence
from datetime import timedelta

from rdl_bridge.common.units import SECONDS
from rdl_bridge.common.wording import counted, shown_minute, shown_span, some
from rdl_bridge.flowshop.problem import lot_orders, order_book, under_way
from rdl_bridge.flowshop.simulation import deliveries
from rdl_bridge.flowshop.simulation.deliveries import Change, Delivery
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.instance import Instance
from rdl_bridge.result import Result, order_rows, timetable

_MOST_LISTED = 20


def span(instance: Instance, time: float) -> str:
    """Write a working time, which is in the instance's unit, in hours and minutes."""
    return shown_span(timedelta(seconds=float(time * SECONDS[instance.unit])), has_days=False)


def delay(instance: Instance, row: Delivery) -> str:
    """Say by how much an order is late: on the clock, or in working time if it has no due date."""
    return shown_span(row.delay) if row.delay else span(instance, row.tardiness)


def _first_few(lines: Sequence[str], noun: str) -> list[str]:
    more = len(lines) - _MOST_LISTED
    return [*lines[:_MOST_LISTED], *([f"and {counted(more, noun)}"] if more > 0 else [])]


def late_orders(result: Result) -> list[str]:
    rows = sorted((row for row in order_rows(result) if row.tardiness), key=lambda row: -row.delay)
    lines = [f"{row.order} by {delay(result.instance, row)} ({row.reason})" for row in rows]
    return _first_few(lines, "more order")


def _change(instance: Instance, change: Change) -> str:
    kind, row, was = change
    assert row.done_at is not None, "only orders on a calendar are compared"
    done = f"done {shown_minute(row.done_at)}"
    state = f"late by {delay(instance, row)}" if row.tardiness else "on time"
    if was is None:
        return f"{row.order} is new: {done}, {state}"
    if row.done_at == was:
        return f"{row.order} is now {state}: {done} as before, with another due date"
    moved = f"{shown_span(abs(row.done_at - was))} {'later' if row.done_at > was else 'earlier'}"
    word = "now" if kind.startswith("newly") else "still"
    return f"{row.order} is {word} {state}: {done}, {moved} than planned"


def changes(result: Result) -> list[str]:
    """Say what differs from the earlier plan: the orders first, and then the sequence."""
    instance = result.instance
    if instance.earlier is None:
        return []
    kinds = ("new", "newly late", "newly on time", "later", "earlier")
    changed = sorted(
        deliveries.changes(instance, order_rows(result)),
        key=lambda change: kinds.index(change.kind),
    )
    lines = _first_few([_change(instance, change) for change in changed], "more order")
    if instance.orders and not any(change.kind.startswith("newly") for change in changed):
        lines.append("no earlier order is newly late or newly on time")
    return [*lines, _change_of_sequence(result)]


def _change_of_sequence(result: Result) -> str:
    assert result.instance.earlier is not None, "only a replan has changes"
    before = [number for _, number in result.instance.earlier.lots]
    now = timetable(result).lot_numbers.tolist()
    new, gone = sorted(set(now) - set(before)), sorted(set(before) - set(now))
    kept = set(now) & set(before)
    is_in_order = [n for n in before if n in kept] == [n for n in now if n in kept]
    parts = ["the earlier lots keep their sequence" if is_in_order else "the sequence has changed"]
    for what, numbers in (("new", new), ("no longer needed", gone)):
        if numbers:
            parts.append(f"{what}: lot{'s' * (len(numbers) > 1)} {some(list(map(str, numbers)))}")
    return "; ".join(parts)


def quality(result: Result) -> str:
    """Say how much better any other sequence could be."""
    instance, least = result.instance, result.lower_bound
    if result.status == "optimal":
        kept = " after the lots that are kept" * bool(instance.first)
        better = "has less delay" if least is None else "does better"
        return f"no other sequence{kept} {better}" + (
            ", for the file as we read it" * bool(instance.assumptions)
        )
    if result.tardiness_bound not in (None, result.tardiness):
        return "the best that was found; a longer search may find less delay"
    if least is None or result.makespan is None:
        return "other sequences were not tried"
    sooner = f"ends more than {span(instance, result.makespan - least)} of work sooner"
    return (
        f"no sequence has less delay, and none with as little {sooner}"
        if result.tardiness
        else f"no sequence {sooner}"
    )


def comparison(result: Result) -> str:
    """Say how the plan would turn out by the plain rule that a planner might use."""
    instance = result.instance
    if instance.orders:
        rule, order = "by due date", order_book.earliest_due_first(instance)
    else:
        rule, order = "as the input lists them", lot_orders.input_order(instance)
    if lot_orders.order_fault(instance, order):
        return ""
    other = Timetable(instance, order)
    count = sum(map(bool, other.delays))
    has_dues = any(order.due is not None for order in instance.orders)
    late = f"{counted(count, 'order') if count else 'no order'} would be late, and " * has_dues
    return f"with the lots {rule}, {late}the plan would end {shown_minute(other.dating.end)}"


def lots_kept(instance: Instance) -> str:
    begun = under_way.lot_count(instance)
    counts = (begun, "under way"), (len(instance.first) - begun, "frozen or put first")
    return "; ".join(f"{counted(count, 'lot')} {what}" for count, what in counts if count)

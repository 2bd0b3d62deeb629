"""Sum up a result for a planner: in the terminal, the workbook and the report."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from itertools import groupby
from typing import Any

from rdl_bridge import limits
from rdl_bridge.common.wording import counted, shown, shown_minute, some
from rdl_bridge.flowshop.headlines import route
from rdl_bridge.flowshop.problem import lot_orders, order_book
from rdl_bridge.flowshop.problem.lot_orders import LotOrder, input_order
from rdl_bridge.flowshop.simulation import deliveries
from rdl_bridge.flowshop.simulation.deliveries import Delivery
from rdl_bridge.flowshop.simulation.timetable import Timetable
from rdl_bridge.flowshop.writing import planner_summary
from rdl_bridge.flowshop.writing.details import Details
from rdl_bridge.flowshop.writing.line_facts import line_facts
from rdl_bridge.instance import describe, in_units, in_weighted_units, machine_labels
from rdl_bridge.result import Result, machine_rows, order_rows, timetable

_MOST_LATE = 20


def runs(result: Result) -> list[tuple[str, int]]:
    """List the lot order, with consecutive lots of a type counted."""
    return [(name, len(list(lots))) for name, lots in groupby(result.lots)]


def saving(result: Result) -> str:
    """Give the saving against making each type's lots together, in the input's order."""
    return _saving(result, input_order(result.instance), "the input order")


def saving_against_due_dates(result: Result) -> str:
    order = order_book.earliest_due_first(result.instance)
    return _saving(result, order, "the earliest-due-date order")


def _saving(result: Result, order: LotOrder, name: str) -> str:
    instance = result.instance
    if lot_orders.order_fault(instance, order):
        return f"not known: {name} is not allowed"
    other, planned = Timetable(instance, order), timetable(result)
    if instance.objective != "tardiness":
        return _compared(
            other.makespan, planned.makespan, partial(in_units, instance), name, "longer"
        )
    weighted = partial(in_weighted_units, instance)
    in_tardiness = _compared(other.tardiness, planned.tardiness, weighted, name, "more")
    makespan = shown(in_units(instance, other.makespan))
    return f"in tardiness, {in_tardiness}, whose makespan is {makespan}"


def _compared(before: int, now: int, units: Callable[[int], float], name: str, worse: str) -> str:
    against, saved = f"{name} ({shown(units(before))})", before - now
    if not saved:
        return f"none: the same as {against}"
    amount = shown(units(abs(saved))) + (f" ({abs(saved) / before:.1%})" if before else "")
    return f"{amount} against {against}" if saved > 0 else f"none: {amount} {worse} than {against}"


def late_first(result: Result) -> list[Delivery]:
    """List the orders: the late ones by their delay, and then the others as they are done."""
    return sorted(order_rows(result), key=lambda row: (-row.delay, -row.tardiness, row.done))


def order_list(result: Result) -> list[Sequence[Any]]:
    """Tabulate the orders, the late ones first, under a header. On a calendar, times are dates."""
    instance, details = result.instance, Details(result.instance)
    header = [name for name in deliveries.columns(instance) if not name.endswith("_at")]
    dated = {"due", "release", "done"} if instance.calendar else set()
    names = [f"{name}_at" if name in dated else name for name in header]
    table: list[Sequence[Any]] = [[*header, *(["late by"] if dated else []), *details.headers]]
    for row in late_first(result):
        late_by = [planner_summary.delay(instance, row) if row.tardiness else None] if dated else []
        table.append(
            [*(getattr(row, name) for name in names), *late_by, *details.of(row.type, [row.order])]
        )
    return table


def period(result: Result) -> str:
    """Say when a plan on a calendar begins and ends."""
    dating = timetable(result).dating
    return f"{shown_minute(dating.calendar.beginning)} to {shown_minute(dating.end)}"


def changes(result: Result, saved: Mapping[str, Any]) -> dict[str, float]:
    """Give by how much each figure has grown since a plan was saved."""
    now = {"tardiness": result.tardiness, "makespan": result.makespan}
    return {
        name: round(value - saved[name], limits.DECIMALS)
        for name, value in now.items()
        if value is not None and name in saved
    }


def _against(result: Result, name: str, by: float, saved: float) -> str:
    if not result.instance.calendar:
        return (
            f"{name} {'+' * (by > 0)}{shown(by)} from the saved {shown(saved)}"
            if by
            else f"{name} as saved"
        )
    what = "weighted delay" if name == "tardiness" else "working time"
    amount = planner_summary.span(result.instance, abs(by))
    return (
        f"{amount} {'more' if by > 0 else 'less'} {what} than saved" if by else f"{what} as saved"
    )


def against_saved(result: Result, saved: Mapping[str, Any]) -> str:
    parts = [_against(result, name, by, saved[name]) for name, by in changes(result, saved).items()]
    with suppress(KeyError, ValueError, TypeError):
        if result.ends and (before := datetime.fromisoformat(saved["ends"])) != result.ends:
            parts.append(f"it was to end on {shown_minute(before)}")
    return "; ".join(parts)


def lateness(result: Result) -> str:
    """Count the late orders, and name the latest."""
    rows = late_first(result)
    unit = f" {result.instance.unit}".rstrip()
    late = [
        f"{row.order} by {shown(row.tardiness)}{unit}" + (f" ({row.reason})" if row.reason else "")
        for row in rows
        if row.tardiness
    ]
    if all(order.due is None for order in result.instance.orders):
        return "not known, as no order has a due date"
    if not late:
        return f"none of {counted(len(rows), 'order')}"
    return f"{len(late):,} of {counted(len(rows), 'order')}: {some(late, _MOST_LATE)}"


def how_solved(result: Result) -> str:
    ran = f"{route(result)} in {result.seconds:.3g} s"
    if result.stop_reason == "finished":
        return ran
    return f"{ran}; stop: {result.stop_reason.replace('_', ' ')}"


def figures(result: Result) -> list[tuple[str, object]]:
    """List the figures that the headline also gives, each with its label."""
    of_orders = [("Tardiness", result.tardiness), ("Tardiness bound", result.tardiness_bound)]
    return [
        *(of_orders if result.instance.orders else ()),
        ("Makespan", result.makespan),
        ("Proven optimal", "yes" if result.status == "optimal" else "no"),
        ("Lower bound", result.lower_bound),
        *(
            ()
            if result.instance.calendar
            else [("Gap", None if result.gap is None else f"{result.gap:.2%}")]
        ),
    ]


def outcome(result: Result) -> list[tuple[str, list[str]]]:
    """Say how a plan turns out, as lines by label. On a calendar, use a planner's words."""
    instance = result.instance
    if not instance.calendar:
        of_orders = (
            [("Late", [lateness(result)]), ("Due first", [saving_against_due_dates(result)])]
            if instance.orders
            else []
        )
        return [*of_orders[:1], ("Saving", [saving(result)]), *of_orders[1:]]
    lines_by_label = {
        "Runs": [period(result)],
        "Changed": planner_summary.changes(result),
        "Late": planner_summary.late_orders(result),
        "Kept": [planner_summary.lots_kept(instance)],
        "How good": [planner_summary.quality(result)],
        "Compared": [planner_summary.comparison(result)],
    }
    return [(label, lines) for label, lines in lines_by_label.items() if any(lines)]


def facts(result: Result, lists_late_orders: bool = True) -> list[tuple[str, str]]:
    """List what else a workbook or a report says about a result, each with its label."""
    instance = result.instance
    rows = [
        (label * (n == 0), line)
        for label, lines in outcome(result)
        if lists_late_orders or label != "Late"
        for n, line in enumerate(lines)
    ]
    rows.append(("Work" if instance.calendar else "Instance", describe(instance)))
    if line := line_facts(instance):
        rows.append(("Line", "; ".join(line)))
    if timetable(result).shows_losses:
        rows.append(("Lost time", losses(result)))
    rows.append(("Solved by", how_solved(result)))
    if result.solver or not instance.calendar:
        rows.append(("Solver's message", result.message))
    if instance.unit:
        rows.append(("Unit of time", instance.unit))
    rows += [("Assumption", text) for text in instance.assumptions]
    notes = (note for note in instance.notes if note not in instance.assumptions)
    return [*rows, *(("Note on the input", note) for note in notes)]


def losses(result: Result) -> str:
    """Add up the changeover and blocked time over all machines."""
    _, changeover, blocked, _ = zip(*timetable(result).usage)
    instance = result.instance
    write = partial(planner_summary.span, instance) if instance.calendar else shown
    spent = (write(in_units(instance, sum(ticks))) for ticks in (changeover, blocked))
    return "{} in changeovers and {} blocked, over all machines".format(*spent)


def queues(result: Result) -> list[str]:
    peaks = zip(machine_labels(result.instance)[:-1], timetable(result).usage)
    return [f"{usage.peak_queue} after {name}" for name, usage in peaks]


def machine_table(result: Result) -> list[Sequence[Any]]:
    """Return a header and a row for each machine. Only a real line has losses to show."""
    span = result.makespan or 1
    table: list[Sequence[Any]] = [
        ("machine", "load", "idle", "busy %", "peak queue after it", "changeover", "blocked")
    ]
    for name, row in zip(machine_labels(result.instance), machine_rows(result)):
        _, load, changeover, blocked, idle, peak = row
        table.append((name, load, idle, round(100 * load / span, 1), peak, changeover, blocked))
    return table if timetable(result).shows_losses else [row[:-2] for row in table]


def lot_rows(result: Result) -> list[tuple[int, str, int, float, float]]:
    """List each lot's number, type and jobs, and when it enters and leaves the line."""
    table = timetable(result)
    starts, ends = (table.in_units(ticks).tolist() for ticks in table.lot_spans())
    return list(
        zip(table.lot_numbers.tolist(), result.lots, table.lot_sizes.tolist(), starts, ends)
    )


def lot_dates(result: Result) -> list[tuple[datetime, datetime]]:
    """Say when each lot of a plan on a calendar enters the line, and when it leaves."""
    table = timetable(result)
    return list(zip(*(span.tolist() for span in table.dating.local_spans(*table.lot_spans()))))

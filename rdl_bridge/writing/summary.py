"""Sum up a result for a planner: in the terminal, the workbook and the report."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from rdl_bridge.common.wording import shown
from rdl_bridge.instance import describe, in_units, machine_labels
from rdl_bridge.problem import lot_orders
from rdl_bridge.problem.lot_orders import input_order
from rdl_bridge.result import Result, machine_rows, route, timetable
from rdl_bridge.simulation.timetable import Timetable
from rdl_bridge.writing.line_facts import line_facts


def runs(result: Result) -> list[tuple[str, int]]:
    """List the lot order, with consecutive lots of a type counted."""
    return [(name, len(list(lots))) for name, lots in groupby(result.lots)]


def saving(result: Result) -> str:
    """Give the saving against making each type's lots together, in the input's order."""
    instance = result.instance
    if lot_orders.order_fault(instance, input_order(instance)):
        return "not known: the input order is not allowed"
    before = Timetable(instance, input_order(instance)).makespan
    saved = before - timetable(result).makespan
    against = f"the input order ({shown(in_units(instance, before))})"
    if not saved:
        return f"none: the same as {against}"
    amount = f"{shown(in_units(instance, abs(saved)))} ({abs(saved) / before:.1%})"
    return f"{amount} against {against}" if saved > 0 else f"none: {amount} longer than {against}"


def how_solved(result: Result) -> str:
    ran = f"{route(result)} in {result.seconds:.3g} s"
    if result.stop_reason == "finished":
        return ran
    return f"{ran}; stop: {result.stop_reason.replace('_', ' ')}"


def figures(result: Result) -> list[tuple[str, object]]:
    """List the figures that the headline also gives, each with its label."""
    return [
        ("Makespan", result.makespan),
        ("Proven optimal", "yes" if result.status == "optimal" else "no"),
        ("Lower bound", result.lower_bound),
        ("Gap", None if result.gap is None else f"{result.gap:.2%}"),
    ]


def facts(result: Result) -> list[tuple[str, str]]:
    """List what else a workbook or a report says about a result, each with its label."""
    instance = result.instance
    found = [("Saving", saving(result)), ("Instance", describe(instance))]
    if timetable(result).shows_losses:
        found += [("Line", "; ".join(line_facts(instance))), ("Lost time", losses(result))]
    found += [("Solved by", how_solved(result)), ("Solver's message", result.message)]
    if instance.unit:
        found.append(("Unit of time", instance.unit))
    found += [("Assumption", text) for text in instance.assumptions]
    notes = (note for note in instance.notes if note not in instance.assumptions)
    return [*found, *(("Note on the input", note) for note in notes)]


def losses(result: Result) -> str:
    """Add up the changeover and blocked time over all machines."""
    _, changeover, blocked, _ = zip(*timetable(result).usage)
    spent = (shown(in_units(result.instance, sum(ticks))) for ticks in (changeover, blocked))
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
    return list(zip(range(1, len(starts) + 1), result.lots, table.lot_sizes.tolist(), starts, ends))

"""Lay out an instance as the tables that `read` takes."""

from collections.abc import Iterator, Mapping
from datetime import datetime, time
from typing import Any

from rdl_bridge import limits
from rdl_bridge.common import spreadsheets
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import features
from rdl_bridge.flowshop.problem.calendar import Calendar, moment_of
from rdl_bridge.instance import Instance, as_rows, in_units, machine_labels, order_table


def as_csv(instance: Instance) -> bytes:
    if any(feature is not features.BUFFERS for feature in features.of(instance)):
        raise InputError(
            "a CSV file holds one table, and this line needs several: use .xlsx or .json"
        )
    rows = as_rows(instance)
    if instance.buffers:
        places = ["unlimited" if count is None else count for count in instance.buffers]
        rows.append(["Buffer size", None, None, *places, None])
    return spreadsheets.csv_bytes(rows)


def _changeovers(instance: Instance) -> Iterator[list[Any]]:
    forbidden, sources = set(instance.forbidden), (*instance.types, *instance.idle_types)
    yield ["from", "to", "machine", "time"]
    yield ["*", "*", "*", 0]
    yield from ([*pair, "*", "forbidden"] for pair in instance.forbidden)
    for source, row in zip(sources, instance.changeovers):
        for target, times in zip(instance.types, row):
            for machine, ticks in zip(instance.machines, times):
                if ticks and (source, target) not in forbidden:
                    yield [source, target, machine, in_units(instance, ticks)]


def _cell(text: str) -> object:
    """Make a date cell, unless that would lose an offset, or turn a midnight into a whole day."""
    moment = moment_of(text)
    is_lossy = isinstance(moment, datetime) and (moment.tzinfo or moment.time() == time())
    return text.replace("T", " ") if is_lossy else moment


def dated_orders(instance: Instance) -> list[list[Any]]:
    """Give the table of orders. On a calendar, a time that is no date has its unit with it."""
    header, *rows = order_table(instance)
    for row, order in zip(rows, instance.orders) if instance.calendar else ():
        for role, text in (("due", order.due_at), ("release", order.release_at)):
            column = header.index(role)
            is_blank = row[column] is None or (role == "release" and not row[column])
            row[column] = (
                _cell(text) if text else None if is_blank else f"{row[column]} {instance.unit}"
            )
    return [header, *rows]


def _calendar(instance: Instance, calendar: Calendar) -> list[list[Any]]:
    rows: list[list[Any]] = [
        ["what", "value"],
        ["begin", _cell(calendar.begin)],
        ["unit", calendar.unit],
    ]
    rows += [["timezone", calendar.timezone]] if calendar.timezone else []
    rows += [["shifts", text] for text in calendar.shifts.split("; ") if text]
    # After a time of day, a date cell would be read as its midnight.
    rows += [
        ["closed", *([text] if text.count("T") == 1 else map(_cell, text.split("/")))]
        for text in calendar.closed
    ]
    for hours in instance.machine_hours:
        name = instance.machines[hours.machine]
        rows += [["shifts", f"{name}: {text}"] for text in hours.shifts.split("; ") if text]
        rows += [["closed", f"{name}: {text}"] for text in hours.closed]
    return rows


def _down_time(instance: Instance) -> Iterator[list[Any]]:
    for machine, *ends in instance.down:
        times = [in_units(instance, ticks) for ticks in ends]
        cells = [f"{time} {instance.unit}" for time in times] if instance.calendar else times
        yield [instance.machines[machine], *cells]
    for hours in instance.machine_hours:
        for period in (text.replace("T", " ").split("/") for text in hours.down):
            yield [instance.machines[hours.machine], period[0], period[-1]]


def sheets(
    instance: Instance, roles: Mapping[str, str] | None = None
) -> dict[str, list[list[Any]]]:
    """Lay out the sheets. If `roles` are given, a further sheet states them and the unit."""
    if instance.under_way:
        raise InputError("a workbook of tables cannot hold lots that are under way: use .json")
    by_title = {"instance": [*as_rows(instance), *([name, 0] for name in instance.idle_types)]}
    if instance.changeovers or instance.forbidden:
        by_title["changeovers"] = list(_changeovers(instance))
        limits.check(
            "changeovers in a workbook",
            len(by_title["changeovers"]),
            limits.CELLS // 4,
            "Use .json.",
        )
    if instance.buffers:
        gaps = zip(instance.machines, instance.buffers)
        by_title["buffers"] = [
            ["machine", "places"],
            *([name, n] for name, n in gaps if n is not None),
        ]
    start = [["previous", instance.previous]] if instance.previous else []
    start += [["first", name] for name in instance.first]
    if start:
        by_title["start"] = [["what", "type"], *start]
    if instance.orders:
        by_title["orders"] = dated_orders(instance)
    if instance.calendar:
        by_title["calendar"] = _calendar(instance, instance.calendar)
    if spans := list(_down_time(instance)):
        by_title["down time"] = [["machine", "from", "to"], *spans]
    if rows := _roles(instance, roles):
        by_title["roles"] = [["name", "read as"], *rows]
    return by_title


def _roles(instance: Instance, roles: Mapping[str, str] | None) -> list[list[Any]]:
    """List the roles that a template states, and the unit unless the machines' names have it."""
    rows = [[name, role] for name, role in (roles or {}).items()]
    if roles is not None and instance.unit and machine_labels(instance) == list(instance.machines):
        rows.append([instance.unit, "unit"])
    return [*rows, ["makespan", "objective"]] if instance.objective == "makespan" else rows

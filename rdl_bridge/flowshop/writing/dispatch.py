"""List what each machine does, lot by lot, for the people who work at it."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from rdl_bridge.common.wording import some
from rdl_bridge.flowshop.problem import order_book
from rdl_bridge.flowshop.simulation.timetable import Station, Timetable
from rdl_bridge.flowshop.writing.details import Details
from rdl_bridge.instance import Instance, machine_labels

When = datetime | float
"""This is a local time on a calendar, and otherwise a working time."""


class DispatchRow(NamedTuple):
    """An entry is what is left of one lot on one machine.

    It runs in the shifts that begin from its `day` to its `last_day`. `details` has a text for each
    column that is carried through.
    """

    day: date | None
    lot: int
    product: str
    quantity: int
    orders: str
    changeover_from: str | None
    changeover_to: str | None
    changeover_start: When | None
    changeover_end: When | None
    start: When
    end: When
    last_day: date | None
    details: list[str]


def is_wanted(instance: Instance) -> bool:
    return bool(instance.calendar or instance.orders)


def _orders_by_lot(timetable: Timetable) -> list[dict[str, int]]:
    """Count, for each lot, the jobs of each order that has some in it."""
    by_lot: list[dict[str, int]] = [{} for _ in timetable.order]
    positions = order_book.positions(timetable.order).tolist()
    for number, lot, jobs in order_book.shares(timetable.instance):
        of_lot, name = by_lot[positions[lot]], timetable.instance.orders[number].name
        of_lot[name] = of_lot.get(name, 0) + jobs
    return by_lot


def _when(timetable: Timetable, starts: np.ndarray, ends: np.ndarray) -> list[list[When]]:
    if timetable.instance.calendar:
        return [span.tolist() for span in timetable.dating.local_spans(starts, ends)]
    return [timetable.in_units(ticks).tolist() for ticks in (starts, ends)]


def _days(timetable: Timetable, starts: np.ndarray, ends: np.ndarray) -> list[list[date | None]]:
    """Give the first and the last working day of each span."""
    if not timetable.instance.calendar:
        return [[None] * len(starts)] * 2
    first, last = timetable.dating.spans(starts, ends)
    clock = timetable.dating.clock
    return [clock.working_days(ticks).tolist() for ticks in (first, np.maximum(first, last - 1))]


def _of_machine(
    timetable: Timetable, machine: int, station: Station, notes: list[tuple[str, list[str]]]
) -> Iterator[DispatchRow]:
    """Leave out the lots that have passed the machine, or skip it with no changeover."""
    instance, lots = timetable.instance, len(notes)
    firsts, left = timetable.first_jobs[:lots], timetable.jobs_left(machine)[:lots]
    starts, ends = (times[:lots] for times in timetable.spans_on(machine, station))
    setups = station.setups[firsts]
    setting_up = [times[firsts] for times in timetable.changeover_spans(machine, station)]
    days, last_days = _days(timetable, starts, ends)
    work, changes = ([*zip(*_when(timetable, *span))] for span in ((starts, ends), setting_up))
    has_work = np.add.reduceat(station.ends - station.starts, timetable.first_jobs)[:lots] > 0
    products = [instance.previous, *(instance.types[kind] for kind in timetable.order[:lots])]
    for lot in np.flatnonzero(has_work | (setups > 0)).tolist():
        before, product, (orders, details) = *products[lot : lot + 2], notes[lot]
        changeover = (before, product, *changes[lot]) if setups[lot] else (None,) * 4
        what = int(timetable.lot_numbers[lot]), product, int(left[lot]), orders
        yield DispatchRow._make(
            [days[lot], *what, *changeover, *work[lot], last_days[lot], details]
        )


def by_machine(
    timetable: Timetable, most_lots: int | None = None
) -> Iterator[tuple[str, list[DispatchRow]]]:
    """Yield each machine's name and its entries, for all lots or for the first so many."""
    instance, details, notes = timetable.instance, Details(timetable.instance), []
    by_lot = zip(
        timetable.order, timetable.lot_sizes.tolist(), _orders_by_lot(timetable)[:most_lots]
    )
    for kind, size, orders in by_lot:
        names = [name if jobs == size else f"{name} ({jobs})" for name, jobs in orders.items()]
        notes.append((some(names), details.of(instance.types[kind], orders)))
    for machine, (name, station) in enumerate(zip(machine_labels(instance), timetable.stations())):
        yield name, list(_of_machine(timetable, machine, station, notes))

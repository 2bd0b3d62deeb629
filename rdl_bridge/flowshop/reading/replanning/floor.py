"""Say where the lots of an earlier plan stand when a new one begins."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from rdl_bridge.common.units import SECONDS
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import carry_over, clock, lot_orders, order_book, under_way
from rdl_bridge.flowshop.problem.calendar import Calendar
from rdl_bridge.flowshop.problem.carry_over import Forecast
from rdl_bridge.flowshop.problem.lot_orders import SHORT_LOT
from rdl_bridge.flowshop.reading.replanning import identity
from rdl_bridge.flowshop.reading.replanning.saved_plans import SavedPlan
from rdl_bridge.flowshop.simulation.timetable import Station, Timetable
from rdl_bridge.instance import Instance


@dataclass
class Lot:
    """A lot has so many good `jobs`, of which each machine has `passed` some.

    `start` is the instant at which it was to enter the line. `claims` has, by order, its jobs that
    count as shipped.
    """

    number: int
    type: str
    jobs: int
    passed: list[int]
    start: int = 0
    claims: Counter[str] = field(default_factory=Counter)

    @property
    def is_finished(self) -> bool:
        return self.passed[-1] == self.jobs

    @property
    def unclaimed(self) -> int:
        return self.jobs - self.claims.total()


@dataclass
class Floor:
    """These are the lots of the `earlier` plan: those that have `begun`, and those still `waiting`.

    `remainders` and `changed_over` are as in `UnderWay`, in the earlier plan's own unit of time.
    """

    source: str
    earlier: Instance
    begun: list[Lot]
    waiting: list[Lot]
    remainders: list[Fraction]
    changed_over: list[Fraction]
    next_type: str | None
    next_number: int
    forecasts: Sequence[Forecast]
    frozen: int = 0
    """So many of the waiting lots must stay first."""
    scrapped: int = 0

    @property
    def finished(self) -> list[Lot]:
        return [lot for lot in self.begun if lot.is_finished]

    @property
    def under_way(self) -> list[Lot]:
        return [lot for lot in self.begun if not lot.is_finished]

    @property
    def staying(self) -> list[Lot]:
        """List the lots with which the new plan must begin."""
        return [*self.under_way, *self.waiting[: self.frozen]]

    @property
    def products_staying(self) -> set[str]:
        return {identity.canonical(lot.type.removesuffix(SHORT_LOT)) for lot in self.staying}

    def forget_what_is_running(self) -> None:
        self.remainders = [Fraction(0)] * len(self.earlier.machines)
        self.changed_over = list(self.remainders)
        self.next_type = None


def began_earlier(plan: SavedPlan, calendar: Calendar | None) -> bool:
    before = plan.instance and plan.instance.calendar
    return bool(before and calendar and _beginning(before) < _beginning(calendar))


def _beginning(calendar: Calendar) -> int:
    return calendar.instant(calendar.beginning)


def _ticks_elapsed(plan: SavedPlan, calendar: Calendar | None) -> Fraction:
    """Give the new beginning in the earlier plan's working time."""
    earlier = plan.instance
    if earlier is None or earlier.calendar is None:
        raise InputError(f"{plan.source} has no calendar, so nothing says which lots had started")
    if calendar is None:
        raise InputError('replanning needs a new beginning, as in --begin "2027-01-05 06:00"')
    if (zone := earlier.calendar.timezone) != calendar.timezone:
        raise InputError(
            f"{plan.source} has {f'the time zone {zone}' if zone else 'no time zone'}; keep to that"
        )
    if (now := _beginning(calendar)) < _beginning(earlier.calendar):
        raise InputError(f"{plan.source} begins at {earlier.calendar.begin}, after the new plan")
    seconds = int(clock.reaching(earlier.calendar, now).worked_by(np.array([now]))[0])
    return Fraction(seconds * earlier.scale) / SECONDS[earlier.unit]


def forecast(plan: SavedPlan, calendar: Calendar | None) -> Floor:
    """Say where the lots stand at the calendar's beginning, if the floor has kept to the plan."""
    now, earlier = _ticks_elapsed(plan, calendar), plan.instance
    assert earlier is not None, "a plan with a calendar has an instance"
    try:
        table = Timetable(earlier, lot_orders.order_of(earlier, plan.lots))
    except InputError as error:
        raise InputError(f"{plan.source}: {error}") from None
    stations = list(table.stations())
    begun = max(
        under_way.lot_count(earlier),
        *(_lots_begun(table, r, station, now) for r, station in enumerate(stations)),
    )
    begun_jobs = int(table.lot_sizes[:begun].sum())
    ended = [np.searchsorted(station.ends, math.floor(now), "right") for station in stations]
    passed = np.clip(ended, table.passed, begun_jobs)
    numbers = plan.numbers or table.lot_numbers.tolist()
    starts = table.dating.spans(*table.lot_spans())[0].tolist()
    lots = [
        Lot(number, earlier.types[kind], jobs, np.clip(passed - first, 0, jobs).tolist(), start)
        for number, kind, jobs, first, start in zip(
            numbers, table.order, table.lot_sizes.tolist(), table.first_jobs.tolist(), starts
        )
    ]
    _add_claims(lots, earlier)
    by_machine = list(enumerate(zip(stations, passed.tolist())))
    return Floor(
        source=plan.source,
        earlier=earlier,
        begun=lots[:begun],
        waiting=lots[begun:],
        remainders=[
            _remainder(table, r, *station, now) / earlier.scale for r, station in by_machine
        ],
        changed_over=[
            _changed_over(table, r, *station, now) / earlier.scale for r, station in by_machine
        ],
        next_type=lots[begun].type if lots[begun:] else None,
        next_number=max(max(numbers) + 1, earlier.earlier.next_number if earlier.earlier else 1),
        forecasts=_forecasts(table),
    )


def _lots_begun(table: Timetable, machine: int, station: Station, now: Fraction) -> int:
    """Count the lots up to the last that a machine has worked on, or has changed over from.

    A lot that has only skipped machines has not begun, unless one of those is now down, and would
    hold it up if it had to pass again.
    """
    is_down = int(table.availability[machine].up(math.floor(now))) > now
    does_count = (station.ends > station.starts) | is_down
    worked = np.flatnonzero((station.starts < math.ceil(now)) & does_count)
    changed = np.flatnonzero(
        (np.r_[0, station.leaves[:-1]] < math.ceil(now)) & (station.setups > 0)
    )
    return int(np.searchsorted(table.first_jobs, max([0, *worked[-1:] + 1, *changed[-1:]])))


def _remainder(
    table: Timetable, machine: int, station: Station, job: int, now: Fraction
) -> Fraction:
    """Give the ticks that a machine's next job still needs, or 0 if that is not running."""
    state = table.instance.under_way
    was_running = state and job < state.begun[machine]
    if job == len(station.starts) or not (was_running or int(station.starts[job]) < now):
        return Fraction(0)
    return _time_up(
        table, machine, max(now, Fraction(int(station.starts[job]))), int(station.ends[job])
    )


def _time_up(
    table: Timetable, machine: int, start: Fraction | int, end: Fraction | int
) -> Fraction:
    """Count the ticks between two moments in which a machine is up."""

    def own_time(moment: Fraction | int) -> Fraction:
        before, after = (
            table.availability[machine].worked_by(math.floor(moment) + np.arange(2)).tolist()
        )
        return before + (after - before) * Fraction(moment % 1)

    return max(Fraction(0), own_time(end) - own_time(start))


def _changed_over(
    table: Timetable, machine: int, station: Station, job: int, now: Fraction
) -> Fraction:
    """Give the ticks that a machine has spent on the changeover before its next job."""
    instance, lot = table.instance, int(np.searchsorted(table.first_jobs, job))
    before = instance.types[table.order[lot - 1]] if lot else instance.previous
    is_first_job = job in table.first_jobs[lot : lot + 1]
    is_running = _remainder(table, machine, station, job, now) > 0
    if is_running or not is_first_job:
        return Fraction(0)
    whole = instance._changeover(before, instance.types[table.order[lot]])[machine]
    began = int(station.leaves[job - 1]) if job else 0
    return whole - max(Fraction(0), int(station.setups[job]) - _time_up(table, machine, began, now))


def _forecasts(table: Timetable) -> list[Forecast]:
    instance = table.instance
    done = table.dating.local_ends(np.array(table.done, np.int64))
    forecasts = []
    for number in order_book.by_urgency(instance.orders, instance.earlier):
        order, is_late = instance.orders[number], table.delays[number] > 0
        dates = order.due_at, order.release_at, done[number].isoformat()
        forecasts.append(Forecast(order.type, order.name, *dates, is_late))
    # The orders that needed no more jobs were the most urgent of their types.
    open_orders = {(forecast.type, forecast.order) for forecast in forecasts}
    before = instance.earlier.forecasts if instance.earlier else ()
    ranks = {(forecast.type, forecast.order): rank for rank, forecast in enumerate(before)}
    covered = [
        order for order, *_ in instance.listed if (order.type, order.name) not in open_orders
    ]
    covered.sort(
        key=lambda order: (order.due is None, order.due, ranks.get((order.type, order.name), 0))
    )
    begin = table.dating.calendar.beginning.replace(tzinfo=None).isoformat()
    return [
        *(
            Forecast(order.type, order.name, order.due_at, order.release_at, begin, False)
            for order in covered
        ),
        *forecasts,
    ]


def _add_claims(lots: Sequence[Lot], earlier: Instance) -> None:
    for position, order, jobs in earlier.under_way.claims if earlier.under_way else ():
        lots[position].claims[order] += jobs


def at_the_beginning(instance: Instance) -> Floor:
    """Say where the lots stand when an instance begins, so that it can be given other orders."""
    state, machines, earlier = instance.under_way, len(instance.machines), instance.earlier
    sizes = state.jobs if state else ()
    passed = np.array(state.passed if state else [0] * machines)
    names = [
        *instance.first[: len(sizes)],
        *(name for name, _ in (earlier.lots if earlier else ())[len(sizes) :]),
    ]
    numbers, firsts = carry_over.lot_numbers(instance, names), np.cumsum([0, *sizes]).tolist()
    begun = [
        Lot(number, name, jobs, np.clip(passed - first, 0, jobs).tolist())
        for number, name, jobs, first in zip(numbers, names, sizes, firsts)
    ]
    _add_claims(begun, instance)
    waiting = [Lot(n, name, 0, []) for n, name in zip(numbers[len(sizes) :], names[len(sizes) :])]
    remainders, changed_over = (
        [Fraction(ticks, instance.scale) for ticks in getattr(state, name, [0] * machines)]
        for name in ("remainders", "changed_over")
    )
    return Floor(
        source="",
        earlier=instance,
        begun=begun,
        waiting=waiting,
        remainders=remainders,
        changed_over=changed_over,
        next_type=state.next_type if state else None,
        next_number=earlier.next_number if earlier else 1,
        forecasts=earlier.forecasts if earlier else (),
    )

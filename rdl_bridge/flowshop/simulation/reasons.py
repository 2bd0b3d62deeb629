"""Say why each late order is late, in words that a manager can use."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rdl_bridge.common.wording import shown, shown_minute, some
from rdl_bridge.flowshop.problem import order_book, under_way
from rdl_bridge.flowshop.problem.order_book import Order
from rdl_bridge.flowshop.simulation.timetable import Station, Timetable
from rdl_bridge.instance import Instance, in_units, machine_labels

OVERDUE = "overdue when the plan begins"
_ORDERS_NAMED = 3


def of(timetable: Timetable) -> Iterator[str | None]:
    """Yield a reason for each order, or None if it is on time."""
    reasons = _Reasons(timetable)
    for number, (order, delay) in enumerate(zip(timetable.instance.orders, timetable.delays)):
        if not delay:
            yield None
            continue
        reason = reasons.of_its_own(number, order) or reasons.of_the_line(number)
        yield "; ".join(filter(None, (reason, reasons.of_down_time(number))))


class _Queues(NamedTuple):
    """By lot: the `machine` that was busy the longest before it, `until` when, and from which lot.

    `work` is that machine's work in that time, and is 0 for a lot that waited nowhere.
    """

    work: np.ndarray
    machine: np.ndarray
    first_lot: np.ndarray
    until: np.ndarray


def _queues_at(
    timetable: Timetable, machine: int, station: Station, arrivals: np.ndarray
) -> _Queues:
    setups, worked_by = station.setups, timetable.availability[machine].worked_by
    starts, ends, leaves, arrivals = map(worked_by, (*station[1:], arrivals))
    lasts = timetable.first_jobs + timetable.lot_sizes - 1
    jobs = np.clip(timetable.passed[machine], timetable.first_jobs, lasts)
    is_after_a_pause = starts > np.r_[0, leaves[:-1]] + setups
    run_starts = np.maximum.accumulate(np.where(is_after_a_pause, np.arange(len(starts)), 0))[jobs]
    busy = np.cumsum(ends - starts + setups) - (ends - starts)
    work = busy[jobs] - np.where(run_starts > 0, busy[run_starts], 0)
    return _Queues(
        np.where(starts[jobs] > arrivals[jobs], work, 0),
        np.full(len(jobs), machine),
        np.searchsorted(timetable.first_jobs, run_starts, "right") - 1,
        station.starts[jobs],
    )


class _Reasons:
    def __init__(self, timetable: Timetable) -> None:
        self._timetable, self._instance = timetable, timetable.instance
        self._kinds = {name: kind for kind, name in enumerate(self._instance.types)}
        self._soonest: dict[int, tuple[list[int], list[int]]] = {}

    @cached_property
    def _first_lots_not_begun(self) -> np.ndarray:
        counts, begun = self._instance.lot_counts, under_way.lot_count(self._instance)
        return (
            np.cumsum(counts)
            - counts
            + np.bincount(np.array(self._timetable.order[:begun], int), minlength=len(counts))
        )

    def of_its_own(self, number: int, order: Order) -> str | None:
        """Give a reason that no other sequence could remove, if there is one."""
        instance, book, kind = self._instance, self._instance._order_book, self._kinds[order.type]
        if order_book.is_overdue(instance, order):
            return f"{OVERDUE}; {self.of_the_line(number)}" if instance.earlier else OVERDUE
        first = int(self._first_lots_not_begun[kind])
        if (lot := int(book.last_lots[number]) - first) < 0 or order.due is None:
            return None
        if kind not in self._soonest:
            releases = book.releases[first : sum(instance.lot_counts[: kind + 1])].tolist()
            self._soonest[kind] = (
                _if_first(instance, kind, [0] * len(releases)),
                _if_first(instance, kind, releases),
            )
        at_once, once_released = (ends[lot] for ends in self._soonest[kind])
        if order.release and (order.release >= order.due or at_once <= order.due < once_released):
            return "released too late"
        if at_once > order.due:
            return "late even if it ran first"
        return "waits for an earlier order's release" if once_released > order.due else None

    @cached_property
    def _queues(self) -> _Queues:
        timetable, longest = self._timetable, None
        arrivals = np.repeat(timetable.lot_releases, timetable.lot_sizes)
        for machine, station in enumerate(timetable.stations()):
            here, arrivals = (
                np.array(_queues_at(timetable, machine, station, arrivals)),
                station.ends,
            )
            longest = here if longest is None else np.where(here[0] > longest[0], here, longest)
        assert longest is not None, "a line has a machine"
        return _Queues(*longest)

    def _shown(self, ticks: np.ndarray) -> list[str]:
        if self._instance.calendar:
            return list(map(shown_minute, self._timetable.dating.local_ends(ticks)))
        return [shown(in_units(self._instance, time)) for time in ticks.tolist()]

    @cached_property
    def _moments(self) -> list[str]:
        """Say, by lot, until when it waited."""
        return self._shown(self._queues.until)

    @cached_property
    def _if_always_up(self) -> dict[int, list[int]]:
        """Say, by machine, when each order would be done if that machine had no down time."""
        table = self._timetable
        machines = (
            machine for machine, availability in enumerate(table.availability) if availability
        )
        return {machine: replace(table, always_up=machine).done for machine in machines}

    def of_down_time(self, number: int) -> str:
        """Name the machine whose down time delays an order the most, if any does."""
        table, sooner = self._timetable, self._if_always_up
        machine = min(sooner, key=lambda down_machine: sooner[down_machine][number], default=None)
        if machine is None or sooner[machine][number] == table.done[number]:
            return self._of_all_down_time(number) if len(sooner) > 1 else ""
        spans = table.availability[machine].spans
        spans = spans[spans[:, 0] < table.done[number]]
        first, last = self._shown(spans[-1])
        times = f"{len(spans):,} times, last " if len(spans) > 1 else ""
        return f"{machine_labels(self._instance)[machine]} was down {times}from {first} to {last}"

    @cached_property
    def _if_none_were_down(self) -> list[int]:
        return Timetable(
            replace(self._instance, down=(), machine_hours=()), self._timetable.order
        ).done

    def _of_all_down_time(self, number: int) -> str:
        """Machines that are down at the same time delay an order only together."""
        done, names = self._timetable.done[number], machine_labels(self._instance)
        if self._if_none_were_down[number] == done:
            return ""
        machines = zip(names, self._timetable.availability)
        down = [name for name, hours in machines if hours and hours.spans[0, 0] < done]
        return f"{some(down)} were down"

    @cached_property
    def _orders_as_done(self) -> tuple[np.ndarray, list[str]]:
        """Give the positions of the lots that complete orders, rising, and those orders' names."""
        numbers = np.argsort(self._timetable.last_lots, kind="stable")
        return self._timetable.last_lots[numbers], [self._instance.orders[n].name for n in numbers]

    def of_the_line(self, number: int) -> str:
        """Name the machine at which the order's last lot waited, and the orders that went first."""
        lot, instance = int(self._timetable.last_lots[number]), self._instance
        work, machine, first_lot, _ = (int(values[lot]) for values in self._queues)
        if not work:
            is_under_way = lot < under_way.lot_count(instance)
            return (
                "under way, with too much work left"
                if is_under_way
                else "its last lot waits for a release, or for the lots before it"
            )
        positions, names = self._orders_as_done
        low, high = np.searchsorted(positions, [first_lot, lot]).tolist()
        nearest = names[max(low, high - _ORDERS_NAMED) : high]
        more = f" and {high - low - len(nearest):,} more" if high - low > len(nearest) else ""
        ahead = self._timetable.order[max(first_lot, lot - _ORDERS_NAMED) : lot]
        products = some([instance.types[kind] for kind in dict.fromkeys(ahead)])
        if nearest:
            why = f"{some(nearest)}{more} went first"
        else:
            why = f"lots of {products} went first" if products else "it was changing over"
        return f"{machine_labels(instance)[machine]} was full until {self._moments[lot]}: {why}"


def _if_first(instance: Instance, kind: int, releases: list[int]) -> list[int]:
    """Give the end of each lot of a type, if they all ran first.

    Buffers and lots under way can only delay them.
    """
    name, times, size = instance.types[kind], instance.ticks[kind], instance.lot_sizes[kind]
    before = None if instance.under_way else instance.previous
    free, ends = [0] * len(times), []
    for release in releases:
        setups = instance._changeover(before, name)
        first, last, before = release, 0, name
        for machine, (time, setup) in enumerate(zip(times, setups)):
            first = max(first, free[machine] + setup)
            last = free[machine] = max(last + time, first + size * time)
            first += time
        ends.append(last)
    return ends

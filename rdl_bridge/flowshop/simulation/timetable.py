"""Simulate a lot order job by job. Every answer goes through this check."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from rdl_bridge.flowshop.problem import (
    arrays,
    carry_over,
    features,
    objectives,
    order_book,
    under_way,
)
from rdl_bridge.flowshop.problem.down_time import Availability
from rdl_bridge.flowshop.problem.lot_orders import LotOrder, names_of
from rdl_bridge.flowshop.simulation import blocking
from rdl_bridge.flowshop.simulation.dating import Dating
from rdl_bridge.instance import Instance

# So many jobs fit the processor's cache, which makes a long simulation several times faster.
_BATCH = 8192


def _ends(
    durations: np.ndarray, arrivals: np.ndarray, free: int, setups: np.ndarray | None
) -> np.ndarray:
    """Solve end[j] = max(end[j-1] + setup[j], arrival[j]) + duration[j] for all j at once."""
    work = np.cumsum(durations if setups is None else durations + setups)
    waits = arrivals - work + durations
    waits[0] = max(waits[0], free)
    return np.maximum.accumulate(waits) + work


def _peak_queue(arrivals: np.ndarray, starts: np.ndarray) -> int:
    """Count the most jobs that have left one machine and not yet started on the next."""
    started = np.searchsorted(starts, arrivals, side="right")
    return max(0, int((np.arange(1, len(started) + 1) - started).max()))


class Station(NamedTuple):
    """A station has one machine's times, by job.

    A changeover begins when the job before has left.
    """

    setups: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    leaves: np.ndarray


class Usage(NamedTuple):
    """Usage has one machine's ticks, and the most jobs that wait after it at one time."""

    load: int
    changeover: int
    blocked: int
    peak_queue: int | None


@dataclass(frozen=True)
class Timetable:
    """A timetable has the earliest times, in ticks, of every operation under a lot order.

    An operation that was done before the plan begins takes no time here, and lists leave it out.
    The down time of the machine `always_up` is ignored, to see what it costs.
    """

    instance: Instance
    order: LotOrder
    always_up: int | None = None

    @cached_property
    def availability(self) -> list[Availability]:
        machines = enumerate(self.instance._down_time.machines)
        return [
            Availability() if r == self.always_up else availability for r, availability in machines
        ]

    @cached_property
    def lot_sizes(self) -> np.ndarray:
        sizes = np.array(self.instance.lot_sizes)[list(self.order)]
        if state := self.instance.under_way:
            sizes[: len(state.jobs)] = state.jobs
        return sizes

    @cached_property
    def lot_numbers(self) -> np.ndarray:
        if self.instance.earlier is None:
            return np.arange(1, len(self.order) + 1)
        return np.array(carry_over.lot_numbers(self.instance, names_of(self.instance, self.order)))

    @cached_property
    def _progress(self) -> np.ndarray:
        """Give two rows: the jobs that each machine has passed, and its running job's remainder."""
        if state := self.instance.under_way:
            return np.array([state.passed, state.remainders], np.int64)
        return np.zeros((2, len(self.instance.machines)), np.int64)

    @property
    def passed(self) -> np.ndarray:
        """Count, by machine, the jobs that were done on it before the plan begins."""
        return self._progress[0]

    def jobs_left(self, machine: int) -> np.ndarray:
        """Count, by lot, the jobs that a machine has not passed when the plan begins."""
        return np.clip(self.first_jobs + self.lot_sizes - self.passed[machine], 0, self.lot_sizes)

    def spans_on(self, machine: int, station: Station) -> tuple[np.ndarray, np.ndarray]:
        """Say when each lot, or what is left of it, starts and ends on a machine."""
        lasts = self.first_jobs + self.lot_sizes - 1
        return station.starts[np.clip(self.passed[machine], self.first_jobs, lasts)], station.ends[
            lasts
        ]

    def _durations(self, machine: int) -> np.ndarray:
        durations, (passed, remainder) = (
            self._times[machine, self.job_types],
            self._progress[:, machine],
        )
        durations[:passed] = 0
        if remainder:
            durations[passed] = remainder
        return durations

    @cached_property
    def first_jobs(self) -> np.ndarray:
        return np.cumsum(self.lot_sizes) - self.lot_sizes

    @cached_property
    def job_types(self) -> np.ndarray:
        return np.repeat(self.order, self.lot_sizes)

    @cached_property
    def _times(self) -> np.ndarray:
        return np.array(self.instance.ticks, np.int64).T.copy()

    @cached_property
    def places(self) -> list[int | None]:
        # A buffer with one place fewer than there are jobs delays no start, but it may block the
        # last job.
        return arrays.places(self.instance, enough=int(self.lot_sizes.sum()))

    @cached_property
    def _blocks(self) -> bool:
        return any(count is not None for count in self.places)

    @property
    def shows_losses(self) -> bool:
        """Say whether reports list the time lost to changeovers and blocking, even if it is 0."""
        return any(feature.is_in(self.instance) for feature in features.OF_A_REAL_LINE)

    @cached_property
    def lot_setups(self) -> np.ndarray:
        """Give the changeover before each lot, as [lot, machine]."""
        instance = self.instance
        if not instance.changeovers:
            return np.broadcast_to(np.int64(0), (len(self.order), len(instance.machines)))
        lots = names_of(instance, self.order)
        successions = zip([instance.previous, *lots], lots)
        setups = np.array([instance._changeover(*pair) for pair in successions], np.int64)
        if instance.under_way is None:
            return setups
        return under_way.changeovers_left(instance.under_way, setups, lots)

    def _setups(self, machine: int) -> np.ndarray | None:
        if not self.instance.changeovers:
            return None
        by_job = np.zeros(len(self.job_types), np.int64)
        by_job[self.first_jobs] = self.lot_setups[:, machine]
        return by_job

    @cached_property
    def lot_releases(self) -> np.ndarray:
        """Give the time before which each lot may not start."""
        releases = np.zeros(len(self.order), np.int64)
        if self.instance.orders:
            releases[order_book.positions(self.order)] = self.instance._order_book.releases
        return releases

    def _with_buffers(self, keeps_all: bool) -> tuple[np.ndarray, np.ndarray]:
        times, kinds = np.array(self.instance.ticks, np.int64), np.array(self.order)
        by_lot = self.lot_sizes, np.array(self.lot_setups), self.lot_releases
        by_machine = self.places, self._progress, self.availability
        return blocking.simulated(times, kinds, *by_lot, *by_machine, keeps_all)

    @cached_property
    def _blocked_starts(self) -> np.ndarray:
        return self._with_buffers(keeps_all=True)[1].T

    def stations(self) -> Iterator[Station]:
        """Yield the times of one machine after another."""
        ends = np.repeat(self.lot_releases, self.lot_sizes)
        no_setups = np.zeros_like(ends)
        for machine, availability in enumerate(self.availability):
            durations, setups = self._durations(machine), self._setups(machine)
            if self._blocks:
                starts = self._blocked_starts[machine]
            else:
                starts = availability.last_moment(
                    _ends(durations, availability.worked_by(ends), 0, setups) - durations
                )
                # What has begun need not wait for its machine to be up.
                starts[: self._progress[0, machine] + bool(self._progress[1, machine])] = 0
            ends = availability.after(starts, durations)
            leaves = ends
            if (places := self.places[machine]) is not None:
                freed = self._blocked_starts[machine + 1, : len(ends) - places]
                leaves = np.r_[ends[:places], np.maximum(ends[places:], freed)]
            yield Station(no_setups if setups is None else setups, starts, ends, leaves)

    def work(self, machine: int, station: Station) -> np.ndarray:
        """Give the ticks for which a machine works on each job, without its pauses."""
        worked_by = self.availability[machine].worked_by
        return worked_by(station.ends) - worked_by(station.starts)

    def changeover_spans(self, machine: int, station: Station) -> tuple[np.ndarray, np.ndarray]:
        """Say when the changeover before each job begins and ends."""
        availability, left = self.availability[machine], np.r_[0, station.leaves[:-1]]
        ends = availability.after(left, station.setups)
        return np.minimum(availability.up(left), ends), ends

    def machines(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the start and end of every job, one machine at a time."""
        return ((station.starts, station.ends) for station in self.stations())

    def state_after(self, lots: int, places: Sequence[int | None]) -> tuple[np.ndarray, np.ndarray]:
        """Give the state in which the first lots leave the line, and when each of them does.

        It says when each machine is free, and then when each of the `places` is.
        """
        lasts, free, gaps = (self.first_jobs + self.lot_sizes - 1)[:lots], [], []
        for station, count in zip(self.stations(), [None, *places]):
            free.append(station.leaves[lasts[-1]])
            gaps.append(
                np.r_[np.zeros(count or 0, np.int64), station.starts[: lasts[-1] + 1]][
                    lasts[-1] + 1 :
                ]
            )
        return np.concatenate([free, *gaps]), station.ends[lasts]

    def lot_spans(self) -> tuple[np.ndarray, np.ndarray]:
        """Say when each lot enters the line, and when it leaves."""
        return next(self.machines())[0][self.first_jobs], self._lot_ends

    @cached_property
    def _lot_ends(self) -> np.ndarray:
        if self._blocks:
            return self._with_buffers(keeps_all=False)[0]
        return deque(self.stations(), maxlen=1)[0].ends[self.first_jobs + self.lot_sizes - 1]

    @cached_property
    def last_lots(self) -> np.ndarray:
        """Give, for each of the customers' orders, the position of the lot that completes it."""
        return order_book.positions(self.order)[self.instance._order_book.last_lots]

    @cached_property
    def done(self) -> list[int]:
        return self._lot_ends[self.last_lots].tolist()

    @cached_property
    def delays(self) -> list[int]:
        """Give each order's tardiness, with no weight."""
        pairs = zip(self.instance.orders, self.done)
        return [0 if order.due is None else max(0, done - order.due) for order, done in pairs]

    @cached_property
    def tardiness(self) -> int:
        return sum(order.weight * late for order, late in zip(self.instance.orders, self.delays))

    @cached_property
    def makespan(self) -> int:
        instance = self.instance
        has_more_than_times = instance.changeovers or instance.orders or instance.under_way
        if self._blocks or has_more_than_times or any(self.availability):
            return int(self._lot_ends[-1])
        free = [0] * len(self._times)
        for first in range(0, len(self.job_types), _BATCH):
            kinds = self.job_types[first : first + _BATCH]
            ends = np.zeros(len(kinds), np.int64)
            for machine, times in enumerate(self._times):
                ends = _ends(times[kinds], ends, free[machine], None)
                free[machine] = int(ends[-1])
        return free[-1]

    @cached_property
    def usage(self) -> list[Usage]:
        """List how each machine spends its time."""
        usages = []
        for machine, (station, following) in enumerate(pairwise(chain(self.stations(), [None]))):
            assert station is not None
            load = int(self.work(machine, station).sum())
            peak = None if following is None else _peak_queue(station.leaves, following.starts)
            usages.append(
                Usage(
                    load,
                    int(station.setups.sum()),
                    int((station.leaves - station.ends).sum()),
                    peak,
                )
            )
        return usages

    @cached_property
    def dating(self) -> Dating:
        return Dating(self.instance, self.makespan)

    def in_units(self, ticks: np.ndarray) -> np.ndarray:
        return ticks if self.instance.scale == 1 else ticks / self.instance.scale


def value_of(instance: Instance, order: LotOrder) -> int:
    """Simulate a lot order, and return its value under the instance's objective, in ticks."""
    return objectives.of(instance).value(Timetable(instance, order))


def rank_of(instance: Instance, order: LotOrder) -> objectives.Rank:
    return objectives.of(instance).rank(Timetable(instance, order))

"""Hold the work that is on the line when a plan begins, and say in what state it leaves the line.

The lots under way are the first of an instance's `first`. Each counts as one lot of its type,
though scrap or another lot size may have given it another number of jobs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance


class Claim(NamedTuple):
    """So many jobs of the lot at a position belong to an order that counts as shipped."""

    position: int
    order: str
    jobs: int


@dataclass(frozen=True)
class UnderWay:
    """`jobs` is by lot. The next three fields are by machine, and their times are in ticks.

    A machine has finished the first `passed` of all those jobs. Its `remainder` is what the next
    job still needs if that is running, and otherwise 0. It has spent `changed_over` on the
    changeover to its next lot. After the lots under way, that counts only for `next_type`.
    """

    jobs: tuple[int, ...]
    passed: tuple[int, ...]
    remainders: tuple[int, ...]
    changed_over: tuple[int, ...]
    next_type: str | None = None
    claims: tuple[Claim, ...] = ()

    @property
    def begun(self) -> np.ndarray:
        """Count, by machine, the jobs that are finished or running."""
        return np.array(self.passed) + (np.array(self.remainders) > 0)

    @property
    def unclaimed(self) -> list[int]:
        """Count, by lot, the jobs that are left for the open orders."""
        counts = list(self.jobs)
        for claim in self.claims:
            counts[claim.position] -= claim.jobs
        return counts


def lot_count(instance: "Instance") -> int:
    return len(instance.under_way.jobs) if instance.under_way else 0


def jobs_by_type(instance: "Instance", is_for_orders: bool = False) -> list[int]:
    """Count each type's real jobs. `is_for_orders` leaves out those that count as shipped."""
    jobs = list(instance.jobs)
    if state := instance.under_way:
        for name, count in zip(instance.first, state.unclaimed if is_for_orders else state.jobs):
            kind = instance.types.index(name)
            jobs[kind] += count - instance.lot_sizes[kind]
    return jobs


def type_before_the_rest(instance: "Instance") -> str | None:
    """Name the type that the first lot which is not under way follows."""
    count = lot_count(instance)
    return instance.first[count - 1] if count else instance.previous


def credit_for_next_type(state: UnderWay) -> np.ndarray:
    """Give, by machine, the ticks of the changeover to `next_type` that are done."""
    return np.where(np.array(state.passed) == sum(state.jobs), state.changed_over, 0)


def changeovers_left(state: UnderWay, setups: np.ndarray, lots: Sequence[str]) -> np.ndarray:
    """Take what is done out of the changeovers before some `lots`, which are [lot, machine]."""
    left, first_jobs = setups.copy(), np.cumsum([0, *state.jobs])
    for machine, next_lot in enumerate(np.searchsorted(first_jobs, state.begun).tolist()):
        left[:next_lot, machine] = 0
        is_as_planned = next_lot < len(state.jobs) or state.next_type in lots[next_lot:][:1]
        if next_lot < len(lots) and is_as_planned:
            left[next_lot, machine] = max(0, left[next_lot, machine] - state.changed_over[machine])
    return left


class Clearing(NamedTuple):
    """This is how the lots under way leave the line.

    `starts` is [job, machine]. `free` says when the last job has left each machine.
    """

    starts: np.ndarray
    free: np.ndarray
    lot_ends: list[int]


def clearing(instance: "Instance") -> Clearing:
    """Run the lots under way for the search and the models. The timetable is their check."""
    state, machines = instance.under_way, len(instance.machines)
    if state is None:
        return Clearing(np.zeros((0, machines), np.int64), np.zeros(machines, np.int64), [])
    lots = instance.first[: len(state.jobs)]
    setups = np.array(list(map(instance._changeover, (instance.previous, *lots), lots)), np.int64)
    setups = setups.reshape(-1, machines)
    free, starts, lot_ends = [0] * machines, list[list[int]](), []
    begun = state.begun.tolist()
    for name, jobs, waits in zip(lots, state.jobs, changeovers_left(state, setups, lots).tolist()):
        times = instance.ticks[instance.types.index(name)]
        for member in range(jobs):
            job, arrival = len(starts), 0
            starts.append([])
            for machine, (time, availability) in enumerate(
                zip(times, instance._down_time.machines)
            ):
                start = max(
                    arrival, availability.after(free[machine], 0 if member else waits[machine])
                )
                if job < begun[machine]:
                    time = 0 if job < state.passed[machine] else state.remainders[machine]
                else:
                    start = availability.up(start)
                starts[job].append(start)
                arrival = free[machine] = int(availability.after(start, time))
            for machine, places in enumerate(instance.buffers):
                if places is not None and places <= job:
                    free[machine] = max(free[machine], starts[job - places][machine + 1])
        lot_ends.append(free[-1])
    return Clearing(np.array(starts, np.int64).reshape(-1, machines), np.array(free), lot_ends)


def places_freed(instance: "Instance", machine: int, places: int) -> np.ndarray:
    """Say when each place after a machine is free of the jobs under way, the earliest first."""
    starts = instance._clearing.starts[:, machine + 1]
    return np.r_[np.zeros(places, np.int64), starts][len(starts) :]

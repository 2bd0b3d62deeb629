"""Find a chain of operations and changeovers with no slack, from time 0 to the makespan."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from rdl_bridge.flowshop.simulation.timetable import Timetable

_ARRIVAL, _OWN_END, _FREE_PLACE = range(3)


class Stretch(NamedTuple):
    """A stretch is consecutive jobs, counted from 0.

    `unblocking` is the instant at which a job can leave, `release` the wait for an order, and
    `down` the wait for a machine to be up.
    """

    machine: int
    first_job: int
    last_job: int
    start: int
    end: int
    kind: Literal["work", "changeover", "unblocking", "release", "down"] = "work"


class _Breaks(NamedTuple):
    """These jobs do not start right at the end of the one before. `causes` says why.

    The job before has `left` the machine, and from `ready` on a job waits only for it to be up.
    """

    jobs: np.ndarray
    starts: np.ndarray
    left: np.ndarray
    ready: np.ndarray
    causes: np.ndarray


def _breaks(timetable: Timetable) -> Iterator[_Breaks]:
    arrivals = np.repeat(timetable.lot_releases, timetable.lot_sizes)
    for machine, (setups, starts, ends, leaves) in enumerate(timetable.stations()):
        jobs = np.flatnonzero(np.r_[True, starts[1:] > ends[:-1]])
        left, ended = (np.where(jobs > 0, times[jobs - 1], 0) for times in (leaves, ends))
        set_up = timetable.availability[machine].after(left, setups[jobs])
        causes = np.where(left > ended, _FREE_PLACE, _OWN_END).astype(np.int8)
        causes[arrivals[jobs] > set_up] = _ARRIVAL
        if machine and not setups[0]:
            causes[0] = _ARRIVAL
        ready, arrivals = np.maximum(set_up, arrivals[jobs]), ends
        yield _Breaks(jobs.astype(np.int32), starts[jobs], left, ready, causes)


def of(timetable: Timetable) -> list[Stretch]:
    breaks = list(_breaks(timetable))
    path, machine, time = list[Stretch](), len(breaks) - 1, timetable.makespan
    # `time` is the end of `job`, or else its start.
    job, is_end = len(timetable.job_types) - 1, True
    while job >= 0:
        machine_breaks = breaks[machine]
        at = machine_breaks.jobs.searchsorted(np.int32(job), side="right") - 1
        first, start, left, ready, cause = (int(values[at]) for values in machine_breaks)
        if first < job + is_end:
            path.append(Stretch(machine, first, job - (not is_end), start, time))
        time, job, is_end = ready, first, True
        if ready < start:
            path.append(Stretch(machine, job, job, ready, start, "down"))
        if cause == _ARRIVAL and not machine:
            path.append(Stretch(machine, job, job, 0, time, "release"))
            break
        if cause == _ARRIVAL:
            machine -= 1
            continue
        if left < time:
            path.append(Stretch(machine, job, job, left, time, "changeover"))
        time, job = left, job - 1
        if cause == _FREE_PLACE:
            path.append(Stretch(machine, job, job, time, time, "unblocking"))
            machine, job, is_end = machine + 1, job - (timetable.places[machine] or 0), False
    # What was done before the plan begins delays nothing.
    return [
        stretch._replace(first_job=max(stretch.first_job, min(passed, stretch.last_job)))
        for stretch in reversed(path)
        if stretch.last_job >= (passed := int(timetable.passed[stretch.machine])) or stretch.end
    ]

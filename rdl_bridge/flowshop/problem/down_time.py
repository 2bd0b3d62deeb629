"""Say when each machine is down, in ticks of the line's working time.

A machine's own time counts only the ticks in which it is up. Work and changeovers take that time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rdl_bridge.common.units import SECONDS
from rdl_bridge.errors import InputError
from rdl_bridge.flowshop.problem import arrays, clock, under_way
from rdl_bridge.flowshop.problem.calendar import FURTHEST_YEARS, Calendar, local_time

if TYPE_CHECKING:
    from rdl_bridge.instance import Instance

NEVER = 2**62
_HOUR = 3600
# Every time zone changes its clocks by a multiple of this.
_LEAST_CLOCK_CHANGE = 1800
_FIRST_DAYS, _MOST_DAYS = 16, 366 * FURTHEST_YEARS


class Span(NamedTuple):
    """The machine with this number is down from `start` up to `end`, in ticks."""

    machine: int
    start: int
    end: int


class Hours(NamedTuple):
    """The machine with this number has its own `shifts`, or if those are empty the line's.

    It is also `closed` at further times, and `down` at those of a table of down time. All are
    written as in a calendar.
    """

    machine: int
    shifts: str = ""
    closed: tuple[str, ...] = ()
    down: tuple[str, ...] = ()

    def within(self, line: Calendar) -> Calendar:
        closed = (*line.closed, *self.closed, *self.down)
        return replace(line, shifts=self.shifts or line.shifts, closed=closed)


class Availability:
    """This has one machine's down `spans`, as sorted rows of start and end that do not touch.

    `lost` adds up the lengths of the spans before each. The machine's own time counts only the
    ticks in which it is up. A method takes a number or an array.
    """

    def __init__(self, spans: Sequence[Sequence[int]] | np.ndarray = ()) -> None:
        self.spans = _joined(np.array(spans, np.int64).reshape(-1, 2))
        self._starts, self._ends = self.spans.T
        self.lost = np.r_[0, np.cumsum(self._ends - self._starts)]
        self._own_starts = self._starts - self.lost[:-1]

    def __bool__(self) -> bool:
        return len(self.spans) > 0

    def worked_by(self, moment: Any) -> Any:
        """Count the ticks up to a moment in which the machine is up."""
        if not self:
            return moment
        ended = np.searchsorted(self._ends, moment, "right")
        return np.minimum(moment - self.lost[ended], np.r_[self._own_starts, NEVER][ended])

    def first_moment(self, own_time: Any) -> Any:
        """Give the moment at which work ends that takes until this own time."""
        if not self:
            return own_time
        return own_time + self.lost[np.searchsorted(self._own_starts, own_time, "left")]

    def last_moment(self, own_time: Any) -> Any:
        """Give the moment at which work starts that begins at this own time."""
        if not self:
            return own_time
        return own_time + self.lost[np.searchsorted(self._own_starts, own_time, "right")]

    def up(self, moment: Any) -> Any:
        """Give the first moment, from this one on, at which the machine is up."""
        return self.last_moment(self.worked_by(moment))

    def after(self, moment: Any, work: Any) -> Any:
        """Give the first moment at which the machine has been up for `work` since a moment."""
        if not self:
            return moment + work
        return np.maximum(self.first_moment(self.worked_by(moment) + work), moment)


class DownTime(NamedTuple):
    """No schedule ends after the `horizon`, and the `machines` have all their spans up to it."""

    machines: list[Availability]
    horizon: int


def in_one_table(machines: Sequence[Availability]) -> tuple[np.ndarray, np.ndarray]:
    """Give all spans, and each machine's first row. Each one's last span lies at NEVER."""
    parts = [np.r_[availability.spans, [[NEVER, NEVER]]] for availability in machines]
    return np.concatenate(parts), np.cumsum([0, *map(len, parts[:-1])])


def _joined(spans: np.ndarray) -> np.ndarray:
    spans = spans[spans[:, 0] < spans[:, 1]]
    if not len(spans):
        return spans
    starts, ends = spans[np.argsort(spans[:, 0], kind="stable")].T
    ends = np.maximum.accumulate(ends)
    is_first = np.r_[True, starts[1:] > ends[:-1]]
    return np.c_[starts[is_first], ends[np.r_[is_first[1:], True]]]


def tick_factor(instance: "Instance", hours: Sequence[Hours]) -> int:
    """Say how much finer the ticks must be for every change of these hours to fall on one."""
    line = instance.calendar
    if line is None or not hours:
        return 1
    seconds = [_LEAST_CLOCK_CHANGE if line.timezone else _HOUR]
    for calendar in (line, *(machine_hours.within(line) for machine_hours in hours)):
        moments = [
            calendar.beginning,
            *(local_time(m) for closure in calendar.closures for m in closure),
        ]
        seconds += (60 * moment.minute + moment.second for moment in moments)
        seconds += (60 * minutes for _, *ends in calendar.pattern for minutes in ends)
    return (Fraction(math.gcd(*seconds) * instance.scale) / SECONDS[line.unit]).denominator


# It is shared, since making one takes a tenth of a small search's time.
_ALWAYS_UP = Availability()


def of(instance: "Instance") -> DownTime:
    if not (instance.down or instance.machine_hours):
        return DownTime([_ALWAYS_UP] * len(instance.machines), instance._horizon)
    stated: list[list[Any]] = [[] for _ in instance.machines]
    for machine, *span in instance.down:
        stated[machine].append(span)
    for spans, reach in _off_hours(instance):
        machines = [
            Availability([*stated_spans, *spans.get(r, ())])
            for r, stated_spans in enumerate(stated)
        ]
        horizon = min(
            _when_all_are_up(instance, machines), _batch_by_batch(instance, machines, reach)
        )
        if horizon < reach:
            known = [
                Availability(availability.spans[availability.spans[:, 0] <= horizon])
                for availability in machines
            ]
            return DownTime(known, int(horizon))
    raise InputError(
        f"in its machines' own hours the work could take more than {FURTHEST_YEARS} years; "
        "check --shifts and --closed"
    )


def _off_hours(instance: "Instance") -> Iterator[tuple[dict[int, np.ndarray], float]]:
    """Yield the spans outside the machines' hours and how far they reach, for ever more days."""
    if (line := instance.calendar) is None or not instance.machine_hours:
        yield {}, math.inf
        return
    days, per_second = _FIRST_DAYS, Fraction(instance.scale) / SECONDS[line.unit]
    while days < 2 * _MOST_DAYS:
        until = line.instant(line.beginning) + days * clock.DAY
        worked_by, spans = clock.reaching(line, until).worked_by, {}
        for hours in instance.machine_hours:
            machine_clock = clock.reaching(hours.within(line), until)
            gaps = np.minimum(
                np.c_[
                    np.r_[machine_clock.begin, machine_clock.closes],
                    np.r_[machine_clock.opens, until],
                ],
                until,
            )
            spans[hours.machine] = worked_by(gaps) * per_second.numerator // per_second.denominator
        yield spans, int(int(worked_by(np.array([until]))[0]) * per_second)
        days *= 2


def _when_all_are_up(instance: "Instance", machines: Sequence[Availability]) -> int:
    """Bound the makespan by letting the whole line stand whenever any machine is down."""
    whole_line = Availability(np.concatenate([availability.spans for availability in machines]))
    return int(whole_line.last_moment(instance._horizon))


def _batch_by_batch(instance: "Instance", machines: Sequence[Availability], reach: float) -> float:
    """Bound the makespan of a line whose machines may never be up together.

    All jobs pass one machine before the next begins. Where buffers can fill, each job does so
    by itself, which is slow to work out and of use only if the machines share no hours.
    """
    jobs, ticks = np.array(under_way.jobs_by_type(instance)), np.array(instance.ticks)
    state, changeovers = instance.under_way, arrays.longest_changeovers(instance)
    remainders = np.array(state.remainders if state else 0)
    batches, work = 1, jobs @ ticks + sum(instance.lot_counts) * changeovers + remainders
    if arrays.can_block(instance):
        if reach == math.inf or _share_hours(machines, int(reach)):
            return math.inf
        batches, work = int(jobs.sum()), np.maximum(ticks.max(axis=0), remainders) + changeovers
    moment = max((order.release for order in instance.orders), default=0)
    for _ in range(batches):
        for machine, own_work in zip(machines, work.tolist()):
            moment = int(machine.last_moment(machine.worked_by(moment) + own_work))
        if moment >= reach:
            return math.inf
    return moment


def _share_hours(machines: Sequence[Availability], reach: int) -> bool:
    """Say whether all machines are up together at any time in the second half of the `reach`."""
    whole_line = Availability(np.concatenate([availability.spans for availability in machines]))
    return bool(whole_line.worked_by(reach) > whole_line.worked_by(reach // 2))
